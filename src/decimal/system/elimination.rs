//! Gaussian elimination, in which a coefficient may itself be a known float.
//!
//! `x = a + m * y` and `y = b + x / 2`, with `a`, `b` and `m` known, become the steps
//! `p = 1 - m / 2`, `x = (a + m * b) / p` and `y = b + x / 2`. A step divides only by what is never
//! 0, so the steps give the system's one solution. Where bounds do not show that, lowering tries
//! each assignment. Each intermediate result is a new float.

use std::collections::BTreeMap;

use num_traits::{One, Zero};
use rustc_hash::FxHashMap;

use crate::decimal::Refusal;
use crate::decimal::bounds::Bounds;
use crate::decimal::form::{Form, is_too_long};
use crate::model::float::{
    Definition, Float, FloatConstraint, Floats, Function, Rational, Relation,
};
use crate::model::{Guard, Origin};
use crate::stop::Stop;

/// Operations on a word of a coefficient: enough for about 100 dense equations.
const WORK: usize = 1 << 23;
/// The same for fewer equations than unknowns. That is most often a linear program, to be refused.
const SHORT_WORK: usize = 1 << 18;
/// What a step counts for.
const STEP_WORK: usize = 32;

const TOO_LARGE: &str = "these simultaneous equations are too many, or have too many digits, to \
    solve exactly; give each float an equation of its own, or use a solver for mixed integer programs";

#[derive(Default)]
pub(in crate::decimal) struct Solved {
    /// In order. `Bounds` has been told of each.
    pub steps: Vec<(Float, Definition)>,
    /// The constraints that hold by these steps.
    pub used: Vec<usize>,
    /// Quotients whose divisor may be 0 for all that its bounds show, each with its pivot.
    pub doubts: Vec<(Float, Float)>,
}

/// A sum of known floats.
type Known = Form<Float>;

/// The unknowns times their coefficients, plus the rest, make 0.
#[derive(Clone, Default)]
struct Row {
    unknowns: BTreeMap<Float, Known>,
    rest: Known,
}

pub(super) struct Elimination<'a, 'b> {
    floats: &'a Floats,
    is_known: &'a [bool],
    bounds: &'a mut Bounds<'b>,
    stop: &'a Stop,
    origin: Origin,
    steps: Vec<(Float, Definition)>,
    doubts: Vec<(Float, Float)>,
    work: usize,
    /// In the order chosen. The row of each is without it, and gives it the coefficient 1.
    pivots: Vec<(Float, Row)>,
    places: FxHashMap<Float, usize>,
}

/// The factors and the product, of a product or a quotient.
pub(super) fn as_product(constraint: &FloatConstraint) -> Option<[Float; 3]> {
    let FloatConstraint::Apply { function, arguments, result } = constraint else { return None };
    match (function, &arguments[..]) {
        (Function::Times, &[a, b]) => Some([a, b, *result]),
        (Function::Div, &[a, b]) => Some([b, *result, a]),
        _ => None,
    }
}

fn single(float: Float) -> Known {
    Known { terms: [(float, Rational::one())].into(), ..Known::default() }
}

fn whole(value: i64) -> Known {
    Rational::from_integer(value.into()).into()
}

impl<'a, 'b> Elimination<'a, 'b> {
    pub fn new(
        floats: &'a Floats,
        is_known: &'a [bool],
        bounds: &'a mut Bounds<'b>,
        stop: &'a Stop,
    ) -> Self {
        let (origin, steps, doubts, pivots, places) = Default::default();
        Self { floats, is_known, bounds, stop, origin, steps, doubts, work: 0, pivots, places }
    }

