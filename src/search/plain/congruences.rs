//! Remainders of one variable, combined by the Chinese remainder theorem.
//!
//! Under `t mod 4 = 1` and `t mod 7 = 2`, each constraint moves the least `t` only to the next value
//! that suits itself. Together they say `t = 28 * k + 9`, which gets there in one step.

use num_integer::Integer;

use crate::model::{Comparison, Constraint, Guard, IntSet, Operator, Var};
use crate::network::Network;

/// Adds such an equation, with a variable for `k`, wherever a variable has several fixed remainders.
pub(super) fn combine(network: &mut Network) {
    let known = network.constraints.iter().filter_map(|constraint| match *constraint {
        Constraint::Arithmetic { operator: Operator::Mod, left, right, result } => {
            let fixed = |var: Var| network.domains[var.index()].fixed().map(i128::from);
            Some((left, fixed(right).filter(|&it| it != 0)?.abs(), fixed(result)?))
        }
        _ => None,
    });
    let mut known: Vec<_> = known.collect();
    known.sort_unstable();
    for run in known.chunk_by(|a, b| a.0 == b.0).filter(|run| run.len() > 1) {
        let (mut modulus, mut remainder) = (1i128, 0i128);
        for &(_, other, wanted) in run {
            let common = modulus.extended_gcd(&other);
            let steps = other / common.gcd;
            if (wanted - remainder) % common.gcd != 0 {
                return network
                    .constraints
                    .push(Constraint::Clause { literals: Vec::new(), guard: Guard::Always });
            } else if modulus * steps < 1 << 62 {
                let lag = ((wanted - remainder) / common.gcd).rem_euclid(steps);
                remainder += modulus * (lag * common.x).rem_euclid(steps);
                modulus *= steps;
            }
        }
        let (var, factor) = (run[0].0, Var::new(network.domains.len()));
        let domain = &network.domains[var.index()];
        let quotient = |bound: i64| (i128::from(bound) - remainder).div_euclid(modulus) as i64;
        network.domains.push(IntSet::range(quotient(domain.min()), quotient(domain.max())));
        network.constraints.push(Constraint::Linear {
            terms: vec![(1, var), (-modulus as i64, factor)],
            comparison: Comparison::Eq,
            rhs: remainder as i64,
            guard: Guard::Always,
        });
    }
}
