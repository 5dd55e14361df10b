//! The JSON files that a benchmark saves as it goes and resumes from. Each names its format and version.

use std::io::ErrorKind;
use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::destination::Destination;

pub(super) struct Format {
    pub name: &'static str,
    pub version: u64,
    /// What writes it.
    pub command: &'static str,
}

impl Format {
    /// `None` if there is no such file yet, or it is empty.
    pub fn read<T: DeserializeOwned>(&self, path: &Path) -> Result<Option<T>, String> {
        let (file, Self { name, version, command }) = (path.display(), self);
        let bytes = match std::fs::read(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Vec::new(),
            result => result.map_err(|error| format!("cannot read {file}: {error}"))?,
        };
        if bytes.is_empty() {
            return Ok(None);
        }
        let foreign =
            |cause: String| format!("{file} does not hold results of `{command}`: {cause}");
        let value: serde_json::Value =
            serde_json::from_slice(&bytes).map_err(|error| foreign(error.to_string()))?;
        if value["format"] != *name {
            Err(foreign(format!("its `format` is not \"{name}\"")))
        } else if value["version"] != *version {
            Err(format!(
                "{file} has version {}, and this program reads {version}",
                value["version"]
            ))
        } else {
            serde_json::from_value(value).map(Some).map_err(|error| foreign(error.to_string()))
        }
    }
}

pub(super) fn save(results: &impl Serialize, file: &Destination) -> Result<(), String> {
    file.write(|out| Ok(serde_json::to_writer_pretty(out, results)?))
}

/// Saves what there is so far. A pipe or a device takes the results only once, at the end.
pub(super) fn save_so_far(results: &impl Serialize, file: &Destination) -> Result<(), String> {
    if file.is_file() { save(results, file) } else { Ok(()) }
}
