//! Core-guided search (OLL: Andres et al., 2012; for integers, Gange et al., 2020), which raises
//! the lower bound of a sum until it meets a solution.
//!
//! It assumes that every term is at its least. If that fails, the solver names a *core*: some terms
//! that cannot all be. Say the cost is `2a + 3b + c` and the core is `{a, b}`. A new variable
//! `s = a + b` is then at least 1, the cost is `2s + b + c`, and its least value has risen by 2.
//!
//! Heavy terms are assumed before light ones, and the new variables are added only when the other
//! terms give no more cores (Berg and Järvisalo, 2017).

use rustc_hash::FxHashMap;

use super::Problem;
use super::objective::Sum;
use super::pace::Pace;
use super::restart::cutoff;
use super::solver::{Branching, Outcome, Solver};
use crate::model::{Comparison, Constraint, Guard, IntSet, Objective, Restart, Var};
use crate::network::engine::{Atom, Store};
use crate::search::{Context, Incumbent};
use crate::stop::Stopped;

/// In a core of up to this many terms, each is tried for whether the rest fail without it.
const MOST_TO_SHRINK: usize = 48;
/// No new variable may have a value beyond this, so that no cost overflows.
const LARGEST: i128 = 1 << 56;

/// A positive weight times a variable or, if `sign` is -1, its negation.
#[derive(Clone, Copy)]
struct Term {
    weight: i64,
    sign: i64,
    var: Var,
}

impl Term {
    /// Of the variable with its sign.
    fn bounds(self, store: &Store) -> (i64, i64) {
        let (min, max) = store.bounds(self.var);
        if self.sign > 0 { (min, max) } else { (-max, -min) }
    }

    fn at_most(self, most: i64) -> Atom {
        if self.sign > 0 { Atom::at_most(self.var, most) } else { Atom::at_least(self.var, -most) }
    }
}

/// A core's terms, whose sum has yet to get its variable.
struct Waiting {
    weight: i64,
    terms: Vec<(i64, Var)>,
    least: i64,
    most: i64,
}

/// The cost is at least `offset`, plus the terms, plus the weighted sums that are waiting.
struct Cores<'a> {
    solver: Solver<'a>,
    objective: Objective,
    offset: i128,
    terms: Vec<Term>,
    places: FxHashMap<Var, usize>,
    waiting: Vec<Waiting>,
    /// Lighter terms are not assumed.
    lightest: i64,
}

pub(super) fn search(
    problem: &Problem,
    context: &Context,
    incumbent: &dyn Incumbent<i64>,
) -> Result<(), Stopped> {
    let Some(objective) = problem.network.objective else { return Ok(()) };
    let Sum { terms, offset } = Sum::of(problem.network, objective);
    if terms.len() < 2 {
        return Ok(());
    }
    let Some(solver) = Solver::new(problem, context, incumbent) else { return Ok(()) };
    let term =
        |&(weight, var): &(i64, Var)| Term { weight: weight.abs(), sign: weight.signum(), var };
    let places = terms.iter().enumerate().map(|(at, term)| (term.1, at)).collect();
    let terms = terms.iter().map(term).collect();
    let mut cores =
        Cores { solver, objective, offset, terms, places, waiting: Vec::new(), lightest: i64::MAX };
    cores.admit_lighter();
    cores.search()
}

