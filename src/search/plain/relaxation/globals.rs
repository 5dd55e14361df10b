//! The linear rows of the global constraints.
//!
//! Most count indicators: in `all_different`, those of one value add up to at most 1. Circuits and
//! trees have too many rows to list, so each leaves a [`Graph`], from which cuts are made as needed.

use super::rows::{Form, MOST_VALUES, Rows};
use crate::model::{Constraint, GraphShape, Guard, IntSet, Var};
use crate::network::propagators::subgraph_clauses;

/// Nodes and arcs, each 1 if it is chosen, that make a forest or a single cycle.
#[derive(Default)]
pub(super) struct Graph {
    pub nodes: Vec<Form>,
    /// None is a loop.
    pub arcs: Vec<(usize, usize, Form)>,
    pub is_cycle: bool,
}

impl Rows<'_> {
    /// The weight of the variables that take the value, less `load`.
    fn load(&mut self, items: impl Iterator<Item = (Var, i64)>, value: i64, load: Form) -> Form {
        items.fold(Form::default().plus(-1, &load), |sum, (var, weight)| {
            sum.plus(weight.into(), &self.indicator(var, value))
        })
    }

    fn add_all_different(&mut self, vars: &[Var]) {
        let ranges = vars.iter().flat_map(|&var| self.store.domain(var).ranges().to_vec());
        let values = IntSet::from_ranges(ranges);
        for value in values.values().take(4 * MOST_VALUES as usize) {
            let form = self.load(vars.iter().map(|&var| (var, 1)), value, Form::constant(1));
            self.require(form, values.size() == vars.len() as u64);
        }
    }

    fn add_subgraph(&mut self, shape: GraphShape, graph: Graph) {
        // For each chosen node, less the arcs that could join it to the others.
        let mut unjoined = graph.nodes.clone();
        for (from, to, arc) in &graph.arcs {
            let is_directed = matches!(shape, GraphShape::Reachable { .. });
            for &end in [to, from].into_iter().take(if is_directed { 1 } else { 2 }) {
                unjoined[end] = std::mem::take(&mut unjoined[end]).plus(-1, arc);
            }
        }
        match shape {
            GraphShape::Reachable { root } if self.can_indicate(&[root]) => {
                for (form, node) in unjoined.into_iter().zip(1..) {
                    let form = form.plus(-1, &self.indicator(root, node));
                    self.require(form, false);
                }
            }
            GraphShape::Connected | GraphShape::Tree => {
                let is_sure = |node: &&Form| node.entries.is_empty() && node.constant == 1;
                if graph.nodes.iter().filter(is_sure).count() > 1 {
                    unjoined.into_iter().for_each(|form| self.require(form, false));
                }
                let nodes = graph.nodes.iter().fold(Form::constant(-1), |sum, it| sum.plus(1, it));
                let lack = graph.arcs.iter().fold(nodes, |sum, arc| sum.plus(-1, &arc.2));
                self.require(lack, shape == GraphShape::Tree);
                self.graphs.extend((shape == GraphShape::Tree).then_some(graph));
            }
            _ => {}
        }
    }

    pub fn add_global(&mut self, constraint: &Constraint) {
        let store = self.store;
        match *constraint {
            Constraint::AllDifferent { ref vars, .. } if self.can_indicate(vars) => {
                self.add_all_different(vars)
            }
            Constraint::Circuit { ref successors, first }
            | Constraint::Subcircuit { ref successors, first }
                if self.can_indicate(successors) =>
            {
                self.add_all_different(successors);
                let mut graph = Graph { is_cycle: true, ..Graph::default() };
                for ((from, &var), own) in successors.iter().enumerate().zip(first..) {
                    graph.nodes.push(Form::constant(1).plus(-1, &self.indicator(var, own)));
                    for to in store.values(var).filter(|&to| to != own) {
                        graph.arcs.push((from, (to - first) as usize, self.indicator(var, to)));
                    }
                }
                self.graphs.push(graph);
            }
            Constraint::Subgraph { shape, ref arcs, ref nodes, ref edges } => {
                for literals in subgraph_clauses(shape, arcs, nodes, edges) {
                    self.add(&Constraint::Clause { literals, guard: Guard::Always });
                }
                let nodes = nodes.iter().map(|&node| self.variable(node)).collect();
                let arcs = arcs.iter().zip(edges).filter(|(ends, _)| ends[0] != ends[1]);
                let arcs =
                    arcs.map(|(it, &edge)| (it[0] as usize, it[1] as usize, self.variable(edge)));
                let graph = Graph { nodes, arcs: arcs.collect(), is_cycle: false };
                self.add_subgraph(shape, graph);
            }
            Constraint::Inverse { ref forward, forward_first, ref backward, backward_first }
                if self.can_indicate(forward) && self.can_indicate(backward) =>
            {
                for (&var, index) in forward.iter().zip(forward_first..) {
                    for value in store.values(var) {
                        let mirror =
                            self.indicator(backward[(value - backward_first) as usize], index);
                        let form = self.indicator(var, value).plus(-1, &mirror);
                        self.require(form, true);
                    }
                }
            }
            Constraint::GlobalCardinality { ref vars, ref cover, ref counts }
                if self.can_indicate(vars) =>
            {
                for (&value, &count) in cover.iter().zip(counts) {
                    let count = self.variable(count);
                    let form = self.load(vars.iter().map(|&var| (var, 1)), value, count);
                    self.require(form, true);
                }
            }
            Constraint::BinPackingLoad { ref loads, ref bins, ref weights, first }
                if self.can_indicate(bins) =>
            {
                for (&load, bin) in loads.iter().zip(first..) {
                    let load = self.variable(load);
                    let form =
                        self.load(bins.iter().copied().zip(weights.iter().copied()), bin, load);
                    self.require(form, true);
                }
            }
            _ => {}
        }
    }
}
