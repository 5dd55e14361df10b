//! The state of an exclusive or: whether an odd number of terms were true.

use super::State;

#[derive(Clone, Copy)]
pub(in crate::search::sparse) struct Parity;

impl State for Parity {
    #[inline(always)]
    fn join(self, a: i64, b: i64) -> Option<i64> {
        Some(a ^ b)
    }
}
