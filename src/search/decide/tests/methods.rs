//! What sets each method apart: when it calls the tree, and which records it keeps.

use super::*;
use crate::generate::Instance;
use crate::model::{Comparison, Constraint, Guard, IntSet, Objective, Var};
use crate::network::Relation;
use crate::structure::{Cluster, TreeDecomposition};

type Allows = fn(usize, usize) -> bool;

fn binary(sizes: &[usize], edges: &[(usize, usize, Allows)]) -> Network {
    let side = |var: usize| (Var::new(var), sizes[var]);
    Network {
        domains: sizes.iter().map(|&size| IntSet::range(0, size as i64 - 1)).collect(),
        free: sizes.len(),
        relations: edges
            .iter()
            .map(|&(x, y, allows)| Relation::from_fn(side(x), side(y), allows))
            .collect(),
        output: vec![true; sizes.len()],
        ..Network::default()
    }
}

/// A root and its children, each given by its separator and its own variables.
fn star(cutset: &[u32], root: &[u32], children: &[(&[u32], &[u32])]) -> Structure {
    let numbers = (1..=children.len() as u32).collect();
    let root = Cluster { own: root.to_vec(), children: numbers, ..Cluster::default() };
    let children = children.iter().map(|&(separator, own)| {
        let (separator, own) = (separator.to_vec(), own.to_vec());
        Cluster { parent: Some(0), children: Vec::new(), separator, own }
    });
    let clusters = [root].into_iter().chain(children).collect();
    Structure { cutset: cutset.to_vec(), tree: TreeDecomposition { clusters } }
}

fn counters(network: &Network, structure: &Structure, method: Method, choice: Choice) -> Counters {
    let (solutions, counters) =
        run_with(network, structure, Settings { method, choice, ..Settings::default() }, |_| ());
    assert_eq!(solutions.len(), 1, "{method:?} {choice}");
    counters
}

#[test]
fn each_choice_calls_the_tree_as_often_as_it_says() {
    // Six cutset variables, each of which takes a value from a tree variable of its own.
    let edges: Vec<(usize, usize, Allows)> =
        (0..6).map(|y| (y, 6 + y, (|a, b| a != b) as Allows)).collect();
    let structure = star(&[0, 1, 2, 3, 4, 5], &[6, 7, 8, 9, 10, 11], &[]);
    let calls = |network, method, choice| counters(network, &structure, method, choice).btd_calls;
    let linked = binary(&[3; 12], &edges);
    assert_eq!(calls(&linked, Method::CcBtdGen, Choice::Every(1)), 7);
    assert_eq!(calls(&linked, Method::CcBtdGen, Choice::Every(2)), 4);
    assert_eq!(calls(&linked, Method::CcBtdGen, Choice::Every(3)), 3);
    assert_eq!(calls(&linked, Method::CcBtdGen, Choice::Last), 2);
    assert_eq!(calls(&linked, Method::CcBtd2, Choice::Every(1)), 2);
    assert_eq!(calls(&linked, Method::CcBtd1, Choice::Every(1)), 1);
    // An assignment that takes nothing from the tree brings no call.
    assert_eq!(calls(&binary(&[3; 12], &[]), Method::CcBtdGen, Choice::Every(1)), 2);
}

#[test]
fn auto_calls_the_tree_only_where_its_last_solution_breaks() {
    // Each cutset variable takes one value from its own tree variable, whose first solution is 0.
    let calls = |allows: Allows, without| {
        let edges: Vec<_> = (0..6).map(|y| (y, 6 + y, allows)).collect();
        let structure = star(&[0, 1, 2, 3, 4, 5], &[6, 7, 8, 9, 10, 11], &[]);
        let settings = Settings { without, ..Settings::default() };
        run_with(&binary(&[3; 12], &edges), &structure, settings, |_| ()).1.btd_calls
    };
    let spares_0: Allows = |a, b| b != 1 + a % 2;
    assert_eq!(calls(spares_0, &[]), 2);
    assert_eq!(calls(spares_0, &[Feature::OwnChoice]), 7);
}

#[test]
fn the_cutset_is_no_larger_than_the_planted_one_where_it_has_many_links() {
    for class in ["1000,10,6,38,25,25,3,20,80,200", "200,15,12,72,40,40,5,40,250,150"] {
        let (mut found, mut planted) = (0, 0);
        for seed in 0..4 {
            let instance = Instance::new(class.parse().unwrap(), seed).shuffled();
            let structure = planned(&instance.network(), Method::Auto, None);
            assert!(structure.tree.width() < 12, "{class}, seed {seed}");
            (found, planted) = (found + structure.cutset.len(), planted + instance.cutset.len());
        }
        assert!(10 * found <= 11 * planted, "{class}: {found} against {planted}");
    }
}

