//! The shape of a problem: its graph, a cutset, and a tree decomposition of the rest.
//!
//! A *tree decomposition* is a tree of *clusters*, or bags, of vertices. Both ends of each edge are
//! together in some cluster, and the clusters that hold any one vertex are connected. A cluster's
//! *separator* is what it shares with its parent. The cycle a, b, c, d has the clusters {a, b, c}
//! and {a, c, d}, with the separator {a, c}. Without the *cutset* {a}, they shrink to {b, c} and
//! {c, d}.
//!
//! Vertices are numbers. Nothing here knows what a constraint is.

mod assemble;
mod bits;
mod build;
mod cutset;
mod effort;
mod graph;
mod order;
pub(crate) mod pace;
mod tree;
mod validate;

#[cfg(test)]
mod tests;

pub(crate) use build::{best_tree, contexts};
pub(crate) use cutset::{cover, find_cutset, hubs};
pub(crate) use effort::Effort;
pub(crate) use graph::Graph;
pub(crate) use order::{Heuristic, balas_yu, perfect_order};
pub(crate) use tree::{Cluster, TreeDecomposition};
pub(crate) use validate::validate;

/// A cutset, and a tree decomposition of the graph without it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Structure {
    pub cutset: Vec<u32>,
    pub tree: TreeDecomposition,
}

/// What the user asked for. Each search makes its own choice where this says `Auto`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Request {
    pub cutset: CutsetRule,
    pub tree: TreeRule,
}

#[derive(Clone, Debug, Default)]
pub(crate) enum CutsetRule {
    #[default]
    Auto,
    /// Distinct vertices; none for plain BTD.
    Given(Vec<u32>),
    BalasYu,
}

#[derive(Clone, Debug, Default)]
pub(crate) enum TreeRule {
    #[default]
    Auto,
    MinFill,
    Mcs,
    /// One tree for the whole graph, with each cutset vertex added to the clusters that need it.
    /// The resulting structure has no cutset.
    Merging,
    /// A valid decomposition of the whole graph. Cutset vertices are taken out of it.
    Given(TreeDecomposition),
}
