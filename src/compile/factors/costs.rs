//! A factor graph with the way back from it, and how one is asked for.

use rustc_hash::FxHashSet;

use super::hidden::Hidden;
use crate::network::{Cost, FactorGraph, Fold};

/// A factor graph whose values are ranks in the compiled network's domains.
#[derive(Clone, Debug, Default)]
pub(crate) struct Costs {
    pub graph: FactorGraph,
    /// The part's cost is the graph's plus this.
    pub offset: i128,
    /// No assignment that the graph allows costs more.
    pub worst: Cost,
    /// What the tables take.
    pub bytes: usize,
    /// How many entries of tables and of terms were worked out.
    pub entries: u64,
    /// The model constraints that the graph leaves out, by request or because they did not fit.
    pub omitted: Vec<u32>,
    /// Those among them that are folds on the graph's variables, and whether that is all of them.
    pub relaxed: Vec<Fold>,
    pub has_only_folds_relaxed: bool,
    /// The variables that were quantified away, for a count.
    pub hidden: Hidden,
}

/// How a factor graph is to be written.
#[derive(Clone, Copy)]
pub(crate) struct Tabulation<'a> {
    /// Whether it may have more than tables.
    pub has_states: bool,
    /// Whether its solutions are to be counted, so that hidden variables must go.
    pub is_counted: bool,
    /// The model constraints to leave out.
    pub dropped: &'a FxHashSet<u32>,
    pub max_bytes: usize,
}
