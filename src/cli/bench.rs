//! `ccbtd bench`.

use std::io::Write;
use std::path::PathBuf;
use std::time::Duration;

use crate::bench::{Benchmark, Settings, Task, paper, seconds};
use crate::stop::Stop;

#[derive(Debug, clap::Subcommand)]
enum Experiment {
    /// Reproduce the paper's three tables, and measure each part of the default method
    #[command(long_flag = "paper")]
    Paper(paper::Args),
}

#[derive(Debug, clap::Args)]
#[command(args_conflicts_with_subcommands = true, subcommand_negates_reqs = true)]
#[command(disable_help_subcommand = true)]
pub(crate) struct Args {
    #[command(subcommand)]
    experiment: Option<Experiment>,
    /// A table with the columns files, task and answer, or a folder of models and data
    #[arg(value_name = "SUITE", required = true)]
    suite: Option<PathBuf>,
    /// A solver that MiniZinc lists, or an .msc file, with its flags; ratios are to the first
    #[arg(long = "solver", value_name = "NAME [FLAGS]", required_unless_present = "peers")]
    solvers: Vec<String>,
    /// A program that prints `STATUS OBJECTIVE SECONDS`; COMMAND may use {model}, {data},
    /// {family}, {task} and {seconds}
    #[arg(long = "peer", value_name = "NAME=COMMAND")]
    peers: Vec<String>,
    /// The time for each run
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = seconds)]
    time_limit: f64,
    /// The address space for each run
    #[arg(long, value_name = "MB", value_parser = clap::value_parser!(u64).range(1..))]
    memory_limit: Option<u64>,
    /// Run what closes within a second this many times, and take the median
    #[arg(long, value_name = "N", default_value = "1", value_parser = clap::value_parser!(u32).range(1..))]
    repeats: u32,
    /// Keep only the instances whose file names hold this text, or one of several
    #[arg(long, value_name = "TEXT")]
    only: Vec<String>,
    /// Leave out the instances whose file names hold this text
    #[arg(long, value_name = "TEXT")]
    skip: Vec<String>,
    /// Keep only the instances with these tasks
    #[arg(long = "task", value_name = "TASK", value_delimiter = ',')]
    tasks: Vec<Task>,
    /// Do not check solutions by flattening again
    #[arg(long)]
    no_check: bool,
    /// Keep the flat files here, for later runs
    #[arg(long, value_name = "DIR")]
    cache: Option<PathBuf>,
    /// How many flattenings run at once [default: one on each core]
    #[arg(long, value_name = "N")]
    jobs: Option<std::num::NonZeroUsize>,
    /// The time for each flattening
    #[arg(long, value_name = "SECONDS", default_value = "300", value_parser = seconds)]
    flatten_limit: f64,
    /// Save each result here as it comes, and resume from what the file holds
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
    /// Draw instances closed against time
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
}

pub(crate) fn run(args: Args) -> Result<(), String> {
    if let Some(Experiment::Paper(args)) = &args.experiment {
        let printed = std::io::stdout().write_all(paper::reproduce(args)?.as_bytes());
        return printed.map_err(|error| format!("cannot print the tables: {error}"));
    }
    let benchmark = Benchmark {
        suite: args.suite.ok_or("no suite was given")?,
        solvers: args.solvers,
        peers: args.peers,
        only: args.only,
        skip: args.skip,
        tasks: args.tasks,
        settings: Settings {
            time_limit_seconds: args.time_limit,
            memory_limit_megabytes: args.memory_limit,
            repeats: args.repeats,
            check: !args.no_check,
        },
        flatten_limit: Duration::from_secs_f64(args.flatten_limit),
        jobs: args.jobs.map_or(0, usize::from),
        cache: args.cache,
        json: args.json,
        svg: args.svg,
    };
    // Solvers run in process groups of their own, which the terminal's signals do not reach.
    let stop = Stop::default();
    #[cfg(unix)]
    {
        use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
        let mut signals = signal_hook::iterator::Signals::new([SIGHUP, SIGINT, SIGTERM])
            .map_err(|error| format!("cannot handle signals: {error}"))?;
        let stop = stop.clone();
        std::thread::spawn(move || signals.forever().for_each(|_| stop.request()));
    }

    let comparison = benchmark.run(&stop)?;
    let printed = std::io::stdout().write_all(comparison.table.as_bytes());
    comparison.svg.iter().try_for_each(|(file, svg)| file.save(svg.as_bytes()))?;
    printed.map_err(|error| format!("cannot print the table: {error}"))?;
    if comparison.consistent {
        Ok(())
    } else {
        Err("some answers are wrong or contradict each other".into())
    }
}
