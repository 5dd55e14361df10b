//! Possible arcs must lead from a possible root to every chosen node.
//!
//! A node or an arc *dominates* a node if it lies on every such way to it. What dominates a chosen
//! node must be chosen (Quesada, Van Roy, Deville and Collet, 2006). The dominators are found by
//! the iteration of Cooper, Harvey and Kennedy (2001), from a *source* that is put before all the
//! possible roots.

use std::sync::Arc;

use super::graph::{Graph, Reached};
use super::reasons;
use crate::model::Var;
use crate::network::engine::{
    Atom, Conflict, Event, Explanation, Priority, Propagator, Store, Watches,
};

const UNREACHED: usize = usize::MAX;

pub(super) struct Reachable {
    graph: Arc<Graph>,
    root: Var,
    /// The reached nodes in postorder. A node's *rank* is its place here, and the source's is last.
    order: Vec<usize>,
    ranks: Vec<usize>,
    /// By rank: the rank of the nearest dominator, which is higher.
    dominators: Vec<usize>,
    /// Nodes, each with how many of its links have been followed.
    path: Vec<(usize, usize)>,
    /// By rank: a chosen node that it dominates.
    dominated: Vec<Option<usize>>,
    /// What must be chosen, each with a chosen node that it dominates.
    needed: Vec<(Var, usize)>,
    ancestors: Reached,
}

impl Reachable {
    pub fn new(graph: Arc<Graph>, root: Var) -> Self {
        Self {
            root,
            order: Vec::new(),
            ranks: vec![UNREACHED; graph.nodes.len()],
            dominators: Vec::new(),
            path: Vec::new(),
            dominated: Vec::new(),
            needed: Vec::new(),
            ancestors: Reached::new(&graph),
            graph,
        }
    }

    fn may_be_root(&self, node: usize, store: &Store) -> bool {
        store.contains(self.root, node as i64 + 1) && store.max(self.graph.nodes[node]) == 1
    }

    /// The root is chosen, and reaches every chosen node. Only the first of those is tried here.
    fn filter_root(&mut self, store: &mut Store) -> Result<(), Conflict> {
        let graph = &*self.graph;
        let chosen = graph.nodes.iter().position(|&node| store.min(node) == 1);
        let chosen = chosen.filter(|_| !store.is_fixed(self.root));
        if let Some(node) = chosen {
            self.ancestors.search(node, &graph.entering, |link| graph.is_possible(link, store));
        }
        for (node, &var) in graph.nodes.iter().enumerate() {
            match chosen {
                _ if store.max(var) == 0 => store.because(Atom::at_most(var, 0)),
                Some(chosen) if !self.ancestors.contains(node) => store.hint(chosen),
                _ => continue,
            }
            store.remove(self.root, node as i64 + 1)?;
        }
        let Some(root) = store.fixed(self.root) else { return Ok(()) };
        store.because(Atom::equal(self.root, root));
        store.assign(graph.nodes[root as usize - 1], 1)
    }

    fn rank_nodes(&mut self, store: &Store) {
        self.order.clear();
        self.ranks.fill(UNREACHED);
        for start in 0..self.ranks.len() {
            if self.ranks[start] == UNREACHED && self.may_be_root(start, store) {
                self.ranks[start] = 0;
                self.path.push((start, 0));
            }
            while let Some((node, followed)) = self.path.pop() {
                let Some(&link) = self.graph.leaving[node].get(followed) else {
                    self.ranks[node] = self.order.len();
                    self.order.push(node);
                    continue;
                };
                self.path.push((node, followed + 1));
                if self.ranks[link.node] == UNREACHED && self.graph.is_possible(link, store) {
                    self.ranks[link.node] = 0;
                    self.path.push((link.node, 0));
                }
            }
        }
    }

    /// The possible arcs into a node from reached nodes: each one's Boolean, and its tail's rank.
    fn ways_in(&self, node: usize, store: &Store) -> impl Iterator<Item = (Var, usize)> {
        let ways = self.graph.entering[node].iter();
        ways.map(|link| (self.graph.edges[link.edge], self.ranks[link.node]))
            .filter(|&(arc, rank)| rank != UNREACHED && store.max(arc) == 1)
    }

    /// Climbs the dominators from one rank until it is at least another.
    fn climb(&self, mut rank: usize, least: usize) -> usize {
        while rank < least {
            rank = self.dominators[rank];
        }
        rank
    }

    fn common_dominator(&self, mut a: usize, mut b: usize) -> usize {
        while a != b {
            a = self.climb(a, b);
            b = self.climb(b, a);
        }
        a
    }

    fn find_dominators(&mut self, store: &mut Store) {
        let source = self.order.len();
        self.dominators.clear();
        self.dominators.resize(source, UNREACHED);
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            store.charge(8 * self.graph.size());
            for (rank, &node) in self.order.iter().enumerate().rev() {
                let tails = self.ways_in(node, store).map(|(_, tail)| tail);
                let nearest = (self.may_be_root(node, store).then_some(source).into_iter())
                    .chain(tails.filter(|&tail| self.dominators[tail] != UNREACHED))
                    .reduce(|a, b| self.common_dominator(a, b))
                    .expect("its parent in the search has a higher rank");
                has_changed |= std::mem::replace(&mut self.dominators[rank], nearest) != nearest;
            }
        }
    }

    fn find_needed(&mut self, store: &Store) {
        self.needed.clear();
        self.dominated.clear();
        self.dominated.resize(self.order.len() + 1, None);
        for (rank, &node) in self.order.iter().enumerate() {
            let chosen = (store.min(self.graph.nodes[node]) == 1).then_some(node);
            let Some(chosen) = chosen.or(self.dominated[rank]) else { continue };
            self.dominated[self.dominators[rank]] = Some(chosen);
            // An arc from a node that this one dominates cannot be the first way in.
            let only = {
                let mut ways =
                    self.ways_in(node, store).filter(|&(_, tail)| self.climb(tail, rank) != rank);
                ways.next().filter(|_| ways.next().is_none() && !self.may_be_root(node, store))
            };
            self.needed.push((self.graph.nodes[node], chosen));
            self.needed.extend(only.map(|(arc, _)| (arc, chosen)));
        }
    }
}

impl Propagator for Reachable {
    fn watch(&self, watches: &mut Watches) {
        watches.on_all(&self.graph.nodes, Event::Fixed);
        watches.on_all(&self.graph.edges, Event::Max);
        watches.on(self.root, Event::Domain);
    }

    fn propagate(&mut self, store: &mut Store) -> Result<(), Conflict> {
        store.charge(10 * self.graph.size());
        self.filter_root(store)?;
        self.rank_nodes(store);
        self.find_dominators(store);
        self.find_needed(store);
        for node in (0..self.ranks.len()).filter(|&node| self.ranks[node] == UNREACHED) {
            store.hint(node);
            store.assign(self.graph.nodes[node], 0)?;
        }
        self.needed.iter().try_for_each(|&(var, chosen)| {
            store.hint(chosen);
            store.assign(var, 1)
        })
    }

    fn explain(&mut self, why: &mut Explanation) -> bool {
        // None of a chosen node's possible ancestors can be the root.
        let graph = &*self.graph;
        reasons::find_side(graph, why.hint(), &graph.entering, &mut self.ancestors, why);
        reasons::cut(graph, &self.ancestors, &graph.entering, |_| true, why);
        for &node in &self.ancestors.nodes {
            why.add(Atom::different(self.root, node as i64 + 1));
        }
        true
    }

    fn priority(&self) -> Priority {
        Priority::Slow
    }
}
