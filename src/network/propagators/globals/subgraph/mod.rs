//! `connected`, `tree`, `dreachable` and `dag`: a chosen subgraph has some shape.
//!
//! A node or an edge is *chosen* once its Boolean is true, and *possible* until it is false. Cycles
//! are looked for among the chosen edges, and connections among the possible ones.

mod acyclic;
mod connected;
mod forest;
mod graph;
mod reachable;
mod reasons;

use std::sync::Arc;

use super::support::require_among;
use crate::model::{GraphShape, Literal, Var};
use crate::network::engine::{Builder, Conflict};
use graph::Graph;

/// The part of the constraint that is clauses. [`post`] adds the rest.
pub(crate) fn clauses(
    shape: GraphShape,
    arcs: &[[u32; 2]],
    nodes: &[Var],
    edges: &[Var],
) -> Vec<Vec<Literal>> {
    let mut clauses = Vec::new();
    for (&[tail, head], &edge) in arcs.iter().zip(edges) {
        let without = !Literal::from(edge);
        if tail == head && matches!(shape, GraphShape::Tree | GraphShape::Acyclic) {
            clauses.push(vec![without]);
        } else {
            clauses.extend([tail, head].map(|end| vec![without, nodes[end as usize].into()]));
        }
    }
    if shape != GraphShape::Acyclic {
        clauses.push(nodes.iter().map(|&node| node.into()).collect());
    }
    clauses
}

pub(super) fn post(
    shape: GraphShape,
    arcs: &Arc<[[u32; 2]]>,
    nodes: &[Var],
    edges: &[Var],
    builder: &mut Builder,
) -> Result<(), Conflict> {
    if nodes.is_empty() {
        return if shape == GraphShape::Acyclic { Ok(()) } else { Err(Conflict) };
    }
    let is_directed = !matches!(shape, GraphShape::Connected | GraphShape::Tree);
    let graph = Arc::new(Graph::new(arcs, nodes, edges, is_directed));
    match shape {
        GraphShape::Connected => builder.add(connected::Connected::new(graph)),
        GraphShape::Tree => {
            builder.add(forest::Forest::new(graph.clone()));
            builder.add(connected::Connected::new(graph));
        }
        GraphShape::Reachable { root } => {
            require_among(&[root], 1, nodes.len(), builder);
            builder.add(reachable::Reachable::new(graph, root));
        }
        GraphShape::Acyclic => {
            let acyclic = acyclic::Acyclic::new(graph, builder);
            builder.add(acyclic);
        }
    }
    Ok(())
}
