//! Through the real MiniZinc: counts, samples, marginals, goals and the solutions near an optimum.
//!
//! A value of the model counts once, whatever it is flattened to.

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

const PAIRS: &str = "var 0..3: x; var 0..3: y; constraint x + y >= 3; solve minimize x + y;";

#[test]
fn optimal_and_near_optimal_solutions_are_listed_and_counted() {
    let sandbox = Sandbox::default();
    for (flags, expected, is_complete) in [
        (&["-a-o"][..], 4, true),
        (&["-n-o", "3"], 3, false),
        (&["--num-optimal", "2"], 2, false),
        (&["--within", "1", "-n-o", "1"], 1, false),
        (&["-a", "--within", "1"], 7, true),
        (&["--within", "1.5", "-n-o", "5", "-p", "2"], 5, false),
        (&["--within", "0", "--sample", "40"], 40, false),
    ] {
        let run = sandbox.solve(PAIRS, &[flags, &["--non-unique"]].concat());
        assert_eq!((run.solutions().len(), run.complete()), (expected, is_complete), "{flags:?}");
    }
    let run = sandbox.solve(PAIRS, &["--count", "--within", "2", "-s"]);
    assert_eq!(["solutionCount", "objective"].map(|it| run.statistic(it)), [Some("9"), Some("3")]);
}

/// A search under the bound meets some 10^12 dead ends between two of these.
#[test]
fn optima_that_are_quickly_counted_are_listed() {
    let sandbox = Sandbox::default();
    let bench = "array[1..90] of var 0..1: x; constraint forall(i in 1..89)(x[i] + x[i + 1] <= 1);";
    let cover = "array[1..90] of var bool: x; constraint forall(i in 1..89)(x[i] \\/ x[i + 1]);";
    let apart = "array[1..2] of var 1..3: y; constraint y[1] < y[2]; var bool: loose;";
    for (model, flags, expected) in [
        (format!("{bench} solve maximize sum(x);"), &["-a-o"][..], 46),
        (format!("{cover} solve minimize count(x);"), &["--within", "0", "-p", "2"], 46),
        (format!("{bench} constraint sum(x) = 45; solve satisfy;"), &["-a"], 46),
        (
            format!("{cover} {apart} constraint count(x) <= 45; solve satisfy;"),
            &["-a", "-p", "2"],
            46 * 3 * 2,
        ),
        (format!("{bench} {apart} solve maximize 0.5 * sum(x);"), &["--within", "0.4"], 46 * 3 * 2),
    ] {
        let run = sandbox.solve(&model, &[flags, &["--non-unique", "-t", "120000"]].concat());
        let (listed, distinct) =
            (run.solutions().len(), BTreeSet::from_iter(run.solutions()).len());
        assert_eq!((listed, distinct, run.complete()), (expected, expected, true), "{model}");
    }
}

#[test]
fn distances_are_read_with_every_digit() {
    let sandbox = Sandbox::default();
    let wide =
        "var {0, 9007199254740992, 9007199254740993, 9007199254740995, 9007199254740996}: x;";
    let far = "var {-4000000000000000001, 0, 4000000000000000000, 4000000000000000001}: x;";
    for (model, goal, distance, expected) in [
        (wide, "minimize x", "9007199254740993", "3"),
        (wide, "minimize x", "9.007199254740995e15", "4"),
        (wide, "maximize x", "9007199254740995.9", "4"),
        (far, "minimize x", "8000000000000000001", "3"),
        (far, "maximize x", "1e30", "4"),
        ("var 0..5: x;", "minimize x", "2.99999999999999999999", "3"),
        ("var 0..5: x;", "minimize 0.1 * x", "0.29999999999999999999", "3"),
        ("var 0..5: x;", "minimize 0.1 * x", "0.3", "4"),
    ] {
        let run =
            sandbox.solve(&format!("{model} solve {goal};"), &["--count", "--within", distance]);
        assert_eq!(run.statistic("solutionCount"), Some(expected), "{goal} within {distance}");
    }
}

/// The first solution is 2^53 + 1 from the bound, which is 2^53 + 1 times its own value.
#[test]
fn gaps_are_read_with_every_digit() {
    let model = "var {1, 9007199254740994}: x;
        solve :: int_search([x], input_order, indomain_min) maximize x;";
    for flag in ["--absGap", "--relGap"] {
        for (gap, is_complete) in [("9007199254740993", false), ("9007199254740992.9", true)] {
            let run = Sandbox::default().solve(model, &["--fixed-search", flag, gap]);
            assert_eq!(run.complete(), is_complete, "{flag} {gap}");
        }
    }
}

#[test]
fn a_seed_repeats_its_samples() {
    let (sandbox, model) = (Sandbox::default(), "array[1..3] of var 1..1000000000: x;");
    let samples = |seed| sandbox.solve(model, &["--sample", "5", "-r", seed]).solutions();
    assert_eq!(samples("1"), samples("1"));
    assert_eq!(BTreeSet::from_iter([samples("1"), samples("2")].concat()).len(), 10);
    assert!(
        sandbox.solve("var 1..2: x; constraint x * x = 2;", &["--sample", "5"]).unsatisfiable()
    );
}

