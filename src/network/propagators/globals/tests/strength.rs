//! What is pruned before any search.

use super::cases::{self, Case};
use super::{network, oracle, propagated};
use crate::model::{Consistency, Constraint, GraphShape, IntSet, Var};

/// The first fixpoint must leave exactly the values of `judged` that are in a solution.
fn assert_consistent(
    domains: &[IntSet],
    constraint: &Constraint,
    judged: &[Var],
    bounds_only: bool,
) {
    let network = network(domains, constraint);
    let solutions = oracle::solutions(&network);
    let engine = propagated(&network);
    assert_eq!(engine.is_some(), !solutions.is_empty(), "{network:?}");
    let Some(engine) = engine else { return };
    for &var in judged {
        let supported: IntSet = solutions.iter().map(|solution| solution[var.index()]).collect();
        assert_eq!(engine.bounds(var), (supported.min(), supported.max()), "{var:?} {network:?}");
        assert!(bounds_only || engine.domain(var) == supported, "{var:?} {network:?}");
    }
}

fn hulls(domains: &mut [IntSet]) {
    domains.iter_mut().for_each(|domain| *domain = IntSet::range(domain.min(), domain.max()));
}

#[test]
fn table_regular_and_lex_are_domain_consistent() {
    for build in [Case::table, Case::regular, Case::lex] {
        for seed in 0..cases::count() {
            let mut case = Case::new(seed, false);
            let constraint = build(&mut case);
            assert_consistent(&case.domains, &constraint, &constraint.scope(), false);
        }
    }
}

#[test]
fn subgraphs_are_domain_consistent_once_the_root_is_fixed() {
    for build in [Case::connected, Case::tree, Case::reachable, Case::acyclic] {
        for seed in 0..cases::count() {
            let mut case = Case::new(seed, false);
            let constraint = build(&mut case);
            if let Constraint::Subgraph { shape: GraphShape::Reachable { root }, .. } = constraint {
                let domain = &mut case.domains[root.index()];
                *domain = IntSet::range(domain.max(), domain.max());
            }
            assert_consistent(&case.domains, &constraint, &constraint.scope(), false);
        }
    }
}

#[test]
fn all_different_is_as_consistent_as_asked() {
    for seed in 0..cases::count() {
        let mut case = Case::new(seed, false);
        let constraint = case.all_different();
        let Constraint::AllDifferent { vars, consistency } = &constraint else { unreachable!() };
        let bounds_only = *consistency == Some(Consistency::Bounds);
        if bounds_only {
            if case.domains.iter().any(|domain| domain.max().abs_diff(domain.min()) > 100) {
                continue;
            }
            hulls(&mut case.domains);
        }
        assert_consistent(&case.domains, &constraint, vars, bounds_only);
    }
}

#[test]
fn global_cardinality_is_domain_consistent_for_ranges_of_counts() {
    for seed in 0..cases::count() {
        let mut case = Case::new(seed, false);
        let constraint = case.global_cardinality();
        let Constraint::GlobalCardinality { vars, counts, .. } = &constraint else {
            unreachable!()
        };
        hulls(&mut case.domains[..counts.len()]);
        assert_consistent(&case.domains, &constraint, vars, false);
    }
}

/// Ranges as variables, each array of a constraint in turn.
#[derive(Default)]
struct Ranges(Vec<IntSet>);

impl Ranges {
    fn vars(&mut self, ranges: &[(i64, i64)]) -> Vec<Var> {
        let first = self.0.len();
        self.0.extend(ranges.iter().map(|&(min, max)| IntSet::range(min, max)));
        (first..self.0.len()).map(Var::new).collect()
    }

    fn constants(&mut self, values: &[i64]) -> Vec<Var> {
        self.vars(&values.iter().map(|&value| (value, value)).collect::<Vec<_>>())
    }

    /// The first variable's bounds at the fixpoint.
    fn first_bounds(&self, constraint: &Constraint) -> Option<(i64, i64)> {
        propagated(&network(&self.0, constraint)).map(|engine| engine.bounds(Var(0)))
    }
}

fn unary(starts: &[(i64, i64)], durations: &[i64]) -> Option<(i64, i64)> {
    let mut ranges = Ranges::default();
    let (starts, durations) = (ranges.vars(starts), ranges.constants(durations));
    ranges.first_bounds(&Constraint::Disjunctive {
        starts: starts.into(),
        durations: durations.into(),
        strict: true,
    })
}

