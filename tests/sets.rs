//! Through the real MiniZinc: every set operation and comparison, against brute force.

pub mod common;
pub mod wasm;

use std::collections::BTreeSet;

use common::Sandbox;

/// Compares as its sorted list, as MiniZinc's sets do.
type Set = BTreeSet<i64>;

type Meaning = fn(&Set, &Set, i64) -> bool;

/// Each is on the sets `S` and `T`, and the integer `x` in `0..3`.
const CONDITIONS: &[(&str, Meaning)] = &[
    ("S = T", |s, t, _| s == t),
    ("S != T", |s, t, _| s != t),
    ("S < T", |s, t, _| s < t),
    ("S <= T", |s, t, _| s <= t),
    ("S > T", |s, t, _| s > t),
    ("S >= T", |s, t, _| s >= t),
    ("S subset T", |s, t, _| s.is_subset(t)),
    ("S superset T", |s, t, _| s.is_superset(t)),
    ("x in S", |s, _, x| s.contains(&x)),
    ("2 in T", |_, t, _| t.contains(&2)),
    ("card(S) = x", |s, _, x| s.len() as i64 == x),
    ("x in (S union T)", |s, t, x| (s | t).contains(&x)),
    ("x in (S intersect T)", |s, t, x| (s & t).contains(&x)),
    ("x in (S diff T)", |s, t, x| (s - t).contains(&x)),
    ("x in (S symdiff T)", |s, t, x| (s ^ t).contains(&x)),
    ("(S symdiff T) <= (T diff S)", |s, t, _| (s ^ t) <= (t - s)),
    ("card(array_union([S, T, {2}])) = x", |s, t, x| (&(s | t) | &[2].into()).len() as i64 == x),
    ("[S, {}, T][x] = T", |s, t, x| [false, s == t, t.is_empty(), true][x as usize]),
    ("[{1}, {}, {1, 3}][x] = S", |s, _, x| {
        x > 0 && s.iter().eq([&[1][..], &[], &[1, 3]][x as usize - 1])
    }),
    ("(if x < 2 then S else T union {4} endif) subset {1, 4}", |s, t, x| {
        if x < 2 { s } else { t }.is_subset(&[1, 4].into())
    }),
];

