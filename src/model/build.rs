//! Building a model from Rust. Every variable made here is an output variable.
//!
//! A variable belongs to the model that made it, and means nothing in another.

use std::ops::RangeInclusive;

use super::{Comparison, Constraint, Guard, IntSet, Model, Objective, Origin, Output, Var};

impl Model {
    /// A model with no variables.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds an integer variable. A Boolean is one in `0..=1`. `i64::MIN` is never a value.
    pub fn variable(&mut self, name: &str, values: RangeInclusive<i64>) -> Var {
        let domain =
            IntSet::range(*values.start(), *values.end()).intersection(&IntSet::unbounded());
        let var = self.add_variable(name, domain);
        self.outputs.push(Output {
            name: name.into(),
            index_sets: [].into(),
            vars: [var][..].into(),
            boolean: false,
        });
        var
    }

    /// The variables of the `output_var` or `output_array` with this name, the last index running
    /// fastest.
    pub fn output(&self, name: &str) -> Option<&[Var]> {
        self.outputs.iter().find(|output| &*output.name == name).map(|output| &output.vars[..])
    }

    /// Requires the sum of coefficient times variable to equal `value`.
    pub fn linear_eq(&mut self, terms: &[(i64, Var)], value: i64) {
        self.linear("linear_eq", terms, Comparison::Eq, value);
    }

    /// Requires the sum of coefficient times variable to differ from `value`.
    pub fn linear_ne(&mut self, terms: &[(i64, Var)], value: i64) {
        self.linear("linear_ne", terms, Comparison::Ne, value);
    }

    /// Requires the sum of coefficient times variable to be at most `value`.
    pub fn linear_le(&mut self, terms: &[(i64, Var)], value: i64) {
        self.linear("linear_le", terms, Comparison::Le, value);
    }

    /// Requires the variables to take distinct values.
    pub fn all_different(&mut self, vars: &[Var]) {
        self.post(
            "all_different",
            Constraint::AllDifferent { vars: vars.to_vec(), consistency: None },
        );
    }

    /// Requires the variables, of which there is at least one, to equal one of the rows.
    pub fn table<const N: usize>(
        &mut self,
        vars: [Var; N],
        rows: impl IntoIterator<Item = [i64; N]>,
    ) {
        const { assert!(N > 0, "a table needs a variable") };
        self.post(
            "table",
            Constraint::Table { vars: vars.into(), rows: rows.into_iter().flatten().collect() },
        );
    }

    /// Requires the variable to be 1, and lets [`Outcome::core`](crate::Outcome::core) blame it.
    pub fn assume(&mut self, var: Var) {
        let item = self.constraints.len() as u32;
        self.add_assumption(self.own(var), Origin { builtin: "assume", item, ..Origin::default() });
    }

    /// Asks for the least value of `objective`.
    pub fn minimize(&mut self, objective: Var) {
        self.objective = Some(Objective { var: self.own(objective), maximise: false });
    }

    /// Asks for the greatest value of `objective`.
    pub fn maximize(&mut self, objective: Var) {
        self.objective = Some(Objective { var: self.own(objective), maximise: true });
    }

    /// Among the solutions that are best so far, asks for the least value of `goal`.
    pub fn then_minimize(&mut self, goal: Var) {
        self.goals.push(Objective { var: self.own(goal), maximise: false });
    }

    /// Among the solutions that are best so far, asks for the greatest value of `goal`.
    pub fn then_maximize(&mut self, goal: Var) {
        self.goals.push(Objective { var: self.own(goal), maximise: true });
    }

    fn linear(
        &mut self,
        builtin: &'static str,
        terms: &[(i64, Var)],
        comparison: Comparison,
        rhs: i64,
    ) {
        self.post(
            builtin,
            Constraint::Linear { terms: terms.to_vec(), comparison, rhs, guard: Guard::Always },
        );
    }

    fn post(&mut self, builtin: &'static str, mut constraint: Constraint) {
        constraint.rename(|var| self.own(var));
        let item = self.constraints.len() as u32;
        self.add_constraint(constraint, Origin { builtin, item, ..Origin::default() });
    }

    fn own(&self, var: Var) -> Var {
        assert!(var.index() < self.variables.len(), "a variable of another model");
        var
    }
}
