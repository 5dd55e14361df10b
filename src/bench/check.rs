//! Judges a solution by flattening the model again, with the solution as data.
//!
//! The standard library is used, so the judgement owes nothing to the solver or its redefinitions.

use std::fs::{self, File};
use std::io::BufRead;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde::{Deserialize, Serialize};

use super::answer::{Answer, Transcript};
use super::flatten::{Flat, OUTPUT_AS_DATA, STANDARD_LIBRARY};
use super::instance::Instance;
use super::process::{self, Limits};
use crate::install::minizinc;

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
    pub objective: Option<i64>,
}

pub(super) struct Checker<'a> {
    pub scratch: &'a Path,
    pub annotations: &'a Path,
    /// A FlatZinc solver, for the variables that a solution does not print.
    pub completer: Option<PathBuf>,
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
                Some(value) => assignment.objective = value.trim_end_matches(';').parse().ok(),
                None => assignment.data += line,
            }
        }
        Ok(assignment)
    }

    /// The judgement, with its reason unless the solution passes.
    pub fn check(&self, instance: &Instance, assignment: &Assignment) -> (Check, Option<String>) {
        let mut fault = self.fault(instance, assignment, ("solution.dzn", &assignment.data));
        // Data changes what `lb` and `ub` return, and with them any domain that is declared from
        // them. As constraints the same values leave the model as the solver saw it.
        if let Ok(Some(_)) = fault {
            let values = assignment.data.split(';').filter(|value| !value.trim().is_empty());
            let text: String = values.map(|value| format!("constraint {value};\n")).collect();
            fault = self.fault(instance, assignment, ("solution.mzn", &text)).or(fault);
        }
        match fault {
            Ok(None) => (Check::Passed, None),
            Ok(fault) => (Check::Rejected, fault),
            Err(obstacle) => (Check::Undecided, Some(obstacle)),
        }
    }

    /// What is wrong with the solution, given to MiniZinc as this file. `Err` if that cannot be told.
    fn fault(
        &self,
        instance: &Instance,
        assignment: &Assignment,
        (name, text): (&str, &str),
    ) -> Result<Option<String>, String> {
        let broken = || Ok(Some("the solution breaks the model".to_owned()));
        let flat = Flat::in_folder(self.scratch);
        let mut command = flat.command(STANDARD_LIBRARY.as_ref(), instance, self.annotations);
        command.arg(self.write(name, text)?).arg("--allow-multiple-assignments");
        command.args(OUTPUT_AS_DATA);
        let run = process::run(command, None, self.limits)?;
        if !run.status.success() {
            return Err(format!("cannot flatten with the solution: {}", run.complaint()));
        }

        let mut open = false;
        let file = File::open(&flat.flatzinc).map_err(|error| error.to_string())?;
        for line in std::io::BufReader::new(file).lines().map_while(Result::ok) {
            if line.starts_with("constraint bool_eq(false,true)") {
                return broken();
            }
            open |= line.starts_with("constraint ");
        }
        let mut rest = String::new();
        if open {
            let completer =
                self.completer.as_ref().ok_or("constraints remain, and Gecode is not installed")?;
            let mut command = Command::new(completer);
            command.arg(&flat.flatzinc);
            let run = process::run(command, None, self.limits)?;
            let transcript = Transcript::of(&run)?;
            match transcript.answer(instance.task, false, None) {
                Answer::Unsatisfiable => return broken(),
                answer if answer.closes(instance.task) => {
                    rest = transcript.solution.unwrap_or_default()
                }
                _ => {
                    return Err(format!("Gecode did not settle what remains. {}", run.complaint()));
                }
            }
        }

        // Variables that are not printed may allow a better objective than the claim, never need a worse.
        let Some(claimed) = assignment.objective else { return Ok(None) };
        let best =
            self.translate(&rest, &flat.output).ok().and_then(|assignment| assignment.objective);
        let worse = best.filter(|&best| instance.task.prefers(claimed, best));
        Ok(worse.map(|best| format!("the solution's objective is {best}, not {claimed}")))
    }
}
