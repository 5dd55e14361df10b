//! The pieces that several global propagators are made of.

mod components;
mod load;
mod number;
mod order;
mod throttle;
mod tracking;
mod value_list;

pub(super) use components::{Bits, Components};
pub(super) use load::explain_load;
pub(super) use number::{Number, is_narrow};
pub(super) use order::Order;
pub(super) use throttle::Throttled;
pub(super) use tracking::{Changed, Losses};
pub(super) use value_list::ValueList;

use crate::model::Var;
use crate::network::engine::{Atom, Builder, Store, Test};

/// Whether a variable that is not fixed occurs twice.
pub(super) fn has_repeats<'a>(vars: impl IntoIterator<Item = &'a Var>, store: &Store) -> bool {
    let mut open: Vec<Var> =
        vars.into_iter().copied().filter(|&var| !store.is_fixed(var)).collect();
    open.sort_unstable();
    open.windows(2).any(|pair| pair[0] == pair[1])
}

pub(super) fn require_at_least(vars: &[Var], min: i64, builder: &mut Builder) {
    for &var in vars {
        if builder.min(var) < min {
            builder.require(Atom { var, test: Test::Above, value: min - 1 });
        }
    }
}

/// Keeps variables among the `count` values from `first`.
pub(super) fn require_among(vars: &[Var], first: i64, count: usize, builder: &mut Builder) {
    require_at_least(vars, first, builder);
    for &var in vars {
        builder.require(Atom { var, test: Test::AtMost, value: first + (count as i64 - 1) });
    }
}

/// The words of a bitset that holds `0..count`.
pub(super) fn full_words(count: usize) -> impl Iterator<Item = u64> + Clone {
    (0..count.div_ceil(64)).map(move |at| !0 >> (64 * (at + 1)).saturating_sub(count))
}
