//! Splits the objective into local terms, so that it no longer joins every variable.
//!
//! The objective is replaced by its definition, and so is each *total*, or variable that a sum
//! defines, in that. Minimising the sum of a matrix's row totals becomes a cost on each of its
//! cells. A total that nothing else reads then leaves the network. If its domain could cut off a
//! solution (a floor, a hole), the network is a relaxation, and the sum is kept beside it as a
//! *range* (soundness rule 8).

use super::definitions::total_of;
use super::draft::{Draft, Item, Occurrences};
use super::indicators;
use super::removal::is_total;
use super::split::Split;
use super::uses::{Users, Uses};
use crate::model::{Comparison, Constraint, Guard, IntSet, Objective, Var};
use crate::network::evaluate::determines;

/// A sum with no more assignments than this is as local as its terms.
const SMALL_SUM: u64 = 4096;
/// A sum or a maximum of no more terms than this is local, and is split only where that is exact.
const SHORT: usize = 4;
/// Weights stay below this, so that no product with a value overflows.
const MAX_WEIGHT: u128 = 1 << 62;

/// `constant` plus weighted variables.
struct Sum {
    parts: Vec<(i64, Var)>,
    constant: i128,
    /// Whether the domain of its total could cut off a solution.
    is_binding: bool,
}

struct Splitter<'a> {
    draft: &'a mut Draft,
    occurrences: Occurrences,
    uses: Uses,
    is_removed: Vec<bool>,
    split: Split,
}

/// Takes the objective's sums, maxima and minima out of the draft. Without `sums` the result has at
/// most one term. With `distinct` a maximum stays, since many bounds on it go with one solution.
pub(super) fn split(draft: &mut Draft, objective: Objective, sums: bool, distinct: bool) -> Split {
    let occurrences = draft.occurrences();
    let is_removed = vec![false; draft.items.len()];
    let split = Split::whole(objective);
    let uses = Uses::new(draft, &split, distinct);
    let mut splitter = Splitter { draft, occurrences, uses, is_removed, split };
    splitter.expand_sums(sums);
    (0..splitter.split.terms.len())
        .filter(|_| !distinct)
        .for_each(|term| splitter.bound_extremum(term));
    let Splitter { is_removed, split, .. } = splitter;
    draft.retain_items(|at| is_removed.get(at) != Some(&true));
    split.totals.iter().for_each(|(total, _)| draft.live[total.index()] = false);
    split
}

