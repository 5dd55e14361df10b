//! Writes the tables as a circuit: a row is a node, and each row that was merged into it a branch.

use super::job::Goal;
use super::layout::Field;
use super::order::Plan;
use super::program::Step;
use super::prune::Pruning;
use super::run;
use super::table::{Index, Row, Table};
use crate::network::{Cost, FactorGraph};
use crate::search::Context;
use crate::search::circuit::{Branch, Circuit, Node, Shortfall};

/// A circuit with every solution that costs at most `ceiling` and is within `slack` of the best.
pub(crate) fn trace(
    graph: &FactorGraph,
    plan: &Plan,
    (ceiling, slack): (Cost, Cost),
    context: &Context,
) -> Result<Circuit, Shortfall> {
    let pruning = Pruning { ceiling, rows: usize::MAX, prices: None };
    let alone = Context { threads: 1, ..*context };
    let answer = run::run(graph, plan, Goal::Trace(slack), &pruning, &alone)?;
    if answer.cut.is_some() { Err(Shortfall::OutOfMemory) } else { Ok(answer.recorder.circuit) }
}

/// A row as its step made it, and the number of the row that it was merged into.
pub(super) type Merged<const N: usize> = (u32, Row<N>);

#[derive(Default)]
pub(super) struct Recorder {
    pub circuit: Circuit,
    /// By step: the node of its table's first row.
    firsts: Vec<Node>,
}

impl Recorder {
    /// `dropped` are the variables that the step drops. Branches with more than `slack` are left out.
    pub fn add_step<const N: usize>(
        &mut self,
        (graph, step): (&FactorGraph, &Step),
        dropped: impl Iterator<Item = (usize, Field)> + Clone,
        (table, merged): (&Table<N>, &[Merged<N>]),
        slack: Cost,
    ) {
        let Self { circuit, firsts } = self;
        let slack_of = |(into, row): &Merged<N>| row.cost - table.rows[*into as usize].cost;
        let kept = || merged.iter().filter(|it| slack_of(it) <= slack);
        // A counting sort, by the row that each became.
        let mut ends = vec![0_u32; table.rows.len() + 1];
        kept().for_each(|&(into, _)| ends[into as usize + 1] += 1);
        (1..ends.len()).for_each(|at| ends[at] += ends[at - 1]);
        let mut sorted = vec![(Branch::default(), 0); ends[table.rows.len()] as usize];

        let mut index = Index::new(Field::mask_of(dropped.clone().map(|it| it.1)), 0);
        let (mut labels, has_labels) = (Vec::new(), dropped.clone().next().is_some());
        let bases = [0, 1].map(|at| step.inputs.get(at).map_or(Node::ONE, |&input| firsts[input]));
        for entry @ (into, row) in kept() {
            let mut branch = Branch::default();
            if has_labels {
                let number = index.number(&row.key);
                if number == labels.len() {
                    labels.push(circuit.label(dropped.clone().map(|(var, field)| {
                        (var as u32, graph.domains[var].nth(field.get(&row.key) as usize))
                    })));
                }
                branch.label = labels[number];
            }
            branch.inputs = [bases[0].after(row.origins[0]), bases[1].after(row.origins[1])];
            sorted[ends[*into as usize] as usize] = (branch, slack_of(entry));
            ends[*into as usize] += 1;
        }

        firsts.push(circuit.next_node());
        let mut start = 0;
        for end in ends[..table.rows.len()].iter().map(|&end| end as usize) {
            sorted[start..end].iter().for_each(|&(branch, slack)| circuit.push(branch, slack));
            circuit.end_node();
            start = end;
        }
    }

    /// Makes the one row of the last table, which has this cost, the root.
    pub fn finish(&mut self, optimum: Cost) {
        (self.circuit.root, self.circuit.optimum) = (self.firsts.last().copied(), optimum);
    }
}
