//! What every search is given: its limits, and a place for its counters.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use super::{Facts, Turn};
use crate::stop::{Stop, Stopped};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Counters {
    /// Effort, in units of roughly a nanosecond. It is worked out from counts and never from a
    /// clock, so that a run with a budget repeats exactly.
    pub work: u64,
    pub nodes: u64,
    pub failures: u64,
    pub propagations: u64,
    pub restarts: u64,
    /// Clauses learned from conflicts.
    pub learned: u64,
    pub peak_depth: u64,
    pub btd_calls: u64,
    /// Records of a solved subtree: a solution, an optimum or a count.
    pub goods: u64,
    /// Records of a subtree with no solution, or none below a bound.
    pub nogoods: u64,
    pub goods_reused: u64,
    pub nogoods_reused: u64,
    pub evictions: u64,
}

impl Counters {
    pub fn add(&mut self, more: &Self) {
        self.work += more.work;
        self.nodes += more.nodes;
        self.failures += more.failures;
        self.propagations += more.propagations;
        self.restarts += more.restarts;
        self.learned += more.learned;
        self.peak_depth = self.peak_depth.max(more.peak_depth);
        self.btd_calls += more.btd_calls;
        self.goods += more.goods;
        self.nogoods += more.nogoods;
        self.goods_reused += more.goods_reused;
        self.nogoods_reused += more.nogoods_reused;
        self.evictions += more.evictions;
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ClusterCounters {
    pub goods: u64,
    pub nogoods: u64,
    /// Spent on the cluster's own variables.
    pub time: Duration,
}

/// The totals of a run, which another thread may read while it goes on.
#[derive(Debug, Default)]
pub(crate) struct Tally {
    totals: Mutex<Counters>,
    clusters: Mutex<Vec<ClusterCounters>>,
    /// The work at which the run is stopped, or zero for never.
    deadline: AtomicU64,
}

impl Tally {
    pub fn totals(&self) -> Counters {
        *self.totals.lock().unwrap()
    }

    /// Takes in the totals of a run that is a step of this one.
    pub fn add(&self, step: &Self) {
        self.totals.lock().unwrap().add(&step.totals());
        step.clusters().into_iter().enumerate().for_each(|(at, more)| self.credit(at, more));
    }

    pub fn set_deadline(&self, work: Option<u64>) {
        self.deadline.store(work.unwrap_or(0), Relaxed);
    }

    pub fn clusters(&self) -> Vec<ClusterCounters> {
        self.clusters.lock().unwrap().clone()
    }

    /// Credits the cluster that has this number in the structure that the search was given.
    pub fn credit(&self, cluster: usize, more: ClusterCounters) {
        let mut clusters = self.clusters.lock().unwrap();
        if clusters.len() <= cluster {
            clusters.resize(cluster + 1, ClusterCounters::default());
        }
        clusters[cluster].goods += more.goods;
        clusters[cluster].nogoods += more.nogoods;
        clusters[cluster].time += more.time;
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub stop: &'a Stop,
    pub tally: &'a Tally,
    pub seed: u64,
    /// With more than one, the search runs inside a rayon pool of this size.
    pub threads: usize,
    /// Bytes for records and tables, over all threads.
    pub memory: usize,
    /// Whether to keep counters for each cluster, which means reading the clock.
    pub profile: bool,
    /// The search stops when the tally's work reaches this.
    pub work_limit: u64,
    /// In a portfolio: the turn that the work is charged to.
    pub turn: Option<&'a Turn>,
}

impl<'a> Context<'a> {
    /// One thread, seed 0, a gigabyte, and no limit on work.
    pub fn new(stop: &'a Stop, tally: &'a Tally) -> Self {
        Self {
            stop,
            tally,
            seed: 0,
            threads: 1,
            memory: 1 << 30,
            profile: false,
            work_limit: u64::MAX,
            turn: None,
        }
    }

    /// The same context, allowed at most this much more work.
    pub fn with_budget(&self, work: u64) -> Self {
        let work_limit = self.work_limit.min(self.tally.totals().work.saturating_add(work));
        Self { work_limit, ..*self }
    }

    /// For a small sub-problem, whose nodes and records are not the run's. The caller reads the work
    /// off `tally`, and flushes it.
    pub fn aside(&self, tally: &'a Tally) -> Self {
        Self { tally, profile: false, turn: None, work_limit: u64::MAX, ..*self }
    }

    /// The work that is left of this turn.
    pub fn budget(&self) -> u64 {
        self.turn.map_or(u64::MAX, Turn::left)
    }

    /// Changes what the search has reported of its progress.
    pub fn report(&self, change: impl FnOnce(&mut Facts)) {
        if let Some(turn) = self.turn {
            change(&mut turn.facts());
        }
    }

    /// Moves a search's counters to the tally, and says whether it may go on.
    pub fn flush(&self, counters: &mut Counters) -> Result<(), Stopped> {
        let more = counters.work;
        let work = {
            let mut totals = self.tally.totals.lock().unwrap();
            totals.add(&std::mem::take(counters));
            totals.work
        };
        if (1..=work).contains(&self.tally.deadline.load(Relaxed)) {
            self.stop.request();
        }
        if let Some(turn) = self.turn {
            turn.spend(more)?;
        }
        if work >= self.work_limit { Err(Stopped) } else { self.stop.check() }
    }

    /// Flushes about every tenth of a millisecond; cheap enough to call at every node.
    #[inline]
    pub fn tick(&self, counters: &mut Counters) -> Result<(), Stopped> {
        if counters.work < 100_000 { Ok(()) } else { self.flush(counters) }
    }
}
