//! Tells the bounds that MiniZinc worked out from those that the modeller set.
//!
//! The two look alike in FlatZinc. MiniZinc's come from interval arithmetic in floating point, so
//! one can fall just inside the true range and cut off the best solution. That arithmetic is done
//! again here, with a running bound on its error. A bound that it gives, to within that error,
//! follows from the float's definition and is not posted. Each end has an error of its own: a
//! penalty of `-1e12` at one end says nothing of the other.

use std::sync::Arc;

use num_traits::One;
use rustc_hash::FxHashMap;

use crate::model::float::{
    Definition, Float, FloatConstraint, Floats, Function, Rational, Relation, constant, digits,
    nearest,
};
use crate::model::{Guard, Literal, Model};

/// The relative error of a number that was printed with 16 digits and read again.
const PRINTING: f64 = 7e-16;
/// A bound with fewer digits is not the noise of a sum whose large terms cancel.
const NOISY_DIGITS: u32 = 11;

/// Both the exact number and MiniZinc's are within `error` of `value`.
#[derive(Clone, Copy)]
struct End {
    value: f64,
    error: f64,
}

type Interval = [End; 2];

const UNBOUNDED: Interval = [End::exact(f64::NEG_INFINITY), End::exact(f64::INFINITY)];

impl End {
    const fn exact(value: f64) -> Self {
        Self { value, error: 0.0 }
    }

    /// The result of so many operations on numbers of this size, which came with this error.
    fn computed(value: f64, error: f64, operations: usize, size: f64) -> Self {
        match !value.is_finite() || (error == 0.0 && value.fract() == 0.0 && size < 2f64.powi(53)) {
            true => Self::exact(value),
            false => Self { value, error: error + operations as f64 * f64::EPSILON * size },
        }
    }

    /// A number of the file, which reading moved by this part of itself.
    fn printed(value: f64, noise: f64) -> Self {
        let is_whole = value.fract() == 0.0 && value.abs() < 2f64.powi(53);
        let error = if is_whole { noise } else { noise + PRINTING };
        if value.is_finite() {
            Self { value, error: error * value.abs() }
        } else {
            Self::exact(value)
        }
    }

    fn literal(value: f64) -> Self {
        let moved = if value.is_finite() { (nearest(&constant(value)) - value).abs() } else { 0.0 };
        Self { value, error: Self::printed(value, 0.0).error + moved }
    }

    fn negated(self) -> Self {
        Self { value: -self.value, ..self }
    }

    fn times(self, other: Self) -> Self {
        let value = self.value * other.value;
        let error = self.error * (other.value.abs() + other.error) + other.error * self.value.abs();
        // An infinite end is never reached, so 0 times it is 0.
        if value.is_nan() { Self::exact(0.0) } else { Self::computed(value, error, 1, value.abs()) }
    }

    /// For a function that is monotonic around this number.
    fn map(self, function: impl Fn(f64) -> f64) -> Self {
        let value = function(self.value);
        let change = |by: f64| (function(self.value + by) - value).abs();
        let error = change(self.error).max(change(-self.error));
        let rounding = Self::printed(value, 0.0).error;
        Self::computed(value, error + rounding, 1, value.abs())
    }
}

/// The least of the ends, or with `side` 1 the greatest.
fn extreme(ends: impl Iterator<Item = End> + Clone, side: usize) -> End {
    let sign = [1.0, -1.0][side];
    let value = ends.clone().map(|end| sign * end.value).fold(f64::INFINITY, f64::min);
    let could_win = ends.filter(|end| sign * end.value - end.error <= value);
    End { value: sign * value, error: could_win.map(|end| end.error).fold(0.0, f64::max) }
}

fn hull(intervals: impl Iterator<Item = Interval> + Clone) -> Interval {
    [0, 1].map(|side| extreme(intervals.clone().map(move |it| it[side]), side))
}

fn product(a: Interval, b: Interval) -> Interval {
    hull(a.into_iter().flat_map(|x| b.map(|y| [x.times(y); 2])))
}

