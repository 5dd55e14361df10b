//! A random connected set of variables, for a neighbourhood search to set free.

use fastrand::Rng;
use rustc_hash::FxHashMap;

use crate::network::{Cost, CostNetwork, CostTable};
use crate::search::minimise::component::Component;
use crate::search::minimise::tables::{add, costs_along};

const OUTSIDE: u32 = u32::MAX;

pub(super) struct Region {
    pub variables: Vec<u32>,
    places: Vec<u32>,
}

impl Region {
    pub fn new(component: &Component) -> Self {
        Self { variables: Vec::new(), places: vec![OUTSIDE; component.variables()] }
    }

    /// Where a variable is in `variables`.
    pub fn place(&self, var: u32) -> Option<u32> {
        Some(self.places[var as usize]).filter(|&place| place != OUTSIDE)
    }

    /// Starts again from one variable. A neighbour's chance to join grows with its ties to the region.
    pub fn draw(&mut self, component: &Component, size: usize, rng: &mut Rng) {
        self.variables.drain(..).for_each(|var| self.places[var as usize] = OUTSIDE);
        let mut candidates = vec![rng.u32(..component.variables() as u32)];
        while self.variables.len() < size && !candidates.is_empty() {
            let var = candidates.swap_remove(rng.usize(..candidates.len()));
            if self.place(var).is_none() {
                self.places[var as usize] = 0;
                self.variables.push(var);
                let neighbours = component.incidence.neighbours(&component.network, var);
                candidates.extend(neighbours.filter(|&var| self.place(var).is_none()));
            }
        }
        self.variables.sort_unstable_by_key(|&var| component.originals[var as usize]);
        self.variables.iter().zip(0..).for_each(|(&var, place)| self.places[var as usize] = place);
    }

    /// Makes it these variables, in this order.
    pub fn set(&mut self, variables: Vec<u32>) {
        self.variables.iter().for_each(|&var| self.places[var as usize] = OUTSIDE);
        variables.iter().zip(0..).for_each(|(&var, place)| self.places[var as usize] = place);
        self.variables = variables;
    }

    /// The tables that touch the region, with the other variables fixed.
    pub fn conditioned(&self, component: &Component, values: &mut [u32]) -> CostNetwork {
        let sizes = &component.network.sizes;
        let mut tables = Vec::<CostTable>::new();
        let mut known = FxHashMap::default();
        for (&var, place) in self.variables.iter().zip(0..) {
            let mut unary = vec![0; sizes[var as usize] as usize];
            for table in component.incidence.tables(&component.network, var) {
                let mut scope: Vec<u32> =
                    table.scope.iter().filter_map(|&var| self.place(var)).collect();
                if scope.len() == 1 {
                    add(&mut unary, costs_along(table, sizes, values, var));
                    continue;
                } else if scope[0] != place {
                    continue;
                }
                let mut key = scope.clone();
                key.sort_unstable();
                let at = *known.entry(key).or_insert(tables.len());
                if let Some(same) = tables.get_mut(at) {
                    let mut costs = same.costs.to_vec();
                    add(&mut costs, self.slice(table, &same.scope, sizes, values));
                    same.costs = costs.into();
                } else if scope.len() == table.scope.len() {
                    tables.push(CostTable { scope, costs: table.costs.clone() });
                } else {
                    scope.sort_unstable();
                    let costs = self.slice(table, &scope, sizes, values).into();
                    tables.push(CostTable { scope, costs });
                }
            }
            tables.push(CostTable { scope: vec![place], costs: unary.into() });
        }
        CostNetwork {
            sizes: self.variables.iter().map(|&var| sizes[var as usize]).collect(),
            tables,
        }
    }

    /// A table's costs over these places of the region. `values` is left as it was.
    fn slice(
        &self,
        table: &CostTable,
        scope: &[u32],
        sizes: &[u32],
        values: &mut [u32],
    ) -> Vec<Cost> {
        let variables = || scope.iter().rev().map(|&place| self.variables[place as usize] as usize);
        let kept: Vec<u32> = variables().map(|var| values[var]).collect();
        let cost = |mut tuple: usize| {
            for var in variables() {
                values[var] = (tuple % sizes[var] as usize) as u32;
                tuple /= sizes[var] as usize;
            }
            table.cost(sizes, values)
        };
        let costs = (0..variables().map(|var| sizes[var] as usize).product()).map(cost).collect();
        variables().zip(kept).for_each(|(var, value)| values[var] = value);
        costs
    }
}

/// The work on a region's tables of three or more variables, whose entries are dear to lay out.
pub(super) fn wide_work(network: &CostNetwork) -> u64 {
    let wide = network.tables.iter().filter(|table| table.scope.len() > 2);
    wide.map(|table| (8 * table.scope.len() * table.costs.len()) as u64).sum()
}
