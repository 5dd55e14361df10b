//! Small regions, each solved by valued BTD or by Russian dolls along its own tree.
//!
//! The region grows while it is solved within its budget, and shrinks when it is not.

use fastrand::Rng;

use super::region::{Region, wide_work};
use crate::search::minimise::btd::{Btd, Proof};
use crate::search::minimise::component::Component;
use crate::search::minimise::dolls::Dolls;
use crate::search::minimise::known::Known;
use crate::search::minimise::plan;
use crate::search::{Context, Counters, Tally};
use crate::stop::Stopped;
use crate::structure::Request;

/// The range of the work allowed for one region.
const FIRST_BUDGET: f64 = 1e6;
const LAST_BUDGET: f64 = 5e7;

/// The memory for the records of one region.
const MEMORY: usize = 1 << 21;

pub(super) struct Branching {
    rng: Rng,
    size: f64,
    /// The work allowed for a region. It grows while regions fail to improve the solution.
    budget: f64,
    region: Region,
}

impl Branching {
    pub fn new(component: &Component, rng: Rng) -> Self {
        Self { rng, size: 8.0, budget: FIRST_BUDGET, region: Region::new(component) }
    }

    /// Goes on for about `budget` work, and returns how much it did. It needs a solution.
    pub fn run(
        &mut self,
        component: &Component,
        known: &Known,
        context: &Context,
        budget: u64,
    ) -> Result<Option<u64>, Stopped> {
        let Some(mut current) = known.best() else { return Ok(None) };
        // A region's nodes and records say nothing about the tree, so only its work is counted.
        let tally = Tally::default();
        let inner = context.aside(&tally);
        let mut spent = 0;
        let mut outcome = Ok(());
        while spent < budget && outcome.is_ok() {
            self.region.draw(component, self.size as usize, &mut self.rng);
            let solved = self.improve(component, &mut current.values, &inner);
            self.size *= if solved == Ok(true) { 1.02 } else { 0.96 };
            self.size = self.size.clamp(2.0, 2.0 + component.variables() as f64);
            let work = tally.totals().work - spent;
            spent += work;
            outcome = context.flush(&mut Counters { work, ..Counters::default() });
        }
        known.cross(component, &current.values);
        outcome.map(|()| Some(spent))
    }

    /// Returns whether the region's values are now optimal.
    fn improve(
        &mut self,
        component: &Component,
        values: &mut [u32],
        context: &Context,
    ) -> Result<bool, Stopped> {
        let network = self.region.conditioned(component, values);
        let cells: u64 = network.tables.iter().map(|table| 1000 + table.costs.len() as u64).sum();
        context
            .flush(&mut Counters { work: cells + wide_work(&network), ..Counters::default() })?;
        let structure = plan(&network, &Request::default(), context)?;
        let mut solved = true;
        let mut gained = 0;
        for piece in Component::split(&network, &structure, context.stop)? {
            let variables =
                piece.originals.iter().map(|&place| self.region.variables[place as usize] as usize);
            let cost =
                piece.network.cost(&variables.clone().map(|var| values[var]).collect::<Vec<_>>());
            if cost == 0 {
                continue;
            }
            let known = Known::new(cost);
            let budget = self.budget as u64;
            if let Some(mut dolls) = Dolls::new(&piece, MEMORY).filter(|it| it.suitability > 0.25) {
                dolls.run(&piece, &known, context, budget)?;
            } else {
                let proof = Proof::new(&piece, MEMORY);
                Btd::new(&piece, cost).dive(&piece, &proof, &known, context, budget)?;
            }
            solved &= known.is_closed();
            if let Some(best) = known.best() {
                gained += cost - best.cost;
                variables.zip(best.values).for_each(|(var, value)| values[var] = value);
            }
        }
        let share = self.region.variables.len() as f64 / component.variables() as f64;
        self.budget *= if gained > 0 { 1.0 } else { 1.0 + 0.02 * share };
        self.budget = self.budget.min(LAST_BUDGET);
        Ok(solved)
    }
}
