//! Flags, status lines, statistics, signals and exit codes.

pub mod common;

use std::io::{BufRead, BufReader, Read, Write};
use std::process::Stdio;

use common::{CCBTD, Run, Sandbox};

const QUEENS: &str = r#"include "globals.mzn";
    array[1..8] of var 1..8: q;
    constraint all_different(q) /\ all_different([q[i] + i | i in 1..8]) /\ all_different([q[i] - i | i in 1..8]);
    solve satisfy;"#;

fn dense_cut(vertices: usize) -> String {
    format!(
        "int: n = {vertices}; array[1..n] of var 1..3: x;
         solve maximize sum(i, j in 1..n where i < j)(((i * i * 7 + j * j * j) mod 19 - 9) * (x[i] != x[j]));"
    )
}

/// Solutions come at once, and a proof never.
fn endless(sandbox: &Sandbox) {
    sandbox.write("endless.mzn", dense_cut(90));
    sandbox.minizinc(&["-c", "endless.mzn"]).success();
}

#[test]
fn one_some_or_all_solutions() {
    let sandbox = Sandbox::default();
    let outcome = |flags: &[&str]| {
        let run = sandbox.solve(QUEENS, flags);
        (run.solutions().len(), run.complete())
    };
    assert_eq!(outcome(&[]), (1, false));
    assert_eq!(outcome(&["-n", "5"]), (5, false));
    assert_eq!(outcome(&["-n", "500"]), (92, true));
    assert_eq!(outcome(&["-a", "-f", "-p", "2", "-r", "7"]), (92, true));
    for method in ["cc-btd-gen", "cc-btd1", "cc-btd2", "btd", "fc", "mac"] {
        assert_eq!(outcome(&["-a", "--method", method, "--binary-only"]), (92, true), "{method}");
    }
}

#[test]
fn statistics_have_their_documented_names() {
    let run = Sandbox::default().solve(QUEENS, &["-s", "--method", "cc-btd-gen"]);
    let manual = std::fs::read_to_string(common::project_file("docs/flags.md")).unwrap();
    let names = "nodes failures propagations restarts peakDepth solveTime initTime cutsetSize treeWidth \
        maxSeparator clusters btdCalls goods nogoods goodsReused nogoodsReused";
    for name in names.split_whitespace() {
        assert!(run.statistic(name).is_some_and(|it| it.parse::<f64>().is_ok()), "{name}: {run:?}");
        assert!(manual.contains(&format!("`{name}`")), "{name} is not documented");
    }
}

#[test]
fn a_count_past_64_bits_survives_the_json_stream() {
    let model = "array[1..70] of var bool: b; solve satisfy;";
    let run = Sandbox::default().solve(model, &["--count", "--json-stream"]);
    let messages: Vec<serde_json::Value> =
        run.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let count = messages.iter().find_map(|message| message["statistics"]["solutionCount"].as_str());
    assert_eq!(count, Some(&*(1_u128 << 70).to_string()), "{run:?}");
}

#[test]
fn arrays_of_any_dimension_and_sets_are_printed() {
    let model = r#"array[0..1, 2..3, 1..2] of var 0..9: a; array[1..0] of var bool: none; var set of 1..3: s;
        constraint forall(i in 0..1, j in 2..3, k in 1..2)(a[i, j, k] * a[i, j, k] = (i + j + k) * (i + j + k));
        constraint card(s) = 2 /\ not (2 in s);
        solve satisfy; output ["\(a) \(none) \(s)"];"#;
    assert_eq!(
        Sandbox::default().solve(model, &["-a"]).solutions(),
        ["[3, 4, 4, 5, 4, 5, 5, 6] [] {1,3}"]
    );
}

#[test]
fn binary_only_names_the_first_constraint_in_the_way() {
    let sandbox = Sandbox::default();
    let binary = r#"include "regular.mzn"; array[1..6] of var 1..9: x; var 1..9: y;
        constraint abs(x[1] - y) > 2 /\ x[2] != y + 3 /\ (x[3] < y \/ x[3] > 2 * y);
        constraint regular(x, 2, 2, [| 1, 2 | 1, 0 |], 1, 1..2); solve satisfy;"#;
    let count = |flags: &[&str]| {
        sandbox.solve(binary, flags).statistic("solutionCount").unwrap().to_owned()
    };
    assert_eq!(count(&["--count", "--binary-only"]), count(&["--count"]));
    sandbox.write(
        "m.fzn",
        "var 1..5: x; var 1..5: y; var 1..5: z;\nconstraint int_ne(x, y);\nconstraint int_lin_le([1,1,1], [x,y,z], 9);\nsolve satisfy;",
    );
    sandbox
        .ccbtd(&["--binary-only", "m.fzn"])
        .refused(1, "m.fzn:3: --binary-only: the constraint `int_lin_le`");
}

#[test]
fn mistakes_get_their_exit_status_and_advice() {
    let sandbox = Sandbox::default();
    sandbox.write("best.fzn", "var 1..3: x :: output_var; solve minimize x;");
    sandbox.ccbtd(&["--count", "best.fzn"]).refused(1, "optimisation model");
    sandbox.ccbtd(&["--cutset", "annotated", "best.fzn"]).refused(1, "ccbtd.mzn");
    sandbox.ccbtd(&["model.mzn"]).refused(1, "minizinc --solver ccbtd model.mzn");
    sandbox.ccbtd(&["absent.fzn"]).refused(1, "absent.fzn: cannot read");
    sandbox.ccbtd(&["--choice", "h0", "best.fzn"]).refused(2, "h1");
    sandbox.ccbtd(&["--shard", "0/3", "best.fzn"]).refused(2, "I/N");
    sandbox.ccbtd(&["-a"]).refused(2, "MODEL.fzn");
}

