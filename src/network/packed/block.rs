//! 256 bits of domains, which one vector instruction can work on.

use std::array::from_fn;
use std::ops::{BitAnd, BitOr};

pub(super) const WORDS: usize = 4;

/// Each word holds whole lanes, and a lane has one bit for each value of its variable.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(32))]
pub(super) struct Block(pub [u64; WORDS]);

impl Block {
    pub const FULL: Self = Self([u64::MAX; WORDS]);

    #[inline(always)]
    pub fn any(self) -> bool {
        self.0.iter().fold(0, |any, word| any | word) != 0
    }

    #[inline(always)]
    pub fn without(self, other: Self) -> Self {
        Self(from_fn(|at| self.0[at] & !other.0[at]))
    }
}

impl BitAnd for Block {
    type Output = Self;

    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        Self(from_fn(|at| self.0[at] & other.0[at]))
    }
}

impl BitOr for Block {
    type Output = Self;

    #[inline(always)]
    fn bitor(self, other: Self) -> Self {
        Self(from_fn(|at| self.0[at] | other.0[at]))
    }
}

/// Where a block's lanes lie.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct LaneMasks {
    /// The highest bit of each lane.
    pub tops: Block,
    /// The lanes' other bits.
    pub rest: Block,
}

impl LaneMasks {
    /// The highest bit of each lane that is not empty. Adding `rest` carries any lower bit there.
    #[inline(always)]
    pub fn occupied(&self, block: Block) -> Block {
        let lower = block & self.rest;
        (Block(from_fn(|at| lower.0[at].wrapping_add(self.rest.0[at]))) | block) & self.tops
    }

    /// The highest bit of each empty lane.
    #[inline(always)]
    pub fn empty(&self, block: Block) -> Block {
        self.tops.without(self.occupied(block))
    }
}
