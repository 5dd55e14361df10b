//! Finds the instances in a folder of models and data.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use super::answer::Answer;
use super::files::{files_under, included_files};
use super::flatten::STANDARD_LIBRARY;
use super::instance::{Instance, Task};
use crate::install::minizinc;

/// Pairs each model with the data beside it, and with that in subfolders that have no model.
pub(super) fn instances(root: &Path, annotations: &Path) -> Result<Vec<Instance>, String> {
    let files = files_under(root)?;
    let named =
        |path: &Path, ends: &[&str]| ends.iter().any(|end| path.to_string_lossy().ends_with(end));
    let sources: Vec<&PathBuf> = files.iter().filter(|path| named(path, &[".mzn"])).collect();
    let included: Vec<PathBuf> = sources.iter().flat_map(|path| included_files(path)).collect();
    let is_included = |path: &Path| path.canonicalize().is_ok_and(|path| included.contains(&path));
    let models: Vec<&PathBuf> = sources
        .into_iter()
        .filter(|path| !is_included(path) && !named(path, &[".mzc.mzn"]))
        .collect();
    let home = |data: &'_ Path| {
        let mut folders = data.ancestors().skip(1);
        folders
            .find(|&folder| models.iter().any(|model| model.parent() == Some(folder)))
            .map(Path::to_owned)
    };

    let mut instances = Vec::new();
    for &model in &models {
        let (task, needs_data) = interface(model, annotations)?;
        let data = files.iter().filter(|path| {
            needs_data && named(path, &[".dzn", ".json"]) && home(path).as_deref() == model.parent()
        });
        let mut sets: Vec<_> = data.map(|data| vec![model.clone(), data.clone()]).collect();
        if sets.is_empty() {
            sets.push(vec![model.clone()]);
        }
        instances.extend(sets.into_iter().map(|files| {
            let relative = |path: &PathBuf| {
                path.strip_prefix(root).unwrap_or(path).to_string_lossy().replace('\\', "/")
            };
            let name = files.iter().map(relative).collect::<Vec<_>>().join(" ");
            Instance { name, files, task, known: Answer::Unknown }
        }));
    }
    if instances.is_empty() {
        return Err(format!("there is no .mzn model in or below {}", root.display()));
    }
    Ok(instances)
}

/// The model's task, and whether it has parameters left for data to give.
fn interface(model: &Path, annotations: &Path) -> Result<(Task, bool), String> {
    let output = Command::new(minizinc())
        .args(["--solver", STANDARD_LIBRARY, "--model-interface-only", "-I"])
        .args([annotations, model])
        .stdin(Stdio::null())
        .output()
        .map_err(|error| format!("cannot run {}: {error}", minizinc().display()))?;
    // A model that MiniZinc cannot read stays in, and flattening it gives a row with the cause.
    let interface: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap_or_default();
    let task = match interface["method"].as_str() {
        Some("min") => Task::Minimise,
        Some("max") => Task::Maximise,
        _ => Task::Satisfy,
    };
    Ok((task, interface["input"].as_object().is_none_or(|input| !input.is_empty())))
}
