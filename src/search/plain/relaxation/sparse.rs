//! A vector that is mostly zero, and that is read and cleared in time that goes with the rest.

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
