//! A variable takes a value of a set.

use super::{Poster, When};
use crate::model::{Guard, IntSet, Literal, Var};
use crate::network::engine::{
    Atom, Conflict, Event, Explanation, Priority, Propagator, Store, Test, Watches,
};

impl Poster<'_> {
    pub(super) fn member(&mut self, var: Var, set: &IntSet, guard: Guard) -> Result<(), Conflict> {
        let (holds, fails) = When::halves(guard, self.builder);
        if let Some(when) = holds {
            self.within(var, set, when)?;
        }
        fails.map_or(Ok(()), |when| self.within(var, &set.complement(), when))
    }

    pub(super) fn within(&mut self, var: Var, set: &IntSet, when: When) -> Result<(), Conflict> {
        let (min, max) = self.builder.bounds(var);
        let set = set.intersection(&IntSet::range(min, max));
        let atom = |test, value| Some(Atom { var, test, value });
        let atom = match *set.ranges() {
            [] => return self.clause([], when),
            [whole] if whole == (min, max) => return Ok(()),
            [(value, _)] if (min, max) == (0, 1) => {
                return self.clause([Literal { var, positive: value == 1 }], when);
            }
            [(from, to)] if from == min => atom(Test::AtMost, to),
            [(from, to)] if to == max => atom(Test::Above, from - 1),
            [(from, to)] if from == to => atom(Test::Equal, from),
            [(from, before), (after, to)] if (from, before + 2, to) == (min, after, max) => {
                atom(Test::Different, before + 1)
            }
            _ => None,
        };
        match (atom, when.0) {
            (Some(atom), Some(guard)) if self.merge => {
                self.builder.imply(guard, atom);
                self.triggers.push((!atom, !guard));
            }
            _ => self.builder.add(Member { var, support: set.min(), set, when }),
        }
        Ok(())
    }
}

struct Member {
    var: Var,
    set: IntSet,
    when: When,
    /// A value of the set that was in the domain when last looked for.
    support: i64,
}

impl Propagator for Member {
    fn watch(&self, watches: &mut Watches) {
        watches.on(self.var, Event::Domain);
        self.when.watch(watches);
    }

    fn propagate(&mut self, store: &mut Store) -> Result<(), Conflict> {
        let var = self.var;
        match self.when.truth(store) {
            Some(false) => store.entail(),
            Some(true) => {
                store.intersect(var, &self.set)?;
                if store.is_exact(var) || self.set.ranges().len() == 1 {
                    store.entail();
                }
            }
            None if store.contains(var, self.support) => {}
            None => {
                let first_within = |&(from, to): &(i64, i64)| {
                    let first = Some(from).filter(|&from| store.contains(var, from));
                    first.or_else(|| store.next_value(var, from)).filter(|&first| first <= to)
                };
                match self.set.ranges().iter().find_map(first_within) {
                    Some(support) => self.support = support,
                    None => return self.when.refute(store),
                }
            }
        }
        Ok(())
    }

    fn explain(&mut self, why: &mut Explanation) -> bool {
        self.when.explain(why);
        let (var, ranges) = (self.var, self.set.ranges());
        let (min, max) = why.bounds(var);
        let (first, end) =
            (ranges.partition_point(|it| it.1 < min), ranges.partition_point(|it| it.0 <= max));
        // Each bound is lifted to the nearest value of the set beyond it.
        let below = ranges.get(first).filter(|it| it.0 < min).map(|_| min - 1);
        let below = below.or(ranges[..first].last().map(|it| it.1));
        let above = ranges[..end].last().filter(|it| it.1 > max).map(|_| max + 1);
        let above = above.or(ranges.get(end).map(|it| it.0));
        below.into_iter().for_each(|value| why.add(!Atom::at_most(var, value)));
        above.into_iter().for_each(|value| why.add(!Atom::at_least(var, value)));
        let between = ranges[first..end].iter().flat_map(|it| it.0.max(min)..=it.1.min(max));
        between.enumerate().all(|(count, value)| {
            count < 1 << 16 && why.add_first_lost([(var, value)].into_iter()).is_some()
        })
    }

    fn priority(&self) -> Priority {
        Priority::Constant
    }
}