impl Splitter<'_> {
    /// The one item that still reads `var`, if the `ranges` that do are allowed. An output may go,
    /// since [`keeps_every_solution`](super::Compiled::keeps_every_solution) looks at those that did.
    fn only_item(&self, var: Var, ranges: [bool; 2]) -> Option<usize> {
        let allowed = Users { objective: true, output: true, ranges, ..Users::ONE_CONSTRAINT };
        let alone = self.uses.is_only(self.draft, var, allowed);
        alone.then(|| self.occurrences.of(var).find(|&item| !self.is_removed[item]))?
    }

    /// With `is_binding`, the item stays on as a range.
    fn remove(&mut self, item: usize, total: Var, is_binding: bool) -> Constraint {
        let mut constraint = self.draft.items[item].constraint.clone();
        if let Constraint::Linear { comparison, .. } = &mut constraint {
            *comparison = Comparison::Eq;
        }
        self.is_removed[item] = true;
        self.split.is_relaxation |= !is_total(self.draft, &constraint, total);
        constraint.scope().into_iter().for_each(|var| self.uses.remove_reader(var));
        if is_binding {
            let (constraint, source) = (constraint.clone(), self.draft.items[item].source);
            let range = Item { constraint, source, defines: Some(total), is_map: false };
            self.uses.add_range(self.draft, &range);
            self.split.ranges.push(range);
        }
        self.uses.pass_on(total, &constraint);
        self.split.totals.push((total, constraint.clone()));
        constraint
    }

    fn expand_sums(&mut self, sums: bool) {
        let (weight, objective, _) = self.split.terms[0];
        let mut weights = vec![(0, None); self.draft.domains.len()];
        weights[objective.index()].0 = weight;
        let mut open = vec![objective];
        let mut is_expanded = vec![false; self.draft.items.len()];
        while let Some(total) = open.pop() {
            let term = (weights[total.index()].0, total);
            let alone = self
                .only_item(total, [true; 2])
                .and_then(|at| Some((at, self.as_total(at, term, total == objective)?)));
            let stays = alone.is_none();
            let Some((at, Sum { parts, constant, is_binding })) =
                alone.or_else(|| self.definition(term, total == objective, &is_expanded))
            else {
                continue;
            };
            let weight = i128::from(weights[total.index()].0);
            let added = |&(factor, var): &(i64, Var)| {
                i128::from(weights[var.index()].0) + weight * i128::from(factor)
            };
            let too_heavy = parts.iter().any(|part| added(part).unsigned_abs() > MAX_WEIGHT);
            let offset = self.split.offset + weight * constant;
            if too_heavy || offset.unsigned_abs() > 1 << 100 || (!sums && parts.len() > 1) {
                continue;
            }
            is_expanded[at] = true;
            if !stays {
                self.remove(at, total, is_binding);
            }
            self.split.offset = offset;
            weights[total.index()].0 = 0;
            for (factor, var) in parts {
                let sum = i128::from(weights[var.index()].0) + weight * i128::from(factor);
                weights[var.index()] = (sum as i64, Some(self.draft.items[at].source));
                open.push(var);
            }
        }
        self.split.terms = (weights.into_iter().enumerate())
            .filter(|(_, (weight, _))| *weight != 0)
            .map(|(at, (weight, source))| (weight, Var::new(at), source))
            .collect();
    }

    /// The item solved for `total`, if it is a sum in which that has a coefficient of 1 or -1.
    fn solved_for(&self, at: usize, total: Var) -> Option<Sum> {
        let Constraint::Linear { terms, rhs, guard: Guard::Always, .. } =
            &self.draft.items[at].constraint
        else {
            return None;
        };
        let sign = terms.iter().find(|term| term.1 == total)?.0;
        let is_tame = terms.is_sorted_by(|a, b| a.1 < b.1)
            && terms.iter().all(|term| u128::from(term.0.unsigned_abs()) < MAX_WEIGHT);
        (is_tame && sign.abs() == 1).then(|| Sum {
            parts: terms
                .iter()
                .filter(|term| term.1 != total)
                .map(|&(a, var)| (-sign * a, var))
                .collect(),
            constant: i128::from(sign) * i128::from(*rhs),
            is_binding: false,
        })
    }

    /// Whether the item reads as the definition of `total`, and is too long to be one local term.
    fn is_long_total(&self, at: usize, total: Var, sum: &Sum, is_objective: bool) -> bool {
        let item = &self.draft.items[at];
        let vars: Vec<Var> = sum.parts.iter().map(|part| part.1).collect();
        let is_large = vars.len() > 2 || self.draft.assignments(&vars) > SMALL_SUM;
        let is_total =
            item.defines == Some(total) || total_of(self.draft, &item.constraint) == Some(total);
        matches!(item.constraint, Constraint::Linear { comparison: Comparison::Eq, .. })
            && if is_objective {
                is_large && (is_total || self.only_item(total, [true; 2]).is_some())
            } else {
                is_total && vars.len() > SHORT
            }
    }

    /// The definition of a total that other constraints read too, and that therefore stays.
    fn definition(
        &self,
        (weight, total): (i64, Var),
        is_objective: bool,
        is_expanded: &[bool],
    ) -> Option<(usize, Sum)> {
        let mut items = self.occurrences.of(total).filter(|&at| weight != 0 && !is_expanded[at]);
        items.find_map(|at| {
            let sum = self.solved_for(at, total)?;
            self.is_long_total(at, total, &sum, is_objective).then_some((at, sum))
        })
    }

    /// The sum that `total` stands for, if `total` may be taken out with this, its only item.
    fn as_total(&self, at: usize, (weight, total): (i64, Var), is_objective: bool) -> Option<Sum> {
        let (sum, domain) = (self.solved_for(at, total)?, self.draft.domain(total));
        let (low, high) = self.draft.bounds(sum.parts.iter().copied())?;
        let (low, high) = (low + sum.constant, high + sum.constant);
        let (has_floor, has_roof) = (low < domain.min().into(), high > domain.max().into());
        let (is_held_back, is_capped) =
            if weight > 0 { (has_floor, has_roof) } else { (has_roof, has_floor) };
        let is_held_back = is_held_back || domain.ranges().len() > 1;
        // A cap on the objective's cost is the ceiling that every search starts from.
        let is_binding = is_held_back || (is_capped && !is_objective);
        let Constraint::Linear { terms, comparison, .. } = &self.draft.items[at].constraint else {
            return None;
        };
        // `cost >= sum` is an equation at the optimum, if nothing else holds `cost` up. The floor
        // of a total that it is part of does.
        let is_pressed =
            terms.iter().any(|&(sign, var)| var == total && sign * weight.signum() < 0)
                && self.only_item(total, [weight < 0, weight > 0]).is_some();
        let may_go = match comparison {
            Comparison::Eq => !is_binding || self.is_long_total(at, total, &sum, is_objective),
            Comparison::Le => is_pressed && !is_binding,
            Comparison::Ne => false,
        };
        may_go.then_some(Sum { is_binding, ..sum })
    }

    /// Minimising a maximum is minimising a bound on each of its terms, and likewise the reverse.
    fn bound_extremum(&mut self, term: usize) {
        let (weight, top, source) = self.split.terms[term];
        let Some(at) = self.as_extremum(top, weight > 0) else { return };
        let is_short = self.draft.items[at].constraint.scope().len() <= SHORT + 1;
        // Ranges are written through the totals, which must then all be sums.
        if (is_short && self.split.terms.len() > 1) || !self.split.ranges.is_empty() {
            return;
        }
        let domain = self.draft.domain(top);
        let bound = self.draft.add_variable(IntSet::range(domain.min(), domain.max()));
        self.split.terms[term] = (weight, bound, source);
        let sign = weight.signum();
        let mut open = vec![(top, at)];
        while let Some((total, at)) = open.pop() {
            let source = self.draft.items[at].source;
            let domain = self.draft.domain(total).clone();
            let worst = if sign > 0 { domain.max() } else { -domain.min() };
            let constraint = self.remove(at, total, false);
            for var in constraint.scope().into_iter().filter(|&var| var != total) {
                let at_most = |terms, rhs| Constraint::Linear {
                    terms,
                    comparison: Comparison::Le,
                    rhs,
                    guard: Guard::Always,
                };
                let within = if sign > 0 {
                    self.draft.domain(var).max() <= worst
                } else {
                    -self.draft.domain(var).min() <= worst
                };
                let is_costed = self.split.terms.iter().any(|term| term.1 == var);
                match self.as_extremum(var, sign > 0).filter(|_| within && !is_costed) {
                    Some(inner) => open.push((var, inner)),
                    None => {
                        self.draft.add(at_most(vec![(sign, var), (-sign, bound)], 0), source);
                        self.draft.add(at_most(vec![(sign, var)], worst), source);
                        // The new items read it, so it can no longer be taken out.
                        (0..2).for_each(|_| self.uses.add_reader(var));
                        self.split.bounded += 1;
                    }
                }
            }
        }
    }

    /// The item that makes `total` a maximum (or minimum), if `total` may be taken out.
    fn as_extremum(&self, total: Var, is_maximum: bool) -> Option<usize> {
        let at = self.only_item(total, [false; 2])?;
        let Constraint::Extremum { vars, largest, result } = &self.draft.items[at].constraint
        else {
            return None;
        };
        let fits = *largest == is_maximum
            && *result == total
            && !vars.is_empty()
            && !vars.contains(&total);
        (fits && self.draft.domain(total).ranges().len() == 1).then_some(at)
    }
}

