//! What the searches of one run share: its limits, and the gate that every solution passes.

use std::collections::BTreeMap;
use std::sync::{Mutex, Once, OnceLock};

use super::error::Error;
use super::memory::{self, Limit};
use super::monitor::{Monitor, State};
use super::options::{CutsetOption, Options, TreeOption};
use super::outcome::Solution;
use super::trace::Trace;
use crate::compile::{NoNetwork, is_unbounded, may_be_clipped};
use crate::decimal::is_close_enough;
use crate::model::float::nearest;
use crate::model::{self, Model};
use crate::search::Context;
use crate::search::decide::Method;
use crate::stop::{Stop, Stopped};

const FIRST_SOLUTION_WORK: u64 = 1_000_000_000;
const IMPROVEMENT_WORK: u64 = 300_000_000;

/// What is asked about a model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Question {
    Solve,
    Count,
}

/// Takes each checked solution, or each better one, one at a time.
pub(crate) type Listener<'a> = &'a (dyn Fn(&Solution) + Sync);

/// Why a run ends before its search has covered everything.
pub(super) enum Abort {
    Stopped,
    /// Compiling showed that there is no solution.
    Unsatisfiable,
    Failed(Error),
}

impl From<Stopped> for Abort {
    fn from(_: Stopped) -> Self {
        Self::Stopped
    }
}

impl From<NoNetwork> for Abort {
    fn from(cause: NoNetwork) -> Self {
        match cause {
            NoNetwork::Stopped => Self::Stopped,
            NoNetwork::Unsatisfiable => Self::Unsatisfiable,
        }
    }
}

impl From<Error> for Abort {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

pub(super) struct Run<'a> {
    pub model: &'a Model,
    pub options: &'a Options,
    pub question: Question,
    pub monitor: &'a Monitor,
    /// Raised from outside, by the clock, or when the run has its answer.
    pub stop: Stop,
    /// The cost of a solution from before the run. A shard starts with one that it may not hold.
    pub inherited: Option<i128>,
    /// By part, under [`Options::tracing`].
    pub traces: Mutex<BTreeMap<usize, Trace>>,
    pub memory_limit: Option<Limit>,
    memory: usize,
    listener: Listener<'a>,
    /// Keeps solutions in order, and leaves the monitor free to be read while one is printed.
    gate: Mutex<()>,
    fault: OnceLock<Error>,
    warning: Once,
}

impl<'a> Run<'a> {
    pub fn new(
        model: &'a Model,
        options: &'a Options,
        question: Question,
        monitor: &'a Monitor,
        listener: Listener<'a>,
    ) -> Self {
        let memory_limit = options.memory.filter(|_| options.limits_the_process).map(Limit::new);
        let budget = memory_limit.map(|limit| limit.budget).or(options.memory);
        let mut run = Self {
            model,
            options,
            question,
            monitor,
            stop: options.stop.child(),
            inherited: None,
            traces: Mutex::default(),
            memory_limit,
            memory: budget.unwrap_or_else(memory::default_budget),
            listener,
            gate: Mutex::new(()),
            fault: OnceLock::new(),
            warning: Once::new(),
        };
        if let Some(scale) = &model.floats.scale {
            monitor.scale.get_or_init(|| scale.clone());
        }
        run.inherited = run.best_cost();
        run.wait_for_improvement(FIRST_SOLUTION_WORK);
        run
    }

    /// Under `while_improving`, allows half as much work again as was done, and this much more.
    fn wait_for_improvement(&self, more: u64) {
        let tally = &self.monitor.tally;
        let deadline = || tally.totals().work / 2 * 3 + more;
        tally.set_deadline(self.options.while_improving.then(deadline).or(self.options.work_limit));
    }

