//! Through the real MiniZinc: every graph global under a condition, against brute force.

pub mod common;
pub mod wasm;

use std::collections::BTreeSet;

use common::Sandbox;

/// Nodes are counted from 0, and an end past the last is no node.
#[derive(Clone, Copy)]
struct Graph {
    nodes: usize,
    arcs: &'static [[usize; 2]],
}

/// Opposite arcs, a longer cycle, and a self-loop.
const KNOT: Graph = Graph { nodes: 3, arcs: &[[0, 1], [1, 0], [1, 2], [2, 0], [2, 2]] };
/// Two cycles that may be apart, and a node that two others lead to.
const PAIRS: Graph = Graph { nodes: 4, arcs: &[[0, 1], [1, 0], [2, 3], [3, 2], [2, 1]] };
const STRAY: Graph = Graph { nodes: 2, arcs: &[[0, 1], [0, 1], [5, 1], [1, 7]] };
const BARE: Graph = Graph { nodes: 2, arcs: &[] };

/// One assignment. The terminal `a` may be no node, and edge `e` weighs `e + 1`.
struct Choice {
    graph: Graph,
    nodes: Vec<bool>,
    edges: Vec<bool>,
    a: usize,
}

impl Choice {
    fn has(&self, node: usize) -> bool {
        self.nodes.get(node) == Some(&true)
    }

    fn arcs(&self) -> impl Iterator<Item = [usize; 2]> {
        self.graph.arcs.iter().zip(&self.edges).filter(|it| *it.1).map(|it| *it.0)
    }

    fn chosen(&self) -> BTreeSet<usize> {
        (0..self.graph.nodes).filter(|&node| self.has(node)).collect()
    }

    fn reached(&self, start: usize, directed: bool) -> BTreeSet<usize> {
        let mut seen = BTreeSet::from([start]);
        for [tail, head] in self.graph.arcs.iter().flat_map(|_| self.arcs()) {
            if seen.contains(&tail) || (!directed && seen.contains(&head)) {
                seen.extend([tail, head]);
            }
        }
        seen
    }

    fn is_subgraph(&self) -> bool {
        self.arcs().flatten().all(|end| self.has(end))
    }

    fn spans(&self, root: usize, directed: bool) -> bool {
        self.is_subgraph() && self.reached(root, directed) == self.chosen()
    }

    fn is_tree(&self, root: usize, directed: bool) -> bool {
        self.spans(root, directed) && self.arcs().count() + 1 == self.chosen().len()
    }

    /// Whether a walk from `a` that never has a choice uses every edge, and ends at node 1.
    fn is_path(&self, directed: bool) -> bool {
        let (mut at, mut left) = (self.a, Vec::from_iter(self.arcs()));
        while let Some(next) = left.iter().position(|it| it[0] == at || (!directed && it[1] == at))
        {
            at = left.remove(next).iter().sum::<usize>() - at;
        }
        self.is_tree(self.a, directed) && left.is_empty() && at == 1
    }

    fn is_dag(&self) -> bool {
        self.arcs().all(|[tail, head]| {
            tail < self.graph.nodes && self.has(head) && !self.reached(head, true).contains(&tail)
        })
    }

    fn any_root(&self, holds: impl Fn(usize) -> bool) -> bool {
        (0..self.graph.nodes).any(holds)
    }

    fn weighs(&self, total: usize) -> bool {
        (1..).zip(&self.edges).filter(|it| *it.1).map(|it| it.0).sum::<usize>() == total
    }

    fn with_every_node(&self) -> Self {
        Self { nodes: vec![true; self.graph.nodes], edges: self.edges.clone(), ..*self }
    }
}

/// How a model numbers its nodes and edges.
#[derive(Clone, Copy, PartialEq)]
enum Form {
    /// From 1, with their numbers as the first two arguments.
    Numbered,
    Shifted,
    Named,
}

use Form::*;

