//! Every `±x ± y <= c`, guarded or not, that one bound of `x` bears on.
//!
//! Precedences come in thousands, and most have nothing to do when a bound moves. One pass over them
//! costs far less than queueing each.

use super::{Term, When, pairs};
use crate::network::engine::{
    Builder, Change, Conflict, Explanation, Part, Priority, Propagator, Store, Watches,
};

/// Two terms, with coefficients of 1 or -1, whose sum is at most `rhs`.
pub(in super::super) struct Edge {
    pub(super) terms: [Term; 2],
    pub(super) rhs: i64,
    pub(super) when: When,
}

pub(in super::super) fn post(edges: &[Edge], builder: &mut Builder) {
    let mut rays = Vec::with_capacity(2 * edges.len());
    for &Edge { terms: [a, b], rhs, when } in edges {
        let part = builder.add_part([a.var, b.var].into_iter().chain(when.0.map(|it| it.var)));
        rays.extend(
            [(a, b), (b, a)].map(|(centre, other)| (centre, Ray { other, rhs, when, part })),
        );
    }
    let key = |(centre, _): &(Term, Ray)| (centre.var, centre.coefficient);
    rays.sort_by_key(key);
    for rays in rays.chunk_by(|a, b| key(a) == key(b)) {
        builder.add(Star { centre: rays[0].0, rays: rays.iter().map(|ray| ray.1).collect() });
    }
}

#[derive(Clone, Copy)]
struct Ray {
    other: Term,
    rhs: i64,
    when: When,
    part: Part,
}

/// Limits the other term of each ray by the centre's least value.
struct Star {
    centre: Term,
    rays: Box<[Ray]>,
}

impl Propagator for Star {
    fn watch(&self, watches: &mut Watches) {
        watches.on(self.centre.var, self.centre.event());
        for (at, ray) in self.rays.iter().enumerate() {
            if let Some(guard) = ray.when.0 {
                watches.advise(guard.var, When::event(guard), at);
            }
        }
    }

    fn advise(&mut self, store: &mut Store, at: usize, _: Change) -> bool {
        self.centre.bounds(store).0 + self.rays[at].other.bounds(store).1 > self.rays[at].rhs
    }

    fn propagate(&mut self, store: &mut Store) -> Result<(), Conflict> {
        let least = self.centre.bounds(store).0;
        store.charge(5 * self.rays.len());
        for (at, ray) in self.rays.iter().enumerate() {
            let ((min, max), most) = (ray.other.bounds(store), ray.rhs - least);
            let (forced, refuted) = ray.when.0.map_or((true, false), |guard| {
                let (low, high) = store.bounds(guard.var);
                let wanted = i64::from(guard.positive);
                (low + high == 2 * wanted, low + high == 2 - 2 * wanted)
            });
            // One branch, not three: which way each of these goes is hard to predict.
            if (max > most) & !refuted & (forced | (min > most)) {
                store.attribute(ray.part);
                store.hint(at);
                if min > most {
                    store.make_true(!ray.when.0.ok_or(Conflict)?)?;
                } else {
                    ray.other.limit(most - min, store)?;
                }
            }
        }
        Ok(())
    }

    fn explain(&mut self, why: &mut Explanation) -> bool {
        let ray = self.rays[why.hint()];
        ray.when.explain(why);
        why.sum(pairs(&[self.centre, ray.other], 1), ray.rhs.into())
    }

    fn priority(&self) -> Priority {
        Priority::Constant
    }

    fn is_incremental(&self) -> bool {
        true
    }
}
