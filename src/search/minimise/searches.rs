//! Runs one method on the components of a network, in visits between which it can be left.
//!
//! The searches of one network have a [`Common`], through which each takes up the others' solutions
//! and bounds. Copies of valued BTD also share their open nodes and their records.

use std::ops::Deref;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use fastrand::Rng;
use rustc_hash::FxHashSet;

use super::btd::Btd;
use super::messages::Messages;
use super::regions::Regions;
use super::shared::{Job, Shared};
use crate::network::CostNetwork;
use crate::search::{Context, Counters, Facts, Incumbent, Progress, Resumable};
use crate::stop::Stopped;
use crate::structure::Structure;

/// The range of the work of one visit to a component. It grows with the work done.
const SHORTEST_VISIT: u64 = 200_000;
const LONGEST_VISIT: u64 = 20_000_000;

/// Telling the incumbent of a solution takes about this many passes over the tables.
const PASSES_PER_EXCHANGE: u64 = 10;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Method {
    Dolls,
    Regions,
    Btd,
    Messages,
}

/// How many copies of a method fit. Each lays the tables out again, and those after the first share
/// half the memory.
pub(crate) fn affordable_copies(network: &CostNetwork, context: &Context) -> usize {
    const BYTES_PER_COST: usize = 24;
    const BYTES_PER_TABLE: usize = 400;
    if context.threads <= 1 {
        return 1;
    }
    let mut seen = FxHashSet::default();
    let distinct = network.tables.iter().filter(|table| seen.insert(table.costs.as_ptr()));
    let costs: usize = distinct.map(|table| table.costs.len()).sum();
    let copy = BYTES_PER_COST * costs + BYTES_PER_TABLE * network.tables.len();
    // However small the budget, a megabyte is allowed, so that a tiny network keeps its threads.
    context.threads.min(1 + (context.memory / 2).max(1 << 20) / copy.max(1))
}

#[derive(Default)]
pub(crate) struct Common {
    /// Made in the first turn of any search.
    shared: OnceLock<Result<Shared, Stopped>>,
    spent: AtomicU64,
    is_finished: AtomicBool,
}

/// Every problem that has the same `common` must have the same network and structure.
#[derive(Clone, Copy)]
pub(crate) struct Problem<'a> {
    pub network: &'a CostNetwork,
    pub structure: &'a Structure,
    pub common: &'a Common,
}

/// Minimises to the end, for a search that needs an optimum as one of its steps.
pub(crate) fn solve(
    network: &CostNetwork,
    structure: &Structure,
    incumbent: &impl Incumbent<u32>,
    context: &Context,
) -> Result<(), Stopped> {
    let problem = Problem { network, structure, common: &Common::default() };
    let [mut heuristic, mut dolls, mut btd] = [Method::Regions, Method::Dolls, Method::Btd]
        .map(|method| Worker::new(problem, method, 0, incumbent, context));
    let (mut budget, mut has_dolls) = (SHORTEST_VISIT, true);
    while !problem.common.is_finished.load(Relaxed) {
        heuristic.run(context, budget / 2)?;
        has_dolls &= dolls.facts().misfit < 0.75 && dolls.run(context, budget)? == Progress::Paused;
        if !has_dolls {
            btd.run(context, budget)?;
        }
        budget += budget / 8;
    }
    Ok(())
}

/// What one copy of a method keeps about one component.
enum State {
    Dolls,
    Regions(Box<Regions>),
    Btd(Box<Btd>),
    Messages(Box<Messages>),
}

impl State {
    fn new(method: Method, Job { component, known, .. }: &Job, rng: Rng) -> Self {
        match method {
            Method::Dolls => Self::Dolls,
            Method::Messages => Self::Messages(Box::new(Messages::new(component))),
            Method::Regions => Self::Regions(Box::new(Regions::new(component, rng))),
            Method::Btd => Self::Btd(Box::new(Btd::new(component, known.limit().max(1)))),
        }
    }

    /// Returns the work done, or `None` if it must wait for a solution or for an open node.
    fn visit(&mut self, job: &Job, context: &Context, budget: u64) -> Result<Option<u64>, Stopped> {
        let Job { component, known, proof, dolls } = job;
        match self {
            Self::Dolls => {
                let dolls = dolls.as_ref().map(|dolls| dolls.lock().unwrap());
                dolls.map(|mut it| it.run(component, known, context, budget)).transpose()
            }
            Self::Messages(it) => it.run(component, known, context, budget).map(Some),
            Self::Regions(it) => it.run(component, known, context, budget),
            Self::Btd(it) => it.dive(component, proof, known, context, budget),
        }
    }
}

