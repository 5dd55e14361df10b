//! The propagators of the global constraints.
//!
//! A global has one cheap propagator that is enough for a right answer. Most also have a stronger
//! one, which is [`Throttled`](support::Throttled): it runs only while it earns its cost.
//!
//! A variable that occurs twice is treated as two. That loses strength but no solution, and the
//! engine repeats a propagator until it has seen the final domains.

mod all_different;
mod bin_packing;
mod cardinality;
mod circuit;
mod cumulative;
mod diffn;
mod disjunctive;
mod inverse;
mod lex;
mod regular;
mod subcircuit;
mod subgraph;
mod support;
mod table;
#[cfg(test)]
mod tests;

use std::sync::{Arc, Mutex};

use crate::model::Constraint;
use crate::network::engine::{Builder, Conflict};

pub(crate) use subgraph::clauses as subgraph_clauses;
#[cfg(test)]
pub(crate) use tests::Case;

/// The constant data of the globals, which is made once for all the engines of a network and of its
/// clones. It is found by the address of a constraint's own data, and keeps that alive.
#[derive(Clone, Default)]
pub(crate) struct Globals {
    tables: Arc<Mutex<table::Tables>>,
    automata: Arc<Mutex<regular::Automata>>,
}

impl std::fmt::Debug for Globals {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.debug_struct("Globals").finish_non_exhaustive()
    }
}

impl Globals {
    pub(super) fn post(
        &self,
        constraint: &Constraint,
        builder: &mut Builder,
    ) -> Result<(), Conflict> {
        match constraint {
            Constraint::AllDifferent { vars, consistency } => {
                all_different::post(vars, *consistency, builder)?;
            }
            Constraint::Table { vars, rows } => {
                self.tables.lock().unwrap().post(vars, rows, builder)?
            }
            Constraint::Regular { vars, automaton } => {
                self.automata.lock().unwrap().post(vars, automaton, builder)?
            }
            Constraint::Cumulative { starts, durations, usages, capacity } => {
                cumulative::post(starts, durations, usages, *capacity, builder);
            }
            Constraint::Disjunctive { starts, durations, strict } => {
                disjunctive::post(starts, durations, *strict, builder);
            }
            Constraint::Circuit { successors, first } => {
                circuit::post(successors, *first, builder)?
            }
            Constraint::Subcircuit { successors, first } => {
                subcircuit::post(successors, *first, builder)?
            }
            Constraint::Subgraph { shape, arcs, nodes, edges } => {
                subgraph::post(*shape, arcs, nodes, edges, builder)?
            }
            Constraint::Inverse { forward, forward_first, backward, backward_first } => {
                inverse::post([forward, backward], [*forward_first, *backward_first], builder)?;
            }
            Constraint::GlobalCardinality { vars, cover, counts } => {
                cardinality::post(vars, cover, counts, builder);
            }
            Constraint::Lex { left, right, strict } => lex::post(left, right, *strict, builder),
            Constraint::BinPackingLoad { loads, bins, weights, first } => {
                bin_packing::post(loads, bins, weights, *first, builder)?;
            }
            Constraint::Diffn { x, y, widths, heights } => {
                diffn::post([x, y], [widths, heights], builder);
            }
            builtin => unreachable!("{builtin:?} is not a global constraint"),
        }
        Ok(())
    }
}
