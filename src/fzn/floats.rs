//! Reads float variables and FlatZinc's float builtins into `model::float`.

use num_traits::{One, Zero};

use super::builtins::{Builtin, Call, Condition, Posted, forms};
use super::error::Fault;
use super::scope::Type::Int;
use crate::model::float::Relation::{Eq, Le, Lt, Ne};
use crate::model::float::{
    Float, FloatConstraint, Function, Rational, Relation, constant, literal, nearest,
};
use crate::model::{Guard, IntSet, Literal, Model, Origin};

pub(super) const CONDITIONS: &[Condition] = &[
    (forms!("float_eq"), 2, |c| c.compare_floats(Eq)),
    (forms!("float_ne"), 2, |c| c.compare_floats(Ne)),
    (forms!("float_le"), 2, |c| c.at_most()),
    (forms!("float_lt"), 2, |c| c.compare_floats(Lt)),
    (forms!("float_lin_eq"), 3, |c| c.weighted_floats(Eq)),
    (forms!("ccbtd_float_lin_eq"), 3, |c| c.weighted_floats(Eq)),
    (forms!("float_lin_ne"), 3, |c| c.weighted_floats(Ne)),
    (forms!("float_lin_le"), 3, |c| c.weighted_floats(Le)),
    (forms!("float_lin_lt"), 3, |c| c.weighted_floats(Lt)),
    (forms!("float_in"), 3, |c| {
        let range = (c.scope.float(&c.arguments[1])?, c.scope.float(&c.arguments[2])?);
        c.within(vec![range])
    }),
    (forms!("float_dom"), 2, |c| c.within_ranges()),
    (forms!("ccbtd_float_dom"), 2, |c| c.within_ranges()),
];

pub(super) const FUNCTIONS: &[Builtin] = &[
    ("int2float", 2, |c| c.integer_as_float()),
    ("float_plus", 3, |c| {
        let terms = [(1, c.float(0)?), (1, c.float(1)?), (-1, c.float(2)?)];
        c.post_float(whole_sum(&terms, Eq, Rational::zero(), Guard::Always))
    }),
    ("float_times", 3, |c| c.function(Function::Times)),
    ("float_div", 3, |c| c.function(Function::Div)),
    ("float_pow", 3, |c| c.function(Function::Pow)),
    ("float_abs", 2, |c| c.function(Function::Abs)),
    ("float_min", 3, |c| c.function(Function::Min)),
    ("float_max", 3, |c| c.function(Function::Max)),
    ("array_float_minimum", 2, |c| c.float_extremum(Function::Min)),
    ("array_float_maximum", 2, |c| c.float_extremum(Function::Max)),
    ("float_sqrt", 2, |c| c.function(Function::Sqrt)),
    ("float_ln", 2, |c| c.function(Function::Partial(f64::ln))),
    ("float_log2", 2, |c| c.function(Function::Partial(f64::log2))),
    ("float_log10", 2, |c| c.function(Function::Partial(f64::log10))),
    ("float_asin", 2, |c| c.function(Function::Partial(f64::asin))),
    ("float_acos", 2, |c| c.function(Function::Partial(f64::acos))),
    ("float_acosh", 2, |c| c.function(Function::Partial(f64::acosh))),
    ("float_atanh", 2, |c| c.function(Function::Partial(f64::atanh))),
    ("float_exp", 2, |c| c.function(Function::Total(f64::exp))),
    ("float_sin", 2, |c| c.function(Function::Total(f64::sin))),
    ("float_cos", 2, |c| c.function(Function::Total(f64::cos))),
    ("float_tan", 2, |c| c.function(Function::Total(f64::tan))),
    ("float_atan", 2, |c| c.function(Function::Total(f64::atan))),
    ("float_sinh", 2, |c| c.function(Function::Total(f64::sinh))),
    ("float_cosh", 2, |c| c.function(Function::Total(f64::cosh))),
    ("float_tanh", 2, |c| c.function(Function::Total(f64::tanh))),
    ("float_asinh", 2, |c| c.function(Function::Total(f64::asinh))),
    ("float_floor", 2, |c| c.rounding(&[(1, 0, Guard::Always)])),
    ("float_ceil", 2, |c| c.rounding(&[(-1, 0, Guard::Always)])),
    ("float_round", 2, |c| {
        // A half goes away from 0.
        let is_negative = Literal::from(c.scope.model.add_variable("", IntSet::range(0, 1)));
        let terms = [(1, c.float(0)?)];
        c.post_float(whole_sum(&terms, Lt, Rational::zero(), Guard::Iff(is_negative)))?;
        c.rounding(&[(1, 1, Guard::If(!is_negative)), (-1, 1, Guard::If(is_negative))])
    }),
    ("array_float_element", 3, |c| c.float_lookup()),
    ("array_var_float_element", 3, |c| c.float_element()),
    ("array_var_float_element_nonshifted", 3, |c| c.float_element()),
    // The names under which `ccbtd_floats.mzn` passes on the builtins that it gives a body.
    ("ccbtd_int2float", 2, |c| c.integer_as_float()),
    ("ccbtd_float_div", 3, |c| c.function(Function::Div)),
    ("ccbtd_float_abs", 2, |c| c.function(Function::Abs)),
    ("ccbtd_float_sqrt", 2, |c| c.function(Function::Sqrt)),
    ("ccbtd_float_sin", 2, |c| c.function(Function::Total(f64::sin))),
    ("ccbtd_float_cos", 2, |c| c.function(Function::Total(f64::cos))),
    ("ccbtd_array_float_minimum", 2, |c| c.float_extremum(Function::Min)),
    ("ccbtd_array_float_maximum", 2, |c| c.float_extremum(Function::Max)),
    ("ccbtd_array_float_element", 3, |c| c.float_lookup()),
    ("ccbtd_array_var_float_element", 3, |c| c.float_element()),
    ("ccbtd_float_ln", 2, |c| c.function(Function::Total(|x| or_marked(x.ln())))),
    ("ccbtd_float_log2", 2, |c| c.function(Function::Total(|x| or_marked(x.log2())))),
    ("ccbtd_float_log10", 2, |c| c.function(Function::Total(|x| or_marked(x.log10())))),
    ("ccbtd_float_asin", 2, |c| c.function(Function::Total(|x| or_marked(x.asin())))),
    ("ccbtd_float_acos", 2, |c| c.function(Function::Total(|x| or_marked(x.acos())))),
    ("ccbtd_float_acosh", 2, |c| c.function(Function::Total(|x| or_marked(x.acosh())))),
    ("ccbtd_float_atanh", 2, |c| c.function(Function::Total(|x| or_marked(x.atanh())))),
];

