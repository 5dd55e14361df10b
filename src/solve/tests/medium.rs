//! Whole runs on models of 20 to 300 variables, against a simple elimination written here.
//!
//! Small models end in the first search that looks at them. These reach the others, and each test
//! says which one must have run. Every optimisation is also run with its objective capped at the optimum,
//! and just short of it, where no good solution can make up for a bound that is wrong.

use std::collections::BTreeMap;

use fastrand::Rng;
use num_bigint::BigUint;

use super::super::plan::{COUNT, DECIDE, DENSE, MINIMISE, RELAXATION, SPARSE};
use super::super::*;
use crate::model::{Constraint, IntSet, Origin, Var};

/// Variables in a row, each tied to some of the few before it.
#[derive(Clone)]
pub(super) struct Band {
    pub values: i64,
    pub reach: usize,
    /// For each variable: an earlier one, and for each pair of values a cost, or none if it is forbidden.
    pub pairs: Vec<Vec<(usize, Vec<Option<i64>>)>>,
    /// A weight for each variable, and the most that the weighted values may add up to.
    pub budget: Option<(Vec<i64>, i64)>,
    /// Whether a pair is forbidden only by a cost outside its variable's domain.
    pub forbids_by_cost: bool,
}

impl Band {
    pub fn new(rng: &mut Rng, length: usize, reach: usize, values: i64, forbidden: f64) -> Self {
        let mut pairs = vec![Vec::new(); length];
        for (at, pairs) in pairs.iter_mut().enumerate() {
            for earlier in at.saturating_sub(reach)..at {
                if earlier + 1 == at || rng.bool() {
                    let cost = |_| Some(rng.i64(0..20)).filter(|_| rng.f64() >= forbidden);
                    pairs.push((earlier, (0..values * values).map(cost).collect()));
                }
            }
        }
        Self { values, reach, pairs, budget: None, forbids_by_cost: false }
    }

    /// With a budget of this share of the most that could be used.
    pub fn limited(self, rng: &mut Rng, share: f64) -> Self {
        let weights: Vec<i64> = self.pairs.iter().map(|_| rng.i64(1..4)).collect();
        let most = weights.iter().sum::<i64>() * (self.values - 1);
        Self { budget: Some((weights, (most as f64 * share) as i64)), ..self }
    }

    /// The least cost, if there is a solution, and the number of solutions.
    pub fn eliminate(&self) -> (Option<i64>, BigUint) {
        // The last few values and the budget used so far, with the least cost and the number of ways.
        let mut states = BTreeMap::from([((Vec::new(), 0), (0, BigUint::from(1_u8)))]);
        for (at, pairs) in self.pairs.iter().enumerate() {
            let mut next = BTreeMap::new();
            for ((recent, used), (cost, ways)) in &states {
                for value in 0..self.values {
                    let of = |earlier: usize| {
                        recent[recent.len() - (at - earlier)] * self.values + value
                    };
                    let added: Option<i64> =
                        pairs.iter().map(|(earlier, costs)| costs[of(*earlier) as usize]).sum();
                    let (weight, most) = self.budget.as_ref().map_or((0, 0), |it| (it.0[at], it.1));
                    let Some(added) = added.filter(|_| used + weight * value <= most) else {
                        continue;
                    };
                    let kept =
                        [&recent[recent.len().saturating_sub(self.reach - 1)..], &[value]].concat();
                    let entry = next
                        .entry((kept, used + weight * value))
                        .or_insert((i64::MAX, BigUint::ZERO));
                    *entry = (entry.0.min(cost + added), &entry.1 + ways);
                }
            }
            states = next;
        }
        (states.values().map(|it| it.0).min(), states.values().map(|it| &it.1).sum())
    }

