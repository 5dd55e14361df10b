//! One row for each run, kept in a JSON file from which a benchmark resumes.

use std::io::{ErrorKind, Write};
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::answer::Answer;
use super::check::Check;
use super::instance::{Instance, Task};

const FORMAT: &str = "ccbtd-bench";
const VERSION: u64 = 1;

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
        Self { format: FORMAT.to_owned(), version: VERSION, settings, rows: Vec::new() }
    }

    /// The results in this file, or none if there is no such file yet.
    pub fn resume(path: &Path, settings: Settings) -> Result<Self, String> {
        let name = path.display();
        let bytes = match std::fs::read(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Self::new(settings)),
            result => result.map_err(|error| format!("cannot read {name}: {error}"))?,
        };
        if bytes.is_empty() {
            return Ok(Self::new(settings));
        }
        let foreign =
            |cause: String| format!("{name} does not hold results of `ccbtd bench`: {cause}");
        let value: serde_json::Value =
            serde_json::from_slice(&bytes).map_err(|error| foreign(error.to_string()))?;
        if value["format"] != FORMAT {
            return Err(foreign(format!("its `format` is not \"{FORMAT}\"")));
        } else if value["version"] != VERSION {
            return Err(format!(
                "{name} has version {}, and this program reads {VERSION}",
                value["version"]
            ));
        }
        let results: Self =
            serde_json::from_value(value).map_err(|error| foreign(error.to_string()))?;
        if results.settings != settings {
            let theirs = serde_json::json!(results.settings);
            return Err(format!(
                "{name} was measured with {theirs}: use those settings, or another file"
            ));
        }
        Ok(results)
    }

    /// Replaces the file in one step, so that an interruption leaves the old one or the new.
    pub fn save(&self, path: &Path) -> Result<(), String> {
        let mut draft = path.as_os_str().to_owned();
        draft.push(".part");
        let write = || {
            let mut file = std::fs::File::create(&draft)?;
            file.write_all(&serde_json::to_vec_pretty(self)?)?;
            std::fs::rename(&draft, path)
        };
        write().map_err(|error| format!("cannot write {}: {error}", path.display()))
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
