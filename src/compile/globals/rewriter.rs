//! Posts the constraints that one global becomes.

use crate::compile::draft::Draft;
use crate::model::{Comparison, Constraint, Guard, Literal, Var};

pub(super) struct Rewriter<'a> {
    pub draft: &'a mut Draft,
    pub source: u32,
    /// How many more items the draft may get.
    pub room: usize,
}

pub(super) fn compare(
    terms: Vec<(i64, Var)>,
    comparison: Comparison,
    rhs: i64,
    guard: Guard,
) -> Constraint {
    Constraint::Linear { terms, comparison, rhs, guard }
}

impl Rewriter<'_> {
    pub fn post(&mut self, constraint: Constraint) {
        self.draft.add(constraint, self.source);
    }

    pub fn reify(&mut self, terms: Vec<(i64, Var)>, comparison: Comparison, rhs: i64) -> Literal {
        self.draft.reify(self.source, |guard| compare(terms, comparison, rhs, guard)).into()
    }
}
