//! A short sum equals a constant, by bounds.

use super::{Terms, When, pairs, sum_bounds};
use crate::network::engine::{Conflict, Event, Explanation, Priority, Propagator, Store, Watches};

pub(super) struct Balance<T> {
    pub terms: T,
    pub rhs: i64,
    pub when: When,
}

impl<T: Terms> Propagator for Balance<T> {
    fn watch(&self, watches: &mut Watches) {
        self.terms.as_ref().iter().for_each(|term| watches.on(term.var, Event::Bounds));
        self.when.watch(watches);
    }

    fn propagate(&mut self, store: &mut Store) -> Result<(), Conflict> {
        let (min, max) = sum_bounds(self.terms.as_ref(), store);
        let (slack, surplus) = (self.rhs - min, max - self.rhs);
        if slack < 0 || surplus < 0 {
            return self.when.refute(store);
        }
        match self.when.truth(store) {
            None => {}
            Some(false) => store.entail(),
            Some(true) => {
                for term in self.terms.as_ref() {
                    let (min, max) = term.bounds(store);
                    if max - min > slack {
                        term.limit(slack, store)?;
                    }
                    // The surplus was measured from the greatest value that the term had then.
                    if max - min > surplus {
                        let left = term.bounds(store).1 - (max - surplus);
                        if left < 0 {
                            return Err(Conflict);
                        }
                        term.negated().limit(left, store)?;
                    }
                }
            }
        }
        Ok(())
    }

    fn explain(&mut self, why: &mut Explanation) -> bool {
        self.when.explain(why);
        [1, -1]
            .into_iter()
            .any(|sign| why.sum(pairs(self.terms.as_ref(), sign), (sign * self.rhs).into()))
    }

    fn priority(&self) -> Priority {
        Priority::Constant
    }
}