    /// The model with no objective, its variables, and the terms that its cost would be the sum of.
    pub fn model(&self, has_costs: bool) -> (Model, Vec<Var>, Vec<(i64, Var)>) {
        let (mut model, mut terms) = (Model::new(), Vec::new());
        let vars: Vec<Var> =
            self.pairs.iter().map(|_| model.variable("x", 0..=self.values - 1)).collect();
        for (&var, pairs) in vars.iter().zip(&self.pairs) {
            for (earlier, costs) in pairs {
                let allowed = (0..).zip(costs).filter(|it| it.1.is_some());
                if costs.contains(&None) && !self.forbids_by_cost {
                    model.table(
                        [vars[*earlier], var],
                        allowed.map(|(at, _)| [at / self.values, at % self.values]),
                    );
                }
                if has_costs {
                    let index = model.add_variable("", IntSet::range(1, self.values * self.values));
                    let result = model.add_variable("", IntSet::range(0, 19));
                    model.linear_eq(&[(self.values, vars[*earlier]), (1, var), (-1, index)], -1);
                    let forbidden = if self.forbids_by_cost { 20 } else { 0 };
                    let values = costs.iter().map(|cost| cost.unwrap_or(forbidden)).collect();
                    model.add_constraint(
                        Constraint::Lookup { index, values, result },
                        Origin::default(),
                    );
                    terms.push((1, result));
                }
            }
        }
        if let Some((weights, most)) = &self.budget {
            model.linear_le(
                &weights.iter().copied().zip(vars.iter().copied()).collect::<Vec<_>>(),
                *most,
            );
        }
        (model, vars, terms)
    }
}

/// Adds the sum of the terms, at most `cap`, as the objective.
pub(super) fn minimise(model: &mut Model, terms: &[(i64, Var)], cap: i64) -> Var {
    let total = model.variable("total", -1_000_000..=cap);
    model.linear_eq(&[terms, &[(-1, total)]].concat(), 0);
    model.minimize(total);
    total
}

fn only(search: &'static str) -> Options {
    Options::default().only([search])
}

/// Solves with no cap, with the optimum as the cap, and with it out of reach. Returns who proved each.
fn optimise(band: &Band, options: &Options) -> [Option<&'static str>; 3] {
    let optimum = band.eliminate().0;
    let least = optimum.unwrap_or(0);
    [(1_000_000, optimum), (least, optimum), (least - 1, None)].map(|(cap, expected)| {
        let ((mut model, _, terms), monitor) = (band.model(true), Monitor::new());
        minimise(&mut model, &terms, cap);
        solve(&model, options, &monitor, &|_| ()).unwrap();
        let status = if expected.is_some() { Status::Complete } else { Status::Unsatisfiable };
        assert_eq!((monitor.status(), monitor.objective().0), (status, expected));
        let highest = monitor.milestones().iter().filter_map(|it| it.bound).max();
        assert!(
            highest.zip(optimum).is_none_or(|(bound, optimum)| bound <= optimum),
            "{highest:?} > {optimum:?}"
        );
        monitor.proved_by()
    })
}

fn lengths(seeds: u64, longest: usize) -> impl Iterator<Item = (Rng, usize)> {
    (0..seeds).map(move |seed| {
        (Rng::with_seed(seed), 20 + (longest - 20) * seed as usize / (seeds as usize - 1))
    })
}

#[test]
fn a_narrow_sum_is_minimised_by_dense_tables() {
    for (mut rng, length) in lengths(8, 300) {
        let band = Band::new(&mut rng, length, 4, 3, 0.03);
        assert_eq!(optimise(&band, &Options::default()), [Some(DENSE); 3]);
    }
}

#[test]
fn valued_btd_and_sparse_tables_prove_the_same_optima() {
    for (mut rng, length) in lengths(8, 120) {
        let band = Band::new(&mut rng, length, 4, 3, 0.05);
        assert_eq!(optimise(&band, &only(SPARSE)), [Some(SPARSE); 3]);
        assert_eq!(optimise(&band, &only(MINIMISE))[0], Some(MINIMISE));
    }
}

#[test]
fn a_budget_is_carried_or_priced() {
    for (mut rng, length) in lengths(8, 80) {
        let share = [0.2, 0.35, 0.45, 0.9][length % 4];
        let band = Band::new(&mut rng, length, 3, 3, 0.0).limited(&mut rng, share);
        for search in [SPARSE, RELAXATION] {
            assert_eq!(optimise(&band, &only(search)), [Some(search); 3]);
        }
        optimise(&band, &Options::default());
    }
}

#[test]
fn a_relaxed_solution_is_not_mended_into_one_whose_cost_has_no_value() {
    for (mut rng, length) in lengths(6, 30) {
        let band = Band::new(&mut rng, length, 2, 4, 0.2).limited(&mut rng, 0.3);
        optimise(&Band { forbids_by_cost: true, ..band }, &only(RELAXATION));
    }
}

