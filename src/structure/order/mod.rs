//! Elimination orders. Eliminating a vertex joins its remaining neighbours into a clique; the
//! vertex and those neighbours are its bag, and the maximal bags are a tree decomposition.
//!
//! On the cycle a, b, c, d, eliminating a makes the bag {a, b, d} and adds the *fill* edge b - d.
//! Eliminating b then makes {b, c, d}, and the later bags lie inside that one.
//!
//! An order may stop short when its effort runs out. What it leaves out becomes one cluster.

mod bags;
mod greedy;
mod mcs;
mod queue;
mod sweep;

pub(super) use bags::Bags;
pub(crate) use mcs::{balas_yu, perfect_order};

use super::{Effort, Graph, bits};
use crate::stop::Stopped;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Heuristic {
    /// The vertex that adds the fewest edges goes first.
    MinFill,
    /// Min-fill in which an edge between large domains counts for more.
    WeightedMinFill,
    /// The vertex whose neighbours have the fewest assignments goes first.
    MinDegree,
    /// Maximum cardinality search (Tarjan and Yannakakis, 1984).
    Mcs,
    /// One front crosses each component: the order for grids and strips.
    Sweep,
    /// By distance from one end: the order for chains that run side by side, where a front that takes
    /// the cheapest step would race along one of them (compare Cuthill and McKee, 1969).
    Levels,
}

impl Heuristic {
    /// Orders the vertices outside the cutset, first eliminated first. `sizes` are the domains'.
    /// Seed 0 breaks ties by vertex number; any other breaks the greedy orders' ties at random.
    pub fn order(
        self,
        graph: &Graph,
        sizes: &[u32],
        cutset: &[u32],
        seed: u64,
        effort: &mut Effort,
    ) -> Result<Vec<u32>, Stopped> {
        let removed = graph.mask(cutset);
        let rest;
        let graph = if cutset.is_empty() {
            graph
        } else {
            rest = graph.isolating(&removed);
            &rest
        };
        let weights = || sizes.iter().map(|&size| weight(size)).collect::<Vec<_>>();
        let mut order = match self {
            Self::MinFill => greedy::order(graph, &vec![1; sizes.len()], true, seed, effort)?,
            Self::WeightedMinFill => greedy::order(graph, &weights(), true, seed, effort)?,
            Self::MinDegree => greedy::order(graph, &weights(), false, seed, effort)?,
            Self::Mcs => mcs::order(graph, effort)?,
            Self::Sweep => sweep::order(graph, &weights(), effort)?,
            Self::Levels => sweep::levels(graph, effort)?,
        };
        order.retain(|&v| !removed[v as usize]);
        if matches!(self, Self::Mcs | Self::Sweep | Self::Levels) {
            // These are quick to find, yet their bags can hold a quadratic number of vertices.
            order.truncate(Bags::new(graph, &removed, &order, effort)?.len());
        }
        Ok(order)
    }
}

/// Quarter bits of a domain's size, so that a bag's weight tells the size of its table.
fn weight(size: u32) -> u64 {
    ((4.0 * bits::of_size(size) + 0.5) as u64).max(1)
}
