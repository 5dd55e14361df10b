//! `result = values[index]`, counted from 1, for constant values.

use std::sync::Arc;

use crate::model::Var;
use crate::network::engine::{
    Atom, Builder, Conflict, Event, Explanation, Priority, Propagator, Store, Watches, ones,
};

/// The position of a value that the result never had.
const ABSENT: u32 = u32::MAX;

pub(super) fn post(
    index: Var,
    values: &Arc<[i64]>,
    result: Var,
    wants_holes: bool,
    builder: &mut Builder,
) {
    if !wants_holes || index == result || !builder.is_exact(index) || !builder.is_exact(result) {
        return builder.add(ByBounds { index, values: values.clone(), result });
    }
    let mut images = vec![ABSENT; builder.position(index, builder.max(index)) + 1];
    for at in builder.values(index).filter(|&at| at >= 1) {
        if let Some(&value) = values.get(at as usize - 1)
            && builder.contains(result, value)
        {
            images[builder.position(index, at)] = builder.position(result, value) as u32;
        }
    }
    let words = vec![0; builder.position_words(result)];
    let values = values.clone();
    builder.add(ByValues { index, values, result, images, live: words.clone(), supported: words });
}

/// Each index is lost, or its value is.
fn explain(
    index: Var,
    values: &[i64],
    result: Var,
    by_bounds: bool,
    why: &mut Explanation,
) -> bool {
    let (first, last) = why.given(index);
    if first < 1 || last > values.len() as i64 {
        // Only in the first run, at the root.
        return false;
    }
    let value = |at: i64| values[at as usize - 1];
    let (given, mut open) = (why.given(result), smallvec::SmallVec::<[i64; 8]>::new());
    why.for_each_wanted(index, |at| (given.0..=given.1).contains(&value(at)), |at| open.push(at));
    why.charge(4 * (last - first) as usize);
    // Where holes are not made, values that are out of bounds are ruled out by the weakest bounds that do so.
    let ((low, high), (mut min, mut max)) = (why.bounds(result), given);
    for value in open.iter().map(|&at| value(at)) {
        if !by_bounds && !why.contains(result, value) {
            why.add(Atom::different(result, value));
        } else if value < low {
            min = min.max(value + 1);
        } else if value > high {
            max = max.min(value - 1);
        } else if why.add_first_lost([(result, value)].into_iter()).is_none() {
            return false;
        }
    }
    why.add_range(result, min, max);
    why.add_lost(index, |at| (min..=max).contains(&value(at)) && open.binary_search(&at).is_err());
    true
}

struct ByValues {
    index: Var,
    values: Arc<[i64]>,
    result: Var,
    /// The result's position for each position of the index.
    images: Vec<u32>,
    live: Vec<u64>,
    supported: Vec<u64>,
}

impl Propagator for ByValues {
    fn watch(&self, watches: &mut Watches) {
        watches.on_all(&[self.index, self.result], Event::Domain);
    }

    fn propagate(&mut self, store: &mut Store) -> Result<(), Conflict> {
        let theirs = store.live_words(self.result);
        for at in theirs.clone() {
            (self.live[at], self.supported[at]) = (store.position_word(self.result, at), 0);
        }
        store.charge(3 * store.size(self.index) as usize + 10 * theirs.len());
        for at in store.live_words(self.index) {
            let mut kept = 0;
            for bit in ones(store.position_word(self.index, at)) {
                let image = self.images[at * 64 + bit] as usize;
                if theirs.contains(&(image / 64)) {
                    let live = self.live[image / 64] & 1 << (image % 64);
                    self.supported[image / 64] |= live;
                    kept |= u64::from(live != 0) << bit;
                }
            }
            store.keep_positions(self.index, at, kept)?;
        }
        for at in theirs.filter(|&at| self.live[at] != self.supported[at]) {
            store.keep_positions(self.result, at, self.supported[at])?;
        }
        if store.is_fixed(self.result) {
            store.entail();
        }
        Ok(())
    }

    fn explain(&mut self, why: &mut Explanation) -> bool {
        explain(self.index, &self.values, self.result, false, why)
    }

    fn priority(&self) -> Priority {
        Priority::Linear
    }

    fn is_idempotent(&self) -> bool {
        true
    }
}

struct ByBounds {
    index: Var,
    values: Arc<[i64]>,
    result: Var,
}

impl Propagator for ByBounds {
    fn watch(&self, watches: &mut Watches) {
        watches.on_all(&[self.index, self.result], Event::Domain);
    }

    fn propagate(&mut self, store: &mut Store) -> Result<(), Conflict> {
        store.set_min(self.index, 1)?;
        store.set_max(self.index, self.values.len() as i64)?;
        store.charge(8 * store.size(self.index) as usize);
        let value = |index: i64| self.values[index as usize - 1];
        store.retain(self.index, |store, index| store.contains(self.result, value(index)))?;
        let (min, max) = (store.values(self.index).map(value))
            .fold((i64::MAX, i64::MIN), |(min, max), value| (min.min(value), max.max(value)));
        store.set_min(self.result, min)?;
        store.set_max(self.result, max)
    }

    fn explain(&mut self, why: &mut Explanation) -> bool {
        explain(self.index, &self.values, self.result, true, why)
    }

    fn priority(&self) -> Priority {
        Priority::Linear
    }
}
