//! The loop that every search that learns is made of: propagate, learn from a conflict, or decide.
//!
//! A search restarts the solver, *assumes* some atoms, and lets it [`run`](Solver::run) below them.
//! What is learned there names the assumptions that it rests on, so it holds in later runs too.

use fastrand::Rng;

use super::depth_first::SLICE;
use super::exchange::{Bookmark, Clause};
use super::orders::{Order, Orders};
use super::reformulate::Reformulated;
use super::selector::{Cursor, Selector};
use super::{Problem, pass_work};
use crate::model::Var;
use crate::network::engine::{Atom, Engine, Lesson, Mark, NoFixpoint, Test};
use crate::search::{Context, Counters, Incumbent};
use crate::stop::Stopped;

/// How many learned clauses there may be at first, and how many more after each reduction.
const FIRST_CLAUSES: usize = if cfg!(test) { 8 } else { 6000 };
const MORE_CLAUSES: usize = if cfg!(test) { 1 } else { 400 };
/// A learned clause is passed on if it has no more glue, and no more atoms, than this.
const SHARED_GLUE: u32 = 2;
const SHARED_LENGTH: usize = 8;

/// How to choose decisions.
#[derive(Clone, Copy)]
pub(super) struct Branching<'a> {
    /// Whether the atoms of recent conflicts come before `order`.
    pub by_activity: bool,
    pub order: &'a Order,
    /// Whether the values of the `guide` come first.
    pub is_guided: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Outcome {
    /// Every variable is fixed.
    Solution,
    /// The assumptions leave no solution.
    Refuted,
    /// It has met as many conflicts as it was allowed.
    Limit,
}

/// Something besides the solver that knows where to branch.
pub(super) trait Adviser {
    /// At a fixpoint, after this many conflicts in all: may change the guide, and if `wants_atom` may
    /// give an open atom to decide.
    fn decide(
        &mut self,
        engine: &mut Engine,
        conflicts: u64,
        guide: &mut [Option<i64>],
        wants_atom: bool,
    ) -> Option<Atom>;
}

pub(super) struct Solver<'a> {
    pub adviser: Option<Box<dyn Adviser>>,
    pub engine: Engine,
    pub rng: Rng,
    pub problem: &'a Problem<'a>,
    pub form: &'a Reformulated,
    pub orders: &'a Orders,
    pub incumbent: &'a dyn Incumbent<i64>,
    /// By variable: the value to try first. It is from the best solution, or the warm start.
    pub guide: Vec<Option<i64>>,
    pub has_solution: bool,
    /// Whether solutions that only tie with the best one are kept, at the root.
    pub keeps_ties: bool,
    /// Whether it takes in the other searches' clauses.
    pub imports: bool,
    /// All its work and its conflicts so far.
    pub work: u64,
    pub conflicts: u64,
    pub context: &'a Context<'a>,
    counters: Counters,
    selector: Selector,
    /// By level above the assumptions: where the choice of variables stood.
    cursors: Vec<Cursor>,
    /// The ceiling when the guide was last taken from the best solution.
    guided_at: i64,
    /// Until it has gone into the guide. Of two values for a variable, the first counts.
    warm_start: Option<&'a [(Var, i64)]>,
    most_clauses: usize,
    outbox: Vec<Clause>,
    bookmark: Bookmark,
    /// The root's changes up to here have been passed on.
    passed_on: Mark,
}

impl<'a> Solver<'a> {
    /// `None`, after telling the incumbent, if posting the constraints shows that there is no solution.
    pub fn new(
        problem: &'a Problem<'a>,
        context: &'a Context<'a>,
        incumbent: &'a dyn Incumbent<i64>,
    ) -> Option<Self> {
        let (form, orders) = problem.reformulated();
        let engine = Engine::learning(&form.network).inspect_err(|_| incumbent.exhausted()).ok()?;
        let variables = form.network.domains.len();
        Some(Self {
            selector: Selector::new(orders, &engine, variables),
            engine,
            rng: Rng::with_seed(context.seed),
            problem,
            form,
            orders,
            incumbent,
            guide: vec![None; variables],
            adviser: None,
            has_solution: false,
            keeps_ties: false,
            imports: true,
            work: 0,
            conflicts: 0,
            context,
            counters: Counters { work: 2 * pass_work(&form.network), ..Counters::default() },
            cursors: Vec::new(),
            guided_at: i64::MAX,
            warm_start: Some(&problem.network.strategy.warm_start),
            most_clauses: FIRST_CLAUSES,
            outbox: Vec::new(),
            bookmark: Bookmark::default(),
            passed_on: Mark::default(),
        })
    }

