//! The policy: how much of the work each search gets. No search sets its own share.
//!
//! The scheduler keeps a *clock* for each search, which advances by the search's work divided by its
//! *weight*, and runs the one whose clock is earliest (stride scheduling: Waldspurger and Weihl, 1995).
//! With weights of 1 and 0.1, the first runs almost as fast as it would alone, and the second still
//! wins where it is more than ten times as quick.
//!
//! [`share`] turns what is known beforehand into a first weight and a first reading of the clock.
//! After each turn, [`Share::weight_after`] turns what has happened since into the weight.
//!
//! All work is counted work, in which a second is about 1e9. The figures were chosen on the suites of
//! `docs/benchmarks.md`.

#[cfg(test)]
mod tests;

use super::forecast::{Forecast, Profile, Relaxed, Role};
use crate::search::Facts;

/// What the policy knows of a part, and of the question.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Situation {
    pub has_objective: bool,
    pub is_counting: bool,
    pub is_listing: bool,
    /// Whether there is a search annotation to heed, and whether nothing else is allowed.
    pub is_annotated: bool,
    pub is_annotation_fixed: bool,
    pub has_annotated_restarts: bool,
    /// Whether the user chose the method or the structure, or is going to look at the structure.
    pub is_forced: bool,
    pub needs_plan: bool,
    /// Whether the part is small tables, which are quicker to plan than to search.
    pub is_quick_to_plan: bool,
    pub shows_only_the_best: bool,
    pub variables: usize,
    /// The number of variables and of their places in constraints.
    pub size: f64,
    /// The most work that is worth waiting for.
    pub affordable: f64,
    /// About the work of planning the stages after the tree.
    pub later_planning: f64,
}

/// A search's claim on the work.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Share {
    pub weight: f64,
    /// The first reading of its clock. At infinity it runs only when all the others have ended.
    pub start: f64,
    /// A *head start* is a clock that starts early. It ends, at the latest, after this much work.
    pub(super) longest_head_start: f64,
    pub(super) head_start_ends_at_a_solution: bool,
    /// For a search that mostly ends soon or never: the work from which its weight fades, and the
    /// weight that is left in the long run.
    pub(super) fading: Option<(f64, f64)>,
    /// The work of setting it up. A spare thread starts it early only once the run has taken as much.
    pub(super) setup: f64,
    /// Whether it is sure to end so soon that it is never paused.
    pub(super) is_brief: bool,
    /// Whether the run can do without it, when memory is short.
    pub(super) is_spare: bool,
}

/// What the scheduler has seen of a search.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct History {
    pub work: f64,
    /// Its work when it last improved the best solution or the bound.
    pub work_at_success: f64,
    /// The share of its recent turns in which it did.
    pub success_rate: f64,
}

impl History {
    pub fn add_turn(&mut self, work: f64, is_success: bool) {
        self.work += work;
        self.work_at_success = if is_success { self.work } else { self.work_at_success };
        self.success_rate = 0.7 * self.success_rate + if is_success { 0.3 } else { 0.0 };
    }
}

impl Share {
    pub(super) const fn new(weight: f64) -> Self {
        Self {
            weight,
            start: 0.0,
            longest_head_start: f64::INFINITY,
            head_start_ends_at_a_solution: false,
            fading: None,
            setup: 0.0,
            is_brief: false,
            is_spare: false,
        }
    }

    /// Does this much work before a search with no head start does any.
    pub(super) fn with_head_start(self, work: f64) -> Self {
        Self { start: self.start - work / self.weight, ..self }
    }

    /// Waits until a search of weight 1 has done this much more work.
    pub(super) fn after(self, work: f64) -> Self {
        Self { start: self.start + work, ..self }
    }

    /// The weight, multiplied by the best of the search's reasons to run.
    pub(super) fn weight_after(self, profile: &Profile, history: History, facts: Facts) -> f64 {
        let History { work, work_at_success, success_rate } = history;
        let on_trial = match profile.role {
            _ if profile.trial == 0.0 => 0.0,
            // It gives way as the work since its last success comes to dwarf the work before.
            Role::Finder | Role::Improver => {
                10.0 * ((work_at_success + profile.trial) / (work + profile.trial)).powi(3)
            }
            _ => profile.trial / (work + profile.trial / 100.0),
        };
        let reasons = [
            on_trial,
            1.0 + 3.0 * success_rate,
            // A bound is of use only once it is close.
            1.0 + 40.0 * facts.gap_closed.powi(6),
            facts.work_left.map_or(0.0, |times| (40.0 / times).min(10.0)),
            if facts.is_diving { 200.0 } else { 0.0 },
        ];
        // It fades while its work doubles twice.
        let faded = self.fading.map_or(self.weight, |(patience, lasting)| {
            let progress = (libm::log2((work / patience).max(1.0)) / 2.0).min(1.0);
            self.weight * libm::pow((lasting / self.weight).min(1.0), progress)
        });
        faded * reasons.into_iter().fold(1.0, f64::max) * (1.0 - facts.misfit).max(0.001)
    }
}