/// Takes out each total that only its own sum reads, such as a count that has bounds and no other use.
/// Returns whether the domain of any still constrains its sum.
pub(super) fn take_private_totals(
    draft: &mut Draft,
    split: &mut Split,
    pinned: &[Var],
    distinct: bool,
) -> bool {
    let occurrences = draft.occurrences();
    let mut uses = Uses::new(draft, split, distinct);
    pinned.iter().for_each(|&var| uses.add_search(var));
    let (mut is_kept, ranges) = (vec![true; draft.items.len()], split.ranges.len());
    for (at, item) in draft.items.iter().enumerate() {
        let Constraint::Linear { terms, comparison: Comparison::Eq, guard: Guard::Always, .. } =
            &item.constraint
        else {
            continue;
        };
        // An output may be computed afterwards, from others.
        let output = terms.iter().all(|term| draft.counted[term.1.index()]);
        let is_private = |&&(coefficient, var): &&(i64, Var)| {
            coefficient.unsigned_abs() == 1
                && uses.is_only(draft, var, Users { output, ..Users::ONE_CONSTRAINT })
                && draft.size(var) > 2
                && determines(&item.constraint, var)
        };
        let Some(term) = terms.iter().filter(is_private).max_by_key(|term| draft.size(term.1))
        else {
            continue;
        };
        if terms.len() < SHORT {
            continue;
        }
        let other = terms.iter().find(|other| other.1 != term.1).expect("the sum is long");
        let always_fits = is_total(draft, &item.constraint, term.1)
            || occurrences.of(other.1).any(|choice| {
                indicators::always_fits(
                    draft,
                    &draft.items[choice].constraint,
                    &item.constraint,
                    *term,
                )
            });
        if !always_fits && draft.domain(term.1).ranges().len() > 1 {
            continue;
        }
        is_kept[at] = false;
        draft.live[term.1.index()] = false;
        split.totals.push((term.1, item.constraint.clone()));
        if !always_fits {
            split.ranges.push(Item { defines: Some(term.1), ..item.clone() });
        }
    }
    draft.retain_items(|at| is_kept[at]);
    split.ranges.len() > ranges
}
