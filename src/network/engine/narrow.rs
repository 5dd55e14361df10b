//! Removing values from domains. A call that would empty a domain returns a conflict.

use super::large::bit_range;
use super::store::SMALL;
use super::{Atom, Conflict, Store, ones};
use crate::model::{IntSet, Literal, Var};

impl Store {
    #[inline]
    pub fn set_min(&mut self, var: Var, min: i64) -> Result<(), Conflict> {
        if min <= self.min(var) { Ok(()) } else { self.raise_min(Atom::at_least(var, min), min) }
    }

    #[inline]
    pub fn set_max(&mut self, var: Var, max: i64) -> Result<(), Conflict> {
        if max >= self.max(var) { Ok(()) } else { self.lower_max(Atom::at_most(var, max), max) }
    }

    /// For a bound that may lie outside `i64`.
    #[inline]
    pub fn set_min_wide(&mut self, var: Var, min: i128) -> Result<(), Conflict> {
        match min.max(i64::MIN.into()).try_into() {
            Ok(min) => self.set_min(var, min),
            Err(_) => Err(self.refuse(!Atom::at_most(var, self.max(var)))),
        }
    }

    /// For a bound that may lie outside `i64`.
    #[inline]
    pub fn set_max_wide(&mut self, var: Var, max: i128) -> Result<(), Conflict> {
        self.set_max(var, max.clamp(i64::MIN.into(), i64::MAX.into()) as i64)
    }

    #[inline]
    pub fn assign(&mut self, var: Var, value: i64) -> Result<(), Conflict> {
        if self.fixed(var) == Some(value) { Ok(()) } else { self.fix(var, value) }
    }

    #[inline]
    pub fn make_true(&mut self, literal: Literal) -> Result<(), Conflict> {
        self.assign(literal.var, literal.positive.into())
    }

    #[inline]
    pub fn remove(&mut self, var: Var, value: i64) -> Result<(), Conflict> {
        if self.contains(var, value) { self.remove_present(var, value) } else { Ok(()) }
    }

    /// Removes `from..=to`.
    pub fn remove_range(&mut self, var: Var, from: i64, to: i64) -> Result<(), Conflict> {
        let domain = &self.domains[var.index()];
        let (min, max, word) = (domain.min, domain.max, domain.word);
        if from > to || to < min || from > max {
            return Ok(());
        } else if from <= min {
            return self.set_min_wide(var, i128::from(to) + 1);
        } else if to >= max {
            return self.set_max(var, from - 1);
        }
        let Some(large) = self.large.get_mut(domain.large as usize) else {
            let range = bit_range(from.abs_diff(domain.base), to.abs_diff(domain.base));
            return self.keep_positions(var, 0, !range);
        };
        let (first, last) = (large.ceil(from), large.floor(to));
        if large.exact && first <= last && self.log.is_kept {
            let mut next = self.next_value(var, from - 1);
            while let Some(value) = next.filter(|&value| value <= to) {
                self.remove_present(var, value)?;
                next = self.next_value(var, value);
            }
        } else if large.exact && first <= last {
            let lost = large.count(first, last, &self.cells);
            if lost > 0 {
                large.clear_range(first, last, &mut self.cells);
                self.update(Atom::different(var, from), min, max, word - lost);
            }
        }
        Ok(())
    }

    /// Keeps the values that are in `set`.
    pub fn intersect(&mut self, var: Var, set: &IntSet) -> Result<(), Conflict> {
        if set.is_empty() {
            return Err(Conflict);
        }
        self.set_min(var, set.min())?;
        self.set_max(var, set.max())?;
        let mut gaps = set.ranges().windows(2).map(|pair| (pair[0].1 + 1, pair[1].0 - 1));
        gaps.clone().try_for_each(|(from, to)| self.remove_range(var, from, to))?;
        if !self.is_exact(var) {
            // Its upper bound may have dropped into a gap that was already passed.
            gaps.try_rfold((), |(), (from, to)| self.remove_range(var, from, to))?;
        }
        Ok(())
    }

    /// Keeps the values that pass a test. A domain that is not exact only has a few values tested
    /// at each end, which settles it once it is fixed.
    #[inline]
    pub fn retain(
        &mut self,
        var: Var,
        mut keep: impl FnMut(&Self, i64) -> bool,
    ) -> Result<(), Conflict> {
        if !self.is_exact(var) {
            for end in [Self::min, Self::max] {
                for _ in 0..64 {
                    let value = end(self, var);
                    if keep(self, value) {
                        break;
                    }
                    self.remove_present(var, value)?;
                }
            }
            return Ok(());
        }
        for at in self.live_words(var) {
            let lost = ones(self.position_word(var, at))
                .filter(|bit| !keep(self, self.value_at(var, at * 64 + bit)))
                .fold(0, |lost, bit| lost | 1 << bit);
            if lost != 0 {
                self.keep_positions(var, at, !lost)?;
            }
        }
        Ok(())
    }

    /// Of the 64 values from `start`, keeps those whose bit is set.
    #[inline]
    pub fn keep_window(&mut self, var: Var, start: i64, keep: u64) -> Result<(), Conflict> {
        let lost = self.window(var, start) & !keep;
        if lost == 0 {
            return Ok(());
        }
        let domain = &self.domains[var.index()];
        if domain.large != SMALL {
            return ones(lost).try_for_each(|bit| self.remove(var, start + bit as i64));
        }
        let shift = start - domain.base;
        self.keep_positions(var, 0, !if shift >= 0 { lost << shift } else { lost >> -shift })
    }

