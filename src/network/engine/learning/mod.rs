//! Learning from conflicts: lazy clause generation (Ohrimenko, Stuckey and Codish, 2009).
//!
//! The engine logs each change with its reason. After a conflict it follows the reasons back to a
//! *nogood*, a few atoms that cannot all hold, and keeps their opposites as a clause. Say the
//! decisions were `a = 1`, `b = 2` and `c = 3`, and the nogood is `x >= 4` (from `a`) with `y <= 2`
//! (from `c`). The engine jumps back over `b`, which had no part in it, and the clause enforces
//! `y > 2` there, and wherever else `x >= 4` comes to hold.

mod activity;
mod analysis;
mod creep;
mod database;
mod literals;
mod reasons;

use super::explanation::Premise;
use super::log::{Kind, Moment, Reason};
use super::{Atom, Conflict, Engine, Store, Test};
use analysis::Analysis;
use database::Database;
use literals::{Lit, Literals};
use reasons::Reasons;

#[derive(Default)]
pub(super) struct Learning {
    literals: Literals,
    database: Database,
    analysis: Analysis,
    /// The literals have followed the events before this one.
    followed: usize,
    /// How many of the current level's literals the clauses have heard of.
    heard: usize,
    /// What was learned to hold always, while the engine could not go back to the root.
    facts: Vec<Atom>,
    conflicts: u32,
    clause: Vec<Lit>,
}

/// What came of a conflict.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Lesson {
    /// The engine went back to where a new clause enforces an atom, which is yet to be propagated.
    /// The glue is the number of levels among the clause's atoms.
    Clause { glue: u32 },
    /// The levels that had to stay have no solution.
    Refuted,
}

impl Learning {
    pub fn add_variables(&mut self, store: &Store) {
        self.followed = self.followed.max(1);
        self.literals.add_variables(store);
    }

    /// Runs the clauses to their fixpoint.
    #[inline]
    pub fn propagate(&mut self, store: &mut Store) -> Result<(), Conflict> {
        let level = store.level();
        loop {
            if let Some(&lit) = self.literals.trail[level].get(self.heard) {
                self.heard += 1;
                store.work += 8;
                self.database.propagate(!lit, &mut self.literals, store)?;
            } else if let Some(entry) = store.log.entries.get(self.followed) {
                self.followed += 1;
                self.literals.follow(entry, store);
            } else {
                return Ok(());
            }
        }
    }

    /// Before the store opens a level.
    pub fn push_level(&mut self, store: &mut Store) {
        self.forget_root_events(store);
        if self.literals.trail.len() == store.level() + 1 {
            self.literals.trail.push(Vec::new());
        }
        self.heard = 0;
    }

    /// After the store has popped a level.
    pub fn pop_level(&mut self, store: &Store) {
        self.literals.undo(store.level() + 1);
        self.followed = store.log.entries.len();
        self.heard = self.literals.trail[store.level()].len();
    }

    /// Does nothing unless the store is at the root, and the clauses have heard of every change.
    pub fn forget_root_events(&mut self, store: &mut Store) {
        if store.level() == 0 && self.followed == store.log.entries.len() {
            store.forget_root_events();
            self.followed = 1;
        }
    }

    /// At the root. A glue of 0 keeps the clause for good.
    pub fn add_clause(
        &mut self,
        atoms: &[Atom],
        glue: u32,
        store: &mut Store,
    ) -> Result<(), Conflict> {
        if atoms.iter().any(|&atom| store.holds(atom)) {
            return Ok(());
        }
        self.clause.clear();
        for &atom in atoms.iter().filter(|&&atom| !store.holds(!atom)) {
            self.clause.push(self.literals.number(atom, store));
        }
        self.clause.sort_unstable();
        self.clause.dedup();
        store.charge(20 * atoms.len());
        match self.clause[..] {
            [] => return Err(Conflict),
            [only] => store.enforce(self.literals.atom(only))?,
            _ => drop(self.database.add(&self.clause, glue, self.conflicts, &self.literals)),
        }
        Ok(())
    }
}

