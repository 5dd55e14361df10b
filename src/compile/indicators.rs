//! Recovers a variable from the Booleans that spell it.
//!
//! Three Booleans of which exactly one is true have three assignments, not eight. They become one
//! variable of three values, from which each is computed. The same holds for "at most one", and for
//! a small set of known size.

use rustc_hash::FxHashMap;

use super::draft::{Draft, Item};
use crate::model::{Comparison, Constraint, Guard, IntSet, Var};
use crate::network::evaluate::natural_result;

/// The most values of a new variable. Beyond it, the sum's state is the smaller summary.
const MAX_VALUES: u64 = 128;
/// A matching is sparse where a node has no more edges than this.
const SPARSE_DEGREE: usize = 8;

/// Where solutions must stay `distinct`, hidden Booleans are not merged with counted ones.
pub(super) fn merge(draft: &mut Draft, pinned: &[Var], distinct: bool) {
    let groups: Vec<(usize, Vec<Var>, Vec<u128>)> = (draft.items.iter().enumerate())
        .filter_map(|(at, item)| spelling(draft, item).map(|(vars, choices)| (at, vars, choices)))
        .collect();
    if groups.is_empty() {
        return;
    }
    let mut is_taken = vec![false; draft.domains.len()];
    let results = draft.items.iter().filter_map(|item| natural_result(&item.constraint));
    results.chain(pinned.iter().copied()).for_each(|var| is_taken[var.index()] = true);
    let mut memberships = vec![0_u32; draft.domains.len()];
    groups.iter().flat_map(|group| &group.1).for_each(|var| memberships[var.index()] += 1);
    let mut is_kept = vec![true; draft.items.len()];
    for (at, vars, choices) in groups {
        // Counts that overlap, such as a puzzle's clues, do not spell anything.
        let is_shared = |var: &Var| memberships[var.index()] > 1;
        let overlaps = choices.len() > vars.len() + 1 && vars.iter().any(is_shared);
        // Nor do the edges of a sparse matching: a separator needs one of them, and would get them all.
        let overlaps = overlaps || (vars.len() <= SPARSE_DEGREE && vars.iter().all(is_shared));
        let is_counted = vars.iter().all(|var| draft.counted[var.index()]);
        let is_mixed = distinct && !is_counted && vars.iter().any(|var| draft.counted[var.index()]);
        if overlaps || is_mixed || vars.iter().any(|var| is_taken[var.index()]) {
            continue;
        }
        let (index, source) =
            (draft.add_variable(IntSet::range(1, choices.len() as i64)), draft.items[at].source);
        draft.counted[index.index()] = is_counted;
        for (bit, &result) in vars.iter().enumerate() {
            is_taken[result.index()] = true;
            let values = choices.iter().map(|choice| (choice >> bit & 1) as i64).collect();
            let constraint = Constraint::Lookup { index, values, result };
            draft.items.push(Item { constraint, source, defines: Some(result), is_map: false });
        }
        is_kept[at] = false;
    }
    draft.retain_items(|at| is_kept.get(at) != Some(&false));
}

/// The Booleans of a count, and the sets of them that it allows, if those are few.
fn spelling(draft: &Draft, item: &Item) -> Option<(Vec<Var>, Vec<u128>)> {
    let Constraint::Linear { terms, comparison, rhs, guard: Guard::Always } = &item.constraint
    else {
        return None;
    };
    let (unit, count) = (terms.first()?.0, terms.len() as u64);
    let is_alike = |&(coefficient, var): &(i64, Var)| {
        coefficient == unit && draft.domain(var).ranges() == [(0, 1)]
    };
    if !(3..MAX_VALUES).contains(&count) || unit.unsigned_abs() != 1 || !terms.iter().all(is_alike)
    {
        return None;
    }
    let chosen = u64::try_from(rhs.checked_mul(unit)?).ok().filter(|&chosen| chosen <= count)?;
    let mut choices = match comparison {
        Comparison::Eq => Vec::new(),
        Comparison::Le if (unit, chosen) == (1, 1) => vec![0],
        _ => return None,
    };
    // The binomial coefficient, given up once it is too large.
    (0..chosen.min(count - chosen)).try_fold(1, |ways, at| {
        Some(ways * (count - at) / (at + 1)).filter(|&it| it <= MAX_VALUES)
    })?;
    let mut set: u128 = (1 << chosen) - 1;
    while set >> count == 0 && set != 0 {
        choices.push(set);
        // The next larger number with as many bits (Gosper).
        let carried = set + (set & set.wrapping_neg());
        set = carried | (set ^ carried) >> 2 >> set.trailing_zeros();
    }
    (choices.len() > 1).then(|| (terms.iter().map(|term| term.1).collect(), choices))
}

/// Whether `choice` makes exactly one of the sum's other variables 1, and each gives `total`, whose
/// coefficient is 1 or -1, a value in its domain.
pub(super) fn always_fits(
    draft: &Draft,
    choice: &Constraint,
    sum: &Constraint,
    total: (i64, Var),
) -> bool {
    let (
        Constraint::Linear {
            terms: chosen,
            comparison: Comparison::Eq,
            rhs: one @ (1 | -1),
            guard: Guard::Always,
        },
        Constraint::Linear { terms, rhs, .. },
    ) = (choice, sum)
    else {
        return false;
    };
    let mut weights: FxHashMap<Var, i64> =
        terms.iter().map(|&(weight, var)| (var, weight)).collect();
    weights.remove(&total.1);
    let fits = |&(coefficient, var): &(i64, Var)| {
        let value = rhs
            .checked_sub(weights.remove(&var).unwrap_or(0))
            .and_then(|it| it.checked_mul(total.0));
        coefficient == *one
            && var != total.1
            && draft.domain(var).ranges() == [(0, 1)]
            && value.is_some_and(|value| draft.domain(total.1).contains(value))
    };
    chosen.iter().all(fits) && weights.is_empty()
}
