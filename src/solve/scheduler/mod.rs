//! Hands out turns to the searches, as the [`policy`](super::policy) has it.
//!
//! Each thread is a *worker*. It takes the search whose clock is earliest among those that no other
//! worker has, runs it for one turn, and puts it back. Workers never wait for each other's turns to
//! end, except while a search that shares its own work is keeping their threads busy.
//!
//! Turns are measured in counted work and never in time, so one thread repeats exactly.

#[cfg(test)]
mod tests;

use std::ops::RangeInclusive;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::forecast::{Profile, Role};
use super::memory::{Limit, Pressure};
use super::policy::{History, Share};
use crate::search::{Context, Facts, Progress, Resumable, Turn};
use crate::stop::Stop;

/// Long enough that switching between searches costs nothing, and short enough to react.
const SHORTEST_TURN: u64 = 500_000;
const LONGEST_TURN: u64 = 100_000_000;
/// The longest under a limit on memory, which is looked at between turns.
const WATCHED_TURN: u64 = 10_000_000;
/// A turn is this fraction of all the work so far, so that no search gets far ahead of its share.
const TURNS_PER_DOUBLING: u64 = 32;
/// A search is light if another has more than this many times its weight.
const LIGHT: f64 = 4.0;

/// The problem that some searches work on, as the scheduler sees it.
pub(super) trait Goal: Sync {
    /// Raised when the problem is settled, or the run is stopped.
    fn stop(&self) -> &Stop;
    fn has_solution(&self) -> bool;
    /// How often the search of this name has improved the best solution or the bound.
    fn successes(&self, search: &'static str) -> u64;
    /// Whether the search of this name can no longer be of use.
    fn has_dismissed(&self, search: &'static str) -> bool;
}

/// Names one copy of a search that was added.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct EntryId(usize);

struct Account<'a> {
    id: EntryId,
    profile: &'a Profile,
    goal: &'a dyn Goal,
    share: Share,
    /// `None` while a worker has it.
    search: Option<Box<dyn Resumable + 'a>>,
    /// How far its clock has moved from its start.
    elapsed: f64,
    needs_solution: bool,
    /// Whether it found nothing to do, and no search has done anything since.
    is_stuck: bool,
    history: History,
    facts: Facts,
    time: Duration,
}

impl Account<'_> {
    fn clock(&self) -> f64 {
        self.share.start + self.elapsed
    }

    fn weight(&self) -> f64 {
        self.share.weight_after(self.profile, self.history, self.facts)
    }

    fn is_waiting(&self) -> bool {
        self.needs_solution && !self.goal.has_solution()
    }

    /// Moves its clock on to this time, if it is behind.
    fn skip_to(&mut self, time: f64) {
        self.elapsed = self.elapsed.max(time - self.share.start);
    }
}

impl Drop for Account<'_> {
    fn drop(&mut self) {
        if self.history.work > 0.0 {
            let (name, work, seconds) =
                (self.profile.name, self.history.work, self.time.as_secs_f64());
            log::info!("{name} did {work} of work in {seconds:.6} s");
        }
    }
}

#[derive(Default)]
struct State<'a> {
    accounts: Vec<Account<'a>>,
    added: usize,
    /// The threads that the turns under way keep busy.
    busy: usize,
    work: u64,
    next_memory_check: u64,
    is_closed: bool,
}

pub(super) struct Scheduler<'a> {
    context: Context<'a>,
    memory: Option<Limit>,
    shortest_turn: u64,
    state: Mutex<State<'a>>,
    changed: Condvar,
}

impl<'a> Scheduler<'a> {
    pub fn new(context: Context<'a>, memory: Option<Limit>) -> Self {
        let (state, changed) = Default::default();
        Self { context, memory, shortest_turn: SHORTEST_TURN, state, changed }
    }

