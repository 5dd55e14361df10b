//! The course of a run: an opening by plain search, the plan, and then every search in turn.

use std::sync::OnceLock;

use num_bigint::BigUint;

use super::plan::{self, Plan};
use super::run::{Abort, Run};
use super::scoreboard::Scoreboard;
use super::{Error, Question, Shape, entries, plain};
use crate::compile::Parts;
use crate::search::portfolio::{Scheduler, Share};

pub(super) fn run(run: &Run, parts: &Parts) -> Result<(), Abort> {
    let scoreboard = Scoreboard::new(run, parts);
    let boards = || (0..parts.parts.len()).map(|part| scoreboard.board(part));
    let flats: Vec<_> = boards().map(|_| OnceLock::new()).collect();
    let published = OnceLock::new();
    run.monitor.state().shape = Shape::single_cluster(parts.parts[0].simplified.variables());
    std::thread::scope(|scope| {
        let mut scheduler = Scheduler::new(run.context());
        for (board, flat) in boards().zip(&flats).filter(|_| run.question == Question::Solve) {
            for entry in plain::entries(scope, board, flat) {
                scheduler.add(board.goal(), entry);
            }
            let opening = plan::opening(run, board.part());
            scheduler.reassign(board.goal(), Share::new(1.0).with_head_start(opening as f64));
        }
        scheduler.run_until(0.0);
        run.stop.check()?;

        let plans = boards().map(|board| match board.is_decided() {
            true => Ok(plan::PartPlan::plain_only(board.part())),
            false => plan::plan(run, board.part()),
        });
        let plan = Plan::new(parts, plans.collect::<Result<_, _>>()?);
        let plan = published.get_or_init(|| plan.publish(run.monitor));
        for (at, (board, plan)) in boards().zip(&plan.parts).enumerate() {
            scheduler.reassign(board.goal(), plan.plain);
            for (rank, planned) in plan.searches.iter().enumerate() {
                for entry in entries::entries(scope, board, planned, at + rank == 0) {
                    scheduler.add(board.goal(), entry);
                }
            }
        }
        scheduler.run();
        Ok::<(), Abort>(())
    })?;
    let count = run.monitor.count();
    match parts.unbounded.filter(|_| count.exact && count.number != BigUint::ZERO) {
        Some(var) => {
            let name = &run.model.variables[var.index()].name;
            let cause = format!("there are infinitely many solutions: nothing bounds `{name}`");
            Err(Error::new(cause).into())
        }
        None => Ok(()),
    }
}
