//! The names in the file of `--marginals`, and a run that ends without one.

pub mod common;

use std::collections::BTreeSet;
use std::fs::File;

use common::{CCBTD, Run, Sandbox, minizinc_program, minizinc_version, skip};

const ENUMS: &str = "enum Colour = {red, 'dark, blue'}; enum Day = {mon, tue, wed};";

/// Each row as `variable=value`.
fn rows(sandbox: &Sandbox) -> BTreeSet<String> {
    let rows: Vec<serde_json::Value> = serde_json::from_str(&sandbox.read("m.json")).unwrap();
    rows.iter().map(|it| format!("{}={}", it["variable"], it["value"]).replace('"', "")).collect()
}

fn expected(variables: &[(&str, &str)]) -> BTreeSet<String> {
    let each =
        variables.iter().flat_map(|(name, values)| values.split('|').map(move |it| (name, it)));
    each.map(|(name, value)| format!("{name}={value}")).collect()
}

#[test]
fn enums_have_their_names_however_they_are_printed() {
    let sandbox = Sandbox::default();
    let model = format!(
        "{ENUMS} enum Paint = Coat(Colour) ++ {{bare}}; enum Key = anon_enum(2);
        var Colour: e; var opt Colour: o; var Paint: p; var Key: k; var 1..2: n; var tue..wed: 'a day';
        array[tue..wed, 0..0] of var opt Colour: grid; array[1..1] of var set of Colour: s;
        array[tue..wed] of var bool: open;"
    );
    let all = expected(&[
        ("e", "red|dark, blue"),
        ("deopt(o)", "<>|red|dark, blue"),
        ("p", "Coat(red)|Coat(dark, blue)|bare"),
        ("k", "1|2"),
        ("n", "1|2"),
        ("'a day'", "tue|wed"),
        ("deopt(grid[tue,0])", "<>|red|dark, blue"),
        ("deopt(grid[wed,0])", "<>|red|dark, blue"),
        ("s[1] contains red", "false|true"),
        ("s[1] contains dark, blue", "false|true"),
        ("open[tue]", "false|true"),
        ("open[wed]", "false|true"),
    ]);
    let interpolated = r#"output ["\(e) \(o) \(p) \(k) \(n) \('a day') \(grid) \(s) \(open)"];"#;
    for (output, flags) in [
        ("", &[][..]),
        (interpolated, &[]),
        (interpolated, &["--json-stream"]),
        ("", &["--output-mode", "json", "-o", "printed"]),
    ] {
        let flags = [flags, &["--marginals", "m.json"]].concat();
        let run = sandbox.solve(&format!("{model} {output}"), &flags);
        assert_eq!(rows(&sandbox), all, "{output} {flags:?}");
        assert!(!format!("{run:?}").contains("m.json"), "{run:?}");
    }
}

#[test]
fn an_enum_from_the_data_has_its_names_where_none_is_printed() {
    let sandbox = Sandbox::default();
    let model =
        r#"enum Dish; var Dish: d; output [if fix(d) = min(Dish) then "a" else "b" endif];"#;
    sandbox.solve(model, &["--marginals", "m.json", "-D", "Dish = {rice, beans};"]);
    assert_eq!(rows(&sandbox), expected(&[("d", "rice|beans")]));
}

#[test]
fn the_fields_of_tuples_and_records_have_their_names() {
    if minizinc_version() < (2, 7) {
        return skip("this MiniZinc has no tuples");
    }
    let sandbox = Sandbox::default();
    let model = "tuple(var Colour, var 1..2): t; array[tue..tue] of record(var opt Day: on): r;";
    sandbox.solve(&format!("{ENUMS} {model}"), &["--marginals", "m.json"]);
    let all = [("t.1", "red|dark, blue"), ("t.2", "1|2"), ("deopt(r[tue].on)", "<>|mon|tue|wed")];
    assert_eq!(rows(&sandbox), expected(&all));
}

#[test]
fn names_that_cannot_be_found_get_a_warning() {
    let sandbox = Sandbox::default();
    let warns = |stderr: &str| stderr.contains("warning: m.json has") && stderr.contains("numbers");
    for (output, is_named) in [("", true), (r#"output ["\(e)"];"#, false)] {
        sandbox.solve(&format!("{ENUMS} var Day: e; {output}"), &["-c"]);
        let run = sandbox.ccbtd(&["--marginals", "m.json", "model.fzn"]).success();
        let has_names = rows(&sandbox).contains("e=mon");
        assert!(has_names != warns(&run.stderr) && has_names >= is_named, "{run:?}");
    }
    let run = sandbox.minizinc(&["--marginals", "m.json", "model.fzn"]).success();
    assert!(warns(&run.stderr), "{run:?}");

    let mut minizinc = sandbox.command(minizinc_program());
    minizinc.args(["--solver", "ccbtd"]);
    for (mut command, file) in [(minizinc, "model.mzn"), (sandbox.command(CCBTD), "model.fzn")] {
        command.args(["--marginals", "m.json", "-"]).stdin(File::open(sandbox.path(file)).unwrap());
        let stderr = String::from_utf8(command.output().unwrap().stderr).unwrap();
        assert!(warns(&stderr), "{file}: {stderr}");
    }
}

/// The output model is a pipe that nobody writes, so the run is stopped with its answer in hand.
#[test]
#[cfg(unix)]
fn a_run_that_writes_no_file_does_not_claim_to_be_complete() {
    let sandbox = Sandbox::default();
    Run::of(sandbox.command("mkfifo").arg("m.ozn")).success();
    for rest in ["solve satisfy;", "solve minimize x;", "constraint int_lt(x, 1); solve satisfy;"] {
        sandbox.write("m.fzn", format!("var 1..3: x :: output_var; {rest}"));
        Run::of(sandbox.command("touch").args(["-r", "m.fzn", "m.ozn"])).success();
        let run = sandbox.ccbtd(&["--marginals", "m.csv", "-t", "500", "m.fzn"]).success();
        assert!(!run.complete() && !run.unsatisfiable(), "{run:?}");
        assert!(run.stderr.contains("m.csv is not written") && !sandbox.path("m.csv").exists());
    }
}
