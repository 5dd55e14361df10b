//! The kinds of state: what a separator must remember of a constraint that crosses it.
//!
//! A state is a small number, and 0 stands for "nothing seen yet". A term's value is the state of a
//! subtree that holds that term alone, so absorbing a term and joining two subtrees are one operation.
//! The state of a graph is spread over one slot for each node: see [`NodeState`].

mod maximum;
mod parity;
pub(super) mod partition;
pub(super) mod reach;
mod sum;

pub(super) use maximum::Maximum;
pub(super) use parity::Parity;
pub(super) use sum::Sum;

use super::layout::{Field, Key};
use crate::network::{Fold, Operation};

pub(super) trait State: Copy {
    /// The state of two disjoint sets of terms together, or `None` if the constraint must then fail.
    fn join(self, a: i64, b: i64) -> Option<i64>;
}

/// What a row remembers of a graph. Each method returns whether the row is still allowed.
pub(super) trait NodeState {
    fn add_node<const N: usize>(&self, key: &mut Key<N>, node: Field) -> bool;

    fn add_root<const N: usize>(&self, key: &mut Key<N>, node: Field) -> bool {
        self.add_node(key, node)
    }

    fn add_edge<const N: usize>(&self, key: &mut Key<N>, from: Field, to: Field) -> bool;

    /// Takes out a node that has no more edges to come, and is no longer among the table's.
    fn close<const N: usize>(&self, key: &mut Key<N>, node: Field) -> bool;

    /// Joins the state of another subtree to that in `key`.
    fn join<const N: usize>(&self, key: &mut Key<N>, other: &Key<N>) -> bool;

    /// Makes equal states equal keys.
    fn normalise<const N: usize>(&self, _key: &mut Key<N>) {}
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
