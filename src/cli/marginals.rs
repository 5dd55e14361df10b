//! The file of `--marginals`.

use std::path::{Path, PathBuf};

use super::files;
use crate::report::MarginalTable;

pub(super) struct MarginalFile {
    path: PathBuf,
    format: fn(&MarginalTable) -> String,
}

impl MarginalFile {
    /// Refuses a name that cannot work before the search, which may be long.
    pub fn new(path: &Path) -> Result<Self, String> {
        let name = path.display();
        let format = match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("csv") => MarginalTable::csv,
            Some("json") => MarginalTable::json,
            _ => return Err(format!("--marginals {name}: the name must end in .csv or .json")),
        };
        if path.parent().is_some_and(|folder| folder != Path::new("") && !folder.is_dir()) {
            return Err(format!("{name}: cannot write: there is no such folder"));
        }
        Ok(Self { path: path.to_owned(), format })
    }

    pub fn write(&self, table: Option<&MarginalTable>) -> Result<(), String> {
        let Some(table) = table else {
            let name = self.path.display();
            eprintln!(
                "warning: {name} is not written: the run ended before the marginals were known"
            );
            return Ok(());
        };
        files::write(&self.path, (self.format)(table).as_bytes())
    }
}
