//! The state of a sum: the partial sum, with those that must end alike made one.
//!
//! Take a sum that must be at most 10, of which terms worth up to 3 are still unseen. A partial sum
//! of 11 has failed. Those up to 7 are all safe, and become 0. So 0, 8, 9 and 10 are the only states.

use super::State;
use crate::network::{Fold, Outcome};

#[derive(Clone, Copy)]
pub(in crate::search::sparse) struct Sum {
    /// The partial sums that can still end in the range.
    pub least: i64,
    pub most: i64,
    /// Those from `safe` to `last_safe` are sure to. They become `safe`.
    safe: i64,
    last_safe: i64,
    /// Whether ending outside the range is allowed.
    is_soft: bool,
}

impl Sum {
    /// After terms whose spans add up to `seen`. With `is_exact`, safe sums are kept apart.
    pub fn new(fold: &Fold, seen: i64, is_exact: bool) -> Self {
        let unseen = fold.span - seen;
        let is_exact = is_exact || matches!(fold.outcome, Outcome::Value { .. });
        Self {
            least: (fold.low - unseen).max(0),
            most: fold.high.min(seen),
            safe: fold.low,
            last_safe: if is_exact { -1 } else { fold.high - unseen },
            is_soft: matches!(fold.outcome, Outcome::Costs { .. }),
        }
    }

    /// How many states there can be.
    pub fn states(self) -> f64 {
        let merged = (self.last_safe.min(self.most) - self.safe).max(0);
        (self.most - self.least + 1 - merged + 2 * i64::from(self.is_soft)).max(1) as f64
    }

    pub fn is_soft(self) -> bool {
        self.is_soft
    }
}

impl State for Sum {
    #[inline(always)]
    fn join(self, a: i64, b: i64) -> Option<i64> {
        let sum = a + b;
        if sum > self.most {
            return self.is_soft.then_some(self.most + 1);
        }
        if sum < self.least {
            return self.is_soft.then_some(0);
        }
        Some(if self.safe <= sum && sum <= self.last_safe { self.safe } else { sum })
    }
}
