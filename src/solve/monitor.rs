//! The state of a run, which another thread may read at any moment.
//!
//! That is how the command line shows progress, and how it prints the best that is known when a
//! signal leaves no time for the search to unwind.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::outcome::{Count, Outcome, Shape, Solution, Status};
use super::plan::Plan;
use crate::search::{Counters, Tally};

/// The most milestones kept; past it, every other one is dropped.
const MAX_MILESTONES: usize = 4096;

/// The best objective value and the bound, at a moment when one of them improved.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Milestone {
    pub time: Duration,
    pub objective: Option<i64>,
    pub bound: Option<i64>,
}

#[derive(Default)]
pub(super) struct State {
    pub solutions: u64,
    pub last: Option<Solution>,
    pub objective: Option<i64>,
    pub bound: Option<i64>,
    pub count: Count,
    /// Whether the search has covered everything.
    pub complete: bool,
    pub is_unbounded: bool,
    pub plan: Option<Arc<Plan>>,
    /// The number of variables that plain search has.
    pub plain_variables: usize,
    pub milestones: Vec<Milestone>,
}

pub(crate) struct Monitor {
    started: Instant,
    /// Of the search along the tree.
    pub tally: Tally,
    /// Of plain search.
    pub(super) plain_tally: Tally,
    state: Mutex<State>,
}

impl Monitor {
    pub fn new() -> Self {
        Self {
            started: Instant::now(),
            tally: Tally::default(),
            plain_tally: Tally::default(),
            state: Mutex::default(),
        }
    }

    pub(super) fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn add_milestone(&self, state: &mut State) {
        if state.milestones.len() >= MAX_MILESTONES {
            state.milestones = state.milestones.iter().step_by(2).copied().collect();
        }
        state.milestones.push(Milestone {
            time: self.elapsed(),
            objective: state.objective,
            bound: state.bound,
        });
    }

    pub fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    pub fn counters(&self) -> Counters {
        let mut counters = self.tally.totals();
        counters.add(&self.plain_tally.totals());
        counters
    }

    pub fn solutions(&self) -> u64 {
        self.state().solutions
    }

    /// The best objective value so far, and the bound.
    pub fn objective(&self) -> (Option<i64>, Option<i64>) {
        let state = self.state();
        (state.objective, state.bound.filter(|_| !state.is_unbounded))
    }

    pub fn status(&self) -> Status {
        let state = self.state();
        match (state.complete, state.solutions > 0 || state.count.number.bits() > 0) {
            _ if state.is_unbounded => Status::Unbounded,
            (true, true) => Status::Complete,
            (true, false) => Status::Unsatisfiable,
            (false, true) => Status::Satisfied,
            (false, false) => Status::Unknown,
        }
    }

    pub fn outcome(&self) -> Outcome {
        let (status, (objective, bound)) = (self.status(), self.objective());
        Outcome { status, solution: self.state().last.clone(), objective, bound }
    }

    pub fn count(&self) -> Count {
        self.state().count.clone()
    }

    /// `None` until the structure is found, which a run that ends sooner never does.
    pub fn plan(&self) -> Option<Arc<Plan>> {
        self.state().plan.clone()
    }

    /// Without a plan, the shape that plain search sees: one cluster.
    pub fn shape(&self) -> Shape {
        let state = self.state();
        let whole = Shape {
            tree_width: state.plain_variables.saturating_sub(1),
            clusters: 1,
            ..Shape::default()
        };
        state.plan.as_ref().map_or(whole, |plan| Shape::of(&plan.structure))
    }

    pub fn milestones(&self) -> Vec<Milestone> {
        self.state().milestones.clone()
    }
}
