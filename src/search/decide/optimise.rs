//! Branch and bound, by deciding again under a tighter bound.
//!
//! Each success doubles the improvement that the next *probe* asks for, so that a wide range is not
//! crossed one value at a time: after a cost of 100 it asks for 98, and if that is the cost that it
//! gets, for 94. A probe that asks for more than the least improvement may be far harder, so it
//! gets a budget. Goods last throughout, and so do the nogoods of a probe that succeeds, since
//! later bounds are tighter.

use super::NewStore;
use super::search::{Search, Unwind};
use super::settings::Feature;
use super::store::{Store, atom};
use crate::model::{Comparison, Constraint, Guard, Objective};
use crate::network::engine::{Atom, Test};
use crate::network::{Network, Relation};

impl<'s, S: Store<'s>> Search<'_, S> {
    pub fn optimise(&mut self, objective: Objective, new_store: NewStore<S>) -> Result<(), Unwind> {
        let (var, maximise) = (objective.var.0, objective.maximise);
        let is_bound =
            self.features.has(Feature::Arcs) && only_bounds(self.problem.network, objective);
        let (mut step, mut budget, mut lasting_serial) = (1u64, 0, None);
        loop {
            let (min, max) = (self.store.min(var), self.store.max(var));
            let gain = (step - 1).min(max.abs_diff(min) / 2) as i64;
            let target = if maximise { min + gain } else { max - gain };
            let started = self.store.work();
            self.open_node();
            self.node().serial = lasting_serial.take().unwrap_or(self.serials);
            let found = if !self.set_target(objective, target, is_bound) {
                Some(false)
            } else if gain == 0 {
                Some(self.find_one(new_store)?)
            } else {
                self.within(budget, Self::has_solution)?
            };
            let serial = self.node().serial;
            self.ascend();
            let remaining = match found {
                Some(true) => {
                    if is_bound {
                        self.tighten_witness(objective)?;
                    }
                    self.deliver()?;
                    budget =
                        2 * (self.store.work() - started) + self.problem.settings.restart_interval;
                    (step, lasting_serial) = (step.saturating_mul(2), Some(serial));
                    !as_good_as(
                        Objective { maximise: !maximise, ..objective },
                        self.witness[var as usize],
                    )
                }
                Some(false) if gain == 0 => return Ok(()),
                Some(false) => !as_good_as(objective, target),
                None => {
                    step = 1;
                    continue;
                }
            };
            if !self.narrow(remaining) {
                return Ok(());
            }
        }
    }

    /// An objective that only bounds other variables loses no solution by taking its loosest value.
    fn set_target(&mut self, objective: Objective, target: i64, is_bound: bool) -> bool {
        let var = objective.var.0;
        self.narrow(as_good_as(objective, target))
            && (!is_bound || {
                let loosest =
                    if objective.maximise { self.store.min(var) } else { self.store.max(var) };
                self.narrow(atom(var, Test::Equal, loosest))
            })
    }

    /// Gives such an objective the best value that the witness's other values allow.
    fn tighten_witness(&mut self, objective: Objective) -> Result<(), Unwind> {
        let var = objective.var.0;
        self.store.push_level();
        let mut others = (0..).zip(&self.witness).filter(|&(other, _)| other != var);
        let followed =
            others.all(|(other, &value)| self.store.apply(atom(other, Test::Equal, value)));
        let best = if objective.maximise { self.store.max(var) } else { self.store.min(var) };
        if followed && self.store.apply(atom(var, Test::Equal, best)) {
            self.witness[var as usize] = best;
        }
        self.store.pop_level();
        if self.store.was_stopped() { Err(Unwind::Stopped) } else { Ok(()) }
    }
}

fn as_good_as(Objective { var, maximise }: Objective, value: i64) -> Atom {
    if maximise { atom(var.0, Test::Above, value - 1) } else { atom(var.0, Test::AtMost, value) }
}

/// Whether making the objective worse can break no constraint, as when it bounds the terms of a
/// maximum that is minimised.
pub(super) fn only_bounds(network: &Network, Objective { var, maximise }: Objective) -> bool {
    let grows = |relation: &Relation| {
        (1..relation.rows).all(|a| {
            let (tight, loose) = if maximise { (a, a - 1) } else { (a - 1, a) };
            let mut words = relation.supports(tight).iter().zip(relation.supports(loose));
            words.all(|(tight, loose)| tight & !loose == 0)
        })
    };
    let loosens = |constraint: &Constraint| match constraint {
        Constraint::Linear { terms, comparison: Comparison::Le, guard, .. }
            if *guard == Guard::Always || matches!(guard, Guard::If(it) if it.var != var) =>
        {
            terms.iter().all(|&(factor, it)| it != var || factor == 0 || (factor > 0) == maximise)
        }
        _ => {
            let mut absent = true;
            constraint.for_each_var(|it| absent &= it != var);
            absent
        }
    };
    network.constraints.iter().all(loosens)
        && network.relations.iter().all(|relation| match (relation.x == var, relation.y == var) {
            (true, _) => grows(relation),
            (_, true) => grows(&relation.transposed()),
            _ => true,
        })
}
