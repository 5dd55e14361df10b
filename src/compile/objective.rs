//! Splits the objective into local terms, so that it no longer joins every variable.
//!
//! A total whose own domain could cut off a solution (a floor, a hole) is split only as a
//! relaxation. Restoring a solution tests those domains, and a caller that meets a rejected one has
//! to compile again without relaxing (soundness rule 8).

use super::definitions::total_of;
use super::draft::{Draft, Occurrences};
use super::removal::is_total;
use crate::model::{Comparison, Constraint, Guard, IntSet, Objective, Var};

/// A sum with no more assignments than this is as local as its terms.
const SMALL_SUM: u64 = 4096;
/// A total with no more values than this can stay as the end of a chain of partial sums.
const SMALL_TOTAL: u64 = 256;
/// Weights stay below this, so that no product with a value overflows.
const MAX_WEIGHT: u128 = 1 << 62;

/// The objective, negated if it is maximised, as `offset` plus the weighted terms.
#[derive(Clone, Debug, Default)]
pub(super) struct Split {
    /// Weight, variable, and the model constraint that summed it, if any did.
    pub terms: Vec<(i64, Var, Option<u32>)>,
    pub offset: i128,
    /// The totals taken out of the draft, each before those that it is computed from.
    pub totals: Vec<(Var, Constraint)>,
    /// How many terms of a maximum or minimum now bound one variable.
    pub bounded: usize,
    /// Whether the domain of one of the totals could cut off a solution.
    pub is_relaxation: bool,
}

impl Split {
    pub fn whole(objective: Objective) -> Self {
        let weight = if objective.maximise { -1 } else { 1 };
        Self { terms: vec![(weight, objective.var, None)], ..Self::default() }
    }
}

struct Splitter<'a> {
    draft: &'a mut Draft,
    occurrences: Occurrences,
    /// For each variable, how many of its items are not yet taken apart.
    remaining: Vec<u32>,
    is_removed: Vec<bool>,
    relax: bool,
    split: Split,
}

/// Takes the objective's sums, and a lone maximum or minimum, out of the draft. Without `sums` the
/// result has at most one term.
pub(super) fn split(draft: &mut Draft, objective: Objective, sums: bool, relax: bool) -> Split {
    let occurrences = draft.occurrences();
    let remaining =
        (0..draft.domains.len()).map(|at| occurrences.of(Var::new(at)).len() as u32).collect();
    let is_removed = vec![false; draft.items.len()];
    let split = Split::whole(objective);
    let mut splitter = Splitter { draft, occurrences, remaining, is_removed, relax, split };
    splitter.expand_sums(sums);
    splitter.bound_extremum();
    let Splitter { is_removed, split, .. } = splitter;
    draft.retain_items(|at| is_removed.get(at) != Some(&true));
    split.totals.iter().for_each(|(total, _)| draft.live[total.index()] = false);
    split
}

