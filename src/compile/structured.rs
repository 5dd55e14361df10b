//! The compilation that recovers structure, stage by stage.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::compiled::{Column, Compiled, CostTerm, Recipe};
use super::definitions::mark_determined;
use super::draft::{Draft, Item, NoNetwork};
use super::inline::{Inlining, Scope};
use super::lower::lower;
use super::normalise::normalise_all;
use super::settings::Settings;
use super::simplify::Simplified;
use super::split::Split;
use super::tabulate::{Root, Tabulator, UNDEFINED, defined_rows};
use super::uses::{Users, Uses};
use super::{bijections, globals, indicators, objective, polarity};
use crate::model::{Constraint, GraphShape, Guard, IntSet, Objective, Var};
use crate::stop::Stop;

/// The work of evaluating one definition on one assignment.
const STEP_WORK: u64 = 4;
/// The most entries of a binary table: the first that keeps the whole within the budget is used.
const TABLE_LIMITS: [u64; 4] = [1 << 22, 1 << 16, 1 << 12, 1 << 6];

impl Compiled {
    pub fn structured(
        simplified: &Simplified,
        settings: &Settings,
        stop: &Stop,
    ) -> Result<Self, NoNetwork> {
        let mut draft = simplified.draft.clone();
        let mut split = (draft.objective.take()).map_or_else(Split::default, |goal| {
            objective::split(&mut draft, goal, settings.split_sums, settings.distinct)
        });
        let mut pinned: Vec<Var> =
            settings.keep.iter().map(|var| simplified.alias[var.index()]).collect();
        let (items, first_merged) = (draft.items.len(), draft.domains.len());
        if settings.merges {
            indicators::merge(&mut draft, &pinned, settings.distinct);
        }
        let merged = first_merged..draft.domains.len();
        let is_parted = settings.merges && globals::part_conjunctions(&mut draft);
        polarity::strengthen(&mut draft, &split, settings.distinct);
        let common_variables = draft.domains.len();
        let rewritten_globals = globals::rewrite(&mut draft, settings.form)?;
        if rewritten_globals > 0 || draft.items.len() != items || split.bounded > 0 || is_parted {
            normalise_all(&mut draft)?;
        }
        if settings.distinct {
            mark_determined(&mut draft);
        }
        stop.check()?;

        if let [(weight, var, _)] = split.terms[..] {
            draft.objective = Some(Objective { var, maximise: weight < 0 });
            pinned.push(var);
        }
        let has_private_ranges = settings.sets_aside
            && objective::take_private_totals(&mut draft, &mut split, &pinned, settings.distinct);
        let mut plan = Plan::within_budget(&draft, &split, &pinned, settings);
        if bijections::expose(&mut draft, &plan.inlining, stop)? {
            plan = Plan::within_budget(&draft, &split, &pinned, settings);
        }
        let is_added = |at: usize| at >= simplified.alias.len() && !merged.contains(&at);
        let is_auxiliary = |at: usize| is_added(at) || plan.inlining.is_defined(Var::new(at));
        let is_auxiliary = (0..draft.domains.len()).map(is_auxiliary).collect();
        let mut recipe = plan.apply(&mut draft, &split, stop)?;
        recipe.private_roots = private_roots(&draft, &split, &recipe);
        recipe.steps.extend(split.totals.into_iter().rev());

        let mut lowered = lower(&draft, |_| true);
        lowered.guide(&simplified.strategy, &simplified.alias);
        draft.items = Vec::new();
        let recipe = Recipe {
            alias: simplified.alias.clone(),
            offset: split.offset,
            is_relaxation: split.is_relaxation || !split.ranges.is_empty(),
            has_constraints_aside: has_private_ranges || !recipe.long.is_empty(),
            ranges: split.ranges,
            is_auxiliary,
            common_variables,
            bounded_terms: split.bounded,
            rewritten_globals,
            ..recipe
        };
        Ok(Self { draft, lowered, recipe })
    }
}

/// The roots that a count may leave to their constraints to choose.
fn private_roots(draft: &Draft, split: &Split, recipe: &Recipe) -> Vec<Var> {
    let root = |item: &Item| match item.constraint {
        Constraint::Subgraph { shape: GraphShape::Reachable { root }, .. } => Some(root),
        _ => None,
    };
    let mut roots: Vec<Var> = draft.items.iter().chain(&recipe.long).filter_map(root).collect();
    if !roots.is_empty() {
        let mut uses = Uses::new(draft, split, true);
        uses.add_constraints(&recipe.long);
        recipe.steps.iter().rev().for_each(|(var, definition)| uses.pass_on(*var, definition));
        roots.retain(|&root| uses.is_only(draft, root, Users::ONE_CONSTRAINT));
    }
    roots
}

/// What will be tabulated.
struct Plan {
    inlining: Inlining,
    /// What, on which scope, and for which item.
    tables: Vec<(Root, Scope, usize)>,
    /// The items that stay as they are.
    kept: Vec<usize>,
    /// Those that are set aside, and the inlined variables that they or the ranges read.
    long: Vec<usize>,
    columns: Vec<Var>,
    work: u64,
}

impl Plan {
    fn within_budget(draft: &Draft, split: &Split, pinned: &[Var], settings: &Settings) -> Self {
        let plan = |limit| {
            Self::new(
                draft,
                split,
                Inlining::plan(draft, pinned, settings, limit),
                settings.sets_aside,
            )
        };
        let mut plans = TABLE_LIMITS.into_iter().map(plan);
        plans.find(|plan| plan.work <= settings.budget).unwrap_or_else(|| plan(0))
    }

