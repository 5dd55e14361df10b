//! Removes and shortens clauses by means of shorter ones (Eén and Biere, 2005).
//!
//! `a \/ b` *subsumes* `a \/ b \/ c`, which can go. It also shortens `a \/ not b \/ c` to `a \/ c`.
//! Neither changes the solutions, and both take edges out of the constraint graph.

use super::draft::Draft;
use crate::model::{Constraint, Guard, Literal};

/// The clauses that may be looked at, for each literal of the model.
const VISITS: usize = 300;

fn clause(constraint: &Constraint) -> Option<&[Literal]> {
    match constraint {
        Constraint::Clause { literals, guard: Guard::Always } if literals.len() > 1 => {
            Some(literals)
        }
        _ => None,
    }
}

/// Returns the model constraints behind the clauses that went.
pub(super) fn subsume(draft: &mut Draft) -> Vec<u32> {
    let lengths = draft
        .items
        .iter()
        .zip(0..)
        .filter_map(|(it, at)| Some((clause(&it.constraint)?.len(), at)));
    let mut order: Vec<(usize, usize)> = lengths.collect();
    order.sort_unstable();
    if order.last().is_none_or(|longest| longest.0 <= 2) {
        return Vec::new();
    }
    let mut visits = VISITS * order.iter().map(|it| it.0).sum::<usize>();
    // Each clause that stays is listed under one of its variables (Zhang, 2005).
    let mut listed: Vec<Vec<usize>> = vec![Vec::new(); draft.domains.len()];
    let (mut signs, mut is_removed) =
        (vec![None; draft.domains.len()], vec![false; draft.items.len()]);
    let mut sources = Vec::new();
    for (_, at) in order {
        let literals = clause(&draft.items[at].constraint).unwrap_or_default().to_vec();
        literals.iter().for_each(|it| signs[it.var.index()] = Some(it.positive));
        let is_plain = literals.iter().all(|it| signs[it.var.index()] == Some(it.positive));
        let mut length = literals.len();
        let others = literals.iter().filter(|_| is_plain).flat_map(|it| &listed[it.var.index()]);
        for &other in others.take(visits) {
            visits -= 1;
            let other = clause(&draft.items[other].constraint).unwrap_or_default();
            let mut missing = other.iter().filter(|it| signs[it.var.index()] != Some(it.positive));
            match missing.next() {
                None => {
                    is_removed[at] = true;
                    break;
                }
                Some(it)
                    if length > 2
                        && signs[it.var.index()].is_some()
                        && missing.next().is_none() =>
                {
                    signs[it.var.index()] = None;
                    length -= 1;
                }
                Some(_) => {}
            }
        }
        let left = literals.iter().copied().filter(|it| signs[it.var.index()].is_some());
        let left: Vec<Literal> = left.collect();
        literals.iter().for_each(|it| signs[it.var.index()] = None);
        if is_removed[at] {
            sources.push(draft.items[at].source);
        } else if is_plain && left.len() > 1 {
            let rarest = left.iter().map(|it| it.var.index()).min_by_key(|&var| listed[var].len());
            listed[rarest.expect("it has literals")].push(at);
            draft.items[at].constraint =
                Constraint::Clause { literals: left, guard: Guard::Always };
        }
    }
    draft.retain_items(|at| !is_removed[at]);
    sources
}
