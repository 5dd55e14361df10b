//! Reads solutions off a circuit, by walking down from the root and choosing a branch at each node.

use fastrand::Rng;
use rustc_hash::FxHashMap;

use super::{Circuit, Counts, Literal, Node};
use crate::search::limbs::{compare, draw_below, multiply_into};

/// A node with more branches than this keeps their running totals, for a binary search.
const FEW_BRANCHES: usize = 16;

impl Circuit {
    /// `choose` gives the place of a branch among a node's several.
    fn walk(&self, mut choose: impl FnMut(Node) -> usize, mut visit: impl FnMut(Literal)) {
        let mut open = Vec::from_iter(self.root);
        while let Some(node) = open.pop() {
            let branch = match self.branches(node.index()) {
                [] => continue,
                [only] => only,
                several => &several[choose(node)],
            };
            self.labels.get(branch.label.0 as usize).iter().copied().for_each(&mut visit);
            open.extend(branch.inputs.into_iter().filter(|&input| input != Node::ONE));
        }
    }
}

/// Draws solutions, each with the same probability: a branch is chosen in proportion to its count.
pub(crate) struct Sampler<'a> {
    circuit: &'a Circuit,
    counts: &'a Counts,
    /// By node: after each branch the total so far, in as many limbs as the node's count has.
    totals: FxHashMap<u32, Vec<u64>>,
    drawn: Vec<u64>,
    sum: Vec<u64>,
}

impl<'a> Sampler<'a> {
    pub fn new(circuit: &'a Circuit, counts: &'a Counts) -> Self {
        Self { circuit, counts, totals: FxHashMap::default(), drawn: Vec::new(), sum: Vec::new() }
    }

    pub fn draw(&mut self, rng: &mut Rng, visit: impl FnMut(Literal)) {
        let circuit = self.circuit;
        circuit.walk(|node| self.choose(node, rng), visit);
    }

    /// The first branch whose running total passes a number drawn below the node's count.
    fn choose(&mut self, node: Node, rng: &mut Rng) -> usize {
        let Self { circuit, counts, totals, drawn, sum } = self;
        let (branches, width) = (circuit.branches(node.index()), counts.of(node).len());
        draw_below(counts.of(node), rng, drawn);
        sum.clear();
        sum.resize(width, 0);
        let add = |sum: &mut [u64], branch| {
            let [a, b] = counts.of_inputs(branch);
            multiply_into(sum, a, b);
        };
        let last = branches.len() - 1;
        if branches.len() <= FEW_BRANCHES {
            let passes = |branch| {
                add(sum, branch);
                compare(drawn, sum).is_lt()
            };
            return branches[..last].iter().position(passes).unwrap_or(last);
        }
        let totals = totals.entry(node.0).or_insert_with(|| {
            let mut totals = Vec::with_capacity(branches.len() * width);
            for branch in branches {
                add(sum, branch);
                totals.extend_from_slice(sum);
            }
            totals
        });
        let (mut low, mut high) = (0, last);
        while low < high {
            let middle = (low + high) / 2;
            match compare(drawn, &totals[middle * width..][..width]).is_lt() {
                true => high = middle,
                false => low = middle + 1,
            }
        }
        low
    }
}

/// Gives each solution once. Its choices advance as the digits of an odometer do.
pub(crate) struct Listing<'a> {
    circuit: &'a Circuit,
    /// In the order of the walk: the branch to take, and how many there are.
    choices: Vec<(usize, usize)>,
    is_over: bool,
}

impl<'a> Listing<'a> {
    pub fn new(circuit: &'a Circuit) -> Self {
        Self { circuit, choices: Vec::new(), is_over: circuit.root.is_none() }
    }

    pub fn is_over(&self) -> bool {
        self.is_over
    }

    pub fn advance(&mut self, visit: impl FnMut(Literal)) {
        let (Self { circuit, choices, .. }, mut made) = (&mut *self, 0);
        let choose = |node: Node| {
            if made == choices.len() {
                choices.push((0, circuit.span(node.index()).len()));
            }
            made += 1;
            choices[made - 1].0
        };
        circuit.walk(choose, visit);
        while choices.pop_if(|(taken, of)| *taken + 1 == *of).is_some() {}
        match choices.last_mut() {
            Some((taken, _)) => *taken += 1,
            None => self.is_over = true,
        }
    }
}
