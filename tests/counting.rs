//! Through the real MiniZinc: a value of the model counts once, whatever it is flattened to.

pub mod common;

use std::collections::BTreeSet;

use common::Sandbox;

#[track_caller]
fn assert_count(model: &str, expected: usize) {
    let sandbox = Sandbox::default();
    let counted = sandbox.solve(model, &["--count", "-Werror"]);
    assert_eq!(counted.statistic("solutionCount"), Some(&*expected.to_string()), "{model}");
    assert_eq!(
        sandbox.solve(model, &["-a", "--non-unique"]).solutions().len(),
        expected,
        "{model}"
    );
}

#[test]
fn an_absent_boolean_counts_once() {
    assert_count("array [1..3] of var opt bool: vote;", 27);
    assert_count("var opt bool: a; var opt bool: b; constraint absent(a);", 3);
    assert_count("array [1..3] of var opt bool: v; constraint count (a in v) (occurs(a)) = 1;", 6);
    assert_count("var opt bool: a; var opt bool: b; constraint a = b;", 3);
}

#[test]
fn a_flat_file_alone_gives_the_same_count() {
    let sandbox = Sandbox::default();
    sandbox.solve("array [1..3] of var opt bool: vote;", &["-c", "-O-"]);
    let run = sandbox.ccbtd(&["--count", "model.fzn"]).success();
    assert_eq!(run.statistic("solutionCount"), Some("27"));
}

#[test]
fn optional_integers_enums_and_sets_count_once() {
    assert_count("var opt 1..3: a; var opt -1..1: b; var opt 0..0: c;", 4 * 4 * 2);
    assert_count(
        "enum E = {A, B}; enum F = G(E) ++ {H}; var opt E: e; var F: f; var opt F: g;",
        36,
    );
    assert_count("enum E = {A, B}; var set of E: s; var set of {1, 5}: t; var set of {}: u;", 16);
    assert_count("var set of 1..5: s; var 1..5: x; constraint card(s) = 2 /\\ x in s;", 20);
}

#[test]
fn tuples_and_records_count_once() {
    if common::minizinc_version() < (2, 7) {
        return common::skip("this MiniZinc has no tuples");
    }
    assert_count("var tuple(opt bool, 1..2): t; tuple(var opt bool, var set of 1..2): u;", 6 * 12);
    assert_count("array [1..2] of var record(opt bool: b, opt 1..2: i): r;", 81);
    assert_count("var record(tuple(opt bool, bool): t): r; constraint occurs(r.t.1) -> r.t.2;", 4);
}

#[test]
fn free_absent_integers_are_solved_but_not_counted() {
    let sandbox = Sandbox::default();
    let run = sandbox.solve("mzn_absent_zero = false; var opt 1..3: a;", &["-a"]);
    assert_eq!(run.solutions().len(), 4);
    sandbox.minizinc(&["--count", "model.mzn"]).refused(1, "mzn_absent_zero = false");
}

/// Gecode has the standard library, in which the value of an absent Boolean is free.
#[test]
fn fixing_an_absent_value_loses_no_solution() {
    let sandbox = Sandbox::default();
    for condition in [
        "c = not a",
        "c = [a, <>, true, b][i]",
        "c = if i = 1 then a elseif i = 2 then <> else not b endif",
        "c = (a default b)",
        "(a xor b) /\\ ((c default true) -> occurs(a) \\/ i = 2)",
        "sum([bool2int(a), bool2int(b)]) = i",
    ] {
        let model = format!(
            "var opt bool: a; var opt bool: b; var opt bool: c; var 1..4: i; constraint {condition};"
        );
        let mut found = sandbox.solve(&model, &["-a", "--non-unique"]).solutions();
        found.sort();
        let standard = sandbox.minizinc_with("gecode-std", &["-a", "model.mzn"]).success();
        let expected = Vec::from_iter(BTreeSet::from_iter(standard.solutions()));
        assert!(expected.len() > 1);
        assert_eq!(found, expected, "{condition}");
    }
}

/// MiniZinc rounds what it computes for each of these, on a boundary that has a solution.
#[test]
fn decimals_are_exact_on_their_boundaries() {
    let cases = [
        ("0.1 * a + 0.2 * b <= 0.3", 1),
        ("0.1 * a + 0.2 * b < 0.5", 2),
        ("(a + b) / 3 >= 4.0", 1),
        ("a / 7 + b / 7 = 1.0", 6),
        ("a / b = 2 / 3", 2),
        ("0.1 * a + 0.6 + 0.1 * b <= 0.7 + 0.1", 1),
        ("0.1 * a + 0.1 + 0.2 = 0.1 * b + 0.3", 6),
        ("sqrt(a) <= sqrt(2.0) /\\ ln(b) >= ln(5.0)", 4),
        ("sqrt(a) + sqrt(b) >= 4.8", 1),
        ("b = 1 \\/ b / (a - 3) >= 1.0", 20),
        ("max([0.7 * a, 1.4 * b, 0.1]) <= 1.4", 2),
        ("(if a > 3 then 0.1 * b else 0.3 endif) = 0.3", 21),
        ("let { var float: p } in (a < 3 -> p = 0.5) /\\ (a > 2 -> p = 0.1 * b) /\\ p >= 0.5", 20),
        ("let { var {0.5, 1.5, 2.25}: d } in a + b + d = 3.5", 3),
    ];
    for (constraint, count) in cases {
        let model = format!("var 1..6: a; var 1..6: b; constraint {constraint}; solve satisfy;");
        assert_count(&model, count);
    }
}

#[test]
fn a_continuous_variable_is_refused_by_its_own_name_and_line() {
    let sandbox = Sandbox::default();
    let model = "var 1..5: n;\nvar 0.0..1.0: share;\nconstraint n * share >= 0.5;\nsolve satisfy;";
    sandbox.write("model.mzn", model);
    sandbox.minizinc(&["model.mzn"]).refused(1, "model.mzn:2: `share` is a continuous float");
}
