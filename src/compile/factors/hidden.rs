//! Quantifies hidden variables away, so that a count is of the output variables alone (rule 9).
//!
//! The tables on a hidden variable become one, on its neighbours, which allows an assignment if some
//! value of the variable extends it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Refusal;
use super::tables::{advance, hard};
use crate::compile::draft::Halt;
use crate::network::{CostNetwork, CostTable, FORBIDDEN};
use crate::stop::Stop;

/// The entries that may be read for all the hidden variables together.
const BUDGET: u64 = 1 << 26;

/// Returns whether the tables stayed small enough. A hidden variable is left with one value.
pub(super) fn quantify(
    network: &mut CostNetwork,
    is_output: &[bool],
    stop: &Stop,
) -> Result<bool, Refusal> {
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
    let mut queue: BinaryHeap<Reverse<(u64, u32)>> = hidden.map(|var| Reverse((0, var))).collect();
    let (mut ranks, mut budget) = (vec![0; sizes.len()], BUDGET);
    while let Some(Reverse((queued, var))) = queue.pop() {
        stop.check()?;
        let bucket = || tables_of[var as usize].iter().filter_map(|&at| tables[at].as_ref());
        let mut scope: Vec<u32> =
            bucket().flat_map(|it| &it.scope).copied().filter(|&it| it != var).collect();
        scope.sort_unstable();
        scope.dedup();
        let size = if bucket().next().is_some() { sizes[var as usize] } else { 1 };
        let work = entries(&scope).saturating_mul(u64::from(size) * bucket().count().max(1) as u64);
        if work > queued {
            queue.push(Reverse((work, var)));
            continue;
        }
        let Some(left) = budget.checked_sub(work) else { return Ok(false) };
        budget = left;
        let cost = |_| {
            let extends = (0..size).any(|rank| {
                ranks[var as usize] = rank;
                bucket().all(|table| table.cost(&sizes, &ranks) < FORBIDDEN)
            });
            advance(&mut ranks, &scope, &sizes);
            hard(extends)
        };
        let table = CostTable { costs: (0..entries(&scope)).map(cost).collect(), scope };
        tables_of[var as usize].iter().for_each(|&at| tables[at] = None);
        network.sizes[var as usize] = 1;
        if !table.costs.contains(&0) {
            return Err(Refusal::Halt(Halt::Unsatisfiable));
        }
        if table.costs.contains(&FORBIDDEN) {
            table.scope.iter().for_each(|&other| tables_of[other as usize].push(tables.len()));
            tables.push(Some(table));
        }
    }
    network.add_tables(tables.into_iter().flatten());
    Ok(true)
}
