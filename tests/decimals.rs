//! Models with floats, through the real MiniZinc. Each answer is worked out by hand, or here in
//! whole numbers.

pub mod common;

use common::Sandbox;

const PRICES: &str = "array [1..4] of float: price = [1.5, 2.5, 4.0, 3.25]; var 1..4: x;";

/// The values that the variable `x` takes in the model's solutions.
#[track_caller]
fn values(sandbox: &Sandbox, model: &str) -> Vec<i64> {
    let text = format!(
        "include \"piecewise_linear.mzn\"; include \"piecewise_linear_non_continuous.mzn\";\n{model}\noutput [show(x)];"
    );
    let run = sandbox.solve(&text, &["-a"]);
    assert!(run.complete() || run.unsatisfiable(), "{model}\n{run:#?}");
    assert!(!run.stderr.contains("deprecated"), "{model}\n{run:#?}");
    let mut all: Vec<i64> = run.solutions().iter().map(|it| it.trim().parse().unwrap()).collect();
    all.sort_unstable();
    all.dedup();
    all
}

/// Each case is a constraint, and the values that it leaves to `x`.
#[track_caller]
fn leaves(declarations: &str, cases: &[(&str, &[i64])]) {
    let sandbox = Sandbox::default();
    for (constraint, expected) in cases {
        let model = format!("{declarations} constraint {constraint};");
        assert_eq!(values(&sandbox, &model), *expected, "{model}");
    }
}

/// The last solution of a model that is solved to the end.
#[track_caller]
fn optimum(model: &str) -> String {
    let run = Sandbox::default().solve(model, &[]);
    assert!(run.complete(), "{run:#?}");
    run.solutions().pop().unwrap()
}

#[test]
fn a_bound_beside_a_penalty_is_kept() {
    leaves(
        "array [1..3] of float: logp = [-1.0e12, ln(0.2), ln(0.8)]; var 1..3: x; var 2..3: y;",
        &[
            ("logp[x] <= ln(0.3)", &[1, 2]),
            ("logp[x] <= ln(0.79999999)", &[1, 2]),
            ("logp[x] <= ln(0.8)", &[1, 2, 3]),
            ("logp[x] >= -1.0e12 + ln(1.5)", &[2, 3]),
            ("max(logp[x], logp[y]) <= ln(0.3)", &[1, 2]),
            ("abs(logp[x]) >= -ln(0.3)", &[1, 2]),
            ("let { var -1.0e13..ln(0.5): s = logp[x] + logp[y] } in y = 3", &[1, 2]),
            ("let { var -1.0e13..ln(0.1): s = logp[x] + logp[y] } in y = 3", &[1]),
        ],
    );
}

#[test]
fn a_bound_on_a_wide_product_is_kept() {
    for area in ["int2float(a) * int2float(b)", "(0.5 * a) * (2.0 * b)"] {
        let model = format!(
            "var 0..1000000: a; var 0..1000000: b; var float: area = {area};
             constraint area >= sqrt(2.0); solve minimize a + b; output [show(a + b)];"
        );
        assert_eq!(optimum(&model), "3");
    }
}

/// MiniZinc bounds each of these floats in floating point, a little inside its exact range.
#[test]
fn a_bound_that_minizinc_worked_out_cuts_nothing_off() {
    leaves(
        "var 2..5: x; var 1..3: y; array [1..3] of float: w = [ln(0.3), sqrt(7.0), exp(1.1)];",
        &[
            ("let { var float: s = sqrt(x) * sqrt(x) } in s < 9.0 * y", &[2, 3, 4, 5]),
            (
                "let { var float: s = sqrt(3.0) * x + w[y] + sqrt(x) } in y = 1 /\\ abs(s) < 9.0",
                &[2, 3, 4],
            ),
            ("let { var float: s = w[y] / sqrt(x) } in y = 3 /\\ max(s, 0.0) > 1.6", &[2, 3]),
            ("y = 1 /\\ sqrt(0.1 * (x - 1) + 0.2 * y - 0.3) < 0.4", &[2, 3]),
            ("[0.1, 0.2, 0.3][y] * [0.1, 0.2, 0.3, 0.4][x - 1] <= 0.01", &[2]),
        ],
    );
}

