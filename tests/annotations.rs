//! Through the real MiniZinc: what only an annotation or an empty array holds stops no run.

pub mod common;

use common::Sandbox;

#[test]
fn an_empty_array_may_be_of_any_type() {
    for element in ["var set of 1..4", "var 0.0..1.0"] {
        let model = format!(
            "array [1..0] of {element}: a; array [1..2, 1..0] of {element}: b; var 1..2: x;"
        );
        assert_eq!(Sandbox::default().solve(&model, &["-a"]).solutions().len(), 2, "{element}");
    }
}

/// Passes the argument, as written and by name, to an annotation in each place that takes one.
#[track_caller]
fn assert_ignored(kind: &str, argument: &str) {
    let model = format!(
        r#"annotation note({kind}: it); var 1..2: x :: note({argument}); var 1..3: y :: note(named);
        array [1..2] of var set of 1..1: sets; {kind}: named = {argument};
        constraint (x < y) :: note(named);
        solve :: note(named) :: note({argument}) satisfy;"#
    );
    let run = Sandbox::default().solve(&model, &["--count"]);
    assert_eq!(run.statistic("solutionCount"), Some("12"), "{model}");
    assert_eq!(run.stderr.matches("`note` is not supported").count(), 1, "{model}\n{run:?}");
}

#[test]
fn an_annotation_may_take_any_type() {
    for (kind, argument) in [
        ("int", "-infinity"),
        ("array [int] of int", "[1, infinity]"),
        ("set of int", "0..infinity"),
        ("array [int] of float", "[0.5, -infinity]"),
        ("array [int] of set of float", "[0.5..1.5, {2.5}]"),
        ("array [int] of set of bool", "[{true}, {false, true}]"),
        ("array [int] of string", r#"["left", "a \"b\";"]"#),
        ("array [int] of ann", "[domain, restart_luby(2)]"),
        ("array [int] of var set of int", "sets"),
    ] {
        assert_ignored(kind, argument);
    }
}

#[test]
fn an_annotation_may_take_an_absent_value() {
    // MiniZinc 2.6 passes it on, where 2.10 refuses the model.
    let sandbox = Sandbox::default();
    sandbox.write("m.fzn", "var 1..2: x :: output_var :: note([1, <>]); solve satisfy;");
    assert_eq!(sandbox.ccbtd(&["-a", "m.fzn"]).success().solutions().len(), 2);
}

#[test]
fn each_ignored_annotation_gets_one_warning() {
    let sandbox = Sandbox::default();
    let warnings = |annotations: &str| {
        sandbox.write(
            "m.fzn",
            format!(
                "float: growth = 1.5; var 1..2: x :: output_var; solve :: {annotations} satisfy;"
            ),
        );
        let run = sandbox.ccbtd(&["m.fzn"]).success();
        assert_eq!(run.solutions().len(), 1);
        run.stderr
            .lines()
            .map(|line| line.split('`').nth(1).unwrap().to_owned())
            .collect::<Vec<_>>()
    };
    let known =
        "int_search([x], first_fail, indomain_max, complete) :: restart_geometric(growth, 9)";
    assert_eq!(warnings(known), [""; 0]);
    let odd = "int_search([x], impact, indomain_min, lds(2))";
    assert_eq!(
        warnings(&format!("seq_search([{odd}, {odd}, relax([x], 80)]) :: relax([x], 9) :: eager")),
        ["eager", "lds", "relax", "impact"]
    );
    assert_eq!(warnings("warm_start([x], [0.5])"), ["warm_start"]);
}

#[test]
fn a_cutset_may_hold_enums_or_booleans_in_any_shape() {
    let sandbox = Sandbox::default();
    for array in
        ["[1..2] of var C", "[C] of var 1..2", "[C, 0..0] of var C", "[C, 0..0] of var bool"]
    {
        let model = format!(
            r#"include "ccbtd.mzn"; enum C = {{R, G}}; array {array}: x; solve :: cutset(x) satisfy;"#
        );
        let run = sandbox.solve(&model, &["-a", "-Werror", "--cutset", "annotated"]);
        assert_eq!((run.solutions().len(), &*run.stderr), (4, ""), "{array}");
    }
}

#[test]
fn a_core_names_the_assumptions_that_conflict() {
    let sandbox = Sandbox::default();
    let flat = "var bool: low; var bool: high; var bool: other; var 1..10: x :: output_var;
        constraint int_le_imp(x, 2, low); constraint int_le_imp(9, x, high);";
    for (assumed, goal, ending) in [
        ("low, other, high", "satisfy", "%%%mzn-core: [low, high]\n=====UNSATISFIABLE=====\n"),
        ("true, low, false", "satisfy", "%%%mzn-core: [false]\n=====UNSATISFIABLE=====\n"),
        ("other, low", "maximize x", "%%%mzn-core: [low, x > 2]\n==========\n"),
        ("other, low", "minimize x", "%%%mzn-core: [x < 1]\n==========\n"),
        ("other, high", "satisfy", "----------\n"),
    ] {
        let text = format!("{flat} constraint ccbtd_assume([{assumed}]); solve {goal};");
        sandbox.write("model.fzn", text);
        let run = sandbox.ccbtd(&["model.fzn"]).success();
        assert!(run.stdout.ends_with(ending), "{assumed}: {run:?}");
    }
    if common::minizinc_version() < (2, 10) {
        return common::skip("`assume` came with MiniZinc 2.10");
    }
    let model = r#"include "experimental/assume.mzn"; var 1..10: x; var 1..10: y;
        constraint assume([x + y < 5, y > 1, x > 8]);"#;
    let run = sandbox.solve(model, &[]);
    assert!(run.unsatisfiable() && run.stdout.contains("core: [x+y < 5, x > 8]"), "{run:?}");
}
