//! Sums compared with a constant.
//!
//! Where the first bounds show that no sum can leave `i64`, the constraint is simplified and given
//! the cheapest propagator for its shape. Any other is computed exactly, in wider numbers.

mod at_most;
mod balance;
mod differs;
mod index;
mod long;
pub(super) mod star;
mod wide;

use super::equal::{Equal, View};
use super::{Poster, When};
use crate::model::{Comparison, Guard, IntSet, Literal, Var};
use crate::network::engine::{Conflict, Event, Store};

/// A sum with more terms than this is kept up to date, not added up at each run.
const SHORT: usize = 6;

/// A coefficient, never zero, times a variable.
#[derive(Clone, Copy)]
struct Term {
    coefficient: i64,
    var: Var,
}

impl Term {
    #[inline(always)]
    fn bounds(self, store: &Store) -> (i64, i64) {
        let (min, max) = store.bounds(self.var);
        let (at_min, at_max) = (self.coefficient * min, self.coefficient * max);
        (at_min.min(at_max), at_min.max(at_max))
    }

    /// Keeps the term within `slack`, which is not negative, of its least value.
    #[inline(always)]
    fn limit(self, slack: i64, store: &mut Store) -> Result<(), Conflict> {
        let (min, max) = store.bounds(self.var);
        match self.coefficient {
            1 => store.set_max(self.var, min + slack),
            -1 => store.set_min(self.var, max - slack),
            2.. => store.set_max(self.var, min + slack / self.coefficient),
            _ => store.set_min(self.var, max + slack / self.coefficient),
        }
    }

    #[inline(always)]
    fn negated(self) -> Self {
        Self { coefficient: -self.coefficient, ..self }
    }

    /// What raises its least value.
    fn event(self) -> Event {
        if self.coefficient > 0 { Event::Min } else { Event::Max }
    }
}

/// The terms of a short sum: an array where the length is common enough to unroll for.
trait Terms: AsRef<[Term]> + Send + 'static {}

impl<T: AsRef<[Term]> + Send + 'static> Terms for T {}

#[inline(always)]
fn sum_bounds(terms: &[Term], store: &Store) -> (i64, i64) {
    terms.iter().map(|term| term.bounds(store)).fold((0, 0), |sum, it| (sum.0 + it.0, sum.1 + it.1))
}

/// The terms as an explanation takes them, each multiplied by `sign`.
#[inline]
fn pairs(terms: &[Term], sign: i64) -> impl Iterator<Item = (i64, Var)> + Clone {
    terms.iter().map(move |term| (sign * term.coefficient, term.var))
}

fn negated(terms: &[Term]) -> Vec<Term> {
    terms.iter().map(|term| term.negated()).collect()
}