    /// Adds to `solved` the unknowns that these constraints determine.
    pub fn run(
        mut self,
        system: &[usize],
        is_square: bool,
        solved: &mut Solved,
    ) -> Result<(), Refusal> {
        let floats_before = self.bounds.floats();
        self.origin = self.floats.origin(system[0]);
        self.work = if is_square { WORK } else { SHORT_WORK };
        let mut rows: Vec<_> =
            system.iter().map(|&at| (at, self.row(&self.floats.constraints()[at]))).collect();
        let mut used = Vec::new();
        for may_doubt in [false, true].into_iter().take(1 + usize::from(is_square)) {
            for (at, mut row) in std::mem::take(&mut rows) {
                self.stop.check()?;
                match self.add_pivot(&mut row, may_doubt) {
                    true => used.push(at),
                    false => rows.push((at, row)),
                }
            }
        }
        // A quotient also says that its divisor is not 0.
        used.retain(|&at| {
            !matches!(
                self.floats.constraints()[at],
                FloatConstraint::Apply { function: Function::Div, .. }
            )
        });
        let found = self.substitute_back()?;
        if self.work == 0 && is_square {
            return Err(Refusal::Inexact(self.origin, TOO_LARGE));
        }
        if found == 0 {
            self.bounds.truncate(floats_before);
            return Ok(());
        }
        solved.steps.append(&mut self.steps);
        solved.doubts.append(&mut self.doubts);
        solved.used.extend(used.into_iter().filter(|_| found == self.pivots.len()));
        Ok(())
    }

    fn row(&mut self, constraint: &FloatConstraint) -> Row {
        let mut row = Row::default();
        let mut parts: Vec<(Known, Float)> = Vec::new();
        match (constraint, as_product(constraint)) {
            (FloatConstraint::Linear { terms, rhs, .. }, _) => {
                row.rest = (-rhs).into();
                parts.extend(terms.iter().map(|term| (term.0.clone().into(), term.1)));
            }
            (FloatConstraint::Element { index, array, result }, _) => {
                for (place, &float) in array.iter().enumerate() {
                    let values = (0..array.len()).map(|at| f64::from(at == place)).collect();
                    let is_chosen = self.step(|result| FloatConstraint::Lookup {
                        index: *index,
                        values,
                        result,
                    });
                    parts.push((single(is_chosen), float));
                }
                parts.push((whole(-1), *result));
            }
            (_, Some([a, b, product])) => {
                let (known, other) = if self.is_known[a.index()] { (a, b) } else { (b, a) };
                parts.extend([(single(known), other), (whole(-1), product)]);
            }
            _ => unreachable!("it is a row"),
        }
        for (coefficient, float) in parts {
            if self.is_known[float.index()] {
                row.rest.add(&Rational::one(), &self.times(&coefficient, &single(float)));
            } else {
                self.add_unknown(&mut row, float, &coefficient);
            }
        }
        row
    }

    /// Clears the earlier pivots from the row, and makes it the next. Returns whether it could.
    fn add_pivot(&mut self, row: &mut Row, may_doubt: bool) -> bool {
        while let Some(&place) = row.unknowns.keys().filter_map(|it| self.places.get(it)).min() {
            if self.work == 0 {
                return false;
            }
            self.substitute(row, place);
        }
        let mut candidates: Vec<_> = row.unknowns.clone().into_iter().collect();
        candidates.sort_by_key(|candidate| candidate.1.fixed().is_none());
        let invert =
            |(float, coefficient)| Some((float, self.inverse(float, &coefficient, may_doubt)?));
        let Some((pivot, inverse)) = candidates.into_iter().find_map(invert) else { return false };
        row.unknowns.remove(&pivot);
        for coefficient in row.unknowns.values_mut() {
            *coefficient = self.times(&inverse, coefficient);
        }
        row.rest = self.times(&inverse, &row.rest);
        // Or each row would carry the terms of all those before it.
        if row.rest.terms.len() > 1 {
            row.rest = single(self.name(&row.rest));
        }
        self.places.insert(pivot, self.pivots.len());
        self.pivots.push((pivot, std::mem::take(row)));
        true
    }

