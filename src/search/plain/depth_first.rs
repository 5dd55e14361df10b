//! Depth-first search with two branches to a node, which learns nothing, on any number of threads.
//!
//! Each thread has a worker with an engine. One that runs out of work goes idle. A busy one that
//! sees this gives it the open branch nearest the root: at `x = 1, y = 2`, the branch `x != 1`.

use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use fastrand::Rng;
use rayon::Scope;
use rustc_hash::FxHashSet;

use super::orders::{Order, Orders};
use super::pace::Pace;
use super::selector::{Cursor, Selector};
use super::{Problem, pass_work};
use crate::model::Var;
use crate::network::Network;
use crate::network::engine::{Atom, Engine, NoFixpoint};
use crate::search::{Context, Counters, Facts, Incumbent};
use crate::stop::Stopped;

/// The work between two looks at the limits, within one propagation.
pub(super) const SLICE: u64 = 200_000;
/// A first dive that gets this deep without a failure may well end in a solution.
const LONG_DIVE: usize = 32;
/// The work that a worker does before it gives a branch away, so that tiny ones do not go to and fro.
const WORK_BEFORE_SHARING: u64 = 20_000;

pub(super) fn search(
    problem: &Problem,
    context: &Context,
    incumbent: &dyn Incumbent<i64>,
) -> Result<(), Stopped> {
    let (network, orders) = (problem.network, &Orders::new(problem.network, problem.settings));
    let order = match problem.settings.all {
        true => &orders.listing,
        false => orders.annotated.as_ref().unwrap_or(&orders.decisions_first),
    };
    let pool = Pool {
        network,
        orders,
        order,
        context,
        incumbent,
        idle: Mutex::default(),
        vacancies: (context.threads - 1).into(),
        is_done: false.into(),
        was_stopped: false.into(),
        listed: Mutex::default(),
    };
    match context.threads {
        1 => pool.work(Vec::new(), None),
        _ => rayon::in_place_scope(|scope| pool.work(Vec::new(), Some(scope))),
    }
    if pool.was_stopped.into_inner() {
        return Err(Stopped);
    }
    incumbent.exhausted();
    Ok(())
}

struct Pool<'a> {
    network: &'a Network,
    orders: &'a Orders,
    order: &'a Order,
    context: &'a Context<'a>,
    incumbent: &'a dyn Incumbent<i64>,
    idle: Mutex<Vec<Worker>>,
    /// How many threads have no work.
    vacancies: AtomicUsize,
    /// Whether the workers are to leave off.
    is_done: AtomicBool,
    was_stopped: AtomicBool,
    /// The outputs listed so far, kept only for an order that may repeat them.
    listed: Mutex<FxHashSet<Box<[i64]>>>,
}

struct Worker {
    engine: Engine,
    selector: Selector,
    rng: Rng,
    counters: Counters,
    values: Vec<i64>,
}

#[derive(Clone, Copy)]
struct Step {
    atom: Atom,
    /// Where the choice of variables stood.
    cursor: Cursor,
    /// Whether it has a level of its own, and whether its opposite is still this worker's to try.
    has_level: bool,
    is_open: bool,
    /// The part of its variable's values that the atom kept.
    share: f32,
}

impl Step {
    fn take(atom: Atom, cursor: Cursor, is_open: bool, engine: &mut Engine) -> Self {
        if is_open {
            engine.push_level();
        }
        let before = engine.size(atom.var);
        engine.enforce(atom).expect("a branch has a value");
        let share = engine.size(atom.var) as f32 / before as f32;
        Self { atom, cursor, has_level: is_open, is_open, share }
    }
}

/// The share of the tree that lies to the left of a path, were all of a variable's values alike.
fn share_done(path: &[Step]) -> f64 {
    let (mut share, mut done) = (1.0, 0.0);
    for step in path {
        let kept = share * f64::from(step.share);
        done += if step.is_open { 0.0 } else { share - kept };
        share = kept;
    }
    done
}

