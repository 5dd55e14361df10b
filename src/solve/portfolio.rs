//! The course of a run: each stage of planning when it is due, and between them the searches' turns.

use std::sync::OnceLock;
use std::thread::Scope;

use num_bigint::BigUint;

use super::error::Error;
use super::forecast::Stage;
use super::options::Options;
use super::outcome::Shape;
use super::plan::PartPlan;
use super::planner::Planner;
use super::policy;
use super::run::{Abort, Run};
use super::scheduler::{EntryId, Goal, Scheduler};
use super::scoreboard::{Author, Board, Scoreboard};
use super::searches::{self, Job, Seat};
use crate::compile::Parts;
use crate::search::Context;

/// A part, as the run goes.
struct Course<'a> {
    board: Board<'a>,
    planner: Planner<'a>,
    plan: PartPlan,
    /// For each copy of each of the plan's searches.
    entries: Vec<EntryId>,
}

/// By stage. The searches borrow these, which must therefore outlive their threads.
type Jobs = [OnceLock<Vec<Job>>; Stage::ALL.len()];

pub(super) fn run(run: &Run, parts: &Parts) -> Result<(), Abort> {
    let scoreboard = Scoreboard::new(run, parts);
    let jobs: Vec<Jobs> = parts.parts.iter().map(|_| Jobs::default()).collect();
    let courses = parts.parts.iter().enumerate().map(|(at, part)| Course {
        board: scoreboard.board(at),
        planner: Planner::new(run, part),
        plan: PartPlan::new(part.vars.clone()),
        entries: Vec::new(),
    });
    let mut courses: Vec<Course> = courses.collect();
    run.monitor.state().shape = Shape::single_cluster(parts.parts[0].simplified.variables());
    let removed = parts.removed.len();
    log::info!("{removed} constraints can be satisfied afterwards; {} parts", courses.len());
    let ended = std::thread::scope(|scope| take_stages(run, &mut courses, &jobs, scope));
    run.monitor.discard((courses, jobs));
    let count = run.monitor.count();
    match parts.unbounded.filter(|_| count.exact && count.number != BigUint::ZERO) {
        Some(var) => {
            let name = &run.model.variables[var.index()].name;
            let cause = format!("there are infinitely many solutions: nothing bounds `{name}`");
            Err(Error::new(cause).into())
        }
        None => ended,
    }
}

fn take_stages<'scope, 'env, 'run: 'env>(
    run: &'env Run,
    courses: &mut [Course<'run>],
    jobs: &'env [Jobs],
    scope: &'scope Scope<'scope, 'env>,
) -> Result<(), Abort> {
    let scheduler = &Scheduler::new(run.context(), run.memory_limit);
    let has_opening = courses.iter().any(|it| policy::opening(&it.planner.situation()) > 0.0);
    std::thread::scope(|workers| {
        let _closing = scheduler.close_on_drop();
        for stage in Stage::ALL {
            run.stop.check()?;
            for (at, course) in courses.iter_mut().enumerate().filter(|it| it.1.is_open()) {
                let planned = searches::plan_stage(&course.planner, stage, &mut course.plan)?;
                course.enter(
                    at,
                    jobs[at][stage as usize].get_or_init(|| planned),
                    scheduler,
                    scope,
                );
            }
            log::debug!("planned {stage:?} after {:.1?}", run.monitor.elapsed());
            if let Some(shape) = courses[0].plan.shape().filter(|_| courses[0].is_open()) {
                run.monitor.state().shape = shape;
            }
            // The other workers go on searching while this one plans.
            if stage == if has_opening { Stage::Plain } else { Stage::Tree } {
                for _ in 1..run.options.threads {
                    let worker =
                        std::thread::Builder::new().spawn_scoped(workers, || scheduler.help());
                    let threads = run.options.threads;
                    worker.map_err(|it| {
                        Error::system(format!("cannot start {threads} threads: {it}"))
                    })?;
                }
            }
            scheduler.run_until(match stage {
                Stage::Plain => Some(0.0),
                Stage::States => None,
                _ => courses.iter().filter_map(Course::later_stages_at).reduce(f64::min),
            });
        }
        // Where no search can write a circuit, the answer comes another way.
        let Options { only, without, tracing, .. } = run.options;
        if run.stop.check().is_ok() && tracing.is_none() && only.len() + without.len() > 0 {
            log::warn!("the searches that --only and --without leave cannot finish this model");
        }
        Ok(())
    })
}

impl<'run> Course<'run> {
    fn is_open(&self) -> bool {
        !self.board.is_decided()
    }

    fn later_stages_at(&self) -> Option<f64> {
        policy::later_stages_at(&self.planner.situation(), &self.plan.forecasts())
            .filter(|_| self.is_open())
    }

    /// Gives the scheduler the searches that a stage has added, and the new shares of the others.
    fn enter<'scope, 'env>(
        &mut self,
        part: usize,
        jobs: &'env [Job],
        scheduler: &Scheduler<'scope>,
        scope: &'scope Scope<'scope, 'env>,
    ) where
        'run: 'env,
    {
        let (plan, board, whole) = (&self.plan, self.board, self.board.run().context());
        let shares = plan.searches.iter().flat_map(|search| &search.shares);
        self.entries.iter().zip(shares).for_each(|(&id, &share)| scheduler.set_share(id, share));
        for (planned, job) in plan.searches[plan.searches.len() - jobs.len()..].iter().zip(jobs) {
            log::info!("part {}: {planned}", part + 1);
            let flat = || Shape::single_cluster(board.part().simplified.variables());
            let shape = planned.tree.as_ref().map_or_else(flat, |tree| tree.shape);
            let author = Author { name: planned.profile.name, shape };
            // Only the search whose structure is reported is profiled.
            let is_lead = plan.lead().is_some_and(|lead| std::ptr::eq(lead, planned));
            for (copy, &share) in planned.shares.iter().enumerate() {
                let context = Context {
                    stop: board.goal().stop(),
                    profile: whole.profile && is_lead && part == 0,
                    memory: job.memory,
                    threads: if job.is_parallel && !share.is_brief { whole.threads } else { 1 },
                    ..whole
                };
                let search = job.start(scope, Seat { board, author, copy }, context);
                self.entries.push(scheduler.add(board.goal(), planned.profile, share, search));
            }
        }
    }
}