    pub fn add(
        &self,
        goal: &'a dyn Goal,
        profile: &'a Profile,
        share: Share,
        search: Box<dyn Resumable + 'a>,
    ) -> EntryId {
        let (mut state, (elapsed, history, facts, time)) = (self.lock(), Default::default());
        let (id, search) = (EntryId(state.added), Some(search));
        state.added += 1;
        state.accounts.push(Account {
            id,
            profile,
            goal,
            share,
            search,
            elapsed,
            is_stuck: false,
            needs_solution: profile.role == Role::Improver,
            history,
            facts,
            time,
        });
        self.changed.notify_all();
        id
    }

    pub fn set_share(&self, id: EntryId, share: Share) {
        self.lock().accounts.iter_mut().filter(|it| it.id == id).for_each(|it| it.share = share);
    }

    /// Works beside the caller of [`run_until`](Self::run_until), until the scheduler is closed.
    pub fn help(&self) {
        let (_closing, mut state) = (self.close_on_drop(), self.lock());
        while !state.is_closed {
            if state.retire() {
                self.changed.notify_all();
            }
            state = self.step(state, f64::INFINITY);
        }
    }

    /// Even a panic must send the other workers home.
    pub fn close_on_drop(&self) -> impl Drop + use<'_, 'a> {
        struct Closing<'s, 'a>(&'s Scheduler<'a>);
        impl Drop for Closing<'_, '_> {
            fn drop(&mut self) {
                self.0.lock().is_closed = true;
                self.0.changed.notify_all();
            }
        }
        Closing(self)
    }

    /// Works until every clock has reached `time`; with `None`, until no search is left.
    pub fn run_until(&self, time: Option<f64>) {
        let mut state = self.lock();
        loop {
            state.retire();
            let clocks = state.accounts.iter().filter(|it| !it.is_waiting()).map(Account::clock);
            let earliest = clocks.fold(f64::INFINITY, f64::min);
            if state.is_closed || state.accounts.is_empty() || time.is_some_and(|it| earliest >= it)
            {
                return;
            }
            // All that is left was a last resort, or waits for a solution that nothing else will find.
            if earliest == f64::INFINITY && state.busy == 0 {
                for account in &mut state.accounts {
                    (account.share.start, account.needs_solution) = (0.0, false);
                }
            }
            state = self.step(state, time.unwrap_or(f64::INFINITY));
        }
    }

    fn lock(&self) -> MutexGuard<'_, State<'a>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Gives one turn, or waits until there may be one to give.
    fn step<'s>(
        &'s self,
        mut state: MutexGuard<'s, State<'a>>,
        horizon: f64,
    ) -> MutexGuard<'s, State<'a>> {
        let Some(at) = state.choose().filter(|_| state.busy < self.context.threads) else {
            return self.changed.wait(state).unwrap_or_else(PoisonError::into_inner);
        };
        let longest = if self.memory.is_some() { WATCHED_TURN } else { LONGEST_TURN };
        let budget = state.budget(at, horizon, self.shortest_turn..=longest);
        let account = &mut state.accounts[at];
        let (id, goal, name) = (account.id, account.goal, account.profile.name);
        let mut search = account.search.take().expect("no worker has it");
        let (threads, before) = (search.busy_threads(), goal.successes(name));
        state.busy += threads;
        drop(state);

        let (turn, began) = (Turn::new(budget.saturating_mul(threads as u64)), Instant::now());
        let ended =
            search.advance(&Context { stop: goal.stop(), turn: Some(&turn), ..self.context });
        let (time, is_success) = (began.elapsed(), goal.successes(name) > before);

        let mut state = self.lock();
        (state.busy, state.work) = (state.busy - threads, state.work + turn.spent());
        let at =
            state.accounts.iter().position(|it| it.id == id).expect("it is kept for its worker");
        let account = &mut state.accounts[at];
        (account.facts, account.time) = (search.facts(), account.time + time * threads as u32);
        // A search that could do nothing goes to the back, so that it cannot hold up the rest.
        account.elapsed +=
            turn.spent().max(self.shortest_turn / 16).max(1) as f64 / account.weight();
        account.history.add_turn(turn.spent() as f64, is_success);
        let Share { longest_head_start, head_start_ends_at_a_solution, .. } = account.share;
        if account.history.work >= longest_head_start
            || head_start_ends_at_a_solution && goal.has_solution()
        {
            account.skip_to(0.0);
        }
        match ended {
            Ok(Progress::Paused) => account.search = Some(search),
            _ => drop(state.accounts.remove(at)),
        }
        for account in &mut state.accounts {
            account.is_stuck = turn.spent() == 0 && (account.is_stuck || account.id == id);
        }
        if let Some(limit) = &self.memory {
            state.keep_within(limit);
        }
        self.changed.notify_all();
        state
    }
}

