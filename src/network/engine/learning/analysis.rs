//! Conflict analysis: from the atoms that failed together, to a nogood worth keeping.
//!
//! The latest atom is replaced by its reason until just one is left from the conflict's level: the
//! first unique implication point (Marques-Silva and Sakallah, 1999). An event is needed only as far
//! as some reason names it: of `x >= 7`, perhaps just `x >= 4`. Atoms that the others imply are then
//! dropped (Sörensson and Biere, 2009).

use super::super::explanation::Premise;
use super::super::log::{Moment, Reason};
use super::super::{Atom, Test};
use super::reasons::Reasons;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mark {
    None,
    /// Its `needed` atom is in the nogood.
    Needed,
    /// All of the event follows from the nogood.
    Implied,
    NotImplied,
}

/// How far back the reasons are followed to show that an atom is implied.
const DEEPEST: usize = 24;

#[derive(Default)]
pub(super) struct Analysis {
    /// By moment.
    marks: Vec<Mark>,
    needed: Vec<Atom>,
    marked: Vec<Moment>,
    /// By level: whether the nogood has an atom of it.
    has_level: Vec<bool>,
    premises: Vec<Premise>,
    /// Atoms that cannot all hold, the latest first.
    pub nogood: Vec<Premise>,
}

impl Analysis {
    /// Reads the conflict, and returns its level.
    pub fn begin(&mut self, reasons: &mut Reasons) -> usize {
        let log = &reasons.store.log;
        self.marked.drain(..).for_each(|moment| self.marks[moment.index()] = Mark::None);
        if self.marks.len() < log.entries.len() {
            self.marks.resize(log.entries.len(), Mark::None);
            self.needed.resize(log.entries.len(), log.entries[0].atom);
        }
        self.premises.clear();
        self.nogood.clear();
        reasons.of_conflict(&mut self.premises);
        self.premises.iter().map(|it| log.entry(it.moment).level as usize).max().unwrap_or(0)
    }

    /// Moves the premises into the nogood. Returns how many new events from `level` on they name.
    #[inline]
    fn absorb(&mut self, level: usize, reasons: &mut Reasons) -> usize {
        let mut open = 0;
        while let Some(Premise { moment, atom }) = self.premises.pop() {
            let (entry, needed) =
                (reasons.store.log.entry(moment), &mut self.needed[moment.index()]);
            if self.marks[moment.index()] == Mark::Needed {
                *needed = both(*needed, atom, entry.atom.test);
                continue;
            }
            if (entry.level as usize) < level
                && entry.atom.test == Test::Different
                && reasons.store.log.tracks[atom.var.index()].is_auxiliary
                && matches!(entry.reason, Reason::Propagator { .. })
            {
                if std::mem::replace(&mut self.marks[moment.index()], Mark::Implied) == Mark::None {
                    self.marked.push(moment);
                    reasons.of_event(Premise { moment, atom }, &mut self.premises);
                }
                continue;
            }
            (self.marks[moment.index()], *needed) = (Mark::Needed, atom);
            self.marked.push(moment);
            reasons.work += 20;
            if entry.level as usize >= level {
                open += 1;
            } else {
                self.nogood.push(Premise { moment, atom });
            }
        }
        open
    }

    /// The latest needed event before a moment.
    #[inline]
    fn before(&self, Moment(end): Moment) -> Premise {
        let marks = &self.marks[..end as usize];
        let at = marks.iter().rposition(|&mark| mark == Mark::Needed).expect("a needed event");
        Premise { moment: Moment(at as u32), atom: self.needed[at] }
    }

