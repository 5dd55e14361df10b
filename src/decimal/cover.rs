//! Shows that conditional equations leave no case out.
//!
//! `if c then r = 1.5 else r = p endif` arrives as `b1 <-> r = 1.5`, `b2 <-> r = p`, `c -> b1` and
//! `c \/ b2`. It defines `r` because `b1` and `b2` cannot both be false. A short backtracking search
//! over the small constraints near them finds that out. `regions` makes small constraints of the
//! comparisons on floats and on wide integers.

use std::borrow::Cow;

use rustc_hash::{FxHashMap, FxHashSet};

use super::regions::regions;
use crate::model::float::Floats;
use crate::model::{Constraint, IntSet, Literal, Model, Var, satisfies};

/// How many constraints away from the conditions the search looks.
const REACH: usize = 4;
/// The most values of a variable, and variables of a constraint, that it takes in.
const SMALL: usize = 256;
const MAX_VARIABLES: usize = 1024;
const MAX_STEPS: usize = 200_000;

pub(super) struct Neighbourhoods<'a> {
    /// For the model's variables, and then those for regions.
    domains: Vec<Cow<'a, IntSet>>,
    constraints: Vec<Cow<'a, Constraint>>,
    /// For each variable, its constraints.
    around: Vec<Vec<usize>>,
    values: Vec<i64>,
}

/// The variables and constraints that have been taken in. Variables go by their place here.
#[derive(Default)]
struct Problem {
    places: FxHashMap<Var, usize>,
    vars: Vec<Var>,
    domains: Vec<Vec<i64>>,
    /// For each variable, the checks that it is in.
    watches: Vec<Vec<usize>>,
    /// A constraint's number, and its variables.
    checks: Vec<(usize, Vec<usize>)>,
    /// The domains to put back.
    trail: Vec<(usize, Vec<i64>)>,
    steps: usize,
}

impl<'a> Neighbourhoods<'a> {
    pub fn new(model: &'a Model, floats: &Floats) -> Self {
        let mut domains: Vec<_> =
            model.variables.iter().map(|it| Cow::Borrowed(&it.domain)).collect();
        let mut constraints: Vec<_> = model.constraints.iter().map(Cow::Borrowed).collect();
        let is_small = |domain: &IntSet| domain.size() <= SMALL as u64;
        for (domain, tests) in
            regions(model, floats, |var| is_small(&model.variables[var.index()].domain))
        {
            let var = Var::new(domains.len());
            domains.push(Cow::Owned(domain));
            let member = |(guard, set)| Cow::Owned(Constraint::Member { var, set, guard });
            constraints.extend(tests.into_iter().map(member));
        }
        let mut around = vec![Vec::new(); domains.len()];
        for (at, constraint) in constraints.iter().enumerate() {
            let scope = constraint.scope();
            if scope.len() <= SMALL && scope.iter().all(|var| is_small(&domains[var.index()])) {
                scope.iter().for_each(|var| around[var.index()].push(at));
            }
        }
        Self { values: vec![0; domains.len()], domains, constraints, around }
    }

    /// Takes the literal to be true in every solution.
    pub fn assume(&mut self, Literal { var, positive }: Literal) {
        let value = IntSet::range(positive.into(), positive.into());
        self.domains[var.index()] = Cow::Owned(self.domains[var.index()].intersection(&value));
    }

    /// Whether every solution makes one of the literals true. `false` proves nothing.
    pub fn forces_one(&mut self, literals: impl Iterator<Item = Literal>) -> bool {
        let mut problem = Problem::default();
        for Literal { var, positive } in literals {
            let place = self.take_in(var, &mut problem);
            problem.domains[place].retain(|&value| (value != 0) != positive);
        }
        let (mut seen, mut from) = (FxHashSet::default(), 0);
        for _ in 0..REACH {
            for place in std::mem::replace(&mut from, problem.vars.len())..problem.vars.len() {
                // A constant joins constraints that have nothing to do with each other.
                let var = problem.vars[place].index();
                let is_constant = self.domains[var].fixed().is_some();
                for &at in self.around[var].iter().take(if is_constant { 0 } else { SMALL }) {
                    if problem.vars.len() < MAX_VARIABLES && seen.insert(at) {
                        let scope = self.constraints[at].scope().into_iter();
                        let scope: Vec<_> =
                            scope.map(|it| self.take_in(it, &mut problem)).collect();
                        scope.iter().for_each(|&it| problem.watches[it].push(problem.checks.len()));
                        problem.checks.push((at, scope));
                    }
                }
            }
            problem.steps = MAX_STEPS;
            let all = (0..problem.checks.len()).collect();
            if problem.domains.iter().any(Vec::is_empty)
                || (problem.vars.len() <= 2 * MAX_VARIABLES && !self.may_extend(&mut problem, all))
            {
                return true;
            }
        }
        false
    }

    fn take_in(&self, var: Var, problem: &mut Problem) -> usize {
        *problem.places.entry(var).or_insert_with(|| {
            problem.vars.push(var);
            problem.domains.push(self.domains[var.index()].values().collect());
            problem.watches.push(Vec::new());
            problem.vars.len() - 1
        })
    }

    /// Whether the variables can be assigned, or the steps ran out. The checks in `queue` are due.
    fn may_extend(&mut self, problem: &mut Problem, queue: Vec<usize>) -> bool {
        let mark = problem.trail.len();
        let may = self.filter(problem, queue) && self.branch(problem);
        for (place, domain) in problem.trail.drain(mark..).rev() {
            problem.domains[place] = domain;
        }
        may
    }

    /// What the conditions test is in the most constraints, and decides them all, so it goes first.
    fn branch(&mut self, problem: &mut Problem) -> bool {
        problem.steps = problem.steps.saturating_sub(1 + problem.vars.len() / 8);
        let open = (0..problem.vars.len()).rev().filter(|&it| problem.domains[it].len() > 1);
        let Some(place) = open.max_by_key(|&it| problem.watches[it].len()) else { return true };
        let domain = std::mem::take(&mut problem.domains[place]);
        let may = domain.iter().any(|&value| {
            problem.domains[place] = vec![value];
            problem.steps == 0 || self.may_extend(problem, problem.watches[place].clone())
        });
        problem.domains[place] = domain;
        may
    }

    /// Forward checking. Returns whether every variable keeps a value.
    fn filter(&mut self, problem: &mut Problem, mut queue: Vec<usize>) -> bool {
        while let Some(check) = queue.pop() {
            let (at, scope) = &problem.checks[check];
            problem.steps = problem.steps.saturating_sub(1);
            let mut open = scope.iter().filter(|&&it| problem.domains[it].len() > 1);
            let (&last, None) = (open.next().unwrap_or(&scope[0]), open.next()) else { continue };
            for &place in scope {
                self.values[problem.vars[place].index()] = problem.domains[place][0];
            }
            let mut kept = problem.domains[last].clone();
            problem.steps = problem.steps.saturating_sub(kept.len());
            kept.retain(|&value| {
                self.values[problem.vars[last].index()] = value;
                satisfies(&self.constraints[*at], &self.values)
            });
            match kept.len() {
                0 => return false,
                left if left == problem.domains[last].len() => continue,
                1 => queue.extend(&problem.watches[last]),
                _ => {}
            }
            problem.trail.push((last, std::mem::replace(&mut problem.domains[last], kept)));
        }
        true
    }
}
