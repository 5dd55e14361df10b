//! Computes the floats of a solution from its integers, and judges them by the constraints as read.
//!
//! Each is judged exactly, but for a bound on one float. MiniZinc may have worked that out in
//! floating point, so it may be passed by the error of floating point at this very solution.

use std::cell::LazyCell;

use num_traits::{Signed, Zero};

use super::{
    Definition, Float, FloatConstraint, Floats, Function, Rational, constant, literal, nearest,
};
use crate::model::{Guard, Literal, Origin, Var};

/// The relative error allowed to each number and operation. Reading may move a literal by 1e-12.
const ROUNDING: f64 = 4e-12;

impl Floats {
    /// A value for each float. One that its definition gives none is 0, which breaks that definition.
    pub fn evaluate(&self, integers: &[i64]) -> Vec<Rational> {
        let floats = vec![Rational::zero(); self.names.len().max(self.definitions.len())];
        let mut of = Assignment { integers, floats };
        for (float, definition) in &self.definitions {
            let by = self.defining(definition, &of);
            of.floats[float.index()] = of.solve(by, *float).unwrap_or_default();
        }
        of.floats
    }

    /// The first constraint that does not hold.
    pub fn broken(&self, integers: &[i64]) -> Option<Origin> {
        let of = Assignment { integers, floats: self.evaluate(integers) };
        let errors = LazyCell::new(|| self.errors(&of));
        let is_within_rounding = |constraint: &FloatConstraint| match constraint {
            FloatConstraint::Within { var, ranges, guard: Guard::Always } if ranges.len() == 1 => {
                let end = nearest(of.get(*var)).max(ranges[0].0).min(ranges[0].1);
                end.is_finite()
                    && nearest(&(constant(end) - of.get(*var))).abs() <= errors[var.index()]
            }
            _ => false,
        };
        let holds = |constraint| of.satisfies(constraint) || is_within_rounding(constraint);
        self.constraints.iter().position(|it| !holds(it)).map(|at| self.origins[at])
    }

    fn defining<'a>(&'a self, definition: &'a Definition, of: &Assignment) -> &'a FloatConstraint {
        match definition {
            Definition::By(by) => &self.constraints[*by],
            Definition::Cases(cases) => {
                let case = cases.iter().find(|case| of.is_true(case.0));
                &self.constraints[case.unwrap_or(&cases[0]).1]
            }
            Definition::Step(step, _) => step,
        }
    }

    /// For each float, how far from its value floating point could end up.
    fn errors(&self, of: &Assignment) -> Vec<f64> {
        let mut errors = vec![0.0; of.floats.len()];
        for (float, definition) in &self.definitions {
            let inherited = of.inherited_error(self.defining(definition, of), *float, &errors);
            errors[float.index()] = inherited + ROUNDING * nearest(of.get(*float)).abs();
        }
        errors
    }

    /// The exact value of the objective, if that is a float.
    pub fn objective_value(&self, integers: &[i64]) -> Option<Rational> {
        self.objective.map(|(float, _)| self.evaluate(integers).swap_remove(float.index()))
    }
}

struct Assignment<'a> {
    integers: &'a [i64],
    floats: Vec<Rational>,
}

impl Assignment<'_> {
    fn get(&self, float: Float) -> &Rational {
        &self.floats[float.index()]
    }

    fn is_true(&self, literal: Literal) -> bool {
        (self.integers[literal.var.index()] != 0) == literal.positive
    }

    fn nth<T: Copy>(&self, index: Var, array: &[T]) -> Option<T> {
        array.get(usize::try_from(self.integers[index.index()]).ok()?.checked_sub(1)?).copied()
    }

    fn sum(&self, terms: &[(Rational, Float)]) -> Rational {
        terms.iter().map(|(coefficient, float)| coefficient * self.get(*float)).sum()
    }

    /// The value that the constraint gives to `unknown`, which is its result or is still 0.
    fn solve(&self, constraint: &FloatConstraint, unknown: Float) -> Option<Rational> {
        match constraint {
            FloatConstraint::Linear { terms, rhs, .. } => {
                let (coefficient, _) = terms.iter().find(|term| term.1 == unknown)?;
                Some((rhs - self.sum(terms)) / coefficient)
            }
            FloatConstraint::Within { .. } => None,
            FloatConstraint::FromInt { var, .. } => {
                Some(Rational::from_integer(self.integers[var.index()].into()))
            }
            FloatConstraint::Apply { function, arguments, .. } => {
                let arguments: Vec<_> = arguments.iter().map(|&it| self.get(it).clone()).collect();
                function.apply(&arguments).ok()?
            }
            FloatConstraint::Lookup { index, values, .. } => self.nth(*index, values).map(literal),
            FloatConstraint::Element { index, array, .. } => {
                self.nth(*index, array).map(|float| self.get(float).clone())
            }
        }
    }

    /// The error that `unknown` has from the other floats of its definition. Its own is still 0.
    fn inherited_error(&self, by: &FloatConstraint, unknown: Float, errors: &[f64]) -> f64 {
        let error = |float: &Float| errors[float.index()];
        match by {
            FloatConstraint::Linear { terms, rhs, .. } => {
                let own = terms.iter().find(|term| term.1 == unknown);
                let others: f64 = terms.iter().map(|it| nearest(&it.0).abs() * error(&it.1)).sum();
                own.map_or(0.0, |own| {
                    (others + ROUNDING * nearest(rhs).abs()) / nearest(&own.0).abs()
                })
            }
            FloatConstraint::Element { index, array, .. } => {
                self.nth(*index, array).as_ref().map_or(0.0, error)
            }
            FloatConstraint::Apply {
                function: Function::Min | Function::Max, arguments, ..
            } => {
                let value = self.get(unknown);
                let could_win = |it: &&Float| nearest(&(self.get(**it) - value).abs()) <= error(it);
                arguments.iter().filter(could_win).map(error).fold(0.0, f64::max)
            }
            FloatConstraint::Apply { function, arguments, .. } => {
                let change = |at: usize, sign: f64| {
                    let mut moved: Vec<_> =
                        arguments.iter().map(|&it| self.get(it).clone()).collect();
                    moved[at] += Rational::from_float(sign * error(&arguments[at]))?;
                    Some(nearest(&(function.apply(&moved).ok()?? - self.get(unknown))).abs())
                };
                let most = |at| {
                    [-1.0, 1.0].into_iter().filter_map(|sign| change(at, sign)).fold(0.0, f64::max)
                };
                (0..arguments.len()).map(most).sum()
            }
            _ => 0.0,
        }
    }

    fn satisfies(&self, constraint: &FloatConstraint) -> bool {
        let (guard, holds) = match constraint {
            FloatConstraint::Linear { terms, relation, rhs, guard, .. } => {
                (guard, relation.holds(self.sum(terms).cmp(rhs)))
            }
            FloatConstraint::Within { var, ranges, guard } => {
                let value = self.get(*var);
                let contains = |&(low, high): &(f64, f64)| {
                    (if low.is_finite() { constant(low) <= *value } else { low < 0.0 })
                        && (if high.is_finite() { *value <= constant(high) } else { high > 0.0 })
                };
                (guard, ranges.iter().any(contains))
            }
            _ => {
                let is_right = |it| self.solve(constraint, it).as_ref() == Some(self.get(it));
                return constraint.result().is_some_and(is_right);
            }
        };
        match *guard {
            Guard::Always => holds,
            Guard::Iff(literal) => holds == self.is_true(literal),
            Guard::If(literal) => holds || !self.is_true(literal),
        }
    }
}
