//! What splitting the objective takes out of a draft: see [`objective`](super::objective).

use super::draft::Item;
use crate::model::{Constraint, Objective, Var};

/// The objective, negated if it is maximised, as `offset` plus the weighted terms.
#[derive(Clone, Debug, Default)]
pub(super) struct Split {
    /// Weight, variable, and the model constraint that summed it, if any did.
    pub terms: Vec<(i64, Var, Option<u32>)>,
    pub offset: i128,
    /// The totals taken out of the draft, each before those that it is computed from.
    pub totals: Vec<(Var, Constraint)>,
    /// The sums among them whose domains still constrain them. Each `defines` its total.
    pub ranges: Vec<Item>,
    /// How many terms of a maximum or minimum now bound one variable.
    pub bounded: usize,
    /// Whether the domain of one of the totals could cut off a solution.
    pub is_relaxation: bool,
}

impl Split {
    pub fn whole(objective: Objective) -> Self {
        let weight = if objective.maximise { -1 } else { 1 };
        Self { terms: vec![(weight, objective.var, None)], ..Self::default() }
    }
}