/// `ccbtd_partial.mzn` takes -2000 to mean that a function has no value.
fn or_marked(value: f64) -> f64 {
    if value.is_finite() { value } else { -2000.0 }
}

/// Keeps a float to its declared values. A choice among listed values is a look-up by a new integer.
pub(super) fn restrict(model: &mut Model, var: Float, ranges: &[(f64, f64)], origin: Origin) {
    let constraint = if ranges.iter().all(|&(low, high)| low == high && low.is_finite()) {
        let mut values: Vec<f64> = ranges.iter().map(|range| range.0).collect();
        values.sort_by(f64::total_cmp);
        values.dedup();
        // A single value is a bound that MiniZinc may have computed.
        match values[..] {
            [only] => whole_sum(&[(1, var)], Eq, constant(only), Guard::Always),
            _ => {
                let index = model.add_variable("", IntSet::range(1, values.len() as i64));
                FloatConstraint::Lookup { index, values: values.into(), result: var }
            }
        }
    } else {
        FloatConstraint::Within { var, ranges: ranges.to_vec(), guard: Guard::Always }
    };
    model.floats.add_constraint(constraint, origin);
}

pub(super) fn whole_sum(
    terms: &[(i64, Float)],
    relation: Relation,
    rhs: Rational,
    guard: Guard,
) -> FloatConstraint {
    let terms = terms.iter().map(|&(weight, float)| (Rational::from_integer(weight.into()), float));
    sum(terms.collect(), relation, rhs, guard, 0.0)
}

/// Merges the terms of each float into its first.
fn sum(
    all: Vec<(Rational, Float)>,
    relation: Relation,
    rhs: Rational,
    guard: Guard,
    noise: f64,
) -> FloatConstraint {
    let (mut terms, mut places) =
        (Vec::<(Rational, Float)>::new(), rustc_hash::FxHashMap::default());
    for (coefficient, float) in all {
        match *places.entry(float).or_insert(terms.len()) {
            new if new == terms.len() => terms.push((coefficient, float)),
            old => terms[old].0 += coefficient,
        }
    }
    terms.retain(|term| !term.0.is_zero());
    FloatConstraint::Linear { terms, relation, rhs, guard, noise }
}

impl Call<'_, '_> {
    fn post_float(&mut self, constraint: FloatConstraint) -> Posted {
        self.scope.model.floats.add_constraint(constraint, self.origin);
        Ok(())
    }

    fn float(&mut self, argument: usize) -> Result<Float, Fault> {
        self.scope.float_var(&self.arguments[argument])
    }

    fn compare_floats(&mut self, relation: Relation) -> Posted {
        let terms = [(1, self.float(0)?), (-1, self.float(1)?)];
        self.post_float(whole_sum(&terms, relation, Rational::zero(), self.guard))
    }

