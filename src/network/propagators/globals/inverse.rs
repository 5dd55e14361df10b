//! `inverse`: `forward[i]` has `j` exactly while `backward[j]` has `i`.

use super::all_different;
use super::support::{Changed, Losses, ValueList, require_among};
use crate::model::Var;
use crate::network::engine::{
    Atom, Builder, Change, Conflict, Event, Priority, Propagator, Store, Watches,
};

pub(super) fn post(
    sides: [&[Var]; 2],
    firsts: [i64; 2],
    builder: &mut Builder,
) -> Result<(), Conflict> {
    let count = sides[0].len();
    if count != sides[1].len() {
        return Err(Conflict);
    }
    let losses = [0, 1].map(|side| {
        let first = firsts[1 - side];
        require_among(sides[side], first, count, builder);
        Losses::new(count, ValueList::Range { first, count }, builder)
    });
    let changed = Changed::new(2 * count, builder);
    builder.add(Inverse { sides: sides.map(<[Var]>::to_vec), firsts, losses, changed });
    all_different::post_stronger(sides[0], None, builder);
    Ok(())
}

struct Inverse {
    sides: [Vec<Var>; 2],
    firsts: [i64; 2],
    losses: [Losses; 2],
    /// Twice the index, plus the side.
    changed: Changed,
}

impl Propagator for Inverse {
    fn watch(&self, watches: &mut Watches) {
        for (side, vars) in self.sides.iter().enumerate() {
            for (i, &var) in vars.iter().enumerate() {
                watches.advise(var, Event::Domain, 2 * i + side);
            }
        }
    }

    fn advise(&mut self, store: &mut Store, tag: usize, _: Change) -> bool {
        self.changed.insert(store, tag);
        true
    }

    fn propagate(&mut self, store: &mut Store) -> Result<(), Conflict> {
        self.changed.drain(store, |store, tag| {
            let (i, side) = (tag / 2, tag % 2);
            let (var, others) = (self.sides[side][i], &self.sides[1 - side]);
            store.charge(10);
            let index = self.firsts[side] + i as i64;
            if let Some(value) = store.fixed(var) {
                store.because(Atom::equal(var, value));
                store.assign(
                    others[self.losses[side].values.index(value).ok_or(Conflict)?],
                    index,
                )?;
            }
            self.losses[side].update(store, (i, var), |store, j| {
                store.because(Atom::different(var, self.losses[side].values.value(j)));
                store.remove(others[j], index)
            })
        })
    }

    fn priority(&self) -> Priority {
        Priority::Linear
    }

    fn is_incremental(&self) -> bool {
        true
    }
}
