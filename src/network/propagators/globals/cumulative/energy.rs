//! Time-table edge finding (Vilím, 2011; as simplified by Schutt, Feydy and Stuckey, 2013).
//!
//! A task's *energy* is its duration times its usage. A window from an earliest start to a latest
//! end must hold the energy of the tasks that lie within it, and the compulsory parts of the
//! others. A task that sticks out at the end starts no earlier than the room that is left allows.
//! Latest starts are the earliest of the *mirror image*, in which time runs backwards.
//!
//! On a resource of capacity 1, two tasks of length 2 within `0..5` leave room for 1. So a third,
//! of length 3, whose earliest start was 0, now starts at 4 or later.

use super::super::support::Order;
use super::{Resource, reasons};
use crate::model::Var;
use crate::network::engine::{Conflict, Explanation, Priority, Propagator, Store, Watches};

/// Whether every energy on the resource fits an `i64`.
pub(super) fn fits(resource: &Resource, store: &Store) -> bool {
    let (mut horizon, mut height) = (0, resource.capacity.max(store).abs());
    for task in &resource.tasks {
        let (earliest, latest) = store.bounds(task.start);
        horizon = horizon.max(earliest.abs().max(latest.abs()) + store.max(task.duration));
        height += store.max(task.usage);
    }
    horizon.saturating_mul(height) < 1 << 58
}

#[derive(Clone, Copy)]
struct TaskEnergy {
    start: Var,
    earliest: i64,
    latest: i64,
    duration: i64,
    usage: i64,
    /// The energy of the compulsory parts before its earliest start, and before its latest end.
    before_start: i64,
    before_end: i64,
}

impl TaskEnergy {
    fn end(&self) -> i64 {
        self.latest + self.duration
    }

    /// How long it runs for sure before `time`.
    fn compulsory_before(&self, time: i64) -> i64 {
        (time.min(self.earliest + self.duration) - self.latest).max(0)
    }
}

pub(super) struct Energy {
    resource: Resource,
    /// The tasks whose start is not fixed.
    shapes: Vec<TaskEnergy>,
    sorted: Vec<TaskEnergy>,
    by_start: Order,
    by_end: Order,
    /// Where the profile changes, and by how much.
    changes: Vec<(i64, i64)>,
}

impl Energy {
    pub fn new(resource: Resource) -> Self {
        let (by_start, by_end) = Default::default();
        Self {
            resource,
            shapes: Vec::new(),
            sorted: Vec::new(),
            by_start,
            by_end,
            changes: Vec::new(),
        }
    }

    fn survey(&mut self, store: &Store) {
        let Self { resource, shapes, by_start, by_end, changes, .. } = self;
        shapes.clear();
        changes.clear();
        for task in &resource.tasks {
            let (start, duration, usage) =
                (task.start, store.min(task.duration), store.min(task.usage));
            let (earliest, latest) = store.bounds(start);
            if latest < earliest + duration {
                changes.extend([(latest, usage), (earliest + duration, -usage)]);
            }
            if earliest < latest && duration > 0 && usage > 0 {
                shapes.push(TaskEnergy {
                    start,
                    earliest,
                    latest,
                    duration,
                    usage,
                    before_start: 0,
                    before_end: 0,
                });
            }
        }
        changes.sort_unstable_by_key(|change| change.0);
        by_start.sort(shapes.len(), |i| shapes[i].earliest);
        by_end.sort(shapes.len(), |i| shapes[i].end());
        // The profile's energy before each of some increasing times.
        let integral = || {
            let (mut ahead, mut height, mut moment) = (changes.iter().peekable(), 0, 0);
            move |time: i64| {
                while let Some((at, change)) = ahead.next_if(|change| change.0 < time) {
                    (height, moment) = (height + change, moment + at * change);
                }
                height * time - moment
            }
        };
        let (mut to_start, mut to_end) = (integral(), integral());
        by_start.iter().for_each(|i| shapes[i].before_start = to_start(shapes[i].earliest));
        by_end.iter().for_each(|i| shapes[i].before_end = to_end(shapes[i].end()));
    }

    /// Calls `raise` with each task that cannot start at its earliest, and when it can; or with none
    /// for a window that is too full. It is also given the window. `sorted` is by increasing earliest
    /// start, and `ends` gives tasks by increasing latest end.
    fn sweep<'a>(
        sorted: &[TaskEnergy],
        ends: impl Iterator<Item = &'a TaskEnergy>,
        capacity: i64,
        mut raise: impl FnMut(Option<(&TaskEnergy, i64)>, [i64; 2]) -> Result<(), Conflict>,
    ) -> Result<(), Conflict> {
        let (mut previous, mut started) = (None, 0);
        for last in ends {
            let end = last.end();
            if previous.replace(end) == Some(end) {
                continue;
            }
            started += sorted[started..].iter().take_while(|shape| shape.earliest < end).count();
            let (mut free_energy, mut most_extra, mut neediest) = (0, 0, last);
            for shape in sorted[..started].iter().rev() {
                let inside = shape.duration.min(end - shape.earliest);
                let extra = shape.usage * (inside - shape.compulsory_before(end));
                if shape.end() <= end {
                    free_energy += extra;
                } else if extra > most_extra {
                    (most_extra, neediest) = (extra, shape);
                }
                let compulsory = last.before_end - shape.before_start;
                let room = capacity * (end - shape.earliest) - compulsory - free_energy;
                if room < 0 {
                    return raise(None, [shape.earliest, end]);
                } else if room < most_extra {
                    let start = end - neediest.compulsory_before(end) - room / neediest.usage;
                    raise(Some((neediest, start)), [shape.earliest, end])?;
                }
            }
        }
        Ok(())
    }
}

impl Propagator for Energy {
    fn watch(&self, watches: &mut Watches) {
        self.resource.watch(watches);
    }

    fn propagate(&mut self, store: &mut Store) -> Result<(), Conflict> {
        self.survey(store);
        let Self { resource, shapes, sorted, by_start, by_end, .. } = self;
        store.charge(20 * resource.tasks.len() + 2 * shapes.len() * shapes.len());
        let capacity = resource.capacity.max(store);
        sorted.clear();
        sorted.extend(by_start.iter().map(|i| shapes[i]));
        Self::sweep(sorted, by_end.iter().map(|i| &shapes[i]), capacity, |raised, window| {
            store.note(window);
            let (shape, start) = raised.ok_or(Conflict)?;
            store.set_min(shape.start, start)
        })?;
        for shape in shapes.iter_mut() {
            (shape.earliest, shape.latest) = (-shape.end(), -shape.earliest - shape.duration);
            (shape.before_start, shape.before_end) = (-shape.before_end, -shape.before_start);
        }
        sorted.clear();
        sorted.extend(by_end.iter().rev().map(|i| shapes[i]));
        Self::sweep(
            sorted,
            by_start.iter().rev().map(|i| &shapes[i]),
            capacity,
            |raised, [from, to]| {
                store.note([-to, -from]);
                let (shape, start) = raised.ok_or(Conflict)?;
                store.set_max(shape.start, -start - shape.duration)
            },
        )
    }

    fn explain(&mut self, why: &mut Explanation) -> bool {
        let notes = why.notes();
        reasons::crowded(&self.resource, (notes[0].into(), notes[1].into()), why)
    }

    fn priority(&self) -> Priority {
        Priority::Slowest
    }
}
