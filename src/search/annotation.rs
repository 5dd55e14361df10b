//! What the variable and value choices of a search annotation mean. Every search reads them here.
//!
//! A variable choice becomes a *key*, and the variable with the least key is taken. A value choice
//! becomes a *decision*: for `x` in `{1, 2, 4, 9}`, `indomain_median` is `x = 2` and
//! `indomain_split` is `x <= 5`. The search tries the decision first, and its opposite later.

use fastrand::Rng;

use crate::model::{ValueChoice, Var, VariableChoice};
use crate::network::engine::{Atom, Store, Test};

/// The domains as a search holds them. It may have its own *names* for values, in the values' order.
pub(super) trait Domains {
    fn bounds(&self, var: Var) -> (i64, i64);
    fn size(&self, var: Var) -> u64;
    /// The name that has `rank` names of the domain below it.
    fn nth(&self, var: Var, rank: u64) -> i64;
    /// Whether a name between the bounds can be removed.
    fn is_exact(&self, var: Var) -> bool;
    /// The value behind a name that lies within the bounds.
    fn value(&self, var: Var, name: i64) -> i64;
}

impl Domains for Store {
    #[inline]
    fn bounds(&self, var: Var) -> (i64, i64) {
        Store::bounds(self, var)
    }

    #[inline]
    fn size(&self, var: Var) -> u64 {
        Store::size(self, var)
    }

    fn nth(&self, var: Var, rank: u64) -> i64 {
        self.nth_value(var, rank)
    }

    #[inline]
    fn is_exact(&self, var: Var) -> bool {
        Store::is_exact(self, var)
    }

    #[inline]
    fn value(&self, _: Var, name: i64) -> i64 {
        name
    }
}

/// What a search knows of a variable besides its domain.
pub(super) trait Involvement {
    /// How many constraints are on it.
    fn degree(&self, var: Var) -> usize;
    /// Its degree, with each constraint weighted by its failures. Positive.
    fn weight(&self, var: Var) -> f64;
}

/// The key of a variable, which is never `u64::MAX`. Of equal keys the first in the array wins, or
/// for `random_order` any.
#[inline(always)]
pub(super) fn key(
    choice: VariableChoice,
    var: Var,
    domains: &impl Domains,
    involvement: &impl Involvement,
) -> u64 {
    let (min, max) = domains.bounds(var);
    let few_constraints = || u64::from(!(involvement.degree(var) as u32));
    let key = match choice {
        VariableChoice::InputOrder | VariableChoice::Random => 0,
        VariableChoice::FirstFail => domains.size(var),
        VariableChoice::AntiFirstFail => !domains.size(var),
        VariableChoice::Smallest => domains.value(var, min).abs_diff(i64::MIN),
        VariableChoice::Largest => domains.value(var, max).abs_diff(i64::MAX),
        VariableChoice::Occurrence => few_constraints(),
        VariableChoice::MostConstrained => {
            domains.size(var).min(u32::MAX.into()) << 32 | few_constraints()
        }
        VariableChoice::MaxRegret => {
            let second = if min == max { min } else { domains.nth(var, 1) };
            !domains.value(var, second).abs_diff(domains.value(var, min))
        }
        VariableChoice::DomWDeg => (domains.size(var) as f64 / involvement.weight(var)).to_bits(),
    };
    key.min(u64::MAX - 1)
}

/// The first branch on a variable.
#[derive(Clone, Copy)]
pub(super) struct Decision {
    pub atom: Atom,
    /// The name that is to be tried, if the choice is of one. The atom may go only half way to it.
    pub target: Option<i64>,
}

/// Whether the choice tries larger values before smaller ones.
pub(super) fn prefers_max(choice: ValueChoice) -> bool {
    matches!(choice, ValueChoice::Max | ValueChoice::ReverseSplit | ValueChoice::ExcludeMin)
}

