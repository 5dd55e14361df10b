//! Tabulates a whole network, and its objective's terms, as a cost network.

use std::collections::hash_map::Entry;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::compiled::{Compiled, CostTerm};
use super::draft::Halt;
use super::evaluate::is_evaluable;
use super::lower::Ranks;
use super::tabulate::{UNDEFINED, test_column};
use crate::model::{Constraint, IntSet, Var};
use crate::network::engine::{self, Engine};
use crate::network::{Cost, CostNetwork, CostTable, FORBIDDEN, Network};
use crate::stop::{Stop, Stopped};

const MAX_DOMAIN: u32 = 1 << 16;
/// The most entries of a table that is filled from rows, evaluated, or found by propagation.
const MAX_LISTED: u64 = 1 << 22;
const MAX_EVALUATED: u64 = 1 << 18;
const MAX_PROPAGATED: u64 = 1 << 14;

/// A cost network whose values are ranks in the compiled network's domains.
#[derive(Clone, Debug)]
pub(crate) struct Costs {
    pub network: CostNetwork,
    /// The model's objective, negated if it is maximised, is the network's cost plus this.
    pub offset: i128,
    /// What the tables take.
    pub bytes: usize,
}

/// Why there is no cost network.
enum Refusal {
    TooLarge,
    Halt(Halt),
}

impl From<Stopped> for Refusal {
    fn from(_: Stopped) -> Self {
        Self::Halt(Halt::Stopped)
    }
}

impl Compiled {
    /// `None` if the tables would take more than `bytes`, or the costs could overflow.
    pub fn costs(&self, bytes: usize, stop: &Stop) -> Result<Option<Costs>, Halt> {
        let sizes = self.network().sizes();
        if sizes.iter().any(|&size| size > MAX_DOMAIN) {
            return Ok(None);
        }
        let mut builder = Builder {
            costs: Costs {
                network: CostNetwork { sizes, tables: Vec::new() },
                offset: self.recipe.offset,
                bytes: 0,
            },
            max_bytes: bytes,
            by_scope: FxHashMap::default(),
            worst: 0,
            stop,
        };
        match builder.add_network(self.network()).and_then(|()| builder.add_terms(self)) {
            Ok(()) => Ok(Some(builder.costs)),
            Err(Refusal::TooLarge) => Ok(None),
            Err(Refusal::Halt(halt)) => Err(halt),
        }
    }
}

struct Builder<'a> {
    costs: Costs,
    max_bytes: usize,
    by_scope: FxHashMap<Vec<u32>, usize>,
    /// The sum of the terms' largest costs.
    worst: i128,
    stop: &'a Stop,
}

