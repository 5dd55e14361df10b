//! Faults that a FlatZinc backend can have, through the command line.

pub mod common;

use common::{Run, Sandbox};

fn run(flatzinc: &str, flags: &[&str]) -> Run {
    let sandbox = Sandbox::default();
    sandbox.write("m.fzn", flatzinc);
    sandbox.ccbtd(&[flags, &["m.fzn"]].concat())
}

/// The default, and the published method, which takes the other compilation.
const METHODS: [&str; 2] = ["auto", "cc-btd-gen"];

#[track_caller]
fn assert_solutions(declarations: &str, expected: usize) {
    let flatzinc = format!("{declarations}\nsolve satisfy;");
    for method in METHODS {
        let listed = run(&flatzinc, &["-a", "--method", method]).success();
        assert_eq!(listed.solutions().len(), expected, "{method}: {listed:?}");
        assert_eq!((listed.complete(), listed.unsatisfiable()), (expected > 0, expected == 0));
        let counted = run(&flatzinc, &["--count", "--method", method]).success();
        assert_eq!(counted.statistic("solutionCount"), Some(&*expected.to_string()), "{method}");
    }
}

#[track_caller]
fn assert_optimum(flatzinc: &str, expected: &str) {
    for method in METHODS {
        let run = run(flatzinc, &["--method", method]).success();
        assert!(run.complete(), "{method}: {run:?}");
        assert_eq!(run.solutions(), [expected], "{method}");
    }
}

#[test]
fn empty_domains_and_empty_models() {
    assert_solutions("var 1..2: x :: output_var; var {}: y;", 0);
    assert_solutions("var 9..0: x :: output_var;", 0);
    assert_solutions("", 1);
    assert_solutions("constraint int_lt(2, 1);", 0);
}

#[test]
fn hidden_variables_make_no_new_solution() {
    assert_solutions(
        "var 1..5: x :: output_var; var 1..4: h; var 1..9: free; constraint int_lt(x, h);",
        3,
    );
    assert_solutions(
        "var -3..3: h; var 0..9: x :: output_var; constraint int_times(h, h, x) :: defines_var(x);",
        4,
    );
}

#[test]
fn an_index_stays_inside_its_array() {
    assert_solutions(
        "var -9..9: i :: output_var; constraint array_int_element(i, [4, 5, 4], 4);",
        2,
    );
    assert_solutions(
        "var int: i :: output_var; var 1..2: v; constraint array_var_int_element(i, [v, 7, v], 2);",
        2,
    );
}

#[test]
fn sums_do_not_wrap() {
    let vars = "var 1..4: x :: output_var; var 1..4: y :: output_var;";
    assert_solutions(
        &format!("{vars} constraint int_lin_le([1073741824, 1073741824], [x, y], 0);"),
        0,
    );
    let big = i64::MAX;
    assert_solutions(&format!("{vars} constraint int_lin_eq([{big}, -{big}], [x, y], {big});"), 3);
    assert_solutions(&format!("{vars} constraint int_lin_ne([{big}, {big}], [x, y], -2);"), 16);
}

#[test]
fn division_and_powers_follow_minizinc() {
    let x = "var -9..9: x :: output_var;";
    assert_solutions(&format!("{x} constraint int_mod(x, 4, -1);"), 3);
    assert_solutions(&format!("{x} constraint int_div(x, -4, 0);"), 7);
    assert_solutions(&format!("{x} constraint int_mod(7, x, x);"), 0);
    assert_solutions(&format!("{x} constraint int_div(0, x, 0);"), 18);
    assert_solutions(&format!("{x} constraint int_pow(3, x, 0);"), 9);
    assert_solutions(&format!("{x} constraint int_pow(x, -3, -1);"), 1);
}

#[test]
fn wide_and_unbounded_integers_cost_nothing_per_value() {
    assert_solutions(
        "var 1..4: x :: output_var; var int: y :: output_var; constraint int_times(x, 3000000000000, y);",
        4,
    );
    assert_optimum(
        "var 0..4000000000000: x; var 0..4000000000000: y; var int: s :: output_var;
         constraint int_ne(x, y); constraint int_lin_eq([3, 5, -1], [x, y, s], 0); solve minimize s;",
        "s = 3;",
    );
    let wide = run(
        "var 1..1000000000000: x :: output_var; var bool: b :: output_var; solve satisfy;",
        &["--count"],
    );
    assert_eq!(wide.success().statistic("solutionCount"), Some("2000000000000"));
    run("var int: x :: output_var; solve satisfy;", &["--count"]).refused(1, "infinitely many");
}

#[test]
fn the_objective_keeps_its_own_domain() {
    let model = |domain: &str, goal: &str| {
        format!(
            "var 0..5: a; var 0..5: b; var 0..5: c; var {domain}: s :: output_var;
             constraint int_lin_eq([3, 3, 3, -1], [a, b, c, s], 0) :: defines_var(s); solve {goal} s;"
        )
    };
    assert_optimum(&model("4..45", "minimize"), "s = 6;");
    assert_optimum(&model("0..31", "maximize"), "s = 30;");
    assert_optimum(&model("{-1, 1, 2, 7, 12, 45}", "minimize"), "s = 12;");
}

