//! `--shard` and `ccbtd merge`.

pub mod common;

use common::{CCBTD, Run, Sandbox};

const GRID: &str = "array[1..5, 1..5] of var bool: x;
    constraint forall(r in 1..5, c in 2..5)(not (x[r, c - 1] /\\ x[r, c]) /\\ not (x[c - 1, r] /\\ x[c, r]));";
/// The number of independent sets of the 5 by 5 grid (OEIS A006506).
const SETS: &str = "55447";

/// Runs three shards through MiniZinc, each with its own seed and threads, and saves their output.
fn shards(sandbox: &Sandbox, model: &str, flags: &[&str]) {
    for part in ["1", "2", "3"] {
        let run = sandbox.solve(
            model,
            &[flags, &["--shard", &format!("{part}/3"), "-r", part, "-p", part]].concat(),
        );
        assert!(
            !run.complete() && !run.unsatisfiable() && run.statistic("solutionCount").is_none(),
            "{run:?}"
        );
        sandbox.write(part, run.stdout);
    }
}

fn merge(sandbox: &Sandbox, files: &[&str]) -> Run {
    sandbox.ccbtd(&[&["merge"], files].concat())
}

#[test]
fn merging_gives_the_whole_answer() {
    let sandbox = Sandbox::default();
    let merged = |rest: &str, flags: &[&str]| {
        shards(&sandbox, &format!("{GRID} {rest}"), flags);
        merge(&sandbox, &["3", "1", "2"]).success()
    };
    assert_eq!(merged("solve satisfy;", &["--count"]).statistic("solutionCount"), Some(SETS));

    let best = merged(r#"solve maximize sum(x); output ["\(sum(x))"];"#, &["-s"]);
    assert_eq!((best.solutions(), best.complete()), (vec!["13".into()], true));
    let listed = merged("constraint sum(x) = 1; solve satisfy;", &["-a"]);
    assert_eq!((listed.solutions().len(), listed.complete()), (25, true));
    let one = merged("constraint sum(x) = 13; solve satisfy;", &[]);
    assert_eq!((one.solutions().len(), one.complete()), (1, false));
    assert!(merged("constraint sum(x) = 14; solve satisfy;", &[]).unsatisfiable());
    let endless = merged("var int: y; constraint y >= sum(x); solve maximize y;", &[]);
    assert_eq!(endless.stdout, "=====UNBOUNDED=====\n");
}

#[test]
fn a_shard_that_is_missing_or_cut_short_is_named_and_nothing_is_proved() {
    let sandbox = Sandbox::default();
    shards(&sandbox, &format!("{GRID} solve satisfy;"), &["--count"]);
    let assert_gap = |files: &[&str], text: &str| {
        let run = merge(&sandbox, files).success();
        assert!(
            run.stderr.contains(text)
                && !run.complete()
                && run.statistic("solutionCount").is_none(),
            "{run:?}"
        );
    };
    assert_gap(&["1", "3"], "part 2 of 3 is missing");
    let whole = sandbox.read("2");
    for end in (0..whole.rfind('}').unwrap()).step_by(7) {
        sandbox.write("cut", &whole[..end]);
        assert_gap(&["1", "cut", "3"], "cut short");
    }
}

#[test]
fn shards_that_never_began_are_each_named() {
    let sandbox = Sandbox::default();
    sandbox.write("m.fzn", "var 1..9: x :: output_var; solve satisfy;");
    for part in ["1", "2"] {
        let flags = ["--count", "-s", "-t", "-1", "--shard", &format!("{part}/2"), "m.fzn"];
        sandbox.write(part, sandbox.ccbtd(&flags).success().stdout);
    }
    let run = merge(&sandbox, &["1", "2"]).success();
    assert_eq!(run.stdout, "=====UNKNOWN=====\n");
    assert!(run.stderr.contains("1 was cut short") && run.stderr.contains("2 was cut short"));
}

#[test]
fn a_model_that_flattening_refutes_is_unsatisfiable() {
    let sandbox = Sandbox::default();
    let model = "var 1..3: x; constraint x > 5;";
    sandbox.write("plain", sandbox.solve(model, &["--shard", "1/2"]).stdout);
    sandbox.write("counted", sandbox.solve(model, &["--shard", "2/2", "--count", "-s"]).stdout);
    assert_eq!(merge(&sandbox, &["plain", "counted"]).stdout, "=====UNSATISFIABLE=====\n");
    sandbox.write("other", sandbox.solve("var 1..3: x;", &["--shard", "2/2"]).stdout);
    merge(&sandbox, &["plain", "other"]).refused(1, "does not belong");
}

#[test]
fn foreign_and_duplicate_shards_are_refused() {
    let sandbox = Sandbox::default();
    shards(&sandbox, &format!("{GRID} constraint x[1, 1]; solve satisfy;"), &["--count"]);
    sandbox.write("foreign", sandbox.read("3"));
    shards(&sandbox, &format!("{GRID} solve satisfy;"), &["--count"]);
    merge(&sandbox, &["1", "2", "foreign"]).refused(1, "different models");
    merge(&sandbox, &["1", "2", "2", "3"]).refused(1, "duplicates");
    sandbox.write("later", sandbox.read("3").replace("\"version\":1", "\"version\":2"));
    merge(&sandbox, &["1", "2", "later"]).refused(1, "format version 2");
    sandbox.write("whole", "x = 1;\n----------\n==========\n");
    merge(&sandbox, &["1", "whole"]).refused(1, "whole:1: this is not the output");
}

/// Every later release must go on reading this.
#[test]
fn format_version_1_is_read() {
    let sandbox = Sandbox::default();
    for (part, objective) in [(1, 9), (2, 4)] {
        let text = format!(
            "\u{feff}% ccbtd shard: {{\"version\":1,\"part\":{part},\"parts\":2,\"task\":\"minimise\",\"model\":\"ab\"}}\r\n\
             x = {objective};\r\n----------\r\n\
             % ccbtd shard result: {{\"complete\":true,\"solutions\":1,\"objective\":{objective}}}"
        );
        sandbox.write(&part.to_string(), text);
    }
    let run = merge(&sandbox, &["1", "2"]).success();
    assert_eq!((run.solutions(), run.complete()), (vec!["x = 4;".into()], true));
}

#[cfg(unix)]
#[test]
fn gnu_parallel_resumes_a_killed_shard() {
    let sandbox = Sandbox::default();
    sandbox.write("grid.mzn", format!("{GRID} solve satisfy;"));
    sandbox.minizinc(&["-c", "grid.mzn"]).success();
    // The solver, except that part 3 dies by a signal the first time.
    let solver = sandbox.write(
        "flaky",
        format!("#!/bin/sh\ncase \"$*\" in *3/4*) mkdir died 2>/dev/null && kill -KILL $$;; esac\nexec '{CCBTD}' \"$@\"\n"),
    );
    Run::of(sandbox.command("chmod").arg("+x").arg(&solver)).success();
    let script = common::project_file("scripts/shards-parallel");
    let run = || {
        Run::of(
            sandbox
                .command(&script)
                .env("CCBTD", &solver)
                .args(["4", "out", "--count", "grid.fzn"]),
        )
    };
    let first = run();
    assert!(first.stderr.contains("part 3 of 4 is missing") && !first.complete(), "{first:?}");
    assert_eq!(run().success().statistic("solutionCount"), Some(SETS));
    assert_eq!(sandbox.read("out/joblog").lines().count(), 1 + 4 + 1, "only part 3 runs twice");
}

#[test]
fn shards_of_models_that_differ_only_in_their_floats_are_refused() {
    let sandbox = Sandbox::default();
    for (name, part, price) in [("1", "1/2", 0.5), ("2", "2/2", 0.5), ("dearer", "2/2", 0.7)] {
        let model = format!("var 1..9: x; solve maximize {price} * x;");
        sandbox.write(name, sandbox.solve(&model, &["--shard", part]).stdout);
    }
    assert_eq!(merge(&sandbox, &["1", "2"]).success().statistic("objective"), Some("4.5"));
    merge(&sandbox, &["1", "dearer"]).refused(1, "different models");
}

/// Six posts in a row, each of another colour than the last.
fn write_fence(sandbox: &Sandbox, colours: u32) {
    let model =
        "int: n; array[1..6] of var 1..n: x; constraint forall(i in 1..5)(x[i] != x[i + 1]);";
    sandbox.solve(model, &["-c", "-D", &format!("n = {colours};")]);
}

/// Makes the folder look as 0.2.0 left it, before the model was last written.
fn as_if_released(sandbox: &Sandbox) {
    std::fs::remove_file(sandbox.path("out/inputs")).unwrap();
    Run::of(sandbox.command("touch").args(["-t", "200001010000", "out/1.out", "out/2.out"]))
        .success();
}

#[cfg(unix)]
#[test]
fn gnu_parallel_does_not_resume_a_model_that_has_changed() {
    let sandbox = Sandbox::default();
    let run = || {
        let mut script = sandbox.command(common::project_file("scripts/shards-parallel"));
        Run::of(script.env("CCBTD", CCBTD).args(["2", "out", "--count", "model.fzn"]))
    };
    let assert_refused = |run: Run| {
        assert_eq!(run.stdout, "");
        run.refused(1, "has changed");
    };
    for _ in 0..2 {
        write_fence(&sandbox, 3);
        assert_eq!(run().success().statistic("solutionCount"), Some("96"));
    }
    write_fence(&sandbox, 4);
    assert_refused(run());
    as_if_released(&sandbox);
    assert_refused(run());
}

#[cfg(unix)]
#[test]
fn a_slurm_task_sets_aside_the_parts_of_a_model_that_has_changed() {
    let sandbox = Sandbox::default();
    let count_after = |task: &str| {
        let mut bash = sandbox.command("bash");
        bash.env("CCBTD", CCBTD).env("SLURM_ARRAY_TASK_ID", task);
        let script = common::project_file("scripts/shards.slurm");
        Run::of(bash.args([&script, "2", "out", "--count", "model.fzn"])).success();
        let merged = Run::of(sandbox.command("sh").args(["-c", r#""$0" merge out/*.out"#, CCBTD]));
        merged.success().statistic("solutionCount").map(str::to_owned)
    };
    for (colours, count) in [(3, "96"), (4, "972"), (5, "5120")] {
        write_fence(&sandbox, colours);
        if colours == 5 {
            as_if_released(&sandbox);
        }
        assert_eq!([count_after("1"), count_after("2")], [None, Some(count.into())]);
    }
}

/// The platform's logarithms and powers may differ in their last digit.
#[test]
fn the_split_and_the_searches_call_no_function_of_the_platforms_mathematics() {
    let mut open = Vec::from_iter(
        ["src/shard", "src/structure", "src/compile", "src/search", "src/network"]
            .map(|it| std::path::PathBuf::from(common::project_file(it))),
    );
    while let Some(path) = open.pop() {
        if path.is_dir() {
            open.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
            continue;
        }
        let text = std::fs::read_to_string(&path).unwrap();
        let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
        for name in ["log2", "log10", "log", "ln", "exp", "exp2", "powf", "cbrt"] {
            assert!(!code.contains(&format!(".{name}(")), "{path:?} calls {name}");
        }
    }
}