impl Cores<'_> {
    fn search(&mut self) -> Result<(), Stopped> {
        let branching =
            Branching { by_activity: true, order: self.solver.default_order(), is_guided: true };
        let (mut runs, mut pace) = (0, Pace::default());
        while self.solver.restart()? && self.harden()? {
            if self.solver.has_solution {
                let (bound, best) =
                    (self.bound() as f64, self.solver.incumbent.ceiling() as f64 + 1.0);
                let remaining = pace.remaining(self.solver.work, bound, best);
                self.solver.context.report(|facts| facts.work_left = remaining);
            }
            let engine = &mut self.solver.engine;
            engine.charge(20 * self.terms.len());
            let assumed = self.terms.iter().filter(|term| term.weight >= self.lightest);
            let assumed: Vec<_> = assumed.map(|term| term.at_most(term.bounds(engine).0)).collect();
            let outcome = match self.solver.assume(assumed)? {
                true => self.solver.run(branching, cutoff(Restart::Luby(100), runs))?,
                false => Outcome::Refuted,
            };
            let is_open = match outcome {
                Outcome::Refuted => {
                    runs = 0;
                    let core = self.shrunk_core()?;
                    self.relax(&core)?
                }
                Outcome::Limit if runs < 6 || self.waiting.is_empty() => {
                    runs += 1;
                    true
                }
                Outcome::Limit => self.add_sums()?,
                Outcome::Solution => {
                    self.solver.deliver()?;
                    if self.waiting.is_empty() {
                        self.admit_lighter();
                    }
                    self.add_sums()?
                }
            };
            if !is_open {
                self.solver.conclude();
                break;
            }
        }
        Ok(())
    }

    /// Lets in the next terms by weight, down to half of the heaviest of them.
    fn admit_lighter(&mut self) {
        let left_out = self
            .terms
            .iter()
            .filter(|it| it.weight < self.lightest && !self.solver.engine.is_fixed(it.var));
        self.lightest = left_out.map(|term| term.weight).max().unwrap_or(0) / 2 + 1;
    }

    /// At the root: the least cost.
    fn bound(&self) -> i128 {
        let terms = self.terms.iter().map(|term| (term.weight, term.bounds(&self.solver.engine).0));
        let parts = terms.chain(self.waiting.iter().map(|sum| (sum.weight, sum.least)));
        self.offset
            + parts.map(|(weight, least)| i128::from(weight) * i128::from(least)).sum::<i128>()
    }

    /// At the root: enforces the lower bound, and keeps each term from passing the ceiling alone. If
    /// that leaves no solution, tells the incumbent and returns false.
    fn harden(&mut self) -> Result<bool, Stopped> {
        let (ceiling, bound, engine) =
            (self.solver.incumbent.ceiling(), self.bound(), &mut self.solver.engine);
        let gap = i128::from(ceiling) - bound;
        let is_open = gap >= 0
            && engine
                .enforce(!self.objective.cost_at_most((bound - 1).max(i64::MIN.into()) as i64))
                .is_ok()
            && self.terms.iter().all(|term| {
                let (least, most) = term.bounds(engine);
                i128::from(term.weight) * i128::from(most - least) <= gap
                    || engine
                        .enforce(term.at_most(least + (gap / i128::from(term.weight)) as i64))
                        .is_ok()
            });
        if !is_open {
            self.solver.conclude();
        }
        Ok(is_open && self.solver.restart()?)
    }

    /// After the assumptions were refuted: a core, less the atoms that propagation can do without.
    fn shrunk_core(&mut self) -> Result<Vec<Atom>, Stopped> {
        let (mut core, mut needed) = (self.solver.engine.core(), Vec::new());
        self.solver.backtrack_to(0);
        while core.len() + needed.len() > 1
            && core.len() <= MOST_TO_SHRINK
            && let Some(left_out) = core.pop()
        {
            if self.solver.assume(core.iter().chain(&needed).copied())? {
                needed.push(left_out);
            } else {
                let smaller = self.solver.engine.core();
                core.retain(|atom| smaller.iter().any(|it| it.var == atom.var));
            }
            self.solver.backtrack_to(0);
        }
        core.append(&mut needed);
        Ok(core)
    }

    /// At the root: moves the core's common weight to a sum. Returns whether a solution may be left.
    fn relax(&mut self, core: &[Atom]) -> Result<bool, Stopped> {
        let engine = &mut self.solver.engine;
        let clause: Vec<Atom> = core.iter().map(|&atom| !atom).collect();
        if core.len() > 1 {
            let places = || core.iter().map(|atom| self.places[&atom.var]);
            let weight = places().map(|at| self.terms[at].weight).min().expect("a term");
            let (mut least, mut most, mut step, mut terms) = (0, 0, i128::MAX, Vec::new());
            for (at, atom) in places().zip(core) {
                let term = &mut self.terms[at];
                let (min, max) = term.bounds(engine);
                // The least value with which the term breaks its assumption.
                let next = match term.sign {
                    1 => engine.next_value(term.var, atom.value).unwrap_or(max),
                    _ => -atom.value,
                };
                (least, most) = (least + i128::from(min), most + i128::from(max));
                step = step.min(i128::from(next - min));
                term.weight -= weight;
                terms.push((term.sign, term.var));
            }
            if least < -LARGEST || most > LARGEST {
                return Err(Stopped);
            }
            self.waiting.push(Waiting {
                weight,
                terms,
                least: (least + step) as i64,
                most: most as i64,
            });
        }
        Ok(engine.add_clause(&clause).is_ok())
    }

    /// Gives each waiting sum its variable. Returns whether a solution may be left.
    fn add_sums(&mut self) -> Result<bool, Stopped> {
        if self.waiting.is_empty() {
            return Ok(true);
        } else if !self.solver.restart()? {
            return Ok(false);
        }
        let (mut domains, mut constraints) = (Vec::new(), Vec::new());
        for Waiting { weight, mut terms, least, most } in self.waiting.drain(..) {
            let var = Var::new(self.solver.engine.variables() + domains.len());
            domains.push(IntSet::range(least, most.max(least)));
            terms.push((-1, var));
            constraints.push(Constraint::Linear {
                terms,
                comparison: Comparison::Le,
                rhs: 0,
                guard: Guard::Always,
            });
            self.places.insert(var, self.terms.len());
            self.terms.push(Term { weight, sign: 1, var });
        }
        Ok(self.solver.engine.extend(&domains, constraints).is_ok())
    }
}
