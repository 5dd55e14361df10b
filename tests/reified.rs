//! Through the real MiniZinc: the globals that the standard library cannot reify, or reifies wrongly.
//! Each is true on the solutions that Gecode finds for it at the root, and false on all the rest.

pub mod common;
pub mod wasm;

use std::collections::BTreeSet;

use common::Sandbox;

fn assert_reified(variables: &str, call: &str) {
    let sandbox = Sandbox::default();
    let standard = |constraint: &str| {
        let model = format!("include \"globals.mzn\"; {variables} constraint {constraint};");
        sandbox.write("standard.mzn", model);
        let run = sandbox.minizinc_with("gecode-std", &["-a", "standard.mzn"]).success();
        BTreeSet::from_iter(run.solutions())
    };
    let (all, holding) = (standard("true"), standard(call));
    assert!(holding.len() > 1 && holding.len() < all.len(), "{call} tells too little");
    let mut expected =
        Vec::from_iter(all.iter().map(|it| format!("{it}\nholds = {};", holding.contains(it))));
    expected.sort_unstable();

    let model = format!(
        "include \"globals.mzn\"; {variables} var bool: holds; constraint holds <-> {call};"
    );
    let mut found =
        sandbox.solve(&model, &["-a", "--non-unique", "--fzn", "model.fzn"]).solutions();
    found.sort_unstable();
    let wrong = found.iter().find(|it| expected.binary_search(it).is_err());
    assert!(found == expected, "{call}: {} of {}, and {wrong:?}", found.len(), all.len());
    let counted = sandbox.ccbtd(&["--count", "model.fzn"]).success();
    assert_eq!(counted.statistic("solutionCount"), Some(&*all.len().to_string()), "{call}");
}

macro_rules! reified {
    ($($test:ident: $variables:expr, $call:literal;)*) => {
        $(
            #[test]
            fn $test() {
                assert_reified($variables, $call);
            }
        )*

        #[test]
        fn every_release_agrees() {
            wasm::assert_same_counts(&wasm::CONTEXTS[1..2], &[$(($variables, $call)),*]);
        }
    };
}

const WORD: &str = "array [1..3] of var -1..3: x; var 0..4: c;";
const SHIFTED: &str = "array [-1..2] of var -1..3: x;";
const TASKS: &str = "var opt 1..3: p; var opt 1..3: q; var opt 0..2: r; var 0..3: d;";
const SETS: &str = "array [0..2] of var set of 1..3: s;";

reified! {
    cost_regular: WORD, "cost_regular(array1d(0..2, x), 2, 2, [| 2, 1 | 0, 2 |], 1, {2}, [| 3, -1 | 9, 0 |], c)";
    mdd: WORD, "mdd(x, 5, [1, 2, 2, 3, 3], 7, [1, 1, 2, 2, 3, 4, 5], [{-1, 2}, 0..1, {3}, 0..2, {0, 7}, 1..9, {-1}], [2, 3, 4, 5, 5, 0, 0])";
    cost_mdd: WORD, "cost_mdd(x, 5, [1, 2, 2, 3, 3], 7, [1, 1, 2, 2, 3, 4, 5], [{-1, 2}, 0..1, {3}, 0..2, {0, 7}, 1..9, {-1}], [1, 0, 2, 0, 3, 0, 1], [2, 3, 4, 5, 5, 0, 0], c)";
    mdd_nondet: WORD, "mdd_nondet(x, 5, [1, 2, 2, 3, 3], 7, [1, 1, 2, 2, 3, 4, 5], [{-1, 1}, 0..1, 2..3, 0..2, {0, 7}, 1..9, {-1}], [2, 3, 4, 5, 5, 0, 0])";
    regular_nfa: SHIFTED, "regular_nfa(x, 3, 2, [| {1, 2}, {1} | {}, {3} | {3}, {} |], 1, {3})";
    regular_nfa_from_zero: SHIFTED, "regular_nfa(x, 2, 0..1, array2d(1..2, 0..1, [{1, 2}, {1}, {}, {2}]), 1, {2})";
    value_precede: SHIFTED, "value_precede(2, 0, x)";
    value_precede_itself: SHIFTED, "value_precede(2, 2, x)";
    value_precede_chain: SHIFTED, "value_precede_chain([3, -1, 1], x)";
    seq_precede_chain: SHIFTED, "seq_precede_chain(x)";
    symmetric_all_different: SHIFTED, "symmetric_all_different(x)";
    optional_table: TASKS, "table([p, q], [| 1, <> | 2, 3 |])";
    span: TASKS, "span(p, d, [q, r], [1, 2])";
    alternative: TASKS, "alternative(p, d, [q, r], [1, 2])";
    value_precede_in_sets: SETS, "value_precede(3, 1, s)";
    value_precede_chain_in_sets: SETS, "value_precede_chain([3, 1, 2], s)";
    seq_precede_chain_in_sets: SETS, "seq_precede_chain(s)";
}
