//! A vector of costs, and a version of it for any processor.

use crate::network::Cost;
use crate::network::isa::vectorised;

/// The costs of `WIDTH` consecutive values. Sums wrap, since the lanes of pruned values hold junk.
/// A mask has a bit for each lane. The layout must be that of an array of lanes.
pub(super) trait Lanes: Copy + Send + 'static {
    type Lane: Copy + Default + Send + Ord + Into<i128>;
    /// Divides 64.
    const WIDTH: usize;
    /// Work is counted for each group of this many values. It depends on the type of a lane and not on
    /// the vector, since the work decides the course of a search, which no processor may change.
    const GROUP: usize = if Self::WIDTH < 8 { Self::WIDTH } else { 8 };
    const MAX: Self::Lane;

    /// Runs `work` with the instructions that this type needs.
    fn run<R>(work: impl FnOnce() -> R) -> R;
    /// The cost must fit.
    fn narrow(cost: Cost) -> Self::Lane;
    fn lanes(&self) -> &[Self::Lane];
    fn lanes_mut(&mut self) -> &mut [Self::Lane];
    fn splat(lane: Self::Lane) -> Self;
    fn add(self, other: Self) -> Self;
    fn sub(self, other: Self) -> Self;
    fn min(self, other: Self) -> Self;
    fn above(self, other: Self) -> u64;
    /// These lanes under the mask, and the other's elsewhere.
    fn select(self, mask: u64, other: Self) -> Self;
    fn least(self) -> Self::Lane;

    #[inline(always)]
    fn zero() -> Self {
        Self::splat(Self::Lane::default())
    }

    #[inline(always)]
    fn positive(self) -> u64 {
        self.above(Self::zero())
    }

    /// How many groups have a lane in a mask that is not empty.
    #[inline(always)]
    fn groups_in(mask: u64) -> u64 {
        const { assert!(Self::WIDTH <= 2 * Self::GROUP) };
        1 + u64::from(mask >> Self::GROUP != 0 && mask & ((1 << Self::GROUP) - 1) != 0)
    }

    /// How many groups this many values fill.
    #[inline(always)]
    fn groups_of(values: u32) -> u64 {
        values.div_ceil(Self::GROUP as u32).into()
    }
}

#[derive(Clone, Copy)]
#[repr(C)]
pub(super) struct Portable<Lane, const WIDTH: usize>([Lane; WIDTH]);

macro_rules! portable {
    ($([$lane:ty; $width:literal]: $run:expr),*) => {$(
        impl Lanes for Portable<$lane, $width> {
            type Lane = $lane;
            const WIDTH: usize = $width;
            const MAX: $lane = <$lane>::MAX;

            fn run<R>(work: impl FnOnce() -> R) -> R {
                $run(work)
            }
            #[inline(always)]
            fn narrow(cost: Cost) -> $lane {
                cost as $lane
            }
            #[inline(always)]
            fn lanes(&self) -> &[$lane] {
                &self.0
            }
            #[inline(always)]
            fn lanes_mut(&mut self) -> &mut [$lane] {
                &mut self.0
            }
            #[inline(always)]
            fn splat(lane: $lane) -> Self {
                Self([lane; $width])
            }
            #[inline(always)]
            fn add(self, other: Self) -> Self {
                Self(std::array::from_fn(|i| self.0[i].wrapping_add(other.0[i])))
            }
            #[inline(always)]
            fn sub(self, other: Self) -> Self {
                Self(std::array::from_fn(|i| self.0[i].wrapping_sub(other.0[i])))
            }
            #[inline(always)]
            fn min(self, other: Self) -> Self {
                Self(std::array::from_fn(|i| self.0[i].min(other.0[i])))
            }
            #[inline(always)]
            fn above(self, other: Self) -> u64 {
                (0..$width).fold(0, |mask, i| mask | u64::from(self.0[i] > other.0[i]) << i)
            }
            #[inline(always)]
            fn select(self, mask: u64, other: Self) -> Self {
                Self(std::array::from_fn(|i| if mask >> i & 1 == 1 { self.0[i] } else { other.0[i] }))
            }
            #[inline(always)]
            fn least(self) -> $lane {
                self.0.into_iter().fold(<$lane>::MAX, Ord::min)
            }
        }
    )*};
}

fn as_compiled<R>(work: impl FnOnce() -> R) -> R {
    work()
}

// Where there are vectors, 32-bit costs have lanes of their own, and 128-bit ones fit none.
portable!([i32; 8]: as_compiled, [i64; 4]: vectorised, [i128; 4]: as_compiled);
