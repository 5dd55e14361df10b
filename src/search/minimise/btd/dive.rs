//! One depth-first search from a node of the frontier: what the walk does at each step.

use std::sync::Arc;
use std::time::Instant;

use super::frontier::Node;
use super::{Btd, ClusterState, Piece, Proof, Record};
use crate::network::Cost;
use crate::network::soft::Restriction;
use crate::search::minimise::component::Component;
use crate::search::minimise::known::{Known, Solution};
use crate::search::records::pack_key;
use crate::search::walk::{Lookup, Task, Walk};
use crate::search::{ClusterCounters, Context, Counters};
use crate::stop::Stopped;

/// How many variables below a cluster are checked for pruning whenever the bound rises.
const FOCUS: usize = 256;

/// A restriction of the root cluster, and the bound of its opposite if that is still to be searched.
struct Step {
    restriction: Restriction,
    alternative: Option<Cost>,
}

/// Why a dive ends before its node is searched.
pub(super) enum DiveEnd {
    Stopped,
    /// What is left goes back to the frontier.
    Paused,
}

impl From<Stopped> for DiveEnd {
    fn from(_: Stopped) -> Self {
        Self::Stopped
    }
}

pub(super) struct Dive<'a> {
    btd: &'a mut Btd,
    component: &'a Component,
    proof: &'a Proof,
    known: &'a Known,
    context: &'a Context<'a>,
    node: &'a Node,
    path: Vec<Step>,
    /// The innermost open cluster.
    cluster: usize,
    levels: usize,
    budget: u64,
    spent: u64,
    pause_at: u64,
    counters: Counters,
    clock: Option<Instant>,
}

impl<'a> Dive<'a> {
    pub fn new(
        btd: &'a mut Btd,
        component: &'a Component,
        proof: &'a Proof,
        known: &'a Known,
        context: &'a Context<'a>,
        node: &'a Node,
        budget: u64,
    ) -> Self {
        Self {
            btd,
            component,
            proof,
            known,
            context,
            node,
            path: Vec::new(),
            cluster: 0,
            levels: 0,
            budget,
            spent: 0,
            pause_at: u64::MAX,
            counters: Counters { btd_calls: 1, ..Counters::default() },
            clock: context.profile.then(Instant::now),
        }
    }

    /// Searches the node, unless propagation has shown that nothing is `open`. Returns the work done.
    pub fn run(mut self, open: bool) -> Result<u64, Stopped> {
        let walked =
            if open { Walk::new().run(&self.component.tree, 0, &mut self) } else { Ok(false) };
        self.count_work(0);
        self.credit(0, 0);
        self.context.flush(&mut self.counters)?;
        let rest = match walked {
            Ok(_) => Vec::new(),
            Err(DiveEnd::Paused) => self.pause(),
            Err(DiveEnd::Stopped) => return Err(Stopped),
        };
        self.known.raise(self.proof.frontier.replace(self.node, rest));
        Ok(self.spent)
    }

    fn open_level(&mut self) {
        self.btd.soft.open_level();
        self.levels += 1;
        self.counters.peak_depth = self.counters.peak_depth.max(self.levels as u64);
    }

    fn close_level(&mut self) {
        self.btd.soft.close_level();
        self.levels -= 1;
    }

    fn count_work(&mut self, more: u64) {
        let work = more + self.btd.soft.take_work();
        self.spent += work;
        self.counters.work += work;
    }

    /// Gives the innermost cluster its records and the time since the last call.
    fn credit(&mut self, goods: u64, nogoods: u64) {
        self.counters.goods += goods;
        self.counters.nogoods += nogoods;
        let Some(clock) = &mut self.clock else { return };
        let time = std::mem::replace(clock, Instant::now()).elapsed();
        if let Some(label) = self.component.labels[self.cluster] {
            self.context.tally.credit(label as usize, ClusterCounters { goods, nogoods, time });
        }
    }

    /// Closes the levels that the walk left open, and returns the nodes that cover what it has not searched.
    fn pause(&mut self) -> Vec<Node> {
        (0..self.levels).for_each(|_| self.close_level());
        let path: Arc<[Restriction]> = self.path.iter().map(|step| step.restriction).collect();
        let node = |shared, last, bound: Cost, pauses| Node {
            path: path.clone(),
            shared,
            last,
            bound: bound.max(self.node.bound),
            pauses,
        };
        let alternatives = self.path.iter().enumerate().filter_map(|(at, step)| {
            Some(node(at, Some(step.restriction.opposite()), step.alternative?, 0))
        });
        let pauses = if self.cluster == 0 { 0 } else { self.node.pauses + 1 };
        alternatives.chain([node(path.len(), None, self.btd.clusters[0].total, pauses)]).collect()
    }

