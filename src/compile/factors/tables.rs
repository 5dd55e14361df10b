//! Writes constraints and cost terms as tables.

use std::collections::hash_map::Entry;
use std::sync::Arc;

use super::builder::{Builder, Refusal, Weighted};
use super::ranks::advance;
use crate::compile::compiled::CostTerm;
use crate::compile::draft::NoNetwork;
use crate::compile::lower::Ranks;
use crate::compile::tabulate::{UNDEFINED, test_column};
use crate::model::{Constraint, IntSet, Var};
use crate::network::engine::{self, Engine};
use crate::network::evaluate::is_evaluable;
use crate::network::{Cost, CostTable, FORBIDDEN, Fold, Network, Relation};
use crate::stop::{Stop, Stopped};

/// The most entries of a table that is filled from rows, evaluated, or found by propagation.
const MAX_LISTED: u64 = 1 << 22;
const MAX_EVALUATED: u64 = 1 << 19;
const MAX_PROPAGATED: u64 = 1 << 14;
/// The terms that may be evaluated for all the folds' tables together.
pub(super) const FOLD_BUDGET: u64 = 1 << 24;

impl Builder<'_> {
    /// `scope` is sorted, so tables on one set of variables have one layout.
    pub(super) fn add_table(&mut self, scope: Vec<u32>, costs: Arc<[Cost]>) -> Result<(), Refusal> {
        self.stop.check()?;
        if scope.is_empty() {
            return if costs[0] == FORBIDDEN {
                Err(Refusal::NoNetwork(NoNetwork::Unsatisfiable))
            } else {
                Ok(())
            };
        }
        let tables = &mut self.costs.graph.network.tables;
        match self.by_scope.entry(scope) {
            Entry::Vacant(new) => {
                tables.push(CostTable { scope: new.key().clone(), costs });
                new.insert(tables.len() - 1);
            }
            Entry::Occupied(known) => {
                let sum = &mut tables[*known.get()].costs;
                self.costs.bytes +=
                    if Arc::strong_count(sum) > 1 { size_of_val(&sum[..]) } else { 0 };
                for (sum, cost) in Arc::make_mut(sum).iter_mut().zip(costs.iter()) {
                    *sum = (*sum + cost).min(FORBIDDEN);
                }
            }
        }
        Ok(())
    }

    /// Like the others here, returns whether it fitted.
    pub(super) fn add_relation(&mut self, relation: &Relation) -> Result<bool, Refusal> {
        let scope = vec![relation.x.0, relation.y.0];
        if !self.allocate(self.entries(&scope)) {
            return Ok(false);
        }
        let cost = |at: usize| hard(relation.allows(at / relation.columns, at % relation.columns));
        self.add_table(scope, (0..relation.rows * relation.columns).map(cost).collect())
            .map(|()| true)
    }

    /// A constraint of the network, with its free variables.
    pub(super) fn add_tabulated(
        &mut self,
        constraint: &Constraint,
        scope: &[u32],
    ) -> Result<bool, Refusal> {
        let limit = match constraint {
            Constraint::Table { .. } => MAX_LISTED,
            _ if is_evaluable(constraint) => MAX_EVALUATED,
            _ => MAX_PROPAGATED,
        };
        let entries = self.entries(scope);
        if entries > limit {
            return Ok(false);
        }
        // Sorted, so the free variables come first.
        let vars = constraint.scope();
        let mut local = constraint.clone();
        local.rename(|var| Var::new(vars.partition_point(|&other| other < var)));
        let domains = vars.iter().map(|var| self.compiled.network().domains[var.index()].clone());
        let key = (local, domains.collect());
        let costs = match self.tabulated.get(&key).cloned() {
            Some(known) => known,
            None if !self.allocate(entries) => return Ok(false),
            None => {
                let costs = tabulate(&key.0, &key.1, scope.len(), self.stop)?;
                self.tabulated.insert(key, costs.clone());
                costs
            }
        };
        self.add_table(scope.to_vec(), costs).map(|()| true)
    }

    pub(super) fn add_fold_as_table(&mut self, fold: &Fold) -> Result<bool, Refusal> {
        let scope = fold.scope();
        let entries = self.entries(&scope);
        let left =
            self.fold_budget.checked_sub(entries.saturating_mul(fold.terms.len() as u64 + 1));
        let Some(left) = left.filter(|_| entries <= MAX_EVALUATED && self.allocate(entries)) else {
            return Ok(false);
        };
        self.fold_budget = left;
        let (graph, ranks) = (&self.costs.graph, &mut self.ranks);
        let cost = |_| {
            let cost = fold.cost(&graph.domains, &graph.network.sizes, ranks);
            advance(ranks, &scope, &graph.network.sizes);
            cost
        };
        let costs: Arc<[Cost]> = (0..entries).map(cost).collect();
        if costs.iter().any(|&cost| cost > 0) {
            self.add_table(scope, costs)?;
        }
        Ok(true)
    }

    pub(super) fn add_cost(&mut self, term: &CostTerm) -> Result<bool, Refusal> {
        let CostTerm { scope, weight, column, .. } = term;
        let vertices = self.compiled.vertices(scope);
        let key =
            column.as_ref().filter(|it| Arc::strong_count(it) > 1).map(|it| (it.as_ptr(), *weight));
        let weighted = match (key.and_then(|key| self.weighted.get(&key).cloned()), column) {
            (Some(known), _) => known,
            _ if !self.allocate(self.entries(&vertices)) => return Ok(false),
            (None, Some(column)) => weigh(column, *weight)?,
            (None, None) => {
                weigh(&self.compiled.draft.domain(scope[0]).values().collect::<Vec<_>>(), *weight)?
            }
        };
        self.weighted.extend(key.map(|key| (key, weighted.clone())));
        self.charge(weighted.least, weighted.range)?;
        self.add_table(vertices, weighted.costs).map(|()| true)
    }
}