#[test]
fn a_value_inside_the_range_can_be_forbidden() {
    leaves(
        PRICES,
        &[
            ("price[x] != 2.5", &[1, 3, 4]),
            ("price[x] != 2.5 /\\ 3.25 != price[x]", &[1, 3]),
            ("not (price[x] = 2.5)", &[1, 3, 4]),
            ("not (price[x] in {2.5, 3.25})", &[1, 3]),
            ("price[x] in ((0.0..9.0) diff {2.5})", &[1, 3, 4]),
            ("price[x] in ((0.0..9.0) diff (2.5..3.25))", &[1, 3]),
            ("x = 1 \\/ price[x] in ((2.0..9.0) diff {2.5})", &[1, 3, 4]),
            ("price[x] in ((1.0..1.5) union (3.25..9.0))", &[1, 3, 4]),
            ("price[x] * x != 5.0", &[1, 3, 4]),
            ("sqrt(x) != sqrt(3.0)", &[1, 2, 4]),
            ("6.0 / (x - 1) != 3.0", &[2, 4]),
            ("abs(exp(x - 1) - 3.0) != 2.0", &[2, 3, 4]),
            ("(if x > 2 then ln(x) else 0.5 endif) != 0.5", &[3, 4]),
        ],
    );
}

#[test]
fn a_value_at_an_end_of_the_range_can_be_forbidden() {
    leaves(
        PRICES,
        &[
            ("price[x] != 1.5", &[2, 3, 4]),
            ("price[x] != 4.0 /\\ price[x] != 1.5", &[2, 4]),
            ("not (4.0 = price[x])", &[1, 2, 4]),
            ("[ln(0.2), ln(0.3), ln(0.4), ln(0.5)][x] != ln(0.2)", &[2, 3, 4]),
            ("[| 1.5, 2.0 | 3.0, 4.5 |][1 + x div 3, 1 + x mod 2] != 4.5", &[1, 2, 4]),
            ("int2float(x) != 4.0", &[1, 2, 3]),
            ("price[x] * x != 1.5", &[2, 3, 4]),
            ("1.0 / x != 0.25", &[1, 2, 3]),
            ("max(price[x], 2.5) != 2.5", &[3, 4]),
            ("sqrt(x) != 2.0", &[1, 2, 3]),
            ("cos(x - 1) != 1.0", &[2, 3, 4]),
            ("(if x > 2 then 7.5 else price[x] endif) != 7.5", &[1, 2]),
            ("let { var 0.0..99.0: p; constraint p = 0.5 * x + price[x] } in p != 2.0", &[2, 3, 4]),
            ("let { var 0.0..9.0: p; constraint p = price[x] } in p != 1.5", &[2, 3, 4]),
            ("let { var 0.0..9.0: p; constraint price[x] = p } in p != 1.5", &[2, 3, 4]),
            ("let { var 0.0..9.0: p; constraint p != 4.0 } in p = price[x]", &[1, 2, 4]),
            ("let { var 1.5..4.0: p; constraint p = price[x] } in p != 1.5", &[2, 3, 4]),
            ("let { var 0.0..9.0: p; constraint p = x / 10 + 0.2 } in p != 0.3", &[2, 3, 4]),
            ("let { var 0.0..0.3: p } in p = x / 10 + 0.2", &[1]),
            // A constant that is one last digit from an end forbids nothing.
            ("[0.3, 0.4, 0.5, 0.6][x] >= 0.1 + 0.2", &[1, 2, 3, 4]),
        ],
    );
}

#[test]
fn simultaneous_equations_are_solved() {
    let model = "var 1..9: technicians; var 1..9: cleaners;
        var 0.0..1000.0: computing; var 0.0..1000.0: upkeep;
        constraint computing = 12.5 * technicians + 0.4 * upkeep;
        constraint upkeep = 7.25 * cleaners + 0.5 * computing;
        constraint 3 * technicians + 2 * cleaners >= 23;
        solve minimize 0.5 * computing + 0.75 * upkeep;
        output [show([computing, upkeep])];";
    assert_eq!(optimum(model), "[72.25, 86.875]");
    leaves(
        "var 1..6: x; var float: p; var float: q; var float: r;",
        &[
            // p = 3x / 2, q = x / 2, r = -x / 2
            ("p + q = 2 * x /\\ q + r = 0.0 /\\ p + r = x /\\ p <= 4.5", &[1, 2, 3]),
            // One equation too many, which holds only at x = 4.
            ("p + q = x /\\ p - q = 2.0 /\\ p + 2 * q = 5.0 /\\ r = p", &[4]),
            // A second system, which starts from a function of the first: p = x + 1 and q = x - 1.
            (
                "p + q = 2 * x /\\ p - q = 2.0 /\\
                 let { var float: s } in r + s = p * q /\\ r - s = 1.0 /\\ r = 8.0",
                &[4],
            ),
        ],
    );
}

