//! Counts that are stopped, against a closed formula.

use super::*;
use crate::model::IntSet;
use crate::network::Relation;
use crate::search::Tally;
use crate::stop::Stop;

const COLOURS: usize = 12;

/// Cliques of differing colours that share variable 0, with that at the root. The last clique may
/// have been made impossible by a triangle on two colours, which filtering does not see.
fn cliques(sizes: &[u32], is_last_impossible: bool) -> (Network, Structure) {
    let mut clusters = vec![Cluster { own: vec![0], ..Cluster::default() }];
    let (mut pairs, mut free) = (Vec::new(), 1);
    for (&size, child) in sizes.iter().zip(1..) {
        let own: Vec<u32> = (free..free + size).collect();
        pairs.extend(own.iter().flat_map(|&y| (free..y).chain([0]).map(move |x| (x, y))));
        clusters[0].children.push(child);
        clusters.push(Cluster { parent: Some(0), children: Vec::new(), separator: vec![0], own });
        free += size;
    }
    let colours = |x: u32| if is_last_impossible && x + 3 >= free { 2 } else { COLOURS };
    let differ =
        |(x, y)| Relation::from_fn((Var(x), colours(x)), (Var(y), colours(y)), |a, b| a != b);
    let network = Network {
        domains: (0..free).map(|x| IntSet::range(0, colours(x) as i64 - 1)).collect(),
        free: free as usize,
        relations: pairs.into_iter().map(differ).collect(),
        output: vec![true; free as usize],
        ..Network::default()
    };
    (network, Structure { cutset: Vec::new(), tree: TreeDecomposition { clusters } })
}

fn formula(sizes: &[u32]) -> BigUint {
    let factors = sizes.iter().flat_map(|&size| (1..=size as usize).map(|at| COLOURS - at));
    factors.chain([COLOURS]).map(BigUint::from).product()
}

/// The count, if it ends within the budget, and the largest partial count.
fn count_within(case: &(Network, Structure), budget: u64) -> (Option<BigUint>, BigUint) {
    let (stop, tally, most) = (Stop::default(), Tally::default(), Mutex::new(BigUint::ZERO));
    let on_partial = |found: &BigUint| {
        let mut most = most.lock().unwrap();
        *most = found.clone().max(most.clone());
    };
    let context = Context::new(&stop, &tally).with_budget(budget);
    (count(&case.0, &case.1, &context, &on_partial).ok(), most.into_inner().unwrap())
}

#[test]
fn a_count_stopped_in_its_first_subtree_reports_what_it_has_seen() {
    for sizes in [&[10][..], &[10, 10, 10], &[2, 10, 3]] {
        let case = cliques(sizes, false);
        let [early, late] = [10_000_000, 30_000_000].map(|budget| count_within(&case, budget));
        assert_eq!(late.0, None);
        assert!(BigUint::from(1000_u32) < early.1 && early.1 < late.1, "{early:?} {late:?}");
        assert!(late.1 < formula(sizes));
    }
}

#[test]
fn solutions_of_one_subtree_are_none_while_another_has_none() {
    assert_eq!(count_within(&cliques(&[10, 3], true), 20_000_000), (None, BigUint::ZERO));
}

#[test]
fn probing_does_not_change_the_count() {
    let expected = formula(&[4, 3, 3]);
    let found = count_within(&cliques(&[4, 3, 3], false), u64::MAX);
    assert_eq!(found, (Some(expected.clone()), expected));
}
