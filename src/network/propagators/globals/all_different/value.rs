//! No variable takes the value of a fixed one.

use crate::model::Var;
use crate::network::engine::{
    Atom, Builder, Conflict, Event, Priority, Propagator, Store, TrailedInt, Watches,
};

pub(super) struct Elimination {
    /// Those whose value has been removed from the others come first.
    vars: Vec<Var>,
    done: TrailedInt,
    /// Whether removing a value always works.
    exact: bool,
}

impl Elimination {
    pub fn new(vars: &[Var], builder: &mut Builder) -> Self {
        let exact = vars.iter().all(|&var| builder.is_exact(var));
        Self { vars: vars.to_vec(), done: builder.trailed_int(0), exact }
    }
}

impl Propagator for Elimination {
    fn watch(&self, watches: &mut Watches) {
        watches.on_all(&self.vars, if self.exact { Event::Fixed } else { Event::Bounds });
    }

    fn propagate(&mut self, store: &mut Store) -> Result<(), Conflict> {
        let mut done = store.int(self.done) as usize;
        if !self.exact {
            // A bound may have moved onto a value that could not be removed before.
            let (fixed, open) = self.vars.split_at(done);
            store.charge(2 * fixed.len() * open.len());
            for &var in open {
                for &taken in fixed {
                    store.because(Atom::equal(taken, store.min(taken)));
                    store.remove(var, store.min(taken))?;
                }
            }
        }
        // Those from `done` to `end` are fixed and wait their turn.
        let mut end = done;
        for at in done..self.vars.len() {
            if store.is_fixed(self.vars[at]) {
                self.vars.swap(at, end);
                end += 1;
            }
        }
        while done < end {
            let value = store.min(self.vars[done]);
            store.because(Atom::equal(self.vars[done], value));
            done += 1;
            store.charge(2 * (self.vars.len() - done));
            for at in done..self.vars.len() {
                let var = self.vars[at];
                if store.contains(var, value) {
                    store.remove(var, value)?;
                    if self.exact && store.is_fixed(var) {
                        self.vars.swap(at, end);
                        end += 1;
                    }
                }
            }
        }
        store.set_int(self.done, done as i64);
        Ok(())
    }

    fn priority(&self) -> Priority {
        Priority::Linear
    }

    fn is_idempotent(&self) -> bool {
        self.exact
    }
}
