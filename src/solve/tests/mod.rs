//! Whole runs on seeded random models, against brute force.
//!
//! `CCBTD_MODELS` multiplies the number of models, for a longer run.

mod alone;
mod answers;
mod edits;
mod generator;
mod graphs;
mod medium;

use std::collections::BTreeSet;

use super::*;
use crate::compile::Form;
use crate::model::Var;
use crate::search::decide::{Choice, Method};
use crate::shard::{Part, Partition};
use crate::stop::Stop;
use generator::Case;

fn cases(count: u64, stream: u64) -> impl Iterator<Item = (u64, Case)> {
    let factor: u64 = std::env::var("CCBTD_MODELS").map_or(1, |text| text.parse().unwrap());
    (0..count * factor).map(move |at| {
        let seed = at * 16 + stream;
        let mut case = Case::new(seed, at % 2 == 1);
        case.choose_outputs();
        (seed, case)
    })
}

/// The default, and then settings that make the run take the tree: each method, choice and rule
/// for the structure, with empty, full and random cutsets, little memory, and several threads.
fn settings(case: &mut Case) -> Vec<(Model, Options)> {
    let rng = &mut case.rng;
    let mut all = vec![(case.model.clone(), Options::default())];
    for method in
        [Method::Auto, Method::Auto, Method::Auto, Method::CcBtdGen, Method::CcBtdGen, Method::Fc]
    {
        let mut model = case.model.clone();
        let share = [0.0, 0.2, 0.5, 1.0][rng.usize(..4)];
        let vars = (0..model.variables.len()).map(Var::new);
        model.cutset = (rng.u8(..4) > 0).then(|| vars.filter(|_| rng.f64() < share).collect());
        let others = [Method::CcBtd1, Method::CcBtd2, Method::Btd, Method::Fc, Method::Mac];
        let options = Options {
            method: if method == Method::Fc { others[rng.usize(..5)] } else { method },
            choice: [Choice::Every(1), Choice::Every(2), Choice::Every(3), Choice::Last]
                [rng.usize(..4)],
            cutset: if rng.u8(..8) == 0 { CutsetOption::BalasYu } else { CutsetOption::Auto },
            tree: [
                TreeOption::Auto,
                TreeOption::Auto,
                TreeOption::Auto,
                TreeOption::MinFill,
                TreeOption::Mcs,
                TreeOption::Merging,
            ][rng.usize(..6)]
            .clone(),
            form: [None, None, Some(Form::Propagators), Some(Form::Binary), Some(Form::Narrow)]
                [rng.usize(..5)],
            annotation: [Annotation::Guided, Annotation::Free][rng.usize(..2)],
            memory: Some([0, 300, 4000, 1 << 26][rng.usize(..4)]),
            threads: [1, 1, 1, 1, 2, 8][rng.usize(..6)],
            seed: rng.u64(..),
            describe: rng.bool(),
            ..Options::default()
        };
        all.push((model, options));
    }
    all
}

fn outputs(model: &Model, values: &[i64]) -> Vec<i64> {
    model.outputs[0].vars.iter().map(|var| values[var.index()]).collect()
}

fn distinct_solutions(case: &Case) -> Vec<Vec<i64>> {
    let distinct: BTreeSet<_> =
        case.solutions.iter().map(|values| outputs(&case.model, values)).collect();
    distinct.into_iter().collect()
}

fn list(model: &Model, options: &Options) -> Result<(Vec<Vec<i64>>, Status), Error> {
    let mut found = Vec::new();
    let outcome = model
        .solve(&options.clone().all_solutions(), |it| found.push(outputs(model, &it.values)))?;
    found.sort();
    Ok((found, outcome.status))
}

#[test]
fn deciding_and_listing_agree_with_brute_force() {
    let mut satisfiable = 0;
    for (seed, mut case) in cases(400, 0) {
        let expected = distinct_solutions(&case);
        satisfiable += usize::from(!expected.is_empty());
        for (model, options) in settings(&mut case) {
            let what = || format!("seed {seed}\n{options:?}\n{model:?}");
            let verdict = |found| if expected.is_empty() { Status::Unsatisfiable } else { found };
            let status =
                model.solve(&options, |_| ()).unwrap_or_else(|e| panic!("{e}: {}", what())).status;
            assert_eq!(status, verdict(Status::Satisfied), "{}", what());
            let listed = list(&model, &options).unwrap_or_else(|e| panic!("{e}: {}", what()));
            assert_eq!(listed, (expected.clone(), verdict(Status::Complete)), "{}", what());
        }
    }
    assert!(satisfiable > 200, "only {satisfiable} models have a solution");
}

