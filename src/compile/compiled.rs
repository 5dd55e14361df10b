//! A network, and the way back from it to the model.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::draft::{Draft, Item};
use super::lower::{Lowered, lower};
use super::simplify::Simplified;
use crate::model::{Constraint, Var};
use crate::network::Network;
use crate::network::evaluate::compute;
use crate::structure::Graph;

/// One local part of the objective.
#[derive(Clone, Debug)]
pub(super) struct CostTerm {
    /// Of the draft's variables.
    pub scope: Vec<Var>,
    pub weight: i64,
    /// `None` for a plain variable, which is then the whole scope.
    pub column: Option<Arc<[i64]>>,
    pub source: Option<u32>,
}

/// An inlined variable's value on each assignment of the variables that it depends on.
#[derive(Clone, Debug)]
pub(super) struct Column {
    pub scope: Vec<Var>,
    pub values: Arc<[i64]>,
}

/// The variables taken out and their definitions, each after those that it is computed from.
pub(super) type Steps = Vec<(Var, Constraint)>;

/// What the structured compilation did, beyond the network that it left.
#[derive(Clone, Debug, Default)]
pub(super) struct Recipe {
    /// For each variable of the model, the draft's.
    pub alias: Vec<Var>,
    pub steps: Steps,
    /// The objective, negated if it is maximised, is `offset` plus these.
    pub terms: Vec<CostTerm>,
    pub offset: i128,
    /// The constraints that are not in the network, since they read many inlined variables.
    pub long: Vec<Item>,
    /// The sums whose totals were taken out, although their domains could cut off a solution.
    pub ranges: Vec<Item>,
    /// For the inlined variables that those read.
    pub columns: FxHashMap<Var, Column>,
    /// Whether a variable that was taken out may find no value in its domain.
    pub is_relaxation: bool,
    /// Whether there are constraints in `long` or `ranges` that do not concern the objective.
    pub has_constraints_aside: bool,
    /// By variable: whether it is computed from others, and so is no decision of the model's.
    pub is_auxiliary: Vec<bool>,
    /// The hidden roots of graphs that nothing but their one constraint uses.
    pub private_roots: Vec<Var>,
    /// Every compilation of a part gives the variables below this number the same meaning.
    pub common_variables: usize,
    pub bounded_terms: usize,
    pub rewritten_globals: usize,
}

#[derive(Clone, Debug)]
pub(crate) struct Compiled {
    /// Its domains; the items have moved to the network and the recipe.
    pub(super) draft: Draft,
    pub(super) lowered: Lowered,
    pub(super) recipe: Recipe,
}

impl Compiled {
    /// Every variable stays, and every constraint keeps its propagator.
    pub fn flat(simplified: &Simplified) -> Self {
        let Simplified { draft, alias, strategy, .. } = simplified;
        let mut lowered = lower(draft, |_| true);
        lowered.guide(strategy, alias);
        let domains = draft.domains.clone();
        let draft = Draft { domains, objective: draft.objective, ..Draft::default() };
        let recipe = Recipe { alias: alias.clone(), ..Recipe::default() };
        Self { draft, lowered, recipe }
    }

    pub fn network(&self) -> &Network {
        &self.lowered.network
    }

