//! One thread's depth-first search, with two branches to a node.
//!
//! All its state is in the [`Worker`], so a search that is stopped goes on from the same point.

mod decide;
mod deliver;

use std::sync::atomic::Ordering::{Acquire, Relaxed};

use fastrand::Rng;

use super::neighbourhood::Neighbourhoods;
use super::path::{self, Path, Reason, Step};
use super::plan::{Order, Plan};
use super::round::{Course, Outcome, Shared, Signals, Spent};
use super::variable::{Cursor, Selector};
use crate::model::Var;
use crate::network::Network;
use crate::network::engine::{Atom, Conflict, Engine, Halt, Mark};
use crate::search::{Context, Counters};
use crate::stop::Stopped;

/// The work between two looks at the limits, within one propagation.
const SLICE: u64 = 200_000;

/// When the nogoods hold more atoms than this, only the shortest are kept.
const NOGOOD_ATOMS: usize = if cfg!(test) { 30 } else { 40_000 };

pub(super) struct Worker {
    pub engine: Engine,
    pub selector: Selector,
    pub rng: Rng,
    pub counters: Counters,
    pub spent: Spent,
    /// The values to try first: a warm start, a solution, or where an earlier run had got to.
    pub hints: Vec<Option<i64>>,
    /// The number of the last shared solution that was taken as hints.
    hinted_by: u64,
    /// Nogoods found here, and nogoods yet to be added here.
    pub learned: Vec<Vec<Atom>>,
    pub inbox: Vec<Vec<Atom>>,
    /// Whether a nogood was dropped since this was last reset.
    pub forgot: bool,
    pub neighbourhoods: Option<Box<Neighbourhoods>>,
    path: Path,
    /// No step before this one is open.
    first_open: usize,
    /// The steps of a resumed path that are still to be taken, last first.
    replay: Path,
    cursor: Cursor,
    failed: bool,
    last_conflict: Option<Var>,
    /// A value that the last decision only went half way to.
    aim: Option<(Var, i64)>,
    values: Vec<i64>,
}

impl Worker {
    pub fn new(network: &Network, plan: &Plan, seed: u64) -> Result<Self, Conflict> {
        let (engine, variables) = (Engine::new(network)?, network.domains.len());
        let mut hints = vec![None; variables];
        for &(var, value) in network.strategy.warm_start.iter().rev() {
            hints[var.index()] = Some(value);
        }
        let size = variables + 3 * (network.constraints.len() + network.relations.len());
        Ok(Self {
            selector: Selector::new(plan, &engine, variables),
            engine,
            rng: Rng::with_seed(seed),
            counters: Counters { work: 100 * size as u64, ..Counters::default() },
            spent: Spent::default(),
            hints,
            hinted_by: 0,
            learned: Vec::new(),
            inbox: Vec::new(),
            forgot: false,
            neighbourhoods: None,
            path: Path::new(),
            first_open: 0,
            replay: Path::new(),
            cursor: Cursor::default(),
            failed: false,
            last_conflict: None,
            aim: None,
            values: vec![0; variables],
        })
    }

    /// Whether it is in the middle of a path.
    pub fn is_busy(&self) -> bool {
        self.engine.level() > 0
    }

    /// Propagates, and says whether a solution may be left.
    #[inline]
    pub fn propagate(&mut self, context: &Context) -> Result<bool, Stopped> {
        loop {
            let outcome = self.engine.propagate(context.stop, SLICE);
            let effort = self.engine.take_effort();
            self.spent.work += effort.work;
            self.counters.work += effort.work;
            self.counters.propagations += effort.propagations;
            match outcome {
                Err(Halt::Interrupted) => context.flush(&mut self.counters)?,
                _ => return Ok(outcome.is_ok()),
            }
        }
    }

    /// Brings the root up to date with the nogoods and the best solution. Solutions that tie with
    /// that one stay, for a neighbourhood search to move among. If it fails, the search is settled.
    pub fn prepare(&mut self, shared: &Shared) -> Result<bool, Stopped> {
        if self.hinted_by != shared.findings.solutions() {
            let best = shared.findings.best.lock().unwrap();
            self.hinted_by = shared.findings.solutions();
            self.hints.iter_mut().zip(&*best).for_each(|(hint, &value)| *hint = Some(value));
        }
        if self.engine.nogood_size() > NOGOOD_ATOMS {
            let (mut nogoods, mut atoms) = (self.engine.take_nogoods(), 0);
            nogoods.sort_by_key(Vec::len);
            self.inbox.extend(nogoods.into_iter().take_while(|nogood| {
                atoms += nogood.len();
                atoms <= NOGOOD_ATOMS / 3
            }));
            self.forgot = true;
        }
        let mut nogoods = std::mem::take(&mut self.inbox).into_iter();
        let consistent = !shared.findings.is_settled()
            && self.bound(shared, 1).is_ok()
            && nogoods.all(|mut nogood| {
                self.engine.charge(50 + 10 * nogood.len());
                self.engine.add_nogood(&mut nogood).is_ok()
            })
            && self.propagate(shared.context)?;
        if !consistent {
            shared.findings.set_settled(true);
        }
        Ok(consistent)
    }

