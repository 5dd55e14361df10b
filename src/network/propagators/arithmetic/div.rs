//! `result = left / right`, rounded towards zero.

use super::{
    Operands, ceil_div, confine, confine_magnitude, floor_div, magnitude, negated, over_signs,
    range,
};
use crate::network::engine::{Atom, Conflict, Explanation, Store};

pub(super) fn filter([left, right, result]: Operands, store: &mut Store) -> Result<(), Conflict> {
    store.remove(right, 0)?;
    let (dividend, divisor) = (range(left, store), range(right, store));
    let quotients = over_signs(divisor, |(least, most), negative| {
        let (min, max) = if negative { negated(dividend) } else { dividend };
        (
            if min < 0 { ceil_div(min, least) } else { floor_div(min, most) },
            if max < 0 { ceil_div(max, most) } else { floor_div(max, least) },
        )
    });
    confine(result, quotients, store)?;
    let quotient = range(result, store);
    let dividends = over_signs(divisor, |(least, most), negative| {
        let (min, max) = if negative { negated(quotient) } else { quotient };
        (
            if min > 0 { min * least } else { (min - 1) * most + 1 },
            if max < 0 { max * least } else { (max + 1) * most - 1 },
        )
    });
    confine(left, dividends, store)?;
    let (dividend, quotient) = (magnitude(left, store), magnitude(result, store));
    let most = if quotient.0 > 0 { floor_div(dividend.1, quotient.0) } else { i128::MAX };
    confine_magnitude(right, (floor_div(dividend.0, quotient.1 + 1) + 1, most), store)
}

/// For a positive divisor and a dividend that is not negative, the dividend is at least
/// `divisor * quotient`, and below `divisor * (quotient + 1)`.
pub(super) fn explain([left, right, result]: Operands, why: &mut Explanation) -> bool {
    let (least, most) = why.bounds(right);
    if why.min(left) < 0 || least < 1 {
        return false;
    }
    why.add(Atom::at_least(left, 0));
    if i128::from(least) * i128::from(why.min(result)) > why.max(left).into() {
        why.add(Atom::at_least(right, least));
        return why.sum([(least, result), (-1, left)].into_iter(), 0);
    }
    why.add_range(right, 1, most);
    why.sum([(1, left), (-most, result)].into_iter(), i128::from(most) - 1)
}
