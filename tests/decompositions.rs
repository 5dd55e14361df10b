//! Through the real MiniZinc: the globals that `mznlib/` builds from smaller parts have the
//! solutions, the count and the optimum that Gecode finds with the standard decomposition.

pub mod common;
pub mod wasm;

use std::collections::BTreeSet;

use common::Sandbox;

/// `items` must declare a `score`, and nothing after it.
fn model(items: &str, constraint: &str, goal: &str) -> String {
    format!("include \"globals.mzn\";\n{items}\nconstraint {constraint};\nsolve {goal};")
}

fn score(solution: &str) -> i64 {
    let line = solution.lines().find_map(|line| line.strip_prefix("score = "));
    line.unwrap().trim_end_matches(';').parse().unwrap()
}

/// Compares our `call` with Gecode's `definition`. Returns the number of solutions.
fn compare((variables, total): (&str, &str), call: &str, definition: &str) -> usize {
    let (sandbox, items) = (Sandbox::default(), format!("{variables} var int: score;"));
    let [call, definition] = [call, definition].map(|it| format!("({it}) /\\ score = {total}"));
    sandbox.write("standard.mzn", model(&items, &definition, "satisfy"));
    let standard = sandbox.minizinc_with("gecode-std", &["-a", "standard.mzn"]).success();
    assert!(standard.complete() || standard.unsatisfiable(), "{standard:?}");
    let expected: BTreeSet<String> = standard.solutions().into_iter().collect();

    let listed = sandbox.solve(&model(&items, &call, "satisfy"), &["-a", "--non-unique"]);
    let mut found = listed.solutions();
    found.sort_unstable();
    assert!(listed.complete() || listed.unsatisfiable(), "{call}: {listed:?}");
    assert_eq!(found, Vec::from_iter(expected.iter().cloned()), "{call}");
    if let Some(best) = expected.iter().map(|solution| score(solution)).max() {
        let counted = sandbox.minizinc(&["--count", "model.mzn"]).success();
        assert_eq!(counted.statistic("solutionCount"), Some(&*found.len().to_string()), "{call}");
        let optimised = sandbox.solve(&model(&items, &call, "maximize score"), &[]);
        assert!(optimised.complete(), "{call}");
        assert_eq!(score(&optimised.solutions().pop().unwrap()), best, "{call}");
    }
    found.len()
}

macro_rules! same_as_standard {
    ($($test:ident: $variables:expr, $call:literal $(, as $definition:literal)?;)*) => {
        $(
            #[test]
            fn $test() {
                let definition = *[$call $(, $definition)?].last().unwrap();
                assert!(compare($variables, $call, definition) > 1, "too few solutions to tell");
            }
        )*

        #[test]
        fn every_release_agrees() {
            wasm::assert_same_counts(&wasm::CONTEXTS[..1], &[$(($variables.0, $call)),*]);
        }
    };
}

/// A self-loop, parallel and opposite arcs, a cycle, and ends that may lie outside the graph.
const NUMBERED: (&str, &str) = (
    "array [int] of int: f = [1, 1, 2, 2, 3, 3, 4]; array [int] of int: t = [2, 2, 3, 1, 3, 1, 3];
     array [int] of int: w = [4, -1, 3, 0, 2, -5, 7];
     array [1..4] of var bool: ns; array [1..7] of var bool: es; var 0..5: a;",
    "sum (e in 1..7) (w[e] * es[e]) - 2 * ns[4] + a",
);

/// The same graph, with neither nodes nor edges numbered from 1.
const SHIFTED: (&str, &str) = (
    "array [0..6] of int: f = array1d(0..6, [-1, -1, 0, 0, 1, 1, 2]);
     array [0..6] of int: t = array1d(0..6, [0, 0, 1, -1, 1, -1, 1]);
     array [0..6] of int: w = array1d(0..6, [4, -1, 3, 0, 2, -5, 7]);
     array [-1..2] of var bool: ns; array [0..6] of var bool: es; var -2..2: a;",
    "sum (e in 0..6) (w[e] * es[e]) - 2 * ns[2] + a",
);