/// Far wider than it looks to the planner, so that the first rounds are cut.
#[test]
fn sparse_tables_that_are_cut_still_end_in_the_optimum() {
    for (mut rng, length) in lengths(2, 24) {
        let band = Band::new(&mut rng, length, 7, 3, 0.02).limited(&mut rng, 0.4);
        let options = Options { threads: 1 + length % 3, ..only(SPARSE) };
        assert_eq!(optimise(&band, &options), [Some(SPARSE); 3]);
    }
}

#[test]
fn each_plain_search_proves_short_ones_alone() {
    for name in ["depth-first search", "clause learning", "core-guided search", "linear relaxation"]
    {
        for (mut rng, length) in lengths(2, 21) {
            let band = Band::new(&mut rng, length, 2, 2, 0.1);
            let authors = optimise(&band, &only(name));
            assert_eq!(authors[0], Some(name));
        }
    }
}

#[test]
fn each_minimiser_with_a_bound_proves_optima_alone() {
    for (mut rng, length) in lengths(3, 40) {
        let alone = |names: &[&str]| Options::default().only(names.iter().copied());
        let mut band = Band::new(&mut rng, length, 3, 3, 0.2);
        assert_eq!(optimise(&band, &alone(&[MINIMISE]))[0], Some(MINIMISE));
        // Russian dolls want most pairs free of costs.
        for (_, costs) in band.pairs.iter_mut().flatten().filter(|_| rng.u8(..5) > 0) {
            costs.iter_mut().flatten().for_each(|cost| *cost = 0);
        }
        assert_eq!(optimise(&band, &alone(&["Russian dolls"]))[0], Some("Russian dolls"));
        // On a chain, the bound of message passing is the optimum.
        let chain = Band::new(&mut rng, length, 1, 4, 0.0);
        optimise(&chain, &alone(&["message passing", "region search"]));
    }
}

#[test]
fn each_way_of_counting_gives_the_same_count() {
    for (mut rng, length) in lengths(6, 300) {
        let band = Band::new(&mut rng, length, 3, 3, 0.12);
        let limited = Band::new(&mut rng, length / 4 + 15, 2, 3, 0.1).limited(&mut rng, 0.45);
        for (band, options, search) in [
            (&band, Options::default(), DENSE),
            (&band, only(COUNT), COUNT),
            (&band, only(SPARSE), SPARSE),
            (&limited, Options::default(), SPARSE),
        ] {
            let (monitor, expected) = (Monitor::new(), band.eliminate().1);
            count(&band.model(false).0, &options, &monitor).unwrap();
            assert_eq!((monitor.count().number, monitor.proved_by()), (expected, Some(search)));
        }
    }
}

#[test]
fn tight_networks_are_decided_by_cc_btd_gen() {
    let mut verdicts = Vec::new();
    for (mut rng, length) in lengths(12, 300) {
        let (band, monitor) = (Band::new(&mut rng, length, 4, 4, 0.27), Monitor::new());
        solve(&band.model(false).0, &Options::default(), &monitor, &|_| ()).unwrap();
        let expected =
            if band.eliminate().0.is_some() { Status::Satisfied } else { Status::Unsatisfiable };
        assert_eq!((monitor.status(), monitor.proved_by()), (expected, Some(DECIDE)));
        verdicts.push(expected);
    }
    assert!(verdicts.contains(&Status::Satisfied) && verdicts.contains(&Status::Unsatisfiable));
}

#[test]
fn one_thread_with_one_seed_repeats_exactly() {
    let mut rng = Rng::with_seed(5);
    let (mut model, _, terms) =
        Band::new(&mut rng, 60, 5, 4, 0.02).limited(&mut rng, 0.3).model(true);
    minimise(&mut model, &terms, 1_000_000);
    let run = || {
        let (monitor, found) = (Monitor::new(), Mutex::new(Vec::new()));
        solve(&model, &Options::default().seed(7), &monitor, &|it| {
            found.lock().unwrap().push(it.clone())
        })
        .unwrap();
        (found.into_inner().unwrap(), monitor.counters())
    };
    assert_eq!(run(), run());
}
