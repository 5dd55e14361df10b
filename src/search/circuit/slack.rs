//! The costs of a circuit's solutions.
//!
//! A solution costs the optimum plus the slacks of its branches. Every node has a branch with no
//! slack, so the best solution through a node costs the optimum plus the least slack on a path from
//! the root. That is the node's *distance*.

use rustc_hash::FxHashMap;

use super::{Branch, Circuit, Literal, Node, Shortfall};
use crate::network::Cost;
use crate::stop::Stop;

/// In what [`Circuit::within`] gives: a vertex whose value is a solution's cost less the optimum.
pub(crate) const SLACK: u32 = u32::MAX;

const UNREACHED: Cost = Cost::MAX;

impl Circuit {
    /// A node's branches that a solution within `limit` can take, each with its slack.
    fn usable(
        &self,
        node: usize,
        distance: Cost,
        limit: Cost,
    ) -> impl Iterator<Item = (Branch, Cost)> {
        let span = if distance <= limit { self.span(node) } else { 0..0 };
        let each = span.map(|at| (self.branches[at], self.slacks.get(at).copied().unwrap_or(0)));
        each.filter(move |&(_, slack)| distance + slack <= limit)
    }

    fn distances(&self, limit: Cost) -> Vec<Cost> {
        let mut distances = vec![UNREACHED; self.nodes()];
        self.root.iter().for_each(|root| distances[root.index()] = 0);
        for node in (1..self.nodes()).rev() {
            let distance = distances[node];
            for (branch, slack) in self.usable(node, distance, limit) {
                for input in branch.inputs.map(Node::index) {
                    distances[input] = distances[input].min(distance + slack);
                }
            }
        }
        distances
    }

    /// For each literal, how far from the optimum the best solution with it is, up to `limit`.
    pub fn least_slacks(&self, limit: Cost) -> FxHashMap<Literal, Cost> {
        let mut by_label = vec![UNREACHED; self.label_count];
        for (node, distance) in self.distances(limit).into_iter().enumerate() {
            for (branch, slack) in self.usable(node, distance, limit) {
                let least = &mut by_label[branch.label.0 as usize];
                *least = (*least).min(distance + slack);
            }
        }
        let figures = by_label.into_iter().map(|least| (least < UNREACHED).then_some(least));
        self.by_literal(figures, |least, other| *least = (*least).min(*other))
    }

    /// A circuit without slacks, of the solutions within `limit` of the optimum, the best first.
    ///
    /// Each node becomes one for each total slack that its solutions can have, and can afford.
    pub fn within(mut self, limit: Cost, memory: usize, stop: &Stop) -> Result<Self, Shortfall> {
        let (labels, memory) =
            (std::mem::take(&mut self.labels), memory - memory.min(self.bytes()));
        let (optimum, label_count) = (self.optimum, self.label_count);
        let mut narrow = Self { optimum, labels, label_count, ..Self::default() };
        let Some(root) = self.root else { return Ok(narrow) };
        // By new node, its total slack; and by old node, where its new ones begin.
        let (mut totals, mut firsts) = (vec![0], vec![0_u32, 1]);
        let mut found: Vec<(Cost, Branch)> = Vec::new();
        for (node, distance) in self.distances(limit).into_iter().enumerate().skip(1) {
            for (Branch { label, inputs }, slack) in self.usable(node, distance, limit) {
                let [left, right] = inputs.map(|it| firsts[it.index()]..firsts[it.index() + 1]);
                for first in left {
                    let so_far = slack + totals[first as usize];
                    let pairs = right.clone().map(|second| {
                        let inputs = [Node(first), Node(second)];
                        (so_far + totals[second as usize], Branch { label, inputs })
                    });
                    found.extend(pairs.take_while(|pair| distance + pair.0 <= limit));
                    narrow.check_room(memory.saturating_sub(2 * size_of_val(&found[..])))?;
                }
                stop.check()?;
            }
            found.sort_by_key(|branch| branch.0);
            for same in found.chunk_by(|a, b| a.0 == b.0) {
                narrow.node(same.iter().map(|branch| branch.1));
                totals.push(same[0].0);
            }
            found.clear();
            firsts.push(totals.len() as u32);
        }
        for node in firsts[root.index()]..firsts[root.index() + 1] {
            let label = narrow.label([(SLACK, totals[node as usize])]);
            narrow.push(Branch { label, inputs: [Node(node), Node::ONE] }, 0);
        }
        narrow.root = Some(narrow.end_node());
        Ok(narrow)
    }
}
