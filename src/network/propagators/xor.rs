//! The number of true Booleans is odd, or even.

use super::{Poster, When};
use crate::model::{Guard, Literal, Var};
use crate::network::engine::{Conflict, Event, Explanation, Priority, Propagator, Store, Watches};

impl Poster<'_> {
    pub(super) fn xor(&mut self, vars: &[Var], guard: Guard) -> Result<(), Conflict> {
        let mut vars = vars.to_vec();
        let mut odd = true;
        let when = match guard {
            Guard::Iff(literal) => {
                vars.push(literal.var);
                odd = !literal.positive;
                Some(When::ALWAYS)
            }
            _ => When::halves(guard, self.builder).0,
        };
        let Some(when) = when else { return Ok(()) };
        vars.sort_unstable();
        let mut open = Vec::new();
        for run in vars.chunk_by(|a, b| a == b).filter(|run| run.len() % 2 == 1) {
            match self.builder.fixed(run[0]) {
                Some(value) => odd ^= value == 1,
                None => open.push(run[0]),
            }
        }
        if open.len() > 2 {
            self.builder.add(Parity { vars: open.into(), odd, when });
            return Ok(());
        }
        // One clause against each assignment of the wrong parity.
        for wrong in (0..1u32 << open.len()).filter(|bits| (bits.count_ones() % 2 == 1) != odd) {
            let differs = |(at, &var)| Literal { var, positive: wrong >> at & 1 == 0u32 };
            self.clause(open.iter().enumerate().map(differs), when)?;
        }
        Ok(())
    }
}

struct Parity {
    vars: Box<[Var]>,
    odd: bool,
    when: When,
}

impl Propagator for Parity {
    fn watch(&self, watches: &mut Watches) {
        watches.on_all(&self.vars, Event::Fixed);
        self.when.watch(watches);
    }

    fn propagate(&mut self, store: &mut Store) -> Result<(), Conflict> {
        let (mut open, mut missing) = (0, self.odd);
        for at in 0..self.vars.len() {
            if let Some(value) = store.fixed(self.vars[at]) {
                missing ^= value == 1;
                continue;
            }
            // Moving the open variables to the front makes the next run short.
            self.vars.swap(open, at);
            open += 1;
            if open == 2 {
                return Ok(());
            }
        }
        if open == 0 && missing {
            self.when.refute(store)
        } else if open == 1 && self.when.truth(store) == Some(true) {
            store.entail();
            store.assign(self.vars[0], missing.into())
        } else {
            Ok(())
        }
    }

    fn explain(&mut self, why: &mut Explanation) -> bool {
        self.when.explain(why);
        self.vars.iter().all(|&var| why.add_fixed(var).is_some())
    }

    fn priority(&self) -> Priority {
        Priority::Constant
    }
}
