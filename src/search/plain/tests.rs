//! The search against brute force and closed formulas.

use std::sync::Mutex;

use fastrand::Rng;

use super::{Annotation, Method, Problem, Settings, Shared};
use crate::model::{
    Comparison, Constraint, Guard, IntSet, Literal, Objective, Phase, Restart, ValueChoice, Var,
    VariableChoice,
};
use crate::network::Network;
use crate::network::propagators::oracle::{self, network};
use crate::network::propagators::random::Generator;
use crate::search::{Context, Incumbent, Tally};
use crate::stop::{Stop, Stopped};

const ANNOTATIONS: [Annotation; 3] = [Annotation::Fixed, Annotation::Guided, Annotation::Free];

const FREE: Settings = Settings { annotation: Annotation::Free, all: false };

/// Keeps all that it is told.
#[derive(Default)]
struct Recorder {
    maximise: Option<bool>,
    ceiling: Mutex<i64>,
    found: Mutex<Vec<Vec<i64>>>,
    bounds: Mutex<Vec<i64>>,
    is_exhausted: Mutex<bool>,
}

impl Recorder {
    fn new(network: &Network) -> Self {
        let maximise = network.objective.map(|it| it.maximise);
        Self { maximise, ceiling: Mutex::new(i64::MAX), ..Self::default() }
    }

    fn run(&self, problem: &Problem, method: Method, threads: usize, budget: u64) {
        let (stop, tally) = (Stop::default(), Tally::default());
        let context = Context { threads, ..Context::new(&stop, &tally) }.with_budget(budget);
        problem.search(method, 0, &context, self).ok();
    }
}

impl Incumbent<i64> for Recorder {
    fn ceiling(&self) -> i64 {
        *self.ceiling.lock().unwrap()
    }

    fn best(&self) -> Option<Vec<i64>> {
        self.found.lock().unwrap().last().cloned()
    }

    fn offer(&self, values: &[i64], cost: i64) -> Result<(), Stopped> {
        let mut ceiling = self.ceiling.lock().unwrap();
        if cost <= *ceiling {
            self.found.lock().unwrap().push(values.to_vec());
            *ceiling = if self.maximise.is_some() { cost - 1 } else { *ceiling };
        }
        Ok(())
    }

    fn raise_bound(&self, cost: i64) {
        self.bounds.lock().unwrap().push(cost);
    }

    fn exhausted(&self) {
        *self.is_exhausted.lock().unwrap() = true;
    }
}

/// The solutions, and the bounds on the cost, of a method that runs to its proof. The methods that
/// need not reach one run briefly before clause learning, which takes in their clauses.
fn solve(
    network: &Network,
    settings: Settings,
    method: Method,
    threads: usize,
) -> (Vec<Vec<i64>>, Vec<i64>) {
    let shared = Shared::default();
    let (problem, recorder) = (Problem::new(network, settings, &shared), Recorder::new(network));
    let is_complete = matches!(method, Method::DepthFirst | Method::Learning);
    recorder.run(&problem, method, threads, if is_complete { u64::MAX } else { 1_000_000 });
    if !is_complete && !*recorder.is_exhausted.lock().unwrap() {
        recorder.run(&problem, Method::Learning, 1, u64::MAX);
    }
    assert!(recorder.is_exhausted.into_inner().unwrap(), "{method:?} ended without a proof");
    (recorder.found.into_inner().unwrap(), recorder.bounds.into_inner().unwrap())
}

fn linear(terms: Vec<(i64, Var)>, comparison: Comparison, rhs: i64) -> Constraint {
    Constraint::Linear { terms, comparison, rhs, guard: Guard::Always }
}

