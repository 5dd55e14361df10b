//! Compares solvers on a suite of instances, as the MiniZinc Challenge does.
//!
//! Everything is flattened first, on all cores. Then the solvers run one at a time on the flat
//! files, so a time is that of one whole process with nothing beside it. Each final solution is
//! checked by MiniZinc, and each row is saved as it comes, so that a run can be resumed.

mod answer;
mod check;
mod files;
mod flatten;
mod folder;
#[cfg(fuzzing)]
pub(crate) mod fuzzing;
mod instance;
mod measure;
mod objective;
pub(crate) mod paper;
mod plot;
mod process;
mod progress;
mod results;
mod saved;
mod score;
mod solver;
mod suite;
mod table;

pub(crate) use instance::Task;
pub(crate) use results::Settings;

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};
use std::time::Duration;

use rayon::prelude::*;

use self::check::Checker;
use self::flatten::{Flat, Flattener};
use self::instance::Instance;
use self::measure::Meter;
use self::process::Limits;
use self::progress::Progress;
use self::results::{Ending, Outcome, Results};
use self::score::Contest;
use self::solver::{Entrant, Kind};
use crate::destination::{Claims, Destination};
use crate::install::listed_solvers;
use crate::stop::Stop;

pub(crate) struct Benchmark {
    /// A table, or a folder of models and data.
    pub suite: PathBuf,
    /// Each a name and its flags. Ratios are to the first.
    pub solvers: Vec<String>,
    /// Each `NAME=COMMAND`.
    pub peers: Vec<String>,
    /// If there are any, an instance's files must hold one of these texts.
    pub only: Vec<String>,
    pub skip: Vec<String>,
    /// If there are any, an instance must have one of these tasks.
    pub tasks: Vec<Task>,
    pub settings: Settings,
    /// For each call of MiniZinc, to flatten or to check.
    pub flatten_limit: Duration,
    /// How many flattenings run at once; 0 for one on each core.
    pub jobs: usize,
    pub cache: Option<PathBuf>,
    pub json: Option<PathBuf>,
    pub svg: Option<PathBuf>,
}

pub(crate) struct Comparison {
    pub table: String,
    /// With where it is to go, if it is wanted.
    pub svg: Option<(Destination, String)>,
    /// Whether no answer is wrong and no two contradict each other.
    pub consistent: bool,
}

/// An instance and an entrant, by their places.
type Pairing = (usize, usize);

/// By the instance's place and the library's key.
type Flats = HashMap<(usize, u64), Result<Flat, String>>;

impl Benchmark {
    /// Ends every child of this process as it goes, so it is for the command line alone.
    pub fn run(&self, stop: &Stop) -> Result<Comparison, String> {
        let scratch =
            tempfile::tempdir().map_err(|error| format!("no temporary folder: {error}"))?;
        let annotations = &flatten::write_annotations(scratch.path())?;
        let mut claims = Claims::new();
        let instances = self.instances(annotations, &mut claims)?;
        let known = if self.solvers.is_empty() { Vec::new() } else { listed_solvers(None)? };
        let solvers = self.solvers.iter().map(|text| Entrant::solver(text, &known, scratch.path()));
        let peers = self.peers.iter().map(|text| Entrant::peer(text));
        let entrants = solvers.chain(peers).collect::<Result<Vec<_>, _>>()?;
        let labels: Vec<&str> = entrants.iter().map(|entrant| entrant.label.as_str()).collect();
        if let Some(twice) = (0..labels.len()).find(|&at| labels[..at].contains(&labels[at])) {
            return Err(format!("`{}` is entered twice", labels[twice]));
        }
        entrants.iter().for_each(|entrant| entrant.claim_files(&mut claims));
        let mut claim = |path: &Option<PathBuf>, flag| {
            path.as_ref().map(|it| claims.write(it, flag)).transpose()
        };
        let (json, svg) = (claim(&self.json, "--json")?, claim(&self.svg, "--svg")?);

        process::adopt_strays();
        let limits = Limits { time: self.flatten_limit, memory: None, stop };
        let flattener =
            Flattener::new(self.cache.as_deref().unwrap_or(scratch.path()), annotations, limits)?;
        let gecode = solver::find("gecode", &known);
        let checker = Checker { scratch: scratch.path(), annotations, completer: gecode, limits };
        let meter = Meter { settings: self.settings, checker, stop };
        let outcomes = self.outcomes(&instances, &entrants, &flattener, &meter, json.as_ref())?;

        let limit = self.settings.time_limit_seconds;
        let contests = instances.iter().zip(outcomes.chunks(entrants.len()));
        let contests: Vec<Contest> = contests
            .map(|(instance, row)| Contest::new(instance, row.iter().collect(), limit))
            .collect();
        let sound =
            |one: &Contest| one.contradictions.is_empty() && one.faults.iter().all(Option::is_none);
        Ok(Comparison {
            table: table::render(&labels, &contests),
            svg: svg.map(|file| (file, plot::render(&labels, &contests, limit))),
            consistent: contests.iter().all(sound),
        })
    }

