//! Where in the MiniZinc text each FlatZinc constraint and variable came from.
//!
//! MiniZinc can record a *path* for each: the expressions that it was inside when it made it. A
//! solver may ask for paths on every run, but that more than doubles the time to flatten. So they
//! are fetched only when they are wanted.

mod arrays;
mod builder;
mod caller;
mod enums;
mod parent;
mod path;

pub(crate) use caller::Caller;
pub(crate) use enums::{Enums, Type};

use std::path::Path;

use rustc_hash::FxHashMap;

use self::builder::Builder;
use crate::fzn::Culprit;
use crate::model::Origin;
use crate::stop::Stop;

/// Two files that were written further apart than this may be of different models.
const SAME_RUN_SECONDS: u64 = 10;

/// A line of a MiniZinc file.
#[derive(Debug)]
pub(super) struct Place {
    /// As in `model.mzn:12`.
    pub label: String,
    /// Empty if the file cannot be read.
    pub text: String,
}

/// What MiniZinc prints a solution by, which has the modeller's names.
#[derive(Default)]
pub(crate) struct OutputModel {
    /// Empty if there is none.
    pub text: String,
    /// If MiniZinc could be asked.
    pub enums: Option<Enums>,
}

impl OutputModel {
    /// From the `minizinc` that started this process, or else from the `.ozn` file that was written
    /// along with the FlatZinc.
    pub fn find(file: &Path, flatzinc: &[u8], stop: &Stop) -> Self {
        let beside = || {
            let ozn = file.with_extension("ozn");
            let [ours, theirs] =
                [file, &ozn].map(|it| it.metadata().and_then(|it| it.modified()).ok());
            let apart = ours?.max(theirs?).duration_since(ours?.min(theirs?)).ok()?;
            std::fs::read_to_string(ozn).ok().filter(|_| apart.as_secs() < SAME_RUN_SECONDS)
        };
        let Some(minizinc) = Caller::find().filter(|it| !it.was_given_flatzinc()) else {
            return Self { text: beside().unwrap_or_default(), enums: None };
        };
        std::thread::scope(|scope| {
            let enums = scope.spawn(|| Enums::ask(&minizinc, stop));
            let text = parent::output_model(&minizinc, flatzinc, stop).unwrap_or_default();
            Self { text, enums: enums.join().ok().flatten() }
        })
    }
}

#[derive(Debug, Default)]
pub(crate) struct Sources {
    flatzinc: Option<String>,
    model: Option<String>,
    places: Vec<Place>,
    /// For each constraint item, its place.
    constraints: Vec<Option<u32>>,
    /// By a variable's name in the FlatZinc, one that the modeller will recognise.
    variables: FxHashMap<Box<str>, String>,
    /// By the same name, the place that made it.
    declarations: FxHashMap<Box<str>, u32>,
}

impl Sources {
    /// Reads the paths from the file `paths`, from the FlatZinc's own annotations, or from the
    /// `minizinc` that started this process if it `may_flatten` again. Without any, places are lines
    /// of the FlatZinc.
    pub fn find(
        (file, flatzinc): (&Path, &[u8]),
        paths: Option<&Path>,
        may_flatten: bool,
        stop: &Stop,
    ) -> Result<Self, String> {
        let mut builder = Builder::default();
        builder.sources.flatzinc = Some(display_name(file));
        if let Some(paths) = paths {
            let name = paths.display();
            let file = std::fs::File::open(paths)
                .map_err(|error| format!("cannot read {name}: {error}"))?;
            builder.read_paths(file).map_err(|cause| format!("{name}:{cause}"))?;
            let (theirs, ours) =
                (builder.sources.constraints.len(), constraint_lines(flatzinc).count());
            if theirs != ours {
                return Err(format!(
                    "{name} is for {theirs} constraints, and the FlatZinc has {ours}"
                ));
            }
        } else if memchr::memmem::find(flatzinc, b"mzn_path(\"").is_some() {
            builder.read_annotations(flatzinc);
        } else if let Some(parent::Again { paths, numbers, output_model }) =
            may_flatten.then(|| parent::flatten_again(flatzinc, stop)).flatten()
        {
            builder.shapes = arrays::shapes(&output_model);
            builder.read_paths(paths).map_err(|cause| format!("MiniZinc's paths, line {cause}"))?;
            let theirs = &builder.sources.constraints;
            builder.sources.constraints = numbers.into_iter().map(|at| *theirs.get(at?)?).collect();
        }
        Ok(builder.sources)
    }

    pub(super) fn title(&self) -> &str {
        self.model.as_deref().or(self.flatzinc.as_deref()).unwrap_or("the model")
    }

    /// Whether places are lines of a FlatZinc file, for want of paths.
    pub(super) fn lacks_paths(&self) -> bool {
        self.flatzinc.is_some() && self.model.is_none()
    }

    pub(super) fn place(&self, origin: &Origin) -> Option<&Place> {
        // A declaration that can have no value is read as a constraint, but is not an item.
        let at = self.constraints.get(origin.item as usize).filter(|_| origin.builtin != "var")?;
        Some(&self.places[(*at)? as usize])
    }

    /// `model.mzn:12`, or the nearest thing to it.
    pub fn constraint(&self, origin: &Origin) -> String {
        match (self.place(origin), &self.flatzinc) {
            (Some(place), _) => place.label.clone(),
            (None, _) if origin.line == 0 => format!("constraint {}", origin.item + 1),
            (None, Some(file)) => format!("{file}:{}", origin.line),
            (None, None) => format!("line {}", origin.line),
        }
    }

    /// The reader's refusal in terms of the MiniZinc text, if the culprit can be found there.
    pub fn refusal(&self, culprit: &Culprit, cause: &str) -> Option<String> {
        let (place, subject) = match culprit {
            Culprit::Constraint(origin) => (self.place(origin)?, String::new()),
            Culprit::Variable(name) => {
                let subject = match self.variable(name).filter(|name| !name.starts_with('(')) {
                    Some(name) => match name.split_once("[#") {
                        Some((array, _)) => format!("an element of `{array}` "),
                        None => format!("`{name}` "),
                    },
                    None => "a value here ".into(),
                };
                (&self.places[*self.declarations.get(name)? as usize], subject)
            }
        };
        Some(format!("{}: {subject}{cause}\n  {}", place.label, place.text))
    }

    pub(super) fn variable(&self, flatzinc_name: &str) -> Option<&str> {
        self.variables.get(flatzinc_name).map(String::as_str)
    }
}

/// MiniZinc prints one item on each line, in JSON too.
fn constraint_lines(flatzinc: &[u8]) -> impl Iterator<Item = &[u8]> {
    let lines = flatzinc.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii);
    lines.filter(|line| line.starts_with(b"constraint ") || line.starts_with(b"{ \"id\""))
}

/// Relative to the working folder if it is in there, and otherwise just the name.
fn display_name(file: &Path) -> String {
    let here = std::env::current_dir().unwrap_or_default();
    let inside = if file.is_relative() { Some(file) } else { file.strip_prefix(here).ok() };
    let name = inside.map(Path::as_os_str).or(file.file_name());
    name.unwrap_or_default().to_string_lossy().into_owned()
}