impl Splitter<'_> {
    /// The one item that still reads `var`.
    fn only_item(&self, var: Var) -> Option<usize> {
        let alone = self.remaining[var.index()] == 1 && self.draft.fixed(var).is_none();
        alone.then(|| self.occurrences.of(var).find(|&item| !self.is_removed[item]))?
    }

    fn remove(&mut self, item: usize, total: Var) -> Constraint {
        let mut constraint = self.draft.items[item].constraint.clone();
        if let Constraint::Linear { comparison, .. } = &mut constraint {
            *comparison = Comparison::Eq;
        }
        self.is_removed[item] = true;
        self.split.is_relaxation |= !is_total(self.draft, &constraint, total);
        constraint.scope().iter().for_each(|var| self.remaining[var.index()] -= 1);
        self.split.totals.push((total, constraint.clone()));
        constraint
    }

    fn expand_sums(&mut self, sums: bool) {
        let (weight, objective, _) = self.split.terms[0];
        let mut weights = vec![(0, None); self.draft.domains.len()];
        weights[objective.index()].0 = weight;
        let mut open = vec![objective];
        while let Some(total) = open.pop() {
            let Some(at) = self.only_item(total) else { continue };
            let Some((parts, constant)) =
                self.as_total(at, (weights[total.index()].0, total), total == objective)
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
            self.remove(at, total);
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

    /// The item solved for `total`, as parts and a constant, if `total` may be taken out.
    fn as_total(
        &self,
        at: usize,
        (weight, total): (i64, Var),
        is_objective: bool,
    ) -> Option<(Vec<(i64, Var)>, i128)> {
        let (draft, item) = (&*self.draft, &self.draft.items[at]);
        let Constraint::Linear { terms, comparison, rhs, guard: Guard::Always } = &item.constraint
        else {
            return None;
        };
        let sign = terms.iter().find(|term| term.1 == total)?.0;
        // `cost >= sum` is an equation at the optimum, since nothing else holds `cost` up.
        let is_pressed = *comparison == Comparison::Le && sign.signum() * weight.signum() < 0;
        if *comparison != Comparison::Eq && !is_pressed {
            return None;
        }
        let is_tame = terms.is_sorted_by(|a, b| a.1 < b.1)
            && terms.iter().all(|term| u128::from(term.0.unsigned_abs()) < MAX_WEIGHT);
        if !is_tame || sign.abs() != 1 {
            return None;
        }
        let parts: Vec<(i64, Var)> =
            terms.iter().filter(|term| term.1 != total).map(|&(a, var)| (-sign * a, var)).collect();
        let constant = i128::from(sign) * i128::from(*rhs);
        let (low, high) = draft.bounds(parts.iter().copied())?;
        let (low, high, domain) = (low + constant, high + constant, draft.domain(total));
        let covers = |&(min, max): &(i64, i64)| i128::from(min) <= low && high <= i128::from(max);
        let implied = domain.ranges().iter().any(covers);
        // A stock level, say: the objective pushes it against its own bound, which will then bind.
        let is_held =
            if weight > 0 { low < domain.min().into() } else { high > domain.max().into() };
        if is_held && !is_objective && domain.size() <= SMALL_TOTAL {
            return None;
        }
        let worth_relaxing = || {
            let vars: Vec<Var> = parts.iter().map(|part| part.1).collect();
            let is_sum = is_objective
                || item.defines == Some(total)
                || total_of(draft, &item.constraint) == Some(total);
            is_sum && (vars.len() > 2 || draft.assignments(&vars) > SMALL_SUM)
        };
        (implied || (self.relax && worth_relaxing())).then_some((parts, constant))
    }

    /// Minimising a maximum is minimising a bound on each of its terms, and likewise the reverse.
    fn bound_extremum(&mut self) {
        let &[(weight, top, source)] = &self.split.terms[..] else { return };
        let Some(at) = self.as_extremum(top, weight > 0) else { return };
        let domain = self.draft.domain(top);
        let bound = self.draft.add_variable(IntSet::range(domain.min(), domain.max()));
        self.split.terms[0] = (weight, bound, source);
        let sign = weight.signum();
        let mut open = vec![(top, at)];
        while let Some((total, at)) = open.pop() {
            let source = self.draft.items[at].source;
            let domain = self.draft.domain(total).clone();
            let worst = if sign > 0 { domain.max() } else { -domain.min() };
            let constraint = self.remove(at, total);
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
                match self.as_extremum(var, sign > 0).filter(|_| within) {
                    Some(inner) => open.push((var, inner)),
                    None => {
                        self.draft.add(at_most(vec![(sign, var), (-sign, bound)], 0), source);
                        self.draft.add(at_most(vec![(sign, var)], worst), source);
                        // The new items read it, so it can no longer be taken out.
                        self.remaining[var.index()] += 2;
                        self.split.bounded += 1;
                    }
                }
            }
        }
    }

    /// The item that makes `total` a maximum (or minimum), if `total` may be taken out.
    fn as_extremum(&self, total: Var, is_maximum: bool) -> Option<usize> {
        let at = self.only_item(total)?;
        let Constraint::Extremum { vars, largest, result } = &self.draft.items[at].constraint
        else {
            return None;
        };
        let &[(min, max)] = self.draft.domain(total).ranges() else { return None };
        let implied = vars
            .iter()
            .map(|&var| self.draft.domain(var))
            .any(|domain| if is_maximum { domain.min() >= min } else { domain.max() <= max });
        let fits = *largest == is_maximum
            && *result == total
            && !vars.is_empty()
            && !vars.contains(&total);
        (fits && (implied || self.relax)).then_some(at)
    }
}
