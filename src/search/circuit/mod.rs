//! Every solution at once, as the trace of a search that counted them.
//!
//! A count is a sum of products. A search that writes those down, and does not work them out, leaves
//! a *circuit* (a smooth d-DNNF: Huang and Darwiche, 2005; an AND/OR graph: Dechter and Mateescu,
//! 2007). A *node* stands for the solutions of a subtree under one context, and is a choice of
//! *branches*. A branch gives some variables their values, and leaves the rest to two earlier nodes.
//! For `a != b != c` with two colours, where 1 is the node that has nothing left to assign:
//!
//! ```text
//! A0 = (a=0, 1, 1)    A1 = (a=1, 1, 1)    C0 = (c=0, 1, 1)    C1 = (c=1, 1, 1)
//! root = (b=0, A1, C1) or (b=1, A0, C0)
//! ```
//!
//! A solution is one choice at each node that is reached, and no choice is a dead end. So [`counts`]
//! needs one pass up and one down, [`walk`] samples and lists, and [`slack`] keeps what is nearly
//! optimal.

mod counts;
mod slack;
mod walk;

pub(crate) use counts::Counts;
pub(crate) use slack::SLACK;
pub(crate) use walk::{Listing, Sampler};

use rustc_hash::FxHashMap;

use crate::model::IntSet;
use crate::network::Cost;
use crate::network::engine::Lists;
use crate::stop::Stopped;

/// A variable that nothing constrains gets a branch for each value, if it has no more than this.
const MAX_FREE_VALUES: u64 = 1 << 20;
/// Nodes, branches and literals are numbered in 32 bits, which this many bytes cannot exceed.
const MAX_BYTES: u64 = 1 << 35;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Node(u32);

impl Node {
    /// It has one solution, which assigns nothing.
    pub const ONE: Self = Self(0);

    /// The node that was made this many nodes later.
    pub fn after(self, nodes: u32) -> Self {
        Self(self.0 + nodes)
    }

    fn index(self) -> usize {
        self.0 as usize
    }
}

/// A vertex and its value.
pub(crate) type Literal = (u32, i64);

/// A list of literals. The default is the empty one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Label(u32);

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Branch {
    pub label: Label,
    pub inputs: [Node; 2],
}

/// Why tables or a circuit, or a pass over one, are given up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shortfall {
    Stopped,
    OutOfMemory,
}

impl From<Stopped> for Shortfall {
    fn from(_: Stopped) -> Self {
        Self::Stopped
    }
}

pub(crate) struct Circuit {
    /// `None` if there is no solution.
    pub root: Option<Node>,
    /// The least cost of a solution.
    pub optimum: Cost,
    /// By node: where its branches begin, and last where they all end.
    starts: Vec<u32>,
    branches: Vec<Branch>,
    /// By branch: how much more its best solution costs than its node's best. Past the end, nothing.
    slacks: Vec<Cost>,
    labels: Lists<Literal>,
    label_count: usize,
}

impl Default for Circuit {
    fn default() -> Self {
        let mut labels = Lists::default();
        labels.push([]);
        let (branches, slacks) = Default::default();
        Self {
            root: None,
            optimum: 0,
            starts: vec![0, 0],
            branches,
            slacks,
            labels,
            label_count: 1,
        }
    }
}

impl Circuit {
    pub fn label(&mut self, literals: impl IntoIterator<Item = Literal>) -> Label {
        self.label_count += 1;
        Label(self.labels.push(literals) as u32)
    }

    /// Adds a branch to the node that is being written.
    #[inline]
    pub fn push(&mut self, branch: Branch, slack: Cost) {
        if slack > 0 {
            self.slacks.resize(self.branches.len(), 0);
            self.slacks.push(slack);
        }
        self.branches.push(branch);
    }

    /// The node that is being written.
    pub fn next_node(&self) -> Node {
        Node(self.nodes() as u32)
    }

    /// Ends that node. It has a branch with no slack, and no two branches share a solution.
    #[inline]
    pub fn end_node(&mut self) -> Node {
        self.starts.push(self.branches.len() as u32);
        Node(self.nodes() as u32 - 1)
    }

    pub fn node(&mut self, branches: impl IntoIterator<Item = Branch>) -> Node {
        self.branches.extend(branches);
        self.end_node()
    }

    /// Extends each solution by each value of a vertex that nothing constrains.
    pub fn add_free(&mut self, vertex: u32, domain: &IntSet) -> Result<(), Shortfall> {
        let Some(root) = self.root else { return Ok(()) };
        if domain.size() > MAX_FREE_VALUES {
            return Err(Shortfall::OutOfMemory);
        }
        for value in domain.values() {
            let label = self.label([(vertex, value)]);
            self.push(Branch { label, inputs: [root, Node::ONE] }, 0);
        }
        self.root = Some(self.end_node());
        Ok(())
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.starts[..])
            + size_of_val(&self.branches[..])
            + size_of_val(&self.slacks[..])
            + size_of_val(self.labels.items())
    }

    /// Fails unless it leaves half of this memory to the passes over it.
    pub fn check_room(&self, memory: usize) -> Result<(), Shortfall> {
        let fits = self.bytes() as u64 <= (memory as u64 / 2).min(MAX_BYTES);
        if fits { Ok(()) } else { Err(Shortfall::OutOfMemory) }
    }

    fn nodes(&self) -> usize {
        self.starts.len() - 1
    }

    /// The numbers of a node's branches.
    #[inline(always)]
    fn span(&self, node: usize) -> std::ops::Range<usize> {
        self.starts[node] as usize..self.starts[node + 1] as usize
    }

    #[inline(always)]
    fn branches(&self, node: usize) -> &[Branch] {
        &self.branches[self.span(node)]
    }

    /// For each literal, the figures of the labels that have it, combined.
    fn by_literal<T: Clone>(
        &self,
        by_label: impl Iterator<Item = Option<T>>,
        combine: impl Fn(&mut T, &T),
    ) -> FxHashMap<Literal, T> {
        let mut combined = FxHashMap::default();
        for (label, figure) in by_label.enumerate() {
            let Some(figure) = figure else { continue };
            for &literal in self.labels.get(label) {
                let entry = combined.entry(literal).and_modify(|known| combine(known, &figure));
                entry.or_insert_with(|| figure.clone());
            }
        }
        combined
    }
}
