//! Takes out the constraints that can always be satisfied afterwards.
//!
//! In `good <-> total > 2000`, where nothing else reads `good`, the constraint says nothing about
//! `total`. It is set aside as a [`Filling`], and `good` gets its value once the rest is solved. That
//! may leave `total` unread in its turn.

use super::draft::{Draft, Item, NoNetwork, guard_mut};
use super::normalise::normalise_all;
use super::subsumption::subsume;
use super::uses::{Users, Uses};
use crate::model::{Comparison, Constraint, Guard, IntSet, Literal, Operator, Var};
use crate::network::evaluate::{compute, determines, holds};

/// Fixing a variable at a bound beyond this could overflow the sums of MiniZinc's output item.
const MODEST: u64 = 1 << 31;

/// A variable, and the only constraint on it, which leaves it a value whatever the others are.
#[derive(Clone, Debug)]
pub(super) struct Filling {
    pub var: Var,
    pub constraint: Constraint,
}

impl Filling {
    /// `None` only after a fault.
    pub fn apply(&self, domain: &IntSet, values: &mut [i64]) -> Option<()> {
        let Self { var, constraint } = self;
        if determines(constraint, *var) {
            let value = compute(constraint, *var, values);
            values[var.index()] = value.filter(|&value| domain.contains(value))?;
            return Some(());
        }
        [domain.min(), domain.max()].into_iter().find_map(|value| {
            values[var.index()] = value;
            holds(constraint, values).then_some(())
        })
    }
}

#[derive(Default)]
pub(super) struct Removal {
    /// In the order of their removal, so the last is filled first.
    pub fillings: Vec<Filling>,
    /// The model constraints behind what was taken out.
    pub sources: Vec<u32>,
}

/// Keeps `uses` up to date. The number of assignments of the outputs among them stays as it is.
pub(super) fn remove(draft: &mut Draft, uses: &mut Uses) -> Result<Removal, NoNetwork> {
    let mut removal = Removal { sources: subsume(draft), ..Removal::default() };
    inline_guards(draft, uses, &mut removal);
    uses.recount(draft);
    remove_private(draft, uses, &mut removal);
    if fix_monotone(draft, uses)? {
        normalise_all(draft)?;
        uses.recount(draft);
        remove_private(draft, uses, &mut removal);
    }
    Ok(removal)
}

/// Makes `a -> b` and `b -> c` into `a -> c`, where `b` is hidden and does nothing else. That is how
/// MiniZinc flattens an implication.
fn inline_guards(draft: &mut Draft, uses: &Uses, removal: &mut Removal) {
    if !draft.items.iter().any(|item| matches!(item.constraint.guard(), Guard::If(_))) {
        return;
    }
    let (occurrences, mut is_removed) = (draft.occurrences(), vec![false; draft.items.len()]);
    // The occurrences of a variable that has become a guard are out of date.
    let mut is_stale = vec![false; draft.domains.len()];
    for (at, is_removed) in is_removed.iter_mut().enumerate() {
        let Constraint::Clause { literals, guard: Guard::Always } = &draft.items[at].constraint
        else {
            continue;
        };
        let &[first, second] = &literals[..] else { continue };
        let only_guards = |&(guard, other): &(Literal, Literal)| {
            let guards = |item: usize| {
                let (constraint, mut times) = (&draft.items[item].constraint, 0);
                constraint.for_each_var(|var| times += usize::from(var == guard.var));
                item == at || (constraint.guard() == Guard::If(guard) && times == 1)
            };
            uses.is_only(draft, guard.var, Users::CONSTRAINTS)
                && !is_stale[guard.var.index()]
                && guard.var != other.var
                && occurrences.of(guard.var).all(guards)
        };
        let Some((guard, other)) = [(first, second), (second, first)].into_iter().find(only_guards)
        else {
            continue;
        };
        for item in occurrences.of(guard.var).filter(|&item| item != at) {
            guard_mut(&mut draft.items[item].constraint)
                .into_iter()
                .for_each(|it| *it = Guard::If(!other));
            draft.items[item].defines = None;
        }
        (*is_removed, is_stale[other.var.index()], draft.live[guard.var.index()]) =
            (true, true, false);
        let constraint = Constraint::Clause { literals: vec![!other], guard: Guard::Iff(guard) };
        removal.fillings.push(Filling { var: guard.var, constraint });
    }
    draft.retain_items(|at| !is_removed[at]);
}

