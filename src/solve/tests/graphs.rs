//! The states of the graph globals against brute force, on graphs large enough for tables to be joined.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::super::plan::SPARSE;
use super::super::*;
use super::medium::minimise;
use crate::model::{Constraint, GraphShape, IntSet, Origin, Var, satisfies};

const NODES: usize = 7;
const EDGES: usize = 11;

/// Counts, and minimises a random sum, with some of the variables in the cutset.
fn compare(rng: &mut Rng, mut model: Model, shown: &[Var], solutions: &BTreeSet<Vec<i64>>) {
    let options = Options::default().only([SPARSE]);
    model.cutset = rng.bool().then(|| shown.iter().copied().filter(|_| rng.u8(..5) == 0).collect());
    // Sparse tables cannot leave every kind of hidden variable out of a count.
    let by_states = Some(model.count(&options).unwrap()).filter(Count::is_exact);
    let count = by_states.unwrap_or_else(|| model.count(&Options::default()).unwrap()).to_u128();
    assert_eq!(count, Some(solutions.len() as u128), "{model:?}");

    let terms: Vec<(i64, Var)> = shown.iter().map(|&var| (rng.i64(-9..10), var)).collect();
    let cost = |values: &Vec<i64>| terms.iter().zip(values).map(|(it, value)| it.0 * value).sum();
    minimise(&mut model, &terms, 1_000_000);
    let optimum = model.solve(&options, |_| ()).unwrap().objective;
    assert_eq!(optimum, solutions.iter().map(cost).min(), "{model:?}");
}

/// Every assignment of these domains, the first fastest.
fn assignments(domains: &[Vec<i64>]) -> impl Iterator<Item = Vec<i64>> {
    (0..domains.iter().map(Vec::len).product()).map(move |mut at: usize| {
        let value = |domain: &Vec<i64>| {
            let value = domain[at % domain.len()];
            at /= domain.len();
            value
        };
        domains.iter().map(value).collect()
    })
}

#[test]
fn subgraphs_agree_with_brute_force() {
    let mut total = 0;
    for seed in 0..60 {
        let (mut rng, mut model) = (Rng::with_seed(seed), Model::new());
        let mut domains: Vec<Vec<i64>> = vec![vec![0, 1]; NODES + EDGES];
        domains[..NODES].iter_mut().filter(|_| rng.u8(..3) > 0).for_each(|it| *it = vec![1]);
        let mut shown: Vec<Var> = domains.iter().map(|it| model.variable("x", it[0]..=1)).collect();
        // A tree, so that there are solutions, and then any arcs: loops and parallel ones too.
        let arc = |at: u32| match at + 1 < NODES as u32 {
            true => [rng.u32(..=at), at + 1],
            false => [0; 2].map(|_| rng.u32(..NODES as u32)),
        };
        let mut arcs: Vec<[u32; 2]> = (0..EDGES as u32).map(arc).collect();
        arcs.iter_mut().filter(|_| rng.u8(..5) == 0).for_each(|arc| arc.reverse());
        let (nodes, edges) = (shown[..NODES].to_vec(), shown[NODES..].to_vec());
        let shape = match seed % 6 {
            0 => GraphShape::Connected,
            1 => GraphShape::Tree,
            2 => GraphShape::Acyclic,
            kind => {
                let (first, last) = [(1, 1), (0, 3), (1, NODES as i64)][kind as usize - 3];
                domains.push((first..=last).collect());
                let root = match kind {
                    5 => model.add_variable("", IntSet::range(first, last)),
                    _ => model.variable("root", first..=last),
                };
                shown.extend((kind != 5).then_some(root));
                GraphShape::Reachable { root }
            }
        };
        let constraint = Constraint::Subgraph {
            shape,
            arcs: arcs.into(),
            nodes: nodes.into(),
            edges: edges.into(),
        };
        let solutions = assignments(&domains).filter(|values| satisfies(&constraint, values));
        let solutions: BTreeSet<_> = solutions.map(|it| it[..shown.len()].to_vec()).collect();
        model.add_constraint(constraint, Origin::default());
        total += solutions.len();
        compare(&mut rng, model, &shown, &solutions);
    }
    assert!(total > 5000, "only {total} solutions");
}

#[test]
fn circuits_and_subcircuits_agree_with_brute_force() {
    let mut total = 0;
    for seed in 0..30 {
        let (mut rng, mut model, first) = (Rng::with_seed(seed), Model::new(), seed as i64 % 3 - 1);
        let near = |node: i64| {
            let steps = (-2..=2).filter(|&step| step == 1 || rng.u8(..4) > 0);
            steps.map(|step| first + (node + step).rem_euclid(8)).collect()
        };
        let domains: Vec<Vec<i64>> = (0..8).map(near).collect();
        let successors: Vec<Var> = domains.iter().map(|_| model.variable("x", -1..=9)).collect();
        for (&var, domain) in successors.iter().zip(&domains) {
            model.table([var], domain.iter().map(|&value| [value]));
        }
        let constraint = match seed % 2 {
            0 => Constraint::Circuit { successors: successors.clone(), first },
            _ => Constraint::Subcircuit { successors: successors.clone(), first },
        };
        let solutions = assignments(&domains).filter(|it| satisfies(&constraint, it)).collect();
        model.add_constraint(constraint, Origin::default());
        compare(&mut rng, model, &successors, &solutions);
        total += solutions.len();
    }
    assert!(total > 300, "only {total} solutions");
}

/// Each node's balance is an equation, which two subtrees complete between them.
#[test]
fn flows_agree_with_brute_force() {
    let mut total = 0;
    for seed in 0..20 {
        let (mut rng, mut model) = (Rng::with_seed(seed), Model::new());
        let arcs: Vec<[usize; 2]> = (0..9).map(|at| [at % 4, (at + rng.usize(1..4)) % 4]).collect();
        let flows: Vec<Var> = arcs.iter().map(|_| model.variable("flow", -1..=1)).collect();
        let sign = |arc: &[usize; 2], node| i64::from(arc[1] == node) - i64::from(arc[0] == node);
        let balances = |flows: &[i64]| -> [i64; 4] {
            std::array::from_fn(|node| {
                arcs.iter().zip(flows).map(|(arc, flow)| sign(arc, node) * flow).sum()
            })
        };
        let demands = balances(&arcs.iter().map(|_| rng.i64(-1..=1)).collect::<Vec<_>>());
        for (node, demand) in demands.into_iter().enumerate() {
            let terms = arcs.iter().zip(&flows).map(|(arc, &flow)| (sign(arc, node), flow));
            model.linear_eq(&terms.filter(|term| term.0 != 0).collect::<Vec<_>>(), demand);
        }
        let domains = vec![vec![-1, 0, 1]; arcs.len()];
        let solutions = assignments(&domains).filter(|it| balances(it) == demands).collect();
        compare(&mut rng, model, &flows, &solutions);
        total += solutions.len();
    }
    assert!(total > 500, "only {total} solutions");
}
