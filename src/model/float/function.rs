//! What FlatZinc's float functions mean.
//!
//! Arithmetic is exact. A root, a logarithm and the like are taken to the 16 digits that MiniZinc
//! prints, so that `sqrt(x) <= sqrt(2.0)` holds at `x = 2`.

use num_traits::{Signed, ToPrimitive, Zero};

use super::{Rational, literal};

/// A whole power is exact while it has at most this many bits.
const EXACT_POWER_BITS: u64 = 2048;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Function {
    Times,
    Div,
    Pow,
    Abs,
    Sqrt,
    /// Of any number of arguments.
    Min,
    Max,
    /// A function of one argument that is infinite only at a pole, as `ln` is at 0.
    Partial(fn(f64) -> f64),
    /// A function of one argument that is infinite only by overflow, as `exp` is.
    Total(fn(f64) -> f64),
}

/// A value exists, but is past the range of `f64`.
#[derive(Debug)]
pub(crate) struct TooLarge;

impl Function {
    /// `None` where it has no value.
    pub fn apply(self, arguments: &[Rational]) -> Result<Option<Rational>, TooLarge> {
        let float = |at: usize| arguments[at].to_f64().filter(|it| it.is_finite()).ok_or(TooLarge);
        let finite = |value: f64| if value.is_infinite() { Err(TooLarge) } else { Ok(value) };
        Ok(match (self, arguments) {
            (Self::Times, [a, b]) => Some(a * b),
            (Self::Div, [a, b]) => (!b.is_zero()).then(|| a / b),
            (Self::Pow, [a, b]) if a.is_zero() && b.is_negative() => None,
            (Self::Pow, [a, b]) => match small_exponent(a, b) {
                Some(exponent) => Some(a.pow(exponent)),
                None => printed(finite(float(0)?.powf(float(1)?))?),
            },
            (Self::Abs, [a]) => Some(a.abs()),
            (Self::Sqrt, [_]) => printed(float(0)?.sqrt()),
            (Self::Min, all) => all.iter().min().cloned(),
            (Self::Max, all) => all.iter().max().cloned(),
            (Self::Partial(function), [_]) => printed(function(float(0)?)),
            (Self::Total(function), [_]) => printed(finite(function(float(0)?))?),
            _ => unreachable!("the reader checks the number of arguments"),
        })
    }
}

fn small_exponent(base: &Rational, exponent: &Rational) -> Option<i32> {
    let whole = exponent.is_integer().then(|| exponent.numer().to_i32())??;
    let bits = base.numer().bits().max(base.denom().bits());
    (bits * u64::from(whole.unsigned_abs()) <= EXACT_POWER_BITS).then_some(whole)
}

/// The number that would be read if MiniZinc printed this one.
fn printed(value: f64) -> Option<Rational> {
    let rounded: f64 = format!("{value:.15e}").parse().ok()?;
    value.is_finite().then(|| literal(if rounded.is_finite() { rounded } else { value }))
}
