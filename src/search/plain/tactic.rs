//! The ways of searching that take turns, and how the work is shared among them.

use super::findings::Findings;
use super::path::{self, Path, Reason, Step};
use super::plan::Plan;
use super::restart::cutoff;
use super::round::{Course, Spent, Values};
use crate::model::{Objective, Restart};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// Exactly what the annotation says.
    Annotated,
    /// Conflict weights over all the variables.
    Weighted,
    /// Conflict weights over the decision variables.
    Decisions,
    /// Conflict weights over the orderings.
    Orderings,
    Neighbourhoods,
    /// Every solution.
    Listing,
}

/// How the whole search is going.
#[derive(Clone, Copy)]
pub(super) struct Standing {
    pub work: u64,
    /// The best pace of a free tactic.
    pub fastest: f64,
    pub solved: bool,
}

pub(super) struct Tactic {
    pub kind: Kind,
    restart: Restart,
    /// What is left of the current run's tree.
    pub paths: Vec<Path>,
    runs: u64,
    /// The failures of the current run, counting in each round only the busiest worker's.
    failures: u64,
    /// Scales the cutoffs. It grows when nogoods are lost, so that some run reaches the end.
    stretch: u64,
    /// How far below the ceiling the next run aims. It doubles with each success.
    leap: i64,
    /// The share of the current run's tree that is not yet searched.
    left: f64,
    /// The shares of trees that it has searched, and the work that took. Older turns count for less.
    covered: f64,
    work: f64,
    /// Its work so far, each part divided by the share that it had then. The least goes next.
    pub charged: f64,
    /// Near 1 while its turns find better solutions, and near 0 when they have long stopped.
    luck: f64,
}

impl Tactic {
    pub fn new(kind: Kind, restart: Restart) -> Self {
        Self {
            kind,
            restart,
            paths: vec![Path::new()],
            runs: 0,
            failures: 0,
            stretch: 1,
            leap: 0,
            left: 1.0,
            covered: 0.0,
            work: 0.0,
            charged: 0.0,
            luck: 0.0,
        }
    }

    pub fn is_free(&self) -> bool {
        matches!(self.kind, Kind::Weighted | Kind::Decisions | Kind::Orderings)
    }

    fn cutoff(&self) -> u64 {
        cutoff(self.restart, self.runs).saturating_mul(self.stretch)
    }

    /// The next round of a tree search, in which each of the workers may do this much work.
    pub fn course<'a>(
        &self,
        plan: &'a Plan,
        findings: &Findings,
        warm: bool,
        work: u64,
    ) -> Course<'a> {
        let order = match self.kind {
            Kind::Annotated => plan.annotated.as_ref().unwrap_or(&plan.decisions_first),
            Kind::Weighted => &plan.weighted,
            Kind::Decisions | Kind::Neighbourhoods => &plan.decisions_first,
            Kind::Orderings => plan.orderings_first.as_ref().unwrap_or(&plan.decisions_first),
            Kind::Listing => &plan.listing,
        };
        let solved = findings.solutions() > 0;
        let values = match self.runs % 8 {
            _ if !self.is_free() && (solved || !warm) => Values::Plain,
            _ if !self.is_free() => Values::Hinted,
            3 => Values::Plain,
            7 if !solved => Values::Random,
            _ => Values::Hinted,
        };
        Course {
            order,
            values,
            last_conflict: self.is_free(),
            pause_at_solution: self.is_free(),
            tolerance: 0,
            failures: self.cutoff().saturating_sub(self.failures),
            work,
        }
    }

    /// Takes account of a round, and says whether the run is over.
    pub fn note_round(&mut self, spent: Spent, busiest: u64, forgot: bool) -> bool {
        self.failures += busiest;
        let left = self.paths.iter().map(path::share_left).sum::<f64>();
        self.covered += (std::mem::replace(&mut self.left, left) - left).max(0.0);
        let solved = spent.solutions > 0 && self.is_free();
        if !solved && self.failures < self.cutoff() {
            return false;
        }
        self.leap =
            if solved { self.leap.saturating_mul(2).saturating_add(1) } else { self.leap / 8 };
        self.runs += u64::from(!solved);
        // A sequence that grows reaches the end without help.
        if forgot && cutoff(self.restart, 0) >= cutoff(self.restart, 6) {
            self.stretch = self.stretch.saturating_mul(2);
        }
        true
    }

    /// Begins a new run. A free search may first try for a cost well inside `floor..=ceiling`.
    pub fn restart(&mut self, objective: Option<Objective>, (floor, ceiling): (i64, i64)) {
        let gap = ceiling.abs_diff(floor);
        let target = match self.runs % 16 {
            _ if !self.is_free() || ceiling == i64::MAX || floor >= ceiling => None,
            _ if self.leap > 0 => Some(ceiling - self.leap.min((gap / 2) as i64)),
            5 => Some(floor),
            11 => Some(floor + (gap / 2) as i64),
            _ => None,
        };
        let probe = objective.zip(target).map(|(objective, cost)| objective.cost_at_most(cost));
        self.paths = vec![probe.map(|atom| Step::new(atom, Reason::Open)).into_iter().collect()];
        (self.failures, self.left) = (0, 1.0);
    }

    /// Takes account of a whole turn.
    pub fn note_turn(&mut self, work: u64, improved: bool, standing: Standing) {
        self.work += work as f64;
        self.luck = 0.7 * self.luck + if improved { 0.3 } else { 0.0 };
        self.charged += work as f64 / self.share(standing);
        (self.covered, self.work) = (0.8 * self.covered, 0.8 * self.work);
    }

    /// How much of a tree it has lately searched for each unit of work.
    pub fn pace(&self) -> f64 {
        self.covered / self.work.max(1.0)
    }

    fn share(&self, standing: Standing) -> f64 {
        match self.kind {
            Kind::Annotated | Kind::Listing => {
                // A tree that is visibly shrinking is worth finishing.
                match self.left / self.pace() / standing.work as f64 {
                    ..3.0 => 10.0,
                    ..100.0 => 4.0,
                    _ if standing.solved => 1.0 + 3.0 * self.luck,
                    _ => 2.5,
                }
            }
            Kind::Weighted | Kind::Decisions | Kind::Orderings => {
                let lead = (self.pace() / standing.fastest.max(f64::MIN_POSITIVE)).min(1.0);
                let base = if self.kind == Kind::Decisions { 0.5 } else { 2.0 };
                base + 1.5 * lead + 2.0 * self.luck
            }
            Kind::Neighbourhoods => 1.0 + 8.0 * self.luck,
        }
    }
}
