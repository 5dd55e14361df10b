//! Judges a solution by flattening the model again, with the solution as data.
//!
//! The standard library is used, so the judgement owes nothing to the solver or its redefinitions.

use std::fs::{self, File};
use std::io::BufRead;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::answer::{Answer, Transcript};
use super::flatten::{Flat, OUTPUT_AS_DATA, STANDARD_LIBRARY};
use super::instance::{Instance, Task};
use super::objective::Objective;
use super::process::{self, Limits};
use crate::install::{Listed, minizinc};

/// Finding the variables that a solution does not print can be as hard as the model itself.
const COMPLETION_LIMIT: Duration = Duration::from_secs(5);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Check {
    /// There was no solution to check, or checks were off.
    #[default]
    Skipped,
    Passed,
    Rejected,
    Undecided,
}

/// A solution in the model's own terms.
pub(super) struct Assignment {
    data: String,
    pub objective: Option<Objective>,
}

pub(super) struct Checker<'a> {
    pub scratch: &'a Path,
    pub annotations: &'a Path,
    /// A FlatZinc solver, for the variables that a solution does not print.
    pub completer: Option<&'a Listed>,
    pub limits: Limits<'a>,
}

impl Checker<'_> {
    fn write(&self, name: &str, text: &str) -> Result<PathBuf, String> {
        let path = self.scratch.join(name);
        fs::write(&path, text)
            .map_err(|error| format!("cannot write {}: {error}", path.display()))?;
        Ok(path)
    }

    /// Passes a solver's solution through the output model.
    pub fn translate(&self, solution: &str, output_model: &Path) -> Result<Assignment, String> {
        let input = self.write("solution.txt", &format!("{solution}----------\n"))?;
        let mut command = Command::new(minizinc());
        command.arg("--ozn-file").arg(output_model);
        let run = process::run(command, File::open(input).ok(), self.limits)?;
        let transcript = Transcript::of(&run)?;
        let text = transcript.solution.filter(|_| run.status.success());
        let text =
            text.ok_or_else(|| format!("MiniZinc cannot read the solution: {}", run.complaint()))?;
        let mut assignment = Assignment { data: String::new(), objective: None };
        for line in text.split_inclusive('\n') {
            match line.trim_end().strip_prefix("_objective = ") {
                Some(value) => assignment.objective = Objective::parse(value.trim_end_matches(';')),
                None => assignment.data += line,
            }
        }
        Ok(assignment)
    }

    /// The judgement, with its reason unless the solution passes.
    pub fn check(&self, instance: &Instance, assignment: &Assignment) -> (Check, Option<String>) {
        let judge = |name, text: &str| {
            self.flatten(instance, name, text).map(|flat| self.fault(instance, assignment, &flat))
        };
        let fault = match judge("solution.dzn", &assignment.data) {
            Ok(fault @ (Ok(None) | Err(_))) => fault,
            // Data changes what `lb` and `ub` return, and with them any domain that is declared from
            // them. As constraints the same values leave the model as the solver saw it.
            first => {
                let values = assignment.data.split(';').filter(|value| !value.trim().is_empty());
                let text: String = values.map(|value| format!("constraint {value};\n")).collect();
                judge("solution.mzn", &text).flatten().or(first.flatten())
            }
        };
        match fault {
            Ok(None) => (Check::Passed, None),
            Ok(fault) => (Check::Rejected, fault),
            Err(obstacle) => (Check::Undecided, Some(obstacle)),
        }
    }

    /// Flattens the model with the solution, given to MiniZinc as a file of this name.
    fn flatten(&self, instance: &Instance, name: &str, text: &str) -> Result<Flat, String> {
        let flat = Flat::in_folder(self.scratch);
        let mut command = flat.command(STANDARD_LIBRARY.as_ref(), instance, self.annotations);
        command.arg(self.write(name, text)?).arg("--allow-multiple-assignments");
        command.args(OUTPUT_AS_DATA);
        let run = process::run(command, None, self.limits)?;
        if !run.status.success() {
            return Err(format!("cannot flatten with the solution: {}", run.complaint()));
        }
        Ok(flat)
    }

    /// What is wrong with the solution that `flat` was made with. `Err` if that cannot be told.
    fn fault(
        &self,
        instance: &Instance,
        assignment: &Assignment,
        flat: &Flat,
    ) -> Result<Option<String>, String> {
        let broken = || Ok(Some("the solution breaks the model".to_owned()));
        let mut open = false;
        let file = File::open(&flat.flatzinc).map_err(|error| error.to_string())?;
        for line in std::io::BufReader::new(file).lines().map_while(Result::ok) {
            if line.starts_with("constraint bool_eq(false,true)") {
                return broken();
            }
            open |= line.starts_with("constraint ");
        }
        let (rest, is_best) = match open.then(|| self.complete(flat)).transpose()? {
            None => (String::new(), true),
            Some(Completion::Impossible) => return broken(),
            Some(Completion::Found { solution, is_best }) => (solution, is_best),
        };

        // Variables that are not printed may allow a better objective than the claim, never need a worse.
        let Some(claimed) = assignment.objective else { return Ok(None) };
        let best =
            self.translate(&rest, &flat.output).ok().and_then(|assignment| assignment.objective);
        match best.filter(|&best| instance.task.prefers(claimed, best)) {
            Some(best) if !is_best => {
                Err(format!("in the time for a check, Gecode completed it only to {best}"))
            }
            worse => {
                Ok(worse.map(|best| format!("the solution's objective is {best}, not {claimed}")))
            }
        }
    }

    /// Has Gecode settle the constraints that remain.
    fn complete(&self, flat: &Flat) -> Result<Completion, String> {
        let command = self.completer.and_then(Listed::command);
        let mut command = command.ok_or("constraints remain, and Gecode is not installed")?;
        let time = self.limits.time.min(COMPLETION_LIMIT);
        command.arg("-t").arg(time.as_millis().to_string()).arg(&flat.flatzinc);
        let run = process::run(command, None, Limits { time: 2 * time, ..self.limits })?;
        let transcript = Transcript::of(&run)?;
        match (transcript.answer(Task::Minimise, false, None), transcript.solution) {
            (Answer::Unsatisfiable, _) => Ok(Completion::Impossible),
            (answer, Some(solution)) => {
                Ok(Completion::Found { solution, is_best: answer.closes(Task::Minimise) })
            }
            _ => Err(format!(
                "Gecode did not settle what remains in {} s. {}",
                time.as_secs_f64(),
                run.complaint()
            )),
        }
    }
}

/// Values for the variables that a solution does not print.
enum Completion {
    Impossible,
    Found { solution: String, is_best: bool },
}
