//! Computes builtins on known values, to tabulate them and to restore inlined variables.
//!
//! `model::check` has its own arithmetic, so that it can catch a fault here.

use std::cmp::Ordering;

use crate::model::{Comparison, Constraint, Guard, Literal, Operator, Var};

/// Whether [`holds`] takes this constraint.
pub(crate) fn is_evaluable(constraint: &Constraint) -> bool {
    use Constraint::*;
    matches!(
        constraint,
        Linear { .. }
            | Clause { .. }
            | Xor { .. }
            | Member { .. }
            | Arithmetic { .. }
            | Abs { .. }
            | Extremum { .. }
            | Element { .. }
            | Lookup { .. }
            | Table { .. }
    )
}

/// The variable that a function or a reification computes.
pub(crate) fn natural_result(constraint: &Constraint) -> Option<Var> {
    use Constraint::*;
    match (constraint, constraint.guard()) {
        (_, Guard::Iff(literal)) => Some(literal.var),
        (
            Arithmetic { result, .. }
            | Abs { result, .. }
            | Extremum { result, .. }
            | Element { result, .. }
            | Lookup { result, .. },
            _,
        ) => Some(*result),
        _ => None,
    }
}

/// Whether the other variables leave `var` at most one value, which [`compute`] then finds.
pub(crate) fn determines(constraint: &Constraint, var: Var) -> bool {
    let in_place = match constraint {
        Constraint::Linear { terms, comparison: Comparison::Eq, guard: Guard::Always, .. } => {
            terms.iter().any(|&(coefficient, other)| other == var && coefficient != 0)
        }
        Constraint::Xor { guard: Guard::Always, .. } => true,
        _ => natural_result(constraint) == Some(var),
    };
    let mut occurrences = 0;
    if in_place {
        constraint.for_each_var(|other| occurrences += usize::from(other == var));
    }
    occurrences == 1
}

/// A table's rows must be sorted.
pub(crate) fn holds(constraint: &Constraint, values: &[i64]) -> bool {
    use Constraint::*;
    match constraint {
        Linear { guard, .. } | Clause { guard, .. } | Xor { guard, .. } | Member { guard, .. } => {
            match *guard {
                Guard::Always => condition(constraint, values),
                Guard::Iff(literal) => is_true(literal, values) == condition(constraint, values),
                Guard::If(literal) => !is_true(literal, values) || condition(constraint, values),
            }
        }
        Table { vars, rows } => find_row(rows, vars.len(), vars, values).is_some(),
        _ => natural_result(constraint).is_some_and(|result| {
            compute(constraint, result, values) == Some(values[result.index()])
        }),
    }
}

/// The value that the constraint leaves `target`, if any. Either it [`determines`] `target`, or it
/// is a sorted table that maps its first variable to `target`.
pub(crate) fn compute(constraint: &Constraint, target: Var, values: &[i64]) -> Option<i64> {
    use Constraint::*;
    let value = |var: &Var| values[var.index()];
    let position = |index: &Var| usize::try_from(value(index)).ok()?.checked_sub(1);
    if let Guard::Iff(literal) = constraint.guard() {
        return Some(i64::from(condition(constraint, values) == literal.positive));
    }
    match constraint {
        Linear { terms, rhs, .. } => {
            let others = terms.iter().filter(|term| term.1 != target);
            let (excess, 0) = excess(others, *rhs, values) else { return None };
            match terms.iter().find(|term| term.1 == target)?.0 {
                -1 => i64::try_from(excess).ok(),
                1 => i64::try_from(excess.checked_neg()?).ok(),
                coefficient => {
                    let divisor = -i128::from(coefficient);
                    (excess.checked_rem(divisor)? == 0)
                        .then(|| (excess / divisor).try_into().ok())?
                }
            }
        }
        Xor { vars, .. } => {
            Some(vars.iter().filter(|&&var| var != target).fold(1, |odd, var| odd ^ value(var)))
        }
        Arithmetic { operator, left, right, .. } => apply(*operator, value(left), value(right)),
        Abs { var, .. } => value(var).checked_abs(),
        Extremum { vars, largest: true, .. } => vars.iter().map(value).max(),
        Extremum { vars, largest: false, .. } => vars.iter().map(value).min(),
        Element { index, array, .. } => array.get(position(index)?).map(value),
        Lookup { index, values, .. } => values.get(position(index)?).copied(),
        Table { vars, rows } => find_row(rows, 2, &vars[..1], values).map(|row| row[1]),
        _ => unreachable!("only functions define variables"),
    }
}

fn is_true(literal: Literal, values: &[i64]) -> bool {
    (values[literal.var.index()] != 0) == literal.positive
}

/// What a guarded constraint says, without its guard.
fn condition(constraint: &Constraint, values: &[i64]) -> bool {
    match constraint {
        Constraint::Linear { terms, comparison, rhs, .. } => {
            let (excess, wraps) = excess(terms.iter(), *rhs, values);
            let sign = wraps.cmp(&0).then(excess.cmp(&0));
            match comparison {
                Comparison::Eq => sign.is_eq(),
                Comparison::Ne => sign.is_ne(),
                Comparison::Le => sign.is_le(),
            }
        }
        Constraint::Clause { literals, .. } => literals.iter().any(|&l| is_true(l, values)),
        Constraint::Xor { vars, .. } => vars.iter().fold(0, |odd, v| odd ^ values[v.index()]) == 1,
        Constraint::Member { var, set, .. } => set.contains(values[var.index()]),
        _ => unreachable!("only these forms have a guard"),
    }
}

/// The sum less `rhs`, exactly: the first number plus the second times 2^128.
fn excess<'a>(
    terms: impl Iterator<Item = &'a (i64, Var)>,
    rhs: i64,
    values: &[i64],
) -> (i128, i64) {
    terms.fold((-i128::from(rhs), 0), |(sum, wraps), &(coefficient, var)| {
        let term = i128::from(coefficient) * i128::from(values[var.index()]);
        let (sum, wrapped) = sum.overflowing_add(term);
        (sum, if wrapped { wraps + term.signum() as i64 } else { wraps })
    })
}

fn apply(operator: Operator, left: i64, right: i64) -> Option<i64> {
    match operator {
        Operator::Times => left.checked_mul(right),
        Operator::Div => left.checked_div(right),
        Operator::Mod => (right != 0).then(|| left.wrapping_rem(right)),
        Operator::Pow => match left {
            0 => (right >= 0).then_some(i64::from(right == 0)),
            1 => Some(1),
            -1 => Some(if right % 2 == 0 { 1 } else { -1 }),
            _ if right < 0 => Some(0),
            _ => left.checked_pow(right.try_into().ok()?),
        },
    }
}

/// A row of a sorted table that starts with the values of `key`.
fn find_row<'a>(rows: &'a [i64], arity: usize, key: &[Var], values: &[i64]) -> Option<&'a [i64]> {
    let (mut low, mut high) = (0, rows.len() / arity);
    while low < high {
        let middle = (low + high) / 2;
        let row = &rows[middle * arity..][..arity];
        match row[..key.len()].iter().cmp(key.iter().map(|var| &values[var.index()])) {
            Ordering::Less => low = middle + 1,
            Ordering::Greater => high = middle,
            Ordering::Equal => return Some(row),
        }
    }
    None
}
