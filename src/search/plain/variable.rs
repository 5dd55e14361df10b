//! Choosing the variable to branch on.
//!
//! Weights follow dom/wdeg (Boussemart et al., 2004), with older conflicts fading, and with the
//! blame passed back along the propagations that led to the conflict. An ordering is judged by the
//! domains of its two tasks (Grimes and Hebrard, 2015). A long stage is not scanned: it keeps a
//! ranking, which learns from the trail which variables have changed.

use fastrand::Rng;

use super::plan::{Order, Plan, Stage};
use super::ranking::{Marks, Ranking};
use crate::model::{Var, VariableChoice};
use crate::network::engine::{Engine, Lists, Mark};
use crate::search::annotation::{self, Involvement};

/// A stage with more variables than this is ranked.
const MOST_SCANNED: usize = 96;

/// How much more a conflict counts than the one before.
const GROWTH: f64 = 1.001;

/// A conflict is traced back until this many variables share the blame, each step counting less.
const MOST_BLAMED: usize = 40;
const FADING: f64 = 0.9;

/// A place in an order. Every variable before it is fixed.
#[derive(Clone, Copy, Default)]
pub(super) struct Cursor {
    pub stage: u32,
    first: u32,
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
    /// The variables that led to the latest conflict, each with its part in it.
    blamed: Vec<(Var, f64)>,
    is_blamed: Vec<bool>,
}

impl Selector {
    pub fn new(plan: &Plan, engine: &Engine, variables: usize) -> Self {
        let is_ranked = |stage: &Stage| {
            stage.vars.len() > MOST_SCANNED
                && !matches!(stage.variable, VariableChoice::InputOrder | VariableChoice::Random)
        };
        let ranked = plan.stages.iter().zip(0..).filter(|(stage, _)| is_ranked(stage));
        let leaves = ranked.flat_map(|(stage, at)| {
            stage.vars.iter().zip(0..).flat_map(move |(&var, leaf)| {
                let ends = plan.ends[var.index()].filter(|_| stage.by_ends).into_iter().flatten();
                ends.chain([var]).map(move |var| (var.index(), (at, leaf)))
            })
        });
        let ranking = |stage| is_ranked(stage).then(|| Ranking::new(stage.vars.len()));
        Self {
            weights: (0..variables).map(|at| 1.0 + engine.degree(Var::new(at)) as f64).collect(),
            increment: 1.0,
            rankings: plan.stages.iter().map(ranking).collect(),
            leaves: Lists::group(variables, leaves),
            changed: Marks::full(variables),
            seen: Mark::default(),
            blamed: Vec::new(),
            is_blamed: vec![false; variables],
        }
    }

    /// Pops the engine's level, noting what the rankings must look at again.
    #[inline]
    pub fn pop_level(&mut self, engine: &mut Engine) {
        let unseen = engine.changed_since(self.seen).len();
        let Some(seen) = engine.changed_in_level().len().checked_sub(unseen) else {
            return engine.pop_level();
        };
        engine.changed_in_level().take(seen).for_each(|var| self.changed.insert(var.index()));
        engine.pop_level();
        self.seen = engine.mark();
    }

    /// Weighs the conflict that the engine has just met, after a decision on `decided`.
    pub fn note_conflict(&mut self, engine: &mut Engine, decided: Option<Var>, trace: bool) {
        self.blame(engine.culprits(), self.increment);
        let (mut at, limit) = (0, if trace { MOST_BLAMED } else { 0 });
        while let Some(&(var, part)) = self.blamed.get(at).filter(|_| self.blamed.len() < limit) {
            engine.with_causes(var, |causes| self.blame(causes, part * FADING));
            at += 1;
        }
        engine.charge(20 + 8 * self.blamed.len());
        while let Some((var, part)) = self.blamed.pop() {
            self.is_blamed[var.index()] = false;
            self.bump(var, part);
        }
        if let Some(var) = decided {
            self.bump(var, self.increment);
        }
        self.increment *= GROWTH;
        if self.increment > 1e100 {
            self.weights.iter_mut().for_each(|weight| *weight = (*weight * 1e-100).max(1e-100));
            self.increment *= 1e-100;
            self.changed = Marks::full(self.weights.len());
        }
    }