#[test]
fn the_cutset_of_a_bushy_near_tree_is_its_hubs() {
    for hubs in [0, 5] {
        let (mut rng, differ, size) =
            (fastrand::Rng::with_seed(3), (|a, b| a != b) as Allows, 6000);
        let mut cliques = vec![[0, 1, 2]];
        let mut edges = vec![(0, 1, differ), (0, 2, differ), (1, 2, differ)];
        for x in 3..size {
            let mut clique = cliques[rng.usize(..cliques.len())];
            edges.extend(clique.map(|y| (y, x, differ)));
            clique[rng.usize(..3)] = x;
            cliques.push(clique);
        }
        for hub in size..size + hubs {
            edges.extend((0..size).filter(|_| rng.u8(..20) == 0).map(|x| (x, hub, differ)));
        }
        let mut structure = planned(&binary(&vec![8; size + hubs], &edges), Method::Auto, None);
        structure.cutset.sort_unstable();
        let expected: Vec<u32> = (size as u32..).take(hubs).collect();
        assert_eq!((structure.cutset, structure.tree.width()), (expected, 3));
    }
}

#[test]
fn a_search_with_no_cutset_takes_one_when_it_is_stuck() {
    let class = "600,15,12,74,40,40,5,60,60,120".parse().unwrap();
    let mut stuck_without = 0;
    for seed in 0..6 {
        let instance = Instance::new(class, seed).shuffled();
        let network = instance.network();
        let structure = planned(&network, Method::Auto, Some(&[]));
        let ends = |without| {
            let (stop, tally) = (Stop::default(), Tally::default());
            let context = Context::new(&stop, &tally).with_budget(100_000_000);
            let judge = |values: &[i64]| {
                assert!(instance.is_solution(values));
                Ok(())
            };
            let settings = Settings { without, ..Settings::default() };
            solve(&network, &structure, settings, &context, &judge).is_ok()
        };
        assert!(ends(&[]), "seed {seed}");
        stuck_without += usize::from(!ends(&[Feature::Recutting]));
    }
    assert!(stuck_without > 0);
}

/// The cutset is 0 and the root is 1. Below it are a triangle that fails under `1 = 0` whatever the
/// cutset does, a leaf that never fails, and a triangle that fails until the cutset's last value.
fn three_children() -> (Network, Structure) {
    let differ: Allows = |a, b| a != b;
    let two_values_under_0: Allows = |a, b| a != 0 || b < 2;
    let two_values_until_3: Allows = |a, b| a == 3 || b < 2;
    let mut edges = vec![(1, 5, (|_, _| true) as Allows)];
    for (above, first, allows) in [(1, 2, two_values_under_0), (0, 6, two_values_until_3)] {
        edges.extend((0..3).map(|at| (above, first + at, allows)));
        edges.extend((0..3).map(|at| (first + at, first + (at + 1) % 3, differ)));
    }
    let structure = star(&[0], &[1], &[(&[1], &[2, 3, 4]), (&[1], &[5]), (&[1], &[6, 7, 8])]);
    (binary(&[4, 2, 3, 3, 3, 2, 3, 3, 3], &edges), structure)
}

#[test]
fn each_method_keeps_the_records_that_it_should() {
    let (network, structure) = three_children();
    let reused = |method| {
        let counters = counters(&network, &structure, method, Choice::Last);
        (counters.goods_reused, counters.nogoods_reused)
    };
    // Four calls follow the first. Three meet its nogood and two goods that still hold, and in the
    // last its whole solution holds again.
    assert_eq!(reused(Method::CcBtd1), (0, 0));
    assert_eq!(reused(Method::CcBtd2), (0, 4));
    assert_eq!(reused(Method::CcBtdGen), (7, 3));
}

#[test]
fn fc_and_mac_have_no_tree_and_btd_calls_it_once() {
    let (network, _) = three_children();
    let run = |method| counters(&network, &planned(&network, method, None), method, Choice::Last);
    for method in [Method::Fc, Method::Mac] {
        assert_eq!((run(method).btd_calls, run(method).goods, run(method).nogoods), (0, 0, 0));
    }
    assert!(run(Method::Mac).nodes < run(Method::Fc).nodes);
    assert_eq!(run(Method::Btd).btd_calls, 1);
    assert!(planned(&network, Method::Btd, Some(&[0])).cutset.is_empty());
}

#[test]
fn a_good_is_tested_against_a_constraint_that_removes_no_value() {
    // With x0 = 0, the first call's x1 = x2 = 0 is forbidden and yet both values remain.
    let mut network = binary(&[2, 2, 2], &[]);
    let terms = (0..3).map(|var| (1, Var(var))).collect();
    let (comparison, guard) = (Comparison::Ne, Guard::Always);
    network.constraints.push(Constraint::Linear { terms, comparison, rhs: 0, guard });
    for method in [Method::Auto, Method::CcBtdGen] {
        let settings = Settings { method, ..Settings::default() };
        let (solutions, _) = run_with(&network, &star(&[0], &[1, 2], &[]), settings, |_| ());
        assert_ne!(solutions[0], [0, 0, 0]);
    }
}

