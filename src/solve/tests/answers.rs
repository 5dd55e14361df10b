//! Samples, marginals, near-optimal sets, goals and gaps, against brute force.

use std::collections::{BTreeMap, BTreeSet};

use super::*;
use crate::model::{IntSet, Objective, Output};

/// Conditioning also needs a search that finds solutions.
fn counting_by(search: &str) -> Options {
    Options::default().only([search, "depth-first search"])
}

/// The usual settings, and the searches that write circuits under memory so short that they evict.
fn answer_settings(case: &mut Case) -> Vec<(Model, Options)> {
    let mut all = settings(case);
    case.rng.shuffle(&mut all[1..7]);
    all.drain(3..7);
    let short = Options::default().memory(case.rng.usize(500..5000));
    all.push((case.model.clone(), short.without([plan::SPARSE, plan::DENSE, plan::RELAXATION])));
    // Dense tables write no circuit, so their answers come from conditioning.
    for search in [plan::SPARSE, plan::RELAXATION, plan::DENSE] {
        let options = counting_by(search);
        let can_answer = |model: &Model| {
            let within =
                Options { within: model.is_optimised().then(Default::default), ..options.clone() };
            model.count(&within).unwrap().is_exact()
        };
        all.extend(can_answer(&case.model).then(|| (case.model.clone(), options.clone())));
    }
    all
}

/// By output variable and value, how many of these assignments have it.
fn tally(assignments: &[Vec<i64>], places: usize) -> Vec<Vec<(i64, u128)>> {
    let column = |at: usize| {
        let mut counts = BTreeMap::new();
        assignments.iter().for_each(|values| *counts.entry(values[at]).or_insert(0) += 1);
        Vec::from_iter(counts)
    };
    (0..places).map(column).collect()
}

/// Checks the count, the marginals and some samples of what should be these solutions.
fn assert_answers(model: &Model, options: &Options, expected: &[Vec<i64>], what: &str) -> Monitor {
    let (monitor, drawn) = (Monitor::new(), Mutex::new(Vec::new()));
    let inquiry = Inquiry { count: true, marginals: true, samples: 3 };
    let listener = |it: &Solution| drawn.lock().unwrap().push(outputs(model, &it.values));
    inquire(model, options, inquiry, &monitor, &listener).unwrap_or_else(|e| panic!("{e}: {what}"));
    assert_eq!(monitor.count().to_u128(), Some(expected.len() as u128), "{what}");
    let (marginals, vars) = (monitor.marginals().expect(what), &model.outputs[0].vars);
    let row = |it: &Marginal| (it.value, it.solutions.as_ref().unwrap().to_u128().unwrap());
    let found: Vec<Vec<_>> =
        vars.iter().map(|&it| marginals.of(it).iter().map(row).collect()).collect();
    assert_eq!(found, tally(expected, vars.len()), "{what}");
    // Without marginals more is compiled away, and has to be restored.
    let sampled = model.sample(options, 3, listener).unwrap_or_else(|e| panic!("{e}: {what}"));
    let status = if expected.is_empty() { Status::Unsatisfiable } else { Status::Satisfied };
    assert_eq!((monitor.status(), sampled.status), (status, status), "{what}");
    let drawn = drawn.into_inner().unwrap();
    assert_eq!(drawn.len(), if expected.is_empty() { 0 } else { 6 }, "{what}");
    assert!(drawn.iter().all(|it| expected.contains(it)), "{what}");
    monitor
}

#[test]
fn marginals_agree_with_brute_force() {
    let (mut evictions, mut authors) = (0, BTreeSet::new());
    for (seed, mut case) in cases(80, 4) {
        let expected = distinct_solutions(&case);
        for (model, options) in answer_settings(&mut case) {
            let what = format!("seed {seed}\n{options:?}\n{model:?}");
            let monitor = assert_answers(&model, &options, &expected, &what);
            evictions += monitor.counters().evictions;
            authors.extend(monitor.proved_by());
        }
    }
    assert!(evictions > 0, "no budget was small enough to evict a record");
    assert!(
        [plan::COUNT, plan::SPARSE, plan::DENSE].iter().all(|it| authors.contains(it)),
        "{authors:?}"
    );
}