    /// The more variables share the blame, the less each gets.
    fn blame(&mut self, vars: &[Var], amount: f64) {
        let part = amount * (3.0 / vars.len() as f64).sqrt().min(1.0);
        for &var in vars {
            if !std::mem::replace(&mut self.is_blamed[var.index()], true) {
                self.blamed.push((var, part));
            }
        }
    }

    #[inline]
    fn bump(&mut self, var: Var, amount: f64) {
        self.weights[var.index()] += amount;
        self.changed.insert(var.index());
    }

    /// The next variable and its stage, or `None` if all are fixed.
    #[inline]
    pub fn select<'a>(
        &mut self,
        (plan, order): (&'a Plan, &Order),
        cursor: &mut Cursor,
        engine: &mut Engine,
        rng: &mut Rng,
    ) -> Option<(Var, &'a Stage)> {
        loop {
            let number = *order.stages.get(cursor.stage as usize)?;
            let stage = &plan.stages[number];
            let rest = &stage.vars[cursor.first as usize..];
            let Some(skipped) = rest.iter().position(|&var| !engine.is_fixed(var)) else {
                engine.charge(rest.len());
                *cursor = Cursor { stage: cursor.stage + 1, first: 0 };
                continue;
            };
            cursor.first += skipped as u32;
            engine.charge(skipped);
            let rest = &rest[skipped..];
            let var = match stage.variable {
                VariableChoice::InputOrder => rest[0],
                VariableChoice::Random => random_open(rest, engine, rng),
                _ if self.rankings[number].is_some() => self.ranked(number, plan, engine),
                _ => {
                    engine.charge(3 * rest.len());
                    let keys = rest
                        .iter()
                        .map(|&var| (key((plan, stage), var, engine, &self.weights), var));
                    keys.reduce(|best, next| if next.0 < best.0 { next } else { best })?.1
                }
            };
            return Some((var, stage));
        }
    }

    fn ranked(&mut self, number: usize, plan: &Plan, engine: &mut Engine) -> Var {
        let stage = &plan.stages[number];
        engine.changed_since(self.seen).for_each(|var| self.changed.insert(var.index()));
        self.seen = engine.mark();
        while let Some(var) = self.changed.pop() {
            engine.charge(5 + 10 * self.leaves.get(var).len());
            for &(stage, leaf) in self.leaves.get(var) {
                if let Some(ranking) = &mut self.rankings[stage as usize] {
                    ranking.touch(leaf as usize);
                }
            }
        }
        let ranking = self.rankings[number].as_mut().expect("a ranked stage");
        stage.vars[ranking.best(|leaf| key((plan, stage), stage.vars[leaf], engine, &self.weights))]
    }
}

/// The least key is chosen. That of a fixed variable is above all others.
#[inline(always)]
fn key((plan, stage): (&Plan, &Stage), var: Var, engine: &Engine, weights: &[f64]) -> u64 {
    let (min, max) = engine.bounds(var);
    if min == max {
        return u64::MAX;
    }
    if stage.by_ends
        && let Some([a, b]) = plan.ends[var.index()]
    {
        let weight = 0.5 * (weights[a.index()] + weights[b.index()]) + weights[var.index()];
        return ((engine.size(a) as f64 + engine.size(b) as f64) / weight).to_bits();
    }
    annotation::key(stage.variable, var, &**engine, &(engine, weights))
}

impl Involvement for (&Engine, &[f64]) {
    fn degree(&self, var: Var) -> usize {
        self.0.degree(var)
    }

    fn weight(&self, var: Var) -> f64 {
        self.1[var.index()]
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