/// Removes each constraint that has a variable of its own which can always satisfy it.
fn remove_private(draft: &mut Draft, uses: &mut Uses, removal: &mut Removal) {
    let occurrences = draft.occurrences();
    let all = (0..draft.domains.len()).map(Var::new);
    let mut open: Vec<Var> = all.filter(|&var| uses.of(var).constraints == 1).collect();
    let (mut is_removed, mut order) = (vec![false; draft.items.len()], Vec::new());
    while let Some(var) = open.pop() {
        if !uses.is_only(draft, var, Users { output: true, ..Users::ONE_CONSTRAINT }) {
            continue;
        }
        let Some(at) = occurrences.of(var).find(|&at| !is_removed[at]) else { continue };
        let Item { constraint, source, .. } = &draft.items[at];
        let is_hidden = !uses.of(var).output;
        let is_free = match determines(constraint, var) {
            true => is_total(draft, constraint, var),
            false => is_hidden && can_satisfy(draft, constraint, var),
        };
        if !is_free {
            continue;
        }
        let scope = constraint.scope();
        // Solutions that differ in it alone, through a hidden variable, would become one.
        if !is_hidden && scope.iter().any(|other| !uses.of(*other).output) {
            continue;
        }
        is_removed[at] = true;
        draft.live[var.index()] = false;
        removal.sources.push(*source);
        order.push((var, at as u32));
        for other in scope {
            uses.remove_reader(other);
            open.extend((uses.of(other).constraints == 1).then_some(other));
        }
    }
    drop(occurrences);
    for (&(var, at), rank) in order.iter().zip(0..) {
        let item = &mut draft.items[at as usize];
        (item.defines, item.source) = (Some(var), rank);
    }
    // A model may go entirely this way, so the larger side keeps the list, and none is held twice.
    let (is_most, mut marks) = (2 * order.len() > draft.items.len(), is_removed.into_iter());
    let mut gone: Vec<Item> =
        draft.items.extract_if(.., |_| marks.next() != Some(is_most)).collect();
    if is_most {
        std::mem::swap(&mut gone, &mut draft.items);
    }
    gone.sort_unstable_by_key(|item| item.source);
    let filling =
        |it: Item| Filling { var: it.defines.expect("it was set"), constraint: it.constraint };
    match removal.fillings.is_empty() {
        true => removal.fillings = gone.into_iter().map(filling).collect(),
        false => removal.fillings.extend(gone.into_iter().map(filling)),
    }
}

/// Whether a function has a value in the domain of `result` for all arguments.
pub(super) fn is_total(draft: &Draft, constraint: &Constraint, result: Var) -> bool {
    let bounds =
        |var: Var| (i128::from(draft.domain(var).min()), i128::from(draft.domain(var).max()));
    let covers = |(low, high): (i128, i128)| {
        let ranges = draft.domain(result).ranges().iter();
        ranges.clone().any(|&(min, max)| i128::from(min) <= low && high <= i128::from(max))
    };
    let holds_values =
        |var: Var| draft.domain(var).intersection(draft.domain(result)) == *draft.domain(var);
    let indexes = |index: Var, len: usize| bounds(index).0 >= 1 && bounds(index).1 <= len as i128;
    match constraint {
        _ if matches!(constraint.guard(), Guard::Iff(_)) => covers((0, 1)),
        Constraint::Xor { .. } => covers((0, 1)),
        Constraint::Linear { terms, rhs, .. } => {
            let sign = terms.iter().find(|term| term.1 == result).map_or(0, |term| term.0);
            let others = terms.iter().copied().filter(|term| term.1 != result);
            let rhs = i128::from(*rhs);
            draft.bounds(others).is_some_and(|(low, high)| match sign {
                1 => covers((rhs - high, rhs - low)),
                -1 => covers((low - rhs, high - rhs)),
                _ => false,
            })
        }
        Constraint::Arithmetic { operator, left, right, .. } => {
            let ((a, b), (c, d)) = (bounds(*left), bounds(*right));
            let corners = |apply: fn(i128, i128) -> i128| {
                let corners = [apply(a, c), apply(a, d), apply(b, c), apply(b, d)];
                corners
                    .into_iter()
                    .all(|corner| covers((corner.min(corners[0]), corner.max(corners[0]))))
            };
            match operator {
                Operator::Times => corners(|x, y| x * y),
                Operator::Div => (c > 0 || d < 0) && corners(|x, y| x / y),
                Operator::Mod => c > 0 && covers((a.clamp(1 - d, 0), b.clamp(0, d - 1))),
                Operator::Pow => false,
            }
        }
        Constraint::Abs { var, .. } => {
            let (low, high) = bounds(*var);
            covers((low.max(-high).max(0), high.max(-low)))
        }
        Constraint::Extremum { vars, largest, .. } => {
            let pick = if *largest { i128::max } else { i128::min };
            let each = vars.iter().map(|&var| bounds(var));
            each.reduce(|a, b| (pick(a.0, b.0), pick(a.1, b.1))).is_some_and(covers)
        }
        Constraint::Element { index, array, .. } => {
            indexes(*index, array.len())
                && draft.domain(*index).values().all(|at| holds_values(array[at as usize - 1]))
        }
        Constraint::Lookup { index, values, .. } => {
            let is_allowed = |at: i64| draft.domain(result).contains(values[at as usize - 1]);
            indexes(*index, values.len()) && draft.domain(*index).values().all(is_allowed)
        }
        _ => false,
    }
}

