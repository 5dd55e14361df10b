//! Lowering's hold on the model: it can read it and add to it, but change no domain or constraint.
//! So a solution is checked against all that was read (soundness rule 10).

use std::ops::Deref;

use crate::model::{Constraint, IntSet, Model, Objective, Origin, Var};

pub(super) struct Additions<'a>(&'a mut Model);

impl Deref for Additions<'_> {
    type Target = Model;

    fn deref(&self) -> &Model {
        self.0
    }
}

impl<'a> Additions<'a> {
    pub fn to(model: &'a mut Model) -> Self {
        Self(model)
    }

    pub fn add_variable(&mut self, domain: IntSet) -> Var {
        self.0.add_variable("", domain)
    }

    pub fn constant(&mut self, value: i64) -> Var {
        self.0.constant(value)
    }

    pub fn add_constraint(&mut self, constraint: Constraint, origin: Origin) {
        self.0.add_constraint(constraint, origin);
    }

    pub fn set_objective(&mut self, objective: Option<Objective>) {
        self.0.objective = objective;
    }

    pub fn set_goal(&mut self, at: usize, goal: Objective) {
        self.0.goals[at] = goal;
    }
}
