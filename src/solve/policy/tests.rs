//! The policy, on forecasts and facts that are written out.

use super::*;

const SITUATION: Situation = Situation {
    has_objective: true,
    is_counting: false,
    is_listing: false,
    is_annotated: true,
    is_annotation_fixed: false,
    has_annotated_restarts: false,
    is_forced: false,
    needs_plan: false,
    is_quick_to_plan: false,
    shows_only_the_best: false,
    variables: 100,
    size: 500.0,
    affordable: 1e10,
    later_planning: 0.0,
};

fn profile(role: Role, trial: f64) -> Profile {
    Profile { name: "any", role, weight: 1.0, trial }
}

/// The share of a search with the first of the forecasts.
fn first(situation: Situation, role: Role, all: &[Forecast]) -> Share {
    share(&situation, (&profile(role, 0.0), all[0]), 0, all)
}

#[test]
fn plain_search_gets_less_as_the_tree_promises_more() {
    let trees = [
        Forecast::WorstCase { work: 1.01 * NARROW_WORK, is_local: false },
        Forecast::WorstCase { work: 0.99 * NARROW_WORK, is_local: false },
        Forecast::Known { work: 1e8, is_local: false },
        Forecast::Known { work: 1e8, is_local: true },
    ];
    let shares = trees.map(|tree| first(SITUATION, Role::Prover, &[Forecast::Unknown, tree]));
    assert!(shares.is_sorted_by(|a, b| a.weight > b.weight && a.start < b.start), "{shares:?}");
}

#[test]
fn the_annotation_goes_first_and_the_helpers_last() {
    let roles = [Role::Follower, Role::Prover, Role::Bounder];
    let starts = roles.map(|role| first(SITUATION, role, &[Forecast::Unknown]).start);
    assert!(starts[0] < starts[1] && starts[1] < 0.0 && 0.0 < starts[2], "{starts:?}");
}

#[test]
fn a_method_that_the_user_chose_makes_plain_search_a_last_resort() {
    let forced = Situation { is_forced: true, ..SITUATION };
    assert_eq!(first(forced, Role::Follower, &[Forecast::Unknown]).start, f64::INFINITY);
    assert_eq!(opening(&forced), 0.0);
}

#[test]
fn a_search_races_known_tables_for_a_fraction_of_their_work() {
    let tables = Forecast::Known { work: 1e9, is_local: true };
    let racer = Forecast::WorstCase { work: 1e20, is_local: true };
    let share = first(SITUATION, Role::Prover, &[racer, tables]);
    assert_eq!((-share.start * share.weight, share.longest_head_start), (1.5e8, 0.75e8));
    assert!(share.weight < 0.05);
}

#[test]
fn small_tables_put_off_the_later_stages_for_ever() {
    let at = |work| later_stages_at(&SITUATION, &[Forecast::Known { work, is_local: true }]);
    assert_eq!((at(0.99 * GOOD_ENOUGH), at(1.01 * GOOD_ENOUGH).is_some()), (None, true));
}

#[test]
fn an_estimate_that_is_outlasted_fades_unless_nothing_else_can_count() {
    let estimate = [Forecast::Estimate { work: 1e8, tables: 10, is_trusted: true }];
    let after = |situation, work| {
        let history = History { work, ..History::default() };
        first(situation, Role::Prover, &estimate).weight_after(
            &profile(Role::Prover, 0.0),
            history,
            Facts::default(),
        )
    };
    assert_eq!(after(SITUATION, 1e8), 8.0);
    assert!((after(SITUATION, 1e10) - LIKELY.1).abs() < 1e-9);
    assert_eq!(after(Situation { is_counting: true, ..SITUATION }, 1e10), 8.0);
}

#[test]
fn each_fact_moves_the_weight_its_way() {
    let weight = |facts| {
        Share::new(1.0).weight_after(&profile(Role::Bounder, 0.0), History::default(), facts)
    };
    let none = Facts::default();
    assert_eq!(weight(none), 1.0);
    assert!(
        weight(Facts { gap_closed: 0.3, ..none }) < 1.1
            && weight(Facts { gap_closed: 0.9, ..none }) > 20.0
    );
    assert_eq!(
        [1e6, 8.0, 0.0].map(|it| weight(Facts { work_left: Some(it), ..none })),
        [1.0, 5.0, 10.0]
    );
    assert!(weight(Facts { is_diving: true, ..none }) > 100.0);
    assert!(
        weight(Facts { misfit: 0.9, ..none }) < 0.11 && weight(Facts { misfit: 1.0, ..none }) > 0.0
    );
}

#[test]
fn a_heuristic_keeps_its_weight_only_while_it_succeeds() {
    let after = |succeeds: fn(u32) -> bool| {
        let mut history = History::default();
        (0..100).for_each(|turn| history.add_turn(1e6, succeeds(turn)));
        Share::new(1.0).weight_after(&profile(Role::Finder, 1e6), history, Facts::default())
    };
    assert!(after(|turn| turn % 10 == 5) > 8.0);
    assert!(after(|turn| turn < 20) < 1.01);
}