#[derive(Clone, Copy, Debug)]
enum Operand {
    /// A variable with this upper bound.
    Within(&'static [i64]),
    Fixed(&'static [i64]),
    /// The intersection of two variables that have no member in common.
    Nothing,
}

use Operand::*;

impl Operand {
    fn declaration(self, name: &str) -> String {
        let literal = |members: &[i64]| format!("{:?}", Set::from_iter(members.iter().copied()));
        match self {
            Within(bound) => format!("var set of {}: {name};", literal(bound)),
            Fixed(members) => format!("set of int: {name} = {};", literal(members)),
            Nothing => format!(
                "var set of 1..1: {name}1; var set of 2..2: {name}2;
                 var set of int: {name} = {name}1 intersect {name}2;"
            ),
        }
    }

    fn values(self) -> Vec<Set> {
        let with_and_without = |sets: Vec<Set>, &member: &i64| {
            sets.into_iter().flat_map(|set| [&set | &[member].into(), set]).collect()
        };
        match self {
            Within(bound) => bound.iter().fold(vec![Set::new()], with_and_without),
            Fixed(members) => vec![members.iter().copied().collect()],
            Nothing => vec![Set::new()],
        }
    }
}

/// The solutions, as `S T x k`, must be those for which condition number `k` is `wanted`.
fn assert_solutions(operands: [Operand; 2], numbers: &[usize], constraints: &str, wanted: bool) {
    let [s, t] = operands;
    let (first, last) = (numbers[0], numbers[numbers.len() - 1]);
    let model = format!(
        r#"{} {} var 0..3: x; var {first}..{last}: k; {constraints}
        output ["\([i | i in fix(S)]) \([i | i in fix(T)]) \(x) \(k)"];"#,
        s.declaration("S"),
        t.declaration("T"),
    );
    let mut expected = BTreeSet::new();
    for (s, t) in s.values().iter().flat_map(|s| t.values().into_iter().map(move |t| (s, t))) {
        for (x, &k) in (0..=3).flat_map(|x| numbers.iter().map(move |k| (x, k))) {
            if CONDITIONS[k].1(s, &t, x) == wanted {
                let [s, t] = [s, &t].map(Vec::from_iter);
                expected.insert(format!("{s:?} {t:?} {x} {k}"));
            }
        }
    }
    let run = Sandbox::default().solve(&model, &["-a"]);
    assert!(run.complete() || run.unsatisfiable(), "{model}\n{run:?}");
    let found = BTreeSet::from_iter(run.solutions());
    let wrong: Vec<_> = found.symmetric_difference(&expected).take(5).collect();
    assert!(wrong.is_empty(), "{model}\ndiffers on {wrong:?}");
}

fn assert_every_condition(operands: [Operand; 2]) {
    let all = Vec::from_iter(0..CONDITIONS.len());
    let each = |form: fn(usize, &str) -> String| -> String {
        all.iter().map(|&k| format!("constraint {};\n", form(k, CONDITIONS[k].0))).collect()
    };
    let half_reified = each(|k, condition| format!("k = {k} -> ({condition})"));
    assert_solutions(operands, &all, &half_reified, true);
    let negated = each(|k, condition| format!("({condition}) -> k != {k}"));
    assert_solutions(operands, &all, &negated, false);
    let reified = format!("array [0..{}] of var bool: holds;\n", all.len() - 1)
        + &each(|k, condition| format!("holds[{k}] <-> ({condition})"));
    assert_solutions(operands, &all, &format!("{reified} constraint holds[k];"), true);
    assert_solutions(operands, &all, &format!("{reified} constraint not holds[k];"), false);
    for (k, (condition, _)) in CONDITIONS.iter().enumerate() {
        assert_solutions(operands, &[k], &format!("constraint {condition};"), true);
    }
}

#[test]
fn overlapping_bounds_with_holes() {
    assert_every_condition([Within(&[1, 3, 4]), Within(&[1, 2, 3])]);
}

#[test]
fn disjoint_bounds() {
    assert_every_condition([Within(&[3, 4]), Within(&[1, 2])]);
}

#[test]
fn an_empty_bound_on_either_side_or_both() {
    assert_every_condition([Nothing, Within(&[1, 2])]);
    assert_every_condition([Within(&[1, 2]), Within(&[])]);
    assert_every_condition([Within(&[]), Nothing]);
}

#[test]
fn a_fixed_set_on_either_side() {
    assert_every_condition([Fixed(&[]), Within(&[1, 2])]);
    assert_every_condition([Within(&[1, 2, 3]), Fixed(&[2])]);
}

#[test]
fn every_release_agrees() {
    let variables = "var set of {1, 3, 4}: S; var set of 1..3: T; var 0..3: x;";
    let cases = Vec::from_iter(CONDITIONS.iter().map(|&(condition, _)| (variables, condition)));
    wasm::assert_same_counts(&wasm::CONTEXTS, &cases);
}

/// The compiler shares what constraints have in common, which no constraint alone can test.
#[test]
fn constraints_that_share_sets() {
    let shared: [(&str, Meaning); 4] = [
        ("S intersect T = {}", |s, t, _| s.is_disjoint(t)),
        ("S = S intersect T", |s, t, _| s.is_subset(t)),
        ("T = S union T", |s, t, _| s.is_subset(t)),
        ("card(S) = 9 \\/ (card([S, 1..0][x]) <= x /\\ S > {1})", |s, _, x| {
            (x == 2 || (x == 1 && s.len() <= 1)) && *s > [1].into()
        }),
    ];
    let (sandbox, values) = (Sandbox::default(), Within(&[1, 2, 3]).values());
    for seed in 0..40 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut model = r#"array [0..2] of var set of 1..3: g; var 0..3: x;
            output ["\([i | i in fix(g[k])]) " | k in 0..2] ++ ["\(x)"];"#
            .to_owned();
        let each =
            |n: usize| ([n % 8, n / 8 % 8, n / 64 % 8].map(|at| &values[at]), n as i64 / 512);
        let mut left = Vec::from_iter((0..8 * 8 * 8 * 4).map(each));
        for _ in 0..5 {
            let kind = if random.bool() { CONDITIONS } else { &shared };
            let (condition, meaning) = kind[random.usize(..kind.len())];
            let s = random.usize(..3);
            let t = (s + random.usize(1..3)) % 3;
            let holds = |(sets, x): &([&Set; 3], i64)| meaning(sets[s], sets[t], *x);
            if left.iter().any(holds) {
                left.retain(holds);
                let condition = condition.replace('S', &format!("g[{s}]"));
                model += &format!("\nconstraint {};", condition.replace('T', &format!("g[{t}]")));
            }
        }
        let shown = left.iter().map(|(sets, x)| {
            let [a, b, c] = sets.map(Vec::from_iter);
            format!("{a:?} {b:?} {c:?} {x}")
        });
        let found = BTreeSet::from_iter(sandbox.solve(&model, &["-a"]).solutions());
        assert_eq!(found, shown.collect(), "{model}");
    }
}

#[test]
fn a_bound_that_comes_after_the_first_use_still_holds() {
    let model = "var set of 1..4: s; var set of 1..4: t; constraint card(s) = 2;
        constraint s subset 1..3; var set of 2..4: u = s union t; constraint t = s diff {3};";
    let run = Sandbox::default().solve(model, &["-a"]);
    assert_eq!(run.solutions(), ["s = 2..3;\nt = 2..2;"]);
}

#[test]
fn set_search_takes_the_member_that_it_names() {
    for (choice, member) in
        [("indomain_min", 1), ("indomain_max", 3), ("outdomain_min", 3), ("outdomain_max", 1)]
    {
        let model = format!(
            r#"array [1..1, 1..1] of var set of 1..3: s; constraint card(s[1, 1]) = 1;
            solve :: set_search(s, input_order, {choice}) satisfy; output ["\(min(fix(s[1, 1])))"];"#
        );
        let run = Sandbox::default().solve(&model, &["--fixed-search"]);
        assert_eq!((run.solutions(), &*run.stderr), (vec![member.to_string()], ""), "{choice}");
    }
}

#[test]
fn a_warm_start_for_sets_reaches_the_solver() {
    let sandbox = Sandbox::default();
    let model = "var set of 1..3: s; solve :: warm_start([s], [{1, 3}]) maximize card(s);";
    assert_eq!(sandbox.solve(model, &[]).solutions(), ["s = 1..3;"]);
    sandbox.minizinc(&["-c", "model.mzn"]).success();
    assert!(sandbox.read("model.fzn").contains("[true,false,true]"));
}

/// A model, and what its flat form must hold once the sets are Booleans.
const ANNOTATED: &[(&str, &[&str])] = &[
    (
        "enum Herb = {basil, dill, mint}; enum Side = {east, west};
        array [1..2] of var set of Herb: bed; array [Side] of var set of 1..2: row;
        array [Side, 1..1] of var set of Herb: pot; array [1..1, Side, 0..0] of var set of 1..1: box;
        solve :: warm_start_array([
            warm_start(bed, [{dill}, {basil, mint}]), warm_start(bed, [{}, {}]),
            warm_start(row, [east: {1, 2}, west: {2}]),
            set_search(bed, input_order, indomain_min, complete),
            set_search(pot, first_fail, outdomain_max, complete),
            set_search(box, smallest, indomain_max), set_search(row, largest, indomain_max)
        ]) satisfy;",
        &[
            "[false,true,false,true,false,true]",
            "[false,false,false,false,false,false]",
            "[true,true,false,true]",
            "input_order,indomain_max",
            "first_fail,indomain_min",
            "smallest,indomain_max",
            "largest,indomain_max",
        ],
    ),
    (
        r#"include "nosets.mzn"; array [0..1] of var set of {1, 3}: team;
        solve :: bool_search(setarray2bools(team), input_order, indomain_max) satisfy;"#,
        &["bool_search("],
    ),
];

#[test]
fn annotations_on_sets_need_no_warning_in_any_release() {
    let models = Vec::from_iter(ANNOTATED.iter().map(|(model, _)| model.to_string()));
    wasm::in_every_release(&models, &["-Werror"], |release, sandbox, at, file| {
        let flat = sandbox.read(file);
        for text in ANNOTATED[at].1 {
            assert!(flat.contains(text), "{release}: no `{text}` in {flat}");
        }
        let run = sandbox.ccbtd(&[file]).success();
        assert_eq!((run.solutions().len(), &*run.stderr), (1, ""), "{release}");
    });
}

#[test]
fn the_standard_functions_give_a_set_its_own_booleans() {
    let model = r#"include "nosets.mzn"; array [0..1] of var set of {1, 3}: s;
        constraint setarray2bools(s)[3] /\ not setarray2bools(s)[4];
        constraint set2bools(s[0], 0..1)[1] != set2bools_bit(s[1], 3);
        constraint sum(set2bools({2, 4})) + sum(set2bools({2, 4}, 3..9)) = 3;
        constraint reverse_map_ab2si([true, false, true]) = {1, 3};
        output [show([i | i in fix(it)]) | it in s];"#;
    let found = BTreeSet::from_iter(Sandbox::default().solve(model, &["-a"]).solutions());
    assert_eq!(Vec::from_iter(found), ["[1, 3][]", "[3][3]"]);
}
