//! Every method against brute force, on seeded random networks.

use std::collections::BTreeSet;
use std::sync::Arc;

use fastrand::Rng;

use super::btd::{Btd, Proof};
use super::component::Component;
use super::dolls::Dolls;
use super::greedy::greedy;
use super::known::{Known, Solution};
use super::messages::Messages;
use super::regions::Thinning;
use super::{Common, Method, Problem, Worker, plan, solve};
use crate::network::{Cost, CostNetwork, CostTable, FORBIDDEN};
use crate::search::recorder::{Heard, Recorder};
use crate::search::{Context, Counters, Incumbent, Progress, Resumable, Tally, Turn};
use crate::stop::{Stop, Stopped};
use crate::structure::{CutsetRule, Request, Structure, TreeRule};

#[derive(Clone, Copy)]
struct Recipe {
    variables: usize,
    values: u32,
    /// How far apart the variables of a table may be.
    band: usize,
    /// Whether most of the tables that are not unary only forbid.
    conflicts: bool,
}

fn random_network(rng: &mut Rng, shape: Recipe) -> CostNetwork {
    let sizes: Vec<u32> =
        (0..shape.variables).map(|_| rng.u32(1..=shape.values).max(rng.u32(1..=2))).collect();
    let mut scopes = BTreeSet::new();
    for _ in 0..rng.usize(shape.variables..=5 * shape.variables) {
        let first = rng.usize(..shape.variables);
        let near = first..shape.variables.min(first + shape.band + 1);
        let arity = [1, 2, 2, 2, 2, 3, if shape.values < 6 { 4 } else { 2 }][rng.usize(..7)];
        scopes.insert((0..arity).map(|_| rng.usize(near.clone()) as u32).collect::<BTreeSet<_>>());
    }
    let most =
        [1, 9, 1000, 1 << 27, 1 << 40, FORBIDDEN / (scopes.len() as Cost + 1)][rng.usize(..6)];
    let forbidden = [0.0, 0.03, 0.2][rng.usize(usize::from(shape.conflicts)..3)];
    let mirrored = rng.u8(..5) == 0;
    let smooth = shape.values > 6 && rng.bool();
    let soft = [0.0, 0.1, 0.3][rng.usize(..3)];
    let table = |scope: BTreeSet<u32>| {
        let mut scope: Vec<u32> = scope.into_iter().collect();
        rng.shuffle(&mut scope);
        let most = if shape.conflicts && scope.len() > 1 && rng.f64() >= soft { 0 } else { most };
        let tuples: usize = scope.iter().map(|&var| sizes[var as usize] as usize).product();
        let cost =
            |_| if rng.f64() < forbidden { FORBIDDEN } else { rng.i64(-most / 2..=most).max(0) };
        let mut costs: Vec<Cost> = (0..tuples).map(cost).collect();
        if smooth {
            // Neighbouring values cost the same, so that domains are halved.
            let columns = sizes[scope[scope.len() - 1] as usize] as usize;
            (0..tuples).rev().for_each(|at| {
                costs[at] = costs[at / columns / 4 * 4 * columns + at % columns / 4 * 4]
            });
        }
        if mirrored {
            (0..tuples / 2).for_each(|at| costs[at] = costs[tuples - 1 - at]);
        }
        CostTable { scope, costs: costs.into() }
    };
    let tables = scopes.into_iter().map(table).collect();
    CostNetwork { sizes, tables }
}

/// Tries every assignment of each window of `band` variables, from the first window to the last.
/// With a band as long as the network, that is every assignment.
fn optimum(network: &CostNetwork, band: usize) -> Cost {
    let sizes = &network.sizes;
    let mut windows = std::collections::BTreeMap::from([(vec![0; sizes.len()], 0)]);
    for var in 0..sizes.len() {
        let ending = |table: &&CostTable| table.scope.iter().max() == Some(&(var as u32));
        let tables = network.tables.iter().filter(ending).cloned().collect();
        let step = CostNetwork { sizes: sizes.clone(), tables };
        for (window, cost) in std::mem::take(&mut windows) {
            for value in 0..sizes[var] {
                let mut values = window.clone();
                values[var] = value;
                let cost = cost + step.cost(&values);
                if var >= band {
                    values[var - band] = 0;
                }
                let least = windows.entry(values).or_insert(FORBIDDEN);
                *least = cost.min(*least);
            }
        }
    }
    windows.into_values().min().unwrap()
}

