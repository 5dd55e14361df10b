//! The simplex method against duality, and the rows, cuts and reasons against brute force.

use fastrand::Rng;

use super::*;
use crate::model::{Comparison, Constraint, GraphShape, Guard, IntSet, Objective, Var};
use crate::network::propagators::oracle;
use crate::network::propagators::random::Generator;
use rows::Row;
use simplex::Simplex;

/// Feasible values and multipliers with the same cost prove each other optimal.
#[test]
fn the_simplex_ends_with_a_certificate() {
    let mut ends = [0; 2];
    for seed in 0..300 {
        let mut rng = Rng::with_seed(seed);
        let costs: Vec<f64> = (0..rng.usize(2..30)).map(|_| rng.i32(-9..10).into()).collect();
        let (mut simplex, mut rows) = (Simplex::new(costs.clone()), Vec::new());
        for _ in 0..8 {
            for _ in 0..rng.usize(..4) {
                let entries =
                    (0..costs.len() as u32).map(|at| (at, rng.i32(-3..4) * rng.i32(0..2)));
                let entries: Vec<_> =
                    entries.filter(|it| it.1 != 0).map(|it| (it.0, f64::from(it.1))).collect();
                let high = f64::from(rng.i32(-3..9));
                let low = if rng.u8(..4) == 0 { high } else { f64::NEG_INFINITY };
                simplex.add_row(entries.clone(), low, high);
                rows.push((entries, low, high));
            }
            let bounds: Vec<_> = costs
                .iter()
                .map(|_| (f64::from(rng.i32(-2..1)), f64::from(rng.i32(0..3))))
                .collect();
            bounds.iter().enumerate().for_each(|(at, it)| simplex.set_bounds(at, it.0, it.1));
            let status = simplex.solve(f64::MAX, 1 << 30);
            let mut reduced =
                if status == Status::Optimal { costs.clone() } else { vec![0.0; costs.len()] };
            let mut bound = 0.0;
            for (row, multiplier) in
                simplex.multipliers(status).into_iter().filter(|it| it.1.abs() > 1e-7)
            {
                rows[row].0.iter().for_each(|&(at, it)| reduced[at as usize] -= multiplier * it);
                bound += multiplier * if multiplier > 0.0 { rows[row].1 } else { rows[row].2 };
            }
            bound += reduced
                .iter()
                .zip(&bounds)
                .map(|(cost, it)| (cost * it.0).min(cost * it.1))
                .sum::<f64>();
            ends[usize::from(status == Status::Optimal)] += 1;
            if status != Status::Optimal {
                assert!(status == Status::Infeasible && bound > 1e-7, "seed {seed}");
                continue;
            }
            let cost: f64 =
                costs.iter().enumerate().map(|(at, cost)| cost * simplex.value(at)).sum();
            assert!(
                (cost - bound).abs() < 1e-4 && (cost - simplex.cost).abs() < 1e-4,
                "seed {seed}"
            );
            for (entries, low, high) in &rows {
                let value: f64 =
                    entries.iter().map(|&(at, it)| it * simplex.value(at as usize)).sum();
                assert!((low - 1e-5..high + 1e-5).contains(&value), "seed {seed}");
            }
        }
    }
    assert!(ends.iter().all(|&count| count > 200), "{ends:?}");
}

/// Some constraints, and a last variable that is a random sum of the others.
fn with_cost(
    mut domains: Vec<IntSet>,
    mut constraints: Vec<Constraint>,
    rng: &mut Rng,
) -> (Network, Vec<Vec<i64>>) {
    let mut solutions = oracle::solutions(&oracle::network(domains.clone(), constraints.clone()));
    let is_small = |at: &usize| domains[*at].min() > -1000 && domains[*at].max() < 1000;
    let mut terms: Vec<_> =
        (0..domains.len()).filter(is_small).map(|at| (rng.i64(-9..10), Var::new(at))).collect();
    for values in &mut solutions {
        values.push(terms.iter().map(|&(weight, var)| weight * values[var.index()]).sum());
    }
    let var = Var::new(domains.len());
    terms.push((-1, var));
    domains.push(IntSet::range(-100_000, 100_000));
    constraints.push(Constraint::Linear {
        terms,
        comparison: Comparison::Eq,
        rhs: 0,
        guard: Guard::Always,
    });
    let objective = Some(Objective { var, maximise: rng.bool() });
    (Network { objective, ..oracle::network(domains, constraints) }, solutions)
}