#[test]
fn disjunctive_reasons_about_sets_of_tasks() {
    assert_eq!(unary(&[(0, 7), (0, 7), (0, 7), (0, 7)], &[3, 3, 3, 3]), None);
    assert_eq!(unary(&[(0, 20), (0, 7), (0, 7), (0, 7)], &[3, 3, 3, 3]), Some((9, 20)));
    assert_eq!(unary(&[(4, 18), (0, 14), (1, 17)], &[2, 11, 10]), Some((4, 15)));
}

#[test]
fn cumulative_reasons_about_energy() {
    let mut ranges = Ranges::default();
    let starts = ranges.vars(&[(0, 9), (0, 2), (0, 2), (0, 2), (0, 2), (0, 2), (0, 2)]);
    let (durations, usages) = (ranges.constants(&[2; 7]), ranges.constants(&[1; 7]));
    let capacity = ranges.constants(&[3])[0];
    let constraint = Constraint::Cumulative {
        starts: starts.into(),
        durations: durations.into(),
        usages: usages.into(),
        capacity,
    };
    assert_eq!(ranges.first_bounds(&constraint), Some((4, 9)));
}

#[test]
fn cumulative_orders_the_tasks_of_which_no_two_fit_together() {
    let mut ranges = Ranges::default();
    let starts = ranges.vars(&[(0, 20), (0, 7), (0, 7), (0, 7)]);
    let (durations, usages) = (ranges.constants(&[3; 4]), ranges.constants(&[5, 6, 6, 6]));
    let capacity = ranges.constants(&[10])[0];
    let constraint = Constraint::Cumulative {
        starts: starts.into(),
        durations: durations.into(),
        usages: usages.into(),
        capacity,
    };
    assert_eq!(ranges.first_bounds(&constraint), Some((9, 20)));
}

#[test]
fn diffn_counts_area() {
    let mut ranges = Ranges::default();
    let (x, y) = (ranges.vars(&[(0, 2); 5]), ranges.vars(&[(0, 2); 5]));
    let (widths, heights) = (ranges.constants(&[2; 5]), ranges.constants(&[2; 5]));
    assert_eq!(
        ranges.first_bounds(&Constraint::Diffn {
            x: x.into(),
            y: y.into(),
            widths: widths.into(),
            heights: heights.into()
        }),
        None
    );
}

#[test]
fn bin_packing_finds_gaps_and_counts_bins() {
    let packing = |loads: &[(i64, i64)], weights: &[i64]| {
        let mut ranges = Ranges::default();
        let loads = ranges.vars(loads);
        let bins = ranges.vars(&vec![(1, loads.len() as i64); weights.len()]);
        let weights = weights.to_vec();
        ranges.first_bounds(&Constraint::BinPackingLoad {
            loads: loads.into(),
            bins: bins.into(),
            weights: weights.into(),
            first: 1,
        })
    };
    assert_eq!(packing(&[(13, 29), (0, 50), (0, 50)], &[10, 10, 10, 11]), Some((20, 21)));
    assert_eq!(packing(&[(0, 10); 5], &[6; 6]), None);
}

#[test]
fn circuit_needs_a_connected_graph() {
    let mut ranges = Ranges::default();
    let successors = ranges.vars(&[(1, 3), (1, 3), (1, 3), (4, 6), (4, 6), (4, 6)]);
    assert_eq!(ranges.first_bounds(&Constraint::Circuit { successors, first: 1 }), None);
}

#[test]
fn subcircuit_keeps_to_the_component_of_a_required_node() {
    let mut ranges = Ranges::default();
    let successors = ranges.vars(&[(1, 3), (1, 3), (1, 3), (5, 6), (4, 6), (4, 6)]);
    assert_eq!(ranges.first_bounds(&Constraint::Subcircuit { successors, first: 1 }), Some((1, 1)));
}

#[test]
fn a_long_fixed_cycle_is_found_at_once() {
    let mut ranges = Ranges::default();
    let (nodes, edges) = (ranges.constants(&[1; 50_000]), ranges.constants(&[1; 50_000]));
    let ring = |last_arc| {
        let arcs = (1..50_000).map(|node| [node - 1, node]).chain([last_arc]).collect();
        let (shape, nodes, edges) = (GraphShape::Acyclic, nodes.clone(), edges.clone());
        ranges.first_bounds(&Constraint::Subgraph {
            shape,
            arcs,
            nodes: nodes.into(),
            edges: edges.into(),
        })
    };
    assert!(ring([49_999, 100]).is_none() && ring([100, 49_999]).is_some());
}