/// The distinct solutions whose earlier goals are at their best, and whose last is within `distance`.
fn near_optimal(case: &Case, distance: i64) -> Vec<Vec<i64>> {
    let goals = case.model.ranked_goals();
    let costs =
        |it: &Vec<i64>| Vec::from_iter(goals.iter().map(|goal| goal.cost(it[goal.var.index()])));
    let mut worst = case.solutions.iter().map(costs).min().unwrap_or_default();
    worst.last_mut().into_iter().for_each(|last| *last += distance);
    let near = case.solutions.iter().filter(|it| costs(it) <= worst);
    Vec::from_iter(near.map(|it| outputs(&case.model, it)).collect::<BTreeSet<_>>())
}

/// The objective is among the outputs now and then, as are its terms.
fn choose_objective_and_outputs(case: &mut Case) {
    case.choose_objective();
    if case.rng.bool() {
        case.choose_outputs();
    }
}

#[test]
fn near_optimal_sets_agree_with_brute_force() {
    let mut from_circuits = 0;
    for (seed, mut case) in cases(150, 5) {
        choose_objective_and_outputs(&mut case);
        for (model, options) in answer_settings(&mut case).into_iter().step_by(3) {
            let distance = [0, 0, 1, 3, 100][case.rng.usize(..5)];
            let (expected, options) =
                (near_optimal(&case, distance.into()), options.within(distance));
            let what = format!("seed {seed}\n{options:?}\n{model:?}");
            let monitor = assert_answers(&model, &options, &expected, &what);
            from_circuits += usize::from(monitor.proved_by() == Some(plan::SPARSE));
            let status = if expected.is_empty() { Status::Unsatisfiable } else { Status::Complete };
            assert_eq!(
                model.count(&options).unwrap().to_u128(),
                Some(expected.len() as u128),
                "{what}"
            );
            assert_eq!(list(&model, &options).unwrap(), (expected, status), "{what}");
        }
    }
    assert!(from_circuits > 50, "only {from_circuits} answers came from a circuit with costs");
}

#[test]
fn the_best_objective_with_each_value_agrees_with_brute_force() {
    for (seed, mut case) in cases(150, 6) {
        choose_objective_and_outputs(&mut case);
        let objective = case.model.objective.unwrap();
        for (model, options) in answer_settings(&mut case).into_iter().step_by(4) {
            let what = format!("seed {seed}\n{options:?}\n{model:?}");
            let marginals = model.marginals(&options).unwrap_or_else(|e| panic!("{e}: {what}"));
            let marginals = marginals.expect(&what);
            assert_eq!(marginals.optimum, optimum(&case), "{what}");
            for &var in model.outputs[0].vars.iter().filter(|&&var| var != objective.var) {
                let mut best = BTreeMap::new();
                for values in &case.solutions {
                    let cost = objective.cost(values[objective.var.index()]);
                    let least = best.entry(values[var.index()]).or_insert(cost);
                    *least = cost.min(*least);
                }
                let rows = marginals.of(var).iter();
                let found = rows.map(|it| (it.value, objective.cost(it.objective.unwrap())));
                assert_eq!(Vec::from_iter(found), Vec::from_iter(best), "{var:?} {what}");
            }
        }
    }
}

