//! A flag that ends a run early, from a timer, a signal or another thread.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// Asks a running solve to stop. Clones share one flag.
#[derive(Clone, Debug, Default)]
pub struct Stop {
    own: Arc<AtomicBool>,
    /// The flags that this one follows.
    ancestors: Vec<Arc<AtomicBool>>,
}

/// The work was cut short, so it proves nothing about what it left open.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Stopped;

impl Stop {
    /// Makes the solve return soon, with the best that it has.
    pub fn request(&self) {
        self.own.store(true, Ordering::Relaxed);
    }

    /// A flag that follows this one, and that can be raised without raising it.
    pub(crate) fn child(&self) -> Self {
        let ancestors = self.ancestors.iter().chain([&self.own]).cloned().collect();
        Self { own: Arc::default(), ancestors }
    }

    #[inline]
    pub(crate) fn check(&self) -> Result<(), Stopped> {
        let is_raised = |flag: &Arc<AtomicBool>| flag.load(Ordering::Relaxed);
        let raised = is_raised(&self.own) || self.ancestors.iter().any(is_raised);
        if raised { Err(Stopped) } else { Ok(()) }
    }
}
