//! Translates the global constraints that `mznlib/` declares.

use std::sync::Arc;

use super::builtins::{Builtin, Call, Posted};
use super::error::Fault;
use super::grammar::Kind;
use super::scope::Type::{self, Bool, Int};
use crate::model::{Automaton, Consistency, Constraint, GraphShape, IntSet};

pub(super) const GLOBALS: &[Builtin] = &[
    ("ccbtd_all_different", 1, all_different),
    ("ccbtd_table_int", 2, |c| table(c, Int)),
    ("ccbtd_table_bool", 2, |c| table(c, Bool)),
    ("ccbtd_regular", 6, regular),
    ("ccbtd_cumulative", 4, cumulative),
    ("ccbtd_disjunctive", 2, |c| disjunctive(c, false)),
    ("ccbtd_disjunctive_strict", 2, |c| disjunctive(c, true)),
    ("ccbtd_circuit", 2, circuit),
    ("ccbtd_subcircuit", 2, subcircuit),
    ("ccbtd_connected", 4, |c| subgraph(c, GraphShape::Connected)),
    ("ccbtd_tree", 4, |c| subgraph(c, GraphShape::Tree)),
    ("ccbtd_dag", 4, |c| subgraph(c, GraphShape::Acyclic)),
    ("ccbtd_dreachable", 5, |c| {
        let root = c.var(4, Int)?;
        subgraph(c, GraphShape::Reachable { root })
    }),
    ("ccbtd_inverse", 4, inverse),
    ("ccbtd_global_cardinality", 3, global_cardinality),
    ("ccbtd_lex_less_int", 2, |c| lex(c, Int, true)),
    ("ccbtd_lex_less_bool", 2, |c| lex(c, Bool, true)),
    ("ccbtd_lex_lesseq_int", 2, |c| lex(c, Int, false)),
    ("ccbtd_lex_lesseq_bool", 2, |c| lex(c, Bool, false)),
    ("ccbtd_bin_packing_load", 4, bin_packing_load),
    ("ccbtd_diffn", 4, diffn),
    ("ccbtd_absent_zero", 1, |c| {
        c.scope.model.absent_values_are_free |= c.scope.parameter(&c.arguments[0], Bool)? == 0;
        Ok(())
    }),
    ("ccbtd_assume", 1, assume),
    // The standard library's names, which FlatZinc made for other solvers often has.
    ("fzn_all_different_int", 1, all_different),
    ("fzn_assume", 1, assume),
    ("fzn_table_int", 2, |c| table(c, Int)),
    ("fzn_table_bool", 2, |c| table(c, Bool)),
];

/// The first of `len` indices.
fn first_index(c: &Call, argument: usize, len: usize) -> Result<i64, Fault> {
    let first = c.scope.parameter(&c.arguments[argument], Int)?;
    match first.checked_add(len as i64) {
        Some(_) => Ok(first),
        None => Err(c.fault(argument, "has indices past the limit of 64 bits")),
    }
}

fn assume(c: &mut Call) -> Posted {
    c.vars(0, Bool)?.into_iter().for_each(|var| c.scope.model.add_assumption(var, c.origin));
    Ok(())
}

fn all_different(c: &mut Call) -> Posted {
    let consistency = c.annotations.iter().find_map(|annotation| match annotation.kind {
        Kind::Name(b"domain" | b"domain_propagation") => Some(Consistency::Domain),
        Kind::Name(b"bounds" | b"bounds_propagation") => Some(Consistency::Bounds),
        _ => None,
    });
    let vars = c.vars(0, Int)?;
    c.post(Constraint::AllDifferent { vars, consistency })
}

fn table(c: &mut Call, base: Type) -> Posted {
    let (vars, rows) = (c.vars(0, base)?, c.parameters(1, base)?);
    if vars.is_empty() {
        return Err(c.fault(0, "needs at least one variable"));
    }
    if rows.len() % vars.len() != 0 {
        let cause = format!("has {} values, which do not make rows of {}", rows.len(), vars.len());
        return Err(c.fault(1, &cause));
    }
    c.post(Constraint::Table { vars, rows })
}

fn regular(c: &mut Call) -> Posted {
    let vars = c.vars(0, Int)?;
    let number = |argument: usize| c.scope.parameter(&c.arguments[argument], Int);
    let (states, symbols, table, start) =
        (number(1)?, number(2)?, c.parameters(3, Int)?, number(4)?);
    if states < 1 || symbols < 1 || states.checked_mul(symbols) != Some(table.len() as i64) {
        return Err(c.fault(3, "needs a state, a symbol, and one transition for each pair of them"));
    }
    if table.iter().any(|next| !(0..=states).contains(next)) {
        return Err(c.fault(3, &format!("has a transition to a state outside 0..{states}")));
    }
    if !(1..=states).contains(&start) {
        return Err(c.fault(4, &format!("starts in a state outside 1..{states}")));
    }
    c.scope.charge(c.arguments[3].at, table.len())?;
    let automaton = Arc::new(Automaton {
        states: states as usize,
        symbols: symbols as usize,
        transitions: table.iter().map(|&next| next as u32).collect(),
        start: start as u32,
        accepting: c.scope.set(&c.arguments[5])?.intersection(&IntSet::range(1, states)),
    });
    let automaton = c.automata.get(&automaton).cloned().unwrap_or(automaton);
    c.automata.insert(automaton.clone());
    c.post(Constraint::Regular { vars, automaton })
}

