//! The `minizinc` that started this process: which files it was given, and running it again.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use serde_json::Value;
use sysinfo::{Pid, ProcessRefreshKind, ProcessesToUpdate, System, UpdateKind};
use tempfile::TempDir;

use crate::destination::Claims;
use crate::stop::Stop;

/// Each flag that names a file to write, with the name that another run gives it instead. The last
/// mention of a flag wins, even over a parameter file.
const OUTPUTS: [(&str, &str); 6] = [
    ("--fzn", "m.fzn"),
    ("--ozn", "m.ozn"),
    ("--output-paths-to-file", "m.paths"),
    ("--output-to-file", "solutions"),
    ("--output-raw", "raw"),
    ("--output-non-canonical", "unsorted"),
];

/// What follows these is for the solver.
const PASSED_ON: [&str; 3] = ["--fzn-flag", "--flatzinc-flag", "--backend-flag"];

pub(crate) struct Caller {
    pid: Pid,
    program: PathBuf,
    arguments: Vec<OsString>,
}

/// How another run differs from the one that started this process.
#[derive(Default)]
pub(super) struct Changes<'a> {
    pub wants_paths: bool,
    pub flags: &'a [&'a str],
    /// MiniZinc text that goes before the model.
    pub preface: Option<&'a str>,
}

impl Caller {
    /// `None` unless the parent is MiniZinc.
    pub fn find() -> Option<Self> {
        let mut system = System::new();
        let wanted = ProcessRefreshKind::nothing().without_tasks();
        let this = Pid::from_u32(std::process::id());
        system.refresh_processes_specifics(ProcessesToUpdate::Some(&[this]), false, wanted);
        let pid = system.process(this)?.parent()?;
        let wanted = wanted.with_exe(UpdateKind::Always).with_cmd(UpdateKind::Always);
        system.refresh_processes_specifics(ProcessesToUpdate::Some(&[pid]), false, wanted);
        let parent = system.process(pid)?;
        let (program, arguments) = (parent.exe()?.to_owned(), parent.cmd().get(1..)?.to_vec());
        let is_minizinc = program.file_stem()?.to_str()?.starts_with("minizinc");
        is_minizinc.then_some(Self { pid, program, arguments })
    }

    /// Claims each file that it was given, but for the values of `our_flags`.
    pub fn claim_files(&self, our_flags: &[&str], claims: &mut Claims) {
        let is_ours = |flag: &OsStr| {
            let bare = flag.to_str().map(|it| it.trim_start_matches('-'));
            our_flags.iter().chain(&PASSED_ON).any(|it| Some(it.trim_start_matches('-')) == bare)
        };
        let mut files = Vec::new();
        for (at, argument) in self.arguments.iter().enumerate() {
            let before = self.arguments[..at].last();
            if !before.is_some_and(|it| it.as_encoded_bytes().starts_with(b"-") && is_ours(it)) {
                // As in `-ddata.json`.
                let joined = argument.to_str().and_then(|it| it.strip_prefix('-')?.get(1..));
                files.push(joined.map_or_else(|| argument.into(), PathBuf::from));
            }
            let is_parameters = Path::new(argument).extension().is_some_and(|it| it == "mpc")
                || before.is_some_and(|it| it == "--param-file" || it == "--param-file-no-push");
            if is_parameters && Path::new(argument).is_file() {
                let text = std::fs::read(argument).unwrap_or_default();
                let parameters = serde_json::from_slice(&text).unwrap_or_default();
                for name in strings(&parameters, &is_ours) {
                    files.extend([name.into(), Path::new(argument).with_file_name(name)]);
                }
            }
        }
        files.iter().for_each(|file| claims.read(file, "a file that minizinc was given"));
        let stream = |number: u32| PathBuf::from(format!("/proc/{}/fd/{number}", self.pid));
        claims.read(&stream(0), "minizinc's standard input");
        claims.append(&stream(1), "minizinc's standard output");
    }

    /// Whether its model is FlatZinc already, which has lost the modeller's names.
    pub(super) fn was_given_flatzinc(&self) -> bool {
        let is_flat = |it: &[u8]| it.ends_with(b".fzn") || it.ends_with(b".fzn.json");
        let is_model = |it: &[u8]| it.ends_with(b".mzn") || it.ends_with(b".mpc");
        let any = |test: &dyn Fn(&[u8]) -> bool| {
            self.arguments.iter().any(|it| test(it.as_encoded_bytes()))
        };
        any(&is_flat) && !any(&is_model)
    }

    /// The folder that holds its [`OUTPUTS`], and as `printed` both its streams. `None` if stopped.
    pub(super) fn run_again(&self, changes: Changes, stop: &Stop) -> Option<TempDir> {
        let folder = tempfile::tempdir().ok()?;
        let file = |name| folder.path().join(name);
        let mut command = Command::new(&self.program);
        if let Some(text) = changes.preface {
            std::fs::write(file("preface.mzn"), text).ok()?;
            command.arg(file("preface.mzn"));
        }
        // `--compile` would refuse the flags about solutions. So the solver runs, but only to print its
        // version.
        command.args(&self.arguments).args(["--fzn-flag", "-V"]).args(changes.flags);
        for (flag, name) in OUTPUTS {
            if changes.wants_paths || name != "m.paths" {
                command.arg(flag).arg(file(name));
            }
        }
        let printed = File::create(file("printed")).ok()?;
        command.stdin(Stdio::null()).stdout(printed.try_clone().ok()?).stderr(printed);

        let mut child = command.spawn().ok()?;
        while child.try_wait().ok()?.is_none() {
            if stop.check().is_err() {
                child.kill().ok()?;
            }
            std::thread::sleep(Duration::from_millis(5));
        }
        stop.check().ok().map(|()| folder)
    }
}

/// The strings in a parameter file, but for those under the keys to skip.
fn strings<'a>(value: &'a Value, skips: &dyn Fn(&OsStr) -> bool) -> Vec<&'a str> {
    match value {
        Value::String(text) => vec![text],
        Value::Array(values) => values.iter().flat_map(|it| strings(it, skips)).collect(),
        Value::Object(entries) => {
            let kept = entries.iter().filter(|(key, _)| !skips(key.as_ref()));
            kept.flat_map(|(_, value)| strings(value, skips)).collect()
        }
        _ => Vec::new(),
    }
}