fn weigh(column: &[i64], weight: i64) -> Result<Weighted, Refusal> {
    let defined = || column.iter().copied().filter(|&value| value != UNDEFINED);
    let (min, max) =
        defined().min().zip(defined().max()).ok_or(Refusal::NoNetwork(NoNetwork::Unsatisfiable))?;
    let range = i128::from(max.abs_diff(min)) * i128::from(weight.unsigned_abs());
    if range >= FORBIDDEN.into() {
        return Err(Refusal::TooLarge);
    }
    let best = if weight > 0 { min } else { max };
    let cost = |&value: &i64| if value == UNDEFINED { FORBIDDEN } else { (value - best) * weight };
    let least = i128::from(best) * i128::from(weight);
    Ok(Weighted { costs: column.iter().map(cost).collect(), least, range })
}

pub(super) fn hard(allowed: bool) -> Cost {
    if allowed { 0 } else { FORBIDDEN }
}

/// A constraint on the variables `0..domains.len()`, whose first `arity` are free.
fn tabulate(
    constraint: &Constraint,
    domains: &[IntSet],
    arity: usize,
    stop: &Stop,
) -> Result<Arc<[Cost]>, Stopped> {
    let entries = domains.iter().map(|domain| domain.size() as usize).product();
    match constraint {
        Constraint::Table { vars, rows } => {
            let ranks: Vec<Ranks> = domains.iter().map(Ranks::new).collect();
            let sizes: Vec<usize> = domains.iter().map(|domain| domain.size() as usize).collect();
            let mut costs: Arc<[Cost]> = std::iter::repeat_n(FORBIDDEN, entries).collect();
            let (cells, mut values) = (Arc::make_mut(&mut costs), vec![0; domains.len()]);
            for row in rows.chunks(vars.len()) {
                vars.iter().zip(row).for_each(|(var, &value)| values[var.index()] = value);
                let agrees = vars.iter().zip(row).all(|(var, &value)| values[var.index()] == value);
                let place = (0..domains.len())
                    .try_fold(0, |at, x| Some(at * sizes[x] + ranks[x].of(values[x])?));
                if let Some(at) = place.filter(|_| agrees) {
                    cells[at] = 0;
                }
            }
            Ok(costs)
        }
        _ if is_evaluable(constraint) => {
            let column = test_column(constraint.clone(), domains, arity);
            Ok(column.iter().map(|&entry| hard(entry != UNDEFINED)).collect())
        }
        _ => {
            let network = Network {
                domains: domains.to_vec(),
                free: arity,
                constraints: vec![constraint.clone()],
                output: vec![true; arity],
                ..Network::default()
            };
            let mut costs = vec![FORBIDDEN; entries];
            if let Ok(mut engine) = Engine::new(&network) {
                list_solutions(&mut engine, &domains[..arity], 0, &mut costs, stop)?;
            }
            Ok(costs.into())
        }
    }
}

/// Clears the cost of each solution, given the values of the variables before `var`.
fn list_solutions(
    engine: &mut Engine,
    domains: &[IntSet],
    var: usize,
    costs: &mut [Cost],
    stop: &Stop,
) -> Result<(), Stopped> {
    match engine.propagate(stop, u64::MAX) {
        Ok(()) => {}
        Err(engine::NoFixpoint::Conflict) => return Ok(()),
        Err(engine::NoFixpoint::Interrupted) => return Err(Stopped),
    }
    let Some(domain) = domains.get(var) else {
        costs[0] = 0;
        return Ok(());
    };
    let stride = costs.len() / domain.size() as usize;
    for (value, costs) in domain.values().zip(costs.chunks_exact_mut(stride)) {
        engine.push_level();
        if engine.assign(Var::new(var), value).is_ok() {
            list_solutions(engine, domains, var + 1, costs, stop)?;
        }
        engine.pop_level();
    }
    Ok(())
}
