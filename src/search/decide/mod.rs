//! Deciding a network by CC-BTD-gen (Pinto and Terrioux, 2009).
//!
//! The cutset loop assigns the cutset, and asks BTD-gen along the way whether the tree can still be
//! solved. BTD-gen records what it finds out about each subtree. A good is kept for ever and checked
//! before it is used again; a nogood holds below the cutset node that it was found at.
//!
//! Take a cycle a, b, c, d with the cutset {a}, so that the tree is {b, c} above {c, d}. Under `a = 0`
//! the call finds `b = 1, c = 0, d = 1`, and records the good "`c = 0` extends by `d = 1`". A later call
//! that reaches `c = 0` skips the lower cluster, if the cutset has left `d` that value.
//!
//! | the paper | here |
//! |---|---|
//! | Algorithm 1, `ChoiceBTD` | `cc_btd_gen` and `choice_btd`, in [`cutset_loop`] |
//! | Algorithm 2 | `btd_gen` and the walk's task, in [`btd`] |
//! | Algorithm 3 | `check_good`, in [`goods`] |
//!
//! The published methods are [`Settings`] of this one search, which runs on either of two *stores*
//! of domains: the packed one for small binary networks, or the general engine. Enumerating,
//! optimising and sharing work among threads each ask it one question after another.

mod btd;
mod cutset_loop;
mod enumerate;
mod general;
mod goods;
mod optimise;
mod order;
mod parallel;
mod plan;
mod probe;
mod records;
mod recut;
mod restarts;
mod rooted;
mod search;
mod settings;
mod store;
mod sweeps;
#[cfg(test)]
mod tests;

pub(crate) use plan::plan;
pub(crate) use probe::probe;
pub(crate) use settings::{Choice, Feature, Method, Settings};

use super::{Context, OnSolution};
use crate::network::Network;
use crate::network::packed::{Layout, Packed};
use crate::stop::Stopped;
use crate::structure::Structure;
use general::GeneralStore;
use search::{Problem, Search, Unwind};
use store::{PackedStore, Store};

/// Delivers values for all of the network's variables. `Ok` means that
/// - with an objective, the last solution is optimal or there is none;
/// - else with `all`, each assignment of the output variables that has a solution came once;
/// - else one solution came or there is none.
pub(crate) fn solve(
    network: &Network,
    structure: &Structure,
    settings: Settings,
    context: &Context,
    on_solution: OnSolution<i64>,
) -> Result<(), Stopped> {
    let problem = Problem { network, structure, settings, context: *context, on_solution };
    let wants_one = network.objective.is_none() && !settings.all;
    if wants_one && structure.cutset.is_empty() && settings.features().has(Feature::Recutting) {
        recut::find_one(problem)
    } else {
        with_store(problem, Attempt::default()).map(drop)
    }
}

/// Makes a store for one thread, unless that already shows that there is no solution.
type NewStore<'a, S> = &'a (dyn Fn() -> Option<S> + Sync);

/// Something to do with either kind of store.
trait Job {
    type Output;

    fn run<'s, S: Store<'s>>(self, problem: Problem, new_store: NewStore<S>) -> Self::Output;
}

/// Does the job on the packed store if the network suits it.
fn with_store<J: Job>(problem: Problem, job: J) -> J::Output {
    let Problem { network, structure, settings, context, .. } = problem;
    let in_tree: Vec<u32> =
        structure.tree.clusters.iter().flat_map(|cluster| &cluster.own).copied().collect();
    // The rows may be a fixed multiple of the model's own size, whatever the budget.
    let room = context.memory / 2 + 1024 * (network.relations.len() + network.constraints.len());
    match Layout::new(network, &in_tree, &structure.cutset, room, context.stop) {
        Some(layout) => {
            job.run(problem, &|| Some(PackedStore::new(Packed::new(&layout), &network.domains)))
        }
        None => {
            let filtering = settings.features().filtering();
            job.run(problem, &|| GeneralStore::new(network, structure, filtering, context))
        }
    }
}

/// The search, by default to its end and from no weights.
#[derive(Default)]
struct Attempt {
    /// With one, it looks for a single solution on one thread.
    budget: Option<u64>,
    weights: Option<Vec<f64>>,
}

impl Job for Attempt {
    /// The weights, if the budget ran out.
    type Output = Result<Option<Vec<f64>>, Stopped>;

    fn run<'s, S: Store<'s>>(self, problem: Problem, new_store: NewStore<S>) -> Self::Output {
        problem.context.stop.check()?;
        let Some(store) = new_store() else { return Ok(None) };
        let mut learned = None;
        Search::new(problem, store).run(|search| {
            if let Some(weights) = self.weights {
                search.order.weights = weights;
            }
            let Some(budget) = self.budget else { return search.answer(new_store) };
            match search.within(budget, Search::has_solution)? {
                Some(true) => search.deliver()?,
                Some(false) => {}
                None => learned = Some(std::mem::take(&mut search.order.weights)),
            }
            Ok(())
        })?;
        Ok(learned)
    }
}

impl<'s, S: Store<'s>> Search<'_, S> {
    fn answer(&mut self, new_store: NewStore<S>) -> Result<(), Unwind> {
        let Problem { network, settings, .. } = self.problem;
        match network.objective {
            Some(objective) if objective.var.index() < network.free => {
                self.optimise(objective, new_store)
            }
            None if settings.all => self.find_all(new_store),
            _ if self.find_one(new_store)? => self.deliver(),
            _ => Ok(()),
        }
    }
}