/// Small and dense, with domains of several vectors or words, or long and thin.
fn random_case(seed: u64, conflicts: bool) -> (Rng, CostNetwork, Cost) {
    let mut rng = Rng::with_seed(seed);
    let (variables, values, band) =
        [(8, 3, 8), (5, 6, 5), (6, 20, 2), (3, 90, 1), (25, 4, 3), (30, 2, 6)][rng.usize(..6)];
    let network = random_network(&mut rng, Recipe { variables, values, band, conflicts });
    let best = optimum(&network, band);
    (rng, network, best)
}

fn random_structure(rng: &mut Rng, network: &CostNetwork, context: &Context) -> Structure {
    let some = (0..network.sizes.len() as u32).filter(|_| rng.u8(..8) == 0).collect();
    let cutset = [CutsetRule::Auto, CutsetRule::Given(some), CutsetRule::Given(Vec::new())];
    let tree = [TreeRule::Auto, TreeRule::MinFill, TreeRule::Mcs, TreeRule::Merging];
    let request = Request { cutset: rng.choice(cutset).unwrap(), tree: rng.choice(tree).unwrap() };
    plan(network, &request, context).unwrap()
}

/// Runs one method alone on every component, in turns of a random length, and checks the sum.
fn check_method(
    seeds: u64,
    conflicts: bool,
    method: impl Fn(&Component, &Known, &Context, usize, u64),
) -> Counters {
    let (stop, tally) = (Stop::default(), Tally::default());
    let context = Context::new(&stop, &tally);
    for seed in 0..seeds {
        let (mut rng, network, best) = random_case(seed, conflicts);
        let structure = random_structure(&mut rng, &network, &context);
        let mut total = 0;
        for component in Component::split(&network, &structure, &stop).unwrap() {
            let known = Known::new(component.ceiling());
            let memory = [0, 2000, 1 << 24, 1 << 24][rng.usize(..4)];
            method(&component, &known, &context, memory, [1, 20_000, 1 << 40][rng.usize(..3)]);
            let cost = known.best().map_or(FORBIDDEN, |best| component.network.cost(&best.values));
            assert_eq!(cost, known.cost(), "seed {seed}");
            total = (total + cost).min(FORBIDDEN);
        }
        assert_eq!(total, best, "seed {seed}");
    }
    tally.totals()
}

#[test]
fn btd_alone_finds_the_optimum() {
    let counters = check_method(600, false, |component, known, context, memory, budget| {
        let (proof, mut btd) = (Proof::new(component, memory), Btd::new(component, known.limit()));
        while !known.is_closed() {
            btd.dive(component, &proof, known, context, budget).unwrap();
        }
    });
    assert!(counters.goods_reused > 0 && counters.nogoods_reused > 0 && counters.evictions > 0);
}

#[test]
fn messages_give_true_bounds_and_often_a_proof() {
    let proofs = std::cell::Cell::new(0);
    check_method(400, false, |component, known, context, memory, budget| {
        let mut messages = Messages::new(component);
        while !known.is_closed() && !messages.is_finished {
            messages.run(component, known, context, budget).unwrap();
        }
        let bound = known.bound();
        proofs.set(proofs.get() + u32::from(known.is_closed() && component.variables() > 4));
        let (proof, mut btd) =
            (Proof::new(component, memory), Btd::new(component, known.limit().max(1)));
        while !known.is_closed() {
            btd.dive(component, &proof, known, context, budget).unwrap();
        }
        assert!(bound <= known.cost());
    });
    assert!(proofs.get() > 100, "{proofs:?}");
}