/// The share of one copy of a search, given the forecasts of all that is planned for the part.
pub(super) fn share(
    situation: &Situation,
    (profile, forecast): (&Profile, Forecast),
    copy: usize,
    all: &[Forecast],
) -> Share {
    let known = all.iter().find_map(|it| it.known_work());
    let mut share = match (forecast, known) {
        (Forecast::Unknown, _) => of_plain(situation, profile, copy, all),
        (Forecast::Known { work, .. }, _) => {
            Share { is_brief: work < 2e6, ..Share::new(profile.weight) }
        }
        // Tables give nothing until they are full, and pruning may be much quicker.
        (Forecast::WorstCase { .. }, Some(known)) => {
            let work = known * racing_fraction(situation);
            let share = Share::new(0.02 * profile.weight).after(-work / 0.02);
            Share { longest_head_start: work * (2.0 * profile.weight).min(0.5), ..share }
        }
        (Forecast::WorstCase { .. }, None) => Share::new(profile.weight),
        (Forecast::Estimate { work, tables, is_trusted }, _) => {
            let share = of_estimate(situation, work, tables, is_trusted, known);
            let beside_plain = plain_as_a_whole(situation, all).weight.max(1.0);
            Share { weight: share.weight * profile.weight * beside_plain, ..share }
        }
        (Forecast::Relaxed(relaxed), _) => of_relaxed(profile, relaxed),
    };
    if matches!(forecast, Forecast::Estimate { .. } | Forecast::Relaxed(_)) {
        share = share.after(later_stages_at(situation, all).unwrap_or(0.0));
        // A count has no plain search to give way to.
        share.fading = share.fading.filter(|_| !situation.is_counting);
    }
    let is_helper = !matches!(profile.role, Role::Follower | Role::Prover);
    share.is_spare = copy > 0 || is_helper && forecast == Forecast::Unknown;
    Share { weight: if copy == 0 { share.weight } else { share.weight / 2.0 }, ..share }
}

/// The work that plain search does before the tree is planned: many models are easier to solve than
/// to decompose.
pub(super) fn opening(situation: &Situation) -> f64 {
    let Situation { is_forced, needs_plan, is_quick_to_plan, is_counting, size, .. } = *situation;
    if is_forced || needs_plan || is_quick_to_plan || is_counting {
        0.0
    } else {
        2e7 + 300.0 * size
    }
}

/// The part of the known work of tables that a search along the tree may do first.
pub(super) fn racing_fraction(situation: &Situation) -> f64 {
    if situation.is_counting { 0.05 } else { 0.15 }
}

/// Whether a search along the tree should be planned beside tables of this known work.
pub(super) fn is_worth_racing(situation: &Situation, known: f64) -> bool {
    known > if situation.is_counting { 2e8 } else { 2e7 }
}

/// With an exact search of less work than this, no later stage could pay for its planning.
pub(super) const GOOD_ENOUGH: f64 = 3e7;

pub(super) fn is_good_enough(situation: &Situation, forecast: Forecast) -> bool {
    match forecast {
        Forecast::Relaxed(_) => false,
        // Planning takes a good part of this for each variable.
        Forecast::Known { work, .. } => work < GOOD_ENOUGH.max(1e5 * situation.variables as f64),
        _ => forecast.work() < GOOD_ENOUGH,
    }
}

/// The first search of the tree stage, which is the one to go by.
fn first_tree(all: &[Forecast]) -> Option<Forecast> {
    all.iter().copied().find(|it| matches!(it, Forecast::Known { .. } | Forecast::WorstCase { .. }))
}

/// The time on the clocks at which to plan the stages after the tree, if they may pay.
pub(super) fn later_stages_at(situation: &Situation, all: &[Forecast]) -> Option<f64> {
    Some(match first_tree(all) {
        Some(tree) if is_good_enough(situation, tree) => return None,
        Some(Forecast::Known { work, .. }) => (work / 4.0).min(2e7),
        _ if situation.is_forced || situation.is_counting => 0.0,
        Some(Forecast::WorstCase { is_local: true, .. }) => 1e8,
        // Plain search first gets as much work as that planning will take.
        _ => situation.later_planning / plain_as_a_whole(situation, all).weight.max(1.0),
    })
}

/// A worst case below this is narrow, whatever the search prunes.
pub(super) const NARROW_WORK: f64 = 1e11;

