//! The state of a connected subgraph: which of the separator's nodes are joined so far.
//!
//! Each node has a *label*: 0 if it is not known to be in the subgraph, and otherwise one that it
//! shares with the nodes that it is joined to. When the last node with some label leaves the
//! separator, that component is *complete*, and there may be no other (frontier-based search: Sekine,
//! Imai and Tani, 1995).

use super::NodeState;
use crate::search::sparse::layout::{Field, Key};

/// The most nodes that one table can hold, and the bits that their labels take.
pub(in crate::search::sparse) const MAX_NODES: usize = 31;
pub(in crate::search::sparse) const LABEL_BITS: u32 = 5;

pub(in crate::search::sparse) struct Partition<'a> {
    /// The nodes that the table holds.
    pub nodes: &'a [Field],
    pub complete: Field,
    pub is_acyclic: bool,
}

impl NodeState for Partition<'_> {
    fn add_node<const N: usize>(&self, key: &mut Key<N>, node: Field) -> bool {
        node.get(key) != 0 || {
            let used = self.nodes.iter().fold(1_u64, |used, node| used | 1 << node.get(key));
            node.set(key, used.trailing_ones().into());
            self.complete.get(key) == 0
        }
    }

    fn add_edge<const N: usize>(&self, key: &mut Key<N>, from: Field, to: Field) -> bool {
        if !self.add_node(key, from) {
            return false;
        }
        let (a, b) = (from.get(key), to.get(key));
        match (a, b) {
            (_, 0) => to.set(key, a),
            _ if a == b => return !self.is_acyclic,
            _ => {
                for node in self.nodes {
                    if node.get(key) == b {
                        node.set(key, a);
                    }
                }
            }
        }
        true
    }

    fn close<const N: usize>(&self, key: &mut Key<N>, node: Field) -> bool {
        let label = node.get(key);
        let used = self.nodes.iter().fold(0_u64, |used, node| used | 1 << node.get(key));
        if label == 0 || used >> label & 1 == 1 {
            return true;
        }
        self.complete.set(key, 1);
        used <= 1
    }

    fn join<const N: usize>(&self, key: &mut Key<N>, other: &Key<N>) -> bool {
        // The other side's labels are numbered from 32.
        let mut parents: [u8; 64] = std::array::from_fn(|label| label as u8);
        let root = |parents: &[u8; 64], mut label: usize| {
            while usize::from(parents[label]) != label {
                label = parents[label].into();
            }
            label
        };
        let labels =
            |node: &Field, key: &Key<N>| (node.get(key) as usize, node.get(other) as usize);
        for (mine, theirs) in self.nodes.iter().map(|node| labels(node, key)) {
            if mine != 0 && theirs != 0 {
                let (a, b) = (root(&parents, mine), root(&parents, 32 + theirs));
                if a == b && self.is_acyclic {
                    return false;
                }
                parents[b] = a as u8;
            }
        }
        let (mut names, mut count) = ([0; 64], 0);
        for node in self.nodes {
            let label = match labels(node, key) {
                (0, 0) => continue,
                (0, theirs) => root(&parents, 32 + theirs),
                (mine, _) => root(&parents, mine),
            };
            if names[label] == 0 {
                count += 1;
                names[label] = count;
            }
            node.set(key, names[label]);
        }
        let complete = self.complete.get(key) + self.complete.get(other);
        self.complete.set(key, complete.min(1));
        complete + count.min(1) <= 1
    }

    /// Numbers the labels in order of appearance.
    fn normalise<const N: usize>(&self, key: &mut Key<N>) {
        let (mut names, mut count) = ([0_u8; 32], 0);
        for node in self.nodes {
            let label = node.get(key) as usize % 32;
            if label != 0 && names[label] == 0 {
                count += 1;
                names[label] = count;
            }
            node.set(key, names[label].into());
        }
    }
}