    /// Keeps the solutions that cost up to `tolerance` above the ceiling.
    #[inline]
    pub fn bound(&mut self, shared: &Shared, tolerance: i64) -> Result<(), Conflict> {
        let Some(objective) = shared.network.objective else { return Ok(()) };
        let ceiling = shared.findings.ceiling().saturating_add(tolerance);
        self.engine.enforce(objective.cost_at_most(ceiling))
    }

    /// Takes on a path, below whatever levels are open.
    pub fn begin(&mut self, path: Path) {
        self.engine.push_level();
        self.replay = path;
        self.replay.reverse();
        self.path.clear();
        (self.first_open, self.cursor, self.failed, self.aim) = (0, Cursor::default(), false, None);
    }

    /// Goes back to the root.
    pub fn unwind(&mut self) {
        while self.is_busy() {
            self.selector.pop_level(&mut self.engine);
        }
    }

    /// Goes back to the root with the nogoods of the path, and returns the path.
    pub fn leave(&mut self, exhausted: bool, course: &Course) -> Path {
        if course.order.witnesses.is_some() {
            self.unwind();
            return std::mem::take(&mut self.path);
        }
        if self.hinted_by == 0 && !exhausted {
            for var in self.engine.changed_since(Mark::default()) {
                self.hints[var.index()] = self.engine.fixed(var).or(self.hints[var.index()]);
            }
        }
        self.unwind();
        self.forgot |= !path::record(&mut self.path, exhausted, &mut self.learned);
        std::mem::take(&mut self.path)
    }

    /// Gives up the largest part of what it has left, after [`Outcome::Asked`].
    pub fn give_away(&mut self) -> Path {
        path::split(&mut self.path, self.first_open)
    }

    fn can_share(&mut self, order: &Order) -> bool {
        let closed = self.path[self.first_open..].iter().take_while(|it| it.reason != Reason::Open);
        self.first_open += closed.count();
        self.path.get(self.first_open).is_some_and(|step| !is_witness(step, order))
    }

    /// Searches on. It offers to share only once its work has reached `next_gift`.
    pub fn explore(
        &mut self,
        shared: &Shared,
        course: &Course,
        signals: &Signals,
        next_gift: u64,
    ) -> Result<Outcome, Stopped> {
        loop {
            shared.context.tick(&mut self.counters)?;
            if self.failed && !self.backtrack() {
                return Ok(Outcome::Exhausted);
            }
            if self.failed
                || self.bound(shared, course.tolerance).is_err()
                || !self.propagate(shared.context)?
            {
                self.fail(course);
                continue;
            }
            if let Some(step) = self.replay.pop() {
                self.spent.replay = self.spent.work;
                self.take(step.atom, step.reason);
                self.path.last_mut().expect("the step just taken").share = step.share;
                continue;
            }
            if self.spent.failures >= course.failures
                || self.spent.work - self.spent.replay >= course.work
                || signals.over.load(Acquire)
                || shared.findings.is_settled()
            {
                return Ok(Outcome::Paused);
            }
            if signals.idle.load(Relaxed) > 0
                && self.spent.work >= next_gift
                && self.can_share(course.order)
            {
                return Ok(Outcome::Asked);
            }
            if let Some(atom) = self.decide(shared.plan, course) {
                self.counters.nodes += 1;
                self.take(atom, Reason::Open);
                self.counters.peak_depth = self.counters.peak_depth.max(self.path.len() as u64);
                continue;
            }
            self.failed = true;
            self.deliver(shared, course)?;
            if course.pause_at_solution || shared.findings.is_settled() {
                return Ok(Outcome::Paused);
            }
        }
    }

    #[inline]
    fn take(&mut self, atom: Atom, reason: Reason) {
        if reason == Reason::Open {
            self.engine.push_level();
        }
        self.engine.charge(50);
        let before = self.engine.size(atom.var);
        self.failed = self.engine.enforce(atom).is_err();
        let share = self.engine.size(atom.var) as f32 / before as f32;
        self.path.push(Step { atom, reason, cursor: self.cursor, share });
    }

    fn fail(&mut self, course: &Course) {
        let last = self.path.last();
        self.selector.note_conflict(
            &mut self.engine,
            last.map(|step| step.atom.var),
            course.last_conflict,
        );
        if let Some(step) = last.filter(|step| step.reason == Reason::Open) {
            self.last_conflict = Some(step.atom.var);
        }
        self.counters.failures += 1;
        self.spent.failures += 1;
        self.failed = true;
    }

    /// Takes the opposite of the last open step, if there is one.
    #[inline]
    fn backtrack(&mut self) -> bool {
        self.aim = None;
        self.replay.clear();
        let Some(at) = self.path.iter().rposition(|step| step.reason == Reason::Open) else {
            return false;
        };
        let Step { atom, cursor, .. } = self.path[at];
        self.path.truncate(at);
        self.selector.pop_level(&mut self.engine);
        self.cursor = cursor;
        self.counters.nodes += 1;
        self.take(!atom, Reason::Refuted);
        true
    }
}

/// Whether the step only looks for a way to extend the output variables.
fn is_witness(step: &Step, order: &Order) -> bool {
    order.witnesses.is_some_and(|first| step.cursor.stage as usize >= first)
}
