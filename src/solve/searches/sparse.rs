//! Sparse elimination, which computes long constraints or carries them as states.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::job::{Ask, Job, Proposal, Routine, Seat, exact};
use crate::compile::{Compiled, Costs};
use crate::network::{CostTable, FORBIDDEN};
use crate::search::{Context, sparse};
use crate::solve::forecast::Forecast;
use crate::solve::options::{CutsetOption, TreeOption};
use crate::solve::outcome::Shape;
use crate::solve::plan::{Reason, Tree};
use crate::solve::planner::Planner;
use crate::solve::run::Abort;
use crate::structure::{CutsetRule, Graph, Structure, TreeDecomposition};

/// Sparse tables are usually far below their estimate, so they may run beside an exact search whose
/// work is this many times less.
pub(super) const OVERESTIMATE: f64 = 100.0;
/// The share of a known search's work that may go on looking for a sparse plan.
const PLANNING_SHARE: f64 = 0.1;

pub(super) fn propose(ask: &Ask) -> Result<Proposal, Abort> {
    let (planner, options) = (ask.planner, ask.planner.run.options);
    if options.tree != TreeOption::Auto
        || !matches!(options.cutset, CutsetOption::Auto | CutsetOption::Annotated)
    {
        return Ok(Proposal::NotApplicable);
    }
    let (compiled, has_costs) = (planner.with_states()?, planner.run.is_tracing_costs());
    if has_costs && !compiled.keeps_every_solution(&planner.part.simplified) {
        return Ok(Proposal::NotApplicable);
    }
    let costs = planner.costs(compiled, true, &FxHashSet::default())?;
    let costs = match exact(costs.as_ref()) {
        Ok(costs) => costs,
        Err(reason) => return Ok(Proposal::LeftOut(reason, None)),
    };
    // Where no row is ever forbidden, a sparse table is a slow dense one.
    let forbids = |table: &CostTable| table.scope.len() > 1 && table.costs.contains(&FORBIDDEN);
    let is_dense = || costs.graph.is_tabular() && !costs.graph.network.tables.iter().any(forbids);
    if !has_costs && !ask.is_insisted && is_dense() {
        return Ok(Proposal::NotApplicable);
    }
    let (limit, at_stake) = (ask.least_work() * OVERESTIMATE, ask.known_work());
    let Some((plan, tree)) =
        plan(planner, compiled, costs, limit, at_stake.unwrap_or(f64::INFINITY))?
    else {
        return Ok(Proposal::LeftOut(Reason::TooWide, None));
    };
    let (work, tables, is_trusted) = (plan.work, tree.shape.clusters, plan.is_trusted());
    let job = Job::parallel(planner.beside(costs).memory, routine(compiled, costs, plan));
    Ok(Proposal::Runs(Forecast::Estimate { work, tables, is_trusted }, Some(tree.into()), job))
}

/// A plan of at most `limit` work. `at_stake` is the work of the search that it would replace.
pub(super) fn plan(
    planner: &Planner,
    compiled: &Arc<Compiled>,
    costs: &Costs,
    limit: f64,
    at_stake: f64,
) -> Result<Option<(sparse::Plan, Tree)>, Abort> {
    let cutset = match planner.request(compiled)?.cutset {
        CutsetRule::Given(cutset) => cutset,
        _ => Vec::new(),
    };
    let effort = planner.budget.min((PLANNING_SHARE * at_stake) as u64);
    let Some(plan) = sparse::plan(&costs.graph, &cutset, limit, effort, &planner.context)? else {
        return Ok(None);
    };
    let mut tree = TreeDecomposition::default();
    if planner.run.options.describe {
        let (network, mut order) =
            (&costs.graph.network, plan.variable_order(compiled.network().free));
        order.retain(|var| !cutset.contains(var));
        let graph =
            Graph::from_scopes(network.sizes.len(), network.tables.iter().map(|it| &it.scope));
        tree = TreeDecomposition::from_order(&graph, &cutset, &order);
    }
    let (columns, max_separator, clusters) = plan.extent();
    let (cutset_size, tree_width) = (cutset.len(), columns.saturating_sub(1));
    let shape = Shape { cutset_size, tree_width, max_separator, clusters };
    let bytes = Some(plan.bytes() + costs.bytes as f64);
    Ok(Some((plan, Tree { shape, bytes, ..Tree::new(compiled, Structure { cutset, tree }) })))
}

pub(super) fn routine(
    compiled: &Arc<Compiled>,
    costs: &Arc<Costs>,
    plan: sparse::Plan,
) -> impl Routine + use<> {
    let (compiled, costs) = (compiled.clone(), costs.clone());
    move |seat: Seat, context: &Context| {
        let (graph, board) = (&costs.graph, seat.board);
        if let Some(tracing) =
            board.run().options.tracing.or(board.run().is_listing().then(Default::default))
        {
            let limits = tracing.limits(board.ceiling(), &costs);
            seat.keep(
                sparse::trace(graph, &plan, limits, context),
                &compiled,
                Some(&costs),
                context,
            )
        } else if board.run().is_distinct() {
            let count = sparse::count(graph, &plan, context)?;
            count.into_iter().for_each(|count| board.count_exactly(seat.author, count));
            Ok(())
        } else {
            sparse::minimise(graph, &plan, context, &seat.view(&compiled).of_tables(&costs))
        }
    }
}
