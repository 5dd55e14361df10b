//! What will run: for each part, its searches and their shares, and why the others are left out.
//!
//! A plan is plain data. The run, `-v`, `--analyze` and the report all read the same value.

mod planner;
mod request;

use std::sync::Arc;

pub(super) use planner::{opening, plan};

use super::{Monitor, Shape};
use crate::compile::{Compiled, Costs, Part, Parts};
use crate::model::Var;
use crate::search::dense;
use crate::search::portfolio::Share;
use crate::structure::Structure;

pub(crate) struct Plan {
    /// The largest first.
    pub parts: Vec<PartPlan>,
    /// The model constraints that were taken out, since they can always be satisfied afterwards.
    pub removed: Vec<u32>,
}

pub(crate) struct PartPlan {
    /// For each of the part's variables, the model's.
    pub vars: Arc<[Option<Var>]>,
    /// The share of plain search, which runs on every part unless its solutions are counted.
    pub plain: Share,
    /// The searches along a tree. The first is the one that is expected to finish.
    pub searches: Vec<Planned>,
    pub left_out: Vec<LeftOut>,
    /// The compiled form and the structure to show, if no search uses one.
    pub unused: Option<(Arc<Compiled>, Structure)>,
}

pub(crate) struct Planned {
    pub algorithm: Algorithm,
    pub compiled: Arc<Compiled>,
    pub share: Share,
    /// Bytes for its records and tables.
    pub memory: usize,
    /// Roughly in nanoseconds: an estimate for elimination, and the worst case for any other search.
    pub work: f64,
}

pub(crate) enum Algorithm {
    /// CC-BTD-gen, inside branch and bound if there is an objective.
    Decide(Structure),
    /// BTD whose records are counts.
    Count(Structure),
    /// Valued BTD with soft arc consistency.
    Minimise(Arc<Costs>, Structure),
    /// Bucket elimination inside the cutset loop, to minimise or to count.
    Dense(Arc<Costs>, Box<dense::Plan>),
}

/// A search that could answer this kind of question, and why it does not run.
pub(crate) struct LeftOut {
    pub search: &'static str,
    pub reason: String,
}

pub(super) const DECIDE: &str = "CC-BTD-gen";
pub(super) const COUNT: &str = "counting BTD";
pub(super) const MINIMISE: &str = "valued BTD";
pub(super) const DENSE: &str = "dense elimination";

impl Planned {
    pub fn name(&self) -> &'static str {
        match self.algorithm {
            Algorithm::Decide(_) => DECIDE,
            Algorithm::Count(_) => COUNT,
            Algorithm::Minimise(..) => MINIMISE,
            Algorithm::Dense(..) => DENSE,
        }
    }

    pub fn structure(&self) -> &Structure {
        match &self.algorithm {
            Algorithm::Decide(it) | Algorithm::Count(it) | Algorithm::Minimise(_, it) => it,
            Algorithm::Dense(_, plan) => &plan.structure,
        }
    }

    pub fn shape(&self) -> Shape {
        Shape::of(self.structure())
    }
}

impl PartPlan {
    pub(super) fn plain_only(part: &Part) -> Self {
        Self {
            vars: part.vars.clone(),
            plain: Share::new(1.0),
            searches: Vec::new(),
            left_out: Vec::new(),
            unused: None,
        }
    }

    /// The compiled form and the structure that describe the part.
    pub fn subject(&self) -> Option<(&Compiled, &Structure)> {
        let lead = self.searches.first().map(|lead| (&*lead.compiled, lead.structure()));
        lead.or(self.unused.as_ref().map(|(compiled, structure)| (&**compiled, structure)))
    }
}

impl Plan {
    pub(super) fn new(parts: &Parts, plans: Vec<PartPlan>) -> Self {
        Self { parts: plans, removed: parts.removed.clone() }
    }

    /// Logs the plan, and leaves it in the monitor.
    pub(super) fn publish(self, monitor: &Monitor) -> Arc<Self> {
        log::info!("{} constraints can be satisfied afterwards", self.removed.len());
        for (part, number) in self.parts.iter().zip(1..) {
            for planned in &part.searches {
                let (Shape { cutset_size, tree_width, .. }, name) =
                    (planned.shape(), planned.name());
                let (work, weight) = (planned.work, planned.share.weight);
                log::info!(
                    "part {number}: {name}, share {weight}, cutset {cutset_size}, width {tree_width}, work {work:.1e}"
                );
            }
            for LeftOut { search, reason } in &part.left_out {
                log::info!("part {number}: no {search}: {reason}");
            }
        }
        log::info!("planned after {:.1?}", monitor.elapsed());
        let (plan, mut state) = (Arc::new(self), monitor.state());
        if let Some((_, structure)) = plan.parts[0].subject() {
            state.shape = Shape::of(structure);
        }
        state.plan = Some(plan.clone());
        plan
    }
}
