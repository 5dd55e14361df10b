//! Sharing one search among threads (Régin, Rezgui and Malapert, 2013).
//!
//! A *cube* is a partial assignment. A search cuts its problem into many cubes that cover it once,
//! such as `x = 0`, `x = 1, y = 0` and `x = 1, y = 1`, and numbers them. Each thread has a copy of the
//! search, and takes the next number until none is left, so no thread idles while a cube is open.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use rayon::prelude::*;

use crate::stop::Stopped;

/// Enough that the last cube is a small share of a thread's work.
pub(crate) const CUBES_PER_THREAD: usize = 32;

pub(crate) struct CubeQueue {
    count: u64,
    next: AtomicU64,
    is_closed: AtomicBool,
}

impl CubeQueue {
    pub fn new(count: u64) -> Self {
        Self { count, next: 0.into(), is_closed: false.into() }
    }

    /// Runs `work` once on each thread, and closes the queue if one of them is stopped.
    pub fn share(
        &self,
        threads: usize,
        work: impl Fn() -> Result<(), Stopped> + Sync,
    ) -> Result<(), Stopped> {
        let work = |_| work().inspect_err(|_| self.close());
        match threads {
            0 | 1 => work(0),
            _ => (0..threads).into_par_iter().with_max_len(1).try_for_each(work),
        }
    }

    pub fn take(&self) -> Option<u64> {
        Some(self.next.fetch_add(1, Relaxed)).filter(|&cube| cube < self.count && !self.is_closed())
    }

    /// Drops the cubes before this one.
    pub fn skip_to(&self, cube: u64) {
        self.next.fetch_max(cube, Relaxed);
    }

    /// Says that no cube is of use any more, not even those that were taken.
    pub fn close(&self) {
        self.is_closed.store(true, Relaxed);
    }

    pub fn is_closed(&self) -> bool {
        self.is_closed.load(Relaxed)
    }
}
