//! Brings one constraint to its simplest form under the current domains.

use std::sync::Arc;

use num_integer::gcd;

use super::draft::{Draft, NoNetwork, guard_mut};
use crate::model::{Comparison, Constraint, Guard, IntSet, Literal, Operator, Var};
use crate::network::evaluate::holds;

/// Normalises every constraint, and drops those that the domains now imply.
pub(super) fn normalise_all(draft: &mut Draft) -> Result<(), NoNetwork> {
    let mut items = std::mem::take(&mut draft.items);
    let mut outcome = Ok(());
    items.retain_mut(|item| {
        let needed = outcome.and_then(|()| normalise(draft, &mut item.constraint));
        outcome = needed.map(drop);
        needed == Ok(true)
    });
    draft.items = items;
    outcome
}

/// Returns whether the constraint is still needed.
fn normalise(draft: &mut Draft, constraint: &mut Constraint) -> Result<bool, NoNetwork> {
    if let Some(simpler) = specialise(draft, constraint) {
        *constraint = simpler;
    }
    if let Constraint::Lookup { values, result, .. } = constraint
        && draft.size(*result) > values.len() as u64
    {
        draft.restrict(*result, &values.iter().copied().collect())?;
    }
    match guard_mut(constraint).map(|guard| (*guard, guard)) {
        Some((Guard::If(l) | Guard::Iff(l), guard)) if truth(draft, l) == Some(true) => {
            *guard = Guard::Always;
        }
        Some((Guard::If(l), _)) if truth(draft, l) == Some(false) => return Ok(false),
        Some((Guard::Iff(l), _)) if truth(draft, l) == Some(false) => negate(constraint),
        _ => {}
    }
    let (known, guard) = match constraint {
        Constraint::Linear { terms, comparison, rhs, guard } => {
            collect_terms(draft, terms, rhs);
            if let (&[term], Guard::Always) = (&terms[..], *guard) {
                draft.restrict(term.1, &solutions(term.0, *comparison, *rhs))?;
                return Ok(false);
            }
            let known = linear_truth(draft, terms, *comparison, *rhs);
            if let (None, Comparison::Le, Some(literals)) =
                (known, *comparison, as_clause(draft, terms, *rhs))
            {
                *constraint = Constraint::Clause { literals, guard: *guard };
                return Ok(true);
            }
            (known, *guard)
        }
        Constraint::Clause { literals, guard } => {
            literals.retain(|&literal| truth(draft, literal) != Some(false));
            if let (&[literal], Guard::Always) = (&literals[..], *guard) {
                return require(draft, literal).map(|()| false);
            }
            let satisfied = literals.iter().any(|&literal| truth(draft, literal) == Some(true));
            ((satisfied || literals.is_empty()).then_some(satisfied), *guard)
        }
        Constraint::Member { var, set, guard: Guard::Always } => {
            return draft.restrict(*var, set).map(|()| false);
        }
        Constraint::Member { var, set, guard } => {
            let common = draft.domain(*var).intersection(set);
            let inside = common == *draft.domain(*var);
            ((inside || common.is_empty()).then_some(inside), *guard)
        }
        Constraint::Table { vars, rows } => return normalise_table(draft, vars, rows),
        Constraint::Xor { .. }
        | Constraint::Arithmetic { .. }
        | Constraint::Abs { .. }
        | Constraint::Extremum { .. }
        | Constraint::Element { .. }
        | Constraint::Lookup { .. } => (ground_truth(draft, constraint), Guard::Always),
        _ => return Ok(true),
    };
    match (known, guard) {
        (None, _) => return Ok(true),
        (Some(false), Guard::Always) => return Err(NoNetwork::Unsatisfiable),
        (Some(false), Guard::If(literal) | Guard::Iff(literal)) => require(draft, !literal)?,
        (Some(true), Guard::Iff(literal)) => require(draft, literal)?,
        (Some(true), _) => {}
    }
    Ok(false)
}

