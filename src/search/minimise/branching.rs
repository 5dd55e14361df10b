//! Which variable to branch on, and how.
//!
//! A variable scores by its conflicts (Boussemart, Hemery, Lecoutre and Sais, 2004), by how much of
//! the gap its branches have closed, and by the weight of its tables with unassigned variables.
//! Ordinarily a small domain goes first, and a branch takes one value. But where neighbouring values
//! cost about the same, as frequencies do, a branch takes half the range and the widest goes first:
//! every variable is placed roughly before any is placed exactly.

use std::ops::Range;

use super::component::Component;
use crate::network::soft::{Restriction, SoftNetwork};
use crate::network::{Cost, CostTable};

/// A domain with no more values than this is not halved.
pub(super) const FEW_VALUES: u32 = 5;

/// How many of a table's costs are looked at.
const SAMPLES: usize = 128;

/// The share of a variable's impact that its latest branch makes up.
const RECENCY: f32 = 0.05;

#[derive(Clone)]
struct Variable {
    conflicts: f32,
    impact: f32,
    /// Its range, if neighbouring values cost about the same.
    smooth: Option<u32>,
    /// Its neighbours, and the weights of the tables that it shares with them.
    ties: Vec<(u32, f32)>,
}

pub(super) struct Branching {
    variables: Vec<Variable>,
}

/// Some places in a table, spread without a pattern.
fn samples(table: &CostTable) -> impl Iterator<Item = usize> {
    let all = table.costs.len();
    let spread =
        move |at: usize| ((at as u64 * 2_654_435_761 % (1 << 32) * all as u64) >> 32) as usize;
    (0..all.min(SAMPLES)).map(move |at| if all > SAMPLES { spread(at) } else { at })
}

impl Branching {
    /// No cost counts for more than `top`.
    pub fn new(component: &Component, top: Cost) -> Self {
        let sizes = &component.network.sizes;
        let blank = Variable { conflicts: 1.0, impact: 0.3, smooth: None, ties: Vec::new() };
        let mut variables = vec![blank; sizes.len()];
        // How often the cost changes from a value to the next, and to one a third of the range away.
        let mut changes = vec![[0u32; 2]; sizes.len()];
        for table in component.network.tables.iter().filter(|table| table.scope.len() > 1) {
            let total: f32 = samples(table).map(|at| table.costs[at].min(top) as f32).sum();
            let weight = ((total + 0.5) / samples(table).count() as f32).sqrt();
            let mut stride = table.costs.len();
            for &var in &table.scope {
                let (variable, size) = (&mut variables[var as usize], sizes[var as usize] as usize);
                variable.conflicts += 1.0;
                variable
                    .ties
                    .extend(table.scope.iter().filter(|&&v| v != var).map(|&v| (v, weight)));
                stride /= size;
                for at in samples(table).filter(|_| size > FEW_VALUES as usize) {
                    let value = at / stride % size;
                    let cost = |step: usize| {
                        table.costs[at - value * stride + (value + step) % size * stride]
                    };
                    let gap = |step| (cost(step).min(top) - cost(0).min(top)).abs();
                    changes[var as usize][0] += u32::from(gap(1) > gap(size / 3));
                    changes[var as usize][1] += u32::from(gap(1) < gap(size / 3));
                }
            }
        }
        for ((variable, [near, far]), &size) in variables.iter_mut().zip(changes).zip(sizes) {
            variable.smooth = (2 * near < far).then_some(size);
        }
        Self { variables }
    }

    /// Adds its effort to `work`.
    pub fn choose(
        &self,
        soft: &dyn SoftNetwork,
        own: Range<usize>,
        work: &mut u64,
    ) -> Option<Restriction> {
        let sizes = soft.sizes();
        let mut best = (-1.0, None);
        *work += own.len() as u64;
        for var in own.filter(|&var| sizes[var] > 1) {
            let (variable, size) = (&self.variables[var], sizes[var] as f32);
            let open =
                |&(other, weight): &(u32, f32)| weight * f32::from(sizes[other as usize] > 1);
            let ties = variable.ties.iter().map(open).sum::<f32>() + 1e-6;
            let domain = variable.smooth.map_or(1.0 / size, |_| {
                let (least, most) = soft.span(var);
                (most - least + 1) as f32 / size.sqrt()
            });
            let score = variable.conflicts * variable.impact * ties * domain;
            if score > best.0 {
                best = (score, Some(var));
            }
            *work += 10 + variable.ties.len() as u64;
        }
        let var = best.1?;
        let value = soft.cheapest(var);
        let (mut low, mut high) = (value, value);
        if let Some(range) = self.variables[var].smooth.filter(|_| sizes[var] > FEW_VALUES) {
            // Halves of the whole range, and halves of those, cut every branch at the same places.
            let (least, most) = soft.span(var);
            (low, high) = (0, range - 1);
            while low <= least && most <= high {
                let middle = low.midpoint(high);
                (low, high) = if value <= middle { (low, middle) } else { (middle + 1, high) };
            }
        }
        Some(Restriction { var: var as u32, low, high, keep: true })
    }

    /// Learns from a branch that closed this share of the gap, or else failed.
    pub fn observe(&mut self, soft: &dyn SoftNetwork, var: u32, closed: Option<f32>) {
        let impact = &mut self.variables[var as usize].impact;
        *impact += (closed.unwrap_or(1.0) + 0.01 - *impact) * RECENCY;
        if closed.is_none() {
            soft.culprits()
                .into_iter()
                .for_each(|var| self.variables[var as usize].conflicts += 1.0);
        }
    }
}