fn excludes_zero([low, high]: Interval) -> bool {
    low.value > low.error || high.value < -high.error
}

pub(super) struct Bounds<'a> {
    floats: &'a Floats,
    model: &'a Model,
    /// For each float that is defined.
    intervals: Vec<Interval>,
    /// For each of the model's floats, the constraints that keep it to one range.
    declared: Vec<Vec<(usize, (f64, f64))>>,
    /// Each holds its array, so that no other gets the address.
    tables: FxHashMap<*const f64, (Arc<[f64]>, Interval)>,
    /// Those of the constraints that have an implied end, each without that end.
    pub loosened: FxHashMap<usize, (f64, f64)>,
}

impl<'a> Bounds<'a> {
    pub fn new(floats: &'a Floats, model: &'a Model) -> Self {
        let mut declared = vec![Vec::new(); floats.names.len()];
        for (at, constraint) in floats.constraints().iter().enumerate() {
            if let FloatConstraint::Within { var, ranges, guard: Guard::Always } = constraint
                && let [range] = ranges[..]
            {
                declared[var.index()].push((at, range));
            }
        }
        let (tables, loosened) = Default::default();
        Self {
            floats,
            model,
            intervals: vec![UNBOUNDED; declared.len()],
            declared,
            tables,
            loosened,
        }
    }

    /// How many floats there are, with those that have been added.
    pub fn floats(&self) -> usize {
        self.intervals.len()
    }

    pub fn add_float(&mut self) -> Float {
        self.intervals.push(UNBOUNDED);
        Float(self.intervals.len() as u32 - 1)
    }

    /// Forgets the floats that were added after there were so many.
    pub fn truncate(&mut self, floats: usize) {
        self.intervals.truncate(floats);
    }

    /// Whether no solution makes the float 0. `false` proves nothing.
    pub fn is_never_zero(&self, float: Float) -> bool {
        excludes_zero(self.intervals[float.index()])
    }

    /// The literal that is true because the range of a sum decides an inequality, to within rounding.
    /// MiniZinc would have seen that itself, had the library not made its ranges a little wide.
    pub fn decides(&self, constraint: &FloatConstraint) -> Option<Literal> {
        let FloatConstraint::Linear { terms, relation, rhs, guard: Guard::Iff(literal), noise } =
            constraint
        else {
            return None;
        };
        let [low, high] = self.solve(terms, rhs, *noise, None);
        let (always, never) = match relation {
            Relation::Le => (low.value >= -low.error, high.value < -high.error),
            Relation::Lt => (low.value > low.error, high.value <= high.error),
            Relation::Eq | Relation::Ne => return None,
        };
        (always != never).then_some(if always { *literal } else { !*literal })
    }

    /// The floats that the definition reads have been defined.
    pub fn define(&mut self, float: Float, definition: &Definition) {
        let constraints = self.floats.constraints();
        let derived = match definition {
            Definition::By(at) => self.derive(&constraints[*at], float),
            Definition::Step(step, _) => self.derive(step, float),
            Definition::Cases(cases) => {
                let all: Vec<_> =
                    cases.iter().map(|it| self.derive(&constraints[it.1], float)).collect();
                hull(all.into_iter())
            }
        };
        // Overflow and an empty array leave nothing to go by.
        let derived =
            [0, 1].map(|side| match (derived[side].value + derived[side].error).is_finite() {
                true => derived[side],
                false => UNBOUNDED[side],
            });
        let mut interval = derived;
        for &(at, (low, high)) in self.declared.get(float.index()).into_iter().flatten() {
            let mut rest = [low, high];
            for (side, inward) in [1.0, -1.0].into_iter().enumerate() {
                if is_implied(rest[side], derived[side], inward) {
                    rest[side] = UNBOUNDED[side].value;
                } else if inward * rest[side] > inward * interval[side].value {
                    interval[side] = End::literal(rest[side]);
                }
            }
            if rest != [low, high] {
                self.loosened.insert(at, rest.into());
            }
        }
        self.intervals[float.index()] = interval;
    }

