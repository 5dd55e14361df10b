//! One row for each run, kept in a JSON file from which a benchmark resumes.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::answer::Answer;
use super::check::Check;
use super::instance::{Instance, Task};
use super::saved::Format;

const FORMAT: Format = Format { name: "ccbtd-bench", version: 1, command: "ccbtd bench" };

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Ending {
    /// By itself, or at the time limit.
    #[default]
    Normal,
    Crashed,
    /// It was told the time limit and had to be stopped well after it.
    Hung,
    OutOfMemory,
    NotFlattened,
}

impl Ending {
    pub fn name(self) -> &'static str {
        match self {
            Self::Normal => "ended",
            Self::Crashed => "crashed",
            Self::Hung => "hung",
            Self::OutOfMemory => "out of memory",
            Self::NotFlattened => "not flattened",
        }
    }
}

/// What came of one entrant on one instance.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Outcome {
    pub answer: Answer,
    pub ending: Ending,
    pub check: Check,
    /// The median, if the run was repeated.
    pub seconds: f64,
    pub peak_bytes: Option<u64>,
    pub message: Option<String>,
}

impl Outcome {
    /// For a run that gave nothing to measure.
    pub fn failed(ending: Ending, message: String) -> Self {
        Self { ending, message: Some(message), ..Self::default() }
    }
}

#[derive(Debug, Serialize, Deserialize)]
struct Row {
    instance: String,
    task: Task,
    solver: String,
    /// Of the instance's files and the solver's program: the row is run again if it differs.
    fingerprint: String,
    #[serde(flatten)]
    outcome: Outcome,
}

/// What must stay the same for rows to be comparable.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Settings {
    pub time_limit_seconds: f64,
    pub memory_limit_megabytes: Option<u64>,
    pub repeats: u32,
    pub check: bool,
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Results {
    format: String,
    version: u64,
    settings: Settings,
    rows: Vec<Row>,
}

impl Results {
    pub fn new(settings: Settings) -> Self {
        Self { format: FORMAT.name.into(), version: FORMAT.version, settings, rows: Vec::new() }
    }

    /// The results in this file, or none if there is no such file yet.
    pub fn resume(path: &Path, settings: Settings) -> Result<Self, String> {
        let name = path.display();
        let results = FORMAT.read(path)?.unwrap_or_else(|| Self::new(settings));
        if results.settings != settings {
            let theirs = serde_json::json!(results.settings);
            return Err(format!(
                "{name} was measured with {theirs}: use those settings, or another file"
            ));
        }
        Ok(results)
    }

    pub fn get(&self, instance: &Instance, solver: &str, fingerprint: &str) -> Option<&Outcome> {
        let row = self.rows.iter().find(|row| row.is_for(instance, solver))?;
        (row.fingerprint == fingerprint).then_some(&row.outcome)
    }

    pub fn set(
        &mut self,
        instance: &Instance,
        solver: &str,
        fingerprint: String,
        outcome: Outcome,
    ) {
        self.rows.retain(|row| !row.is_for(instance, solver));
        let (name, task) = (instance.name.clone(), instance.task);
        self.rows.push(Row {
            instance: name,
            task,
            solver: solver.to_owned(),
            fingerprint,
            outcome,
        });
    }
}

impl Row {
    fn is_for(&self, instance: &Instance, solver: &str) -> bool {
        self.instance == instance.name && self.task == instance.task && self.solver == solver
    }
}
