//! Runs other releases of MiniZinc, as the WebAssembly builds that `package.json` lists.
//!
//! The variable `MINIZINC_RELEASES` names the `node_modules` folder that has them. `scripts/check`
//! fills it. Without it, only the native MiniZinc is tried.

use std::path::PathBuf;

use crate::common::{Run, Sandbox, project_file, skip};

/// The version numbers in `package.json`.
pub fn listed() -> Vec<String> {
    let text = std::fs::read_to_string(project_file("tests/wasm/package.json")).unwrap();
    let package: serde_json::Value = serde_json::from_str(&text).unwrap();
    let names = package["dependencies"].as_object().unwrap().keys();
    names.map(|name| name.trim_start_matches("minizinc-").to_owned()).collect()
}

pub struct Release {
    pub version: String,
    package: PathBuf,
}

impl Release {
    pub fn all() -> Vec<Self> {
        let Some(folder) = std::env::var_os("MINIZINC_RELEASES") else {
            skip("the other releases of MiniZinc, since MINIZINC_RELEASES is not set");
            return Vec::new();
        };
        let folder = std::path::absolute(folder).unwrap();
        let release =
            |version| Self { package: folder.join(format!("minizinc-{version}")), version };
        listed().into_iter().map(release).collect()
    }

    /// A command of `minizinc.cjs`, which must not fail.
    pub fn run(&self, sandbox: &Sandbox, args: &[&str]) -> Run {
        let mut node = sandbox.command("node");
        // Optimising the build would take longer than these runs do.
        node.arg("--liftoff-only").arg(project_file("tests/wasm/minizinc.cjs"));
        let run = Run::of(node.arg(&self.package).args(args));
        assert_eq!(run.code, Some(0), "MiniZinc {}: {}", self.version, run.stderr);
        run
    }
}

/// Flattens the models: first natively, and then in each release. `judge`
/// gets the release's name, the model's number and the flat file.
pub fn in_every_release(
    models: &[String],
    flags: &[&str],
    mut judge: impl FnMut(&str, &Sandbox, usize, &str),
) {
    let sandbox = Sandbox::default();
    let files = Vec::from_iter((0..models.len()).map(|at| format!("{at}.mzn")));
    let mut judge_all = |release: &str| {
        for at in 0..models.len() {
            let flat = format!("{at}.fzn");
            judge(release, &sandbox, at, &flat);
            std::fs::remove_file(sandbox.path(&flat)).unwrap();
        }
    };
    for (file, model) in files.iter().zip(models) {
        sandbox.write(file, model);
        sandbox.minizinc(&[flags, &["-c", file]].concat()).success();
    }
    judge_all("the native MiniZinc");
    let mut args = [&["flatten", "solvers/ccbtd-mznlib"], flags].concat();
    args.extend(files.iter().map(String::as_str));
    for release in Release::all() {
        release.run(&sandbox, &args);
        judge_all(&release.version);
    }
}

/// Constraints on a call `G`, and the Booleans `B` and `C`. The count of each depends on how often the
/// call holds.
pub const CONTEXTS: [&str; 3] =
    ["G", "if G then B \\/ C else B endif", "(B -> G) /\\ (G -> C) /\\ (B \\/ C)"];

/// Each case is some declarations and a call on them, which another test has judged under the native
/// MiniZinc. Every release must find as many solutions, in each of the contexts.
///
/// A build takes half a second for the least model. So one model has all the cases, apart, and its
/// count is the product of theirs.
pub fn assert_same_counts(contexts: &[&str], cases: &[(&str, &str)]) {
    let models = contexts.iter().map(|context| {
        let items = cases.iter().enumerate().map(|(at, (variables, call))| {
            let condition = context.replace('B', "first").replace('C', "second");
            let condition = condition.replace('G', &format!("({call})"));
            let variables = format!("{variables} var bool: first; var bool: second;");
            renamed(&format!("{variables}\nconstraint {condition};\n"), &variables, at)
        });
        format!("include \"globals.mzn\";\n{}", items.collect::<String>())
    });
    let mut expected = Vec::new();
    in_every_release(&Vec::from_iter(models), &[], |release, sandbox, at, flat| {
        let run = sandbox.ccbtd(&["--count", flat]).success();
        let count = run.statistic("solutionCount").unwrap().to_owned();
        assert!(run.complete(), "{release}: {run:?}");
        if expected.len() == at {
            expected.push(count.clone());
        }
        assert_eq!(count, expected[at], "{release}, in the context `{}`", contexts[at]);
    });
}

/// Appends `number` to each name of one letter, and to each that `variables` declares.
fn renamed(text: &str, variables: &str, number: usize) -> String {
    let is_declared = |word: &str| {
        [format!(": {word};"), format!(": {word} ="), format!("enum {word} ")]
            .iter()
            .any(|declaration| variables.contains(declaration))
    };
    let is_apart = |it: char| !(it.is_alphanumeric() || it == '_');
    let pieces = text.split_inclusive(is_apart).map(|piece| {
        let word = piece.trim_end_matches(is_apart);
        match word.starts_with(char::is_alphabetic) && (word.len() == 1 || is_declared(word)) {
            true => format!("{word}_{number}{}", &piece[word.len()..]),
            false => piece.to_owned(),
        }
    });
    pieces.collect()
}
