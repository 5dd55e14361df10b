//! How a model is to be solved.

use std::time::Duration;

use num_traits::{Signed, Zero};

use super::trace::Tracing;
use crate::compile::Form;
use crate::model::float::{Rational, Scale, literal};
use crate::search::decide::{Choice, Method};
pub(crate) use crate::search::plain::Annotation;
use crate::stop::Stop;

/// Limits and settings for a solve. The default is one solution, one thread and no time limit.
#[derive(Clone, Debug)]
pub struct Options {
    pub(crate) all: bool,
    pub(crate) solution_limit: Option<u64>,
    pub(crate) within: Option<Rational>,
    pub(crate) absolute_gap: Rational,
    pub(crate) relative_gap: Rational,
    /// Set for a count that is to leave circuits.
    pub(crate) tracing: Option<Tracing>,
    /// The counted work at which to give up.
    pub(crate) work_limit: Option<u64>,
    pub(crate) time_limit: Option<Duration>,
    pub(crate) threads: usize,
    pub(crate) seed: u64,
    /// In bytes; by default a share of the machine's.
    pub(crate) memory: Option<usize>,
    /// Whether that is a limit on the whole process, which is then ours alone.
    pub(crate) limits_the_process: bool,
    pub(crate) stop: Stop,
    pub(crate) method: Method,
    pub(crate) choice: Choice,
    pub(crate) cutset: CutsetOption,
    pub(crate) tree: TreeOption,
    pub(crate) annotation: Annotation,
    pub(crate) binary_only: bool,
    /// If it has any names: the only searches that run.
    pub(crate) only: Vec<String>,
    /// The searches that do not run.
    pub(crate) without: Vec<String>,
    /// Overrides how globals are compiled.
    pub(crate) form: Option<Form>,
    /// Whether the structure is wanted even if plain search could end before it is found.
    pub(crate) describe: bool,
    /// Whether the graph goes to, or comes from, a file, and so must not depend on any budget.
    pub(crate) stable_graph: bool,
    /// Whether the solutions before the best go unseen.
    pub(crate) keeps_only_the_best: bool,
    /// Whether to stop once better solutions have ceased to come.
    pub(crate) while_improving: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CutsetOption {
    Auto,
    Annotated,
    BalasYu,
    None,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum TreeOption {
    Auto,
    MinFill,
    Mcs,
    Merging,
    /// A PACE `.td` file.
    File {
        name: String,
        bytes: Vec<u8>,
    },
}

impl Default for Options {
    fn default() -> Self {
        Self {
            all: false,
            solution_limit: None,
            within: None,
            absolute_gap: Rational::zero(),
            relative_gap: Rational::zero(),
            tracing: None,
            work_limit: None,
            time_limit: None,
            threads: 1,
            seed: 0,
            memory: None,
            limits_the_process: false,
            stop: Stop::default(),
            method: Method::Auto,
            choice: Choice::default(),
            cutset: CutsetOption::Auto,
            tree: TreeOption::Auto,
            annotation: Annotation::Guided,
            binary_only: false,
            only: Vec::new(),
            without: Vec::new(),
            form: None,
            describe: false,
            stable_graph: false,
            keeps_only_the_best: false,
            while_improving: false,
        }
    }
}

/// The distance that a float stands for: `0.1` is a tenth, and a whole number is itself.
fn exact(distance: f64) -> Rational {
    let distance = if distance > 0.0 { distance.min(f64::MAX) } else { 0.0 };
    let whole = Rational::from_float(distance).filter(Rational::is_integer);
    whole.unwrap_or_else(|| literal(distance))
}

impl Options {
    /// Runs just the searches with these names, which are those of the statistic `provedBy`.
    ///
    /// It is for measuring: the names may change between releases.
    #[must_use]
    pub fn only(self, searches: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { only: searches.into_iter().map(Into::into).collect(), ..self }
    }

    /// Runs all but the searches with these names, as for [`only`](Self::only).
    #[must_use]
    pub fn without(self, searches: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { without: searches.into_iter().map(Into::into).collect(), ..self }
    }

    /// Lists every solution of a model that has no objective.
    #[must_use]
    pub fn all_solutions(self) -> Self {
        Self { all: true, ..self }
    }

    /// Makes the solutions of a model with an objective those within this distance of the optimum;
    /// with 0, the optimal ones. [`solve`](crate::Model::solve) then lists them.
    ///
    /// With several goals the distance is in the last, and the others are at their best.
    #[must_use]
    pub fn within(self, distance: impl Into<f64>) -> Self {
        Self { within: Some(exact(distance.into())), ..self }
    }

    /// Returns once this many solutions have been passed on; 0 for no limit.
    #[must_use]
    pub fn solution_limit(self, solutions: u64) -> Self {
        Self { solution_limit: (solutions > 0).then_some(solutions), ..self }
    }

    /// Returns once the best objective value is at most this far from the bound.
    #[must_use]
    pub fn absolute_gap(self, gap: impl Into<f64>) -> Self {
        Self { absolute_gap: exact(gap.into()), ..self }
    }

    /// Returns once that distance is at most this share of the best objective value's magnitude.
    #[must_use]
    pub fn relative_gap(self, share: f64) -> Self {
        Self { relative_gap: exact(share), ..self }
    }

    pub(crate) fn has_gap(&self) -> bool {
        self.absolute_gap.is_positive() || self.relative_gap.is_positive()
    }

    /// `scale` is that of a float objective.
    pub(super) fn allows_gap(&self, best: i64, bound: i64, scale: Option<&Scale>) -> bool {
        if !self.has_gap() {
            return false;
        }
        let [best, bound] = [best, bound].map(|value| {
            scale.map_or_else(|| Rational::from_integer(value.into()), |it| it.exact(value))
        });
        let gap = (&best - bound).abs();
        gap <= self.absolute_gap || gap <= &self.relative_gap * best.abs()
    }

    /// Returns after this long, with the best that was found.
    #[must_use]
    pub fn time_limit(self, limit: Duration) -> Self {
        Self { time_limit: Some(limit), ..self }
    }

    /// Searches on this many threads. Verdicts, optima and counts do not depend on it.
    #[must_use]
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: threads.max(1), ..self }
    }

    /// Seeds the random choices. One thread with one seed repeats exactly.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Allows this many bytes for records and tables.
    #[must_use]
    pub fn memory(self, bytes: usize) -> Self {
        Self { memory: Some(bytes), ..self }
    }

    /// Returns early when `stop` is requested.
    #[must_use]
    pub fn stop_on(self, stop: &Stop) -> Self {
        Self { stop: stop.clone(), ..self }
    }
}
