//! Region search: fix most of the best solution, and solve a connected [`region`] of the rest exactly.
//!
//! With small domains a huge region can be made thin enough for elimination ([`thinning`]). With large
//! ones only a small region can be solved, by branch and bound ([`branching`]). The two get equal work,
//! and the work that finds a better solution is given back twice.

mod branching;
mod region;
mod thinning;

use fastrand::Rng;

use super::component::Component;
use super::known::Known;
use crate::search::Context;
use crate::stop::Stopped;
use branching::Branching;
pub(super) use thinning::Thinning;

pub(super) struct Regions {
    thinning: Thinning,
    branching: Branching,
    /// How much more work thinning has had than branching.
    lead: i64,
}

impl Regions {
    pub fn new(component: &Component, mut rng: Rng) -> Self {
        let thinning = Thinning::new(component, rng.fork());
        Self { thinning, branching: Branching::new(component, rng), lead: 0 }
    }

    /// Goes on for about `budget` work, and returns how much it did. It needs a solution.
    pub fn run(
        &mut self,
        component: &Component,
        known: &Known,
        context: &Context,
        budget: u64,
    ) -> Result<Option<u64>, Stopped> {
        let before = known.cost();
        let (work, sign) = match self.lead {
            ..=0 => (self.thinning.run(component, known, context, budget)?, 1),
            _ => (self.branching.run(component, known, context, budget)?, -1),
        };
        let sign = if known.cost() < before { -sign } else { sign };
        self.lead += sign * work.unwrap_or(0) as i64;
        Ok(work)
    }
}
