//! The flags of `ccbtd [flags] model.fzn`. Each solving flag is declared in `msc/` too.

use std::path::PathBuf;
use std::time::Duration;

use clap::ValueEnum;

use super::distance;
use crate::model::Model;
use crate::model::float::Rational;
use crate::search::decide::{Choice, Method};
use crate::shard::Part;
use crate::solve::{Annotation, CutsetOption, Inquiry, Options, TreeOption};
use crate::stop::Stop;

/// More threads than this are a typing mistake, and would exhaust the process's memory.
const MAX_THREADS: i64 = 4096;

#[derive(Debug, clap::Args)]
pub(super) struct Flags {
    /// The FlatZinc file, or - for standard input
    #[arg(required = true, value_name = "MODEL.fzn", value_hint = clap::ValueHint::FilePath)]
    pub model: Option<PathBuf>,

    /// Print every solution; when optimising, each better one
    #[arg(short = 'a', long)]
    pub all_solutions: bool,
    /// Stop after this many solutions, or when optimising improvements; 0 for no limit
    #[arg(short = 'n', long, value_name = "N")]
    pub num_solutions: Option<u64>,
    /// When optimising, print each better solution
    #[arg(short = 'i', long)]
    pub intermediate: bool,
    /// Print every optimal solution; also -a-o
    #[arg(long)]
    all_optimal: bool,
    /// Print at most this many optimal solutions, or those of --within; 0 for no limit; also -n-o
    #[arg(long, value_name = "N")]
    num_optimal: Option<u64>,
    /// Ignore the search annotation
    #[arg(short = 'f', long)]
    free_search: bool,
    /// Print statistics
    #[arg(short = 's', long)]
    pub statistics: bool,
    /// Log progress to standard error
    #[arg(short = 'v', long)]
    pub verbose: bool,
    /// Search on this many threads; 0 for one on each core
    #[arg(short = 'p', long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(..=MAX_THREADS))]
    parallel: u32,
    /// Seed the random choices
    #[arg(
        short = 'r',
        long,
        value_name = "SEED",
        default_value_t = 0,
        allow_negative_numbers = true
    )]
    random_seed: i128,
    /// Stop after this many milliseconds; 0 for no limit
    #[arg(short = 't', long, value_name = "MS", allow_negative_numbers = true)]
    time_limit: Option<i128>,

    /// The search: auto is the tuned CC-BTD-gen, the others are the published methods
    #[arg(long, value_enum, default_value_t)]
    method: Method,
    /// When cc-btd-gen consults the tree: h1, h2, ... after that many cutset variables, hk after all
    #[arg(long, value_name = "H", default_value_t)]
    choice: Choice,
    /// How the cutset is chosen
    #[arg(long, value_enum, default_value_t = Cutset::Auto)]
    cutset: Cutset,
    /// How the tree decomposition is built
    #[arg(long, value_enum, default_value_t = Decomposition::Auto)]
    decomposition: Decomposition,
    /// Run just these searches, named as in provedBy, with commas between them
    #[arg(long, value_name = "NAMES")]
    only: Option<String>,
    /// Run all but these searches
    #[arg(long, value_name = "NAMES")]
    without: Option<String>,
    /// Refuse a model that does not compile to binary constraints
    #[arg(long)]
    binary_only: bool,
    /// Follow the search annotation exactly
    #[arg(long, conflicts_with_all = ["free_search", "count"])]
    fixed_search: bool,
    /// Print the exact number of solutions
    #[arg(long)]
    pub count: bool,
    /// Print this many independent solutions, each exactly uniform
    #[arg(long, value_name = "N", conflicts_with = "fixed_search")]
    sample: Option<u64>,
    /// Write how many solutions have each value, or the best objective with it, to this .csv or .json file
    #[arg(long, value_name = "FILE", conflicts_with_all = ["fixed_search", "analyze"])]
    pub marginals: Option<PathBuf>,
    /// List, count, sample or take marginals of the solutions within this distance of the optimum
    #[arg(long, value_name = "D", value_parser = distance::parse, allow_negative_numbers = true)]
    within: Option<Rational>,
    /// Stop once the best objective value is this close to the bound
    #[arg(long = "absGap", value_name = "D", default_value = "0", value_parser = distance::parse, allow_negative_numbers = true)]
    absolute_gap: Rational,
    /// Stop once that distance is this share of the best objective value
    #[arg(long = "relGap", value_name = "R", default_value = "0", value_parser = distance::parse, allow_negative_numbers = true)]
    relative_gap: Rational,
    /// Describe the model's structure, and stop
    #[arg(long, conflicts_with = "shard")]
    pub analyze: bool,
    /// Write the structure and the course of the search to this HTML file
    #[arg(long, value_name = "FILE.html")]
    pub report: Option<PathBuf>,
    /// The most megabytes to use; with 0 or none, tables get a quarter of what the machine allows
    #[arg(long, value_name = "MB")]
    memory: Option<usize>,
    /// Solve only the I-th of N parts, counted from 1
    #[arg(long, value_name = "I/N")]
    pub shard: Option<Part>,
    /// Write the constraint graph to this PACE .gr file
    #[arg(long, value_name = "FILE.gr")]
    pub write_graph: Option<PathBuf>,
    /// Write the tree decomposition to this PACE .td file
    #[arg(long, value_name = "FILE.td")]
    pub write_td: Option<PathBuf>,
    /// Take the tree decomposition from this PACE .td file
    #[arg(long, value_name = "FILE.td", conflicts_with = "decomposition")]
    pub read_td: Option<PathBuf>,
    /// MiniZinc's paths file, which gives --analyze and --report the model's own names
    #[arg(long, value_name = "FILE")]
    pub paths: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Cutset {
    /// The `cutset` annotation if there is one, and otherwise a cutset found from the graph
    Auto,
    /// The solve item's `cutset` annotation
    Annotated,
    /// What lies outside Balas and Yu's triangulated induced subgraph
    BalasYu,
    /// No cutset
    None,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Decomposition {
    /// The best of several elimination orders
    Auto,
    /// Eliminate the vertex that adds the fewest edges
    MinFill,
    /// Maximum cardinality search
    Mcs,
    /// Add each cutset variable to the clusters that need it
    Merging,
}

fn names(list: Option<&str>) -> Vec<String> {
    let names = list.unwrap_or_default().split(',').map(str::trim);
    names.filter(|name| !name.is_empty()).map(String::from).collect()
}

impl Flags {
    pub fn prints_each_improvement(&self) -> bool {
        self.all_solutions || self.intermediate || self.num_solutions.is_some()
    }

    pub fn threads(&self) -> usize {
        // Threads that must share a core only thin out each search's share.
        let cores = || std::thread::available_parallelism().ok().map(usize::from);
        match self.parallel as usize {
            0 => cores().unwrap_or(1),
            1 => 1,
            threads => threads.min(cores().unwrap_or(threads)),
        }
    }

    pub fn inquiry(&self) -> Inquiry {
        let samples = self.sample.unwrap_or(0);
        Inquiry { count: self.count, marginals: self.marginals.is_some(), samples }
    }

    /// The distance from the optimum, if the question is about the solutions near it.
    fn within(&self, model: &Model) -> Option<Rational> {
        let wants_optima = self.all_optimal || self.num_optimal.is_some_and(|limit| limit != 1);
        self.within.clone().or((wants_optima && model.is_optimised()).then(Rational::default))
    }

    /// What a shard cannot do, since it sees only some of the solutions.
    pub fn beyond_a_shard(&self, model: &Model, options: &Options) -> Option<&'static str> {
        let asked = [
            (self.inquiry().samples > 0, "--sample"),
            (self.marginals.is_some(), "--marginals"),
            (options.within.is_some(), "--within, -a-o or -n-o"),
            (options.has_gap(), "--absGap or --relGap"),
            (!model.goals.is_empty(), "a `goal_hierarchy`"),
        ];
        asked.into_iter().find_map(|(is_asked, what)| is_asked.then_some(what))
    }

    /// MiniZinc gives what flattening has left of its own limit, which may be less than nothing.
    pub fn time_limit(&self) -> Option<Duration> {
        let limit = self.time_limit.filter(|&limit| limit != 0)?;
        Some(Duration::from_millis(limit.clamp(0, u64::MAX.into()) as u64))
    }

    /// Whether anything is to be said about the structure.
    pub fn describes(&self) -> bool {
        self.analyze
            || self.report.is_some()
            || self.write_graph.is_some()
            || self.write_td.is_some()
    }

    pub fn options(&self, model: &Model, stop: &Stop) -> Result<Options, String> {
        let tree = match (&self.read_td, self.decomposition) {
            (Some(path), _) => TreeOption::File {
                name: path.display().to_string(),
                bytes: super::files::read(path)?,
            },
            (None, Decomposition::Auto) => TreeOption::Auto,
            (None, Decomposition::MinFill) => TreeOption::MinFill,
            (None, Decomposition::Mcs) => TreeOption::Mcs,
            (None, Decomposition::Merging) => TreeOption::Merging,
        };
        let within = self.within(model);
        let limit = self.num_optimal.filter(|_| within.is_some()).or(self.num_solutions);
        Ok(Options {
            all: self.all_solutions || self.num_solutions.is_some(),
            solution_limit: limit.filter(|&limit| limit > 0 && self.inquiry().samples == 0),
            within,
            absolute_gap: self.absolute_gap.clone(),
            relative_gap: self.relative_gap.clone(),
            time_limit: self.time_limit(),
            threads: self.threads(),
            seed: self.random_seed as u64,
            memory: self
                .memory
                .filter(|&megabytes| megabytes > 0)
                .map(|megabytes| megabytes.saturating_mul(1 << 20)),
            limits_the_process: true,
            stop: stop.clone(),
            method: self.method,
            choice: self.choice,
            cutset: match self.cutset {
                Cutset::Auto => CutsetOption::Auto,
                Cutset::Annotated => CutsetOption::Annotated,
                Cutset::BalasYu => CutsetOption::BalasYu,
                Cutset::None => CutsetOption::None,
            },
            tree,
            annotation: match (self.fixed_search, self.free_search) {
                (true, _) => Annotation::Fixed,
                (_, true) => Annotation::Free,
                _ => Annotation::Guided,
            },
            binary_only: self.binary_only,
            only: names(self.only.as_deref()),
            without: names(self.without.as_deref()),
            describe: self.describes(),
            keeps_only_the_best: !self.prints_each_improvement(),
            stable_graph: self.read_td.is_some()
                || self.write_graph.is_some()
                || self.write_td.is_some(),
            ..Options::default()
        })
    }
}
