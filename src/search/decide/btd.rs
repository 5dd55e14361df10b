//! The paper's Algorithm 2: BTD-gen, as a task for the walk over the tree.
//!
//! One run of it, at one node of the cutset's search, is a *call*. Before it enters a child it
//! looks up the child's record under the separator's values. A nogood fails the parent's assignment
//! at once, a good that still holds skips the child, and otherwise the child is searched and the
//! result recorded.

use std::sync::Arc;
use std::time::Instant;

use super::order::Branch;
use super::records::NodeId;
use super::restarts::Restarts;
use super::search::{Search, Unwind};
use super::settings::Feature;
use super::store::Store;
use crate::network::engine::Atom;
use crate::network::packed::SweepStatus;
use crate::search::records::RecordId;
use crate::search::walk::{Lookup, Task, Walk};
use crate::search::{ClusterCounters, Tally};

#[derive(Clone, Copy)]
pub(super) enum Decision {
    Branch(Branch),
    /// The next assignment that the cluster's sweep finds.
    Sweep,
}

/// A cluster that the walk has entered.
#[derive(Default)]
struct Open {
    cluster: usize,
    /// The store's level before its first decision.
    level: usize,
    /// Where its children's goods start among those in use.
    goods: usize,
    good: Option<RecordId>,

    /// What its sweep last returned, while one is under way.
    sweep: Option<SweepStatus>,
}

/// The state of the present call, and what one call passes on to the next besides records.
#[derive(Default)]
pub(super) struct Call {
    /// Counts the calls, so that a record can say in which one it was checked.
    pub number: u64,
    /// Whether the cutset loop has taken no branch since it last began.
    pub is_first: bool,
    walk: Option<Walk<Decision>>,
    open: Vec<Open>,
    /// The goods of the open clusters' solved children.
    pub goods: Vec<RecordId>,
    key: Vec<u64>,
    /// The stack of `check_good`: each good, and how many of its children have been checked.
    pub pending: Vec<(RecordId, usize)>,
    /// The child that has just failed.
    failed_child: Option<usize>,
    /// The innermost cluster's own variables before this place are assigned.
    from: u32,
    last_conflict: Option<u32>,
    /// What was refuted in a root with no decision open, and so holds at the cutset node.
    learned: Vec<Atom>,
    pub failures: u64,
    /// For each cluster: its recent failures.
    pub activity: Vec<f64>,
    pub restarts: Restarts,
    /// The clusters that become roots when the call restarts.
    pub new_roots: Vec<usize>,
    /// A running mean of the work of a call.
    pub usual_cost: u64,
    pub successes_in_a_row: usize,
    profile: Option<(Instant, Vec<ClusterCounters>)>,
}

impl Call {
    pub fn new(clusters: usize, profile: bool) -> Self {
        Self {
            activity: vec![0.0; clusters],
            profile: profile.then(|| (Instant::now(), vec![ClusterCounters::default(); clusters])),
            ..Self::default()
        }
    }

    /// How many of the store's levels stand for no decision.
    #[inline(always)]
    pub fn idle_levels(&self) -> usize {
        self.open.len() + usize::from(!self.open.is_empty())
    }

    pub fn credit_clusters(&self, tally: &Tally) {
        let clusters = self.profile.iter().flat_map(|(_, all)| all[..all.len() - 1].iter());
        clusters.enumerate().for_each(|(at, &counters)| tally.credit(at, counters));
    }

    #[inline(always)]
    fn innermost(&mut self) -> &mut Open {
        self.open.last_mut().expect("a cluster is open")
    }

    /// Charges the time since the last change of cluster to the innermost one.
    #[inline(always)]
    fn clock(&mut self) {
        if let Some((since, clusters)) = &mut self.profile {
            let time = std::mem::replace(since, Instant::now()).elapsed();
            self.open.last().into_iter().for_each(|open| clusters[open.cluster].time += time);
        }
    }
}

