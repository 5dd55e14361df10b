//! What has been measured on each instance, and the file that a run resumes from.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::bench::saved::Format;

const FORMAT: Format =
    Format { name: "ccbtd-bench-paper", version: 1, command: "ccbtd bench --paper" };

#[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Row {
    /// Unknown until some method has finished.
    pub satisfiable: Option<bool>,
    /// The cutset's size, the width and the largest separator.
    pub structures: BTreeMap<String, [usize; 3]>,
    /// `None` for a run that met the limit.
    pub seconds: BTreeMap<String, Option<f64>>,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Results {
    format: String,
    version: u64,
    pub time_limit_milliseconds: u64,
    /// By class, then by seed.
    pub rows: BTreeMap<String, BTreeMap<u64, Row>>,
}

impl Results {
    /// What the file holds, or nothing if there is no such file yet.
    pub fn resume(path: Option<&Path>, time_limit_milliseconds: u64) -> Result<Self, String> {
        let fresh = Self {
            format: FORMAT.name.into(),
            version: FORMAT.version,
            time_limit_milliseconds,
            rows: BTreeMap::new(),
        };
        let Some(path) = path else { return Ok(fresh) };
        let name = path.display();
        let results = FORMAT.read(path)?.unwrap_or(fresh);
        if results.time_limit_milliseconds != time_limit_milliseconds {
            let limit = results.time_limit();
            return Err(format!(
                "{name} was measured with --time-limit {limit}: use that, or another file"
            ));
        }
        Ok(results)
    }

    /// In seconds.
    pub fn time_limit(&self) -> f64 {
        self.time_limit_milliseconds as f64 / 1e3
    }
}