/// Whether one of the bounds of `var` satisfies the constraint, whatever the other variables are.
fn can_satisfy(draft: &Draft, constraint: &Constraint, var: Var) -> bool {
    let mut occurrences = 0;
    constraint.for_each_var(|other| occurrences += usize::from(other == var));
    let domain = draft.domain(var);
    if occurrences > 1 || domain.min().unsigned_abs().max(domain.max().unsigned_abs()) > MODEST {
        return false;
    }
    match (constraint, constraint.guard()) {
        (_, Guard::If(literal)) if literal.var == var => true,
        (_, Guard::Iff(_)) => false,
        (Constraint::Clause { .. } | Constraint::Linear { comparison: Comparison::Ne, .. }, _) => {
            true
        }
        (Constraint::Linear { terms, comparison: Comparison::Le, rhs, .. }, _) => {
            let side =
                |own: bool| draft.bounds(terms.iter().copied().filter(|it| (it.1 == var) == own));
            side(true)
                .zip(side(false))
                .is_some_and(|(own, others)| own.0 + others.1 <= (*rhs).into())
        }
        _ => false,
    }
}

/// Fixes each variable that every constraint wants to move the same way, as a SAT solver does a pure
/// literal. Returns whether there was any. This drops solutions (soundness rule 12).
fn fix_monotone(draft: &mut Draft, uses: &Uses) -> Result<bool, NoNetwork> {
    // For each variable: whether some constraint wants it higher, and whether some wants it lower.
    let mut wants = vec![[false; 2]; draft.domains.len()];
    for Item { constraint, .. } in &draft.items {
        let mut want = |var: Var, lower: bool| wants[var.index()][usize::from(lower)] = true;
        match (constraint, constraint.guard()) {
            (Constraint::Clause { literals, .. }, Guard::Always | Guard::If(_)) => {
                literals.iter().for_each(|literal| want(literal.var, !literal.positive));
            }
            (
                Constraint::Linear { terms, comparison: Comparison::Le, .. },
                Guard::Always | Guard::If(_),
            ) => {
                terms.iter().for_each(|&(coefficient, var)| want(var, coefficient > 0));
            }
            _ => constraint
                .for_each_var(|var| [false, true].into_iter().for_each(|it| want(var, it))),
        }
        if let Guard::If(literal) = constraint.guard() {
            want(literal.var, literal.positive);
        }
    }
    let mut any = false;
    for (at, [higher, lower]) in wants.into_iter().enumerate() {
        let domain = &draft.domains[at];
        let value = if higher { domain.max() } else { domain.min() };
        let may_move = uses.is_only(draft, Var::new(at), Users::CONSTRAINTS);
        if higher != lower && may_move && value.unsigned_abs() <= MODEST {
            draft.restrict(Var::new(at), &IntSet::range(value, value))?;
            any = true;
        }
    }
    Ok(any)
}
