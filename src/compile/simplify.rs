//! The first stage, which every search shares: merge aliases, propagate, drop what is entailed.

use super::definitions::mark_determined;
use super::draft::{Draft, NoNetwork};
use super::inequalities::Inequalities;
use super::lower::lower;
use super::normalise::normalise_all;
use super::states::prefers_states;
use crate::model::{Comparison, Constraint, Guard, IntSet, Model, Strategy, Var};
use crate::network::engine::{self, Engine};
use crate::stop::Stop;

const ROOT_WORK: u64 = 20_000_000;
const ROOT_WORK_PER_ITEM: u64 = 1000;
/// A bound this far from zero only stands for having none.
const NO_BOUND: u64 = 1 << 56;

/// A model with the same solutions and fewer parts.
#[derive(Clone, Debug)]
pub(crate) struct Simplified {
    pub(super) draft: Draft,
    /// For each variable of the model, the one that it was merged into, or itself.
    pub(super) alias: Vec<Var>,
    pub(super) strategy: Strategy,
    /// The variables of the `cutset` annotation.
    pub(super) cutset: Vec<Var>,
}

impl Simplified {
    pub fn new(model: &Model, stop: &Stop) -> Result<Self, NoNetwork> {
        let mut draft = Draft::new(model)?;
        let mut alias: Vec<Var> = (0..draft.domains.len()).map(Var::new).collect();
        normalise_all(&mut draft)?;
        merge_aliases(&mut draft, &mut alias)?;
        stop.check()?;
        if propagate(&mut draft, stop)? {
            normalise_all(&mut draft)?;
            merge_aliases(&mut draft, &mut alias)?;
        }
        stop.check()?;
        mark_determined(&mut draft);
        let cutset = model.cutset.clone().unwrap_or_default();
        Ok(Self { draft, alias, strategy: model.strategy.clone(), cutset })
    }

    /// Whether it has no global constraint, and many values only in variables that are computed.
    pub fn is_quick_to_tabulate(&self) -> bool {
        const FEW_VALUES: u64 = 64;
        let draft = &self.draft;
        let mut is_given = draft.live.clone();
        let computed = draft.items.iter().filter_map(|item| item.defines);
        computed
            .chain(draft.objective.map(|goal| goal.var))
            .for_each(|var| is_given[var.index()] = false);
        draft.items.iter().all(|item| crate::network::evaluate::is_evaluable(&item.constraint))
            && draft
                .domains
                .iter()
                .zip(is_given)
                .all(|(domain, is_given)| !is_given || domain.size() <= FEW_VALUES)
    }

    /// Whether every constraint is a table, or is on at most two variables.
    pub fn is_local(&self) -> bool {
        self.draft.items.iter().all(|item| {
            matches!(item.constraint, Constraint::Table { .. })
                || self.draft.free_scope(&item.constraint).len() <= 2
        })
    }

    /// The bounds of the objective, negated if it is maximised.
    pub fn cost_range(&self) -> (i128, i128) {
        let term = self.draft.objective.map(|goal| (if goal.maximise { -1 } else { 1 }, goal.var));
        self.draft.bounds(term).expect("one variable's bounds are small")
    }

    /// A solution's objective value, negated if it is maximised; 0 if there is no objective.
    pub fn cost(&self, values: &[i64]) -> i64 {
        self.draft.objective.map_or(0, |objective| objective.cost(values[objective.var.index()]))
    }

    /// The values by which a solution is told from another.
    pub fn counted_values(&self, values: &[i64]) -> Vec<i64> {
        let is_counted = |&at: &usize| self.draft.counted[at] && self.draft.live[at];
        (0..values.len()).filter(is_counted).map(|at| values[at]).collect()
    }

    pub fn has_objective(&self) -> bool {
        self.draft.objective.is_some()
    }

    /// Whether compiling for states would give another form than compiling for tables.
    pub fn has_globals_with_states(&self) -> bool {
        let differs = |it: &Constraint| {
            matches!(it, Constraint::Inverse { .. }) || prefers_states(&self.draft, it)
        };
        self.draft.items.iter().any(|item| differs(&item.constraint))
    }

    pub fn is_annotated(&self) -> bool {
        !self.strategy.phases.is_empty()
    }

    /// How many variables have more than one value.
    pub fn variables(&self) -> usize {
        let domains = self.draft.domains.iter().zip(&self.draft.live);
        domains.filter(|(domain, live)| **live && domain.fixed().is_none()).count()
    }

    /// The number of variable occurrences: a measure of what one pass over the model costs.
    pub fn size(&self) -> u64 {
        let mut size = self.draft.domains.len() as u64;
        self.draft.items.iter().for_each(|item| item.constraint.for_each_var(|_| size += 1));
        size
    }
}

