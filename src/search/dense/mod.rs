//! Bucket elimination (Dechter, 1999) inside a loop over the cutset's assignments.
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
mod isa;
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

use std::sync::Mutex;
use std::sync::atomic::{AtomicI64, Ordering};

use num_bigint::BigUint;

pub(crate) use plan::{Goal, Plan, plan};

use super::{Context, OnBound, OnSolution};
use crate::network::{Cost, CostNetwork, FORBIDDEN};
use crate::stop::Stopped;
use cutset_loop::CutsetLoop;
use min_plus::{Lane, MinPlus};
use sum_product::SumProduct;

/// Reports improving solutions that cost less than `upper_bound`; the last is optimal.
pub(crate) fn minimise(
    network: &CostNetwork,
    plan: &Plan,
    upper_bound: Cost,
    context: &Context,
    on_solution: OnSolution<u32>,
    on_bound: OnBound,
) -> Result<(), Stopped> {
    debug_assert_eq!(plan.schedule.goal, Goal::Minimise);
    let run = match plan.schedule.lane_bytes(upper_bound) {
        2 => minimise_in::<u16>,
        4 => minimise_in::<u32>,
        _ => minimise_in::<u64>,
    };
    run(network, plan, upper_bound.min(FORBIDDEN), context, on_solution, on_bound)
}

fn minimise_in<T: Lane>(
    network: &CostNetwork,
    plan: &Plan,
    upper_bound: Cost,
    context: &Context,
    on_solution: OnSolution<u32>,
    on_bound: OnBound,
) -> Result<(), Stopped> {
    let best = AtomicI64::new(upper_bound);
    let search = CutsetLoop { network, plan, context, upper_bound: &best, on_bound };
    search.run::<MinPlus<T>>(&|tables, cost| {
        let solution = tables.solution()?;
        debug_assert_eq!(network.cost(&solution), cost);
        if cost < best.fetch_min(cost, Ordering::Relaxed) { on_solution(&solution) } else { Ok(()) }
    })?;
    let best = best.into_inner();
    if best < FORBIDDEN {
        on_bound(best);
    }
    Ok(())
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
    let upper_bound = &AtomicI64::new(FORBIDDEN);
    let search = CutsetLoop { network, plan, context, upper_bound, on_bound: &|_| () };
    search.run::<SumProduct>(&|tables, _| {
        let part = tables.count();
        let mut total = total.lock().unwrap();
        *total += part;
        on_partial(&total);
        Ok(())
    })?;
    Ok(total.into_inner().unwrap())
}
