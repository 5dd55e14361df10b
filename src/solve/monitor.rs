//! The state of a run, which another thread may read at any moment.
//!
//! That is how the command line shows progress, and how it prints the best that is known when a
//! signal leaves no time for the search to unwind.

use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use super::marginals::Marginals;
use super::outcome::{Count, Outcome, Shape, Solution, Status};
use super::plan::Plan;
use crate::model::Var;
use crate::model::float::Scale;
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

/// Assumptions that the model's constraints do not allow together.
#[derive(Clone, Debug)]
pub(crate) struct Core {
    pub assumptions: Vec<Var>,
    /// If they do have solutions: the objective value that they keep from being beaten.
    pub optimum: Option<i64>,
}

#[derive(Default)]
pub(super) struct State {
    pub solutions: u64,
    pub last: Option<Solution>,
    pub objective: Option<i64>,
    pub bound: Option<i64>,
    /// The exact value that `objective` stands for, if the model's is a float.
    pub float_objective: Option<f64>,
    pub count: Count,
    pub marginals: Option<Arc<Marginals>>,
    /// Whether the search has covered everything.
    pub complete: bool,
    /// Whether a solution was turned away, because as many as were wanted had come.
    pub is_cut_short: bool,
    pub is_unbounded: bool,
    pub plan: Option<Arc<Plan>>,
    /// The structure of the search that finished, or else of the one that is expected to.
    pub shape: Shape,
    pub proved_by: Option<&'static str>,
    pub core: Option<Core>,
    pub milestones: Vec<Milestone>,
}

pub(crate) struct Monitor {
    started: Instant,
    pub tally: Tally,
    state: Mutex<State>,
    /// Of a float objective.
    pub(super) scale: OnceLock<Scale>,
    /// Whether the process ends with the run.
    is_last: bool,
}

impl Monitor {
    pub fn new() -> Self {
        Self {
            started: Instant::now(),
            tally: Tally::default(),
            state: Mutex::default(),
            scale: OnceLock::new(),
            is_last: false,
        }
    }

    /// For a run with which the process ends.
    pub fn of_last_run() -> Self {
        Self { is_last: true, ..Self::new() }
    }

    /// Drops what the run has built, unless the process is about to. Freeing it piece by piece can take
    /// a tenth of the run.
    pub(super) fn discard<T>(&self, built: T) {
        if self.is_last { std::mem::forget(built) } else { drop(built) }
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
        self.tally.totals()
    }

    pub fn solutions(&self) -> u64 {
        self.state().solutions
    }

    /// The best objective value so far, and the bound.
    pub fn objective(&self) -> (Option<i64>, Option<i64>) {
        let state = self.state();
        (state.objective, state.bound.filter(|_| !state.is_unbounded))
    }

    /// As [`Self::objective`], in the model's units, for an objective that is a float.
    pub fn float_objective(&self) -> (Option<f64>, Option<f64>) {
        let bound = self.objective().1.zip(self.scale.get()).map(|(it, scale)| scale.apply(it));
        let state = self.state();
        (state.float_objective, if state.complete { state.float_objective } else { bound })
    }

    /// A value of the objective as the modeller knows it.
    pub fn shown(&self, value: i64) -> String {
        self.scale.get().map_or_else(|| value.to_string(), |it| format!("{:?}", it.apply(value)))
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
        let core = self.core().map(|core| core.assumptions);
        let (float_objective, float_bound) = self.float_objective();
        let [objective, bound] =
            [objective, bound].map(|it| it.filter(|_| self.scale.get().is_none()));
        let solution = self.state().last.clone();
        Outcome { status, solution, objective, bound, float_objective, float_bound, core }
    }

    pub fn core(&self) -> Option<Core> {
        self.state().core.clone()
    }

    pub fn count(&self) -> Count {
        self.state().count.clone()
    }

    pub fn marginals(&self) -> Option<Arc<Marginals>> {
        self.state().marginals.clone()
    }

    /// What an analysis found, unless it was stopped.
    pub fn plan(&self) -> Option<Arc<Plan>> {
        self.state().plan.clone()
    }

    pub fn shape(&self) -> Shape {
        self.state().shape
    }

    /// The name of the search that settled the question; in a model of several parts, the largest.
    pub fn proved_by(&self) -> Option<&'static str> {
        self.state().proved_by
    }

    pub fn milestones(&self) -> Vec<Milestone> {
        self.state().milestones.clone()
    }
}