/// These are for an engine made by [`Engine::learning`].
impl Engine {
    fn state(&mut self) -> (&mut Learning, &mut Store) {
        (self.learning.as_mut().expect("an engine that learns"), &mut self.store)
    }

    fn with_reasons<R>(&mut self, work: impl FnOnce(&mut Analysis, &mut Reasons) -> R) -> R {
        let Learning { literals, database, analysis, .. } =
            &mut **self.learning.as_mut().expect("an engine that learns");
        let (store, propagators, scopes) = (&self.store, &mut self.propagators[..], &self.scopes);
        let mut reasons = Reasons { store, propagators, scopes, database, literals, work: 0 };
        let result = work(analysis, &mut reasons);
        self.store.work += reasons.work as u64;
        result
    }

    /// Enforces an atom without a reason. A level that is learned from has just one such, which on
    /// a domain that is not exact must be a bound.
    pub fn decide(&mut self, atom: Atom) -> Result<(), Conflict> {
        self.store.reason = Reason::Decision;
        self.store.enforce(atom)
    }

    pub fn backtrack_to(&mut self, level: usize) {
        while self.level() > level {
            self.pop_level();
        }
    }

    /// Learns from the conflict that propagation has just met, and goes back no further than `floor`.
    pub fn learn(&mut self, floor: usize) -> Lesson {
        let learning = self.state().0;
        learning.conflicts = learning.conflicts.wrapping_add(1);
        let conflict = learning.conflicts;
        let is_refuted = self.level() <= floor
            || self.with_reasons(|analysis, reasons| {
                let level = analysis.begin(reasons);
                if level > floor {
                    analysis.resolve(level, conflict, reasons);
                }
                level <= floor
            });
        if is_refuted {
            return Lesson::Refuted;
        }
        let (Learning { literals, analysis, clause, .. }, store) = self.state();
        let level_of = |premise: &Premise| store.log.entry(premise.moment).level as usize;
        let glue = analysis.nogood.chunk_by(|a, b| level_of(a) == level_of(b)).count() as u32;
        let (level, asserted) =
            (analysis.nogood.get(1).map_or(0, level_of), !analysis.nogood[0].atom);
        clause.clear();
        clause.extend(analysis.nogood.iter().map(|it| !literals.number(it.atom, store)));
        clause.iter().for_each(|lit| literals.activity.bump(lit.pair()));
        literals.activity.decay();
        store.charge(200 + 60 * clause.len());

        self.backtrack_to(level.max(floor));
        let (Learning { literals, database, clause, facts, .. }, store) = self.state();
        store.reason = match clause[..] {
            [_] => {
                facts.push(asserted);
                Reason::Fact
            }
            _ => Reason::Clause(database.add(clause, glue, conflict, literals)),
        };
        store.enforce(asserted).expect("the atom was open before the conflict's level");
        literals.assign(clause[0], store.level());
        Lesson::Clause { glue }
    }

