//! Asks MiniZinc which solvers it knows.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde::Deserialize;

/// The part of a solver's configuration that tells how to run it.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(crate) struct Listed {
    pub id: String,
    pub name: String,
    pub version: String,
    pub mznlib: String,
    pub tags: Vec<String>,
    pub std_flags: Vec<String>,
    /// Name, description, type and default.
    pub extra_flags: Vec<Vec<String>>,
    pub supports_fzn: bool,
    pub input_type: Option<String>,
    pub needs_paths_file: bool,
    pub needs_stdlib_dir: bool,
    pub needs_mzn_executable: bool,
    #[serde(rename = "extraInfo")]
    pub resolved: Resolved,
}

/// What MiniZinc made of the configuration's relative paths.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(crate) struct Resolved {
    pub executable: Option<PathBuf>,
    pub mznlib: Option<String>,
    pub config_file: PathBuf,
    /// From the user's preferences. They are flags of `minizinc`, which may be the solver's too.
    pub default_flags: Vec<String>,
}

impl Listed {
    /// What follows the program when `executable` is a list. MiniZinc's listing leaves that out.
    pub fn arguments(&self) -> Vec<String> {
        #[derive(Deserialize)]
        struct Wrapped {
            executable: Vec<String>,
        }
        let bytes = std::fs::read(&self.resolved.config_file).unwrap_or_default();
        let text = crate::text::decode(&bytes).unwrap_or_default();
        let words = serde_json::from_slice(&text).map_or(Vec::new(), |it: Wrapped| it.executable);
        words.into_iter().skip(1).collect()
    }

    /// The solver's own program, with those arguments.
    pub fn command(&self) -> Option<Command> {
        let mut command = Command::new(self.resolved.executable.as_ref()?);
        command.args(self.arguments());
        Some(command)
    }
}

/// The `minizinc` on the path, or the one that the variable `MINIZINC` names.
pub(crate) fn minizinc() -> OsString {
    std::env::var_os("MINIZINC").filter(|name| !name.is_empty()).unwrap_or("minizinc".into())
}

/// With `folder`, MiniZinc looks there in place of `MZN_SOLVER_PATH`.
pub(crate) fn listed_solvers(folder: Option<&Path>) -> Result<Vec<Listed>, String> {
    let program = minizinc();
    let name = program.display();
    let output = Command::new(&program)
        .arg("--solvers-json")
        .envs(folder.map(|folder| ("MZN_SOLVER_PATH", folder)))
        .stdin(Stdio::null())
        .output()
        .map_err(|error| {
            format!("cannot run {name} ({error}); MiniZinc is at https://www.minizinc.org")
        })?;
    serde_json::from_slice(&output.stdout).map_err(|error| {
        let said = String::from_utf8_lossy(&output.stderr);
        format!("`{name} --solvers-json` gave no list of solvers ({error}) {}", said.trim())
    })
}
