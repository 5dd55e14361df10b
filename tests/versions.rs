//! `mznlib/` fits every release of MiniZinc. Each file of tests of the library also runs its own cases
//! under them: see `wasm/mod.rs`.

pub mod common;
pub mod wasm;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use common::{Run, Sandbox, minizinc_program, project_file};
use wasm::Release;

/// Words, strings and single signs, without comments.
fn tokens(mut text: &str) -> Vec<&str> {
    let mut tokens = Vec::new();
    while let Some(first) = text.chars().next() {
        let is_word = |it: char| it.is_alphanumeric() || "_$".contains(it);
        let mut is_escaped = true;
        let closes = |it| {
            !std::mem::replace(&mut is_escaped, false) && {
                is_escaped = it == '\\';
                it == '"'
            }
        };
        let end = match first {
            '%' => text.find('\n'),
            '/' if text.starts_with("/*") => text.find("*/").map(|at| at + 2),
            '"' => text.find(closes).map(|at| at + 1),
            _ if is_word(first) => text.find(|it| !is_word(it)),
            _ => Some(first.len_utf8()),
        };
        let token;
        (token, text) = text.split_at(end.unwrap_or(text.len()));
        if !(first.is_whitespace() || first == '%' || token.starts_with("/*")) {
            tokens.push(token);
        }
    }
    tokens
}

/// The name and the parameters' types of the declaration that `tokens` begin with. One that only
/// aborts offers nothing.
fn signature(tokens: &[&str]) -> Option<String> {
    let name = match tokens[0] {
        "predicate" | "test" | "annotation" => 1,
        "function" => tokens.iter().position(|&it| it == ":")? + 1,
        _ => return None,
    };
    let (mut kept, mut depth, mut rest) = (vec![tokens[name]], 0, tokens[name + 1..].iter());
    while let Some(&token) = rest.next() {
        depth += i32::from(token == "(") - i32::from(token == ")");
        match token {
            _ if depth == 0 => break,
            // A parameter's name, or an annotation on it.
            ":" => drop(rest.find(|&&it| it != ":")),
            _ if token.starts_with("$$") => kept.push("int"),
            _ => kept.push(token),
        }
    }
    let aborts = rest.as_slice().starts_with(&["=", "abort"]);
    (!aborts).then(|| format!("{} )", kept.join(" ").trim_end_matches(" ,")))
}

/// What a model may call once it includes `file`, which is looked for in each of `folders` in turn.
fn offered(file: &str, folders: &[&Path]) -> BTreeSet<String> {
    let (mut found, mut seen, mut open) = (BTreeSet::new(), BTreeSet::new(), vec![file.to_owned()]);
    while let Some(file) = open.pop() {
        let text = folders.iter().find_map(|it| std::fs::read_to_string(it.join(&file)).ok());
        let text = text.unwrap_or_else(|| panic!("{file} is in none of {folders:?}"));
        let tokens = tokens(&text);
        for at in 0..tokens.len() {
            if let Some(signature) = signature(&tokens[at..]) {
                // Any dimension is as good as each of those that `array1d` to `array6d` make.
                let dimension = |n| format!("[ {} ]", vec!["int"; n].join(" , "));
                found.extend((1..=6).map(|n| signature.replace("[ $X ]", &dimension(n))));
            }
            if tokens[at] == "include" && seen.insert(tokens[at + 1].to_owned()) {
                open.push(tokens[at + 1].trim_matches('"').to_owned());
            }
        }
    }
    found
}

fn files_in(folder: &Path) -> Vec<PathBuf> {
    let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files_in(&path) } else { vec![path] }).collect()
}

fn assert_nothing_is_hidden(standard: &Path) {
    let ours = PathBuf::from(project_file("mznlib"));
    let (mut compared, mut lacking) = (0, Vec::new());
    for path in files_in(&ours) {
        let file = path.strip_prefix(&ours).unwrap().to_str().unwrap();
        if standard.join(file).exists() {
            let (wanted, given) = (offered(file, &[standard]), offered(file, &[&ours, standard]));
            compared += wanted.len();
            lacking.extend(wanted.difference(&given).map(|it| format!("{file} lacks {it}")));
        }
    }
    assert!(compared > 100, "only {compared} declarations were read in {standard:?}");
    assert!(lacking.is_empty(), "against {standard:?}:\n{}", lacking.join("\n"));
}

#[test]
fn a_file_that_hides_a_standard_one_offers_all_that_it_does() {
    let sandbox = Sandbox::default();
    let folders = Run::of(sandbox.command(minizinc_program()).arg("--config-dirs")).success();
    let folders: serde_json::Value = serde_json::from_str(&folders.stdout).unwrap();
    assert_nothing_is_hidden(&Path::new(folders["mznStdlibDir"].as_str().unwrap()).join("std"));
    for release in Release::all() {
        release.run(&sandbox, &["std", &release.version]);
        assert_nothing_is_hidden(&sandbox.path(&release.version));
    }
}

/// The parts of the library that are no global, each with its count.
const LANGUAGE: &[(&str, &str)] = &[
    ("var 1..3: x; constraint x > 1;", "2"),
    // Of the nine pairs, one is true twice. The integer has three values.
    (
        "array [1..2] of var opt bool: p; var opt 1..2: n; constraint exists (it in p) (not (it default false));",
        "24",
    ),
    (
        r#"include "ccbtd.mzn"; array [1..2, 0..1] of var 0..2: x;
        constraint if x[1, 0] = 0 then x[1, 1] elseif x[1, 0] = 1 then x[2, 0] else 7 endif = 2;
        solve :: cutset(x) satisfy;"#,
        "18",
    ),
    (
        "var 0..4: n; var bool: b; var float: price = if b then 1.5 * n else 0.25 * n endif;
        constraint max(price, 0.5) <= 3.0;",
        "8",
    ),
];

#[test]
fn options_conditionals_and_floats_are_counted_right() {
    let models = Vec::from_iter(LANGUAGE.iter().map(|(model, _)| model.to_string()));
    wasm::in_every_release(&models, &["-Werror"], |release, sandbox, at, flat| {
        let (run, (model, count)) = (sandbox.ccbtd(&["--count", flat]).success(), LANGUAGE[at]);
        assert_eq!(run.statistic("solutionCount"), Some(count), "{release}: {model}");
    });
}

#[test]
fn the_readme_names_the_releases_that_are_run() {
    let readme = std::fs::read_to_string(project_file("README.md")).unwrap();
    for version in wasm::listed() {
        assert!(readme.contains(&version), "the README does not name {version}");
    }
    let sandbox = Sandbox::default();
    for release in Release::all() {
        let said = release.run(&sandbox, &["version"]).stdout;
        assert!(said.contains(&format!("version {},", release.version)), "{said}");
    }
}
