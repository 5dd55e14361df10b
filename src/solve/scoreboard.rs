//! The best solution, the bound and the count of each part, and what they add up to for the model.
//!
//! This is where a search's claims are tested against each other (soundness rule 15).

use std::sync::atomic::{AtomicBool, AtomicI64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use num_bigint::BigUint;
use rustc_hash::FxHashMap;

use super::listing::Listing;
use super::outcome::Shape;
use super::run::{Question, Run};
use super::scheduler::Goal;
use super::trace::Trace;
use crate::compile::{Part, Parts};
use crate::stop::{Stop, Stopped};

/// A search, as the statistics and the error messages name it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Author {
    pub name: &'static str,
    pub shape: Shape,
}

/// What is known of one part. Without an objective every solution costs 0.
struct Standing {
    best: Option<(i64, Vec<i64>)>,
    bound: i128,
    count: BigUint,
    is_settled: bool,
}

/// What the searches of one part read while they run, which must not wait for a lock.
pub(super) struct Signals {
    stop: Stop,
    ceiling: AtomicI64,
    has_solution: AtomicBool,
    /// By search: how often it has improved the best solution or the bound.
    successes: Mutex<FxHashMap<&'static str, u64>>,
    listing: Listing,
}

impl Goal for Signals {
    fn stop(&self) -> &Stop {
        &self.stop
    }

    fn has_solution(&self) -> bool {
        self.has_solution.load(Relaxed)
    }

    fn successes(&self, search: &'static str) -> u64 {
        self.successes.lock().unwrap().get(search).copied().unwrap_or(0)
    }

    fn has_dismissed(&self, search: &'static str) -> bool {
        self.listing.has_lost(search)
    }
}

pub(super) struct Scoreboard<'a> {
    run: &'a Run<'a>,
    parts: &'a Parts,
    signals: Vec<Signals>,
    standings: Mutex<Vec<Standing>>,
}

impl<'a> Scoreboard<'a> {
    pub fn new(run: &'a Run<'a>, parts: &'a Parts) -> Self {
        let inherited = run.inherited.filter(|_| parts.parts.len() == 1);
        let (mut signals, mut standings) = (Vec::new(), Vec::new());
        for part in &parts.parts {
            let (bound, most) = part.simplified.cost_range();
            let most = inherited.map_or(most, |cost| most.min(cost - parts.offset - 1));
            let ceiling = (most.max(i64::MIN.into()) as i64).into();
            let (stop, (has_solution, successes, listing)) = (run.stop.child(), Default::default());
            signals.push(Signals { stop, ceiling, has_solution, successes, listing });
            standings.push(Standing { best: None, bound, count: BigUint::ZERO, is_settled: false });
        }
        let scoreboard = Self { run, parts, signals, standings: Mutex::new(standings) };
        scoreboard.publish_bound(&scoreboard.standings());
        scoreboard
    }

    pub fn board(&'a self, part: usize) -> Board<'a> {
        Board { scoreboard: self, part }
    }

    fn standings(&self) -> MutexGuard<'_, Vec<Standing>> {
        self.standings.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn publish_bound(&self, standings: &[Standing]) {
        if self.run.model.objective.is_some() {
            let bounds = standings.iter().map(|standing| standing.bound);
            self.run.raise_bound(self.parts.offset + bounds.sum::<i128>());
        }
    }

    /// Passes on the model's solution that these solutions of the parts make.
    fn publish_solution<'v>(&self, each: impl Iterator<Item = &'v [i64]>) -> Result<(), Stopped> {
        let values = self.parts.assemble(each);
        let failure = || self.run.fail("a variable that was compiled away has no value");
        self.run.accept(values.ok_or_else(failure)?)
    }
}

/// One part's place on the scoreboard. Values and costs are the part's own.
#[derive(Clone, Copy)]
pub(super) struct Board<'a> {
    scoreboard: &'a Scoreboard<'a>,
    part: usize,
}

impl<'a> Board<'a> {
    pub fn run(self) -> &'a Run<'a> {
        self.scoreboard.run
    }

