//! The chosen nodes must lie in one component of the possible graph.
//!
//! A depth-first search from a chosen node finds that component, and no node outside it can be
//! chosen. It also finds the *bridges* and *cut nodes*, without which the component falls apart
//! (Hopcroft and Tarjan, 1973). One with chosen nodes on both sides must be chosen: in the path
//! `a - b - c`, choosing `a` and `c` chooses `b` and both edges.

use std::sync::Arc;

use super::graph::{Graph, Link, Reached};
use super::reasons;
use crate::model::Var;
use crate::network::engine::{
    Atom, Conflict, Event, Explanation, Priority, Propagator, Store, Watches,
};

pub(super) struct Connected {
    graph: Arc<Graph>,
    /// By node: when it was reached, from 1; or 0.
    reached: Vec<u32>,
    path: Vec<Visit>,
    /// The bridges and cut nodes that must be chosen, each with a chosen node behind it.
    needed: Vec<(Var, usize)>,
    sides: [Reached; 2],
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
    /// A chosen node in its subtree.
    chosen: Option<usize>,
}

impl Connected {
    pub fn new(graph: Arc<Graph>) -> Self {
        Self {
            reached: vec![0; graph.nodes.len()],
            path: Vec::new(),
            needed: Vec::new(),
            sides: [(); 2].map(|()| Reached::new(&graph)),
            graph,
        }
    }

    fn search(&mut self, root: usize, store: &Store) {
        let Self { graph, reached, path, needed, .. } = self;
        let visit = |node: usize, edge, low| {
            let chosen = (store.min(graph.nodes[node]) == 1).then_some(node);
            Visit { node, edge, followed: 0, low, chosen }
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
            parent.chosen = parent.chosen.or(child.chosen);
            if let Some(chosen) = child.chosen
                && child.low >= reached[parent.node]
            {
                needed.push((graph.nodes[parent.node], chosen));
                if child.low > reached[parent.node] {
                    needed.push((graph.edges[child.edge], chosen));
                }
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
        let unreached = (0..self.reached.len()).filter(|&node| self.reached[node] == 0);
        let left_out = unreached.map(|node| (self.graph.nodes[node], 0, node));
        for (var, value, other) in
            left_out.chain(self.needed.iter().map(|&(var, other)| (var, 1, other)))
        {
            if store.fixed(var) != Some(value) {
                store.note([root as i64, other as i64]);
                store.assign(var, value)?;
            }
        }
        Ok(())
    }

    fn explain(&mut self, why: &mut Explanation) -> bool {
        // A cut parts two chosen nodes. Only its links that face the root are needed.
        let (graph, [near, far]) = (&*self.graph, &mut self.sides);
        let [root, other] = [0, 1].map(|at| why.notes()[at] as usize);
        reasons::find_side(graph, other, &graph.leaving, near, why);
        let is_beyond =
            |link: Link| !near.contains(link.node) && why.given(graph.edges[link.edge]).1 == 1;
        let work = far.search(root, &graph.leaving, is_beyond);
        why.charge(work);
        why.add(Atom::at_least(graph.nodes[root], 1));
        reasons::cut(graph, near, &graph.leaving, |node| far.contains(node), why);
        debug_assert!(!near.contains(root));
        true
    }

    fn priority(&self) -> Priority {
        Priority::Slow
    }
}
