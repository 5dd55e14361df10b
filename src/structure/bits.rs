//! Logarithms and powers of two, worked out in integers.
//!
//! The platform's own may differ in the last digit, and that digit can decide between two trees. Then
//! two machines would split one model into different shards. These give the same float everywhere, as
//! do the sums, products and quotients that are made of them.

/// A logarithm has this many binary places, so sums of them are exact.
const PLACES: u32 = 40;
/// One, in the fixed-point numbers from 1 to 2.
const ONE: u128 = 1 << 62;

/// Of the sizes that most domains have.
const SMALL: [f64; 256] = {
    let (mut logarithms, mut size) = ([f64::NEG_INFINITY; 256], 1);
    while size < logarithms.len() {
        logarithms[size] = log2(size as f64);
        size += 1;
    }
    logarithms
};

/// At `i`, two to the power of `2^(i - PLACES)`.
const ROOTS: [u64; PLACES as usize] = {
    let (mut roots, mut at, mut root) = ([0; PLACES as usize], PLACES as usize, 2 * ONE);
    while at > 0 {
        (at, root) = (at - 1, (root * ONE).isqrt());
        roots[at] = root as u64;
    }
    roots
};

/// The logarithm of a domain's size.
pub(super) fn of_size(size: u32) -> f64 {
    SMALL.get(size as usize).copied().unwrap_or_else(|| log2(size.into()))
}

/// For a finite number of at least 1. Squaring it doubles its logarithm, which shows the next place.
pub(super) const fn log2(number: f64) -> f64 {
    let (exponent, mantissa) = (number.to_bits() >> 52, number.to_bits() & ((1 << 52) - 1));
    let (mut logarithm, mut rest) = (exponent as i64 - 1023, ONE + ((mantissa as u128) << 10));
    let mut place = 0;
    while place < PLACES {
        rest = rest * rest / ONE;
        let digit = rest / (2 * ONE);
        (logarithm, rest, place) = (2 * logarithm + digit as i64, rest >> digit, place + 1);
    }
    logarithm as f64 / (1_u64 << PLACES) as f64
}

pub(super) fn exp2(power: f64) -> f64 {
    let fixed = (power * (1_u64 << PLACES) as f64) as i64;
    let (whole, mut places) = (fixed >> PLACES, fixed & ((1 << PLACES) - 1));
    let mut product = ONE;
    while places != 0 {
        product = product * u128::from(ROOTS[places.trailing_zeros() as usize]) / ONE;
        places &= places - 1;
    }
    // The ends of this range are 0 and infinity.
    let scale = f64::from_bits(((whole + 1023).clamp(0, 2047) as u64) << 52);
    product as u64 as f64 / ONE as f64 * scale
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn they_are_near_the_platforms_and_exact_on_powers_of_two() {
        for size in (1..2000).chain([u32::MAX]) {
            let bits = f64::from(size).log2();
            assert!((of_size(size) - bits).abs() < 2e-12, "{size}");
            assert!((exp2(bits) / f64::from(size) - 1.0).abs() < 2e-12, "{size}");
            assert!((exp2(-bits) * f64::from(size) - 1.0).abs() < 2e-12, "{size}");
        }
        for power in 0..32 {
            assert_eq!(of_size(1 << power), f64::from(power));
            assert_eq!(exp2(power.into()), f64::from(1_u32 << power));
        }
        assert_eq!([exp2(-5000.0), exp2(1024.0), exp2(1e300)], [0.0, f64::INFINITY, f64::INFINITY]);
    }
}