#[test]
fn dolls_find_the_optimum() {
    let with_penalties = std::cell::Cell::new(0);
    let counters = check_method(800, true, |component, known, context, memory, budget| {
        if let Some(mut dolls) = Dolls::new(component, memory) {
            while !known.is_closed() && !dolls.is_finished() {
                dolls.run(component, known, context, budget).unwrap();
            }
            let mut tables = component.network.tables.iter().zip(&component.summaries);
            let has_pair_costs = tables.any(|(table, it)| table.scope.len() > 1 && it.most > 0);
            with_penalties
                .set(with_penalties.get() + u32::from(has_pair_costs && known.is_closed()));
        }
        // Where the dolls do not apply, or give only a bound.
        let (proof, mut btd) =
            (Proof::new(component, memory), Btd::new(component, known.limit().max(1)));
        while !known.is_closed() {
            btd.dive(component, &proof, known, context, budget).unwrap();
        }
    });
    assert!(counters.nogoods_reused > 0 && counters.evictions > 0);
    assert!(with_penalties.get() > 100, "{with_penalties:?}");
}

/// Along a band of conflicts, with costs on pairs that lie far apart.
#[test]
fn dolls_agree_with_btd_under_distant_penalties_in_any_numbering() {
    let (stop, tally) = (Stop::default(), Tally::default());
    let context = Context::new(&stop, &tally);
    let mut relaxed = 0;
    for seed in 0..60 {
        let (mut rng, count) = (Rng::with_seed(seed), 24);
        // The last seeds have more penalties than there are bits.
        let (values, pairs) = if seed < 56 { (3, 10) } else { (40, 6) };
        let mut names: Vec<u32> = (0..count as u32).collect();
        rng.shuffle(&mut names[..if seed % 2 == 0 { count } else { 0 }]);
        let mut tables = Vec::new();
        let mut add = |scope: &[usize], cost: &dyn Fn(&mut Rng) -> Cost| {
            let costs = (0..usize::pow(values, scope.len() as u32)).map(|_| cost(&mut rng));
            let scope = scope.iter().map(|&at| names[at]).collect();
            tables.push(CostTable { scope, costs: costs.collect() });
        };
        for x in 0..count {
            add(&[x], &|rng| rng.i64(0..50));
            for y in x + 1..count.min(x + 3) {
                add(&[x, y], &|rng| if rng.u8(..7) == 0 { FORBIDDEN } else { 0 });
            }
        }
        (0..pairs).for_each(|x| add(&[x, x + 13], &|rng| rng.i64(-6..6).max(0)));
        let network = CostNetwork { sizes: vec![values as u32; count], tables };
        let structure = plan(&network, &Request::default(), &context).unwrap();
        let component = &Component::split(&network, &structure, &stop).unwrap()[0];
        let [by_dolls, by_btd] = [(); 2].map(|()| Known::new(component.ceiling()));
        Dolls::new(component, 1 << 24)
            .unwrap()
            .run(component, &by_dolls, &context, u64::MAX)
            .unwrap();
        let mut btd = Btd::new(component, by_btd.limit());
        btd.dive(component, &Proof::new(component, 1 << 24), &by_btd, &context, u64::MAX).unwrap();
        assert!(
            by_dolls.bound() <= by_btd.cost() && by_btd.cost() <= by_dolls.cost(),
            "seed {seed}"
        );
        assert!(by_dolls.is_closed() || seed >= 56, "seed {seed}");
        relaxed += usize::from(!by_dolls.is_closed());
    }
    assert!(relaxed > 0);
}

#[test]
fn shuffled_channels_cost_little_more_work_than_ordered_ones() {
    const CHANNELS: usize = 32;
    let solve_with = |seed: u64, shuffled: bool| {
        let mut labels = Rng::with_seed(seed);
        let mut frequencies = vec![(0..CHANNELS).collect::<Vec<_>>(); 10];
        frequencies.iter_mut().filter(|_| shuffled).for_each(|row| labels.shuffle(row));
        let mut rng = Rng::with_seed(seed);
        let table = |(x, y): (usize, usize)| {
            let (gap, weight) = (rng.usize(4..14), rng.i64(1..100));
            let (xs, ys) = (&frequencies[x], &frequencies[y]);
            let row = |a: &usize| {
                ys.iter().map(|b| weight * Cost::from(a.abs_diff(*b) < gap)).collect::<Vec<_>>()
            };
            CostTable { scope: vec![x as u32, y as u32], costs: xs.iter().flat_map(row).collect() }
        };
        let tables = (0..10).flat_map(|x| (0..x).map(move |y| (x, y))).map(table).collect();
        let network = CostNetwork { sizes: vec![CHANNELS as u32; 10], tables };
        let (stop, tally) = (Stop::default(), Tally::default());
        let context = Context::new(&stop, &tally);
        let (_, costs, _) = run(&network, &Structure::single_cluster(10), FORBIDDEN, &context);
        (costs[costs.len() - 1], tally.totals().work)
    };
    for seed in 0..3 {
        let (ordered, shuffled) = (solve_with(seed, false), solve_with(seed, true));
        assert_eq!(ordered.0, shuffled.0);
        assert!(shuffled.1 < 2 * ordered.1, "seed {seed}: {ordered:?} {shuffled:?}");
    }
}

