//! A whole run: compile the model, find its structure, choose a search, and check what it finds.
//!
//! The model falls into independent parts. For each, the [`plan`] lists some searches, and one
//! scheduler runs them all as a [`portfolio`]. They report to the [`scoreboard`], through the
//! [`view`] that puts their values and costs in the part's terms.

mod answers;
mod assumptions;
mod entries;
mod error;
mod listing;
mod memory;
mod monitor;
mod options;
mod outcome;
mod plain;
mod plan;
mod portfolio;
mod run;
mod scoreboard;
#[cfg(test)]
mod tests;
mod view;

pub(crate) use answers::{Inquiry, inquire};
pub use answers::{Marginal, Marginals};
pub(crate) use assumptions::blame;
pub use error::{Error, ErrorKind};
pub(crate) use monitor::{Milestone, Monitor};
pub use options::Options;
pub(crate) use options::{Annotation, CutsetOption, TreeOption};
pub use outcome::{Count, Outcome, Shape, Solution, Status};
pub(crate) use plan::{Algorithm, LeftOut, PartPlan, Plan, Planned, Reason};

use std::sync::{Mutex, mpsc};
use std::time::Duration;

use crate::compile::{Parts, Reduction, Simplified};
use crate::model::Model;
use crate::network::isa;
use crate::search::decide::Method;
use crate::stop::Stop;
use run::{Abort, Run};

/// What is asked about a model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Question {
    Solve,
    Count,
}

/// Takes each checked solution, or each better one, one at a time.
pub(crate) type Listener<'a> = &'a (dyn Fn(&Solution) + Sync);

impl Model {
    /// Finds a solution, all of them, or an optimal one.
    ///
    /// `on_solution` is called with each solution as it is found; when optimising, with each better
    /// one. Every solution has been checked against the model.
    pub fn solve(
        &self,
        options: &Options,
        on_solution: impl FnMut(&Solution) + Send,
    ) -> Result<Outcome, Error> {
        let monitor = Monitor::new();
        let on_solution = Mutex::new(on_solution);
        solve(self, options, &monitor, &|solution| on_solution.lock().unwrap()(solution))?;
        blame(self, options, &monitor)?;
        Ok(monitor.outcome())
    }

    /// Counts the distinct assignments of the output variables that extend to a solution.
    ///
    /// A model with an objective needs [`Options::within`].
    pub fn count(&self, options: &Options) -> Result<Count, Error> {
        let monitor = Monitor::new();
        count(self, options, &monitor)?;
        Ok(monitor.count())
    }

    /// The cutset and the tree that [`solve`](Self::solve) would use.
    ///
    /// `None` if compiling alone shows that there is no solution, or if it was stopped.
    pub fn analyze(&self, options: &Options) -> Result<Option<Shape>, Error> {
        let monitor = Monitor::new();
        analyze(self, &Options { describe: true, ..options.clone() }, Question::Solve, &monitor)?;
        Ok(monitor.plan().map(|_| monitor.shape()))
    }
}

pub(crate) fn solve(
    model: &Model,
    options: &Options,
    monitor: &Monitor,
    listener: Listener,
) -> Result<(), Error> {
    if options.within.is_some() || !model.goals.is_empty() {
        return inquire(model, options, Inquiry::default(), monitor, listener);
    }
    execute(model, options, Question::Solve, monitor, listener, run_portfolio)
}

pub(crate) fn count(model: &Model, options: &Options, monitor: &Monitor) -> Result<(), Error> {
    if options.within.is_some() || model.is_optimised() {
        let inquiry = Inquiry { count: true, ..Inquiry::default() };
        return inquire(model, options, inquiry, monitor, &|_| ());
    }
    admit_counting(model)?;
    execute(model, options, Question::Count, monitor, &|_| (), run_portfolio)
}

fn run_portfolio(run: &Run, parts: Parts) -> Result<(), Abort> {
    let ended = portfolio::run(run, &parts);
    run.monitor.discard(parts);
    ended
}

