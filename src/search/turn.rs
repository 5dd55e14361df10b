//! A search's turn: the work that it may do before another search runs, and what it reports.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use crate::stop::Stopped;

/// What a search has seen of its own progress. The policy turns that into its share of the work.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Facts {
    /// How many times its work so far it would need to finish, at its recent pace.
    pub work_left: Option<f64>,
    /// The part of the gap, from the first bound to the best solution, that its bound has closed.
    pub gap_closed: f64,
    /// The part of the problem that its method cannot use.
    pub misfit: f64,
    /// Whether it is deep in its first dive, and has met no failure.
    pub is_diving: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    Running,
    Paused,
    Ended,
    Cancelled,
}

#[derive(Debug)]
pub(crate) struct Turn {
    spent: AtomicU64,
    /// The turn is over when `spent` reaches this.
    limit: AtomicU64,
    /// For a search on a thread of its own, which is made to wait there between turns.
    handover: Option<(Mutex<Phase>, Condvar)>,
    /// For a search with a pool of threads: the work of each since that was last asked.
    by_thread: Vec<AtomicU64>,
    facts: Mutex<Facts>,
}

impl Turn {
    /// For a search that asks how much is [`left`](Self::left), and returns when that is none.
    pub fn new(budget: u64) -> Self {
        let (by_thread, facts) = Default::default();
        Self { spent: 0.into(), limit: budget.into(), handover: None, by_thread, facts }
    }

    /// For a search that never asks. It is held in [`spend`](Self::spend) until it is resumed.
    pub fn blocking(threads: usize) -> Self {
        let handover = Some((Mutex::new(Phase::Paused), Condvar::new()));
        let by_thread = (0..threads).filter(|_| threads > 1).map(|_| 0.into()).collect();
        Self { handover, by_thread, ..Self::new(0) }
    }

    pub fn facts(&self) -> MutexGuard<'_, Facts> {
        self.facts.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// How many threads the search has kept busy since the last call, if it has a pool.
    pub fn take_busy_threads(&self) -> Option<usize> {
        let each = self.by_thread.iter().map(|work| work.swap(0, Relaxed));
        let (total, most) = each.fold((0, 0), |(total, most), it| (total + it, it.max(most)));
        (total + most / 2).checked_div(most).map(|threads| threads as usize)
    }

    pub fn spent(&self) -> u64 {
        self.spent.load(Relaxed)
    }

    pub fn is_endless(&self) -> bool {
        self.limit.load(Relaxed) == u64::MAX
    }

    pub fn left(&self) -> u64 {
        self.limit.load(Relaxed).saturating_sub(self.spent())
    }

    /// Fails if the search was cancelled while it waited.
    pub fn spend(&self, work: u64) -> Result<(), Stopped> {
        self.spent.fetch_add(work, Relaxed);
        if let Some(own) = rayon::current_thread_index().and_then(|at| self.by_thread.get(at)) {
            own.fetch_add(work, Relaxed);
        }
        if self.left() > 0 {
            return Ok(());
        }
        self.change(|phase| phase == Phase::Running && self.left() == 0, Phase::Paused);
        match self.wait_while(Phase::Paused) {
            Some(Phase::Cancelled) => Err(Stopped),
            _ => Ok(()),
        }
    }

    pub fn resume(&self, budget: u64) {
        self.limit.store(self.spent().saturating_add(budget), Relaxed);
        self.change(|phase| phase == Phase::Paused, Phase::Running);
    }

    /// Waits for the search to pause or end, and returns whether it ended.
    pub fn wait(&self) -> bool {
        self.wait_while(Phase::Running) == Some(Phase::Ended)
    }

    pub fn cancel(&self) {
        self.limit.store(0, Relaxed);
        self.change(|_| true, Phase::Cancelled);
    }

    pub fn end_on_drop(&self) -> impl Drop + '_ {
        struct Ending<'a>(&'a Turn);
        impl Drop for Ending<'_> {
            fn drop(&mut self) {
                self.0.change(|_| true, Phase::Ended);
            }
        }
        Ending(self)
    }

    fn phase(&self) -> Option<(MutexGuard<'_, Phase>, &Condvar)> {
        let (phase, changed) = self.handover.as_ref()?;
        Some((phase.lock().unwrap_or_else(PoisonError::into_inner), changed))
    }

    fn change(&self, applies: impl Fn(Phase) -> bool, to: Phase) {
        if let Some((mut phase, changed)) = self.phase()
            && applies(*phase)
        {
            *phase = to;
            changed.notify_all();
        }
    }

    fn wait_while(&self, waiting: Phase) -> Option<Phase> {
        let (phase, changed) = self.phase()?;
        let phase = changed.wait_while(phase, |phase| *phase == waiting);
        Some(*phase.unwrap_or_else(PoisonError::into_inner))
    }
}