/// The first branch that the choice asks for. Unless the variable is fixed, both branches have a value.
#[inline]
pub(super) fn decision(
    choice: ValueChoice,
    var: Var,
    domains: &impl Domains,
    rng: &mut Rng,
) -> Decision {
    let ((min, max), size) = (domains.bounds(var), domains.size(var));
    let aim = |name| Decision { atom: towards(var, name, domains), target: Some(name) };
    let atom = match choice {
        _ if min == max => return aim(min),
        ValueChoice::Min => return aim(min),
        ValueChoice::Max => return aim(max),
        ValueChoice::Middle => return aim(middle(var, domains)),
        ValueChoice::Median => return aim(domains.nth(var, (size - 1) / 2)),
        ValueChoice::Random => return aim(domains.nth(var, rng.u64(..size))),
        ValueChoice::Split => lower_half(var, domains),
        ValueChoice::ReverseSplit => !lower_half(var, domains),
        ValueChoice::SplitRandom if rng.bool() => lower_half(var, domains),
        ValueChoice::SplitRandom => !lower_half(var, domains),
        ValueChoice::Interval => first_interval(var, domains),
        ValueChoice::ExcludeMin => !aim(min).atom,
        ValueChoice::ExcludeMax => !aim(max).atom,
        ValueChoice::ExcludeMedian => !aim(domains.nth(var, (size - 1) / 2)).atom,
        ValueChoice::ExcludeRandom => !aim(domains.nth(var, rng.u64(..size))).atom,
    };
    Decision { atom, target: None }
}

/// The first step towards `var = name`. A domain that cannot lose an inner value is split there.
#[inline]
pub(super) fn towards(var: Var, name: i64, domains: &impl Domains) -> Atom {
    if domains.is_exact(var) {
        Atom { var, test: Test::Equal, value: name }
    } else if name == domains.bounds(var).1 {
        Atom { var, test: Test::Above, value: name - 1 }
    } else {
        Atom { var, test: Test::AtMost, value: name }
    }
}

/// The greatest rank whose value passes a test that the least value passes, and that once failed
/// is failed by all larger ones.
fn last_rank(var: Var, domains: &impl Domains, passes: impl Fn(u64, i64) -> bool) -> u64 {
    let (mut low, mut high) = (0, domains.size(var) - 1);
    while low < high {
        let rank = high - (high - low) / 2;
        if passes(rank, domains.value(var, domains.nth(var, rank))) {
            low = rank;
        } else {
            high = rank - 1;
        }
    }
    low
}

/// The least and the greatest value, and their mean rounded down.
fn span(var: Var, domains: &impl Domains) -> (i64, i64, i64) {
    let (min, max) = domains.bounds(var);
    let (min, max) = (domains.value(var, min), domains.value(var, max));
    (min, max, min + (max.abs_diff(min) / 2) as i64)
}

/// The values up to the mean of the bounds.
pub(super) fn lower_half(var: Var, domains: &impl Domains) -> Atom {
    let (min, max, mean) = span(var, domains);
    let value = match domains.bounds(var) {
        (first, last) if last.abs_diff(first) == max.abs_diff(min) => first + (mean - min),
        _ => domains.nth(var, last_rank(var, domains, |_, value| value <= mean)),
    };
    Atom { var, test: Test::AtMost, value }
}

/// The name whose value is nearest to the mean of the bounds; of two, the smaller.
fn middle(var: Var, domains: &impl Domains) -> i64 {
    let (min, max, mean) = span(var, domains);
    let rank = last_rank(var, domains, |_, value| value <= mean);
    let (below, above) = (domains.nth(var, rank), domains.nth(var, rank + 1));
    let from_min = domains.value(var, below).abs_diff(min);
    if from_min >= max.abs_diff(domains.value(var, above)) { below } else { above }
}

/// The values up to the first hole, or the lower half if there is none.
fn first_interval(var: Var, domains: &impl Domains) -> Atom {
    let min = span(var, domains).0;
    match last_rank(var, domains, |rank, value| value.abs_diff(min) == rank) {
        rank if rank + 1 == domains.size(var) => lower_half(var, domains),
        rank => Atom { var, test: Test::AtMost, value: domains.nth(var, rank) },
    }
}