    /// After [`begin`](Self::begin), for a conflict in a level with one decision. `conflict` is its number.
    pub fn resolve(&mut self, level: usize, conflict: u32, reasons: &mut Reasons) {
        let (store, mut open) = (reasons.store, self.absorb(level, reasons));
        let mut latest = self.before(store.log.now());
        if let Reason::Clause(clause) = store.reason {
            reasons.database.note_use(clause, conflict);
        }
        while open > 1 {
            if let Reason::Clause(clause) = store.log.entry(latest.moment).reason {
                reasons.database.note_use(clause, conflict);
            }
            if let Ok(lit) = reasons.literals.find(latest.atom, store) {
                reasons.literals.activity.bump(lit.pair());
            }
            self.marks[latest.moment.index()] = Mark::None;
            reasons.of_event(latest, &mut self.premises);
            open = open + self.absorb(level, reasons) - 1;
            latest = self.before(latest.moment);
        }
        self.nogood.iter_mut().for_each(|it| it.atom = self.needed[it.moment.index()]);
        self.minimise(reasons);
        self.nogood.push(latest);
        self.drop_weaker();
        self.nogood.sort_unstable_by_key(|it| std::cmp::Reverse(it.moment));
    }

    /// After [`begin`](Self::begin), for a conflict above the root: leaves the decisions that led to it.
    pub fn trace_to_decisions(&mut self, reasons: &mut Reasons) {
        let (log, mut open) = (&reasons.store.log, self.absorb(0, reasons));
        let mut end = log.now();
        while open > 0 {
            let latest = self.before(end);
            let entry = log.entry(latest.moment);
            match entry.reason {
                Reason::Decision => self.nogood.push(latest),
                _ => reasons.of_event(latest, &mut self.premises),
            }
            open = open + self.absorb(0, reasons) - 1;
            end = latest.moment;
        }
    }

    fn minimise(&mut self, reasons: &mut Reasons) {
        let log = &reasons.store.log;
        self.has_level.clear();
        self.has_level.resize(reasons.store.level() + 1, false);
        self.nogood
            .iter()
            .for_each(|it| self.has_level[log.entry(it.moment).level as usize] = true);
        let mut nogood = std::mem::take(&mut self.nogood);
        nogood.retain(|&premise| {
            let is_kept = !self.follows(premise, 0, reasons);
            if !is_kept && let Ok(lit) = reasons.literals.find(premise.atom, reasons.store) {
                reasons.literals.activity.bump(lit.pair());
            }
            is_kept
        });
        self.nogood = nogood;
    }

    /// Whether the nogood's earlier atoms imply the premise.
    fn follows(&mut self, premise: Premise, depth: usize, reasons: &mut Reasons) -> bool {
        if depth > DEEPEST || !reasons.is_cheap(premise.moment) {
            return false;
        }
        let (log, start) = (&reasons.store.log, self.premises.len());
        reasons.of_event(premise, &mut self.premises);
        let follows = (start..self.premises.len()).all(|at| {
            let Premise { moment, atom } = self.premises[at];
            let entry = log.entry(moment);
            match self.marks[moment.index()] {
                Mark::Needed => self.needed[moment.index()].implies(atom),
                Mark::Implied => true,
                Mark::NotImplied => false,
                Mark::None => {
                    let follows = self.has_level[entry.level as usize]
                        && self.follows(Premise { moment, atom: entry.atom }, depth + 1, reasons);
                    self.marks[moment.index()] =
                        if follows { Mark::Implied } else { Mark::NotImplied };
                    self.marked.push(moment);
                    follows
                }
            }
        });
        self.premises.truncate(start);
        follows
    }

    /// Drops each atom that a later one on the same variable implies.
    fn drop_weaker(&mut self) {
        self.nogood.sort_unstable_by_key(|it| (it.atom.var, std::cmp::Reverse(it.moment)));
        let mut strong = smallvec::SmallVec::<[Atom; 4]>::new();
        self.nogood.retain(|&Premise { atom, .. }| {
            if strong.first().is_some_and(|first| first.var != atom.var) {
                strong.clear();
            }
            let is_kept = !strong.iter().any(|it| it.implies(atom));
            if is_kept && atom.test != Test::Different {
                strong.push(atom);
            }
            is_kept
        });
    }
}

/// The weakest atom that implies two which one event, with this test, made true.
#[inline]
fn both(one: Atom, other: Atom, event: Test) -> Atom {
    if one.implies(other) {
        return one;
    }
    let below = |atom: Atom| atom.value - i64::from(atom.test == Test::Different);
    match event {
        Test::Above => Atom { test: event, value: one.value.max(other.value), ..one },
        _ => Atom { test: event, value: below(one).min(below(other)), ..one },
    }
}
