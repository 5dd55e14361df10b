//! Choosing the order, and a cutset if memory calls for one. Each candidate is judged by the work of
//! its schedule, and the hunt ends when it has taken a small share of the best one's.

use super::budget::Budget;
use super::originals::Summary;
use super::schedule::Schedule;
use crate::network::CostNetwork;
use crate::network::isa::Isa;
use crate::search::{Context, Counters};
use crate::stop::Stopped;
use crate::structure::{
    Cluster, CutsetRule, Effort, Graph, Heuristic, Request, Structure, TreeDecomposition, TreeRule,
    balas_yu, contexts, cover, find_cutset, hubs,
};

/// More work than this, about a day, is no plan.
const HOPELESS: f64 = 1e14;

/// Planning goes on while it has taken less than this share of the best plan's work.
const SHARE: f64 = 0.1;

/// The allocator and the kernels' buffers need the rest.
const USABLE_MEMORY: f64 = 0.85;

/// Clusters this small take no more memory than the network does, whatever the budget says.
const SMALLEST_BITS: f64 = 7.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Goal {
    Minimise,
    Count,
}

#[derive(Clone, Debug)]
pub(crate) struct Plan {
    pub structure: Structure,
    /// An estimate in nanoseconds, for one thread and no pruning.
    pub work: f64,
    /// The most that its tables hold at once.
    pub bytes: usize,
    pub(super) schedule: Schedule,
    pub(super) budget: Budget,
    pub(super) isa: Isa,
}

impl Plan {
    fn new(structure: Structure, schedule: Schedule, memory: f64) -> Self {
        let budget = Budget::new(&schedule, memory);
        let (work, bytes) = (budget.work, budget.bytes as usize);
        Self { structure, work, bytes, schedule, budget, isa: Isa::widest() }
    }

    /// For minimising in exactly this order, with no cutset.
    pub(super) fn along(network: &CostNetwork, order: Vec<u32>, memory: usize) -> Option<Self> {
        let (summaries, clusters) = (Summary::of_each(network), vec![0; order.len()]);
        let schedule = Schedule::along(network, &summaries, Goal::Minimise, 0, &order, &clusters)?;
        Some(Self::new(Structure::single_cluster(order.len()), schedule, memory as f64))
    }
}

/// A plan that fits the context's memory, or `None` when the network is too wide for one. `hint` is
/// an elimination order worth trying. A cutset that was asked for is enlarged if it has to be.
pub(crate) fn plan(
    network: &CostNetwork,
    goal: Goal,
    request: &Request,
    hint: Option<&[u32]>,
    context: &Context,
) -> Result<Option<Plan>, Stopped> {
    let graph = Graph::from_scopes(network.sizes.len(), network.tables.iter().map(|t| &t.scope));
    let mut planner = Planner {
        network,
        goal,
        summaries: Summary::of_each(network),
        memory: context.memory as f64 * USABLE_MEMORY,
        effort: Effort::new(u64::MAX, context.stop),
        one_order: 2_000_000 + 3000 * (graph.vertex_count() + graph.edge_count()) as u64,
        graph,
        best: None,
        narrowest: None,
    };
    planner.effort.max_width = 64 + network.sizes.iter().filter(|&&size| size == 1).count();
    planner.try_orders(request, hint, context)?;
    planner.fit_memory()?;
    if context.threads > 1 || goal == Goal::Count {
        planner.centre()?;
    }
    context.flush(&mut Counters { work: planner.effort.spent, ..Counters::default() })?;
    Ok(planner.best.filter(|plan| plan.work < HOPELESS))
}

struct Planner<'a> {
    network: &'a CostNetwork,
    goal: Goal,
    graph: Graph,
    summaries: Vec<Summary>,
    memory: f64,
    effort: Effort<'a>,
    /// Enough to order a narrow graph of this size; a wide one runs out.
    one_order: u64,
    best: Option<Plan>,
    /// The structure with the smallest tables so far, and the logarithm of their size.
    narrowest: Option<(f64, TreeDecomposition)>,
}

