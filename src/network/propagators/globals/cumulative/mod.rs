//! `cumulative`: time-tabling, with energy reasoning and the rules of `disjunctive` on top.
//!
//! All of them take each task at its least duration and usage: a smaller task in the same place
//! keeps a schedule valid.

mod energy;
mod reasons;
mod time_table;

use super::disjunctive;
use super::support::{Throttled, is_narrow, require_at_least};
use crate::model::Var;
use crate::network::engine::{Builder, Event, Store, Watches};
use time_table::TimeTable;

/// Past this many tasks, reasoning on sets of them costs more than it saves.
const MOST_TASKS_FOR_ENERGY: usize = 500;

#[derive(Clone, Copy)]
pub(super) struct Task {
    /// Its place in the constraint.
    pub number: usize,
    pub start: Var,
    pub duration: Var,
    pub usage: Var,
}

#[derive(Clone, Copy)]
pub(super) enum Capacity {
    Fixed(i64),
    Var(Var),
}

impl Capacity {
    pub fn max(self, store: &Store) -> i64 {
        match self {
            Self::Fixed(capacity) => capacity,
            Self::Var(var) => store.max(var),
        }
    }
}

#[derive(Clone)]
pub(super) struct Resource {
    pub tasks: Vec<Task>,
    pub capacity: Capacity,
}

impl Resource {
    fn new(arrays: [&[Var]; 3], capacity: Capacity, store: &Store) -> Self {
        let [starts, durations, usages] = arrays;
        let task = |i: usize| Task {
            number: i,
            start: starts[i],
            duration: durations[i],
            usage: usages[i],
        };
        let counts = |task: &Task| store.max(task.duration) > 0 && store.max(task.usage) > 0;
        Self { tasks: (0..starts.len()).map(task).filter(counts).collect(), capacity }
    }

    pub fn watch(&self, watches: &mut Watches) {
        for task in &self.tasks {
            watches.on(task.start, Event::Bounds);
            watches.on_all(&[task.duration, task.usage], Event::Min);
        }
        if let Capacity::Var(var) = self.capacity {
            watches.on(var, Event::Max);
        }
    }
}

pub(super) fn post(
    starts: &[Var],
    durations: &[Var],
    usages: &[Var],
    capacity: Var,
    builder: &mut Builder,
) {
    require_at_least(durations, 0, builder);
    require_at_least(usages, 0, builder);
    if !starts.is_empty() {
        require_at_least(&[capacity], 0, builder);
    }
    let resource = Resource::new([starts, durations, usages], Capacity::Var(capacity), builder);
    if resource.tasks.is_empty() {
        return;
    }
    if is_narrow(&[starts, durations, usages, &[capacity]], builder) {
        let time_table = TimeTable::<i64>::new(resource.clone(), builder);
        builder.add(time_table);
        post_stronger(resource, builder);
    } else {
        let time_table = TimeTable::<i128>::new(resource, builder);
        builder.add(time_table);
    }
}

/// Adds a resource that another constraint implies. No duration or usage can be negative.
pub(super) fn post_implied(
    starts: &[Var],
    durations: &[Var],
    usages: &[Var],
    capacity: i64,
    builder: &mut Builder,
) {
    let resource = Resource::new([starts, durations, usages], Capacity::Fixed(capacity), builder);
    if is_narrow(&[starts, durations, usages], builder) && capacity < 1 << 58 {
        let time_table = TimeTable::<i64>::new(resource.clone(), builder);
        builder.add(Throttled::new(time_table));
        post_stronger(resource, builder);
    }
}

/// For a resource whose numbers are narrow.
fn post_stronger(resource: Resource, builder: &mut Builder) {
    let capacity = resource.capacity.max(builder);
    let tasks = resource.tasks.len();
    let large = resource.tasks.iter().filter(|task| 2 * builder.max(task.usage) > capacity).count();
    let all_large = resource.tasks.iter().all(|task| 2 * builder.min(task.usage).max(1) > capacity);
    if (3..=MOST_TASKS_FOR_ENERGY).contains(&tasks)
        && !all_large
        && energy::fits(&resource, builder)
    {
        builder.add(Throttled::new(energy::Energy::new(resource.clone())));
    }
    if (2..=MOST_TASKS_FOR_ENERGY).contains(&large) && !builder.explains() {
        disjunctive::post_implied(resource, builder);
    }
}
