//! CC-BTD-gen, or the published method that the user chose; inside branch and bound if there is an
//! objective.

use std::sync::Arc;

use super::job::{Ask, Job, Proposal, Seat, exact};
use crate::compile::{Compiled, Form};
use crate::search::decide::{self, Feature};
use crate::search::plain::Annotation;
use crate::search::{Context, Incumbent};
use crate::solve::forecast::Forecast;
use crate::solve::plan::{Reason, Tree};
use crate::solve::planner::{is_local, worst_case};
use crate::solve::run::Abort;
use crate::stop::Stopped;

/// A search along the tree gains nothing if most variables are in a constraint on more than this.
const MAX_CLIQUE: usize = 128;

pub(super) fn propose(ask: &Ask) -> Result<Proposal, Abort> {
    let (planner, run) = (ask.planner, ask.planner.run);
    if ask.situation.is_counting || ask.known_work().is_some() {
        return Ok(Proposal::NotApplicable);
    }
    let must_run = run.is_forced() || ask.is_insisted;
    let whole = if planner.is_split()? {
        // A sum of local costs is for the searches that read cost tables.
        let has_tables = planner.wants_tables() && exact(planner.tables()?).is_ok();
        if !ask.is_insisted && (has_tables || !run.is_forced()) {
            return Ok(Proposal::NotApplicable);
        }
        planner.compile(Form::Narrow, false, false)?
    } else {
        planner.whole()?.clone()
    };
    if is_hopeless(&whole) && !must_run {
        return Ok(Proposal::LeftOut(Reason::TooWide, Some(planner.tree_to_show(&whole)?)));
    }
    let (network, request) = (whole.network(), planner.request(&whole)?);
    let structure = decide::plan(network, run.options.method, &request, &planner.context)?;
    let (work, is_local) = (worst_case(&structure, &network.sizes()), is_local(&whole, 2, 64));
    let tree = Arc::new(Tree::new(&whole, structure));
    if !must_run && !planner.pays(&tree, is_local) {
        return Ok(Proposal::LeftOut(Reason::TooWide, Some(tree)));
    }
    let shown = Some(tree.clone());
    let search = move |seat: Seat, context: &Context| search(&tree, seat, context);
    let job = Job::parallel(planner.context.memory, search);
    Ok(Proposal::Runs(Forecast::WorstCase { work, is_local }, shown, job))
}

/// Whether long constraints give the graph so many edges that it is dear to order, and sure to be wide.
fn is_hopeless(compiled: &Compiled) -> bool {
    let long = compiled.scopes().map(|(scope, _)| scope.len()).filter(|&arity| arity > MAX_CLIQUE);
    long.map(|arity| arity * arity).sum::<usize>() > MAX_CLIQUE * compiled.network().free
}

fn search(tree: &Tree, seat: Seat, context: &Context) -> Result<(), Stopped> {
    let (run, network, view) =
        (seat.board.run(), tree.compiled.network(), seat.view(&tree.compiled));
    // A structure that the user chose, or will look at, is the one that is searched.
    let keeps_structure = run.is_forced() || run.options.describe;
    let settings = decide::Settings {
        method: run.options.method,
        choice: run.options.choice,
        all: run.is_distinct(),
        guided: run.options.annotation != Annotation::Free,
        without: if keeps_structure { &[Feature::Recutting] } else { &[] },
        ..decide::Settings::default()
    };
    decide::solve(network, &tree.structure, settings, context, &|values| {
        view.offer(values, network.objective.map_or(0, |it| it.cost(values[it.var.index()])))
    })?;
    view.exhausted();
    Ok(())
}
