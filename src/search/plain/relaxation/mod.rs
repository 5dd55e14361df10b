//! Branch and bound on a linear relaxation, with clause learning.
//!
//! The constraints' linear `rows` make a `program` over the reals, whose optimum no solution beats.
//! Without an objective it still refutes what counting shows to be impossible, and guides the values.
//! It is one more propagator of a solver that learns, and `cuts` tighten it at the root. The runs of
//! the search follow in turn the `brancher` and the atoms of recent conflicts.

mod brancher;
mod cuts;
mod factors;
mod globals;
mod program;
mod rows;
mod simplex;
mod sparse;
#[cfg(test)]
mod tests;

use std::sync::{Arc, Mutex, MutexGuard};

use super::Problem;
use super::objective::Sum;
use super::restart::cutoff;
use super::solver::{Branching, Outcome, Solver};
use crate::model::Restart;
use crate::network::Network;
use crate::network::engine::{Builder, Engine};
use crate::search::{Context, Incumbent};
use crate::stop::Stopped;
use brancher::Brancher;
use globals::Graph;
use program::{Program, Relaxation};
use rows::Rows;
use simplex::Status;

/// A larger program would get through too few nodes to be of use.
const MOST_ENTRIES: usize = 3_000_000;
/// A round of cuts is *idle* if it closes less than this share of the gap. A few in a row end cutting.
const IDLE: f64 = 0.02;
const MOST_IDLE_ROUNDS: u32 = 3;
const MOST_ROUNDS: u32 = 200;
/// The most runs of the propagator to reach one optimum at the root.
const MOST_ROOT_RUNS: u32 = 2000;

struct Search<'a> {
    solver: Solver<'a>,
    /// The propagator and the brancher have it too.
    program: Arc<Mutex<Program>>,
    graphs: Vec<Graph>,
    /// The least cost without any row, and the program's at the root.
    unaided: f64,
    bound: f64,
}

pub(super) fn search(
    problem: &Problem,
    context: &Context,
    incumbent: &dyn Incumbent<i64>,
) -> Result<(), Stopped> {
    let Some(mut solver) = Solver::new(problem, context, incumbent) else { return Ok(()) };
    if !solver.propagate()? {
        solver.conclude();
        return Ok(());
    }
    // Read before the other searches' bounds come in.
    let unaided = problem.network.objective.map_or(0, |it| it.least_cost(&solver.engine)) as f64;
    if !solver.restart()? {
        return Ok(());
    }
    let Some((program, graphs)) = relax(problem.network, &mut solver.engine) else {
        return Ok(());
    };
    let program = Arc::new(Mutex::new(program));
    let mut builder = Builder::extending(std::mem::take(&mut solver.engine));
    Relaxation::post(program.clone(), &mut builder);
    solver.engine = builder.finish().expect("nothing was required");
    solver.adviser = Some(Box::new(Brancher::new(program.clone())));
    Search { solver, program, graphs, unaided, bound: unaided }.search()
}

/// At a fixpoint of the root.
fn relax(network: &Network, engine: &mut Engine) -> Option<(Program, Vec<Graph>)> {
    let objective = network.objective;
    let Sum { terms, offset } = objective.map_or_else(Sum::default, |it| Sum::of(network, it));
    // Where the objective is a sum of others, it is the cost, and needs no column.
    let left_out = objective.map(|it| it.var).filter(|&var| terms.iter().all(|term| term.1 != var));
    let mut rows = Rows::new(network, engine, left_out);
    let mut cost = rows.sum(&terms);
    cost.constant = cost.constant.checked_add(offset)?;
    rows.link_indicators();
    if objective.is_some() {
        rows.keep_joined_to(&cost);
    }
    let entries: usize = rows.rows.iter().map(|row| row.entries.len()).sum();
    let graphs = std::mem::take(&mut rows.graphs);
    let program = (1..MOST_ENTRIES).contains(&entries).then(|| Program::new(rows, objective, cost));
    engine.charge(200 * entries);
    Some((program?, graphs))
}