fn declarations(Graph { nodes, arcs }: Graph, form: Form) -> String {
    let (first, edge) = if form == Shifted { (-1, 3) } else { (1, 1) };
    let edges = format!("{edge}..{}", edge + arcs.len() - 1);
    let node = |at: usize| match form {
        Named => format!("V{at}"),
        _ => (first + at as i64).to_string(),
    };
    let array = |items: Vec<String>| format!("array1d({edges}, [{}])", items.join(", "));
    let [from, to] = [0, 1].map(|end| array(arcs.iter().map(|arc| node(arc[end])).collect()));
    let weights = array((1..=arcs.len()).map(|it| it.to_string()).collect());
    let (declared, end, terminal) = if form == Named {
        let names = Vec::from_iter((0..nodes).map(node)).join(", ");
        (format!("enum Node = {{{names}}}"), "Node", "Node".into())
    } else {
        let (first, last, past) = (node(0), node(nodes - 1), node(nodes));
        (format!("set of int: Node = {first}..{last}"), "int", format!("{first}..{past}"))
    };
    format!(
        r#"{declared}; {end}: second = {};
        array [int] of {end}: f = {from}; array [int] of {end}: t = {to};
        array [int] of int: w = {weights};
        array [Node] of var bool: ns; array [{edges}] of var bool: es; var {terminal}: a; var bool: b;
        output [show(bool2int(it)) | it in [b] ++ array1d(ns) ++ array1d(es)] ++ [show(a - {first})];"#,
        node(1),
    )
}

