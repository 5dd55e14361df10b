//! Time-tabling (Lahrichi, 1982): a task runs for sure from its latest start to its earliest end.
//!
//! These compulsory parts add up to a profile, and no task may lie where it would lift the profile
//! above the capacity. A task of length 5 that starts in `0..=2` runs for sure from 2 to 5. If it
//! takes the whole resource, another of length 3 that starts in `0..=9` cannot start before 5.

use super::super::support::Number;
use super::{Capacity, Resource, Task, reasons};
use crate::network::engine::{
    Builder, Conflict, Explanation, Priority, Propagator, Store, TrailedInt, Watches,
};

pub(super) struct TimeTable<T> {
    /// Its first `active` tasks matter; the others are fixed and out of the way.
    resource: Resource,
    active: TrailedInt,
    /// The active tasks as they were when the profile was built.
    shapes: Vec<TaskBounds<T>>,
    changes: Vec<(T, T)>,
    /// Each time at which a compulsory part starts or ends, with the height from then on.
    profile: Vec<(T, T)>,
}

#[derive(Clone, Copy)]
struct TaskBounds<T> {
    earliest: T,
    latest: T,
    duration: T,
    usage: T,
    /// Whether the duration or the usage could still be more.
    elastic: bool,
}

impl<T: Number> TaskBounds<T> {
    fn of(task: Task, store: &Store) -> Self {
        Self {
            earliest: store.min(task.start).into(),
            latest: store.max(task.start).into(),
            duration: store.min(task.duration).into(),
            usage: store.min(task.usage).into(),
            elastic: !store.is_fixed(task.duration) || !store.is_fixed(task.usage),
        }
    }

    fn is_open(&self) -> bool {
        self.earliest != self.latest || self.elastic
    }

    /// The height of a step of the profile without this task's own part.
    #[inline]
    fn others(&self, (time, height): (T, T)) -> T {
        let inside = self.latest <= time && time < self.earliest + self.duration;
        if inside { height - self.usage } else { height }
    }
}

impl<T: Number> TimeTable<T> {
    pub fn new(resource: Resource, builder: &mut Builder) -> Self {
        let active = builder.trailed_int(resource.tasks.len() as i64);
        Self { resource, active, shapes: Vec::new(), changes: Vec::new(), profile: Vec::new() }
    }

    /// Returns the profile's greatest height.
    fn build_profile(&mut self, store: &Store) -> T {
        self.shapes.clear();
        self.changes.clear();
        for &task in &self.resource.tasks[..store.int(self.active) as usize] {
            let shape = TaskBounds::<T>::of(task, store);
            let end = shape.earliest + shape.duration;
            if shape.latest < end && shape.usage > T::ZERO {
                self.changes.extend([(shape.latest, shape.usage), (end, -shape.usage)]);
            }
            self.shapes.push(shape);
        }
        self.changes.sort_unstable_by_key(|change| change.0);
        self.profile.clear();
        self.profile.push((T::LOWEST, T::ZERO));
        let (mut height, mut peak) = (T::ZERO, T::ZERO);
        for at_once in self.changes.chunk_by(|a, b| a.0 == b.0) {
            at_once.iter().for_each(|change| height += change.1);
            self.profile.push((at_once[0].0, height));
            peak = peak.max(height);
        }
        self.profile.push((-T::LOWEST, T::ZERO));
        peak
    }

    /// The step of the profile that holds a time.
    #[inline]
    fn step_at(&self, time: T) -> usize {
        self.profile.partition_point(|step| step.0 <= time) - 1
    }

