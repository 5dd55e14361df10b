//! Proves that an objective is unbounded, from a solution and a direction in which it stays one.

use super::inequalities::Inequalities;
use crate::model::{Comparison, Constraint, Guard, Literal, Model, Var};
use crate::structure::Graph;

/// A search is drawn this far only by the lack of a bound.
const FAR: u64 = 1 << 62;

/// For each variable: whether it may fall, and whether it may rise, for ever.
fn open_ends(model: &Model) -> Vec<[bool; 2]> {
    (model.variables.iter().map(|variable| &variable.domain))
        .map(|domain| [-i64::MAX, i64::MAX].map(|end| domain.contains(end) && domain.size() > FAR))
        .collect()
}

/// Whether a solution may be the best only because integers end at 64 bits: the objective has no
/// bound, and constraints on variables without one lead from it to a far value.
pub(crate) fn may_be_clipped(model: &Model, solution: &[i64]) -> bool {
    let is_far = |value: &i64| value.unsigned_abs() >= FAR;
    let Some(objective) = model.objective.filter(|_| solution.iter().any(is_far)) else {
        return false;
    };
    let open = open_ends(model);
    let mut links = Vec::new();
    for constraint in &model.constraints {
        let mut scope = constraint.scope();
        scope.retain(|var| open[var.index()] != [false; 2]);
        links.extend(scope.windows(2).map(|pair| [pair[0].0, pair[1].0]));
    }
    let components = Graph::from_scopes(open.len(), links).components();
    let linked = components.iter().filter(|it| it.contains(&objective.var.0)).flatten();
    open[objective.var.index()][usize::from(objective.maximise)]
        && linked
            .map(|&var| (open[var as usize], solution[var as usize]))
            .any(|(ends, value)| is_far(&value) && ends[usize::from(value > 0)])
}

/// Whether a solution has ever better ones beyond it, taking a domain that reaches an end of the
/// 64-bit integers to go on from there. Only variables that occur in sums alone may move, so `false`
/// proves nothing.
pub(crate) fn is_unbounded(model: &Model, solution: &[i64]) -> bool {
    let Some(objective) = model.objective else { return false };
    if solution.iter().all(|value| value.unsigned_abs() < FAR) {
        return false;
    }
    let mut open = open_ends(model);
    for constraint in &model.constraints {
        if !matches!(constraint, Constraint::Linear { .. }) {
            constraint.for_each_var(|var| open[var.index()] = [false; 2]);
        }
    }
    if !open[objective.var.index()][usize::from(objective.maximise)] {
        return false;
    }

    // The unknowns are the steps. A multiple of a rational solution is an integer one.
    let is_true = |literal: &Literal| (solution[literal.var.index()] != 0) == literal.positive;
    let mut steps = Inequalities::default();
    steps.add(1, &[(if objective.maximise { -1 } else { 1 }, objective.var)], -1);
    for (at, ends) in open.iter().enumerate().filter(|(_, ends)| ends[0] != ends[1]) {
        steps.add(if ends[0] { 1 } else { -1 }, &[(1, Var::new(at))], 0);
    }
    for constraint in &model.constraints {
        let Constraint::Linear { terms, comparison, guard, .. } = constraint else { continue };
        let holds = match guard {
            Guard::If(literal) if !is_true(literal) => continue,
            Guard::Iff(literal) => is_true(literal),
            _ => true,
        };
        let signs: &[i128] = match (comparison, holds) {
            (Comparison::Le, true) => &[1],
            (Comparison::Le, false) => &[-1],
            (Comparison::Eq, true) | (Comparison::Ne, false) => &[1, -1],
            // A disequality forbids at most one point of a line.
            _ => continue,
        };
        let mut moving = terms.clone();
        moving.retain(|term| open[term.1.index()] != [false; 2]);
        signs.iter().for_each(|&sign| steps.add(sign, &moving, 0));
    }
    steps.decide() == Some(true)
}