    fn new(draft: &Draft, split: &Split, inlining: Inlining, sets_aside: bool) -> Self {
        let (mut tables, mut kept, mut work) = (Vec::new(), Vec::new(), 0_u64);
        let mut charge = |scope: &[Var], steps: u32| {
            work = work.saturating_add(
                draft.assignments(scope).saturating_mul(u64::from(steps) * STEP_WORK),
            );
        };
        let (mut long, mut columns) = (Vec::new(), Vec::new());
        let mut is_read = vec![false; draft.domains.len()];
        for at in inlining.roots(draft) {
            let constraint = &draft.items[at].constraint;
            let reads_inlined = inlining.reads_inlined(constraint);
            let expansion = (reads_inlined || !has_direct_form(constraint))
                .then(|| inlining.expand(draft, constraint, None))
                .flatten()
                .filter(|expansion| reads_inlined || expansion.scope.len() <= 2);
            match expansion {
                Some(expansion) => {
                    constraint.for_each_var(|var| is_read[var.index()] = true);
                    charge(&expansion.scope, expansion.steps);
                    tables.push((Root::Item(at), expansion.scope, at));
                }
                None if reads_inlined => long.push(at),
                None => kept.push(at),
            }
        }
        let totals = split.totals.iter().filter(|_| !split.ranges.is_empty()).map(|total| &total.1);
        for constraint in long.iter().map(|&at| &draft.items[at].constraint).chain(totals) {
            constraint.for_each_var(|var| columns.extend(inlining.definition(var).map(|_| var)));
        }
        columns.sort_unstable();
        columns.dedup();
        for expansion in columns.iter().map(|&var| inlining.of(draft, var)) {
            charge(&expansion.scope, expansion.steps);
        }
        for &(_, var, _) in &split.terms {
            // Where a term has no value its cost table forbids that, but propagators read no costs.
            is_read[var.index()] |= sets_aside;
            let expansion = inlining.of(draft, var);
            charge(&expansion.scope, expansion.steps);
        }
        // A definition is a constraint too, since it may have no value in its variable's domain.
        for (var, at) in inlining.inlined().rev() {
            if !is_read[var.index()] {
                let expansion = inlining.of(draft, var);
                charge(&expansion.scope, expansion.steps);
                tables.push((Root::Value(var), expansion.scope, at));
            }
            draft.items[at].constraint.for_each_var(|input| is_read[input.index()] = true);
        }
        Self { inlining, tables, kept, long, columns, work }
    }

    /// Replaces the draft's items, and returns what has left them.
    fn apply(self, draft: &mut Draft, split: &Split, stop: &Stop) -> Result<Recipe, NoNetwork> {
        let mut tabulator = Tabulator::new(&self.inlining);
        let mut tables = Vec::new();
        let mut unary: Vec<(Var, IntSet)> = Vec::new();
        // Equal columns are one allocation, which the map keeps alive so that its address is its name.
        let mut known_rows: FxHashMap<_, (_, Arc<[i64]>)> = FxHashMap::default();
        for (root, scope, at) in &self.tables {
            stop.check()?;
            let column = tabulator.column(draft, *root, scope);
            if !column.contains(&UNDEFINED) {
                continue;
            }
            let (_, rows) = known_rows
                .entry(column.as_ptr())
                .or_insert_with(|| (column.clone(), defined_rows(draft, scope, &column).into()));
            match scope[..] {
                _ if rows.is_empty() => return Err(NoNetwork::Unsatisfiable),
                [var] => unary.push((var, rows.iter().copied().collect())),
                _ => tables.push((scope.to_vec(), rows.clone(), draft.items[*at].source)),
            }
        }
        unary.iter().try_for_each(|(var, allowed)| draft.restrict(*var, allowed))?;

        let mut terms = Vec::with_capacity(split.terms.len());
        for &(weight, var, source) in &split.terms {
            stop.check()?;
            let mut scope = self.inlining.of(draft, var).scope.to_vec();
            scope.retain(|&var| draft.fixed(var).is_none());
            let definition = self.inlining.definition(var);
            let column = (definition.is_some() || scope.is_empty())
                .then(|| tabulator.column(draft, Root::Value(var), &scope));
            let source = definition.map(|at| draft.items[at].source).or(source);
            terms.push(CostTerm { scope, weight, column, source });
        }

        let mut columns = FxHashMap::default();
        for &var in &self.columns {
            stop.check()?;
            let mut scope = self.inlining.of(draft, var).scope.to_vec();
            scope.retain(|&var| draft.fixed(var).is_none());
            let values = tabulator.column(draft, Root::Value(var), &scope);
            columns.insert(var, Column { scope, values });
        }

        let mut items: Vec<Option<Item>> =
            std::mem::take(&mut draft.items).into_iter().map(Some).collect();
        let steps = (self.inlining.inlined())
            .filter_map(|(var, at)| Some((var, items[at].take()?.constraint)))
            .collect::<Vec<_>>();
        steps.iter().for_each(|(var, _)| draft.live[var.index()] = false);
        draft.items.extend(self.kept.iter().filter_map(|&at| items[at].take()));
        for (vars, rows, source) in tables {
            draft.add(Constraint::Table { vars, rows }, source);
        }
        let long = self.long.iter().filter_map(|&at| items[at].take()).collect();
        Ok(Recipe { terms, steps, long, columns, ..Recipe::default() })
    }
}

/// Whether the constraint is a table already, or as quick without one.
fn has_direct_form(constraint: &Constraint) -> bool {
    matches!(
        constraint,
        Constraint::Table { .. }
            | Constraint::Linear { guard: Guard::Always, .. }
            | Constraint::Clause { guard: Guard::Always, .. }
    )
}
