//! How many failures each run of a restarting search is allowed.

use crate::model::Restart;

/// The failures allowed to the run that has this number, from 0.
pub(super) fn cutoff(restart: Restart, run: u64) -> u64 {
    let failures = match restart {
        Restart::Never => u64::MAX,
        Restart::Constant(scale) => scale,
        Restart::Linear(scale) => scale.saturating_mul(run + 1),
        Restart::Geometric { base, scale } => (scale as f64 * libm::pow(base, run as f64)) as u64,
        Restart::Luby(scale) => scale.saturating_mul(luby(run + 1)),
    };
    failures.max(1)
}

/// 1, 1, 2, 1, 1, 2, 4, ... (Luby, Sinclair and Zuckerman, 1993), counted from 1.
fn luby(mut at: u64) -> u64 {
    while !(at + 1).is_power_of_two() {
        at -= (1 << at.ilog2()) - 1;
    }
    at.div_ceil(2)
}

#[test]
fn cutoffs_follow_their_sequences() {
    let first = |restart| (0..8).map(|run| cutoff(restart, run)).collect::<Vec<_>>();
    assert_eq!(first(Restart::Luby(10)), [10, 10, 20, 10, 10, 20, 40, 10]);
    assert_eq!(first(Restart::Linear(3))[..3], [3, 6, 9]);
    assert_eq!(first(Restart::Geometric { base: 1.5, scale: 4 })[..4], [4, 6, 9, 13]);
}
