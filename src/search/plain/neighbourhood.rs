//! Large-neighbourhood search (Shaw, 1998): keep most of a solution, and search the rest.
//!
//! What is kept is assumed, so the clauses learned in one neighbourhood serve in the next. For a
//! schedule, one step might free the tasks that start between 40 and 60, keep the others in their
//! order, and allow 40 conflicts to find a better one.
//!
//! Each way of picking the variables to free has its own size, which grows while its searches run
//! to the end and shrinks while they do not. The ways that find better solutions get more of the
//! work. Some searches accept a solution that is only as good, to move across plateaus.

use super::Problem;
use super::solver::{Branching, Outcome, Solver};
use crate::model::{Objective, Var};
use crate::network::Network;
use crate::network::engine::{Atom, Lists, Test};
use crate::search::{Context, Incumbent};
use crate::stop::Stopped;

/// The kept variables are fixed in this many batches. A batch that fails is left free.
const BATCHES: usize = 24;
/// The conflicts allowed to one search, which slowly grow while none finds a better solution.
const LEAST_CONFLICTS: f64 = 40.0;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Selection {
    Scattered,
    /// Runs of variables that stand together in the model's arrays.
    Runs,
    /// Variables that are near each other in the constraint graph.
    Connected,
    /// Variables with values near each other: a window of time, or a few bins.
    Alike,
    /// The same, but the others are only kept from rising, so that a schedule can close up.
    AlikeAndCapped,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Style {
    Annotated,
    Active,
    /// Tasks keep their order instead of their times.
    Ordered,
}

struct Way {
    selection: Selection,
    style: Style,
    /// The share of the variables to free.
    size: f64,
    /// The work that it has had, with that before each success discounted.
    work: f64,
}

struct Neighbourhoods<'a> {
    solver: Solver<'a>,
    objective: Objective,
    incidence: Incidence,
    ways: Vec<Way>,
    /// The decision variables, those to free first.
    vars: Vec<Var>,
    /// The conflicts allowed to one search.
    conflict_limit: f64,
    /// How far below the ceiling to aim. It doubles with each success.
    leap: i64,
    visited: Vec<bool>,
}

/// Which variables and constraints touch each other.
struct Incidence {
    scopes: Lists<u32>,
    uses: Lists<u32>,
    is_decision: Vec<bool>,
}

impl Incidence {
    fn new(network: &Network, decisions: &[Var]) -> Self {
        let (mut scopes, mut uses) = (Lists::default(), Vec::new());
        for (scope, at) in network.scopes().zip(0..) {
            uses.extend(scope.iter().map(|&var| (var as usize, at)));
            scopes.push(scope);
        }
        let mut is_decision = vec![false; network.free];
        decisions.iter().for_each(|var| is_decision[var.index()] = true);
        Self { scopes, uses: Lists::group(network.free, uses.into_iter()), is_decision }
    }
}

pub(super) fn search(
    problem: &Problem,
    context: &Context,
    incumbent: &dyn Incumbent<i64>,
) -> Result<(), Stopped> {
    let Some(objective) = problem.network.objective else { return Ok(()) };
    let Some(mut solver) = Solver::new(problem, context, incumbent) else { return Ok(()) };
    // The others' clauses may rule out the ties.
    (solver.keeps_ties, solver.imports) = (true, false);
    let mut neighbourhoods = Neighbourhoods::new(solver, objective);
    while !neighbourhoods.vars.is_empty() && neighbourhoods.solver.restart()? {
        neighbourhoods.search_one()?;
    }
    Ok(())
}

impl<'a> Neighbourhoods<'a> {
    fn new(solver: Solver<'a>, objective: Objective) -> Self {
        use Selection::*;
        let (network, vars) = (&solver.form.network, solver.orders.decisions.clone());
        let has_wide = vars.iter().any(|var| network.domains[var.index()].size() > 16);
        let mut ways = Vec::new();
        for selection in [Scattered, Runs, Connected, Alike, AlikeAndCapped] {
            for style in [Style::Annotated, Style::Active, Style::Ordered] {
                let possible = match style {
                    Style::Annotated => solver.orders.annotated.is_some(),
                    Style::Active => true,
                    Style::Ordered => {
                        !solver.form.orderings.is_empty() && selection != AlikeAndCapped
                    }
                };
                if possible && (has_wide || selection != AlikeAndCapped) {
                    let size = (30.0 / vars.len() as f64).clamp(0.02, 0.3);
                    ways.push(Way { selection, style, size, work: 0.0 });
                }
            }
        }
        let (incidence, visited) =
            (Incidence::new(network, &vars), vec![false; network.domains.len()]);
        Self {
            solver,
            objective,
            incidence,
            ways,
            vars,
            conflict_limit: LEAST_CONFLICTS,
            leap: 0,
            visited,
        }
    }