    pub fn part(self) -> &'a Part {
        &self.scoreboard.parts.parts[self.part]
    }

    pub fn goal(self) -> &'a Signals {
        &self.scoreboard.signals[self.part]
    }

    /// Whether no further search could be of use.
    pub fn is_decided(self) -> bool {
        self.goal().stop.check().is_err() || self.goal().listing.has_winner()
    }

    fn credit(self, author: Author) {
        *self.goal().successes.lock().unwrap().entry(author.name).or_default() += 1;
    }

    pub fn ceiling(self) -> i64 {
        self.goal().ceiling.load(Relaxed)
    }

    pub fn best(self) -> Option<Vec<i64>> {
        self.scoreboard.standings()[self.part].best.as_ref().map(|best| best.1.clone())
    }

    pub fn offer(self, author: Author, values: Vec<i64>) -> Result<(), Stopped> {
        let (scoreboard, simplified) = (self.scoreboard, &self.part().simplified);
        if self.run().is_listing() {
            if !self.goal().listing.is_new(author.name, || simplified.counted_values(&values))? {
                return Ok(());
            }
            return scoreboard.publish_solution([&values[..]].into_iter());
        }
        let (cost, mut standings) = (simplified.cost(&values), scoreboard.standings());
        let bound = standings[self.part].bound;
        if i128::from(cost) < bound {
            let Author { name, .. } = author;
            let fault = format_args!("{name} found a cost of {cost}, below the bound of {bound}");
            return Err(self.run().fail(fault));
        }
        if cost <= self.ceiling() {
            standings[self.part].best = Some((cost, values));
            self.goal().ceiling.store(cost - 1, Relaxed);
            self.goal().has_solution.store(true, Relaxed);
            self.credit(author);
            if standings.iter().all(|standing| standing.best.is_some()) {
                let each = standings.iter().flat_map(|it| &it.best).map(|best| &best.1[..]);
                // The run may end on this solution, which has settled the part all the same.
                scoreboard.publish_solution(each).ok();
            }
            if i128::from(cost) == bound {
                self.settle(author, &mut standings);
            }
        }
        self.goal().stop.check()
    }

    pub fn raise_bound(self, author: Author, bound: i128) {
        let mut standings = self.scoreboard.standings();
        let standing = &mut standings[self.part];
        if let Some(&(cost, _)) = standing.best.as_ref().filter(|best| bound > best.0.into()) {
            let Author { name, .. } = author;
            self.run()
                .fail(format_args!("{name} proved a bound of {bound}, above a cost of {cost}"));
        } else if bound > self.ceiling().into() {
            self.settle(author, &mut standings);
        } else if bound > standing.bound {
            standing.bound = bound;
            self.credit(author);
            self.scoreboard.publish_bound(&standings);
        }
    }

    /// Says that there is no solution but those that were offered, or none better.
    pub fn exhausted(self, author: Author) {
        self.settle(author, &mut self.scoreboard.standings());
    }

    /// Takes a number of solutions that the part has at least.
    pub fn count_at_least(self, count: &BigUint) {
        let mut standings = self.scoreboard.standings();
        if *count > standings[self.part].count {
            standings[self.part].count.clone_from(count);
            self.publish_count(&standings);
        }
    }

    pub fn count_exactly(self, author: Author, count: BigUint) {
        let mut standings = self.scoreboard.standings();
        let standing = &mut standings[self.part];
        if count < standing.count || (standing.is_settled && count != standing.count) {
            let (name, known) = (author.name, &standing.count);
            self.run().fail(format_args!("{name} counted {count}, and another search {known}"));
            return;
        }
        standing.count = count;
        self.publish_count(&standings);
        self.settle(author, &mut standings);
    }

    /// Takes a circuit of all the part's solutions, which are counted later.
    pub fn keep_trace(self, author: Author, trace: Trace) {
        let at_least = u8::from(trace.circuit.root.is_some());
        self.run().traces.lock().unwrap().entry(self.part).or_insert(trace);
        self.count_exactly(author, at_least.into());
    }

    fn publish_count(self, standings: &[Standing]) {
        let product: BigUint = standings.iter().map(|standing| &standing.count).product();
        self.run().monitor.state().count.number = product * &self.scoreboard.parts.loose;
    }

    fn settle(self, author: Author, standings: &mut [Standing]) {
        let (run, standing) = (self.run(), &mut standings[self.part]);
        if std::mem::replace(&mut standing.is_settled, true) {
            return;
        }
        standing.bound = standing.best.as_ref().map_or(standing.bound, |best| best.0.into());
        let is_empty = match run.question {
            Question::Count => standing.count == BigUint::ZERO,
            Question::Solve => standing.best.is_none(),
        };
        log::info!(
            "{} settled part {} after {:.1?}",
            author.name,
            self.part + 1,
            run.monitor.elapsed()
        );
        if self.part == 0 || is_empty {
            let mut state = run.monitor.state();
            (state.proved_by, state.shape) = (Some(author.name), author.shape);
        }
        self.goal().stop.request();
        if is_empty || standings.iter().all(|standing| standing.is_settled) {
            run.complete();
        } else {
            self.scoreboard.publish_bound(standings);
        }
    }
}