/// Leaves in the monitor the plan for this question.
pub(crate) fn analyze(
    model: &Model,
    options: &Options,
    question: Question,
    monitor: &Monitor,
) -> Result<(), Error> {
    admit(model, question)?;
    execute(model, options, question, monitor, &|_| (), |run, parts| {
        let plans = parts.parts.iter().map(|part| plan::Planner::new(run, part).plan());
        let plan = Plan { parts: plans.collect::<Result<_, _>>()?, removed: parts.removed.clone() };
        plan.parts.iter().zip(1..).for_each(|(plan, part)| plan.log(part));
        let mut state = monitor.state();
        state.shape = plan.parts[0].shape().unwrap_or_default();
        state.plan = Some(plan.into());
        Ok(())
    })
}

/// Refuses a question that makes no sense for the model.
pub(crate) fn admit(model: &Model, question: Question) -> Result<(), Error> {
    match question {
        Question::Count if model.is_optimised() => Err(Error::new(answers::NEEDS_WITHIN)),
        Question::Count => admit_counting(model),
        Question::Solve => Ok(()),
    }
}

fn admit_counting(model: &Model) -> Result<(), Error> {
    if model.absent_values_are_free {
        return Err(Error::new(
            "cannot count under `mzn_absent_zero = false`, which gives an absent optional integer \
             many flat values: leave that option unset",
        ));
    }
    if model.floats.overcounts {
        return Err(Error::new(
            "cannot count, since a float output has too many digits to tell its values apart: \
             leave it out of the output",
        ));
    }
    Ok(())
}

/// How much of the model may be taken out or parted before it is planned.
fn reduction(run: &Run) -> Reduction {
    let options = run.options;
    // These name the model's own graph, or its own order of search.
    let is_literal = options.method != Method::Auto
        || options.stable_graph
        || options.binary_only
        || options.annotation == Annotation::Fixed;
    Reduction {
        remove: !is_literal,
        split: !is_literal && !run.is_forced() && !run.is_listing() && !run.is_tracing_costs(),
        distinct: run.is_distinct(),
        listing: run.is_listing() || options.tracing.is_some_and(|it| it.listing),
        follows_annotation: options.annotation != Annotation::Free
            && run.question == Question::Solve,
    }
}

/// Runs `search` on the model's parts, under the options' limits.
fn execute(
    model: &Model,
    options: &Options,
    question: Question,
    monitor: &Monitor,
    listener: Listener,
    search: impl FnOnce(&Run, Parts) -> Result<(), Abort> + Send,
) -> Result<(), Error> {
    let instructions = isa::name().map_err(Error::new)?;
    log::debug!("instruction set: {instructions}");
    let run = Run::new(model, options, question, monitor, listener);
    let job = || {
        let mut simplified = Simplified::new(model, &run.stop)?;
        simplified.observe(options.tracing.into_iter().flat_map(|it| it.observed(model)));
        search(&run, Parts::new(simplified, reduction(&run))?)
    };
    let ended = timed(options.time_limit, &run.stop, || {
        if options.threads == 1 {
            return job();
        }
        let pool = rayon::ThreadPoolBuilder::new().num_threads(options.threads).build();
        pool.map_err(|error| {
            Error::system(format!("cannot start {} threads: {error}", options.threads))
        })?
        .install(job)
    });
    log::debug!("counted work: {}", monitor.counters().work);
    run.conclude(ended)
}

/// Raises `stop` if `job` takes longer than the limit.
fn timed<T>(limit: Option<Duration>, stop: &Stop, job: impl FnOnce() -> T) -> T {
    let (finished, timer) = mpsc::channel::<()>();
    std::thread::scope(|scope| {
        if let Some(limit) = limit {
            scope.spawn(move || {
                if timer.recv_timeout(limit) == Err(mpsc::RecvTimeoutError::Timeout) {
                    stop.request();
                }
            });
        }
        let _finished = finished;
        job()
    })
}
