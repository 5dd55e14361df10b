//! Natural numbers as slices of 64-bit limbs, least first, so that many can share one allocation.

use std::cmp::Ordering;

use num_bigint::BigUint;

/// Without its leading zeros.
#[inline(always)]
pub(super) fn trimmed(count: &[u64]) -> &[u64] {
    &count[..count.iter().rposition(|&limb| limb != 0).map_or(0, |top| top + 1)]
}

/// Adds `a` times `b`, both trimmed, to a sum that has room for the result.
#[inline]
pub(super) fn multiply_into(sum: &mut [u64], a: &[u64], b: &[u64]) {
    let (short, long) = if a.len() < b.len() { (a, b) } else { (b, a) };
    for (shift, &limb) in short.iter().enumerate() {
        add_multiple(&mut sum[shift..], long, limb);
    }
}

#[inline(always)]
pub(super) fn add_multiple(sum: &mut [u64], count: &[u64], times: u64) {
    let (low, high) = sum.split_at_mut(count.len());
    let mut carry = 0;
    for (limb, &other) in low.iter_mut().zip(count) {
        let wide = u128::from(other) * u128::from(times) + u128::from(*limb) + u128::from(carry);
        (*limb, carry) = (wide as u64, (wide >> 64) as u64);
    }
    for limb in high {
        let overflowed;
        (*limb, overflowed) = limb.overflowing_add(carry);
        if !overflowed {
            break;
        }
        carry = 1;
    }
}

/// Of two numbers with as many limbs.
#[inline]
pub(super) fn compare(a: &[u64], b: &[u64]) -> Ordering {
    a.iter().rev().cmp(b.iter().rev())
}

pub(super) fn to_big(limbs: &[u64]) -> BigUint {
    BigUint::new(limbs.iter().flat_map(|&limb| [limb as u32, (limb >> 32) as u32]).collect())
}

/// Makes `drawn` a uniform number below `bound`, which is trimmed and not zero, with as many limbs.
///
/// It draws as many bits as the bound has, and again if they are too much. A remainder would be biased.
pub(super) fn draw_below(bound: &[u64], rng: &mut fastrand::Rng, drawn: &mut Vec<u64>) {
    let top = bound.len() - 1;
    drawn.resize(bound.len(), 0);
    loop {
        drawn.fill_with(|| rng.u64(..));
        drawn[top] >>= bound[top].leading_zeros();
        if compare(drawn, bound).is_lt() {
            return;
        }
    }
}

/// True with a probability of exactly `part / whole`.
pub(crate) fn chance(part: &BigUint, whole: &BigUint, rng: &mut fastrand::Rng) -> bool {
    let mut drawn = Vec::new();
    draw_below(&whole.to_u64_digits(), rng, &mut drawn);
    to_big(&drawn) < *part
}
