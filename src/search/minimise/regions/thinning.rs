//! Regions of thousands of variables at once: fix a random cutset, and solve the thin
//! graph that is left by bucket elimination (after Hamze and de Freitas, 2004, who leave a tree).
//!
//! A variable's *bucket* is the table that eliminating it needs. The variables of a region are taken
//! breadth first, and one whose bucket would be too large keeps the value that it has. With buckets
//! of 256 tuples, that cuts a grid of Booleans into strips about 7 wide, which [`dense`] solves
//! exactly. Buckets grow as improvements become rare.

use fastrand::Rng;
use smallvec::SmallVec;

use super::region::{Region, wide_work};
use crate::network::FORBIDDEN;
use crate::search::minimise::component::Component;
use crate::search::minimise::known::Known;
use crate::search::{Context, Counters, Tally, dense};
use crate::stop::Stopped;

/// The range of the limit on a bucket's tuples.
const FEWEST_TUPLES: f64 = 256.0;
const MOST_TUPLES: f64 = 131_072.0;

/// A region is small enough for the cache, and for its buckets to hold about this many tuples.
const LARGEST_REGION: usize = 8192;
const REGION_TUPLES: usize = 1 << 22;

/// A variable with more neighbours than this is fixed at once.
const HUB: usize = 128;

type Scope = SmallVec<[u32; 8]>;

struct Bucket {
    /// The places in the region of its neighbours that are left.
    scope: Scope,
    hub: bool,
}

pub(in crate::search::minimise) struct Thinning {
    rng: Rng,
    region: Region,
    tuples: f64,
    buckets: Vec<Bucket>,
}

impl Thinning {
    pub fn new(component: &Component, rng: Rng) -> Self {
        Self { rng, region: Region::new(component), tuples: FEWEST_TUPLES, buckets: Vec::new() }
    }

    /// Goes on for about `budget` work, and returns how much it did. It needs a solution.
    pub fn run(
        &mut self,
        component: &Component,
        known: &Known,
        context: &Context,
        budget: u64,
    ) -> Result<Option<u64>, Stopped> {
        let Some(start) = known.best() else { return Ok(None) };
        let (mut values, mut spent, mut covered) = (start.values, 0, 0);
        let mut whole = false;
        while covered == 0 || spent < budget && !whole {
            let size = (4 * REGION_TUPLES / self.tuples as usize).min(LARGEST_REGION);
            self.region.draw(component, size, &mut self.rng);
            covered += self.region.variables.len();
            let mut work = if spent == 0 { component.pass() } else { 0 };
            let room = (context.memory / 128).clamp(LARGEST_REGION, REGION_TUPLES);
            let free = self.choose_order(component, room, &mut work);
            self.region.set(free);
            let network = self.region.conditioned(component, &mut values);
            work += 300 * network.tables.len() as u64 + wide_work(&network);
            let variables = &self.region.variables;
            let present: Vec<u32> = variables.iter().map(|&var| values[var as usize]).collect();
            // A solution as good as the present one is wanted too, so that the search drifts.
            let upper_bound = (network.cost(&present) + 1).min(FORBIDDEN);
            let (order, tally) = ((0..variables.len() as u32).collect(), Tally::default());
            let best = dense::optimum_along(&network, order, upper_bound, &context.aside(&tally))?;
            whole = best.is_some() && variables.len() == component.variables();
            for (&var, value) in variables.iter().zip(best.unwrap_or(present)) {
                values[var as usize] = value;
            }
            work += tally.totals().work;
            spent += work;
            context.flush(&mut Counters { work, ..Counters::default() })?;
        }
        known.cross(component, &values);
        if whole {
            known.raise(component.network.cost(&values));
        }
        let passes = (covered as f64 / component.variables() as f64).min(2.0);
        self.tuples *= libm::pow(if known.cost() < start.cost { 1.1 } else { 1.5 }, passes);
        if self.tuples > MOST_TUPLES {
            self.tuples = FEWEST_TUPLES;
        }
        Ok(Some(spent))
    }

    fn size(&self, component: &Component, place: u32) -> usize {
        component.network.sizes[self.region.variables[place as usize] as usize] as usize
    }

    fn scope_tuples(&self, component: &Component, place: u32) -> usize {
        let sizes =
            self.buckets[place as usize].scope.iter().map(|&other| self.size(component, other));
        sizes.fold(1, usize::saturating_mul)
    }

    /// The variables to set free, in an order of elimination whose tables have `room` tuples in all.
    fn choose_order(&mut self, component: &Component, mut room: usize, work: &mut u64) -> Vec<u32> {
        let is_hub = |var: u32| component.incidence.of(var).len() > HUB;
        let bucket = |&var: &u32| {
            let neighbours = component.incidence.neighbours(&component.network, var);
            let others = neighbours.filter(|&other| other != var && !is_hub(other));
            let mut scope: Scope = others.filter_map(|other| self.region.place(other)).collect();
            scope.sort_unstable();
            scope.dedup();
            Bucket { scope, hub: is_hub(var) }
        };
        self.buckets.clear();
        self.buckets.extend(self.region.variables.iter().map(bucket));
        let mut order = Vec::new();
        for place in self.sweep() {
            let (size, tuples) = (self.size(component, place), self.scope_tuples(component, place));
            let most = (self.tuples as usize / size).max(size).min(room).max(1);
            if tuples <= most {
                room = room.saturating_sub(tuples);
                order.push(self.region.variables[place as usize]);
            }
            let scope = std::mem::take(&mut self.buckets[place as usize].scope);
            for &other in &scope {
                let theirs = &mut self.buckets[other as usize].scope;
                theirs.retain(|&mut kept| kept != place);
                for &joined in scope.iter().filter(|&&joined| tuples <= most && joined != other) {
                    if !theirs.contains(&joined) {
                        theirs.push(joined);
                    }
                }
            }
            *work += 300 + 8 * scope.len().pow(2) as u64;
        }
        order
    }

    /// A breadth-first order from a random place, backwards, so that a tree goes leaves first.
    fn sweep(&mut self) -> Vec<u32> {
        let count = self.buckets.len();
        let mut seen: Vec<bool> = self.buckets.iter().map(|bucket| bucket.hub).collect();
        let (mut order, mut next) = (Vec::with_capacity(count), 0);
        for start in [self.rng.usize(..count)].into_iter().chain(0..count) {
            order.extend((!std::mem::replace(&mut seen[start], true)).then_some(start as u32));
            while let Some(&place) = order.get(next) {
                next += 1;
                let scope = self.buckets[place as usize].scope.iter();
                order.extend(
                    scope.filter(|&&other| !std::mem::replace(&mut seen[other as usize], true)),
                );
            }
        }
        order.reverse();
        order
    }
}