fn as_alias(constraint: &Constraint) -> Option<(Var, Var)> {
    let Constraint::Linear { terms, comparison: Comparison::Eq, rhs: 0, guard: Guard::Always } =
        constraint
    else {
        return None;
    };
    match terms[..] {
        [(a, x), (b, y)] if a != 0 && a.checked_neg() == Some(b) => Some((x, y)),
        _ => None,
    }
}

/// The root of a variable's set, in a union-find forest.
pub(super) fn find(alias: &mut [Var], mut var: Var) -> Var {
    while alias[var.index()] != var {
        alias[var.index()] = alias[alias[var.index()].index()];
        var = alias[var.index()];
    }
    var
}

/// Keeps the first declared of each set of equal variables.
fn merge_aliases(draft: &mut Draft, alias: &mut [Var]) -> Result<(), NoNetwork> {
    let equal: Vec<_> = draft.items.iter().filter_map(|item| as_alias(&item.constraint)).collect();
    if equal.is_empty() {
        return Ok(());
    }
    for (x, y) in equal {
        let (x, y) = (find(alias, x), find(alias, y));
        let (kept, merged) = (x.min(y), x.max(y));
        if kept != merged {
            draft.restrict(kept, &draft.domain(merged).clone())?;
            draft.counted[kept.index()] |= draft.counted[merged.index()];
            draft.live[merged.index()] = false;
            alias[merged.index()] = kept;
        }
    }
    // An alias points at an earlier variable, so one pass leaves no chain.
    (0..alias.len()).for_each(|at| alias[at] = alias[alias[at].index()]);
    for item in &mut draft.items {
        item.constraint.rename(|var| alias[var.index()]);
        item.defines = item.defines.map(|var| alias[var.index()]);
    }
    if let Some(objective) = &mut draft.objective {
        objective.var = alias[objective.var.index()];
    }
    draft.named = draft.named.iter().map(|var| alias[var.index()]).collect();
    normalise_all(draft)
}

/// Filters the domains with every constraint, and returns whether any changed.
fn propagate(draft: &mut Draft, stop: &Stop) -> Result<bool, NoNetwork> {
    // Building an engine costs more than most searches of a network that is all tables and
    // disequalities, and there it seldom fixes anything.
    let filters_little = |constraint: &Constraint| match constraint {
        Constraint::Linear { comparison, guard, .. } => {
            *comparison == Comparison::Ne && *guard == Guard::Always
        }
        Constraint::Table { vars, .. } => vars.len() <= 3,
        _ => false,
    };
    if draft.items.iter().all(|item| filters_little(&item.constraint)) {
        return Ok(false);
    }
    let lowered = lower(draft, |item| !matches!(item.constraint, Constraint::Table { .. }));
    let mut engine = Engine::new(&lowered.network).map_err(|_| NoNetwork::Unsatisfiable)?;
    // What is filtered when the budget ends is sound, and the search takes it from there.
    let budget = ROOT_WORK + ROOT_WORK_PER_ITEM * draft.items.len() as u64;
    let ended = engine.propagate(stop, budget);
    if ended == Err(engine::NoFixpoint::Conflict) {
        return Err(NoNetwork::Unsatisfiable);
    }
    let mut changed = false;
    for (at, &var) in lowered.vars.iter().enumerate().take(lowered.network.free) {
        let filtered = engine.domain(Var::new(at));
        if filtered != *draft.domain(var) {
            draft.restrict(var, &filtered)?;
            changed = true;
        }
    }
    stop.check()?;
    let is_open = |domain: &IntSet| domain.size() > NO_BOUND;
    let may_creep = ended.is_err() || draft.domains.iter().any(is_open);
    if may_creep && wide_sums(draft).decide() == Some(false) {
        return Err(NoNetwork::Unsatisfiable);
    }
    Ok(changed)
}

/// What the sums say about the variables that are too wide for filtering to empty.
fn wide_sums(draft: &Draft) -> Inequalities {
    const WIDE: u64 = 1 << 16;
    let mut system = Inequalities::default();
    for item in &draft.items {
        let Constraint::Linear { terms, comparison, rhs, guard: Guard::Always } = &item.constraint
        else {
            continue;
        };
        let (wide, narrow): (Vec<_>, Vec<_>) =
            terms.iter().partition(|term| draft.size(term.1) > WIDE);
        let Some((low, high)) = draft.bounds(narrow) else { continue };
        if *comparison != Comparison::Ne {
            system.add(1, &wide, i128::from(*rhs) - low);
        }
        if *comparison == Comparison::Eq {
            system.add(-1, &wide, i128::from(*rhs) - high);
        }
    }
    for (at, domain) in draft.domains.iter().enumerate().filter(|(_, it)| it.size() > WIDE) {
        for (sign, bound) in [(-1, domain.min()), (1, domain.max())] {
            if bound.unsigned_abs() < NO_BOUND {
                system.add(sign, &[(1, Var::new(at))], bound.into());
            }
        }
    }
    system
}
