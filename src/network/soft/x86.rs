//! Vectors of 32-bit costs in AVX2 and AVX-512 registers.
//!
//! *The invariant*: these types are private to `soft`, and `build` uses one only after it has
//! detected the instruction set of the same name.

use std::arch::x86_64::*;
use std::mem::transmute;

use super::lanes::Lanes;
use crate::network::{Cost, isa};

#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(super) struct Avx512([i32; 16]);

#[derive(Clone, Copy)]
#[repr(C, align(32))]
pub(super) struct Avx2([i32; 8]);

macro_rules! register {
    ($name:ident, $register:ty) => {
        impl $name {
            #[inline(always)]
            fn get(self) -> $register {
                // SAFETY: both types are plain integers, of the same size.
                unsafe { transmute::<Self, $register>(self) }
            }
            #[inline(always)]
            fn of(register: $register) -> Self {
                // SAFETY: both types are plain integers, of the same size.
                unsafe { transmute::<$register, Self>(register) }
            }
        }
    };
}

register!(Avx512, __m512i);
register!(Avx2, __m256i);

macro_rules! arithmetic {
    ($isa:ty, $splat:ident, $($method:ident = $intrinsic:ident),*) => {
        type Lane = i32;
        const WIDTH: usize = size_of::<Self>() / 4;
        const MAX: i32 = i32::MAX;

        fn run<R>(work: impl FnOnce() -> R) -> R {
            <$isa>::detect().expect("`build` detected it").run(work)
        }
        #[inline(always)]
        fn narrow(cost: Cost) -> i32 {
            cost as i32
        }
        #[inline(always)]
        fn lanes(&self) -> &[i32] {
            &self.0
        }
        #[inline(always)]
        fn lanes_mut(&mut self) -> &mut [i32] {
            &mut self.0
        }
        #[inline(always)]
        fn splat(lane: i32) -> Self {
            // SAFETY: by the invariant, the processor has these instructions.
            Self::of(unsafe { $splat(lane) })
        }
        $(#[inline(always)]
        fn $method(self, other: Self) -> Self {
            // SAFETY: by the invariant, the processor has these instructions.
            Self::of(unsafe { $intrinsic(self.get(), other.get()) })
        })*
    };
}

impl Lanes for Avx512 {
    arithmetic!(
        isa::Avx512,
        _mm512_set1_epi32,
        add = _mm512_add_epi32,
        sub = _mm512_sub_epi32,
        min = _mm512_min_epi32
    );

    #[inline(always)]
    fn above(self, other: Self) -> u64 {
        // SAFETY: by the invariant, the processor has these instructions.
        unsafe { _mm512_cmpgt_epi32_mask(self.get(), other.get()).into() }
    }

    #[inline(always)]
    fn select(self, mask: u64, other: Self) -> Self {
        // SAFETY: by the invariant, the processor has these instructions.
        Self::of(unsafe { _mm512_mask_blend_epi32(mask as u16, other.get(), self.get()) })
    }

    #[inline(always)]
    fn least(self) -> i32 {
        // SAFETY: by the invariant, the processor has these instructions.
        unsafe { _mm512_reduce_min_epi32(self.get()) }
    }
}

impl Lanes for Avx2 {
    arithmetic!(
        isa::Avx2,
        _mm256_set1_epi32,
        add = _mm256_add_epi32,
        sub = _mm256_sub_epi32,
        min = _mm256_min_epi32
    );

    #[inline(always)]
    fn above(self, other: Self) -> u64 {
        // SAFETY: by the invariant, the processor has these instructions.
        unsafe {
            let above = _mm256_cmpgt_epi32(self.get(), other.get());
            _mm256_movemask_ps(_mm256_castsi256_ps(above)) as u64
        }
    }

    #[inline(always)]
    fn select(self, mask: u64, other: Self) -> Self {
        let bits = Self([1, 2, 4, 8, 16, 32, 64, 128]).get();
        // SAFETY: by the invariant, the processor has these instructions.
        Self::of(unsafe {
            let chosen = _mm256_and_si256(_mm256_set1_epi32(mask as i32), bits);
            _mm256_blendv_epi8(other.get(), self.get(), _mm256_cmpeq_epi32(chosen, bits))
        })
    }

    #[inline(always)]
    fn least(self) -> i32 {
        self.0.into_iter().fold(i32::MAX, Ord::min)
    }
}