impl Poster<'_> {
    pub(super) fn linear(
        &mut self,
        terms: &[(i64, Var)],
        comparison: Comparison,
        mut rhs: i64,
        guard: Guard,
    ) -> Result<(), Conflict> {
        let (holds, fails) = When::halves(guard, self.builder);
        let mut terms = terms.to_vec();
        terms.sort_unstable_by_key(|&(_, var)| var);
        let magnitude = terms.iter().fold((rhs as f64).abs(), |sum, &(coefficient, var)| {
            let (min, max) = self.builder.bounds(var);
            sum + (coefficient as f64).abs() * (min as f64).abs().max(max as f64).max(1.0)
        });
        if magnitude >= 2f64.powi(60) {
            wide::post(&terms, comparison, rhs, (holds, fails), magnitude, self.builder);
            return Ok(());
        }
        let mut open = Vec::with_capacity(terms.len());
        for run in terms.chunk_by(|a, b| a.1 == b.1) {
            let (coefficient, var) = (run.iter().map(|term| term.0).sum(), run[0].1);
            match self.builder.fixed(var) {
                Some(value) => rhs -= coefficient * value,
                None if coefficient != 0 => open.push(Term { coefficient, var }),
                None => {}
            }
        }
        let divisor =
            open.iter().fold(0, |divisor, term| num_integer::gcd(term.coefficient, divisor)).max(1);
        open.iter_mut().for_each(|term| term.coefficient /= divisor);
        let (divides, rhs) = (rhs % divisor == 0, rhs.div_euclid(divisor));
        let (equal, differs) = match comparison {
            Comparison::Eq => (holds, fails),
            Comparison::Ne => (fails, holds),
            Comparison::Le => {
                holds.map_or(Ok(()), |when| self.at_most(&open, rhs, when))?;
                return fails.map_or(Ok(()), |when| self.at_most(&negated(&open), -rhs - 1, when));
            }
        };
        if !divides {
            return equal.map_or(Ok(()), |when| self.clause([], when));
        }
        equal.map_or(Ok(()), |when| self.equal(&open, rhs, when))?;
        differs.map_or(Ok(()), |when| self.differs(&open, rhs, when))
    }

    fn is_boolean(&self, term: &Term) -> bool {
        self.builder.bounds(term.var) == (0, 1)
    }

    fn at_most(&mut self, terms: &[Term], rhs: i64, when: When) -> Result<(), Conflict> {
        let (min, max) = sum_bounds(terms, self.builder);
        if max <= rhs {
            return Ok(());
        } else if min > rhs {
            return self.clause([], when);
        }
        if terms.iter().all(|term| self.is_boolean(term) && max - term.coefficient.abs() <= rhs) {
            let lowers = |term: &Term| Literal { var: term.var, positive: term.coefficient < 0 };
            return self.clause(terms.iter().map(lowers), when);
        }
        match *terms {
            [Term { coefficient: 1, var }] => self.within(var, &IntSet::range(min, rhs), when)?,
            [Term { var, .. }] => self.within(var, &IntSet::range(-rhs, -min), when)?,
            [a, b] if self.merge && a.coefficient.abs() == b.coefficient.abs() => {
                self.edges.push(star::Edge { terms: [a, b], rhs, when });
            }
            [a, b] => self.builder.add(at_most::AtMost { terms: [a, b], rhs, when }),
            [a, b, c] => self.builder.add(at_most::AtMost { terms: [a, b, c], rhs, when }),
            _ if terms.len() > SHORT => long::post(terms, rhs, when, self.builder),
            _ => self.builder.add(at_most::AtMost { terms: Box::<[_]>::from(terms), rhs, when }),
        }
        Ok(())
    }

    fn equal(&mut self, terms: &[Term], rhs: i64, when: When) -> Result<(), Conflict> {
        let (min, max) = sum_bounds(terms, self.builder);
        let booleans = terms.len() == 2 && terms.iter().all(|term| self.is_boolean(term));
        match *terms {
            [Term { coefficient, var }] => {
                self.within(var, &IntSet::range(coefficient * rhs, coefficient * rhs), when)?;
            }
            _ if booleans || terms.len() > SHORT || rhs <= min || rhs >= max => {
                self.at_most(terms, rhs, when)?;
                self.at_most(&negated(terms), -rhs, when)?;
            }
            [a, b] if a.coefficient.abs() == b.coefficient.abs() => {
                let negated = a.coefficient == b.coefficient;
                let right = View { var: b.var, negated, offset: a.coefficient * rhs };
                let idempotent = [a.var, b.var].into_iter().all(|var| {
                    self.builder.is_exact(var) && when.0.is_none_or(|guard| guard.var != var)
                });
                self.builder.add(Equal { left: a.var, right, when, idempotent });
            }
            _ if when.0.is_none() && index::post(terms, rhs, self.builder) => {}
            [a, b] => self.builder.add(balance::Balance { terms: [a, b], rhs, when }),
            [a, b, c] => self.builder.add(balance::Balance { terms: [a, b, c], rhs, when }),
            _ => self.builder.add(balance::Balance { terms: Box::<[_]>::from(terms), rhs, when }),
        }
        Ok(())
    }

    fn differs(&mut self, terms: &[Term], rhs: i64, when: When) -> Result<(), Conflict> {
        let (min, max) = sum_bounds(terms, self.builder);
        match *terms {
            _ if rhs < min || rhs > max => {}
            _ if rhs == max => self.at_most(terms, rhs - 1, when)?,
            _ if rhs == min => self.at_most(&negated(terms), -rhs - 1, when)?,
            [Term { coefficient, var }] => {
                let value = coefficient * rhs;
                self.within(var, &IntSet::range(value, value).complement(), when)?;
            }
            [a, b] => self.builder.add(differs::Differs { terms: [a, b], rhs, when }),
            _ => self.builder.add(differs::Differs { terms: Box::<[_]>::from(terms), rhs, when }),
        }
        Ok(())
    }
}
