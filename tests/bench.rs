//! The benchmark runner, with Gecode and with mock solvers that misbehave to order.
#![cfg(unix)]

pub mod common;

use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use common::{CCBTD, Run, Sandbox, project_file};
use serde_json::{Value, json};

/// Its optimum is 5, at x = 2 and y = 3.
const PAIR: &str =
    "int: least; var least..9: x; var 1..9: y; constraint x < y; solve minimize x + y;";

const MOCK: &str = r#"#!/bin/sh
echo "$*" >> "$HOME/calls"
say() { printf 'x = %s;\ny = %s;\n----------\n' "$1" "$2"; }
for word in "$@"; do
  case $word in
    right) say 4 5; say 2 3; echo ==========;;
    early) say 3 4; echo ==========;;
    modest) say 3 4;;
    broken) say 2 2;;
    unsat) echo =====UNSATISFIABLE=====;;
    crash) say 3 4; echo 'error: gave up' >&2; kill -SEGV $$;;
    hang) trap '' TERM; sleep 600 & echo $! $$ >> "$HOME/pids"; wait;;
    stray) python3 -c 'import subprocess as s; print(s.Popen(["sleep", "600"], start_new_session=True).pid)' >> "$HOME/pids";;
    greedy) exec python3 -c 'bytearray(1 << 31)';;
    once) [ -e "$HOME/pids" ] || { echo $$ > "$HOME/pids"; kill -INT $PPID; exec sleep 600; };;
  esac
done
"#;

fn executable(sandbox: &Sandbox, name: &str, text: &str) {
    let path = sandbox.write(name, text);
    std::fs::set_permissions(path, std::fs::Permissions::from_mode(0o755)).unwrap();
}

fn with_mock(answer: &str) -> Sandbox {
    let sandbox = Sandbox::default();
    executable(&sandbox, "solvers/mock.sh", MOCK);
    let configuration = json!({"id": "test.mock", "name": "Mock", "version": "1",
        "executable": "./mock.sh", "stdFlags": ["-i", "-t"]});
    sandbox.write("solvers/mock.msc", configuration.to_string());
    sandbox.write("pair.mzn", PAIR);
    sandbox.write("two.dzn", "least = 2;");
    sandbox
        .write("suite.tsv", format!("files\ttask\tanswer\npair.mzn two.dzn\tminimise\t{answer}\n"));
    sandbox
}

fn bench(sandbox: &Sandbox, suite: &str, solvers: &[&str], flags: &[&str]) -> Run {
    let solvers = solvers.iter().flat_map(|solver| ["--solver", solver]);
    let args: Vec<&str> =
        ["bench", suite, "--json", "out.json"].into_iter().chain(solvers).collect();
    sandbox.ccbtd(&[&args, flags].concat())
}

/// One field of every saved row.
fn column(sandbox: &Sandbox, pointer: &str) -> Value {
    let results: Value = serde_json::from_str(&sandbox.read("out.json")).unwrap();
    let rows = results["rows"].as_array().unwrap();
    rows.iter().map(|row| row.pointer(pointer).cloned().unwrap_or_default()).collect()
}

/// The cells of the printed row that has this name.
fn printed<'a>(run: &'a Run, name: &str) -> Vec<&'a str> {
    let mut rows = run.stdout.lines().map(|line| line.trim_matches('|').split('|').map(str::trim));
    let row = rows.find_map(|mut cells| (cells.next() == Some(name)).then_some(cells));
    row.unwrap_or_else(|| panic!("no row `{name}` in {run:#?}")).collect()
}

fn assert_all_ended(sandbox: &Sandbox) {
    for pid in sandbox.read("pids").split_whitespace() {
        let state = Run::of(Command::new("ps").args(["-o", "stat=", "-p", pid])).stdout;
        assert!(
            state.trim().is_empty() || state.starts_with('Z'),
            "process {pid} is left: {state}"
        );
    }
}

