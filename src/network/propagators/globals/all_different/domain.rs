//! Domain consistency: every value left is in some matching of all the variables (Régin, 1994).
//!
//! The graph is on values alone: a matched value has an edge to each value of its variable. That
//! variable can take just the values of its own component, where the free values form a hub.

use super::super::support::{Bits, Components, ValueList};
use super::{hall, may_have_hall_set};
use crate::model::Var;
use crate::network::engine::{Conflict, Event, Explanation, Priority, Propagator, Store, Watches};

pub(super) struct Matching<const W: usize> {
    vars: Vec<Var>,
    values: ValueList,
    /// By variable. It is not trailed: what is no longer possible is repaired.
    matched: Vec<usize>,
    /// By value in `taken`: its variable, and that variable's domain.
    owner: Vec<usize>,
    successors: Vec<Bits<W>>,
    taken: Bits<W>,
    unmatched: Vec<usize>,
    /// For a breadth-first search: by value, the variable that wants it.
    wanted_by: Vec<usize>,
    queue: Vec<usize>,
    components: Components<W>,
    tally: Vec<u32>,
}

impl<const W: usize> Matching<W> {
    pub fn new(vars: &[Var], values: ValueList) -> Self {
        Self {
            vars: vars.to_vec(),
            matched: vec![0; vars.len()],
            owner: vec![0; values.len()],
            successors: vec![Bits::EMPTY; values.len()],
            taken: Bits::EMPTY,
            unmatched: Vec::new(),
            wanted_by: vec![0; values.len()],
            queue: Vec::new(),
            components: Components::default(),
            tally: Vec::new(),
            values,
        }
    }

    fn take(&mut self, i: usize, value: usize, domain: Bits<W>) {
        (self.matched[i], self.owner[value], self.successors[value]) = (value, i, domain);
        self.taken.insert(value);
    }

    /// Matches variable `first`, moving others along a shortest path to a free value.
    fn augment(&mut self, first: usize, first_domain: Bits<W>) -> Result<(), Conflict> {
        let (mut i, mut domain, mut seen) = (first, first_domain, Bits::EMPTY);
        self.queue.clear();
        let mut head = 0;
        let mut free = loop {
            if let Some(free) = (domain - self.taken).first() {
                break free;
            }
            for value in (domain - seen).iter() {
                self.wanted_by[value] = i;
                self.queue.push(value);
            }
            seen = seen | domain;
            let &value = self.queue.get(head).ok_or(Conflict)?;
            (i, domain, head) = (self.owner[value], self.successors[value], head + 1);
        };
        while i != first {
            let vacated = self.matched[i];
            self.take(i, free, self.successors[vacated]);
            (i, free) = (self.wanted_by[vacated], vacated);
        }
        self.take(first, free, first_domain);
        Ok(())
    }
}

impl<const W: usize> Propagator for Matching<W> {
    fn watch(&self, watches: &mut Watches) {
        watches.on_all(&self.vars, Event::Domain);
    }

    fn propagate(&mut self, store: &mut Store) -> Result<(), Conflict> {
        store.charge(4 * self.vars.len());
        if !may_have_hall_set(&self.vars, store, &mut self.tally) {
            return Ok(());
        }
        store.charge((15 + 6 * W) * self.vars.len());
        self.taken = Bits::EMPTY;
        self.unmatched.clear();
        let mut union = Bits::EMPTY;
        // A fixed variable's value is already gone from the others, so it can be left out.
        for i in 0..self.vars.len() {
            if store.is_fixed(self.vars[i]) {
                continue;
            }
            let domain = Bits::of(store, self.vars[i], &self.values);
            union = union | domain;
            if domain.contains(self.matched[i]) && !self.taken.contains(self.matched[i]) {
                self.take(i, self.matched[i], domain);
            } else {
                self.unmatched.push(i);
            }
        }
        while let Some(i) = self.unmatched.pop() {
            self.augment(i, Bits::of(store, self.vars[i], &self.values))?;
        }
        let Self { vars, values, owner, successors, taken, components, .. } = self;
        components.for_each(successors, *taken, union - *taken, |component| {
            if component == union {
                return Ok(());
            }
            (component & *taken).iter().try_for_each(|value| {
                (successors[value] - component).remove_from(store, vars[owner[value]], values)
            })
        })
    }

    fn explain(&mut self, why: &mut Explanation) -> bool {
        hall::explain(&self.vars, &self.values, &self.matched, why)
    }

    fn priority(&self) -> Priority {
        Priority::Slow
    }

    fn is_idempotent(&self) -> bool {
        true
    }
}
