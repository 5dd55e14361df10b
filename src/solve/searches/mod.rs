//! The one list of searches, and the planning that goes through it.
//!
//! A search is a line of [`SEARCHES`], and a function that looks at a part and makes a
//! [`Proposal`](job::Proposal): what it forecasts, and what it would run.

mod count;
mod decide;
mod dense;
mod job;
mod plain;
mod relaxation;
mod sparse;
#[cfg(test)]
mod tests;
mod valued;

pub(super) use job::{Job, Seat};

use super::error::Error;
use super::forecast::Role::{self, Bounder, Finder, Follower, Improver, Prover};
use super::forecast::Stage::{self, CloseRelaxation, Plain, States, Tree};
use super::forecast::{Forecast, Profile};
use super::options::Options;
use super::plan::{COUNT, DECIDE, DENSE, LeftOut, MINIMISE, PartPlan, Planned, RELAXATION, SPARSE};
use super::planner::Planner;
use super::policy;
use super::run::Abort;
use job::{Ask, Proposal};

/// Name, role, weight and trial (see [`Profile`]); the stages in which it is asked; and its function.
/// Searches are asked in this order, and those whose clocks start level take turns in it.
#[rustfmt::skip]
static SEARCHES: &[Search] = &[
    search("depth-first search",   Follower, 0.06,  0.0, &[Plain], plain::depth_first),
    search("clause learning",      Prover,   0.6,   0.0, &[Plain], plain::learning),
    search("neighbourhood search", Improver, 0.06,  1e8, &[Plain], plain::neighbourhoods),
    search("core-guided search",   Bounder,  0.06,  0.0, &[Plain], plain::cores),
    search("linear relaxation",    Bounder,  0.02,  2e9, &[Plain], plain::linear),
    search("local search",         Finder,   0.01,  1e8, &[Plain], plain::local),
    search(DENSE,                  Prover,   1.0,   0.0, &[Tree],  dense::propose),
    search(COUNT,                  Prover,   1.0,   0.0, &[Tree],  count::propose),
    search(DECIDE,                 Prover,   1.0,   0.0, &[Tree],  decide::propose),
    search("Russian dolls",        Bounder,  1.0,   3e8, &[Tree],  valued::dolls),
    search("region search",        Finder,   0.07,  5e6, &[Tree],  valued::regions),
    search(MINIMISE,               Prover,   0.3,   0.0, &[Tree],  valued::btd),
    search("message passing",      Bounder,  0.3,   0.0, &[Tree],  valued::messages),
    search(SPARSE,                 Prover,   1.0,   0.0, &[States], sparse::propose),
    search(RELAXATION,             Bounder,  1.0,   0.0, &[CloseRelaxation, States], relaxation::propose),
];

struct Search {
    profile: Profile,
    stages: &'static [Stage],
    propose: fn(&Ask) -> Result<Proposal, Abort>,
}

const fn search(
    name: &'static str,
    role: Role,
    weight: f64,
    trial: f64,
    stages: &'static [Stage],
    propose: fn(&Ask) -> Result<Proposal, Abort>,
) -> Search {
    Search { profile: Profile { name, role, weight, trial }, stages, propose }
}

pub(crate) fn names() -> impl Iterator<Item = &'static str> {
    SEARCHES.iter().map(|search| search.profile.name)
}

/// Case does not matter, and a hyphen may stand for a space.
fn is_named(name: &str, given: &str) -> bool {
    let plain = |text: &str| text.to_lowercase().replace([' ', '_'], "-");
    plain(name) == plain(given)
}

/// Refuses a name that no search has.
pub(super) fn check_names(options: &Options) -> Result<(), Error> {
    for (flag, list) in [("--only", &options.only), ("--without", &options.without)] {
        if let Some(given) = list.iter().find(|it| !names().any(|name| is_named(name, it))) {
            let known = Vec::from_iter(names()).join(", ");
            return Err(Error::new(format!(
                "{flag}: no search is named `{given}`; there are {known}"
            )));
        }
    }
    Ok(())
}

/// Adds one stage's searches to the plan, and returns what each of them is to run.
pub(super) fn plan_stage(
    planner: &Planner,
    stage: Stage,
    plan: &mut PartPlan,
) -> Result<Vec<Job>, Abort> {
    let (options, mut jobs) = (planner.run.options, Vec::new());
    let situation = planner.situation();
    let is_enough = plan.searches.iter().any(|it| policy::is_good_enough(&situation, it.forecast));
    if !planner.enters(stage)? || is_enough {
        return Ok(jobs);
    }
    for Search { profile, stages, propose } in SEARCHES {
        let is_in = |list: &[String]| list.iter().any(|given| is_named(profile.name, given));
        let is_insisted = is_in(&options.only);
        if !stages.contains(&stage)
            || is_in(&options.without)
            || !(is_insisted || options.only.is_empty())
            || plan.searches.iter().any(|it| it.profile.name == profile.name)
        {
            continue;
        }
        match propose(&Ask { planner, situation, stage, plan, is_insisted })? {
            Proposal::NotApplicable => {}
            Proposal::LeftOut(reason, tree) => {
                log::info!("no {}: {reason}", profile.name);
                plan.left_out.retain(|it| it.search != profile.name);
                plan.left_out.push(LeftOut { search: profile.name, reason });
                plan.unused = plan.unused.take().or(tree);
            }
            // The tree was planned only to be looked at.
            Proposal::Runs(_, tree @ Some(_), _) if planner.follows_annotation_alone() => {
                plan.unused = plan.unused.take().or(tree);
            }
            Proposal::Runs(forecast, tree, job) => {
                plan.left_out.retain(|it| it.search != profile.name);
                let shares = vec![policy::Share::new(profile.weight); job.copies];
                plan.searches.push(Planned { profile, forecast, shares, tree });
                jobs.push(job);
            }
        }
    }
    if stage == Tree && plan.tree().is_none() && options.describe {
        plan.unused = Some(planner.tree_to_show(planner.narrow()?)?);
    }
    // What a search is worth depends on what else there is.
    let (situation, all): (_, Vec<Forecast>) = (planner.situation(), plan.forecasts());
    for Planned { profile, forecast, shares, .. } in &mut plan.searches {
        for (copy, share) in shares.iter_mut().enumerate() {
            *share = policy::share(&situation, (profile, *forecast), copy, &all);
        }
    }
    Ok(jobs)
}

/// Every stage at once.
pub(super) fn plan(planner: &Planner) -> Result<PartPlan, Abort> {
    let mut plan = PartPlan::new(planner.part.vars.clone());
    for stage in Stage::ALL {
        plan_stage(planner, stage, &mut plan)?;
    }
    Ok(plan)
}
