//! Finding one solution, or all of them.

use std::sync::OnceLock;

use super::options::Annotation;
use super::plan::{Plan, plan};
use super::run::{Abort, Run};
use super::turns::{Plain, Share};
use crate::compile::Simplified;
use crate::search::decide::Feature;
use crate::search::{Context, OnSolution, decide};
use crate::stop::Stopped;

pub(super) fn satisfy(run: &Run, simplified: &Simplified) -> Result<(), Abort> {
    let flat = OnceLock::new();
    let plain = Plain::new(run, simplified, &flat);
    let may_skip_plan = !run.is_forced() && !run.needs_plan();
    let is_fixed = run.options.annotation == Annotation::Fixed;
    if may_skip_plan && (is_fixed || (run.is_distinct() && plain.lists_well()?)) {
        return Ok(plain.finish()?);
    }
    if may_skip_plan && !run.is_distinct() && plain.follow_annotation()? {
        return Ok(());
    }
    if may_skip_plan && !run.is_distinct() && !simplified.is_local() && plain.probe()? {
        return Ok(());
    }
    let plan = plan(run, simplified, true)?;
    if is_fixed || !(run.is_forced() || plan.pays()) {
        return Ok(plain.finish()?);
    }
    let accept = |values: &[i64]| run.accept(plan.compiled.restore(values.iter().copied()));
    let search = |context: &Context| decide(run, &plan, context, &accept);
    if !run.is_distinct() {
        return Ok(plain.alongside(Share::beside(&plan), search)?);
    }
    // Two searches cannot share a listing, so the tree has it only where it is clearly the better.
    let is_narrow = plan.is_local() || plan.work < 1e11;
    Ok(if run.is_forced() || is_narrow { search(&run.context()) } else { plain.finish() }?)
}

/// CC-BTD-gen, or the method that the user chose, along the plan's structure.
pub(super) fn decide(
    run: &Run,
    plan: &Plan,
    context: &Context,
    on_solution: OnSolution<i64>,
) -> Result<(), Stopped> {
    log::info!("searching along the tree");
    let settings = decide::Settings {
        method: run.options.method,
        choice: run.options.choice,
        all: run.is_distinct(),
        guided: run.options.annotation != Annotation::Free,
        // A structure that the user chose, or will look at, is the one that is searched.
        without: if run.is_forced() || run.options.describe { &[Feature::Recutting] } else { &[] },
        ..decide::Settings::default()
    };
    decide::solve(plan.compiled.network(), &plan.structure, settings, context, on_solution)
}
