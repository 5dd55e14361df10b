//! Why tasks that cannot overlap do not fit (Vilím, 2005).
//!
//! The rules are tried again, the one with the shortest reason first. All is written for one
//! direction of time; the other is its mirror image.

use super::rules::Window;
use crate::model::Var;
use crate::network::engine::Explanation;

/// A task at its least duration, as an explanation sees it.
#[derive(Clone, Copy)]
struct Seen {
    start: Var,
    duration: Var,
    window: Window<i128>,
}

struct Reasons<'a, 'b> {
    why: &'a mut Explanation<'b>,
    mirrored: bool,
    /// By decreasing earliest start.
    others: Vec<Seen>,
}

/// `tasks` are starts and durations. `own` is the one that has no place, if one is to blame.
pub(super) fn explain(
    tasks: &[(Var, Var)],
    strict: bool,
    (own, mirrored): (Option<(Var, Var)>, bool),
    why: &mut Explanation,
) -> bool {
    let see = |&(start, duration): &(Var, Var)| {
        let ((min, max), least) = (why.bounds(start), i128::from(why.min(duration)));
        let window = Window { start: min.into(), end: i128::from(max) + least, duration: least };
        Seen { start, duration, window: if mirrored { window.mirrored() } else { window } }
    };
    let mut others: Vec<_> =
        tasks.iter().map(see).filter(|it| strict || it.window.duration > 0).collect();
    let own = others
        .iter()
        .position(|it| Some((it.start, it.duration)) == own)
        .map(|at| others.swap_remove(at));
    others.sort_unstable_by_key(|it| -it.window.start);
    why.charge(60 * tasks.len());
    let mut reasons = Reasons { why, mirrored, others };
    match own {
        Some(own) => reasons.precedences(own) || reasons.edge(own),
        None => reasons.overload(),
    }
}

/// Of some tasks by decreasing earliest start, the fewest leading ones that cannot be over by `time`:
/// their number, and their length. A task with the window `with` is counted among them.
fn late<'a>(
    tasks: impl Iterator<Item = &'a Seen>,
    with: Option<Window<i128>>,
    time: i128,
) -> Option<(usize, i128)> {
    let (latest, mut length) = with.map_or((i128::MAX, 0), |it| (it.start, it.duration));
    tasks.zip(1..).find_map(|(task, count)| {
        length += task.window.duration;
        (task.window.start.min(latest) + length > time).then_some((count, length))
    })
}

impl Reasons<'_, '_> {
    /// Names that a task starts no sooner than `from` and, at its least duration, ends by `to`.
    fn add(&mut self, task: &Seen, from: Option<i128>, to: Option<i128>) {
        let duration = task.window.duration;
        let (from, to) =
            if self.mirrored { (to.map(|it| -it), from.map(|it| -it)) } else { (from, to) };
        from.into_iter().for_each(|from| self.why.add_at_least(task.start, from));
        to.into_iter().for_each(|to| self.why.add_at_most(task.start, to - duration));
        self.why.add_at_least(task.duration, duration);
    }

    fn ending_by(&mut self, end: i128) -> Vec<Seen> {
        self.why.charge(10 * self.others.len());
        self.others.iter().filter(|it| it.window.end <= end).copied().collect()
    }

    fn ends(&self) -> Vec<i128> {
        let mut ends: Vec<_> = self.others.iter().map(|it| it.window.end).collect();
        ends.sort_unstable();
        ends.dedup();
        ends
    }

    /// Those that must start before it can end are not over by its latest start.
    fn precedences(&mut self, own: Seen) -> bool {
        let (end, latest) = (own.window.earliest_end(), own.window.latest_start());
        let mut before: Vec<_> =
            self.others.iter().filter(|it| it.window.latest_start() < end).copied().collect();
        if let Some(&alone) = before.iter().find(|it| it.window.earliest_end() > latest) {
            before = vec![alone];
        }
        let Some((count, length)) = late(before.iter(), None, latest) else { return false };
        for task in &before[..count] {
            self.add(task, Some(latest + 1 - length), Some(end - 1 + task.window.duration));
        }
        self.add(&own, Some(own.window.start), Some(own.window.end));
        true
    }

    /// It cannot end along with some set, so it follows all that end by then.
    fn edge(&mut self, own: Seen) -> bool {
        let latest = own.window.latest_start();
        for end in self.ends() {
            let set = self.ending_by(end);
            let alone = (own.window.earliest_end() > end).then_some((0, own.window.duration));
            let crowd = alone.or_else(|| late(set.iter(), Some(own.window), end));
            let Some((crowd, before)) = crowd.zip(late(set.iter(), None, latest)) else { continue };
            for (count, start) in [(crowd.0, end + 1 - crowd.1), (before.0, latest + 1 - before.1)]
            {
                set[..count].iter().for_each(|task| self.add(task, Some(start), Some(end)));
            }
            self.add(&own, Some(end + 1 - crowd.1), Some(own.window.end));
            return true;
        }
        false
    }

    fn overload(&mut self) -> bool {
        for end in self.ends() {
            let set = self.ending_by(end);
            if let Some((count, length)) = late(set.iter(), None, end) {
                set[..count]
                    .iter()
                    .for_each(|task| self.add(task, Some(end + 1 - length), Some(end)));
                return true;
            }
        }
        false
    }
}
