//! `subcircuit`: the successors are all different, and those that are not self-loops form one cycle.
//!
//! A node is *required* once it cannot be its own successor. No cycle may close while a required
//! node is outside it, and a node can be visited only if it is strongly connected to the required
//! ones (Francis and Stuckey, 2014).

use super::all_different;
use super::support::{Throttled, require_among};
use crate::model::Var;
use crate::network::engine::{
    Atom, Builder, Conflict, Event, Explanation, Priority, Propagator, Store, Watches,
};

pub(super) fn post(successors: &[Var], first: i64, builder: &mut Builder) -> Result<(), Conflict> {
    require_among(successors, first, successors.len(), builder);
    if successors.len() < 2 {
        return Ok(());
    }
    all_different::post(successors, None, builder)?;
    let nodes = || Nodes {
        successors: successors.to_vec(),
        first,
        is_marked: vec![false; successors.len()],
        marked: Vec::new(),
    };
    builder.add(Paths { nodes: nodes(), is_entered: vec![false; successors.len()] });
    builder
        .add(Throttled::new(Component { nodes: nodes(), tails: vec![vec![]; successors.len()] }));
    Ok(())
}

/// The nodes, numbered from 0, and a set of them to work with.
struct Nodes {
    successors: Vec<Var>,
    first: i64,
    is_marked: Vec<bool>,
    marked: Vec<usize>,
}

impl Nodes {
    fn all(&self) -> std::ops::Range<usize> {
        0..self.successors.len()
    }

    fn value(&self, node: usize) -> i64 {
        self.first + node as i64
    }

    fn is_required(&self, node: usize, store: &Store) -> bool {
        !store.contains(self.successors[node], self.value(node))
    }

    /// The successor, if that is fixed and is another node.
    fn next(&self, node: usize, store: &Store) -> Option<usize> {
        let next = (store.fixed(self.successors[node])? - self.first) as usize;
        (next != node).then_some(next)
    }

    fn clear_marks(&mut self) {
        self.marked.drain(..).for_each(|node| self.is_marked[node] = false);
    }

    /// Returns whether the mark is new.
    fn mark(&mut self, node: usize) -> bool {
        let is_new = !std::mem::replace(&mut self.is_marked[node], true);
        self.marked.extend(is_new.then_some(node));
        is_new
    }

    /// `trapped` gives, for a node that is left out, the hint for [`explain`](Self::explain).
    fn leave_out_unmarked(
        &self,
        trapped: impl Fn(usize) -> usize,
        store: &mut Store,
    ) -> Result<(), Conflict> {
        for node in self.all().filter(|&node| !self.is_marked[node]) {
            store.hint(trapped(node));
            store.assign(self.successors[node], self.value(node))?;
        }
        Ok(())
    }

    /// The hint is a required node from which another cannot be reached.
    fn explain(&mut self, why: &mut Explanation) -> bool {
        let (start, first) = (why.hint(), self.first);
        self.clear_marks();
        self.mark(start);
        let mut done = 0;
        while let Some(&node) = self.marked.get(done) {
            done += 1;
            why.for_each_value(self.successors[node], |value| {
                self.mark((value - first) as usize);
            });
        }
        why.charge(5 * self.successors.len());
        why.add(Atom::different(self.successors[start], self.value(start)));
        for var in self.marked.iter().map(|&node| self.successors[node]) {
            if why.add_fixed(var).is_none() {
                why.add_lost(var, |value| !self.is_marked[(value - first) as usize]);
            }
        }
        let outside = self.all().filter(|&node| !self.is_marked[node]);
        let required =
            why.add_first_lost(outside.map(|node| (self.successors[node], self.value(node))));
        debug_assert!(required.is_some());
        required.is_some()
    }
}

/// Follows the fixed successors.
struct Paths {
    nodes: Nodes,
    is_entered: Vec<bool>,
}

impl Propagator for Paths {
    fn watch(&self, watches: &mut Watches) {
        watches.on_all(&self.nodes.successors, Event::Domain);
    }

    fn propagate(&mut self, store: &mut Store) -> Result<(), Conflict> {
        let Self { nodes, is_entered } = self;
        store.charge(6 * is_entered.len());
        is_entered.fill(false);
        for next in nodes.all().filter_map(|node| nodes.next(node, store)) {
            is_entered[next] = true;
        }
        let required = nodes.all().filter(|&node| nodes.is_required(node, store)).count();
        nodes.clear_marks();
        for head in nodes.all().filter(|&node| !is_entered[node]) {
            let (mut tail, mut inside) = (head, 0);
            while let Some(next) = nodes.next(tail, store).filter(|_| nodes.mark(tail)) {
                (tail, inside) = (next, inside + 1);
            }
            if inside > 0 && inside + usize::from(nodes.is_required(tail, store)) < required {
                store.hint(tail);
                store.remove(nodes.successors[tail], nodes.value(head))?;
            }
        }
        // What no path has passed is on a cycle, or was fixed just now.
        let is_left = |&node: &usize| !nodes.is_marked[node] && nodes.next(node, store).is_some();
        let Some(start) = nodes.all().find(is_left) else { return Ok(()) };
        nodes.clear_marks();
        let mut node = start;
        while nodes.mark(node) {
            let Some(next) = nodes.next(node, store) else { return Ok(()) };
            node = next;
        }
        nodes.leave_out_unmarked(|_| start, store)
    }

    fn explain(&mut self, why: &mut Explanation) -> bool {
        self.nodes.explain(why)
    }

    fn priority(&self) -> Priority {
        Priority::Slow
    }
}

/// Leaves out the nodes that a required one cannot reach, or be reached from.
struct Component {
    nodes: Nodes,
    /// By node: the reached nodes that may lead to it.
    tails: Vec<Vec<usize>>,
}

impl Propagator for Component {
    fn watch(&self, watches: &mut Watches) {
        watches.on_all(&self.nodes.successors, Event::Domain);
    }

    fn propagate(&mut self, store: &mut Store) -> Result<(), Conflict> {
        let Self { nodes, tails } = self;
        store.charge(10 * tails.len());
        let Some(root) = nodes.all().find(|&node| nodes.is_required(node, store)) else {
            return Ok(());
        };
        tails.iter_mut().for_each(Vec::clear);
        nodes.clear_marks();
        nodes.mark(root);
        let mut done = 0;
        while let Some(&node) = nodes.marked.get(done) {
            done += 1;
            store.charge(6 * store.size(nodes.successors[node]) as usize);
            for value in store.values(nodes.successors[node]) {
                let next = (value - nodes.first) as usize;
                tails[next].push(node);
                nodes.mark(next);
            }
        }
        nodes.leave_out_unmarked(|_| root, store)?;
        nodes.clear_marks();
        nodes.mark(root);
        let mut done = 0;
        while let Some(&node) = nodes.marked.get(done) {
            done += 1;
            for &tail in &tails[node] {
                nodes.mark(tail);
            }
        }
        nodes.leave_out_unmarked(|node| node, store)
    }

    fn explain(&mut self, why: &mut Explanation) -> bool {
        self.nodes.explain(why)
    }

    fn priority(&self) -> Priority {
        Priority::Slowest
    }
}