fn random_phase(variables: usize, rng: &mut Rng) -> Phase {
    use {ValueChoice as Value, VariableChoice::*};
    let variable = [InputOrder, FirstFail, AntiFirstFail, Smallest, Largest].into_iter().chain([
        Occurrence,
        MostConstrained,
        MaxRegret,
        DomWDeg,
        Random,
    ]);
    let value = [Value::Min, Value::Max, Value::Middle, Value::Median, Value::Random]
        .into_iter()
        .chain([Value::Split, Value::ReverseSplit, Value::SplitRandom, Value::Interval])
        .chain([Value::ExcludeMin, Value::ExcludeMax, Value::ExcludeMedian, Value::ExcludeRandom]);
    // Now and then a phase is long enough to be ranked.
    let length = if rng.u8(..4) == 0 { 100 } else { 3 };
    Phase {
        vars: (0..length).map(|_| Var::new(rng.usize(..variables))).collect(),
        variable: rng.choice(variable.collect::<Vec<_>>()).unwrap(),
        value: rng.choice(value.collect::<Vec<_>>()).unwrap(),
    }
}

fn with_random_strategy(mut network: Network, rng: &mut Rng) -> Network {
    let free = network.free;
    network.output = (0..free).map(|_| rng.u8(..4) > 0).collect();
    network.strategy.phases = (0..rng.usize(..3)).map(|_| random_phase(free, rng)).collect();
    network.strategy.restart =
        [None, Some(Restart::Constant(1)), Some(Restart::Luby(1))][rng.usize(..3)];
    network.strategy.warm_start = (0..rng.usize(..2)).map(|at| (Var::new(at), 2)).collect();
    network
}

/// Checks deciding, listing and optimising in the first variable, with each method.
fn check(network: Network, expected: &[Vec<i64>], seed: u64) {
    for method in [
        Method::DepthFirst,
        Method::Learning,
        Method::Neighbourhoods,
        Method::Cores,
        Method::Relaxation,
        Method::Local,
    ] {
        check_method(network.clone(), expected, method, seed);
    }
}

fn check_method(mut network: Network, expected: &[Vec<i64>], method: Method, seed: u64) {
    let (annotation, threads) = (ANNOTATIONS[seed as usize % 3], [1, 1, 2, 8][seed as usize % 4]);
    let run = |network: &Network, all| {
        let (found, bounds) = solve(network, Settings { annotation, all }, method, threads);
        assert!(
            found.iter().all(|it| expected.binary_search(it).is_ok()),
            "{method:?}, seed {seed}"
        );
        (found, bounds)
    };
    assert_eq!(run(&network, false).0.is_empty(), expected.is_empty(), "{method:?}, seed {seed}");

    let outputs = |solutions: &[Vec<i64>]| {
        let shown = |values: &Vec<i64>| -> Vec<i64> {
            values.iter().zip(&network.output).filter(|it| *it.1).map(|it| *it.0).collect()
        };
        let mut outputs: Vec<_> = solutions.iter().map(shown).collect();
        outputs.sort_unstable();
        outputs
    };
    let mut distinct = outputs(expected);
    distinct.dedup();
    // Each solution that clause learning lists costs it a clause and a restart.
    if method == Method::DepthFirst || method == Method::Learning && distinct.len() < 300 {
        assert_eq!(outputs(&run(&network, true).0), distinct, "{method:?}, seed {seed}");
    }

    for maximise in [false, true] {
        network.objective = Some(Objective { var: Var(0), maximise });
        let cost = |value: i64| if maximise { -value } else { value };
        let best = |solutions: &[Vec<i64>]| solutions.iter().map(|it| cost(it[0])).min();
        let (found, bounds) = run(&network, false);
        assert_eq!(best(&found), best(expected), "{method:?}, seed {seed}");
        assert!(bounds.iter().all(|&bound| best(expected).is_none_or(|it| bound <= it)));
    }
}

#[test]
fn random_builtins_give_the_brute_force_answers() {
    for seed in 0..600 {
        let mut generator = Generator::new(seed, 4, 3);
        let constraints = (0..2).map(|_| generator.constraint()).collect();
        let network = network(generator.domains, constraints);
        let expected = oracle::solutions(&network);
        check(with_random_strategy(network, &mut generator.rng), &expected, seed);
    }
}