const NAMED: (&str, &str) = (
    "enum Town = {A, B, C}; array [int] of Town: f = [A, B, C, B]; array [int] of Town: t = [B, C, A, A];
     array [Town] of var bool: ns; array [1..4] of var bool: es; var Town: a;",
    "sum (e in 1..4) (e * es[e]) - 2 * ns[C]",
);

const WORD: (&str, &str) = ("array [1..4] of var -1..3: x;", "x[1] - 2 * x[3] + x[4]");

/// Domains that must not be listed, with few values left.
const WIDE: (&str, &str) = (
    "array [1..3] of var -1000000000..1000000000: x; array [1..3] of var 1..4: pick;
     constraint forall (i in 1..3) (x[i] = 50000 * (pick[i] - 2));",
    "pick[1] - 2 * pick[3]",
);

const TASKS: (&str, &str) = (
    "var opt 2..4: p; var opt 1..3: q; var opt -1..2: r; var 0..2: d;",
    "3 * occurs(p) + 2 * occurs(q) + occurs(r) + d",
);

same_as_standard! {
    connected: SHIFTED, "connected(f, t, ns, es) /\\ a = 0";
    dconnected: SHIFTED, "dconnected(f, t, ns, es) /\\ a = 0";
    dag: SHIFTED, "dag(f, t, ns, es) /\\ a = 0";
    reachable: NUMBERED, "reachable(4, 7, f, t, a, ns, es)";
    reachable_shifted: SHIFTED, "reachable(f, t, a, ns, es)";
    dreachable: NUMBERED, "dreachable(4, 7, f, t, a, ns, es)";
    dreachable_shifted: SHIFTED, "dreachable(f, t, a, ns, es)";
    tree: NUMBERED, "tree(4, 7, f, t, a, ns, es)";
    tree_shifted: SHIFTED, "tree(f, t, a, ns, es)";
    dtree: NUMBERED, "dtree(4, 7, f, t, a, ns, es)";
    dtree_shifted: SHIFTED, "dtree(f, t, a, ns, es)";
    path: NUMBERED, "path(4, 7, f, t, a, 2, ns, es)";
    path_shifted: SHIFTED, "path(f, t, 2, a, ns, es)";
    dpath: NUMBERED, "dpath(4, 7, f, t, a, 2, ns, es)";
    dpath_shifted: SHIFTED, "dpath(f, t, 2, a, ns, es)";
    bounded_path: NUMBERED, "bounded_path(4, 7, f, t, w, 4, 2, ns, es, a + 1)";
    bounded_dpath: SHIFTED, "bounded_dpath(f, t, w, a, 1, ns, es, 2 + 5 * ns[2])";
    steiner: NUMBERED, "steiner(4, 7, f, t, w, ns, es, a)";
    dsteiner: NUMBERED, "dsteiner(4, 7, f, t, w, 3, ns, es, -a)";
    spanning_tree: NUMBERED, "weighted_spanning_tree(4, 7, f, t, w, es, a + 4) /\\ forall (ns)";
    directed_spanning_tree: NUMBERED, "d_weighted_spanning_tree(4, 7, f, t, w, 4, es, a + 1) /\\ forall (ns)";
    an_edge_to_no_node: NUMBERED, "dtree(4, 7, f, [2, 9, 3, 1, 3, 0, 3], a, ns, es)";
    named_tree: NAMED, "tree(f, t, a, ns, es) /\\ dag(f, t, ns, es)", as "tree(3, 4, [1, 2, 3, 2], [2, 3, 1, 1], a, ns, es)";
    named_path: NAMED, "dpath(f, t, a, A, ns, es) /\\ path(f, t, a, A, ns, es)", as "dpath(3, 4, [1, 2, 3, 2], [2, 3, 1, 1], a, 1, ns, es)";
    named_reach: NAMED, "dreachable(f, t, a, ns, es) /\\ dconnected(f, t, ns, es) /\\ connected(f, t, ns, es)", as "dreachable(3, 4, [1, 2, 3, 2], [2, 3, 1, 1], a, ns, es)";
    subcircuit: WORD, "subcircuit(array1d(-1..2, x))";

    cost_regular: WORD, "cost_regular(array1d(0..2, x[1..3]), 2, 2, [| 2, 1 | 0, 2 |], 1, {2}, [| 3, -1 | 9, 0 |], x[4])";
    mdd: WORD, "mdd(x[1..3], 5, [1, 2, 2, 3, 3], 7, [1, 1, 2, 2, 3, 4, 5], [{-1, 2}, 0..1, {3}, 0..2, {0, 7}, 1..9, {-1}], [2, 3, 4, 5, 5, 0, 0])";
    cost_mdd: WORD, "cost_mdd(x[1..3], 5, [1, 2, 2, 3, 3], 7, [1, 1, 2, 2, 3, 4, 5], [{-1, 2}, 0..1, {3}, 0..2, {0, 7}, 1..9, {-1}], [1, 0, 2, 0, 3, 0, 1], [2, 3, 4, 5, 5, 0, 0], x[4])";
    wide_cost_mdd: WIDE, "cost_mdd(x[1..2], 3, [1, 2, 2], 4, [1, 1, 2, 3], [-900000000..0, 60000..900000000, 1..70000, -50000..49999], [5, -1, -2, 2], [2, 3, 0, 0], pick[3])",
        as "x[1] <= 0 /\\ x[2] in 1..70000 /\\ pick[3] = 3 \\/ x[1] >= 60000 /\\ x[2] < 50000 /\\ pick[3] = 1";
    value_precede: WORD, "value_precede(2, 0, array1d(0..3, x)) /\\ value_precede(3, 3, x)";
    value_precede_chain: WORD, "value_precede_chain([3, -1, 1], x)";
    value_precede_chain_in_order: WORD, "value_precede_chain([1, 2, 3], x)";
    wide_value_precede_chain: WIDE, "value_precede_chain([50000, -50000, 0], x)", as "value_precede_chain([3, 1, 2], pick)";
    nvalue: WORD, "nvalue(x[4], x[1..3])";
    wide_nvalue: WIDE, "nvalue(pick[1], x)", as "nvalue(pick[1], pick)";
    reified_wide_nvalue: WIDE, "nvalue(2, x) xor pick[1] = 1", as "nvalue(2, pick) xor pick[1] = 1";
    all_different_except: WORD, "all_different_except(x, {-1, 2, 7})";
    wide_all_different_except: WIDE, "all_different_except_0(x)", as "all_different_except(pick, {2})";

    optional_disjunctive: TASKS, "disjunctive([p, q, r], [2, d, 3])";
    optional_disjunctive_strict: TASKS, "disjunctive_strict([p, q, r, 4], [2, d, 3, 0])";
    optional_cumulative: TASKS, "cumulative([p, q, r, <>], [2, d, 3, 1], [2, 1, d, 9], 2)";
}