#[test]
fn standard_input_is_read() {
    let sandbox = Sandbox::default();
    let mut child = sandbox
        .command(CCBTD)
        .arg("-")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdin.take().unwrap().write_all(b"var 2..3: x :: output_var; solve maximize x;").unwrap();
    assert_eq!(child.wait_with_output().unwrap().stdout, b"x = 3;\n----------\n==========\n");
}

#[test]
fn a_time_limit_prints_the_best_solution_and_claims_no_proof() {
    let sandbox = Sandbox::default();
    endless(&sandbox);
    let run = sandbox.ccbtd(&["-s", "-t", "2500", "endless.fzn"]).success();
    assert_eq!((run.solutions().len(), run.complete()), (1, false));
    let figure = |name| run.statistic(name).unwrap().parse::<i64>().unwrap();
    assert!(figure("objective") < figure("objectiveBound"));

    sandbox.write("many.mzn", r#"include "all_different.mzn"; array[1..40] of var 1..40: x; constraint all_different(x); solve satisfy;"#);
    sandbox.minizinc(&["-c", "many.mzn"]).success();
    let run = sandbox.ccbtd(&["--count", "-t", "300", "many.fzn"]).success();
    assert_eq!(run.statistic("solutionCount"), None);
    assert!(run.statistic("solutionCountLowerBound").is_some() && !run.complete());
}

#[cfg(unix)]
#[test]
fn a_signal_prints_the_best_solution_and_statistics() {
    let sandbox = Sandbox::default();
    endless(&sandbox);
    for signal in ["-INT", "-TERM"] {
        let mut command = sandbox.command(CCBTD);
        let mut child = command
            .args(["-s", "-v", "endless.fzn"])
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let mut log = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
        assert!(log.any(|line| line.contains("best") && !line.contains("best none")));
        Run::of(sandbox.command("sh").args(["-c", &format!("kill {signal} {}", child.id())]))
            .success();
        let output = child.wait_with_output().unwrap();
        let run = Run {
            code: output.status.code(),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::new(),
        }
        .success();
        assert_eq!((run.solutions().len(), run.complete()), (1, false));
        assert!(run.statistic("objective").is_some());
    }
}

#[test]
fn a_time_limit_that_flattening_has_overrun_is_unknown() {
    let sandbox = Sandbox::default();
    sandbox.write("m.fzn", "var 1..9: x :: output_var; solve satisfy;");
    assert_eq!(sandbox.ccbtd(&["-t", "-5", "m.fzn"]).success().stdout, "=====UNKNOWN=====\n");
}

#[test]
fn a_limit_on_solutions_stops_an_optimisation_only_without_minizinc() {
    let sandbox = Sandbox::default();
    let model = "var 1..9: x; solve :: int_search([x], input_order, indomain_min) maximize x;";
    let flags = ["-n", "1", "--fixed-search"];
    let run = sandbox.solve(model, &flags);
    assert_eq!((run.solutions(), run.complete()), (vec!["x = 9;".into()], true));
    sandbox.solve(model, &["-c"]);
    let run = sandbox.ccbtd(&[&flags[..], &["model.fzn"]].concat()).success();
    assert_eq!((run.solutions(), run.complete()), (vec!["x = 1;".into()], false));
}

#[cfg(unix)]
#[test]
fn a_signal_ends_a_run_whose_output_nobody_reads() {
    use std::os::unix::process::ExitStatusExt;
    use std::time::Duration;

    let sandbox = Sandbox::default();
    sandbox.write("m.fzn", "var 1..1000000000000: x :: output_var; solve satisfy;");
    for signal in [2, 15] {
        let mut command = sandbox.command(CCBTD);
        let mut child = command.args(["-a", "m.fzn"]).stdout(Stdio::piped()).spawn().unwrap();
        child.stdout.as_mut().unwrap().read_exact(&mut [0; 1]).unwrap();
        // Time for the pipe to fill.
        std::thread::sleep(Duration::from_millis(1000));
        Run::of(sandbox.command("sh").args(["-c", &format!("kill -{signal} {}", child.id())]))
            .success();
        for _ in 0..600 {
            if child.try_wait().unwrap().is_none() {
                std::thread::sleep(Duration::from_millis(50));
            }
        }
        child.kill().unwrap();
        assert_eq!(child.wait().unwrap().signal(), Some(signal));
    }
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let sandbox = Sandbox::default();
    sandbox.write("m.fzn", "var 1..1000000000000: x :: output_var; solve satisfy;");
    let mut command = sandbox.command(CCBTD);
    let mut child = command
        .args(["-a", "m.fzn"])
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 100]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &b""[..]));
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    let sandbox = Sandbox::default();
    sandbox.write("m.fzn", "var 1..3: x :: output_var; solve satisfy;");
    let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
    Run::of(sandbox.command(CCBTD).arg("m.fzn").stdout(full))
        .refused(1, "cannot write to standard output");
}

#[test]
fn one_thread_with_one_seed_repeats_exactly() {
    let sandbox = Sandbox::default();
    sandbox.write("cut.mzn", dense_cut(16));
    sandbox.minizinc(&["-c", "cut.mzn"]).success();
    let run = || {
        let run = sandbox.ccbtd(&["-a", "-s", "-r", "5", "--memory", "1", "cut.fzn"]).success();
        (run.solutions(), run.statistic("nodes").unwrap().to_owned())
    };
    assert_eq!(run(), run());
}
