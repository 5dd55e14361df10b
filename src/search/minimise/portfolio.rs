//! Shares each thread's work among the parts, and joins the parts' results.

use std::sync::Mutex;

use fastrand::Rng;
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::greedy::greedy;
use super::incumbent::Incumbent;
use super::part::Part;
use super::value_order::ValueOrders;
use super::worker::{Job, Worker};
use crate::network::{Cost, CostNetwork, FORBIDDEN};
use crate::search::{Context, Counters, OnBound, OnSolution};
use crate::stop::Stopped;
use crate::structure::Structure;

/// Delivers improving solutions below `upper_bound`, and improving lower bounds. `Ok` means that the
/// last solution is optimal, or that there is none below `upper_bound`.
pub(crate) fn solve(
    network: &CostNetwork,
    structure: &Structure,
    upper_bound: Cost,
    context: &Context,
    on_solution: OnSolution<u32>,
    on_bound: OnBound,
) -> Result<(), Stopped> {
    let mut limit = upper_bound.min(FORBIDDEN);
    if network.sizes.contains(&0) {
        return Ok(());
    }
    let first = greedy(network, context)?;
    let cost = network.cost(&first);
    if cost < limit {
        limit = cost;
        on_solution(&first)?;
    }
    if limit <= 0 {
        return Ok(());
    }
    let (orders, network) = &ValueOrders::find(network, context)?;
    let parts = Part::split(network, structure, context.stop)?;
    let work = 10 * parts.iter().map(Part::pass).sum::<u64>();
    context.flush(&mut Counters { work, ..Counters::default() })?;
    let variables = network.sizes.len();
    let job = |part: Part| {
        let memory = context.memory / 2 / variables * part.variables();
        Job::new(part, limit, memory)
    };
    let portfolio = Portfolio {
        jobs: parts.into_iter().map(job).collect(),
        variables,
        orders,
        told: Mutex::new(Told { limit, bound: 0, stopped: false }),
        context,
        on_solution,
        on_bound,
    };
    let outcome = match affordable_threads(network, context) {
        0 | 1 => portfolio.work(0),
        threads => (0..threads).into_par_iter().with_max_len(1).try_for_each(|t| portfolio.work(t)),
    };
    // What was found since the last report is delivered even after a stop.
    if portfolio.report()? { Ok(()) } else { outcome.and(Err(Stopped)) }
}

/// Each thread lays the tables out again, and the copies after the first share half the memory.
fn affordable_threads(network: &CostNetwork, context: &Context) -> usize {
    const BYTES_PER_COST: usize = 24;
    const BYTES_PER_TABLE: usize = 400;
    let mut seen = FxHashSet::default();
    let distinct = network.tables.iter().filter(|table| seen.insert(table.costs.as_ptr()));
    let costs: usize = distinct.map(|table| table.costs.len()).sum();
    let copy = BYTES_PER_COST * costs + BYTES_PER_TABLE * network.tables.len();
    // A megabyte is not worth a thread.
    context.threads.min(1 + (context.memory / 2).max(1 << 20) / copy.max(1))
}

/// What the caller has been told, and whether it asked for no more.
struct Told {
    limit: Cost,
    bound: Cost,
    stopped: bool,
}

struct Portfolio<'a> {
    jobs: Vec<Job>,
    variables: usize,
    orders: &'a ValueOrders,
    told: Mutex<Told>,
    context: &'a Context<'a>,
    on_solution: OnSolution<'a, u32>,
    on_bound: OnBound<'a>,
}

impl Portfolio<'_> {
    /// One thread's loop, until everything is proved.
    fn work(&self, thread: usize) -> Result<(), Stopped> {
        let mut rng = Rng::with_seed(self.context.seed ^ (thread as u64) << 48);
        let mut workers: Vec<Worker> =
            self.jobs.iter().map(|job| Worker::new(job, rng.fork())).collect();
        workers.rotate_left(self.jobs.len() * thread / self.context.threads.max(1));
        // A report takes time in proportion to the whole network.
        let interval = 10 * self.jobs.iter().map(|job| job.part.pass()).sum::<u64>();
        let mut unreported = 0;
        let mut rounds = 0;
        while !workers.is_empty() {
            for worker in &mut workers {
                unreported += worker.take_turn(self.context)?;
                if unreported >= interval {
                    unreported = 0;
                    if self.report()? {
                        return Ok(());
                    }
                }
            }
            // The first solution does not wait.
            rounds += 1;
            if rounds <= 2 && self.report()? {
                return Ok(());
            }
            workers.retain(|worker| !worker.job.incumbent.is_closed());
        }
        Ok(())
    }

    /// Tells the caller what is new, and returns whether the search is over.
    fn report(&self) -> Result<bool, Stopped> {
        let mut told = self.told.lock().unwrap();
        if told.stopped {
            return Err(Stopped);
        }
        let total = |cost: fn(&Incumbent) -> Cost| {
            self.jobs.iter().fold(0, |sum, job| (sum + cost(&job.incumbent)).min(FORBIDDEN))
        };
        // A part that is closed with no solution below its limit has none that is of use.
        let bound = total(|part| {
            if part.is_closed() && part.cost() > part.limit() { FORBIDDEN } else { part.bound() }
        });
        if total(Incumbent::cost) < told.limit {
            let mut values = vec![0; self.variables];
            told.limit = 0;
            for job in &self.jobs {
                let best = job.incumbent.best().expect("its cost is finite");
                told.limit += best.cost;
                job.part
                    .originals
                    .iter()
                    .zip(best.values)
                    .for_each(|(&var, v)| values[var as usize] = self.orders.original(var, v));
            }
            (self.on_solution)(&values).inspect_err(|_| told.stopped = true)?;
        }
        let bound = bound.min(told.limit);
        if bound > told.bound && bound < FORBIDDEN {
            told.bound = bound;
            (self.on_bound)(bound);
        }
        Ok(bound == told.limit)
    }
}
