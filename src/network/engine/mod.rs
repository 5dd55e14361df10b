//! Constraint propagation: domains, a trail, and a queue of propagators run to a fixpoint.
//!
//! A search opens a level, narrows a domain and calls [`Engine::propagate`]; popping the level
//! undoes all of it. Propagators see only the [`Store`]. A change to a domain is first passed to the
//! clauses, which act at once, and to the variable's watchers, which are advised or queued.
//!
//! An engine that learns also keeps a `log` of the changes, from which `learning` makes clauses.

mod atom;
mod builder;
mod clauses;
mod explanation;
mod large;
mod learning;
mod lists;
mod log;
mod narrow;
mod propagator;
mod queue;
mod store;
mod sweep;
#[cfg(test)]
mod tests;
mod trail;
mod values;

pub(crate) use atom::{Atom, Test};
pub(crate) use builder::Builder;
pub(crate) use explanation::Explanation;
pub(crate) use learning::Lesson;
pub(crate) use lists::Lists;
pub(crate) use propagator::{Change, Conflict, Event, Priority, Propagator, Watches};
pub(crate) use store::{Mark, Part, Store};
pub(crate) use trail::{TrailedInt, TrailedWords};
pub(crate) use values::ones;

use crate::model::Var;
use crate::stop::Stop;
use clauses::{Clauses, falsified_by};
use learning::Learning;
use log::{Moment, Reason};
use propagator::{NO_TAG, Watcher};
use queue::{ENTAILED, QUEUED, Queue, SILENT};
use store::Pending;
use sweep::Sweep;

/// How many kinds of [`Event`] there are.
const EVENTS: usize = 5;

/// A propagation goes on in sweeps after three runs for each propagator, and this many more.
const RUNS_BEFORE_SWEEPS: usize = if cfg!(test) { 0 } else { 1000 };

/// A propagation that logs this many events is looked at for creeping bounds.
const EVENTS_BEFORE_CREEP_CHECK: u32 = if cfg!(test) { 20 } else { 400 };
/// The root's events are kept only for that check, and are dropped past this many.
const MOST_ROOT_EVENTS: usize = 1 << 18;

/// Why a propagation did not reach its fixpoint.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum NoFixpoint {
    Conflict,
    /// It was stopped or ran out of budget. The domains are sound, and another call goes on.
    Interrupted,
}

impl From<Conflict> for NoFixpoint {
    fn from(_: Conflict) -> Self {
        Self::Conflict
    }
}

/// What the engine has done since it was last asked.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Effort {
    /// In rough nanoseconds.
    pub work: u64,
    pub propagations: u64,
}

struct Posted {
    propagator: Box<dyn Propagator>,
    cost: u32,
    priority: Priority,
    idempotent: bool,
}

/// The propagators of a network. The domains are read and narrowed through it, as a [`Store`].
///
/// After a conflict, the only thing to do with a level is to pop it.
#[derive(Default)]
pub(crate) struct Engine {
    store: Store,
    propagators: Vec<Posted>,
    queue: Queue,
    sweep: Sweep,
    /// How many propagators the propagation under way has taken.
    streak: usize,
    /// By variable, then by event.
    watchers: Lists<Watcher>,
    scopes: Lists<Var>,
    /// The scopes of the constraints that share propagators, and how many each variable is in.
    parts: Lists<Var>,
    part_counts: Vec<u32>,
    /// For each relation and constraint: where its propagators end.
    ends: Vec<u32>,
    /// By Boolean, then by value.
    implications: Lists<Atom>,
    clauses: Clauses,
    learning: Option<Box<Learning>>,
    /// Where the log stood when the propagation under way began, and where it is next looked at.
    settled: Moment,
    next_creep_check: u32,
    culprits: Vec<Var>,
    propagations: u64,
}

impl std::ops::Deref for Engine {
    type Target = Store;

    #[inline]
    fn deref(&self) -> &Store {
        &self.store
    }
}

impl std::ops::DerefMut for Engine {
    #[inline]
    fn deref_mut(&mut self) -> &mut Store {
        &mut self.store
    }
}

impl Engine {
    /// Opens a level. Every change so far must have been propagated, or checked forward.
    #[inline]
    pub fn push_level(&mut self) {
        debug_assert!(self.store.pending.is_empty(), "a change was not propagated");
        if let Some(learning) = &mut self.learning {
            learning.push_level(&mut self.store);
            self.note_settled();
        }
        self.store.push();
        self.queue.push_level();
    }