    fn instances(&self, annotations: &Path, claims: &mut Claims) -> Result<Vec<Instance>, String> {
        let table = self.suite.join("expected.tsv");
        let mut instances = match self.suite.is_dir() {
            true if table.is_file() => suite::read_table(&table)?,
            true => folder::instances(&self.suite, annotations)?,
            false => suite::read_table(&self.suite)?,
        };
        for file in [&self.suite, &table] {
            claims.read(file, "the suite");
        }
        for file in instances.iter().flat_map(Instance::files_read) {
            claims.read(&file, "a file of the suite");
        }
        let all = instances.len();
        instances.retain(|instance| {
            let matches = |texts: &[String]| texts.iter().any(|text| instance.name.contains(text));
            (self.only.is_empty() || matches(&self.only))
                && !matches(&self.skip)
                && (self.tasks.is_empty() || self.tasks.contains(&instance.task))
        });
        if instances.is_empty() {
            return Err(format!("the filters leave none of the suite's {all} instances"));
        }
        Ok(instances)
    }

    /// For each instance in turn, the outcome of each entrant: from the JSON file, or measured now.
    fn outcomes(
        &self,
        instances: &[Instance],
        entrants: &[Entrant],
        flattener: &Flattener,
        meter: &Meter,
        json: Option<&Destination>,
    ) -> Result<Vec<Outcome>, String> {
        let mut results = match json.and_then(Destination::replaced) {
            Some(path) => Results::resume(path, self.settings)?,
            None => Results::new(self.settings),
        };
        let save =
            |results: &Results| json.map_or(Ok(()), |file| saved::save_so_far(results, file));
        save(&results)?;

        let of_instances: Vec<u64> =
            instances.iter().map(|one| flattener.fingerprint(one)).collect();
        let of_entrants: Vec<u64> = entrants.iter().map(Entrant::fingerprint).collect();
        let fingerprint =
            |(i, e): Pairing| format!("{:016x}{:016x}", of_instances[i], of_entrants[e]);
        let saved = |results: &Results, (i, e): Pairing| {
            results.get(&instances[i], &entrants[e].label, &fingerprint((i, e))).cloned()
        };
        let all: Vec<Pairing> =
            (0..instances.len()).flat_map(|i| (0..entrants.len()).map(move |e| (i, e))).collect();
        // A failure to flatten may have been the limit's doing, which is not among the settings.
        let is_done =
            |pairing| saved(&results, pairing).is_some_and(|it| it.ending != Ending::NotFlattened);
        let pending: Vec<Pairing> =
            all.iter().copied().filter(|&pairing| !is_done(pairing)).collect();
        if pending.len() < all.len() {
            eprintln!(
                "resuming: {} of {} runs are already done",
                all.len() - pending.len(),
                all.len()
            );
        }

        let go_on = || {
            let advice = if self.json.is_some() {
                "the same command resumes"
            } else {
                "--json makes a run resumable"
            };
            meter.stop.check().map_err(|_| format!("interrupted; {advice}"))
        };
        let flats = self.flatten(instances, entrants, &pending, flattener, meter.stop)?;
        let progress = Progress::new("solving", pending.len());
        for &(i, e) in &pending {
            go_on()?;
            let (instance, entrant) = (&instances[i], &entrants[e]);
            let what = format!("{} with {}", instance.short_name(), entrant.label);
            progress.begin(what.clone());
            let checking = || progress.within_step(format!("{what}: checking the solution"));
            let outcome = match &entrant.kind {
                Kind::Peer(template) => meter.peer(template, instance),
                Kind::Solver(solver) => match &flats[&(i, solver.library.key)] {
                    Ok(flat) => meter.solver(solver, instance, flat, &checking),
                    Err(cause) => Outcome::failed(Ending::NotFlattened, cause.clone()),
                },
            };
            go_on()?;
            let (answer, ending) = (&outcome.answer, outcome.ending.name());
            progress.done(&format!("{what}: {answer}, {ending} after {:.3} s", outcome.seconds));
            results.set(instance, &entrant.label, fingerprint((i, e)), outcome);
            save(&results)?;
        }
        json.map_or(Ok(()), |file| saved::save(&results, file))?;
        Ok(all.into_iter().map(|pairing| saved(&results, pairing).expect("it was run")).collect())
    }

    fn flatten(
        &self,
        instances: &[Instance],
        entrants: &[Entrant],
        pending: &[Pairing],
        flattener: &Flattener,
        stop: &Stop,
    ) -> Result<Flats, String> {
        let libraries = pending.iter().filter_map(|&(i, e)| match &entrants[e].kind {
            Kind::Solver(solver) => Some(((i, solver.library.key), &solver.library)),
            Kind::Peer(_) => None,
        });
        let wanted: BTreeMap<_, _> = libraries.collect();
        let progress = Progress::new("flattening", wanted.len());
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.jobs).build();
        Ok(pool.map_err(|error| format!("cannot start threads: {error}"))?.install(|| {
            let jobs = wanted.into_iter().take_while(|_| stop.check().is_ok()).par_bridge();
            jobs.map(|(key, library)| {
                let instance = &instances[key.0];
                progress.begin(instance.short_name().to_owned());
                let flat = flattener.flatten(instance, library);
                progress.done(instance.short_name());
                (key, flat)
            })
            .collect()
        }))
    }
}

/// Parses a time limit on the command line.
pub(crate) fn seconds(text: &str) -> Result<f64, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| (0.001..=1e9).contains(seconds));
    seconds.ok_or("expected a number of seconds, at least 0.001")
}
