//! What the threads have found between them.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU64};
use std::sync::{Mutex, OnceLock};

use rustc_hash::FxHashSet;

use crate::model::Objective;
use crate::network::engine::{Atom, Store, Test};

/// The search always minimises a *cost*: the objective, negated if it is to be maximised.
impl Objective {
    pub(super) fn least_cost(self, store: &Store) -> i64 {
        self.cost(if self.maximise { store.max(self.var) } else { store.min(self.var) })
    }

    pub(super) fn cost_at_most(self, cost: i64) -> Atom {
        if self.maximise {
            Atom { var: self.var, test: Test::Above, value: !cost }
        } else {
            Atom { var: self.var, test: Test::AtMost, value: cost }
        }
    }
}

pub(super) struct Findings {
    /// Only a solution that costs at most this is of interest.
    ceiling: AtomicI64,
    /// The best solution, or with no objective the first; empty until there is one.
    pub best: Mutex<Vec<i64>>,
    /// How often `best` has changed.
    solutions: AtomicU64,
    /// Nothing is left to look for.
    settled: AtomicBool,
    /// The outputs listed so far, kept only for an order that may repeat them.
    listed: Mutex<FxHashSet<Box<[i64]>>>,
    /// The solution that was delivered before the listing began, to be read without a lock.
    first: OnceLock<Box<[i64]>>,
}

impl Findings {
    pub fn new() -> Self {
        Self {
            ceiling: i64::MAX.into(),
            best: Mutex::default(),
            solutions: 0.into(),
            settled: false.into(),
            listed: Mutex::default(),
            first: OnceLock::new(),
        }
    }

    #[inline]
    pub fn ceiling(&self) -> i64 {
        self.ceiling.load(Relaxed)
    }

    /// Asks from now on for less than this cost, and says whether that is news.
    pub fn beat(&self, cost: i64) -> bool {
        self.ceiling.fetch_min(cost.saturating_sub(1), Relaxed) >= cost
    }

    /// Keeps a solution if it is the first, or has a cost that beats the others.
    pub fn offer(&self, values: &[i64], cost: Option<i64>) -> bool {
        let mut best = self.best.lock().unwrap();
        let wanted =
            cost.map_or_else(|| self.first.set(values.into()).is_ok(), |cost| self.beat(cost));
        if wanted {
            values.clone_into(&mut best);
            self.solutions.fetch_add(1, Relaxed);
        }
        wanted
    }

    /// Whether a listing has yet to deliver this solution's outputs. `repeats` says that its order
    /// may come to the same outputs twice.
    pub(super) fn is_unlisted(&self, values: &[i64], output: &[bool], repeats: bool) -> bool {
        let mut shown = (0..output.len()).filter(|&at| output[at]);
        if repeats {
            return self.listed.lock().unwrap().insert(shown.map(|at| values[at]).collect());
        }
        self.first.get().is_none_or(|first| shown.any(|at| first[at] != values[at]))
    }

    #[inline]
    pub fn solutions(&self) -> u64 {
        self.solutions.load(Relaxed)
    }

    #[inline]
    pub fn is_settled(&self) -> bool {
        self.settled.load(Relaxed)
    }

    pub fn set_settled(&self, settled: bool) {
        self.settled.store(settled, Relaxed);
    }
}