    #[inline]
    pub fn pop_level(&mut self) {
        self.store.pop();
        self.queue.pop_level();
        self.sweep.clear(&mut self.queue);
        self.streak = 0;
        self.culprits.clear();
        if let Some(learning) = &mut self.learning {
            learning.pop_level(&self.store);
            self.note_settled();
        }
    }

    fn note_settled(&mut self) {
        self.settled = self.store.log.now();
        self.next_creep_check = self.settled.0 + EVENTS_BEFORE_CREEP_CHECK;
    }

    /// Each look that finds nothing doubles the time until the next.
    #[cold]
    fn check_creeping(&mut self) -> Result<(), Conflict> {
        if self.settled > Moment::ROOT && self.stop_creeping(self.settled)? {
            self.announce()?;
            self.note_settled();
        } else if self.settled == Moment::ROOT {
            self.note_settled();
        } else {
            self.next_creep_check = 2 * self.store.log.now().0 - self.settled.0;
        }
        if let Some(learning) = &mut self.learning
            && self.store.level() == 0
            && self.store.log.entries.len() > MOST_ROOT_EVENTS
        {
            learning.forget_root_events(&mut self.store);
            self.note_settled();
        }
        Ok(())
    }

    /// How many events the log holds.
    pub fn events(&self) -> usize {
        self.store.log.entries.len()
    }

    /// Runs the propagators until none can remove a value, or `budget` more work is done.
    pub fn propagate(&mut self, stop: &Stop, budget: u64) -> Result<(), NoFixpoint> {
        let limit = self.store.work.saturating_add(budget);
        self.announce()?;
        while let Some(propagator) = self.next_to_run() {
            if self.queue.flags(propagator) == QUEUED {
                self.run(propagator)?;
            } else {
                self.queue.release(propagator);
            }
            if self.store.log.entries.len() > self.next_creep_check as usize {
                self.check_creeping()?;
            }
            if self.store.work > limit || stop.check().is_err() {
                return Err(NoFixpoint::Interrupted);
            }
        }
        self.streak = 0;
        Ok(())
    }

    #[inline(always)]
    fn next_to_run(&mut self) -> Option<u32> {
        self.streak += 1;
        if self.streak > 3 * self.propagators.len() + RUNS_BEFORE_SWEEPS {
            return self.next_in_sweep();
        }
        self.queue.take()
    }

    #[cold]
    fn next_in_sweep(&mut self) -> Option<u32> {
        self.store.work += 40;
        self.sweep.prepare(self.propagators.len(), &self.scopes, &self.watchers);
        self.sweep.take(&mut self.queue)
    }

    /// Runs, once each, the propagators on `var` that are not silent, and no others. A constraint
    /// is sure to be checked only if this is called for the last of its variables to be decided,
    /// even one that had a single value left. The engine must be [`separable`](Self::separable).
    pub fn forward_check(&mut self, var: Var) -> Result<(), Conflict> {
        self.announce()?;
        let lists = (var.index() * EVENTS, var.index() * EVENTS + EVENTS - 1);
        for at in 0..self.watchers.span(lists.0, lists.1).len() {
            let propagator = self.watchers.span(lists.0, lists.1)[at].propagator;
            self.queue.clear();
            if self.queue.flags(propagator) == 0 {
                self.run(propagator)?;
            }
        }
        self.queue.clear();
        Ok(())
    }

    /// Keeps a relation or constraint, numbered as by [`Network::scopes`], from running until the
    /// level is popped. The engine must be [`separable`](Self::separable).
    pub fn silence(&mut self, constraint: usize) {
        let first = constraint.checked_sub(1).map_or(0, |before| self.ends[before]);
        (first..self.ends[constraint]).for_each(|propagator| self.queue.set(propagator, SILENT));
    }

    /// Between a conflict and the pop that follows it: the variables of the constraint that failed.
    pub fn culprits(&self) -> &[Var] {
        &self.culprits
    }

    /// Roughly how many constraints on `var` are not entailed.
    pub fn degree(&self, var: Var) -> usize {
        let watchers = self.watchers.span(var.index() * EVENTS, var.index() * EVENTS + EVENTS - 1);
        let live = watchers.iter().filter(|it| self.queue.flags(it.propagator) & ENTAILED == 0);
        let implications = self.implications.span(2 * var.index(), 2 * var.index() + 1);
        live.count() + implications.len() + self.part_counts[var.index()] as usize
    }

