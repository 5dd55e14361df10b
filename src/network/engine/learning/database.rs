//! The clauses of an engine that learns: the model's, and the learned ones.
//!
//! Each watches two literals (Moskewicz et al., 2001). A clause's *glue* is the number of levels
//! among its literals when it was learned (Audemard and Simon, 2009). Those with little glue stay
//! longest; of the others, those that were in recent conflicts.

use super::super::log::Reason;
use super::super::{Conflict, Store};
use super::literals::{Lit, Literals};

/// A clause is these words in the arena, and then its literals, with the two watched ones first.
const LENGTH: usize = 0;
/// 0 for a clause of the model.
const GLUE: usize = 1;
/// The number of the last conflict that it was in.
const USED: usize = 2;
/// Where the last search for a literal to watch ended (Gent, 2013).
const RESUME: usize = 3;
const HEADER: usize = 4;

/// A clause with no more glue than this is dropped only when half of all are such.
const LITTLE_GLUE: u32 = 2;

#[derive(Clone, Copy)]
struct Watch {
    clause: u32,
    /// Another of its literals. While that is true the clause need not be read.
    blocker: Lit,
}

#[derive(Default)]
pub(super) struct Database {
    arena: Vec<u32>,
    /// By literal: the clauses to visit when it becomes false.
    watches: Vec<Vec<Watch>>,
    /// How many clauses are learned ones, and their total length.
    pub learned: usize,
    pub learned_length: usize,
}

impl Database {
    #[inline]
    pub fn literals(&self, clause: u32) -> impl ExactSizeIterator<Item = Lit> + '_ {
        let words = &self.arena[clause as usize..];
        words[HEADER..][..words[LENGTH] as usize].iter().map(|&word| Lit(word))
    }

    #[inline]
    pub fn note_use(&mut self, clause: u32, conflict: u32) {
        self.arena[clause as usize + USED] = conflict;
    }

    /// Adds a clause of two or more literals, and watches the first two.
    pub fn add(&mut self, lits: &[Lit], glue: u32, conflict: u32, literals: &Literals) -> u32 {
        let clause = self.arena.len() as u32;
        self.arena.extend([lits.len() as u32, glue, conflict, 2]);
        self.arena.extend(lits.iter().map(|lit| lit.0));
        self.watches.resize_with(literals.len(), Vec::new);
        self.watches[lits[0].index()].push(Watch { clause, blocker: lits[1] });
        self.watches[lits[1].index()].push(Watch { clause, blocker: lits[0] });
        if glue > 0 {
            self.learned += 1;
            self.learned_length += lits.len();
        }
        clause
    }

    /// Visits the clauses that watch a literal which has become false.
    #[inline]
    pub fn propagate(
        &mut self,
        falsified: Lit,
        literals: &mut Literals,
        store: &mut Store,
    ) -> Result<(), Conflict> {
        if self.watches.get(falsified.index()).is_none_or(Vec::is_empty) {
            return Ok(());
        }
        let mut watches = std::mem::take(&mut self.watches[falsified.index()]);
        let (mut at, mut kept, mut outcome) = (0, 0, Ok(()));
        let mut work = 10 + 3 * watches.len();
        while let Some(&watch) = watches.get(at) {
            at += 1;
            watches[kept] = watch;
            kept += 1;
            if literals.is_true(watch.blocker) {
                continue;
            }
            let (header, rest) = self.arena[watch.clause as usize..].split_at_mut(HEADER);
            let clause = &mut rest[..header[LENGTH] as usize];
            let other = Lit(clause[0] ^ clause[1] ^ falsified.0);
            work += 22;
            watches[kept - 1].blocker = other;
            if literals.is_true(other) {
                continue;
            }
            (clause[0], clause[1]) = (other.0, falsified.0);
            let resume = header[RESUME] as usize;
            let is_open = |&word: &u32| !literals.is_false(Lit(word));
            let free = (clause[resume..].iter().position(is_open).map(|at| at + resume))
                .or_else(|| clause[2..resume].iter().position(is_open).map(|at| at + 2));
            if let Some(free) = free {
                work += if free < resume { clause.len() + free } else { free } - resume;
                header[RESUME] = free as u32;
                clause.swap(1, free);
                kept -= 1;
                self.watches[clause[1] as usize].push(Watch { blocker: other, ..watch });
                continue;
            }
            work += clause.len();
            store.reason = Reason::Clause(watch.clause);
            if literals.is_false(other) || store.enforce(literals.atom(other)).is_err() {
                store.refused = None;
                outcome = Err(Conflict);
                break;
            }
            literals.assign(other, store.level());
        }
        watches.drain(kept..at);
        self.watches[falsified.index()] = watches;
        store.charge(work);
        outcome
    }

    /// At a fixpoint of the root: drops half of the learned clauses, and all that the root has
    /// satisfied. Returns, by pair, which literals are still used.
    pub fn reduce(&mut self, literals: &Literals) -> Vec<bool> {
        let old = std::mem::take(self);
        let next = |&at: &usize| Some(at + HEADER + *old.arena.get(at + LENGTH)? as usize);
        let starts = std::iter::successors(Some(0), next).take_while(|&at| at < old.arena.len());
        let worth = |at: usize| {
            let (glue, used) = (old.arena[at + GLUE], old.arena[at + USED]);
            (glue <= LITTLE_GLUE, used, at)
        };
        let mut learned: Vec<_> =
            starts.clone().filter(|&at| old.arena[at + GLUE] > 0).map(worth).collect();
        let half = learned.len() / 2;
        let least = if half == 0 { (false, 0, 0) } else { *learned.select_nth_unstable(half).1 };
        let (mut is_used, mut lits) = (vec![false; literals.len() / 2], Vec::new());
        for at in starts.filter(|&at| old.arena[at + GLUE] == 0 || worth(at) >= least) {
            if old.literals(at as u32).any(|lit| literals.is_true(lit)) {
                continue;
            }
            lits.clear();
            lits.extend(old.literals(at as u32).filter(|&lit| !literals.is_false(lit)));
            // A clause that was asserted above its own level can be unit unseen. It is a learned one.
            if lits.len() >= 2 {
                lits.iter().for_each(|lit| is_used[lit.pair()] = true);
                self.add(&lits, old.arena[at + GLUE], old.arena[at + USED], literals);
            }
        }
        is_used
    }
}
