//! Quantifies hidden variables away, so that a count is of the output variables alone (rule 9).
//!
//! The tables on a hidden variable become one, on its neighbours, which allows an assignment if some
//! value of the variable extends it, and charges it the least that such a value costs.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::ranks::advance;
use super::roots::FreeRoot;
use crate::compile::draft::NoNetwork;
use crate::model::IntSet;
use crate::network::{Cost, CostNetwork, CostTable, FORBIDDEN};
use crate::stop::Stop;

/// The entries that may be read for all the hidden variables together.
const BUDGET: u64 = 1 << 26;

/// What it takes to give the hidden variables values again.
#[derive(Clone, Debug, Default)]
pub(crate) struct Hidden {
    sizes: Vec<u32>,
    /// Each variable with the tables that were on it, in the order in which they went.
    buckets: Vec<(u32, Vec<CostTable>)>,
    pub(super) roots: Vec<FreeRoot>,
}

impl Hidden {
    /// Returns whether the tables stayed small enough. A hidden variable is left with one value, and
    /// what it costs at least goes to `offset`.
    pub(super) fn quantify(
        &mut self,
        (network, offset): (&mut CostNetwork, &mut i128),
        is_output: &[bool],
        stop: &Stop,
    ) -> Result<bool, NoNetwork> {
        if !is_output.contains(&false) {
            return Ok(true);
        }
        let sizes = network.sizes.clone();
        let mut tables: Vec<Option<CostTable>> = network.tables.drain(..).map(Some).collect();
        let mut tables_of = vec![Vec::new(); sizes.len()];
        for (at, table) in tables.iter().flatten().enumerate() {
            table.scope.iter().for_each(|&var| tables_of[var as usize].push(at));
        }
        let entries = |scope: &[u32]| {
            scope.iter().fold(1, |all: u64, &it| all.saturating_mul(sizes[it as usize].into()))
        };
        let hidden = (0..sizes.len() as u32).filter(|&var| !is_output[var as usize]);
        let mut queue: BinaryHeap<Reverse<(u64, u32)>> =
            hidden.map(|var| Reverse((0, var))).collect();
        let (mut ranks, mut budget) = (vec![0; sizes.len()], BUDGET);
        while let Some(Reverse((queued, var))) = queue.pop() {
            stop.check()?;
            let bucket = || tables_of[var as usize].iter().filter_map(|&at| tables[at].as_ref());
            let mut scope: Vec<u32> =
                bucket().flat_map(|it| &it.scope).copied().filter(|&it| it != var).collect();
            scope.sort_unstable();
            scope.dedup();
            let size = if bucket().next().is_some() { sizes[var as usize] } else { 1 };
            let work =
                entries(&scope).saturating_mul(u64::from(size) * bucket().count().max(1) as u64);
            if work > queued {
                queue.push(Reverse((work, var)));
                continue;
            }
            let Some(left) = budget.checked_sub(work) else { return Ok(false) };
            budget = left;
            let own = tables_of[var as usize].iter();
            let bucket: Vec<CostTable> = own.filter_map(|&at| tables[at].take()).collect();
            let cost = |_| {
                let (cost, _) = cheapest(var as usize, &bucket, &sizes, &mut ranks);
                advance(&mut ranks, &scope, &sizes);
                cost
            };
            let mut column: Vec<Cost> = (0..entries(&scope)).map(cost).collect();
            let least = column.iter().copied().min().filter(|&least| least < FORBIDDEN);
            let least = least.ok_or(NoNetwork::Unsatisfiable)?;
            column.iter_mut().filter(|cost| **cost < FORBIDDEN).for_each(|cost| *cost -= least);
            *offset += i128::from(least);
            network.sizes[var as usize] = 1;
            self.buckets.extend((!bucket.is_empty()).then_some((var, bucket)));
            if column.iter().any(|&cost| cost > 0) {
                let table = CostTable { costs: column.into(), scope };
                table.scope.iter().for_each(|&other| tables_of[other as usize].push(tables.len()));
                tables.push(Some(table));
            }
        }
        network.add_tables(tables.into_iter().flatten());
        self.sizes = sizes;
        Ok(true)
    }

    /// Gives them the cheapest values that go with the others'. Both slices are by vertex.
    pub fn extend(&self, domains: &[IntSet], values: &mut [i64]) {
        if self.buckets.is_empty() && self.roots.is_empty() {
            return;
        }
        let rank = |(domain, &value): (&IntSet, &i64)| domain.rank(value).unwrap_or(0) as u32;
        let mut ranks: Vec<u32> = domains.iter().zip(&*values).map(rank).collect();
        for (var, bucket) in self.buckets.iter().rev() {
            let at = *var as usize;
            ranks[at] = cheapest(at, bucket, &self.sizes, &mut ranks).1;
            values[at] = domains[at].nth(ranks[at] as usize);
        }
        self.roots.iter().for_each(|root| root.choose(domains, &self.sizes, &ranks, values));
    }
}

/// The least that some tables cost over the values of one variable, and that value's rank.
fn cheapest(var: usize, bucket: &[CostTable], sizes: &[u32], ranks: &mut [u32]) -> (Cost, u32) {
    let mut best = (FORBIDDEN, 0);
    for rank in 0..sizes[var] {
        ranks[var] = rank;
        let add = |sum: Cost, table: &CostTable| {
            Some(sum + table.cost(sizes, ranks)).filter(|&it| it < best.0)
        };
        best = bucket.iter().try_fold(0, add).map_or(best, |cost| (cost, rank));
        if best.0 == 0 {
            break;
        }
    }
    best
}
