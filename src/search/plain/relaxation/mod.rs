//! Branch and bound on a linear relaxation, with clause learning.
//!
//! The constraints' linear `rows` make a `program` over the reals, whose optimum no solution beats.
//! It is one more propagator of a solver that learns. The search branches on a column whose value is
//! fractional: with `x = 2.4`, on `x <= 2`. It takes the column that has raised the cost most on both
//! sides so far (pseudo-costs: Bénichou et al., 1971), or in other runs the atoms of recent conflicts.

mod cuts;
mod program;
mod rows;
mod simplex;
mod sparse;
#[cfg(test)]
mod tests;

use std::sync::{Arc, Mutex};

use super::objective::Sum;
use super::restart::cutoff;
use super::solver::{Adviser, Branching, Outcome, Solver};
use super::{Problem, Role};
use crate::model::Restart;
use crate::network::Network;
use crate::network::engine::{Atom, Builder, Engine, Test};
use crate::search::{Context, Incumbent};
use crate::stop::Stopped;
use program::{Program, Relaxation};
use rows::{Form, Rows};
use simplex::Status;

/// A larger program would get through too few nodes to be of use.
const MOST_ENTRIES: usize = 3_000_000;
/// Cutting ends after this many rounds that have closed less than a fiftieth of the gap.
const MOST_IDLE_ROUNDS: u32 = 2;
/// The most runs of the propagator to reach one optimum at the root.
const MOST_ROOT_RUNS: u32 = 2000;

type Circuits = Vec<Vec<(usize, usize, Form)>>;

pub(super) fn search(
    problem: &Problem,
    role: &Role,
    context: &Context,
    incumbent: &dyn Incumbent<i64>,
) -> Result<(), Stopped> {
    let Some(mut solver) = Solver::new(problem, context, incumbent) else { return Ok(()) };
    let Some(objective) = problem.network.objective else { return Ok(()) };
    if !solver.propagate()? {
        solver.conclude();
        return Ok(());
    }
    // Read before the other searches' bounds come in.
    let unaided = objective.least_cost(&solver.engine) as f64;
    if !solver.restart()? {
        return Ok(());
    }
    let Some((mut program, circuits)) = relax(problem.network, &mut solver.engine) else {
        return Ok(());
    };
    if !solve_root(&mut solver, &mut program, &circuits, unaided)? {
        return Ok(());
    }
    let (columns, bound, program) =
        (program.columns.len(), program.cost(), Arc::new(Mutex::new(program)));
    let mut builder = Builder::extending(std::mem::take(&mut solver.engine));
    builder.add(Relaxation(program.clone()));
    solver.engine = builder.finish().expect("nothing was required");
    solver.adviser = Some(Box::new(Brancher {
        program,
        gains: vec![[Gain::default(); 2]; columns],
        overall: Gain::default(),
        last: None,
    }));
    let mut runs = 0;
    while solver.restart()? {
        // Its nodes are dear, and pay only where it closes most of the gap that propagation leaves.
        let open = (incumbent.ceiling() as f64 + 1.0 - bound)
            / (incumbent.ceiling() as f64 + 1.0 - unaided);
        role.judge(solver.has_solution.then(|| (0.02 / (open * open)).clamp(0.15, 3.0)));
        let branching = Branching {
            by_activity: runs % 2 == 1,
            order: solver.default_order(),
            is_guided: true,
        };
        match solver.run(branching, cutoff(Restart::Luby(50), runs / 2))? {
            Outcome::Limit => runs += 1,
            Outcome::Solution => _ = solver.deliver()?,
            Outcome::Refuted => {
                solver.conclude();
                break;
            }
        }
    }
    Ok(())
}

/// At a fixpoint of the root.
fn relax(network: &Network, engine: &mut Engine) -> Option<(Program, Circuits)> {
    let objective = network.objective?;
    let Sum { terms, offset } = Sum::of(network, objective);
    // Where the objective is a sum of others, it is the cost, and needs no column.
    let left_out = terms.iter().all(|term| term.1 != objective.var).then_some(objective.var);
    let mut rows = Rows::new(network, engine, left_out);
    let mut cost = rows.sum(&terms);
    cost.constant = cost.constant.checked_add(offset)?;
    rows.finish(&cost);
    let entries: usize = rows.rows.iter().map(|row| row.entries.len()).sum();
    let circuits = std::mem::take(&mut rows.circuits);
    let program = (1..MOST_ENTRIES).contains(&entries).then(|| Program::new(rows, objective, cost));
    engine.charge(200 * entries);
    Some((program?, circuits))
}

