//! A *form* is a float as a function of the integers: a constant, plus rational multiples of
//! integer variables and of tables. `0.5 * a + sqrt(b) - 1` has one term of each kind.

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Zero};

use crate::model::float::Rational;
use crate::model::{Origin, Var};

/// The most bits in a numerator or a denominator.
pub(super) const MAX_BITS: u64 = 4096;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Term {
    Var(Var),
    /// By its number.
    Table(usize),
}

#[derive(Clone, Debug)]
pub(super) struct Form<T = Term> {
    pub constant: Rational,
    /// No coefficient is 0.
    pub terms: BTreeMap<T, Rational>,
}

impl<T> Default for Form<T> {
    fn default() -> Self {
        Rational::zero().into()
    }
}

impl<T> From<Rational> for Form<T> {
    fn from(constant: Rational) -> Self {
        Self { constant, terms: BTreeMap::new() }
    }
}

impl From<Term> for Form {
    fn from(term: Term) -> Self {
        Self { constant: Rational::zero(), terms: [(term, Rational::one())].into() }
    }
}

impl<T: Copy + Ord> Form<T> {
    /// Adds a multiple of another form.
    pub fn add(&mut self, factor: &Rational, other: &Self) {
        self.constant += factor * &other.constant;
        for (&term, coefficient) in &other.terms {
            let sum = self.terms.entry(term).or_default();
            *sum += factor * coefficient;
            if sum.is_zero() {
                self.terms.remove(&term);
            }
        }
    }

    pub fn times(&self, factor: &Rational) -> Self {
        let mut product = Self::default();
        product.add(factor, self);
        product
    }

    pub fn minus(&self, other: &Self) -> Self {
        let mut difference = self.clone();
        difference.add(&-Rational::one(), other);
        difference
    }

    pub fn fixed(&self) -> Option<&Rational> {
        self.terms.is_empty().then_some(&self.constant)
    }
}

/// A function of a few variables.
pub(super) struct Table {
    /// Sorted, and none is fixed.
    pub scope: Vec<Var>,
    pub entries: Rc<Entries>,
    pub origin: Origin,
    /// The variable for an entry's number of steps, once it is made.
    pub steps: Option<Var>,
}

/// A value for each assignment of a scope, the last variable running fastest.
pub(super) struct Entries {
    pub values: Vec<Rational>,
    pub min: Rational,
    pub max: Rational,
    grid: OnceCell<Option<Grid>>,
}

/// Each entry as the least one plus a whole number of equal steps.
pub(super) struct Grid {
    pub step: Rational,
    pub counts: Vec<BigInt>,
    pub most: BigInt,
}

impl Entries {
    /// There is at least one value.
    pub fn new(values: Vec<Rational>) -> Self {
        // Cross-multiplying is quicker than the division that `Ord` does.
        let order =
            |a: &&Rational, b: &&Rational| (a.numer() * b.denom()).cmp(&(b.numer() * a.denom()));
        let min = values.iter().min_by(order).expect("a value").clone();
        let max = values.iter().max_by(order).expect("a value").clone();
        Self { values, min, max, grid: OnceCell::new() }
    }

    /// `None` if the step has too many digits. The values are not all equal.
    pub fn grid(&self) -> Option<&Grid> {
        let make = || {
            let denominator = common_denominator(&self.values)?;
            let scaled = |value: &Rational| value.numer() * (&denominator / value.denom());
            let least = scaled(&self.min);
            let mut counts: Vec<BigInt> =
                self.values.iter().map(|it| scaled(it) - &least).collect();
            let divisor = counts.iter().fold(BigInt::zero(), gcd);
            counts.iter_mut().for_each(|count| *count /= &divisor);
            let most = (scaled(&self.max) - least) / &divisor;
            Some(Grid { step: Rational::new(divisor, denominator), counts, most })
        };
        self.grid.get_or_init(make).as_ref()
    }
}

/// The largest number of which each value is a whole multiple; 1 if all are 0. `None` if it has too
/// many digits.
pub(super) fn common_unit(values: &[Rational]) -> Option<Rational> {
    let numerator = values.iter().map(Rational::numer).fold(BigInt::zero(), gcd);
    Some(Rational::new(numerator.max(BigInt::one()), common_denominator(values)?))
}

fn common_denominator(values: &[Rational]) -> Option<BigInt> {
    values.iter().map(Rational::denom).try_fold(BigInt::one(), |common, next| {
        let common = if common.is_multiple_of(next) { common } else { common.lcm(next) };
        (common.bits() <= MAX_BITS).then_some(common)
    })
}

/// For a fold, in which the divisor seldom changes.
fn gcd(divisor: BigInt, next: &BigInt) -> BigInt {
    if !divisor.is_zero() && next.is_multiple_of(&divisor) { divisor } else { divisor.gcd(next) }
}

pub(super) fn rational(value: impl Into<BigInt>) -> Rational {
    Rational::from_integer(value.into())
}

pub(super) fn is_too_long(value: &Rational) -> bool {
    value.numer().bits().max(value.denom().bits()) > MAX_BITS
}
