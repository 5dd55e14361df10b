//! Takes the root of `dconnected` out of a count, and finds one again for each solution.
//!
//! Every node of a cycle can be the root, so a hidden root would count one subgraph many times. The
//! states ask only that *some* node reaches all the others.

use crate::model::IntSet;
use crate::network::{Piece, Term};

/// A hidden root that a connection of these pieces does without.
#[derive(Clone, Debug)]
pub(super) struct FreeRoot {
    pub vertex: u32,
    pub nodes: usize,
    pub pieces: Vec<(Piece, Term)>,
}

impl FreeRoot {
    /// Makes it a chosen node from which the chosen arcs lead to all the others, if there is one.
    pub fn choose(&self, domains: &[IntSet], sizes: &[u32], ranks: &[u32], values: &mut [i64]) {
        let (mut nodes, mut successors) = (Vec::new(), vec![Vec::new(); self.nodes]);
        for (piece, _) in self.pieces.iter().filter(|it| it.1.value(sizes, ranks) != 0) {
            match *piece {
                Piece::Edge([from, to]) => successors[from as usize].push(to),
                Piece::Node(node) | Piece::Root(node) => nodes.push(node),
            }
        }
        // A walk that meets a root leaves no node unseen, and starts at a root. So the last one does.
        let (mut is_seen, mut root) = (vec![false; self.nodes], None);
        for start in nodes {
            root = if is_seen[start as usize] { root } else { Some(i64::from(start) + 1) };
            let mut open = vec![start];
            while let Some(node) = open.pop() {
                if !std::mem::replace(&mut is_seen[node as usize], true) {
                    open.extend(&successors[node as usize]);
                }
            }
        }
        let at = self.vertex as usize;
        values[at] = root.filter(|&root| domains[at].contains(root)).unwrap_or(values[at]);
    }
}
