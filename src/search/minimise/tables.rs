//! Reading a network's tables from the side of a variable.

use crate::network::engine::Lists;
use crate::network::{Cost, CostNetwork, CostTable, FORBIDDEN};

/// For each variable, the tables that it is in.
pub(super) struct Incidence(Lists<u32>);

impl Incidence {
    pub fn new(network: &CostNetwork) -> Self {
        let tables = network.tables.iter().zip(0..);
        let uses =
            tables.flat_map(|(table, at)| table.scope.iter().map(move |&var| (var as usize, at)));
        Self(Lists::group(network.sizes.len(), uses))
    }

    pub fn of(&self, var: u32) -> &[u32] {
        self.0.get(var as usize)
    }

    pub fn tables<'a>(
        &'a self,
        network: &'a CostNetwork,
        var: u32,
    ) -> impl Iterator<Item = &'a CostTable> {
        self.of(var).iter().map(|&table| &network.tables[table as usize])
    }

    /// With repeats, and with the variable itself.
    pub fn neighbours<'a>(
        &'a self,
        network: &'a CostNetwork,
        var: u32,
    ) -> impl Iterator<Item = u32> {
        self.tables(network, var).flat_map(|table| &table.scope).copied()
    }
}

/// The table's cost for each value of `var`, with the other variables as they are.
pub(super) fn costs_along<'a>(
    table: &'a CostTable,
    sizes: &[u32],
    values: &[u32],
    var: u32,
) -> impl Iterator<Item = Cost> + use<'a> {
    let (mut first, mut stride) = (0, 0);
    for &other in &table.scope {
        let size = sizes[other as usize] as usize;
        first = first * size + if other == var { 0 } else { values[other as usize] as usize };
        stride = if other == var { 1 } else { stride * size };
    }
    table.costs[first..].iter().step_by(stride).take(sizes[var as usize] as usize).copied()
}

pub(super) fn add(sums: &mut [Cost], costs: impl IntoIterator<Item = Cost>) {
    sums.iter_mut().zip(costs).for_each(|(sum, cost)| *sum = (*sum + cost).min(FORBIDDEN));
}

/// What one pass over a table tells.
#[derive(Clone, Copy)]
pub(super) struct Summary {
    pub least: Cost,
    /// The largest cost that is allowed, or 0.
    pub most: Cost,
    /// Whether reversing every domain leaves it the same.
    pub mirrored: bool,
}

impl Summary {
    pub fn new(costs: &[Cost]) -> Self {
        let (mut least, mut most) = (FORBIDDEN, 0);
        for &cost in costs {
            least = least.min(cost);
            if cost > most && cost < FORBIDDEN {
                most = cost;
            }
        }
        let mirrored = costs[..costs.len() / 2].iter().zip(costs.iter().rev()).all(|(a, b)| a == b);
        Self { least, most, mirrored }
    }

    /// How much an allowed tuple can cost above the least.
    pub fn range(&self) -> Cost {
        (self.most - self.least).max(0)
    }
}
