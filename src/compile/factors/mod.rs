//! Writes a compiled part as a factor graph: cost tables, and states for what is too long for them.
//!
//! Each constraint is judged alone. One that fits no form is *omitted*, which makes the graph a
//! relaxation and costs the others nothing.

mod builder;
mod costs;
mod folds;
mod globals;
mod graphs;
mod hidden;
mod ranks;
mod roots;
mod tables;
mod terms;

use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) use costs::{Costs, Tabulation};

use super::compiled::{Compiled, CostTerm};
use super::draft::NoNetwork;
use super::states;
use crate::model::{Constraint, Var};
use crate::network::evaluate::is_evaluable;
use crate::network::{Connection, Cost, CostNetwork, FactorGraph, Fold, Function, Outcome};
use crate::stop::Stop;
use builder::{Builder, MAX_DOMAIN, Refusal};
use globals::Statement;
use roots::FreeRoot;

impl Compiled {
    /// `None` if the costs could overflow, or hidden variables cannot be taken out of a count.
    pub fn costs(&self, how: Tabulation, stop: &Stop) -> Result<Option<Costs>, NoNetwork> {
        let network = self.network();
        let graph = FactorGraph {
            network: CostNetwork { sizes: network.sizes(), tables: Vec::new() },
            domains: network.domains[..network.free].into(),
            ..FactorGraph::default()
        };
        let totals = self.recipe.steps.iter().filter(|_| !self.recipe.ranges.is_empty());
        let mut builder = Builder {
            compiled: self,
            how,
            costs: Costs {
                graph,
                offset: self.recipe.offset,
                has_only_folds_relaxed: true,
                ..Costs::default()
            },
            max_bytes: how.max_bytes,
            fold_budget: tables::FOLD_BUDGET,
            term_budget: terms::TERM_BUDGET.into(),
            totals: totals.map(|(var, definition)| (*var, definition)).collect(),
            by_scope: FxHashMap::default(),
            tabulated: FxHashMap::default(),
            weighted: FxHashMap::default(),
            ranks: vec![0; network.free],
            stop,
        };
        match builder.build() {
            Ok(()) => {
                let of_terms = terms::TERM_BUDGET - builder.term_budget.get();
                let entries = (builder.costs.bytes / size_of::<Cost>()) as u64 + of_terms;
                Ok(Some(Costs { entries, ..builder.costs }))
            }
            Err(Refusal::TooLarge) => Ok(None),
            Err(Refusal::NoNetwork(halt)) => Err(halt),
        }
    }
}

