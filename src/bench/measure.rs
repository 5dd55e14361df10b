//! Runs one entrant on one instance, and turns what happened into an outcome.

use std::time::Duration;

use super::answer::{Answer, Transcript, peer_line};
use super::check::{Check, Checker};
use super::flatten::Flat;
use super::instance::{Instance, Task};
use super::process::{self, Finished, Limits};
use super::results::{Ending, Outcome, Settings};
use super::solver::{Solver, peer_command};
use crate::stop::Stop;

/// How long a solver that was told the time limit may take to notice it.
const GRACE: Duration = Duration::from_secs(2);

/// A peer's clock covers its solve call alone, so it gets this long for building its model.
const PEER_GRACE: Duration = Duration::from_secs(120);

/// Noise matters only in runs shorter than this many seconds, so only they are repeated.
const SHORT: f64 = 1.0;

pub(super) struct Meter<'a> {
    pub settings: Settings,
    pub checker: Checker<'a>,
    pub stop: &'a Stop,
}

impl Meter<'_> {
    fn limit(&self) -> Duration {
        Duration::from_secs_f64(self.settings.time_limit_seconds)
    }

    fn run(&self, command: std::process::Command, grace: Duration) -> Result<Finished, String> {
        let memory =
            self.settings.memory_limit_megabytes.map(|limit| limit.saturating_mul(1 << 20));
        let run = process::run(
            command,
            None,
            Limits { time: self.limit() + grace, memory, stop: self.stop },
        );
        process::end_strays();
        run
    }

    /// Calls `checking` when the run is over and the check of its solution begins.
    pub fn solver(
        &self,
        solver: &Solver,
        instance: &Instance,
        flat: &Flat,
        checking: &dyn Fn(),
    ) -> Outcome {
        let (mut outcome, solution) = self.repeat(instance.task, || {
            let grace = if solver.keeps_time_itself() { GRACE } else { Duration::ZERO };
            let run =
                self.run(solver.command(&flat.flatzinc, instance.task, self.limit()), grace)?;
            let transcript = Transcript::of(&run)?;
            let mut outcome = ending(&run, solver.keeps_time_itself(), transcript.error);
            outcome.answer = transcript.answer(instance.task, solver.counts_by_listing(), None);
            Ok((outcome, transcript.solution))
        });
        let wanted =
            outcome.answer.has_solution() && (self.settings.check || instance.task.optimises());
        let Some(solution) = solution.filter(|_| wanted) else { return outcome };

        let (check, reason) = match self.checker.translate(&solution, &flat.output) {
            Ok(assignment) => {
                if let Answer::Solution { objective } | Answer::Optimal { objective } =
                    &mut outcome.answer
                {
                    *objective = assignment.objective;
                }
                if !self.settings.check {
                    return outcome;
                }
                checking();
                self.checker.check(instance, &assignment)
            }
            Err(obstacle) => (Check::Undecided, Some(obstacle)),
        };
        Outcome { check, message: reason.or(outcome.message), ..outcome }
    }

    pub fn peer(&self, template: &[String], instance: &Instance) -> Outcome {
        let attempt = || {
            let run = self.run(peer_command(template, instance, self.limit()), PEER_GRACE)?;
            let mut outcome = ending(&run, true, false);
            if outcome.ending == Ending::Normal {
                let output = run.output_tail();
                let line = output.trim_end().lines().next_back().unwrap_or_default();
                (outcome.answer, outcome.seconds) =
                    peer_line(line, instance.task).ok_or_else(|| {
                        format!("`{line:.80}` is not STATUS OBJECTIVE SECONDS for this task")
                    })?;
            }
            Ok((outcome, None))
        };
        self.repeat(instance.task, attempt).0
    }

    /// Takes the run with the median time, unless one of them goes wrong.
    fn repeat(
        &self,
        task: Task,
        attempt: impl Fn() -> Result<(Outcome, Option<String>), String>,
    ) -> (Outcome, Option<String>) {
        let mut runs = Vec::new();
        loop {
            let (mut outcome, solution) =
                attempt().unwrap_or_else(|cause| (Outcome::failed(Ending::Crashed, cause), None));
            if outcome.ending != Ending::Normal
                || outcome.seconds > self.settings.time_limit_seconds
            {
                outcome.answer = outcome.answer.unproved(task);
            }
            let settled =
                runs.is_empty() && (outcome.seconds >= SHORT || !outcome.answer.closes(task));
            if settled || outcome.ending != Ending::Normal {
                return (outcome, solution);
            }
            runs.push((outcome, solution));
            if runs.len() >= self.settings.repeats as usize {
                runs.sort_by(|a, b| a.0.seconds.total_cmp(&b.0.seconds));
                return runs.swap_remove(runs.len() / 2);
            }
        }
    }
}

/// The outcome of a run, less its answer.
fn ending(run: &Finished, knew_the_limit: bool, said_error: bool) -> Outcome {
    let ending = match () {
        () if run.ran_out_of_memory() => Ending::OutOfMemory,
        () if run.overran && knew_the_limit => Ending::Hung,
        () if run.overran || (run.status.success() && !said_error) => Ending::Normal,
        () => Ending::Crashed,
    };
    let message = matches!(ending, Ending::Crashed | Ending::OutOfMemory)
        .then(|| format!("{}. {}", run.status, run.complaint()).trim_end().to_owned());
    let seconds = run.wall.as_secs_f64();
    Outcome { ending, message, seconds, peak_bytes: run.peak_bytes, ..Outcome::default() }
}
