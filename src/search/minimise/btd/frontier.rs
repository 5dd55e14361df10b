//! The open nodes of the root cluster (hybrid best-first search: Allouche, de Givry, Katsirelos,
//! Schiex and Zytnicki, 2015).
//!
//! A depth-first dive starts from the node with the least bound, and hands back what it left open.
//! So the search can pause, the least bound rises as it goes, and threads share it out.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use crate::network::soft::Restriction;
use crate::network::{Cost, FORBIDDEN};
use crate::search::minimise::component::Component;

/// The first `shared` steps of a dive's path, and then perhaps one more.
pub(super) struct Node {
    pub path: Arc<[Restriction]>,
    pub shared: usize,
    pub last: Option<Restriction>,
    pub bound: Cost,
    /// How often a dive gave up on it inside a child cluster. Each time doubles the next one's budget.
    pub pauses: u32,
}

impl Node {
    pub fn steps(&self) -> impl Iterator<Item = Restriction> {
        self.path[..self.shared].iter().copied().chain(self.last)
    }

    fn bytes(&self) -> usize {
        3 * size_of::<Self>() + if self.last.is_none() { size_of_val(&*self.path) } else { 0 }
    }
}

#[derive(Default)]
struct Nodes {
    /// Among equal bounds, the latest first.
    open: BTreeMap<(Cost, Reverse<u64>), Node>,
    /// The bounds of those that threads are searching.
    taken: Vec<Cost>,
    /// How many nodes were ever added, and their size. Taking a node lowers neither.
    added: u64,
    bytes: usize,
}

pub(super) struct Frontier {
    nodes: Mutex<Nodes>,
    budget: usize,
    hungry: AtomicBool,
}

impl Frontier {
    pub fn new(component: &Component, budget: usize) -> Self {
        // When reversing every domain changes no cost, half of one variable's values are enough.
        let high = (component.network.sizes[0] - 1) / 2;
        let mirrored = component.summaries.iter().all(|table| table.mirrored);
        let last = mirrored.then_some(Restriction { var: 0, low: 0, high, keep: true });
        let root = Node { path: Arc::new([]), shared: 0, last, bound: 0, pauses: 0 };
        let open = BTreeMap::from([((0, Reverse(0)), root)]);
        Self { nodes: Mutex::new(Nodes { open, ..Nodes::default() }), budget, hungry: false.into() }
    }

    /// The most promising node below the limit, which must be given back to [`Self::replace`].
    pub fn take(&self, limit: Cost) -> Option<Node> {
        let mut nodes = self.nodes.lock().unwrap();
        let node = nodes.open.pop_first().map(|(_, node)| node).filter(|node| node.bound < limit);
        match &node {
            Some(node) => nodes.taken.push(node.bound),
            None => nodes.open.clear(),
        }
        self.hungry.store(node.is_none(), Relaxed);
        node
    }

    /// Puts what is left of a taken node in its place. Returns the least bound of all.
    pub fn replace(&self, taken: &Node, rest: Vec<Node>) -> Cost {
        let nodes = &mut *self.nodes.lock().unwrap();
        let at = nodes.taken.iter().position(|&bound| bound == taken.bound);
        nodes.taken.swap_remove(at.expect("the node was taken"));
        self.hungry.fetch_and(rest.is_empty(), Relaxed);
        for node in rest {
            nodes.added += 1;
            nodes.bytes += node.bytes();
            nodes.open.insert((node.bound, Reverse(nodes.added)), node);
        }
        let open = nodes.open.first_key_value().map(|(_, node)| node.bound);
        nodes.taken.iter().copied().chain(open).min().unwrap_or(FORBIDDEN)
    }

    /// Whether a thread found nothing to take.
    pub fn is_hungry(&self) -> bool {
        self.hungry.load(Relaxed)
    }

    /// What to multiply a dive's budget by, so that fewer nodes come once they fill their memory.
    pub fn crowding(&self) -> u64 {
        1 << (2 * self.nodes.lock().unwrap().bytes / self.budget.max(1 << 16)).min(24)
    }
}
