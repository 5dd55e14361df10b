//! Reproduces the experiments of the paper, and measures what each part of `auto` is worth.
//!
//! Each instance is generated, shuffled, and given in memory to one method after another. A time is
//! that of finding the structure and searching. Every solution is checked against the instance, and
//! all methods that finish must agree.

mod results;
mod tables;
mod variants;

use std::path::PathBuf;
use std::sync::{OnceLock, mpsc};
use std::time::{Duration, Instant};

use super::progress::Progress;
use super::{saved, seconds};
use crate::destination::{Claims, Destination};
use crate::generate::{CLASSES, Instance, Parameters};
use crate::network::Network;
use crate::search::{Context, Tally, decide};
use crate::stop::Stop;
use results::{Results, Row};
use variants::{STRUCTURES, Table, Variant};

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The time for each run [default: 1, or 0.1 with --quick]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    time_limit: Option<f64>,
    /// How many instances of each class [default: 50, or 8 with --quick]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    instances: Option<u32>,
    /// Take about a minute
    #[arg(long)]
    quick: bool,
    /// A class to use in place of the paper's six: a letter, or the ten parameters. May be repeated
    #[arg(long = "class", value_name = "CLASS")]
    classes: Vec<Parameters>,
    /// Which tables to make
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_value = "1,2,3,ablation")]
    tables: Vec<Table>,
    /// Save each instance's results here, and resume from what the file holds
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
}

struct Class {
    /// The paper's letter, or else the parameters.
    name: String,
    parameters: Parameters,
    first_seed: u64,
}

impl Class {
    fn new(parameters: Parameters) -> Self {
        let place = CLASSES.iter().position(|class| class.1 == parameters);
        let name = match place {
            Some(place) => CLASSES[place].0.into(),
            None => parameters.to_string().replace(['(', ')', ' '], ""),
        };
        Self { name, parameters, first_seed: place.unwrap_or(0) as u64 }
    }

    /// The paper's classes have seeds of their own, or those with the same n would have the same graphs.
    fn seeds(&self, instances: u32) -> impl Iterator<Item = u64> {
        (self.first_seed..).step_by(CLASSES.len()).take(instances as usize)
    }
}

/// Returns the tables, in Markdown.
pub(crate) fn reproduce(args: &Args) -> Result<String, String> {
    let (limit, instances) = if args.quick { (0.1, 8) } else { (1.0, 50) };
    let limit = (args.time_limit.unwrap_or(limit) * 1e3).round() as u64;
    let instances = args.instances.unwrap_or(instances);
    let paper = CLASSES.map(|(_, parameters)| parameters);
    let classes = if args.classes.is_empty() { &paper[..] } else { &args.classes };
    let classes: Vec<Class> = classes.iter().copied().map(Class::new).collect();
    let json = args.json.as_ref().map(|path| Claims::new().write(path, "--json")).transpose()?;
    let mut results = Results::resume(json.as_ref().and_then(Destination::replaced), limit)?;
    let progress = Progress::new("solving", classes.len() * instances as usize);
    for class in &classes {
        for seed in class.seeds(instances) {
            let name = format!("class {}, seed {seed}", class.name);
            progress.begin(name.clone());
            let row = results.rows.entry(class.name.clone()).or_default().entry(seed).or_default();
            let instance = Instance::new(class.parameters, seed).shuffled();
            complete(row, &instance, &args.tables, Duration::from_millis(limit))
                .map_err(|fault| format!("{name}: {fault}"))?;
            json.iter().try_for_each(|file| saved::save_so_far(&results, file))?;
            progress.done(&name);
        }
    }
    json.iter().try_for_each(|file| saved::save(&results, file))?;
    let rows = |class: &Class| {
        class.seeds(instances).map(|seed| &results.rows[&class.name][&seed]).collect()
    };
    let classes: Vec<_> = classes.iter().map(|class| (class, rows(class))).collect();
    let tables =
        args.tables.iter().map(|&table| tables::render(table, &classes, results.time_limit()));
    Ok(tables.collect::<Vec<_>>().join("\n"))
}

