//! How many solutions an unfinished count has shown to exist.
//!
//! Suppose that a cluster has summed 100 so far, and is now on an assignment with three children.
//! The first had 4 solutions, the second has shown 7 and is still open, and the third has not been
//! entered. If the third has a solution, that makes 100 + 4 × 7 × 1. If it has none, just 100. So
//! from time to time the count stops to *probe* such children for one solution each.

use super::number::Number;
use super::task::{Counter, Cutoff, Open};
use crate::search::walk::{Lookup, Task, Walk};

/// The work before the first probes, and the share of the work so far that each round may take.
pub(super) const FIRST_PROBES: u64 = 4_000_000;
const PROBE_SHARE: u64 = 16;

impl Counter<'_> {
    /// Probes, reports what has been counted, and sets the next time to do so.
    pub fn take_stock(&mut self) {
        let work = self.work();
        self.probe_until = Some(work + work / PROBE_SHARE);
        for depth in 1..self.open.len() {
            if self.open[depth].later_siblings.is_none() {
                self.open[depth].later_siblings = self.probe_later_siblings(depth);
            }
        }
        (self.probe_until, self.next_stocktaking) = (None, 2 * work);
        (self.on_partial)(self.found_so_far().into_big());
    }

    /// Solutions that the siblings after the open cluster at this depth have, unless probing gave up.
    fn probe_later_siblings(&mut self, depth: usize) -> Option<Number> {
        let (tree, level, open) = (&self.layout.tree, self.engine.level(), self.open.len());
        let siblings = self.later_siblings(depth);
        // It stands in for their parent, and collects their product.
        self.open.push(Open::new(self.open[depth - 1].cluster));
        let mut outcome: Result<bool, Cutoff> = Ok(true);
        for sibling in siblings.iter().map(|&sibling| sibling as usize) {
            outcome = self.tick().and_then(|()| match self.look_up(sibling) {
                Lookup::Solved => Ok(true),
                Lookup::Fails => Ok(false),
                Lookup::Unknown => Walk::new().run(tree, sibling, self),
            });
            if outcome != Ok(true) {
                break;
            }
        }
        while self.engine.level() > level {
            self.engine.pop_level();
        }
        let product = self.open.drain(open..).next()?.product;
        outcome.ok().map(|found| if found { product } else { Number::ZERO })
    }

    pub fn found_so_far(&self) -> Number {
        // What the open child has shown, times what its later siblings have.
        let mut below = Number::ZERO;
        for (depth, open) in self.open.iter().enumerate().rev() {
            if !below.is_zero() {
                below.multiply(&open.product);
            }
            below.add(&open.total);
            match &open.later_siblings {
                _ if below.is_zero() || depth == 0 || self.later_siblings(depth).is_empty() => {}
                Some(later) if !later.is_zero() => below.multiply(later),
                _ => below = Number::ZERO,
            }
        }
        below
    }
}
