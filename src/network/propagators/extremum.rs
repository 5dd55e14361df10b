//! `result` is the largest, or the smallest, of some variables.

use crate::model::Var;
use crate::network::engine::{
    Atom, Builder, Conflict, Event, Explanation, Priority, Propagator, Store, Watches,
};

pub(super) fn post(
    vars: &[Var],
    largest: bool,
    result: Var,
    builder: &mut Builder,
) -> Result<(), Conflict> {
    let mut vars = vars.to_vec();
    vars.sort_unstable();
    vars.dedup();
    match (vars.is_empty(), largest) {
        (true, _) => return Err(Conflict),
        (_, true) => builder.add(Extremum::<true> { vars: vars.into(), result }),
        (_, false) => builder.add(Extremum::<false> { vars: vars.into(), result }),
    }
    Ok(())
}

/// Written for the largest. The smallest sees every value complemented, which reverses the order
/// and cannot overflow.
struct Extremum<const LARGEST: bool> {
    vars: Box<[Var]>,
    result: Var,
}

impl<const LARGEST: bool> Extremum<LARGEST> {
    fn bounds(store: &Store, var: Var) -> (i64, i64) {
        let (min, max) = store.bounds(var);
        if LARGEST { (min, max) } else { (!max, !min) }
    }

    fn set_min(store: &mut Store, var: Var, min: i64) -> Result<(), Conflict> {
        if LARGEST { store.set_min(var, min) } else { store.set_max(var, !min) }
    }

    fn set_max(store: &mut Store, var: Var, max: i64) -> Result<(), Conflict> {
        if LARGEST { store.set_max(var, max) } else { store.set_min(var, !max) }
    }
}

impl<const LARGEST: bool> Propagator for Extremum<LARGEST> {
    fn watch(&self, watches: &mut Watches) {
        watches.on_all(&self.vars, Event::Bounds);
        watches.on(self.result, Event::Bounds);
    }

    fn propagate(&mut self, store: &mut Store) -> Result<(), Conflict> {
        let (floor, ceiling) = Self::bounds(store, self.result);
        let (mut low, mut high) = (i64::MIN, i64::MIN);
        let (mut candidates, mut candidate) = (0, self.result);
        for &var in &self.vars {
            Self::set_max(store, var, ceiling)?;
            let (min, max) = Self::bounds(store, var);
            (low, high) = (low.max(min), high.max(max));
            if max >= floor {
                (candidates, candidate) = (candidates + 1, var);
            }
        }
        Self::set_min(store, self.result, low)?;
        Self::set_max(store, self.result, high)?;
        if candidates == 1 {
            Self::set_min(store, candidate, floor)?;
        }
        if low == ceiling {
            store.entail();
        }
        Ok(())
    }

    fn explain(&mut self, why: &mut Explanation) -> bool {
        let sign = if LARGEST { 1 } else { -1 };
        let (result, most) = (
            self.result,
            |why: &Explanation, var| if LARGEST { why.max(var) } else { -why.min(var) },
        );
        let least = |why: &Explanation, var| if LARGEST { why.min(var) } else { -why.max(var) };
        why.charge(5 * self.vars.len());
        let (floor, ceiling) = (least(why, result), most(why, result));
        if let Some(&var) = self.vars.iter().find(|&&var| least(why, var) > ceiling) {
            return why.sum([(sign, var), (-sign, result)].into_iter(), 0);
        }
        // All lie below the result. If that keeps the others from being it, it is at most the last.
        let last = self.vars.iter().copied().max_by_key(|&var| most(why, var)).expect("a variable");
        let last = why.subject().filter(|var| self.vars.binary_search(var).is_ok()).unwrap_or(last);
        let others = self.vars.iter().copied().filter(|&var| var != last);
        if let Some(highest) = others.clone().map(|var| most(why, var)).max() {
            if highest >= floor {
                return false;
            }
            let is_assumed = why.subject() == Some(result) && !why.is_for_creeping();
            let limit =
                if is_assumed { floor - 1 } else { highest.max(most(why, last).min(floor - 1)) };
            let limit = if why.is_for_creeping() { highest } else { limit };
            let within =
                |var| if LARGEST { Atom::at_most(var, limit) } else { Atom::at_least(var, -limit) };
            why.add(!within(result));
            others.for_each(|var| why.add(within(var)));
        }
        why.sum([(sign, result), (-sign, last)].into_iter(), 0)
    }

    fn priority(&self) -> Priority {
        if self.vars.len() <= 3 { Priority::Constant } else { Priority::Linear }
    }
}
