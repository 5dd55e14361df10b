//! Bounds consistency: no bound lies in a Hall interval, one that other variables fill.
//!
//! The algorithm is that of López-Ortiz, Quimper, Tromp and van Beek (2003). Upper bounds are the
//! lower bounds of the mirror image.

use super::super::support::{Number, Order};
use crate::model::Var;
use crate::network::engine::{Conflict, Event, Explanation, Priority, Propagator, Store, Watches};

#[derive(Default)]
pub(super) struct HallIntervals<T> {
    vars: Vec<Var>,
    /// For each variable, its least value and one past its greatest.
    spans: Vec<(T, T)>,
    /// The same, as places in `cuts`.
    ranks: Vec<(usize, usize)>,
    by_start: Order,
    by_end: Order,
    buckets: Buckets<T>,
}

/// The stretches between consecutive cuts, each named by the cut at its end.
#[derive(Default)]
struct Buckets<T> {
    /// The distinct ends of the spans, with a sentinel on each side.
    cuts: Vec<T>,
    room: Vec<T>,
    /// A full bucket links onwards; one with room links to the one with room before it.
    next_with_room: Vec<usize>,
    /// A cut inside a Hall interval links towards that interval's end.
    hall: Vec<usize>,
}

fn follow(links: &[usize], mut at: usize) -> usize {
    while links[at] > at {
        at = links[at];
    }
    at
}

/// Points each link on the path from `at` to `end` at `target`.
fn relink(links: &mut [usize], mut at: usize, end: usize, target: usize) {
    while at != end {
        at = std::mem::replace(&mut links[at], target);
    }
}

impl<T: Number> Buckets<T> {
    fn empty(&mut self) {
        self.room.clear();
        self.room.push(T::ZERO);
        self.room.extend(self.cuts.windows(2).map(|pair| pair[1] - pair[0]));
        self.hall.clear();
        self.hall.extend((0..self.cuts.len()).map(|at| at.saturating_sub(1)));
        self.next_with_room.clone_from(&self.hall);
    }

    /// Gives a span the first free value, and returns its new start. Spans come by increasing end.
    fn place(&mut self, start: usize, end: usize) -> Result<T, Conflict> {
        let Self { cuts, room, next_with_room: next, hall } = self;
        let mut bucket = follow(next, start + 1);
        let previous = next[bucket];
        room[bucket] -= T::ONE;
        if room[bucket] == T::ZERO {
            next[bucket] = bucket + 1;
            bucket = follow(next, bucket + 1);
            next[bucket] = previous;
        }
        relink(next, start + 1, bucket, bucket);
        let past_end = cuts[bucket] - cuts[end];
        if room[bucket] < past_end {
            return Err(Conflict);
        }
        let new_start = follow(hall, start);
        relink(hall, start, new_start, new_start);
        if room[bucket] == past_end {
            let inside = hall[end];
            relink(hall, inside, previous - 1, end);
            hall[end] = previous - 1;
        }
        Ok(cuts[new_start])
    }
}

impl<T: Number> HallIntervals<T> {
    pub fn new(vars: &[Var]) -> Self {
        Self { vars: vars.to_vec(), ranks: vec![(0, 0); vars.len()], ..Self::default() }
    }

    fn rank(&mut self, store: &Store) {
        let Self { vars, spans, ranks, by_start, by_end, buckets: Buckets { cuts, .. } } = self;
        spans.clear();
        spans.extend(
            vars.iter().map(|&var| (store.min(var).into(), T::ONE + store.max(var).into())),
        );
        by_start.sort(spans.len(), |i| spans[i].0);
        by_end.sort(spans.len(), |i| spans[i].1);
        cuts.clear();
        cuts.extend(by_start.iter().next().map(|i| spans[i].0 - 2.into()));
        let mut rank = |cut: T| {
            if cuts.last() != Some(&cut) {
                cuts.push(cut);
            }
            cuts.len() - 1
        };
        let mut starts = by_start.iter().peekable();
        for i in by_end.iter() {
            while let Some(j) = starts.next_if(|&j| spans[j].0 <= spans[i].1) {
                ranks[j].0 = rank(spans[j].0);
            }
            ranks[i].1 = rank(spans[i].1);
        }
        cuts.push(cuts[cuts.len() - 1] + 2.into());
    }
}

impl<T: Number> Propagator for HallIntervals<T> {
    fn watch(&self, watches: &mut Watches) {
        watches.on_all(&self.vars, Event::Bounds);
    }

    fn propagate(&mut self, store: &mut Store) -> Result<(), Conflict> {
        store.charge(50 * self.vars.len());
        self.rank(store);
        self.buckets.empty();
        for i in self.by_end.iter() {
            let min = self.buckets.place(self.ranks[i].0, self.ranks[i].1)?;
            store.set_min_wide(self.vars[i], min.into())?;
        }
        let last = self.buckets.cuts.len() - 1;
        self.buckets.cuts.reverse();
        self.buckets.cuts.iter_mut().for_each(|cut| *cut = -*cut);
        self.buckets.empty();
        for i in self.by_start.iter().rev() {
            let end = -self.buckets.place(last - self.ranks[i].1, last - self.ranks[i].0)?;
            store.set_max_wide(self.vars[i], (end - T::ONE).into())?;
        }
        Ok(())
    }

    fn explain(&mut self, why: &mut Explanation) -> bool {
        // Some interval holds more spans than values.
        let mut spans: Vec<_> =
            self.vars.iter().map(|&var| (why.max(var), why.min(var), var)).collect();
        spans.sort_unstable();
        let mut starts: Vec<i64> = spans.iter().map(|span| span.1).collect();
        starts.sort_unstable();
        starts.dedup();
        let latest = why.subject().map_or(i64::MAX, |var| why.min(var));
        for &start in starts.iter().rev().filter(|&&start| start <= latest) {
            why.charge(3 * spans.len());
            let inside = spans.iter().filter(|span| span.1 >= start);
            if let Some((span, count)) =
                inside.clone().zip(1..).find(|(span, count)| span.0.abs_diff(start) < count - 1)
            {
                inside.take(count as usize).for_each(|it| why.add_range(it.2, start, span.0));
                return true;
            }
        }
        false
    }

    fn priority(&self) -> Priority {
        Priority::Slow
    }
}
