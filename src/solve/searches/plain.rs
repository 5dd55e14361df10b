//! The searches that take a part as it was written, with no tree.

use std::sync::OnceLock;

use super::job::{Ask, Job, Proposal, Seat};
use crate::compile::Compiled;
use crate::search::Context;
use crate::search::plain::{Method, Problem, Settings, Shared};
use crate::solve::forecast::Forecast;
use crate::solve::policy::Situation;
use crate::solve::run::Abort;

/// Their network, which the first of them to run makes, and what they tell each other.
#[derive(Default)]
struct Common {
    flat: OnceLock<Compiled>,
    shared: Shared,
}

pub(super) fn depth_first(ask: &Ask) -> Result<Proposal, Abort> {
    propose(ask, Method::DepthFirst, 1)
}

pub(super) fn learning(ask: &Ask) -> Result<Proposal, Abort> {
    let Situation { is_listing, is_annotation_fixed, .. } = ask.situation;
    let copies = match (is_listing, is_annotation_fixed) {
        (true, true) => 0,
        (false, false) => 1 + ask.planner.context.threads / 2,
        _ => 1,
    };
    propose(ask, Method::Learning, copies)
}

pub(super) fn neighbourhoods(ask: &Ask) -> Result<Proposal, Abort> {
    let copies = (ask.planner.context.threads / 3).max(1);
    helper(ask, Method::Neighbourhoods, if ask.situation.has_objective { copies } else { 0 })
}

pub(super) fn cores(ask: &Ask) -> Result<Proposal, Abort> {
    helper(ask, Method::Cores, ask.situation.has_objective.into())
}

pub(super) fn linear(ask: &Ask) -> Result<Proposal, Abort> {
    helper(ask, Method::Relaxation, 1)
}

pub(super) fn local(ask: &Ask) -> Result<Proposal, Abort> {
    helper(ask, Method::Local, 1)
}

/// For a search that neither lists solutions nor follows the annotation.
fn helper(ask: &Ask, method: Method, copies: usize) -> Result<Proposal, Abort> {
    let may_run = !ask.situation.is_listing && !ask.situation.is_annotation_fixed;
    propose(ask, method, if may_run { copies } else { 0 })
}

fn propose(ask: &Ask, method: Method, copies: usize) -> Result<Proposal, Abort> {
    let (run, Situation { is_counting, is_listing, is_annotation_fixed, .. }) =
        (ask.planner.run, ask.situation);
    if is_counting || copies == 0 {
        return Ok(Proposal::NotApplicable);
    }
    let common = ask.planner.shared(|| Ok(Common::default()))?;
    let settings = Settings { annotation: run.options.annotation, all: run.is_distinct() };
    let body = move |seat: Seat, context: &Context| {
        let flat = common.flat.get_or_init(|| Compiled::flat(&seat.board.part().simplified));
        let problem = Problem::new(flat.network(), settings, &common.shared);
        problem.search(method, seat.copy, context, &seat.view(flat))
    };
    let is_alone = is_listing || is_annotation_fixed;
    let memory = run.context().memory / if is_alone { 1 } else { 2 };
    let is_parallel = method == Method::DepthFirst && is_alone;
    Ok(Proposal::Runs(
        Forecast::Unknown,
        None,
        Job { copies, is_parallel, ..Job::parallel(memory, body) },
    ))
}
