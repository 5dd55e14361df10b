//! Relaxation, which drops the longest *ties* and solves the rest along a tree.
//!
//! A tie is a single long constraint, or a chain of small ones that come from one line of the model.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::job::{Ask, Job, Proposal, Routine, Seat};
use super::sparse::OVERESTIMATE;
use crate::compile::{Compiled, Costs, Tie};
use crate::search::relaxation::{self, Oracle, Relaxation, Whole};
use crate::search::{Context, dense, minimise, sparse};
use crate::solve::forecast::{Forecast, Relaxed, Stage};
use crate::solve::plan::{Reason, Tree};
use crate::solve::planner::{Planner, worst_case};
use crate::solve::policy::GOOD_ENOUGH;
use crate::solve::run::Abort;
use crate::stop::Stopped;

/// A relaxation that drops no more ties than this is likely to be close to the model.
const FEW_TIES: usize = 32;
/// A relaxation with more work than this cannot be solved often enough to be of use.
const MAX_RELAXED_WORK: f64 = 2e10;
/// A tie on this many decisions, or fewer, widens the tree too little to be dropped if it fits.
const SHORT_TIE: usize = 3;

/// A relaxation, and the exact search that solves it.
struct Candidate {
    costs: Arc<Costs>,
    oracle: Oracle,
    tree: Tree,
    /// Of one solve.
    work: f64,
}

enum Purpose {
    /// Its solutions are tried on this form, which has every constraint.
    Solve(Arc<Compiled>),
    /// If it turns out to have no more solutions than the part, this counts them.
    Count(Box<dyn Routine>),
}

pub(super) fn propose(ask: &Ask) -> Result<Proposal, Abort> {
    let (planner, to_beat) = (ask.planner, ask.least_work());
    let is_close = ask.stage == Stage::CloseRelaxation;
    if planner.run.is_tracing_costs()
        || ask.situation.is_listing
        || to_beat <= if is_close { 4.0 * GOOD_ENOUGH } else { MAX_RELAXED_WORK }
    {
        return Ok(Proposal::NotApplicable);
    }
    let compiled = planner.narrow()?;
    let ties = compiled.ties();
    if ties.is_empty() && planner.part.simplified.is_local() {
        return Ok(Proposal::NotApplicable);
    }
    let Some(tables) = planner.tables()? else { return Ok(Proposal::NotApplicable) };
    let longest = ties.first().map_or(0, |tie| tie.reach);
    let is_long = |tie: &&Tie| tie.reach > SHORT_TIE.max(longest / 3);
    let is_unfit =
        |tie: &&Tie| tie.sources.iter().any(|it| tables.omitted.binary_search(it).is_ok());
    // Constraints of middling length may be the local structure, or may be in its way.
    let mut choices: Vec<Vec<&Tie>> = vec![
        ties.iter().filter(is_long).collect(),
        ties.iter().filter(|tie| tie.reach > SHORT_TIE || is_unfit(tie)).collect(),
    ];
    choices.dedup_by_key(|ties| ties.len());
    let limit = (to_beat / 4.0).min(MAX_RELAXED_WORK);
    let mut proposal = Proposal::NotApplicable;
    for ties in choices {
        let dropped: FxHashSet<u32> = ties.iter().flat_map(|tie| &tie.sources).copied().collect();
        let count = if dropped.is_empty() { tables.omitted.len() } else { ties.len() };
        if count == 0 || (count <= FEW_TIES) != is_close {
            continue;
        }
        let has_one = matches!(proposal, Proposal::Runs(..));
        let candidate = candidate(ask, compiled, &dropped, limit)?;
        let candidate = candidate.filter(|it| !has_one || it.work <= limit);
        let purpose = candidate.as_ref().map(|it| purpose(planner, it)).transpose()?.flatten();
        let Some((Candidate { costs, oracle, tree, work }, purpose)) = candidate.zip(purpose)
        else {
            proposal = if has_one { proposal } else { Proposal::LeftOut(Reason::TooWide, None) };
            continue;
        };
        let forecast = Forecast::Relaxed(Relaxed {
            work,
            is_close,
            has_few_prices: costs.relaxed.len() <= FEW_TIES,
            is_cheap: work <= limit,
            is_searched: matches!(oracle, Oracle::Minimise(_) | Oracle::Decide(_)),
        });
        let tree = Tree { dropped: costs.omitted.clone(), bytes: None, ..tree };
        let (memory, compiled) = (planner.beside(&costs).memory, compiled.clone());
        let job = Job::parallel(memory, move |seat: Seat, context: &Context| {
            search((&compiled, &costs), &oracle, &purpose, seat, context)
        });
        proposal = Proposal::Runs(forecast, Some(tree.into()), job);
        if work <= limit {
            break;
        }
    }
    Ok(proposal)
}