    /// MiniZinc writes a domain with one infinite end as a comparison with the other.
    fn at_most(&mut self) -> Posted {
        let fixed = |at: usize| self.scope.float(&self.arguments[at]).ok();
        let (var, range) = match (fixed(0), fixed(1), self.guard) {
            (None, Some(high), Guard::Always) => (self.float(0)?, (f64::NEG_INFINITY, high)),
            (Some(low), None, Guard::Always) => (self.float(1)?, (low, f64::INFINITY)),
            _ => return self.compare_floats(Le),
        };
        self.post_float(FloatConstraint::Within { var, ranges: vec![range], guard: Guard::Always })
    }

    fn weighted_floats(&mut self, relation: Relation) -> Posted {
        let coefficients = self.scope.floats(&self.arguments[0])?;
        let floats = self.scope.float_vars(&self.arguments[1])?;
        if floats.len() != coefficients.len() {
            let cause = format!("needs {} elements here, not {}", coefficients.len(), floats.len());
            return Err(self.fault(1, &cause));
        }
        let mut terms: Vec<_> = coefficients.iter().map(|&it| literal(it)).zip(floats).collect();
        let moved = |written: f64, read: &Rational| match read.is_zero() {
            true => 0.0,
            false => (nearest(read) / written - 1.0).abs(),
        };
        let moves = coefficients.iter().zip(&terms).map(|(&written, it)| moved(written, &it.0));
        let mut noise = moves.fold(0.0, f64::max);
        let rhs = match self.scope.float(&self.arguments[2]) {
            Ok(written) => {
                let read = constant(written);
                noise = noise.max(moved(written, &read));
                read
            }
            Err(_) => {
                terms.push((-Rational::one(), self.float(2)?));
                Rational::zero()
            }
        };
        self.post_float(sum(terms, relation, rhs, self.guard, noise))
    }

    fn within_ranges(&mut self) -> Posted {
        let ends = self.scope.floats(&self.arguments[1])?;
        self.scope.charge(self.arguments[1].at, 16 * ends.len())?;
        match ends.as_chunks() {
            (pairs, []) => self.within(pairs.iter().map(|&[low, high]| (low, high)).collect()),
            _ => Err(self.fault(1, "needs two ends for each range")),
        }
    }

    fn within(&mut self, ranges: Vec<(f64, f64)>) -> Posted {
        let var = self.float(0)?;
        if self.guard != Guard::Always {
            return self.post_float(FloatConstraint::Within { var, ranges, guard: self.guard });
        }
        restrict(&mut self.scope.model, var, &ranges, self.origin);
        Ok(())
    }

    /// The last argument is the result.
    fn function(&mut self, function: Function) -> Posted {
        let last = self.arguments.len() - 1;
        let arguments = (0..last).map(|at| self.float(at)).collect::<Result<_, _>>()?;
        let result = self.float(last)?;
        self.post_float(FloatConstraint::Apply { function, arguments, result })
    }

    fn float_extremum(&mut self, function: Function) -> Posted {
        let (result, arguments) = (self.float(0)?, self.scope.float_vars(&self.arguments[1])?);
        self.post_float(FloatConstraint::Apply { function, arguments, result })
    }

    fn integer_as_float(&mut self) -> Posted {
        let (var, result) = (self.var(0, Int)?, self.float(1)?);
        self.post_float(FloatConstraint::FromInt { var, result })
    }

    fn float_lookup(&mut self) -> Posted {
        let (index, values) = (self.var(0, Int)?, self.scope.floats(&self.arguments[1])?);
        let result = self.float(2)?;
        self.post_float(FloatConstraint::Lookup { index, values, result })
    }

    fn float_element(&mut self) -> Posted {
        let (index, array) = (self.var(0, Int)?, self.scope.float_vars(&self.arguments[1])?);
        let result = self.float(2)?;
        self.post_float(FloatConstraint::Element { index, array, result })
    }

    /// Each case is a sign, a number of halves and a guard, and requires of the float `x` and the
    /// integer `n` that `0 <= sign * (x - n) + halves / 2 < 1`.
    fn rounding(&mut self, cases: &[(i64, i64, Guard)]) -> Posted {
        let (x, var) = (self.float(0)?, self.var(1, Int)?);
        let n = self.scope.add_float("", self.arguments[1].at);
        self.post_float(FloatConstraint::FromInt { var, result: n })?;
        for &(sign, halves, guard) in cases {
            let shift = Rational::new(halves.into(), 2.into());
            self.post_float(whole_sum(
                &[(sign, x), (-sign, n)],
                Lt,
                Rational::one() - &shift,
                guard,
            ))?;
            self.post_float(whole_sum(&[(-sign, x), (sign, n)], Le, shift, guard))?;
        }
        Ok(())
    }
}
