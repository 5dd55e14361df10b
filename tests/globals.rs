//! Through the real MiniZinc: `mznlib/` gives each global the standard library's meaning.
//!
//! The same model is solved with our library and with `-G std`, which decomposes every global.

pub mod common;
pub mod wasm;

use std::collections::BTreeSet;

use common::{Sandbox, minizinc_version};

fn solutions(sandbox: &Sandbox, items: &str, flags: &[&str]) -> BTreeSet<String> {
    let model = format!("include \"globals.mzn\";\n{items}\nsolve satisfy;");
    let run = sandbox.solve(&model, &[&["-a", "--non-unique"], flags].concat());
    assert!(run.complete() || run.unsatisfiable(), "{items}: {run:?}");
    let distinct: BTreeSet<String> = run.solutions().into_iter().collect();
    assert_eq!(distinct.len(), run.solutions().len(), "{items}: a solution came twice");
    distinct
}

/// `native` must appear in the FlatZinc, so that it is our propagator's form that is tested.
fn assert_standard(native: &str, variables: &str, call: &str) {
    let sandbox = Sandbox::default();
    let items = format!("{variables} constraint {call};");
    let expected = solutions(&sandbox, &items, &["-G", "std"]);
    assert!(expected.len() > 1, "{call}: too few solutions to tell anything");
    assert_eq!(solutions(&sandbox, &items, &[]), expected, "{call}");
    sandbox.minizinc(&["-c", "model.mzn"]).success();
    assert!(sandbox.read("model.fzn").contains(&format!("constraint {native}")), "{call}");

    // Reified, it is true on those solutions and false, not forbidden, on every other assignment.
    let reified = format!("{variables} var bool: holds; constraint holds <-> {call};");
    let all = solutions(&sandbox, &reified, &[]);
    let holding = all.iter().filter_map(|solution| solution.strip_suffix("\nholds = true;"));
    assert!(holding.eq(expected.iter().map(String::as_str)), "reified {call}");
    assert_eq!(all.len(), solutions(&sandbox, variables, &[]).len(), "reified {call}");
}

macro_rules! same_as_standard {
    ($($test:ident: $native:literal, $variables:expr, $call:literal;)*) => {
        $(
            #[test]
            fn $test() {
                assert_standard($native, $variables, $call);
            }
        )*

        #[test]
        fn every_release_agrees() {
            wasm::assert_same_counts(&wasm::CONTEXTS[..2], &[$(($variables, $call)),*]);
        }
    };
}

const FOUR: &str = "array [-1..2] of var -1..3: x;";
const TASKS: &str = "array [0..2] of var 0..2: s; var 0..2: d; var 0..2: r;";
const BITS: &str = "array [2..4] of var bool: x; array [0..1] of var bool: y;";

same_as_standard! {
    all_different: "ccbtd_all_different", FOUR, "all_different(x)";
    table: "ccbtd_table_int", FOUR, "table([x[0], x[2], x[0]], [| 1, 2, 1 | 0, 9, 0 | 3, 3, 2 | -1, 0, -1 |])";
    table_of_booleans: "ccbtd_table_bool", BITS, "table([x[2], y[1]], [| true, false | false, false |])";
    regular: "ccbtd_regular", FOUR, "regular(x, 2, 2, [| 2, 1 | 0, 2 |], 1, {2})";
    regular_from_zero: "ccbtd_regular", FOUR, "regular(x, 2, 0..1, array2d(1..2, 0..1, [2, 1, 0, 2]), 1, {2})";
    circuit: "ccbtd_circuit", FOUR, "circuit(x)";
    inverse: "ccbtd_inverse", "array [0..1] of var 4..7: f; array [5..6] of var -1..2: g;", "inverse(f, g)";
    cumulative: "ccbtd_cumulative", TASKS, "cumulative(s, array1d(0..2, [d, 2, 1]), array1d(0..2, [3, r, 1]), 1 + r)";
    disjunctive: "ccbtd_disjunctive(", TASKS, "disjunctive(s, array1d(0..2, [d, 2, r]))";
    disjunctive_strict: "ccbtd_disjunctive_strict", TASKS, "disjunctive_strict(s, array1d(0..2, [d, 2, r]))";
    diffn: "ccbtd_diffn", TASKS, "diffn([s[0], s[1], 1], [s[2], 0, 1], [d, 2, 1], [2, r, 1])";
    cardinality: "ccbtd_global_cardinality", FOUR, "global_cardinality([x[0], x[1], 2], [2, 0], [x[2], x[-1]])";
    cardinality_with_a_repeat: "ccbtd_global_cardinality", FOUR, "global_cardinality([x[0], x[1], 2], [2, 2], [x[2], x[-1]])";
    cardinality_closed: "ccbtd_global_cardinality", FOUR, "global_cardinality_closed([x[0], x[1]], [3, 0], [x[2], x[-1]])";
    cardinality_low_up: "ccbtd_global_cardinality", FOUR, "global_cardinality(x, [3, 0], [-1, 2], [1, 9])";
    cardinality_low_up_closed: "ccbtd_global_cardinality", FOUR, "global_cardinality_closed(x, [3, 0, 1], [0, 2, 0], [1, 9, 1])";
    lex_less: "ccbtd_lex_less_int", FOUR, "lex_less([x[0], x[1]], [x[2], x[-1], 0])";
    lex_lesseq: "ccbtd_lex_lesseq_int", FOUR, "lex_lesseq([x[0], x[1]], [x[2], x[-1]])";
    lex_less_of_booleans: "ccbtd_lex_less_bool", BITS, "lex_less(x, y)";
    lex_lesseq_of_booleans: "ccbtd_lex_lesseq_bool", BITS, "lex_lesseq(y, x)";
    bin_packing: "ccbtd_bin_packing_load", FOUR, "bin_packing(3, x, array1d(-1..2, [2, 0, 3, 1]))";
    bin_packing_capa: "ccbtd_bin_packing_load", FOUR, "bin_packing_capa(array1d(0..1, [2, 4]), x, array1d(-1..2, [2, 0, 3, 1]))";
    bin_packing_load: "ccbtd_bin_packing_load", FOUR, "bin_packing_load(array1d(2..3, [x[0], x[1]]), [x[2], x[-1]], [1, 2])";
    maximum: "array_int_maximum", FOUR, "max([x[0], x[1], x[2]]) = x[-1] + 1";
    power: "int_pow", "var -2..3: a; var 0..3: b;", "pow(a, 3) < pow(b, b)";
    half_reified: "int_lin_le_imp", FOUR, "(x[0] < x[1] \\/ x[2] in {0, 3} \\/ (x[1] != 1 /\\ x[0] + x[-1] = 2))";
}

