//! The solver configuration and the command line declare the same flags.

pub mod common;

use std::collections::BTreeMap;

use common::Sandbox;
use serde_json::Value;

/// For running `ccbtd` by hand: MiniZinc has no use for them.
const UNDECLARED: [&str; 3] = ["-h", "-V", "--paths"];

/// The name under which the help lists a declared flag.
fn long_name(declared: &str) -> &str {
    if declared == "-a-o" { "--all-optimal" } else { declared.trim_start_matches("-n-o ") }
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
        let unset = if name == "--num-optimal" { "1" } else { unset.map_or("", |it| it.1) };
        assert_eq!(default, bracket("default").unwrap_or(unset), "{line}");

        // MiniZinc must hand the flag on, and not take it for one of its own.
        let value = if default.is_empty() { "1/1" } else { default };
        let flag = if kind == "bool" { vec![name] } else { vec![name, value] };
        let log = sandbox.minizinc(&[&flag[..], &["--verbose-solving", "m.mzn"]].concat()).stderr;
        let passed = log.lines().find(|line| line.starts_with("Using FZN solver"));
        assert!(passed.is_some_and(|line| line.contains(&flag.join(" "))), "{name}: {log}");
    }
}
