//! Parts a model into connected components, which are planned, solved and counted apart.
//!
//! The objective does not connect: where it is a sum, each part gets the sum of its own terms.

use std::cmp::Reverse;
use std::sync::Arc;

use num_bigint::BigUint;
use rustc_hash::FxHashMap;

use super::draft::{Draft, Item, NoNetwork};
use super::removal::{self, Filling, Removal, is_total};
use super::simplify::{Simplified, find};
use super::split::Split;
use super::uses::{Users, Uses};
use crate::model::{Comparison, Constraint, Guard, IntSet, Objective, Phase, Strategy, Var};

/// Each part has searches and threads of its own, so beyond this many, components share.
const MAX_PARTS: usize = 32;
/// Any search closes a component with this few assignments, as a power of two. Those share a part.
const TINY_BITS: f64 = 16.0;
/// With fewer than one variable in this many left, the rest is dead weight.
const SPARSE: usize = 64;
/// An objective is parted only while its numbers are far from overflowing.
const MAX_COST: i128 = 1 << 60;

/// What may be done to the model before it is planned.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reduction {
    /// Whether to take out what can be satisfied afterwards.
    pub remove: bool,
    /// Whether there may be more than one part.
    pub split: bool,
    /// Whether solutions are listed or counted, so that each must stay distinct.
    pub distinct: bool,
    pub listing: bool,
    /// Whether the variables of the search annotation must be left for it to choose.
    pub follows_annotation: bool,
}

pub(crate) struct Part {
    pub simplified: Simplified,
    /// For each of its variables, the model's, unless it is a sum of the objective's terms.
    pub vars: Arc<[Option<Var>]>,
    /// Its share of the model's size.
    pub weight: f64,
}

pub(crate) struct Parts {
    /// At least one, and the largest first.
    pub parts: Vec<Part>,
    /// The model's cost is this plus the parts' costs.
    pub offset: i128,
    /// The number of assignments of the counted variables that nothing constrains, which no part has.
    pub loose: BigUint,
    /// Those variables, with their values.
    pub free: Vec<(Var, IntSet)>,
    /// One of those that was declared without a bound.
    pub unbounded: Option<Var>,
    /// The model constraints that were taken out.
    pub removed: Vec<u32>,
    domains: Vec<IntSet>,
    alias: Vec<Var>,
    fillings: Vec<Filling>,
}

impl Parts {
    pub fn new(mut whole: Simplified, reduction: Reduction) -> Result<Self, NoNetwork> {
        let mut uses = Uses::new(&whole.draft, &Split::default(), reduction.distinct);
        let Simplified { draft, alias, strategy, cutset } = &mut whole;
        let annotated = strategy.phases.iter().flat_map(|phase| &phase.vars);
        let annotated = annotated.chain(strategy.warm_start.iter().map(|start| &start.0));
        for var in annotated.filter(|_| reduction.follows_annotation).chain(&*cutset) {
            uses.add_search(alias[var.index()]);
        }
        let Removal { fillings, sources } = match reduction.remove {
            true => removal::remove(draft, &mut uses)?,
            false => Removal::default(),
        };
        let mut parts = Self {
            parts: Vec::new(),
            offset: 0,
            loose: 1_u8.into(),
            free: Vec::new(),
            unbounded: None,
            removed: sources,
            domains: Vec::new(),
            alias: Vec::new(),
            fillings,
        };
        parts.take_loose(draft, &uses, reduction);
        if reduction.split && parts.split(&whole, &uses) {
            (parts.domains, parts.alias) = (whole.draft.domains, whole.alias);
        } else {
            (parts.domains, parts.alias) = (whole.draft.domains.clone(), whole.alias.clone());
            let vars = (0..parts.domains.len()).map(|at| Some(Var::new(at))).collect();
            parts.parts = vec![Part { simplified: whole, vars, weight: 1.0 }];
        }
        Ok(parts)
    }

