//! Rewrites long sums, clauses, parities and extrema as partial results that follow a tree.
//!
//! A long constraint is a clique. Folded along a decomposition of the rest of the graph, it adds
//! only one variable to each separator that it crosses.

mod fold;
mod schedule;

use super::compiled::Compiled;
use super::draft::{Draft, Item};
use super::lower::lower;
use crate::model::Var;
use crate::stop::{Stop, Stopped};
use crate::structure::{Effort, Graph, Heuristic, best_tree};
use fold::Fold;
use schedule::Schedule;

/// A constraint is long if it has this many terms, or two fewer and too many assignments to tabulate.
const LONG: usize = 6;
const MANY_ASSIGNMENTS: u64 = 1 << 18;
/// Chains whose tables would have more entries than this, as a power of two, are of no use.
const MAX_BITS: f64 = 40.0;
const MAX_EDGES: usize = 10_000_000;

fn as_long(draft: &Draft, item: &Item) -> Option<Fold> {
    Fold::of(draft, &item.constraint, LONG - 2).filter(|fold| {
        fold.terms.len() >= LONG || draft.assignments(&item.constraint.scope()) > MANY_ASSIGNMENTS
    })
}

pub(super) fn any_long(draft: &Draft) -> bool {
    draft.items.iter().any(|item| as_long(draft, item).is_some())
}

impl Compiled {
    /// The same problem with its long constraints chained, if that gives it a narrow tree.
    pub fn with_partial_sums(&self, budget: u64, stop: &Stop) -> Result<Option<Self>, Stopped> {
        let draft = &self.draft;
        let items = draft.items.iter().enumerate();
        let long: Vec<(usize, Fold)> =
            items.filter_map(|(at, item)| Some((at, as_long(draft, item)?))).collect();
        let Some(longest) = long.iter().map(|(_, fold)| fold.terms.len()).max() else {
            return Ok(None);
        };

        // Constraints of middling length may be the local structure, or may be in its way.
        let mut counts =
            vec![long.iter().filter(|it| it.1.terms.len() > longest / 3).count(), long.len()];
        counts.dedup();
        let mut long = long;
        long.sort_by_key(|(_, fold)| std::cmp::Reverse(fold.terms.len()));
        let sizes = self.network().sizes();
        let mut best: Option<(Schedule, usize)> = None;
        for count in counts {
            let Some(graph) = self.graph_without(&long[..count]) else { continue };
            let folds: Vec<&Fold> = long[..count].iter().map(|it| &it.1).collect();
            let effort = || Effort::new(budget / 4, stop);
            let sweep = Heuristic::Sweep.tree(&graph, &sizes, &[], &mut effort())?;
            for tree in [sweep, best_tree(&graph, &sizes, &[], &mut effort())?] {
                let schedule = Schedule::along(&tree, &folds, draft, &self.lowered, &sizes);
                let to_beat = best.as_ref().map_or(MAX_BITS, |best| best.0.bits);
                best = schedule.filter(|it| it.bits < to_beat).map(|it| (it, count)).or(best);
            }
        }
        let Some((schedule, count)) = best else { return Ok(None) };
        self.chain(&schedule, &long[..count], stop)
    }

    fn graph_without(&self, long: &[(usize, Fold)]) -> Option<Graph> {
        let mut is_long = vec![false; self.draft.items.len()];
        long.iter().for_each(|(at, _)| is_long[*at] = true);
        let items = self.draft.items.iter().zip(is_long).filter(|(_, is_long)| !is_long);
        let scopes = (items.map(|(item, _)| self.vertices(&item.constraint.scope())))
            .chain(self.recipe.terms.iter().map(|term| self.vertices(&term.scope)));
        Graph::bounded(self.network().free, scopes, MAX_EDGES)
    }

    fn chain(
        &self,
        schedule: &Schedule,
        long: &[(usize, Fold)],
        stop: &Stop,
    ) -> Result<Option<Self>, Stopped> {
        let mut draft = self.draft.clone();
        let Some(order) = schedule.post(&mut draft, long, stop)? else { return Ok(None) };
        let mut is_kept = vec![true; draft.items.len()];
        long.iter().for_each(|(at, _)| is_kept[*at] = false);
        draft.retain_items(|at| is_kept[at]);
        // The new variables come last, so the others keep their numbers.
        let mut lowered = lower(&draft, |_| true);
        lowered.network.strategy = self.network().strategy.clone();
        let number = |var: &Var| Some(lowered.numbers[var.index()]?.0);
        let order = Some(order.iter().filter_map(number).collect());
        draft.items = Vec::new();
        Ok(Some(Self { draft, lowered, recipe: self.recipe.clone(), chained: long.len(), order }))
    }
}
