//! Conflict-driven search of the whole problem, with restarts.
//!
//! Its runs share their clauses, and branch in turn on the atoms of recent conflicts and as the
//! annotation says. Two kinds of run assume something first. While better solutions come one after
//! another, a run assumes a cost that is 1, 3, 7, ... below the best. And integers that have no
//! bounds are assumed to lie near zero, in a range that grows whenever it is refuted.

use super::restart::cutoff;
use super::solver::{Branching, Outcome, Solver};
use super::{Annotation, Problem};
use crate::model::{Restart, Var};
use crate::network::engine::Atom;
use crate::search::{Context, Incumbent};
use crate::stop::Stopped;

const RESTART: Restart = Restart::Luby(if cfg!(test) { 2 } else { 100 });

/// A bound further from zero than this is taken to say nothing about where solutions lie.
pub(super) const FAR: i64 = 1 << 40;

/// One way to branch, and what it has had so far.
struct Heuristic<'a> {
    branching: Branching<'a>,
    restart: Restart,
    weight: f64,
    runs: u64,
    work: u64,
}

fn heuristics<'a>(solver: &Solver<'a>, copy: usize) -> Vec<Heuristic<'a>> {
    let (orders, strategy) = (solver.orders, &solver.form.network.strategy);
    let is_fixed = solver.problem.settings.annotation == Annotation::Fixed;
    let heuristic = |by_activity, order, restart, weight| {
        let branching = Branching { by_activity, order, is_guided: true };
        Heuristic { branching, restart, weight, runs: 0, work: 0 }
    };
    if is_fixed {
        let restart = strategy.restart.unwrap_or(Restart::Never);
        return vec![heuristic(false, solver.default_order(), restart, 1.0)];
    }
    let annotated = orders.annotated.as_ref().filter(|_| copy == 0);
    let restart = strategy.restart.filter(|&it| it != Restart::Never).unwrap_or(RESTART);
    let mut all = Vec::from_iter(annotated.map(|order| heuristic(false, order, restart, 0.4)));
    all.push(heuristic(true, solver.default_order(), RESTART, 1.0));
    all.push(heuristic(false, &orders.decisions_first, RESTART, 0.2));
    all
}

pub(super) fn search(
    problem: &Problem,
    copy: usize,
    context: &Context,
    incumbent: &dyn Incumbent<i64>,
) -> Result<(), Stopped> {
    let Some(mut solver) = Solver::new(problem, context, incumbent) else { return Ok(()) };
    let (mut heuristics, network) = (heuristics(&solver, copy), &solver.form.network);
    let is_fixed = problem.settings.annotation == Annotation::Fixed;
    let (mut leap, mut radius) = (0i64, if is_fixed { FAR } else { 4 });
    let is_objective = |var: &Var| network.objective.is_some_and(|it| it.var == *var);
    let mut unbounded: Vec<_> =
        (0..network.free).map(Var::new).filter(|var| !is_objective(var)).collect();
    while solver.restart()? {
        let due = |it: &Heuristic| it.work as f64 / it.weight;
        let heuristic =
            heuristics.iter_mut().min_by(|a, b| due(a).total_cmp(&due(b))).expect("a heuristic");
        let is_annotated = solver.orders.annotated.is_some()
            && std::ptr::eq(heuristic.branching.order, solver.default_order())
            && !heuristic.branching.by_activity;
        // The annotation chooses its own values, but for a warm start.

        let is_guided = if is_annotated || is_fixed {
            !solver.has_solution
        } else {
            heuristic.runs % 8 != 3 + copy as u64 % 4
        };
        let branching = Branching { is_guided, ..heuristic.branching };

        unbounded.retain(|&var| solver.engine.min(var) < -FAR || solver.engine.max(var) > FAR);
        let probe = network.objective.filter(|_| leap > 0 && !is_fixed).map(|objective| {
            let ceiling = incumbent.ceiling();
            let half_way = ceiling.abs_diff(objective.least_cost(&solver.engine)) / 2;
            objective.cost_at_most(ceiling.saturating_sub(leap.min(half_way as i64)))
        });
        let is_near =
            probe.is_none() && !unbounded.is_empty() && radius < FAR && heuristic.runs % 4 != 3;
        let near = unbounded
            .iter()
            .flat_map(|&var| [Atom::at_least(var, -radius), Atom::at_most(var, radius)]);
        let (before, is_assuming) = (solver.work, probe.is_some() || is_near);
        let outcome = match is_assuming
            && !solver.assume(probe.into_iter().chain(near.filter(|_| is_near)))?
        {
            true => Outcome::Refuted,
            false => solver.run(branching, cutoff(heuristic.restart, heuristic.runs))?,
        };
        heuristic.work += solver.work - before;
        match outcome {
            Outcome::Limit => (heuristic.runs, leap) = (heuristic.runs + 1, leap / 8),
            Outcome::Refuted if is_near => radius *= 4,
            Outcome::Refuted => {
                solver.backtrack_to(0);
                leap /= 4;
                if probe.is_none_or(|probe| solver.engine.enforce(!probe).is_err()) {
                    solver.conclude();
                    break;
                }
            }
            Outcome::Solution => {
                solver.deliver()?;
                leap = leap.saturating_mul(2).saturating_add(1);
                if network.objective.is_none() && !(problem.settings.all && exclude(&mut solver)) {
                    solver.conclude();
                    break;
                }
            }
        }
    }
    Ok(())
}

/// Forbids the outputs of the solution that the solver is at. Returns whether others may be left.
fn exclude(solver: &mut Solver) -> bool {
    let (output, engine) = (&solver.problem.network.output, &solver.engine);
    let mut clause = Vec::new();
    for var in (0..output.len()).filter(|&at| output[at]).map(Var::new) {
        let value = engine.min(var);
        match engine.is_exact(var) {
            true => clause.push(Atom::different(var, value)),
            false => clause.extend([!Atom::at_least(var, value), !Atom::at_most(var, value)]),
        }
    }
    solver.backtrack_to(0);
    solver.engine.add_clause(&clause).is_ok()
}
