//! Large-neighbourhood search (Shaw, 1998): keep most of a solution, and search the rest.
//!
//! Each way of picking the variables to free has its own size, which grows while its searches run
//! to the end and shrinks while they do not. The ways that find better solutions get more of the
//! work. Some searches accept a solution that is only as good, to move across plateaus.

use super::path::Path;
use super::round::{Course, Outcome, Shared, Signals, Values};
use super::worker::Worker;
use crate::model::Var;
use crate::network::Network;
use crate::network::engine::{Atom, Lists, Test};
use crate::stop::Stopped;

/// The kept variables are fixed in this many batches. A batch that fails is left free.
const BATCHES: usize = 24;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Shape {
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
enum Branching {
    Annotated,
    Weighted,
    /// Tasks keep their order instead of their times, and the search is on orderings.
    Ordered,
}

struct Way {
    shape: Shape,
    branching: Branching,
    /// The share of the variables to free.
    size: f64,
    /// The work that it has had, with that before each success discounted.
    work: f64,
}

pub(super) struct Neighbourhoods {
    ways: Vec<Way>,
    /// The decision variables, those to free first.
    vars: Vec<Var>,
    /// The failures allowed to one search.
    patience: f64,
    /// How far below the ceiling to aim. It doubles with each success.
    leap: i64,
    visited: Vec<bool>,
}

/// Which variables and constraints touch each other.
pub(super) struct Incidence {
    scopes: Lists<u32>,
    uses: Lists<u32>,
    is_decision: Vec<bool>,
}

impl Incidence {
    pub fn new(network: &Network, decisions: &[Var]) -> Self {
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

impl Neighbourhoods {
    fn new(shared: &Shared) -> Self {
        use Shape::*;
        let vars = shared.plan.decisions.clone();
        let has_wide = vars.iter().any(|var| shared.network.domains[var.index()].size() > 16);
        let mut ways = Vec::new();
        for shape in [Scattered, Runs, Connected, Alike, AlikeAndCapped] {
            for branching in [Branching::Annotated, Branching::Weighted, Branching::Ordered] {
                let possible = match branching {
                    Branching::Annotated => shared.plan.annotated.is_some(),
                    Branching::Weighted => true,
                    Branching::Ordered => {
                        shared.plan.orderings_first.is_some() && shape != AlikeAndCapped
                    }
                };
                if possible && (has_wide || shape != AlikeAndCapped) {
                    let size = (30.0 / vars.len() as f64).clamp(0.02, 0.3);
                    ways.push(Way { shape, branching, size, work: 0.0 });
                }
            }
        }
        Self {
            ways,
            vars,
            patience: 40.0,
            leap: 0,
            visited: vec![false; shared.network.domains.len()],
        }
    }

    /// Moves about `count` variables to the front, shuffles the others, and says how many it moved.
    fn pick(
        &mut self,
        shape: Shape,
        count: usize,
        worker: &mut Worker,
        (shared, incidence): (&Shared, &Incidence),
    ) -> usize {
        let Worker { rng, hints, engine, .. } = worker;
        let (vars, len) = (&mut self.vars, shared.plan.decisions.len());
        engine.charge(25 * len + self.visited.len() / 16);
        self.visited.fill(false);
        rng.shuffle(vars);
        match shape {
            Shape::Scattered => return count,
            Shape::Connected => {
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
            Shape::Runs | Shape::Alike | Shape::AlikeAndCapped => {
                let mut line = shared.plan.decisions.clone();
                if shape != Shape::Runs {
                    line.copy_from_slice(vars);
                    line.sort_by_key(|var| hints[var.index()]);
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
    fn kept_with_orders(&mut self, freed: usize, worker: &mut Worker, shared: &Shared) -> Vec<Var> {
        let orderings = &shared.plan.orderings;
        let is_free = &mut self.visited;
        is_free.fill(false);
        self.vars[..freed].iter().for_each(|var| is_free[var.index()] = true);
        let ends = || orderings.iter().flat_map(|it| it.ends);
        if !ends().any(|end| is_free[end.index()]) {
            // The tasks are not among the decision variables.
            let share = freed as f64 / self.vars.len() as f64;
            let seed = worker.rng.u64(..);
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
        worker.rng.shuffle(&mut kept);
        worker.engine.charge(20 * orderings.len());
        kept
    }

    /// Searches one neighbourhood of the worker's hints, which are a solution.
    fn search(
        &mut self,
        worker: &mut Worker,
        shared: &Shared,
        incidence: &Incidence,
    ) -> Result<(), Stopped> {
        let (before, ceiling) = (worker.spent, shared.findings.ceiling());
        let ways = 0..self.ways.len();
        let way =
            ways.min_by(|&a, &b| self.ways[a].work.total_cmp(&self.ways[b].work)).unwrap_or(0);
        let Way { shape, branching, size, .. } = self.ways[way];
        let count = ((size * self.vars.len() as f64) as usize + 2).min(self.vars.len());
        let freed = self.pick(shape, count, worker, (shared, incidence));
        let sideways = self.leap == 0 && worker.rng.u8(..3) == 0;
        let tolerance = if sideways { 1 } else { -self.leap };
        worker.engine.push_level();
        let mut exhausted = true;
        if worker.bound(shared, tolerance).is_ok() && worker.propagate(shared.context)? {
            let test = if shape == Shape::AlikeAndCapped { Test::AtMost } else { Test::Equal };
            let plan = shared.plan;
            let order = match branching {
                Branching::Annotated => plan.annotated.as_ref(),
                Branching::Weighted => None,
                Branching::Ordered => plan.orderings_first.as_ref(),
            };
            if branching == Branching::Ordered {
                keep(&self.kept_with_orders(freed, worker, shared), test, worker, shared)?;
            } else {
                keep(&self.vars[freed..], test, worker, shared)?;
            }
            let course = Course {
                order: order.unwrap_or(&plan.decisions_first),
                values: match worker.rng.u8(..4) {
                    0 | 1 if sideways && test == Test::Equal => Values::Random,
                    0 if !sideways => Values::Hinted,
                    _ => Values::Plain,
                },
                last_conflict: branching != Branching::Annotated,
                pause_at_solution: true,
                tolerance,
                failures: worker.spent.failures + self.patience as u64,
                work: u64::MAX,
            };
            worker.begin(Path::new());
            let outcome = worker.explore(shared, &course, &Signals::default(), 0)?;
            exhausted = outcome == Outcome::Exhausted;
        }
        let (way, solved) = (&mut self.ways[way], worker.spent.solutions > before.solutions);
        way.work += (worker.spent.work - before.work + 1000) as f64;
        if solved && shared.findings.ceiling() < ceiling {
            self.leap = self.leap.saturating_mul(2).saturating_add(1);
            self.patience = (self.patience * 0.9).max(40.0);
            way.work -= 2.0 * (worker.spent.work - before.work) as f64;
        } else if self.leap > 0 {
            self.leap /= 4;
        } else if !solved {
            way.size =
                if exhausted { (way.size * 1.1).min(0.95) } else { (way.size / 1.1).max(1e-4) };
            self.patience += 0.1;
        }
        Ok(())
    }
}

/// Holds the variables to their hints, as far as propagation allows.
fn keep(vars: &[Var], test: Test, worker: &mut Worker, shared: &Shared) -> Result<(), Stopped> {
    for batch in vars.chunks(vars.len().div_ceil(BATCHES).max(1)) {
        worker.engine.push_level();
        worker.engine.charge(50 + 10 * batch.len());
        for &var in batch {
            if let Some(value) = worker.hints[var.index()] {
                // A value that is already gone leaves the domain as it is.
                worker.engine.enforce(Atom { var, test, value }).ok();
            }
        }
        if !worker.propagate(shared.context)? {
            worker.selector.pop_level(&mut worker.engine);
        }
        shared.context.tick(&mut worker.counters)?;
    }
    Ok(())
}

/// Searches neighbourhoods of the best solution until the worker has done this much work.
pub(super) fn improve(
    worker: &mut Worker,
    shared: &Shared,
    incidence: &Incidence,
    work: u64,
) -> Result<(), Stopped> {
    let mut state =
        worker.neighbourhoods.take().unwrap_or_else(|| Box::new(Neighbourhoods::new(shared)));
    let mut search = || {
        while worker.spent.work < work && worker.prepare(shared)? {
            let outcome = state.search(worker, shared, incidence);
            worker.unwind();
            outcome?;
        }
        Ok(())
    };
    let outcome = search();
    worker.neighbourhoods = Some(state);
    outcome
}
