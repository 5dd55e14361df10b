//! Counting BTD: the search along the tree whose records are counts.

use std::sync::Arc;

use super::job::{Ask, Job, Proposal, Seat};
use crate::search::decide::Method;
use crate::search::{Context, count};
use crate::solve::forecast::Forecast;
use crate::solve::plan::Tree;
use crate::solve::planner::worst_case;
use crate::solve::policy;
use crate::solve::run::Abort;
use crate::structure::{Request, Structure};

pub(super) fn propose(ask: &Ask) -> Result<Proposal, Abort> {
    let (planner, known) = (ask.planner, ask.known_work());
    let is_needless = known.is_some_and(|work| !policy::is_worth_racing(&ask.situation, work));
    if !ask.situation.is_counting || is_needless {
        return Ok(Proposal::NotApplicable);
    }
    let (whole, context) = (planner.whole()?, &planner.context);
    let network = whole.network();
    let structure = match (known, planner.run.options.method) {
        (Some(work), _) => {
            let effort = (policy::racing_fraction(&ask.situation) * work / 4.0) as u64;
            count::plan(network, &Request::default(), effort.min(planner.budget), context)?
        }
        (None, Method::Fc | Method::Mac) => Structure::single_cluster(network.free),
        (None, _) => count::plan(network, &planner.request(whole)?, planner.budget, context)?,
    };
    let work = worst_case(&structure, &network.sizes()).max(known.unwrap_or(0.0));
    let tree = Arc::new(Tree::new(whole, structure));
    let shown = Some(tree.clone());
    let job = Job::parallel(context.memory, move |seat: Seat, context: &Context| {
        let (Tree { compiled, structure, .. }, board) = (&*tree, seat.board);
        if board.run().options.tracing.is_some() {
            return seat.keep(
                count::trace(compiled.network(), structure, context),
                compiled,
                None,
                context,
            );
        }
        let at_least = &|count: &_| board.count_at_least(count);
        let total = count::count(compiled.network(), structure, context, at_least)?;
        board.count_exactly(seat.author, total);
        Ok(())
    });
    Ok(Proposal::Runs(Forecast::WorstCase { work, is_local: false }, shown, job))
}