    /// Of the 64 positions of an exact domain from `64 * at`, keeps those whose bit is set.
    #[inline]
    pub fn keep_positions(&mut self, var: Var, at: usize, keep: u64) -> Result<(), Conflict> {
        let word = self.position_word(var, at);
        let lost = word & !keep;
        if lost == 0 {
            return Ok(());
        }
        let asked = match self.log.is_kept {
            true => self.log_all_but_last(var, at, lost)?,
            false => Atom::different(var, 0),
        };
        if self.domains[var.index()].large == SMALL {
            self.shrink_small(asked, word & keep)
        } else {
            self.clear_large(asked, at, lost)
        }
    }

    /// Begins to log the removal of some live positions of one word, and returns the last one's atom.
    #[inline(never)]
    fn log_all_but_last(&mut self, var: Var, at: usize, lost: u64) -> Result<Atom, Conflict> {
        let (last, is_all) =
            (lost.ilog2() as usize, self.size(var) == u64::from(lost.count_ones()));
        for bit in ones(lost ^ 1 << last) {
            let value = self.value_at(var, at * 64 + bit);
            if is_all { self.remove_present(var, value)? } else { self.log_removal(var, value) }
        }
        Ok(Atom::different(var, self.value_at(var, at * 64 + last)))
    }

    #[inline]
    fn shrink_small(&mut self, asked: Atom, word: u64) -> Result<(), Conflict> {
        if word == 0 {
            return Err(self.refuse(asked));
        }
        let base = self.domains[asked.var.index()].base;
        let (first, last) = (word.trailing_zeros(), 63 - word.leading_zeros());
        self.update(asked, base + i64::from(first), base + i64::from(last), word);
        Ok(())
    }

    /// Removes the live positions `lost` of one word.
    fn clear_large(&mut self, asked: Atom, at: usize, lost: u64) -> Result<(), Conflict> {
        let domain = &self.domains[asked.var.index()];
        let Some(word) = domain.word.checked_sub(lost.count_ones().into()) else {
            return Err(self.refuse(asked));
        };
        let large = &mut self.large[domain.large as usize];
        large.clear(at, lost, &mut self.cells);
        let min = large.value(large.next(large.ceil(domain.min), &self.cells));
        let max = large.value(large.previous(large.ceil(domain.max), &self.cells));
        self.update(asked, min, max, word);
        Ok(())
    }

    fn raise_min(&mut self, asked: Atom, min: i64) -> Result<(), Conflict> {
        let domain = &self.domains[asked.var.index()];
        let max = domain.max;
        if min > max {
            return Err(self.refuse(!Atom::at_most(asked.var, max)));
        }
        let (min, word) = if domain.large == SMALL {
            let word = domain.word & !0 << (min - domain.base);
            (domain.base + i64::from(word.trailing_zeros()), word)
        } else if domain.has_holes() {
            let large = &self.large[domain.large as usize];
            let first = large.next(large.ceil(min), &self.cells);
            let lost = large.count(large.ceil(domain.min), first - 1, &self.cells);
            (large.value(first), domain.word - lost)
        } else {
            (min, max.abs_diff(min))
        };
        self.update(asked, min, max, word);
        Ok(())
    }

    fn lower_max(&mut self, asked: Atom, max: i64) -> Result<(), Conflict> {
        let domain = &self.domains[asked.var.index()];
        let min = domain.min;
        if min > max {
            return Err(self.refuse(!Atom::at_least(asked.var, min)));
        }
        let (max, word) = if domain.large == SMALL {
            let word = domain.word & !0 >> (63 - (max - domain.base));
            (domain.base + i64::from(63 - word.leading_zeros()), word)
        } else if domain.has_holes() {
            let large = &self.large[domain.large as usize];
            let last = large.previous(large.floor(max), &self.cells);
            let lost = large.count(last + 1, large.ceil(domain.max), &self.cells);
            (large.value(last), domain.word - lost)
        } else {
            (max, max.abs_diff(min))
        };
        self.update(asked, min, max, word);
        Ok(())
    }

    fn fix(&mut self, var: Var, value: i64) -> Result<(), Conflict> {
        if !self.contains(var, value) {
            return Err(self.refuse(Atom::equal(var, value)));
        }
        let domain = &self.domains[var.index()];
        let word = if domain.large == SMALL { 1 << (value - domain.base) } else { 0 };
        self.update(Atom::equal(var, value), value, value, word);
        Ok(())
    }

    fn remove_present(&mut self, var: Var, value: i64) -> Result<(), Conflict> {
        let domain = &self.domains[var.index()];
        let (min, max, word) = (domain.min, domain.max, domain.word);
        let asked = Atom::different(var, value);
        let Some(large) = self.large.get_mut(domain.large as usize) else {
            return self.shrink_small(asked, word & !(1 << (value - domain.base)));
        };
        if min == max {
            return Err(self.refuse(asked));
        } else if value == min {
            return self.raise_min(asked, value + 1);
        } else if value == max {
            return self.lower_max(asked, value - 1);
        } else if large.exact {
            let position = large.ceil(value);
            large.clear((position / 64) as usize, 1 << (position % 64), &mut self.cells);
            self.update(asked, min, max, word - 1);
        }
        Ok(())
    }
}
