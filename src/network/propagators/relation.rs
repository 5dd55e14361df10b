//! Two variables take a pair that a bit matrix allows.
//!
//! One pass over the rows of the smaller domain makes both variables arc consistent: a row that
//! meets the other domain is supported, and the union of the rows is what supports the other.

use crate::model::Var;
use crate::network::Relation;
use crate::network::engine::{
    Builder, Conflict, Event, Explanation, Priority, Propagator, Store, Watches, ones,
};

pub(super) fn post(relation: &Relation, builder: &mut Builder) {
    let sides = [Side::new(relation, builder), Side::new(&relation.transposed(), builder)];
    let words = sides[0].words.max(sides[1].words);
    if words == 1 {
        builder.add(Narrow { sides });
    } else {
        builder.add(Wide { sides, live: vec![0; words], unsupported: vec![0; words] });
    }
}

/// The matrix as one variable sees it, by position.
struct Side {
    var: Var,
    /// The length of a row.
    words: usize,
    rows: Box<[u64]>,
    /// The most values of the other variable that one of this variable's rules out.
    most_conflicts: u64,
}

impl Side {
    fn new(relation: &Relation, store: &Store) -> Self {
        let positions =
            |var| -> Vec<_> { store.values(var).map(|value| store.position(var, value)).collect() };
        let (mine, theirs) = (positions(relation.x), positions(relation.y));
        let words = store.position_words(relation.y);
        let mut rows = vec![0; (mine[mine.len() - 1] + 1) * words];
        let mut fewest_supports = theirs.len();
        for (rank, &position) in mine.iter().enumerate() {
            let (row, supports) = (&mut rows[position * words..][..words], relation.supports(rank));
            let count = supports.iter().map(|word| word.count_ones() as usize).sum();
            fewest_supports = fewest_supports.min(count);
            if theirs[theirs.len() - 1] == theirs.len() - 1 {
                row.copy_from_slice(supports);
                continue;
            }
            for (at, &word) in supports.iter().enumerate() {
                for position in ones(word).map(|bit| theirs[at * 64 + bit]) {
                    row[position / 64] |= 1 << (position % 64);
                }
            }
        }
        let most_conflicts = (theirs.len() - fewest_supports) as u64;
        Self { var: relation.x, words, rows: rows.into(), most_conflicts }
    }
}

fn watch([first, second]: &[Side; 2], watches: &mut Watches) {
    for (side, other) in [(first, second), (second, first)] {
        watches.on(side.var, if other.most_conflicts <= 1 { Event::Fixed } else { Event::Domain });
    }
}

/// The sides with the smaller domain first, unless both are too large for a value to lack support.
#[inline(always)]
fn in_order<'a>([first, second]: &'a [Side; 2], store: &Store) -> Option<(&'a Side, &'a Side)> {
    let sizes = (store.size(first.var), store.size(second.var));
    let tight = sizes.0 <= second.most_conflicts || sizes.1 <= first.most_conflicts;
    tight.then_some(if sizes.0 <= sizes.1 { (first, second) } else { (second, first) })
}

/// A value goes when all that it is allowed with have gone.
fn explain([first, second]: &[Side; 2], why: &mut Explanation) -> bool {
    let (side, other) =
        if why.subject() == Some(first.var) { (first, second) } else { (second, first) };
    let (Some(value), store) = (why.add_fixed(side.var), why.store()) else { return false };
    let row = &side.rows[store.position(side.var, value) * side.words..][..side.words];
    why.add_lost(other.var, |value| {
        let position = store.position(other.var, value);
        row[position / 64] >> (position % 64) & 1 == 1
    });
    true
}

/// Each domain is one word.
struct Narrow {
    sides: [Side; 2],
}

impl Propagator for Narrow {
    fn watch(&self, watches: &mut Watches) {
        watch(&self.sides, watches);
    }

    fn propagate(&mut self, store: &mut Store) -> Result<(), Conflict> {
        let Some((side, other)) = in_order(&self.sides, store) else { return Ok(()) };
        let live = store.position_word(other.var, 0);
        let (mut kept, mut supported) = (0, 0);
        for position in ones(store.position_word(side.var, 0)) {
            let row = side.rows[position] & live;
            kept |= u64::from(row != 0) << position;
            supported |= row;
        }
        store.charge(10);
        store.keep_positions(side.var, 0, kept)?;
        if kept.is_power_of_two() || supported.is_power_of_two() {
            store.entail();
        }
        store.keep_positions(other.var, 0, supported)
    }

    fn explain(&mut self, why: &mut Explanation) -> bool {
        explain(&self.sides, why)
    }

    fn priority(&self) -> Priority {
        Priority::Constant
    }

    fn is_idempotent(&self) -> bool {
        true
    }
}

struct Wide {
    sides: [Side; 2],
    live: Vec<u64>,
    unsupported: Vec<u64>,
}

impl Propagator for Wide {
    fn watch(&self, watches: &mut Watches) {
        watch(&self.sides, watches);
    }

    fn propagate(&mut self, store: &mut Store) -> Result<(), Conflict> {
        let Some((side, other)) = in_order(&self.sides, store) else { return Ok(()) };
        let (mine, theirs) = (store.live_words(side.var), store.live_words(other.var));
        let live = &mut self.live[theirs.clone()];
        live.iter_mut().zip(theirs.clone()).for_each(|(word, at)| {
            *word = store.position_word(other.var, at);
        });
        let unsupported = &mut self.unsupported[theirs.clone()];
        unsupported.copy_from_slice(live);
        store.charge(30 + store.size(side.var) as usize * (2 + theirs.len() / 2));
        let mut searching = true;
        for at in mine {
            let mut kept = 0;
            for bit in ones(store.position_word(side.var, at)) {
                let row = &side.rows[(at * 64 + bit) * side.words..][theirs.clone()];
                if searching {
                    searching = unsupported.iter_mut().zip(row).fold(0, |left, (word, row)| {
                        *word &= !row;
                        left | *word
                    }) != 0;
                }
                kept |= u64::from(row.iter().zip(&*live).any(|(row, live)| row & live != 0)) << bit;
            }
            store.keep_positions(side.var, at, kept)?;
        }
        for (at, &word) in theirs.zip(&*unsupported).filter(|&(_, &word)| word != 0) {
            store.keep_positions(other.var, at, !word)?;
        }
        if store.is_fixed(side.var) || store.is_fixed(other.var) {
            store.entail();
        }
        Ok(())
    }

    fn explain(&mut self, why: &mut Explanation) -> bool {
        explain(&self.sides, why)
    }

    fn priority(&self) -> Priority {
        Priority::Linear
    }

    fn is_idempotent(&self) -> bool {
        true
    }
}
