//! `all_different`, at three strengths.
//!
//! Removing each fixed value from the other domains is always done. An annotation adds bounds or
//! domain consistency; without one, the stronger that is affordable is added, throttled.

mod bounds;
mod domain;
mod hall;
mod value;

use super::support::{Throttled, ValueList, has_repeats, is_narrow};
use crate::model::{Consistency, Var};
use crate::network::engine::{Builder, Conflict, Propagator, Store};
use bounds::HallIntervals;
use domain::Matching;

pub(super) fn post(
    vars: &[Var],
    consistency: Option<Consistency>,
    builder: &mut Builder,
) -> Result<(), Conflict> {
    if has_repeats(vars, builder) {
        return Err(Conflict);
    }
    let elimination = value::Elimination::new(vars, builder);
    builder.add(elimination);
    post_stronger(vars, consistency, builder);
    Ok(())
}

/// Adds what goes beyond removing fixed values, which something else must do.
pub(super) fn post_stronger(vars: &[Var], consistency: Option<Consistency>, builder: &mut Builder) {
    fn add(propagator: impl Propagator + 'static, asked_for: bool, builder: &mut Builder) {
        if asked_for { builder.add(propagator) } else { builder.add(Throttled::new(propagator)) }
    }
    if vars.len() < 3 {
        return;
    }
    let (asked_for, most_values) = match consistency {
        Some(Consistency::Domain) => (true, 4096),
        Some(Consistency::Bounds) => (true, 0),
        None => (false, 1024),
    };
    match ValueList::covering(vars, builder, most_values) {
        Some(values) => match values.words() {
            1 => add(Matching::<1>::new(vars, values), asked_for, builder),
            2 => add(Matching::<2>::new(vars, values), asked_for, builder),
            3..=4 => add(Matching::<4>::new(vars, values), asked_for, builder),
            5..=16 => add(Matching::<16>::new(vars, values), asked_for, builder),
            _ => add(Matching::<64>::new(vars, values), asked_for, builder),
        },
        None if is_narrow(&[vars], builder) => {
            add(HallIntervals::<i64>::new(vars), asked_for, builder);
        }
        None => add(HallIntervals::<i128>::new(vars), asked_for, builder),
    }
}

/// Whether some `k` of the open variables, but not all, have at most `k` values each. If not, only
/// fixed values can be removed (Quimper and Walsh, 2005). `tally` is room to count in.
fn may_have_hall_set(vars: &[Var], store: &Store, tally: &mut Vec<u32>) -> bool {
    tally.clear();
    tally.resize(vars.len() + 1, 0);
    for &var in vars {
        tally[store.size(var).min(vars.len() as u64) as usize] += 1;
    }
    let mut small = 0;
    (2..vars.len() - tally[1] as usize).any(|k| {
        small += tally[k] as usize;
        small >= k
    })
}
