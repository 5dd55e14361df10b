//! A network in which every constraint and every term of the objective is a table of costs.

use std::sync::Arc;

use rustc_hash::FxHashMap;

pub(crate) type Cost = i64;

/// The cost of a tuple that a constraint rules out. Two of them still add up within a `Cost`.
pub(crate) const FORBIDDEN: Cost = Cost::MAX / 4;

#[derive(Clone, Debug)]
pub(crate) struct CostTable {
    /// Distinct variables: at least one.
    pub scope: Vec<u32>,
    /// In `0..=FORBIDDEN`, with the last variable running fastest. Equal tables may share these.
    pub costs: Arc<[Cost]>,
}

impl CostTable {
    /// Its cost under an assignment. Both slices are by variable.
    #[inline]
    pub(crate) fn cost(&self, sizes: &[u32], values: &[u32]) -> Cost {
        let step = |at, &x: &u32| at * sizes[x as usize] as usize + values[x as usize] as usize;
        self.costs[self.scope.iter().fold(0, step)]
    }
}

/// Minimise the sum of the tables. Variable `x` takes the values `0..sizes[x]`.
///
/// No two tables have the same set of variables, and the tables' largest allowed costs add up to
/// less than [`FORBIDDEN`]. For counting, every cost is 0 or `FORBIDDEN`.
#[derive(Clone, Debug, Default)]
pub(crate) struct CostNetwork {
    pub sizes: Vec<u32>,
    pub tables: Vec<CostTable>,
}

impl CostNetwork {
    /// Adds tables with sorted scopes, each into the one on the same variables if there is one.
    pub fn add_tables(&mut self, tables: impl IntoIterator<Item = CostTable>) {
        let scopes = self.tables.iter().map(|table| table.scope.clone());
        let mut places: FxHashMap<Vec<u32>, usize> = scopes.zip(0..).collect();
        for table in tables {
            let at = *places.entry(table.scope.clone()).or_insert(self.tables.len());
            let Some(same) = self.tables.get_mut(at) else {
                self.tables.push(table);
                continue;
            };
            for (sum, cost) in Arc::make_mut(&mut same.costs).iter_mut().zip(table.costs.iter()) {
                *sum = (*sum + cost).min(FORBIDDEN);
            }
        }
    }

    /// The cost of a whole assignment, at most [`FORBIDDEN`].
    pub fn cost(&self, values: &[u32]) -> Cost {
        let costs = self.tables.iter().map(|table| table.cost(&self.sizes, values));
        costs.fold(0, |sum, cost| (sum + cost).min(FORBIDDEN))
    }
}
