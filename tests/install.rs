//! Registration with MiniZinc, and shell completions.

pub mod common;

use std::collections::BTreeMap;
use std::path::Path;

use common::{CCBTD, Run, Sandbox, minizinc_program, project_file};

fn files_in(folder: &Path) -> BTreeMap<String, Vec<u8>> {
    let mut files = BTreeMap::new();
    for entry in std::fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let (name, path) = (entry.file_name().into_string().unwrap(), entry.path());
        if path.is_dir() {
            files.extend(files_in(&path).into_iter().map(|it| (format!("{name}/{}", it.0), it.1)));
        } else {
            files.insert(name, std::fs::read(path).unwrap());
        }
    }
    files
}

#[test]
fn the_installed_library_is_the_source_and_nothing_older() {
    let sandbox = Sandbox::default();
    sandbox.write("solvers/ccbtd-mznlib/left_over.mzn", "predicate gone(var int: x);");
    sandbox.ccbtd(&["install", "--dir", "solvers"]).success();
    let source = files_in(Path::new(&project_file("mznlib")));
    assert_eq!(files_in(&sandbox.path("solvers/ccbtd-mznlib")), source);
}

#[test]
#[cfg(unix)]
fn minizinc_finds_the_solver_in_an_empty_home_until_it_is_uninstalled() {
    let sandbox = Sandbox::default();
    let run = |program: &std::ffi::OsStr, args: &[&str]| {
        Run::of(sandbox.command(program).env_remove("MZN_SOLVER_PATH").args(args)).success().stdout
    };
    let said = run(CCBTD.as_ref(), &["install"]);
    assert!(said.contains(".minizinc/solvers/ccbtd.msc") && said.contains("minizinc sees it"));

    sandbox.write(
        "m.mzn",
        "include \"globals.mzn\"; array[1..9] of var 1..9: x; constraint all_different(x);",
    );
    let flat =
        run(&minizinc_program(), &["--solver", "ccbtd", "-c", "--output-fzn-to-stdout", "m.mzn"]);
    assert_eq!(flat.lines().filter(|line| line.starts_with("constraint")).count(), 1, "{flat}");

    let neighbour = sandbox.write(".minizinc/solvers/notes.txt", "mine");
    assert_eq!(run(CCBTD.as_ref(), &["uninstall"]).matches("Removed").count(), 2);
    assert_eq!(files_in(neighbour.parent().unwrap()).len(), 1);
    assert!(!run(&minizinc_program(), &["--solvers"]).contains("org.ccbtd"));
    assert!(run(CCBTD.as_ref(), &["uninstall"]).contains("not installed"));
}

#[test]
fn install_says_what_keeps_minizinc_from_the_solver() {
    let sandbox = Sandbox::default();
    let said = sandbox.ccbtd(&["install", "--dir", "elsewhere"]).success().stdout;
    assert!(
        said.contains("elsewhere to MZN_SOLVER_PATH") && said.contains("another ccbtd"),
        "{said}"
    );

    let mut without = sandbox.command(CCBTD);
    without.env("MINIZINC", "absent").args(["install", "--dir", "elsewhere"]);
    assert!(Run::of(&mut without).success().stdout.contains("cannot run absent"));

    sandbox.write("file", "");
    sandbox.ccbtd(&["install", "--dir", "file"]).refused(1, "cannot write");
}

#[test]
#[cfg(unix)]
fn bash_completes_a_subcommand() {
    let sandbox = Sandbox::default();
    sandbox.write("ccbtd.bash", sandbox.ccbtd(&["completions", "bash"]).success().stdout);
    let script = "source ccbtd.bash; COMP_WORDS=(ccbtd unin); COMP_CWORD=1; \
                  _ccbtd ccbtd unin ccbtd; echo ${COMPREPLY[@]}";
    assert_eq!(Run::of(sandbox.command("bash").args(["-c", script])).stdout, "uninstall\n");
}
