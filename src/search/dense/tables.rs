//! The tables under one assignment of the cutset: filling them, and reading the answer off them.

use std::sync::RwLock;
use std::time::Instant;

use num_bigint::BigUint;
use rayon::prelude::*;
use smallvec::SmallVec;

use super::blocks::{Layout, Split};
use super::kernel::{Extent, Job, Kernel, Operand, Scratch, Table};
use super::min_plus::{Lane, MinPlus, Packing};
use super::originals::Originals;
use super::schedule::NONE;
use super::subtrees::subtrees;
use super::sum_product::SumProduct;
use super::{Goal, Plan};
use crate::network::{Cost, FORBIDDEN};
use crate::search::limbs::to_big;
use crate::search::{ClusterCounters, Context, Counters};
use crate::stop::Stopped;

#[derive(Default)]
struct Workspace<T> {
    layout: Layout,
    scratch: Scratch<T>,
}

pub(super) struct Tables<'a, K: Kernel> {
    store: Store<'a, K>,
    workspace: Workspace<K::Lane>,
}

/// What the threads that fill separate subtrees share. No lock is ever waited for.
struct Store<'a, K: Kernel> {
    plan: &'a Plan,
    originals: &'a Originals<K::Lane>,
    context: Context<'a>,
    /// By rank.
    values: Vec<u32>,
    /// By step.
    tables: Vec<RwLock<Table<K::Lane>>>,
}

impl<'a, K: Kernel> Tables<'a, K> {
    pub fn new(plan: &'a Plan, originals: &'a Originals<K::Lane>, context: Context<'a>) -> Self {
        let values = vec![0; plan.schedule.sizes.len()];
        let tables = plan.schedule.steps.iter().map(|_| RwLock::default()).collect();
        let store = Store { plan, originals, context, values, tables };
        Self { store, workspace: Workspace::default() }
    }

    pub fn cutset_values(&mut self) -> &mut [u32] {
        &mut self.store.values[..self.store.plan.schedule.cutset]
    }

    pub fn counters(&mut self) -> &mut Counters {
        &mut self.workspace.scratch.counters
    }

    /// Runs a level's steps, and returns what they add to the lower bound unless that fills `room`.
    pub fn fill_level(&mut self, level: usize, room: Cost) -> Result<Option<Cost>, Stopped> {
        let plan = self.store.plan;
        let take_notes = plan.schedule.goal == Goal::Minimise && plan.budget.stages.is_empty();
        self.fill(plan.budget.level(level), room, take_notes)
    }

    fn fill(&mut self, steps: &[u32], room: Cost, notes: bool) -> Result<Option<Cost>, Stopped> {
        let store = &self.store;
        let mut added = 0;
        let (subtrees, trunk) = subtrees(store.plan, steps, &store.context).unzip();
        if let Some(subtrees) = subtrees {
            let fill = |workspace: &mut Workspace<K::Lane>, steps: Vec<u32>| {
                let added = store.fill_in_turn(&steps, room, notes, workspace)?;
                store.context.flush(&mut workspace.scratch.counters).map(|()| added)
            };
            let floors =
                subtrees.into_par_iter().with_max_len(1).map_init(Workspace::default, fill);
            added = floors.try_reduce(|| 0, |a, b| Ok((a + b).min(FORBIDDEN)))?;
        }
        let trunk = trunk.as_deref().unwrap_or(steps);
        added += store.fill_in_turn(trunk, room - added, notes, &mut self.workspace)?;
        if added >= room {
            for &step in steps {
                *self.store.tables[step as usize].get_mut().unwrap() = Table::default();
            }
        }
        Ok((added < room).then_some(added))
    }
}

