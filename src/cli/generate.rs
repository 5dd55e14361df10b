//! `ccbtd generate`: writes a random instance with a planted structure.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use crate::destination::{Claims, Destination};
use crate::generate::{Instance, Parameters};

/// Write a random binary CSP: a tree of cliques, linked to a cutset
#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// One of the paper's classes, a to f, or ten numbers n,d,r,t1,t2,t3,s,k,e1,e2
    ///
    /// The tree has n variables, cliques of up to r and separators of up to s. The cutset has k
    /// variables and e1 constraints, and e2 constraints link it to the tree. Every variable has d
    /// values. A constraint forbids t1 pairs in the tree, t2 in the cutset and t3 between them.
    class: Parameters,
    /// The same seed gives the same instance
    #[arg(short = 'r', long, default_value_t = 0)]
    seed: u64,
    /// Put the variables and constraints in random order
    #[arg(long)]
    shuffle: bool,
    /// Name the planted cutset in a `cutset` annotation
    #[arg(long)]
    planted: bool,
    /// [default: mzn with --data or an output named *.mzn, else fzn]
    #[arg(long)]
    format: Option<Format>,
    /// Write here and not to standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Write the MiniZinc data here and not after the model
    #[arg(long, value_name = "FILE.dzn")]
    data: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    /// FlatZinc for ccbtd
    Fzn,
    /// A MiniZinc model and its data
    Mzn,
}

pub(crate) fn run(args: Args) -> ExitCode {
    let named_mzn =
        args.output.as_deref().and_then(Path::extension).is_some_and(|end| end == "mzn");
    let implied = if named_mzn || args.data.is_some() { Format::Mzn } else { Format::Fzn };
    let format = args.format.unwrap_or(implied);
    if args.data.is_some() && (format == Format::Fzn || args.data == args.output) {
        eprintln!("error: --data needs the mzn format, and a file other than the model's");
        return ExitCode::from(2);
    }
    match write(&args, format) {
        Ok(()) => ExitCode::SUCCESS,
        Err(message) => {
            eprintln!("error: {message}");
            ExitCode::FAILURE
        }
    }
}

fn write(args: &Args, format: Format) -> Result<(), String> {
    let mut claims = Claims::new();
    let mut claim =
        |path: &Option<PathBuf>, flag| path.as_ref().map(|it| claims.write(it, flag)).transpose();
    let (output, data) = (claim(&args.output, "--output")?, claim(&args.data, "--data")?);
    let (instance, planted) = (Instance::new(args.class, args.seed), args.planted);
    let instance = if args.shuffle { instance.shuffled() } else { instance };
    if let Some(data) = &data {
        data.write(|mut out| instance.write_data(planted, &mut out))?;
    }
    output.unwrap_or_else(Destination::standard_output).write(|mut out| match format {
        Format::Fzn => instance.write_flatzinc(planted, &mut out),
        Format::Mzn if data.is_some() => Instance::write_model(planted, &mut out),
        Format::Mzn => {
            Instance::write_model(planted, &mut out)?;
            writeln!(out)?;
            instance.write_data(planted, &mut out)
        }
    })
}