/// Hard enough for restarts, nogoods and neighbourhoods to come into play.
#[test]
fn weighted_colourings_give_the_brute_force_answers() {
    for seed in 0..96 {
        let mut rng = Rng::with_seed(seed);
        let mut constraints = Vec::new();
        for _ in 0..rng.usize(10..40) {
            let terms = [1, -1].map(|sign| (sign, Var(rng.u32(1..8)))).into();
            constraints.push(linear(terms, Comparison::Ne, rng.i64(1..3)));
        }
        let mut domains = vec![IntSet::range(0, 3); 8];
        domains[0] = IntSet::range(0, 0);
        let mut network = network(domains, constraints);
        let mut expected = oracle::solutions(&network);
        let mut terms: Vec<_> = (1..8).map(|at| (rng.i64(-20..20), Var(at))).collect();
        for values in &mut expected {
            values[0] = terms.iter().map(|&(weight, var)| weight * values[var.index()]).sum();
        }
        expected.sort_unstable();
        terms.push((-1, Var(0)));
        network.domains[0] = IntSet::range(-500, 500);
        network.constraints.push(linear(terms, Comparison::Eq, 0));
        check(with_random_strategy(network, &mut rng), &expected, seed);
    }
}

/// Tasks in machines, and pairs of half-reified precedences, give the search orderings to add.
#[test]
fn schedules_give_the_brute_force_answers() {
    for seed in 0..240 {
        let mut rng = Rng::with_seed(seed);
        let mut domains = vec![IntSet::range(0, 4); 4];
        domains.extend(
            [(0, 2), (1, 2), (0, 1), (0, 1), (1, 1), (2, 2)]
                .map(|(min, max)| IntSet::range(min, max)),
        );
        let (first, second) =
            (Literal::from(Var(6)), Literal { var: Var(7), positive: rng.bool() });
        let mut lengths = || (0..3).map(|_| Var([4, 5, 8, 9][rng.usize(..4)])).collect();
        let (starts, durations, usages) = (vec![Var(0), Var(1), Var(2)], lengths(), lengths());
        let mut constraints = vec![match seed / 24 % 3 {
            0 => Constraint::Cumulative {
                starts: starts.into(),
                durations,
                usages,
                capacity: Var(9),
            },
            strict => {
                Constraint::Disjunctive { starts: starts.into(), durations, strict: strict == 1 }
            }
        }];
        for (guard, sign) in [(first, 1), (if rng.u8(..4) == 0 { !first } else { second }, -1)] {
            let terms = vec![(sign, Var(0)), (-sign, Var(3))];
            let (comparison, guard) = (Comparison::Le, Guard::If(guard));
            constraints.push(Constraint::Linear { terms, comparison, rhs: rng.i64(-2..=1), guard });
        }
        let literals = vec![first, if rng.u8(..4) == 0 { !second } else { second }];
        constraints
            .extend(rng.bool().then_some(Constraint::Clause { literals, guard: Guard::Always }));
        let network = network(domains, constraints);
        let expected = oracle::solutions(&network);
        check(with_random_strategy(network, &mut rng), &expected, seed);
    }
}

fn queens(size: u32) -> Network {
    let pairs = (0..size).flat_map(|a| (0..a).map(move |b| (a, b)));
    let attacks = pairs.flat_map(|(a, b)| {
        let differs = move |by| linear(vec![(1, Var(a)), (-1, Var(b))], Comparison::Ne, by);
        [0, i64::from(a - b), -i64::from(a - b)].map(differs)
    });
    network(vec![IntSet::range(1, size.into()); size as usize], attacks.collect())
}

#[test]
fn threads_list_each_solution_of_nine_queens_once() {
    for (annotation, threads) in ANNOTATIONS.into_iter().zip([2, 8, 1]) {
        let mut found =
            solve(&queens(9), Settings { annotation, all: true }, Method::DepthFirst, threads).0;
        assert_eq!(found.len(), 352);
        found.sort_unstable();
        found.dedup();
        assert_eq!(found.len(), 352);
    }
}

