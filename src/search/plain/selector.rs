//! Choosing the next decision along an order of the variables.
//!
//! Weights follow dom/wdeg (Boussemart et al., 2004), with older conflicts fading. A long stage is
//! not scanned: it keeps a ranking, which learns from the trail which variables have changed.

use fastrand::Rng;

use super::orders::{Order, Orders, Stage};
use super::ranking::{Marks, Ranking};
use crate::model::{Var, VariableChoice};
use crate::network::engine::{Atom, Engine, Lists, Mark, Store};
use crate::search::annotation::{self, Involvement, towards};

/// A bound further from zero than this is taken to say nothing about where solutions lie.
pub(super) const FAR: i64 = 1 << 40;

/// A stage with more variables than this is ranked.
const MOST_SCANNED: usize = 96;

/// Past this size, a variable that has failed is halved, since it might otherwise lose one value at a time.
const MOST_ENUMERATED: u64 = 32;

/// How much more a conflict counts than the one before.
const GROWTH: f64 = 1.001;

/// A place in an order. Every variable before it is fixed.
#[derive(Clone, Copy, Default)]
pub(super) struct Cursor {
    pub stage: usize,
    first: usize,
}

/// A time at which the rankings read the trail.
struct Reading {
    level: usize,
    /// Where the trail was read from, and where its variables start among those `read`.
    from: Mark,
    start: usize,
}

pub(super) struct Selector {
    weights: Vec<f64>,
    increment: f64,
    /// For each stage.
    rankings: Vec<Option<Ranking>>,
    /// For each variable: its stages that are ranked, and its place in each.
    leaves: Lists<(u32, u32)>,
    /// The variables whose keys may have changed, apart from those on the trail after `seen`.
    changed: Marks,
    seen: Mark,
    /// The changes that backtracking would undo behind the rankings' backs.
    readings: Vec<Reading>,
    read: Vec<Var>,
    /// By variable: whether giving it a value has ever failed at once.
    has_failed: Vec<bool>,
    /// The value that the last decision was for. It may have gone only half way to it.
    target: Option<(Var, i64)>,
}

impl Selector {
    pub fn new(orders: &Orders, engine: &Engine, variables: usize) -> Self {
        let is_ranked = |stage: &Stage| {
            stage.vars.len() > MOST_SCANNED
                && !matches!(stage.variable, VariableChoice::InputOrder | VariableChoice::Random)
        };
        let ranked = orders.stages.iter().zip(0..).filter(|(stage, _)| is_ranked(stage));
        let leaves = ranked.flat_map(|(stage, at)| {
            stage.vars.iter().zip(0..).map(move |(var, leaf)| (var.index(), (at, leaf)))
        });
        let ranking = |stage| is_ranked(stage).then(|| Ranking::new(stage.vars.len()));
        Self {
            weights: (0..variables).map(|at| 1.0 + engine.degree(Var::new(at)) as f64).collect(),
            increment: 1.0,
            rankings: orders.stages.iter().map(ranking).collect(),
            leaves: Lists::group(variables, leaves),
            changed: Marks::full(variables),
            seen: Mark::default(),
            readings: Vec::new(),
            read: Vec::new(),
            has_failed: vec![false; variables],
            target: None,
        }
    }

    /// Must be told each time that the engine has gone back, and to which level.
    #[inline]
    pub fn note_backtrack(&mut self, level: usize) {
        if let Some((var, _)) = self.target.take() {
            self.has_failed[var.index()] = true;
        }
        while let Some(reading) = self.readings.pop_if(|it| it.level > level) {
            self.read.drain(reading.start..).for_each(|var| self.changed.insert(var.index()));
            self.seen = reading.from;
        }
    }

    /// Gives weight to the variables of a conflict.
    pub fn note_conflict(&mut self, vars: impl Iterator<Item = Var>) {
        for var in vars {
            self.weights[var.index()] += self.increment;
            self.changed.insert(var.index());
        }
        self.increment *= GROWTH;
        if self.increment > 1e100 {
            self.weights.iter_mut().for_each(|weight| *weight = (*weight * 1e-100).max(1e-100));
            self.increment *= 1e-100;
            self.changed = Marks::full(self.weights.len());
        }
    }

