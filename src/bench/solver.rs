//! The entrants: solvers that MiniZinc lists, and peers that are run by a command template.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use super::flatten::Library;
use super::instance::{Instance, Task};
use crate::destination::Claims;
use crate::install::{self, Listed, listed_solvers, minizinc};

pub(super) struct Entrant {
    /// As the user wrote it; unique.
    pub label: String,
    pub kind: Kind,
}

pub(super) enum Kind {
    Solver(Box<Solver>),
    /// The words of a command, with placeholders.
    Peer(Vec<String>),
}

pub(super) struct Solver {
    pub library: Library,
    listed: Listed,
    flags: Vec<String>,
}

const PLACEHOLDERS: [&str; 5] = ["{model}", "{data}", "{family}", "{task}", "{seconds}"];

fn words(text: &str) -> Result<Vec<String>, String> {
    let text = if cfg!(windows) { text.replace('\\', "/") } else { text.to_owned() };
    let words = shlex::split(&text).ok_or_else(|| format!("a quote is not closed in `{text}`"))?;
    if words.is_empty() {
        Err("a solver or a peer has no name or command".to_owned())
    } else {
        Ok(words)
    }
}

impl Entrant {
    /// Reads `NAME FLAGS`. If MiniZinc lists no `ccbtd`, this program is installed in `scratch`.
    pub fn solver(text: &str, known: &[Listed], scratch: &Path) -> Result<Self, String> {
        let mut flags = words(text)?;
        let name = flags.remove(0);
        let listed = match find(&name, known) {
            Some(listed) => listed.clone(),
            None if name.ends_with(".msc") => configured_by(Path::new(&name))?,
            None if name == "ccbtd" => {
                let program = std::env::current_exe().map_err(|error| error.to_string())?;
                configured_by(&install::install(&scratch.join("solvers"), &program)?.configuration)?
            }
            None => {
                let ids: Vec<&str> = known.iter().map(|listed| listed.id.as_str()).collect();
                return Err(format!(
                    "MiniZinc lists no solver `{name}`; it has {}",
                    ids.join(", ")
                ));
            }
        };
        let solver = Solver { library: Library::of(&listed)?, listed, flags };
        Ok(Self { label: text.trim().to_owned(), kind: Kind::Solver(Box::new(solver)) })
    }

    /// Its configuration, and whichever words of its command are files.
    pub fn claim_files(&self, claims: &mut Claims) {
        let role = format!("a file of `{}`", self.label);
        let words = match &self.kind {
            Kind::Peer(words) => words,
            Kind::Solver(solver) => {
                claims.read(&solver.listed.resolved.config_file, &role);
                &solver.flags
            }
        };
        words.iter().for_each(|word| claims.read(Path::new(word), &role));
    }

    /// Reads `NAME=COMMAND`.
    pub fn peer(text: &str) -> Result<Self, String> {
        let (label, template) = text
            .split_once('=')
            .filter(|(label, _)| !label.trim().is_empty() && !label.contains('{'))
            .ok_or_else(|| format!("a peer is NAME=COMMAND, but this is `{text}`"))?;
        let rest =
            PLACEHOLDERS.iter().fold(template.to_owned(), |rest, known| rest.replace(known, ""));
        let mut braced = rest.split('{').skip(1).filter_map(|part| Some(part.split_once('}')?.0));
        if let Some(name) =
            braced.find(|name| !name.is_empty() && name.chars().all(char::is_lowercase))
        {
            return Err(format!("`{{{name}}}` is not one of {}", PLACEHOLDERS.join(" ")));
        }
        Ok(Self { label: label.trim().to_owned(), kind: Kind::Peer(words(template)?) })
    }

    /// Changes when the program is rebuilt or its command or library is edited.
    pub fn fingerprint(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        let stamp =
            |path: &Path| path.metadata().ok().map(|file| (file.len(), file.modified().ok()));
        match &self.kind {
            Kind::Solver(solver) => {
                let program = solver.listed.resolved.executable.as_deref().and_then(stamp);
                (&solver.listed.version, program, solver.library.key).hash(&mut hasher);
                for word in solver.listed.arguments().iter().chain(solver.default_flags()) {
                    (word, stamp(Path::new(word))).hash(&mut hasher);
                }
            }
            Kind::Peer(words) => {
                words.iter().for_each(|word| (word, stamp(Path::new(word))).hash(&mut hasher));
            }
        }
        hasher.finish()
    }
}