    /// The annotation, if there is one.
    pub fn default_order(&self) -> &'a Order {
        self.orders.annotated.as_ref().unwrap_or(&self.orders.decisions_first)
    }

    /// Says whether it reached a fixpoint, and not a conflict. A log that outgrows the memory stops it.
    #[inline]
    pub fn propagate(&mut self) -> Result<bool, Stopped> {
        loop {
            let outcome = self.engine.propagate(self.context.stop, SLICE);
            let effort = self.engine.take_effort();
            self.work += effort.work + 100;
            self.counters.work += effort.work + 100;
            self.counters.propagations += effort.propagations;
            self.context.tick(&mut self.counters)?;
            if self.engine.events() > (self.context.memory / 512).max(1 << 17) {
                log::debug!("a search that learns gives up: its log is too long");
                return Err(Stopped);
            } else if outcome != Err(NoFixpoint::Interrupted) {
                return Ok(outcome.is_ok());
            }
            self.context.stop.check()?;
        }
    }

    pub fn backtrack_to(&mut self, level: usize) {
        self.engine.backtrack_to(level);
        self.selector.note_backtrack(level);
    }

    /// Goes back to the root, and brings it up to date with the best solution and the other searches.
    /// If it has no solution left, tells the incumbent and returns false.
    pub fn restart(&mut self) -> Result<bool, Stopped> {
        self.selector.note_backtrack(0);
        let is_open = self.engine.restart().is_ok() && self.update_root()?;
        if !is_open {
            self.conclude();
        }
        Ok(is_open)
    }

    /// Tells the incumbent that no solution is left to offer.
    pub fn conclude(&mut self) {
        self.context.flush(&mut self.counters).ok();
        self.incumbent.exhausted();
    }

    fn update_root(&mut self) -> Result<bool, Stopped> {
        let (objective, ceiling) = (self.form.network.objective, self.incumbent.ceiling());
        let most = ceiling.saturating_add(self.keeps_ties.into());
        if objective.is_some_and(|it| self.engine.enforce(it.cost_at_most(most)).is_err())
            || !self.propagate()?
            || !self.swap_clauses()?
        {
            return Ok(false);
        }
        if self.has_too_many_clauses() {
            self.engine.reduce();
            self.most_clauses += MORE_CLAUSES;
        }
        if let Some(objective) = objective {
            // The root has lost only solutions that do not beat the best one.
            let best = self.incumbent.ceiling().saturating_add(1);
            self.incumbent.raise_bound(objective.least_cost(&self.engine).min(best));
        }
        if ceiling < self.guided_at {
            self.guided_at = ceiling;
            if let Some(best) = self.incumbent.best() {
                self.has_solution = true;
                self.form.extend(&best, &mut self.guide);
                self.engine.charge(5 * self.guide.len());
            }
        }
        if let Some(warm_start) = self.warm_start.take() {
            warm_start.iter().rev().for_each(|&(var, value)| self.guide[var.index()] = Some(value));
        }
        Ok(true)
    }

    fn has_too_many_clauses(&self) -> bool {
        let (clauses, length) = self.engine.learned_size();
        clauses > self.most_clauses || length > (self.context.memory / 128).max(1 << 18)
    }

    /// Passes on the root's new bounds and the short clauses, and takes in the other searches'.
    fn swap_clauses(&mut self) -> Result<bool, Stopped> {
        let (engine, shared) = (&mut self.engine, self.guide.len());
        if !self.keeps_ties {
            for var in engine.changed_since(self.passed_on).filter(|var| var.index() < shared) {
                let ((min, max), first) =
                    (engine.bounds(var), &self.form.network.domains[var.index()]);
                let atoms = [
                    (min > first.min(), Atom::at_least(var, min)),
                    (max < first.max(), Atom::at_most(var, max)),
                ];
                self.outbox
                    .extend(atoms.iter().filter(|it| it.0).map(|it| Clause::from_slice(&[it.1])));
            }
        }
        let others =
            self.problem.shared.exchange.swap(&mut self.outbox, &mut self.bookmark, self.imports);
        let is_open = others.iter().all(|clause| engine.add_learned(clause, SHARED_GLUE).is_ok())
            && self.propagate()?;
        self.passed_on = self.engine.mark();
        Ok(is_open)
    }

    /// Opens a level with those of the atoms that are still possible, and propagates.
    pub fn assume(&mut self, atoms: impl IntoIterator<Item = Atom>) -> Result<bool, Stopped> {
        self.engine.push_level();
        for atom in atoms {
            self.engine.charge(10);
            if !self.engine.holds(!atom) {
                self.engine.decide(atom).expect("the atom has a value");
            }
        }
        self.propagate()
    }

    /// From a fixpoint: searches below the levels that are open, for at most this many conflicts.
    pub fn run(&mut self, branching: Branching, conflicts: u64) -> Result<Outcome, Stopped> {
        let (floor, limit) = (self.engine.level(), self.conflicts.saturating_add(conflicts));
        let mut cursor = Cursor::default();
        self.cursors.clear();
        loop {
            let Some(atom) = self.decide(branching, &mut cursor) else {
                return Ok(Outcome::Solution);
            };
            self.cursors.push(cursor);
            self.counters.nodes += 1;
            self.counters.peak_depth = self.counters.peak_depth.max(self.cursors.len() as u64);
            let before = self.conflicts;
            let mut is_consistent = self.assume([atom])?;
            while !is_consistent {
                if !self.learn(floor) {
                    return Ok(Outcome::Refuted);
                }
                cursor = self.cursors[self.engine.level() - floor];
                self.cursors.truncate(self.engine.level() - floor);
                is_consistent = self.propagate()?;
            }
            if self.conflicts > before && (self.conflicts >= limit || self.has_too_many_clauses()) {
                self.counters.restarts += 1;
                return Ok(Outcome::Limit);
            }
        }
    }

    /// Returns false if the levels up to `floor` have no solution.
    fn learn(&mut self, floor: usize) -> bool {
        self.conflicts += 1;
        self.counters.failures += 1;
        let Lesson::Clause { glue } = self.engine.learn(floor) else { return false };
        self.counters.learned += 1;
        self.selector.note_backtrack(self.engine.level());
        let (clause, shared) = (|| self.engine.last_clause(), self.guide.len());
        self.selector
            .note_conflict(clause().map(|atom| atom.var).filter(|var| var.index() < shared));
        if glue <= SHARED_GLUE
            && clause().len() <= SHARED_LENGTH
            && clause().all(|atom| atom.var.index() < shared)
        {
            self.outbox.push(clause().collect());
        }
        true
    }

    /// `None` once every variable is fixed.
    #[inline]
    fn decide(&mut self, branching: Branching, cursor: &mut Cursor) -> Option<Atom> {
        if let Some(adviser) = &mut self.adviser
            && let Some(atom) = adviser.decide(
                &mut self.engine,
                self.conflicts,
                &mut self.guide,
                !branching.by_activity,
            )
        {
            return Some(atom);
        }
        let guide = if branching.is_guided { &self.guide[..] } else { &[] };
        if branching.by_activity
            && let Some(atom) = self.engine.most_active()
        {
            let is_against =
                guide.get(atom.var.index()).copied().flatten().is_some_and(|it| !atom.accepts(it));
            return Some(if is_against { !atom } else { atom });
        }
        let order = (self.orders, branching.order);
        let atom = self.selector.decide(order, cursor, guide, &mut self.engine, &mut self.rng)?;
        // A bound says the same, and makes more general clauses.
        let (min, max) = self.engine.bounds(atom.var);
        Some(match atom.test {
            Test::Equal if atom.value == min => Atom::at_most(atom.var, min),
            Test::Equal if atom.value == max => Atom::at_least(atom.var, max),
            _ => atom,
        })
    }

    /// After [`Outcome::Solution`]: offers it, and takes it as the guide. Returns its cost.
    pub fn deliver(&mut self) -> Result<i64, Stopped> {
        let values: Vec<_> =
            (0..self.guide.len()).map(|at| self.engine.min(Var::new(at))).collect();
        self.guide.iter_mut().zip(&values).for_each(|(guide, &value)| *guide = Some(value));
        let cost = self.form.network.objective.map_or(0, |it| it.cost(values[it.var.index()]));
        self.guided_at = self.guided_at.min(cost.saturating_sub(1));
        self.has_solution = true;
        self.counters.work += pass_work(self.problem.network) / 10;
        self.context.flush(&mut self.counters).ok();
        self.incumbent.offer(&values[..self.problem.network.domains.len()], cost)?;
        Ok(cost)
    }
}

impl Drop for Solver<'_> {
    fn drop(&mut self) {
        self.context.flush(&mut self.counters).ok();
    }
}