/// Brings the program to its optimum at the root. Returns whether there is one, and more to search.
fn optimise(solver: &mut Solver, program: &mut Program) -> Result<bool, Stopped> {
    for _ in 0..MOST_ROOT_RUNS {
        if program.filter(&mut solver.engine).is_err() {
            solver.conclude();
            break;
        } else if !solver.restart()? {
            break;
        } else if program.status == Status::Optimal {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Solves the program at the root, and adds cuts while they pay. Returns whether to search with it.
/// `unaided` is the least cost without any row.
fn solve_root(
    solver: &mut Solver,
    program: &mut Program,
    circuits: &Circuits,
    unaided: f64,
) -> Result<bool, Stopped> {
    let mut idle_rounds = 0;
    // The rows, and the cost, before the first rounding cut.
    let (mut unrounded, mut last_cost) = (None, f64::MIN);
    let gap = |cost: f64, solver: &Solver| {
        (solver.incumbent.ceiling() as f64 + 1.0 - cost).min(cost - unaided + 1.0)
    };
    loop {
        if !optimise(solver, program)? {
            return Ok(false);
        }
        let cost = program.cost();
        idle_rounds +=
            u32::from(cost - last_cost < 0.02 * gap(cost, solver) && unrounded.is_some());
        let engine = &mut solver.engine;
        let mut cuts: Vec<_> =
            circuits.iter().flat_map(|arcs| cuts::subtours(arcs, program, engine)).collect();
        if cuts.is_empty() && idle_rounds < MOST_IDLE_ROUNDS {
            unrounded.get_or_insert((program.rows.len(), cost));
            cuts = cuts::rounding(program, engine);
        }
        log::debug!("the linear relaxation costs {cost:.2}, and gets {} cuts", cuts.len());
        if cuts.is_empty() || idle_rounds >= MOST_IDLE_ROUNDS {
            break;
        }
        last_cost = cost;
        cuts.into_iter().for_each(|cut| program.add_row(cut));
    }
    // Rounding cuts are long, and slow every pivot.
    let (first_rounded, before) = unrounded.expect("the last round looked for rounding cuts");
    let is_worth = program.cost() - before > 0.1 * gap(before, solver);
    program.retain_rows(|row, is_tight| row < first_rounded || is_tight && is_worth);
    optimise(solver, program)
}

/// The mean rise of the cost for each unit that branching has moved a column.
#[derive(Clone, Copy, Default)]
struct Gain {
    total: f64,
    count: f64,
}

struct Brancher {
    program: Arc<Mutex<Program>>,
    /// By column: downwards, and upwards.
    gains: Vec<[Gain; 2]>,
    overall: Gain,
    last: Option<Branch>,
}

#[derive(Clone, Copy)]
struct Branch {
    column: usize,
    is_up: bool,
    distance: f64,
    /// The cost, the level and the number of conflicts before it.
    cost: f64,
    level: usize,
    conflicts: u64,
}

impl Adviser for Brancher {
    fn decide(
        &mut self,
        engine: &mut Engine,
        conflicts: u64,
        guide: &mut [Option<i64>],
        wants_atom: bool,
    ) -> Option<Atom> {
        let program = self.program.lock().unwrap();
        let (simplex, cost) = (&program.simplex, program.cost());
        let mean = (self.overall.total + 1e-6) / (self.overall.count + 1e-3);
        if let Some(last) =
            self.last.take().filter(|it| engine.level() > 0 || it.conflicts < conflicts)
        {
            let has_failed = last.conflicts < conflicts || engine.level() != last.level + 1;
            let rise =
                if has_failed { 3.0 * mean } else { (cost - last.cost).max(0.0) / last.distance };
            let own = &mut self.gains[last.column][usize::from(last.is_up)];
            for gain in
                [Some(own), (!has_failed).then_some(&mut self.overall)].into_iter().flatten()
            {
                (gain.total, gain.count) = (gain.total + rise, gain.count + 1.0);
            }
        }
        engine.charge(4 * program.columns.len() + 10 * simplex.basic_columns().len());
        for (at, column) in program.columns.iter().enumerate() {
            match (column.value, simplex.value(at)) {
                (None, value) => guide[column.var.index()] = Some(value.round() as i64),
                (Some(value), 0.5..) => guide[column.var.index()] = Some(value),
                _ => {}
            }
        }
        let scored = simplex.basic_columns().iter().filter(|_| wants_atom).filter_map(|&column| {
            let (value, (min, max)) =
                (simplex.value(column), program.columns[column].bounds(engine));
            let (below, fraction) = (value.floor() as i64, value - value.floor());
            let [down, up] =
                self.gains[column].map(|it| (it.total + 0.3 * mean) / (it.count + 0.3));
            // A total follows from its parts, so a narrow column is the better branch.
            let score =
                down * fraction * up * (1.0 - fraction) / max.abs_diff(min).min(1000) as f64;
            ((min..max).contains(&below) && (1e-4..1.0 - 1e-4).contains(&fraction))
                .then_some((score, column, below, fraction))
        });
        let (_, column, below, fraction) = scored.max_by(|a, b| a.0.total_cmp(&b.0))?;
        let (atom, level) = (program.columns[column].at_most(below), engine.level());
        let is_up = fraction > if atom.test == Test::Different { 0.1 } else { 0.4 };
        let distance = if is_up { 1.0 - fraction } else { fraction };
        self.last = Some(Branch { column, is_up, distance, cost, level, conflicts });
        Some(if is_up { !atom } else { atom })
    }
}
