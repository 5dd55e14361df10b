//! A priority queue over vertices whose scores change all the time.
//!
//! Only the best eighth is in the heap, and the rest is looked at when that runs dry. The heap then
//! stays in cache, and a hub, whose score changes with nearly every step, never enters it early.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// A score, least first, and the vertex.
type Entry = (u128, u32);

const NOT_QUEUED: u128 = u128::MAX;

const TAKEN: u128 = u128::MAX - 1;

pub(super) struct Queue {
    heap: BinaryHeap<Reverse<Entry>>,
    /// Each vertex that scores no more than this has an entry with no more than its score.
    threshold: u128,
    /// The score in each vertex's latest entry.
    queued: Vec<u128>,
    waiting: Vec<u32>,
}

impl Queue {
    pub fn new(vertices: usize) -> Self {
        let (queued, waiting) = (vec![NOT_QUEUED; vertices], (0..vertices as u32).collect());
        Self { heap: BinaryHeap::new(), threshold: 0, queued, waiting }
    }

    /// To be called when a vertex's score may have fallen. One that rises is noticed later.
    #[inline]
    pub fn update(&mut self, v: u32, score: u128) {
        if score <= self.threshold {
            let queued = &mut self.queued[v as usize];
            if *queued != TAKEN && score < *queued {
                *queued = score;
                self.heap.push(Reverse((score, v)));
            }
        }
    }

    /// Removes a vertex out of turn, and says whether it was still there.
    pub fn take(&mut self, v: u32) -> bool {
        std::mem::replace(&mut self.queued[v as usize], TAKEN) != TAKEN
    }

    pub fn pop(&mut self, score: impl Fn(u32) -> u128) -> Option<u32> {
        loop {
            let Some(Reverse((queued, v))) = self.heap.pop() else {
                self.refill(&score)?;
                continue;
            };
            if queued == self.queued[v as usize] {
                if queued == score(v) {
                    self.queued[v as usize] = TAKEN;
                    return Some(v);
                }
                self.queued[v as usize] = NOT_QUEUED;
                self.update(v, score(v));
            }
        }
    }

    fn refill(&mut self, score: impl Fn(u32) -> u128) -> Option<()> {
        self.waiting.retain(|&v| self.queued[v as usize] != TAKEN);
        let mut entries: Vec<Entry> = self.waiting.iter().map(|&v| (score(v), v)).collect();
        let last = (entries.len() / 8).max(8).min(entries.len().checked_sub(1)?);
        self.threshold = entries.select_nth_unstable(last).1.0;
        entries.truncate(last + 1);
        entries.iter().for_each(|&(score, v)| self.queued[v as usize] = score);
        self.heap = entries.into_iter().map(Reverse).collect();
        Some(())
    }
}
