//! The graph that a subgraph is chosen from, and breadth-first search in it.

use std::sync::Arc;

use crate::model::Var;
use crate::network::engine::Store;

/// An edge as seen from one of its ends.
#[derive(Clone, Copy)]
pub(super) struct Link {
    pub edge: usize,
    /// The other end.
    pub node: usize,
}

/// The links of each node. Self-loops connect nothing, and are left out.
pub(super) type Adjacency = [Vec<Link>];

pub(super) struct Graph {
    pub nodes: Vec<Var>,
    pub edges: Vec<Var>,
    arcs: Arc<[[u32; 2]]>,
    /// If directions are ignored, this has each edge at both ends, and `entering` has none.
    pub leaving: Box<Adjacency>,
    pub entering: Box<Adjacency>,
}

impl Graph {
    pub fn new(arcs: &Arc<[[u32; 2]]>, nodes: &[Var], edges: &[Var], is_directed: bool) -> Self {
        let mut leaving: Box<Adjacency> = vec![Vec::new(); nodes.len()].into();
        let mut entering = leaving.clone();
        for (edge, arc) in arcs.iter().enumerate().filter(|(_, arc)| arc[0] != arc[1]) {
            let [tail, head] = arc.map(|node| node as usize);
            leaving[tail].push(Link { edge, node: head });
            let back = if is_directed { &mut entering } else { &mut leaving };
            back[head].push(Link { edge, node: tail });
        }
        Self { nodes: nodes.to_vec(), edges: edges.to_vec(), arcs: arcs.clone(), leaving, entering }
    }

    /// The tail and the head.
    pub fn ends(&self, edge: usize) -> [usize; 2] {
        self.arcs[edge].map(|node| node as usize)
    }

    /// The work of one pass.
    pub fn size(&self) -> usize {
        self.nodes.len() + self.edges.len()
    }

    pub fn is_possible(&self, link: Link, store: &Store) -> bool {
        store.max(self.edges[link.edge]) == 1 && store.max(self.nodes[link.node]) == 1
    }
}

/// The nodes that a breadth-first search has reached.
pub(super) struct Reached {
    /// In the order of reaching them.
    pub nodes: Vec<usize>,
    /// By node: the way back towards the start, which for the start leads to itself.
    back: Vec<Option<Link>>,
}

impl Reached {
    pub fn new(graph: &Graph) -> Self {
        Self { nodes: Vec::with_capacity(graph.nodes.len()), back: vec![None; graph.nodes.len()] }
    }

    /// Searches anew, along the links that pass the test. Returns the work done.
    pub fn search(
        &mut self,
        start: usize,
        adjacency: &Adjacency,
        is_open: impl Fn(Link) -> bool,
    ) -> usize {
        self.nodes.drain(..).for_each(|node| self.back[node] = None);
        self.nodes.push(start);
        self.back[start] = Some(Link { edge: 0, node: start });
        let (mut done, mut work) = (0, 0);
        while let Some(&node) = self.nodes.get(done) {
            (done, work) = (done + 1, work + 5 + 4 * adjacency[node].len());
            for &link in &adjacency[node] {
                if self.back[link.node].is_none() && is_open(link) {
                    self.back[link.node] = Some(Link { edge: link.edge, node });
                    self.nodes.push(link.node);
                }
            }
        }
        work
    }

    pub fn contains(&self, node: usize) -> bool {
        self.back[node].is_some()
    }

    /// The edges between a reached node and the start.
    pub fn path(&self, mut node: usize) -> impl Iterator<Item = usize> {
        std::iter::from_fn(move || {
            let link = self.back[node].filter(|link| link.node != node)?;
            node = link.node;
            Some(link.edge)
        })
    }
}
