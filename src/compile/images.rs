//! What a question about all the solutions needs to know of the variables that were compiled away.
//!
//! If `y = 2 * x` was inlined, then `y` is 6 in as many solutions as `x` is 3. So a variable whose
//! marginals are wanted is *observed*: it may go only where it is a function of a single vertex.

use super::compiled::Compiled;
use super::simplify::Simplified;
use crate::model::{Comparison, Constraint, Var};
use crate::network::evaluate::compute;

/// A variable in terms of the network.
#[derive(Clone, Debug)]
pub(crate) enum Image {
    Constant(i64),
    /// Its value under each possible value of this vertex.
    Function(u32, Vec<i64>),
    /// It depends on several vertices.
    Joint,
}

impl Simplified {
    pub fn observe(&mut self, vars: impl IntoIterator<Item = Var>) {
        self.draft.observed.extend(vars.into_iter().map(|var| self.alias[var.index()]));
    }
}

impl Compiled {
    /// For each variable of the part. `possible` has the values that each vertex takes in solutions.
    pub fn images(&self, possible: &[Vec<i64>]) -> Vec<Image> {
        let mut values: Vec<i64> = self.draft.domains.iter().map(|domain| domain.min()).collect();
        let fixed = self.draft.domains.iter().map(|domain| domain.fixed());
        let mut images: Vec<Image> =
            fixed.map(|value| value.map_or(Image::Joint, Image::Constant)).collect();
        for ((var, possible), vertex) in self.lowered.vars.iter().zip(possible).zip(0..) {
            images[var.index()] = Image::Function(vertex, possible.clone());
        }
        for (var, definition) in &self.recipe.steps {
            let mut inputs = definition.scope();
            inputs.retain(|input| input != var);
            let value_at = |at: usize| {
                for input in &inputs {
                    values[input.index()] = match &images[input.index()] {
                        Image::Constant(value) => *value,
                        Image::Function(_, column) => column[at],
                        Image::Joint => return None,
                    };
                }
                compute(definition, *var, &values)
            };
            let mut vertices = inputs.iter().filter_map(|input| match images[input.index()] {
                Image::Function(vertex, _) => Some(vertex),
                _ => None,
            });
            let image = match vertices.next() {
                None => (0..1).find_map(value_at).map(Image::Constant),
                Some(vertex) if vertices.all(|other| other == vertex) => {
                    let column = (0..possible[vertex as usize].len()).map(value_at);
                    column.collect::<Option<_>>().map(|column| Image::Function(vertex, column))
                }
                Some(_) => None,
            };
            images[var.index()] = image.unwrap_or(Image::Joint);
        }
        self.recipe.alias.iter().map(|var| images[var.index()].clone()).collect()
    }

    /// Whether splitting the objective has kept just the solutions of `part`, each distinct.
    ///
    /// It has not if it read `total >= sum` as an equation while `total` is counted, or took out a
    /// counted total of hidden terms. Nor can tables see a hole in a total's domain.
    pub fn keeps_every_solution(&self, part: &Simplified) -> bool {
        let is_counted = |var: &Var| self.draft.counted[var.index()];
        let mut bounds = rustc_hash::FxHashSet::default();
        for item in &part.draft.items {
            if let Constraint::Linear { terms, comparison: Comparison::Le, .. } = &item.constraint {
                bounds.insert(terms);
            }
        }
        let is_determined = |definition: &Constraint| {
            let mut is_determined = true;
            definition.for_each_var(|var| {
                is_determined &= is_counted(&var) || self.draft.fixed(var).is_some()
            });
            is_determined
                && !matches!(definition, Constraint::Linear { terms, .. } if bounds.contains(terms))
        };
        let mut steps = self.recipe.steps.iter();
        let mut totals = self.recipe.ranges.iter().filter_map(|range| range.defines);
        totals.all(|total| self.draft.domain(total).ranges().len() == 1)
            && steps.all(|(var, definition)| !is_counted(var) || is_determined(definition))
    }
}
