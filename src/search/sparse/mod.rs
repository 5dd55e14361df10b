//! Bucket elimination on sparse tables, whose columns are variables and *states*.
//!
//! A clause on ten variables makes them a clique only if a separator has to hold all ten. It need
//! not: once some are eliminated, the rest of the problem depends on one bit, whether the clause is
//! satisfied yet. That bit is the clause's state, and a *slot* is a column that holds one. So the
//! graph that is decomposed is the [`incidence`] graph, whose vertices are variables and slots.
//!
//! To count the solutions of `x + y + z = 2` over 0 and 1, eliminate `x` and then `y`:
//!
//! ```text
//! sum so far   0  1         sum so far   1  2      0 is dropped: `z` cannot make it up
//! ways         1  1         ways         2  1      each has one value of `z`, so there are 3
//! ```
//!
//! Most combinations of states cannot be reached, so a table lists its rows. The [`planner`] turns
//! an elimination [`order`] into a [`program`] of steps, the [`kernel`] runs a step on batches of
//! rows, and [`prune`] drops the rows that cannot lead to an optimum.

mod incidence;
mod job;
mod kernel;
mod layout;
mod order;
mod planner;
mod program;
mod prune;
mod run;
mod states;
mod table;
mod trace;

use num_bigint::BigUint;

pub(crate) use order::{Plan, plan};
pub(crate) use prune::Prices;
pub(crate) use run::Best;
pub(crate) use trace::trace;

use super::{Context, Incumbent};
use crate::network::{Cost, FactorGraph};
use crate::stop::Stopped;
use job::Goal;
use prune::Pruning;
use run::Answer;

/// A plan with no more work than this is expected to end in its first round.
const CHEAP: f64 = 3e8;
/// Otherwise each table is first cut to this many rows, and each round allows some times more.
const FIRST_ROWS: usize = 256;
const GROWTH: usize = 8;
/// Once a round has taken this share of the plan's work, the next would save little, so it is exact.
const LAST_ROUND: f64 = 1.0 / 32.0;

/// What a run under a ceiling shows.
pub(crate) struct Optimum {
    /// The best solution that it found.
    pub best: Option<Best>,
    /// No solution costs less. It is the best one's cost, or past the ceiling, unless rows were cut.
    pub bound: Cost,
}

/// Offers ever better solutions, from tables cut to ever more rows (restricted decision diagrams:
/// Bergman, Cire, van Hoeve and Yunes, 2014). The round in which no table is cut is the proof.
pub(crate) fn minimise(
    graph: &FactorGraph,
    plan: &Plan,
    context: &Context,
    incumbent: &dyn Incumbent<u32>,
) -> Result<(), Stopped> {
    // Even a cheap plan gets a limit, since its estimate may be far too low.
    let expected = (4.0 * plan.rows) as usize + FIRST_ROWS * GROWTH;
    let mut rows = if plan.work <= CHEAP { expected } else { FIRST_ROWS };
    let (mut is_whole, mut may_fit) = (false, true);
    loop {
        let most = if is_whole { usize::MAX } else { rows };
        let pruning = Pruning { ceiling: incumbent.ceiling(), rows: most, prices: None };
        let Answer { best, cut, is_out_of_memory, work, .. } =
            run::run(graph, plan, Goal::Minimise, &pruning, context)?;
        if let Some(Best { ranks, cost }) = best {
            incumbent.offer(&ranks, cost)?;
        }
        let Some(bound) = cut else {
            incumbent.exhausted();
            return Ok(());
        };
        incumbent.raise_bound(bound);
        match (is_whole, is_out_of_memory) {
            (false, true) => return Ok(()),
            (false, false) => rows = rows.saturating_mul(GROWTH),
            (true, _) => may_fit = false,
        }
        is_whole = may_fit && (LAST_ROUND..1.0).contains(&(work as f64 / plan.work));
    }
}

/// One run, with as many rows as memory holds.
pub(crate) fn optimum(
    graph: &FactorGraph,
    plan: &Plan,
    ceiling: Cost,
    prices: Option<&Prices>,
    context: &Context,
) -> Result<Optimum, Stopped> {
    let pruning = Pruning { ceiling, rows: usize::MAX, prices };
    let Answer { best, cut, .. } = run::run(graph, plan, Goal::Minimise, &pruning, context)?;
    let bound = cut.or(best.as_ref().map(|best| best.cost)).unwrap_or(ceiling + 1);
    Ok(Optimum { best, bound })
}

/// The number of assignments that nothing forbids, unless the tables outgrow the memory.
pub(crate) fn count(
    graph: &FactorGraph,
    plan: &Plan,
    context: &Context,
) -> Result<Option<BigUint>, Stopped> {
    let pruning = Pruning { ceiling: 0, rows: usize::MAX, prices: None };
    let answer = run::run(graph, plan, Goal::Count, &pruning, context)?;
    Ok(answer.cut.is_none().then_some(answer.count))
}
