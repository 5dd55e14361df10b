//! The domains against plain sets.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::{Builder, Engine};
use crate::model::{IntSet, Var};
use crate::network::Network;
use crate::stop::Stop;

const X: Var = Var(0);

fn unconstrained(domains: Vec<IntSet>) -> Engine {
    Builder::new(&Network { domains, ..Network::default() }, false).finish().unwrap()
}

fn settle(engine: &mut Engine) {
    engine.propagate(&Stop::default(), u64::MAX).unwrap();
}

/// Makes the same random change to both. Returns whether the engine kept a value.
fn narrow(engine: &mut Engine, set: &mut BTreeSet<i64>, rng: &mut Rng) -> bool {
    let value = set.iter().nth(rng.usize(..set.len())).unwrap() + rng.i64(-1..=1);
    let (mask, width) = (rng.u64(..) | rng.u64(..), rng.i64(0..100));
    let in_mask = |it: i64| !(0..64).contains(&(it - value)) || mask >> (it - value) & 1 == 1;
    let (outcome, keep): (_, &dyn Fn(i64) -> bool) = match rng.u8(..12) {
        0 => (engine.set_min(X, value), &|it| it >= value),
        1 => (engine.set_max(X, value), &|it| it <= value),
        2 => (engine.assign(X, value), &|it| it == value),
        3 => (engine.remove_range(X, value, value + width), &|it| it < value || it > value + width),
        4 => (engine.keep_window(X, value, mask), &in_mask),
        5 => (engine.retain(X, |_, it| (it + width) % 5 != 0), &|it| (it + width) % 5 != 0),
        _ => (engine.remove(X, value), &|it| it != value),
    };
    set.retain(|&it| keep(it));
    assert_eq!(outcome.is_err(), set.is_empty());
    outcome.is_ok()
}

#[test]
fn an_exact_domain_behaves_as_a_set() {
    for seed in 0..400 {
        let mut rng = Rng::with_seed(seed);
        let (size, step) = (rng.i64(1..300), [1, 1, 2, 50][rng.usize(..4)]);
        let values = (0..size).map(|at| at * step - 90).filter(|it| seed % 2 == 0 || it % 7 != 0);
        let mut sets = vec![values.collect::<BTreeSet<_>>()];
        let mut engine = unconstrained(vec![sets[0].iter().copied().collect()]);
        for _ in 0..40 {
            let mut set = sets[sets.len() - 1].clone();
            engine.push_level();
            if (0..2).all(|_| narrow(&mut engine, &mut set, &mut rng)) {
                settle(&mut engine);
                sets.push(set);
            } else {
                engine.pop_level();
            }
            while sets.len() > 1 && rng.u8(..3) == 0 {
                sets.pop();
                engine.pop_level();
            }
            let set = &sets[sets.len() - 1];
            assert!(engine.values(X).eq(set.iter().copied()));
            assert_eq!(engine.domain(X), set.iter().copied().collect());
            assert_eq!(engine.size(X), set.len() as u64);
            let rank = rng.usize(..set.len());
            let value = *set.iter().nth(rank).unwrap();
            assert_eq!(engine.nth_value(X, rank as u64), value);
            let start = value - rng.i64(0..70);
            let window = set.range(start..start + 64).map(|it| 1 << (it - start)).sum::<u64>();
            assert_eq!(engine.window(X, start), window);
            assert_eq!(engine.contains(X, start), set.contains(&start));
        }
    }
}

#[test]
fn a_wide_domain_moves_its_bounds_over_its_gaps() {
    let mut engine = unconstrained(vec![IntSet::from_ranges([(-i64::MAX, -5), (5, i64::MAX)])]);
    engine.remove(X, 100).unwrap();
    assert!(engine.contains(X, 100) && !engine.contains(X, 0));
    engine.set_min(X, -4).unwrap();
    engine.set_max(X, 7).unwrap();
    assert_eq!((engine.bounds(X), engine.size(X)), ((5, 7), 3));
}

#[test]
fn a_mark_sees_a_variable_that_had_changed_before_it() {
    let mut engine = unconstrained(vec![IntSet::range(0, 9); 2]);
    engine.remove(X, 1).and_then(|()| engine.remove(Var(1), 1)).unwrap();
    let mark = engine.mark();
    engine.remove(X, 2).unwrap();
    assert!(engine.changed_since(mark).eq([X]));
}
