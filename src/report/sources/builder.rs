//! Turns MiniZinc's paths into places and names, quoting the model's files.

use std::io::BufRead;
use std::path::Path;

use rustc_hash::FxHashMap;

use super::arrays::Shapes;
use super::{Place, Sources, display_name, path};
use crate::report::names::element;

/// The most characters of a line that are quoted.
const QUOTE: usize = 70;

#[derive(Default)]
pub(super) struct Builder {
    pub sources: Sources,
    pub shapes: Shapes,
    /// By path.
    files: FxHashMap<String, SourceFile>,
}

struct SourceFile {
    name: String,
    lines: Vec<String>,
    /// By line number.
    places: FxHashMap<u32, u32>,
}

impl SourceFile {
    fn read(path: &Path) -> Self {
        let is_model =
            path.extension().is_some_and(|extension| extension == "mzn") && path.is_file();
        let bytes = is_model.then(|| std::fs::read(path).ok()).flatten().unwrap_or_default();
        let lines = String::from_utf8_lossy(&bytes).lines().map(str::to_owned).collect();
        Self { name: display_name(path), lines, places: FxHashMap::default() }
    }
}

/// The first of these lines, with as many more as it takes to close its brackets.
fn quote(lines: &[String]) -> String {
    let mut text = String::new();
    for line in lines {
        text = format!("{text} {}", line.trim());
        if text.len() > 2 * QUOTE
            || text.matches(['(', '[']).count() <= text.matches([')', ']']).count()
        {
            break;
        }
    }
    let line = text.split_whitespace().collect::<Vec<_>>().join(" ");
    let line = line.strip_prefix("constraint ").unwrap_or(&line);
    if line.chars().count() > QUOTE { format!("{line:.0$}...", QUOTE - 3) } else { line.to_owned() }
}

impl Builder {
    /// Each line has a variable's name or a constraint's number, a better name, and a path.
    pub fn read_paths(&mut self, file: std::fs::File) -> Result<(), String> {
        for (number, line) in (1..).zip(std::io::BufReader::new(file).split(b'\n')) {
            let line = line.map_err(|error| format!("{number}: {error}"))?;
            let line = String::from_utf8_lossy(&line);
            let [name, _, path] = line.splitn(3, '\t').collect::<Vec<_>>()[..] else {
                if line.trim().is_empty() {
                    continue;
                }
                return Err(format!(
                    "{number}: a paths file has three fields on a line, with tabs between"
                ));
            };
            if name.parse::<u32>().is_ok() {
                self.add_constraint(path)
            } else {
                self.add_variable(name, path)
            }
        }
        Ok(())
    }

    /// What `minizinc --keep-paths` leaves in the FlatZinc.
    pub fn read_annotations(&mut self, flatzinc: &[u8]) {
        for line in flatzinc.split(|&byte| byte == b'\n') {
            let line = String::from_utf8_lossy(line.trim_ascii());
            let path =
                line.split_once("mzn_path(\"").map(|(_, rest)| unescape(rest)).unwrap_or_default();
            if line.starts_with("constraint ") {
                self.add_constraint(&path);
            } else if let Some((_, rest)) =
                line.strip_prefix("var ").and_then(|rest| rest.split_once(':'))
            {
                let name = rest.trim_start().split([':', ' ', '=', ';']).next().unwrap_or_default();
                self.add_variable(name, &path);
            }
        }
    }

    fn add_constraint(&mut self, path: &str) {
        let place = self.place(path);
        self.sources.constraints.push(place);
    }

    fn add_variable(&mut self, name: &str, path: &str) {
        let declared =
            path::declaration(path).map(|(name, at)| match (at, self.shapes.get(name)) {
                (Some(at), Some(shape)) => element(name, shape, at as usize),
                (Some(at), None) => format!("{name}[#{}]", u64::from(at) + 1),
                (None, _) => name.to_owned(),
            });
        let place = self.place(path);
        let better =
            declared.or_else(|| Some(format!("({})", self.sources.places[place? as usize].label)));
        self.sources.declarations.extend(place.map(|place| (name.into(), place)));
        self.sources.variables.extend(better.map(|better| (name.into(), better)));
    }

    fn place(&mut self, path: &str) -> Option<u32> {
        let (path, line) = path::statement(path)?;
        if !self.files.contains_key(path) {
            self.files.insert(path.to_owned(), SourceFile::read(Path::new(path)));
        }
        let file = self.files.get_mut(path)?;
        self.sources.model.get_or_insert_with(|| file.name.clone());
        let places = &mut self.sources.places;
        Some(*file.places.entry(line).or_insert_with(|| {
            let text = quote(file.lines.get(line as usize - 1..).unwrap_or_default());
            places.push(Place { label: format!("{}:{line}", file.name), text });
            places.len() as u32 - 1
        }))
    }
}

/// The string literal whose opening quote came just before `text`.
fn unescape(text: &str) -> String {
    let mut characters = text.chars();
    let next = || match characters.next()? {
        '"' => None,
        '\\' => characters.next(),
        other => Some(other),
    };
    std::iter::from_fn(next).collect()
}
