//! A whole run: compile the model, find its structure, choose a search, and check what it finds.
//!
//! The model falls into independent parts. For each, the [`plan`] names some of the [`searches`], the
//! [`policy`] gives them their shares, and the [`scheduler`] their turns.
//! They report to the [`scoreboard`], through the
//! [`view`] that puts their values and costs in the part's terms.

mod answers;
mod assumptions;
mod error;
mod execute;
mod forecast;
mod listing;
mod marginals;
mod memory;
mod monitor;
mod options;
mod outcome;
mod plan;
mod planner;
mod policy;
mod portfolio;
mod run;
mod scheduler;
mod scoreboard;
mod searches;
#[cfg(test)]
mod tests;
mod trace;
mod view;

pub(crate) use answers::{Inquiry, inquire};
pub(crate) use assumptions::blame;
pub use error::{Error, ErrorKind};
pub(crate) use forecast::Forecast;
pub use marginals::{Marginal, Marginals};
pub(crate) use monitor::{Milestone, Monitor};
pub use options::Options;
pub(crate) use options::{Annotation, CutsetOption, TreeOption};
pub use outcome::{Count, Outcome, Shape, Solution, Status};
pub(crate) use plan::{LeftOut, PartPlan, Plan, Planned, Reason};
pub(crate) use run::{Listener, Question};

use std::sync::Mutex;

use crate::model::Model;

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
    execute::solve(model, options, monitor, listener)
}

pub(crate) fn count(model: &Model, options: &Options, monitor: &Monitor) -> Result<(), Error> {
    if options.within.is_some() || model.is_optimised() {
        let inquiry = Inquiry { count: true, ..Inquiry::default() };
        return inquire(model, options, inquiry, monitor, &|_| ());
    }
    execute::count(model, options, monitor)
}

/// Leaves in the monitor the plan for this question.
pub(crate) fn analyze(
    model: &Model,
    options: &Options,
    question: Question,
    monitor: &Monitor,
) -> Result<(), Error> {
    admit(model, question)?;
    execute::with_parts(model, options, question, monitor, &|_| (), |run, parts| {
        let plans =
            parts.parts.iter().map(|part| searches::plan(&planner::Planner::new(run, part)));
        let plan = Plan { parts: plans.collect::<Result<_, _>>()?, removed: parts.removed.clone() };
        for (part, number) in plan.parts.iter().zip(1..) {
            part.searches.iter().for_each(|planned| log::info!("part {number}: {planned}"));
        }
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
        Question::Count => execute::admit_counting(model),
        Question::Solve => Ok(()),
    }
}
