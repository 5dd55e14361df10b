//! Search that makes no use of the graph's shape: propagation and branching, as in any solver.
//!
//! Several *tactics* take turns on one engine. One follows the model's annotation and keeps its
//! place in the tree between turns. Others branch by conflict weight, restart, and try the best
//! solution's values first. One searches neighbourhoods of the best solution. They share the bound,
//! the weights, and the nogoods that each leaves behind, and the first tree to run out is the proof.
//!
//! With several threads each has an engine, and all work on the same tactic by splitting its tree.

mod crew;
mod findings;
mod neighbourhood;
mod path;
mod plan;
mod ranking;
mod reformulate;
mod restart;
mod round;
mod tactic;
#[cfg(test)]
mod tests;
mod value;
mod variable;
mod worker;

use std::borrow::Cow;

use rayon::prelude::*;

use super::{Context, OnBound, OnSolution};
use crate::model::Restart;
use crate::network::Network;
use crate::stop::Stopped;
use findings::Findings;
use neighbourhood::Incidence;
use plan::Plan;
use round::{Shared, Spent};
use tactic::{Kind, Standing, Tactic};
use worker::Worker;

/// The least work in a tactic's turn. Turns lengthen as the search goes on.
const SHORTEST_TURN: u64 = if cfg!(test) { 3_000 } else { 5_000_000 };

/// The restarts of the free tactics.
const RESTART: Restart = Restart::Luby(if cfg!(test) { 2 } else { 100 });

/// What to make of the model's search annotation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Annotation {
    /// Follow it exactly.
    Fixed,
    /// Follow it for part of the time, and take hints from it for the rest.
    Guided,
    Free,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Settings {
    pub annotation: Annotation,
    /// Whether to list every solution. It means nothing if there is an objective.
    pub all: bool,
}

/// A tactic's turn, which a stop may cut in two.
#[derive(Clone, Copy)]
struct Turn {
    tactic: usize,
    /// For each worker, and not counting the return to where the tactic had been.
    work_left: u64,
    work_done: u64,
    solutions_before: u64,
}

pub(crate) struct Search<'a> {
    network: Cow<'a, Network>,
    /// How many of the variables are the caller's.
    delivered: usize,
    plan: Plan,
    findings: Findings,
    workers: Vec<Worker>,
    tactics: Vec<Tactic>,
    turn: Option<Turn>,
    /// Whether every solution is to be listed once the tactics have found one.
    then_list: bool,
    incidence: Option<Incidence>,
    /// No solution costs less.
    floor: i64,
    /// The work of all the turns so far.
    work: u64,
}

impl<'a> Search<'a> {
    pub fn new(network: &'a Network, mut settings: Settings) -> Self {
        settings.all &= network.objective.is_none();
        let (fixed, delivered) = (settings.annotation == Annotation::Fixed, network.domains.len());
        let (network, orderings) = if fixed {
            (Cow::Borrowed(network), Vec::new())
        } else {
            let (network, orderings) = reformulate::reformulate(network, settings.all);
            (Cow::Owned(network), orderings)
        };
        let plan = Plan::new(&network, orderings, settings);
        let mut tactics = Vec::new();
        if fixed && settings.all {
            tactics.push(Tactic::new(Kind::Listing, Restart::Never));
        } else if fixed || plan.annotated.is_some() {
            let restart = network.strategy.restart.unwrap_or(Restart::Never);
            tactics.push(Tactic::new(Kind::Annotated, restart));
        }
        if !fixed {
            tactics.extend([Kind::Weighted, Kind::Decisions].map(|it| Tactic::new(it, RESTART)));
        }
        if plan.orderings_first.is_some() {
            tactics.push(Tactic::new(Kind::Orderings, RESTART));
        }
        if !fixed && network.objective.is_some() && !plan.decisions.is_empty() {
            tactics.push(Tactic::new(Kind::Neighbourhoods, Restart::Never));
        }
        Self {
            network,
            delivered,
            plan,
            findings: Findings::new(),
            workers: Vec::new(),
            tactics,
            turn: None,
            then_list: settings.all && !fixed,
            incidence: None,
            floor: i64::MIN,
            work: 0,
        }
    }

    /// From now on, looks only for solutions whose objective is better than this.
    pub fn tighten(&mut self, best_objective: i64) {
        if let Some(objective) = self.network.objective {
            self.findings.beat(objective.cost(best_objective));
        }
    }

    /// Searches, or goes on searching after a stop. A solution has a value for every variable.
    ///
    /// `Ok` is a proof: that no solution beats the last one, if there is an objective; that every
    /// assignment of the output variables that has a solution was delivered once, if all were asked
    /// for; and otherwise that there is no solution unless one was delivered.
    pub fn run(
        &mut self,
        context: &Context,
        on_solution: OnSolution<i64>,
        on_bound: OnBound,
    ) -> Result<(), Stopped> {
        self.hire(context);
        let outcome = self.take_turns(context, on_solution, on_bound);
        for worker in &mut self.workers {
            // A limit that is reached only now takes nothing from a finished proof.
            context.flush(&mut worker.counters).ok();
        }
        outcome
    }

    /// Makes a worker for each thread.
    fn hire(&mut self, context: &Context) {
        let hire = |at: usize| {
            let seed = context.seed ^ (at as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15);
            Worker::new(&self.network, &self.plan, seed).ok()
        };
        let wanted = self.workers.len()..context.threads.max(1);
        let hired: Option<Vec<_>> = match wanted.len() {
            0 | 1 => wanted.map(hire).collect(),
            _ => wanted.into_par_iter().map(hire).collect(),
        };
        match hired {
            Some(hired) => self.workers.extend(hired),
            None => self.findings.set_settled(true),
        }
    }