impl Planner<'_> {
    fn work(&self) -> f64 {
        self.best.as_ref().map_or(f64::INFINITY, |plan| plan.work)
    }

    fn worth_going_on(&self) -> bool {
        (self.effort.spent as f64) < SHARE * self.work()
    }

    fn try_orders(
        &mut self,
        request: &Request,
        hint: Option<&[u32]>,
        context: &Context,
    ) -> Result<(), Stopped> {
        let cutset = match &request.cutset {
            CutsetRule::Given(cutset) => cutset.clone(),
            CutsetRule::BalasYu => balas_yu(&self.graph),
            CutsetRule::Auto => Vec::new(),
        };
        if !matches!(request.tree, TreeRule::Auto) {
            let mut request = request.clone();
            if !matches!(request.tree, TreeRule::Merging) {
                request.cutset = CutsetRule::Given(cutset);
            }
            let (graph, sizes) = (&self.graph, &self.network.sizes);
            let effort = 2 * self.one_order;
            return self.consider(Structure::build(graph, sizes, &request, effort, context.stop)?);
        }
        if let Some(hint) = hint {
            let mut taken = self.graph.mask(&cutset);
            let fresh = |&&x: &&u32| !std::mem::replace(&mut taken[x as usize], true);
            self.try_order(&cutset, &hint.iter().filter(fresh).copied().collect::<Vec<_>>())?;
        }
        // These two are quick to find, and if any order here is narrow then one of them usually is.
        let mut quick = [Heuristic::MinDegree, Heuristic::Sweep];
        let (graph, n) = (&self.graph, self.graph.vertex_count());
        if graph.edge_count() > n
            && (0..n as u32).all(|v| graph.degree(v) * n <= 3 * graph.edge_count())
        {
            // Nearly equal degrees suggest a grid, so the sweep goes first.
            quick.reverse();
        }
        for heuristic in quick {
            if self.worth_going_on() {
                self.try_heuristic(heuristic, &cutset, &[], 0)?;
            }
        }
        let within_reach =
            |planner: &Self, bits| planner.narrowest.as_ref().is_some_and(|n| n.0 < bits);
        if !self.worth_going_on() || !within_reach(self, 80.0) {
            return Ok(());
        }
        // Hubs mislead every heuristic, and belong at the end.
        let mut last = self.narrowest.as_ref().map_or(Vec::new(), |n| hubs(&self.graph, &n.1));
        last.truncate(40);
        last.reverse();
        self.try_heuristic(Heuristic::WeightedMinFill, &cutset, &[], 0)?;
        for heuristic in [Heuristic::WeightedMinFill, Heuristic::Sweep] {
            if !last.is_empty() && self.worth_going_on() {
                self.try_heuristic(heuristic, &cutset, &last, 0)?;
            }
        }
        // Other tie-breaks gain a few bits at most.
        for round in 1..=48 {
            if !self.worth_going_on()
                || !within_reach(self, 44.0)
                || self.effort.spent > 100_000_000
            {
                break;
            }
            let heuristic = [Heuristic::MinFill, Heuristic::WeightedMinFill][round % 2];
            let last = if round % 3 == 0 { &last[..last.len() * (round % 4 + 1) / 4] } else { &[] };
            self.try_heuristic(heuristic, &cutset, last, context.seed.wrapping_add(round as u64))?;
        }
        Ok(())
    }

    /// Orders all but the cutset and `last`, and eliminates `last` after the rest.
    fn try_heuristic(
        &mut self,
        heuristic: Heuristic,
        cutset: &[u32],
        last: &[u32],
        seed: u64,
    ) -> Result<(), Stopped> {
        let (graph, sizes, aside) = (&self.graph, &self.network.sizes, [cutset, last].concat());
        let share = self.one_order.min(self.work() as u64);
        let mut order = self
            .effort
            .within(share, |effort| heuristic.order(graph, sizes, &aside, seed, effort))?;
        if order.len() + aside.len() == sizes.len() {
            order.extend(last);
        }
        self.try_order(cutset, &order)
    }

    fn try_order(&mut self, cutset: &[u32], order: &[u32]) -> Result<(), Stopped> {
        self.effort.spend(400 * order.len())?;
        let tree = TreeDecomposition::from_order(&self.graph, cutset, order);
        let bits = tree.total_bits(&self.network.sizes);
        let least = self.narrowest.as_ref().map_or(f64::INFINITY, |narrowest| narrowest.0);
        if bits < least {
            self.effort.max_width = self.effort.max_width.min(2 * tree.width() + 8);
            self.narrowest = Some((bits, tree.clone()));
        }
        // Only a sparse step could make up for much larger tables.
        let slack = if self.summaries.iter().any(|table| table.allowed < 0.2) { 10.0 } else { 0.5 };
        if bits < least.min(libm::log2(HOPELESS)) + slack {
            self.consider(Structure { cutset: cutset.to_vec(), tree })?;
        }
        Ok(())
    }

    fn consider(&mut self, structure: Structure) -> Result<(), Stopped> {
        if let Some(plan) = self.evaluate(structure)?.filter(|plan| plan.work < self.work()) {
            self.best = Some(plan);
        }
        Ok(())
    }

    fn evaluate(&mut self, mut structure: Structure) -> Result<Option<Plan>, Stopped> {
        let sizes = &self.network.sizes;
        self.effort.spend(400 * sizes.len() + 150 * self.summaries.len())?;
        let assignments = structure.cutset.iter().map(|&y| f64::from(sizes[y as usize]));
        if assignments.product::<f64>() > HOPELESS {
            return Ok(None);
        }
        if structure.cutset.len() > 1 {
            // The variable that changes most often should touch the least work.
            let mut touched = vec![0.0; sizes.len()];
            let clusters = structure.tree.clusters.iter();
            for (cluster, context) in clusters.zip(contexts(&self.graph, &structure)) {
                let work = 100.0 + libm::exp2(cluster.bits(sizes));
                context.iter().for_each(|&y| touched[y as usize] += work);
            }
            structure.cutset.sort_by(|&a, &b| touched[b as usize].total_cmp(&touched[a as usize]));
        }
        let schedule = Schedule::new(self.network, &self.summaries, self.goal, &structure);
        Ok(schedule.map(|schedule| Plan::new(structure, schedule, self.memory)))
    }

    /// Moves variables to the cutset until the tables fit.
    fn fit_memory(&mut self) -> Result<(), Stopped> {
        let Some(whole) = self.best.take_if(|plan| plan.bytes as f64 > self.memory) else {
            return Ok(());
        };
        let (sizes, given, tree) =
            (&self.network.sizes, &whole.structure.cutset, &whole.structure.tree);
        let mut bits = tree.clusters.iter().map(|c| c.bits(sizes)).fold(0.0, f64::max);
        let (mut work, mut bytes) = (whole.work, whole.bytes as f64);
        if bits < SMALLEST_BITS {
            self.best = Some(whole);
            return Ok(());
        }
        while work < HOPELESS && self.best.is_none() {
            bits -= (libm::log2(bytes / self.memory) / 2.0).floor().max(1.0);
            let more = cover(&self.graph, sizes, tree, bits);
            let cut = Structure { tree: tree.without(&more), cutset: [given, &more[..]].concat() };
            let Some(plan) = self.evaluate(cut)? else { break };
            (work, bytes) = (plan.work, plan.bytes as f64);
            self.best = (bytes <= self.memory || bits < SMALLEST_BITS).then_some(plan);
        }
        if given.is_empty()
            && work < 100.0 * HOPELESS
            && self.best.is_some()
            && self.worth_going_on()
        {
            let (graph, share) = (&self.graph, (SHARE * work).min(1e8) as u64);
            let find = |effort: &mut Effort| find_cutset(graph, sizes, bits, effort);
            let found = self.effort.within(share, find)?;
            let better =
                self.evaluate(found)?.filter(|p| p.work < work && p.bytes as f64 <= self.memory);
            self.best = better.or(self.best.take());
        }
        Ok(())
    }

    /// Roots the tree where it divides the work evenly, so that threads can start at both ends and
    /// counts grow to half the length.
    fn centre(&mut self) -> Result<(), Stopped> {
        // The hunt for an order has used up its share by now, and this step has a surer gain.
        let spent = self.effort.spent as f64;
        let Some(plan) = self.best.as_ref().filter(|plan| plan.work > 2.0 * spent) else {
            return Ok(());
        };
        let (Structure { cutset, tree }, work) = (&plan.structure, plan.work);
        let weight = |cluster: &Cluster| 1000.0 + libm::exp2(cluster.bits(&self.network.sizes));
        let mut below: Vec<f64> = tree.clusters.iter().map(weight).collect();
        for (at, cluster) in tree.clusters.iter().enumerate().skip(1).rev() {
            below[cluster.parent.unwrap_or(0) as usize] += below[at];
        }
        let centre = below.iter().rposition(|&work| 2.0 * work > below[0]).unwrap_or(0);
        let centred = Structure { cutset: cutset.clone(), tree: tree.rerooted(centre) };
        let fits = |plan: &Plan, memory| plan.work < 1.2 * work && plan.bytes as f64 <= memory;
        if let Some(plan) = self.evaluate(centred)?.filter(|plan| fits(plan, self.memory)) {
            self.best = Some(plan);
        }
        Ok(())
    }
}
