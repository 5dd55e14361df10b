//! When to start the cutset loop or a call again, and from which roots.
//!
//! Each is *reviewed* at intervals that double. Refuting a branch at the top is a restart in itself, so
//! a search that has done that since its last review goes on, and a proof loses little. A cluster's
//! *activity* is its number of recent failures; a search that starts from the most active fails
//! soonest.

use std::sync::Arc;

use super::order::WINDOW;
use super::search::{Search, Unwind};
use super::settings::Feature;
use super::store::Store;

/// How many times more active than its root a cluster must be to replace it.
const MARGIN: f64 = 2.0;

pub(super) struct Restarts {
    /// The store's work at the next review.
    pub next: u64,
    interval: u64,
    /// Whether a branch at the top has been refuted since the last review.
    pub progressed: bool,
}

impl Default for Restarts {
    /// Never.
    fn default() -> Self {
        Self { next: u64::MAX, interval: 0, progressed: false }
    }
}

impl Restarts {
    pub fn new<'s, S: Store<'s>>(search: &Search<S>) -> Self {
        if !search.features.has(Feature::Restarts) {
            return Self::default();
        }
        // A review takes time in proportion to the problem, and so does a descent that never fails.
        let restart_interval = search.problem.settings.restart_interval;
        let interval = restart_interval + restart_interval / 500 * search.witness.len() as u64;
        Self { next: search.store.work() + interval, interval, progressed: false }
    }

    /// Sets the next review, and says whether the search is stuck.
    fn review(&mut self, now: u64) -> bool {
        self.interval = self.interval.saturating_mul(2);
        self.next = now.saturating_add(self.interval);
        !std::mem::take(&mut self.progressed)
    }
}

impl<'s, S: Store<'s>> Search<'_, S> {
    /// Goes back to `base` if it is time to, and says whether it did.
    #[inline(always)]
    pub fn restart_cutset(&mut self, restarts: &mut Restarts, base: usize) -> bool {
        let now = self.store.work();
        let due = now >= restarts.next && restarts.review(now);
        if due {
            self.ascend_to(base);
            self.note_restart();
        }
        due
    }

    /// Halts the walk, having set `call.new_roots`, if it would do better to start again.
    pub fn review_call(&mut self) -> Result<(), Unwind> {
        let now = self.store.work();
        if now < self.call.restarts.next {
            return Ok(());
        }
        let stuck = self.call.restarts.review(now);
        // A call that is long only because the tree is large has nothing to gain.
        if 20 * self.call.failures < self.witness.len() as u64 {
            return Ok(());
        }
        let roots = match self.features.has(Feature::Rerooting) {
            true => self.rooted.better_roots(&self.call.activity, MARGIN),
            false => Vec::new(),
        };
        self.call.activity.iter_mut().for_each(|activity| *activity /= 2.0);
        self.store.charge(10 * self.call.activity.len());
        self.call.new_roots = roots;
        if stuck || !self.call.new_roots.is_empty() { Err(Unwind::Restart) } else { Ok(()) }
    }

    pub fn restart_call(&mut self) {
        if self.features.has(Feature::Rerooting) {
            Arc::make_mut(&mut self.rooted).rearrange(&self.call.new_roots, &self.call.activity);
            self.store.charge(40 * self.call.activity.len());
        }
        self.note_restart();
    }

    fn note_restart(&mut self) {
        self.counters.restarts += 1;
        self.order.restart();
        self.sort_long_lists();
    }

    /// Only the front of a long list of variables is searched for the best, so it is kept sorted.
    pub fn sort_long_lists(&mut self) {
        let clusters = &mut Arc::make_mut(&mut self.rooted).tree.clusters;
        let lists = clusters.iter_mut().map(|cluster| &mut cluster.own).chain([&mut self.cutset]);
        for vars in lists.filter(|vars| vars.len() > WINDOW) {
            self.order.sort(vars);
            self.store.charge(20 * vars.len());
        }
    }
}