impl Pool<'_> {
    /// Searches below these atoms.
    fn work<'s>(&'s self, start: Vec<Atom>, scope: Option<&Scope<'s>>) {
        let idle = self.idle.lock().unwrap().pop();
        let Some(mut worker) = idle.or_else(|| self.new_worker()) else { return };
        let outcome = self.explore(&mut worker, start, scope);
        // A limit that is reached only now takes nothing from a finished proof.
        self.context.flush(&mut worker.counters).ok();
        if outcome.is_err() {
            self.was_stopped.store(true, Relaxed);
            self.is_done.store(true, Relaxed);
        }
        worker.engine.backtrack_to(0);
        worker.selector.note_backtrack(0);
        self.idle.lock().unwrap().push(worker);
        self.vacancies.fetch_add(1, Relaxed);
    }

    /// `None` if posting the constraints shows that there is no solution.
    fn new_worker(&self) -> Option<Worker> {
        let (engine, variables) = (Engine::new(self.network).ok()?, self.network.domains.len());
        Some(Worker {
            selector: Selector::new(self.orders, &engine, variables),
            engine,
            rng: Rng::with_seed(self.context.seed),
            counters: Counters { work: pass_work(self.network), ..Counters::default() },
            values: vec![0; variables],
        })
    }

    /// Says whether a solution that is wanted may be left.
    #[inline]
    fn propagate(&self, Worker { engine, counters, .. }: &mut Worker) -> Result<bool, Stopped> {
        if let Some(objective) = self.network.objective
            && engine.enforce(objective.cost_at_most(self.incumbent.ceiling())).is_err()
        {
            return Ok(false);
        }
        loop {
            let outcome = engine.propagate(self.context.stop, SLICE);
            let effort = engine.take_effort();
            counters.work += effort.work + 50;
            counters.propagations += effort.propagations;
            match outcome {
                Err(NoFixpoint::Interrupted) => self.context.flush(counters)?,
                _ => return self.context.tick(counters).map(|()| outcome.is_ok()),
            }
        }
    }

    fn explore<'s>(
        &'s self,
        worker: &mut Worker,
        start: Vec<Atom>,
        scope: Option<&Scope<'s>>,
    ) -> Result<(), Stopped> {
        if !self.propagate(worker)? {
            self.is_done.store(true, Relaxed);
            return Ok(());
        }
        worker.engine.push_level();
        if start.iter().any(|&atom| worker.engine.enforce(atom).is_err()) {
            return Ok(());
        }
        let (mut cursor, mut first_open, mut unshared) = (Cursor::default(), 0, 0);
        let closed = |atom| Step { atom, cursor, has_level: false, is_open: false, share: 1.0 };
        let mut path: Vec<_> = start.into_iter().map(closed).collect();
        let (mut pace, mut leaves) = (Pace::default(), 0u64);
        while !self.is_done.load(Relaxed) {
            if !self.propagate(worker)? {
                worker.counters.failures += 1;
                let culprits = worker.engine.culprits().iter().copied();
                worker.selector.note_conflict(culprits.chain(path.last().map(|it| it.atom.var)));
            } else if let Some(atom) = self.decide(worker, &mut cursor) {
                unshared += 500;
                if let Some(scope) = scope.filter(|_| unshared > WORK_BEFORE_SHARING) {
                    first_open += path[first_open..].iter().take_while(|it| !it.is_open).count();
                    unshared *= u64::from(!self.share(&mut path, first_open, scope));
                }
                path.push(Step::take(atom, cursor, true, &mut worker.engine));
                worker.counters.nodes += 1;
                if leaves == 0 && path.len() == LONG_DIVE && scope.is_none() {
                    self.context.report(|facts| facts.is_diving = true);
                }
                worker.counters.peak_depth = worker.counters.peak_depth.max(path.len() as u64);
                continue;
            } else {
                self.deliver(worker)?;
                // One way to extend the output variables is enough.
                let witnesses =
                    path.iter_mut().rev().take_while(|it| self.order.is_witness(it.cursor));
                witnesses.for_each(|step| step.is_open = false);
            }
            let step = loop {
                let Some(step) = path.pop() else { return Ok(()) };
                if step.has_level {
                    worker.engine.pop_level();
                }
                if step.is_open {
                    break step;
                }
            };
            worker.selector.note_backtrack(worker.engine.level());
            (cursor, first_open) = (step.cursor, first_open.min(path.len()));
            path.push(Step::take(!step.atom, cursor, false, &mut worker.engine));
            leaves += 1;
            if leaves % 64 == 1 && scope.is_none() {
                let work_left = pace.remaining(leaves, share_done(&path), 1.0);
                self.context.report(|facts| *facts = Facts { work_left, ..Facts::default() });
            }
            worker.counters.nodes += 1;
        }
        Ok(())
    }

    #[inline]
    fn decide(&self, worker: &mut Worker, cursor: &mut Cursor) -> Option<Atom> {
        let Worker { engine, selector, rng, .. } = worker;
        selector.decide((self.orders, self.order), cursor, &[], engine, rng)
    }

    /// Gives the opposite of the step at `at`, the first open one, to an idle thread if there is one.
    fn share<'s>(&'s self, path: &mut [Step], at: usize, scope: &Scope<'s>) -> bool {
        let is_shared = path.get(at).is_some_and(|step| !self.order.is_witness(step.cursor))
            && self.vacancies.load(Relaxed) > 0
            && self.vacancies.fetch_update(Relaxed, Relaxed, |it| it.checked_sub(1)).is_ok();
        if is_shared {
            path[at].is_open = false;
            let start = path[..at].iter().map(|step| step.atom).chain([!path[at].atom]).collect();
            scope.spawn(move |scope| self.work(start, Some(scope)));
        }
        is_shared
    }

    fn deliver(&self, Worker { engine, values, counters, .. }: &mut Worker) -> Result<(), Stopped> {
        values.iter_mut().enumerate().for_each(|(at, value)| *value = engine.min(Var::new(at)));
        let (network, is_listing) = (self.network, self.order.witnesses.is_some());
        counters.work += pass_work(network) / if is_listing { 50 } else { 10 };
        let shown = || values.iter().zip(&network.output).filter(|it| *it.1).map(|it| *it.0);
        if is_listing
            && self.orders.repeats
            && !self.listed.lock().unwrap().insert(shown().collect())
        {
            return Ok(());
        }
        let cost = network.objective.map(|it| it.cost(values[it.var.index()]));
        self.incumbent.offer(values, cost.unwrap_or(0))?;
        self.is_done.fetch_or(cost.is_none() && !is_listing, Relaxed);
        Ok(())
    }
}
