//! The exact number that a float literal stands for.
//!
//! `0.1` is one tenth. But MiniZinc folds constants in binary floating point and prints 16 digits,
//! so `x / 3` arrives as `0.3333333333333333 * x`, and `0.7 - 0.6` as `0.09999999999999998`. A
//! literal that long, and that close to a short decimal or a simple fraction, is read as that number.

use num_bigint::BigInt;
use num_traits::Zero;

use super::Rational;

/// `value` is finite.
pub(crate) fn literal(value: f64) -> Rational {
    let size = value.abs();
    if value.fract() == 0.0 && size < 2f64.powi(53) {
        return Rational::from_integer((value as i64).into());
    }
    let (mantissa, exponent) = shortest(size);
    let exact = match mantissa.ilog10() + 1 {
        ..13 => None,
        // A fraction whose last printed digits happen to be zeros.
        13..16 => simple_fraction(size, 6e-16 * size),
        16.. => {
            let noise = (1e-12 * size).min((4e-15 * size).max(1e-10));
            let short = short_decimal(mantissa, noise / size).map(|it| decimal(it, exponent));
            short.or_else(|| simple_fraction(size, noise))
        }
    };
    let exact = exact.unwrap_or_else(|| decimal(mantissa, exponent));
    if value < 0.0 { -exact } else { exact }
}

/// As [`literal`], for a bound or the constant of a sum. There `0.1 + 0.2 - 0.3` arrives as
/// `5.551115123125783e-17`: a tiny number with only a few bits is what is left of 0.
pub(crate) fn constant(value: f64) -> Rational {
    let size = value.abs();
    if (1e-20..1e-11).contains(&size) && digits(value) >= 13 {
        let top_bits = size * 2f64.powi(7 - size.log2().floor() as i32);
        if (top_bits - top_bits.round()).abs() < 1e-12 {
            return Rational::zero();
        }
    }
    literal(value)
}

/// How many significant digits it takes to write a finite number.
pub(crate) fn digits(value: f64) -> u32 {
    shortest(value.abs()).0.checked_ilog10().map_or(0, |log| log + 1)
}

/// The shortest `mantissa * 10^exponent` that is read as this `f64`.
fn shortest(size: f64) -> (u64, i32) {
    let text = format!("{size:e}");
    let (digits, exponent) = text.split_once('e').expect("a finite number");
    let places = digits.split_once('.').map_or(0, |(_, places)| places.len() as i32);
    let digits = digits.bytes().filter(u8::is_ascii_digit);
    let mantissa = digits.fold(0, |sum, digit| sum * 10 + u64::from(digit - b'0'));
    (mantissa, exponent.parse::<i32>().expect("an exponent") - places)
}

fn decimal(mantissa: u64, exponent: i32) -> Rational {
    let power = BigInt::from(10).pow(exponent.unsigned_abs());
    match exponent {
        0.. => Rational::from_integer(power * mantissa),
        _ => Rational::new(mantissa.into(), power),
    }
}

/// The mantissa without the noise that follows a run of zeros or nines.
fn short_decimal(mantissa: u64, tolerance: f64) -> Option<u64> {
    (3..=mantissa.ilog10()).rev().map(|dropped| 10u64.pow(dropped)).find_map(|step| {
        let rounded = (mantissa + step / 2) / step * step;
        let error = rounded.abs_diff(mantissa);
        (error <= step / 1000 && error as f64 <= tolerance * mantissa as f64).then_some(rounded)
    })
}

/// A convergent of the continued fraction that is far closer than chance would make it. Any number
/// has fractions `p / q` within `1 / q^2`.
fn simple_fraction(size: f64, tolerance: f64) -> Option<Rational> {
    let (mut before, mut last, mut rest) = ((0.0, 1.0), (1.0, 0.0), size);
    loop {
        let (p, q) = (rest.floor() * last.0 + before.0, rest.floor() * last.1 + before.1);
        if !(q <= 1e7 && p <= 1e15) {
            return None;
        }
        let error = (size - p / q).abs();
        if error <= tolerance && (error + size * f64::EPSILON) * q * q <= 1e-4 {
            return Some(Rational::new((p as i64).into(), (q as i64).into()));
        }
        (before, last, rest) = (last, (p, q), rest.fract().recip());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fraction(p: i64, q: i64) -> Rational {
        Rational::new(p.into(), q.into())
    }

    fn as_minizinc_prints(value: f64) -> f64 {
        format!("{value:.15e}").parse().unwrap()
    }

    #[test]
    fn up_to_fifteen_digits_are_exact() {
        assert_eq!(literal(0.1), fraction(1, 10));
        assert_eq!(literal(-2.5e-7), fraction(-1, 4_000_000));
        assert_eq!(literal(0.999999999999999), fraction(999999999999999, 10i64.pow(15)));
        assert_eq!(literal(0.333333333333333), fraction(333333333333333, 10i64.pow(15)));
        assert_eq!(literal(1000000000000001.0), fraction(1000000000000001, 1));
        assert_eq!(constant(1e-15), fraction(1, 10i64.pow(15)));
    }

    #[test]
    fn the_compilers_rounding_is_undone() {
        for (p, q) in (1..200).flat_map(|p| (1..200).map(move |q| (p, q))) {
            assert_eq!(literal(as_minizinc_prints(p as f64 / q as f64)), fraction(p, q));
        }
        assert_eq!(literal(as_minizinc_prints(0.7 - 0.6)), fraction(1, 10));
        assert_eq!(literal(as_minizinc_prints(100.1 - 100.0)), fraction(1, 10));
        assert_eq!(literal(-1399.472400000001), fraction(-13994724, 10000));
        assert_eq!(constant(as_minizinc_prints(0.1 + 0.2 - 0.3)), fraction(0, 1));
    }

    #[test]
    fn other_long_literals_keep_their_digits() {
        assert_eq!(literal(1.732050807568877), fraction(1732050807568877, 10i64.pow(15)));
        assert_eq!(literal(1000000000.000123), fraction(1000000000000123, 1_000_000));
        assert_eq!(super::super::nearest(&literal(f64::MAX)), f64::MAX);
        assert_eq!(super::super::nearest(&literal(5e-324)), 5e-324);
    }
}
