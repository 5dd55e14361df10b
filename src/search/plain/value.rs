//! Choosing what to try first for a variable.

use fastrand::Rng;

use crate::model::Var;
use crate::network::engine::{Atom, Store};
use crate::search::annotation::{lower_half, towards};

/// Past this size, a variable that has just failed is halved instead of losing one value.
const MOST_ENUMERATED: u64 = 16;

/// A bound further from zero than this is taken to say nothing about where solutions lie.
const FAR: u64 = 1 << 40;

pub(super) fn random(var: Var, store: &Store, rng: &mut Rng) -> i64 {
    store.nth_value(var, rng.u64(..store.size(var)))
}

/// The decision of a free search: the hinted value, or else the end of the domain that is nearer to
/// the hint, or else the preferred end.
#[inline]
pub(super) fn free(
    var: Var,
    hint: Option<i64>,
    prefers_max: bool,
    just_failed: bool,
    store: &Store,
) -> Atom {
    let (min, max) = store.bounds(var);
    let end = if prefers_max { max } else { min };
    let hint = hint.or((end.unsigned_abs() > FAR).then_some(0));
    let upwards = match hint {
        Some(value) if store.contains(var, value) => return towards(var, value, store),
        Some(value) if value < min || value > max => value > max,
        _ => prefers_max,
    };
    match (just_failed && store.size(var) > MOST_ENUMERATED, upwards) {
        (true, true) => !lower_half(var, store),
        (true, false) => lower_half(var, store),
        (false, _) => towards(var, if upwards { max } else { min }, store),
    }
}