    /// The model's values, from each part's. `None` only after a fault.
    pub fn assemble<'a>(&self, each: impl Iterator<Item = &'a [i64]>) -> Option<Vec<i64>> {
        self.assemble_with(each, &[])
    }

    /// The same, with these values for some of the [`free`](Self::free) variables.
    pub fn assemble_with<'a>(
        &self,
        each: impl Iterator<Item = &'a [i64]>,
        free: &[(Var, i64)],
    ) -> Option<Vec<i64>> {
        let mut all: Vec<i64> = self.domains.iter().map(IntSet::min).collect();
        for (part, values) in self.parts.iter().zip(each) {
            for (var, &value) in part.vars.iter().zip(values) {
                var.iter().for_each(|var| all[var.index()] = value);
            }
        }
        free.iter().for_each(|&(var, value)| all[var.index()] = value);
        for filling in self.fillings.iter().rev() {
            filling.apply(&self.domains[filling.var.index()], &mut all)?;
        }
        // An alias points at an earlier variable, or at itself.
        (0..all.len()).for_each(|at| all[at] = all[self.alias[at].index()]);
        Some(all)
    }

    /// The variable that stands for a model variable, in whichever part has it.
    pub fn alias(&self, var: Var) -> Var {
        self.alias[var.index()]
    }

    /// The value of such a variable, if simplifying has left it one.
    pub fn fixed(&self, var: Var) -> Option<i64> {
        self.domains[var.index()].fixed()
    }

    /// Fixes the variables that no constraint is left on.
    fn take_loose(&mut self, draft: &mut Draft, uses: &Uses, reduction: Reduction) {
        // An output's values are multiplied in afterwards, unless they are to be listed.
        let allowed = Users { output: !reduction.listing, ..Users::NONE };
        for var in (0..draft.domains.len()).map(Var::new) {
            if !draft.live[var.index()] || uses.of(var).constraints > 0 {
                continue;
            }
            let may_go = reduction.remove && uses.is_only(draft, var, allowed);
            let (domain, is_counted) = (&mut draft.domains[var.index()], uses.of(var).output);
            if is_counted
                && !reduction.listing
                && (domain.min() <= -i64::MAX || domain.max() == i64::MAX)
            {
                self.unbounded.get_or_insert(var);
            }
            if may_go {
                self.loose *= if is_counted { domain.size() } else { 1 };
                self.free.extend(is_counted.then(|| (var, domain.clone())));
                let is_wide = domain.min() < i32::MIN.into();
                let value = if is_wide { nearest_zero(domain) } else { domain.min() };
                *domain = IntSet::range(value, value);
            }
        }
    }

    /// Returns whether it made the parts, each with only its own variables.
    fn split(&mut self, whole: &Simplified, uses: &Uses) -> bool {
        let draft = &whole.draft;
        let sum = Sum::of(draft, uses);
        let mut is_left = draft.live.clone();
        sum.totals.iter().for_each(|&(_, total)| is_left[total.index()] = false);
        (0..is_left.len()).for_each(|at| is_left[at] &= draft.domains[at].fixed().is_none());
        let mut is_summed = vec![false; draft.items.len()];
        sum.totals.iter().for_each(|&(at, _)| is_summed[at] = true);
        let items = || draft.items.iter().zip(&is_summed).filter(|it| !it.1).map(|it| it.0);
        // One part is numbered afresh too, if that frees the searches of most variables.
        let is_sparse = is_left.len() > SPARSE * (1 + is_left.iter().filter(|&&it| it).count());
        let one_part = || is_left.iter().map(|is_left| is_left.then_some(0)).collect();
        let homes = assign_parts(draft, &is_left, items()).or_else(|| is_sparse.then(one_part));
        let Some(homes) = homes else { return false };

        let count = homes.iter().flatten().max().map_or(1, |&last| last + 1);
        let mut builders: Vec<Builder> = (0..count).map(|_| Builder::default()).collect();
        for (at, home) in homes.iter().enumerate() {
            if let Some(home) = *home {
                builders[home].local(draft, Var::new(at));
            }
        }
        for item in items() {
            let mut home = None;
            item.constraint.for_each_var(|var| home = home.or(homes[var.index()]));
            builders[home.unwrap_or(0)].add(draft, item);
        }
        self.offset = sum.offset;
        for &(weight, var) in &sum.terms {
            match homes[var.index()] {
                Some(home) => builders[home].terms.push((weight, var)),
                None => self.offset += i128::from(weight) * i128::from(draft.domain(var).min()),
            }
        }
        let source = sum.totals.first().map_or(0, |&(at, _)| draft.items[at].source);
        self.parts = builders.into_iter().map(|builder| builder.finish(whole, source)).collect();
        let size: u64 = self.parts.iter().map(|part| part.simplified.size()).sum();
        for part in &mut self.parts {
            part.weight =
                (part.simplified.size() as f64 / size.max(1) as f64 + 1.0 / count as f64) / 2.0;
        }
        for &(at, var) in &sum.totals {
            self.fillings.push(Filling { var, constraint: draft.items[at].constraint.clone() });
        }
        true
    }
}

