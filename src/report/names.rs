//! The modeller's name for each vertex.

use super::{Sources, Subject};
use crate::model::Var;

/// A variable that nobody named is known by its line, in brackets.
pub(super) fn of_vertices(subject: &Subject, sources: &Sources) -> Vec<String> {
    let (Subject { model, compiled, .. }, vars) = (subject, &subject.plan.parts[0].vars);
    let mut vertices = vec![None; model.variables.len()];
    for (at, var) in vars.iter().enumerate() {
        var.iter().for_each(|var| vertices[var.index()] = compiled.vertex(Var::new(at)));
    }
    let mut names: Vec<Option<String>> = vec![None; compiled.network().free];
    // Several variables may have been merged into one vertex, so the best names are offered first.
    let mut offer = |var: Var, name: &dyn Fn() -> Option<String>| {
        if let Some(slot @ None) = vertices[var.index()].map(|vertex| &mut names[vertex as usize]) {
            *slot = name();
        }
    };
    for output in model.outputs.iter().filter(|output| !is_introduced(&output.name)) {
        for (at, &var) in output.vars.iter().enumerate() {
            offer(var, &|| Some(element(&output.name, &output.index_sets, at)));
        }
    }
    for declared in [true, false] {
        for (at, variable) in model.variables.iter().enumerate() {
            let own = Some(&*variable.name).filter(|name| !is_introduced(name));
            let name = own.or_else(|| sources.variable(&variable.name));
            offer(Var::new(at), &|| {
                name.filter(|name| name.starts_with('(') != declared).map(Into::into)
            });
        }
    }
    for (scope, source) in compiled.scopes() {
        for (vertex, source) in scope.into_iter().zip(source.into_iter().cycle()) {
            let line = || format!("({})", sources.constraint(&model.origins[source as usize]));
            names[vertex as usize].get_or_insert_with(line);
        }
    }
    names.into_iter().map(|name| name.unwrap_or_else(|| "(unnamed)".to_owned())).collect()
}

fn is_introduced(name: &str) -> bool {
    name.is_empty() || name.starts_with("X_INTRODUCED_")
}

/// As in `x[2,3]`.
pub(super) fn element(name: &str, index_sets: &[(i64, i64)], position: usize) -> String {
    if index_sets.is_empty() {
        return name.to_owned();
    }
    let mut rest = position as i128;
    let mut indices = Vec::new();
    for &(first, last) in index_sets.iter().rev() {
        let length = (i128::from(last) - i128::from(first) + 1).max(1);
        indices.insert(0, (i128::from(first) + rest % length).to_string());
        rest /= length;
    }
    format!("{name}[{}]", indices.join(","))
}