/// A constraint on the global `G` and a Boolean `b`, and what it means.
type Context = (&'static str, fn(bool, bool) -> bool);

const CONTEXTS: &[Context] = &[
    ("b <-> G", |b, g| b == g),
    ("b -> G", |b, g| !b || g),
    ("b /\\ not G", |b, g| b && !g),
    ("G -> b", |b, g| b || !g),
    ("if b then G endif", |b, g| !b || g),
    ("if G then not b else b endif", |b, g| b != g),
    ("(b -> G); constraint (G -> b)", |b, g| b == g),
    ("(b \\/ G); constraint G", |_, g| g),
    ("bool2int(G) + bool2int(b) <= 1", |b, g| !(b && g)),
];

/// Lists and counts, and returns what was expected.
fn compare(sandbox: &Sandbox, model: &str, mut expected: Vec<String>) -> Vec<String> {
    let listed = sandbox.solve(model, &["-a", "--non-unique", "--fzn", "model.fzn"]);
    assert!(listed.complete() || listed.unsatisfiable(), "{model}\n{listed:?}");
    let mut found = listed.solutions();
    found.sort_unstable();
    expected.sort_unstable();
    assert!(found == expected, "{model}\n{} solutions, not {}", found.len(), expected.len());
    let counted = sandbox.ccbtd(&["--count", "model.fzn"]).success();
    let count = counted.statistic("solutionCount").unwrap_or("0");
    assert_eq!(count, expected.len().to_string(), "{model}");
    expected
}

/// Including all the globals would take longer than the rest of a test.
fn file_of(call: &str) -> &str {
    match call.split_once('(').unwrap().0 {
        name @ ("dconnected" | "dreachable" | "dtree" | "dpath" | "dsteiner") => &name[1..],
        "bounded_dpath" => "bounded_path",
        name => name.trim_start_matches("d_"),
    }
}

type Meaning = fn(&Choice) -> bool;

fn check(
    sandbox: &Sandbox,
    case: (Graph, Form, Context),
    call: &str,
    meaning: Meaning,
) -> Vec<String> {
    let (graph, form, (context, allows)) = case;
    let sizes = format!("{}, {}, ", graph.nodes, graph.arcs.len());
    let call = call.replace('#', if form == Numbered { &sizes } else { "" });
    let uses_terminal = call.contains(" a,");
    let model = format!(
        "include \"{}.mzn\"; {}\nconstraint {};{}",
        file_of(&call),
        declarations(graph, form),
        context.replace('G', &call),
        if uses_terminal { "" } else { " constraint a = second;" }
    );
    let terminals = if uses_terminal { 0..graph.nodes + usize::from(form != Named) } else { 1..2 };
    let (width, mut expected) = (1 + graph.nodes + graph.arcs.len(), Vec::new());
    for (bits, a) in (0..1 << width).flat_map(|bits| terminals.clone().map(move |a| (bits, a))) {
        let digits = format!("{bits:0width$b}");
        let values = Vec::from_iter(digits.chars().map(|digit| digit == '1'));
        let (nodes, edges) = values[1..].split_at(graph.nodes);
        if allows(
            values[0],
            meaning(&Choice { graph, nodes: nodes.into(), edges: edges.into(), a }),
        ) {
            expected.push(format!("{digits}{a}"));
        }
    }
    compare(sandbox, &model, expected)
}

/// Every graph and form is fully reified once. Three other contexts are drawn for each global.
fn check_all(call: &str, forms: &[Form], meaning: Meaning) {
    let sandbox = Sandbox::default();
    // The globals that take no sizes refuse an end that is no node.
    let stray = forms.contains(&Numbered).then_some((STRAY, Numbered));
    let graphs = [KNOT, PAIRS, BARE].into_iter().zip(forms.iter().copied().rev().cycle());
    for (graph, form) in graphs.chain(stray) {
        check(&sandbox, (graph, form, CONTEXTS[0]), call, meaning);
    }
    let mut random = fastrand::Rng::with_seed(call.bytes().map(u64::from).sum());
    let contexts = random.choose_multiple(&CONTEXTS[1..], 3);
    for (&context, &form) in contexts.into_iter().zip(forms.iter().cycle()) {
        check(&sandbox, (KNOT, form, context), call, meaning);
    }
}

macro_rules! globals {
    ($($test:ident: $call:literal, $forms:expr, $meaning:expr;)*) => {
        $(
            #[test]
            fn $test() {
                check_all($call, $forms, $meaning);
            }
        )*

        const CALLS: &[(&str, &[Form])] = &[$(($call, $forms)),*];
    };
}

const ALL: &[Form] = &[Numbered, Shifted, Named];

globals! {
    connected: "connected(f, t, ns, es)", &[Shifted, Named], |c| c.any_root(|root| c.spans(root, false));
    dconnected: "dconnected(f, t, ns, es)", &[Shifted, Named], |c| c.any_root(|root| c.spans(root, true));
    dag: "dag(f, t, ns, es)", &[Shifted, Named], Choice::is_dag;
    subgraph: "subgraph(#f, t, ns, es)", ALL, Choice::is_subgraph;
    reachable: "reachable(#f, t, a, ns, es)", ALL, |c| c.spans(c.a, false);
    dreachable: "dreachable(#f, t, a, ns, es)", ALL, |c| c.spans(c.a, true);
    tree: "tree(#f, t, a, ns, es)", ALL, |c| c.is_tree(c.a, false);
    dtree: "dtree(#f, t, a, ns, es)", ALL, |c| c.is_tree(c.a, true);
    path: "path(#f, t, a, second, ns, es)", ALL, |c| c.is_path(false);
    dpath: "dpath(#f, t, a, second, ns, es)", ALL, |c| c.is_path(true);
    bounded_path: "bounded_path(#f, t, w, a, second, ns, es, 5)", ALL, |c| c.is_path(false) && c.weighs(5);
    bounded_dpath: "bounded_dpath(#f, t, w, a, second, ns, es, 5)", ALL, |c| c.is_path(true) && c.weighs(5);
    steiner: "steiner(#f, t, w, ns, es, 4)", &[Numbered], |c| c.any_root(|root| c.is_tree(root, false)) && c.weighs(4);
    dsteiner: "dsteiner(#f, t, w, a, ns, es, 4)", &[Numbered], |c| c.is_tree(c.a, true) && c.weighs(4);
    spanning_tree: "weighted_spanning_tree(#f, t, w, es, 5)", &[Numbered], |c| c.with_every_node().is_tree(0, false) && c.weighs(5);
    directed_spanning_tree: "d_weighted_spanning_tree(#f, t, w, a, es, 5)", &[Numbered], |c| c.with_every_node().is_tree(c.a, true) && c.weighs(5);
}

#[test]
fn every_release_agrees() {
    let graph = "array [int] of int: f = [1, 2]; array [int] of int: t = [2, 1];
        array [int] of int: w = [5, 4]; array [1..2] of var bool: ns; array [1..2] of var bool: es;";
    let numbered = format!("{graph} var 1..3: a;");
    let named =
        "enum Node = {P, Q}; array [int] of Node: f = [P, Q]; array [int] of Node: t = [Q, P];
        array [int] of int: w = [5, 4]; array [Node] of var bool: ns; array [1..2] of var bool: es;
        var Node: a;";
    let mut cases = vec![(&*numbered, "subcircuit([a, 1 + es[1], 1 + 2 * es[2]])".to_owned())];
    for (call, forms) in CALLS {
        if forms.contains(&Numbered) {
            cases.push((&numbered, call.replace('#', "2, 2, ").replace("second", "2")));
        }
        if forms.contains(&Named) {
            cases.push((named, call.replace('#', "").replace("second", "Q")));
        }
    }
    let cases = Vec::from_iter(cases.iter().map(|(variables, call)| (*variables, &**call)));
    wasm::assert_same_counts(&wasm::CONTEXTS[2..], &cases);
}

#[test]
fn subcircuit() {
    let sandbox = Sandbox::default();
    for (context, allows) in CONTEXTS {
        let model = format!(
            r#"include "subcircuit.mzn"; array [0..3] of var 0..4: x; var bool: b;
            constraint {}; output [show(it) | it in [bool2int(b)] ++ array1d(x)];"#,
            context.replace('G', "subcircuit(x)")
        );
        let expected = (0..2 * 625).filter_map(|n: usize| {
            let (b, next) = (n / 625, [125, 25, 5, 1].map(|unit| n / unit % 5));
            let moving = Vec::from_iter((0..4).filter(|&node| next[node] != node));
            let walk = |start: usize| {
                std::iter::successors(Some(next[start]), |&at| next.get(at).copied()).take(4)
            };
            let holds =
                moving.iter().all(|&from| moving.iter().all(|&to| walk(from).any(|it| it == to)));
            allows(b == 1, holds).then(|| format!("{b}{}", next.map(|it| it.to_string()).concat()))
        });
        compare(&sandbox, &model, expected.collect());
    }
}

/// A subgraph in pieces has several witnesses, which must not make it weigh more.
#[test]
fn samples_and_marginals_see_each_subgraph_once() {
    let sandbox = Sandbox::default();
    let globals: [(&str, Meaning); 2] = [
        ("connected(f, t, ns, es)", |c| c.any_root(|root| c.spans(root, false))),
        ("dconnected(f, t, ns, es)", |c| c.any_root(|root| c.spans(root, true))),
    ];
    let line = Graph { nodes: 3, arcs: &[[0, 1]] };
    for (call, meaning) in globals {
        let solutions = check(&sandbox, (line, Shifted, CONTEXTS[0]), call, meaning);
        sandbox.minizinc(&["--marginals", "m.csv", "model.mzn"]).success();
        let failing = solutions.iter().filter(|it| it.starts_with('0')).count();
        let marginals = sandbox.read("m.csv");
        assert!(marginals.contains(&format!("\nb,false,{failing},")), "{call}: {marginals}");

        let draws = (60 * solutions.len()).to_string();
        let samples = sandbox.minizinc(&["--sample", &draws, "--non-unique", "model.mzn"]);
        let samples = samples.success().solutions();
        for solution in &solutions {
            let times = samples.iter().filter(|&it| it == solution).count();
            assert!((30..=90).contains(&times), "{call}: {solution} came {times} times");
        }
    }
}

#[test]
fn a_long_field_with_a_grant_is_solved_along_the_tree() {
    // Joining the two ends costs 58 and the grant is 70. Without it they are worth 20.
    let model = r#"include "connected.mzn"; int: n = 180;
        array [int] of int: f = [v | v in 1..n where v mod 3 != 0] ++ [v | v in 1..n - 3];
        array [int] of int: t = [v + 1 | v in 1..n where v mod 3 != 0] ++ [v + 3 | v in 1..n - 3];
        array [1..n] of var bool: plot; var bool: grant;
        constraint plot[2] /\ plot[n - 1];
        constraint grant -> connected(f, t, plot, [plot[f[e]] /\ plot[t[e]] | e in index_set(f)]);
        var int: gain = 22 - sum(plot) + 70 * grant;
        solve maximize gain; output [show(gain)];"#;
    let sandbox = Sandbox::default();
    let run = sandbox.solve(model, &[]);
    assert!(run.complete() && run.solutions() == ["32"], "{run:?}");
    sandbox.minizinc(&["-c", "model.mzn"]).success();
    assert!(sandbox.read("model.fzn").contains("constraint ccbtd_connected("));
}
