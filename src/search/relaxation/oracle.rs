//! The exact search that solves a relaxation, and solves it again with other costs.

use std::sync::Mutex;

use super::Shared;
use crate::model::{Constraint, IntSet, Var};
use crate::network::{Cost, CostNetwork, FORBIDDEN, FactorGraph, Network, Relation};
use crate::search::sparse::{self, Best, Optimum};
use crate::search::{Context, Counters, Incumbent, decide, dense, minimise};
use crate::stop::Stopped;
use crate::structure::{CutsetRule, Request, Structure, TreeRule};

pub(crate) enum Oracle {
    Dense(Box<dense::Plan>),
    Sparse(sparse::Plan),
    Minimise(Structure),
    /// For a graph with no costs.
    Decide(Structure),
}

/// The incumbent of one solve of the relaxation.
struct Collector<'a, 'b> {
    ceiling: Cost,
    best: Mutex<Option<Best>>,
    /// For the first solve, whose solutions and bounds are of use as they come.
    shared: Option<Mutex<&'a mut Shared<'b>>>,
}

impl<'a, 'b> Collector<'a, 'b> {
    fn new(ceiling: Cost, shared: Option<&'a mut Shared<'b>>) -> Self {
        Self { ceiling, best: Mutex::new(None), shared: shared.map(Mutex::new) }
    }
}

impl Incumbent<u32> for Collector<'_, '_> {
    fn ceiling(&self) -> Cost {
        self.best.lock().unwrap().as_ref().map_or(self.ceiling, |best| best.cost - 1)
    }

    fn best(&self) -> Option<Vec<u32>> {
        self.best.lock().unwrap().as_ref().map(|best| best.ranks.clone())
    }

    fn offer(&self, ranks: &[u32], cost: Cost) -> Result<(), Stopped> {
        let found = Best { ranks: ranks.to_vec(), cost };
        if let Some(shared) = &self.shared {
            shared.lock().unwrap().try_solution(&found)?;
        }
        let mut best = self.best.lock().unwrap();
        if cost <= best.as_ref().map_or(self.ceiling, |best| best.cost - 1) {
            *best = Some(found);
        }
        Ok(())
    }

    fn raise_bound(&self, cost: Cost) {
        self.shared.iter().for_each(|shared| shared.lock().unwrap().raise_bound(cost));
    }

    /// The search then returns, which says the same.
    fn exhausted(&self) {}
}

impl Oracle {
    /// The structure of a graph with no costs, for [`Oracle::Decide`].
    pub fn deciding(
        network: &CostNetwork,
        request: &Request,
        context: &Context,
    ) -> Result<Self, Stopped> {
        decide::plan(&relations(network), decide::Method::Auto, request, context).map(Self::Decide)
    }

    /// Whether its work grows with a table on these variables, which are sorted, beyond what was planned.
    pub(super) fn is_widened_by(&self, scope: &[u32], is_known: impl Fn(&[u32]) -> bool) -> bool {
        matches!(self, Self::Decide(_)) || (scope.len() > 1 && !is_known(scope))
    }

    /// Solves the graph that it was planned for, and passes on its solutions and bounds. Returns an
    /// optimum, if one is found and is wanted.
    pub(super) fn solve_root(
        &self,
        graph: &FactorGraph,
        shared: &mut Shared,
    ) -> Result<Option<Best>, Stopped> {
        let (ceiling, context) = (shared.incumbent.ceiling(), shared.context);
        let collector = &Collector::new(ceiling, Some(shared));
        let Optimum { best, bound } = self.run(graph, collector, context)?;
        shared.raise_bound(bound);
        Ok(best.filter(|best| best.cost == bound))
    }