    /// Moves about `count` variables to the front, shuffles the others, and says how many it moved.
    fn pick(&mut self, selection: Selection, count: usize) -> usize {
        let Solver { rng, guide, engine, orders, .. } = &mut self.solver;
        let (vars, len, incidence) = (&mut self.vars, orders.decisions.len(), &self.incidence);
        engine.charge(25 * len + self.visited.len() / 16);
        self.visited.fill(false);
        rng.shuffle(vars);
        match selection {
            Selection::Scattered => return count,
            Selection::Connected => {
                let mut reached = vec![vars[0].0];
                let (mut found, mut steps) = (0, 0);
                while found < count && steps < 200 * count {
                    steps += 1;
                    // Of two constraints, the smaller says more about what belongs together.
                    let uses = incidence.uses.get(reached[rng.usize(..reached.len())] as usize);
                    let mut scope =
                        || rng.choice(uses).map(|&at| incidence.scopes.get(at as usize));
                    let scope = std::cmp::min_by_key(scope(), scope(), |it| it.map(<[_]>::len));
                    let next = match scope {
                        Some(scope) if steps % 256 != 0 => scope[rng.usize(..scope.len())],
                        _ => vars[rng.usize(..len)].0,
                    };
                    if !std::mem::replace(&mut self.visited[next as usize], true) {
                        found += usize::from(incidence.is_decision[next as usize]);
                        reached.push(next);
                    }
                }
                engine.charge(30 * steps);
            }
            Selection::Runs | Selection::Alike | Selection::AlikeAndCapped => {
                let mut line = orders.decisions.clone();
                if selection != Selection::Runs {
                    line.copy_from_slice(vars);
                    line.sort_by_key(|var| guide[var.index()]);
                    engine.charge(40 * len);
                }
                let runs = rng.usize(1..=3).min(count);
                for _ in 0..runs {
                    let start = rng.usize(..len);
                    (0..count / runs)
                        .for_each(|at| self.visited[line[(start + at) % len].index()] = true);
                }
            }
        }
        let mut freed = 0;
        for at in 0..len {
            if self.visited[vars[at].index()] {
                vars.swap(freed, at);
                freed += 1;
            }
        }
        freed
    }

    /// The orderings between tasks that are not freed, and the kept variables that are not tasks.
    fn kept_with_orders(&mut self, freed: usize) -> Vec<Var> {
        let orderings = &self.solver.form.orderings;
        let is_free = &mut self.visited;
        is_free.fill(false);
        self.vars[..freed].iter().for_each(|var| is_free[var.index()] = true);
        let ends = || orderings.iter().flat_map(|it| it.ends);
        if !ends().any(|end| is_free[end.index()]) {
            // The tasks are not among the decision variables.
            let share = freed as f64 / self.vars.len() as f64;
            let seed = self.solver.rng.u64(..);
            ends().for_each(|end| {
                is_free[end.index()] =
                    fastrand::Rng::with_seed(seed ^ u64::from(end.0)).f64() < share
            });
        }
        let kept = orderings.iter().filter(|it| !it.ends.iter().any(|end| is_free[end.index()]));
        let mut kept: Vec<_> = kept.map(|it| it.var).collect();
        orderings
            .iter()
            .flat_map(|it| [it.var, it.ends[0], it.ends[1]])
            .for_each(|var| is_free[var.index()] = true);
        kept.extend(self.vars[freed..].iter().filter(|var| !is_free[var.index()]));
        self.solver.rng.shuffle(&mut kept);
        self.solver.engine.charge(20 * orderings.len());
        kept
    }

    /// Searches one neighbourhood of the solver's guide.
    fn search_one(&mut self) -> Result<(), Stopped> {
        let (before, ceiling) = (self.solver.work, self.solver.incumbent.ceiling());
        let least_worked = |a: &usize, b: &usize| self.ways[*a].work.total_cmp(&self.ways[*b].work);
        let way = (0..self.ways.len()).min_by(least_worked).expect("a way");
        let Way { selection, style, size, .. } = self.ways[way];
        let count = ((size * self.vars.len() as f64) as usize + 2).min(self.vars.len());
        let freed = self.pick(selection, count);
        let is_sideways = self.leap == 0 && self.solver.rng.u8(..3) == 0;
        let target = self.objective.cost_at_most(ceiling.saturating_add(if is_sideways {
            1
        } else {
            -self.leap
        }));
        let mut outcome = Outcome::Refuted;
        if !self.solver.engine.holds(!target) && self.solver.assume([target])? {
            let kept = match style {
                Style::Ordered => self.kept_with_orders(freed),
                _ => self.vars[freed..].to_vec(),
            };
            self.keep(
                &kept,
                if selection == Selection::AlikeAndCapped { Test::AtMost } else { Test::Equal },
            )?;
            let solver = &mut self.solver;
            let branching = Branching {
                by_activity: style != Style::Annotated,
                order: if style == Style::Active {
                    &solver.orders.decisions_first
                } else {
                    solver.default_order()
                },
                is_guided: !is_sideways && solver.rng.u8(..4) == 0,
            };
            outcome = solver.run(branching, self.conflict_limit as u64)?;
        } else if self.leap == 0 {
            // Nothing was kept, so that is a proof.
            self.solver.conclude();
            return Err(Stopped);
        }
        let is_better = outcome == Outcome::Solution && self.solver.deliver()? <= ceiling;
        let (way, work) = (&mut self.ways[way], (self.solver.work - before) as f64);
        way.work += work + 1000.0;
        if is_better {
            self.leap = self.leap.saturating_mul(2).saturating_add(1);
            self.conflict_limit = (self.conflict_limit * 0.9).max(LEAST_CONFLICTS);
            way.work -= 2.0 * work;
        } else if self.leap > 0 {
            self.leap /= 4;
        } else if outcome != Outcome::Solution {
            let factor = if outcome == Outcome::Refuted { 1.1 } else { 1.0 / 1.1 };
            way.size = (way.size * factor).clamp(1e-4, 0.95);
            self.conflict_limit += 0.1;
        }
        Ok(())
    }

    /// Holds the variables to the guide, as far as propagation allows.
    fn keep(&mut self, vars: &[Var], test: Test) -> Result<(), Stopped> {
        let (solver, mut atoms) = (&mut self.solver, Vec::new());
        for batch in vars.chunks(vars.len().div_ceil(BATCHES).max(1)) {
            atoms.extend(
                batch
                    .iter()
                    .filter_map(|&var| Some(Atom { var, test, value: solver.guide[var.index()]? })),
            );
            if !solver.assume(atoms.drain(..))? {
                solver.backtrack_to(solver.engine.level() - 1);
            }
        }
        Ok(())
    }
}