/// By the last part of its id, or failing that by tag or name; `@VERSION` may follow.
pub(super) fn find<'a>(name: &str, known: &'a [Listed]) -> Option<&'a Listed> {
    let name = name.to_lowercase();
    let (name, version) = name.split_once('@').map_or((&*name, None), |(a, b)| (a, Some(b)));
    let versions =
        || known.iter().filter(|one| version.is_none_or(|version| one.version == version));
    let by_id =
        versions().find(|one| format!(".{}", one.id.to_lowercase()).ends_with(&format!(".{name}")));
    by_id.or_else(|| {
        versions().find(|one| {
            one.name.eq_ignore_ascii_case(name) || one.tags.iter().any(|tag| tag == name)
        })
    })
}

fn configured_by(file: &Path) -> Result<Listed, String> {
    let file =
        file.canonicalize().map_err(|error| format!("cannot read {}: {error}", file.display()))?;
    let mut solvers = listed_solvers(file.parent())?.into_iter();
    solvers
        .find(|listed| listed.resolved.config_file.canonicalize().is_ok_and(|path| path == file))
        .ok_or_else(|| format!("MiniZinc does not accept {} as a solver", file.display()))
}

impl Solver {
    fn declares(&self, flag: &str) -> bool {
        let extra = self.listed.extra_flags.iter().filter_map(|flag| flag.first());
        self.listed.std_flags.iter().chain(extra).any(|declared| declared == flag)
    }

    pub fn counts_by_listing(&self) -> bool {
        !self.declares("--count")
    }

    fn default_flags(&self) -> impl Iterator<Item = &String> {
        self.listed.resolved.default_flags.iter().filter(|word| !word.is_empty())
    }

    /// Its own program, if that can be run on a flat file with no help from MiniZinc.
    fn program(&self) -> Option<Command> {
        let listed = &self.listed;
        let helped = listed.needs_paths_file
            || listed.needs_stdlib_dir
            || listed.needs_mzn_executable
            || self.default_flags().any(|word| word.starts_with('-') && !self.declares(word));
        // Older versions of MiniZinc list the first of these, and newer ones the second.
        let reads_flat =
            listed.supports_fzn || matches!(listed.input_type.as_deref(), Some("FZN" | "JSON"));
        let mut command = listed.command().filter(|_| reads_flat && !helped)?;
        command.args(self.default_flags());
        Some(command)
    }

    pub fn keeps_time_itself(&self) -> bool {
        self.declares("-t") || self.program().is_none()
    }

    pub fn command(&self, flat: &Path, task: Task, limit: Duration) -> Command {
        let mut command = self.program().unwrap_or_else(|| {
            let mut command = Command::new(minizinc());
            // MiniZinc 2.10 gives no default flags to a solver that is named by its file.
            let Listed { id, version, resolved, .. } = &self.listed;
            let folder = resolved.config_file.parent();
            command.envs(folder.map(|folder| ("MZN_SOLVER_PATH", folder)));
            command.arg("--solver").arg(format!("{id}@{version}")).arg("--non-unique");
            command
        });
        let wanted: &[&str] = match task {
            Task::Satisfy => &[],
            Task::Count => &["--count", "-a"],
            Task::Minimise | Task::Maximise => &["-i", "-a"],
        };
        let given =
            |flag: &str| self.flags.iter().chain(self.default_flags()).any(|word| word == flag);
        command.args(wanted.iter().find(|flag| self.declares(flag)).filter(|flag| !given(flag)));
        if self.keeps_time_itself() && !given("-t") {
            command.arg("-t").arg(limit.as_millis().to_string());
        }
        command.args(&self.flags).arg(flat);
        command
    }
}

pub(super) fn peer_command(template: &[String], instance: &Instance, limit: Duration) -> Command {
    let (model, data) = instance.files.split_first().expect("an instance has a model");
    let data: Vec<_> = data.iter().map(|path| path.to_string_lossy().into_owned()).collect();
    let values = [
        model.to_string_lossy().into_owned(),
        data.join(" "),
        model.file_stem().unwrap_or_default().to_string_lossy().into_owned(),
        instance.task.name().to_owned(),
        limit.as_secs_f64().to_string(),
    ];
    let fill = |word: &String| {
        PLACEHOLDERS
            .iter()
            .zip(&values)
            .fold(word.clone(), |word, (name, value)| word.replace(name, value))
    };
    let mut command = Command::new(fill(&template[0]));
    for word in &template[1..] {
        if word == "{data}" {
            command.args(&data)
        } else {
            command.arg(fill(word))
        };
    }
    command
}
