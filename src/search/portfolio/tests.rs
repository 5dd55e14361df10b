//! The scheduler, on fake searches with tiny budgets.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rayon::prelude::*;

use super::*;
use crate::search::{Counters, Tally};

#[derive(Default)]
struct FakeGoal {
    stop: Stop,
    improvements: AtomicU64,
}

impl Goal for FakeGoal {
    fn stop(&self) -> &Stop {
        &self.stop
    }

    fn improvements(&self) -> u64 {
        self.improvements.load(Relaxed)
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

impl<F: FnMut(u64) -> bool + Send> Search for Fake<F> {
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
}

fn entry<'a>(share: Share, search: impl Search + 'a) -> Entry<'a> {
    Entry { name: "fake", share, is_parallel: false, search: Box::new(search) }
}

/// The work of a second entry by the time that one of weight 1 has proved the goal with 100,000.
fn work_beside_a_proof(share: Share, improves: bool) -> u64 {
    let (goal, tally, done) = (FakeGoal::default(), Tally::default(), AtomicU64::new(0));
    let mut scheduler = Scheduler::new(Context::new(&goal.stop, &tally)).with_shortest_turn(50);
    let prove = |work| (work >= 100_000).then(|| goal.stop.request()).is_some();
    let plod = |work| {
        done.store(work, Relaxed);
        goal.improvements.fetch_add(improves.into(), Relaxed);
        false
    };
    scheduler.add(&goal, entry(Share::new(1.0), Fake { work: 0, step: prove }));
    scheduler.add(&goal, entry(share, Fake { work: 0, step: plod }));
    scheduler.run();
    done.load(Relaxed)
}

#[test]
fn work_follows_the_shares() {
    let tenth = Share::new(0.1);
    for (share, expected) in [
        (tenth, 10_000),
        (Share::new(2.0), 200_000),
        (Share::new(8.0).fading(100.0, 0.1), 10_300),
        (tenth.with_head_start(30_000.0), 40_000),
        (Share::new(1.0).after(60_000.0), 40_000),
    ] {
        let work = work_beside_a_proof(share, false);
        assert!(work.abs_diff(expected) < expected / 10 + 4000, "{share:?} did {work}");
    }
    assert_eq!(work_beside_a_proof(tenth.after(200_000.0), false), 0);
    assert_eq!(work_beside_a_proof(Share::LAST_RESORT, false), 0);
}

#[test]
fn a_search_that_improves_gets_more() {
    let work = work_beside_a_proof(Share::new(0.1), true);
    assert!((30_000..50_000).contains(&work), "{work}");
}

#[test]
fn a_last_resort_runs_when_the_rest_have_finished() {
    let (goal, tally, order) = (FakeGoal::default(), Tally::default(), Mutex::new(Vec::new()));
    let mut scheduler = Scheduler::new(Context::new(&goal.stop, &tally)).with_shortest_turn(10);
    for (name, share) in [('z', Share::LAST_RESORT), ('a', Share::new(1.0))] {
        let order = &order;
        let step = move |work| {
            order.lock().unwrap().push(name);
            work == 30
        };
        scheduler.add(&goal, entry(share, Fake { work: 0, step }));
    }
    scheduler.run();
    assert_eq!(order.lock().unwrap().iter().collect::<String>(), "aaazzz");
}

#[test]
fn settling_one_goal_leaves_the_other_its_turns() {
    let (goals, stop, tally) = (<[FakeGoal; 2]>::default(), Stop::default(), Tally::default());
    let mut scheduler = Scheduler::new(Context::new(&stop, &tally)).with_shortest_turn(10);
    for (goal, needed) in goals.iter().zip([100, 10_000]) {
        let prove = move |work| (work >= needed).then(|| goal.stop.request()).is_some();
        scheduler.add(goal, entry(Share::new(1.0), Fake { work: 0, step: prove }));
        scheduler.add(goal, entry(Share::new(1.0), Fake { work: 0, step: |_| false }));
    }
    scheduler.run();
    assert!(goals.iter().all(|goal| goal.stop.check().is_err()));
    assert!((19_000..22_000).contains(&tally.totals().work), "{}", tally.totals().work);
}

#[test]
fn coroutines_alternate_and_the_loser_is_cancelled() {
    let (goal, tally, order) = (FakeGoal::default(), Tally::default(), Mutex::new(String::new()));
    let context = Context::new(&goal.stop, &tally);
    std::thread::scope(|scope| {
        let mut scheduler = Scheduler::new(context).with_shortest_turn(20);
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
            scheduler.add(goal, entry(Share::new(1.0), Coroutine::new(scope, context, body)));
        }
        scheduler.run();
    });
    assert_eq!(order.into_inner().unwrap(), "aabbbbaaa");
}

#[test]
fn a_paused_search_does_not_starve_another_of_threads() {
    let (goal, tally) = (FakeGoal::default(), Tally::default());
    let context = Context { threads: 3, ..Context::new(&goal.stop, &tally) };
    std::thread::scope(|scope| {
        let mut scheduler = Scheduler::new(context).with_shortest_turn(30);
        for _ in 0..2 {
            let body =
                |context: &Context| (0..500).into_par_iter().try_for_each(|_| spend(context));
            let search = Coroutine::new(scope, context, body);
            scheduler.add(&goal, Entry { is_parallel: true, ..entry(Share::new(1.0), search) });
        }
        scheduler.run();
    });
    assert_eq!(tally.totals().work, 10_000);
}
