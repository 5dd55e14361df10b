//! The model's clauses in an engine that does not learn, with two watched literals (Moskewicz et
//! al., 2001).

use super::{Conflict, Store};
use crate::model::{Literal, Var};

/// The list of the literals that this value of a Boolean makes false.
#[inline]
pub(super) fn falsified_by(var: Var, value: bool) -> usize {
    2 * var.index() + usize::from(value)
}

/// The watch list that is visited when the literal becomes false.
#[inline]
fn list_of(literal: Literal) -> usize {
    falsified_by(literal.var, !literal.positive)
}

#[inline]
fn is_true(literal: Literal, store: &Store) -> bool {
    let (min, max) = store.bounds(literal.var);
    min + max == 2 * i64::from(literal.positive)
}

#[derive(Clone, Copy)]
struct Watch {
    /// Another of the clause's literals. While it is true the clause need not be read.
    blocker: Literal,
    start: u32,
    end: u32,
}

#[derive(Default)]
pub(super) struct Clauses {
    /// The clauses end to end, each with its two watched literals first.
    literals: Vec<Literal>,
    watches: Vec<Vec<Watch>>,
}

impl Clauses {
    /// Adds a clause of two or more distinct literals, none of them false.
    pub fn add(&mut self, clause: &[Literal]) {
        let start = self.literals.len() as u32;
        self.literals.extend(clause);
        let end = self.literals.len() as u32;
        let lists = clause.iter().map(|&literal| list_of(literal) + 1).fold(0, usize::max);
        if self.watches.len() < lists {
            self.watches.resize_with(lists, Vec::new);
        }
        for (watched, blocker) in [(clause[0], clause[1]), (clause[1], clause[0])] {
            self.watches[list_of(watched)].push(Watch { blocker, start, end });
        }
    }

    /// Visits one watch list. A conflict leaves the failed clause's variables in `culprits`.
    #[inline(always)]
    pub fn propagate(
        &mut self,
        list: usize,
        store: &mut Store,
        culprits: &mut Vec<Var>,
    ) -> Result<(), Conflict> {
        let is_quiet = self.watches.get(list).is_none_or(Vec::is_empty);
        if is_quiet || self.visit(list, store, culprits) { Ok(()) } else { Err(Conflict) }
    }

    fn visit(&mut self, list: usize, store: &mut Store, culprits: &mut Vec<Var>) -> bool {
        let mut at = 0;
        store.charge(8 * self.watches[list].len());
        while let Some(&watch) = self.watches[list].get(at) {
            at += 1;
            if is_true(watch.blocker, store) {
                continue;
            }
            let clause = &mut self.literals[watch.start as usize..watch.end as usize];
            if list_of(clause[0]) == list {
                clause.swap(0, 1);
            }
            let other = clause[0];
            if is_true(other, store) {
                self.watches[list][at - 1].blocker = other;
                continue;
            }
            store.charge(10 + clause.len());
            if let Some(free) = (2..clause.len()).find(|&at| !is_true(!clause[at], store)) {
                clause.swap(1, free);
                at -= 1;
                self.watches[list].swap_remove(at);
                self.watches[list_of(clause[1])].push(Watch { blocker: other, ..watch });
            } else if store.make_true(other).is_err() {
                culprits.extend(clause.iter().map(|literal| literal.var));
                return false;
            }
        }
        true
    }
}
