//! One run: compile the model, and give its parts to the portfolio under the options' limits.

use std::sync::mpsc;
use std::time::Duration;

use super::error::Error;
use super::monitor::Monitor;
use super::options::{Annotation, Options};
use super::run::{Abort, Listener, Question, Run};
use super::{portfolio, searches};
use crate::compile::{Parts, Reduction, Simplified};
use crate::model::Model;
use crate::network::isa;
use crate::search::decide::Method;
use crate::stop::Stop;

/// For a model with at most one objective.
pub(super) fn solve(
    model: &Model,
    options: &Options,
    monitor: &Monitor,
    listener: Listener,
) -> Result<(), Error> {
    with_parts(model, options, Question::Solve, monitor, listener, run_portfolio)
}

/// For a model with no objective.
pub(super) fn count(model: &Model, options: &Options, monitor: &Monitor) -> Result<(), Error> {
    admit_counting(model)?;
    with_parts(model, options, Question::Count, monitor, &|_| (), run_portfolio)
}

fn run_portfolio(run: &Run, parts: Parts) -> Result<(), Abort> {
    let ended = portfolio::run(run, &parts);
    run.monitor.discard(parts);
    ended
}

pub(super) fn admit_counting(model: &Model) -> Result<(), Error> {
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
pub(super) fn with_parts(
    model: &Model,
    options: &Options,
    question: Question,
    monitor: &Monitor,
    listener: Listener,
    search: impl FnOnce(&Run, Parts) -> Result<(), Abort>,
) -> Result<(), Error> {
    searches::check_names(options)?;
    let instructions = isa::name().map_err(Error::new)?;
    log::debug!("instruction set: {instructions}");
    let run = Run::new(model, options, question, monitor, listener);
    let job = || {
        let mut simplified = Simplified::new(model, &run.stop)?;
        simplified.observe(options.tracing.into_iter().flat_map(|it| it.observed(model)));
        search(&run, Parts::new(simplified, reduction(&run))?)
    };
    let ended = timed(options.time_limit, &run.stop, job);
    log::debug!("counted work: {}", monitor.counters().work);
    run.conclude(ended)
}

/// Raises `stop` if `job` takes longer than the limit.
pub(super) fn timed<T>(limit: Option<Duration>, stop: &Stop, job: impl FnOnce() -> T) -> T {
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
