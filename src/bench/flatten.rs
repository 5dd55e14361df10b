//! Flattens an instance once for each library, into a folder that may be kept as a cache.

use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;

use super::files::files_under;
use super::instance::{Instance, Task};
use super::process::{self, Limits};
use crate::install::{Listed, minizinc};

/// The solver id under which MiniZinc flattens with its own decompositions alone.
pub(super) const STANDARD_LIBRARY: &str = "org.minizinc.mzn-fzn";

/// Makes the output model print a solution as data, with its objective.
pub(super) const OUTPUT_AS_DATA: [&str; 3] = ["--output-mode", "dzn", "--output-objective"];

/// Part of each name in the cache. Raise it when the flags for flattening change.
const CACHE_FORMAT: u32 = 1;

/// Makes a folder from which any solver can include `ccbtd.mzn`, which only declares annotations.
pub(super) fn write_annotations(scratch: &Path) -> Result<PathBuf, String> {
    let folder = scratch.join("annotations");
    fs::create_dir(&folder)
        .and_then(|()| fs::write(folder.join("ccbtd.mzn"), include_str!("../../mznlib/ccbtd.mzn")))
        .map_err(|error| format!("cannot write {}: {error}", folder.display()))?;
    Ok(folder)
}

/// A solver's redefinitions. Solvers whose libraries have one key share their flat files.
pub(super) struct Library {
    /// What selects it after `minizinc --solver`.
    solver: OsString,
    /// Whether the solver reads FlatZinc as JSON.
    pub json: bool,
    pub key: u64,
}

impl Library {
    pub fn of(listed: &Listed) -> Result<Self, String> {
        let json = listed.input_type.as_deref() == Some("JSON");
        let name = listed.resolved.mznlib.as_deref().unwrap_or(&listed.mznlib);
        let mut hasher = DefaultHasher::new();
        (json, listed.needs_paths_file).hash(&mut hasher);
        if Path::new(name).is_dir() {
            for file in files_under(Path::new(name))? {
                (file.strip_prefix(name).ok(), fs::read(&file).ok()).hash(&mut hasher);
            }
        } else {
            name.hash(&mut hasher);
        }
        let file = &listed.resolved.config_file;
        let solver = if file.is_file() { file.into() } else { (&listed.id).into() };
        Ok(Self { solver, json, key: hasher.finish() })
    }
}

pub(super) struct Flat {
    pub flatzinc: PathBuf,
    /// The output model, which turns a solver's solution into data for the model.
    pub output: PathBuf,
}

impl Flat {
    pub fn in_folder(folder: &Path) -> Self {
        Self { flatzinc: folder.join("flat.fzn"), output: folder.join("flat.ozn") }
    }

    /// The command that writes these files. More flags and files may follow.
    pub fn command(&self, solver: &OsStr, instance: &Instance, annotations: &Path) -> Command {
        let mut command = Command::new(minizinc());
        command.arg("--solver").arg(solver).arg("--compile").arg("-I").arg(annotations);
        command.arg("--fzn").arg(&self.flatzinc).arg("--ozn").arg(&self.output);
        command.args(&instance.files);
        command
    }
}

pub(super) struct Flattener<'a> {
    folder: PathBuf,
    annotations: &'a Path,
    minizinc_version: String,
    limits: Limits<'a>,
}

impl<'a> Flattener<'a> {
    pub fn new(folder: &Path, annotations: &'a Path, limits: Limits<'a>) -> Result<Self, String> {
        let folder = fs::create_dir_all(folder)
            .and_then(|()| std::path::absolute(folder))
            .map_err(|error| format!("cannot make {}: {error}", folder.display()))?;
        let mut command = Command::new(minizinc());
        command.arg("--version");
        let minizinc_version = process::run(command, None, limits).map(|run| run.output_tail());
        // Peers alone need no MiniZinc, and a solver cannot have been found without one.
        Ok(Self {
            folder,
            annotations,
            minizinc_version: minizinc_version.unwrap_or_default(),
            limits,
        })
    }

    /// Changes with MiniZinc's version, the task, and the text of every file that the instance reads.
    pub fn fingerprint(&self, instance: &Instance) -> u64 {
        let mut hasher = DefaultHasher::new();
        (&self.minizinc_version, instance.task).hash(&mut hasher);
        instance.files_read().iter().for_each(|file| fs::read(file).ok().hash(&mut hasher));
        hasher.finish()
    }

    pub fn flatten(&self, instance: &Instance, library: &Library) -> Result<Flat, String> {
        let key = self.fingerprint(instance);
        let stem = self.folder.join(format!("v{CACHE_FORMAT}-{key:016x}-{:016x}", library.key));
        let flatzinc = stem.with_extension(if library.json { "fzn.json" } else { "fzn" });
        let flat = Flat { flatzinc, output: stem.with_extension("ozn") };
        if flat.flatzinc.is_file() && flat.output.is_file() {
            return Ok(flat);
        }

        // The files get their names only when whole, so an interruption leaves the cache sound.
        let cannot_write = |error| format!("cannot write in {}: {error}", self.folder.display());
        let folder = tempfile::tempdir_in(&self.folder).map_err(cannot_write)?;
        let draft = Flat::in_folder(folder.path());
        let mut command = draft.command(&library.solver, instance, self.annotations);
        // What is counted depends on what is output, so a count keeps the model's own output.
        if instance.task != Task::Count {
            command.args(OUTPUT_AS_DATA);
        }
        let run = process::run(command, None, self.limits)?;
        if run.overran {
            return Err(format!("flattening took over {} s", self.limits.time.as_secs_f64()));
        } else if !run.status.success() {
            return Err(run.complaint());
        }
        let file = File::open(&draft.flatzinc)
            .map_err(|error| format!("no FlatZinc was written: {error}"))?;
        agrees_with_task(&process::tail(&file), instance.task)?;
        fs::rename(draft.output, &flat.output).map_err(cannot_write)?;
        fs::rename(draft.flatzinc, &flat.flatzinc).map_err(cannot_write)?;
        Ok(flat)
    }
}

/// Says nothing against `satisfy`, which is also what an inconsistent model flattens to.
fn agrees_with_task(flatzinc_tail: &str, task: Task) -> Result<(), String> {
    let stated = match flatzinc_tail.split_whitespace().nth_back(1) {
        Some("minimize") => Task::Minimise,
        Some("maximize") => Task::Maximise,
        _ => task,
    };
    if stated == task {
        return Ok(());
    }
    Err(format!("the suite's task is {}, but the model's is {}", task.name(), stated.name()))
}
