//! `global_cardinality`: a value's count is between the variables fixed to it and those that have it.

mod flow;

use super::support::{Changed, Losses, Throttled, ValueList, explain_load};
use crate::model::Var;
use crate::network::engine::{
    Builder, Change, Conflict, Event, Explanation, Priority, Propagator, Store, TrailedWords,
    Watches,
};
use flow::Flow;

pub(super) fn post(vars: &[Var], cover: &[i64], counts: &[Var], builder: &mut Builder) {
    let mut sorted: Vec<(i64, Var)> = cover.iter().copied().zip(counts.iter().copied()).collect();
    sorted.sort_unstable();
    sorted.dedup();
    let groups = sorted.chunk_by(|a, b| a.0 == b.0);
    for &(value, count) in groups.clone().flat_map(|group| &group[1..]) {
        let again = Counting::new(vars, ValueList::new(vec![value]), &[count], builder);
        builder.add(again);
    }
    let (values, counts): (Vec<i64>, Vec<Var>) = groups.map(|group| group[0]).unzip();
    let values = ValueList::new(values);
    let counting = Counting::new(vars, values.clone(), &counts, builder);
    builder.add(counting);
    match values.len() + flow::EXTRA_NODES {
        _ if values.len() < 2 || builder.explains() => {}
        ..=64 => builder.add(Throttled::new(Flow::<1>::new(vars, values, counts))),
        65..=256 => builder.add(Throttled::new(Flow::<4>::new(vars, values, counts))),
        257..=1024 => builder.add(Throttled::new(Flow::<16>::new(vars, values, counts))),
        _ => {}
    }
}

struct Counting {
    vars: Vec<Var>,
    /// One for each value of `losses`.
    counts: Vec<Var>,
    losses: Losses,
    changed: Changed,
    /// By value: how many variables are fixed to it, and how many have it.
    sure: TrailedWords,
    possible: TrailedWords,
    /// How many variables began with only covered values.
    covered: i64,
}

impl Counting {
    fn new(vars: &[Var], values: ValueList, counts: &[Var], builder: &mut Builder) -> Self {
        let listed = |var| {
            (0..values.words()).map(|at| values.word(builder, var, at).count_ones()).sum::<u32>()
        };
        let covered =
            vars.iter().filter(|&&var| builder.size(var) == u64::from(listed(var))).count();
        Self {
            vars: vars.to_vec(),
            counts: counts.to_vec(),
            changed: Changed::new(vars.len(), builder),
            sure: builder.trailed_words(counts.iter().map(|_| 0)),
            possible: builder.trailed_words(counts.iter().map(|_| vars.len() as u64)),
            losses: Losses::new(vars.len(), values, builder),
            covered: covered as i64,
        }
    }

    fn count(&self, store: &mut Store) -> Result<(), Conflict> {
        self.changed.drain(store, |store, i| {
            // A variable changes no more once it is fixed, so it is counted once.
            if let Some(at) = store.fixed(self.vars[i]).and_then(|v| self.losses.values.index(v)) {
                store.set_word(self.sure, at, store.words(self.sure)[at] + 1);
            }
            self.losses.update(store, (i, self.vars[i]), |store, at| {
                store.set_word(self.possible, at, store.words(self.possible)[at] - 1);
                Ok(())
            })
        })
    }
}

impl Propagator for Counting {
    fn watch(&self, watches: &mut Watches) {
        for (i, &var) in self.vars.iter().enumerate() {
            watches.advise(var, Event::Domain, i);
        }
        watches.on_all(&self.counts, Event::Bounds);
    }

    fn advise(&mut self, store: &mut Store, i: usize, _: Change) -> bool {
        self.changed.insert(store, i);
        true
    }

    fn propagate(&mut self, store: &mut Store) -> Result<(), Conflict> {
        self.count(store)?;
        let (mut least, mut most) = (0, 0);
        for (at, &count) in self.counts.iter().enumerate() {
            store.hint(at);
            let sure = store.words(self.sure)[at] as i64;
            let possible = store.words(self.possible)[at] as i64;
            store.set_min(count, sure)?;
            store.set_max(count, possible)?;
            let (min, max) = store.bounds(count);
            (least, most) = (least + min, most + max);
            if sure < possible && (max == sure || min == possible) {
                // What this run has itself fixed is not in the tallies. The next run judges it.
                let value = self.losses.values.value(at);
                store.charge(2 * self.vars.len());
                for &var in &self.vars {
                    if store.contains(var, value) && !store.is_fixed(var) {
                        if max == sure {
                            store.remove(var, value)?
                        } else {
                            store.assign(var, value)?
                        }
                    }
                }
            }
        }
        let (spare, surplus) = (self.vars.len() as i64 - least, most - self.covered);
        // Bounds that have narrowed since they were summed only make these weaker.
        for &count in &self.counts {
            let (min, max) = store.bounds(count);
            store.set_max(count, min + spare)?;
            store.set_min(count, max - surplus)?;
        }
        Ok(())
    }

    fn explain(&mut self, why: &mut Explanation) -> bool {
        let (at, counts) = (why.hint(), |sign| self.counts.iter().map(move |&count| (sign, count)));
        let items = self.vars.iter().map(|&var| (var, 1));
        explain_load(items, self.losses.values.value(at), self.counts[at], why)
            || why.excess(counts(1), self.vars.len() as i128)
            || why.excess(counts(-1), (-self.covered).into())
    }

    fn priority(&self) -> Priority {
        Priority::Linear
    }
}