/// `definition` says the same as `call` without any global, and Gecode solves it.
#[track_caller]
fn assert_reified(variables: &str, call: &str, definition: &str) {
    let sandbox = Sandbox::default();
    let items = |condition| format!("{variables} var bool: b; constraint b = ({condition});");
    sandbox.write("plain.mzn", items(definition));
    let expected = sandbox.minizinc_with("gecode-std", &["-a", "plain.mzn"]).success().solutions();
    assert!(!expected.is_empty());
    assert_eq!(solutions(&sandbox, &items(call), &[]), expected.into_iter().collect(), "{call}");
}

#[test]
fn a_reified_table_has_any_indices_rows_and_width() {
    let rows = "array2d(0..2, -1..2, [0, 1, 2, 3, 0, 9, 0, 0, -1, -1, 3, 3])";
    let is_row = |x: &str, rows: &str| {
        format!(
            "exists (r in index_set_1of2({rows})) (forall (i in index_set({x})) ({x}[i] = {rows}[r, i]))"
        )
    };
    for (x, rows) in [
        ("x", rows),
        ("x", "array2d(1..0, -1..2, [])"),
        ("array1d(0..0, [x[1]])", "array2d(1..2, 0..0, [0, 2])"),
        ("[x[0], x[1], x[2], x[0], 1, x[-1]]", "[| 0, 1, 2, 0, 1, 3 | 0, 1, 2, 1, 1, 2 |]"),
        ("[100000 * x[0], x[1]]", "[| 200000, 1 | 5, 2 |]"),
    ] {
        assert_reified(FOUR, &format!("table({x}, {rows})"), &is_row(x, rows));
    }
}

#[test]
fn a_sliding_sum_is_its_windows() {
    let windows = "forall (i in -1..1) (x[i] + x[i + 1] in 1..3)";
    assert_reified(FOUR, "sliding_sum(1, 3, 2, x)", windows);
    assert_reified(FOUR, "sliding_sum(1, 3, 5, x)", "true");
}

#[test]
fn parity_can_be_reified() {
    assert_reified(BITS, "xorall(x) \\/ y[0]", "sum(x) mod 2 = 1 \\/ y[0]");
    assert_reified(BITS, "not iffall(x)", "sum(x) mod 2 = 1");
}

#[test]
fn parameters_have_the_standard_names() {
    let sandbox = Sandbox::default();
    let flag = "--warn-non-authoritative-names";
    sandbox.write("model.mzn", "include \"globals.mzn\"; var 1..2: x;");
    if minizinc_version() >= (2, 10) {
        sandbox.minizinc(&[flag, "-Werror", "-c", "model.mzn"]).success();
    }
    // Earlier releases do not compare the names.
    for release in wasm::Release::all().iter().filter(|it| it.version.starts_with("2.10.")) {
        release.run(&sandbox, &["flatten", "solvers/ccbtd-mznlib", flag, "-Werror", "model.mzn"]);
    }
}

#[test]
fn empty_arrays_and_a_circuit_of_one() {
    let sandbox = Sandbox::default();
    let none = "array [1..0] of var 1..2: e; var 1..2: x;";
    let holding = "all_different(e) /\\ circuit(e) /\\ inverse(e, e) /\\ diffn(e, e, e, e) /\\ \
                   cumulative(e, e, e, x) /\\ lex_lesseq(e, e)";
    assert_eq!(solutions(&sandbox, &format!("{none} constraint {holding};"), &[]).len(), 2);
    for failing in ["circuit([x])", "inverse([x], e)", "lex_less(e, e)"] {
        assert_eq!(solutions(&sandbox, &format!("{none} constraint {failing};"), &[]).len(), 0);
    }
}

#[test]
fn a_cutset_may_be_boolean_or_have_two_dimensions() {
    let sandbox = Sandbox::default();
    let model =
        "include \"ccbtd.mzn\"; array [1..2, 0..1] of var 1..2: x; array [1..2] of var bool: b;
                 solve :: cutset(x) :: cutset(b) satisfy;";
    assert_eq!(sandbox.solve(model, &["-a"]).solutions().len(), 64);
}
