//! Searches that make no use of the graph's shape: propagation and branching, as in any solver.
//!
//! | [`Method`] | idea | good at |
//! |---|---|---|
//! | depth-first | the annotation exactly, with the cheapest nodes | easy models, and listing |
//! | clause learning | branches on the atoms of recent conflicts, or as annotated | proofs |
//! | neighbourhoods | keeps most of the best solution, and searches the rest | better solutions |
//! | cores | assumes that every term of the objective is at its best | lower bounds |
//! | relaxation | solves the linear relaxation at each node | lower bounds |
//! | local search | changes a full assignment until nothing is violated | loose problems |
//!
//! Each has a state of its own. Through what is [`Shared`], those that learn pass each other their shortest clauses.

mod congruences;
mod cores;
mod depth_first;
mod exchange;
mod learning;
mod local;
mod neighbourhood;
mod objective;
mod orders;
mod pace;
mod ranking;
mod reformulate;
mod relaxation;
mod restart;
mod selector;
mod solver;
#[cfg(test)]
mod tests;
mod unroll;

use std::sync::OnceLock;

use super::{Context, Incumbent};
use crate::network::Network;
use crate::stop::Stopped;
use exchange::Exchange;
use orders::Orders;
use reformulate::Reformulated;

/// What to make of the model's search annotation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Annotation {
    /// Follow it exactly.
    Fixed,
    /// Follow it for part of the time, and take hints from it for the rest.
    Guided,
    Free,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Settings {
    pub annotation: Annotation,
    /// Whether to list every solution. It means nothing if there is an objective.
    pub all: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    /// The only one that can use several threads.
    DepthFirst,
    /// To list the solutions, at most one of these may run.
    Learning,
    /// For an objective, once there is a solution.
    Neighbourhoods,
    /// For an objective.
    Cores,
    Relaxation,
    Local,
}

/// What the plain searches of one network share.
#[derive(Default)]
pub(crate) struct Shared {
    /// For the searches that learn.
    reformulated: OnceLock<(Reformulated, Orders)>,
    exchange: Exchange,
}

pub(crate) struct Problem<'a> {
    network: &'a Network,
    settings: Settings,
    shared: &'a Shared,
}

impl<'a> Problem<'a> {
    /// Every problem that is given `shared` must have this network and these settings.
    pub fn new(network: &'a Network, mut settings: Settings, shared: &'a Shared) -> Self {
        settings.all &= network.objective.is_none();
        Self { network, settings, shared }
    }

    /// A proof is reported as [`Incumbent::exhausted`]. Only depth-first search is sure to reach one:
    /// the others end early if they do not apply, or run out of memory.
    ///
    /// `copy` tells a search from the others of its method.
    pub fn search(
        &self,
        method: Method,
        copy: usize,
        context: &Context,
        incumbent: &dyn Incumbent<i64>,
    ) -> Result<(), Stopped> {
        let seed = context.seed ^ (copy as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let context = &Context { seed, ..*context };
        match method {
            Method::DepthFirst => depth_first::search(self, context, incumbent),
            Method::Learning => learning::search(self, copy, context, incumbent),
            Method::Neighbourhoods => neighbourhood::search(self, context, incumbent),
            Method::Relaxation => relaxation::search(self, context, incumbent),
            Method::Local => local::search(self, context, incumbent),
            Method::Cores => cores::search(self, context, incumbent),
        }
    }

    fn reformulated(&self) -> &'a (Reformulated, Orders) {
        self.shared.reformulated.get_or_init(|| {
            let reformulated = Reformulated::new(self.network, self.settings);
            let orders = Orders::new(&reformulated.network, self.settings);
            (reformulated, orders)
        })
    }
}

/// The work of making an engine for the network, or of checking one of its solutions.
fn pass_work(network: &Network) -> u64 {
    2000 + 100
        * (network.domains.len() + 3 * (network.constraints.len() + network.relations.len())) as u64
}