#[test]
fn a_coefficient_may_depend_on_the_integers() {
    leaves(
        "var 1..4: x; var 0.0..500.0: p; var 0.0..500.0: q; array [1..4] of float: m = [0.1, 0.2, 0.5, 0.75];",
        &[
            ("p * x = 6.0 /\\ q = p /\\ p >= 2.0", &[1, 2, 3]),
            ("p / x = 1.5 /\\ q = p /\\ q < 4.5", &[1, 2]),
            ("p = 10.0 + m[x] * p /\\ q = p /\\ p = 20.0", &[3]),
            // p = 12 / (1 - m / 2)
            ("p = 12.0 + m[x] * q /\\ q = 0.5 * p /\\ p >= 16.0", &[3, 4]),
            (
                "p = 12.0 + (if x > 2 then 0.5 * q else 0.0 endif) /\\ q = 0.5 * p /\\ q = 8.0",
                &[3, 4],
            ),
        ],
    );
}

/// The value of each state under a policy. Bounds alone do not show that there is always one.
#[test]
fn equations_are_solved_for_each_choice_of_coefficients() {
    leaves(
        "var 1..2: x; array [1..2] of var 0.0..99.0: v;",
        &[
            // At x = 1, v = [2, 3]; at x = 2, v = [8 / 3, 10 / 3].
            ("v[1] = 1.0 + 0.5 * v[x] /\\ v[2] = 2.0 + 0.5 * v[1] /\\ 3 * v[1] = 8.0", &[2]),
            // At x = 1, v = [8 / 3, 10 / 3]; at x = 2, v = [2, 4].
            ("forall (s in 1..2) (v[s] = s + 0.5 * v[[3 - s, s][x]]) /\\ v[2] = 4.0", &[2]),
            ("v[1] * [-2.0, 4.0][x] = [-3.0, 8.0][x] /\\ v[2] = v[1] /\\ v[2] < 2.0", &[1]),
        ],
    );
}

/// A rod that is heated at some of its points: `2 t[i] - t[i - 1] - t[i + 1] = heat[i]`, with both
/// ends at 0. Heat at `j` adds `min(i, j) * (n + 1 - max(i, j)) / (n + 1)` to `t[i]`.
#[test]
fn a_long_chain_of_equations_is_solved() {
    let (n, at) = (60, 20);
    let model = format!(
        "var 1..{n}: x; array [0..{n} + 1] of var float: t;
         constraint t[0] = 0.0 /\\ t[{n} + 1] = 0.0;
         constraint forall (i in 1..{n}) (2 * t[i] - t[i - 1] - t[i + 1] = (x = i));
         constraint t[{at}] >= 10.0;"
    );
    let is_warm = |&j: &i64| j.min(at) * (n + 1 - j.max(at)) >= 10 * (n + 1);
    assert_eq!(values(&Sandbox::default(), &model), (1..=n).filter(is_warm).collect::<Vec<_>>());
}

#[test]
fn a_condition_guards_a_function() {
    let model = "array [1..4] of float: size = [3.0, 5.5, 4.25, 2.0];
        array [1..4] of int: threshold = [1, 3, 2, 0];
        array [1..4] of var 0..12: posters;
        array [1..4] of var -3..12: beyond = [posters[t] - threshold[t] | t in 1..4];
        constraint sum(posters) = 12;
        solve maximize sum (t in 1..4) (size[t] * if beyond[t] > 0 then sqrt(beyond[t]) else 0.0 endif);";
    assert_eq!(optimum(model), "posters = [0, 7, 4, 1];");
    leaves(
        "var 0..3: x;",
        &[
            ("x > 1 -> sqrt(x - 2.0) > 0.5", &[0, 1, 3]),
            ("(if x > 0 then ln(x) else 0.25 endif) < 0.5", &[0, 1]),
            ("x > 0 -> log2(x) >= 1.0", &[0, 2, 3]),
            ("x = 3 \\/ acos(x - 1.0) > 1.0", &[0, 1, 3]),
            ("(if x >= 1 then pow(x - 1.0, 0.5) else 0.0 endif) < 1.2", &[0, 1, 2]),
            ("(if x != 1 then pow(x - 1.0, -2.0) else 0.0 endif) < 1.0", &[1, 3]),
            ("(if x > 0 then 1.0 / x else 0.0 endif) < 0.4", &[0, 3]),
            ("(if x != 1 then (x + 1) / (x - 1) else 0.0 endif) < 2.5", &[0, 1, 3]),
            ("(if x = 2 then 1.0 else 1.0e-120 * x endif) < 0.4", &[0, 1, 3]),
            // With no guard, the function must have a value.
            ("ln(x) < 1.0", &[1, 2]),
            ("ln(x) < 0.5 \\/ x = 3", &[1, 3]),
            ("pow(x - 1.0, 0.5) < 1.2", &[1, 2]),
            ("let { var float: y } in float_ln(x, y)", &[1, 2, 3]),
        ],
    );
}

