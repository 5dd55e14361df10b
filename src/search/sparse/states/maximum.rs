//! The state of a maximum, a minimum or a clause: the largest term so far.

use super::State;
use crate::network::{Fold, Outcome};

#[derive(Clone, Copy)]
pub(in crate::search::sparse) struct Maximum {
    /// A larger term violates the constraint.
    most: i64,
}

impl Maximum {
    pub fn new(fold: &Fold) -> Self {
        Self { most: if let Outcome::Costs { .. } = fold.outcome { fold.span } else { fold.high } }
    }
}

impl State for Maximum {
    #[inline(always)]
    fn join(self, a: i64, b: i64) -> Option<i64> {
        Some(a.max(b)).filter(|&largest| largest <= self.most)
    }
}
