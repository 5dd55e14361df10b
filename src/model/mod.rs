//! A model as plain data: variables, constraints, an objective and what to print.
//!
//! FlatZinc's many builtins are a few [`Constraint`] forms here. A Boolean is an integer in
//! `0..=1`, and a literal in a variable's place is a variable with one value, so nothing
//! downstream tells those cases apart.

mod build;
mod check;
mod constraint;
pub(crate) mod float;
mod set;
mod strategy;

pub(crate) use check::*;
pub(crate) use constraint::*;
pub(crate) use set::IntSet;
pub(crate) use strategy::*;

use compact_str::CompactString;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use thin_vec::ThinVec;

/// A variable of a model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Var(pub(crate) u32);

impl Var {
    #[inline]
    pub(crate) fn new(index: usize) -> Self {
        Self(index as u32)
    }

    #[inline]
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Variable {
    /// Empty for a constant.
    pub name: CompactString,
    pub domain: IntSet,
}

/// Where a constraint came from, for messages.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Origin {
    pub builtin: &'static str,
    /// Its line in the FlatZinc file, from 1; 0 if it was built through the API.
    pub line: u32,
    /// Its place among the file's `constraint` items, from 0. One item may give several constraints.
    pub item: u32,
    /// The `defines_var` annotation: a hint, never trusted.
    pub defines: Option<Var>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Objective {
    pub var: Var,
    pub maximise: bool,
}

impl Objective {
    /// A value as a cost, which is always minimised; and equally a cost as a value.
    pub fn cost(self, value: i64) -> i64 {
        if self.maximise { value.saturating_neg() } else { value }
    }
}

/// A Boolean that must be true, and that may be blamed for the lack of a solution.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Assumption {
    pub var: Var,
    /// The number of the constraint that makes it true.
    pub constraint: usize,
}

/// An `output_var` or an `output_array`.
#[derive(Clone, Debug)]
pub(crate) struct Output {
    pub name: CompactString,
    /// One range for each dimension; none for a single variable.
    pub index_sets: ThinVec<(i64, i64)>,
    pub vars: SmallVec<[Var; 4]>,
    pub boolean: bool,
}

/// A constraint problem over integers and Booleans, and floats that are functions of them.
#[derive(Clone, Debug, Default)]
pub struct Model {
    pub(crate) variables: Vec<Variable>,
    pub(crate) constraints: Vec<Constraint>,
    /// One for each constraint.
    pub(crate) origins: Vec<Origin>,
    pub(crate) objective: Option<Objective>,
    /// Further objectives, each of which only breaks the ties of those before it.
    pub(crate) goals: Vec<Objective>,
    pub(crate) outputs: Vec<Output>,
    pub(crate) floats: float::Floats,
    pub(crate) strategy: Strategy,
    pub(crate) assumptions: Vec<Assumption>,
    /// The `cutset` annotation.
    pub(crate) cutset: Option<Vec<Var>>,
    /// In a shard: the hidden variable that says which cube a solution is in, and that it determines.
    pub(crate) cube: Option<Var>,
    /// Whether an absent optional integer has many flat forms, so that a count would be too high.
    pub(crate) absent_values_are_free: bool,
    constants: FxHashMap<i64, Var>,
}

impl Model {
    pub(crate) fn add_variable(&mut self, name: &str, domain: IntSet) -> Var {
        self.variables.push(Variable { name: name.into(), domain });
        Var::new(self.variables.len() - 1)
    }

    /// The variable that stands for `value`. It is shared, so its domain must never be narrowed.
    pub fn constant(&mut self, value: i64) -> Var {
        if let Some(&var) = self.constants.get(&value) {
            return var;
        }
        let var = self.add_variable("", IntSet::range(value, value));
        self.constants.insert(value, var);
        var
    }

    pub(crate) fn is_optimised(&self) -> bool {
        self.objective.is_some() || !self.goals.is_empty()
    }

    /// The objective, and then the goals.
    pub(crate) fn ranked_goals(&self) -> Vec<Objective> {
        self.objective.iter().chain(&self.goals).copied().collect()
    }

    pub(crate) fn add_assumption(&mut self, var: Var, origin: Origin) {
        self.assumptions.push(Assumption { var, constraint: self.constraints.len() });
        let set = IntSet::range(1, 1);
        self.add_constraint(Constraint::Member { var, set, guard: Guard::Always }, origin);
    }

    pub(crate) fn add_constraint(&mut self, constraint: Constraint, origin: Origin) {
        self.constraints.push(constraint);
        self.origins.push(origin);
    }
}
