//! Finds the variables that are functions of others, and the constraint that computes each.

use super::draft::{Draft, Item};
use crate::model::{Comparison, Constraint, Guard, Var};
use crate::network::evaluate::{determines, natural_result};

/// An acyclic choice of one defining item for some variables.
pub(super) struct Definitions {
    /// For each variable, the number of its item.
    pub item: Vec<Option<u32>>,
    /// The defined variables, each after those that it is computed from.
    pub order: Vec<Var>,
}

/// Proposes the variable that an item defines.
type Rule<'a> = &'a dyn Fn(&Item) -> Option<Var>;

impl Definitions {
    pub fn choose(draft: &Draft) -> Self {
        let mut item_of = vec![None; draft.domains.len()];
        let mut used = vec![false; draft.items.len()];
        let rules: [Rule; 3] = [
            &|item| {
                item.defines
                    .filter(|&var| is_map_to(item, var) || determines(&item.constraint, var))
            },
            &|item| {
                natural_result(&item.constraint).filter(|&var| determines(&item.constraint, var))
            },
            &|item| total_of(draft, &item.constraint),
        ];
        for rule in rules {
            for (at, item) in draft.items.iter().enumerate() {
                if !used[at]
                    && let Some(var) = rule(item)
                    && item_of[var.index()].is_none()
                    && draft.fixed(var).is_none()
                {
                    item_of[var.index()] = Some(at as u32);
                    used[at] = true;
                }
            }
        }
        let order = break_cycles(draft, &mut item_of);
        Self { item: item_of, order }
    }
}

fn is_map_to(item: &Item, var: Var) -> bool {
    item.is_map && matches!(&item.constraint, Constraint::Table { vars, .. } if vars[1..] == [var])
}

/// The variable of an equation that reads as the total of the others: the later of two, or one with
/// more values than any other. Solving for a mere part, as in `a + b + c = 1`, would merge cliques.
pub(super) fn total_of(draft: &Draft, constraint: &Constraint) -> Option<Var> {
    let Constraint::Linear { terms, comparison: Comparison::Eq, guard: Guard::Always, .. } =
        constraint
    else {
        return None;
    };
    let &(coefficient, total) = terms.iter().max_by_key(|term| draft.size(term.1))?;
    let as_large = terms.iter().filter(|term| draft.size(term.1) == draft.size(total)).count();
    let stands_out = terms.len() == 2 || (as_large == 1 && coefficient.unsigned_abs() == 1);
    (stands_out && determines(constraint, total)).then_some(total)
}

/// Sorts the definitions, and gives up one on each cycle.
fn break_cycles(draft: &Draft, item_of: &mut [Option<u32>]) -> Vec<Var> {
    #[derive(Clone, Copy, PartialEq)]
    enum Mark {
        New,
        Open,
        Done,
    }
    let mut marks = vec![Mark::New; item_of.len()];
    let mut order = Vec::new();
    let mut stack: Vec<(Var, bool)> =
        (0..item_of.len()).rev().map(|at| (Var::new(at), false)).collect();
    while let Some((var, leaving)) = stack.pop() {
        let Some(item) = item_of[var.index()] else { continue };
        if leaving {
            marks[var.index()] = Mark::Done;
            order.push(var);
        } else if marks[var.index()] == Mark::New {
            let constraint = &draft.items[item as usize].constraint;
            let mut cyclic = false;
            constraint.for_each_var(|input| cyclic |= marks[input.index()] == Mark::Open);
            if cyclic {
                item_of[var.index()] = None;
                continue;
            }
            marks[var.index()] = Mark::Open;
            stack.push((var, true));
            constraint.for_each_var(|input| {
                if marks[input.index()] == Mark::New {
                    stack.push((input, false));
                }
            });
        }
    }
    order
}

/// Counts every variable that the counted ones determine (soundness rule 9).
pub(super) fn mark_determined(draft: &mut Draft) {
    for (counted, domain) in draft.counted.iter_mut().zip(&draft.domains) {
        *counted |= domain.fixed().is_some();
    }
    let hidden: Vec<Var> = (0..draft.domains.len())
        .filter(|&at| draft.live[at] && !draft.counted[at])
        .map(Var::new)
        .collect();
    if hidden.is_empty() {
        return;
    }
    let occurrences = draft.occurrences();
    let mut unknowns = vec![0_u32; draft.items.len()];
    hidden.iter().flat_map(|&var| occurrences.of(var)).for_each(|item| unknowns[item] += 1);
    let mut ready: Vec<usize> = (0..unknowns.len()).filter(|&item| unknowns[item] == 1).collect();
    while let Some(item) = ready.pop() {
        let item = &draft.items[item];
        let mut unknown = None;
        item.constraint.for_each_var(|var| {
            if !draft.counted[var.index()] {
                unknown = Some(var);
            }
        });
        let Some(var) = unknown else { continue };
        if (item.is_map && item.defines == Some(var)) || determines(&item.constraint, var) {
            draft.counted[var.index()] = true;
            for item in occurrences.of(var) {
                unknowns[item] -= 1;
                if unknowns[item] == 1 {
                    ready.push(item);
                }
            }
        }
    }
}
