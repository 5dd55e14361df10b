//! What the workers are given for one round of a tactic, and what they hand back.

use std::sync::atomic::{AtomicBool, AtomicUsize};

use super::findings::Findings;
use super::plan::{Order, Plan};
use crate::network::Network;
use crate::search::{Context, OnSolution};

/// What all the workers read.
#[derive(Clone, Copy)]
pub(super) struct Shared<'a> {
    pub network: &'a Network,
    pub plan: &'a Plan,
    pub findings: &'a Findings,
    pub context: &'a Context<'a>,
    pub on_solution: OnSolution<'a, i64>,
    /// How many of the variables are the caller's.
    pub delivered: usize,
}

/// Where the values come from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Values {
    /// The annotation, or the end of the domain that the objective favours.
    Plain,
    /// The hints, where they are still possible.
    Hinted,
    Random,
}

/// How to search, and for how long.
#[derive(Clone, Copy)]
pub(super) struct Course<'a> {
    pub order: &'a Order,
    pub values: Values,
    /// Whether to stay with a variable that failed until it has a value (Lecoutre et al., 2009).
    pub last_conflict: bool,
    pub pause_at_solution: bool,
    /// Solutions may cost this much more than the ceiling.
    pub tolerance: i64,
    pub failures: u64,
    pub work: u64,
}

/// How the workers of one round call to each other.
#[derive(Default)]
pub(super) struct Signals {
    pub over: AtomicBool,
    pub idle: AtomicUsize,
}

#[derive(PartialEq, Eq)]
pub(super) enum Outcome {
    Exhausted,
    Paused,
    /// Another worker is idle, and this one has something to share.
    Asked,
}

/// What a worker has done since these were last reset.
#[derive(Clone, Copy, Default)]
pub(super) struct Spent {
    pub work: u64,
    /// The part of the work that went into coming back to where a search had been left.
    pub replay: u64,
    pub failures: u64,
    pub solutions: u64,
}
