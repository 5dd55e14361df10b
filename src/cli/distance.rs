//! Reads a distance or a share with every digit that was given, where a float would round it.

use num_bigint::BigInt;
use num_traits::Signed;

use crate::model::float::Rational;

/// Further than this from the point, a digit is far finer than any objective's unit.
const MAX_EXPONENT: i64 = 10_000;

pub(super) fn parse(text: &str) -> Result<Rational, &'static str> {
    let distance = exact(text).filter(|it| !it.is_negative());
    distance.ok_or("expected a number that is not negative, such as 3 or 0.05")
}

fn exact(text: &str) -> Option<Rational> {
    // The syntax is that of a float.
    text.parse::<f64>().ok().filter(|it| it.is_finite())?;
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, places) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits: BigInt = format!("{whole}{places}").parse().ok()?;
    let most = MAX_EXPONENT + text.len() as i64;
    let exponent = exponent.parse::<BigInt>().ok()?.clamp((-most).into(), most.into());
    let exponent = i32::try_from(exponent - places.len()).ok()?;
    Some(Rational::from_integer(digits) * Rational::from_integer(10.into()).pow(exponent))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_is_exact() {
        for (text, expected) in [
            ("9007199254740993", "9007199254740993"),
            ("9.007199254740993e15", "9007199254740993"),
            ("+90071992547409930E-1", "9007199254740993"),
            ("0.29999999999999999999", "29999999999999999999/100000000000000000000"),
            (".5", "1/2"),
            ("5.e+1", "50"),
            ("-0", "0"),
            ("0e99999999999999999999", "0"),
        ] {
            assert_eq!(parse(text).unwrap().to_string(), expected);
        }
        assert!(parse("1e-99999999999999999999").unwrap().is_positive());
        for text in ["", ".", "-1", "-1e-999", "1e999", "inf", "nan", "1/2", "1_0", "0x1"] {
            assert!(parse(text).is_err(), "{text}");
        }
    }
}