#[test]
fn gecode_closes_every_kind_of_task() {
    let sandbox = with_mock("5");
    sandbox.write(
        "three.mzn",
        "enum C = {R, G}; array[0..2] of var C: c; constraint c[0] != c[1]; solve satisfy;",
    );
    sandbox.write(
        "none.mzn",
        "array[1..3] of var 1..2: c; constraint forall(i, j in 1..3 where i < j)(c[i] != c[j]);",
    );
    sandbox.write("most.mzn", "var 1..4: x; constraint let { var 1..9: a; var 1..9: b } in a + b = x /\\ a != b; solve maximize 2 * x;");
    let rows = "three.mzn\tsatisfy\tSAT\nthree.mzn\tcount\t4\nnone.mzn\tsatisfy\tUNSAT\nmost.mzn\tmaximise\t8\n";
    sandbox.write("suite.tsv", sandbox.read("suite.tsv") + rows);
    let flags = ["--cache", "flat", "--svg", "plot.svg"];
    let run = bench(&sandbox, "suite.tsv", &["gecode-std", "gecode-std -f"], &flags).success();
    assert_eq!(printed(&run, "closed"), ["5", "5"]);
    assert_eq!(printed(&run, "solutions checked"), ["3", "3"]);
    assert_eq!(printed(&run, "most")[..2], ["8*", "8*"]);
    assert_eq!(std::fs::read_dir(sandbox.path("flat")).unwrap().count(), 10, "one library, shared");
    assert!(sandbox.read("plot.svg").contains("gecode-std -f: 5"));
}

#[test]
fn this_program_is_entered_even_if_it_is_not_installed() {
    let sandbox = with_mock("5");
    sandbox.ccbtd(&["uninstall", "--dir", "solvers"]).success();
    sandbox.write("many.mzn", "array[1..70] of var bool: b;");
    sandbox.write(
        "suite.tsv",
        sandbox.read("suite.tsv") + &format!("many.mzn\tcount\t{}\n", 1u128 << 70),
    );
    assert_eq!(printed(&bench(&sandbox, "suite.tsv", &["ccbtd"], &[]).success(), "closed"), ["2"]);
}

#[test]
fn a_solver_that_needs_minizinc_is_run_through_it() {
    let sandbox = with_mock("5");
    let configuration =
        sandbox.read("solvers/gecode-std.msc").replacen('{', "{\"needsPathsFile\": true,", 1);
    sandbox.write("solvers/gecode-std.msc", configuration.replace("fzn-gecode", "./wrapper.sh"));
    executable(
        &sandbox,
        "solvers/wrapper.sh",
        "#!/bin/sh\nfor w; do case $w in *.fzn) exec fzn-gecode \"$w\";; esac; done\n",
    );
    let run = bench(&sandbox, "suite.tsv", &["gecode-std"], &[]).success();
    assert_eq!(printed(&run, "two")[1], "5*", "{run:#?}");
}

#[test]
fn a_wrapped_solver_gets_its_arguments_and_default_flags() {
    let sandbox = with_mock("5");
    let configuration = json!({"id": "test.wrapped", "name": "Wrapped", "version": "1",
        "executable": ["sh", sandbox.path("solvers/mock.sh"), "right"], "stdFlags": ["-f", "-r"]});
    sandbox.write("solvers/wrapped.msc", configuration.to_string());
    // The last is a flag of MiniZinc's, and not of the solver's.
    for (flag, value, passed) in
        [("-f", "", "-f"), ("-r", "7", "-r 7"), ("--fzn-flag", "own", "own")]
    {
        let preferences = json!({"solverDefaults": [["test.wrapped", flag, value]]});
        sandbox.write(".minizinc/Preferences.json", preferences.to_string());
        sandbox.write("calls", "");
        let run = bench(&sandbox, "suite.tsv", &["solvers/wrapped.msc"], &[]).success();
        assert_eq!(printed(&run, "two")[1], "5*", "{run:#?}");
        let call = sandbox.read("calls");
        assert!(call.starts_with(&format!("right {passed} ")), "{call}");
    }
}

#[test]
fn a_float_objective_is_shown_compared_and_saved() {
    let sandbox = Sandbox::default();
    sandbox.write("half.mzn", "var 1..5: x; solve maximize 0.5 * x;");
    let against = |known: &str| {
        sandbox.write("suite.tsv", format!("files\ttask\tanswer\nhalf.mzn\tmaximise\t{known}\n"));
        bench(&sandbox, "suite.tsv", &["gecode-std"], &[])
    };
    assert_eq!(printed(&against("2.5").success(), "half")[..2], ["2.5*", "2.5*"]);
    assert_eq!(column(&sandbox, "/answer/objective"), json!([2.5]));
    assert_eq!(printed(&against("3"), "half")[..2], ["3*", "WRONG 2.5*"]);
}

#[test]
fn a_check_that_is_hard_is_announced_and_given_up() {
    let sandbox = with_mock("5");
    let pigeons = "constraint let { array [1..15] of var 1..14: p } in
        forall (i, j in 1..15 where i < j) (p[i] != p[j]);";
    sandbox.write("pair.mzn", PAIR.to_owned() + pigeons);
    let run = bench(&sandbox, "suite.tsv", &["mock right"], &[]).success();
    assert!(run.stderr.contains("mock right: checking the solution"), "{run:#?}");
    assert!(run.stdout.contains("did not settle what remains in 5 s"), "{run:#?}");
    assert_eq!(column(&sandbox, "/check"), json!(["undecided"]));
}