impl State<'_> {
    /// Drops the searches that are of no more use, and returns whether there were any.
    fn retire(&mut self) -> bool {
        let before = self.accounts.len();
        let is_idle = |it: &Account| it.is_stuck || it.is_waiting() || it.clock() == f64::INFINITY;
        let is_stalled = self.busy == 0 && self.accounts.iter().all(is_idle);
        self.accounts.retain(|it| {
            it.search.is_none()
                || !(is_stalled && it.is_stuck)
                    && it.goal.stop().check().is_ok()
                    && !it.goal.has_dismissed(it.profile.name)
        });
        self.accounts.len() < before
    }

    /// Near the limit no helper starts, and at the limit the lightest that has started is dropped.
    fn keep_within(&mut self, limit: &Limit) {
        // A search that was dropped takes a moment to free what it had.
        if self.work < self.next_memory_check {
            return;
        }
        let is_spare = |it: &Account| it.share.is_spare && it.search.is_some();
        let pressure = limit.pressure();
        if pressure >= Pressure::High {
            self.accounts.retain(|it| !is_spare(it) || it.history.work > 0.0);
        }
        let spare = self.accounts.iter().enumerate().filter(|it| is_spare(it.1));
        let lightest = spare.min_by(|a, b| a.1.weight().total_cmp(&b.1.weight()));
        if let Some((at, account)) = lightest.filter(|_| pressure == Pressure::Full) {
            log::info!("{} is dropped to save memory", account.profile.name);
            self.accounts.remove(at);
        }
        if pressure == Pressure::Full {
            self.next_memory_check = self.work + WATCHED_TURN;
        }
    }

    /// The search to run next. Of those whose clocks are level, it is the one that was added first.
    fn choose(&mut self) -> Option<usize> {
        let is_ready = |it: &Account| !it.is_waiting() && it.clock() < f64::INFINITY;
        let ready = self.accounts.iter().filter(|it| is_ready(it));
        let now = ready.map(Account::clock).reduce(f64::min)?;
        self.accounts.iter_mut().filter(|it| it.is_waiting()).for_each(|it| it.skip_to(now));
        let is_affordable = |it: &Account| it.clock() <= now || it.share.setup <= self.work as f64;
        let free = self.accounts.iter().enumerate();
        let free = free.filter(|(_, it)| it.search.is_some() && is_ready(it) && is_affordable(it));
        free.min_by(|a, b| a.1.clock().total_cmp(&b.1.clock())).map(|(at, _)| at)
    }

    /// The work of a search's next turn, for each of its threads.
    fn budget(&self, at: usize, horizon: f64, range: RangeInclusive<u64>) -> u64 {
        let (own, weight) = (&self.accounts[at], self.accounts[at].weight());
        if own.share.is_brief {
            return u64::MAX;
        }
        let others = || self.accounts.iter().filter(|it| it.id != own.id && !it.is_waiting());
        // A search that is far behind catches up in one turn, unless the run is still short.
        let next = others().map(Account::clock).fold(horizon, f64::min);
        let owed = ((next - own.clock()) * weight).min(self.work as f64);
        // A light search gets a short turn, since one full turn could be far more than its share.
        let heaviest = others().map(Account::weight).fold(weight, f64::max);
        let usual = (self.work / TURNS_PER_DOUBLING) as f64 * (LIGHT * weight / heaviest).min(1.0);
        (usual.max(owed) as u64).clamp(*range.start(), *range.end())
    }
}
