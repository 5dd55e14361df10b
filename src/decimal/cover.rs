//! Shows that conditional equations leave no case out.
//!
//! `if c then r = 1.5 else r = p endif` arrives as `b1 <-> r = 1.5`, `b2 <-> r = p`, `c -> b1` and
//! `c \/ b2`. It defines `r` because `b1` and `b2` cannot both be false. A short backtracking search
//! over the integer constraints near them finds that out.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::model::{Literal, Model, Var, satisfies};

/// How many constraints away from the conditions the search looks.
const REACH: usize = 4;
/// The most values of a variable, and variables of a constraint, that it takes in.
const SMALL: usize = 256;
const MAX_VARIABLES: usize = 1024;
const MAX_STEPS: usize = 50_000;

pub(super) struct Neighbourhoods<'a> {
    model: &'a Model,
    /// For each variable, its small constraints.
    constraints: Vec<Vec<usize>>,
    values: Vec<i64>,
}

/// A variable, its values, and the constraints of which it is the last to be assigned.
struct Level {
    var: Var,
    values: Vec<i64>,
    checks: Vec<usize>,
}

impl<'a> Neighbourhoods<'a> {
    pub fn new(model: &'a Model) -> Self {
        let mut constraints = vec![Vec::new(); model.variables.len()];
        let is_small = |var: &Var| model.variables[var.index()].domain.size() <= SMALL as u64;
        for (at, constraint) in model.constraints.iter().enumerate() {
            let scope = constraint.scope();
            if scope.len() <= SMALL && scope.iter().all(is_small) {
                scope.iter().for_each(|var| constraints[var.index()].push(at));
            }
        }
        Self { model, constraints, values: vec![0; model.variables.len()] }
    }

    /// Whether every solution makes one of the literals true. `false` proves nothing.
    pub fn forces_one(&mut self, literals: impl Iterator<Item = Literal>) -> bool {
        let (mut levels, mut depths) = (Vec::new(), FxHashMap::default());
        for Literal { var, positive } in literals {
            let depth = self.level(var, &mut levels, &mut depths);
            levels[depth].values.retain(|&value| (value != 0) != positive);
        }
        let (mut seen, mut from) = (FxHashSet::default(), 0);
        for _ in 0..REACH {
            for depth in std::mem::replace(&mut from, levels.len())..levels.len() {
                // A constant joins constraints that have nothing to do with each other.
                let var = levels[depth].var.index();
                let is_constant = self.model.variables[var].domain.fixed().is_some();
                for &at in self.constraints[var].iter().take(if is_constant { 0 } else { SMALL }) {
                    if levels.len() < MAX_VARIABLES && seen.insert(at) {
                        let scope = self.model.constraints[at].scope().into_iter();
                        let last = scope.map(|var| self.level(var, &mut levels, &mut depths)).max();
                        levels[last.unwrap_or(depth)].checks.push(at);
                    }
                }
            }
            if levels.len() <= 2 * MAX_VARIABLES && !self.may_extend(&levels, &mut { MAX_STEPS }) {
                return true;
            }
        }
        false
    }

    fn level(
        &self,
        var: Var,
        levels: &mut Vec<Level>,
        depths: &mut FxHashMap<Var, usize>,
    ) -> usize {
        *depths.entry(var).or_insert_with(|| {
            let values = self.model.variables[var.index()].domain.values().collect();
            levels.push(Level { var, values, checks: Vec::new() });
            levels.len() - 1
        })
    }

    /// Whether these variables can be assigned, or the steps ran out.
    fn may_extend(&mut self, levels: &[Level], steps: &mut usize) -> bool {
        let Some((level, rest)) = levels.split_first() else { return true };
        level.values.iter().any(|&value| {
            *steps = steps.saturating_sub(1 + level.checks.len());
            self.values[level.var.index()] = value;
            let holds = |&at: &usize| satisfies(&self.model.constraints[at], &self.values);
            *steps == 0 || (level.checks.iter().all(holds) && self.may_extend(rest, steps))
        })
    }
}