#[test]
fn a_fixed_search_lists_in_the_order_of_its_value_choice() {
    let wide = IntSet::range(-1_000_000, 1_000_000);
    for (domain, value, expected) in [
        ([1, 2, 4, 9].into_iter().collect(), ValueChoice::Min, &[1, 2, 4, 9][..]),
        ([1, 2, 4, 9].into_iter().collect(), ValueChoice::ReverseSplit, &[9, 4, 2, 1]),
        ([1, 2, 4, 9].into_iter().collect(), ValueChoice::Median, &[2, 4, 1, 9]),
        ([1, 2, 4, 9].into_iter().collect(), ValueChoice::Middle, &[4, 2, 1, 9]),
        ([1, 2, 4, 9].into_iter().collect(), ValueChoice::ExcludeMin, &[9, 4, 2, 1]),
        (wide, ValueChoice::Median, &[0]),
    ] {
        let mut network = network(vec![domain], Vec::new());
        let variable = VariableChoice::InputOrder;
        network.strategy.phases = vec![Phase { vars: vec![Var(0)], variable, value }];
        let settings = Settings { annotation: Annotation::Fixed, all: expected.len() > 1 };
        assert_eq!(
            solve(&network, settings, Method::DepthFirst, 1).0.concat(),
            expected,
            "{value:?}"
        );
    }
}

#[test]
fn a_huge_objective_is_not_climbed_one_step_at_a_time() {
    let sum = linear(vec![(1, Var(0)), (-1, Var(1)), (-1, Var(2))], Comparison::Le, 0);
    let part = IntSet::range(0, 1 << 50);
    let mut network = network(vec![IntSet::unbounded(), part.clone(), part], vec![sum]);
    network.objective = Some(Objective { var: Var(0), maximise: true });
    let found =
        solve(&network, Settings { annotation: Annotation::Free, all: false }, Method::Learning, 1)
            .0;
    assert_eq!(found[found.len() - 1][0], 1 << 51);
    assert!(found.len() < 1000, "{} solutions", found.len());
}

#[test]
fn an_outside_solution_leaves_only_better_ones() {
    let mut network = queens(6);
    network.objective = Some(Objective { var: Var(0), maximise: true });
    for (best, expected) in [(4, vec![5]), (5, vec![])] {
        for method in [Method::DepthFirst, Method::Learning] {
            let shared = &Shared::default();
            let problem = Problem::new(&network, FREE, shared);
            let recorder = Recorder { ceiling: Mutex::new(-best - 1), ..Recorder::new(&network) };
            recorder.run(&problem, method, 1, u64::MAX);
            let found = recorder.found.into_inner().unwrap();
            assert_eq!(found.iter().map(|values| values[0]).collect::<Vec<_>>(), expected);
        }
    }
}

#[test]
fn local_search_alone_places_sixty_queens() {
    let network = queens(60);
    let recorder = Recorder::new(&network);
    let shared = &Shared::default();
    let problem = Problem::new(&network, FREE, shared);
    recorder.run(&problem, Method::Local, 1, 1_000_000_000);
    let found = recorder.found.into_inner().unwrap();
    assert!(network.constraints.iter().all(|it| crate::model::satisfies(it, &found[0])));
}

/// Clauses need exponentially many steps for this, and a sum of the rows needs one.
#[test]
fn the_relaxation_alone_refutes_thirty_pigeons_in_fewer_holes() {
    let (pigeons, holes) = (30, 29);
    let housed = (0..pigeons).map(|pigeon| {
        linear(
            (0..holes).map(|hole| (-1, Var(pigeon * holes + hole))).collect(),
            Comparison::Le,
            -1,
        )
    });
    let alone = (0..holes).map(|hole| {
        linear(
            (0..pigeons).map(|pigeon| (1, Var(pigeon * holes + hole))).collect(),
            Comparison::Le,
            1,
        )
    });
    let domains = vec![IntSet::range(0, 1); (pigeons * holes) as usize];
    let network = network(domains, housed.chain(alone).collect());
    let recorder = Recorder::new(&network);
    let shared = &Shared::default();
    let problem = Problem::new(&network, FREE, shared);
    recorder.run(&problem, Method::Relaxation, 1, 1_000_000_000);
    assert!(recorder.is_exhausted.into_inner().unwrap());
    assert!(recorder.found.into_inner().unwrap().is_empty());
}