#[test]
fn goals_are_optimised_in_order() {
    for (seed, mut case) in cases(150, 7) {
        let mut goals = Vec::new();
        for _ in 0..case.rng.usize(1..=3) {
            case.choose_objective();
            goals.extend(case.model.objective.take());
        }
        // A goal with no bounds cannot be given a weight.
        if case.rng.u8(..4) == 0 {
            let (goal, wide) =
                (goals.pop().unwrap(), case.model.add_variable("", IntSet::unbounded()));
            case.model.linear_eq(&[(1, goal.var), (-1, wide)], 0);
            case.solutions.iter_mut().for_each(|values| values.push(values[goal.var.index()]));
            goals.push(Objective { var: wide, ..goal });
        }
        let costs =
            |it: &[i64]| Vec::from_iter(goals.iter().map(|goal| goal.cost(it[goal.var.index()])));
        case.model.goals = goals.clone();
        case.model.objective = case.rng.bool().then(|| case.model.goals.remove(0));
        let (model, mut found) = (&case.model, Vec::new());
        let what = format!("seed {seed}\n{model:?}");
        let outcome = model.solve(&Options::default(), |it| found.push(costs(&it.values))).unwrap();
        let best = case.solutions.iter().map(|it| costs(it)).min();
        let status = if best.is_some() { Status::Complete } else { Status::Unsatisfiable };
        assert_eq!((outcome.status, found.last()), (status, best.as_ref()), "{what}");
        assert!(found.is_sorted_by(|a, b| a > b), "{found:?} do not improve: {what}");
        let distance = case.rng.i32(0..3);
        let options = Options::default().within(distance);
        assert_answers(model, &options, &near_optimal(&case, distance.into()), &what);
    }
}

#[test]
fn a_gap_ends_the_run_close_to_the_bound_and_claims_no_optimum() {
    let mut cut_short = 0;
    for (seed, mut case) in cases(200, 8) {
        case.choose_objective();
        let Some(optimum) = optimum(&case) else { continue };
        for (absolute, relative) in [(3.0, 0.0), (0.0, 0.5)] {
            let options = Options::default().absolute_gap(absolute).relative_gap(relative);
            let outcome = case.model.solve(&options, |_| ()).unwrap();
            let (best, bound) = outcome.objective.zip(outcome.bound).unwrap();
            let allowed = f64::max(absolute, relative * best.abs() as f64);
            assert!(best.abs_diff(bound) as f64 <= allowed, "seed {seed}");
            assert!((best.min(bound)..=best.max(bound)).contains(&optimum), "seed {seed}");
            assert_eq!(outcome.status == Status::Complete, best == bound, "seed {seed}");
            cut_short += usize::from(best != optimum);
        }
    }
    assert!(cut_short > 3, "only {cut_short} runs stopped before the optimum");
}

/// A chain `x0 <= x1 <= ... <= x3` and one loose variable. Each link is enforced through a hidden
/// variable between its ends, if `is_hidden`, so that solutions differ in their number of extensions.
fn lopsided(is_hidden: bool) -> (Model, Vec<Vec<i64>>) {
    let mut model = Model::new();
    let vars: Vec<Var> =
        (0..5).map(|at| model.variable("", 0..=if at < 4 { 2 } else { 1 })).collect();
    for pair in vars[..4].windows(2) {
        let between = if is_hidden { model.variable("", 0..=2) } else { pair[1] };
        let ordered = || (0..3).flat_map(|a| (a..3).map(move |b| [a, b]));
        model.table([pair[0], between], ordered());
        model.table([between, pair[1]], ordered());
    }
    model.outputs =
        vec![Output { name: "x".into(), index_sets: [].into(), vars: vars.into(), boolean: false }];
    let digits = |it: i64| vec![it / 54, it / 18 % 3, it / 6 % 3, it / 2 % 3, it % 2];
    (model, (0..162).map(digits).filter(|values| values[..4].is_sorted()).collect())
}

/// Whether Pearson's statistic is below the 99.99th percentile (by Wilson and Hilferty's formula).
fn looks_uniform(drawn: &[Vec<i64>], solutions: &[Vec<i64>]) -> bool {
    let expected = drawn.len() as f64 / solutions.len() as f64;
    let observed = solutions.iter().map(|it| drawn.iter().filter(|other| *other == it).count());
    let statistic: f64 = observed.map(|it| (it as f64 - expected).powi(2) / expected).sum();
    let freedom = solutions.len() as f64 - 1.0;
    let variance = 2.0 / (9.0 * freedom);
    statistic < freedom * (1.0 - variance + 3.72 * variance.sqrt()).powi(3)
}

