//! Computes the floats of a solution from its integers, and judges them by the constraints as read.

use num_traits::Zero;

use super::{Definition, Float, FloatConstraint, Floats, Rational, constant, literal};
use crate::model::{Guard, Literal, Origin, Var};

impl Floats {
    /// A value for each float. One that its definition gives none is 0, which breaks that definition.
    pub fn evaluate(&self, integers: &[i64]) -> Vec<Rational> {
        let mut of = Assignment { integers, floats: vec![Rational::zero(); self.names.len()] };
        for (float, definition) in &self.definitions {
            let by = match definition {
                Definition::By(by) => *by,
                Definition::Cases(cases) => {
                    cases.iter().find(|case| of.is_true(case.0)).unwrap_or(&cases[0]).1
                }
            };
            of.floats[float.index()] = of.solve(&self.constraints[by], *float).unwrap_or_default();
        }
        of.floats
    }

    /// The first constraint that does not hold.
    pub fn broken(&self, integers: &[i64]) -> Option<Origin> {
        let of = Assignment { integers, floats: self.evaluate(integers) };
        self.constraints.iter().position(|it| !of.satisfies(it)).map(|at| self.origins[at])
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

    fn satisfies(&self, constraint: &FloatConstraint) -> bool {
        let (guard, holds) = match constraint {
            FloatConstraint::Linear { terms, relation, rhs, guard } => {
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