fn truth(draft: &Draft, literal: Literal) -> Option<bool> {
    draft.fixed(literal.var).map(|value| (value != 0) == literal.positive)
}

fn require(draft: &mut Draft, literal: Literal) -> Result<(), NoNetwork> {
    let value = i64::from(literal.positive);
    draft.restrict(literal.var, &IntSet::range(value, value))
}

/// Whether a constraint holds, once all its variables are fixed.
fn ground_truth(draft: &Draft, constraint: &Constraint) -> Option<bool> {
    let mut ground = true;
    constraint.for_each_var(|var| ground &= draft.fixed(var).is_some());
    ground.then(|| {
        let (mut local, mut values) = (constraint.clone(), Vec::new());
        local.rename(|var| {
            values.push(draft.domain(var).min());
            Var::new(values.len() - 1)
        });
        holds(&local, &values)
    })
}

/// A cheaper form of a function, some of whose arguments are fixed.
fn specialise(draft: &Draft, constraint: &Constraint) -> Option<Constraint> {
    let scaled = |factor: i64, var: Var, result: Var| Constraint::Linear {
        terms: vec![(factor, var), (-1, result)],
        comparison: Comparison::Eq,
        rhs: 0,
        guard: Guard::Always,
    };
    match *constraint {
        Constraint::Arithmetic { operator: Operator::Times, left, right, result } => {
            (draft.fixed(left).map(|factor| scaled(factor, right, result)))
                .or_else(|| draft.fixed(right).map(|factor| scaled(factor, left, result)))
        }
        Constraint::Element { index, ref array, result } => match draft.fixed(index) {
            Some(at) => {
                Some(scaled(1, *array.get(usize::try_from(at).ok()?.checked_sub(1)?)?, result))
            }
            None => {
                let values = array.iter().map(|&var| draft.fixed(var)).collect::<Option<_>>()?;
                Some(Constraint::Lookup { index, values, result })
            }
        },
        _ => None,
    }
}

/// Replaces a condition that must be false by its opposite, where that has the same form.
fn negate(constraint: &mut Constraint) {
    match constraint {
        Constraint::Linear { terms, comparison, rhs, guard } => {
            match comparison {
                Comparison::Eq => *comparison = Comparison::Ne,
                Comparison::Ne => *comparison = Comparison::Eq,
                Comparison::Le if terms.iter().any(|term| term.0 == i64::MIN) => return,
                Comparison::Le => {
                    terms.iter_mut().for_each(|term| term.0 = -term.0);
                    *rhs = !*rhs;
                }
            }
            *guard = Guard::Always;
        }
        Constraint::Member { set, guard, .. } => (*set, *guard) = (set.complement(), Guard::Always),
        _ => {}
    }
}

/// Adds up the terms of each variable and moves constants to the right, as far as 64 bits allow.
pub(super) fn collect_terms(draft: &Draft, terms: &mut Vec<(i64, Var)>, rhs: &mut i64) {
    terms.sort_unstable_by_key(|term| term.1);
    terms.dedup_by(|next, kept| {
        next.1 == kept.1 && kept.0.checked_add(next.0).map(|sum| kept.0 = sum).is_some()
    });
    terms.retain(|&(coefficient, var)| {
        let moved = draft.fixed(var).and_then(|v| rhs.checked_sub(v.checked_mul(coefficient)?));
        *rhs = moved.unwrap_or(*rhs);
        coefficient != 0 && moved.is_none()
    });
}

/// The literals of a sum of three or more Booleans that is at most `rhs` unless all are at their worst.
fn as_clause(draft: &Draft, terms: &[(i64, Var)], rhs: i64) -> Option<Vec<Literal>> {
    let is_boolean = |term: &(i64, Var)| draft.domain(term.1).ranges() == [(0, 1)];
    if terms.len() < 3 || !terms.iter().all(is_boolean) {
        return None;
    }
    let excess = draft.bounds(terms.iter().copied())?.1 - i128::from(rhs);
    let literal = |&(coefficient, var): &(i64, Var)| Literal { var, positive: coefficient < 0 };
    terms
        .iter()
        .all(|term| i128::from(term.0).abs() >= excess)
        .then(|| terms.iter().map(literal).collect())
}

