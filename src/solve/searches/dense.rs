//! Dense elimination: bucket elimination inside the cutset loop, to minimise or to count.

use std::sync::Arc;

use super::job::{Ask, Job, Proposal, Routine, Seat, exact};
use crate::compile::{Compiled, Costs};
use crate::search::{Context, dense};
use crate::solve::forecast::Forecast;
use crate::solve::plan::{Reason, Tree};
use crate::solve::planner::is_local;
use crate::solve::run::Abort;

pub(super) fn propose(ask: &Ask) -> Result<Proposal, Abort> {
    let planner = ask.planner;
    if !planner.wants_tables() {
        return Ok(Proposal::NotApplicable);
    }
    let costs = match exact(planner.tables()?) {
        Ok(costs) => costs,
        Err(reason) => return Ok(Proposal::LeftOut(reason, None)),
    };
    let compiled = planner.narrow()?;
    let goal = if ask.situation.is_counting { dense::Goal::Count } else { dense::Goal::Minimise };
    let Some(plan) = planner.dense(compiled, costs, goal)? else {
        return Ok(Proposal::LeftOut(Reason::TooWide, None));
    };
    let forecast = Forecast::Known { work: plan.work, is_local: is_local(compiled, 2, 64) };
    let bytes = Some((plan.bytes + costs.bytes) as f64);
    let tree = Tree { bytes, ..Tree::new(compiled, plan.structure.clone()) };
    let job = Job::parallel(planner.beside(costs).memory, routine(compiled, costs, plan));
    Ok(Proposal::Runs(forecast, Some(tree.into()), job))
}

pub(super) fn routine(
    compiled: &Arc<Compiled>,
    costs: &Arc<Costs>,
    plan: dense::Plan,
) -> impl Routine + use<> {
    let (compiled, costs) = (compiled.clone(), costs.clone());
    move |seat: Seat, context: &Context| {
        let (network, board) = (&costs.graph.network, seat.board);
        if !board.run().is_distinct() {
            return dense::minimise(
                network,
                &plan,
                &seat.view(&compiled).of_tables(&costs),
                context,
            );
        }
        let total = dense::count(network, &plan, context, &|it| board.count_at_least(it))?;
        board.count_exactly(seat.author, total);
        Ok(())
    }
}
