//! Decides small systems of linear inequalities by Fourier-Motzkin elimination.
//!
//! Filtering moves a bound by a little in each round, so on `x < y /\ y < x` over wide domains it
//! never ends. Elimination takes no longer for the width of a domain.

use std::collections::BTreeMap;

use num_integer::gcd;

use crate::model::Var;

/// The terms that one elimination may write: some tens of milliseconds.
const MAX_WORK: usize = 1_000_000;

/// Each variable once, with its coefficient; the last variable first.
type Sum = Vec<(Var, i128)>;

#[derive(Default)]
pub(super) struct Inequalities {
    /// Each sum, in its lowest terms, and the most that it may be.
    rows: BTreeMap<Sum, i128>,
    work: usize,
}

impl Inequalities {
    /// Adds `sign * (terms - rhs) <= 0`.
    pub fn add(&mut self, sign: i128, terms: &[(i64, Var)], rhs: i128) {
        let sum = terms.iter().map(|&(coefficient, var)| (var, sign * i128::from(coefficient)));
        self.insert(sum.collect(), sign * rhs).expect("sums of 64-bit numbers fit in 128 bits");
    }

    /// `Some(false)` if no integers satisfy them, `Some(true)` if some rationals do, and `None` if
    /// it is too much work to tell.
    pub fn decide(mut self) -> Option<bool> {
        while self.rows.get(&Sum::new()).is_none_or(|&most| most >= 0) {
            let Some(&(var, _)) = self.rows.keys().next_back().and_then(|sum| sum.first()) else {
                return Some(true);
            };
            let mut below = self.rows.split_off(&vec![(var, i128::MIN)]);
            let above = below.split_off(&vec![(var, 0)]);
            for lower in &below {
                for upper in &above {
                    self.combine(lower, upper)?;
                }
            }
        }
        Some(false)
    }

    /// Adds the multiples of two rows in which their first variable cancels.
    fn combine(&mut self, lower: (&Sum, &i128), upper: (&Sum, &i128)) -> Option<()> {
        let (mut sum, mut most) = (Sum::new(), 0_i128);
        for ((terms, &rhs), factor) in [(lower, upper.0[0].1), (upper, -lower.0[0].1)] {
            for &(var, coefficient) in &terms[1..] {
                sum.push((var, coefficient.checked_mul(factor)?));
            }
            most = most.checked_add(rhs.checked_mul(factor)?)?;
        }
        self.work += 2 + sum.len();
        if self.work > MAX_WORK { None } else { self.insert(sum, most) }
    }

    fn insert(&mut self, mut terms: Sum, most: i128) -> Option<()> {
        terms.sort_unstable_by(|a, b| b.cmp(a));
        let (mut sum, mut divisor) = (Sum::new(), 0);
        for run in terms.chunk_by(|a, b| a.0 == b.0) {
            let total = run.iter().try_fold(0_i128, |total, term| total.checked_add(term.1))?;
            divisor = gcd(divisor, total.checked_abs()? as u128);
            sum.extend((total != 0).then_some((run[0].0, total)));
        }
        let divisor = divisor.max(1) as i128;
        sum.iter_mut().for_each(|term| term.1 /= divisor);
        // Rounding down loses no integer solution, and adds no rational one.
        let most = most.div_euclid(divisor);
        self.rows.entry(sum).and_modify(|known| *known = most.min(*known)).or_insert(most);
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Differences have an integer solution if they have any, so enumeration is an exact oracle.
    /// With larger coefficients it can only contradict a refutation.
    #[test]
    fn elimination_agrees_with_enumeration() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut refuted = 0;
        for round in 0..2000 {
            let are_differences = round % 2 == 0;
            let mut rows = Vec::new();
            for _ in 0..rng.usize(1..8) {
                let mut coefficients = [0; 3].map(|_| rng.i64(-3..=3));
                if are_differences {
                    coefficients = [1, -1, 0];
                }
                let terms = coefficients.map(|coefficient| (coefficient, Var::new(rng.usize(..3))));
                rows.push((terms, rng.i64(-3..=3)));
            }
            let exists = (0..13 * 13 * 13).any(|at| {
                let values = [at % 13 - 6, at / 13 % 13 - 6, at / 169 - 6];
                rows.iter().all(|(terms, rhs)| {
                    terms.iter().map(|(a, var)| a * values[var.index()]).sum::<i64>() <= *rhs
                })
            });
            let mut system = Inequalities::default();
            rows.iter().for_each(|(terms, rhs)| system.add(1, terms, (*rhs).into()));
            let is_feasible = system.decide().unwrap();
            assert!(is_feasible == exists || (is_feasible && !are_differences), "{rows:?}");
            refuted += usize::from(!is_feasible);
        }
        assert!(refuted > 200);
    }
}