#[test]
fn costs_past_64_bits_are_not_wrapped() {
    assert_optimum(
        "var 0..3: a; var 0..3: b; var 0..3: c; var int: s :: output_var; constraint int_lt(a, b);
         constraint int_lin_eq([4000000000000000000, -4000000000000000000, 1, -1], [a, b, c, s], 0);
         solve maximize s;",
        "s = -3999999999999999997;",
    );
}

#[test]
fn refusals_name_the_file_the_line_and_the_cause() {
    run("var bool: b;\nvar float: f;\nsolve satisfy;", &[]).refused(1, "m.fzn:2");
    run("var float: f;\nsolve satisfy;", &[]).refused(1, "float");
    run("var bool: b;\nconstraint mystery(b);\nsolve satisfy;", &[]).refused(1, "mystery");
    run("var bool: b;\n\nconstraint bool_eq(b,;\nsolve satisfy;", &[]).refused(1, "m.fzn:3");
}

#[test]
fn the_shared_edge_files_give_their_stated_results() {
    if !std::path::Path::new(&common::project_file("../shared")).exists() {
        return common::skip("../shared is absent");
    }
    let files = std::fs::read_dir(common::project_file("../shared/corpus/edge")).unwrap();
    let mut seen = 0;
    for path in files.map(|file| file.unwrap().path()) {
        let text = std::fs::read_to_string(&path).unwrap();
        let field =
            |name: &str| text.lines().find_map(|line| line.strip_prefix(name)).unwrap().trim();
        let result = run(&text, &field("% flags:").split_whitespace().collect::<Vec<_>>());
        let what = format!("{}: {result:?}", path.display());
        match field("% expect:").split_once(' ') {
            None => assert!(result.unsatisfiable(), "{what}"),
            Some(("solutions", count)) => {
                assert_eq!(result.solutions().len().to_string(), count, "{what}")
            }
            Some(("last", text)) => assert!(
                result.complete() && result.solutions().last().unwrap().contains(text),
                "{what}"
            ),
            Some((_, text)) => result.refused(1, text),
        }
        seen += 1;
    }
    assert!(seen > 0);
}

const OPEN: &str = "var int: x :: output_var; var int: y :: output_var; var int: z;";

#[test]
fn a_contradiction_among_unbounded_integers_is_found() {
    for constraints in [
        "constraint int_lt(x, y); constraint int_lt(y, x);",
        "constraint int_le(x, y); constraint int_le(y, z); constraint int_lt(z, x);",
        "constraint int_lin_le([1, 1, -1], [x, y, z], -1); constraint int_plus(x, y, z);",
        "var 1..5: d; constraint int_plus(x, d, y); constraint int_le(y, x);",
        "constraint int_le(1, z); constraint int_plus(x, z, y); constraint int_le(y, x);",
        "constraint int_lin_eq([2, 4, -6], [x, y, z], 7);",
    ] {
        assert_solutions(&format!("{OPEN} {constraints}"), 0);
    }
    let tight = "var 0..5: d; constraint int_plus(x, d, y); constraint int_le(y, x);";
    assert_eq!(run(&format!("{OPEN} {tight} solve satisfy;"), &[]).solutions().len(), 1);
}

#[test]
fn an_unbounded_objective_is_reported() {
    for items in [
        "constraint int_le(0, x); solve maximize x;",
        "constraint int_lin_le([1000, -1], [y, x], 0); solve maximize y;",
        "constraint int_lin_le([3, -1], [y, x], 0); constraint int_ne(y, 5); solve maximize y;",
        "constraint int_lin_eq([3, -5], [x, y], 1); solve minimize y;",
        "constraint int_le_reif(x, y, false); constraint int_le(0, y); solve maximize y;",
    ] {
        let run = run(&format!("{OPEN} {items}"), &[]).success();
        assert_eq!(run.stdout, "=====UNBOUNDED=====\n", "{items}");
    }
}

#[test]
fn a_far_value_does_not_make_an_objective_unbounded() {
    let far = "var int: far; constraint int_le(5000000000000000000, far);";
    for (items, best) in [
        ("constraint int_lt(x, y); constraint int_le(y, 8); solve maximize x;", 7),
        ("constraint int_le_reif(x, 6, false); solve minimize x;", 7),
        ("var bool: b = true; constraint int_le_imp(x, 7, b); solve maximize x;", 7),
        ("constraint int_ne_reif(x, y, false); constraint int_le(y, 7); solve maximize x;", 7),
        ("constraint int_abs(x, y); constraint int_le(y, 7); solve minimize x;", -7),
        ("constraint set_in(x, {1, 7}); solve maximize x;", 7),
    ] {
        let run = run(&format!("{OPEN} {far} {items}"), &[]).success();
        let is_best = run.stdout.starts_with(&format!("x = {best};"));
        assert!(is_best && run.complete(), "{items}: {run:?}");
    }
}

#[test]
fn an_objective_at_the_end_of_the_integers_has_no_optimum() {
    for items in [
        "constraint int_min(x, y, z); solve maximize z;",
        "constraint int_div(x, 4, y); solve maximize y;",
        "constraint int_div(x, 1000, z); constraint int_le(y, z); solve maximize y;",
    ] {
        let run = run(&format!("{OPEN} {items}"), &[]).success();
        assert!(!run.complete() && run.stderr.matches("no optimum").count() == 1, "{run:?}");
    }
}
