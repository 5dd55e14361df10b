//! The builtins against brute force.

use fastrand::Rng;

use super::oracle::{agrees, network, network_agrees};
use super::random::Generator;
use crate::model::{Comparison, Constraint, Guard, IntSet, Operator, Var};
use crate::network::engine::{Engine, Halt};
use crate::network::{Network, Relation};
use crate::stop::Stop;

fn linear(terms: &[(i64, u32)], comparison: Comparison, rhs: i64) -> Constraint {
    let terms = terms.iter().map(|&(coefficient, var)| (coefficient, Var(var))).collect();
    Constraint::Linear { terms, comparison, rhs, guard: Guard::Always }
}

fn propagated(network: &Network) -> Engine {
    let mut engine = Engine::new(network).unwrap();
    engine.propagate(&Stop::default(), 1_000_000).unwrap();
    engine
}

#[test]
fn builtins_agree_with_brute_force() {
    for seed in 0..4000 {
        let mut generator = Generator::new(seed, 3, 3);
        let constraints: Vec<_> = (0..=seed % 3).map(|_| generator.constraint()).collect();
        agrees(&generator.domains, &constraints);
    }
}

#[test]
fn long_sums_agree_with_brute_force() {
    for seed in 0..150 {
        let mut generator = Generator::new(seed, 2, 8);
        let constraint = generator.linear(20);
        agrees(&generator.domains, &[constraint]);
    }
}

#[test]
fn arithmetic_agrees_on_every_pair_of_signs() {
    for operator in [Operator::Times, Operator::Div, Operator::Mod, Operator::Pow] {
        for right in [Var(0), Var(1)] {
            let domains = [IntSet::range(-13, 12), IntSet::range(-5, 6), IntSet::range(-30, 40)];
            agrees(
                &domains,
                &[Constraint::Arithmetic { operator, left: Var(0), right, result: Var(2) }],
            );
        }
    }
}

#[test]
fn relations_agree_with_brute_force() {
    for seed in 0..120 {
        let mut rng = Rng::with_seed(seed);
        let domains: Vec<IntSet> = [150, 90, 3]
            .map(|most| {
                let (size, step) = (rng.i64(2..=most), [1, 1, 3, 1000][rng.usize(..4)]);
                (0..size).map(|at| at * step - 7).collect()
            })
            .into();
        let relations = [(0, 1), (2, 0), (1, 2)].map(|(x, y)| {
            let side = |var: usize| (Var::new(var), domains[var].size() as usize);
            let density = if x == 0 { 0.03 } else { [0.3, 0.99][rng.usize(..2)] };
            Relation::from_fn(side(x), side(y), |_, _| rng.f64() < density)
        });
        network_agrees(&Network { relations: relations.into(), ..network(domains, Vec::new()) });
    }
}

#[test]
fn an_array_index_passes_holes_to_its_coordinates() {
    let cells = IntSet::from_ranges([(3, 3), (143, 143), (145, 145)]);
    let coordinates = [IntSet::range(1, 3), IntSet::range(1, 70)];
    let index = [linear(&[(70, 0), (1, 1), (-1, 2)], Comparison::Eq, 70)];
    let engine = propagated(&network([&coordinates[..], &[cells]].concat(), index.to_vec()));
    assert_eq!(engine.domain(Var(0)), [1, 3].into_iter().collect());
    assert_eq!(engine.domain(Var(1)), [3, 5].into_iter().collect());
    agrees(&[&coordinates[..], &[IntSet::range(5, 200)]].concat(), &index);
}

#[test]
fn an_offset_passes_holes() {
    let domains = vec![[0, 2, 500].into_iter().collect(), IntSet::range(-1000, 1000)];
    for (sign, image) in [(1, [7, 5, -493]), (-1, [-7, -5, 493])] {
        let sum = linear(&[(1, 0), (sign, 1)], Comparison::Eq, 7);
        let engine = propagated(&network(domains.clone(), vec![sum]));
        assert_eq!(engine.domain(Var(1)), image.into_iter().collect());
    }
}

#[test]
fn a_creeping_propagation_is_interrupted_not_refuted() {
    let less = |a, b| linear(&[(1, a), (-1, b)], Comparison::Le, -1);
    let network = network(vec![IntSet::unbounded(); 2], vec![less(0, 1), less(1, 0)]);
    let (mut engine, stop) = (Engine::new(&network).unwrap(), Stop::default());
    assert_eq!(engine.propagate(&stop, 100_000), Err(Halt::Interrupted));
    stop.request();
    assert_eq!(engine.propagate(&stop, u64::MAX), Err(Halt::Interrupted));
}
