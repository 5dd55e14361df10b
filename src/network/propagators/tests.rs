//! The builtins against brute force.

use fastrand::Rng;

use super::oracle::{self, agrees, network, network_agrees};
use super::random::Generator;
use crate::model::{Comparison, Constraint, Guard, IntSet, Operator, Var};
use crate::network::engine::{
    Atom, Builder, Conflict, Engine, Event, Explanation, NoFixpoint, Priority, Propagator, Store,
    Watches,
};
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
    assert_eq!(engine.propagate(&stop, 100_000), Err(NoFixpoint::Interrupted));
    stop.request();
    assert_eq!(engine.propagate(&stop, u64::MAX), Err(NoFixpoint::Interrupted));
}

#[test]
fn a_chain_that_shares_a_variable_takes_linear_work() {
    // Link `i` says that variable `i + 1` is the sum of variables `i` and 0. The links are shuffled.
    let mut links: Vec<u32> = (1..2000).collect();
    Rng::with_seed(0).shuffle(&mut links);
    let link = |&at: &u32| linear(&[(1, 0), (1, at), (-1, at + 1)], Comparison::Eq, 0);
    let mut domains = vec![IntSet::range(0, 1 << 30); 2001];
    domains[0] = IntSet::range(3, 5);
    let mut engine = Engine::new(&network(domains, links.iter().map(link).collect())).unwrap();
    engine.propagate(&Stop::default(), u64::MAX).unwrap();
    assert_eq!((engine.min(Var(2000)), engine.max(Var(1))), (3 * 1999, (1 << 30) - 3 * 1999));
    assert!(engine.take_effort().propagations < 50 * 2000);
}

/// A Latin square, some of whose rows are tied by sums and by lookups in two dimensions.
#[test]
fn learned_clauses_keep_a_planted_solution() {
    let mut clauses = 0;
    for seed in 0..40 {
        let (mut rng, side) = (Rng::with_seed(seed), 6);
        let mut values: Vec<i64> =
            (0..side * side).map(|at| (at / side + at % side) % side).collect();
        let (mut domains, mut constraints) = (vec![IntSet::range(0, side - 1); 36], Vec::new());
        for (line, (across, along)) in (0..6).flat_map(|line| [(line, (6, 1)), (line, (1, 6))]) {
            let vars = (0..6).map(|at| Var(line * across + at * along)).collect();
            constraints.push(Constraint::AllDifferent { vars, consistency: None });
        }
        let mut total = Vec::new();
        for round in 0..24 {
            let (x, y, index) = (rng.u32(..18), rng.u32(18..36), values.len() as u32);
            let table: std::sync::Arc<[i64]> = (0..36).map(|_| rng.i64(0..9)).collect();
            let cell = side * values[x as usize] + values[y as usize];
            values.extend([cell + 1, table[cell as usize]]);
            domains.extend([IntSet::range(1, 36), IntSet::range(0, 8)]);
            let (index, result) = (Var(index), Var(index + 1));
            constraints.push(linear(&[(side, x), (1, y), (-1, index.0)], Comparison::Eq, -1));
            constraints.push(Constraint::Lookup { index, values: table, result });
            total.push((rng.i64(1..4), result.0));
            if round % 3 == 2 {
                let sum = total.iter().map(|&(factor, at)| factor * values[at as usize]).sum();
                let comparison = if rng.bool() { Comparison::Eq } else { Comparison::Le };
                constraints.push(linear(&std::mem::take(&mut total), comparison, sum));
            }
        }
        clauses += oracle::learn(&network(domains, constraints), &[values], 400, &mut rng);
    }
    assert!(clauses > 2000, "{clauses}");
}

/// Variable 1 is above variable 0. Its reason is too weak by this much.
struct Above(i64);

impl Propagator for Above {
    fn watch(&self, watches: &mut Watches) {
        watches.on(Var(0), Event::Min);
    }

    fn propagate(&mut self, store: &mut Store) -> Result<(), Conflict> {
        store.set_min(Var(1), store.min(Var(0)) + 1)
    }

    fn explain(&mut self, why: &mut Explanation) -> bool {
        why.add(Atom::at_least(Var(0), why.max(Var(1)) - self.0));
        why.add(Atom::at_most(Var(1), why.max(Var(1))));
        true
    }

    fn priority(&self) -> Priority {
        Priority::Constant
    }
}

#[test]
fn a_reason_that_is_weakened_by_one_is_caught() {
    let domains = vec![IntSet::range(0, 9); 2];
    let above = network(domains.clone(), vec![linear(&[(1, 0), (-1, 1)], Comparison::Le, -1)]);
    let dive = |weakening| {
        let mut builder = Builder::new(&network(domains.clone(), Vec::new()), true);
        builder.add(Above(weakening));
        oracle::dive(&above, builder.finish().unwrap(), &oracle::solutions(&above), 0)
    };
    assert!(dive(0) > 0);
    let caught = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| dive(1))).unwrap_err();
    assert!(caught.downcast_ref::<String>().is_some_and(|it| it.contains("do not imply")));
}