#[test]
fn wrong_answers_earn_nothing_and_contradictions_are_named() {
    let sandbox = with_mock("?");
    let solvers = ["mock right", "mock modest", "mock early", "mock broken", "mock unsat <b>"];
    let run = bench(&sandbox, "suite.tsv", &solvers, &["--svg", "plot.svg"]);
    assert_eq!(run.code, Some(1));
    assert_eq!(
        column(&sandbox, "/check"),
        json!(["passed", "passed", "passed", "rejected", "skipped"])
    );
    assert_eq!(printed(&run, "wrong"), ["0", "0", "1", "1", "1"]);
    assert_eq!(printed(&run, "Challenge points"), ["4.00", "3.00", "0.00", "0.00", "0.00"]);
    assert!(run.stdout.contains("mock right says 5*, mock early says 7*"), "{}", run.stdout);
    assert!(sandbox.read("plot.svg").contains("unsat &lt;b&gt;"));

    let run = bench(&with_mock("4"), "suite.tsv", &["mock right"], &[]);
    assert!(run.stdout.contains("it says 5*, and the known answer is 4*"), "{}", run.stdout);
}

#[test]
#[cfg(target_os = "linux")]
fn a_solver_that_fails_is_a_row_and_leaves_no_process() {
    let sandbox = with_mock("5");
    let solvers = ["mock crash", "mock greedy"];
    let run = bench(&sandbox, "suite.tsv", &solvers, &["--memory-limit", "500"]).success();
    assert_eq!(column(&sandbox, "/ending"), json!(["crashed", "out-of-memory"]));
    assert_eq!(column(&sandbox, "/answer/objective"), json!([7, null]));
    assert!(run.stdout.contains("gave up"));

    std::fs::remove_file(sandbox.path("out.json")).unwrap();
    bench(&sandbox, "suite.tsv", &["mock stray hang"], &["--time-limit", "0.1"]).success();
    assert_eq!(column(&sandbox, "/ending"), json!(["hung"]));
    assert_all_ended(&sandbox);
}

#[test]
fn an_interrupted_run_resumes_where_it_stopped() {
    let sandbox = with_mock("5");
    let again = |flags| bench(&sandbox, "suite.tsv", &["mock right", "mock once modest"], flags);
    let calls = || sandbox.read("calls").lines().count();
    again(&[]).refused(1, "the same command resumes");
    assert_all_ended(&sandbox);
    assert_eq!(column(&sandbox, "/solver"), json!(["mock right"]));

    assert_eq!(printed(&again(&[]).success(), "answered"), ["1", "1"]);
    assert_eq!(calls(), 3);
    sandbox.write("two.dzn", "least = 1 + 1;");
    again(&[]).success();
    assert_eq!(calls(), 5, "changed data is measured again");

    again(&["--time-limit", "3"]).refused(1, "was measured with");
    sandbox.write("out.json", sandbox.read("out.json").replace("\"version\": 1", "\"version\": 2"));
    again(&[]).refused(1, "has version 2");
    sandbox.write("out.json", "[1]");
    again(&[]).refused(1, "does not hold results");
}

#[test]
fn a_folder_pairs_models_with_their_data() {
    let sandbox = with_mock("5");
    sandbox.write(
        "set/a/main.mzn",
        "include \"part.mzn\"; include \"ccbtd.mzn\"; solve :: cutset([x]) maximize x;",
    );
    sandbox.write("set/a/part.mzn", "int: n; var 1..n: x;");
    sandbox.write("set/a/small.dzn", "n = 3;");
    sandbox.write("set/a/data/large.json", "{\"n\": 8}");
    sandbox.write("set/b/alone.mzn", "var 1..2: x;");
    sandbox.write("set/b/typo.mzn", "var 1..2 x");
    let again = |flags: &[&str]| {
        bench(&sandbox, "set", &["gecode-std"], &[flags, &["--cache", "flat"]].concat())
    };
    again(&[]).success();
    let names = json!([
        "a/main.mzn a/data/large.json",
        "a/main.mzn a/small.dzn",
        "b/alone.mzn",
        "b/typo.mzn"
    ]);
    assert_eq!(column(&sandbox, "/instance"), names);
    assert_eq!(column(&sandbox, "/answer/objective"), json!([8, 3, null, null]));
    assert_eq!(column(&sandbox, "/check"), json!(["passed", "passed", "passed", "skipped"]));
    assert_eq!(column(&sandbox, "/ending")[3], "not-flattened");

    sandbox.write("set/a/part.mzn", "int: n; var 1..2 * n: x;");
    let run = again(&["--task", "maximise", "--skip", "large"]).success();
    assert_eq!(printed(&run, "a/small")[1], "6*", "the cache follows an included file");
    assert_eq!(printed(&run, "closed"), ["1"]);
    again(&["--only", "nothing"]).refused(1, "leave none");
}

