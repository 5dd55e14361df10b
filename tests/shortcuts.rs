//! Through the real MiniZinc: the shortcuts that take a variable for one that nothing else uses.

pub mod common;

use std::collections::BTreeSet;

use common::Sandbox;

/// The path on the nodes `first..first + n - 1`, with an arc each way between neighbours.
fn path(first: i64, n: i64, rest: &str) -> String {
    format!(
        "include \"globals.mzn\";
        set of int: Nodes = {first}..{first} + {n} - 1;
        array [int] of int: from = [i | i in min(Nodes)..max(Nodes) - 1] ++ [i | i in min(Nodes) + 1..max(Nodes)];
        array [int] of int: to = [i | i in min(Nodes) + 1..max(Nodes)] ++ [i | i in min(Nodes)..max(Nodes) - 1];
        array [Nodes] of var bool: ns;
        array [1..2 * {n} - 2] of var bool: es;
        output [show(ns), show(es)];
        {rest}"
    )
}

#[test]
fn a_hidden_root_that_the_objective_reads_is_not_free() {
    let sandbox = Sandbox::default();
    // Each best solution is one node alone, at the roots that are cheapest.
    for (first, goal, count) in [
        (1, "solve minimize sum(ns) + root;", "1"),
        (0, "solve minimize sum(ns) + root;", "1"),
        (1, "solve maximize [1, 5, 2, 5][root] - sum(ns);", "2"),
        (1, "var 4..20: cost = 3 * sum(ns) + root; solve minimize cost;", "1"),
        (1, "solve :: goal_hierarchy([min_goal(sum(ns)), max_goal(root)]) satisfy;", "1"),
    ] {
        let rooted = "include \"experimental.mzn\"; var Nodes: root;
            constraint dreachable(from, to, root, ns, es);";
        let run =
            sandbox.solve(&path(first, 4, &[rooted, goal].concat()), &["--count", "--within", "0"]);
        assert_eq!(run.statistic("solutionCount"), Some(count), "{goal}");
    }
}

#[test]
fn each_solution_of_a_count_gets_its_hidden_root_back() {
    let sandbox = Sandbox::default();
    let connected = "constraint dconnected(from, to, ns, es);";
    let rooted = "var Nodes: root; constraint dreachable(from, to, root, ns, es);";
    for (first, graph) in [(1, connected), (3, connected), (1, rooted)] {
        let model = |goal: &str| path(first, 10, &[graph, goal].concat());
        let drawn = sandbox.solve(&model("solve satisfy;"), &["--sample", "20", "--non-unique"]);
        assert_eq!(drawn.solutions().len(), 20);
        // One node, or two neighbours with one or both of their arcs.
        let near = sandbox.solve(&model("solve minimize sum(ns);"), &["--within", "1"]);
        assert_eq!(BTreeSet::from_iter(near.solutions()).len(), 10 + 9 * 3);
        assert!(near.complete());
    }
}

#[test]
fn a_guard_that_a_dropped_constraint_has_fixed_is_not_filled_in_afterwards() {
    let sandbox = Sandbox::default();
    // Filtering fixes `y`. Then the table fixes `x`, and so `a`, after the clause has been looked at.
    for (condition, clause) in [
        ("int_eq_imp(x, 1, a)", "bool_clause([a, b], [])"),
        ("int_lin_le_imp([-1], [x], -1, a)", "array_bool_or([a, b], true)"),
        ("set_in_imp(x, {1, 2}, a)", "bool_or(a, b, true)"),
    ] {
        let flat = format!(
            "var 0..1: x :: output_var; var 0..1: y; var 0..1: z; var 0..3: w;
            var bool: a :: output_var; var bool: b :: output_var;
            constraint int_lt(z, y);
            constraint ccbtd_table_int([y, x], [0, 1, 1, 0]);
            constraint {clause};
            constraint {condition};
            constraint int_eq_imp(w, 2, b);
            solve satisfy;"
        );
        sandbox.write("model.fzn", flat);
        let run = sandbox.ccbtd(&["model.fzn"]).success();
        assert_eq!(run.solutions(), ["x = 0;\na = false;\nb = true;"], "{condition}");
    }
}

#[track_caller]
fn assert_optimum(model: &str, optimum: &str) {
    let run = Sandbox::default().solve(model, &["-s"]);
    assert_eq!((run.statistic("objective"), run.complete()), (Some(optimum), true), "{model}");
}

#[test]
fn a_limit_on_the_objective_leaves_a_guard_free_to_be_false() {
    // At least five conditions hold in every solution.
    let model = "array [1..12] of var 1..3: x; array [1..10] of var bool: b;
        constraint forall (i in 1..11) (x[i] != x[i + 1]);
        constraint forall (i in 1..10) (b[i] -> x[i] + x[i + 1] + x[i + 2] >= 5);";
    for (goal, optimum) in [
        ("var 0..3: won = sum(b); solve maximize won;", "3"),
        ("var 7..10: lost = 10 - sum(b); solve minimize lost;", "7"),
        ("var 0..3: won = sum(b); solve maximize 2 * won + x[1] + x[5] + x[9];", "15"),
    ] {
        assert_optimum(&[model, goal].concat(), optimum);
    }
}

#[test]
fn a_limit_on_the_objective_leaves_a_term_free_to_exceed_its_bound() {
    let model = "array [1..13] of var 0..1: x; array [1..12] of var 0..9: a;
        constraint forall (i in 1..12) (a[i] >= x[i] + x[i + 1]);
        constraint forall (i in 1..11) (x[i] + x[i + 1] + x[i + 2] != 2);";
    for (goal, optimum) in [
        ("var 30..200: cost = sum(a); solve minimize cost;", "30"),
        ("var 0..70: left = 100 - sum(a); solve maximize left;", "70"),
        ("var 30..200: cost = sum(a); solve minimize 2 * cost + x[1] + x[5] + x[9];", "60"),
    ] {
        assert_optimum(&[model, goal].concat(), optimum);
    }
}
