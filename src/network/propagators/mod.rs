//! The propagators, one to a file, and the choice among them for each constraint.
//!
//! A reified condition is posted as two halves, each of the form "if this literal is true, then
//! that holds", so a propagator has at most a *guard* to test. Unless constraints must stay
//! separable, clauses go to the engine's watch lists, the Booleans that compare one variable with
//! constants share a channel, and the precedences on one variable share a star.

mod arithmetic;
mod channel;
mod clause;
mod element;
mod equal;
mod extremum;
mod globals;
mod holes;
mod linear;
mod lookup;
mod member;
#[cfg(test)]
pub(crate) mod oracle;
#[cfg(test)]
pub(crate) mod random;
mod relation;
#[cfg(test)]
mod tests;
mod xor;

#[cfg(test)]
pub(crate) use globals::Case;
pub(crate) use globals::{Globals, subgraph_clauses};

use super::Network;
use super::engine::{Atom, Builder, Conflict, Engine, Event, Explanation, Store, Watches};
use crate::model::{Constraint, Guard, IntSet, Literal, Var};

impl Engine {
    /// Posts the network. Nothing has been propagated yet.
    pub fn new(network: &Network) -> Result<Self, Conflict> {
        Self::build(Builder::new(network, false), network, true)
    }

    /// Like [`new`](Self::new), but no propagator serves two constraints, so that each can be
    /// silenced and the engine can check forward.
    pub fn separable(network: &Network) -> Result<Self, Conflict> {
        Self::build(Builder::new(network, false), network, false)
    }

    /// Like [`new`](Self::new), but it can learn from its conflicts.
    pub fn learning(network: &Network) -> Result<Self, Conflict> {
        Self::build(Builder::new(network, true), network, true)
    }

    /// At a fixpoint of the root: adds variables, numbered after the others, and constraints. After
    /// a conflict the engine is of no more use.
    pub fn extend(
        &mut self,
        domains: &[IntSet],
        constraints: Vec<Constraint>,
    ) -> Result<(), Conflict> {
        let mut builder = Builder::extending(std::mem::take(self));
        builder.add_variables(domains.iter().map(|domain| (domain, false)));
        *self = Self::build(builder, &Network { constraints, ..Network::default() }, true)?;
        Ok(())
    }

    fn build(mut builder: Builder, network: &Network, merge: bool) -> Result<Self, Conflict> {
        post(network, merge, &mut builder)?;
        builder.finish()
    }
}

/// Posts every relation, then every constraint.
fn post(network: &Network, merge: bool, builder: &mut Builder) -> Result<(), Conflict> {
    for relation in &network.relations {
        relation::post(relation, builder);
        builder.end_constraint();
    }
    let readers = if builder.explains() { holes::count_readers(network) } else { Vec::new() };
    let wants_holes = |result: Var| readers.get(result.index()).is_none_or(|&count| count > 1);
    let globals = &network.globals;
    let mut poster = Poster { builder, merge, triggers: Vec::new(), edges: Vec::new() };
    for constraint in &network.constraints {
        let builder = &mut *poster.builder;
        match *constraint {
            Constraint::Linear { ref terms, comparison, rhs, guard } => {
                poster.linear(terms, comparison, rhs, guard)?;
            }
            Constraint::Clause { ref literals, guard } => poster.guarded_clause(literals, guard)?,
            Constraint::Xor { ref vars, guard } => poster.xor(vars, guard)?,
            Constraint::Member { var, ref set, guard } => poster.member(var, set, guard)?,
            Constraint::Arithmetic { operator, left, right, result } => {
                arithmetic::post(operator, left, right, result, builder);
            }
            Constraint::Abs { var, result } => builder.add(arithmetic::Abs { var, result }),
            Constraint::Extremum { ref vars, largest, result } => {
                extremum::post(vars, largest, result, builder)?;
            }
            Constraint::Element { index, ref array, result } => {
                element::post(index, array, result, wants_holes(result), builder);
            }
            Constraint::Lookup { index, ref values, result } => {
                lookup::post(index, values, result, wants_holes(result), builder);
            }
            Constraint::Subgraph { shape, ref arcs, ref nodes, ref edges } => {
                globals.post(constraint, builder)?;
                for clause in subgraph_clauses(shape, arcs, nodes, edges) {
                    poster.guarded_clause(&clause, Guard::Always)?;
                }
            }
            _ => globals.post(constraint, builder)?,
        }
        poster.builder.end_constraint();
    }
    let Poster { triggers, edges, .. } = poster;
    channel::post(triggers, builder);
    linear::star::post(&edges, builder);
    Ok(())
}

/// Posts the constraints that may share propagators.
struct Poster<'a> {
    builder: &'a mut Builder,
    merge: bool,
    /// For the channels: once the atom holds, the literal is true.
    triggers: Vec<(Atom, Literal)>,
    /// For the stars.
    edges: Vec<linear::star::Edge>,
}

/// The literal, if any, that has to be true for a propagator's condition to be enforced.
#[derive(Clone, Copy)]
struct When(Option<Literal>);

impl When {
    const ALWAYS: Self = Self(None);

    /// When a guarded condition must hold, and when it must not. `None` is never.
    fn halves(guard: Guard, store: &Store) -> (Option<Self>, Option<Self>) {
        let when = |literal: Literal| match store.truth(literal) {
            Some(truth) => truth.then_some(Self::ALWAYS),
            None => Some(Self(Some(literal))),
        };
        match guard {
            Guard::Always => (Some(Self::ALWAYS), None),
            Guard::If(literal) => (when(literal), None),
            Guard::Iff(literal) => (when(literal), when(!literal)),
        }
    }

    fn event(literal: Literal) -> Event {
        if literal.positive { Event::Min } else { Event::Max }
    }

    fn watch(self, watches: &mut Watches) {
        if let Some(literal) = self.0 {
            watches.on(literal.var, Self::event(literal));
        }
    }

    #[inline(always)]
    fn truth(self, store: &Store) -> Option<bool> {
        self.0.map_or(Some(true), |literal| store.truth(literal))
    }

    /// Names the guard as true.
    #[inline]
    fn explain(self, why: &mut Explanation) {
        self.0.into_iter().for_each(|literal| why.add_literal(literal));
    }

    /// The condition cannot hold, so the guard is false and the propagator is done.
    #[inline]
    fn refute(self, store: &mut Store) -> Result<(), Conflict> {
        store.entail();
        store.make_true(!self.0.ok_or(Conflict)?)
    }
}
