//! The kinds of state: what a separator must remember of a constraint that crosses it.
//!
//! A state is a small number, and 0 stands for "nothing seen yet". A term's value is the state of a
//! subtree that holds that term alone, so absorbing a term and joining two subtrees are one operation.
//! [`partition`] is the exception: its state is spread over one slot for each node.

mod maximum;
mod parity;
pub(super) mod partition;
mod sum;

pub(super) use maximum::Maximum;
pub(super) use parity::Parity;
pub(super) use sum::Sum;

use crate::network::{Fold, Operation};

pub(super) trait State: Copy {
    /// The state of two disjoint sets of terms together, or `None` if the constraint must then fail.
    fn join(self, a: i64, b: i64) -> Option<i64>;
}

/// The greatest state that a fold's slot can hold.
pub(super) fn largest(fold: &Fold) -> i64 {
    match fold.operation {
        Operation::Sum => fold.span.min(fold.high + 1).max(0),
        Operation::Maximum | Operation::Parity => fold.span,
    }
}

/// How many states a fold has when half of it has been seen.
pub(super) fn typical_count(fold: &Fold) -> f64 {
    match fold.operation {
        Operation::Sum => Sum::new(fold, fold.span / 2, false).states().max(2.0),
        Operation::Maximum | Operation::Parity => fold.span as f64 + 1.0,
    }
}
