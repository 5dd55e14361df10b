//! Valued BTD, and the other searches of cost tables that are too wide to eliminate.

use std::sync::Arc;
use std::thread::Scope;

use super::job::{Ask, Body, Job, Proposal, Seat, exact};
use crate::compile::Costs;
use crate::search::minimise::{self, Method, Problem, Worker};
use crate::search::{Context, Resumable};
use crate::solve::forecast::Forecast;
use crate::solve::plan::{Reason, Tree};
use crate::solve::planner::{is_local, worst_case};
use crate::solve::policy;
use crate::solve::run::Abort;
use crate::structure::Request;

/// What they all work on.
struct Tables {
    costs: Arc<Costs>,
    tree: Arc<Tree>,
    common: minimise::Common,
}

struct Valued {
    tables: Arc<Tables>,
    method: Method,
}

pub(super) fn btd(ask: &Ask) -> Result<Proposal, Abort> {
    propose(ask, Method::Btd, ask.planner.context.threads)
}

pub(super) fn dolls(ask: &Ask) -> Result<Proposal, Abort> {
    propose(ask, Method::Dolls, 1)
}

pub(super) fn messages(ask: &Ask) -> Result<Proposal, Abort> {
    propose(ask, Method::Messages, 1)
}

pub(super) fn regions(ask: &Ask) -> Result<Proposal, Abort> {
    propose(ask, Method::Regions, ask.planner.context.threads.div_ceil(4))
}

fn propose(ask: &Ask, method: Method, copies: usize) -> Result<Proposal, Abort> {
    let (planner, known) = (ask.planner, ask.known_work());
    if ask.situation.is_counting || !planner.wants_tables() {
        return Ok(Proposal::NotApplicable);
    }
    let is_wanted = match known {
        _ if ask.is_insisted => true,
        Some(work) => policy::is_worth_racing(&ask.situation, work),
        None => planner.is_split()?,
    };
    let Some(costs) = exact(planner.tables()?).ok().filter(|_| is_wanted) else {
        return Ok(Proposal::NotApplicable);
    };
    let (compiled, network) = (planner.narrow()?, &costs.graph.network);
    let tables = planner.shared(|| {
        // Beside dense tables, it is they that follow what the user asked of the structure.
        let request =
            if known.is_some() { Request::default() } else { planner.request(compiled)? };
        let tree = Tree::new(compiled, minimise::plan(network, &request, &planner.context)?);
        Ok(Tables { costs: costs.clone(), tree: tree.into(), common: Default::default() })
    })?;
    let (tree, is_local) = (tables.tree.clone(), is_local(compiled, 3, 512));
    let must_run = known.is_some() || planner.run.is_forced() || ask.is_insisted;
    if !must_run && !planner.pays(&tree, is_local) {
        return Ok(match method {
            Method::Btd => Proposal::LeftOut(Reason::TooWide, Some(tree)),
            _ => Proposal::NotApplicable,
        });
    }
    let work = worst_case(&tree.structure, &compiled.network().sizes()).max(known.unwrap_or(0.0));
    let context = planner.beside(costs);
    let copies = copies.min(minimise::affordable_copies(network, &context));
    let body = Box::new(Valued { tables, method });
    let job = Job { copies, is_parallel: false, memory: context.memory, body };
    Ok(Proposal::Runs(Forecast::WorstCase { work, is_local }, Some(tree), job))
}

impl Body for Valued {
    fn start<'scope, 'env>(
        &'env self,
        _: &'scope Scope<'scope, 'env>,
        seat: Seat<'env>,
        context: Context<'env>,
    ) -> Box<dyn Resumable + 'scope> {
        let Tables { costs, tree, common } = &*self.tables;
        let problem = Problem { network: &costs.graph.network, structure: &tree.structure, common };
        let incumbent = Box::new(seat.view(&tree.compiled).of_tables(costs));
        Box::new(Worker::new(problem, self.method, seat.copy, incumbent, &context))
    }
}
