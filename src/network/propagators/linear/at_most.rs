//! A short sum is at most a constant.

use super::{Terms, When, pairs, sum_bounds};
use crate::network::engine::{Conflict, Explanation, Priority, Propagator, Store, Watches};

pub(super) struct AtMost<T> {
    pub terms: T,
    pub rhs: i64,
    pub when: When,
}

impl<T: Terms> Propagator for AtMost<T> {
    fn watch(&self, watches: &mut Watches) {
        self.terms.as_ref().iter().for_each(|term| watches.on(term.var, term.event()));
        self.when.watch(watches);
    }

    fn propagate(&mut self, store: &mut Store) -> Result<(), Conflict> {
        let (min, max) = sum_bounds(self.terms.as_ref(), store);
        let (slack, truth) = (self.rhs - min, self.when.truth(store));
        if slack < 0 {
            return self.when.refute(store);
        } else if max <= self.rhs || truth == Some(false) {
            store.entail();
        } else if truth == Some(true) {
            for term in self.terms.as_ref() {
                let (min, max) = term.bounds(store);
                if max - min > slack {
                    term.limit(slack, store)?;
                }
            }
        }
        Ok(())
    }

    fn explain(&mut self, why: &mut Explanation) -> bool {
        self.when.explain(why);
        why.sum(pairs(self.terms.as_ref(), 1), self.rhs.into())
    }

    fn priority(&self) -> Priority {
        Priority::Constant
    }
}