#[test]
fn samples_pass_a_chi_square_test_that_a_sampler_without_counts_fails() {
    const SAMPLES: usize = 3000;
    let (solutions, mut rng) = (lopsided(false).1, fastrand::Rng::with_seed(1));
    let blind = |_| {
        let mut left = solutions.clone();
        for at in 0..5 {
            let values = BTreeSet::from_iter(left.iter().map(|values| values[at]));
            let value = rng.choice(values).unwrap();
            left.retain(|values| values[at] == value);
        }
        left.remove(0)
    };
    assert!(!looks_uniform(&Vec::from_iter((0..SAMPLES).map(blind)), &solutions));

    let mut evictions = 0;
    for (is_hidden, has_cutset) in [(false, false), (false, true), (true, false), (true, true)] {
        let (mut model, solutions) = lopsided(is_hidden);
        model.cutset = has_cutset.then(|| vec![Var::new(1)]);
        // With no memory for a circuit, the samples come from dense counts.
        let ways = [(plan::COUNT, 1 << 26), (plan::SPARSE, 1 << 26), (plan::DENSE, 0)];
        let short = [1100, 1500, 2000, 3000].map(|memory| (plan::COUNT, memory));
        for (only, memory) in ways.into_iter().chain(short) {
            let options = counting_by(only).memory(memory);
            let (monitor, drawn) = (Monitor::new(), Mutex::new(Vec::new()));
            let inquiry = Inquiry { samples: SAMPLES as u64, ..Inquiry::default() };
            let listener = |it: &Solution| drawn.lock().unwrap().push(outputs(&model, &it.values));
            inquire(&model, &options.seed(rng.u64(..)), inquiry, &monitor, &listener).unwrap();
            let (drawn, what) =
                (drawn.into_inner().unwrap(), (is_hidden, has_cutset, only, memory));
            assert_eq!((drawn.len(), monitor.proved_by()), (SAMPLES, Some(only)), "{what:?}");
            // The first half too, since the order must not depend on the values.
            assert!(looks_uniform(&drawn, &solutions), "{what:?}");
            assert!(looks_uniform(&drawn[..SAMPLES / 2], &solutions), "{what:?}");
            evictions += monitor.counters().evictions;
        }

        let total = model.add_variable("", IntSet::range(0, 9));
        let terms = model.outputs[0].vars.iter().map(|&var| (1, var)).chain([(-1, total)]);
        model.linear_eq(&Vec::from_iter(terms), 0);
        model.maximize(total);
        let near = Vec::from_iter(solutions.into_iter().filter(|it| it.iter().sum::<i64>() >= 5));
        let (options, mut drawn) = (Options::default().within(4), Vec::new());
        model
            .sample(&options, SAMPLES as u64, |it| drawn.push(outputs(&model, &it.values)))
            .unwrap();
        assert!(drawn.iter().all(|it| near.contains(it)) && looks_uniform(&drawn, &near));
    }
    assert!(evictions > 0, "no budget was small enough to evict a record");
}

/// With Fibonacci numbers F, a path of n vertices has F(i) F(n + 1 - i) independent sets with vertex i.
#[test]
fn marginals_of_many_limbs_and_several_parts_agree_with_a_formula() {
    const N: usize = 300;
    let mut model = Model::new();
    let paths = [(); 2].map(|()| Vec::from_iter((0..N).map(|_| model.variable("", 0..=1))));
    for pair in paths.iter().flat_map(|path| path.windows(2)) {
        model.linear_le(&[(1, pair[0]), (1, pair[1])], 1);
    }
    let mut fibonacci: Vec<num_bigint::BigUint> = vec![0_u8.into(), 1_u8.into()];
    (0..=N).for_each(|at| fibonacci.push(&fibonacci[at] + &fibonacci[at + 1]));
    for only in [plan::COUNT, plan::SPARSE] {
        let options = Options::default().only([only]);
        let marginals = model.marginals(&options).unwrap().unwrap();
        for (&var, at) in paths.iter().flat_map(|path| path.iter().zip(1..)) {
            let expected = &fibonacci[at] * &fibonacci[N + 1 - at] * &fibonacci[N + 2];
            assert_eq!(marginals.of(var)[1].solutions.as_ref().unwrap().number, expected);
        }
        let share = marginals.of(paths[1][0])[1].share.unwrap();
        assert!((share - (3.0 - 5_f64.sqrt()) / 2.0).abs() < 1e-12, "{share}");
    }
}
