//! The chosen nodes must lie in one component of the possible graph.
//!
//! A depth-first search from a chosen node finds that component, and no node outside it can be
//! chosen. It also finds the *bridges* and *cut nodes*, without which the component falls apart
//! (Hopcroft and Tarjan, 1973). One with chosen nodes on both sides must be chosen: in the path
//! `a - b - c`, choosing `a` and `c` chooses `b` and both edges.

use std::sync::Arc;

use super::graph::Graph;
use crate::model::Var;
use crate::network::engine::{Conflict, Event, Priority, Propagator, Store, Watches};

pub(super) struct Connected {
    graph: Arc<Graph>,
    /// By node: when it was reached, from 1; or 0.
    reached: Vec<u32>,
    path: Vec<Visit>,
    /// The bridges and cut nodes that must be chosen.
    needed: Vec<Var>,
}

#[derive(Clone, Copy)]
struct Visit {
    node: usize,
    /// The edge that led here.
    edge: usize,
    /// How many of its links have been followed.
    followed: usize,
    /// The earliest node that another edge from its subtree leads to.
    low: u32,
    has_chosen_below: bool,
}

impl Connected {
    pub fn new(graph: Arc<Graph>) -> Self {
        Self { reached: vec![0; graph.nodes.len()], path: Vec::new(), needed: Vec::new(), graph }
    }

    fn search(&mut self, root: usize, store: &Store) {
        let Self { graph, reached, path, needed } = self;
        let visit = |node: usize, edge, low| {
            let has_chosen_below = store.min(graph.nodes[node]) == 1;
            Visit { node, edge, followed: 0, low, has_chosen_below }
        };
        let mut clock = 1;
        reached.fill(0);
        needed.clear();
        reached[root] = clock;
        path.push(visit(root, usize::MAX, clock));
        while let Some(top) = path.last_mut() {
            if let Some(&link) = graph.leaving[top.node].get(top.followed) {
                top.followed += 1;
                if link.edge == top.edge || !graph.is_possible(link, store) {
                    continue;
                }
                if reached[link.node] == 0 {
                    clock += 1;
                    reached[link.node] = clock;
                    path.push(visit(link.node, link.edge, clock));
                } else {
                    top.low = top.low.min(reached[link.node]);
                }
                continue;
            }
            let child = *top;
            path.pop();
            let Some(parent) = path.last_mut() else { break };
            parent.low = parent.low.min(child.low);
            parent.has_chosen_below |= child.has_chosen_below;
            if child.has_chosen_below && child.low >= reached[parent.node] {
                needed.push(graph.nodes[parent.node]);
                needed
                    .extend((child.low > reached[parent.node]).then_some(graph.edges[child.edge]));
            }
        }
    }
}

impl Propagator for Connected {
    fn watch(&self, watches: &mut Watches) {
        watches.on_all(&self.graph.nodes, Event::Fixed);
        watches.on_all(&self.graph.edges, Event::Max);
    }

    fn propagate(&mut self, store: &mut Store) -> Result<(), Conflict> {
        let Some(root) = self.graph.nodes.iter().position(|&node| store.min(node) == 1) else {
            return Ok(());
        };
        store.charge(8 * self.graph.size());
        self.search(root, store);
        for (&node, _) in self.graph.nodes.iter().zip(&self.reached).filter(|&(_, &at)| at == 0) {
            store.assign(node, 0)?;
        }
        self.needed.iter().try_for_each(|&var| store.assign(var, 1))
    }

    fn priority(&self) -> Priority {
        Priority::Slow
    }
}