fn cumulative(c: &mut Call) -> Posted {
    let starts = c.vars(0, Int)?;
    let (durations, usages) =
        (c.matching(1, Int, starts.len())?, c.matching(2, Int, starts.len())?);
    let capacity = c.var(3, Int)?;
    c.post(Constraint::Cumulative {
        starts: starts.into(),
        durations: durations.into(),
        usages: usages.into(),
        capacity,
    })
}

fn disjunctive(c: &mut Call, strict: bool) -> Posted {
    let starts = c.vars(0, Int)?;
    let durations = c.matching(1, Int, starts.len())?;
    c.post(Constraint::Disjunctive { starts: starts.into(), durations: durations.into(), strict })
}

fn circuit(c: &mut Call) -> Posted {
    let successors = c.vars(0, Int)?;
    let first = first_index(c, 1, successors.len())?;
    c.post(Constraint::Circuit { successors, first })
}

fn subcircuit(c: &mut Call) -> Posted {
    let successors = c.vars(0, Int)?;
    let first = first_index(c, 1, successors.len())?;
    c.post(Constraint::Subcircuit { successors, first })
}

fn subgraph(c: &mut Call, shape: GraphShape) -> Posted {
    let (tails, heads, nodes) = (c.parameters(0, Int)?, c.parameters(1, Int)?, c.vars(2, Bool)?);
    if heads.len() != tails.len() {
        let cause = format!("has {} nodes for {} edges", heads.len(), tails.len());
        return Err(c.fault(1, &cause));
    }
    let edges = c.matching(3, Bool, tails.len())?;
    for (argument, ends) in [&tails, &heads].into_iter().enumerate() {
        if let Some(end) = ends.iter().find(|end| !(1..=nodes.len() as i64).contains(end)) {
            return Err(c.fault(argument, &format!("has node {end}, outside 1..{}", nodes.len())));
        }
    }
    let arcs = tails.iter().zip(&*heads).map(|(&tail, &head)| [tail as u32 - 1, head as u32 - 1]);
    c.post(Constraint::Subgraph {
        shape,
        arcs: arcs.collect(),
        nodes: nodes.into(),
        edges: edges.into(),
    })
}

fn inverse(c: &mut Call) -> Posted {
    let (forward, backward) = (c.vars(0, Int)?, c.vars(2, Int)?);
    let forward_first = first_index(c, 1, forward.len())?;
    let backward_first = first_index(c, 3, backward.len())?;
    c.post(Constraint::Inverse {
        forward: forward.into(),
        forward_first,
        backward: backward.into(),
        backward_first,
    })
}

fn global_cardinality(c: &mut Call) -> Posted {
    let (vars, cover) = (c.vars(0, Int)?, c.parameters(1, Int)?);
    let counts = c.matching(2, Int, cover.len())?;
    c.post(Constraint::GlobalCardinality {
        vars: vars.into(),
        cover: cover[..].into(),
        counts: counts.into(),
    })
}

fn lex(c: &mut Call, base: Type, strict: bool) -> Posted {
    let (left, right) = (c.vars(0, base)?, c.vars(1, base)?);
    c.post(Constraint::Lex { left: left.into(), right: right.into(), strict })
}

fn bin_packing_load(c: &mut Call) -> Posted {
    let (loads, weights) = (c.vars(0, Int)?, c.parameters(2, Int)?);
    let (bins, first) = (c.matching(1, Int, weights.len())?, first_index(c, 3, loads.len())?);
    if weights.iter().any(|&weight| weight < 0) {
        return Err(c.fault(2, "has a negative weight"));
    }
    c.post(Constraint::BinPackingLoad {
        loads: loads.into(),
        bins: bins.into(),
        weights: weights[..].into(),
        first,
    })
}

fn diffn(c: &mut Call) -> Posted {
    let x = c.vars(0, Int)?;
    let n = x.len();
    let (y, widths, heights) =
        (c.matching(1, Int, n)?, c.matching(2, Int, n)?, c.matching(3, Int, n)?);
    c.post(Constraint::Diffn {
        x: x.into(),
        y: y.into(),
        widths: widths.into(),
        heights: heights.into(),
    })
}
