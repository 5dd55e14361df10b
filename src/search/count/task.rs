//! What the walk does at each step when it counts.

use std::time::Instant;

use num_bigint::BigUint;

use super::Layout;
use super::number::Number;
use super::partial::FIRST_PROBES;
use crate::model::Var;
use crate::network::Network;
use crate::network::engine::{Conflict, Engine, NoFixpoint};
use crate::search::records::{Records, pack_key};
use crate::search::walk::{Lookup, Task, Walk};
use crate::search::{ClusterCounters, Context, Counters};
use crate::stop::Stopped;

const NODE_WORK: u64 = 40;
const LOOKUP_WORK: u64 = 60;
/// In a larger cluster the next variable is the best of this many, so that choosing stays cheap.
const CANDIDATES: usize = 256;

#[derive(Clone, Copy)]
pub(super) struct Decision {
    var: Var,
    value: i64,
    /// Every own variable before this place was assigned when the decision was taken.
    first_open: usize,
}

/// Why a walk is given up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Cutoff {
    Stopped,
    /// A probe has used up its work.
    OutOfBudget,
}

/// A cluster that is being counted.
pub(super) struct Open {
    pub cluster: usize,
    pub total: Number,
    /// Of the children that are done, under the cluster's current assignment.
    pub product: Number,
    /// How many solutions its later siblings have at least, once they have been probed.
    pub later_siblings: Option<Number>,
    /// Whether the current values of the counted variables are known to extend.
    pub witnessed: bool,
    first_open: usize,
}

impl Open {
    pub fn new(cluster: usize) -> Self {
        let (total, product) = (Number::ZERO, Number::ONE);
        Self { cluster, total, product, later_siblings: None, witnessed: false, first_open: 0 }
    }
}

pub(super) struct Counter<'a> {
    network: &'a Network,
    pub layout: &'a Layout,
    context: &'a Context<'a>,
    /// Takes a number of solutions that the present cube has at least.
    pub on_partial: &'a dyn Fn(BigUint),
    pub engine: Engine,
    records: Records<Number>,
    pub key: Vec<u64>,
    pub open: Vec<Open>,
    /// The count of the last root that was left.
    result: Number,
    /// Set when a propagation was cut short. Its failure proved nothing, so nothing more is recorded.
    pub interrupted: bool,
    /// While it looks for single solutions: the work at which it gives up.
    pub probe_until: Option<u64>,
    pub next_stocktaking: u64,
    pub counters: Counters,
    flushed_work: u64,
    since: Instant,
}

impl<'a> Counter<'a> {
    /// `None` if propagation alone shows that there is no solution.
    pub fn new(
        network: &'a Network,
        layout: &'a Layout,
        context: &'a Context<'a>,
        on_partial: &'a dyn Fn(BigUint),
    ) -> Result<Option<Self>, Stopped> {
        let Ok(engine) = Engine::new(network) else { return Ok(None) };
        let mut counter = Self {
            network,
            layout,
            context,
            engine,
            records: Records::new(context.memory / context.threads),
            key: Vec::new(),
            on_partial,
            probe_until: None,
            next_stocktaking: FIRST_PROBES,
            flushed_work: 0,
            open: Vec::new(),
            result: Number::ZERO,
            interrupted: false,
            counters: Counters::default(),
            since: Instant::now(),
        };
        let consistent = counter.filter(Ok(()));
        if counter.interrupted { Err(Stopped) } else { Ok(consistent.then_some(counter)) }
    }

    /// The solutions with each of these variables in its range, and whether that is all of them.
    pub fn count(&mut self, cube: &[(Var, i64, i64)]) -> (BigUint, Result<(), Stopped>) {
        self.counters.btd_calls += 1;
        self.result = Number::ZERO;
        self.engine.push_level();
        let narrowed = cube.iter().try_for_each(|&(var, min, max)| {
            self.engine.set_min(var, min)?;
            self.engine.set_max(var, max)
        });
        let walked = if self.filter(narrowed) {
            Walk::new().run(&self.layout.tree, 0, self).map(drop)
        } else {
            Ok(())
        };
        if walked.is_err() || self.interrupted {
            self.finish();
            let found = if walked.is_ok() { self.result.clone() } else { self.found_so_far() };
            return (found.into_big(), Err(Stopped));
        }
        self.engine.pop_level();
        (self.result.clone().into_big(), Ok(()))
    }

    pub fn work(&self) -> u64 {
        self.flushed_work + self.counters.work
    }

    /// The children that its parent has after the open cluster at this depth.
    pub fn later_siblings(&self, depth: usize) -> &'a [u32] {
        let children = &self.layout.tree.clusters[self.open[depth - 1].cluster].children;
        &children[children.partition_point(|&child| child as usize <= self.open[depth].cluster)..]
    }

    pub fn finish(&mut self) {
        // The count is over either way, so it does not matter whether it might go on.
        self.context.flush(&mut self.counters).ok();
    }

    fn filter(&mut self, narrowed: Result<(), Conflict>) -> bool {
        let outcome = narrowed
            .map_err(NoFixpoint::from)
            .and_then(|()| self.engine.propagate(self.context.stop, u64::MAX));
        let effort = self.engine.take_effort();
        self.counters.work += effort.work + NODE_WORK;
        self.counters.propagations += effort.propagations;
        self.counters.failures += u64::from(outcome.is_err());
        self.interrupted |= outcome == Err(NoFixpoint::Interrupted);
        outcome.is_ok()
    }

    pub fn set_key(&mut self, cluster: usize) {
        let (engine, domains) = (&self.engine, &self.network.domains);
        let context = &self.layout.contexts[cluster];
        let offsets = |&x: &u32| {
            let (min, max) = (domains[x as usize].min(), domains[x as usize].max());
            (engine.min(Var(x)).abs_diff(min), max.abs_diff(min))
        };
        pack_key(&mut self.key, cluster, context.iter().map(offsets));
        self.counters.work += LOOKUP_WORK + 3 * context.len() as u64;
    }

    pub fn current(&mut self) -> &mut Open {
        self.open.last_mut().expect("the walk is inside a cluster")
    }

    /// Charges the time since the last call to `cluster`, which is one further on than in the tree.
    pub fn credit(&mut self, cluster: usize, mut more: ClusterCounters) {
        if self.context.profile && cluster > 0 {
            more.time = std::mem::replace(&mut self.since, Instant::now()).elapsed();
            self.context.tally.credit(cluster - 1, more);
        }
    }
}

