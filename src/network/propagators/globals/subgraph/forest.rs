//! No cycle, directions ignored: an edge whose ends the chosen edges join already cannot be chosen.

use std::sync::Arc;

use super::graph::{Graph, Reached};
use super::reasons;
use crate::network::engine::{Conflict, Event, Explanation, Priority, Propagator, Store, Watches};

pub(super) struct Forest {
    graph: Arc<Graph>,
    /// Union-find on the nodes. Each run begins anew.
    parents: Vec<usize>,
    open: Vec<usize>,
    reached: Reached,
}

impl Forest {
    pub fn new(graph: Arc<Graph>) -> Self {
        Self { parents: Vec::new(), open: Vec::new(), reached: Reached::new(&graph), graph }
    }

    /// The representatives of the trees that the edge's ends are in.
    fn trees(&mut self, edge: usize) -> [usize; 2] {
        self.graph.ends(edge).map(|mut node| {
            while self.parents[node] != node {
                self.parents[node] = self.parents[self.parents[node]];
                node = self.parents[node];
            }
            node
        })
    }
}

impl Propagator for Forest {
    fn watch(&self, watches: &mut Watches) {
        watches.on_all(&self.graph.edges, Event::Min);
    }

    fn propagate(&mut self, store: &mut Store) -> Result<(), Conflict> {
        store.charge(3 * self.graph.size());
        self.parents.clear();
        self.parents.extend(0..self.graph.nodes.len());
        self.open.clear();
        for edge in 0..self.graph.edges.len() {
            match store.fixed(self.graph.edges[edge]) {
                None => self.open.push(edge),
                Some(0) => {}
                Some(_) => match self.trees(edge) {
                    [a, b] if a == b => {
                        store.hint(edge);
                        return Err(Conflict);
                    }
                    [a, b] => self.parents[a.max(b)] = a.min(b),
                },
            }
        }
        while let Some(edge) = self.open.pop() {
            let [a, b] = self.trees(edge);
            if a == b {
                store.hint(edge);
                store.assign(self.graph.edges[edge], 0)?;
            }
        }
        Ok(())
    }

    fn explain(&mut self, why: &mut Explanation) -> bool {
        reasons::cycle(&self.graph, why.hint(), &mut self.reached, why)
    }

    fn priority(&self) -> Priority {
        Priority::Linear
    }
}
