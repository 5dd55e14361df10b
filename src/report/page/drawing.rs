//! The graph and the tree, as data for the page's scripts.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::report::{Sources, Subject};

/// More lines than this are a grey patch, and make the page slow. An even sample is kept.
const MAX_LINKS: usize = 80_000;

#[derive(Clone, Debug, Default, Serialize)]
pub(in crate::report) struct Drawing {
    names: Vec<String>,
    sizes: Vec<u32>,
    cutset: Vec<u32>,
    /// In preorder: parent, separator and own variables.
    clusters: Vec<(Option<u32>, Vec<u32>, Vec<u32>)>,
    edges: Vec<[u32; 2]>,
    /// Constraints on three or more variables, each with its line. They are drawn as stars, not cliques.
    stars: Vec<(Vec<u32>, String)>,
    /// One in this many edges and stars is there.
    sample: usize,
}

impl Drawing {
    pub fn new(subject: &Subject, sources: &Sources, names: Vec<String>) -> Self {
        let mut by_source: BTreeMap<Option<u32>, Vec<Vec<u32>>> = BTreeMap::new();
        for (mut scope, source) in subject.compiled.scopes().filter(|(scope, _)| scope.len() > 1) {
            scope.sort_unstable();
            by_source.entry(source).or_default().push(scope);
        }
        let (mut edges, mut stars) = (Vec::new(), BTreeMap::new());
        for (source, scopes) in by_source {
            for scope in rejoined(scopes) {
                if let [x, y] = scope[..] {
                    edges.push([x, y]);
                } else {
                    stars.entry(scope).or_insert(source);
                }
            }
        }
        edges.sort_unstable();
        edges.dedup();
        let sample =
            (edges.len() + stars.keys().map(Vec::len).sum::<usize>()).div_ceil(MAX_LINKS).max(1);
        let line = |source: Option<u32>| match source {
            Some(source) => sources.constraint(&subject.model.origins[source as usize]),
            None => "the objective".to_owned(),
        };
        let clusters = subject.structure.tree.clusters.iter();
        Self {
            names,
            sizes: subject.compiled.network().sizes(),
            cutset: subject.structure.cutset.clone(),
            clusters: clusters
                .map(|it| (it.parent, it.separator.clone(), it.own.clone()))
                .collect(),
            edges: edges.into_iter().step_by(sample).collect(),
            stars: stars
                .into_iter()
                .step_by(sample)
                .map(|(scope, source)| (scope, line(source)))
                .collect(),
            sample,
        }
    }
}

/// Makes one scope again of a constraint that was rewritten as a clique of binary ones.
fn rejoined(scopes: Vec<Vec<u32>>) -> Vec<Vec<u32>> {
    let mut all = scopes.concat();
    all.sort_unstable();
    all.dedup();
    let is_clique = all.len() > 4 && 2 * scopes.len() >= all.len() * (all.len() - 1);
    if is_clique { vec![all] } else { scopes }
}
