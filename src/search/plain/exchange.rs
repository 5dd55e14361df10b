//! The short clauses that the searches that learn tell each other.
//!
//! A clause holds in every solution that is better than the best one known when it was learned, so
//! it holds for any search that wants a better one still.

use std::collections::VecDeque;
use std::sync::Mutex;

use smallvec::SmallVec;

use crate::network::engine::Atom;

/// Only the latest clauses are kept, so a search that has been away for long misses some.
const MOST_CLAUSES: usize = 1 << 16;

pub(super) type Clause = SmallVec<[Atom; 2]>;

#[derive(Default)]
pub(super) struct Exchange(Mutex<Latest>);

#[derive(Default)]
struct Latest {
    clauses: VecDeque<Clause>,
    /// How many came before them.
    dropped: usize,
}

/// How many of an exchange's clauses one search has seen.
#[derive(Default)]
pub(super) struct Bookmark(usize);

impl Exchange {
    /// Takes the clauses of `own`, and returns those that the others have given since the last call.
    pub fn swap(&self, own: &mut Vec<Clause>, bookmark: &mut Bookmark, wants: bool) -> Vec<Clause> {
        let Latest { clauses, dropped } = &mut *self.0.lock().unwrap();
        let unseen = clauses.range(bookmark.0.saturating_sub(*dropped)..);
        let others = if wants { unseen.cloned().collect() } else { Vec::new() };
        clauses.extend(own.drain(..));
        *dropped += clauses.drain(..clauses.len().saturating_sub(MOST_CLAUSES)).len();
        bookmark.0 = *dropped + clauses.len();
        others
    }
}

#[test]
fn clauses_keep_coming_long_after_the_first_are_dropped() {
    let exchange = Exchange::default();
    let [mut writer, mut reader, mut absent] = [(); 3].map(|()| Bookmark::default());
    let clause = |value| Clause::from_slice(&[Atom::at_most(crate::model::Var::new(0), value); 2]);
    let batch = |round: i64| (1000 * round..1000 * (round + 1)).map(clause).collect::<Vec<_>>();
    for round in 0..300 {
        assert!(exchange.swap(&mut batch(round), &mut writer, true).is_empty());
        assert_eq!(exchange.swap(&mut Vec::new(), &mut reader, true), batch(round));
    }
    let missed = exchange.swap(&mut Vec::new(), &mut absent, true);
    assert_eq!((missed.len(), missed.last()), (MOST_CLAUSES, batch(299).last()));
}