fn nearest_zero(domain: &IntSet) -> i64 {
    let each = domain.ranges().iter().map(|&(min, max)| 0.clamp(min, max));
    each.min_by_key(|value| value.unsigned_abs()).unwrap_or(0)
}

/// For each variable that is left, its part; `None` if there would be only one.
fn assign_parts<'a>(
    draft: &Draft,
    is_left: &[bool],
    items: impl Iterator<Item = &'a Item>,
) -> Option<Vec<Option<usize>>> {
    let mut roots: Vec<Var> = (0..is_left.len()).map(Var::new).collect();
    for item in items {
        let mut first = None;
        item.constraint.for_each_var(|var| {
            if is_left[var.index()] {
                let root = find(&mut roots, var);
                roots[root.index()] = *first.get_or_insert(root);
            }
        });
    }
    let mut bits = vec![0.0; is_left.len()];
    for var in (0..is_left.len()).filter(|&at| is_left[at]).map(Var::new) {
        bits[find(&mut roots, var).index()] += libm::log2(draft.size(var) as f64);
    }
    let mut large: Vec<usize> = (0..bits.len()).filter(|&at| bits[at] > TINY_BITS).collect();
    if large.len() < 2 {
        return None;
    }
    large.sort_by_key(|&root| Reverse(bits[root] as u64));
    let mut homes = vec![large.len().min(MAX_PARTS); bits.len()];
    large.iter().enumerate().for_each(|(rank, &root)| homes[root] = rank % MAX_PARTS);
    let home = |at: usize| is_left[at].then(|| homes[find(&mut roots, Var::new(at)).index()]);
    Some((0..is_left.len()).map(home).collect())
}

/// The cost as `offset` plus weighted variables, through the totals that nothing else reads.
#[derive(Default)]
struct Sum {
    terms: Vec<(i64, Var)>,
    offset: i128,
    /// Each total and its item, before those that it is computed from.
    totals: Vec<(usize, Var)>,
}

impl Sum {
    fn of(draft: &Draft, uses: &Uses) -> Self {
        let Some(Objective { var, maximise }) = draft.objective else { return Self::default() };
        let whole = vec![(if maximise { -1 } else { 1 }, var)];
        let (mut sum, mut open) = (Self::default(), whole.clone());
        let occurrences = draft.occurrences();
        let mut is_used = vec![false; draft.items.len()];
        // A total is read once, so its weight is whole when it is met.
        while let Some((weight, total)) = open.pop() {
            let constraints = if total == var { 1 } else { 2 };
            let allowed = Users { constraints, objective: true, search: true, ..Users::NONE };
            let definition = (uses.is_only(draft, total, allowed))
                .then(|| occurrences.of(total).find(|&at| !is_used[at]))
                .flatten()
                .and_then(|at| Some((at, solved_for(draft, &draft.items[at], total, weight)?)));
            match definition {
                Some((at, (terms, constant))) => {
                    is_used[at] = true;
                    sum.totals.push((at, total));
                    sum.offset += constant;
                    open.extend(terms);
                }
                None => sum.terms.push((weight, total)),
            }
        }
        let reach =
            |&term: &(i64, Var)| draft.bounds([term]).map_or(MAX_COST, |it| it.1.max(-it.0));
        let reach = sum.terms.iter().map(reach).fold(0, i128::saturating_add);
        let mut is_total = vec![false; draft.domains.len()];
        sum.totals.iter().for_each(|total| is_total[total.1.index()] = true);
        let is_met_twice = sum.terms.iter().any(|term| is_total[term.1.index()]);
        if reach < MAX_COST && !is_met_twice {
            sum
        } else {
            Self { terms: whole, ..Self::default() }
        }
    }
}