impl<'s, S: Store<'s>> Search<'_, S> {
    /// Whether the tree has a solution under the present domains, which is then left in `witness`.
    #[inline(never)]
    pub fn btd_gen(&mut self) -> Result<bool, Unwind> {
        if self.rooted.roots().is_empty() {
            self.note_tree_solved();
            return Ok(true);
        }
        let started = self.store.work();
        self.counters.btd_calls += 1;
        (self.call.number, self.call.failures) = (self.call.number + 1, 0);
        self.call.goods.clear();
        let solved = match self.look_up(self.rooted.top) {
            Lookup::Solved => true,
            Lookup::Fails => false,
            Lookup::Unknown => {
                self.call.restarts = Restarts::new(self);
                self.next_check = self.next_check.min(self.call.restarts.next);
                let solved = self.walk_with_restarts();
                self.call.restarts = Restarts::default();
                solved?
            }
        };
        self.call.usual_cost = (3 * self.call.usual_cost + self.store.work() - started) / 4;
        self.call.successes_in_a_row = if solved { self.call.successes_in_a_row + 1 } else { 0 };
        if solved {
            self.read_witness();
            self.note_tree_solved();
        } else {
            self.counters.failures += 1;
            self.note_tree_failed();
        }
        Ok(solved)
    }

    fn walk_with_restarts(&mut self) -> Result<bool, Unwind> {
        loop {
            let outcome = self.walk_once();
            let learned = std::mem::take(&mut self.call.learned);
            let restarts = outcome == Err(Unwind::Restart);
            if !restarts && !outcome? {
                return Ok(false);
            }
            if !learned.into_iter().all(|atom| self.narrow(atom)) {
                return Ok(false);
            }
            if !restarts {
                return Ok(true);
            }
            self.restart_call();
        }
    }

    fn walk_once(&mut self) -> Result<bool, Unwind> {
        self.call.goods.clear();
        self.store.begin_call();
        let (rooted, level) = (Arc::clone(&self.rooted), self.store.level());
        let mut walk = self.call.walk.take().unwrap_or_else(Walk::new);
        let outcome = S::compiled(
            #[inline(always)]
            || walk.run(&rooted.tree, rooted.top, self),
        );
        self.call.walk = Some(walk);
        self.call.clock();
        self.call.open.clear();
        while self.store.level() > level {
            self.store.pop_level();
        }
        self.store.end_call();
        outcome
    }

    #[inline(always)]
    fn read_key(&mut self, cluster: usize) {
        let separator = &self.rooted.cluster(cluster).separator;
        self.call.key.clear();
        self.call.key.push(self.rooted.subtree_id(cluster) as u64);
        self.call.key.extend(separator.iter().map(|&var| self.store.min(var) as u64));
        self.store.charge(25 + 3 * separator.len());
    }

    #[inline(always)]
    fn record_of(&mut self, cluster: usize) -> RecordId {
        self.read_key(cluster);
        self.records.find_or_add(cluster, &self.call.key)
    }

    #[inline(always)]
    fn apply(&mut self, cluster: usize, atom: Atom) -> bool {
        let consistent = if self.sweeps.slots[cluster].fits {
            self.store.apply_lightly(atom)
        } else {
            self.store.apply(atom)
        };
        if !consistent {
            self.count_failure();
            self.call.failures += 1;
            self.call.activity[cluster] += 1.0;
        }
        consistent
    }

    /// Whether the walk is in a root, with no decision open.
    #[inline(always)]
    fn is_unconditional(&self) -> bool {
        matches!(&self.call.open[..], [_, root] if root.level == self.store.level())
    }

    #[inline(always)]
    fn note_child_failed(&mut self, child: usize) {
        self.call.failed_child = Some(child);
        self.call.failures += 1;
        self.call.activity[child] += 1.0;
        self.rooted.cluster(child).separator.iter().for_each(|&var| self.order.bump(var, 1.0));
    }

    /// Whether the child that has just failed would do so again, having the same separator values.
    #[inline(always)]
    fn child_still_fails(&self) -> bool {
        self.call.failed_child.is_some_and(|child| {
            let separator = &self.rooted.cluster(child).separator;
            self.features.has(Feature::Backjumping)
                && separator.iter().all(|&var| self.store.is_assigned(var))
        })
    }
}

