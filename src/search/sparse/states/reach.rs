//! The state of a directed graph: which of the separator's nodes lead to which.
//!
//! Each node has a *seat*, a small number that no other node of its table has, and holds the set of
//! seats that chosen arcs lead to from it. With the arcs `a -> x -> b`, and `x` eliminated, `a` holds
//! `{b}`, and so a later arc `b -> a` is seen to close a cycle.
//!
//! Where every chosen node must be reached from a root, a node may leave the separator if it is
//! reached already, or if a node that stays leads to it: that one must be reached in its turn.

use super::NodeState;
use crate::network::GraphProperty;
use crate::search::sparse::layout::{Field, Key};

pub(in crate::search::sparse) const SEATS: u32 = 14;
pub(in crate::search::sparse) const NODE_BITS: u32 = SEATS + 2;
const SET: u64 = (1 << SEATS) - 1;
const CHOSEN: u64 = 1 << SEATS;
const REACHED: u64 = 2 << SEATS;

pub(in crate::search::sparse) struct Reach<'a> {
    /// The nodes that the table holds.
    pub nodes: &'a [Field],
    /// Where any node may be the root: whether one has had to be.
    pub has_root: Field,
    pub shape: GraphProperty,
}

impl Reach<'_> {
    /// Marks these seats as reached. What leads to or from them no longer matters.
    fn reach<const N: usize>(&self, key: &mut Key<N>, seats: u64) {
        for node in self.nodes {
            let state = node.get(key);
            node.set(
                key,
                if seats & node.seat() != 0 { state & CHOSEN | REACHED } else { state & !seats },
            );
        }
    }

    /// Whatever leads to `through` now leads to `seats`. Returns whether that is allowed.
    fn extend<const N: usize>(&self, key: &mut Key<N>, through: Field, seats: u64) -> bool {
        let mut cycles = 0;
        for node in self.nodes {
            let state = node.get(key);
            if *node == through || state & through.seat() != 0 {
                cycles |= seats & node.seat();
                node.set(key, state | seats & !node.seat());
            }
        }
        cycles == 0 || self.shape != GraphProperty::Acyclic
    }
}

impl NodeState for Reach<'_> {
    fn add_node<const N: usize>(&self, key: &mut Key<N>, node: Field) -> bool {
        node.set(key, node.get(key) | CHOSEN);
        true
    }

    fn add_root<const N: usize>(&self, key: &mut Key<N>, node: Field) -> bool {
        self.reach(key, node.seat() | node.get(key) & SET);
        true
    }

    fn add_edge<const N: usize>(&self, key: &mut Key<N>, from: Field, to: Field) -> bool {
        match [from, to].map(|end| end.get(key) & REACHED != 0) {
            [_, true] => true,
            [true, _] => self.add_root(key, to),
            _ => self.extend(key, from, to.seat() | to.get(key) & SET),
        }
    }

    fn close<const N: usize>(&self, key: &mut Key<N>, node: Field) -> bool {
        let mut led_to = 0;
        for other in self.nodes {
            led_to |= other.get(key);
            other.set(key, other.get(key) & !node.seat());
        }
        if node.get(key) & (CHOSEN | REACHED) != CHOSEN || led_to & node.seat() != 0 {
            return true;
        }
        let may_be_root = self.shape == GraphProperty::Rooted && self.has_root.get(key) == 0;
        self.has_root.set(key, 1);
        self.reach(key, node.get(key) & SET);
        may_be_root
    }

    fn join<const N: usize>(&self, key: &mut Key<N>, other: &Key<N>) -> bool {
        self.nodes.iter().for_each(|node| node.set(key, node.get(key) | node.get(other)));
        // The transitive closure (Warshall, 1962).
        if !self.nodes.iter().all(|&node| self.extend(key, node, node.get(key) & SET)) {
            return false;
        }
        let reached = self.nodes.iter().filter(|node| node.get(key) & REACHED != 0);
        let seats = reached.fold(0, |seats, node| seats | node.seat() | node.get(key) & SET);
        self.reach(key, seats);
        let roots = self.has_root.get(key) + self.has_root.get(other);
        self.has_root.set(key, roots.min(1));
        roots <= 1
    }
}
