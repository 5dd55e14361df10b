//! The files that a solve writes. Each is claimed before the search, which may be long.

use std::path::Path;

use super::flags::Flags;
use crate::destination::{Claims, Destination};
use crate::report::{Caller, MarginalTable};

/// A model may include any file of these kinds, and only MiniZinc knows which it did.
const SOURCES: [&str; 8] = ["mzn", "dzn", "fzn", "ozn", "mzc", "mpc", "mzp", "msc"];

type Format = fn(&MarginalTable) -> String;

#[derive(Default)]
pub(super) struct Outputs {
    pub marginals: Option<(Destination, Format)>,
    pub report: Option<Destination>,
    pub graph: Option<Destination>,
    pub decomposition: Option<Destination>,
}

impl Outputs {
    pub fn claim(flags: &Flags) -> Result<Self, String> {
        let named = [
            ("--marginals", &flags.marginals),
            ("--report", &flags.report),
            ("--write-graph", &flags.write_graph),
            ("--write-td", &flags.write_td),
        ];
        if named.iter().all(|(_, path)| path.is_none()) {
            return Ok(Self::default());
        }
        let format = flags.marginals.as_deref().map(format).transpose()?;
        let mut claims = Claims::new();
        for (path, role) in [
            (&flags.model, "the model"),
            (&flags.read_td, "the file of --read-td"),
            (&flags.paths, "the file of --paths"),
        ] {
            path.iter().for_each(|path| claims.read(path, role));
        }
        if let Some(minizinc) = Caller::find() {
            minizinc.claim_files(&named.map(|(flag, _)| flag), &mut claims);
        }
        let [marginals, report, graph, decomposition] = named.map(|(flag, path)| {
            path.as_deref().map(|path| spare_sources(claims.write(path, flag)?, flag)).transpose()
        });
        Ok(Self {
            marginals: marginals?.zip(format),
            report: report?,
            graph: graph?,
            decomposition: decomposition?,
        })
    }
}

fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

fn format(path: &Path) -> Result<Format, String> {
    match &*extension(path) {
        "csv" => Ok(MarginalTable::csv),
        "json" => Ok(MarginalTable::json),
        _ => Err(format!("--marginals {}: the name must end in .csv or .json", path.display())),
    }
}

fn spare_sources(file: Destination, flag: &str) -> Result<Destination, String> {
    match file.replaced().map(extension).filter(|it| SOURCES.contains(&&**it)) {
        Some(kind) => Err(format!(
            "{}: cannot write: {flag} would replace a .{kind} file",
            file.path.display()
        )),
        None => Ok(file),
    }
}

pub(super) fn warn_unwritten(file: &Destination, cause: &str) {
    eprintln!("warning: {} is not written: {cause}", file.path.display());
}
