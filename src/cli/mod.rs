//! The command line: flags, signals and exit codes.
//!
//! The exit status is 0 for any answer, 1 for a refused model or an internal error, and 2, from
//! clap, for a wrong command line.

mod arguments;
mod bench;
mod completions;
mod describe;
mod distance;
mod files;
mod flags;
mod generate;
mod install;
mod merge;
mod outputs;
mod printer;
mod progress;
mod signals;
mod solve;

use std::ffi::OsString;
use std::io::Write;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use log::LevelFilter;

/// A MiniZinc solver that decides, optimises and counts along a cutset and a tree decomposition.
///
/// Run `ccbtd install` once, and then `minizinc --solver ccbtd model.mzn`.
#[derive(Parser)]
#[command(name = "ccbtd", version, arg_required_else_help = true, args_override_self = true)]
#[command(args_conflicts_with_subcommands = true, subcommand_negates_reqs = true)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    flags: flags::Flags,
}

#[derive(Subcommand)]
enum Command {
    /// Register the solver with MiniZinc
    Install(install::Args),
    /// Remove what `install` wrote
    Uninstall(install::Args),
    /// Write a random instance of the paper's kind
    Generate(generate::Args),
    /// Compare solvers on a suite of instances
    Bench(Box<bench::Args>),
    /// Put the outputs of shards together into the whole answer
    Merge(merge::Args),
    /// Print a completion script for a shell
    Completions(completions::Args),
}

fn parse(given: impl IntoIterator<Item = OsString>) -> Cli {
    let mut given: Vec<OsString> = given.into_iter().collect();
    let first = given.get(1).map(|it| it.to_string_lossy());
    if first.is_some_and(|it| !Command::has_subcommand(&it)) {
        let rest = given.split_off(1);
        given.extend(arguments::normalise(rest));
    }
    Cli::parse_from(given)
}

/// Runs the `ccbtd` command. `prepare` is told how many threads will search, before any has started.
pub fn main(prepare: fn(usize)) -> ExitCode {
    let Cli { command, flags } = parse(std::env::args_os());
    prepare(flags.threads());
    start_log(flags.verbose);
    signals::survive_file_size_limit();
    let result = match command {
        None => solve::run(flags),
        Some(Command::Install(args)) => install::run(args),
        Some(Command::Uninstall(args)) => install::uninstall(args),
        Some(Command::Generate(args)) => return generate::run(args),
        Some(Command::Bench(args)) => bench::run(*args),
        Some(Command::Merge(args)) => merge::run(args),
        Some(Command::Completions(args)) => completions::run(args, Cli::command()),
    };
    let Err(error) = result else { return ExitCode::SUCCESS };
    // With standard error gone too, the exit status is all that can be said.
    writeln!(std::io::stderr(), "error: {error}").ok();
    ExitCode::FAILURE
}

/// Does `work`, and meanwhile `waiting`, which mostly waits for MiniZinc to flatten again.
fn beside<T, U: Send>(
    waiting: Option<impl FnOnce() -> U + Send>,
    work: impl FnOnce() -> T,
) -> (T, Option<U>) {
    std::thread::scope(|scope| {
        let waiting = waiting.map(|waiting| scope.spawn(waiting));
        let done = work();
        (done, waiting.map(|it| it.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))))
    })
}

/// `CCBTD_LOG=debug` says more than `-v` does.
fn start_log(is_verbose: bool) {
    env_logger::Builder::new()
        .filter_level(if is_verbose { LevelFilter::Info } else { LevelFilter::Warn })
        .parse_env("CCBTD_LOG")
        .format(|out, record| writeln!(out, "% {}", record.args()))
        .init();
}

#[cfg(test)]
mod tests {
    #[test]
    fn threads_are_read_in_every_spelling() {
        let cores = std::thread::available_parallelism().unwrap().get();
        for (flags, threads) in
            [("-p 4000", 4000), ("-s", 1), ("-p 1", 1), ("-sp2", 2), ("--parallel=3", 3)]
        {
            let words = ["ccbtd", "m.fzn"].into_iter().chain(flags.split(' '));
            assert_eq!(super::parse(words.map(Into::into)).flags.threads(), threads.min(cores));
        }
    }
}