    /// Defines each pivot that depends on no free unknown, and returns how many there are.
    fn substitute_back(&mut self) -> Result<usize, Refusal> {
        let mut found = 0;
        for place in (0..self.pivots.len()).rev() {
            self.stop.check()?;
            if self.work == 0 {
                break;
            }
            let mut row = std::mem::take(&mut self.pivots[place].1);
            let later: Vec<_> =
                row.unknowns.keys().filter_map(|it| self.places.get(it).copied()).collect();
            later.into_iter().for_each(|later| self.substitute(&mut row, later));
            if row.unknowns.is_empty() {
                let pivot = self.pivots[place].0;
                self.define(pivot, equation(pivot, &row.rest.times(&-Rational::one())));
                // Earlier rows take the pivot itself, as a known float.
                row.rest = single(pivot).times(&-Rational::one());
                found += 1;
            }
            self.pivots[place].1 = row;
        }
        Ok(found)
    }

    /// Replaces a pivot in the row by what it equals.
    fn substitute(&mut self, row: &mut Row, place: usize) {
        let (pivot, own) = (self.pivots[place].0, std::mem::take(&mut self.pivots[place].1));
        let factor = row.unknowns.remove(&pivot).unwrap_or_default().times(&-Rational::one());
        for (&float, coefficient) in &own.unknowns {
            let part = self.times(&factor, coefficient);
            self.add_unknown(row, float, &part);
        }
        row.rest.add(&Rational::one(), &self.times(&factor, &own.rest));
        self.pivots[place].1 = own;
    }

    fn add_unknown(&mut self, row: &mut Row, float: Float, coefficient: &Known) {
        let sum = row.unknowns.entry(float).or_default();
        sum.add(&Rational::one(), coefficient);
        let words = (sum.constant.numer().bits() + sum.constant.denom().bits()) as usize / 64;
        let cost =
            if is_too_long(&sum.constant) { usize::MAX } else { 1 + words + sum.terms.len() };
        self.work = self.work.saturating_sub(cost);
        if sum.fixed().is_some_and(Rational::is_zero) {
            row.unknowns.remove(&float);
        }
    }

    fn times(&mut self, a: &Known, b: &Known) -> Known {
        if let Some((factor, other)) = a.fixed().zip(Some(b)).or(b.fixed().zip(Some(a))) {
            return other.times(factor);
        }
        let (function, arguments) = (Function::Times, vec![self.name(a), self.name(b)]);
        single(self.step(|result| FloatConstraint::Apply { function, arguments, result }))
    }

    /// Of a pivot's coefficient. `None` if that may be 0, and may not be left in doubt.
    fn inverse(&mut self, pivot: Float, value: &Known, may_doubt: bool) -> Option<Known> {
        if let Some(constant) = value.fixed() {
            return Some(constant.recip().into());
        }
        let divisor = self.name(value);
        let is_in_doubt = !self.bounds.is_never_zero(divisor);
        if is_in_doubt && !may_doubt {
            return None;
        }
        let (function, arguments) = (Function::Div, vec![self.name(&whole(1)), divisor]);
        let inverse = self.step(|result| FloatConstraint::Apply { function, arguments, result });
        self.doubts.extend(is_in_doubt.then_some((inverse, pivot)));
        Some(single(inverse))
    }

    /// A float with this value.
    fn name(&mut self, value: &Known) -> Float {
        match value.terms.first_key_value() {
            Some((&float, weight))
                if value.terms.len() == 1 && weight.is_one() && value.constant.is_zero() =>
            {
                float
            }
            _ => self.step(|float| equation(float, value)),
        }
    }

    /// A new float, defined by the constraint that is made for it.
    fn step(&mut self, constraint: impl FnOnce(Float) -> FloatConstraint) -> Float {
        let float = self.bounds.add_float();
        self.define(float, constraint(float));
        float
    }

    fn define(&mut self, float: Float, constraint: FloatConstraint) {
        self.work = self.work.saturating_sub(STEP_WORK);
        let definition = Definition::Step(constraint.into(), self.origin);
        self.bounds.define(float, &definition);
        self.steps.push((float, definition));
    }
}

/// `float = value`
fn equation(float: Float, value: &Known) -> FloatConstraint {
    let others = value.terms.iter().map(|(&other, weight)| (-weight, other));
    let (terms, rhs) = (others.chain([(Rational::one(), float)]).collect(), value.constant.clone());
    FloatConstraint::Linear { terms, relation: Relation::Eq, rhs, guard: Guard::Always, noise: 0.0 }
}
