//! What is known of one component: its best solution and its best lower bound.
//!
//! Every search and thread shares this. The [`Incumbent`](crate::search::Incumbent) hears only of the
//! sum over the components.

use std::sync::Mutex;
use std::sync::atomic::{AtomicI64, Ordering::SeqCst};

use super::component::Component;
use crate::network::{Cost, FORBIDDEN};

#[derive(Clone)]
pub(super) struct Solution {
    pub cost: Cost,
    pub values: Vec<u32>,
}

pub(super) struct Known {
    limit: AtomicI64,
    bound: AtomicI64,
    /// It may cost more than the limit that was given, and is then only a place to start from.
    best: Mutex<Option<Solution>>,
}

impl Known {
    pub fn new(limit: Cost) -> Self {
        Self { limit: limit.into(), bound: 0.into(), best: Mutex::new(None) }
    }

    /// Only solutions below this are still wanted.
    pub fn limit(&self) -> Cost {
        self.limit.load(SeqCst)
    }

    pub fn bound(&self) -> Cost {
        self.bound.load(SeqCst)
    }

    pub fn is_closed(&self) -> bool {
        self.bound() >= self.limit()
    }

    pub fn cost(&self) -> Cost {
        self.best.lock().unwrap().as_ref().map_or(FORBIDDEN, |best| best.cost)
    }

    pub fn best(&self) -> Option<Solution> {
        self.best.lock().unwrap().clone()
    }

    /// Says that no solution costs less than `bound`.
    pub fn raise(&self, bound: Cost) {
        self.bound.fetch_max(bound.min(self.limit()), SeqCst);
    }

    /// Says that solutions from `limit` on are of no use.
    pub fn lower_limit(&self, limit: Cost) {
        self.limit.fetch_min(limit, SeqCst);
    }

    /// Keeps a solution that is no worse than the best.
    pub fn offer(&self, solution: Solution) {
        let mut best = self.best.lock().unwrap();
        if solution.cost <= best.as_ref().map_or(FORBIDDEN - 1, |best| best.cost) {
            self.limit.fetch_min(solution.cost, SeqCst);
            *best = Some(solution);
        }
    }

    /// Offers the best mixture of an assignment and the best solution. The variables on which they
    /// differ fall into groups that share no table, so each group takes its better side (partition
    /// crossover: Tinós, Whitley and Chicano, 2015).
    pub fn cross(&self, component: &Component, values: &[u32]) {
        let network = &component.network;
        let Some(Solution { mut cost, values: mut mixed }) = self.best() else {
            return self.offer(Solution { cost: network.cost(values), values: values.to_vec() });
        };
        let mut grouped = vec![false; values.len()];
        let mut counted = vec![false; network.tables.len()];
        let (mut group, mut pending) = (Vec::new(), Vec::new());
        for start in 0..values.len() {
            let mut change = 0;
            pending.push(start);
            while let Some(var) = pending.pop() {
                if mixed[var] == values[var] || std::mem::replace(&mut grouped[var], true) {
                    continue;
                }
                group.push(var);
                for &at in component.incidence.of(var as u32) {
                    if !std::mem::replace(&mut counted[at as usize], true) {
                        let table = &network.tables[at as usize];
                        let [new, old] = [values, &mixed].map(|v| table.cost(&network.sizes, v));
                        change = if change < FORBIDDEN && new < FORBIDDEN {
                            change + new - old
                        } else {
                            FORBIDDEN
                        };
                        pending.extend(table.scope.iter().map(|&var| var as usize));
                    }
                }
            }
            if change <= 0 {
                cost += change;
                group.iter().for_each(|&var| mixed[var] = values[var]);
            }
            group.clear();
        }
        self.offer(Solution { cost, values: mixed });
    }
}
