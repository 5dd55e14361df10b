//! Vectors that are mostly zero, and that are read and cleared in time that goes with the rest.

use crate::network::engine::{Lists, ones};

/// Anything smaller is taken for rounding error.
pub(super) const ZERO: f64 = 1e-11;

#[derive(Default)]
pub(super) struct Sparse<T = f64> {
    values: Vec<T>,
    is_listed: Vec<bool>,
    listed: Vec<u32>,
}

impl<T: Copy + Default + PartialEq + std::ops::AddAssign> Sparse<T> {
    pub fn resize(&mut self, len: usize) {
        self.values.resize(len, T::default());
        self.is_listed.resize(len, false);
    }

    pub fn is_empty(&self) -> bool {
        self.listed.is_empty()
    }

    #[inline]
    pub fn get(&self, at: usize) -> T {
        self.values[at]
    }

    #[inline]
    pub fn add(&mut self, at: usize, value: T) {
        if !std::mem::replace(&mut self.is_listed[at], true) {
            self.listed.push(at as u32);
        }
        self.values[at] += value;
    }

    #[inline]
    pub fn set(&mut self, at: usize, value: T) {
        if self.values[at] != value {
            self.values[at] = T::default();
            self.add(at, value);
        }
    }

    /// The places that are not zero, and their values.
    #[inline]
    pub fn entries(&self) -> impl Iterator<Item = (usize, T)> + '_ {
        let entries = self.listed.iter().map(|&at| (at as usize, self.values[at as usize]));
        entries.filter(|entry| entry.1 != T::default())
    }

    pub fn clear(&mut self) {
        for at in self.listed.drain(..) {
            (self.values[at as usize], self.is_listed[at as usize]) = (T::default(), false);
        }
    }
}

/// One that is read in the order of its places. It has a bit for each, set where it may not be zero.
#[derive(Default)]
pub(super) struct Ordered {
    values: Vec<f64>,
    bits: Vec<u64>,
}

impl Ordered {
    pub fn new(len: usize) -> Self {
        Self { values: vec![0.0; len], bits: vec![0; len.div_ceil(64)] }
    }

    #[inline]
    pub fn get(&self, at: usize) -> f64 {
        self.values[at]
    }

    #[inline]
    pub fn add(&mut self, at: usize, value: f64) {
        self.set(at, self.values[at] + value);
    }

    #[inline]
    pub fn set(&mut self, at: usize, value: f64) {
        self.values[at] = value;
        self.bits[at / 64] |= 1 << (at % 64);
    }

    #[inline]
    fn update(&mut self, mut change: impl FnMut(usize, f64) -> f64) {
        for (word, &bits) in self.bits.iter().enumerate().filter(|it| *it.1 != 0) {
            for at in ones(bits).map(|bit| 64 * word + bit) {
                self.values[at] = change(at, self.values[at]);
            }
        }
    }

    #[inline]
    pub fn for_each(&mut self, mut visit: impl FnMut(usize, f64)) {
        self.update(|at, value| {
            visit(at, value);
            value
        });
    }

    pub fn divide(&mut self, divisors: &[f64]) {
        self.update(|at, value| value / divisors[at]);
    }

    /// Moves its entries to a list.
    pub fn drain_into(&mut self, entries: &mut Vec<(u32, f64)>) {
        entries.clear();
        self.update(|at, value| {
            entries.extend((value.abs() > ZERO).then_some((at as u32, value)));
            0.0
        });
        self.bits.fill(0);
    }

    /// From each place in turn, subtracts its value times its list, whose places must all be further
    /// on. Returns the work done.
    pub fn substitute<const RISING: bool>(&mut self, lists: &Lists<(u32, f64)>) -> usize {
        let (words, mut work) = (self.bits.len(), 20 + self.bits.len());
        for word in (0..words).map(|at| if RISING { at } else { words - 1 - at }) {
            let mut done = 0;
            while self.bits[word] != done {
                let left = self.bits[word] & !done;
                let bit = if RISING { left.trailing_zeros() } else { left.ilog2() } as usize;
                done |= 1 << bit;
                let (value, list) = (self.values[64 * word + bit], lists.get(64 * word + bit));
                if value.abs() > ZERO {
                    list.iter().for_each(|&(at, it)| self.add(at as usize, -it * value));
                    work += 10 + 3 * list.len();
                }
            }
        }
        work
    }
}
