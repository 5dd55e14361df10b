//! A sum differs from a constant.

use super::{Term, Terms, When};
use crate::network::engine::{Conflict, Event, Explanation, Priority, Propagator, Store, Watches};

pub(super) struct Differs<T> {
    pub terms: T,
    pub rhs: i64,
    pub when: When,
}

impl<T: Terms + AsMut<[Term]>> Propagator for Differs<T> {
    fn watch(&self, watches: &mut Watches) {
        self.terms.as_ref().iter().for_each(|term| watches.on(term.var, Event::Fixed));
        self.when.watch(watches);
    }

    fn propagate(&mut self, store: &mut Store) -> Result<(), Conflict> {
        let terms = self.terms.as_mut();
        let (mut open, mut rest) = (0, self.rhs);
        for at in 0..terms.len() {
            if let Some(value) = store.fixed(terms[at].var) {
                rest -= terms[at].coefficient * value;
                continue;
            }
            // Moving the open terms to the front makes the next run short.
            terms.swap(open, at);
            open += 1;
            if open == 2 {
                return Ok(());
            }
        }
        if open == 0 {
            return if rest == 0 { self.when.refute(store) } else { Ok(()) };
        }
        let Term { coefficient, var } = terms[0];
        let value = if coefficient.abs() == 1 { rest * coefficient } else { rest / coefficient };
        if value * coefficient == rest && self.when.truth(store) == Some(true) {
            store.remove(var, value)?;
        }
        if !store.contains(var, value) {
            store.entail();
        }
        Ok(())
    }

    fn explain(&mut self, why: &mut Explanation) -> bool {
        self.when.explain(why);
        self.terms.as_ref().iter().all(|term| why.add_fixed(term.var).is_some())
    }

    fn priority(&self) -> Priority {
        Priority::Constant
    }
}
