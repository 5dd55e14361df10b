//! What a propagator is, and how it asks to be run.

use super::{Explanation, Store};
use crate::model::Var;

/// No solution is left under the current domains.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Conflict;

/// What has to happen to a variable for a watcher to hear of it. The order is that of a variable's
/// watch list, in which each kind of change then wakes one slice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Event {
    Fixed,
    Min,
    Bounds,
    /// Any value is removed.
    Domain,
    Max,
}

/// Cheaper propagators run first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Priority {
    /// A few variables.
    Constant,
    Linear,
    /// Sorting, or a pass over a table.
    Slow,
    /// Quadratic or worse.
    Slowest,
}

/// How a variable's bounds moved since its watchers last heard of it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Change {
    pub old_min: i64,
    pub old_max: i64,
    pub min: i64,
    pub max: i64,
}

/// Filters the domains for one constraint.
pub(crate) trait Propagator: Send {
    /// Names the changes that call for a run. Every variable must be watched in some way.
    fn watch(&self, watches: &mut Watches);

    /// Removes values that are in no solution of the constraint. It runs once at the start, and
    /// after each watched change, its own included.
    ///
    /// If its variables are all fixed on entry, it must fail unless they satisfy the constraint.
    /// It must not loop once for each value of a wide domain: the engine does the repeating, and
    /// can be interrupted.
    fn propagate(&mut self, store: &mut Store) -> Result<(), Conflict>;

    /// Names atoms that leave the constraint no solution in the domains that `why` shows, and
    /// returns true. They must do so by this constraint alone (soundness rule 14).
    ///
    /// After `false`, the reason is all that its variables have lost: right, but of little use.
    fn explain(&mut self, _why: &mut Explanation) -> bool {
        false
    }

    fn priority(&self) -> Priority;

    /// Whether a second run straight after a first would find nothing, not even a conflict. Its
    /// own changes then do not make it run again. Repeated variables usually spoil this.
    fn is_idempotent(&self) -> bool {
        false
    }

    /// Whether a run usually reads few of its variables, and charges for those itself.
    fn is_incremental(&self) -> bool {
        false
    }

    /// Hears of a change that was asked for by [`Watches::advise`], its own changes included, and
    /// returns whether to run. All changes are heard before any propagator runs.
    ///
    /// It must not narrow a domain. What it notes must be trailed, since the run may never come.
    fn advise(&mut self, _store: &mut Store, _tag: usize, _change: Change) -> bool {
        true
    }
}

/// The tag of a watcher that has no use for advice.
pub(super) const NO_TAG: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub(super) struct Watcher {
    pub propagator: u32,
    pub tag: u32,
}

/// Collects what the propagators watch.
#[derive(Default)]
pub(crate) struct Watches {
    pub(super) propagator: u32,
    pub(super) all: Vec<(Var, Event, Watcher)>,
}

impl Watches {
    /// Run after this event.
    pub fn on(&mut self, var: Var, event: Event) {
        self.advise(var, event, NO_TAG as usize);
    }

    pub fn on_all(&mut self, vars: &[Var], event: Event) {
        vars.iter().for_each(|&var| self.on(var, event));
    }

    /// Call [`Propagator::advise`] with this tag after this event.
    pub fn advise(&mut self, var: Var, event: Event, tag: usize) {
        self.all.push((var, event, Watcher { propagator: self.propagator, tag: tag as u32 }));
    }
}
