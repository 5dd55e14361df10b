//! `result = |var|`.

use super::{confine, confine_magnitude, magnitude, range};
use crate::model::Var;
use crate::network::engine::{
    Atom, Conflict, Event, Explanation, Priority, Propagator, Store, Watches,
};

pub(crate) struct Abs {
    pub var: Var,
    pub result: Var,
}

impl Propagator for Abs {
    fn watch(&self, watches: &mut Watches) {
        watches.on_all(&[self.var, self.result], Event::Bounds);
    }

    fn propagate(&mut self, store: &mut Store) -> Result<(), Conflict> {
        confine(self.result, magnitude(self.var, store), store)?;
        confine_magnitude(self.var, range(self.result, store), store)
    }

    fn explain(&mut self, why: &mut Explanation) -> bool {
        let (var, result) = (self.var, self.result);
        let mut signs = [1, -1].into_iter();
        if signs.any(|sign| why.sum([(sign, var), (-1, result)].into_iter(), 0)) {
            return true;
        }
        let ((min, max), floor) = (why.bounds(var), why.min(result));
        if why.max(result) < 0 {
            why.add(Atom::at_most(result, -1));
        } else if min >= 0 || max <= 0 {
            why.add(if min >= 0 { Atom::at_least(var, 0) } else { Atom::at_most(var, 0) });
            return why.sum([(1, result), (if min >= 0 { -1 } else { 1 }, var)].into_iter(), 0);
        } else if max.max(-min) < floor {
            let floor = if why.subject() == Some(result) { floor } else { max.max(-min) + 1 };
            why.add(Atom::at_least(result, floor));
            why.add_range(var, 1 - floor, floor - 1);
        } else {
            return false;
        }
        true
    }

    fn priority(&self) -> Priority {
        Priority::Constant
    }
}
