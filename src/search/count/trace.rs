//! The counting walk, writing a circuit.
//!
//! A record is a node. Inside a cluster each decision opens a *level*, which becomes a node too, and
//! its branch is labelled with the variables that the decision and its filtering fixed. So the
//! assignments that share their first decisions share those literals.

use rustc_hash::FxHashMap;

use super::Layout;
use super::task::{Counter, Decision};
use crate::model::Var;
use crate::network::Network;
use crate::search::circuit::{Branch, Circuit, Label, Literal, Node, Shortfall};
use crate::search::records::Records;
use crate::search::walk::{Lookup, Task, Walk};
use crate::search::{ClusterCounters, Context};
use crate::structure::Structure;

/// How many products of two nodes are remembered, as a power of two.
const PRODUCT_BITS: u32 = 14;

/// The circuit of what [`count`](super::count) counts. A solution of it gives the hidden variables
/// one of their extensions, and leaves out those that nothing constrains.
pub(crate) fn trace(
    network: &Network,
    structure: &Structure,
    context: &Context,
) -> Result<Circuit, Shortfall> {
    let layout = Layout::new(network, structure);
    let Some(mut counter) = Counter::new(network, &layout, context, &|_| ())? else {
        return Ok(Circuit::default());
    };
    counter.next_stocktaking = u64::MAX;
    let mut tracer = Tracer {
        counter,
        circuit: Circuit::default(),
        memory: context.memory,
        records: Records::new(context.memory / 2),
        own: layout.tree.clusters.iter().map(|cluster| cluster.own.clone()).collect(),
        levels: Vec::new(),
        branches: Vec::new(),
        children: Vec::new(),
        labels: FxHashMap::default(),
        literals: Vec::new(),
        products: vec![Default::default(); 1 << PRODUCT_BITS],
    };
    let walked = Walk::new().run(&layout.tree, 0, &mut tracer);
    let Tracer { mut counter, mut circuit, children, .. } = tracer;
    counter.finish();
    walked?;
    if counter.interrupted {
        return Err(Shortfall::Stopped);
    }
    circuit.root = children.first().copied();
    for vertex in (0..network.free).filter(|&it| layout.degrees[it] == 0 && network.output[it]) {
        circuit.add_free(vertex as u32, &network.domains[vertex])?;
    }
    Ok(circuit)
}

struct Level {
    cluster: usize,
    /// How many of the cluster's own variables were fixed when it opened.
    fixed: usize,
    /// Where its branches and its children begin, on their stacks.
    first_branch: usize,
    first_child: usize,
}

struct Tracer<'a> {
    /// It chooses and filters.
    counter: Counter<'a>,
    circuit: Circuit,
    memory: usize,
    /// `None` for a subtree with no solution.
    records: Records<Option<Node>>,
    /// By cluster: its own variables, with those that are fixed first.
    own: Vec<Vec<u32>>,
    levels: Vec<Level>,
    branches: Vec<Branch>,
    /// The nodes of the children that are solved, under each open cluster's assignment.
    children: Vec<Node>,
    labels: FxHashMap<Vec<Literal>, Label>,
    literals: Vec<Literal>,
    /// By hash: two nodes, and their product.
    products: Vec<([Node; 2], Node)>,
}