/// The more the tree promises, the less the searches that use none get, and the later.
fn plain_as_a_whole(situation: &Situation, all: &[Forecast]) -> Share {
    match first_tree(all) {
        _ if situation.is_annotation_fixed => Share::new(1.0),
        _ if situation.is_forced => Share::new(1.0).after(f64::INFINITY),
        Some(Forecast::Known { work, is_local: true }) => {
            Share::new(0.05).after(work.clamp(2e9, 1e10))
        }
        // Long rows of wide tables miss the caches, and take several times their forecast.
        Some(Forecast::Known { work: 1e9.., .. }) => Share::new(1.5).after(1e8),
        Some(Forecast::Known { .. }) => Share::new(0.2).after(5e8),
        Some(Forecast::WorstCase { is_local: true, .. }) => Share::new(0.04).after(3e8),
        Some(Forecast::WorstCase { work: ..NARROW_WORK, .. }) => Share::new(0.5).after(2e7),
        Some(_) => Share::new(8.0),
        None => Share::new(1.0),
    }
}

fn of_plain(situation: &Situation, profile: &Profile, copy: usize, all: &[Forecast]) -> Share {
    let Situation { has_objective, is_listing, is_annotated, is_annotation_fixed, .. } = *situation;
    let is_followed = is_annotated || is_listing || is_annotation_fixed;
    let (factor, waits) = match profile.role {
        Role::Follower if is_listing => (12.0, false),
        // It never restarts, so it is only there in case clause learning gives up.
        Role::Follower if is_annotation_fixed && situation.has_annotated_restarts => {
            return Share::new(1.0).after(f64::INFINITY);
        }
        Role::Follower if is_annotation_fixed => (4.0, false),
        Role::Follower if is_annotated => (if has_objective { 1.0 } else { 3.0 }, false),
        Role::Follower => (0.3, true),
        Role::Prover if is_listing => (0.5, true),
        Role::Prover => (1.0, copy > 0),
        // With no objective one solution ends the run, and a bound can only refute.
        Role::Finder if !has_objective => (8.0, true),
        Role::Bounder if !has_objective => (0.25, true),
        _ => (1.0, true),
    };
    // Each builds an engine, so all but the first two wait a while.
    let setup = 1e7 + 1000.0 * situation.size;
    let mut share = Share { setup, ..Share::new(profile.weight * factor) };
    share = share.after(if waits { setup } else { -opening(situation) });
    // The annotation goes first, so that an easy model gets the solution that its author asked for.
    // Where the tree would soon beat it, only its first solution counts, and only if that is shown.
    let is_soon_beaten = has_objective && situation.is_quick_to_plan && situation.size > 1000.0;
    if profile.role == Role::Follower
        && is_followed
        && !(situation.is_forced || situation.needs_plan)
        && (is_annotated || !situation.is_quick_to_plan)
        && !(is_soon_beaten && situation.shows_only_the_best)
    {
        share =
            Share { head_start_ends_at_a_solution: is_soon_beaten, ..share.with_head_start(1.2e6) };
    }
    let whole = plain_as_a_whole(situation, all);
    Share { weight: share.weight * whole.weight, ..share.after(whole.start) }
}

/// Most models get the searches of the later stages whatever their shape, and few of those finish. So
/// each fades once it has run for longer than a success should take. These are for one that is likely
/// to finish, for one that may, and for one that was planned only because it could be.
const LIKELY: (f64, f64) = (2e8, 0.3);
const POSSIBLE: (f64, f64) = (1e8, 0.15);
const UNLIKELY: (f64, f64) = (2e7, 0.05);

fn of_estimate(
    situation: &Situation,
    work: f64,
    tables: usize,
    is_trusted: bool,
    known: Option<f64>,
) -> Share {
    let weight: f64 = match work {
        ..1e10 => 8.0,
        ..1e13 => 2.0,
        _ => 0.5,
    };
    // The estimate is often this many times too low. A count prunes no rows to make up for that.
    let caution = if situation.is_counting { 8.0 } else { 3.0 };
    let beside_known = known.map_or(f64::INFINITY, |known| (known / work / caution).powi(2));
    let fading = if is_trusted && work <= situation.affordable {
        // A run of tables that each take no more than this is narrow, and sure to end.
        ((3e5 * tables as f64).clamp(work, 300.0 * work).max(LIKELY.0), LIKELY.1)
    } else if work <= 1000.0 * situation.affordable {
        // Pruning often leaves the tables far below their estimate.
        POSSIBLE
    } else {
        UNLIKELY
    };
    Share { fading: Some(fading), ..Share::new(weight.min(beside_known).max(0.15)) }
}

fn of_relaxed(profile: &Profile, relaxed: Relaxed) -> Share {
    let Relaxed { work, is_close, has_few_prices, is_cheap, is_searched } = relaxed;
    // Prices converge slowly for many sums, so after its first solves such a relaxation gives way.
    let weight = profile.weight * if is_close && has_few_prices { 2.0 } else { 0.2 };
    let fading = match (is_close, is_searched) {
        (true, true) => LIKELY,
        (true, false) => POSSIBLE,
        (false, _) => UNLIKELY,
    };
    let few_solves = if is_cheap { 3.0 * work.min(3e8) + 2e7 } else { 0.0 };
    Share { fading: Some(fading), ..Share::new(weight).with_head_start(few_solves) }
}
