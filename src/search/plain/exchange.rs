//! What the searches that learn tell each other: short clauses, and values to try first.
//!
//! A clause holds in every solution that is better than the best one known when it was learned, so
//! it holds for any search that wants a better one still.

use std::sync::Mutex;

use smallvec::SmallVec;

use crate::model::Var;
use crate::network::engine::Atom;

/// Past this many clauses, only single atoms are taken.
const MOST_CLAUSES: usize = 200_000;

pub(super) type Clause = SmallVec<[Atom; 2]>;

#[derive(Default)]
pub(super) struct Exchange {
    clauses: Mutex<Vec<Clause>>,
    /// How often the preferred values were set, and what they are.
    preferred: Mutex<(u64, Vec<(Var, i64)>)>,
}

/// How much of an exchange one search has seen.
#[derive(Default)]
pub(super) struct Bookmark {
    clauses: usize,
    preferred: u64,
}

impl Exchange {
    /// Takes the clauses of `own`, and returns those that the others have given since the last call.
    pub fn swap(&self, own: &mut Vec<Clause>, bookmark: &mut Bookmark, wants: bool) -> Vec<Clause> {
        let mut clauses = self.clauses.lock().unwrap();
        let others = if wants { clauses[bookmark.clauses..].to_vec() } else { Vec::new() };
        let longest = match clauses.len() / MOST_CLAUSES {
            0 => usize::MAX,
            1..4 => 1,
            _ => 0,
        };
        clauses.extend(own.drain(..).filter(|clause| clause.len() <= longest));
        bookmark.clauses = clauses.len();
        others
    }

    pub fn prefer(&self, values: Vec<(Var, i64)>) {
        let mut preferred = self.preferred.lock().unwrap();
        *preferred = (preferred.0 + 1, values);
    }

    /// The preferred values, or none if they are those of the last call.
    pub fn newly_preferred(&self, bookmark: &mut Bookmark) -> Vec<(Var, i64)> {
        let preferred = self.preferred.lock().unwrap();
        let is_new = std::mem::replace(&mut bookmark.preferred, preferred.0) != preferred.0;
        if is_new { preferred.1.clone() } else { Vec::new() }
    }
}
