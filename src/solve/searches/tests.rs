//! Plans as data: which searches a model gets, and why the others are left out.

use std::sync::Arc;

use crate::model::Model;
use crate::solve::forecast::Forecast;
use crate::solve::plan::{
    COUNT, DECIDE, DENSE, MINIMISE, PartPlan, Plan, RELAXATION, Reason, SPARSE,
};
use crate::solve::{Monitor, Options, Question, analyze};

/// Variables that differ from the `reach` before them, with costs, and perhaps a budget on all.
fn band(length: usize, reach: usize, values: i64, has_budget: bool) -> Model {
    let mut model = Model::new();
    let vars: Vec<_> = (0..length).map(|_| model.variable("x", 1..=values)).collect();
    for (at, &var) in vars.iter().enumerate() {
        for (&earlier, shift) in vars[at.saturating_sub(reach)..at].iter().zip(0..) {
            let pairs = (1..=values).flat_map(|a| (1..=values).map(move |b| [a, b]));
            model.table([earlier, var], pairs.filter(|[a, b]| (a + shift) % values + 1 != *b));
        }
    }
    if has_budget {
        let terms: Vec<_> = vars.iter().zip(0..).map(|(&var, at)| (at % 3 - 4, var)).collect();
        model.linear_le(&terms, -3 * length as i64 * values / 2);
    }
    model
}

fn with_costs(mut model: Model) -> Model {
    let vars = (0..model.variables.len()).map(crate::model::Var::new);
    let mut terms: Vec<_> = vars.zip(0..).map(|(var, at)| (1 + at % 5, var)).collect();
    let total = model.variable("total", 0..=1_000_000);
    terms.push((-1, total));
    model.linear_eq(&terms, 0);
    model.minimize(total);
    model
}

fn plan(model: &Model, question: Question, options: Options) -> Arc<Plan> {
    let monitor = Monitor::new();
    analyze(model, &options, question, &monitor).unwrap();
    monitor.plan().unwrap()
}

fn along_trees(part: &PartPlan) -> Vec<&'static str> {
    part.searches.iter().filter(|it| it.tree.is_some()).map(|it| it.profile.name).collect()
}

#[test]
fn a_narrow_model_gets_the_one_search_that_suits_the_question() {
    let model = band(60, 3, 4, false);
    for (model, question, expected) in [
        (&model, Question::Solve, DECIDE),
        (&model, Question::Count, DENSE),
        (&with_costs(model.clone()), Question::Solve, DENSE),
    ] {
        let part = &plan(model, question, Options::default()).parts[0];
        assert_eq!(along_trees(part), [expected]);
        assert_eq!(part.searches.len() == 1, question == Question::Count);
    }
}

#[test]
fn tables_that_are_too_wide_leave_the_part_to_valued_btd() {
    let part =
        &plan(&with_costs(band(40, 20, 12, false)), Question::Solve, Options::default()).parts[0];
    assert_eq!(part.lead().unwrap().profile.name, MINIMISE);
    assert!(part.left_out.iter().any(|it| it.search == DENSE && it.reason == Reason::TooWide));
}

#[test]
fn a_budget_is_named_as_unfit_and_is_then_dropped_or_carried() {
    let model = with_costs(band(60, 2, 4, true));
    let (part, budget) = (
        &plan(&model, Question::Solve, Options::default()).parts[0],
        model.constraints.len() as u32 - 2,
    );
    assert_eq!(along_trees(part), [RELAXATION, SPARSE]);
    assert_eq!(
        (part.left_out[0].search, &part.left_out[0].reason),
        (DENSE, &Reason::Unfit(vec![budget]))
    );
    let relaxed = part.searches.iter().find(|it| matches!(it.forecast, Forecast::Relaxed(_)));
    assert_eq!(relaxed.unwrap().tree.as_ref().unwrap().dropped, [budget]);
}

#[test]
fn without_a_search_the_next_best_is_planned_and_only_leaves_no_other() {
    let model = band(60, 3, 4, false);
    let without = plan(&model, Question::Count, Options::default().without(["Dense-Elimination"]));
    assert_eq!(along_trees(&without.parts[0]), [COUNT]);
    let only = plan(&with_costs(model), Question::Solve, Options::default().only([SPARSE]));
    assert_eq!(Vec::from_iter(only.parts[0].searches.iter().map(|it| it.profile.name)), [SPARSE]);
}

#[test]
fn more_threads_get_copies() {
    let copies = |threads| {
        let plan = plan(
            &with_costs(band(40, 20, 12, false)),
            Question::Solve,
            Options::default().threads(threads),
        );
        let of = |name| {
            plan.parts[0].searches.iter().find(|it| it.profile.name == name).unwrap().shares.len()
        };
        [of(MINIMISE), of("clause learning"), of("depth-first search")]
    };
    assert_eq!((copies(1), copies(4)), ([1, 1, 1], [4, 3, 1]));
}

#[test]
fn a_name_that_no_search_has_is_refused() {
    let error =
        band(3, 1, 3, false).solve(&Options::default().without(["tabu"]), |_| ()).unwrap_err();
    assert!(
        error.to_string().contains("--without: no search is named `tabu`; there are depth-first")
    );
}
