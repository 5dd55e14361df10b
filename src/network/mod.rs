//! What the search works on: a compiled network, and the filtering that runs on it.
//!
//! A [`Network`] holds binary relations as bit matrices and everything else as constraints for
//! propagators. When all of it is small enough to tabulate, it also has the form of a
//! [`CostNetwork`], which is what optimising and counting along the tree read.

mod cost;
pub(crate) mod engine;
pub(crate) mod evaluate;
mod factors;
pub(crate) mod isa;
pub(crate) mod packed;
pub(crate) mod propagators;
mod relation;
pub(crate) mod soft;

pub(crate) use cost::{Cost, CostNetwork, CostTable, FORBIDDEN};
pub(crate) use factors::{
    Connection, FactorGraph, Fold, Function, GraphProperty, Operation, Outcome, Piece, Term, Values,
};
pub(crate) use relation::Relation;

use crate::model::{Constraint, IntSet, Objective, Strategy, Var};

/// A compiled model. Its variables are numbered afresh, and no domain is empty.
#[derive(Clone, Debug, Default)]
pub(crate) struct Network {
    pub domains: Vec<IntSet>,
    /// The variables below this number are the graph's vertices. The others have one value, and
    /// are there only because a constraint names them.
    pub free: usize,
    /// At most one for each pair, and only between free variables.
    pub relations: Vec<Relation>,
    pub constraints: Vec<Constraint>,
    pub objective: Option<Objective>,
    /// For each free variable: whether solutions that differ in it are printed differently.
    pub output: Vec<bool>,
    pub strategy: Strategy,
    pub globals: propagators::Globals,
}

impl Network {
    /// Each free variable's number of values, saturating.
    pub fn sizes(&self) -> Vec<u32> {
        let free = &self.domains[..self.free];
        free.iter().map(|domain| u32::try_from(domain.size()).unwrap_or(u32::MAX)).collect()
    }

    /// The free variables of each relation, then of each constraint.
    pub fn scopes(&self) -> impl Iterator<Item = Vec<u32>> + '_ {
        let free = |scope: Vec<Var>| {
            scope.into_iter().filter(|var| var.index() < self.free).map(|var| var.0).collect()
        };
        let relations = self.relations.iter().map(|relation| vec![relation.x.0, relation.y.0]);
        relations.chain(self.constraints.iter().map(move |constraint| free(constraint.scope())))
    }
}
