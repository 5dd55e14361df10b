//! Conflict-driven search of the whole problem, with restarts.
//!
//! Its runs share their clauses. Most branch on the atoms of recent conflicts, and some as the
//! annotation says. Two kinds of run assume something first. While better solutions come one after
//! another, a run assumes a cost that is 1, 3, 7, ... below the best. And integers that have no
//! bounds are assumed to lie near zero, in a range that grows whenever it is refuted.
//!
//! Now and then it *shaves* the cost: it bisects for the least one that propagation does not refute.

use super::restart::cutoff;
use super::selector::FAR;
use super::solver::{Branching, Outcome, Solver};
use super::{Annotation, Problem};
use crate::model::{Objective, Restart, Var};
use crate::network::engine::Atom;
use crate::search::{Context, Incumbent};
use crate::stop::Stopped;

/// How one copy of the search differs from the others.
#[derive(Clone, Copy)]
struct Strategy {
    /// The conflicts of its shortest runs.
    restart: u64,
    /// Of every eight runs, how many do not try the best solution's values first.
    unguided: u64,
    /// Whether some of its runs branch as annotated.
    is_annotated: bool,
}

/// For the first copy, the second, and so on.
const STRATEGIES: [Strategy; 4] = [
    Strategy { restart: 100, unguided: 1, is_annotated: true },
    Strategy { restart: 30, unguided: 6, is_annotated: false },
    Strategy { restart: 400, unguided: 0, is_annotated: false },
    Strategy { restart: 200, unguided: 8, is_annotated: true },
];

/// The annotation's work for each unit of the other runs', until there is a solution and after.
const ANNOTATED_SHARES: [f64; 2] = [0.4, 0.1];

/// The runs of one kind so far.
#[derive(Clone, Copy, Default)]
struct Runs {
    /// How many reached their limit of conflicts.
    count: u64,
    /// Their work, with that of each which found no solution divided by its share.
    clock: f64,
}

struct Search<'a> {
    solver: Solver<'a>,
    strategy: Strategy,
    annotated: Runs,
    active: Runs,
    /// How far below the ceiling to aim.
    leap: i64,
    /// The variables that have a far bound, and how near to zero they are assumed to be.
    unbounded: Vec<Var>,
    radius: i64,
    /// Its work when it last shaved the cost.
    shaved_at: u64,
}

pub(super) fn search(
    problem: &Problem,
    copy: usize,
    context: &Context,
    incumbent: &dyn Incumbent<i64>,
) -> Result<(), Stopped> {
    let Some(mut solver) = Solver::new(problem, context, incumbent) else { return Ok(()) };
    // Finding one solution takes luck. The first copy keeps its own, so that threads can only help.
    solver.imports = copy > 0 || problem.network.objective.is_some();
    let network = &solver.form.network;
    let is_objective = |var: &Var| network.objective.is_some_and(|it| it.var == *var);
    let unbounded = (0..network.free).map(Var::new).filter(|var| !is_objective(var)).collect();
    let (annotated, active) = Default::default();
    let mut search = Search {
        solver,
        strategy: STRATEGIES[copy % STRATEGIES.len()],
        annotated,
        active,
        leap: 0,
        unbounded,
        radius: 4,
        shaved_at: 0,
    };
    while search.solver.restart()? {
        if !search.run()? {
            search.solver.conclude();
            break;
        }
    }
    Ok(())
}