impl<'s, S: Store<'s>> Task for Search<'_, S> {
    type Decision = Decision;
    type Exit = Unwind;

    #[inline(always)]
    fn enter(&mut self, cluster: usize) -> bool {
        if self.records.is_full() {
            self.counters.evictions += self.records.evict(&mut self.call.goods);
        }
        self.call.clock();
        self.store.push_level();
        let (level, goods) = (self.store.level(), self.call.goods.len());
        self.call.open.push(Open { cluster, level, goods, ..Open::default() });
        (self.call.from, self.call.last_conflict, self.call.failed_child) = (0, None, None);
        true
    }

    #[inline(always)]
    fn choose(&mut self, cluster: usize) -> Option<Decision> {
        // A root's first decision is an ordinary branch and not a sweep: if it is refuted, the
        // cutset node keeps that fact.
        let slot = &self.sweeps.slots[cluster];
        let may_sweep = slot.fits && slot.has_failed && !self.is_unconditional();
        if let Some(status) = self.call.innermost().sweep {
            return (status != SweepStatus::Found).then_some(Decision::Sweep);
        } else if may_sweep && self.begin_sweep(cluster) {
            return Some(Decision::Sweep);
        }
        let own = &self.rooted.cluster(cluster).own;
        let (var, from) =
            self.order.variable(&mut self.store, own, self.call.from, self.call.last_conflict)?;
        self.call.from = from;
        let hint = self.hint(var);
        Some(Decision::Branch(Branch { atom: self.order.value(&self.store, var, hint), from }))
    }

    #[inline(always)]
    fn decide(&mut self, cluster: usize, decision: Decision) -> bool {
        self.store.push_level();
        let Decision::Branch(branch) = decision else {
            let status = self.advance_sweep(cluster);
            self.call.innermost().sweep =
                Some(status).filter(|&status| status != SweepStatus::Exhausted);
            return status == SweepStatus::Found;
        };
        self.count_node();
        self.call.last_conflict = None;
        self.apply(cluster, branch.atom)
    }

    #[inline(always)]
    fn undo(&mut self) {
        self.store.pop_level();
    }

    #[inline(always)]
    fn refute(&mut self, cluster: usize, decision: Decision) -> bool {
        self.sweeps.slots[cluster].has_failed = true;
        let (still_fails, open) = (self.child_still_fails(), self.call.innermost());
        open.sweep = open.sweep.filter(|_| !still_fails).map(|_| SweepStatus::Unfinished);
        let goes_on = open.sweep.is_some();
        let branch = match decision {
            _ if still_fails => return false,
            Decision::Branch(branch) => branch,
            Decision::Sweep => {
                let failed_child = self.call.failed_child.take();
                if let Some(child) =
                    failed_child.filter(|_| self.features.has(Feature::Backjumping))
                {
                    self.backjump_in_sweep(cluster, child);
                }
                return goes_on;
            }
        };
        (self.call.from, self.call.failed_child) = (branch.from, None);
        self.call.last_conflict = self.conflict_of(branch);
        if self.is_unconditional() && self.features.has(Feature::Restarts) {
            self.call.learned.push(!branch.atom);
            self.call.restarts.progressed = true;
        }
        self.apply(cluster, !branch.atom)
    }

    #[inline(always)]
    fn assigned(&mut self, _: usize) -> bool {
        let earlier = self.call.innermost().goods;
        self.call.goods.truncate(earlier);
        true
    }

    #[inline(always)]
    fn look_up(&mut self, child: usize) -> Lookup {
        self.read_key(child);
        let Some(record) = self.records.find(&self.call.key) else { return Lookup::Unknown };
        if self.is_on_path(self.records[record].nogood_below) {
            self.counters.nogoods_reused += 1;
            self.note_child_failed(child);
            Lookup::Fails
        } else if self.may_use_good(record) {
            self.counters.goods_reused += 1;
            self.call.goods.push(record);
            Lookup::Solved
        } else {
            Lookup::Unknown
        }
    }

    #[inline(always)]
    fn extended(&mut self, cluster: usize) -> Result<bool, Unwind> {
        let (record, earlier) = (self.record_of(cluster), self.call.innermost().goods);
        let members = self.rooted.members.get(cluster);
        let values = members.iter().map(|&var| self.store.min(var));
        self.records.extend(record, values, &self.call.goods[earlier..]);
        self.store.charge(20 + 3 * members.len());
        (self.records[record].checked_in, self.records[record].is_good) = (self.call.number, true);
        self.call.innermost().good = Some(record);
        Ok(false)
    }

    #[inline(always)]
    fn leave(&mut self, cluster: usize) -> bool {
        self.call.clock();
        let Open { goods, good, .. } = self.call.open.pop().expect("it was entered");
        self.store.pop_level();
        self.call.goods.truncate(goods);
        self.call.goods.extend(good);
        self.call.last_conflict = None;
        self.sweeps.slots[cluster].has_failed = good.is_none();
        let is_nogood = good.is_none() && self.features.has(Feature::Nogoods);
        if is_nogood {
            let record = self.record_of(cluster);
            let (depth, serial) = (self.depth() as u32, self.node().serial);
            self.records[record].nogood_below = NodeId { depth, serial };
        }
        if good.is_none() {
            self.note_child_failed(cluster);
        }
        if cluster != self.rooted.top {
            let (goods, nogoods) = (u64::from(good.is_some()), u64::from(is_nogood));
            self.counters.goods += goods;
            self.counters.nogoods += nogoods;
            if let Some((_, clusters)) = &mut self.call.profile {
                clusters[cluster].goods += goods;
                clusters[cluster].nogoods += nogoods;
            }
        }
        good.is_some()
    }

    #[inline(always)]
    fn tick(&mut self) -> Result<(), Unwind> {
        Search::tick(self)
    }
}
