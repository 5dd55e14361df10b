//! The flags, subcommands, statistics and library of 0.1.0.

use crate::common::Sandbox;
use crate::with_files_of;

/// In this order, since the last reads what the one before it writes.
const FLAGS: &str = "-a; -n 9; -i; -f; -s; -v; -p 2; -r 7; -t 60000; --method auto; \
    --method cc-btd-gen --choice h2; --method cc-btd-gen --choice hk; --method cc-btd1; \
    --method cc-btd2; --method btd; --method fc; --method mac; --cutset auto; --cutset annotated; \
    --cutset balas-yu; --cutset none; --decomposition auto; --decomposition min-fill; \
    --decomposition mcs; --decomposition merging; --binary-only; --fixed-search; \
    --report page.html; --memory 64; --write-graph m.gr; --write-td m.td; --read-td m.td";

const STATISTICS: &str = "initTime solveTime variables propagators nSolutions nodes failures \
    restarts propagations peakDepth cutsetSize treeWidth maxSeparator clusters btdCalls goods \
    nogoods goodsReused nogoodsReused evictions objective objectiveBound";

/// A ring of five with three colours, which has 2^5 - 2 solutions.
const RING: &str = r#"include "ccbtd.mzn"; array [0..4] of var 1..3: x; output ["\(x[0])"];
    constraint forall (i in 0..4) (x[i] != x[(i + 1) mod 5]); solve :: cutset([x[1]])"#;

#[test]
fn every_flag_is_taken_through_minizinc() {
    let sandbox = Sandbox::default();
    let best = format!("{RING} maximize x[0];");
    for flags in FLAGS.split(';') {
        let run = sandbox.solve(&best, &Vec::from_iter(flags.split_whitespace()));
        assert!(run.complete() && run.solutions().last().unwrap() == "3", "{flags}: {run:?}");
    }
    assert!(sandbox.read("m.gr").contains("p tw ") && sandbox.read("page.html").contains("<html"));
    assert!(sandbox.solve(&best, &["--analyze"]).stdout.contains("width"));

    let all = format!("{RING} satisfy;").replace("x[0])", "x)");
    assert_eq!(sandbox.solve(&all, &["--count"]).statistic("solutionCount"), Some("30"));
    let shard = sandbox.solve(&all, &["--count", "--shard", "1/1"]);
    assert_eq!(shard.statistic("shardSolutionCount"), Some("30"));
}

#[test]
fn long_names_and_every_statistic_remain() {
    let sandbox = Sandbox::default();
    sandbox.solve(&format!("{RING} maximize x[0];"), &["-c", "--output-paths-to-file", "m.paths"]);
    let flags = "--all-solutions --num-solutions 9 --intermediate --free-search --statistics \
        --verbose --parallel 1 --random-seed 1 --time-limit 60000 --paths m.paths model.fzn";
    let run = sandbox.ccbtd(&Vec::from_iter(flags.split_whitespace())).success();
    for name in STATISTICS.split_whitespace() {
        assert!(run.statistic(name).is_some_and(|it| it.parse::<f64>().is_ok()), "{name}: {run:?}");
    }
}

#[test]
fn every_subcommand_keeps_its_flags() {
    let sandbox = Sandbox::default();
    for (subcommand, flags) in [
        ("install", "--dir"),
        ("uninstall", "--dir"),
        ("generate", "<CLASS> -r, --seed --shuffle --planted --format -o, --output --data"),
        (
            "bench",
            "<SUITE> --solver --peer --time-limit --memory-limit --repeats --only --skip --task \
             --no-check --cache --jobs --flatten-limit --json --svg",
        ),
        ("bench --paper", "--time-limit --instances --quick --class --tables --json"),
        ("merge", "<OUT>..."),
        ("completions", "<SHELL>"),
    ] {
        let help =
            sandbox.ccbtd(&Vec::from_iter(subcommand.split(' ').chain(["--help"]))).success();
        for flag in flags.split_whitespace() {
            assert!(help.stdout.split_whitespace().any(|word| word == flag), "{subcommand} {flag}");
        }
    }
}

#[test]
fn a_model_written_for_the_released_library_has_gecodes_solutions() {
    let sandbox = with_files_of("0.1.0");
    let sorted = |solver, model| {
        let mut solutions = sandbox.minizinc_with(solver, &["-a", model]).success().solutions();
        solutions.sort();
        solutions
    };
    let plain = sandbox.read("every_global.mzn").replace(r#"include "ccbtd.mzn";"#, "");
    sandbox.write("plain.mzn", plain.replace(":: cutset([x[1]])", ""));
    let expected = sorted("gecode-std", "plain.mzn");
    assert_eq!((expected.len(), sorted("ccbtd", "every_global.mzn")), (8, expected));
}
