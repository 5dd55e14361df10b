//! Every method, on random networks and cutsets, against brute force.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::networks::{brute_force, random_network};
use super::*;
use crate::model::{Comparison, Constraint, Guard, IntSet, Objective, Var};

fn variants() -> Vec<Settings> {
    use Feature::*;
    let method = |method| Settings { method, ..Settings::default() };
    let published = [Method::CcBtd1, Method::CcBtd2, Method::Btd, Method::Fc, Method::Mac];
    let choices = [Choice::Every(1), Choice::Every(2), Choice::Every(3), Choice::Last];
    let ablations: [&[Feature]; 8] = [
        &[],
        &[Recutting],
        &[Sweeps],
        &[Sweeps, OwnChoice],
        &[Arcs],
        &[Goods, Nogoods, PreliminaryCall],
        &[Restarts, Witness],
        &[Backjumping, Weights],
    ];
    (published.map(method).into_iter())
        .chain(choices.map(|choice| Settings { choice, ..method(Method::CcBtdGen) }))
        .chain(ablations.map(|without| Settings { without, ..method(Method::Auto) }))
        .collect()
}

/// Runs each variant on each seed's network, with a random cutset, restart interval and memory.
fn compare(
    seeds: std::ops::Range<u64>,
    threads: usize,
    make: impl Fn(&mut Rng) -> Network,
) -> Counters {
    let mut totals = Counters::default();
    for seed in seeds {
        let rng = &mut Rng::with_seed(seed);
        let network = make(rng);
        let expected = brute_force(&network);
        for variant in variants() {
            let share = rng.choice([0.0, 0.2, 0.3, 0.5, 1.0]).unwrap();
            let likely = |var: u32| if var < 3 { 2.0 * share } else { share * share };
            let cutset: Vec<u32> =
                (0..network.free as u32).filter(|&it| rng.f64() < likely(it)).collect();
            let structure = planned(&network, variant.method, (rng.u8(..5) > 0).then_some(&cutset));
            let restart_interval =
                if threads > 1 { rng.u64(1..4) } else { rng.choice([1, 50, 100_000]).unwrap() };
            let settings =
                Settings { all: rng.bool(), guided: rng.bool(), restart_interval, ..variant };
            let memory = rng.choice([0, 1000, 1 << 24, 1 << 24]).unwrap();
            let (found, counters) = run_with(&network, &structure, settings, |context| {
                (context.memory, context.threads, context.seed) = (memory, threads, seed % 3);
            });
            let case = format!("seed {seed}, {settings:?}, cutset {:?}", structure.cutset);
            judge(&network, settings.all, &expected, &found, &case);
            totals.add(&counters);
        }
    }
    assert!(totals.goods_reused > 0 && totals.nogoods > 0, "{totals:?}");
    assert!(totals.evictions > 0 && totals.restarts > 0, "{totals:?}");
    totals
}

fn judge(network: &Network, all: bool, expected: &[Vec<i64>], found: &[Vec<i64>], case: &str) {
    assert!(found.iter().all(|values| expected.binary_search(values).is_ok()), "{case}");
    if let Some(Objective { var, maximise }) = network.objective {
        let cost =
            |values: &Vec<i64>| if maximise { -values[var.index()] } else { values[var.index()] };
        assert!(found.windows(2).all(|pair| cost(&pair[1]) < cost(&pair[0])), "{case}");
        assert_eq!(found.last().map(cost), expected.iter().map(cost).min(), "{case}");
    } else if all {
        let printed = |values: &Vec<i64>| -> Vec<i64> {
            values
                .iter()
                .zip(&network.output)
                .filter(|(_, shown)| **shown)
                .map(|(&it, _)| it)
                .collect()
        };
        let distinct: BTreeSet<_> = found.iter().map(printed).collect();
        assert_eq!(distinct.len(), found.len(), "{case}");
        assert_eq!(distinct, expected.iter().map(printed).collect(), "{case}");
    } else {
        assert_eq!(found.len(), expected.len().min(1), "{case}");
    }
}

/// Any variable as the objective, or one that only bounds sums of others.
fn with_objective(rng: &mut Rng) -> Network {
    let binary = rng.bool();
    let mut network = random_network(rng, binary);
    let (maximise, mut var) = (rng.bool(), Var::new(rng.usize(..=network.free)));
    if rng.bool() && network.free < 9 {
        let constant = Var::new(network.free + 1);
        var = Var::new(network.free);
        network
            .constraints
            .iter_mut()
            .for_each(|it| it.rename(|it| if it == var { constant } else { it }));
        network
            .domains
            .insert(network.free, (-9..=9).filter(|_| rng.u8(..6) > 0).collect::<IntSet>());
        for _ in 0..rng.usize(1..5) {
            let mut terms = vec![(if maximise { 1 } else { -1 }, var)];
            for _ in 0..if binary { 1 } else { 2 } {
                terms.push((rng.i64(-3..=3), Var::new(rng.usize(..network.free))));
            }
            let (comparison, guard) = (Comparison::Le, Guard::Always);
            network.constraints.push(Constraint::Linear { terms, comparison, rhs: 0, guard });
        }
        network.free += 1;
        network.output.push(true);
    }
    Network { objective: Some(Objective { var, maximise }), ..network }
}

#[test]
fn binary_networks_match_brute_force() {
    assert!(compare(0..300, 1, |rng| random_network(rng, true)).nogoods_reused > 0);
}

#[test]
fn n_ary_networks_match_brute_force() {
    assert!(compare(0..300, 1, |rng| random_network(rng, false)).nogoods_reused > 0);
}

#[test]
fn optima_match_brute_force() {
    assert!(compare(0..250, 1, with_objective).nogoods_reused > 0);
}

#[test]
fn threads_change_no_answer() {
    for threads in [2, 8] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| {
            compare(1000..1100, threads, |rng| match rng.u8(..3) {
                0 => with_objective(rng),
                kind => random_network(rng, kind == 1),
            });
        });
    }
}

/// Clusters that are hard enough for sweeps and tables, and domains that fill lanes and words.
#[test]
fn auto_finds_the_solutions_that_the_engine_does_where_clusters_are_hard() {
    let classes =
        ["12,4,6,5,4,4,3,3,2,6", "7,16,5,170,150,150,2,2,1,4", "5,64,3,3900,3000,3500,2,2,1,3"];
    let mut solutions = 0;
    for seed in 0..60 {
        let class = classes[seed as usize % 3].parse().unwrap();
        let mut network = crate::generate::Instance::new(class, seed).shuffled().network();
        network.output = (0..network.free).map(|var| var % 2 == 0).collect();
        let all = Settings { all: true, ..Settings::default() };
        // A constraint on one variable keeps a network from being packed.
        let mut unpacked = network.clone();
        let set = IntSet::unbounded();
        unpacked.constraints.push(Constraint::Member { var: Var(0), set, guard: Guard::Always });
        let mac = Settings { method: Method::Mac, ..all };
        let (expected, _) =
            run_with(&unpacked, &planned(&unpacked, Method::Mac, None), mac, |_| ());
        let printed = |found: &[Vec<i64>]| {
            let mut printed: Vec<Vec<i64>> =
                found.iter().map(|it| it.iter().copied().step_by(2).collect()).collect();
            printed.sort();
            printed
        };
        for restart_interval in [10, 100_000] {
            let structure = planned(&network, Method::Auto, None);
            let (found, _) =
                run_with(&network, &structure, Settings { restart_interval, ..all }, |_| ());
            assert_eq!(printed(&found), printed(&expected), "seed {seed}");
        }
        solutions += expected.len();
    }
    assert!(solutions > 100, "{solutions}");
}
