//! Automata unrolled into a variable for each state that they pass through.
//!
//! `regular([x, y, z], a)` becomes three tables, on `(start, x, p)`, `(p, y, q)` and `(q, z, end)`.
//! They filter as much as it did. But a clause can now say "not in state 4 after `y`", where it had
//! to list the ways of getting there.

use crate::model::{Automaton, Constraint, IntSet, Var};
use crate::network::Network;

/// The most transitions to look at, over all positions of all automata. The rest stay whole.
const MOST_TRANSITIONS: usize = 4_000_000;

pub(super) fn unroll(network: &mut Network) {
    let (mut allowance, mut tables) = (MOST_TRANSITIONS, Vec::new());
    let Network { constraints, domains, .. } = network;
    constraints.retain(|constraint| {
        let Constraint::Regular { vars, automaton } = constraint else { return true };
        let Some(layers) = live_edges(vars, automaton, domains, &mut allowance) else {
            return true;
        };
        let mut new_variable = |states: usize| {
            domains.push(IntSet::range(0, states as i64 - 1));
            Var::new(domains.len() - 1)
        };
        let (mut sources, mut before) = (vec![automaton.start], new_variable(1));
        for (at, (&var, edges)) in vars.iter().zip(&layers).enumerate() {
            // The states are numbered afresh at each position, and at the end are all alike.
            let target = |edge: &Edge| if at + 1 == vars.len() { 0 } else { edge.to };
            let mut targets: Vec<_> = edges.iter().map(target).collect();
            targets.sort_unstable();
            targets.dedup();
            let rank = |states: &[u32], state| states.partition_point(|&it| it < state) as i64;
            let row = |edge: &Edge| {
                [rank(&sources, edge.from), edge.symbol, rank(&targets, target(edge))]
            };
            let (rows, after) = (edges.iter().flat_map(row).collect(), new_variable(targets.len()));
            tables.push(Constraint::Table { vars: vec![before, var, after], rows });
            (sources, before) = (targets, after);
        }
        false
    });
    constraints.append(&mut tables);
}

struct Edge {
    from: u32,
    symbol: i64,
    to: u32,
}

/// By position: the transitions of the accepted words. `None` if there are none, or too many.
fn live_edges(
    vars: &[Var],
    automaton: &Automaton,
    domains: &[IntSet],
    allowance: &mut usize,
) -> Option<Vec<Vec<Edge>>> {
    let (mut states, mut layers) = (vec![automaton.start], Vec::new());
    for var in vars {
        let symbols =
            domains[var.index()].intersection(&IntSet::range(1, automaton.symbols as i64));
        *allowance = allowance.checked_sub(states.len() * symbols.size() as usize)?;
        let edge = |from: u32, symbol: i64| {
            let to = automaton.transitions
                [(from as usize - 1) * automaton.symbols + symbol as usize - 1];
            (to != 0).then_some(Edge { from, symbol, to })
        };
        let edges = states
            .iter()
            .flat_map(|&from| symbols.values().filter_map(move |symbol| edge(from, symbol)));
        let edges: Vec<_> = edges.collect();
        states = edges.iter().map(|edge| edge.to).collect();
        states.sort_unstable();
        states.dedup();
        layers.push(edges);
    }
    states.retain(|&state| automaton.accepting.contains(state.into()));
    for edges in layers.iter_mut().rev() {
        edges.retain(|edge| states.binary_search(&edge.to).is_ok());
        states = edges.iter().map(|edge| edge.from).collect();
        states.dedup();
    }
    (!states.is_empty()).then_some(layers)
}