    fn apply(&mut self, cluster: usize, restriction: Restriction) -> bool {
        self.counters.nodes += 1;
        let before = self.btd.soft.bound();
        let consistent = self.btd.soft.restrict(restriction) && self.filter(cluster);
        self.counters.failures += u64::from(!consistent);
        let ClusterState { limit, outside, .. } = self.btd.clusters[cluster];
        let closed = (self.btd.soft.bound() - before) as f32 / (limit + outside - before) as f32;
        self.btd.branching.observe(&*self.btd.soft, restriction.var, consistent.then_some(closed));
        consistent
    }

    /// Propagates, and then adds what the records know of the children whose separators are assigned.
    fn filter(&mut self, cluster: usize) -> bool {
        let state = &mut self.btd.clusters[cluster];
        if cluster == 0 {
            state.limit = self.known.limit();
        }
        let (limit, outside, own) = (state.limit, state.outside, self.component.own(cluster));
        let focus = own.start..self.component.variables_from(cluster).end.min(own.end + FOCUS);
        self.counters.propagations += 1;
        // A solution at the cluster's estimate cannot be bettered.
        if limit <= state.estimate
            || !self.btd.soft.propagate(limit + outside, focus, self.context.stop)
        {
            return false;
        }
        let mut total = self.btd.soft.bound() - outside;
        for &child in &self.component.tree.clusters[cluster].children {
            total += self.consult(child as usize);
            if total >= limit {
                self.counters.nogoods_reused += 1;
                return false;
            }
        }
        self.btd.clusters[cluster].total = total;
        true
    }

    /// Returns how much a child's record adds to the bound.
    fn consult(&mut self, child: usize) -> Cost {
        let separator = &self.component.tree.clusters[child].separator;
        let sizes = self.btd.soft.sizes();
        if separator.iter().any(|&var| sizes[var as usize] > 1) {
            self.count_work(5);
            return 0;
        }
        let (soft, clusters) = (&self.btd.soft, self.component.clusters_from(child));
        let received =
            |&var: &u32| soft.received(var as usize, self.component.variables_from(child));
        let filtered =
            soft.bound_of(clusters.clone()) + separator.iter().map(received).sum::<Cost>();
        self.count_work((60 + 25 * separator.len() + clusters.len() / 4) as u64);
        self.make_key(child);
        let records = self.proof.records.lock().unwrap();
        let record = records.get(&self.btd.key);
        let state = &mut self.btd.clusters[child];
        state.filtered = filtered;
        state.estimate = record.map_or(filtered, |record| record.cost.max(filtered));
        state.solution = record.and_then(|record| record.solution.clone());
        state.estimate - filtered
    }

    fn make_key(&mut self, cluster: usize) {
        let Btd { key, soft, .. } = &mut *self.btd;
        let sizes = &self.component.network.sizes;
        let value = |&var: &u32| (soft.span(var as usize).0.into(), sizes[var as usize].into());
        pack_key(key, cluster, self.component.tree.clusters[cluster].separator.iter().map(value));
    }

    fn deliver(&mut self, root: &Piece, cost: Cost) {
        let mut values = vec![0; self.component.variables()];
        let mut pending = vec![root];
        while let Some(piece) = pending.pop() {
            values[self.component.own(piece.cluster)].copy_from_slice(&piece.values);
            pending.extend(piece.children.iter().map(|child| &**child));
        }
        self.count_work(10 * values.len() as u64);
        self.known.offer(Solution { cost, values });
    }
}