    /// The clause that was learned last.
    pub fn last_clause(&self) -> impl ExactSizeIterator<Item = Atom> + '_ {
        let learning = self.learning.as_ref().expect("an engine that learns");
        learning.analysis.nogood.iter().map(|it| !it.atom)
    }

    /// After [`Lesson::Refuted`]: atoms that cannot all hold, each implied by one of the decisions.
    pub fn core(&mut self) -> Vec<Atom> {
        if self.level() == 0 {
            return Vec::new();
        }
        self.with_reasons(|analysis, reasons| {
            analysis.begin(reasons);
            analysis.trace_to_decisions(reasons);
            analysis.nogood.iter().map(|it| it.atom).collect()
        })
    }

    /// Goes back to the root, and enforces there the single atoms that were learned above it.
    pub fn restart(&mut self) -> Result<(), Conflict> {
        self.backtrack_to(0);
        let (learning, store) = self.state();
        learning.facts.drain(..).try_for_each(|atom| store.enforce(atom))
    }

    /// At the root: requires for good that one of the atoms hold. None may be `Different` on a domain
    /// that is not exact.
    pub fn add_clause(&mut self, atoms: &[Atom]) -> Result<(), Conflict> {
        let (learning, store) = self.state();
        learning.add_clause(atoms, 0, store)
    }

    /// At the root: adds a clause that another engine with the same domains has learned.
    pub fn add_learned(&mut self, atoms: &[Atom], glue: u32) -> Result<(), Conflict> {
        let (learning, store) = self.state();
        learning.add_clause(atoms, glue.max(1), store)
    }

    /// How many learned clauses there are, and their total length.
    pub fn learned_size(&self) -> (usize, usize) {
        self.learning
            .as_ref()
            .map_or((0, 0), |it| (it.database.learned, it.database.learned_length))
    }

    /// At a fixpoint of the root: drops half of the learned clauses.
    pub fn reduce(&mut self) {
        let (learning, store) = self.state();
        learning.forget_root_events(store);
        store.charge(8 * learning.database.learned_length + 20 * learning.literals.len());
        let is_used = learning.database.reduce(&learning.literals);
        learning.literals.collect(&is_used);
        learning.heard = 0;
    }

    /// At a fixpoint: the open atom that was in the most recent conflicts, with the truth that it had
    /// last. Both it and its opposite may be decided.
    pub fn most_active(&mut self) -> Option<Atom> {
        let (learning, store) = self.state();
        let atom @ Atom { var, test, value } = learning.literals.most_active()?;
        store.charge(100);
        let is_bound = matches!(test, Test::AtMost | Test::Above);
        Some(match store.log.tracks[var.index()].kind {
            Kind::Wide if !is_bound && value == store.max(var) => Atom::at_least(var, value),
            Kind::Wide if !is_bound => Atom::at_most(var, value),
            _ => atom,
        })
    }

    /// Jumps over the laps of a bound that has been creeping since `start`. Says whether it did.
    pub(super) fn stop_creeping(&mut self, start: Moment) -> Result<bool, Conflict> {
        let Some(jump) = self.with_reasons(|_, reasons| creep::jump(start, reasons)) else {
            return Ok(false);
        };
        self.store.because_all(jump.premises.iter().map(|it| it.atom));
        self.store.refused = None;
        self.store.enforce(jump.conclusion.ok_or(Conflict)?)?;
        Ok(true)
    }

    /// Keeps the values that are in a set, without a reason.
    #[cfg(test)]
    pub fn restrict(
        &mut self,
        var: crate::model::Var,
        set: &crate::model::IntSet,
    ) -> Result<(), Conflict> {
        self.store.reason = Reason::Decision;
        self.store.intersect(var, set)
    }

    /// Each logged event above the root that has a reason, as the atoms of that reason and the
    /// event's atom, `weaken`ed. With `failed`, also the conflict, which has no atom.
    #[cfg(test)]
    pub fn implications(
        &mut self,
        failed: bool,
        mut weaken: impl FnMut(Atom, i64) -> Atom,
    ) -> Vec<(Vec<Atom>, Option<Atom>)> {
        self.with_reasons(|_, reasons| {
            let (log, mut found) = (&reasons.store.log, Vec::new());
            let atoms = |premises: Vec<Premise>| premises.iter().map(|it| it.atom).collect();
            let level = reasons.store.level() as u32;
            for (entry, at) in log.entries.iter().zip(0..) {
                if entry.level == level && level > 0 && !matches!(entry.reason, Reason::Decision) {
                    let (atom, mut premises) = (weaken(entry.atom, entry.old), Vec::new());
                    reasons.of_event(Premise { moment: Moment(at), atom }, &mut premises);
                    found.push((atoms(premises), Some(atom)));
                }
            }
            if failed && level > 0 {
                let mut premises = Vec::new();
                reasons.of_conflict(&mut premises);
                found.push((atoms(premises), None));
            }
            found
        })
    }
}
