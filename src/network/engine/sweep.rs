//! The order in which a long propagation runs its cheap propagators.
//!
//! First in, first out is slow on a chain. If `a` occurs in every link of `b = a + 1`, `c = a + b`,
//! `d = a + c`, ..., a change to `a` wakes all links, and then each hears of every earlier one in a
//! round of its own. So a propagation that has gone on for long sweeps along the chains instead, there
//! and back (compare Yen's order for shortest paths, 1970).

use std::collections::BTreeSet;

use super::propagator::Watcher;
use super::queue::Queue;
use super::{EVENTS, Lists};
use crate::model::Var;

/// A variable with more watchers than this is no link of a chain.
const MOST_WATCHERS: usize = 16;

#[derive(Default)]
pub(super) struct Sweep {
    /// By propagator: its place in a depth-first walk over shared variables. Made when first needed.
    places: Vec<u32>,
    /// The place and the number of each that was taken from the queue, and has yet to run.
    waiting: BTreeSet<(u32, u32)>,
    last: (u32, u32),
    is_backward: bool,
}

impl Sweep {
    pub fn prepare(&mut self, propagators: usize, scopes: &Lists<Var>, watchers: &Lists<Watcher>) {
        if !self.places.is_empty() {
            return;
        }
        self.places = vec![u32::MAX; propagators];
        let (mut stack, mut next): (Vec<_>, _) = ((0..propagators).rev().collect(), 0);
        while let Some(propagator) = stack.pop() {
            if self.places[propagator] == u32::MAX {
                (self.places[propagator], next) = (next, next + 1);
                let firsts = scopes.get(propagator).iter().map(|var| var.index() * EVENTS);
                let lists = firsts.map(|first| watchers.span(first, first + EVENTS - 1));
                let linked = lists.filter(|list| list.len() <= MOST_WATCHERS).flatten();
                stack.extend(linked.map(|watcher| watcher.propagator as usize));
            }
        }
    }

    /// The next to run, as from [`Queue::take`].
    pub fn take(&mut self, queue: &mut Queue) -> Option<u32> {
        while let Some(propagator) = queue.take_cheap() {
            self.waiting.insert((self.places[propagator as usize], propagator));
        }
        for _ in 0..2 {
            let next = match self.is_backward {
                true => self.waiting.range(..self.last).next_back(),
                false => self.waiting.range(self.last..).next(),
            };
            if let Some(&next) = next {
                self.waiting.remove(&next);
                self.last = next;
                return Some(next.1);
            }
            self.is_backward = !self.is_backward;
        }
        queue.take()
    }

    #[inline]
    pub fn clear(&mut self, queue: &mut Queue) {
        while let Some((_, propagator)) = self.waiting.pop_first() {
            queue.release(propagator);
        }
    }
}
