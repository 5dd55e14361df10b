//! The simplest statements about a variable: what decisions, reasons and learned clauses are made of.

use super::{Conflict, Store};
use crate::model::{Literal, Var};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Test {
    Equal,
    Different,
    AtMost,
    Above,
}

/// A comparison of a variable with a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Atom {
    pub var: Var,
    pub test: Test,
    pub value: i64,
}

impl Atom {
    #[inline]
    pub fn equal(var: Var, value: i64) -> Self {
        Self { var, test: Test::Equal, value }
    }

    #[inline]
    pub fn different(var: Var, value: i64) -> Self {
        Self { var, test: Test::Different, value }
    }

    #[inline]
    pub fn at_most(var: Var, max: i64) -> Self {
        Self { var, test: Test::AtMost, value: max }
    }

    /// No domain has `i64::MIN`, so saturating changes nothing.
    #[inline]
    pub fn at_least(var: Var, min: i64) -> Self {
        Self { var, test: Test::Above, value: min.saturating_sub(1) }
    }

    #[inline]
    pub fn accepts(self, value: i64) -> bool {
        match self.test {
            Test::Equal => value == self.value,
            Test::Different => value != self.value,
            Test::AtMost => value <= self.value,
            Test::Above => value > self.value,
        }
    }

    /// Whether every integer that passes this passes another atom on the same variable.
    #[inline]
    pub fn implies(self, other: Self) -> bool {
        match (self.test, other.test) {
            (Test::Equal, _) => other.accepts(self.value),
            (_, Test::Different) => !self.accepts(other.value),
            (Test::AtMost, Test::AtMost) => self.value <= other.value,
            (Test::Above, Test::Above) => self.value >= other.value,
            _ => false,
        }
    }
}

impl std::ops::Not for Atom {
    type Output = Self;

    #[inline]
    fn not(self) -> Self {
        let test = match self.test {
            Test::Equal => Test::Different,
            Test::Different => Test::Equal,
            Test::AtMost => Test::Above,
            Test::Above => Test::AtMost,
        };
        Self { test, ..self }
    }
}

impl From<Literal> for Atom {
    fn from(Literal { var, positive }: Literal) -> Self {
        Self { var, test: Test::Equal, value: positive.into() }
    }
}

impl Store {
    /// Whether every value of the variable passes the test.
    #[inline]
    pub fn holds(&self, Atom { var, test, value }: Atom) -> bool {
        match test {
            Test::Equal => self.fixed(var) == Some(value),
            Test::Different => !self.contains(var, value),
            Test::AtMost => self.max(var) <= value,
            Test::Above => self.min(var) > value,
        }
    }

    #[inline]
    pub fn enforce(&mut self, Atom { var, test, value }: Atom) -> Result<(), Conflict> {
        match test {
            Test::Equal => self.assign(var, value),
            Test::Different => self.remove(var, value),
            Test::AtMost => self.set_max(var, value),
            Test::Above => self.set_min_wide(var, i128::from(value) + 1),
        }
    }
}
