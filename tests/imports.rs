//! Dependencies run one way: between the layers of `src/`, and between the files of a folder.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// The folders of `src/` in which no circle of imports may run, nor in any folder below them.
const FOLDERS: [&str; 2] = ["compile", "solve"];

/// From the crate's root, such as `["compile", "factors"]`.
type Module = Vec<String>;

/// Each module's code, without comments and without the tests that end it.
fn read(folder: &Path, module: &[String], sources: &mut BTreeMap<Module, String>) {
    for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let inner = [module, &[name.into()]].concat();
        if name == "tests" || name == "main" {
            continue;
        } else if path.is_dir() {
            read(&path, &inner, sources);
        } else if path.extension().is_some_and(|it| it == "rs") {
            let text = std::fs::read_to_string(&path).unwrap();
            let is_code = |line: &&str| !matches!(*line, "#[test]" | "mod tests {");
            let lines = text.lines().take_while(is_code).flat_map(|line| line.split("//").next());
            let module = if matches!(name, "mod" | "lib") { module.to_vec() } else { inner };
            // A visibility is no import.
            let code = lines.collect::<Vec<_>>().join(" ").replace("(in crate", "(in_crate");
            sources.insert(module, code);
        }
    }
}

/// The paths in the code that have a `::`, with `a::{b, c}` as `a::b` and `a::c`.
fn paths(code: &str) -> Vec<Vec<&str>> {
    let (mut paths, mut groups, mut path) = (Vec::new(), Vec::<Vec<&str>>::new(), Vec::new());
    let (mut rest, mut goes_on) = (code, false);
    while let Some(first) = rest.chars().next() {
        let word = rest.find(|it: char| !it.is_alphanumeric() && it != '_').unwrap_or(rest.len());
        let length = if rest.starts_with("::") { 2 } else { word.max(first.len_utf8()) };
        let token;
        (token, rest) = rest.split_at(length);
        match token {
            "::" => {}
            "{" if goes_on => groups.push(std::mem::take(&mut path)),
            _ if word > 0 && goes_on => path.push(token),
            _ => {
                paths.extend(Some(std::mem::take(&mut path)).filter(|it| it.len() > 1));
                if word > 0 {
                    path = [groups.last().map_or(&[][..], |it| it), &[token]].concat();
                } else if token == "}" {
                    groups.pop();
                }
            }
        }
        goes_on = token == "::";
    }
    paths
}

/// Each pair of modules of which the first names something in the second.
fn imports(sources: &BTreeMap<Module, String>) -> BTreeSet<(Module, Module)> {
    let mut imports = BTreeSet::new();
    for (module, code) in sources {
        for path in paths(code) {
            let mut target = module.clone();
            for step in path {
                match step {
                    "crate" => target.clear(),
                    "super" => _ = target.pop(),
                    "self" => {}
                    _ if sources.contains_key(&[&target[..], &[step.into()]].concat()) => {
                        target.push(step.into())
                    }
                    _ => break,
                }
            }
            imports.insert((module.clone(), target));
        }
    }
    imports
}

/// What is on a circle, or between two, among the files and folders right inside `folder`.
fn circles(imports: &BTreeSet<(Module, Module)>, folder: &[String]) -> BTreeSet<[String; 2]> {
    let member = |module: &Module| {
        Some(module.strip_prefix(folder)?.first().cloned().unwrap_or("mod.rs".into()))
    };
    let edges = imports.iter().filter_map(|(from, to)| Some([member(from)?, member(to)?]));
    let mut edges: BTreeSet<[String; 2]> = edges.filter(|[from, to]| from != to).collect();
    loop {
        let known = edges.clone();
        edges.retain(|[from, to]| {
            known.iter().any(|it| it[1] == *from) && known.iter().any(|it| it[0] == *to)
        });
        if edges.len() == known.len() {
            return edges;
        }
    }
}

#[test]
fn no_import_leads_back_to_where_it_started() {
    let mut sources = BTreeMap::new();
    read(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &[], &mut sources);
    let imports = imports(&sources);
    assert_eq!(circles(&imports, &[]), BTreeSet::new(), "between the layers");
    for folder in FOLDERS.map(|it| it.split('/').map(String::from).collect::<Module>()) {
        assert!(sources.contains_key(&folder), "there is no {folder:?}");
        for inner in sources.keys().filter(|module| module.starts_with(&folder)) {
            assert_eq!(circles(&imports, inner), BTreeSet::new(), "in src/{}", inner.join("/"));
        }
    }
}

#[test]
fn a_circle_is_found_however_it_is_spelled() {
    let folder = ["top".to_string()];
    for (back, is_circle) in [
        ("use super::a::A;", true),
        ("use crate::{other::X, top::{a::{self, A}, c}};", true),
        ("fn f() { crate::top::a::g(); }", true),
        ("use super::A;", true),
        ("use super::c::C; use std::{a::A, top};", false),
    ] {
        let files = [("a", "use super::b::B;"), ("b", back), ("c", "")];
        let file = |(name, code): (&str, &str)| (vec!["top".into(), name.into()], code.into());
        let mut sources = BTreeMap::from(files.map(file));
        sources.insert(folder.to_vec(), "mod a; mod b; mod c; pub use a::A;".into());
        assert_eq!(!circles(&imports(&sources), &folder).is_empty(), is_circle, "{back}");
    }
}
