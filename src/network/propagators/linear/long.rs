//! A long sum is at most a constant.
//!
//! The slack is updated as bounds move, and the propagator runs only when some term may be wider
//! than the slack. The terms are sorted by their first width, so a run stops at the narrow ones.

use super::{Term, When, sum_bounds};
use crate::network::engine::{
    Builder, Change, Conflict, Explanation, Priority, Propagator, Store, TrailedInt, Watches,
};

pub(super) fn post(terms: &[Term], rhs: i64, when: When, builder: &mut Builder) {
    let slack = rhs - sum_bounds(terms, builder).0;
    let mut terms: Box<[_]> = terms.iter().map(|&term| (term, width(term, builder))).collect();
    terms.sort_by_key(|&(_, width)| -width);
    let long = Long {
        slack: builder.trailed_int(slack),
        widest: builder.trailed_int(terms[0].1),
        first_open: builder.trailed_int(0),
        terms,
        rhs,
        when,
    };
    builder.add(long);
}

#[inline]
fn width(term: Term, store: &Store) -> i64 {
    let (min, max) = store.bounds(term.var);
    (max - min) * term.coefficient.abs()
}

struct Long {
    /// Each with the width that it began with.
    terms: Box<[(Term, i64)]>,
    rhs: i64,
    /// The constant less the least sum.
    slack: TrailedInt,
    /// No term is wider.
    widest: TrailedInt,
    /// The terms before this one are fixed.
    first_open: TrailedInt,
    when: When,
}

impl Propagator for Long {
    fn watch(&self, watches: &mut Watches) {
        for (at, (term, _)) in self.terms.iter().enumerate() {
            watches.advise(term.var, term.event(), at);
        }
        self.when.watch(watches);
    }

    fn advise(&mut self, store: &mut Store, at: usize, change: Change) -> bool {
        let coefficient = self.terms[at].0.coefficient;
        let moved =
            if coefficient > 0 { change.min - change.old_min } else { change.max - change.old_max };
        let slack = store.int(self.slack) - coefficient * moved;
        store.set_int(self.slack, slack);
        slack < store.int(self.widest) && (slack < 0 || self.when.truth(store).is_some())
    }

    fn propagate(&mut self, store: &mut Store) -> Result<(), Conflict> {
        let slack = store.int(self.slack);
        match self.when.truth(store) {
            _ if slack < 0 => return self.when.refute(store),
            None => return Ok(()),
            Some(false) => {
                store.entail();
                return Ok(());
            }
            Some(true) => {}
        }
        let before = store.int(self.first_open) as usize;
        let (mut first_open, mut widest, mut visited) = (before, 0, 0);
        for &(term, first_width) in &self.terms[before..] {
            if first_width <= slack {
                widest = widest.max(first_width);
                break;
            }
            if width(term, store) > slack {
                term.limit(slack, store)?;
            }
            widest = widest.max(width(term, store));
            first_open += usize::from(widest == 0);
            visited += 1;
        }
        store.charge(3 * visited);
        store.set_int(self.widest, widest);
        if first_open != before {
            store.set_int(self.first_open, first_open as i64);
        }
        Ok(())
    }

    fn explain(&mut self, why: &mut Explanation) -> bool {
        self.when.explain(why);
        // The narrow terms come first, so that as many as possible are dropped.
        why.sum(
            self.terms.iter().rev().map(|(term, _)| (term.coefficient, term.var)),
            self.rhs.into(),
        )
    }

    fn priority(&self) -> Priority {
        Priority::Linear
    }

    fn is_incremental(&self) -> bool {
        true
    }
}
