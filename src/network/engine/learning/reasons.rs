//! Turning the reason of an event, or of a conflict, into atoms.

use super::super::explanation::{Explanation, Inequality, Premise};
use super::super::log::{Moment, Reason};
use super::super::{Atom, Lists, Posted, Priority, Store, Test};
use super::database::Database;
use super::literals::Literals;
use crate::model::Var;

/// The parts of an engine that reasons are read from.
pub(super) struct Reasons<'a> {
    pub store: &'a Store,
    pub propagators: &'a mut [Posted],
    pub scopes: &'a Lists<Var>,
    pub database: &'a mut Database,
    pub literals: &'a mut Literals,
    pub work: usize,
}

impl Reasons<'_> {
    /// Adds atoms that imply the premise, and that came to hold before it.
    #[inline]
    pub fn of_event(&mut self, Premise { moment, atom }: Premise, premises: &mut Vec<Premise>) {
        let entry = self.store.log.entry(moment);
        if let Reason::Holes = entry.reason {
            let mut why = Explanation::new(self.store, moment, None, 0, premises);
            why.add_holes(atom, entry.old, entry.atom.test == Test::Above);
            debug_assert!(!why.is_flawed);
            self.work += why.work;
        } else {
            self.explain(entry.reason, moment, Some(atom), premises);
        }
    }

    /// Adds atoms that hold, and that the constraint which has just failed forbids together.
    pub fn of_conflict(&mut self, premises: &mut Vec<Premise>) {
        let (store, now) = (self.store, self.store.log.now());
        self.explain(store.reason, now, store.refused, premises);
        if let Some(refused) = store.refused {
            Explanation::new(store, now, None, 0, premises).add(!refused);
        }
    }

    /// Whether the event's reason is short to work out.
    #[inline]
    pub fn is_cheap(&self, moment: Moment) -> bool {
        match self.store.log.entry(moment).reason {
            Reason::Decision => false,
            Reason::Propagator { propagator, .. } => {
                self.propagators[propagator as usize].priority == Priority::Constant
            }
            _ => true,
        }
    }

    #[inline]
    fn explain(
        &mut self,
        reason: Reason,
        moment: Moment,
        conclusion: Option<Atom>,
        premises: &mut Vec<Premise>,
    ) {
        let store = self.store;
        let mut why = Explanation::new(store, moment, None, 0, premises);
        match reason {
            Reason::Decision | Reason::Fact | Reason::Holes => {}
            Reason::Clause(clause) => {
                // The literal that a clause has made true is its first.
                for lit in self.database.literals(clause).skip(conclusion.is_some().into()) {
                    why.add(self.literals.atom(!lit));
                }
            }
            Reason::Atom(atom) => why.add(atom),
            Reason::Atoms { start, end } => {
                store.log.atoms[start as usize..end as usize].iter().for_each(|&it| why.add(it));
            }
            Reason::Bounds => {
                conclusion.into_iter().for_each(|it| why.add_range(it.var, it.value, it.value))
            }
            Reason::Propagator { propagator, hint } => {
                return self.ask(propagator as usize, hint, moment, conclusion, premises);
            }
        }
        assert!(!why.is_flawed, "a reason does not hold: {reason:?}");
        self.work += 10 + why.work;
    }

    /// Asks a propagator. If it has no answer, the reason is all that its variables have lost.
    fn ask(
        &mut self,
        propagator: usize,
        hint: u64,
        moment: Moment,
        conclusion: Option<Atom>,
        premises: &mut Vec<Premise>,
    ) {
        let before = premises.len();
        let mut why =
            Explanation::new(self.store, moment, conclusion.map(|it| !it), hint, premises);
        let is_explained = self.propagators[propagator].propagator.explain(&mut why);
        debug_assert!(!is_explained || !why.is_flawed, "an explanation names a false atom");
        self.work += 30 + why.work;
        if !is_explained || why.is_flawed {
            premises.truncate(before);
            let mut why = Explanation::new(self.store, moment, None, 0, premises);
            self.scopes.get(propagator).iter().for_each(|&var| why.add_domain(var));
            self.work += why.work;
        }
    }

    /// The inequality that moved a bound, if one did. Adds the atoms under which it holds.
    pub fn inequality(
        &mut self,
        moment: Moment,
        premises: &mut Vec<Premise>,
    ) -> Option<Inequality> {
        let entry = self.store.log.entry(moment);
        let Reason::Propagator { propagator, hint } = entry.reason else { return None };
        if self.propagators[propagator as usize].priority > Priority::Linear {
            return None;
        }
        let (before, mut inequality) = (premises.len(), None);
        let mut why = Explanation::new(self.store, moment, Some(!entry.atom), hint, premises);
        why.inequality = Some(&mut inequality);
        let is_explained = self.propagators[propagator as usize].propagator.explain(&mut why);
        self.work += 100 + why.work;
        if !is_explained || why.is_flawed || inequality.is_none() {
            premises.truncate(before);
            return None;
        }
        inequality
    }
}