impl Search<'_> {
    fn program(&self) -> MutexGuard<'_, Program> {
        self.program.lock().unwrap()
    }

    /// The best solution's cost.
    fn best(&self) -> f64 {
        self.solver.incumbent.ceiling() as f64 + 1.0
    }

    fn search(&mut self) -> Result<(), Stopped> {
        let (mut runs, mut gap_at_cuts, mut is_open) = (0, f64::MAX, self.optimise()?);
        let has_objective = self.solver.form.network.objective.is_some();
        while is_open && self.solver.restart()? {
            // Whether a cut pays depends on the gap.
            if has_objective && (self.best() - self.bound).max(1.0) < gap_at_cuts / 2.0 {
                is_open = self.cut()?;
                gap_at_cuts = self.best() - self.bound;
                continue;
            }
            self.report();
            let order = self.solver.default_order();
            let branching = Branching { by_activity: runs % 2 == 1, order, is_guided: true };
            match self.solver.run(branching, cutoff(Restart::Luby(50), runs / 2))? {
                Outcome::Limit => runs += 1,
                Outcome::Solution => {
                    self.solver.deliver()?;
                    is_open = has_objective;
                }
                Outcome::Refuted => {
                    self.solver.conclude();
                    break;
                }
            }
        }
        Ok(())
    }

    /// Its nodes are dear, and pay only where it closes most of the gap that propagation leaves.
    fn report(&self) {
        if self.solver.has_solution && self.best() > self.unaided {
            let closed = (self.bound - self.unaided) / (self.best() - self.unaided);
            self.solver.context.report(|facts| facts.gap_closed = closed.clamp(0.0, 1.0));
        }
    }

    /// Brings the program to its optimum at the root. Returns whether there is one, and more to search.
    fn optimise(&mut self) -> Result<bool, Stopped> {
        for _ in 0..MOST_ROOT_RUNS {
            if !self.solver.restart()? {
                break;
            }
            let mut program = self.program.lock().unwrap();
            let (outcome, status) = (program.filter(&mut self.solver.engine), program.status);
            self.bound = program.cost();
            drop(program);
            if outcome.is_err() {
                self.solver.conclude();
                break;
            } else if status == Status::Optimal && !self.solver.engine.has_changes() {
                return Ok(true);
            }
            self.report();
        }
        Ok(false)
    }

    /// Adds cuts at the root while they pay. Returns whether there is more to search.
    fn cut(&mut self) -> Result<bool, Stopped> {
        // The rows, and the bound, before the first rounding cut.
        let (mut unrounded, mut idle_rounds) = (None, 0);
        let gap = |this: &Self, bound: f64| (this.best() - bound).min(bound - this.unaided + 1.0);
        if !self.optimise()? {
            return Ok(false);
        }
        for _ in 0..MOST_ROUNDS {
            let (mut program, engine) = (self.program.lock().unwrap(), &mut self.solver.engine);
            let mut cuts: Vec<_> =
                self.graphs.iter().flat_map(|it| cuts::subtours(it, &program, engine)).collect();
            let before = self.bound;
            if cuts.is_empty() {
                unrounded.get_or_insert((program.rows.len(), before));
                cuts = cuts::rounding(&mut program, engine);
            }
            log::debug!("the linear relaxation costs {before:.2}, and gets {} cuts", cuts.len());
            if cuts.is_empty() {
                break;
            }
            let first = unrounded.map_or(usize::MAX, |it| it.0);
            program.retain_rows(|row, is_tight| row < first || is_tight);
            cuts.into_iter().for_each(|cut| program.add_row(cut));
            drop(program);
            if !self.optimise()? {
                return Ok(false);
            }
            let is_idle = unrounded.is_some() && self.bound - before < IDLE * gap(self, before);
            idle_rounds = if is_idle { idle_rounds + 1 } else { 0 };
            if idle_rounds == MOST_IDLE_ROUNDS {
                break;
            }
        }
        // Rounding cuts are long, and slow every pivot.
        if let Some((first, before)) = unrounded {
            let is_worth = self.bound - before > 0.1 * gap(self, before);
            self.program().retain_rows(|row, is_tight| row < first || is_tight && is_worth);
        }
        self.optimise()
    }
}