#[test]
fn thinning_solves_a_thin_component_and_claims_no_more() {
    let (stop, tally) = (Stop::default(), Tally::default());
    let context = Context::new(&stop, &tally);
    let (mut closed, mut open) = (0, 0);
    for seed in 0..200 {
        let (mut rng, network, best) = random_case(seed, false);
        let structure = Structure::single_cluster(network.sizes.len());
        let [component] = &Component::split(&network, &structure, &stop).unwrap()[..] else {
            continue;
        };
        let known = Known::new(FORBIDDEN);
        let values: Vec<u32> =
            component.network.sizes.iter().map(|&size| rng.u32(..size)).collect();
        known.offer(Solution { cost: component.network.cost(&values), values });
        Thinning::new(component, rng).run(component, &known, &context, 1).unwrap();
        let Some(found) = known.best() else { continue };
        assert_eq!(found.cost, component.network.cost(&found.values), "seed {seed}");
        assert!(known.bound() <= best, "seed {seed}");
        *if known.is_closed() { &mut closed } else { &mut open } += 1;
    }
    assert!(closed > 0 && open > 0);
}

#[test]
fn a_long_chain_of_clusters_needs_no_deep_stack() {
    // An odd ring of variables that pay for equal neighbours has optimum 1.
    let count = 20_001;
    let equal: Arc<[Cost]> = [1, 0, 0, 1].into();
    let table = |var| CostTable { scope: vec![var, (var + 1) % count], costs: equal.clone() };
    let tables = (0..count).map(table).collect();
    let network = CostNetwork { sizes: vec![2; count as usize], tables };
    let (stop, tally) = (Stop::default(), Tally::default());
    let context = Context::new(&stop, &tally);
    let structure = plan(&network, &Request::default(), &context).unwrap();
    let component = &Component::split(&network, &structure, &stop).unwrap()[0];
    let (proof, known) = (Proof::new(component, 1 << 30), Known::new(2));
    Btd::new(component, 2).dive(component, &proof, &known, &context, u64::MAX).unwrap();
    assert!(known.is_closed() && known.cost() == 1);
}

/// The costs of the solutions, and the bounds, in the order that they came.
fn run(
    network: &CostNetwork,
    structure: &Structure,
    upper_bound: Cost,
    context: &Context,
) -> (Result<(), Stopped>, Vec<Cost>, Vec<Cost>) {
    let recorder = Recorder::new(network, upper_bound);
    let Heard { costs, bounds, is_exhausted, .. } = run_on(&recorder, network, structure, context);
    (if is_exhausted { Ok(()) } else { Err(Stopped) }, costs, bounds)
}

/// Every method takes turns, on as many threads as the context has, until one has the proof.
fn run_on(
    recorder: &Recorder,
    network: &CostNetwork,
    structure: &Structure,
    context: &Context,
) -> Heard {
    let problem = Problem { network, structure, common: &Common::default() };
    let take_turns = |copy| {
        let methods = [Method::Dolls, Method::Regions, Method::Btd, Method::Messages];
        let mut workers =
            Vec::from(methods.map(|it| Worker::new(problem, it, copy, recorder, context)));
        while !workers.is_empty() {
            workers.retain_mut(|worker| {
                let turn = Some(&Turn::new(10_000));
                worker.advance(&Context { turn, ..*context }) == Ok(Progress::Paused)
            });
        }
    };
    std::thread::scope(|scope| {
        (1..context.threads).for_each(|copy| _ = scope.spawn(move || take_turns(copy)));
        take_turns(0);
    });
    recorder.heard()
}