    /// The interval that the constraint gives to `unknown`.
    fn derive(&mut self, constraint: &FloatConstraint, unknown: Float) -> Interval {
        let of = |float: &Float| self.intervals[float.index()];
        match constraint {
            FloatConstraint::Linear { terms, rhs, noise, .. } => {
                self.solve(terms, rhs, *noise, Some(unknown))
            }
            FloatConstraint::FromInt { var, .. } => match &self.model.variables[var.index()].domain
            {
                domain if domain.is_empty() => UNBOUNDED,
                domain => [domain.min(), domain.max()].map(|end| End::printed(end as f64, 0.0)),
            },
            FloatConstraint::Lookup { values, .. } => {
                let ends = || {
                    hull(values.iter().map(|&it| [End::exact(it); 2]))
                        .map(|it| End::literal(it.value))
                };
                self.tables.entry(values.as_ptr()).or_insert_with(|| (values.clone(), ends())).1
            }
            FloatConstraint::Element { array, .. } => hull(array.iter().map(of)),
            FloatConstraint::Apply { function, arguments, .. } => {
                apply(*function, &arguments.iter().map(of).collect::<Vec<_>>())
            }
            FloatConstraint::Within { .. } => UNBOUNDED,
        }
    }

    /// The interval of the unknown in an equation, or with none that of `rhs` less the sum.
    fn solve(
        &self,
        terms: &[(Rational, Float)],
        rhs: &Rational,
        noise: f64,
        unknown: Option<Float>,
    ) -> Interval {
        let number = |value: &Rational| {
            let end = End::printed(nearest(value), noise);
            // A fraction can round to a whole number.
            End {
                error: end.error
                    + if value.denom().is_one() { 0.0 } else { f64::EPSILON * end.value.abs() },
                ..end
            }
        };
        let (mut parts, mut own) = (vec![[number(rhs); 2]], End::exact(1.0));
        for (coefficient, float) in terms {
            match Some(*float) == unknown {
                true => own = number(coefficient),
                false => parts.push(product(
                    [number(coefficient).negated(); 2],
                    self.intervals[float.index()],
                )),
            }
        }
        let sum = [0, 1].map(|side| {
            let total = |of: fn(End) -> f64| parts.iter().map(|part| of(part[side])).sum();
            let error: f64 = total(|it| it.error);
            End::computed(total(|it| it.value), error, parts.len(), total(|it| it.value.abs()))
        });
        product(sum, [own.map(f64::recip); 2])
    }
}

/// As far as MiniZinc bounds these functions.
fn apply(function: Function, arguments: &[Interval]) -> Interval {
    let each = |side: usize| arguments.iter().map(move |it| it[side]);
    match (function, arguments) {
        (Function::Times, &[a, b]) => product(a, b),
        (Function::Div, &[a, b]) if excludes_zero(b) => product(a, b.map(|it| it.map(f64::recip))),
        (Function::Min, _) => [0, 1].map(|side| extreme(each(side), 0)),
        (Function::Max, _) => [0, 1].map(|side| extreme(each(side), 1)),
        (Function::Abs, &[[low, high]]) => [
            extreme([low, high.negated(), End::exact(0.0)].into_iter(), 1),
            extreme([low.negated(), high].into_iter(), 1),
        ],
        (Function::Sqrt, &[a]) => a.map(|end| end.map(|it| it.max(0.0).sqrt())),
        _ => UNBOUNDED,
    }
}

/// `inward` is 1 for a lower bound and -1 for an upper one.
fn is_implied(bound: f64, derived: End, inward: f64) -> bool {
    if !(bound.is_finite() && derived.value.is_finite()) {
        return false;
    }
    let (gain, size) = (inward * (bound - derived.value), bound.abs());
    let mut error = if derived.error == 0.0 { 0.0 } else { derived.error + PRINTING * size };
    if gain <= -error {
        return true;
    }
    if digits(bound) < NOISY_DIGITS {
        error = error.min(4.0 * PRINTING * size);
    }
    gain.abs() <= error
}