    /// Moves the start's bounds past the steps that leave less than the task's usage.
    fn push(
        &self,
        task: Task,
        shape: TaskBounds<T>,
        capacity: T,
        store: &mut Store,
    ) -> Result<(), Conflict> {
        let (profile, limit) = (&self.profile, capacity - shape.usage);
        let mut start = shape.earliest;
        let from = self.step_at(start);
        let mut step = from;
        while profile[step].0 < start + shape.duration {
            if shape.others(profile[step]) > limit {
                start = profile[step + 1].0;
            }
            step += 1;
        }
        store.charge(15 + 4 * (step - from));
        store.set_min_wide(task.start, start.into())?;
        let mut start = shape.latest;
        let mut step = self.step_at(start + shape.duration - T::ONE);
        while step > 0 && profile[step + 1].0 > start {
            if shape.others(profile[step]) > limit {
                start = profile[step].0 - shape.duration;
            }
            step -= 1;
        }
        store.set_max_wide(task.start, start.into())
    }

    /// Bounds the usage by the room over the compulsory part, and the duration by the next step
    /// that is too high.
    fn limit(
        &self,
        task: Task,
        shape: TaskBounds<T>,
        capacity: T,
        store: &mut Store,
    ) -> Result<(), Conflict> {
        if shape.duration > T::ZERO {
            store.set_max_wide(task.usage, capacity.into())?;
        }
        let steps = &self.profile[self.step_at(shape.latest)..];
        let end = shape.earliest + shape.duration;
        if shape.latest < end && !store.is_fixed(task.usage) {
            for &step in steps.iter().take_while(|step| step.0 < end) {
                store.set_max_wide(task.usage, (capacity - shape.others(step)).into())?;
            }
        }
        if shape.usage > T::ZERO && !store.is_fixed(task.duration) {
            let reach = shape.earliest + store.max(task.duration).into();
            let too_high = |&&step: &&(T, T)| shape.others(step) + shape.usage > capacity;
            if let Some(wall) = steps.iter().take_while(|step| step.0 < reach).find(too_high) {
                store.set_max_wide(
                    task.duration,
                    (wall.0.max(shape.earliest) - shape.earliest).into(),
                )?;
            }
        }
        Ok(())
    }

    /// Sets aside the fixed tasks that no open one can meet.
    fn retire(&mut self, store: &mut Store) {
        let (mut from, mut to) = (-T::LOWEST, T::LOWEST);
        for (shape, task) in self.shapes.iter().zip(&self.resource.tasks) {
            if shape.is_open() {
                from = from.min(shape.earliest);
                to = to.max(shape.latest + store.max(task.duration).into());
            }
        }
        let mut active = self.shapes.len();
        for (at, shape) in self.shapes.iter().enumerate().rev() {
            if !shape.is_open() && (shape.earliest + shape.duration <= from || shape.earliest >= to)
            {
                active -= 1;
                self.resource.tasks.swap(at, active);
            }
        }
        if active < self.shapes.len() {
            store.set_int(self.active, active as i64);
        }
    }
}

impl<T: Number> Propagator for TimeTable<T> {
    fn watch(&self, watches: &mut Watches) {
        self.resource.watch(watches);
    }

    fn propagate(&mut self, store: &mut Store) -> Result<(), Conflict> {
        let peak = self.build_profile(store);
        store.charge(5 * self.shapes.len() + 15 * self.changes.len());
        if let Capacity::Var(var) = self.resource.capacity {
            store.set_min_wide(var, peak.into())?;
        }
        let capacity = T::from(self.resource.capacity.max(store));
        if peak > capacity {
            return Err(Conflict);
        }
        for (&task, &shape) in self.resource.tasks.iter().zip(&self.shapes) {
            store.hint(task.number + 1);
            if shape.usage > capacity {
                store.set_max(task.duration, 0)?;
                continue;
            }
            let may_clash = shape.usage + peak > capacity && shape.duration > T::ZERO;
            if may_clash && shape.earliest != shape.latest {
                self.push(task, shape, capacity, store)?;
            }
            if shape.elastic {
                self.limit(task, shape, capacity, store)?;
            }
        }
        self.retire(store);
        Ok(())
    }

    fn explain(&mut self, why: &mut Explanation) -> bool {
        match why.hint().checked_sub(1) {
            Some(task) => reasons::blocked(&self.resource, task, why),
            None => reasons::overload(&self.resource, why),
        }
    }

    fn priority(&self) -> Priority {
        Priority::Slow
    }
}