impl Builder<'_> {
    fn build(&mut self) -> Result<(), Refusal> {
        let Compiled { lowered, recipe, .. } = self.compiled;
        let (network, dropped) = (&lowered.network, self.how.dropped);
        for term in &recipe.terms {
            if !self.add_cost(term)? {
                self.add_wide_cost(term)?;
            }
        }
        // A relation that several constraints went into stays unless all of them are dropped.
        let shared = lowered.merged.iter().filter(|merged| !dropped.contains(&merged.1));
        let shared: FxHashSet<usize> = shared.map(|merged| merged.0).collect();
        for (at, (relation, &source)) in network.relations.iter().zip(&lowered.sources).enumerate()
        {
            if (dropped.contains(&source) && !shared.contains(&at))
                || !self.add_relation(relation)?
            {
                self.omit(source, None);
            }
        }
        let scopes = network.scopes().zip(&lowered.sources).skip(network.relations.len());
        for (constraint, (scope, &source)) in network.constraints.iter().zip(scopes) {
            self.add_constraint(constraint, &scope, source)?;
        }
        for item in &recipe.long {
            self.add_statement(self.statement(&item.constraint), item.source)?;
        }
        for item in &recipe.ranges {
            let fold = item.defines.and_then(|total| self.range(total));
            self.add_statement(fold.map(Statement::from), item.source)?;
        }
        self.costs.omitted.sort_unstable();
        self.costs.omitted.dedup();
        if self.how.has_states {
            self.find_soft_clauses();
        }
        self.settle_variables()
    }

    fn add_constraint(
        &mut self,
        constraint: &Constraint,
        scope: &[u32],
        source: u32,
    ) -> Result<(), Refusal> {
        let (has_states, is_dropped) = (self.how.has_states, self.how.dropped.contains(&source));
        // A state leaves the choice to the elimination order: a slot that goes first is a table.
        let prefers_state = has_states && states::has_states(constraint) && !self.is_small(scope);
        if !is_dropped && !prefers_state && self.add_tabulated(constraint, scope)? {
            return Ok(());
        }
        let mut in_draft = constraint.clone();
        in_draft.rename(|var| self.compiled.lowered.vars[var.index()]);
        match self.statement(&in_draft) {
            None if !is_dropped && prefers_state && self.add_tabulated(constraint, scope)? => {
                Ok(())
            }
            None if !is_dropped && has_states && self.add_function(constraint, scope) => Ok(()),
            statement => self.add_statement(statement, source),
        }
    }

    fn add_statement(&mut self, statement: Option<Statement>, source: u32) -> Result<(), Refusal> {
        self.stop.check()?;
        let Some(Statement { folds, connection, any_root }) = statement else {
            self.omit(source, None);
            return Ok(());
        };
        let is_dropped = self.how.dropped.contains(&source);
        for fold in folds {
            let is_small = fold.terms.len() + usize::from(fold.reader().is_some()) <= 1
                || self.is_small(&fold.scope());
            if is_dropped && !(is_small && connection.is_some()) {
                self.omit(source, Some(fold));
            } else if self.how.has_states && !is_small {
                self.costs.graph.folds.push(fold);
            } else if !self.add_fold_as_table(&fold)? {
                match self.how.has_states {
                    true => self.costs.graph.folds.push(fold),
                    false => self.omit(source, Some(fold)),
                }
            }
        }
        match connection {
            Some(connection) if self.how.has_states && !is_dropped => {
                let Connection { nodes, pieces, .. } = &connection;
                let root = |vertex| FreeRoot { vertex, nodes: *nodes, pieces: pieces.clone() };
                self.costs.hidden.roots.extend(any_root.map(root));
                self.costs.graph.connections.push(connection)
            }
            Some(_) => self.omit(source, None),
            None => {}
        }
        Ok(())
    }

    fn omit(&mut self, source: u32, fold: Option<Fold>) {
        self.costs.omitted.push(source);
        let is_narrow = |&var: &u32| self.sizes()[var as usize] <= MAX_DOMAIN;
        let is_plain = |fold: &Fold| {
            fold.reader().is_none() && fold.terms.iter().flat_map(|it| &it.scope).all(is_narrow)
        };
        match fold.filter(is_plain) {
            Some(fold) => self.costs.relaxed.push(fold),
            None => self.costs.has_only_folds_relaxed = false,
        }
    }

    /// Returns whether the constraint can be evaluated.
    fn add_function(&mut self, constraint: &Constraint, scope: &[u32]) -> bool {
        let is_countable = scope.iter().all(|&var| self.sizes()[var as usize] < u32::MAX);
        if !is_countable
            || !is_evaluable(constraint)
            || matches!(constraint, Constraint::Table { .. })
        {
            return false;
        }
        // Sorted, so the free variables come first.
        let (vars, mut constraint) = (constraint.scope(), constraint.clone());
        constraint.rename(|var| Var::new(vars.partition_point(|&other| other < var)));
        let domains = &self.compiled.network().domains;
        let constants = vars[scope.len()..].iter().map(|var| domains[var.index()].min()).collect();
        self.costs.graph.functions.push(Function { constraint, scope: scope.to_vec(), constants });
        true
    }

    /// A term with no table is a slope, or else is taken at its least.
    fn add_wide_cost(&mut self, term: &CostTerm) -> Result<(), Refusal> {
        let (&[var], None) = (&term.scope[..], &term.column) else { return Err(Refusal::TooLarge) };
        if let Some(slope) = self.scaled(term.weight, var).filter(|_| self.how.has_states) {
            self.charge(slope.least, slope.term.span.into())?;
            self.costs.graph.slopes.push(slope.term);
            return Ok(());
        }
        let bounds = self.compiled.draft.bounds([(term.weight, var)]).ok_or(Refusal::TooLarge)?;
        self.omit(term.source.ok_or(Refusal::TooLarge)?, None);
        self.charge(bounds.0, 0)
    }

    /// A table that has one cost for all assignments but one is a clause, with a price for breaking it.
    fn find_soft_clauses(&mut self) {
        let FactorGraph { network, folds, .. } = &mut self.costs.graph;
        let CostNetwork { sizes, tables } = network;
        tables.retain(|table| {
            let Some((fold, common, odd)) = folds::soft_clause(table, sizes) else { return true };
            let outcome = Outcome::Costs { var: None, outside: [odd; 2], within: [common; 2] };
            folds.push(Fold { outcome, ..fold });
            false
        });
    }

    /// Leaves one value to each variable that nothing reads, and to the hidden ones of a count.
    fn settle_variables(&mut self) -> Result<(), Refusal> {
        let Costs { graph, relaxed, .. } = &self.costs;
        let terms = (graph.folds.iter().chain(relaxed).flat_map(|fold| &fold.terms))
            .chain(graph.connections.iter().flat_map(|it| it.pieces.iter().map(|piece| &piece.1)))
            .chain(&graph.slopes);
        let mut is_read = vec![false; self.sizes().len()];
        let readers = graph.folds.iter().filter_map(Fold::reader);
        let arguments = graph.functions.iter().flat_map(|function| &function.scope);
        for var in terms.flat_map(|term| &term.scope).chain(arguments).copied().chain(readers) {
            is_read[var as usize] = true;
        }
        let Costs { graph: FactorGraph { network, .. }, offset, hidden, .. } = &mut self.costs;
        let is_output = &self.compiled.network().output;
        if self.how.is_counted {
            let is_stuck = |at: usize| {
                if is_output[at] {
                    !is_read[at] && network.sizes[at] > MAX_DOMAIN
                } else {
                    is_read[at]
                }
            };
            let fits = !(0..is_read.len()).any(is_stuck)
                && hidden
                    .quantify((network, offset), is_output, self.stop)
                    .map_err(Refusal::NoNetwork)?;
            return if fits { Ok(()) } else { Err(Refusal::TooLarge) };
        }
        network
            .tables
            .iter()
            .flat_map(|table| &table.scope)
            .for_each(|&var| is_read[var as usize] = true);
        network.sizes.iter_mut().zip(is_read).filter(|it| !it.1).for_each(|(size, _)| *size = 1);
        Ok(())
    }
}
