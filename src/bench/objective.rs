//! The value of an objective, which is a float in some models that other solvers take.

use std::cmp::Ordering;
use std::fmt;

use serde::{Deserialize, Serialize};

/// Solvers round differently, so floats are equal when they differ by less than this share.
const TOLERANCE: f64 = 1e-6;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub(super) enum Objective {
    Int(i64),
    /// Always finite.
    Float(f64),
}

impl Objective {
    /// As a solver prints it.
    pub fn parse(text: &str) -> Option<Self> {
        if !text.contains(['.', 'e', 'E']) {
            return text.parse().ok().map(Self::Int);
        }
        text.parse().ok().filter(|value: &f64| value.is_finite()).map(Self::Float)
    }

    pub fn compare(self, other: Self) -> Ordering {
        if let (Self::Int(a), Self::Int(b)) = (self, other) {
            return a.cmp(&b);
        }
        let (a, b) = (self.to_float(), other.to_float());
        let is_close = (a - b).abs() <= TOLERANCE * a.abs().max(b.abs()).max(1.0);
        if is_close { Ordering::Equal } else { a.total_cmp(&b) }
    }

    fn to_float(self) -> f64 {
        match self {
            Self::Int(value) => value as f64,
            Self::Float(value) => value,
        }
    }
}

impl fmt::Display for Objective {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Int(value) => write!(out, "{value}"),
            Self::Float(value) => write!(out, "{value:?}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_floats_may_be_a_little_off() {
        let compare = |a, b| Objective::parse(a).unwrap().compare(Objective::parse(b).unwrap());
        assert_eq!(compare("9007199254740993", "9007199254740992"), Ordering::Greater);
        assert_eq!(compare("2.5", "2.4999999999999996"), Ordering::Equal);
        assert_eq!(compare("3.0", "3"), Ordering::Equal);
        assert_eq!(compare("2.5", "2.501"), Ordering::Less);
        for text in ["1e999", "nan", "infinity", "99999999999999999999"] {
            assert_eq!(Objective::parse(text), None);
        }
    }
}
