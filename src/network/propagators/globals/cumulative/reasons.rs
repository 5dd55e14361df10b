//! Why tasks do not fit on a resource (Schutt, Feydy, Stuckey and Wallace, 2011; for edge finding,
//! Schutt, Feydy and Stuckey, 2013).
//!
//! A reason names no more of a task than the clash needs. If a task of length 5 is in the way at time
//! 10, the reason is that it starts in `6..=10`, whatever its bounds are.

use super::{Capacity, Resource, Task};
use crate::network::engine::Explanation;

/// A task at its least, as an explanation sees it.
#[derive(Clone, Copy)]
struct Seen {
    task: Task,
    earliest: i128,
    latest: i128,
    duration: i128,
    usage: i128,
}

impl Seen {
    fn new(task: Task, why: &Explanation) -> Self {
        let (earliest, latest) = why.bounds(task.start);
        let (duration, usage) = (why.min(task.duration).into(), why.min(task.usage).into());
        Self { task, earliest: earliest.into(), latest: latest.into(), duration, usage }
    }

    /// The end of its compulsory part, which begins at its latest start.
    fn end(&self) -> i128 {
        self.earliest + self.duration
    }

    /// Names that it starts by `start`, and ends no sooner than `end`.
    fn add(&self, start: i128, end: i128, why: &mut Explanation) {
        why.add_at_most(self.task.start, start);
        why.add_at_least(self.task.start, end - self.duration);
        why.add_at_least(self.task.duration, self.duration);
        why.add_at_least(self.task.usage, self.usage);
    }
}

impl Capacity {
    fn seen(self, why: &Explanation) -> i128 {
        match self {
            Self::Fixed(capacity) => capacity.into(),
            Self::Var(var) => why.max(var).into(),
        }
    }

    fn add(self, max: i128, why: &mut Explanation) {
        if let Self::Var(var) = self {
            why.add_at_most(var, max);
        }
    }
}

/// The stretches, in order, over which the compulsory parts are higher than `limit`.
fn too_high(parts: &[Seen], limit: i128) -> Vec<(i128, i128)> {
    let changes = parts.iter().flat_map(|it| [(it.latest, it.usage), (it.end(), -it.usage)]);
    let (mut changes, mut height, mut stretches): (Vec<_>, _, _) =
        (changes.collect(), 0, Vec::new());
    changes.sort_unstable();
    for pair in changes.windows(2) {
        height += pair[0].1;
        if pair[0].0 < pair[1].0 && height > limit {
            stretches.push((pair[0].0, pair[1].0));
        }
    }
    stretches
}

/// Names parts that cover `from..=to` and are higher than `limit`. Returns by how much more than 1.
fn add_cover(parts: &[Seen], (from, to): (i128, i128), limit: i128, why: &mut Explanation) -> i128 {
    let covering = parts.iter().filter(|it| it.latest <= from && to < it.end());
    let mut spare = covering.clone().map(|it| it.usage).sum::<i128>() - limit - 1;
    why.charge(5 * parts.len());
    for part in covering {
        if part.usage <= spare { spare -= part.usage } else { part.add(from, to + 1, why) }
    }
    spare
}

/// The compulsory parts, other than that of the task `except`, that meet `from..to`.
fn parts(
    resource: &Resource,
    except: usize,
    (from, to): (i128, i128),
    why: &mut Explanation,
) -> Vec<Seen> {
    let others = resource.tasks.iter().filter(|task| task.number != except);
    let mut parts: Vec<_> = (others.filter(|task| i128::from(why.max(task.start)) < to))
        .map(|&task| Seen::new(task, why))
        .filter(|it| it.latest.max(from) < it.end() && it.usage > 0)
        .collect();
    why.charge(15 * resource.tasks.len() + 60 * parts.len());
    parts.sort_unstable_by_key(|it| (it.usage, it.task.number));
    parts
}

/// The compulsory parts alone are too high somewhere.
pub(super) fn overload(resource: &Resource, why: &mut Explanation) -> bool {
    let (parts, capacity) =
        (parts(resource, usize::MAX, (i128::MIN, i128::MAX), why), resource.capacity.seen(why));
    let Some(&(from, to)) = too_high(&parts, capacity).first() else { return false };
    let middle = from + (to - from) / 2;
    let spare = add_cover(&parts, (middle, middle), capacity, why);
    resource.capacity.add(capacity + spare, why);
    true
}

/// Wherever the task starts, it meets a time at which the others leave it too little.
pub(super) fn blocked(resource: &Resource, number: usize, why: &mut Explanation) -> bool {
    let Some(&task) = resource.tasks.iter().find(|task| task.number == number) else {
        return false;
    };
    let (own, capacity) = (Seen::new(task, why), resource.capacity.seen(why));
    if own.duration > 0 && own.usage > capacity {
        why.add_at_least(task.duration, 1);
        why.add_at_least(task.usage, capacity + 1);
        resource.capacity.add(capacity, why);
        return true;
    }
    let parts = parts(resource, number, (own.earliest, own.latest + own.duration), why);
    let (limit, mut spare) = (capacity - own.usage, i128::MAX);
    let stretches = too_high(&parts, limit);
    let (mut start, mut first) = (own.earliest, None);
    while start <= own.latest && own.duration > 0 {
        let met = stretches[..stretches.partition_point(|it| it.0 < start + own.duration)].last();
        let Some(&(from, to)) = met.filter(|it| it.1 > start) else { return false };
        // The first time rules out the starts up to it, and the last as many more as it can.
        let last = own.latest.clamp(from, to - 1);
        let times = (last.min(start + own.duration - 1), last);
        spare = spare.min(add_cover(&parts, times, limit, why));
        first.get_or_insert(times.0);
        start = last + 1;
    }
    let Some(first) = first else { return false };
    own.add(start - 1, first + 1, why);
    resource.capacity.add(capacity + spare, why);
    true
}

/// More must lie within `from..to` than there is room for.
pub(super) fn crowded(
    resource: &Resource,
    (from, to): (i128, i128),
    why: &mut Explanation,
) -> bool {
    let inside = |it: &Seen| it.duration.min(to - from).min(it.end() - from).min(to - it.latest);
    let seen = resource.tasks.iter().map(|&task| Seen::new(task, why));
    let mut seen: Vec<_> = seen.filter(|it| inside(it) > 0 && it.usage > 0).collect();
    why.charge(40 * resource.tasks.len());
    let capacity = resource.capacity.seen(why);
    let energy: i128 = seen.iter().map(|it| inside(it) * it.usage).sum();
    let mut spare = energy - capacity * (to - from) - 1;
    if spare < 0 || to <= from {
        return false;
    }
    seen.sort_unstable_by_key(|it| (why.subject() == Some(it.task.start), inside(it) * it.usage));
    for it in &seen {
        let length = inside(it) - inside(it).min(spare / it.usage);
        spare -= (inside(it) - length) * it.usage;
        if length > 0 {
            it.add(to - length, from + length, why);
        }
    }
    resource.capacity.add(capacity, why);
    true
}
