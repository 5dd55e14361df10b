//! Shows a modeller the structure of their model, in their own names and lines.
//!
//! [`Sources`] ties FlatZinc back to the MiniZinc text. An [`Analysis`] holds the figures, the
//! lines that widen the tree and a verdict; it prints as `%` comments, and renders as a page.

mod advice;
mod blame;
mod marginals;
mod names;
mod page;
mod searches;
mod sources;
mod summary;
mod verdict;

pub(crate) use marginals::{MarginalTable, Naming};
pub(crate) use page::{Course, Event};
pub(crate) use sources::{Caller, OutputModel, Sources};
pub(crate) use verdict::promises_a_proof;

use std::fmt;

use serde::Serialize;

use self::blame::Blame;
use self::page::Drawing;
use self::summary::Fact;
use self::verdict::Verdict;
use crate::compile::Compiled;
use crate::model::Model;
use crate::solve::Plan;
use crate::stop::Stop;
use crate::structure::Structure;

/// A model, and what the solver made of it.
pub(crate) struct Subject<'a> {
    pub model: &'a Model,
    pub plan: &'a Plan,
    /// The largest part's network, which `structure` is on.
    pub compiled: &'a Compiled,
    pub structure: &'a Structure,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Analysis {
    title: String,
    facts: Vec<Fact>,
    verdict: Verdict,
    blame: Blame,
    drawing: Drawing,
}

impl Analysis {
    /// A stop only cuts short the search for the lines that widen the tree.
    pub fn new(subject: &Subject, sources: &Sources, stop: &Stop) -> Self {
        let names = names::of_vertices(subject, sources);
        Self {
            title: sources.title().to_owned(),
            facts: [summary::facts(subject, &names), searches::facts(subject, sources)].concat(),
            verdict: Verdict::of(subject.plan),
            blame: blame::find(subject, sources, stop),
            drawing: Drawing::new(subject, sources, names),
        }
    }

    /// For a model that compilation alone refutes.
    pub fn unsatisfiable(model: &Model, sources: &Sources) -> Self {
        Self {
            title: sources.title().to_owned(),
            facts: vec![summary::as_flattened(model)],
            verdict: Verdict::refuted(),
            blame: Blame::default(),
            drawing: Drawing::default(),
        }
    }
}

/// FlatZinc comments, which MiniZinc passes on to the user.
impl fmt::Display for Analysis {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let mut lines = vec![format!("Structure of {}", self.title)];
        lines.extend(self.facts.iter().map(|fact| format!("  {:19}{}", fact.name, fact.value)));
        lines.push(format!("Verdict: {} {}", self.verdict.headline, self.verdict.reason));
        lines.extend(self.blame.lines());
        // A line break in a file's name would end the comment.
        lines.iter().try_for_each(|line| writeln!(out, "% {}", line.replace(char::is_control, " ")))
    }
}