#[test]
fn a_peer_is_timed_by_its_own_clock_and_the_median_is_kept() {
    let sandbox = with_mock("5");
    let script = "#!/bin/sh\necho \"$*\" >> calls\nset -- 0.9 0.1 0.5\nshift $(($(wc -l < calls) - 1))\necho OPTIMAL 5 $1\n";
    executable(&sandbox, "peer.sh", script);
    let peers = [
        "own=./peer.sh {family} {data} {task} {seconds}",
        "slow=echo OPTIMAL 5 2",
        "late=echo OPTIMAL 5 11",
        "mute=true",
    ];
    let flags: Vec<&str> =
        peers.iter().flat_map(|peer| ["--peer", peer]).chain(["--repeats", "3"]).collect();
    let run = bench(&sandbox, "suite.tsv", &[], &flags).success();
    assert_eq!(sandbox.read("calls"), "pair two.dzn minimise 10\n".repeat(3));
    assert_eq!(printed(&run, "closed"), ["1", "1", "0", "0"]);
    assert_eq!(printed(&run, "ratio of those totals"), ["1.00", "4.00", "20.0", "20.0"]);
    assert_eq!(
        printed(&run, "geometric mean ratio, both closed"),
        ["1.00 (1)", "4.00 (1)", "-", "-"]
    );
    assert_eq!(column(&sandbox, "/ending")[3], "crashed");
}

#[test]
fn mistakes_on_the_command_line_are_explained() {
    let sandbox = with_mock("5");
    bench(&sandbox, "suite.tsv", &["absent"], &[]).refused(1, "lists no solver `absent`");
    bench(&sandbox, "suite.tsv", &["mock", "mock"], &[]).refused(1, "entered twice");
    bench(&sandbox, "suite.tsv", &[], &["--peer", "p=run {file}"])
        .refused(1, "`{file}` is not one of");
    bench(&sandbox, "gone.tsv", &["mock"], &[]).refused(1, "cannot read gone.tsv");
    bench(&sandbox, "suite.tsv", &["mock"], &["--time-limit", "0"]).refused(2, "number of seconds");
    sandbox.write("suite.tsv", sandbox.read("suite.tsv").replace("minimise", "maximise"));
    let run = bench(&sandbox, "suite.tsv", &["solvers/mock.msc"], &[]);
    assert!(run.stdout.contains("the model's is minimise"), "{run:#?}");
}

#[test]
fn toulbar2_counts_as_a_peer() {
    if Command::new("toulbar2").output().is_err() {
        return common::skip("toulbar2 is not installed");
    }
    let sandbox = Sandbox::default();
    sandbox.write("independent_sets.mzn", "");
    sandbox.write("colourings.mzn", "");
    sandbox.write("grid.dzn", "rows = 3; cols = 3;");
    sandbox.write("ring.dzn", "n = 5; m = 4; k = 3; u = [1, 2, 3, 4]; v = [2, 3, 4, 1];");
    // OEIS A006506; and a 4-cycle has 2^4 + 2 three-colourings, times 3 for the lone vertex.
    let rows = "independent_sets.mzn grid.dzn\tcount\t63\ncolourings.mzn ring.dzn\tcount\t54\n";
    sandbox.write("suite.tsv", format!("files\ttask\tanswer\n{rows}"));
    let peer = format!(
        "t='{}' {{family}} {{data}} {{seconds}}",
        project_file("benches/peers/toulbar2_count.py")
    );
    let run =
        Run::of(sandbox.command(CCBTD).args(["bench", "suite.tsv", "--peer", &peer])).success();
    assert_eq!(printed(&run, "closed"), ["2"]);
}

#[test]
fn a_domain_declared_from_bounds_does_not_condemn_a_right_solution() {
    let sandbox = with_mock("5");
    sandbox.write(
        "pair.mzn",
        "int: least; var 0..9: x; var lb(x)..ub(x): y; constraint x >= least /\\ x < y; solve minimize x + y;",
    );
    bench(&sandbox, "suite.tsv", &["mock right", "mock broken"], &[]);
    assert_eq!(column(&sandbox, "/check"), json!(["passed", "rejected"]));
}
