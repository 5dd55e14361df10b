//! What the searches of one network share, and how that is passed to and from the incumbent.
//!
//! The network's cost is the sum of its components'. If the incumbent wants less than 10, and two of
//! three components have bounds of 2 and 3, the third is searched only for costs below 5.

use std::sync::Mutex;

use super::btd::Proof;
use super::component::Component;
use super::dolls::Dolls;
use super::greedy::greedy;
use super::known::{Known, Solution};
use super::value_order::ValueOrders;
use crate::network::{Cost, CostNetwork, FORBIDDEN};
use crate::search::{Context, Counters, Incumbent, Progress};
use crate::stop::Stopped;
use crate::structure::Structure;

/// A component, and the state of the proofs on it.
pub(super) struct Job {
    pub component: Component,
    pub known: Known,
    pub proof: Proof,
    pub dolls: Option<Mutex<Dolls>>,
}

/// Where the incumbent stands, as far as these searches know.
struct Told {
    /// Only solutions below this are wanted.
    limit: Cost,
    bound: Cost,
    /// The bound when it first rose.
    first_bound: Cost,
}

pub(super) struct Shared {
    pub jobs: Vec<Job>,
    /// About the work of looking at every table once.
    pub pass: u64,
    /// The dolls' suitability, averaged over the variables.
    pub suits_dolls: f64,
    orders: ValueOrders,
    variables: usize,
    told: Mutex<Told>,
}

impl Shared {
    /// Offers a greedy solution, and then makes the components.
    pub fn new(
        network: &CostNetwork,
        structure: &Structure,
        incumbent: &dyn Incumbent<u32>,
        context: &Context,
    ) -> Result<Self, Stopped> {
        let mut first = greedy(network, context)?;
        let cost = network.cost(&first);
        let mut limit = FORBIDDEN;
        if cost < FORBIDDEN && cost <= incumbent.ceiling() {
            incumbent.offer(&first, cost)?;
            limit = cost;
        }
        let (orders, network) = ValueOrders::find(network, context)?;
        orders.renumber_values(&mut first);
        let (variables, mut suits_dolls, mut jobs) = (network.sizes.len(), 0.0, Vec::new());
        for component in Component::split(&network, structure, context.stop)? {
            let memory = context.memory / variables * component.variables();
            let dolls = Dolls::new(&component, memory / 2);
            let suitability = dolls.as_ref().map_or(0.0, |dolls| dolls.suitability);
            suits_dolls += suitability * component.variables() as f64 / variables as f64;
            let proof =
                Proof::new(&component, if dolls.is_some() { memory / 8 } else { memory / 2 });
            let known = Known::new(component.ceiling());
            known.cross(&component, &component.restrict(&first));
            context.flush(&mut Counters { work: 10 * component.pass(), ..Counters::default() })?;
            jobs.push(Job { component, known, proof, dolls: dolls.map(Mutex::new) });
        }
        let pass = jobs.iter().map(|job| job.component.pass()).sum();
        let told = Mutex::new(Told { limit, bound: 0, first_bound: 0 });
        Ok(Self { jobs, pass, suits_dolls, orders, variables, told })
    }

    /// The share of the first gap between bound and limit that the bound has closed.
    pub fn gap_closed(&self) -> f64 {
        let Told { limit, bound, first_bound } = *self.told.lock().unwrap();
        (bound - first_bound) as f64 / (limit - first_bound).max(1) as f64
    }

    /// Takes the incumbent's news, and gives it ours.
    pub fn exchange(&self, incumbent: &dyn Incumbent<u32>) -> Result<Progress, Stopped> {
        let told = &mut *self.told.lock().unwrap();
        let wanted = incumbent.ceiling().saturating_add(1);
        if wanted < told.limit {
            told.limit = wanted;
            if let Some(mut values) = incumbent.best() {
                self.orders.renumber_values(&mut values);
                for Job { component, known, .. } in &self.jobs {
                    known.cross(component, &component.restrict(&values));
                }
            }
        }
        if total(self.jobs.iter().map(|job| job.known.cost())) < told.limit {
            told.limit = self.offer_best(incumbent)?;
        }
        // A component that is closed with no solution below its limit has none that is of use.
        let is_hopeless = |known: &Known| known.is_closed() && known.cost() > known.limit();
        let bound = |job: &Job| if is_hopeless(&job.known) { FORBIDDEN } else { job.known.bound() };
        let bounds: Vec<Cost> = self.jobs.iter().map(bound).collect();
        let bound = total(bounds.iter().copied()).min(told.limit);
        if told.bound < bound && bound < FORBIDDEN {
            told.first_bound = if told.bound == 0 { bound } else { told.first_bound };
            told.bound = bound;
            incumbent.raise_bound(bound);
        }
        if bound < told.limit {
            for (job, own) in self.jobs.iter().zip(bounds).filter(|_| told.limit < FORBIDDEN) {
                job.known.lower_limit(told.limit - (bound - own));
            }
            return Ok(Progress::Paused);
        }
        if told.limit < FORBIDDEN && told.limit <= incumbent.ceiling() {
            // The optimum of a relaxation was rejected. It may have gone through another search's
            // view of the incumbent, and this one must know of it before it concludes.
            self.offer_best(incumbent)?;
        }
        incumbent.exhausted();
        Ok(Progress::Finished)
    }

    /// Every component must have a solution. Returns the cost that the searches claim for them.
    fn offer_best(&self, incumbent: &dyn Incumbent<u32>) -> Result<Cost, Stopped> {
        let (mut all, mut claimed) = (vec![0; self.variables], 0);
        for job in &self.jobs {
            let Solution { cost, values } = job.known.best().expect("its cost is finite");
            claimed += cost;
            for (&var, value) in job.component.originals.iter().zip(values) {
                all[var as usize] = self.orders.original(var, value);
            }
        }
        incumbent.offer(&all, claimed).map(|()| claimed)
    }
}

fn total(costs: impl Iterator<Item = Cost>) -> Cost {
    costs.fold(0, |sum, cost| (sum + cost).min(FORBIDDEN))
}