impl Builder<'_> {
    fn allocate(&mut self, entries: usize) -> Result<(), Refusal> {
        self.stop.check()?;
        self.costs.bytes += entries * size_of::<Cost>();
        if self.costs.bytes > self.max_bytes { Err(Refusal::TooLarge) } else { Ok(()) }
    }

    fn entries(&self, scope: &[u32]) -> u64 {
        let sizes = &self.costs.network.sizes;
        scope.iter().fold(1, |product, &x| product.saturating_mul(sizes[x as usize].into()))
    }

    /// `scope` is sorted, so tables on one set of variables have one layout.
    fn add(&mut self, scope: Vec<u32>, costs: Arc<[Cost]>) -> Result<(), Refusal> {
        if scope.is_empty() {
            return if costs[0] == FORBIDDEN {
                Err(Refusal::Halt(Halt::Unsatisfiable))
            } else {
                Ok(())
            };
        }
        let tables = &mut self.costs.network.tables;
        match self.by_scope.entry(scope) {
            Entry::Vacant(new) => {
                tables.push(CostTable { scope: new.key().clone(), costs });
                new.insert(tables.len() - 1);
                Ok(())
            }
            Entry::Occupied(known) => {
                let sum = &mut tables[*known.get()].costs;
                let copied = if Arc::strong_count(sum) > 1 { sum.len() } else { 0 };
                for (sum, cost) in Arc::make_mut(sum).iter_mut().zip(costs.iter()) {
                    *sum = (*sum + cost).min(FORBIDDEN);
                }
                self.allocate(copied)
            }
        }
    }

    fn add_network(&mut self, network: &Network) -> Result<(), Refusal> {
        let scopes: Vec<Vec<u32>> = network.scopes().skip(network.relations.len()).collect();
        // Tables that share no rows are all filled, so their total is known before any is.
        let (mut listed, mut seen) = (0, FxHashSet::default());
        for (constraint, scope) in network.constraints.iter().zip(&scopes) {
            let limit = match constraint {
                Constraint::Table { .. } => MAX_LISTED,
                _ if is_evaluable(constraint) => MAX_EVALUATED,
                _ => MAX_PROPAGATED,
            };
            if let Constraint::Table { rows, .. } = constraint
                && seen.insert(rows.as_ptr())
            {
                listed += self.entries(scope).min(limit) as usize * size_of::<Cost>();
            }
            if self.entries(scope) > limit || listed > self.max_bytes {
                return Err(Refusal::TooLarge);
            }
        }
        for relation in &network.relations {
            self.allocate(relation.rows * relation.columns)?;
            let cost =
                |at: usize| hard(relation.allows(at / relation.columns, at % relation.columns));
            let costs = (0..relation.rows * relation.columns).map(cost).collect();
            self.add(vec![relation.x.0, relation.y.0], costs)?;
        }
        let mut known: FxHashMap<(Constraint, Vec<IntSet>), Arc<[Cost]>> = FxHashMap::default();
        for (constraint, scope) in network.constraints.iter().zip(scopes) {
            // Sorted, so the free variables come first.
            let vars = constraint.scope();
            let mut local = constraint.clone();
            local.rename(|var| Var::new(vars.partition_point(|&other| other < var)));
            let domains = vars.iter().map(|var| network.domains[var.index()].clone()).collect();
            let costs = match known.entry((local, domains)) {
                Entry::Occupied(known) => known.get().clone(),
                Entry::Vacant(new) => {
                    self.allocate(self.entries(&scope) as usize)?;
                    let (local, domains) = new.key();
                    let costs = tabulate(local, domains, scope.len(), self.stop)?;
                    new.insert(costs).clone()
                }
            };
            self.add(scope, costs)?;
        }
        Ok(())
    }

    fn add_terms(&mut self, compiled: &Compiled) -> Result<(), Refusal> {
        let mut known: FxHashMap<(*const i64, i64), Weighted> = FxHashMap::default();
        for CostTerm { scope, weight, column, .. } in &compiled.recipe.terms {
            let weighted = match column {
                None => self.weigh(
                    &compiled.draft.domain(scope[0]).values().collect::<Vec<_>>(),
                    *weight,
                )?,
                Some(column) if Arc::strong_count(column) == 1 => self.weigh(column, *weight)?,
                Some(column) => match known.entry((column.as_ptr(), *weight)) {
                    Entry::Occupied(known) => known.get().clone(),
                    Entry::Vacant(new) => new.insert(self.weigh(column, *weight)?).clone(),
                },
            };
            self.worst += weighted.range;
            self.costs.offset =
                self.costs.offset.checked_add(weighted.least).ok_or(Refusal::TooLarge)?;
            if self.worst >= FORBIDDEN.into() {
                return Err(Refusal::TooLarge);
            }
            self.add(compiled.vertices(scope), weighted.costs)?;
        }
        Ok(())
    }

    fn weigh(&mut self, column: &[i64], weight: i64) -> Result<Weighted, Refusal> {
        self.allocate(column.len())?;
        let defined = || column.iter().copied().filter(|&value| value != UNDEFINED);
        let (min, max) =
            defined().min().zip(defined().max()).ok_or(Refusal::Halt(Halt::Unsatisfiable))?;
        let range = i128::from(max.abs_diff(min)) * i128::from(weight.unsigned_abs());
        if range >= FORBIDDEN.into() {
            return Err(Refusal::TooLarge);
        }
        let best = if weight > 0 { min } else { max };
        let cost =
            |&value: &i64| if value == UNDEFINED { FORBIDDEN } else { (value - best) * weight };
        let least = i128::from(best) * i128::from(weight);
        Ok(Weighted { costs: column.iter().map(cost).collect(), least, range })
    }
}

/// A term's costs, less the least of them.
#[derive(Clone)]
struct Weighted {
    costs: Arc<[Cost]>,
    least: i128,
    range: i128,
}

fn hard(allowed: bool) -> Cost {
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
        Err(engine::Halt::Conflict) => return Ok(()),
        Err(engine::Halt::Interrupted) => return Err(Stopped),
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