impl Tracer<'_> {
    fn level(&self) -> &Level {
        self.levels.last().expect("the walk is inside a cluster")
    }

    fn open_level(&mut self, cluster: usize, fixed: usize) {
        let (first_branch, first_child) = (self.branches.len(), self.children.len());
        self.levels.push(Level { cluster, fixed, first_branch, first_child });
    }

    /// Returns how many variables were fixed at its opening, and its solutions as a pair of inputs.
    fn close_level(&mut self) -> Option<(usize, [Node; 2])> {
        let Level { fixed, first_branch, first_child, .. } = self.levels.pop()?;
        self.children.truncate(first_child);
        let inputs = match &self.branches[first_branch..] {
            [] => return None,
            [only] if only.label == Label::default() => only.inputs,
            all => [self.circuit.node(all.iter().copied()), Node::ONE],
        };
        self.branches.truncate(first_branch);
        Some((fixed, inputs))
    }

    /// Adds a branch to the open level, for the own variables from its opening up to `fixed`.
    fn add_branch(&mut self, fixed: usize, inputs: [Node; 2]) {
        let &Level { cluster, fixed: before, .. } = self.level();
        let (vars, engine) = (&self.own[cluster][before..fixed], &self.counter.engine);
        self.literals.clear();
        self.literals.extend(vars.iter().map(|&var| (var, engine.min(Var(var)))));
        self.literals.sort_unstable();
        let label = match self.labels.get(&self.literals) {
            _ if self.literals.is_empty() => Label::default(),
            Some(&known) => known,
            None => {
                let label = self.circuit.label(self.literals.iter().copied());
                self.labels.insert(self.literals.clone(), label);
                self.memory = self.memory.saturating_sub(100 + size_of_val(&self.literals[..]));
                label
            }
        };
        self.branches.push(Branch { label, inputs });
    }

    /// Most children have the same node under the next assignment, so most products come again.
    fn product(&mut self, inputs: [Node; 2]) -> Node {
        if let [only, Node::ONE] | [Node::ONE, only] = inputs {
            return only;
        }
        let hash = std::hash::BuildHasher::hash_one(&rustc_hash::FxBuildHasher, inputs);
        let known = &mut self.products[hash as usize % (1 << PRODUCT_BITS)];
        if known.0 != inputs {
            *known = (inputs, self.circuit.node([Branch { label: Label::default(), inputs }]));
        }
        known.1
    }

    /// The product of some of the children, in two halves.
    fn halves(&mut self, first: usize, end: usize) -> [Node; 2] {
        match self.children[first..end] {
            [] => [Node::ONE; 2],
            [only] => [only, Node::ONE],
            _ => [(first, first.midpoint(end)), (first.midpoint(end), end)].map(|(first, end)| {
                let inputs = self.halves(first, end);
                self.product(inputs)
            }),
        }
    }
}

impl Task for Tracer<'_> {
    type Decision = Decision;
    type Exit = Shortfall;

    fn enter(&mut self, cluster: usize) -> bool {
        self.open_level(cluster, 0);
        self.counter.enter(cluster)
    }

    fn choose(&mut self, cluster: usize) -> Option<Decision> {
        self.counter.choose(cluster)
    }

    fn decide(&mut self, cluster: usize, decision: Decision) -> bool {
        let is_consistent = self.counter.decide(cluster, decision);
        let (mut fixed, own) = (self.level().fixed, &mut self.own[cluster]);
        for at in (fixed..own.len()).take_while(|_| is_consistent) {
            if self.counter.engine.is_fixed(Var(own[at])) {
                own.swap(at, fixed);
                fixed += 1;
            }
        }
        self.open_level(cluster, fixed);
        is_consistent
    }

    fn undo(&mut self) {
        if let Some((fixed, inputs)) = self.close_level() {
            self.add_branch(fixed, inputs);
        }
        self.counter.undo();
    }

    fn refute(&mut self, cluster: usize, decision: Decision) -> bool {
        self.counter.refute(cluster, decision)
    }

    fn assigned(&mut self, _: usize) -> bool {
        true
    }

    fn look_up(&mut self, child: usize) -> Lookup {
        self.counter.set_key(child);
        match self.records.get(&self.counter.key) {
            Some(&Some(node)) => {
                self.counter.counters.goods_reused += 1;
                self.children.push(node);
                Lookup::Solved
            }
            Some(None) => {
                self.counter.counters.nogoods_reused += 1;
                Lookup::Fails
            }
            None => Lookup::Unknown,
        }
    }

    fn extended(&mut self, cluster: usize) -> Result<bool, Shortfall> {
        let inputs = self.halves(self.level().first_child, self.children.len());
        self.add_branch(self.own[cluster].len(), inputs);
        self.counter.current().witnessed = true;
        self.circuit.check_room(self.memory.saturating_sub(2 * size_of_val(&self.branches[..])))?;
        Ok(true)
    }

    fn leave(&mut self, cluster: usize) -> bool {
        let node = self.close_level().map(|(_, inputs)| self.product(inputs));
        let counter = &mut self.counter;
        counter.engine.pop_level();
        counter.open.pop();
        counter.set_key(cluster);
        let (goods, nogoods) = (u64::from(node.is_some()), u64::from(node.is_none()));
        counter.counters.goods += goods;
        counter.counters.nogoods += nogoods;
        counter.credit(cluster, ClusterCounters { goods, nogoods, ..ClusterCounters::default() });
        counter.counters.evictions += self.records.insert(&counter.key, node, 0);
        self.children.extend(node);
        node.is_some()
    }

    fn tick(&mut self) -> Result<(), Shortfall> {
        self.counter.tick().map_err(|_| Shortfall::Stopped)
    }
}
