//! Setting an engine up: what a constraint is given to post its propagators with.

use super::clauses::{Clauses, falsified_by};
use super::queue::Queue;
use super::{
    Atom, Cause, Conflict, EVENTS, Engine, Lists, Posted, Propagator, Store, TrailedInt,
    TrailedWords, Watches,
};
use crate::model::{Literal, Var};
use crate::network::Network;

/// Takes propagators. The domains can be read through it, and do not change while it lives.
#[derive(Default)]
pub(crate) struct Builder {
    store: Store,
    propagators: Vec<Posted>,
    watches: Watches,
    scopes: Lists<Var>,
    parts: Lists<Var>,
    /// For each finished constraint: how many propagators there were at its end.
    ends: Vec<u32>,
    implications: Vec<(usize, Atom)>,
    clauses: Clauses<Literal>,
    required: Vec<Atom>,
}

impl std::ops::Deref for Builder {
    type Target = Store;

    fn deref(&self) -> &Store {
        &self.store
    }
}

impl Builder {
    pub fn new(network: &Network) -> Self {
        let mut related = vec![false; network.domains.len()];
        for relation in &network.relations {
            related[relation.x.index()] = true;
            related[relation.y.index()] = true;
        }
        let mut builder = Self::default();
        for (domain, related) in network.domains.iter().zip(related) {
            builder.store.add_variable(domain, related);
        }
        builder
    }

    pub fn add(&mut self, propagator: impl Propagator + 'static) {
        let start = self.watches.all.len();
        self.watches.propagator = self.propagators.len() as u32;
        propagator.watch(&mut self.watches);
        let mut kept = start;
        for at in start..self.watches.all.len() {
            if !self.store.is_fixed(self.watches.all[at].0) {
                self.watches.all.swap(kept, at);
                kept += 1;
            }
        }
        self.watches.all.truncate(kept);
        self.scopes.push(self.watches.all[start..].iter().map(|watch| watch.0));
        let read = if propagator.is_incremental() { 0 } else { (kept - start) as u32 };
        self.propagators.push(Posted {
            cost: 25 + (read << propagator.priority() as u32),
            idempotent: propagator.is_idempotent(),
            propagator: Box::new(propagator),
        });
    }

    /// Names one of several constraints that share a propagator, so that conflicts are laid to it alone.
    pub fn add_cause(&mut self, scope: impl IntoIterator<Item = Var>) -> Cause {
        Cause(super::PART + self.parts.push(scope) as u32)
    }

    pub fn trailed_int(&mut self, value: i64) -> TrailedInt {
        TrailedInt(self.store.cells.allocate([value as u64]) as u32)
    }

    pub fn trailed_words(&mut self, words: impl IntoIterator<Item = u64>) -> TrailedWords {
        let start = self.store.cells.allocate(words);
        TrailedWords { start: start as u32, len: (self.store.cells.words.len() - start) as u32 }
    }

    /// Enforces the atom once everything is posted.
    pub fn require(&mut self, atom: Atom) {
        self.required.push(atom);
    }

    /// Enforces the atom whenever the literal, not yet fixed, becomes true. This cannot be silenced.
    pub fn imply(&mut self, literal: Literal, atom: Atom) {
        self.implications.push((falsified_by(literal.var, literal.positive), atom));
    }

    /// Adds a clause on distinct Booleans, none of them fixed. This cannot be silenced.
    pub fn add_clause(&mut self, literals: &[Literal]) -> Result<(), Conflict> {
        match *literals {
            [] => return Err(Conflict),
            [only] => self.require(only.into()),
            [first, second] => {
                self.imply(!first, second.into());
                self.imply(!second, first.into());
            }
            _ => self.clauses.add(literals),
        }
        Ok(())
    }

    /// The propagators added since the last call are those of one relation or constraint.
    pub fn end_constraint(&mut self) {
        self.ends.push(self.propagators.len() as u32);
    }

    pub fn finish(mut self) -> Result<Engine, Conflict> {
        let variables = self.store.domains.len();
        let watchers = self.watches.all.iter();
        let watchers =
            watchers.map(|&(var, event, watcher)| (var.index() * EVENTS + event as usize, watcher));
        let mut queue = Queue::new(self.propagators.iter().map(|it| it.propagator.priority()));
        (0..self.propagators.len() as u32).for_each(|propagator| queue.schedule(propagator));
        self.store.cause = super::OUTSIDE;
        self.required.iter().try_for_each(|&atom| self.store.enforce(atom))?;
        let mut part_counts = vec![0; variables];
        self.parts.items().iter().for_each(|var| part_counts[var.index()] += 1);
        Ok(Engine {
            watchers: Lists::group(variables * EVENTS, watchers),
            implications: Lists::group(2 * variables, self.implications.iter().copied()),
            store: self.store,
            propagators: self.propagators,
            queue,
            scopes: self.scopes,
            parts: self.parts,
            part_counts,
            ends: self.ends,
            clauses: self.clauses,
            nogoods: Clauses::default(),
            culprits: Vec::new(),
            propagations: 0,
        })
    }
}