#[test]
fn cases_on_a_float_or_a_wide_integer_define_a_float() {
    leaves(
        "var 0..9: x; var float: y; var float: h = 0.5 * x; var 0..100000: n = 1000 * x;",
        &[
            ("(h < 1.5 -> y = 2.0) /\\ (h >= 1.5 -> y = h) /\\ y <= 2.0", &[0, 1, 2, 3, 4]),
            (
                "let { var float: g = h + [1.5, 2.0][1 + x mod 2] } in (1.5 <= g /\\ g < 3.0 -> y = 1.0) /\\ (g >= 3.0 -> y = g) /\\ y < 3.5",
                &[0, 1, 2],
            ),
            ("(n <= 2000 -> y = 0.5) /\\ (n >= 2001 -> y = h) /\\ y < 2.0", &[0, 1, 2, 3]),
            (
                "forall (i in 0..39) (0.125 * i <= h /\\ h < 0.125 * (i + 1) -> y = i) /\\ y = 12.0",
                &[3],
            ),
        ],
    );
}

#[test]
fn a_piecewise_linear_function_is_exact() {
    leaves(
        "var -1..7: x;",
        &[
            (
                "piecewise_linear(x, [0.0, 3.0, 6.0], [0.0, 1.0, 0.0]) >= 0.0",
                &[0, 1, 2, 3, 4, 5, 6],
            ),
            ("3 * piecewise_linear(x, [0.0, 3.0, 6.0], [0.0, 1.0, 0.0]) = 2.0", &[2, 4]),
            ("piecewise_linear(0.5 * x, 1.5, [3.0, 1.0, 0.0], [0.0, 3.0, 0.0])", &[1, 4]),
            (
                "piecewise_linear(x, [0.0, 2.0, 6.0], [2.0, 4.0, 6.0], [0.0, 5.0, 9.0], [1.0, 7.0, 0.0]) >= 1.0",
                &[2, 3, 4, 6],
            ),
            (
                "piecewise_linear(x, [0.0, 2.0], [2.0, 4.0], [0.0, 5.0], [1.0, 7.0]) <= 1.0",
                &[0, 1, 2],
            ),
        ],
    );
    let model = "include \"piecewise_linear.mzn\"; array [1..3] of var 0..5000: q; constraint sum(q) = 7000;
        var float: cost = sum (i in 1..3) (piecewise_linear(q[i], [0.0, 1000.0, 3000.0, 5000.0], [0.0, 100.0 * i, 700.0, 2000.0]));
        solve minimize cost; output [show(cost)];";
    // The slopes are 0.1, 0.3; 0.2, 0.25; and 0.3, 0.2; then 0.65.
    assert_eq!(optimum(model), "1500.0");
}

#[test]
fn a_continuous_variable_is_refused_by_name() {
    let sandbox = Sandbox::default();
    // Where both are free, either may be named.
    for (constraint, name) in [
        ("share >= x /\\ rest = 1.0", "`share"),
        ("share + rest = x", ""),
        ("share + rest = x /\\ 2 * share + 2 * rest = 2 * x", ""),
        ("share * x = 0.0 /\\ rest = 1.0", "`share"),
        ("share = rest * [0.5, 1.0, 2.0][x + 1] /\\ rest = 0.5 * share + 0.5 * rest", ""),
        (
            "(0.5 * x < 0.5 -> share = 1.0) /\\ (0.5 * x > 0.5 -> share = 2.0) /\\ rest = 1.0",
            "`share",
        ),
        ("rest = piecewise_linear(share, [0.0, 1.0, 9.0], [0.0, 2.0, 3.0])", "`share"),
    ] {
        let declarations = "include \"piecewise_linear.mzn\"; var 0..2: x;\nvar 0.0..9.0: share; var 0.0..9.0: rest;";
        sandbox.write("model.mzn", format!("{declarations}\nconstraint {constraint};"));
        let run = sandbox.minizinc(&["model.mzn"]);
        assert!(run.stderr.contains("model.mzn:2: `"), "{run:#?}");
        run.refused(1, &format!("{name}` is a continuous float"));
    }
}

#[test]
fn a_function_of_the_models_own_still_warns_that_it_is_deprecated() {
    let model =
        "function var float: old(var float: z) :: mzn_deprecated(\"1.0\", \"elsewhere\") = z;
        var 1..3: x; constraint old(ln(x)) > 1.0;";
    let run = Sandbox::default().solve(model, &[]);
    assert_eq!(
        (run.solutions(), run.stderr.matches("was deprecated").count()),
        (vec!["x = 3;".into()], 1)
    );
}