#[test]
fn counts_agree_with_brute_force() {
    let mut evictions = 0;
    for (seed, mut case) in cases(600, 1) {
        let expected = distinct_solutions(&case).len() as u128;
        for (model, options) in settings(&mut case) {
            let monitor = Monitor::new();
            count(&model, &options, &monitor).unwrap();
            let count = monitor.count();
            assert_eq!(
                (count.to_u128(), count.is_exact()),
                (Some(expected), true),
                "seed {seed}\n{options:?}\n{model:?}"
            );
            evictions += monitor.counters().evictions;
        }
    }
    assert!(evictions > 0, "no budget was small enough to evict a record");
}

fn optimum(case: &Case) -> Option<i64> {
    let objective = case.model.objective.unwrap();
    let values = case.solutions.iter().map(|solution| solution[objective.var.index()]);
    if objective.maximise { values.max() } else { values.min() }
}

#[test]
fn optima_and_bounds_agree_with_brute_force() {
    for (seed, mut case) in cases(600, 2) {
        case.choose_objective();
        let expected = optimum(&case);
        let sign = if case.model.objective.unwrap().maximise { -1 } else { 1 };
        for (model, options) in settings(&mut case) {
            let what = || format!("seed {seed}\n{options:?}\n{model:?}");
            let (monitor, costs) = (Monitor::new(), Mutex::new(Vec::new()));
            let listener = |it: &Solution| {
                costs.lock().unwrap().push(sign * it.value(model.objective.unwrap().var))
            };
            solve(&model, &options, &monitor, &listener)
                .unwrap_or_else(|e| panic!("{e}: {}", what()));
            let status = if expected.is_some() { Status::Complete } else { Status::Unsatisfiable };
            assert_eq!(
                (monitor.status(), monitor.objective()),
                (status, (expected, expected)),
                "{}",
                what()
            );
            let costs = costs.into_inner().unwrap();
            assert!(costs.is_sorted_by(|a, b| a > b), "{costs:?} do not improve: {}", what());
            let bounds = monitor.milestones().into_iter().filter_map(|it| it.bound.zip(expected));
            bounds
                .for_each(|(bound, optimum)| assert!(sign * bound <= sign * optimum, "{}", what()));
        }
    }
}

fn shards(model: &Model, of: u32) -> Vec<Model> {
    let shard = |number| {
        let mut model = model.clone();
        let partition = Partition::new(&model, of, &Stop::default()).unwrap();
        let fingerprint = partition.fingerprint(&model, b"");
        partition.restrict(&mut model, Part { number, of });
        (fingerprint, model)
    };
    let (fingerprints, models): (BTreeSet<_>, _) = (1..=of).map(shard).unzip();
    assert_eq!(fingerprints.len(), 1);
    models
}

#[test]
fn shards_partition_the_solutions() {
    for (seed, mut case) in cases(200, 3) {
        let (of, options) = (case.rng.u32(1..6), Options::default());
        let parts = shards(&case.model, of);
        let mut listed: Vec<_> =
            parts.iter().flat_map(|it| list(it, &options).unwrap().0).collect();
        listed.sort();
        assert_eq!(listed, distinct_solutions(&case), "seed {seed}");
        let counted: u128 =
            parts.iter().map(|it| it.count(&options).unwrap().to_u128().unwrap()).sum();
        assert_eq!(counted, listed.len() as u128, "seed {seed}");

        case.choose_objective();
        let optima = shards(&case.model, of)
            .into_iter()
            .filter_map(|it| it.solve(&options, |_| ()).unwrap().objective);
        let best = if case.model.objective.unwrap().maximise { optima.max() } else { optima.min() };
        assert_eq!(best, optimum(&case), "seed {seed}");

        // A part that starts from a solution of the whole ends with the better of that and its own.
        let first = Options { solution_limit: Some(1), ..Options::default() };
        let mut ends = Vec::new();
        for part in shards(&case.model, of) {
            let monitor = Monitor::new();
            solve(&case.model, &first, &monitor, &|_| ()).unwrap();
            if monitor.status() == Status::Satisfied {
                solve(&part, &options, &monitor, &|_| ()).unwrap();
            }
            assert!(matches!(monitor.status(), Status::Complete | Status::Unsatisfiable));
            ends.extend(monitor.objective().0);
        }
        let maximise = case.model.objective.unwrap().maximise;
        let best = if maximise { ends.iter().max() } else { ends.iter().min() };
        assert_eq!(best.copied(), optimum(&case), "seed {seed}");
    }
}
