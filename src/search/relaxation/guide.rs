//! The whole model's propagators, run on the values that a relaxation suggests.

use crate::model::Var;
use crate::network::engine::{Conflict, Engine, NoFixpoint};
use crate::network::{CostTable, FORBIDDEN, FactorGraph, Network};
use crate::search::{Context, Counters, Incumbent};
use crate::stop::Stopped;

/// Extending a solution ends after this many values have failed.
const MAX_FAILURES: u32 = 200;

/// The model that a graph is a relaxation of.
#[derive(Clone, Copy)]
pub(crate) struct Whole<'a> {
    pub network: &'a Network,
    /// For each of the graph's variables: the network's, and whether it is one of the model's
    /// decisions. Any other may have lost the constraints that gave it its meaning.
    pub vars: &'a [Option<(Var, bool)>],
    pub incumbent: &'a dyn Incumbent<i64>,
}

/// That a variable of the graph has, or has not, the value with this *rank*: its place in the
/// domain.
#[derive(Clone, Copy, Debug)]
pub(super) struct Branch {
    pub var: u32,
    pub rank: u32,
    pub is_equal: bool,
}

pub(super) struct Guide<'a> {
    whole: Whole<'a>,
    graph: &'a FactorGraph,
    engine: Engine,
    context: &'a Context<'a>,
    counters: Counters,
}

impl<'a> Guide<'a> {
    /// `None` if propagation alone shows that there is no solution.
    pub fn new(
        whole: Whole<'a>,
        graph: &'a FactorGraph,
        context: &'a Context<'a>,
    ) -> Result<Option<Self>, Stopped> {
        let Ok(engine) = Engine::new(whole.network) else { return Ok(None) };
        let mut guide = Self { whole, graph, engine, context, counters: Counters::default() };
        Ok(guide.filter(Ok(()))?.then_some(guide))
    }

    /// Returns whether the domains are still consistent.
    fn filter(&mut self, narrowed: Result<(), Conflict>) -> Result<bool, Stopped> {
        let mut outcome = narrowed.map_err(NoFixpoint::from).and(Err(NoFixpoint::Interrupted));
        // Bounds may creep for long, so the work is reported in pieces.
        while outcome == Err(NoFixpoint::Interrupted) {
            outcome = self.engine.propagate(self.context.stop, 1_000_000);
            let effort = self.engine.take_effort();
            self.counters.work += 2 * effort.work + 100;
            self.counters.propagations += effort.propagations;
            self.context.tick(&mut self.counters)?;
            self.context.stop.check()?;
        }
        Ok(outcome.is_ok())
    }

    fn value(&self, var: usize, rank: u32) -> i64 {
        self.graph.domains[var].nth(rank as usize)
    }

    /// Opens a level with these branches, and returns tables that forbid what propagation removes
    /// there; `None` if it fails. The level stays until [`leave`](Self::leave).
    pub fn enter(&mut self, branches: &[Branch]) -> Result<Option<Vec<CostTable>>, Stopped> {
        self.engine.push_level();
        for branch in branches {
            let value = self.value(branch.var as usize, branch.rank);
            let Some((var, _)) = self.whole.vars[branch.var as usize] else { continue };
            let narrowed = if branch.is_equal {
                self.engine.assign(var, value)
            } else {
                self.engine.remove(var, value)
            };
            if !self.filter(narrowed)? {
                return Ok(None);
            }
        }
        let mut tables = Vec::new();
        for (at, (&size, &var)) in self.graph.network.sizes.iter().zip(self.whole.vars).enumerate()
        {
            let Some((var, true)) = var.filter(|_| size > 1) else { continue };
            let excludes = |it: &&Branch| it.var as usize == at && !it.is_equal;
            let excluded: Vec<u32> = branches.iter().filter(excludes).map(|it| it.rank).collect();
            if (self.engine.size(var) < size.into() || !excluded.is_empty()) && size <= 1 << 16 {
                let is_left = |rank| {
                    self.engine.contains(var, self.value(at, rank)) && !excluded.contains(&rank)
                };
                let costs =
                    (0..size).map(|rank| if is_left(rank) { 0 } else { FORBIDDEN }).collect();
                tables.push(CostTable { scope: vec![at as u32], costs });
            }
        }
        self.counters.work += (5 + branches.len() as u64) * self.whole.vars.len() as u64;
        Ok(Some(tables))
    }

    pub fn leave(&mut self) {
        self.engine.pop_level();
    }

    /// Follows the suggested values as far as the propagators allow, and offers the solution that this
    /// ends in, if any. Returns the first decision that was still open and could not be followed.
    pub fn extend(&mut self, ranks: &[u32]) -> Result<Option<u32>, Stopped> {
        let (network, base) = (self.whole.network, self.engine.level());
        let mut order = Vec::with_capacity(network.free);
        for is_decision in [true, false] {
            for (at, &var) in self.whole.vars.iter().enumerate() {
                let var = var.filter(|it| it.1 == is_decision && self.graph.network.sizes[at] > 1);
                order.extend(var.map(|var| {
                    (var.0, Some(self.value(at, ranks[at])), is_decision.then_some(at as u32))
                }));
            }
        }
        order.extend((0..network.free).map(|at| (Var::new(at), None, None)));
        let is_open: Vec<bool> = order.iter().map(|it| !self.engine.is_fixed(it.0)).collect();
        self.engine.push_level();
        let (mut refuted, mut failures, mut is_consistent) = (None, 0, true);
        for ((var, wanted, decision), is_open) in order.into_iter().zip(is_open) {
            while is_consistent && !self.engine.is_fixed(var) {
                let nearest_zero = 0.clamp(self.engine.min(var), self.engine.max(var));
                let is_left = |&value: &i64| self.engine.contains(var, value);
                let value = wanted.filter(is_left).or(Some(nearest_zero).filter(is_left));
                let value = value.unwrap_or(self.engine.min(var));
                self.engine.push_level();
                let narrowed = self.engine.assign(var, value);
                if !self.filter(narrowed)? {
                    self.engine.pop_level();
                    failures += 1;
                    let narrowed = self.engine.remove(var, value);
                    is_consistent = failures < MAX_FAILURES && self.filter(narrowed)?;
                }
            }
            if is_open && (!is_consistent || wanted != self.engine.fixed(var)) {
                refuted = refuted.or(decision);
            }
            if !is_consistent {
                break;
            }
        }
        let values: Vec<i64> =
            (0..network.domains.len()).map(|at| self.engine.min(Var::new(at))).collect();
        (base..self.engine.level()).for_each(|_| self.engine.pop_level());
        if is_consistent {
            let cost = network.objective.map_or(0, |it| it.cost(values[it.var.index()]));
            self.whole.incumbent.offer(&values, cost)?;
        }
        Ok(refuted)
    }
}