#[test]
fn one_call_finds_the_optimum() {
    for seed in 0..100 {
        let (mut rng, network, best) = random_case(4000 + seed, seed % 2 == 0);
        let (stop, tally) = (Stop::default(), Tally::default());
        let (context, recorder) = (Context::new(&stop, &tally), Recorder::new(&network, FORBIDDEN));
        let structure = random_structure(&mut rng, &network, &context);
        solve(&network, &structure, &recorder, &context).unwrap();
        assert_eq!(*recorder.heard().costs.last().unwrap_or(&FORBIDDEN), best, "seed {seed}");
    }
}

#[test]
fn a_solution_from_another_search_is_taken_up_and_not_offered_again() {
    let mut tried = 0;
    for seed in 0..60 {
        let (mut rng, network, best) = random_case(3000 + seed, false);
        let (stop, tally) = (Stop::default(), Tally::default());
        let context = Context::new(&stop, &tally);
        let structure = random_structure(&mut rng, &network, &context);
        let [first, second] = [(); 2].map(|()| Recorder::new(&network, FORBIDDEN));
        let Some(values) = run_on(&first, &network, &structure, &context).best else { continue };
        second.offer(&values, best).unwrap();
        let heard = run_on(&second, &network, &structure, &context);
        assert!(heard.is_exhausted && heard.offers == 1, "seed {seed}");
        tried += 1;
    }
    assert!(tried > 20);
}

#[test]
fn optima_and_bounds_are_true_on_any_number_of_threads() {
    for threads in [1, 2, 8] {
        for seed in 0..120 {
            let (mut rng, network, best) = random_case(1000 + seed, seed % 4 == 0);
            let (stop, tally) = (Stop::default(), Tally::default());
            let memory = [0, 1 << 24][rng.usize(..2)];
            let context = Context { threads, memory, seed, ..Context::new(&stop, &tally) };
            let structure = random_structure(&mut rng, &network, &context);
            let limit = [Cost::MAX, FORBIDDEN, best + 1, best][rng.usize(..4)];
            let (outcome, costs, bounds) = run(&network, &structure, limit, &context);
            assert_eq!(outcome, Ok(()));
            let expected = (best < limit.min(FORBIDDEN)).then_some(&best);
            assert_eq!(costs.last(), expected, "seed {seed}");
            assert!(costs.is_sorted_by(|a, b| a > b) && bounds.is_sorted());
            assert!(bounds.iter().all(|&bound| bound <= best), "seed {seed}");
        }
    }
}

#[test]
fn a_run_out_of_budget_claims_nothing_false_and_repeats_exactly() {
    let mut cut_short = 0;
    for seed in 0..60 {
        let (mut rng, network, best) = random_case(2000 + seed, false);
        let stop = Stop::default();
        let structure =
            random_structure(&mut rng, &network, &Context::new(&stop, &Tally::default()));
        let budget = rng.u64(..400_000);
        let [first, second] = [(); 2].map(|()| {
            let tally = Tally::default();
            let context = Context::new(&stop, &tally).with_budget(budget);
            (run(&network, &structure, FORBIDDEN, &context), tally.totals())
        });
        assert_eq!(first, second);
        let (outcome, costs, bounds) = first.0;
        assert!(bounds.iter().all(|&bound| bound <= best), "seed {seed}");
        assert!(outcome.is_err() || *costs.last().unwrap_or(&FORBIDDEN) == best, "seed {seed}");
        cut_short += usize::from(outcome.is_err());
    }
    assert!(cut_short > 0);
}

#[test]
fn the_greedy_assignment_takes_the_cheapest_values_that_are_allowed() {
    let differ = CostTable { scope: vec![0, 1], costs: [FORBIDDEN, 0, 0, FORBIDDEN].into() };
    let unary = |var, costs: [Cost; 2]| CostTable { scope: vec![var], costs: costs.into() };
    let tables = vec![differ, unary(0, [5, 1]), unary(1, [2, 0])];
    let (stop, tally) = (Stop::default(), Tally::default());
    let network = CostNetwork { sizes: vec![2, 2], tables };
    assert_eq!(greedy(&network, &Context::new(&stop, &tally)), Ok(vec![1, 0]));
}