    fn take_turns(
        &mut self,
        context: &Context,
        on_solution: OnSolution<i64>,
        on_bound: OnBound,
    ) -> Result<(), Stopped> {
        loop {
            if self.findings.is_settled() {
                if !std::mem::take(&mut self.then_list) || self.findings.solutions() == 0 {
                    return Ok(());
                }
                self.begin_listing();
            }
            let mut turn = self.turn.unwrap_or_else(|| self.next_turn());
            self.turn = Some(turn);
            let spent = self.round(turn, context, on_solution)?;
            self.report_floor(on_bound);
            let workers = self.workers.len() as u64;
            turn.work_done += spent.work / workers;
            turn.work_left =
                turn.work_left.saturating_sub((spent.work - spent.replay) / workers + 1);
            self.turn = (turn.work_left > 0).then_some(turn);
            if self.turn.is_none() {
                self.end_turn(turn);
            }
        }
    }

    fn end_turn(&mut self, turn: Turn) {
        let (kind, ceiling) = (self.tactics[turn.tactic].kind, self.findings.ceiling());
        let (work, floor) = (turn.work_done, self.floor);
        log::trace!("{kind:?} did {work} of work; costs left: {floor}..={ceiling}");
        self.work += work;
        let solutions = self.findings.solutions();
        let paces = self.tactics.iter().filter(|it| it.is_free()).map(Tactic::pace);
        let fastest = paces.fold(0.0, f64::max);
        let standing = Standing { work: self.work, fastest, solved: solutions > 0 };
        self.tactics[turn.tactic].note_turn(work, solutions > turn.solutions_before, standing);
    }

    fn begin_listing(&mut self) {
        self.tactics = vec![Tactic::new(Kind::Listing, Restart::Never)];
        self.turn = None;
        self.findings.set_settled(false);
        for worker in &mut self.workers {
            worker.unwind();
            worker.engine.take_nogoods();
            worker.inbox.clear();
        }
    }

    fn next_turn(&mut self) -> Turn {
        let solutions_before = self.findings.solutions();
        let is_ready = |it: &Tactic| it.kind != Kind::Neighbourhoods || solutions_before > 0;
        let ready = self.tactics.iter().enumerate().filter(|(_, it)| is_ready(it));
        let (tactic, next) =
            ready.min_by(|a, b| a.1.charged.total_cmp(&b.1.charged)).expect("a tactic");
        let now = next.charged;
        self.tactics.iter_mut().for_each(|it| it.charged = it.charged.max(now));
        // A first turn should be long enough to reach a leaf.
        let work_left = match self.tactics.len() {
            1 => u64::MAX,
            _ => SHORTEST_TURN.max(self.work / 24).max(300 * self.network.free as u64),
        };
        Turn { tactic, work_left, work_done: 0, solutions_before }
    }

    /// Runs the turn's tactic until it restarts or the turn is over.
    fn round(
        &mut self,
        turn: Turn,
        context: &Context,
        on_solution: OnSolution<i64>,
    ) -> Result<Spent, Stopped> {
        let Self { network, plan, findings, workers, .. } = self;
        let shared =
            Shared { network, plan, findings, context, on_solution, delivered: self.delivered };
        let tactic = &mut self.tactics[turn.tactic];
        if tactic.kind == Kind::Neighbourhoods {
            let incidence =
                self.incidence.get_or_insert_with(|| Incidence::new(network, &plan.decisions));
            let improve = |worker: &mut Worker| {
                neighbourhood::improve(worker, &shared, incidence, turn.work_left)
            };
            match &mut workers[..] {
                [worker] => improve(worker)?,
                workers => workers.par_iter_mut().try_for_each(improve)?,
            }
        } else {
            let warm = !network.strategy.warm_start.is_empty();
            let course = tactic.course(plan, findings, warm, turn.work_left);
            crew::search(workers, &mut tactic.paths, &shared, &course)?;
            if tactic.paths.is_empty() {
                findings.set_settled(true);
            }
        }
        let (mut total, mut most_failures, mut forgot) = (Spent::default(), 0, false);
        let mut nogoods = Vec::new();
        for worker in workers.iter_mut() {
            let spent = std::mem::take(&mut worker.spent);
            total.work += spent.work;
            total.replay += spent.replay;
            total.solutions += spent.solutions;
            most_failures = most_failures.max(spent.failures);
            forgot |= std::mem::take(&mut worker.forgot);
            nogoods.append(&mut worker.learned);
        }
        workers.iter_mut().for_each(|worker| worker.inbox.extend_from_slice(&nogoods));
        if tactic.note_round(total, most_failures, forgot) {
            tactic.restart(network.objective, (self.floor, findings.ceiling()));
            workers[0].counters.restarts += 1;
        }
        Ok(total)
    }

    fn report_floor(&mut self, on_bound: OnBound) {
        let Some(objective) = self.network.objective.filter(|_| !self.findings.is_settled()) else {
            return;
        };
        // The root has lost only solutions that do not beat the best one.
        let best = self.findings.ceiling().saturating_add(1);
        let floor = objective.least_cost(&self.workers[0].engine);
        if floor > self.findings.ceiling() {
            self.findings.set_settled(true);
        }
        if floor.min(best) > self.floor {
            self.floor = floor.min(best);
            on_bound(objective.cost(self.floor));
        }
    }
}
