//! Why some variables have no matching: a set of them has fewer values than members (Hall, 1935).
//!
//! A search for an augmenting path that fails has visited just such a set. The reason is that its
//! members have no other values (Downing, Feydy and Stuckey, 2012).

use super::super::support::ValueList;
use crate::model::Var;
use crate::network::engine::{Atom, Explanation};

const NOBODY: usize = usize::MAX;

/// `guess` has a value's index for each variable. The more of them are possible, the less work it is.
pub(super) fn explain(
    vars: &[Var],
    values: &ValueList,
    guess: &[usize],
    why: &mut Explanation,
) -> bool {
    let (mut owner, mut matched) = (vec![NOBODY; values.len()], vec![NOBODY; vars.len()]);
    why.charge(30 * vars.len());
    for wants_fixed in [true, false] {
        for (i, &var) in vars.iter().enumerate() {
            let fixed = why.fixed(var);
            let at = fixed.and_then(|value| values.index(value)).unwrap_or(guess[i]);
            if fixed.is_some() == wants_fixed
                && owner[at] == NOBODY
                && why.contains(var, values.value(at))
            {
                (owner[at], matched[i]) = (i, at);
            }
        }
    }
    let (mut wanted_by, mut visited) = (vec![NOBODY; values.len()], Vec::new());
    for first in 0..vars.len() {
        if matched[first] != NOBODY {
            continue;
        }
        wanted_by.fill(NOBODY);
        visited.clear();
        visited.push(first);
        let (mut free, mut head, mut work) = (None, 0, 0);
        while let Some(&i) = visited.get(head).filter(|_| free.is_none()) {
            head += 1;
            why.for_each_value(vars[i], |value| {
                work += 15;
                let Some(at) = values.index(value).filter(|&at| wanted_by[at] == NOBODY) else {
                    return;
                };
                wanted_by[at] = i;
                if owner[at] == NOBODY { free = Some(at) } else { visited.push(owner[at]) }
            });
        }
        why.charge(work + values.len());
        let Some(mut at) = free else {
            let is_seen = |value| values.index(value).is_some_and(|at| wanted_by[at] != NOBODY);
            for &i in &visited {
                match why.fixed(vars[i]) {
                    Some(value) => why.add(Atom::equal(vars[i], value)),
                    None => why.add_lost(vars[i], |value| !is_seen(value)),
                }
            }
            return true;
        };
        while at != NOBODY {
            owner[at] = wanted_by[at];
            at = std::mem::replace(&mut matched[wanted_by[at]], at);
        }
    }
    false
}
