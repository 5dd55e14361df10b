//! The pass up, which counts each node's solutions, and the pass down, which counts each literal's.
//!
//! The solutions that take a branch are its inputs' counts, times the ways to complete a solution
//! around its node. That *outside* count is 1 at the root, and is handed down: it is the derivative of
//! the total by the node's count (Darwiche, 2003).

use num_bigint::BigUint;
use rustc_hash::FxHashMap;

use super::{Branch, Circuit, Literal, Node, Shortfall};
use crate::search::limbs::{add_multiple, multiply_into, to_big, trimmed};
use crate::stop::Stop;

/// The nodes between two looks at the stop and the memory.
const STRIDE: usize = 256;

/// For each node that the root reaches, its number of solutions.
pub(crate) struct Counts {
    starts: Vec<u32>,
    limbs: Vec<u64>,
}

impl Counts {
    /// `memory` is for the circuit and its counts together.
    pub fn new(circuit: &Circuit, memory: usize, stop: &Stop) -> Result<Self, Shortfall> {
        let mut is_reached = vec![false; circuit.nodes()];
        circuit.root.iter().for_each(|root| is_reached[root.index()] = true);
        for node in (1..circuit.nodes()).rev() {
            if is_reached[node] {
                let inputs = circuit.branches(node).iter().flat_map(|branch| branch.inputs);
                inputs.for_each(|input| is_reached[input.index()] = true);
            }
        }
        let mut counts = Self { starts: Vec::with_capacity(circuit.nodes() + 1), limbs: vec![1] };
        counts.starts.extend([0, 1]);
        let mut sum = Vec::new();
        for (node, &is_reached) in is_reached.iter().enumerate().skip(1) {
            if is_reached {
                if let [Branch { inputs: [only, Node::ONE], .. }] = circuit.branches(node) {
                    let same = counts.starts[only.index()] as usize
                        ..counts.starts[only.index() + 1] as usize;
                    counts.limbs.extend_from_within(same);
                } else {
                    sum.clear();
                    for branch in circuit.branches(node) {
                        let [a, b] = counts.of_inputs(branch);
                        // The extra limb takes the carries of any number of branches.
                        sum.resize(sum.len().max(a.len() + b.len() + 1), 0);
                        multiply_into(&mut sum, a, b);
                    }
                    counts.limbs.extend_from_slice(trimmed(&sum));
                }
            }
            counts.starts.push(counts.limbs.len().try_into().map_err(|_| Shortfall::OutOfMemory)?);
            if node % STRIDE == 0 {
                stop.check()?;
                if circuit.bytes() + counts.bytes() > memory {
                    return Err(Shortfall::OutOfMemory);
                }
            }
        }
        Ok(counts)
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.starts[..]) + size_of_val(&self.limbs[..])
    }

    #[inline(always)]
    pub(super) fn of(&self, node: Node) -> &[u64] {
        &self.limbs[self.starts[node.index()] as usize..self.starts[node.index() + 1] as usize]
    }

    #[inline(always)]
    pub(super) fn of_inputs(&self, branch: &Branch) -> [&[u64]; 2] {
        [self.of(branch.inputs[0]), self.of(branch.inputs[1])]
    }

    pub fn total(&self, circuit: &Circuit) -> BigUint {
        circuit.root.map_or(BigUint::ZERO, |root| to_big(self.of(root)))
    }

    /// The number of solutions with each literal that is in any.
    pub fn of_literals(
        &self,
        circuit: &Circuit,
        memory: usize,
        stop: &Stop,
    ) -> Result<FxHashMap<Literal, BigUint>, Shortfall> {
        let Some(root) = circuit.root else { return Ok(FxHashMap::default()) };
        let width = self.of(root).len();
        let fixed =
            circuit.bytes() + self.bytes() + 4 * circuit.nodes() + 8 * circuit.label_count * width;
        let room = memory.checked_sub(fixed).ok_or(Shortfall::OutOfMemory)?;
        let mut outsides = Outsides::new(circuit.nodes(), width);
        let mut by_label = vec![0; circuit.label_count * width];
        let (mut outside, mut product) = (Vec::new(), Vec::new());
        outsides.of(root)[0] = 1;
        for node in (1..=root.index()).rev() {
            if node % STRIDE == 0 {
                stop.check()?;
                if size_of_val(&outsides.limbs[..]) > room {
                    return Err(Shortfall::OutOfMemory);
                }
            }
            if !outsides.take(node, &mut outside) {
                continue;
            }
            for &Branch { label, inputs: [first, second] } in circuit.branches(node) {
                let mut around_first = &outside[..];
                if second != Node::ONE {
                    multiply_into(outsides.of(second), &outside, self.of(first));
                    product.clear();
                    product.resize(outside.len() + self.of(second).len(), 0);
                    multiply_into(&mut product, &outside, self.of(second));
                    around_first = trimmed(&product);
                }
                if first != Node::ONE {
                    add_multiple(outsides.of(first), around_first, 1);
                }
                if label.0 > 0 {
                    let sum = &mut by_label[label.0 as usize * width..][..width];
                    multiply_into(sum, around_first, self.of(first));
                }
            }
        }
        let figure = |limbs| Some(trimmed(limbs)).filter(|it| !it.is_empty()).map(to_big);
        Ok(circuit.by_literal(by_label.chunks(width).map(figure), |sum, more| *sum += more))
    }
}

/// The outside counts of the nodes that the pass down has reached and not yet left, which are few.
struct Outsides {
    /// By node: its place among the numbers, or 0 for none.
    places: Vec<u32>,
    vacant: Vec<u32>,
    limbs: Vec<u64>,
    /// The limbs of each number. None is more than the total.
    width: usize,
}

impl Outsides {
    fn new(nodes: usize, width: usize) -> Self {
        Self { places: vec![0; nodes], vacant: Vec::new(), limbs: vec![0; width], width }
    }

    #[inline(always)]
    fn of(&mut self, node: Node) -> &mut [u64] {
        let Self { places, vacant, limbs, width } = self;
        if places[node.index()] == 0 {
            places[node.index()] = vacant.pop().unwrap_or_else(|| {
                limbs.resize(limbs.len() + *width, 0);
                (limbs.len() / *width - 1) as u32
            });
        }
        &mut limbs[places[node.index()] as usize * *width..][..*width]
    }

    /// Moves a node's number to `outside`, and returns whether it had one.
    #[inline(always)]
    fn take(&mut self, node: usize, outside: &mut Vec<u64>) -> bool {
        let place = self.places[node];
        if place > 0 {
            let own = &mut self.limbs[place as usize * self.width..][..self.width];
            let length = trimmed(own).len();
            outside.clear();
            outside.extend(own[..length].iter_mut().map(std::mem::take));
            self.vacant.push(place);
        }
        place > 0
    }
}
