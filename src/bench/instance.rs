//! A model with its data, and what is asked of it.

use std::cmp::Ordering;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::answer::Answer;
use super::files::included_files;
use super::objective::Objective;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Task {
    Satisfy,
    #[value(alias = "minimize")]
    Minimise,
    #[value(alias = "maximize")]
    Maximise,
    Count,
}

impl Task {
    pub(super) fn optimises(self) -> bool {
        matches!(self, Self::Minimise | Self::Maximise)
    }

    /// The better objective is the greater.
    pub(super) fn rank(self, a: Objective, b: Objective) -> Ordering {
        if self == Self::Maximise { a.compare(b) } else { b.compare(a) }
    }

    /// Whether objective `a` is strictly better than `b`.
    pub(super) fn prefers(self, a: Objective, b: Objective) -> bool {
        self.rank(a, b).is_gt()
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Satisfy => "satisfy",
            Self::Minimise => "minimise",
            Self::Maximise => "maximise",
            Self::Count => "count",
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Instance {
    /// Its files as the suite names them; unique together with the task.
    pub name: String,
    /// The model, then its data.
    pub files: Vec<PathBuf>,
    pub task: Task,
    pub known: Answer,
}

impl Instance {
    /// Its files, and those that they include.
    pub fn files_read(&self) -> Vec<PathBuf> {
        let (mut files, mut at) = (self.files.clone(), 0);
        while let Some(file) = files.get(at) {
            if file.extension().is_some_and(|extension| extension == "mzn") {
                let mut more = included_files(file);
                more.retain(|file| !files.contains(file));
                files.extend(more);
            }
            at += 1;
        }
        files
    }

    /// The last file without its extension, which is how people tell instances apart.
    pub fn short_name(&self) -> &str {
        let last = split_files(&self.name).pop().unwrap_or(&self.name);
        last.rsplit_once('.').map_or(last, |(stem, _)| stem)
    }
}

/// Splits at the white space that follows an extension, so that a name may hold spaces.
pub(super) fn split_files(text: &str) -> Vec<&str> {
    let (mut names, mut start) = (Vec::new(), 0);
    for (at, _) in text.match_indices(char::is_whitespace) {
        if [".mzn", ".dzn", ".json"].iter().any(|extension| text[..at].ends_with(extension)) {
            names.push(text[start..at].trim());
            start = at;
        }
    }
    names.extend(Some(text[start..].trim()).filter(|name| !name.is_empty()));
    names
}
