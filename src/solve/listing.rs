//! Lets several searches race to list the solutions, and passes each solution on once.
//!
//! To tell whether another search has found a solution takes memory for all of them. So the race is
//! short: the first search to find some hundreds wins, and the others are turned away.

use std::sync::{Mutex, OnceLock};

use rustc_hash::{FxHashMap, FxHashSet};

use crate::stop::Stopped;

const SOLUTIONS_TO_WIN: usize = 200;

#[derive(Default)]
pub(super) struct Listing {
    /// Each solution that was passed on, with the searches that have found it.
    seen: Mutex<FxHashMap<Vec<i64>, Vec<&'static str>>>,
    /// The search, and the solutions that were passed on although it has not found them.
    winner: OnceLock<(&'static str, FxHashSet<Vec<i64>>)>,
}

impl Listing {
    pub fn has_winner(&self) -> bool {
        self.winner.get().is_some()
    }

    pub fn has_lost(&self, search: &'static str) -> bool {
        self.winner.get().is_some_and(|winner| winner.0 != search)
    }

    /// Whether to pass on the solution with these output values. Stops a search that has lost.
    pub fn is_new(
        &self,
        search: &'static str,
        outputs: impl FnOnce() -> Vec<i64>,
    ) -> Result<bool, Stopped> {
        let seen = (!self.has_winner()).then(|| self.seen.lock().unwrap());
        let mut seen = match (self.winner.get(), seen) {
            (None, Some(seen)) => seen,
            (Some((winner, others)), _) if *winner == search => {
                return Ok(others.is_empty() || !others.contains(&outputs()));
            }
            _ => return Err(Stopped),
        };
        let finders = seen.entry(outputs()).or_default();
        finders.push(search);
        let is_new = finders.len() == 1;
        if seen.values().filter(|finders| finders.contains(&search)).count() == SOLUTIONS_TO_WIN {
            let others = seen.drain().filter(|(_, finders)| !finders.contains(&search));
            self.winner.get_or_init(|| (search, others.map(|(outputs, _)| outputs).collect()));
        }
        Ok(is_new)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_searches_in_opposite_orders_list_each_solution_once() {
        let (listing, mut listed) = (Listing::default(), Vec::new());
        for step in 0..1000 {
            let slow = (step % 2 == 0).then_some(("slow", 999 - step / 2));
            for (search, value) in [("fast", step)].into_iter().chain(slow) {
                match listing.is_new(search, || vec![value]) {
                    Ok(is_new) => listed.extend(is_new.then_some(value)),
                    Err(Stopped) => assert_eq!((search, listing.has_winner()), ("slow", true)),
                }
            }
        }
        assert_eq!(listed[..3], [0, 999, 1]);
        listed.sort_unstable();
        assert_eq!(listed, (0..1000).collect::<Vec<_>>());
    }
}