/// One copy of one method. It visits the open components in turn.
pub(crate) struct Worker<'a, I> {
    problem: Problem<'a>,
    incumbent: I,
    method: Method,
    memory: usize,
    profile: bool,
    rng: Rng,
    /// The numbers of the jobs that it has yet to see closed, each with its state once visited.
    open: Option<Vec<(usize, Option<State>)>>,
    next: usize,
    /// Whether it last found nothing that it could do.
    is_waiting: bool,
}

impl<'a, I: Deref<Target: Incumbent<u32> + Sized>> Worker<'a, I> {
    /// Memory, seed and profiling are as `context` has them. Nothing is done before a turn.
    pub fn new(
        problem: Problem<'a>,
        method: Method,
        copy: usize,
        incumbent: I,
        context: &Context,
    ) -> Self {
        let Context { memory, profile, seed, .. } = *context;
        let rng = Rng::with_seed(seed ^ (method as u64 + 8 * copy as u64) << 32).fork();
        let (open, next, is_waiting) = (None, 0, false);
        Self { problem, incumbent, method, memory, profile, rng, open, next, is_waiting }
    }

    /// Visits components for about this much work. `Finished` means that it has none left.
    fn visit(
        &mut self,
        shared: &Shared,
        context: &Context,
        budget: u64,
    ) -> Result<Progress, Stopped> {
        let all = || (0..shared.jobs.len()).map(|job| (job, None)).collect();
        let (open, total) = (self.open.get_or_insert_with(all), &self.problem.common.spent);
        let (mut spent, mut waits) = (0, 0);
        while spent < budget && waits < open.len() {
            self.next %= open.len();
            let usual = (total.load(Relaxed) / 128 / open.len() as u64).min(budget - spent);
            let (job, state) = &mut open[self.next];
            let job = &shared.jobs[*job];
            let has_no_doll =
                || job.dolls.as_ref().is_none_or(|it| it.lock().unwrap().is_finished());
            let has_stalled = matches!(state, Some(State::Messages(it)) if it.is_finished);
            if job.known.is_closed()
                || has_stalled
                || (self.method == Method::Dolls && has_no_doll())
            {
                open.swap_remove(self.next);
                continue;
            }
            let state = state.get_or_insert_with(|| State::new(self.method, job, self.rng.fork()));
            let visit = usual.max(4 * job.component.pass()).clamp(SHORTEST_VISIT, LONGEST_VISIT);
            let work = state.visit(job, context, visit)?.map(|work| work.max(1));
            // A search that waits has not looked at the limits.
            context.flush(&mut Counters::default())?;
            waits = if work.is_some() { 0 } else { waits + 1 };
            spent += work.unwrap_or(0);
            total.fetch_add(work.unwrap_or(0), Relaxed);
            self.next += usize::from(!job.known.is_closed());
        }
        self.is_waiting = spent == 0 && !open.is_empty();
        Ok(if open.is_empty() { Progress::Finished } else { Progress::Paused })
    }

    fn run(&mut self, context: &Context, mut left: u64) -> Result<Progress, Stopped> {
        let Problem { network, structure, common } = self.problem;
        let context =
            &Context { memory: self.memory, profile: self.profile, threads: 1, ..*context };
        if network.sizes.contains(&0) {
            self.incumbent.exhausted();
            common.is_finished.store(true, Relaxed);
            return Ok(Progress::Finished);
        }
        let prepare = || Shared::new(network, structure, &*self.incumbent, context);
        let shared = common.shared.get_or_init(prepare).as_ref().map_err(|_| Stopped)?;
        let interval = (PASSES_PER_EXCHANGE * shared.pass).max(SHORTEST_VISIT);
        let mut progress = Ok(Progress::Paused);
        loop {
            // What was found is passed on even after a stop.
            if common.is_finished.load(Relaxed)
                || shared.exchange(&*self.incumbent)? == Progress::Finished
            {
                common.is_finished.store(true, Relaxed);
                return Ok(Progress::Finished);
            }
            if left == 0 || progress != Ok(Progress::Paused) {
                return progress;
            }
            let budget = left.min(common.spent.load(Relaxed) / 128).max(interval);
            progress = self.visit(shared, context, budget);
            left =
                if self.is_waiting { 0 } else { left.saturating_sub(budget).min(context.budget()) };
        }
    }
}

impl<I: Deref<Target: Incumbent<u32> + Sized> + Send> Resumable for Worker<'_, I> {
    fn advance(&mut self, context: &Context) -> Result<Progress, Stopped> {
        self.run(context, context.budget())
    }

    fn facts(&self) -> Facts {
        let Some(Ok(shared)) = self.problem.common.shared.get() else { return Facts::default() };
        match self.method {
            Method::Btd | Method::Messages => {
                Facts { gap_closed: shared.gap_closed(), ..Facts::default() }
            }
            Method::Dolls => Facts { misfit: 1.0 - shared.suits_dolls, ..Facts::default() },
            _ => Facts::default(),
        }
    }
}
