//! One round of a tree search, on any number of threads.
//!
//! A worker that runs out of paths goes idle. A busy one that sees this gives it the branch nearest
//! the root and starts it as a new task, so no thread ever waits on a lock for work.

use std::sync::Mutex;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use rayon::Scope;

use super::path::Path;
use super::round::{Course, Outcome, Shared, Signals};
use super::worker::Worker;
use crate::stop::Stopped;

/// The work that a worker does between two gifts, so that tiny branches are not passed to and fro.
const WORK_BETWEEN_GIFTS: u64 = 20_000;

struct Crew<'a, 'w> {
    shared: &'a Shared<'a>,
    course: &'a Course<'a>,
    signals: Signals,
    paths: Mutex<&'a mut Vec<Path>>,
    idle: Mutex<Vec<&'w mut Worker>>,
    stopped: AtomicBool,
}

/// Searches the paths until a worker reaches a limit, and leaves in `paths` what is then left.
/// If it is stopped, the workers keep their places and the same call goes on from there.
pub(super) fn search(
    workers: &mut [Worker],
    paths: &mut Vec<Path>,
    shared: &Shared,
    course: &Course,
) -> Result<(), Stopped> {
    let (signals, idle, stopped) = Default::default();
    let crew = Crew { shared, course, signals, paths: Mutex::new(paths), idle, stopped };
    if let [worker] = workers {
        crew.work(worker, None);
    } else {
        rayon::in_place_scope(|scope| {
            let (first, others) = workers.split_first_mut().expect("a worker");
            others.iter_mut().for_each(|worker| crew.start(worker, scope));
            crew.work(first, Some(scope));
        });
    }
    if crew.stopped.into_inner() { Err(Stopped) } else { Ok(()) }
}

impl<'w> Crew<'_, 'w> {
    fn start<'s>(&'s self, worker: &'w mut Worker, scope: &Scope<'s>) {
        scope.spawn(move |scope| self.work(worker, Some(scope)));
    }

    fn work<'s>(&'s self, worker: &'w mut Worker, scope: Option<&Scope<'s>>) {
        if self.take_paths(worker, scope).is_err() {
            self.stopped.store(true, SeqCst);
            self.signals.over.store(true, SeqCst);
        } else {
            let mut idle = self.idle.lock().unwrap();
            idle.push(worker);
            self.signals.idle.store(idle.len(), Relaxed);
        }
    }

    fn take_paths<'s>(
        &'s self,
        worker: &mut Worker,
        scope: Option<&Scope<'s>>,
    ) -> Result<(), Stopped> {
        let mut next_gift = 0;
        loop {
            if !worker.is_busy() {
                if self.signals.over.load(Relaxed) || !worker.prepare(self.shared)? {
                    return Ok(());
                }
                let Some(path) = self.paths.lock().unwrap().pop() else { return Ok(()) };
                worker.begin(path);
            }
            match worker.explore(self.shared, self.course, &self.signals, next_gift)? {
                Outcome::Exhausted => drop(worker.leave(true, self.course)),
                Outcome::Paused if self.stopped.load(SeqCst) => return Err(Stopped),
                Outcome::Paused => {
                    self.signals.over.store(true, SeqCst);
                    let path = worker.leave(false, self.course);
                    self.paths.lock().unwrap().push(path);
                }
                Outcome::Asked => {
                    next_gift = worker.spent.work + WORK_BETWEEN_GIFTS;
                    let mut idle = self.idle.lock().unwrap();
                    if let (Some(scope), Some(other)) = (scope, idle.pop()) {
                        self.signals.idle.store(idle.len(), Relaxed);
                        self.paths.lock().unwrap().push(worker.give_away());
                        self.start(other, scope);
                    }
                }
            }
        }
    }
}