#[test]
fn marginals_are_in_the_modellers_names() {
    let sandbox = Sandbox::default();
    let model = "enum Day = {Mon}; enum Shift = {early, '=1+1'}; array[Day, 0..1] of var Shift: on;
        var set of 4..4: '@s'; constraint on[Mon, 0] <= on[Mon, 1];";
    let run = sandbox.solve(model, &["--marginals", "m.csv"]);
    assert!(run.complete() && run.statistic("solutionCount") == Some("6"));
    let expected = [
        "variable,value,solutions,share",
        "'@s' contains 4,false,3,0.5",
        "'@s' contains 4,true,3,0.5",
        "\"on[Mon,0]\",early,4,0.6666666666666666",
        "\"on[Mon,0]\",'=1+1',2,0.3333333333333333",
        "\"on[Mon,1]\",early,2,0.3333333333333333",
        "\"on[Mon,1]\",'=1+1',4,0.6666666666666666",
    ];
    assert_eq!(BTreeSet::from_iter(sandbox.read("m.csv").lines()), BTreeSet::from(expected));
}

#[test]
fn marginals_under_an_objective_are_the_best_that_each_value_allows() {
    let sandbox = Sandbox::default();
    let model = "var 1..3: x; var 1..3: y; constraint x * y = 3; solve maximize 0.5 * x + 0.2 * y;";
    let run = sandbox.solve(model, &["--marginals", "m.json"]);
    assert_eq!((run.solutions(), run.complete()), (vec!["x = 3;\ny = 1;".into()], true));
    let rows: Vec<serde_json::Value> = serde_json::from_str(&sandbox.read("m.json")).unwrap();
    let of_x = rows.iter().filter(|row| row["variable"] == "x");
    let of_x = Vec::from_iter(of_x.map(|row| (row["value"].as_i64(), row["objective"].as_f64())));
    assert_eq!(of_x, [(Some(1), Some(1.1)), (Some(2), None), (Some(3), Some(1.7))]);
    let counts = ["0.59", "0.6"].map(|it| sandbox.solve(model, &["--count", "--within", it]));
    assert_eq!(counts.each_ref().map(|it| it.statistic("solutionCount")), [Some("1"), Some("2")]);
}

/// ln 2 + ln 6 and ln 3 + ln 4 need not round alike.
#[test]
fn solutions_that_only_rounding_parts_are_tied() {
    let model = "var 2..6: x; var 2..6: y; constraint x * y >= 12; solve minimize ln(x) + ln(y);";
    assert_eq!(Sandbox::default().solve(model, &["-a-o"]).solutions().len(), 4);
}

#[test]
fn goals_are_met_in_order() {
    let sandbox = Sandbox::default();
    for (goals, expected) in [
        ("int_max_goal(a), int_min_goal(b)", "a = 9;\nb = 0;"),
        ("min_goal(a), min_goal(b)", "a = 0;\nb = 7;"),
        ("sat_goal(a = b), float_min_goal(0.5 * a)", "a = 4;\nb = 4;"),
        ("float_min_goal(0.1 * a + 0.1 * b), max_goal(a)", "a = 7;\nb = 0;"),
    ] {
        let model = format!(
            "include \"experimental.mzn\"; var 0..9: a; var 0..9: b; constraint a + b >= 7;
             solve :: goal_hierarchy([{goals}]) satisfy;"
        );
        let run = sandbox.solve(&model, &[]);
        assert_eq!((run.solutions(), run.complete()), (vec![expected.into()], true), "{goals}");
    }
    let run = sandbox.minizinc(&["--shard", "1/2", "model.mzn"]);
    assert!(run.stderr.contains("--shard cannot be used with a `goal_hierarchy`"), "{run:#?}");
}

#[test]
fn a_gap_stops_the_search_without_a_claim() {
    let model = "var 1..100: x; solve :: int_search([x], input_order, indomain_min) maximize x;";
    for (flag, gap, last) in [("--absGap", "10", "x = 90;"), ("--relGap", "0.25", "x = 80;")] {
        let run = Sandbox::default().solve(model, &["--fixed-search", flag, gap]);
        assert_eq!((run.solutions(), run.complete()), (vec![last.into()], false));
    }
}

#[test]
fn a_question_that_has_no_answer_is_refused() {
    let sandbox = Sandbox::default();
    sandbox.write("best.fzn", "var 1..3: x :: output_var; solve minimize x;");
    sandbox.write("any.fzn", "var 1..3: x :: output_var; solve satisfy;");
    sandbox.write("wide.fzn", "var 1..1000000000: x :: output_var; solve satisfy;");
    sandbox.write("endless.fzn", "var int: x :: output_var; solve satisfy;");
    for (arguments, code, text) in [
        ("best.fzn --sample 2", 1, "add `--within 0`"),
        ("best.fzn -a-o --absGap 1", 1, "stop before the optimum is known"),
        ("best.fzn -a-o --shard 1/2", 1, "--shard cannot be used with --within"),
        ("best.fzn --relGap 0.1 --shard 1/2", 1, "--shard cannot be used with --absGap"),
        ("best.fzn --within -1", 2, "not negative"),
        ("any.fzn --within 1", 1, "--within needs an objective"),
        ("any.fzn --sample 2 --shard 1/2", 1, "--shard cannot be used with --sample"),
        ("any.fzn --marginals m.csv --shard 1/2", 1, "--shard cannot be used with --marginals"),
        ("any.fzn --marginals m.txt", 1, "must end in .csv or .json"),
        ("any.fzn --marginals missing/m.csv", 1, "no such folder"),
        ("wide.fzn --marginals m.csv", 1, "`x` has too many values"),
        ("endless.fzn --sample 1", 1, "infinitely many solutions"),
    ] {
        sandbox.ccbtd(&Vec::from_iter(arguments.split(' '))).refused(code, text);
    }
}
