//! Minimising a cost network whose contexts are too large for dense tables.
//!
//! A [`Worker`] runs one of these:
//!
//! - [`btd`] is branch and bound along the tree, with soft arc consistency and valued records;
//! - [`dolls`] is Russian-doll search, for networks with few costs that are not unary;
//! - [`messages`] raises the lower bound towards that of the linear relaxation;
//! - [`regions`] finds good solutions.
//!
//! They work on one connected [`component`] at a time, and [`shared`] adds up what they find.

mod branching;
mod btd;
mod component;
mod dolls;
mod greedy;
mod known;
mod messages;
mod regions;
mod searches;
mod shared;
mod tables;
#[cfg(test)]
mod tests;
mod value_order;

pub(crate) use searches::{Common, Method, Problem, Worker, affordable_copies, solve};

use super::{Context, Counters};
use crate::network::CostNetwork;
use crate::stop::Stopped;
use crate::structure::{CutsetRule, Graph, Request, Structure, TreeRule};

/// Records under a separator with more assignments than two to this power are seldom used again,
/// and are not worth the constraint that a cluster puts on the order of the variables.
const SEPARATOR_BITS: f64 = 22.0;

/// The structure to search: small separators, and the largest cluster at the root.
pub(crate) fn plan(
    network: &CostNetwork,
    request: &Request,
    context: &Context,
) -> Result<Structure, Stopped> {
    let sizes = &network.sizes;
    let graph = Graph::from_scopes(sizes.len(), network.tables.iter().map(|table| &table.scope));
    let mut request = request.clone();
    // Merging clusters brings the widely shared variables into the root, as a cutset would.
    if let (CutsetRule::Auto, TreeRule::Auto) = (&request.cutset, &request.tree) {
        request.cutset = CutsetRule::Given(Vec::new());
    }
    let effort = (1000 * (graph.vertex_count() + graph.edge_count()) as u64).min(200_000_000);
    let mut structure = Structure::build(&graph, sizes, &request, effort, context.stop)?;
    context.flush(&mut Counters { work: effort / 2, ..Counters::default() })?;
    if let TreeRule::Auto = request.tree {
        let bits: f64 = sizes.iter().map(|&size| libm::log2(size.into())).sum();
        let most = SEPARATOR_BITS / (bits / sizes.len() as f64).max(1.0);
        let tree = structure.tree.with_separators_up_to(most as usize);
        let largest =
            (0..tree.clusters.len()).rev().max_by_key(|&at| tree.clusters[at].vertices().count());
        structure.tree = tree.rerooted(largest.unwrap_or(0));
    }
    Ok(structure)
}
