//! That the parts share out the work. The tests of `solve` show that they share out the solutions.

use super::*;
use crate::model::Var;
use crate::stop::Stop;

fn work(model: &Model) -> (Status, u64) {
    let monitor = Monitor::new();
    solve::solve(model, &Options::default(), &monitor, &|_| ()).unwrap();
    (monitor.status(), monitor.counters().work)
}

fn part(model: &Model, partition: &Partition, number: u32, of: u32) -> Model {
    let mut model = model.clone();
    partition.restrict(&mut model, Part { number, of });
    model
}

fn differ(model: &mut Model, x: Var, y: Var) {
    model.linear_ne(&[(1, x), (-1, y)], 0);
}

#[test]
fn a_hard_cluster_is_split_and_an_easy_cutset_is_not() {
    // Twelve pigeons in eleven holes, beside a path that six hubs touch throughout.
    let mut model = Model::new();
    let hubs: Vec<Var> = (0..6).map(|_| model.variable("hub", 0..=10)).collect();
    let path: Vec<Var> = (0..60).map(|_| model.variable("path", 0..=10)).collect();
    let pigeons: Vec<Var> = (0..12).map(|_| model.variable("pigeon", 0..=10)).collect();
    for (at, &var) in path.iter().enumerate().skip(1) {
        differ(&mut model, var, path[at - 1]);
        differ(&mut model, var, hubs[at % 6]);
    }
    for (at, &pigeon) in pigeons.iter().enumerate() {
        for &other in &pigeons[..at] {
            let pairs = (0..121).map(|pair| [pair / 11, pair % 11]);
            model.table([pigeon, other], pairs.filter(|[a, b]| a != b));
        }
    }
    let partition = Partition::new(&model, 32, &Stop::default()).unwrap();
    assert!(partition.is_for_search);
    let whole = work(&model).1;
    for number in [1, 32] {
        let (status, work) = work(&part(&model, &partition, number, 32));
        assert!(status == Status::Unsatisfiable && 10 * work < whole, "{work} of {whole}");
    }
}

#[test]
fn a_part_of_a_binary_model_is_binary() {
    let mut model = Model::new();
    let vars: Vec<Var> = (0..9).map(|_| model.variable("x", 0..=8)).collect();
    for (at, &x) in vars.iter().enumerate() {
        vars[..at].iter().for_each(|&y| differ(&mut model, x, y));
    }
    let partition = Partition::new(&model, 100, &Stop::default()).unwrap();
    let options = Options { binary_only: true, ..Options::default() };
    let outcome = part(&model, &partition, 7, 100).solve(&options, |_| ()).unwrap();
    assert_eq!(outcome.status, Status::Satisfied);
}

#[test]
fn ranges_of_a_wide_domain_share_out_its_values() {
    for (min, max) in [(-1000, 1000), (1, 777), (-5000, -3), (i64::MAX - 300, i64::MAX)] {
        let mut model = Model::new();
        let (x, y) = (model.variable("x", min..=max), model.variable("y", 0..=1));
        model.linear_ne(&[(1, x), (-1, y)], max - 1);
        for of in [2, 5, 70] {
            let partition = Partition::new(&model, of, &Stop::default()).unwrap();
            let count = |number| part(&model, &partition, number, of).count(&Options::default());
            let total: u128 = (1..=of).map(|it| count(it).unwrap().to_u128().unwrap()).sum();
            assert_eq!(total, 2 * u128::from(max.abs_diff(min)), "{min}..{max} in {of}");
        }
    }
}