/// Measures what the tables need and the row lacks.
fn complete(
    row: &mut Row,
    instance: &Instance,
    tables: &[Table],
    limit: Duration,
) -> Result<(), String> {
    let subject = (instance, &instance.network());
    let (stop, tally) = (Stop::default(), Tally::default());
    for (label, shape, method) in STRUCTURES {
        if tables.contains(&Table::Structures) && !row.structures.contains_key(label) {
            let it =
                shape.plan(method, subject, &Context::new(&stop, &tally)).expect("it has no limit");
            let figures = [it.cutset.len(), it.tree.width(), it.tree.max_separator()];
            row.structures.insert(label.into(), figures);
        }
    }
    for table in tables {
        for variant in table.variants() {
            let key = table.key(&variant);
            if row.seconds.contains_key(&key) {
                continue;
            }
            let (solution, seconds) = run(&variant, subject, limit);
            if solution.as_ref().is_some_and(|values| !instance.is_solution(values)) {
                return Err(format!("{key} gave a wrong solution"));
            }
            let verdict = (solution.is_some() || seconds.is_some()).then_some(solution.is_some());
            if verdict.is_some_and(|verdict| *row.satisfiable.get_or_insert(verdict) != verdict) {
                return Err(format!("{key} contradicts an earlier method's verdict"));
            }
            row.seconds.insert(key, seconds);
        }
    }
    Ok(())
}

/// The solution if one was found, and the seconds if it finished in time.
fn run(
    variant: &Variant,
    subject: (&Instance, &Network),
    limit: Duration,
) -> (Option<Vec<i64>>, Option<f64>) {
    let (stop, tally, solution) = (&Stop::default(), Tally::default(), OnceLock::new());
    let context = Context::new(stop, &tally);
    let keep = |values: &[i64]| {
        solution.get_or_init(|| values.to_vec());
        Ok(())
    };
    let elapsed = std::thread::scope(|scope| {
        let (_running, finished) = mpsc::channel::<()>();
        scope.spawn(move || {
            let _ = finished.recv_timeout(limit);
            stop.request();
        });
        let start = Instant::now();
        let structure = variant.shape.plan(variant.settings.method, subject, &context).ok()?;
        decide::solve(subject.1, &structure, variant.settings, &context, &keep).ok()?;
        Some(start.elapsed())
    });
    (solution.into_inner(), elapsed.filter(|&it| it <= limit).map(|it| it.as_secs_f64()))
}

#[cfg(test)]
mod tests {
    use super::*;

    const TABLES: [Table; 4] = [Table::Structures, Table::Planted, Table::BalasYu, Table::Ablation];
    const AMPLE: Duration = Duration::from_secs(3600);

    fn small(seed: u64) -> Instance {
        Instance::new("20,5,5,7,7,4,2,4,4,8".parse().unwrap(), seed).shuffled()
    }

    #[test]
    fn every_variant_is_measured_and_a_contradiction_is_an_error() {
        let mut row = Row::default();
        complete(&mut row, &small(1), &TABLES, AMPLE).unwrap();
        let variants: usize = TABLES.iter().map(|table| table.variants().len()).sum();
        assert_eq!(row.seconds.values().flatten().count(), variants);
        let class = Class::new(CLASSES[0].1);
        assert!(
            tables::render(Table::Planted, &[(&class, vec![&row])], 1.0)
                .contains("| CC-BTD2 | Hk |")
        );

        let mut misled = Row { satisfiable: row.satisfiable.map(|it| !it), ..Row::default() };
        let error = complete(&mut misled, &small(1), &TABLES, AMPLE).unwrap_err();
        assert!(error.contains("contradicts"), "{error}");
    }

    #[test]
    fn a_run_resumes_from_its_file_and_only_under_the_same_limit() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("paper.json");
        let mut results = Results::resume(Some(&path), 100).unwrap();
        let row = results.rows.entry("a".into()).or_default().entry(0).or_default();
        row.seconds.insert("BalasYu: H1".into(), Some(77.0));
        saved::save(&results, &Destination::new(&path).unwrap()).unwrap();

        let mut resumed = Results::resume(Some(&path), 100).unwrap();
        let row = resumed.rows.entry("a".into()).or_default().entry(0).or_default();
        complete(row, &small(0), &[Table::BalasYu], AMPLE).unwrap();
        assert_eq!((row.seconds.len(), row.seconds["BalasYu: H1"]), (6, Some(77.0)));

        assert!(Results::resume(Some(&path), 200).unwrap_err().contains("--time-limit 0.1"));
        std::fs::write(&path, r#"{"format": "ccbtd-bench-paper", "version": 2}"#).unwrap();
        assert!(Results::resume(Some(&path), 100).unwrap_err().contains("version 2"));
    }
}