impl Task for Dive<'_> {
    type Decision = Restriction;
    type Exit = DiveEnd;

    fn enter(&mut self, cluster: usize) -> bool {
        self.credit(0, 0);
        self.cluster = cluster;
        self.open_level();
        if let Some(parent) = self.component.tree.clusters[cluster].parent {
            let ClusterState { limit, total, .. } = self.btd.clusters[parent as usize];
            let state = &mut self.btd.clusters[cluster];
            state.limit = limit - (total - state.estimate);
            state.outside = self.btd.soft.bound() - state.filtered;
            return self.filter(cluster);
        }
        self.btd.clusters[0].estimate = self.node.bound;
        self.path
            .extend(self.node.steps().map(|restriction| Step { restriction, alternative: None }));
        let consistent =
            self.node.steps().all(|step| self.btd.soft.restrict(step)) && self.filter(0);
        // Replaying the path to the node is not charged to the budget. The dive then gets at least
        // as much work as the replay took, so that replays take at most about half of the time.
        self.count_work(0);
        self.budget = self.budget.max(self.spent);
        self.pause_at = self.spent.saturating_add(self.budget);
        consistent
    }

    fn choose(&mut self, cluster: usize) -> Option<Restriction> {
        let mut work = 200;
        let choice =
            self.btd.branching.choose(&*self.btd.soft, self.component.own(cluster), &mut work);
        self.count_work(work);
        choice
    }

    fn decide(&mut self, cluster: usize, restriction: Restriction) -> bool {
        if cluster == 0 {
            self.path.push(Step { restriction, alternative: Some(self.btd.clusters[0].total) });
        }
        self.open_level();
        self.apply(cluster, restriction)
    }

    fn undo(&mut self) {
        self.close_level();
        if self.cluster == 0 {
            while self.path.pop().is_some_and(|step| step.alternative.is_none()) {}
        }
    }

    fn refute(&mut self, cluster: usize, decision: Restriction) -> bool {
        let restriction = decision.opposite();
        if cluster == 0 {
            self.path.push(Step { restriction, alternative: None });
        }
        self.apply(cluster, restriction)
    }

    /// The last `filter` has consulted every child's record.
    fn assigned(&mut self, _: usize) -> bool {
        true
    }

    fn look_up(&mut self, child: usize) -> Lookup {
        if self.btd.clusters[child].solution.is_none() {
            return Lookup::Unknown;
        }
        self.counters.goods_reused += 1;
        Lookup::Solved
    }

    fn extended(&mut self, cluster: usize) -> Result<bool, DiveEnd> {
        // A propagation that was stopped has not counted every cost.
        self.context.stop.check()?;
        let Btd { soft, clusters, .. } = &mut *self.btd;
        let values = self.component.own(cluster).map(|var| soft.span(var).0).collect();
        let children = self.component.tree.clusters[cluster].children.iter();
        let children = children.filter_map(|&child| clusters[child as usize].solution.take());
        let piece = Piece { cluster, values, children: children.collect() };
        let state = &mut clusters[cluster];
        let (cost, improvable) = (state.total, state.total > state.estimate);
        state.limit = cost;
        if cluster == 0 {
            self.deliver(&piece, cost);
        } else {
            state.solution = Some(Arc::new(piece));
        }
        Ok(improvable)
    }

    fn leave(&mut self, cluster: usize) -> bool {
        self.close_level();
        let Some(parent) = self.component.tree.clusters[cluster].parent else { return false };
        let ClusterState { limit: cost, estimate, solution, .. } =
            self.btd.clusters[cluster].clone();
        let solved = solution.is_some();
        let owned = solution.as_ref().map_or(0, |piece| {
            2 * size_of::<Piece>()
                + size_of_val(&*piece.values)
                + size_of_val(&*piece.children)
                + 64
        });
        self.make_key(cluster);
        self.counters.evictions += self.proof.records.lock().unwrap().insert(
            &self.btd.key,
            Record { cost, solution },
            owned,
        );
        self.count_work(300);
        self.credit(solved.into(), (!solved).into());
        self.cluster = parent as usize;
        self.btd.clusters[self.cluster].total += cost - estimate;
        solved
    }

    fn tick(&mut self) -> Result<(), DiveEnd> {
        self.context.tick(&mut self.counters)?;
        let pause = if self.cluster == 0 {
            let advanced = self.path.len() > self.node.shared + 1;
            let wanted = self.spent >= self.pause_at || self.proof.frontier.is_hungry();
            advanced && wanted || self.known.is_closed()
        } else {
            // Pausing here loses the open clusters' work, so it waits longer each time.
            let grace = self.budget.saturating_mul(1 << self.node.pauses.min(40));
            self.spent >= self.pause_at.saturating_add(grace) || self.known.is_closed()
        };
        if pause { Err(DiveEnd::Paused) } else { Ok(()) }
    }
}
