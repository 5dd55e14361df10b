//! No directed cycle: once `u -> v` is chosen, no arc may lead from a descendant of `v` to an
//! ancestor of `u`.

use std::sync::Arc;

use super::graph::{Graph, Link, Reached};
use super::reasons;
use crate::network::engine::{
    Builder, Conflict, Event, Explanation, Priority, Propagator, Store, TrailedInt, Watches,
};

/// Each newly chosen arc costs two searches. A run does that for this many, and checks the others
/// all at once, so that a large fixed graph does not take quadratic time.
const MOST_SEARCHED: usize = 64;

pub(super) struct Acyclic {
    graph: Arc<Graph>,
    /// The first `settled` were fixed in an earlier run.
    arcs: Vec<usize>,
    settled: TrailedInt,
    ancestors: Reached,
    descendants: Reached,
}

impl Acyclic {
    pub fn new(graph: Arc<Graph>, builder: &mut Builder) -> Self {
        Self {
            arcs: (0..graph.edges.len()).collect(),
            settled: builder.trailed_int(0),
            ancestors: Reached::new(&graph),
            descendants: Reached::new(&graph),
            graph,
        }
    }

    fn forbid_cycles_through(&mut self, arc: usize, store: &mut Store) -> Result<(), Conflict> {
        let (graph, [tail, head]) = (&*self.graph, self.graph.ends(arc));
        let is_chosen = |link: Link| store.min(graph.edges[link.edge]) == 1;
        let work = self.ancestors.search(tail, &graph.entering, is_chosen)
            + 2 * self.descendants.search(head, &graph.leaving, is_chosen);
        store.charge(work);
        for link in self.descendants.nodes.iter().flat_map(|&node| &graph.leaving[node]) {
            if self.ancestors.contains(link.node) {
                store.hint(link.edge);
                store.assign(graph.edges[link.edge], 0)?;
            }
        }
        Ok(())
    }

    /// Whether the chosen arcs have a topological order (Kahn, 1962).
    fn can_be_sorted(&self, store: &Store) -> bool {
        let graph = &*self.graph;
        let is_chosen = |link: &&Link| store.min(graph.edges[link.edge]) == 1;
        let mut waiting: Vec<usize> =
            graph.entering.iter().map(|links| links.iter().filter(is_chosen).count()).collect();
        let mut order: Vec<usize> = (0..waiting.len()).filter(|&node| waiting[node] == 0).collect();
        let mut done = 0;
        while let Some(&node) = order.get(done) {
            done += 1;
            for link in graph.leaving[node].iter().filter(is_chosen) {
                waiting[link.node] -= 1;
                order.extend((waiting[link.node] == 0).then_some(link.node));
            }
        }
        done == waiting.len()
    }
}

impl Propagator for Acyclic {
    fn watch(&self, watches: &mut Watches) {
        watches.on_all(&self.graph.edges, Event::Min);
    }

    fn propagate(&mut self, store: &mut Store) -> Result<(), Conflict> {
        let before = store.int(self.settled) as usize;
        let (mut settled, mut chosen) = (before, 0);
        for at in before..self.arcs.len() {
            let arc = self.arcs[at];
            let Some(value) = store.fixed(self.graph.edges[arc]) else { continue };
            self.arcs.swap(at, settled);
            settled += 1;
            chosen += value as usize;
            if value == 1 && chosen <= MOST_SEARCHED {
                self.forbid_cycles_through(arc, store)?;
            }
        }
        store.set_int(self.settled, settled as i64);
        if chosen > MOST_SEARCHED && !self.can_be_sorted(store) {
            store.hint(self.arcs.len());
            return Err(Conflict);
        }
        Ok(())
    }

    fn explain(&mut self, why: &mut Explanation) -> bool {
        let arc = why.hint();
        arc < self.arcs.len() && reasons::cycle(&self.graph, arc, &mut self.descendants, why)
    }

    fn priority(&self) -> Priority {
        Priority::Slow
    }
}
