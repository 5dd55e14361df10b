//! Bucket elimination (Dechter, 1999) inside a loop over the cutset's assignments.
//!
//! To *eliminate* `x` from `f(x, y) + g(x, z)` is to replace both tables by one, `h(y, z)`, which holds
//! their least sum over `x`. Doing so for each variable in turn leaves the optimum. To count, take the
//! sum of the products instead.
//!
//! When a subtree's context has few assignments, its records are best held in an array and filled
//! bottom-up. [`plan`] looks for an order under which all of them do, and for a cutset if they would
//! not fit in memory. The `schedule` turns that into a forest of steps, each of which combines a few
//! tables and eliminates at most one variable. The `cutset_loop` runs a step again only when a cutset
//! variable below it has changed. Minimising and counting differ only in the kernel that fills a
//! table: `min_plus` or `sum_product`.

mod aligned;
mod blocks;
mod budget;
mod cutset_loop;
mod kernel;
mod min_plus;
mod originals;
mod plan;
mod rows;
mod schedule;
mod subtrees;
mod sum_product;
mod tables;
#[cfg(test)]
mod tests;

use std::sync::atomic::{AtomicI64, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock};

use num_bigint::BigUint;

pub(crate) use plan::{Goal, Plan, plan};

use super::{Context, Incumbent};
use crate::network::{Cost, CostNetwork, FORBIDDEN};
use crate::stop::Stopped;
use cutset_loop::CutsetLoop;
use min_plus::{Lane, MinPlus};
use sum_product::SumProduct;

/// Offers the incumbent better solutions until none is left, and then tells it so.
pub(crate) fn minimise(
    network: &CostNetwork,
    plan: &Plan,
    incumbent: &dyn Incumbent<u32>,
    context: &Context,
) -> Result<(), Stopped> {
    // The incumbent's ceiling stays where it is if it rejects a solution of a relaxation.
    let best = AtomicI64::new(FORBIDDEN);
    let upper_bound = &|| best.load(Relaxed).min(incumbent.ceiling().saturating_add(1));
    let on_bound = &|bound| incumbent.raise_bound(bound);
    minimise_with(
        CutsetLoop { network, plan, context, upper_bound, on_bound },
        &|values, cost| {
            if cost < best.fetch_min(cost, Relaxed) {
                incumbent.offer(&values, cost)
            } else {
                Ok(())
            }
        },
    )?;
    if upper_bound() < FORBIDDEN {
        incumbent.raise_bound(upper_bound());
    }
    incumbent.exhausted();
    Ok(())
}

/// An optimal assignment, if one costs less than `upper_bound`. The caller has made sure that
/// eliminating the variables in this order needs only small tables.
pub(crate) fn optimum_along(
    network: &CostNetwork,
    order: Vec<u32>,
    upper_bound: Cost,
    context: &Context,
) -> Result<Option<Vec<u32>>, Stopped> {
    let Some(plan) = &Plan::along(network, order, context.memory) else { return Ok(None) };
    let (best, upper_bound) = (OnceLock::new(), &|| upper_bound);
    let search = CutsetLoop { network, plan, context, upper_bound, on_bound: &|_| () };
    minimise_with(search, &|values, _| {
        best.get_or_init(|| values);
        Ok(())
    })?;
    Ok(best.into_inner())
}

/// Takes an assignment and its cost.
type OnOptimum<'a> = &'a (dyn Fn(Vec<u32>, Cost) -> Result<(), Stopped> + Sync);

/// Passes on the optimum under each assignment of the cutset, where that is below the upper bound.
fn minimise_with(search: CutsetLoop, on_optimum: OnOptimum) -> Result<(), Stopped> {
    fn run<T: Lane>(search: CutsetLoop, on_optimum: OnOptimum) -> Result<(), Stopped> {
        search.run::<MinPlus<T>>(&|tables, cost| on_optimum(tables.solution()?, cost))
    }
    debug_assert_eq!(search.plan.schedule.goal, Goal::Minimise);
    match search.plan.schedule.lane_bytes((search.upper_bound)()) {
        2 => run::<u16>(search, on_optimum),
        4 => run::<u32>(search, on_optimum),
        _ => run::<u64>(search, on_optimum),
    }
}

/// The number of assignments that no table forbids. `on_partial` takes the total so far.
pub(crate) fn count(
    network: &CostNetwork,
    plan: &Plan,
    context: &Context,
    on_partial: &(dyn Fn(&BigUint) + Sync),
) -> Result<BigUint, Stopped> {
    debug_assert_eq!(plan.schedule.goal, Goal::Count);
    let total = Mutex::new(BigUint::ZERO);
    let upper_bound = &|| FORBIDDEN;
    let search = CutsetLoop { network, plan, context, upper_bound, on_bound: &|_| () };
    search.run::<SumProduct>(&|tables, _| {
        let found = tables.count();
        let mut total = total.lock().unwrap();
        *total += found;
        on_partial(&total);
        Ok(())
    })?;
    Ok(total.into_inner().unwrap())
}