fn random_network(seed: u64) -> (Network, Vec<Vec<i64>>) {
    let mut rng = Rng::with_seed(seed);
    let vars: Vec<_> = (0..6).map(Var).collect();
    match seed % 5 {
        4 => {
            let arcs = (0..7).map(|_| [rng.u32(..4), rng.u32(..4)]).collect();
            let (nodes, edges) = ((0..4).map(Var).collect(), (4..11).map(Var).collect());
            let mut domains: Vec<_> =
                (0..11).map(|at| IntSet::range((at < 4 && rng.bool()).into(), 1)).collect();
            domains.push(IntSet::range(1, rng.i64(1..4)));
            let reachable = GraphShape::Reachable { root: Var(11) };
            let shape = [GraphShape::Tree, GraphShape::Connected, reachable][rng.usize(..3)];
            with_cost(domains, vec![Constraint::Subgraph { shape, arcs, nodes, edges }], &mut rng)
        }
        0 => {
            let circuit = match rng.bool() {
                true => Constraint::Circuit { successors: vars, first: 1 },
                false => Constraint::Subcircuit { successors: vars, first: 1 },
            };
            let some =
                |_| (1..=6).filter(|_| rng.u8(..5) > 0).chain([1 + seed as i64 % 6]).collect();
            with_cost((0..6).map(some).collect(), vec![circuit], &mut rng)
        }
        1 => {
            let knapsack = |_| {
                let terms = vars.iter().map(|&var| (rng.i64(-4..12), var)).collect();
                Constraint::Linear {
                    terms,
                    comparison: Comparison::Le,
                    rhs: rng.i64(0..30),
                    guard: Guard::Always,
                }
            };
            with_cost(vec![IntSet::range(-1, 2); 6], (0..3).map(knapsack).collect(), &mut rng)
        }
        _ => {
            let mut generator = Generator::new(seed, 3, 3);
            let constraints = (0..2).map(|_| generator.constraint()).collect();
            with_cost(generator.domains, constraints, &mut rng)
        }
    }
}

#[test]
fn rows_cuts_and_reasons_keep_every_solution() {
    let (mut cuts, mut reasons) = (0, 0);
    for seed in 0..1000 {
        let (network, solutions) = random_network(seed);
        let propagate =
            |engine: &mut Engine| engine.propagate(&Default::default(), 1 << 20).is_ok();
        let Some(mut engine) =
            Engine::learning(&network).ok().and_then(|mut it| propagate(&mut it).then_some(it))
        else {
            continue;
        };
        let Some((mut program, graphs)) = relax(&network, &mut engine) else { continue };
        for _ in 0..3 {
            if program.filter(&mut engine).is_err() {
                assert!(solutions.is_empty(), "seed {seed}");
                break;
            }
            let mut found = cuts::rounding(&mut program, &mut engine);
            found.extend(
                graphs.iter().flat_map(|graph| cuts::subtours(graph, &program, &mut engine)),
            );
            cuts += found.len();
            found.into_iter().for_each(|cut| program.add_row(cut));
        }
        for (values, Row { entries, most, is_equation }) in
            solutions.iter().flat_map(|it| program.rows.iter().map(move |row| (it, row)))
        {
            let value = |at: u32| {
                let column = program.columns[at as usize];
                column.value.map_or(values[column.var.index()], |it| {
                    (it == values[column.var.index()]).into()
                })
            };
            let sum: i128 =
                entries.iter().map(|&(at, it)| i128::from(it) * i128::from(value(at))).sum();
            assert!(sum == (*most).into() || !is_equation && sum < (*most).into(), "seed {seed}");
        }
        if !solutions.is_empty() {
            let mut builder = Builder::extending(engine);
            Relaxation::post(Arc::new(Mutex::new(program)), &mut builder);
            reasons += oracle::dive(&network, builder.finish().unwrap(), &solutions, seed);
        }
    }
    assert!(cuts > 300 && reasons > 10_000, "{cuts} cuts, {reasons} reasons");
}
