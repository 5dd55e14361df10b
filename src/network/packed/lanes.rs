//! Sixteen lanes of sixteen bits, in portable code and in AVX2.
//!
//! Left to itself the compiler vectorises a sweep across its nodes and not across their lanes, which
//! is several times slower. So the two operations that look at all lanes together are spelt out.

use std::array::from_fn;

pub(super) const LANES: usize = 16;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C, align(32))]
pub(super) struct Lanes(pub [u16; LANES]);

impl Lanes {
    /// All ones in the lanes of the bitset.
    pub fn select(lanes: u16) -> Self {
        Self(from_fn(|at| (lanes >> at & 1).wrapping_neg()))
    }

    #[inline(always)]
    fn zip(self, other: Self, combine: impl Fn(u16, u16) -> u16) -> Self {
        Self(from_fn(|at| combine(self.0[at], other.0[at])))
    }
}

/// A set of instructions. A value of such a type shows that the processor has them.
pub(super) trait Unit: Copy {
    fn and(self, a: Lanes, b: Lanes) -> Lanes;
    fn or(self, a: Lanes, b: Lanes) -> Lanes;
    fn xor(self, a: Lanes, b: Lanes) -> Lanes;
    /// Each lane's number of ones, times its factor.
    fn scaled_sizes(self, lanes: Lanes, factors: Lanes) -> Lanes;
    fn least(self, lanes: Lanes) -> u16;
    /// Adds one to the count of each lane that is zero, and says whether any is.
    fn count_zeros(self, lanes: Lanes, counts: &mut Lanes) -> bool;
}

#[derive(Clone, Copy)]
pub(super) struct Portable;

impl Unit for Portable {
    #[inline(always)]
    fn and(self, a: Lanes, b: Lanes) -> Lanes {
        a.zip(b, |a, b| a & b)
    }

    #[inline(always)]
    fn or(self, a: Lanes, b: Lanes) -> Lanes {
        a.zip(b, |a, b| a | b)
    }

    #[inline(always)]
    fn xor(self, a: Lanes, b: Lanes) -> Lanes {
        a.zip(b, |a, b| a ^ b)
    }

    fn scaled_sizes(self, lanes: Lanes, factors: Lanes) -> Lanes {
        lanes.zip(factors, |lane, factor| lane.count_ones() as u16 * factor)
    }

    fn least(self, lanes: Lanes) -> u16 {
        lanes.0.into_iter().fold(u16::MAX, u16::min)
    }

    fn count_zeros(self, lanes: Lanes, counts: &mut Lanes) -> bool {
        *counts = counts.zip(lanes, |count, lane| count.wrapping_add((lane == 0).into()));
        self.least(lanes) == 0
    }
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;
    use std::mem::transmute;

    use super::{Lanes, Unit};
    use crate::network::isa::Avx2;

    #[inline(always)]
    fn vector(lanes: Lanes) -> __m256i {
        // SAFETY: both types are 32 bytes, any of which are valid.
        unsafe { transmute(lanes) }
    }

    #[inline(always)]
    fn lanes(vector: __m256i) -> Lanes {
        // SAFETY: both types are 32 bytes, any of which are valid.
        unsafe { transmute(vector) }
    }

    impl Unit for Avx2 {
        #[inline(always)]
        fn and(self, a: Lanes, b: Lanes) -> Lanes {
            // SAFETY: `self` shows that the processor has AVX2.
            lanes(unsafe { _mm256_and_si256(vector(a), vector(b)) })
        }

        #[inline(always)]
        fn or(self, a: Lanes, b: Lanes) -> Lanes {
            // SAFETY: `self` shows that the processor has AVX2.
            lanes(unsafe { _mm256_or_si256(vector(a), vector(b)) })
        }

        #[inline(always)]
        fn xor(self, a: Lanes, b: Lanes) -> Lanes {
            // SAFETY: `self` shows that the processor has AVX2.
            lanes(unsafe { _mm256_xor_si256(vector(a), vector(b)) })
        }

        #[inline(always)]
        fn scaled_sizes(self, of: Lanes, factors: Lanes) -> Lanes {
            // SAFETY: `self` shows that the processor has AVX2.
            unsafe {
                let ones_in_nibble = _mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4);
                let (table, nibble) =
                    (_mm256_broadcastsi128_si256(ones_in_nibble), _mm256_set1_epi8(15));
                let low = _mm256_and_si256(vector(of), nibble);
                let high = _mm256_and_si256(_mm256_srli_epi16::<4>(vector(of)), nibble);
                let bytes = _mm256_add_epi8(
                    _mm256_shuffle_epi8(table, low),
                    _mm256_shuffle_epi8(table, high),
                );
                let sizes = _mm256_maddubs_epi16(bytes, _mm256_set1_epi8(1));
                lanes(_mm256_mullo_epi16(sizes, vector(factors)))
            }
        }

        #[inline(always)]
        fn least(self, of: Lanes) -> u16 {
            // SAFETY: `self` shows that the processor has AVX2.
            unsafe {
                let (low, high) =
                    (_mm256_castsi256_si128(vector(of)), _mm256_extracti128_si256::<1>(vector(of)));
                _mm_cvtsi128_si32(_mm_minpos_epu16(_mm_min_epu16(low, high))) as u16
            }
        }

        #[inline(always)]
        fn count_zeros(self, of: Lanes, counts: &mut Lanes) -> bool {
            // SAFETY: `self` shows that the processor has AVX2.
            unsafe {
                let zeros = _mm256_cmpeq_epi16(vector(of), _mm256_setzero_si256());
                *counts = lanes(_mm256_sub_epi16(vector(*counts), zeros));
                _mm256_movemask_epi8(zeros) != 0
            }
        }
    }

    #[test]
    fn it_agrees_with_the_portable_unit() {
        fn all(unit: impl Unit, a: Lanes, b: Lanes) -> ([Lanes; 5], u16, bool) {
            let (factors, mut counts) = (unit.and(b, Lanes([0xff0; 16])), b);
            let any = unit.count_zeros(a, &mut counts);
            let each = [
                unit.and(a, b),
                unit.or(a, b),
                unit.xor(a, b),
                unit.scaled_sizes(a, factors),
                counts,
            ];
            (each, unit.least(a), any)
        }
        let Some(unit) = Avx2::detect() else { return println!("skipped: no AVX2") };
        let mut rng = fastrand::Rng::with_seed(0);
        for _ in 0..1000 {
            let [a, b] = [(); 2].map(|()| Lanes([(); 16].map(|()| rng.u16(..) >> rng.u8(..16))));
            assert_eq!(all(unit, a, b), all(super::Portable, a, b));
        }
    }
}
