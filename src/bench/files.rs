//! Which files a folder holds, and which a model includes.

use std::fs;
use std::path::{Path, PathBuf};

/// Sorted, without hidden files. A link to a folder is not followed, since it may be a cycle.
pub(super) fn files_under(root: &Path) -> Result<Vec<PathBuf>, String> {
    let (mut files, mut folders) = (Vec::new(), vec![root.to_owned()]);
    while let Some(folder) = folders.pop() {
        let cannot_read = |error| format!("cannot read {}: {error}", folder.display());
        for entry in fs::read_dir(&folder).map_err(cannot_read)? {
            let entry = entry.map_err(cannot_read)?;
            if entry.file_name().to_string_lossy().starts_with('.') {
                continue;
            }
            let is_folder = entry.file_type().map_err(cannot_read)?.is_dir();
            if is_folder { &mut folders } else { &mut files }.push(entry.path());
        }
    }
    files.sort();
    Ok(files)
}

/// The files, outside MiniZinc's library, that a model includes directly.
pub(super) fn included_files(model: &Path) -> Vec<PathBuf> {
    let text = fs::read(model).unwrap_or_default();
    let text = String::from_utf8_lossy(&text);
    let code: Vec<&str> = text.lines().filter_map(|line| line.split('%').next()).collect();
    let code = code.join("\n");
    let names = code
        .split("include")
        .skip(1)
        .filter_map(|rest| rest.trim_start().strip_prefix('"')?.split_once('"'));
    names.filter_map(|(name, _)| model.with_file_name(name).canonicalize().ok()).collect()
}