impl Task for Counter<'_> {
    type Decision = Decision;
    type Exit = Cutoff;

    fn enter(&mut self, cluster: usize) -> bool {
        let parent = self.layout.tree.clusters[cluster].parent;
        self.credit(parent.unwrap_or(0) as usize, ClusterCounters::default());
        self.engine.push_level();
        self.open.push(Open::new(cluster));
        self.counters.peak_depth = self.counters.peak_depth.max(self.engine.level() as u64);
        true
    }

    /// Counted variables first, then by dom/deg.
    fn choose(&mut self, cluster: usize) -> Option<Decision> {
        let mut first_open = self.current().first_open;
        let own = &self.layout.tree.clusters[cluster].own;
        first_open += own[first_open..].iter().position(|&x| !self.engine.is_fixed(Var(x)))?;
        let is_counted = |x: u32| self.network.output[x as usize];
        let score =
            |x: u32| self.engine.size(Var(x)) as f64 / f64::from(self.layout.degrees[x as usize]);
        // A variable that is passed over again and again leaves ever more fixed ones behind it.
        let mut scanned = 0;
        let open = own[first_open..]
            .iter()
            .copied()
            .inspect(|_| scanned += 1)
            .filter(|&x| !self.engine.is_fixed(Var(x)));
        let candidates =
            open.take_while(|&x| is_counted(x) == is_counted(own[first_open])).take(CANDIDATES);
        let var = Var(candidates.min_by(|&x, &y| score(x).total_cmp(&score(y)))?);
        self.counters.work += 2 * scanned.max(own.len().min(CANDIDATES)) as u64;
        Some(Decision { var, value: self.engine.min(var), first_open })
    }

    fn decide(&mut self, _: usize, Decision { var, value, first_open }: Decision) -> bool {
        self.counters.nodes += 1;
        self.current().first_open = first_open;
        self.engine.push_level();
        let narrowed = self.engine.assign(var, value);
        self.filter(narrowed)
    }

    fn undo(&mut self) {
        self.engine.pop_level();
    }

    fn refute(&mut self, _: usize, Decision { var, value, first_open }: Decision) -> bool {
        let is_counted = self.network.output[var.index()];
        let open = self.current();
        if open.witnessed && !is_counted {
            return false;
        }
        (open.witnessed, open.first_open) = (false, first_open);
        let narrowed = self.engine.remove(var, value);
        self.filter(narrowed)
    }

    fn assigned(&mut self, _: usize) -> bool {
        self.current().product = Number::ONE;
        true
    }

    fn look_up(&mut self, child: usize) -> Lookup {
        if child <= self.layout.top {
            return Lookup::Unknown;
        }
        self.set_key(child);
        match (self.records.get(&self.key), self.open.last_mut()) {
            (Some(count), _) if count.is_zero() => {
                self.counters.nogoods_reused += 1;
                Lookup::Fails
            }
            (Some(count), Some(parent)) => {
                self.counters.goods_reused += 1;
                parent.product.multiply(count);
                Lookup::Solved
            }
            _ => Lookup::Unknown,
        }
    }

    fn extended(&mut self, _: usize) -> Result<bool, Cutoff> {
        let Open { total, product, witnessed, .. } = self.current();
        total.add(product);
        *witnessed = true;
        Ok(self.probe_until.is_none())
    }

    fn leave(&mut self, cluster: usize) -> bool {
        self.engine.pop_level();
        let total = self.open.pop().map_or(Number::ZERO, |open| open.total);
        let found = !total.is_zero();
        // A cube narrows the top cluster, so the counts at and above it hold for that cube alone.
        let is_exact = !self.interrupted && (!found || self.probe_until.is_none());
        let recorded = cluster > self.layout.top && is_exact;
        let (goods, nogoods) = (u64::from(recorded && found), u64::from(recorded && !found));
        self.counters.goods += goods;
        self.counters.nogoods += nogoods;
        self.credit(cluster, ClusterCounters { goods, nogoods, ..ClusterCounters::default() });
        match self.open.last_mut() {
            Some(parent) if found => parent.product.multiply(&total),
            Some(_) => {}
            None => self.result = total.clone(),
        }
        if recorded {
            self.set_key(cluster);
            let outside = total.heap_bytes();
            self.counters.evictions += self.records.insert(&self.key, total, outside);
        }
        found
    }

    fn tick(&mut self) -> Result<(), Cutoff> {
        let work = self.work();
        if self.interrupted || self.context.tick(&mut self.counters).is_err() {
            self.interrupted = true;
            return Err(Cutoff::Stopped);
        }
        self.flushed_work = work - self.counters.work;
        match self.probe_until {
            Some(limit) if work > limit => return Err(Cutoff::OutOfBudget),
            None if work >= self.next_stocktaking => self.take_stock(),
            _ => {}
        }
        Ok(())
    }
}
