//! Runs the built binary, alone or under the real `minizinc`.
//!
//! The variable `MINIZINC` names another MiniZinc than the one on the path. A test file declares
//! this as `pub mod common;`, since each uses only a part of it.

use std::ffi::{OsStr, OsString};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use tempfile::TempDir;

pub const CCBTD: &str = env!("CARGO_BIN_EXE_ccbtd");

/// The solver `gecode-std`: Gecode with no library of its own, which suits every MiniZinc version.
const GECODE: &str = r#"{"id": "test.gecode-std", "name": "Gecode, standard library", "version": "6",
    "executable": "fzn-gecode", "stdFlags": ["-a", "-f", "-n", "-r", "-s", "-t"]}"#;

pub fn minizinc_program() -> OsString {
    std::env::var_os("MINIZINC").filter(|name| !name.is_empty()).unwrap_or("minizinc".into())
}

/// Its first two numbers.
pub fn minizinc_version() -> (u32, u32) {
    let text = Run::of(Command::new(minizinc_program()).arg("--version")).success().stdout;
    let mut numbers =
        text.split_once("version ").unwrap().1.split('.').map(|it| it.parse().unwrap());
    (numbers.next().unwrap(), numbers.next().unwrap())
}

/// Says that the test cannot run here. The harness would hide what `eprintln!` prints.
pub fn skip(reason: &str) {
    let thread = std::thread::current();
    let line = format!("skipped {}: {reason}\n", thread.name().unwrap_or("a test"));
    std::io::stderr().write_all(line.as_bytes()).unwrap();
}

/// A file of the project, by its path from the root.
pub fn project_file(path: &str) -> String {
    format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))
}

/// What a finished process left.
#[derive(Debug)]
pub struct Run {
    /// `None` if a signal ended it.
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    pub fn of(command: &mut Command) -> Self {
        let output = command.stdin(Stdio::null()).output().unwrap_or_else(|error| {
            panic!("cannot run {command:?}: {error}; scripts/check installs what the tests need")
        });
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self {
            code: output.status.code(),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }

    /// Fails the test unless the exit status is 0.
    #[track_caller]
    pub fn success(self) -> Self {
        assert_eq!(self.code, Some(0), "stdout:\n{}\nstderr:\n{}", self.stdout, self.stderr);
        self
    }

    /// Fails the test unless the exit status is `code` and the message holds `text`.
    #[track_caller]
    pub fn refused(self, code: i32, text: &str) {
        assert!(self.code == Some(code) && self.stderr.contains(text), "no `{text}` in {self:#?}");
    }

    /// Each solution's lines, without comments.
    pub fn solutions(&self) -> Vec<String> {
        let mut solutions = Vec::new();
        let mut lines = Vec::new();
        for line in self.stdout.lines().filter(|line| !line.starts_with('%')) {
            if line == "----------" {
                solutions.push(std::mem::take(&mut lines).join("\n"));
            } else {
                lines.push(line);
            }
        }
        solutions
    }

    /// Whether the search says that it covered everything, having found a solution.
    pub fn complete(&self) -> bool {
        self.stdout.lines().any(|line| line == "==========")
    }

    pub fn unsatisfiable(&self) -> bool {
        self.stdout.lines().any(|line| line == "=====UNSATISFIABLE=====")
    }

    /// The last value of a statistic, without quotes.
    pub fn statistic(&self, name: &str) -> Option<&str> {
        let prefix = format!("%%%mzn-stat: {name}=");
        let value = self.stdout.lines().rev().find_map(|line| line.strip_prefix(&prefix))?;
        Some(value.trim_matches('"'))
    }
}

/// A scratch folder with a space in its path. It is the working and the home folder of every
/// command, and the built binary is installed in it for MiniZinc.
pub struct Sandbox {
    folder: TempDir,
}

impl Default for Sandbox {
    fn default() -> Self {
        let folder = tempfile::Builder::new().prefix("ccbtd test ").tempdir().unwrap();
        let sandbox = Self { folder };
        // Naming no real MiniZinc spares each test the check that it sees the solver.
        let mut install = sandbox.command(CCBTD);
        Run::of(install.args(["install", "--dir", "solvers"]).env("MINIZINC", "-")).success();
        sandbox.write("solvers/gecode-std.msc", GECODE);
        sandbox
    }
}

impl Sandbox {
    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Writes a file, making its folder.
    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, contents).unwrap();
        path
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        let home: &Path = self.folder.path();
        command.current_dir(home).env("HOME", home).env("MZN_SOLVER_PATH", self.path("solvers"));
        command
    }

    /// `ccbtd ARGS`
    pub fn ccbtd(&self, args: &[&str]) -> Run {
        Run::of(self.command(CCBTD).args(args))
    }

    /// `minizinc --solver ccbtd ARGS`
    pub fn minizinc(&self, args: &[&str]) -> Run {
        self.minizinc_with("ccbtd", args)
    }

    /// `minizinc --solver SOLVER ARGS`
    pub fn minizinc_with(&self, solver: &str, args: &[&str]) -> Run {
        Run::of(self.command(minizinc_program()).args(["--solver", solver]).args(args))
    }

    /// Solves a MiniZinc model given as text, which must not fail.
    #[track_caller]
    pub fn solve(&self, model: &str, flags: &[&str]) -> Run {
        self.write("model.mzn", model);
        self.minizinc(&[flags, &["model.mzn"]].concat()).success()
    }
}
