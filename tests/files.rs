//! The files that ccbtd writes: tried first, never over an input, and whole or not at all.
#![cfg(unix)]

pub mod common;

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};

use common::{CCBTD, Run, Sandbox, minizinc_program};

const FLAGS: [&str; 4] = ["--marginals", "--report", "--write-graph", "--write-td"];
const FLAT: &str = "var 1..3: x :: output_var; var 1..3: y :: output_var;
    constraint int_ne(x, y); solve satisfy;";

/// Runs a shell command, in which `ccbtd` is the built binary and `mzn` is MiniZinc with it.
fn shell(sandbox: &Sandbox, script: &str) -> Run {
    let names = r#"ccbtd() { "$CCBTD" "$@"; }; mzn() { "$MINIZINC" --solver ccbtd "$@"; }"#;
    let mut bash = sandbox.command("bash");
    bash.env("CCBTD", CCBTD).env("MINIZINC", minizinc_program());
    Run::of(bash.args(["-c", &format!("{names}; {script}")]))
}

fn drafts(sandbox: &Sandbox) -> String {
    shell(sandbox, "find . -name '.ccbtd-*'").success().stdout
}

#[test]
fn a_path_that_cannot_be_written_is_refused_before_the_model_is_read() {
    let sandbox = Sandbox::default();
    sandbox.write("folder.csv/file", "");
    symlink("missing/x", sandbox.path("dangling.csv")).unwrap();
    symlink("loop.csv", sandbox.path("loop.csv")).unwrap();
    let long = format!("{}.csv", "x".repeat(300));
    let paths =
        ["missing/r.csv", "folder.csv", "folder.csv/file/r.csv", "new.csv/", "dangling.csv"];
    for path in paths.into_iter().chain(["loop.csv", "/dev/fd/77/r.csv", &long]) {
        for flag in FLAGS {
            sandbox.ccbtd(&[flag, path, "absent.fzn"]).refused(1, &format!("{path}: cannot write"));
        }
    }
    sandbox.ccbtd(&["--report", "r.html", "absent.fzn"]).refused(1, "cannot read");
    assert!(!sandbox.path("r.html").exists() && drafts(&sandbox).is_empty());
}

#[test]
fn no_spelling_of_an_input_is_replaced() {
    let sandbox = Sandbox::default();
    let model = sandbox.write("m.json", FLAT);
    sandbox.write("sub/other", "");
    symlink("m.json", sandbox.path("soft.json")).unwrap();
    fs::hard_link(&model, sandbox.path("hard.json")).unwrap();
    for path in ["m.json", "sub/../m.json", model.to_str().unwrap(), "soft.json", "hard.json"] {
        for flag in FLAGS {
            sandbox.ccbtd(&[flag, path, "m.json"]).refused(1, "would replace the model");
        }
    }
    sandbox.ccbtd(&["--write-td", "m.td", "m.json"]).success();
    symlink("new", sandbox.path("later")).unwrap();
    for (script, what) in [
        ("ccbtd --report m.json - < m.json", "standard input"),
        ("ccbtd --report /dev/stdout m.json >> m.json", "the model"),
        ("ccbtd --report out m.json > out", "standard output"),
        ("ccbtd --read-td m.td --write-td ./m.td m.json", "the file of --read-td"),
        ("ccbtd --paths m.td --report m.td m.json", "the file of --paths"),
        ("ccbtd --write-graph new --write-td sub/../new m.json", "the file of --write-graph"),
        ("ccbtd --report new --write-td later m.json", "the file of --report"),
        ("ccbtd generate a -o new --data ./new", "the file of --output"),
    ] {
        shell(&sandbox, script).refused(1, &format!("would replace {what}"));
    }
    assert!(sandbox.read("m.json") == FLAT && !sandbox.path("new").exists());
}