    /// The scope of each relation, constraint and cost term, with the model constraint behind it.
    pub fn scopes(&self) -> impl Iterator<Item = (Vec<u32>, Option<u32>)> + '_ {
        let sources = self.lowered.sources.iter().map(|&source| Some(source));
        let terms = self.recipe.terms.iter().map(|term| (self.vertices(&term.scope), term.source));
        let merged = self.lowered.merged.iter().map(|&(at, source)| {
            let relation = &self.network().relations[at];
            (vec![relation.x.0, relation.y.0], Some(source))
        });
        let long =
            self.recipe.long.iter().map(|item| (self.reach(&item.constraint), Some(item.source)));
        self.network().scopes().zip(sources).chain(terms).chain(merged).chain(long)
    }

    /// The vertices that a constraint depends on, through the columns of inlined variables.
    pub(super) fn reach(&self, constraint: &Constraint) -> Vec<u32> {
        let mut vars = Vec::new();
        constraint.for_each_var(|var| match self.recipe.columns.get(&var) {
            Some(column) => vars.extend(&column.scope),
            None => vars.push(var),
        });
        vars.sort_unstable();
        vars.dedup();
        self.vertices(&vars)
    }

    pub fn is_auxiliary(&self, vertex: u32) -> bool {
        self.recipe.is_auxiliary[self.lowered.vars[vertex as usize].index()]
    }

    /// The variable of another compilation of the same part that a vertex of this one is.
    pub fn counterpart(&self, vertex: u32, other: &Self) -> Option<Var> {
        let var = self.lowered.vars[vertex as usize].index();
        other.lowered.numbers[..other.recipe.common_variables].get(var).copied()?
    }

    pub(super) fn vertices(&self, vars: &[Var]) -> Vec<u32> {
        vars.iter().filter_map(|var| Some(self.lowered.numbers[var.index()]?.0)).collect()
    }

    /// The vertex of a model variable, if it is still free.
    pub fn vertex(&self, var: Var) -> Option<u32> {
        Some(self.lowered.numbers[self.recipe.alias[var.index()].index()]?.0)
    }

    /// The model variable behind a vertex, unless compilation added it.
    pub fn model_var(&self, vertex: u32) -> Option<Var> {
        Some(self.lowered.vars[vertex as usize]).filter(|var| var.index() < self.recipe.alias.len())
    }

    /// How many local terms the objective has.
    pub fn cost_terms(&self) -> usize {
        self.recipe.terms.len()
    }

    /// How many terms of a maximum or minimum objective became bounds on one variable.
    pub fn bounded_terms(&self) -> usize {
        self.recipe.bounded_terms
    }

    pub fn rewritten_globals(&self) -> usize {
        self.recipe.rewritten_globals
    }

    /// Whether the objective is more than one variable of the network.
    pub fn is_split(&self) -> bool {
        self.recipe.terms.len() > 1
    }

    /// Whether there are constraints beside the network, which only [`costs`](Self::costs) states.
    pub fn has_constraints_aside(&self) -> bool {
        self.recipe.has_constraints_aside
    }

    /// The constraint graph, unless it has too many edges to hold.
    pub fn graph(&self) -> Option<Graph> {
        Graph::unless_huge(self.network().free, self.scopes().map(|(scope, _)| scope))
    }

    /// Whether a solution of the network may be none of the part.
    pub fn is_relaxation(&self) -> bool {
        self.recipe.is_relaxation
    }

    /// The part's cost is this multiple of the network's, plus the offset.
    fn cost_scale(&self) -> i128 {
        self.recipe.terms.first().map_or(1, |term| term.weight.unsigned_abs().into())
    }

    pub fn is_weighted(&self) -> bool {
        self.cost_scale() > 1
    }

    /// The part's cost at this cost of the network's objective, if it has one.
    pub fn part_cost(&self, cost: i64) -> Option<i128> {
        self.network().objective.map(|_| self.recipe.offset + self.cost_scale() * i128::from(cost))
    }

    /// The greatest cost of the network's objective at which the part's is at most this.
    pub fn network_cost(&self, cost: i128) -> i64 {
        let cost = (cost - self.recipe.offset).div_euclid(self.cost_scale());
        cost.clamp(i64::MIN.into(), i64::MAX.into()) as i64
    }

    /// The network's values in a solution of the part, unless compilation added variables.
    pub fn project(&self, values: &[i64]) -> Option<Vec<i64>> {
        let vars = self.lowered.vars.iter().zip(&self.network().domains);
        vars.map(|(var, domain)| domain.fixed().or_else(|| values.get(var.index()).copied()))
            .collect()
    }

    /// The model assignment that these values of the free variables stand for.
    ///
    /// `None` if a total that was relaxed falls outside its domain.
    pub fn restore(&self, values: impl Iterator<Item = i64>) -> Option<Vec<i64>> {
        let mut all: Vec<i64> = self.draft.domains.iter().map(|domain| domain.min()).collect();
        let free = &self.lowered.vars[..self.network().free];
        free.iter().zip(values).for_each(|(var, value)| all[var.index()] = value);
        for (var, definition) in &self.recipe.steps {
            let value = compute(definition, *var, &all);
            all[var.index()] = value.filter(|&value| self.draft.domain(*var).contains(value))?;
        }
        // An alias points at an earlier variable, or at itself.
        for (at, alias) in self.recipe.alias.iter().enumerate() {
            all[at] = all[alias.index()];
        }
        all.truncate(self.recipe.alias.len());
        Some(all)
    }
}
