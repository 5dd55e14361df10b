//! Turns half-reifications into full ones, so that their Booleans can be inlined.
//!
//! `b -> c` leaves `b` free where `c` holds. If making `b` true can hurt nothing else, some solution
//! as good as any other has `b <-> c`. That is so if the only other use of `b` is in `b \/ d`.

use rustc_hash::FxHashMap;

use super::draft::{Draft, Item, guard_mut};
use super::split::Split;
use super::uses::{Users, Uses};
use crate::model::{Comparison, Constraint, Guard, IntSet, Literal, Var};

/// The users whose interest in a variable is weighed here. Any other keeps it as it is.
const WEIGHED: Users = Users { objective: true, ranges: [true; 2], ..Users::CONSTRAINTS };

/// With `distinct`, counted Booleans keep their freedom.
pub(super) fn strengthen(draft: &mut Draft, split: &Split, distinct: bool) {
    let mut guarded: FxHashMap<Literal, Vec<usize>> = FxHashMap::default();
    for (at, item) in draft.items.iter().enumerate() {
        if let Guard::If(literal) = item.constraint.guard() {
            guarded.entry(literal).or_default().push(at);
        }
    }
    if guarded.is_empty() {
        return;
    }
    let uses = Uses::new(draft, split, distinct);
    let hurts = harmful_literals(draft, split, &uses);
    let mut safe: Vec<(Literal, &[usize])> = (guarded.iter())
        .filter(|(literal, _)| !hurts[literal.var.index()][usize::from(literal.positive)])
        .filter(|(literal, _)| !guarded.contains_key(&!**literal))
        .filter(|(literal, _)| uses.is_only(draft, literal.var, WEIGHED))
        .map(|(literal, items)| (*literal, &items[..]))
        .collect();
    safe.sort_unstable();
    let reify = |draft: &mut Draft, at: usize, literal: Literal| {
        if let Some(guard) = guard_mut(&mut draft.items[at].constraint) {
            *guard = Guard::Iff(literal);
        }
    };
    for (literal, items) in safe {
        if let &[only] = items {
            reify(draft, only, literal);
            continue;
        }
        let mut failures = Vec::new();
        for &at in items {
            let holds = draft.add_variable(IntSet::range(0, 1));
            reify(draft, at, holds.into());
            failures.push(!Literal::from(holds));
        }
        let all_hold = Constraint::Clause { literals: failures, guard: Guard::Iff(!literal) };
        draft.add(all_hold, draft.items[items[0]].source);
    }
}

/// Visits each variable of a monotone condition, with whether raising it works against the
/// condition. Returns whether the condition is monotone.
fn visit_monotone(constraint: &Constraint, mut visit: impl FnMut(Var, bool)) -> bool {
    match constraint {
        Constraint::Clause { literals, .. } => {
            literals.iter().for_each(|literal| visit(literal.var, !literal.positive));
        }
        Constraint::Linear { terms, comparison: Comparison::Le, .. } => {
            terms.iter().for_each(|&(coefficient, var)| visit(var, coefficient > 0));
        }
        _ => return false,
    }
    true
}

/// For each variable: whether lowering it, and whether raising it, can hurt. The guards of
/// half-reifications are left out.
fn harmful_literals(draft: &Draft, split: &Split, uses: &Uses) -> Vec<[bool; 2]> {
    let mut hurts: Vec<_> =
        (0..draft.domains.len()).map(|at| uses.of(Var::new(at)).ranges).collect();
    split
        .terms
        .iter()
        .for_each(|&(weight, var, _)| hurts[var.index()][usize::from(weight > 0)] = true);

    // A fully reified monotone condition follows its variables, and passes on to them what its own
    // Boolean can hurt.
    let mut followers: Vec<Option<(Literal, &Constraint)>> = vec![None; draft.domains.len()];
    let mut readers = vec![0_u32; draft.domains.len()];
    let mut half_guards = Vec::new();
    for Item { constraint, .. } in &draft.items {
        let is_monotone = match constraint.guard() {
            Guard::Iff(literal) => {
                let at = literal.var.index();
                let follows = uses.is_only(draft, literal.var, WEIGHED)
                    && followers[at].is_none()
                    && visit_monotone(constraint, |var, _| readers[var.index()] += 1);
                followers[at] = followers[at].or(follows.then_some((literal, constraint)));
                follows
            }
            _ => visit_monotone(constraint, |var, raising| {
                hurts[var.index()][usize::from(raising)] = true
            }),
        };
        let mut own_guard = match constraint.guard() {
            Guard::If(literal) => Some(literal),
            _ => None,
        };
        half_guards.extend(own_guard);
        if !is_monotone {
            constraint.for_each_var(|var| {
                if own_guard.take_if(|own| own.var == var).is_none() {
                    hurts[var.index()] = [true; 2];
                }
            });
        }
    }
    for guard in half_guards.iter().filter(|guard| followers[guard.var.index()].is_some()) {
        hurts[guard.var.index()][usize::from(guard.positive)] = true;
    }

    let mut ready: Vec<usize> = (0..readers.len()).filter(|&at| readers[at] == 0).collect();
    while let Some(at) = ready.pop() {
        let Some((literal, condition)) = followers[at].take() else { continue };
        let [failing, holding] =
            [!literal.positive, literal.positive].map(|value| hurts[at][usize::from(value)]);
        visit_monotone(condition, |var, against| {
            hurts[var.index()][usize::from(against)] |= failing;
            hurts[var.index()][usize::from(!against)] |= holding;
            readers[var.index()] -= 1;
            if readers[var.index()] == 0 {
                ready.push(var.index());
            }
        });
    }
    // What is left is on a cycle, or below one.
    for (_, condition) in followers.into_iter().flatten() {
        condition.for_each_var(|var| hurts[var.index()] = [true; 2]);
    }
    hurts
}
