//! A sum that may not fit `i64`, in `i128` or, if even that is too narrow, in big integers.

use std::ops::{Add, Div, Mul, Neg, Sub};

use num_bigint::BigInt;

use super::When;
use crate::model::{Comparison, Var};
use crate::network::engine::{
    Builder, Conflict, Event, Explanation, Priority, Propagator, Store, Watches,
};

/// Holds every sum of one constraint. Big integers keep it from being `Copy`.
trait WideInt:
    Clone
    + Ord
    + From<i64>
    + TryInto<i64>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + Send
    + 'static
{
}

impl WideInt for i128 {}

impl WideInt for BigInt {}

/// Takes terms sorted by variable, when the comparison holds and fails, and a bound on every sum.
pub(super) fn post(
    terms: &[(i64, Var)],
    comparison: Comparison,
    rhs: i64,
    halves: (Option<When>, Option<When>),
    magnitude: f64,
    builder: &mut Builder,
) {
    if magnitude < 2f64.powi(124) {
        post_in::<i128>(terms, comparison, rhs, halves, builder);
    } else {
        post_in::<BigInt>(terms, comparison, rhs, halves, builder);
    }
}

fn post_in<N: WideInt>(
    terms: &[(i64, Var)],
    comparison: Comparison,
    rhs: i64,
    (holds, fails): (Option<When>, Option<When>),
    builder: &mut Builder,
) {
    let merged = terms
        .chunk_by(|a, b| a.1 == b.1)
        .map(|run| (run.iter().fold(N::from(0), |sum, term| sum + term.0.into()), run[0].1));
    let merged: Vec<_> = merged.filter(|term| term.0 != 0.into()).collect();
    let mut add = |sign: i64, less: i64, differs, when: Option<When>| {
        let terms = merged.iter().map(|(factor, var)| (factor.clone() * sign.into(), *var));
        let rhs = N::from(rhs) * sign.into() - less.into();
        if let Some(when) = when {
            builder.add(Wide { terms: terms.collect(), rhs, differs, when });
        }
    };
    let (equal, differs) = match comparison {
        Comparison::Eq => (holds, fails),
        Comparison::Ne => (fails, holds),
        Comparison::Le => {
            add(1, 0, false, holds);
            return add(-1, 1, false, fails);
        }
    };
    add(1, 0, false, equal);
    add(-1, 0, false, equal);
    add(1, 0, true, differs);
}

/// The sum is at most `rhs`, or differs from it.
struct Wide<N> {
    terms: Vec<(N, Var)>,
    rhs: N,
    differs: bool,
    when: When,
}

impl<N: WideInt> Wide<N> {
    fn at_most(&self, slack: N, store: &mut Store) -> Result<(), Conflict> {
        if slack < 0.into() {
            return self.when.refute(store);
        } else if self.when.truth(store) != Some(true) {
            return Ok(());
        }
        for (coefficient, var) in &self.terms {
            let (min, max) = store.bounds(*var);
            let step = slack.clone() / coefficient.clone();
            // A bound that does not fit lies beyond the domain.
            if *coefficient > 0.into() {
                store.set_max(*var, (step + min.into()).try_into().unwrap_or(max))?;
            } else {
                store.set_min(*var, (step + max.into()).try_into().unwrap_or(min))?;
            }
        }
        Ok(())
    }

    fn differs(&self, slack: N, store: &mut Store) -> Result<(), Conflict> {
        let mut open = self.terms.iter().filter(|term| !store.is_fixed(term.1));
        match (open.next(), open.next()) {
            (None, _) if slack == 0.into() => self.when.refute(store),
            (Some(term @ (coefficient, var)), None) if self.when.truth(store) == Some(true) => {
                let rest = slack + least(term, store);
                let value = rest.clone() / coefficient.clone();
                match value.clone().try_into() {
                    Ok(fits) if value * coefficient.clone() == rest => store.remove(*var, fits),
                    _ => Ok(()),
                }
            }
            _ => Ok(()),
        }
    }
}

fn least<N: WideInt>((coefficient, var): &(N, Var), store: &Store) -> N {
    let bound = if *coefficient > 0.into() { store.min(*var) } else { store.max(*var) };
    coefficient.clone() * bound.into()
}

impl<N: WideInt> Propagator for Wide<N> {
    fn watch(&self, watches: &mut Watches) {
        for (coefficient, var) in &self.terms {
            let raises = if *coefficient > 0.into() { Event::Min } else { Event::Max };
            watches.on(*var, if self.differs { Event::Fixed } else { raises });
        }
        self.when.watch(watches);
    }

    fn propagate(&mut self, store: &mut Store) -> Result<(), Conflict> {
        store.charge(self.terms.len() * size_of::<N>());
        let slack =
            self.terms.iter().fold(self.rhs.clone(), |rest, term| rest - least(term, store));
        if self.differs { self.differs(slack, store) } else { self.at_most(slack, store) }
    }

    fn explain(&mut self, why: &mut Explanation) -> bool {
        self.when.explain(why);
        if self.differs {
            return self.terms.iter().all(|term| why.add_fixed(term.1).is_some());
        }
        let narrow =
            |(coefficient, var): &(N, Var)| Some((coefficient.clone().try_into().ok()?, *var));
        let terms: Option<Vec<(i64, Var)>> = self.terms.iter().map(narrow).collect();
        let rhs: Option<i64> = self.rhs.clone().try_into().ok();
        terms.zip(rhs).is_some_and(|(terms, rhs)| why.sum(terms.iter().copied(), rhs.into()))
    }

    fn priority(&self) -> Priority {
        Priority::Linear
    }
}
