//! Local search: give every variable a value, and mend one broken constraint at a time.
//!
//! A step picks a violated constraint, and follows the definitions back to a decision that is to blame.
//! It tries a few other values for that, and a few swaps with other decisions, and takes the best
//! unless that makes things worse. A constraint that it could not mend gains weight, until mending it
//! is worth breaking others (the breakout method: Morris, 1993). The objective is one more constraint:
//! the cost must beat the best so far.
//!
//! It proves nothing. It is for loose problems with many solutions, in which a search that assigns one
//! variable after another finds out too late that its first choices were poor.

mod graph;
mod rules;
mod state;
#[cfg(test)]
mod tests;
mod walk;

use super::orders::Orders;
use super::{Problem, pass_work};
use crate::search::{Context, Counters, Incumbent};
use crate::stop::Stopped;
use graph::Graph;
use walk::Walk;

/// The steps between two looks at the best solution.
const STEPS: usize = 32;

pub(super) fn search(
    problem: &Problem,
    context: &Context,
    incumbent: &dyn Incumbent<i64>,
) -> Result<(), Stopped> {
    let network = problem.network;
    let preferred = Orders::new(network, problem.settings).decisions;
    let Some(graph) = &Graph::new(network, &preferred).filter(|it| !it.decisions.is_empty()) else {
        return Ok(());
    };
    let mut walk = Walk::new(graph, context.seed);
    let mut counters = Counters { work: 3 * pass_work(network), ..Counters::default() };
    // The ceiling that the last node has, and that which its own solutions account for.
    let (mut limit, mut known) = (0, i64::MAX);
    loop {
        if network.objective.is_some() {
            // The sums are far from overflowing, and so is this.
            let ceiling = incumbent.ceiling().clamp(-1 << 61, 1 << 61);
            if let Some(best) = (ceiling < known).then(|| incumbent.best()).flatten() {
                let to_best = graph.decisions.iter().map(|&var| (var, best[var.index()]));
                walk.go_to(&to_best.collect::<Vec<_>>());
                counters.work += pass_work(network) / 20;
            }
            walk.state.shift(graph.nodes.len() as u32 - 1, limit - ceiling);
            walk.go_to(&[]);
            (known, limit) = (ceiling, ceiling);
        }
        (0..STEPS).for_each(|_| walk.step());
        counters.work += std::mem::take(&mut walk.state.work) * 2 / 3;
        if walk.state.violated.is_empty() {
            let values = &walk.state.values;
            let cost = network.objective.map(|it| it.cost(values[it.var.index()]));
            counters.work += pass_work(network) / 10;
            incumbent.offer(values, cost.unwrap_or(0))?;
            let Some(cost) = cost else { return Ok(()) };
            known = cost - 1;
        }
        context.tick(&mut counters)?;
    }
}