    pub fn context(&self) -> Context<'_> {
        Context {
            seed: self.options.seed,
            threads: self.options.threads,
            memory: self.memory,
            profile: self.options.describe,
            ..Context::new(&self.stop, &self.monitor.tally)
        }
    }

    /// Whether solutions are listed or counted, so that each must stay distinct.
    pub fn is_distinct(&self) -> bool {
        self.question == Question::Count || (self.options.all && self.model.objective.is_none())
    }

    /// Whether every solution is to be passed on.
    pub fn is_listing(&self) -> bool {
        self.question == Question::Solve && self.is_distinct()
    }

    /// Whether the run is to leave a circuit whose branches have costs.
    pub fn is_tracing_costs(&self) -> bool {
        self.options.tracing.is_some() && self.model.objective.is_some()
    }

    /// Whether the user chose the method or the structure, which is then used whatever it costs.
    pub fn is_forced(&self) -> bool {
        let options = self.options;
        options.method != Method::Auto
            || options.cutset != CutsetOption::Auto
            || options.tree != TreeOption::Auto
            || self.model.cutset.is_some()
    }

    /// Whether a plan is wanted for its own sake, even if plain search could do without.
    pub fn needs_plan(&self) -> bool {
        self.options.describe || self.options.binary_only
    }

    /// A share of the time limit, in units of work; `otherwise` if there is no limit.
    pub fn share_of_time(&self, share: f64, otherwise: f64) -> f64 {
        self.options.time_limit.map_or(otherwise, |limit| limit.as_secs_f64() * 1e9 * share)
    }

    /// An objective value as a cost, which is always minimised; and the other way round.
    pub fn signed(&self, value: i128) -> i128 {
        if self.model.objective.is_some_and(|objective| objective.maximise) {
            -value
        } else {
            value
        }
    }

    pub fn best_cost(&self) -> Option<i128> {
        self.monitor.objective().0.map(|value| self.signed(value.into()))
    }

    /// Checks a model assignment (soundness rule 10), and passes it on if it is new or better.
    pub fn accept(&self, values: Vec<i64>) -> Result<(), Stopped> {
        let objective = self.model.objective.map(|objective| values[objective.var.index()]);
        let improves = |best: Option<i128>| {
            objective.zip(best).is_none_or(|(value, best)| self.signed(value.into()) < best)
        };
        if !improves(self.best_cost()) {
            return self.stop.check();
        }
        model::check(self.model, &values).map_err(|violation| {
            self.fail(format_args!("the search found a wrong solution: {violation}"))
        })?;
        // Such a solution is not passed on, since MiniZinc's output item would overflow on it.
        if is_unbounded(self.model, &values) {
            self.monitor.state().is_unbounded = true;
            self.stop.request();
            return Err(Stopped);
        }

        let _gate = self.gate.lock().unwrap();
        let limit = match objective {
            None if !self.options.all => Some(1),
            _ => self.options.solution_limit,
        };
        if limit.is_some_and(|limit| self.monitor.solutions() >= limit) {
            self.monitor.state().is_cut_short = true;
            return Err(Stopped);
        }
        if improves(self.best_cost()) {
            let float = self.model.floats.objective_value(&values).as_ref().map(nearest);
            let solution = Solution { values };
            (self.listener)(&solution);
            let mut state = self.monitor.state();
            (state.last, state.objective) = (Some(solution), objective);
            state.float_objective = float;
            state.solutions += 1;
            if objective.is_some() {
                self.close_gap(&mut state);
                self.wait_for_improvement(IMPROVEMENT_WORK);
            }
            if limit == Some(state.solutions) {
                self.stop.request();
            }
        }
        self.stop.check()
    }

    /// Takes a cost that no solution is below.
    pub fn raise_bound(&self, cost: i128) {
        let most = self.inherited.unwrap_or(i64::MAX.into());
        let cost = cost.clamp(-i128::from(i64::MAX), most);
        let mut state = self.monitor.state();
        if state.bound.is_none_or(|bound| self.signed(bound.into()) < cost) {
            state.bound = Some(self.signed(cost) as i64);
            self.close_gap(&mut state);
        }
    }

    /// Notes an improvement, and ends the run if the bound has met the best solution.
    fn close_gap(&self, state: &mut State) {
        if let (Some(best), Some(bound)) = (state.objective, state.bound)
            && self.signed(best.into()) <= self.signed(bound.into())
        {
            if best != bound {
                self.fail(format_args!("a solution of {best} beats the proved bound of {bound}"));
                return;
            }
            state.complete = self.fault.get().is_none();
            self.doubt_clipped_optimum(state);
            self.doubt_rounded_optimum(state);
            self.stop.request();
        } else if let (Some(best), Some(bound)) = (state.objective, state.bound)
            && self.options.allows_gap(best, bound, self.model.floats.scale.as_ref())
        {
            self.stop.request();
        }
        self.monitor.add_milestone(state);
    }

    /// Ends the run, because one of its searches has covered everything.
    pub fn complete(&self) {
        let mut state = self.monitor.state();
        let wants_one = self.model.objective.is_none() && !self.is_distinct();
        // Having found the one solution that was wanted says nothing about the others.
        state.complete = self.fault.get().is_none()
            && !state.is_cut_short
            && !(wants_one && state.solutions > 0);
        state.count.exact = state.complete;
        if state.complete && state.bound != state.objective {
            state.bound = state.objective;
            self.monitor.add_milestone(&mut state);
        }
        self.doubt_clipped_optimum(&mut state);
        self.doubt_rounded_optimum(&mut state);
        self.stop.request();
    }

    /// Takes back a proof that holds only for the rounded objective.
    fn doubt_rounded_optimum(&self, state: &mut State) {
        let is_rough = |best: &Solution| !is_close_enough(self.model, &best.values);
        if state.complete && state.last.as_ref().is_some_and(is_rough) {
            state.complete = false;
            self.warning.call_once(|| {
                log::warn!(
                    "the float objective ranges too widely to prove this value optimal within a relative 1e-9; use smaller penalties or fewer digits"
                );
            });
        }
    }

    /// Takes back a proof that may hold only because integers end at 64 bits.
    fn doubt_clipped_optimum(&self, state: &mut State) {
        let is_clipped = |best: &Solution| may_be_clipped(self.model, &best.values);
        if state.complete && !state.is_unbounded && state.last.as_ref().is_some_and(is_clipped) {
            (state.complete, state.bound) = (false, None);
            self.warning.call_once(|| {
                log::warn!(
                    "the objective has no bound and a value is near the end of the 64-bit integers, so no optimum is claimed"
                );
            });
        }
    }

    /// Ends the run with an internal error.
    pub fn fail(&self, cause: impl std::fmt::Display) -> Stopped {
        self.fault.get_or_init(|| Error::internal(cause));
        self.stop.request();
        Stopped
    }

    pub fn conclude(self, ended: Result<(), Abort>) -> Result<(), Error> {
        match ended {
            Err(Abort::Unsatisfiable) => self.complete(),
            Ok(()) | Err(Abort::Stopped) => {}
            Err(Abort::Failed(error)) => return Err(error),
        }
        self.fault.into_inner().map_or(Ok(()), Err)
    }
}
