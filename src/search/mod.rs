//! The searches. They print nothing: solutions go to a callback, and figures to a [`Context`].
//!
//! Deciding, counting and minimising take the same [`walk`] over a tree decomposition, and differ
//! in what they record about a subtree. A search that returns `Ok` has finished its proof; one that
//! returns `Stopped` has proved nothing about what it left open.

mod annotation;
pub(crate) mod circuit;
mod context;
mod coroutine;
pub(crate) mod count;
mod cubes;
pub(crate) mod decide;
pub(crate) mod dense;
mod limbs;
pub(crate) mod minimise;
pub(crate) mod plain;
#[cfg(test)]
mod recorder;
mod records;
pub(crate) mod relaxation;
pub(crate) mod sparse;
mod turn;
mod walk;

pub(crate) use context::{ClusterCounters, Context, Counters, Tally};
pub(crate) use coroutine::{Coroutine, Progress, Resumable};
pub(crate) use limbs::chance;
pub(crate) use turn::{Facts, Turn};

use crate::stop::Stopped;

/// Takes a solution, with a value for each variable, and says whether the search may go on.
/// Threads may call it at once, so a solution may arrive after a better one.
pub(crate) type OnSolution<'a, Value> = &'a (dyn Fn(&[Value]) -> Result<(), Stopped> + Sync);

/// The best solution and the best bound of a problem, which all its searches share.
///
/// Values and costs are those of the network that the search was given. A cost is always minimised:
/// it is the sum of the tables, or the objective variable's value, negated if that is maximised.
pub(crate) trait Incumbent<Value>: Sync {
    /// The most that a solution may cost and still be wanted. It only falls.
    fn ceiling(&self) -> i64;
    /// The best solution, whichever search found it, if it has a value for every variable.
    fn best(&self) -> Option<Vec<Value>>;
    /// Takes a solution, and says whether the search may go on. The cost is checked (rule 15).
    fn offer(&self, values: &[Value], cost: i64) -> Result<(), Stopped>;
    /// Takes a cost that no solution is below.
    fn raise_bound(&self, cost: i64);
    /// Says that every solution worth offering has been offered.
    fn exhausted(&self);
}
