//! `left = right + offset` or `left = offset - right`, value for value.

use super::When;
use crate::model::Var;
use crate::network::engine::{
    Atom, Conflict, Event, Explanation, Priority, Propagator, Store, Watches,
};

/// The image of a variable. No value of it may leave `i64`, with 64 to spare if it is moved at all.
#[derive(Clone, Copy)]
pub(super) struct View {
    pub var: Var,
    pub negated: bool,
    pub offset: i64,
}

impl From<Var> for View {
    fn from(var: Var) -> Self {
        Self { var, negated: false, offset: 0 }
    }
}

impl View {
    #[inline(always)]
    fn bounds(self, store: &Store) -> (i64, i64) {
        let (min, max) = store.bounds(self.var);
        if self.negated {
            (self.offset - max, self.offset - min)
        } else {
            (min + self.offset, max + self.offset)
        }
    }

    #[inline(always)]
    fn window(self, store: &Store, start: i64) -> u64 {
        if self.negated {
            store.window(self.var, self.offset - start - 63).reverse_bits()
        } else {
            store.window(self.var, start - self.offset)
        }
    }

    /// The same map backwards, applied to `var`.
    #[inline(always)]
    fn inverse(self, var: Var) -> Self {
        Self { var, offset: if self.negated { self.offset } else { -self.offset }, ..self }
    }
}

/// Keeps the values of `var` that `view` has.
#[inline(always)]
fn follow(var: Var, view: View, store: &mut Store) -> Result<(), Conflict> {
    let (min, max) = view.bounds(store);
    store.set_min(var, min)?;
    store.set_max(var, max)?;
    if store.is_exact(var) && store.has_holes(view.var) {
        let mut next = Some(store.min(var));
        while let Some(start) = next {
            store.keep_window(var, start, view.window(store, start))?;
            store.charge(10);
            next = store.next_value(var, start.saturating_add(63));
        }
    }
    Ok(())
}

#[inline(always)]
pub(super) fn equalise(left: Var, right: View, store: &mut Store) -> Result<(), Conflict> {
    follow(left, right, store)?;
    follow(right.var, right.inverse(left), store)
}

/// Whether they may have a value in common. Wide overlaps are taken to have one.
#[inline(always)]
pub(super) fn may_meet(left: Var, right: View, store: &Store) -> bool {
    let (mine, theirs) = (store.bounds(left), right.bounds(store));
    let (min, max) = (mine.0.max(theirs.0), mine.1.min(theirs.1));
    let meet = |start| store.window(left, start) & right.window(store, start) != 0;
    min <= max && (meet(min) || max.abs_diff(min) >= 256 || (min..=max).step_by(64).any(meet))
}

/// Names what keeps the two from having a value in common.
pub(super) fn explain_apart(left: Var, right: View, why: &mut Explanation) -> bool {
    let image = |view: View, value: i64| {
        if view.negated { view.offset - value } else { value + view.offset }
    };
    let (back, sign) = (right.inverse(left), if right.negated { 1 } else { -1 });
    // A value that was removed from one of them, because the other lacked it.
    for (view, other) in [(right, left), (back, right.var)] {
        let (min, max) = why.given(view.var);
        if min == max && !why.contains(other, image(view, min)) {
            why.add(Atom::different(other, image(view, min)));
            return true;
        }
    }
    let mut sides = [1, -1].into_iter();
    if sides.any(|by| {
        why.sum([(by, left), (by * sign, right.var)].into_iter(), (by * right.offset).into())
    }) {
        return true;
    }
    // The one with the narrower bounds keeps them, and each value between is lost by either.
    let span = |view: &View| why.max(view.var).abs_diff(why.min(view.var));
    let (view, other) = if span(&right) <= span(&back) { (right, left) } else { (back, right.var) };
    let (min, max) = why.bounds(view.var);
    if min == max {
        why.add(Atom::equal(view.var, min));
    } else if max.abs_diff(min) < 4096 {
        why.add_range(view.var, min, max);
    } else {
        return false;
    }
    (min..=max).all(|value| {
        why.add_first_lost([(view.var, value), (other, image(view, value))].into_iter()).is_some()
    })
}

/// The two variables are distinct.
pub(super) struct Equal {
    pub left: Var,
    pub right: View,
    pub when: When,
    /// Whether both domains are exact, and the guard is neither variable.
    pub idempotent: bool,
}

impl Propagator for Equal {
    fn watch(&self, watches: &mut Watches) {
        watches.on_all(&[self.left, self.right.var], Event::Domain);
        self.when.watch(watches);
    }

    fn propagate(&mut self, store: &mut Store) -> Result<(), Conflict> {
        match self.when.truth(store) {
            Some(true) => return equalise(self.left, self.right, store),
            Some(false) => store.entail(),
            None if may_meet(self.left, self.right, store) => {}
            None => return self.when.refute(store),
        }
        Ok(())
    }

    fn explain(&mut self, why: &mut Explanation) -> bool {
        self.when.explain(why);
        explain_apart(self.left, self.right, why)
    }

    fn priority(&self) -> Priority {
        Priority::Constant
    }

    fn is_idempotent(&self) -> bool {
        self.idempotent
    }
}
