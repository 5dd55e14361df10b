//! Soft arc consistency: a lower bound made by moving costs without changing any solution's total.
//!
//! Costs move from tables onto values, and from a variable's values into the bound. If a table charges
//! `x = 0` at least 3 whatever `y` is, 3 moves from that row onto the value. If `x = 1` costs 2 already,
//! then every value of `x` costs at least 2, and 2 moves into the bound.
//!
//! The level kept is EDAC (de Givry, Zytnicki, Heras and Larrosa, 2005) on binary tables, and
//! generalised arc consistency on wider ones. Tables are never written: what has left one is held in a
//! *delta* for each value, so that a revision is a few vector operations for each row.
//!
//! Variables belong to clusters, and the bound is kept for each cluster (de Givry, Schiex and
//! Verfaillie, 2006). Costs cross a separator only upwards. So the bound of a subtree never falls,
//! and a value pruned with an ancestor's limit would also be pruned with the limit that the subtree
//! is later given, which is what makes its records hold in any other branch.

mod build;
mod edac;
mod lanes;
mod queue;
mod state;
mod values;
mod wide;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::ops::Range;

pub(crate) use build::{LaneType, build};

use super::Cost;
use crate::stop::Stop;

/// Keeps the values `low..=high` of a variable, or else removes them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Restriction {
    pub var: u32,
    pub low: u32,
    pub high: u32,
    pub keep: bool,
}

impl Restriction {
    pub fn opposite(self) -> Self {
        Self { keep: !self.keep, ..self }
    }
}

/// A cost network under search, whatever the type of its lanes.
pub(crate) trait SoftNetwork: Send {
    fn open_level(&mut self);
    fn close_level(&mut self);
    /// Returns whether a value is left. Nothing follows from it until `propagate`.
    fn restrict(&mut self, restriction: Restriction) -> bool;
    /// Returns whether the bound is still below `limit`, having pruned the values that would take it
    /// there; those of `focus` are all looked at. After `false` the level must be closed. After a
    /// stop the bound is still true, but an assignment's cost may be above it.
    fn propagate(&mut self, limit: Cost, focus: Range<usize>, stop: &Stop) -> bool;
    fn bound(&self) -> Cost;
    /// The share of the bound that these clusters hold.
    fn bound_of(&self, clusters: Range<usize>) -> Cost;
    /// What an assigned variable has received from its tables with the variables of a subtree.
    fn received(&self, var: usize, subtree: Range<usize>) -> Cost;
    /// How many values each variable has left.
    fn sizes(&self) -> &[u32];
    /// The least and the greatest value left.
    fn span(&self, var: usize) -> (u32, u32);
    /// A value of no cost, which is the value of an assigned variable.
    fn cheapest(&self, var: usize) -> u32;
    /// The two ends of the table that last raised a cost.
    fn culprits(&self) -> [u32; 2];
    /// The work done since this was last called.
    fn take_work(&mut self) -> u64;
}
