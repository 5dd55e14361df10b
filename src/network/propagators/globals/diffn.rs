//! `diffn`: when only one of the four ways to part two rectangles is left, it is enforced.
//!
//! Along each axis the rectangles are also tasks on a resource as large as the other axis
//! (Aggoun and Beldiceanu, 1993), which sees what no pair does.

use super::cumulative;
use super::support::{Changed, Number, is_narrow};
use crate::model::Var;
use crate::network::engine::{
    Builder, Change, Conflict, Event, Explanation, Priority, Propagator, Store, Watches,
};

pub(super) fn post(starts: [&[Var]; 2], sizes: [&[Var]; 2], builder: &mut Builder) {
    let count = starts[0].len();
    let sides = |i| [0, 1].map(|axis| Side { start: starts[axis][i], size: sizes[axis][i] });
    let (rectangles, changed) = ((0..count).map(sides).collect(), Changed::new(count, builder));
    if is_narrow(&[starts[0], starts[1], sizes[0], sizes[1]], builder) {
        builder.add(Pairs::<i64> { rectangles, changed, cores: Vec::new() });
    } else {
        builder.add(Pairs::<i128> { rectangles, changed, cores: Vec::new() });
    }
    if count < 3 || sizes.into_iter().flatten().any(|&size| builder.min(size) < 0) {
        return;
    }
    for (along, across) in [(0, 1), (1, 0)] {
        let (mut bottom, mut top) = (i128::MAX, i128::MIN);
        for (&start, &size) in starts[across].iter().zip(sizes[across]) {
            bottom = bottom.min(builder.min(start).into());
            top = top.max(i128::from(builder.max(start)) + i128::from(builder.max(size)));
        }
        if let Ok(capacity) = (top - bottom).try_into() {
            cumulative::post_implied(starts[along], sizes[along], sizes[across], capacity, builder);
        }
    }
}

/// A rectangle along one axis.
#[derive(Clone, Copy)]
struct Side {
    start: Var,
    size: Var,
}

impl Side {
    /// Its latest start and its earliest end.
    fn core<T: Number>(self, store: &Store) -> (T, T) {
        let end = T::from(store.min(self.start)) + store.min(self.size).into();
        (store.max(self.start).into(), end)
    }

    fn put_before(self, other: Self, store: &mut Store) -> Result<(), Conflict> {
        let (start, size) = (i128::from(store.min(self.start)), i128::from(store.min(self.size)));
        let latest = i128::from(store.max(other.start));
        store.set_min_wide(other.start, start + size)?;
        store.set_max_wide(self.start, latest - size)?;
        store.set_max_wide(self.size, latest - start)
    }
}

struct Pairs<T> {
    rectangles: Vec<[Side; 2]>,
    changed: Changed,
    /// Each side's core when the run began.
    cores: Vec<[(T, T); 2]>,
}

impl<T: Number> Propagator for Pairs<T> {
    fn watch(&self, watches: &mut Watches) {
        for (i, sides) in self.rectangles.iter().enumerate() {
            for side in sides {
                watches.advise(side.start, Event::Bounds, i);
                watches.advise(side.size, Event::Min, i);
            }
        }
    }

    fn advise(&mut self, store: &mut Store, i: usize, _: Change) -> bool {
        self.changed.insert(store, i);
        true
    }

    fn propagate(&mut self, store: &mut Store) -> Result<(), Conflict> {
        let Self { rectangles, changed, cores } = self;
        cores.clear();
        cores.extend(rectangles.iter().map(|sides| sides.map(|side| side.core(store))));
        changed.drain(store, |store, i| {
            store.charge(2 * cores.len());
            let own = cores[i];
            for (j, other) in cores.iter().enumerate() {
                let before = |axis: usize| u8::from(own[axis].1 <= other[axis].0);
                let after = |axis: usize| u8::from(other[axis].1 <= own[axis].0);
                let ways = before(0) | before(1) << 1 | after(0) << 2 | after(1) << 3;
                if ways & ways.wrapping_sub(1) != 0 || i == j {
                    continue;
                }
                store.hint(i * cores.len() + j);
                let (first, second, axis) = match ways {
                    0 => return Err(Conflict),
                    1 | 2 => (i, j, usize::from(ways == 2)),
                    _ => (j, i, usize::from(ways == 8)),
                };
                rectangles[first][axis].put_before(rectangles[second][axis], store)?;
            }
            Ok(())
        })
    }

    fn explain(&mut self, why: &mut Explanation) -> bool {
        let (i, j) = (why.hint() / self.rectangles.len(), why.hint() % self.rectangles.len());
        [(i, j, 0), (i, j, 1), (j, i, 0), (j, i, 1)].into_iter().all(|(first, second, axis)| {
            let (first, second) = (self.rectangles[first][axis], self.rectangles[second][axis]);
            why.excess([(1, first.size), (1, first.start), (-1, second.start)].into_iter(), 0)
        })
    }

    fn priority(&self) -> Priority {
        Priority::Slow
    }
}
