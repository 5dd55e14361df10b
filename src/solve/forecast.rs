//! What is known of a search before it runs. The policy sets its share from this alone.

/// A part is planned in stages, so that a run that ends during one never pays for the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Stage {
    /// The searches that take the part as it was written, and need no planning.
    Plain,
    /// The searches along a tree of the part's own constraint graph.
    Tree,
    /// A relaxation that drops only a few constraints, which often settles the part in one solve.
    CloseRelaxation,
    /// Long constraints as states, or dropped in any number.
    States,
}

impl Stage {
    pub const ALL: [Self; 4] = [Self::Plain, Self::Tree, Self::CloseRelaxation, Self::States];
}

/// What a search is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// Follows the model's search annotation exactly.
    Follower,
    /// Ends in a proof, given time.
    Prover,
    /// Raises the lower bound.
    Bounder,
    /// Looks for solutions.
    Finder,
    /// Makes the best solution better, and so waits for one.
    Improver,
}

/// What holds for a search on every model.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Profile {
    /// As `provedBy` gives it.
    pub name: &'static str,
    pub role: Role,
    /// Its usual weight, beside the other searches with its kind of forecast.
    pub weight: f64,
    /// The work within which it usually shows whether it suits a model; 0 if it needs no trial.
    pub trial: f64,
}

/// The work that a search will take on one part, in counted work: roughly nanoseconds.
///
/// A part is *local* if it is small tables and nothing else. The searches along the tree filter those
/// better than plain search does, whatever the graph.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Forecast {
    /// It uses no tree, so nothing can be said.
    Unknown,
    /// It fills tables whose sizes are known.
    Known { work: f64, is_local: bool },
    /// It searches along a tree, and pruning mostly beats this by far.
    WorstCase { work: f64, is_local: bool },
    /// It fills this many tables, whose sizes were guessed.
    Estimate { work: f64, tables: usize, is_trusted: bool },
    /// It solves a relaxation, perhaps many times.
    Relaxed(Relaxed),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Relaxed {
    /// Of one solve.
    pub work: f64,
    /// Whether it drops only a few constraints, and whether only a few sums get a price.
    pub is_close: bool,
    pub has_few_prices: bool,
    /// Whether one solve takes far less than any exact search.
    pub is_cheap: bool,
    /// Whether a solve searches, so that `work` is only its worst case.
    pub is_searched: bool,
}

impl Forecast {
    pub fn work(self) -> f64 {
        match self {
            Self::Unknown => f64::INFINITY,
            Self::Known { work, .. }
            | Self::WorstCase { work, .. }
            | Self::Estimate { work, .. }
            | Self::Relaxed(Relaxed { work, .. }) => work,
        }
    }

    pub fn known_work(self) -> Option<f64> {
        matches!(self, Self::Known { .. }).then(|| self.work())
    }
}