/// `weight * total` in the item's other variables, if it is an equation that always has a solution.
fn solved_for(
    draft: &Draft,
    item: &Item,
    total: Var,
    weight: i64,
) -> Option<(Vec<(i64, Var)>, i128)> {
    let Constraint::Linear { terms, comparison: Comparison::Eq, rhs, guard: Guard::Always } =
        &item.constraint
    else {
        return None;
    };
    let is_defined = crate::network::evaluate::determines(&item.constraint, total);
    if !is_defined || !is_total(draft, &item.constraint, total) {
        return None;
    }
    let factor = terms.iter().find(|term| term.1 == total)?.0.checked_mul(weight)?;
    let others = terms.iter().filter(|term| term.1 != total);
    let others = others
        .map(|&(coefficient, var)| Some((coefficient.checked_mul(factor)?.checked_neg()?, var)));
    let constant = i128::from(factor) * i128::from(*rhs);
    (constant.abs() < MAX_COST).then_some((others.collect::<Option<_>>()?, constant))
}

/// A part's draft, with its variables numbered afresh.
#[derive(Default)]
struct Builder {
    draft: Draft,
    vars: Vec<Option<Var>>,
    numbers: FxHashMap<Var, Var>,
    /// Of the objective, in the whole's variables.
    terms: Vec<(i64, Var)>,
}

impl Builder {
    fn local(&mut self, whole: &Draft, var: Var) -> Var {
        *self.numbers.entry(var).or_insert_with(|| {
            let local = self.draft.add_variable(whole.domain(var).clone());
            self.draft.counted[local.index()] = whole.counted[var.index()];
            self.draft.observed.extend(whole.observed.contains(&var).then_some(local));
            self.draft.named.extend(whole.named.contains(&var).then_some(local));
            self.vars.push(Some(var));
            local
        })
    }

    fn add(&mut self, whole: &Draft, item: &Item) {
        let mut item = item.clone();
        item.constraint.rename(|var| self.local(whole, var));
        item.defines = item.defines.and_then(|var| self.numbers.get(&var).copied());
        self.draft.items.push(item);
    }

    fn finish(mut self, whole: &Simplified, source: u32) -> Part {
        let mut terms: Vec<(i64, Var)> =
            self.terms.iter().map(|it| (it.0, self.numbers[&it.1])).collect();
        self.draft.objective = match terms[..] {
            [] => None,
            [(weight @ (1 | -1), var)] => Some(Objective { var, maximise: weight < 0 }),
            _ => {
                let (low, high) =
                    self.draft.bounds(terms.iter().copied()).expect("the terms are small");
                let var = self.draft.add_variable(IntSet::range(low as i64, high as i64));
                self.vars.push(None);
                terms.push((-1, var));
                let mut rhs = 0;
                super::normalise::collect_terms(&self.draft, &mut terms, &mut rhs);
                let constraint = Constraint::Linear {
                    terms,
                    comparison: Comparison::Eq,
                    rhs,
                    guard: Guard::Always,
                };
                self.draft.items.push(Item {
                    constraint,
                    source,
                    defines: Some(var),
                    is_map: false,
                });
                Some(Objective { var, maximise: false })
            }
        };
        let local = |var: &Var| self.numbers.get(&whole.alias[var.index()]).copied();
        let phase =
            |phase: &Phase| Phase { vars: phase.vars.iter().filter_map(local).collect(), ..*phase };
        let starts = whole.strategy.warm_start.iter();
        let strategy = Strategy {
            phases: whole
                .strategy
                .phases
                .iter()
                .map(phase)
                .filter(|it| !it.vars.is_empty())
                .collect(),
            warm_start: starts.filter_map(|(var, value)| Some((local(var)?, *value))).collect(),
            ..whole.strategy.clone()
        };
        let alias = (0..self.vars.len()).map(Var::new).collect();
        let simplified = Simplified { draft: self.draft, alias, strategy, cutset: Vec::new() };
        Part { simplified, vars: self.vars.into(), weight: 0.0 }
    }
}