#[test]
fn auto_agrees_with_mac_where_clusters_are_hard_and_spares_the_planted_cliques() {
    let class = "40,8,8,25,18,12,3,6,9,12".parse().unwrap();
    let (mut satisfiable, mut cut, mut planted) = (0, 0, 0);
    for seed in 0..150 {
        let instance = Instance::new(class, seed).shuffled();
        let network = instance.network();
        let verdict = |method, restart_interval| {
            let settings = Settings { method, restart_interval, ..Settings::default() };
            let (solutions, _) =
                run_with(&network, &planned(&network, method, None), settings, |_| ());
            assert!(solutions.iter().all(|values| instance.is_solution(values)));
            solutions.len()
        };
        let expected = verdict(Method::Mac, 0);
        assert_eq!(
            [verdict(Method::Auto, 100), verdict(Method::Auto, 100_000)],
            [expected; 2],
            "{seed}"
        );
        satisfiable += expected;
        let cutset = planned(&network, Method::Auto, None).cutset;
        cut += cutset.len();
        planted += cutset.iter().filter(|var| instance.cutset.contains(var)).count();
    }
    assert!((15..135).contains(&satisfiable), "{satisfiable}");
    assert!(cut >= 3 * 150 && 3 * planted >= 2 * cut, "{planted} of {cut}");
}

#[test]
fn a_long_chain_takes_work_in_proportion() {
    let work = |length: usize| {
        let differ: Allows = |a, b| a != b;
        let edges: Vec<_> = (0..length).map(|x| (x, (x + 1) % length, differ)).collect();
        let network = binary(&vec![3; length], &edges);
        counters(&network, &planned(&network, Method::Auto, None), Method::Auto, Choice::Last).work
    };
    assert!(work(50_000) < 12 * work(5000));
}

#[test]
fn a_wide_objective_is_not_crept_through() {
    // Maximise x1 = x0 + 7, where x0's first solution is a billion from its best.
    let domains = vec![IntSet::range(0, 1_000_000_000), IntSet::unbounded()];
    let (terms, comparison) = (vec![(1, Var(1)), (-1, Var(0))], Comparison::Eq);
    let network = Network {
        domains,
        constraints: vec![Constraint::Linear { terms, comparison, rhs: 7, guard: Guard::Always }],
        objective: Some(Objective { var: Var(1), maximise: true }),
        ..binary(&[1, 1], &[])
    };
    let (solutions, _) =
        run_with(&network, &planned(&network, Method::Auto, None), Settings::default(), |_| ());
    assert_eq!(solutions.last().unwrap()[1], 1_000_000_007);
    assert!(solutions.len() < 100);
}

#[test]
fn a_search_that_runs_out_of_work_claims_nothing() {
    let differ: Allows = |a, b| a != b;
    let edges: Vec<_> = (0..20).flat_map(|y| (0..y).map(move |x| (x, y, differ))).collect();
    let network = binary(&[19; 20], &edges);
    let (stop, tally) = (Stop::default(), Tally::default());
    let context = Context::new(&stop, &tally);
    for method in [Method::Auto, Method::Btd, Method::Mac] {
        let (structure, settings) =
            (planned(&network, method, None), Settings { method, ..Settings::default() });
        let outcome =
            solve(&network, &structure, settings, &context.with_budget(1_000_000), &|_| Ok(()));
        assert_eq!(outcome, Err(Stopped));
    }
}

#[test]
fn siblings_do_not_meet_through_an_unassigned_cutset_variable() {
    // The cutset's 0 equals the first child's 2, and with 0 = 0 the second child has no solution.
    let (differ, equal, two_values_under_0): (Allows, Allows, Allows) =
        (|a, b| a != b, |a, b| a == b, |a, b| a != 0 || b < 2);
    let mut edges = vec![(0, 2, equal)];
    edges.extend((0..3).map(|at| (0, 3 + at, two_values_under_0)));
    edges.extend((0..3).map(|at| (3 + at, 3 + (at + 1) % 3, differ)));
    let mut network = binary(&[2, 2, 2, 3, 3, 3], &edges);
    let structure = star(&[0], &[1], &[(&[1], &[2]), (&[1], &[3, 4, 5])]);
    let settings = Settings { without: &[Feature::Sweeps], ..Settings::default() };
    assert_eq!(run_with(&network, &structure, settings, |_| ()).0.len(), 1);
    // A constraint on one variable keeps a network from being packed.
    let set = IntSet::unbounded();
    network.constraints.push(Constraint::Member { var: Var(1), set, guard: Guard::Always });
    assert_eq!(run_with(&network, &structure, settings, |_| ()).0.len(), 1);
}
