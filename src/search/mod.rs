//! The searches. They print nothing: solutions go to a callback, and figures to a [`Context`].
//!
//! Deciding, counting and minimising take the same [`walk`] over a tree decomposition, and differ
//! in what they record about a subtree. A search that returns `Ok` has finished its proof; one that
//! returns `Stopped` has proved nothing about what it left open.

mod annotation;
mod context;
pub(crate) mod count;
pub(crate) mod decide;
pub(crate) mod dense;
pub(crate) mod minimise;
pub(crate) mod plain;
mod walk;

pub(crate) use context::{ClusterCounters, Context, Counters, Tally};

use crate::stop::Stopped;

/// Takes a solution, with a value for each variable, and says whether the search may go on.
/// Threads may call it at once, so a solution may arrive after a better one.
pub(crate) type OnSolution<'a, Value> = &'a (dyn Fn(&[Value]) -> Result<(), Stopped> + Sync);

/// Takes a value that no solution of the network is better than.
pub(crate) type OnBound<'a> = &'a (dyn Fn(i64) + Sync);
