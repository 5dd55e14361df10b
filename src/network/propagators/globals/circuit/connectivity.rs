//! The graph of possible successors must be strongly connected.
//!
//! A depth-first search checks that, and prunes as it goes (Schulte and Tack, 2009; Francis and
//! Stuckey, 2014). No edge leads from one of the root's subtrees to a later one, so the circuit
//! must go from the root into the last, and through each earlier one in turn.

use crate::model::Var;
use crate::network::engine::{
    Conflict, Event, Explanation, Lists, Priority, Propagator, Store, Watches,
};

pub(super) struct Connectivity {
    successors: Vec<Var>,
    first: i64,
    /// By node: when it was reached, from 1; or 0.
    reached: Vec<u32>,
    path: Vec<Visit>,
    /// Edges that are in no circuit.
    useless: Vec<(usize, usize)>,
    root: usize,
    clock: u32,
}

struct Visit {
    node: usize,
    /// The 64 successors from `offset`, as far as they are yet to be followed.
    ahead: u64,
    offset: usize,
    /// The earliest node that an edge from its subtree leads to.
    low: u32,
}

impl Connectivity {
    pub fn new(successors: &[Var], first: i64) -> Self {
        let (successors, reached) = (successors.to_vec(), vec![0; successors.len()]);
        Self {
            successors,
            first,
            reached,
            path: Vec::new(),
            useless: Vec::new(),
            root: 0,
            clock: 0,
        }
    }

    fn enter(&mut self, node: usize, store: &Store) {
        self.clock += 1;
        self.reached[node] = self.clock;
        let (var, low) = (self.successors[node], self.clock);
        let (ahead, offset) = (store.window(var, store.min(var)), store.min(var) - self.first);
        self.path.push(Visit { node, ahead, offset: offset as usize, low });
    }

    /// Searches one subtree of the root. The one before it was reached from time `previous` on.
    fn explore(&mut self, top: usize, previous: u32, store: &mut Store) -> Result<(), Conflict> {
        let own = self.clock + 1;
        let (mut ways_back, mut way_back, mut edges) = (0, (0, 0), 0);
        self.enter(top, store);
        while let Some(visit) = self.path.last_mut() {
            if visit.ahead != 0 {
                let next = visit.offset + visit.ahead.trailing_zeros() as usize;
                visit.ahead &= visit.ahead - 1;
                edges += 1;
                match self.reached[next] {
                    0 => self.enter(next, store),
                    time if time < previous => self.useless.push((visit.node, next)),
                    time => {
                        visit.low = visit.low.min(time);
                        if time < own {
                            (ways_back, way_back) = (ways_back + 1, (visit.node, next));
                        }
                    }
                }
                continue;
            }
            let var = self.successors[visit.node];
            let passed = (self.first + visit.offset as i64).saturating_add(63);
            if let Some(value) = store.next_value(var, passed) {
                (visit.ahead, visit.offset) =
                    (store.window(var, value), (value - self.first) as usize);
                continue;
            }
            let Visit { node, low, .. } = *visit;
            self.path.pop();
            if low >= self.reached[node] {
                return Err(Conflict);
            }
            if let Some(parent) = self.path.last_mut() {
                // If the only way out of a first child's subtree is its parent, that is not the way in.
                if low == self.reached[parent.node] && self.reached[node] == low + 1 {
                    self.useless.push((parent.node, node));
                }
                parent.low = parent.low.min(low);
            }
        }
        store.charge(3 * edges);
        match ways_back {
            1 => store.assign(self.successors[way_back.0], self.first + way_back.1 as i64),
            _ => Ok(()),
        }
    }
}

impl Propagator for Connectivity {
    fn watch(&self, watches: &mut Watches) {
        watches.on_all(&self.successors, Event::Domain);
    }

    fn propagate(&mut self, store: &mut Store) -> Result<(), Conflict> {
        // Each root allows other pruning, so they take turns.
        let count = self.successors.len();
        let mut nodes = (self.root + 1..count).chain(0..=self.root);
        let Some(root) = nodes.find(|&node| !store.is_fixed(self.successors[node])) else {
            return Ok(());
        };
        store.charge(15 * count);
        self.reached.fill(0);
        self.path.clear();
        self.useless.clear();
        (self.root, self.clock, self.reached[root]) = (root, 1, 1);
        let (var, first) = (self.successors[root], self.first);
        let (mut latest, mut child) = (1, Some(store.min(var)));
        while let Some(value) = child {
            if self.reached[(value - first) as usize] == 0 {
                let previous = std::mem::replace(&mut latest, self.clock + 1);
                // That an edge skips a subtree has no short reason.
                let previous = if store.explains() { 1 } else { previous };
                self.explore((value - first) as usize, previous, store)?;
            }
            child = store.next_value(var, value);
        }
        if (self.clock as usize) < count {
            return Err(Conflict);
        }
        store.retain(var, |_, value| self.reached[(value - first) as usize] >= latest)?;
        self.useless
            .iter()
            .try_for_each(|&(from, to)| store.remove(self.successors[from], first + to as i64))
    }

    fn explain(&mut self, why: &mut Explanation) -> bool {
        // No edge leaves some set of nodes that is not all of them.
        let (count, first) = (self.successors.len(), self.first);
        let mut edges = Lists::default();
        for &var in &self.successors {
            let mut targets = Vec::new();
            why.for_each_value(var, |value| targets.push((value - first) as usize));
            edges.push(targets);
        }
        why.charge(50 * count + 20 * edges.items().len());
        let backwards: Vec<_> = edges.entries().map(|(from, to)| (to, from)).collect();
        let backwards = Lists::group(count, backwards.into_iter());
        let flood = |edges: &Lists<usize>, start: usize, is_reached: &mut [bool]| {
            let mut stack = vec![start];
            while let Some(node) = stack.pop() {
                if !std::mem::replace(&mut is_reached[node], true) {
                    stack.extend(edges.get(node));
                }
            }
        };
        // The last node from which a backward flood starts is in a component that no edge leaves.
        let (mut is_reached, mut last) = (vec![false; count], 0);
        for node in 0..count {
            if !is_reached[node] {
                flood(&backwards, node, &mut is_reached);
                last = node;
            }
        }
        is_reached.fill(false);
        flood(&edges, last, &mut is_reached);
        for (&var, _) in self.successors.iter().zip(&is_reached).filter(|it| *it.1) {
            why.add_lost(var, |value| !is_reached[(value - first) as usize]);
        }
        is_reached.contains(&false)
    }

    fn priority(&self) -> Priority {
        Priority::Slowest
    }
}