impl Search<'_> {
    /// At the root: raises the least cost past what propagation refutes. Returns whether it has, or
    /// `None` if no solution is left.
    fn shave(&mut self, objective: Objective) -> Result<Option<bool>, Stopped> {
        let (first, solver) = (objective.least_cost(&self.solver.engine), &mut self.solver);
        // The steps grow until one passes, and then halve what is left.
        let (mut step, mut passed) = (0, None::<i64>);
        loop {
            let least = objective.least_cost(&solver.engine);
            let aim = match passed {
                Some(passed) if passed <= least => return Ok(Some(least > first)),
                Some(passed) => least.saturating_add((passed.abs_diff(least) / 2) as i64),
                None => least.saturating_add(step),
            };
            let is_consistent = solver.assume([objective.cost_at_most(aim)])?;
            solver.backtrack_to(0);
            if is_consistent {
                passed = Some(aim);
            } else if solver.engine.enforce(!objective.cost_at_most(aim)).is_err()
                || !solver.propagate()?
            {
                return Ok(None);
            }
            step = step.saturating_mul(8).saturating_add(7);
        }
    }

    /// One run from the root. Returns whether there is more to look for.
    fn run(&mut self) -> Result<bool, Stopped> {
        let (network, settings) = (&self.solver.form.network, self.solver.problem.settings);
        let (is_fixed, mut is_shaved) = (settings.annotation == Annotation::Fixed, false);
        if let Some(objective) = network.objective
            && !is_fixed
            && self.solver.has_solution
            && self.solver.work > 4 * self.shaved_at
        {
            let Some(has_risen) = self.shave(objective)? else { return Ok(false) };
            (is_shaved, self.shaved_at) = (has_risen, self.solver.work);
        }
        let solver = &mut self.solver;
        let has_annotation = solver.orders.annotated.is_some() && self.strategy.is_annotated;
        let is_annotated = is_fixed || has_annotation && self.annotated.clock <= self.active.clock;
        let (runs, share) = match is_annotated {
            true => (&mut self.annotated, ANNOTATED_SHARES[usize::from(solver.has_solution)]),
            false => (&mut self.active, 1.0),
        };
        let restart = match network.strategy.restart {
            asked if is_fixed => asked.unwrap_or(Restart::Never),
            Some(asked) if is_annotated && asked != Restart::Never => asked,
            _ => Restart::Luby(if cfg!(test) { 2 } else { self.strategy.restart }),
        };
        // The annotation chooses its own values, but for a warm start.
        let is_guided = if is_annotated {
            !solver.has_solution
        } else {
            (runs.count + 5) % 8 >= self.strategy.unguided
        };
        let branching =
            Branching { by_activity: !is_annotated, order: solver.default_order(), is_guided };

        let is_probing = is_shaved || self.leap > 0 && !is_fixed;
        let probe = network.objective.filter(|_| is_probing).map(|objective| {
            let (least, ceiling) =
                (objective.least_cost(&solver.engine), solver.incumbent.ceiling());
            let leap = self.leap.min((ceiling.abs_diff(least) / 2) as i64);
            objective.cost_at_most(if is_shaved { least } else { ceiling.saturating_sub(leap) })
        });
        self.unbounded.retain(|&var| solver.engine.min(var) < -FAR || solver.engine.max(var) > FAR);
        let is_near = !is_fixed
            && probe.is_none()
            && !self.unbounded.is_empty()
            && self.radius < FAR
            && runs.count % 4 != 3;
        let near =
            |&var: &Var| [Atom::at_least(var, -self.radius), Atom::at_most(var, self.radius)];
        let assumed =
            probe.into_iter().chain(self.unbounded.iter().filter(|_| is_near).flat_map(near));
        let before = solver.work;
        let outcome = match (probe.is_some() || is_near) && !solver.assume(assumed)? {
            true => Outcome::Refuted,
            false => solver.run(branching, cutoff(restart, runs.count))?,
        };
        runs.clock +=
            (solver.work - before) as f64 / if outcome == Outcome::Solution { 1.0 } else { share };
        match outcome {
            Outcome::Limit => (runs.count, self.leap) = (runs.count + 1, self.leap / 8),
            Outcome::Refuted if is_near => self.radius *= 4,
            Outcome::Refuted => {
                solver.backtrack_to(0);
                self.leap /= 4;
                return Ok(probe.is_some_and(|probe| solver.engine.enforce(!probe).is_ok()));
            }
            Outcome::Solution => {
                solver.deliver()?;
                self.leap = self.leap.saturating_mul(2).saturating_add(1);
                return Ok(network.objective.is_some() || settings.all && exclude(solver));
            }
        }
        Ok(true)
    }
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
