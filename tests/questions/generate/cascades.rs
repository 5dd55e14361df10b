//! Chains of constraints that fix one variable after another, which MiniZinc does not notice.
//!
//! Simplifying then learns a value at each pass, and stops with some constraints out of date.

use super::Generator;
use crate::syntax::*;

impl Generator {
    pub(super) fn post_cascade(&mut self) {
        let mut last = self.force_two();
        for _ in 0..self.rng.usize(1..=3) {
            let next = self.decision();
            self.link(last, next);
            last = next;
            if self.chance(0.7) {
                self.post_drawn(|it| {
                    let value = Int::Constant(it.planted[next] + it.pick(&[0, 0, -1, 1]));
                    let test =
                        Condition::Ints(Int::Variable(next), it.pick(&super::RELATIONS), value);
                    it.formula(test, &[Connective::Or, Connective::Implies])
                });
            }
        }
    }

    /// Posts a sum of two variables that is as large as it can be, and returns one of them.
    fn force_two(&mut self) -> Var {
        let vars = [(); 2].map(|()| self.variable(vec![0, 1], false, None));
        let term = |var: Var| (if self.planted[var] > 0 { 1 } else { -1 }, Int::Variable(var));
        let sum = Int::Sum(vars.map(term).into());
        let most = Int::Constant(sum.value(&self.planted));
        self.model.constraints.push(Condition::Ints(sum, Relation::Ge, most));
        vars[0]
    }

    /// Posts a table in which `to` is a function of `from`.
    fn link(&mut self, from: Var, to: Var) {
        let [keys, values] = [from, to].map(|var| &self.model.variables[var].values);
        let place = |values: &[i64], var: Var| values.partition_point(|&it| it < self.planted[var]);
        let shift = place(values, to) + values.len() * keys.len() - place(keys, from);
        let rows = keys.iter().zip(shift..).map(|(&key, at)| vec![key, values[at % values.len()]]);
        self.model.constraints.push(Condition::Table(vec![from, to], rows.collect()));
    }
}
