//! The two promises: what was written against a release keeps working, and what it stored still opens.
//!
//! A folder holds what the release of its name wrote. Never make those files again, and add to these
//! tests without changing them.

#[path = "../common/mod.rs"]
pub mod common;

mod api;
mod command_line;
mod stored;

use common::Sandbox;

/// A sandbox that holds a copy of the release's files.
fn with_files_of(release: &str) -> Sandbox {
    let sandbox = Sandbox::default();
    let folder = common::project_file(&format!("tests/released/{release}"));
    for file in std::fs::read_dir(folder).unwrap().map(Result::unwrap) {
        sandbox.write(file.file_name().to_str().unwrap(), std::fs::read(file.path()).unwrap());
    }
    sandbox
}