    /// Solves a graph that has other costs on the same scopes, or more on single variables.
    pub(super) fn solve(
        &self,
        graph: &FactorGraph,
        ceiling: Cost,
        context: &Context,
    ) -> Result<Optimum, Stopped> {
        let collector = &Collector::new(ceiling, None);
        // The caller has copied the graph, and a plan is made for it again.
        let entries = graph.network.tables.iter().map(|table| 150 + table.costs.len() as u64);
        context.flush(&mut Counters {
            work: entries.sum::<u64>() + 200 * graph.folds.len() as u64,
            ..Counters::default()
        })?;
        let again = match self {
            Self::Dense(plan) => {
                let Structure { cutset, tree } = plan.structure.clone();
                let request =
                    Request { cutset: CutsetRule::Given(cutset), tree: TreeRule::Given(tree) };
                let plan =
                    dense::plan(&graph.network, dense::Goal::Minimise, &request, None, context)?;
                plan.map(|plan| Self::Dense(Box::new(plan)))
            }
            Self::Sparse(plan) => plan.again(graph, context)?.map(Self::Sparse),
            Self::Minimise(_) | Self::Decide(_) => return self.run(graph, collector, context),
        };
        again.map_or(Ok(Optimum { best: None, bound: 0 }), |it| it.run(graph, collector, context))
    }

    fn run(
        &self,
        graph: &FactorGraph,
        collector: &Collector,
        context: &Context,
    ) -> Result<Optimum, Stopped> {
        let (network, limit) = (&graph.network, collector.ceiling + 1);
        match self {
            Self::Dense(plan) => dense::minimise(network, plan, collector, context)?,
            Self::Minimise(structure) => minimise::solve(network, structure, collector, context)?,
            Self::Decide(structure) => {
                decide::solve(
                    &relations(network),
                    structure,
                    decide::Settings::default(),
                    context,
                    &|values| {
                        collector
                            .offer(&values.iter().map(|&value| value as u32).collect::<Vec<_>>(), 0)
                    },
                )?;
            }
            Self::Sparse(plan) => {
                let optimum = sparse::optimum(graph, plan, collector.ceiling, None, context)?;
                optimum.best.iter().try_for_each(|best| collector.offer(&best.ranks, best.cost))?;
                return Ok(optimum);
            }
        }
        let best = collector.best.lock().unwrap().take();
        Ok(Optimum { bound: best.as_ref().map_or(limit, |best| best.cost), best })
    }
}

/// What the tables allow, as a network whose values are their ranks.
fn relations(costs: &CostNetwork) -> Network {
    let sizes = &costs.sizes;
    let domains = sizes.iter().map(|&size| IntSet::range(0, i64::from(size) - 1)).collect();
    let mut network = Network {
        domains,
        free: sizes.len(),
        output: vec![true; sizes.len()],
        ..Network::default()
    };
    let mut unary: Vec<Option<&[Cost]>> = vec![None; sizes.len()];
    for table in costs.tables.iter().filter(|table| table.scope.len() == 1) {
        unary[table.scope[0] as usize] = Some(&table.costs);
    }
    let is_left =
        |var: u32, rank: usize| unary[var as usize].is_none_or(|costs| costs[rank] < FORBIDDEN);
    // A unary table goes into the relations on its variable, which keeps a binary network binary.
    let mut is_related = vec![false; sizes.len()];
    for table in &costs.tables {
        let &[x, y] = &table.scope[..] else { continue };
        let (rows, columns) = (sizes[x as usize] as usize, sizes[y as usize] as usize);
        let allows =
            |a, b| table.costs[a * columns + b] < FORBIDDEN && is_left(x, a) && is_left(y, b);
        network.relations.push(Relation::from_fn((Var(x), rows), (Var(y), columns), allows));
        (is_related[x as usize], is_related[y as usize]) = (true, true);
    }
    for table in &costs.tables {
        if matches!(table.scope[..], [_, _])
            || matches!(table.scope[..], [var] if is_related[var as usize])
        {
            continue;
        }
        let mut rows = Vec::new();
        for (mut at, _) in table.costs.iter().enumerate().filter(|entry| *entry.1 < FORBIDDEN) {
            let start = rows.len();
            for &var in table.scope.iter().rev() {
                rows.insert(start, (at % sizes[var as usize] as usize) as i64);
                at /= sizes[var as usize] as usize;
            }
        }
        let vars = table.scope.iter().map(|&var| Var(var)).collect();
        network.constraints.push(Constraint::Table { vars, rows: rows.into() });
    }
    network
}
