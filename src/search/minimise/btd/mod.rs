//! Valued BTD (Terrioux and Jégou, 2003) with soft arc consistency.
//!
//! A cluster's *sub-problem* is the sum of the tables with a variable in its subtree, under the values
//! of its separator. A record holds its optimum, or a lower bound when the search was cut off.
//!
//! Suppose that the best solution costs 10, and the root's assignment costs 4 before its two children.
//! If the first child's record says "at least 3", the second is searched only for costs below 3. If it
//! has none, "at least 3" is recorded for it too, and the root goes on to its next assignment.
//!
//! Records and limits are in the original costs: what has flowed up into the separator is added back.

mod dive;
mod frontier;

use std::sync::{Arc, Mutex};

use super::branching::Branching;
use super::component::Component;
use super::known::Known;
use crate::network::Cost;
use crate::network::soft::{self, LaneType, SoftNetwork};
use crate::search::Context;
use crate::search::records::Records;
use crate::stop::Stopped;
use dive::Dive;
use frontier::Frontier;

/// A solution of a subtree. It owns its children's, so it outlives the eviction of their records.
struct Piece {
    cluster: usize,
    values: Box<[u32]>,
    children: Vec<Arc<Piece>>,
}

impl Drop for Piece {
    /// Without recursion, since a chain of clusters may be long.
    fn drop(&mut self) {
        while let Some(child) = self.children.pop() {
            if let Some(mut child) = Arc::into_inner(child) {
                self.children.append(&mut child.children);
            }
        }
    }
}

#[derive(Clone)]
struct Record {
    cost: Cost,
    /// With a solution the cost is the optimum, and without one a lower bound.
    solution: Option<Arc<Piece>>,
}

/// What the threads share about one component's proof.
pub(super) struct Proof {
    frontier: Frontier,
    records: Mutex<Records<Record>>,
}

impl Proof {
    pub fn new(component: &Component, memory: usize) -> Self {
        let records = Mutex::new(Records::new(memory / 4 * 3));
        Self { frontier: Frontier::new(component, memory / 4), records }
    }
}

#[derive(Clone, Default)]
struct ClusterState {
    /// The bound that soft arc consistency gives its sub-problem, and the better one with its record.
    filtered: Cost,
    estimate: Cost,
    /// Its best solution under the current separator, which is optimal once it is left.
    solution: Option<Arc<Piece>>,
    /// While it is open: only solutions below this are wanted.
    limit: Cost,
    /// While it is open: the network's bound less that of its sub-problem.
    outside: Cost,
    /// The bound of its sub-problem, with its children's estimates.
    total: Cost,
}

/// One thread's search of one component.
pub(super) struct Btd {
    soft: Box<dyn SoftNetwork>,
    lanes: LaneType,
    top: Cost,
    branching: Branching,
    clusters: Vec<ClusterState>,
    key: Vec<u64>,
}

impl Btd {
    /// Looks for solutions below `top`, which is positive.
    pub fn new(component: &Component, top: Cost) -> Self {
        let lanes = LaneType::needed(&component.network, top);
        let soft = soft::build(&component.network, &component.homes, top, lanes);
        let clusters = vec![ClusterState::default(); component.tree.clusters.len()];
        Self {
            soft,
            lanes,
            top,
            branching: Branching::new(component, top),
            clusters,
            key: Vec::new(),
        }
    }

    /// Searches from the best open node for about `budget` work. Returns the work done, or `None` if
    /// other threads hold all the nodes.
    pub fn dive(
        &mut self,
        component: &Component,
        proof: &Proof,
        known: &Known,
        context: &Context,
        budget: u64,
    ) -> Result<Option<u64>, Stopped> {
        let limit = known.limit();
        let Some(node) = proof.frontier.take(limit) else { return Ok(None) };
        if self.lanes > LaneType::I32 && limit < self.top / 2 {
            self.top = limit;
            let lanes = LaneType::needed(&component.network, limit);
            if lanes < std::mem::replace(&mut self.lanes, lanes) {
                self.soft = soft::build(&component.network, &component.homes, limit, lanes);
            }
        }
        // This stays for every later dive, as the limit only falls.
        let open = self.soft.propagate(limit, 0..component.variables(), context.stop);
        let budget = budget.saturating_mul(proof.frontier.crowding());
        Dive::new(self, component, proof, known, context, &node, budget).run(open).map(Some)
    }
}
