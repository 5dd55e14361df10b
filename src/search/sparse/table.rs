//! A table's rows, and the hash index through which equal ones are merged.

use super::layout::{Key, masked};
use crate::network::Cost;

#[derive(Clone, Copy, Debug)]
pub(super) struct Row<const N: usize> {
    /// It still has the values of the columns that its step dropped, for reading a solution off.
    pub key: Key<N>,
    pub cost: Cost,
    /// The rows of the step's inputs that it came from.
    pub origins: [u32; 2],
}

/// A number for each row, each in as many words as the largest needs.
#[derive(Clone, Debug, Default)]
pub(super) struct Counts {
    limbs: Vec<u64>,
    stride: usize,
    /// The length of the largest number.
    pub bits: usize,
}

impl Counts {
    pub fn one() -> Self {
        Self { limbs: vec![1], stride: 1, bits: 1 }
    }

    /// For numbers of up to this many bits.
    pub fn new(bits: usize) -> Self {
        Self { limbs: Vec::new(), stride: bits.div_ceil(64).max(1), bits }
    }

    #[inline(always)]
    pub fn get(&self, row: usize) -> &[u64] {
        &self.limbs[row * self.stride..][..self.bits.div_ceil(64)]
    }

    /// Adds a product to a row's number. The row may be one past the last.
    #[inline(always)]
    pub fn add_product(&mut self, row: usize, a: &[u64], b: &[u64]) {
        if row * self.stride == self.limbs.len() {
            self.limbs.resize((row + 1) * self.stride, 0);
        }
        let sum = &mut self.limbs[row * self.stride..][..self.stride];
        let (long, short) = if a.len() >= b.len() { (a, b) } else { (b, a) };
        for (shift, &factor) in short.iter().enumerate().filter(|(_, factor)| **factor != 0) {
            let (mut carry, mut limbs) = (0_u128, sum[shift..].iter_mut());
            for (&limb, total) in long.iter().zip(&mut limbs) {
                carry += u128::from(*total) + u128::from(limb) * u128::from(factor);
                (*total, carry) = (carry as u64, carry >> 64);
            }
            while carry != 0 {
                let total = limbs.next().expect("the stride has room for every sum");
                carry += u128::from(*total);
                (*total, carry) = (carry as u64, carry >> 64);
            }
        }
    }

    /// Finds how long the numbers really are.
    pub fn measure(&mut self) {
        let top =
            |limb: usize| self.limbs.iter().skip(limb).step_by(self.stride).fold(0, |a, b| a | b);
        let top = (0..self.stride).rev().map(|limb| (limb, top(limb))).find(|it| it.1 != 0);
        self.bits = top.map_or(0, |(limb, top)| 64 * limb + 64 - top.leading_zeros() as usize);
    }

    pub fn bytes(&self) -> usize {
        self.limbs.capacity() * size_of::<u64>()
    }
}

#[derive(Debug, Default)]
pub(super) struct Table<const N: usize> {
    pub rows: Vec<Row<N>>,
    /// Empty unless solutions are being counted.
    pub counts: Counts,
    /// The least of the rows' costs.
    pub floor: Cost,
}

impl<const N: usize> Table<N> {
    /// The table with no columns, which has one row.
    pub fn unit() -> Self {
        let rows = vec![Row { key: [0; N], cost: 0, origins: [0; 2] }];
        Self { rows, counts: Counts::one(), floor: 0 }
    }

    pub fn bytes(&self) -> usize {
        self.rows.capacity() * size_of::<Row<N>>() + self.counts.bytes()
    }
}

/// Numbers the distinct keys under a mask, in order of arrival, by open addressing.
pub(super) struct Index<const N: usize> {
    mask: Key<N>,
    /// Each key with its number plus one; 0 where the place is empty.
    places: Vec<(Key<N>, u32)>,
    len: usize,
}

impl<const N: usize> Index<N> {
    pub fn new(mask: Key<N>, expected: usize) -> Self {
        Self { mask, places: vec![([0; N], 0); (2 * expected).next_power_of_two().max(8)], len: 0 }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.places[..])
    }

    /// The place that has the key, or the empty one where it belongs.
    #[inline(always)]
    fn place(&self, key: &Key<N>) -> usize {
        let mix = |hash: u64, &word: &u64| {
            let product = u128::from(hash ^ word) * 0x9E37_79B9_7F4A_7C15;
            product as u64 ^ (product >> 64) as u64
        };
        let last = self.places.len() - 1;
        let mut at =
            (key.iter().fold(0, mix).wrapping_mul(0xD6E8_FEB8_6659_FD93) >> 32) as usize & last;
        while self.places[at].1 != 0 && self.places[at].0 != *key {
            at = (at + 1) & last;
        }
        at
    }

    #[inline(always)]
    pub fn find(&self, key: &Key<N>) -> Option<usize> {
        (self.places[self.place(&masked(key, &self.mask))].1 as usize).checked_sub(1)
    }

    /// The key's number, which is the former `len` if it is new.
    #[inline(always)]
    pub fn number(&mut self, key: &Key<N>) -> usize {
        let key = masked(key, &self.mask);
        let at = self.place(&key);
        if let Some(number) = (self.places[at].1 as usize).checked_sub(1) {
            return number;
        }
        self.len += 1;
        self.places[at] = (key, self.len as u32);
        if 2 * self.len > self.places.len() {
            self.grow();
        }
        self.len - 1
    }

    #[cold]
    fn grow(&mut self) {
        let larger = vec![([0; N], 0); 2 * self.places.len()];
        for entry in std::mem::replace(&mut self.places, larger) {
            if entry.1 != 0 {
                let at = self.place(&entry.0);
                self.places[at] = entry;
            }
        }
    }
}

/// A table's rows, grouped by their keys under a mask.
pub(super) struct Groups<const N: usize> {
    index: Index<N>,
    starts: Vec<u32>,
    members: Vec<u32>,
}

impl<const N: usize> Groups<N> {
    pub fn new(rows: &[Row<N>], mask: Key<N>) -> Self {
        let mut index = Index::new(mask, rows.len().min(1 << 10));
        let numbers: Vec<u32> = rows.iter().map(|row| index.number(&row.key) as u32).collect();
        let mut starts = vec![0; index.len() + 2];
        numbers.iter().for_each(|&number| starts[number as usize + 2] += 1);
        (2..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        let mut members = vec![0; rows.len()];
        for (&number, row) in numbers.iter().zip(0..) {
            members[starts[number as usize + 1] as usize] = row;
            starts[number as usize + 1] += 1;
        }
        starts.pop();
        Self { index, starts, members }
    }

    /// The rows that agree with this key.
    #[inline(always)]
    pub fn matching(&self, key: &Key<N>) -> &[u32] {
        let range = |group: usize| self.starts[group] as usize..self.starts[group + 1] as usize;
        self.index.find(key).map_or(&[], |group| &self.members[range(group)])
    }

    pub fn for_each_mut(&mut self, mut visit: impl FnMut(&mut [u32])) {
        for range in self.starts.windows(2) {
            visit(&mut self.members[range[0] as usize..range[1] as usize]);
        }
    }
}