/// The relaxation without these constraints, with the best oracle for it.
fn candidate(
    ask: &Ask,
    compiled: &Arc<Compiled>,
    dropped: &FxHashSet<u32>,
    limit: f64,
) -> Result<Option<Candidate>, Abort> {
    let planner = ask.planner;
    let Some(tables) = planner.costs(compiled, false, dropped)? else { return Ok(None) };
    let loses_more = tables.omitted.iter().any(|source| !dropped.contains(source));
    let dense = planner.dense(compiled, &tables, dense::Goal::Minimise)?;
    let choice = dense.filter(|plan| plan.work <= limit).map(|plan| Candidate {
        costs: tables.clone(),
        tree: Tree::new(compiled, plan.structure.clone()),
        work: plan.work,
        oracle: Oracle::Dense(Box::new(plan)),
    });
    let (network, request) = (&tables.graph.network, planner.request(compiled)?);
    let is_searchable = !loses_more
        && !ask.situation.is_counting
        && network.tables.iter().all(|it| it.scope.len() <= 3);
    // States keep what the tables would lose, and may be narrower.
    let to_beat = choice.as_ref().filter(|_| !loses_more).map_or(limit, |choice| choice.work);
    if to_beat > GOOD_ENOUGH
        && let Some(costs) = planner.costs(compiled, true, dropped)?
        && !costs.graph.is_tabular()
        && !costs.omitted.is_empty()
        && let Some((plan, tree)) =
            super::sparse::plan(planner, compiled, &costs, to_beat * OVERESTIMATE, to_beat)?
        && (choice.is_none() || plan.work < to_beat)
        && (!is_searchable || plan.is_trusted())
    {
        return Ok(Some(Candidate { costs, tree, work: plan.work, oracle: Oracle::Sparse(plan) }));
    }
    if choice.is_some() || !is_searchable {
        return Ok(choice);
    }
    let oracle = match tables.worst {
        0 => Oracle::deciding(network, &request, &planner.context)?,
        _ => Oracle::Minimise(minimise::plan(network, &request, &planner.context)?),
    };
    let (Oracle::Decide(structure) | Oracle::Minimise(structure)) = &oracle else {
        return Ok(None);
    };
    let (work, tree) =
        (worst_case(structure, &network.sizes), Tree::new(compiled, structure.clone()));
    Ok(Some(Candidate { costs: tables.clone(), oracle, tree, work }))
}

fn purpose(planner: &Planner, candidate: &Candidate) -> Result<Option<Purpose>, Abort> {
    let Candidate { costs, oracle, tree: Tree { compiled, .. }, .. } = candidate;
    let by_states = |plan| Purpose::Count(Box::new(super::sparse::routine(compiled, costs, plan)));
    Ok(match oracle {
        _ if !planner.is_counting() => Some(Purpose::Solve(planner.whole_in_brief()?)),
        _ if !costs.has_only_folds_relaxed => None,
        Oracle::Sparse(plan) => Some(by_states(plan.clone())),
        // Dense tables write no circuit.
        _ if planner.run.options.tracing.is_some() => {
            sparse::plan(&costs.graph, &[], f64::INFINITY, planner.budget, &planner.context)?
                .map(by_states)
        }
        _ => planner
            .dense(compiled, costs, dense::Goal::Count)?
            .map(|plan| Purpose::Count(Box::new(super::dense::routine(compiled, costs, plan)))),
    })
}

fn search(
    (compiled, costs): (&Compiled, &Costs),
    oracle: &Oracle,
    purpose: &Purpose,
    seat: Seat,
    context: &Context,
) -> Result<(), Stopped> {
    let relaxation =
        Relaxation { graph: &costs.graph, worst: costs.worst, dropped: &costs.relaxed, oracle };
    match purpose {
        Purpose::Count(count) if relaxation::is_exact(relaxation, context)? => count(seat, context),
        Purpose::Count(_) => Ok(()),
        Purpose::Solve(whole) => {
            let counterpart = |vertex| {
                let var = compiled.counterpart(vertex, whole)?;
                Some((var, !compiled.is_auxiliary(vertex)))
            };
            let vars: Vec<_> = (0..compiled.network().free as u32).map(counterpart).collect();
            let whole =
                Whole { network: whole.network(), vars: &vars, incumbent: &seat.view(whole) };
            relaxation::solve(relaxation, whole, &seat.view(compiled).of_tables(costs), context)
        }
    }
}
