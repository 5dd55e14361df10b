//! Several runs that answer one question, under one time limit and with one set of statistics.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use num_bigint::BigUint;

use crate::model::{self, IntSet, Model, Var};
use crate::solve::error::Error;
use crate::solve::execute;
use crate::solve::monitor::Monitor;
use crate::solve::options::Options;
use crate::solve::outcome::{Solution, Status};
use crate::solve::run::{Abort, Listener};

/// The work that a circuit is first allowed, and by how much that grows if nothing else is quicker.
pub(super) const FIRST_BUDGET: u64 = 20_000_000_000;
pub(super) const GROWTH: u64 = 8;
/// With an objective the first budget is this, plus a multiple of the work that proved the optimum.
pub(super) const LEAST_BUDGET: u64 = 300_000_000;

pub(super) struct Series<'a> {
    /// As the user gave it. The runs' models may have more variables, after these.
    pub model: &'a Model,
    /// For each run. Its stop ends them all.
    pub options: Options,
    pub monitor: &'a Monitor,
    listener: Listener<'a>,
    limit: Option<u64>,
    /// Set if a solution fails its check.
    pub fault: OnceLock<Error>,
    /// Whether the structure is described, until the run that has that structure has begun.
    describes: AtomicBool,
}

impl<'a> Series<'a> {
    pub fn new(
        model: &'a Model,
        options: &Options,
        monitor: &'a Monitor,
        listener: Listener<'a>,
    ) -> Self {
        model.floats.scale.iter().for_each(|scale| _ = monitor.scale.set(scale.clone()));
        let (stop, limit) = (options.stop.child(), options.solution_limit);
        let describes = options.describe.into();
        let options = Options {
            stop,
            all: false,
            solution_limit: None,
            within: None,
            describe: false,
            ..options.clone()
        };
        Self { model, options, monitor, listener, limit, fault: OnceLock::new(), describes }
    }

    /// For a run that proves an optimum or writes a circuit. The first of those is the one described.
    pub fn main_options(&self) -> Options {
        Options { describe: self.describes.swap(false, Relaxed), ..self.options.clone() }
    }

    /// Does one run, and returns its monitor unless the series was stopped before it had a proof.
    pub fn run(&self, run: impl FnOnce(&Monitor) -> Result<(), Error>) -> Result<Monitor, Abort> {
        let own = Monitor::new();
        self.run_on(&own, run)?;
        Ok(own)
    }

    pub fn run_on(
        &self,
        own: &Monitor,
        run: impl FnOnce(&Monitor) -> Result<(), Error>,
    ) -> Result<(), Abort> {
        self.options.stop.check()?;
        run(own)?;
        self.monitor.tally.add(&own.tally);
        if let Some(name) = own.proved_by().filter(|_| own.status() != Status::Satisfied) {
            let mut state = self.monitor.state();
            (state.proved_by, state.shape) = (Some(name), own.shape());
        }
        if !matches!(own.status(), Status::Complete | Status::Unsatisfiable) {
            self.options.stop.check()?;
        }
        Ok(())
    }

    /// A model's number of solutions, and the work that it took.
    pub fn count(&self, model: &Model) -> Result<(BigUint, u64), Abort> {
        let counted = self.run(|own| execute::count(model, &self.options, own))?;
        let count = counted.count();
        if count.exact { Ok((count.number, counted.counters().work)) } else { Err(Abort::Stopped) }
    }

    /// The count that is the series' own, so that if it is stopped its lower bound is too.
    pub fn count_aloud(&self, model: &Model) -> Result<BigUint, Abort> {
        let own = Monitor::new();
        let ended = self.run_on(&own, |own| execute::count(model, &self.options, own));
        let count = own.count();
        self.monitor.state().count = count.clone();
        ended.and(count.exact.then_some(count.number).ok_or(Abort::Stopped))
    }

    /// A count that gives up after this much work.
    pub fn try_count(&self, model: &Model, work: u64) -> Result<Monitor, Abort> {
        let options = Options { work_limit: Some(work.max(1)), ..self.options.clone() };
        self.run(|own| execute::count(model, &options, own))
    }

    pub fn counts_within(&self, model: &Model, work: u64) -> Result<bool, Abort> {
        Ok(self.try_count(model, work)?.count().exact)
    }

    /// A solution of the model, and an optimal one if it has an objective.
    pub fn solve(&self, model: &Model) -> Result<Option<Solution>, Abort> {
        let outcome = self.run(|own| execute::solve(model, &self.options, own, &|_| ()))?.outcome();
        match outcome.status {
            Status::Complete | Status::Unsatisfiable => Ok(outcome.solution),
            Status::Satisfied if model.objective.is_none() => Ok(outcome.solution),
            _ => Err(Abort::Stopped),
        }
    }

    /// Passes on a solution. The last that is wanted stops the series.
    ///
    /// A run checks only its own copy of the model, so this checks the one as read (soundness rule 10).
    pub fn deliver(&self, solution: &Solution) {
        if self.limit.is_some_and(|limit| self.monitor.solutions() >= limit) {
            self.monitor.state().is_cut_short = true;
            return;
        }
        let solution = Solution { values: solution.values[..self.model.variables.len()].to_vec() };
        if let Err(violation) = model::check(self.model, &solution.values) {
            self.fault
                .get_or_init(|| Error::internal(format_args!("a wrong solution: {violation}")));
            return self.options.stop.request();
        }
        (self.listener)(&solution);
        let mut state = self.monitor.state();
        state.last = Some(solution);
        state.solutions += 1;
        if self.limit == Some(state.solutions) {
            self.options.stop.request();
        }
    }

    /// Whether a solution came after the last that was wanted.
    pub fn has_turned_away(&self) -> bool {
        self.monitor.state().is_cut_short
    }

    /// The same for one that no run has found, which must also be within the bounds of `narrowed`.
    pub fn check_and_deliver(&self, narrowed: &Model, values: Vec<i64>) -> Result<(), Abort> {
        self.options.stop.check()?;
        if !std::ptr::eq(narrowed, self.model) {
            model::check(narrowed, &values).map_err(|violation| {
                Error::internal(format_args!("a circuit has a wrong solution: {violation}"))
            })?;
        }
        self.deliver(&Solution { values });
        Ok(())
    }
}

/// Leaves a variable only its values in this range.
pub(super) fn narrow(model: &mut Model, var: Var, (min, max): (i64, i64)) {
    let domain = &mut model.variables[var.index()].domain;
    *domain = domain.intersection(&IntSet::range(min, max));
}

#[test]
fn a_solution_of_an_edited_copy_is_checked_against_the_model_as_read() {
    let mut model = Model::new();
    let x = model.variable("x", 1..=9);
    let without_the_limit = model.clone();
    model.linear_le(&[(1, x)], 5);
    let monitor = Monitor::new();
    let series = Series::new(&model, &Options::default(), &monitor, &|_| ());
    assert!(series.check_and_deliver(&without_the_limit, vec![6]).is_ok());
    assert!(series.fault.get().is_some() && monitor.solutions() == 0);
}