    /// The next decision, or `None` if every variable is fixed. `guide` may have, by variable, a value
    /// to try first.
    #[inline]
    pub fn decide(
        &mut self,
        (orders, order): (&Orders, &Order),
        cursor: &mut Cursor,
        guide: &[Option<i64>],
        engine: &mut Engine,
        rng: &mut Rng,
    ) -> Option<Atom> {
        if let Some((var, value)) = self.target.take()
            && !engine.is_fixed(var)
            && engine.max(var) == value
        {
            return Some(towards(var, value, &**engine));
        }
        let (var, stage) = self.select((orders, order), cursor, engine, rng)?;
        let (store, wanted): (&Store, _) = (engine, guide.get(var.index()).copied().flatten());
        let value = match (wanted, stage.value) {
            (Some(value), _) if store.contains(var, value) => value,
            (_, Some(choice)) => {
                let decision = annotation::decision(choice, var, store, rng);
                self.target = decision.target.map(|value| (var, value));
                return Some(decision.atom);
            }
            _ => {
                let value = free_value(var, wanted, orders.prefers_max[var.index()], store);
                let is_an_end = value == store.min(var) || value == store.max(var);
                if is_an_end && self.has_failed[var.index()] && store.size(var) > MOST_ENUMERATED {
                    let half = annotation::lower_half(var, store);
                    return Some(if half.accepts(value) { half } else { !half });
                }
                value
            }
        };
        self.target = Some((var, value));
        Some(towards(var, value, store))
    }

    #[inline]
    fn select<'a>(
        &mut self,
        (orders, order): (&'a Orders, &Order),
        cursor: &mut Cursor,
        engine: &mut Engine,
        rng: &mut Rng,
    ) -> Option<(Var, &'a Stage)> {
        loop {
            let number = *order.stages.get(cursor.stage)?;
            let stage = &orders.stages[number];
            let rest = &stage.vars[cursor.first..];
            let Some(skipped) = rest.iter().position(|&var| !engine.is_fixed(var)) else {
                engine.charge(rest.len());
                *cursor = Cursor { stage: cursor.stage + 1, first: 0 };
                continue;
            };
            cursor.first += skipped;
            engine.charge(skipped);
            let rest = &rest[skipped..];
            let var = match stage.variable {
                VariableChoice::InputOrder => rest[0],
                VariableChoice::Random => random_open(rest, engine, rng),
                _ if self.rankings[number].is_some() => self.ranked(number, stage, engine),
                _ => {
                    engine.charge(3 * rest.len());
                    let keys =
                        rest.iter().map(|&var| (key(stage, var, engine, &self.weights), var));
                    keys.reduce(|best, next| if next.0 < best.0 { next } else { best })?.1
                }
            };
            return Some((var, stage));
        }
    }

    fn ranked(&mut self, number: usize, stage: &Stage, engine: &mut Engine) -> Var {
        let (start, level) = (self.read.len(), engine.level());
        let is_ranked = |var: &Var| {
            var.index() < self.weights.len() && !self.leaves.get(var.index()).is_empty()
        };
        self.read.extend(engine.changed_since(self.seen).filter(is_ranked));
        self.read[start..].iter().for_each(|var| self.changed.insert(var.index()));
        let changes = engine.changed_since(self.seen).len();
        engine.charge(4 * changes);
        match level {
            0 => self.read.clear(),
            _ => self.readings.push(Reading { level, from: self.seen, start }),
        }
        self.seen = engine.mark();
        while let Some(var) = self.changed.pop() {
            engine.charge(5 + 15 * self.leaves.get(var).len());
            for &(stage, leaf) in self.leaves.get(var) {
                if let Some(ranking) = &mut self.rankings[stage as usize] {
                    ranking.touch(leaf as usize);
                }
            }
        }
        let ranking = self.rankings[number].as_mut().expect("a ranked stage");
        stage.vars[ranking.best(|leaf| key(stage, stage.vars[leaf], engine, &self.weights))]
    }
}

/// The least key is chosen. That of a fixed variable is above all others.
#[inline(always)]
fn key(stage: &Stage, var: Var, engine: &Engine, weights: &[f64]) -> u64 {
    match engine.is_fixed(var) {
        true => u64::MAX,
        false => annotation::key(stage.variable, var, &**engine, &(engine, weights)),
    }
}

impl Involvement for (&Engine, &[f64]) {
    fn degree(&self, var: Var) -> usize {
        self.0.degree(var)
    }

    fn weight(&self, var: Var) -> f64 {
        self.1[var.index()]
    }
}

/// The end of the domain that is nearer to the value that is wanted but gone, or else the preferred
/// end. If that end is far away, zero is wanted.
#[inline]
fn free_value(var: Var, wanted: Option<i64>, prefers_max: bool, store: &Store) -> i64 {
    let (min, max) = store.bounds(var);
    let end = if prefers_max { max } else { min };
    match wanted.or((end.abs() > FAR).then_some(0)) {
        Some(value) if store.contains(var, value) => value,
        Some(value) if value < min || value > max => value.clamp(min, max),
        _ => end,
    }
}

/// The first of `vars` is not fixed.
fn random_open(vars: &[Var], engine: &mut Engine, rng: &mut Rng) -> Var {
    for _ in 0..vars.len() {
        let var = vars[rng.usize(..vars.len())];
        engine.charge(5);
        if !engine.is_fixed(var) {
            return var;
        }
    }
    vars[0]
}