fn linear_truth(draft: &Draft, terms: &[(i64, Var)], op: Comparison, rhs: i64) -> Option<bool> {
    let ((low, high), wide_rhs) = (draft.bounds(terms.iter().copied())?, i128::from(rhs));
    if op == Comparison::Le {
        return (high <= wide_rhs || low > wide_rhs).then_some(high <= wide_rhs);
    }
    let reachable = match *terms {
        [(coefficient, var)] => {
            let value = solutions(coefficient, Comparison::Eq, rhs).fixed();
            value.is_some_and(|value| draft.domain(var).contains(value))
        }
        _ => {
            let divisor = terms.iter().try_fold(0, |divisor, term| {
                Some(gcd(u128::from(term.0.unsigned_abs()), divisor))
                    .filter(|&divisor| divisor != 1)
            });
            let remainder = divisor.and_then(|divisor| wide_rhs.checked_rem(divisor as i128));
            (low..=high).contains(&wide_rhs) && remainder.unwrap_or(0) == 0
        }
    };
    (!reachable || low == high).then_some(reachable == (op == Comparison::Eq))
}

/// The values of `x` for which `coefficient * x` compares so with `rhs`.
fn solutions(coefficient: i64, comparison: Comparison, rhs: i64) -> IntSet {
    let (a, b) = (i128::from(coefficient), i128::from(rhs));
    let range = |low: i128, high: i128| match (low.try_into(), high.try_into()) {
        (Ok(low), Ok(high)) => IntSet::range(low, high),
        _ => IntSet::default(),
    };
    match comparison {
        Comparison::Eq if b % a == 0 => range(b / a, b / a),
        Comparison::Eq => IntSet::default(),
        Comparison::Ne => solutions(coefficient, Comparison::Eq, rhs).complement(),
        Comparison::Le if a > 0 => range(i64::MIN.into(), b.div_euclid(a)),
        Comparison::Le => range(-b.div_euclid(-a), i64::MAX.into()),
    }
}

/// Leaves a table with distinct, free variables whose domains are no larger than its columns.
fn normalise_table(
    draft: &mut Draft,
    vars: &mut Vec<Var>,
    rows: &mut Arc<[i64]>,
) -> Result<bool, NoNetwork> {
    let arity = vars.len();
    for (at, &var) in vars.iter().enumerate() {
        if arity == 1 || draft.size(var) > (rows.len() / arity) as u64 {
            draft.restrict(var, &rows.iter().skip(at).step_by(arity).copied().collect())?;
        }
    }
    let mut places: Vec<(Var, usize)> = vars.iter().copied().zip(0..).collect();
    places.sort_unstable();
    let first = |var: Var| places[places.partition_point(|place| place.0 < var)].1;
    let is_kept = |at: usize| first(vars[at]) == at && draft.fixed(vars[at]).is_none();
    if (0..arity).all(is_kept) {
        return Ok(arity > 1);
    }
    let kept: Vec<usize> = (0..arity).filter(|&at| is_kept(at)).collect();
    let firsts: Vec<usize> = vars.iter().map(|&var| first(var)).collect();
    let possible = |row: &&[i64]| {
        (0..arity).all(|at| row[at] == row[firsts[at]] && draft.domain(vars[at]).contains(row[at]))
    };
    let mut possible = rows.chunks(arity).filter(possible).peekable();
    possible.peek().ok_or(NoNetwork::Unsatisfiable)?;
    *rows = possible.flat_map(|row| kept.iter().map(|&at| row[at])).collect();
    *vars = kept.iter().map(|&at| vars[at]).collect();
    if vars.is_empty() { Ok(false) } else { normalise_table(draft, vars, rows) }
}
