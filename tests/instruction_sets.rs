//! A search takes the same course, and counts the same work, on every instruction set.

pub mod common;

use std::collections::BTreeSet;

use common::{CCBTD, Run, Sandbox, skip};

const SETS: [&str; 3] = ["portable", "avx2", "avx512"];

/// A clique of channels that pay for being close, for soft arc consistency.
fn channels(links: u32, values: u32, weight: &str) -> String {
    format!(
        "array[1..{links}] of var 1..{values}: f;
         solve minimize sum(i in 1..{links}, j in 1..i - 1)
             ({weight} * (1 + (7 * i + 13 * j) mod 23) * (abs(f[i] - f[j]) < 2 + (i * j) mod ({values} div 3)));"
    )
}

/// Its tables are dense.
const GRID: &str = "array[1..9, 1..20] of var 0..2: x;
    constraint forall(r in 1..9, c in 2..20)(x[r, c] + x[r, c - 1] < 4);
    constraint forall(r in 2..9, c in 1..20)(x[r, c] + x[r - 1, c] < 4);";

/// Runs a flat file under each cap. Returns the sets that were used.
fn compare(sandbox: &Sandbox, file: &str, flags: &[&str]) -> BTreeSet<String> {
    let runs = SETS.map(|set| {
        let mut command = sandbox.command(CCBTD);
        command.env("CCBTD_ISA", set).env("CCBTD_LOG", "debug").arg("-s").args(flags).arg(file);
        let run = Run::of(&mut command).success();
        let logged = |name| run.stderr.lines().find_map(|line| line.strip_prefix(name)).unwrap();
        let output: Vec<_> = run.stdout.lines().filter(|line| !line.contains("Time=")).collect();
        let course = (output.join("\n"), logged("% counted work: ").to_owned());
        (logged("% instruction set: ").to_owned(), course)
    });
    assert_eq!(runs[0].0, "portable");
    for (set, course) in &runs[1..] {
        assert_eq!(*course, runs[0].1, "{set} differs on {file} {flags:?}");
    }
    runs.into_iter().map(|run| run.0).collect()
}

#[test]
fn every_set_gives_the_same_solutions_and_the_same_work() {
    let (sandbox, mut used) = (Sandbox::default(), BTreeSet::new());
    let weighted = "solve maximize sum(r in 1..9, c in 1..20)((r * c mod 7) * x[r, c]);";
    for (model, flag) in [
        (channels(9, 20, "1"), "-i"),
        (channels(8, 37, "1"), "-i"),
        (channels(13, 7, "1"), "-i"),
        (channels(9, 20, "100000000"), "-i"),
        (format!("{GRID} {weighted}"), "-i"),
        (GRID.to_owned(), "--count"),
    ] {
        sandbox.solve(&model, &["-c", "-O-"]);
        used.extend(compare(&sandbox, "model.fzn", &[flag]));
    }
    // Small binary networks are filtered in bit lanes.
    for class in ["a", "d"] {
        sandbox.ccbtd(&["generate", class, "--shuffle", "-o", "class.fzn"]).success();
        used.extend(compare(&sandbox, "class.fzn", &[]));
    }
    for set in SETS.iter().filter(|set| !used.contains(**set)) {
        skip(&format!("this processor has no {set}"));
    }
}

#[test]
fn a_cap_that_names_no_set_is_refused() {
    let sandbox = Sandbox::default();
    sandbox.write("model.fzn", "var 1..2: x; solve satisfy;");
    let run = Run::of(sandbox.command(CCBTD).env("CCBTD_ISA", "sse").arg("model.fzn"));
    run.refused(1, "CCBTD_ISA is `sse`");
}
