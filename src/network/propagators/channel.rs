//! Sets the Booleans that compare one variable with constants, in time that goes with how many of
//! them change. The other direction is the engine's implications.

use crate::model::{Literal, Var};
use crate::network::engine::{
    Atom, Builder, Conflict, Event, Priority, Propagator, Store, Test, TrailedInt, TrailedWords,
    Watches, ones,
};

/// Makes each literal true once its atom holds.
pub(super) fn post(mut triggers: Vec<(Atom, Literal)>, builder: &mut Builder) {
    triggers.sort_unstable_by_key(|&(atom, literal)| (atom.var, atom.value, literal));
    for triggers in triggers.chunk_by(|a, b| a.0.var == b.0.var) {
        let of = |test| -> Box<[_]> {
            let chosen = triggers.iter().filter(|(atom, _)| atom.test == test);
            chosen.map(|&(atom, literal)| (atom.value, literal)).collect()
        };
        let (different, mut at_most) = (of(Test::Different), of(Test::AtMost));
        at_most.reverse();
        let (mut windows, mut watched) = (Vec::<Window>::new(), Vec::new());
        for (at, &(value, _)) in different.iter().enumerate() {
            if windows.last().is_none_or(|window| value.abs_diff(window.start) >= 64) {
                windows.push(Window { start: value, first: [0; 64] });
                watched.push(0u64);
            }
            let last = windows.len() - 1;
            let bit = (value - windows[last].start) as usize;
            if watched[last] >> bit & 1 == 0 {
                watched[last] |= 1 << bit;
                windows[last].first[bit] = at as u32;
            }
        }
        let channel = Channel {
            var: triggers[0].0.var,
            equal: of(Test::Equal),
            different,
            windows: windows.into(),
            watched: builder.trailed_words(watched),
            at_most,
            at_most_done: builder.trailed_int(0),
            above: of(Test::Above),
            above_done: builder.trailed_int(0),
        };
        builder.add(channel);
    }
}

/// The 64 values from `start`.
struct Window {
    start: i64,
    /// Where each value's literals begin among the `different`.
    first: [u32; 64],
}

/// Each list of values and literals is in the order in which its atoms come to hold.
struct Channel {
    var: Var,
    equal: Box<[(i64, Literal)]>,
    different: Box<[(i64, Literal)]>,
    windows: Box<[Window]>,
    /// For each window: the values that have literals and were not yet seen to be gone.
    watched: TrailedWords,
    at_most: Box<[(i64, Literal)]>,
    at_most_done: TrailedInt,
    above: Box<[(i64, Literal)]>,
    above_done: TrailedInt,
}

/// Sets the leading literals whose values pass the test, and counts them. The variable and the
/// `Test` make each value into the atom that then holds.
#[inline]
fn fire(
    triggers: &[(i64, Literal)],
    (var, test): (Var, Test),
    store: &mut Store,
    holds: impl Fn(i64) -> bool,
) -> Result<usize, Conflict> {
    let mut fired = triggers.iter().take_while(|&&(value, _)| holds(value));
    fired.try_fold(0, |count, &(value, literal)| {
        store.because(Atom { var, test, value });
        store.make_true(literal).map(|()| count + 1)
    })
}

#[inline]
fn advance(
    triggers: &[(i64, Literal)],
    kind: (Var, Test),
    done: TrailedInt,
    store: &mut Store,
    holds: impl Fn(i64) -> bool,
) -> Result<(), Conflict> {
    let before = store.int(done) as usize;
    let fired = fire(&triggers[before..], kind, store, holds)?;
    if fired > 0 {
        store.set_int(done, (before + fired) as i64);
    }
    Ok(())
}

impl Propagator for Channel {
    fn watch(&self, watches: &mut Watches) {
        watches.on(self.var, if self.windows.is_empty() { Event::Bounds } else { Event::Domain });
    }

    fn propagate(&mut self, store: &mut Store) -> Result<(), Conflict> {
        let (min, max) = store.bounds(self.var);
        advance(&self.at_most, (self.var, Test::AtMost), self.at_most_done, store, |value| {
            max <= value
        })?;
        advance(&self.above, (self.var, Test::Above), self.above_done, store, |value| min > value)?;
        for (at, window) in self.windows.iter().enumerate() {
            let watched = store.words(self.watched)[at];
            let gone = watched & !store.window(self.var, window.start);
            if gone != 0 {
                store.set_word(self.watched, at, watched & !gone);
            }
            for bit in ones(gone) {
                let triggers = &self.different[window.first[bit] as usize..];
                fire(triggers, (self.var, Test::Different), store, |value| value == triggers[0].0)?;
            }
        }
        if min == max {
            let first = self.equal.partition_point(|&(value, _)| value < min);
            fire(&self.equal[first..], (self.var, Test::Equal), store, |value| value == min)?;
        }
        Ok(())
    }

    fn priority(&self) -> Priority {
        Priority::Constant
    }
}