impl<K: Kernel> Store<'_, K> {
    /// Returns the sum of the floors, and stops once that fills `room`.
    fn fill_in_turn(
        &self,
        steps: &[u32],
        room: Cost,
        take_notes: bool,
        workspace: &mut Workspace<K::Lane>,
    ) -> Result<Cost, Stopped> {
        let mut added = 0;
        for &step in steps {
            if added >= room {
                break;
            }
            let start = self.context.profile.then(Instant::now);
            added += self.fill_step(step as usize, take_notes, workspace)?;
            let goods = self.plan.schedule.output(step as usize).entries as u64;
            workspace.scratch.counters.goods += goods;
            if let Some(start) = start {
                let cluster = self.plan.schedule.steps[step as usize].cluster as usize;
                let spent = ClusterCounters { goods, nogoods: 0, time: start.elapsed() };
                self.context.tally.credit(cluster, spent);
            }
        }
        Ok(added.min(FORBIDDEN))
    }

    fn fill_step(
        &self,
        step: usize,
        take_notes: bool,
        Workspace { layout, scratch }: &mut Workspace<K::Lane>,
    ) -> Result<Cost, Stopped> {
        let (schedule, budget) = (&self.plan.schedule, &self.plan.budget);
        let inputs = schedule.inputs(step);
        let producer = |&input: &u32| (input as usize).checked_sub(schedule.originals());
        let entries = |input: u32| schedule.shapes[input as usize].entries as usize;
        let mut output = self.tables[step].write().unwrap();
        scratch.recycle(std::mem::take(&mut *output).lanes);
        layout.set(schedule, step, size_of::<K::Lane>());
        {
            let read = |input| producer(input).map(|step| self.tables[step].read().unwrap());
            let messages: SmallVec<[_; 9]> = inputs.iter().map(read).collect();
            let operands = inputs.iter().zip(&messages).map(|(&input, message)| match message {
                Some(table) => Operand { lanes: &table.lanes[..], extent: table.extent },
                None => Operand {
                    lanes: self.originals.slice(input as usize, entries(input), &self.values),
                    extent: Extent::default(),
                },
            });
            let operands: SmallVec<[_; 9]> = operands.collect();
            let driver = schedule.steps[step].sparse.map(|_| {
                let slice = self.originals.slice_number(inputs[0] as usize, &self.values);
                (self.originals.allowed(inputs[0]), slice * entries(inputs[0]) / layout.values)
            });
            let (work, isa, context) = (budget.step_work[step], self.plan.isa, &self.context);
            let job = Job { layout, operands: &operands, driver, take_notes, work, isa, context };
            *output = K::fill(&job, scratch)?;
        }
        for input in inputs.iter().filter_map(producer) {
            if !budget.keep[input] {
                scratch.recycle(std::mem::take(&mut self.tables[input].write().unwrap().lanes));
            } else if schedule.output(input).level < schedule.output(step).level {
                scratch.counters.goods_reused += schedule.output(input).entries as u64;
            }
        }
        Ok(output.extent.floor)
    }
}

impl<T: Lane> Tables<'_, MinPlus<T>> {
    /// The best assignment under the cutset's values, once every level is filled.
    pub fn solution(&mut self) -> Result<Vec<u32>, Stopped> {
        let Plan { schedule, budget, .. } = self.store.plan;
        if budget.stages.is_empty() {
            self.follow_notes(&budget.order);
        }
        for stage in budget.stages.iter().rev() {
            let steps = &budget.order[stage.clone()];
            self.fill(steps, FORBIDDEN, true)?;
            self.follow_notes(steps);
            for &step in steps {
                self.store.tables[step as usize].get_mut().unwrap().notes = Vec::new();
            }
        }
        Ok(schedule.ranks.iter().map(|&rank| self.store.values[rank as usize]).collect())
    }

    fn follow_notes(&mut self, steps: &[u32]) {
        let Store { plan: Plan { schedule, .. }, values, tables, .. } = &mut self.store;
        for step in steps.iter().rev().map(|&step| step as usize) {
            let variable = schedule.steps[step].variable;
            if variable != NONE {
                let entry = schedule.scope(schedule.originals() + step).iter().fold(0, |at, &r| {
                    at * schedule.sizes[r as usize] as usize + values[r as usize] as usize
                });
                let block = Split::new(schedule, step, size_of::<T>()).len;
                let packing = Packing::new(schedule.values(step), block, size_of::<T>());
                let notes = &tables[step].get_mut().unwrap().notes;
                values[variable as usize] = packing.value(notes, entry);
            }
        }
    }
}

impl Tables<'_, SumProduct> {
    /// The number of solutions under the cutset's values, once every level is filled.
    pub fn count(&self) -> BigUint {
        let table = self.store.tables.last().expect("the last step is the root").read().unwrap();
        to_big(&table.lanes[..table.extent.limbs])
    }
}