    #[inline]
    pub fn take_effort(&mut self) -> Effort {
        let work = std::mem::take(&mut self.store.work);
        Effort { work, propagations: std::mem::take(&mut self.propagations) }
    }

    #[inline(always)]
    fn run(&mut self, propagator: u32) -> Result<(), Conflict> {
        let posted = &mut self.propagators[propagator as usize];
        self.propagations += 1;
        self.store.work += u64::from(posted.cost);
        (self.store.entailed, self.store.running, self.store.part) = (false, propagator, None);
        (self.store.reason, self.store.refused) =
            (Reason::Propagator { propagator, hint: 0 }, None);
        if posted.propagator.propagate(&mut self.store).is_err() {
            self.queue.release(propagator);
            if self.store.refused.is_none() && matches!(self.store.reason, Reason::Atom(_)) {
                // The atom given to `because` explains an earlier change and not this conflict, so
                // the propagator is asked instead.
                self.store.hint(0);
            }
            self.culprits.extend(match self.store.part {
                Some(Part(part)) => self.parts.get(part as usize),
                None => self.scopes.get(propagator as usize),
            });
            return Err(Conflict);
        }
        if self.store.entailed {
            self.queue.set(propagator, ENTAILED);
        }
        if self.store.pending.is_empty() {
            self.queue.release(propagator);
            return Ok(());
        }
        // An idempotent propagator stays marked as queued while its own changes are announced.
        let own = if posted.idempotent { self.store.pending.len() } else { 0 };
        self.announce_all(propagator, own)
    }

    #[inline]
    fn announce(&mut self) -> Result<(), Conflict> {
        self.announce_from(0)
    }

    /// Announces the changes of a propagator that has just run. It is not queued by the first `own`.
    fn announce_all(&mut self, propagator: u32, own: usize) -> Result<(), Conflict> {
        for at in 0..own {
            self.tell_watchers(self.store.pending[at]);
        }
        self.queue.release(propagator);
        self.announce_from(own)
    }

    /// The watchers have already heard of the first `heard` changes.
    #[inline(always)]
    fn announce_from(&mut self, heard: usize) -> Result<(), Conflict> {
        let mut at = 0;
        loop {
            while let Some(&pending) = self.store.pending.get(at) {
                if at >= heard {
                    self.tell_watchers(pending);
                }
                self.tell_clauses(pending.var)?;
                at += 1;
            }
            if let Some(learning) = &mut self.learning {
                learning.propagate(&mut self.store)?;
            }
            if at == self.store.pending.len() {
                self.store.pending.clear();
                return Ok(());
            }
        }
    }

    #[inline(always)]
    fn tell_watchers(&mut self, Pending { var, min: old_min, max: old_max }: Pending) {
        let domain = &mut self.store.domains[var.index()];
        domain.pending = false;
        let change = Change { old_min, old_max, min: domain.min, max: domain.max };
        let lists = var.index() * EVENTS;
        let last = if change.max < old_max { Event::Max } else { Event::Domain };
        let first = if change.min > old_min {
            if change.min == change.max { Event::Fixed } else { Event::Min }
        } else if change.max < old_max {
            Event::Bounds
        } else {
            Event::Domain
        };
        if change.min == change.max && first != Event::Fixed {
            self.wake_watchers(lists, lists, change);
        }
        self.wake_watchers(lists + first as usize, lists + last as usize, change);
    }

    #[inline(always)]
    fn wake_watchers(&mut self, first: usize, last: usize, change: Change) {
        let watchers = self.watchers.span(first, last);
        self.store.work += 20 + 4 * watchers.len() as u64;
        for &Watcher { propagator, tag } in watchers {
            if tag == NO_TAG
                || self.queue.flags(propagator) & ENTAILED == 0 && {
                    let advised = &mut self.propagators[propagator as usize].propagator;
                    advised.advise(&mut self.store, tag as usize, change)
                }
            {
                self.queue.schedule(propagator);
            }
        }
    }

    #[inline(always)]
    fn tell_clauses(&mut self, var: Var) -> Result<(), Conflict> {
        if let Some(value) = self.store.fixed(var) {
            let list = falsified_by(var, value != 0);
            let implied = self.implications.get(list);
            self.store.work += 4 * implied.len() as u64;
            self.store.because(Atom::equal(var, value));
            for &atom in implied {
                if self.store.enforce(atom).is_err() {
                    self.culprits.extend([var, atom.var]);
                    return Err(Conflict);
                }
            }
            self.clauses.propagate(list, &mut self.store, &mut self.culprits)?;
        }
        Ok(())
    }
}
