//! `result = left * right`.

use super::{
    EMPTY, Operands, ceil_div, confine, confine_magnitude, floor_div, hull, magnitude, negated,
    over_signs, range,
};
use crate::model::Var;
use crate::network::engine::{Atom, Conflict, Explanation, Store};

pub(super) fn filter([left, right, result]: Operands, store: &mut Store) -> Result<(), Conflict> {
    let (a, b) = (range(left, store), range(right, store));
    let products = [a.0 * b.0, a.0 * b.1, a.1 * b.0, a.1 * b.1];
    confine(result, products.iter().fold(EMPTY, |all, &it| hull(all, (it, it))), store)?;
    if a == (0, 0) || b == (0, 0) {
        store.entail();
        return Ok(());
    }
    divide(left, right, result, store)?;
    divide(right, left, result, store)
}

/// Confines one factor by the product and the other factor.
#[inline]
fn divide(factor: Var, other: Var, product: Var, store: &mut Store) -> Result<(), Conflict> {
    if !store.contains(product, 0) {
        store.remove(factor, 0)?;
    } else if store.contains(other, 0) {
        return Ok(());
    }
    let product = range(product, store);
    let quotients = over_signs(range(other, store), |(least, most), negative| {
        let (min, max) = if negative { negated(product) } else { product };
        (
            ceil_div(min, if min < 0 { least } else { most }),
            floor_div(max, if max < 0 { most } else { least }),
        )
    });
    confine(factor, quotients, store)
}

pub(super) fn square([base, _, result]: Operands, store: &mut Store) -> Result<(), Conflict> {
    let (least, most) = magnitude(base, store);
    confine(result, (least * least, most * most), store)?;
    let (min, max) = store.bounds(result);
    let least = if min == 0 { 0 } else { (min - 1).isqrt() + 1 };
    confine_magnitude(base, (least.into(), max.isqrt().into()), store)
}

/// Where no factor is negative, the product lies between the products of their bounds. With one
/// factor held at a bound, that is an inequality on the other factor and the product.
pub(super) fn explain([left, right, result]: Operands, why: &mut Explanation) -> bool {
    let (a, b, product) = (why.bounds(left), why.bounds(right), why.bounds(result));
    // The factor that is held is the one with fewer values, unless it is being explained.
    let keeps_right = why.subject() == Some(right)
        || why.subject() != Some(left) && a.1.abs_diff(a.0) < b.1.abs_diff(b.0);
    let ((held, bounds), (free, free_bounds)) =
        if keeps_right { ((left, a), (right, b)) } else { ((right, b), (left, a)) };
    if a.0 < 0 || b.0 < 0 {
        let Some(value) = why.add_fixed(held) else { return false };
        let mut signs = [1, -1].into_iter();
        return signs.any(|sign| why.sum([(sign * value, free), (-sign, result)].into_iter(), 0));
    }
    why.add(Atom::at_least(free, 0));
    if i128::from(bounds.0) * i128::from(free_bounds.0) > product.1.into() {
        why.add(Atom::at_least(held, bounds.0));
        return why.sum([(bounds.0, free), (-1, result)].into_iter(), 0);
    }
    why.add(Atom::at_most(held, bounds.1));
    why.sum([(-bounds.1, free), (1, result)].into_iter(), 0)
}
