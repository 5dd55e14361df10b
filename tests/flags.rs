//! The solver configuration and the command line declare the same flags.

pub mod common;

use std::collections::BTreeMap;

use common::Sandbox;
use serde_json::{Map, Value, json};

/// For running `ccbtd` by hand: MiniZinc has no use for them.
const UNDECLARED: [&str; 3] = ["-h", "-V", "--paths"];

/// The name under which the help lists a declared flag.
fn long_name(declared: &str) -> &str {
    match declared {
        "-a-o" => "--all-optimal",
        " -n-o" => "--num-optimal",
        _ => declared,
    }
}

/// Each flag's line of `ccbtd -h`, under its first name.
fn help(sandbox: &Sandbox) -> BTreeMap<String, String> {
    let text = sandbox.ccbtd(&["-h"]).success().stdout;
    let mut entries: Vec<String> = Vec::new();
    for line in text.split_once("Options:\n").unwrap().1.lines().map(str::trim) {
        match entries.last_mut() {
            Some(entry) if !line.starts_with('-') => *entry += &format!(" {line}"),
            _ => entries.push(line.to_owned()),
        }
    }
    entries
        .into_iter()
        .map(|entry| (entry.split([',', ' ']).next().unwrap().to_owned(), entry))
        .collect()
}

#[test]
fn every_solving_flag_is_declared_with_its_type_and_default() {
    let sandbox = Sandbox::default();
    let configuration: Value = serde_json::from_str(&sandbox.read("solvers/ccbtd.msc")).unwrap();
    let standard: Vec<String> = serde_json::from_value(configuration["stdFlags"].clone()).unwrap();
    let extra: Vec<[String; 4]> =
        serde_json::from_value(configuration["extraFlags"].clone()).unwrap();
    let help = help(&sandbox);

    let mut declared: Vec<&str> =
        standard.iter().chain(extra.iter().map(|flag| &flag[0])).map(String::as_str).collect();
    declared.iter_mut().for_each(|name| *name = long_name(name));
    declared.extend(UNDECLARED);
    declared.sort_unstable();
    declared.dedup();
    assert_eq!(declared, help.keys().collect::<Vec<_>>());

    sandbox.write("m.mzn", "var 1..2: x; var 1..2: y; constraint x < y;");
    for [name, description, kind, default] in &extra {
        let (line, name) = (&help[long_name(name)], long_name(name));
        let bracket = |label| Some(line.split_once(&format!("[{label}: "))?.1.split_once(']')?.0);
        assert!(!description.is_empty());
        assert_eq!(kind == "bool", !line.starts_with(&format!("{name} <")), "{line}");
        let choices = kind.strip_prefix("opt:").map(|choices| choices.replace(':', ", "));
        assert_eq!(choices.as_deref(), bracket("possible values"), "{line}");
        let unset = [("bool", "false"), ("int", "0")].into_iter().find(|it| kind.starts_with(it.0));
        let unset = unset.map_or("", |it| it.1);
        assert_eq!(default, bracket("default").unwrap_or(unset), "{line}");

        // MiniZinc must hand the flag on, and not take it for one of its own.
        let value = if default.is_empty() { "1/1" } else { default };
        let flag = if kind == "bool" { vec![name] } else { vec![name, value] };
        let log = sandbox.minizinc(&[&flag[..], &["--verbose-solving", "m.mzn"]].concat()).stderr;
        let passed = log.lines().find(|line| line.starts_with("Using FZN solver"));
        assert!(passed.is_some_and(|line| line.contains(&flag.join(" "))), "{name}: {log}");
    }
}

/// Each extra flag at its declared default, as an IDE writes it to a parameter file.
fn defaults(sandbox: &Sandbox) -> Map<String, Value> {
    let configuration: Value = serde_json::from_str(&sandbox.read("solvers/ccbtd.msc")).unwrap();
    let extra: Vec<[String; 4]> =
        serde_json::from_value(configuration["extraFlags"].clone()).unwrap();
    let typed = |[name, _, kind, default]: [String; 4]| match kind.split(':').next().unwrap() {
        "bool" | "int" => (name, serde_json::from_str(&default).unwrap()),
        "float" => (name, json!(default.parse::<f64>().unwrap())),
        _ => (name, json!(default)),
    };
    extra.into_iter().map(typed).collect()
}

#[test]
fn flags_at_their_defaults_change_nothing() {
    let sandbox = Sandbox::default();
    let model = "array[1..3] of var 1..3: x; constraint x[1] != x[2] /\\ x[2] != x[3];
        solve :: int_search(x, input_order, indomain_min) maximize x[1] + x[3];";
    sandbox.solve(model, &["--write-td", "m.td"]);
    let run = |flags: &Map<String, Value>| {
        sandbox.write("flags.mpc", json!(flags).to_string());
        let run = sandbox.solve(model, &["flags.mpc"]);
        (run.stdout, run.stderr)
    };
    for chosen in [
        json!({"-r": 1}),
        json!({"--fixed-search": true, "-a": true}),
        json!({"-a-o": true}),
        json!({"-n-o": 1, "--within": "1"}),
        json!({"--num-optimal": "3", "--within": "1"}),
        json!({"--count": true, "--within": "1"}),
        json!({"--sample": 2, "--within": "0"}),
        json!({"--read-td": "m.td"}),
        json!({"--analyze": true}),
        json!({"--shard": "1/2"}),
    ] {
        let (chosen, mut all) = (chosen.as_object().unwrap(), defaults(&sandbox));
        all.extend(chosen.clone());
        assert_eq!(run(&all), run(chosen), "{chosen:?}");
    }
}
