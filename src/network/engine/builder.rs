//! Setting an engine up: what a constraint is given to post its propagators with.

use super::clauses::{Clauses, falsified_by};
use super::learning::Learning;
use super::log::{Log, Moment};
use super::propagator::Watcher;
use super::queue::Queue;
use super::{
    Atom, Conflict, EVENTS, Engine, Lists, Part, Posted, Propagator, Store, TrailedInt,
    TrailedWords, Watches,
};
use crate::model::{IntSet, Literal, Var};
use crate::network::Network;

/// Takes propagators. The domains can be read through it, and do not change while it lives.
#[derive(Default)]
pub(crate) struct Builder {
    store: Store,
    propagators: Vec<Posted>,
    queue: Queue,
    watches: Watches,
    /// Those of the engine that is being extended, each with its list.
    earlier_watchers: Vec<(usize, Watcher)>,
    scopes: Lists<Var>,
    parts: Lists<Var>,
    /// For each finished constraint: how many propagators there were at its end.
    ends: Vec<u32>,
    implications: Vec<(usize, Atom)>,
    clauses: Clauses,
    learning: Option<Box<Learning>>,
    required: Vec<Atom>,
}

impl std::ops::Deref for Builder {
    type Target = Store;

    fn deref(&self) -> &Store {
        &self.store
    }
}

impl Builder {
    pub fn new(network: &Network, learns: bool) -> Self {
        let mut related = vec![false; network.domains.len()];
        for relation in &network.relations {
            related[relation.x.index()] = true;
            related[relation.y.index()] = true;
        }
        let mut builder = Self::default();
        if learns {
            (builder.store.log, builder.learning) = (Log::kept(), Some(Box::default()));
        }
        builder.add_variables(network.domains.iter().zip(related));
        builder
    }

    /// Goes on from an engine that is at its root.
    pub fn extending(engine: Engine) -> Self {
        Self {
            earlier_watchers: engine.watchers.entries().collect(),
            implications: engine.implications.entries().collect(),
            store: engine.store,
            propagators: engine.propagators,
            queue: engine.queue,
            scopes: engine.scopes,
            parts: engine.parts,
            ends: engine.ends,
            clauses: engine.clauses,
            learning: engine.learning,
            ..Self::default()
        }
    }

    /// Each domain comes with whether it must be exact.
    pub fn add_variables<'a>(&mut self, domains: impl Iterator<Item = (&'a IntSet, bool)>) {
        domains.for_each(|(domain, is_exact)| self.store.add_variable(domain, is_exact));
        self.learning.iter_mut().for_each(|learning| learning.add_variables(&self.store));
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
        self.queue.add(propagator.priority());
        self.propagators.push(Posted {
            priority: propagator.priority(),
            cost: 25 + (read << propagator.priority() as u32),
            idempotent: propagator.is_idempotent(),
            propagator: Box::new(propagator),
        });
    }

    /// Names one of several constraints that share a propagator, so that conflicts are laid to it alone.
    pub fn add_part(&mut self, scope: impl IntoIterator<Item = Var>) -> Part {
        Part(self.parts.push(scope) as u32)
    }

    /// Says that the variable has many values, and only stands for others. Learned clauses then speak
    /// of those.
    pub fn make_auxiliary(&mut self, var: Var) {
        self.store
            .log
            .tracks
            .get_mut(var.index())
            .into_iter()
            .for_each(|it| it.is_auxiliary = true);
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
            _ => match &mut self.learning {
                Some(learning) => {
                    let atoms: Vec<Atom> = literals.iter().map(|&it| it.into()).collect();
                    learning.add_clause(&atoms, 0, &mut self.store)?;
                }
                None => self.clauses.add(literals),
            },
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
        let watchers = self.earlier_watchers.iter().copied().chain(watchers);
        self.required.iter().try_for_each(|&atom| self.store.enforce(atom))?;
        self.store.charge(60 * variables + 20 * self.earlier_watchers.len());
        let mut part_counts = vec![0; variables];
        self.parts.items().iter().for_each(|var| part_counts[var.index()] += 1);
        Ok(Engine {
            watchers: Lists::group(variables * EVENTS, watchers),
            implications: Lists::group(2 * variables, self.implications.iter().copied()),
            store: self.store,
            propagators: self.propagators,
            queue: self.queue,
            sweep: Default::default(),
            streak: 0,
            scopes: self.scopes,
            parts: self.parts,
            part_counts,
            ends: self.ends,
            clauses: self.clauses,
            learning: self.learning,
            settled: Moment::ROOT,
            next_creep_check: 0,
            culprits: Vec::new(),
            propagations: 0,
        })
    }
}
