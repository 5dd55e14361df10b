//! The scheduler, on fake searches with tiny budgets.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rayon::prelude::*;

use super::*;
use crate::search::{Coroutine, Counters, Tally};
use crate::stop::Stopped;

static PROVER: Profile = Profile { name: "prover", role: Role::Prover, weight: 1.0, trial: 0.0 };
static OTHER: Profile = Profile { name: "other", ..PROVER };
static IMPROVER: Profile = Profile { role: Role::Improver, ..OTHER };

#[derive(Default)]
struct FakeGoal {
    stop: Stop,
    /// All of them are the other search's.
    solutions: AtomicU64,
}

impl Goal for FakeGoal {
    fn stop(&self) -> &Stop {
        &self.stop
    }

    fn has_solution(&self) -> bool {
        self.solutions.load(Relaxed) > 0
    }

    fn successes(&self, search: &'static str) -> u64 {
        if search == OTHER.name { self.solutions.load(Relaxed) } else { 0 }
    }

    fn has_dismissed(&self, _: &'static str) -> bool {
        false
    }
}

/// Works in steps of 10, and calls `step` with its total after each, until that returns `true`.
struct Fake<F> {
    work: u64,
    step: F,
}

fn spend(context: &Context) -> Result<(), Stopped> {
    context.flush(&mut Counters { work: 10, ..Counters::default() })
}

impl<F: FnMut(u64) -> bool + Send> Resumable for Fake<F> {
    fn advance(&mut self, context: &Context) -> Result<Progress, Stopped> {
        while context.budget() > 0 {
            spend(context)?;
            self.work += 10;
            if (self.step)(self.work) {
                return Ok(Progress::Finished);
            }
        }
        Ok(Progress::Paused)
    }

    fn facts(&self) -> Facts {
        Facts::default()
    }
}

fn fake<'a>(step: impl FnMut(u64) -> bool + Send + 'a) -> Box<dyn Resumable + 'a> {
    Box::new(Fake { work: 0, step })
}

fn scheduler(context: Context, shortest_turn: u64) -> Scheduler {
    Scheduler { shortest_turn, ..Scheduler::new(context, None) }
}

fn run_on_all_threads(scheduler: &Scheduler) {
    std::thread::scope(|scope| {
        let _closing = scheduler.close_on_drop();
        (1..scheduler.context.threads).for_each(|_| _ = scope.spawn(|| scheduler.help()));
        scheduler.run_until(None);
    });
}

/// The work of a second search by the time that one of weight 1 has proved the goal with 100,000.
fn work_beside_a_proof(profile: &Profile, share: Share, improves: bool) -> u64 {
    let (goal, tally, done) = (FakeGoal::default(), Tally::default(), AtomicU64::new(0));
    let scheduler = scheduler(Context::new(&goal.stop, &tally), 50);
    let prove = |work| (work >= 100_000).then(|| goal.stop.request()).is_some();
    let plod = |work| {
        done.store(work, Relaxed);
        goal.solutions.fetch_add(improves.into(), Relaxed);
        false
    };
    scheduler.add(&goal, &PROVER, Share::new(1.0), fake(prove));
    scheduler.add(&goal, profile, share, fake(plod));
    scheduler.run_until(None);
    done.load(Relaxed)
}

#[test]
fn work_follows_the_shares() {
    let (tenth, early) = (Share::new(0.1), Share::new(0.1).with_head_start(30_000.0));
    for (share, expected) in [
        (tenth, 10_000),
        (Share::new(2.0), 200_000),
        (Share { fading: Some((100.0, 0.1)), ..Share::new(8.0) }, 10_300),
        (early, 40_000),
        (Share { longest_head_start: 5000.0, ..early }, 15_000),
        (Share::new(1.0).after(60_000.0), 40_000),
    ] {
        let work = work_beside_a_proof(&OTHER, share, false);
        assert!(work.abs_diff(expected) < expected / 10 + 4000, "{share:?} did {work}");
    }
    assert_eq!(work_beside_a_proof(&OTHER, tenth.after(200_000.0), false), 0);
    assert_eq!(work_beside_a_proof(&OTHER, tenth.after(f64::INFINITY), false), 0);
    assert_eq!(work_beside_a_proof(&IMPROVER, tenth, false), 0);
}

#[test]
fn a_search_that_improves_gets_more_but_may_lose_its_head_start() {
    let early = Share::new(0.1).with_head_start(1e6);
    for share in [Share::new(0.1), Share { head_start_ends_at_a_solution: true, ..early }] {
        let work = work_beside_a_proof(&OTHER, share, true);
        assert!((30_000..50_000).contains(&work), "{work}");
    }
}