#[test]
fn nothing_that_minizinc_reads_is_replaced() {
    let sandbox = Sandbox::default();
    let files = [
        ("m.mzn", r#"include "lib.mzn"; int: n; var 1..n: x;"#),
        ("lib.mzn", "var bool: b;"),
        ("d.dzn", "n = 2;"),
        ("d.json", r#"{"n": 2}"#),
        ("p/flags.mpc", r#"{"data": "../d.json", "--marginals": "m.csv"}"#),
    ];
    files.iter().for_each(|(name, text)| _ = sandbox.write(name, text));
    for arguments in [
        "--report m.mzn d.dzn",
        "--write-graph ./d.dzn d.dzn",
        "--write-td lib.mzn d.dzn",
        "--marginals d.json d.json",
        "--marginals ./d.json -d d.json",
        "--marginals d.json -dd.json",
        "--report d.json p/flags.mpc",
        "--report out -o out d.dzn",
    ] {
        let run = shell(&sandbox, &format!("mzn m.mzn {arguments}"));
        assert!(run.stderr.contains("would replace"), "{arguments}: {run:?}");
    }
    files.iter().for_each(|(name, text)| assert_eq!(sandbox.read(name), *text));
    // The file of an earlier run is no input.
    for arguments in ["--marginals m.csv d.json", "p/flags.mpc"] {
        sandbox.write("m.csv", "old");
        shell(&sandbox, &format!("mzn m.mzn {arguments}")).success();
        assert!(sandbox.read("m.csv").starts_with("variable,"));
    }
}

#[test]
fn a_write_that_fails_leaves_the_old_file() {
    let sandbox = Sandbox::default();
    sandbox.ccbtd(&["generate", "a", "-o", "large.fzn"]).success();
    sandbox.write("wide.fzn", "var 1..900: x :: output_var; solve satisfy;");
    let listing = || shell(&sandbox, "find solvers -type f | sort | xargs -d '\n' cksum").stdout;
    let installed = listing();
    for command in [
        "--marginals old.csv wide.fzn",
        "--report old.csv wide.fzn",
        "--write-graph old.csv --analyze large.fzn",
        "generate a -o old.csv",
        "install --dir solvers",
    ] {
        sandbox.write("old.csv", "old");
        let run = shell(&sandbox, &format!("ulimit -f 1; ccbtd {command}"));
        assert!(!run.complete(), "{command}");
        run.refused(1, "cannot write");
        assert_eq!([sandbox.read("old.csv"), drafts(&sandbox)], ["old", ""], "{command}");
    }
    assert_eq!(listing(), installed);
}

#[test]
fn links_pipes_and_descriptors_are_written_through() {
    let sandbox = Sandbox::default();
    sandbox.write("m.fzn", FLAT);
    let target = sandbox.write("sub/target", "old");
    fs::set_permissions(&target, fs::Permissions::from_mode(0o640)).unwrap();
    let graph = "p tw 2 1\n1 2\n";
    for script in [
        "ln -s sub/target link; ccbtd --write-graph link m.fzn >&2; test -L link && cat sub/target",
        "ln -s sub/new loose; ccbtd --write-graph loose m.fzn >&2; test -L loose && cat sub/new",
        "mkfifo pipe; cat pipe & ccbtd --write-graph pipe m.fzn >&2; wait; test -p pipe",
        "ccbtd --write-graph >(cat) m.fzn >&2; wait $!",
        "ccbtd --write-graph /dev/fd/3 m.fzn 3> three >&2; cat three",
        "ccbtd --write-graph /dev/stdout --write-td /dev/null --report /dev/null m.fzn",
    ] {
        let run = shell(&sandbox, script).success();
        assert!(run.stdout.contains(graph), "{script}: {run:?}");
    }
    assert_eq!(target.metadata().unwrap().permissions().mode() & 0o777, 0o640);
    shell(&sandbox, "ccbtd --write-graph /dev/stdout --write-td /dev/stdout m.fzn > all").success();
    let all = sandbox.read("all");
    assert!(all.contains(graph) && all.contains("s td ") && all.ends_with("-----\n"), "{all}");
}

#[test]
fn a_benchmark_tries_its_files_before_it_measures() {
    let sandbox = Sandbox::default();
    sandbox.write("m.mzn", "var bool: b;");
    sandbox.write("suite.tsv", "files\ttask\tanswer\nm.mzn\tsatisfy\tSAT\n");
    sandbox.write("peer.sh", "touch ran; echo SAT - 0.1");
    let bench =
        |flags| shell(&sandbox, &format!("ccbtd bench suite.tsv --peer 'p=sh peer.sh' {flags}"));
    for (flags, text) in [
        ("--svg missing/p.svg", "no such folder"),
        ("--svg ./suite.tsv", "would replace the suite"),
        ("--svg m.mzn", "would replace a file of the suite"),
        ("--svg peer.sh", "would replace a file of `p`"),
        ("--svg both --json both", "would replace the file of --json"),
    ] {
        bench(flags).refused(1, text);
    }
    assert!(!sandbox.path("ran").exists());
    let printed = bench("--json /dev/stdout --svg p.svg").success().stdout;
    assert!(printed.matches("\"format\"").count() == 1 && sandbox.read("p.svg").contains("<svg"));
    shell(&sandbox, "ccbtd bench --paper --json missing/p.json").refused(1, "no such folder");
}
