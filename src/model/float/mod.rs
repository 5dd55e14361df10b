//! The float variables of a model, with their constraints as they were read.
//!
//! No search sees these. Each float is a function of the integer variables, and `crate::decimal`
//! states the constraints again over those. What is kept here lets a solution be checked and
//! printed in exact rational arithmetic.

mod check;
mod function;
mod literal;

use std::sync::Arc;

pub(crate) use function::{Function, TooLarge};
pub(crate) use literal::{constant, digits, literal};
pub(crate) use num_rational::BigRational as Rational;
use num_traits::ToPrimitive;

use super::{Guard, Literal, Origin, Var};

/// A float variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Float(pub u32);

impl Float {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Relation {
    Eq,
    Ne,
    Le,
    Lt,
}

impl Relation {
    /// Whether it holds of two numbers that compare like this.
    pub fn holds(self, order: std::cmp::Ordering) -> bool {
        match self {
            Self::Eq => order.is_eq(),
            Self::Ne => order.is_ne(),
            Self::Le => order.is_le(),
            Self::Lt => order.is_lt(),
        }
    }
}

/// An `f64` here stands for the number that [`literal`] reads it as, or [`constant`] for a bound.
#[derive(Clone, Debug)]
pub(crate) enum FloatConstraint {
    Linear {
        terms: Vec<(Rational, Float)>,
        relation: Relation,
        rhs: Rational,
        guard: Guard,
        /// The largest part of itself by which reading moved one of these numbers.
        noise: f64,
    },
    /// `var` is in one of the closed ranges. An end may be infinite.
    Within {
        var: Float,
        ranges: Vec<(f64, f64)>,
        guard: Guard,
    },
    FromInt {
        var: Var,
        result: Float,
    },
    /// False where the function has no value.
    Apply {
        function: Function,
        arguments: Vec<Float>,
        result: Float,
    },
    /// `result = values[index]`, counted from 1.
    Lookup {
        index: Var,
        values: Arc<[f64]>,
        result: Float,
    },
    /// `result = array[index]`, counted from 1.
    Element {
        index: Var,
        array: Vec<Float>,
        result: Float,
    },
}

impl FloatConstraint {
    pub fn result(&self) -> Option<Float> {
        match *self {
            Self::Linear { .. } | Self::Within { .. } => None,
            Self::FromInt { result, .. }
            | Self::Apply { result, .. }
            | Self::Lookup { result, .. }
            | Self::Element { result, .. } => Some(result),
        }
    }

    /// Its floats other than the result.
    pub fn operands(&self) -> Vec<Float> {
        match self {
            Self::Linear { terms, .. } => terms.iter().map(|term| term.1).collect(),
            Self::Within { var, .. } => vec![*var],
            Self::FromInt { .. } | Self::Lookup { .. } => Vec::new(),
            Self::Apply { arguments: all, .. } | Self::Element { array: all, .. } => all.clone(),
        }
    }
}

/// How a float follows from the integers and from earlier floats. Constraints go by their number.
/// A definition only proposes a value, which the constraints as read then judge.
#[derive(Clone, Debug)]
pub(crate) enum Definition {
    /// It is the result of this constraint, or the one unknown of this equation.
    By(usize),
    /// By the first of these equations whose literal is true. In a solution, one is.
    Cases(Vec<(Literal, usize)>),
    /// By a step in solving simultaneous equations, of which one has this origin.
    Step(Box<FloatConstraint>, Origin),
}

#[derive(Clone, Debug)]
pub(crate) struct FloatOutput {
    pub name: Box<str>,
    /// One range for each dimension; none for a single variable.
    pub index_sets: Vec<(i64, i64)>,
    pub floats: Vec<Float>,
}

/// What the integer objective of the searches means: a value `v` stands for `offset + unit * v`.
#[derive(Clone, Debug)]
pub(crate) struct Scale {
    pub offset: Rational,
    /// Positive.
    pub unit: Rational,
    pub is_rounded: bool,
}

impl Scale {
    /// Whether it is rounded, or has so many decimals that its weights are themselves rounded values.
    pub fn is_approximate(&self) -> bool {
        self.is_rounded || nearest(&self.unit) < 1e-12
    }

    /// The most units that make no more than this distance.
    pub fn units(&self, distance: f64) -> u64 {
        (literal(distance.min(f64::MAX)) / &self.unit).to_integer().to_u64().unwrap_or(u64::MAX)
    }

    pub fn exact(&self, value: i64) -> Rational {
        &self.offset + &self.unit * Rational::from_integer(value.into())
    }

    pub fn apply(&self, value: i64) -> f64 {
        nearest(&self.exact(value))
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Floats {
    /// For each float; empty for a constant.
    pub names: Vec<Box<str>>,
    /// Private, so that one can be added but never changed (soundness rule 10).
    constraints: Vec<FloatConstraint>,
    /// One for each constraint.
    origins: Vec<Origin>,
    pub outputs: Vec<FloatOutput>,
    /// With whether it is maximised.
    pub objective: Option<(Float, bool)>,
    /// For each of the model's goals that is a float: its place among them, and later its scale.
    pub goals: Vec<(usize, Float, Option<Scale>)>,
    /// Every float, after those that it depends on. The results of steps are floats too, numbered
    /// after the model's. Lowering fills in this and what follows.
    pub definitions: Vec<(Float, Definition)>,
    /// If the objective had to be rounded, the scaled value errs on the side of the better.
    pub scale: Option<Scale>,
    /// Integers that differ between two solutions exactly when a float output does.
    pub witnesses: Vec<Var>,
    /// Whether the witnesses can also differ when the outputs do not.
    pub overcounts: bool,
}

impl Floats {
    /// No float occurs twice in a sum, and no coefficient is 0.
    pub fn constraints(&self) -> &[FloatConstraint] {
        &self.constraints
    }

    pub fn origin(&self, constraint: usize) -> Origin {
        self.origins[constraint]
    }

    pub fn add_variable(&mut self, name: &str) -> Float {
        self.names.push(name.into());
        Float(self.names.len() as u32 - 1)
    }

    pub fn add_constraint(&mut self, constraint: FloatConstraint, origin: Origin) {
        self.constraints.push(constraint);
        self.origins.push(origin);
    }
}

/// The nearest finite `f64`.
pub(crate) fn nearest(value: &Rational) -> f64 {
    value.to_f64().unwrap_or(0.0).clamp(f64::MIN, f64::MAX)
}
