//! Registers the solver with MiniZinc.
//!
//! MiniZinc finds a solver through a configuration file that names its executable and its library
//! of redefinitions. `msc/` and `mznlib/` are embedded in the binary, so installing needs no source.

mod listing;

pub(crate) use listing::{Listed, listed_solvers, minizinc};

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use crate::destination::Destination;

pub(crate) const CONFIGURATION: &str = include_str!("../../msc/ccbtd.msc");

/// Each file's name and text, listed by `build.rs`.
const LIBRARY: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/mznlib.rs"));

const CONFIGURATION_FILE: &str = "ccbtd.msc";

/// Not plain `ccbtd`: the binary may be in the same folder.
const LIBRARY_FOLDER: &str = "ccbtd-mznlib";

pub(crate) struct Installed {
    pub configuration: PathBuf,
    pub library: PathBuf,
    pub library_files: usize,
}

/// Where MiniZinc looks for this user's solvers.
pub(crate) fn user_folder() -> Result<PathBuf, String> {
    let (variable, folder) =
        if cfg!(windows) { ("APPDATA", "MiniZinc") } else { ("HOME", ".minizinc") };
    match std::env::var_os(variable) {
        Some(home) if !home.is_empty() => Ok(Path::new(&home).join(folder).join("solvers")),
        _ => Err(format!("{variable} is not set, so there is no solver folder: give --dir DIR")),
    }
}

/// Writes the configuration and the library into `folder`, replacing those of any other version.
pub(crate) fn install(folder: &Path, executable: &Path) -> Result<Installed, String> {
    let text = configuration_for(executable)?;
    let cannot_write = |path: &Path, error| format!("cannot write {}: {error}", path.display());
    fs::create_dir_all(folder).map_err(|error| cannot_write(folder, error))?;
    let library = folder.join(LIBRARY_FOLDER);
    let configuration = folder.join(CONFIGURATION_FILE);
    let destination = Destination::new(&configuration)?;
    // The library is written aside and changes places with the old one, so a failure leaves that whole.
    // A redefinition left over from another version would declare a constraint that is not read.
    let aside = tempfile::Builder::new().prefix(".ccbtd-").tempdir_in(folder);
    let aside = aside.map_err(|error| cannot_write(folder, error))?;
    let (new, old) = (aside.path().join("new"), aside.path().join("old"));
    for &(name, text) in LIBRARY {
        let path = new.join(name);
        fs::create_dir_all(path.parent().unwrap_or(&new))
            .and_then(|()| fs::write(&path, text))
            .map_err(|error| cannot_write(&library.join(name), error))?;
    }
    destination.save(text.as_bytes())?;
    match fs::rename(&library, old) {
        Err(error) if error.kind() != ErrorKind::NotFound => Err(error),
        _ => fs::rename(new, &library),
    }
    .map_err(|error| cannot_write(&library, error))?;
    Ok(Installed { configuration, library, library_files: LIBRARY.len() })
}

/// Removes what [`install`] wrote, and returns what was there.
pub(crate) fn uninstall(folder: &Path) -> Result<Vec<PathBuf>, String> {
    let (configuration, library) = (folder.join(CONFIGURATION_FILE), folder.join(LIBRARY_FOLDER));
    let mut removed = Vec::new();
    for (result, path) in
        [(fs::remove_file(&configuration), configuration), (fs::remove_dir_all(&library), library)]
    {
        match result {
            Ok(()) => removed.push(path),
            Err(error) if error.kind() == ErrorKind::NotFound => {}
            Err(error) => return Err(format!("cannot remove {}: {error}", path.display())),
        }
    }
    Ok(removed)
}

fn configuration_for(executable: &Path) -> Result<String, String> {
    let executable = executable.to_str().ok_or_else(|| {
        format!("MiniZinc cannot run {}: the path is not valid Unicode", executable.display())
    })?;
    let mut configuration: serde_json::Value =
        serde_json::from_str(CONFIGURATION).expect("msc/ccbtd.msc is JSON");
    configuration["executable"] = executable.into();
    configuration["mznlib"] = LIBRARY_FOLDER.into();
    configuration["version"] = env!("CARGO_PKG_VERSION").into();
    Ok(format!("{configuration:#}\n"))
}