#[test]
fn a_last_resort_runs_when_the_rest_have_finished() {
    for (threads, last, start) in
        [(1, &OTHER, f64::INFINITY), (3, &OTHER, f64::INFINITY), (3, &IMPROVER, 0.0)]
    {
        let (goal, tally, order) =
            (FakeGoal::default(), Tally::default(), Mutex::new(String::new()));
        let scheduler = scheduler(Context { threads, ..Context::new(&goal.stop, &tally) }, 10);
        for (name, profile, start) in [('z', last, start), ('a', &PROVER, 0.0)] {
            let order = &order;
            let step = move |work| {
                order.lock().unwrap().push(name);
                work == 30
            };
            scheduler.add(&goal, profile, Share::new(1.0).after(start), fake(step));
        }
        run_on_all_threads(&scheduler);
        assert_eq!(*order.lock().unwrap(), "aaazzz");
    }
}

#[test]
fn settling_one_goal_leaves_the_other_its_turns() {
    let (goals, stop, tally) = (<[FakeGoal; 2]>::default(), Stop::default(), Tally::default());
    let scheduler = scheduler(Context::new(&stop, &tally), 10);
    for (goal, needed) in goals.iter().zip([100, 10_000]) {
        let prove = move |work| (work >= needed).then(|| goal.stop.request()).is_some();
        scheduler.add(goal, &PROVER, Share::new(1.0), fake(prove));
        scheduler.add(goal, &OTHER, Share::new(1.0), fake(|_| false));
    }
    scheduler.run_until(None);
    assert!(goals.iter().all(|goal| goal.stop.check().is_err()));
    assert!((19_000..22_000).contains(&tally.totals().work), "{}", tally.totals().work);
}

#[test]
fn coroutines_alternate_and_the_loser_is_cancelled() {
    let (goal, tally, order) = (FakeGoal::default(), Tally::default(), Mutex::new(String::new()));
    let context = Context::new(&goal.stop, &tally);
    std::thread::scope(|scope| {
        let scheduler = scheduler(context, 20);
        for (name, steps) in [('a', 5), ('b', u32::MAX)] {
            let (order, goal) = (&order, &goal);
            let body = move |context: &Context| {
                for _ in 0..steps {
                    order.lock().unwrap().push(name);
                    spend(context)?;
                }
                goal.stop.request();
                Ok(())
            };
            let search = Box::new(Coroutine::new(scope, context, body));
            scheduler.add(goal, &PROVER, Share::new(1.0), search);
        }
        scheduler.run_until(None);
    });
    assert_eq!(order.into_inner().unwrap(), "aabbaabba");
}

/// Under a barrier, the first search's turn would never end.
#[test]
fn a_worker_goes_on_while_another_is_in_a_long_turn() {
    let (goal, tally, done) = (FakeGoal::default(), Tally::default(), AtomicU64::new(0));
    let scheduler = scheduler(Context { threads: 2, ..Context::new(&goal.stop, &tally) }, 10);
    let wait = |_| {
        let began = Instant::now();
        while done.load(Relaxed) < 3 {
            assert!(began.elapsed().as_secs() < 60, "the other searches got no turns");
            std::thread::yield_now();
        }
        true
    };
    scheduler.add(&goal, &PROVER, Share::new(1.0), fake(wait));
    for _ in 0..3 {
        let finish = |work| (work == 1000).then(|| done.fetch_add(1, Relaxed)).is_some();
        scheduler.add(&goal, &OTHER, Share::new(1.0), fake(finish));
    }
    run_on_all_threads(&scheduler);
    assert_eq!(tally.totals().work, 3010);
}

#[test]
fn a_paused_search_does_not_starve_another_of_threads() {
    let (goal, tally) = (FakeGoal::default(), Tally::default());
    let context = Context { threads: 3, ..Context::new(&goal.stop, &tally) };
    std::thread::scope(|scope| {
        let scheduler = scheduler(context, 30);
        for _ in 0..2 {
            let body =
                |context: &Context| (0..500).into_par_iter().try_for_each(|_| spend(context));
            let search = Box::new(Coroutine::new(scope, context, body));
            scheduler.add(&goal, &PROVER, Share::new(1.0), search);
        }
        run_on_all_threads(&scheduler);
    });
    assert_eq!(tally.totals().work, 10_000);
}
