//! `ccbtd completions SHELL`.

use clap_complete::Shell;

use super::files;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The shell that will load the script
    shell: Shell,
}

pub(crate) fn run(args: Args, mut command: clap::Command) -> Result<(), String> {
    // The generator panics on a write that fails, so it gets a buffer.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut command, "ccbtd", &mut script);
    files::printed(files::print(&script))
}
