//! How soon a search would finish at its recent pace, which decides how much work it asks for.

/// Follows a distance that a search has yet to go. It is sampled each time the work has grown by half.
#[derive(Default)]
pub(super) struct Pace {
    /// The work and the search's position at the last two samples, the older first.
    samples: [Option<(u64, f64)>; 2],
}

impl Pace {
    /// Takes a position that rises towards `goal`. Returns how many times its work so far the search
    /// would need to get there, once it has gone on long enough to tell.
    pub fn remaining(&mut self, work: u64, position: f64, goal: f64) -> Option<f64> {
        if self.samples[1].is_none_or(|(earlier, _)| work > earlier + earlier / 2) {
            self.samples = [self.samples[1], Some((work, position))];
        }
        let (earlier, from) = self.samples[0]?;
        let pace = (position - from).max(f64::MIN_POSITIVE) / (work - earlier) as f64;
        Some((goal - position).max(0.0) / pace / work as f64)
    }
}

#[test]
fn a_search_that_stalls_is_seen_to() {
    let (mut steady, mut stalled) = (Pace::default(), Pace::default());
    let remaining = (1..=100u32).map(|work| {
        let position = f64::from(work);
        (
            steady.remaining(work.into(), position, 300.0),
            stalled.remaining(work.into(), position.min(20.0), 30.0),
        )
    });
    let (steady, stalled) = remaining.last().unwrap();
    assert_eq!(steady, Some(2.0));
    assert!(stalled.is_some_and(|times| times > 1e9));
}