#[test]
fn graphs_without_edges_or_nodes() {
    let graph = |nodes: &str| {
        format!(
            "array [1..0] of int: f = []; array [1..0] of var bool: es; array [{nodes}] of var bool: ns;"
        )
    };
    for (nodes, call, count) in [
        ("1..2", "connected(f, f, ns, es)", 2),
        ("1..2", "path(2, 0, f, f, 2, 2, ns, es)", 1),
        ("1..2", "dag(f, f, ns, es)", 4),
        ("1..0", "dag(f, f, ns, es)", 1),
        ("1..0", "dtree(0, 0, f, f, 1, ns, es)", 0),
    ] {
        assert_eq!(compare((&graph(nodes), "sum(ns)"), call, call), count, "{call}");
    }
}

#[test]
fn an_optional_task_keeps_its_window() {
    let sandbox = Sandbox::default();
    let tasks = "var opt 100..103: p; var opt 101..105: q;";
    sandbox.write("model.mzn", model(tasks, "disjunctive([p, q], [2, 3])", "satisfy"));
    sandbox.minizinc(&["-c", "model.mzn"]).success();
    let flat = sandbox.read("model.fzn");
    for text in ["constraint ccbtd_disjunctive(", "var 100..103: ", "var 101..105: "] {
        assert!(flat.contains(text), "no `{text}` in {flat}");
    }
}
