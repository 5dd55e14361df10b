//! Which constraints sparse elimination can carry as states, and for which that pays.

use super::draft::Draft;
use crate::model::{Constraint, IntSet, Var};

/// The most terms that one global becomes.
pub(super) const MAX_TERMS: u64 = 200_000;

/// Whether the constraint is of a kind that can be carried as states.
pub(super) fn has_states(constraint: &Constraint) -> bool {
    use Constraint::*;
    matches!(
        constraint,
        Linear { .. }
            | Clause { .. }
            | Xor { .. }
            | Extremum { .. }
            | AllDifferent { .. }
            | Cumulative { .. }
            | Disjunctive { .. }
            | Circuit { .. }
            | Subcircuit { .. }
            | Subgraph { .. }
    )
}

/// Whether a global that could be rewritten in pairs has fewer states than those have assignments.
pub(super) fn prefers_states(draft: &Draft, constraint: &Constraint) -> bool {
    // With many more values than variables, most slots would be empty.
    let is_crowded = |vars: &[Var], load: u64| {
        let values = IntSet::from_ranges(
            vars.iter().flat_map(|&var| draft.domain(var).ranges().iter().copied()),
        );
        vars.len() > 3 && values.size() <= 8 * load && values_of(draft, vars) <= MAX_TERMS
    };
    match constraint {
        Constraint::AllDifferent { vars, .. } => is_crowded(vars, vars.len() as u64),
        Constraint::Disjunctive { starts, durations, .. } => {
            let length = |var: &Var| {
                u64::try_from(draft.domain(*var).min()).ok().filter(|it| (1..=32).contains(it))
            };
            durations
                .iter()
                .map(length)
                .sum::<Option<u64>>()
                .is_some_and(|load| is_crowded(starts, load))
        }
        _ => false,
    }
}

pub(super) fn values_of(draft: &Draft, vars: &[Var]) -> u64 {
    vars.iter().fold(0, |sum, &var| sum.saturating_add(draft.size(var)))
}
