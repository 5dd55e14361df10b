//! What will run: for each part, its searches and their shares, and why the others are left out.
//!
//! A plan is plain data. The run, `-v`, `--analyze` and the report all read the same value.

use std::sync::Arc;

use super::forecast::{Forecast, Profile, Role};
use super::outcome::Shape;
use super::policy::Share;
use crate::compile::Compiled;
use crate::model::Var;
use crate::structure::Structure;

/// An estimate above this, about a quarter of an hour, is not expected to finish.
const OUT_OF_REACH: f64 = 1e12;

pub(super) const DECIDE: &str = "CC-BTD-gen";
pub(super) const COUNT: &str = "counting BTD";
pub(super) const MINIMISE: &str = "valued BTD";
pub(super) const DENSE: &str = "dense elimination";
pub(super) const SPARSE: &str = "sparse elimination";
pub(super) const RELAXATION: &str = "relaxation";

pub(crate) struct Plan {
    /// The largest first.
    pub parts: Vec<PartPlan>,
    /// The model constraints that were taken out, since they can always be satisfied afterwards.
    pub removed: Vec<u32>,
}

pub(crate) struct PartPlan {
    /// For each of the part's variables, the model's.
    pub vars: Arc<[Option<Var>]>,
    /// In the order of their stages, and then of the list of searches.
    pub searches: Vec<Planned>,
    pub left_out: Vec<LeftOut>,
    /// The tree to show, if no search uses one.
    pub unused: Option<Arc<Tree>>,
}

pub(crate) struct Planned {
    pub profile: &'static Profile,
    pub forecast: Forecast,
    /// One for each copy that runs.
    pub shares: Vec<Share>,
    pub tree: Option<Arc<Tree>>,
}

/// A compiled form of a part, with the cutset and the tree along which it is searched.
pub(crate) struct Tree {
    pub compiled: Arc<Compiled>,
    /// On the compiled form's vertices. States have no place in it.
    pub structure: Structure,
    /// This does count states.
    pub shape: Shape,
    /// Of its tables, where that is known.
    pub bytes: Option<f64>,
    /// The model constraints that a relaxation drops.
    pub dropped: Vec<u32>,
}

/// A search that could answer this kind of question, and why it does not run.
pub(crate) struct LeftOut {
    pub search: &'static str,
    pub reason: Reason,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Reason {
    /// These model constraints have no form that the search can use.
    Unfit(Vec<u32>),
    TooWide,
    /// Its numbers could overflow, or it cannot leave hidden variables out of a count.
    Unsuited,
}

impl Tree {
    pub fn new(compiled: &Arc<Compiled>, structure: Structure) -> Self {
        let (compiled, shape) = (compiled.clone(), Shape::of(&structure));
        Self { compiled, structure, shape, bytes: None, dropped: Vec::new() }
    }
}

impl PartPlan {
    pub(super) fn new(vars: Arc<[Option<Var>]>) -> Self {
        Self { vars, searches: Vec::new(), left_out: Vec::new(), unused: None }
    }

    pub(super) fn forecasts(&self) -> Vec<Forecast> {
        self.searches.iter().map(|search| search.forecast).collect()
    }

    /// The search along a tree that is expected to finish first.
    pub fn lead(&self) -> Option<&Planned> {
        let has_btd = self.searches.iter().any(|it| {
            matches!(it.forecast, Forecast::WorstCase { .. }) && it.profile.name != COUNT
        });
        let expected = |it: &Planned| match it.forecast {
            // A relaxation is solved many times, and its first solution may not be the last word.
            Forecast::Relaxed(relaxed) => 100.0 * relaxed.work,
            // Pruning mostly beats a worst case, so such a search has the better chance.
            Forecast::Estimate { work, .. } if has_btd && work > OUT_OF_REACH => f64::INFINITY,
            other => other.work(),
        };
        let helps = |it: &Planned| it.profile.role != Role::Prover;
        let along_trees = self.searches.iter().filter(|it| it.tree.is_some());
        along_trees.min_by(|a, b| expected(a).total_cmp(&expected(b)).then(helps(a).cmp(&helps(b))))
    }

    /// The tree that describes the part.
    pub fn tree(&self) -> Option<&Tree> {
        self.lead().and_then(|lead| lead.tree.as_deref()).or(self.unused.as_deref())
    }

    pub fn subject(&self) -> Option<(&Compiled, &Structure)> {
        self.tree().map(|tree| (&*tree.compiled, &tree.structure))
    }

    pub fn shape(&self) -> Option<Shape> {
        self.tree().map(|tree| tree.shape)
    }
}

impl std::fmt::Display for Planned {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(out, "{}, share {:.3}", self.profile.name, self.shares[0].weight)?;
        let Some(tree) = &self.tree else { return Ok(()) };
        let (Shape { cutset_size, tree_width, .. }, work) = (tree.shape, self.forecast.work());
        write!(out, ", cutset {cutset_size}, width {tree_width}, work {work:.1e}")
    }
}

impl std::fmt::Display for Reason {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Unfit(sources) if sources.len() == 1 => {
                write!(out, "1 constraint is too large for it")
            }
            Self::Unfit(sources) => {
                write!(out, "{} constraints are too large for it", sources.len())
            }
            Self::TooWide => write!(out, "its tree is too wide"),
            Self::Unsuited => {
                write!(out, "the costs are too large, or hidden variables are in the way")
            }
        }
    }
}
