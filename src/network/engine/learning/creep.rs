//! Bounds that creep, and the jump to where they would end.
//!
//! Under `x + 3 <= y` and `y + 2 <= x`, the least values climb by 5 in each lap until a domain is
//! empty, which for a wide one is never. When one bound has moved many times in one propagation, the
//! inequalities of its last lap are added up so that the other variables that moved cancel. Here
//! that gives `5 <= 0`, a conflict at once. If the variable itself does not cancel, the sum bounds it.

use num_integer::gcd;

use super::super::explanation::{Explanation, Inequality, Premise};
use super::super::log::{Log, Moment};
use super::super::{Atom, Test};
use super::reasons::Reasons;
use crate::model::Var;

/// A bound creeps once it has moved this often.
const MOVES: usize = 8;
/// The most inequalities in one lap.
const LONGEST_LAP: usize = 2000;

/// What a lap comes to: the premises imply the atom, or with none, cannot all hold.
pub(super) struct Jump {
    pub premises: Vec<Premise>,
    pub conclusion: Option<Atom>,
}

/// Looks for a creeping bound among the latest events, from `start` on.
pub(super) fn jump(start: Moment, reasons: &mut Reasons) -> Option<Jump> {
    let log = &reasons.store.log;
    let creeps = |&moment: &Moment| {
        let mut chain = std::iter::successors(Some(moment), |&it| Some(log.entry(it).previous));
        matches!(log.entry(moment).atom.test, Test::Above | Test::AtMost)
            && chain.nth(MOVES).is_some_and(|earlier| earlier >= start)
    };
    let latest = (start.0..log.now().0).rev().map(Moment).take(LONGEST_LAP);
    latest.filter(creeps).take(4).find_map(|moment| add_up_lap(moment, reasons))
}

/// The latest event before `end` that raised the least value of a term.
fn raised(log: &Log, (coefficient, var): (i64, Var), end: Moment) -> Moment {
    let track = &log.tracks[var.index()];
    let mut at = if coefficient > 0 { track.min } else { track.max };
    while at >= end {
        at = log.entry(at).previous;
    }
    at
}

fn add_up_lap(last: Moment, reasons: &mut Reasons) -> Option<Jump> {
    let (store, mut premises) = (reasons.store, Vec::new());
    let (subject, mut end) = (store.log.entry(last).atom.var, last);
    // Two moves back, since the events of a lap need not lie between two moves of one bound.
    let first = store.log.entry(store.log.entry(last).previous).previous;
    let mut sum = reasons.inequality(last, &mut premises)?;
    for _ in 0..LONGEST_LAP {
        let others = sum.terms.iter().filter(|term| term.1 != subject);
        let (moment, term) = others.map(|&term| (raised(&store.log, term, end), term)).max()?;
        if moment < first {
            return None;
        }
        end = moment;
        let Some(step) = reasons.inequality(moment, &mut premises) else { continue };
        reasons.work += 20 * (sum.terms.len() + step.terms.len());
        sum = cancel(&sum, &step, term)?;
        if let Some(jump) = conclude(&sum, last, &premises, reasons) {
            return Some(jump);
        }
    }
    None
}

/// Adds multiples of two inequalities so that a term of the first cancels, and rounds the result.
fn cancel(sum: &Inequality, step: &Inequality, (own, var): (i64, Var)) -> Option<Inequality> {
    let mut theirs = step.terms.iter().filter(|term| term.1 == var);
    let theirs = theirs.try_fold(0i64, |total, term| total.checked_add(term.0))?;
    if theirs.signum() != -own.signum() {
        return None;
    }
    let (mut terms, mut rhs) = (Vec::new(), 0i128);
    for (inequality, factor) in [(sum, theirs.checked_abs()?), (step, own.checked_abs()?)] {
        rhs = rhs.checked_add(inequality.rhs.checked_mul(factor.into())?)?;
        for &(coefficient, var) in &inequality.terms {
            terms.push((var, coefficient.checked_mul(factor)?));
        }
    }
    terms.sort_unstable();
    let (mut merged, mut divisor) = (Vec::new(), 0);
    for run in terms.chunk_by(|a, b| a.0 == b.0) {
        let total = run.iter().try_fold(0i64, |total, term| total.checked_add(term.1))?;
        divisor = gcd(divisor, total.checked_abs()?);
        merged.extend((total != 0).then_some((total, run[0].0)));
    }
    merged.iter_mut().for_each(|term| term.0 /= divisor);
    (rhs.unsigned_abs() < 1 << 126)
        .then(|| Inequality { terms: merged, rhs: rhs.div_euclid(divisor.max(1).into()) })
}

/// A conflict, or a move of the creeping bound by more than two laps, if the sum gives one.
fn conclude(
    sum: &Inequality,
    last: Moment,
    premises: &[Premise],
    reasons: &Reasons,
) -> Option<Jump> {
    let (store, entry) = (reasons.store, reasons.store.log.entry(last));
    let explain = |conclusion: Option<Atom>| {
        let mut found = Vec::new();
        let mut why =
            Explanation::new(store, store.log.now(), conclusion.map(|it| !it), 0, &mut found);
        why.excess(sum.terms.iter().copied(), sum.rhs).then(|| {
            found.extend(premises);
            Jump { premises: found, conclusion }
        })
    };
    explain(None).or_else(|| {
        let (var, mut room, mut own) = (entry.atom.var, sum.rhs, 0);
        for &(coefficient, other) in &sum.terms {
            let bound = if coefficient > 0 { store.min(other) } else { store.max(other) };
            if other == var {
                own = i128::from(coefficient);
            } else {
                room = room.checked_sub(i128::from(coefficient) * i128::from(bound))?;
            }
        }
        let lap = i128::from(entry.old.abs_diff(entry.atom.value)) + 1;
        let (min, max) = store.bounds(var);
        let conclusion = match (own, room.checked_div_euclid(own.abs())?) {
            (1.., most) if most < i128::from(max) - 2 * lap => Atom::at_most(var, most as i64),
            (..=-1, most) if -most > i128::from(min) + 2 * lap => Atom::at_least(var, -most as i64),
            _ => return None,
        };
        explain(Some(conclusion))
    })
}
