//! Searches that can be left and taken up again, and a way to make one of any function.
//!
//! The function gets a thread, for the sake of its stack. Every search reports its work as it goes,
//! and when the turn's budget is used up that report blocks until the next turn. Whoever gave the
//! turn waits meanwhile.

use std::sync::Arc;
use std::thread::{Builder, Scope, ScopedJoinHandle};

use super::{Context, Facts, Turn};
use crate::stop::Stopped;

/// How a search's turn ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Progress {
    Paused,
    /// It has told the incumbent all that it can find out, and wants no more turns.
    Finished,
}

pub(crate) trait Resumable: Send {
    /// Does about [`Context::budget`] of counted work.
    fn advance(&mut self, context: &Context) -> Result<Progress, Stopped>;

    fn facts(&self) -> Facts;

    /// How many threads it kept busy in its last turn.
    fn busy_threads(&self) -> usize {
        1
    }
}

/// Address space only: pages that are never touched cost nothing.
const STACK_BYTES: usize = 64 << 20;

type Body<'a> = Box<dyn FnOnce(&Context) -> Result<(), Stopped> + Send + 'a>;

pub(crate) struct Coroutine<'scope, 'env> {
    scope: &'scope Scope<'scope, 'env>,
    context: Context<'env>,
    turn: Arc<Turn>,
    /// Until the first turn, which many searches never get.
    body: Option<Body<'env>>,
    busy_threads: usize,
    thread: Option<ScopedJoinHandle<'scope, Result<(), Stopped>>>,
}

impl<'scope, 'env> Coroutine<'scope, 'env> {
    /// `body` runs under this context, whatever the context of each turn.
    pub fn new(
        scope: &'scope Scope<'scope, 'env>,
        context: Context<'env>,
        body: impl FnOnce(&Context) -> Result<(), Stopped> + Send + 'env,
    ) -> Self {
        let turn = Arc::new(Turn::blocking(context.threads));
        Self { scope, context, turn, body: Some(Box::new(body)), busy_threads: 1, thread: None }
    }

    fn start(&mut self, body: Body<'env>) {
        let (context, turn) = (self.context, self.turn.clone());
        let run = move || {
            // Even a panic must wake the scheduler.
            let _ending = turn.end_on_drop();
            let context = Context { turn: Some(&turn), ..context };
            if context.threads == 1 {
                return body(&context);
            }
            // A paused search holds on to its threads, so each has a pool of its own.
            match rayon::ThreadPoolBuilder::new().num_threads(context.threads).build() {
                Ok(pool) => pool.install(|| body(&context)),
                Err(_) => body(&Context { threads: 1, ..context }),
            }
        };
        let thread = Builder::new().stack_size(STACK_BYTES).spawn_scoped(self.scope, run);
        self.thread = Some(thread.expect("the system has a thread to spare"));
    }
}

impl Resumable for Coroutine<'_, '_> {
    fn advance(&mut self, context: &Context) -> Result<Progress, Stopped> {
        // A turn with no end needs no thread.
        let is_endless = context.turn.is_some_and(Turn::is_endless) && self.context.threads == 1;
        if let Some(body) = self.body.take_if(|_| is_endless) {
            let context = Context { turn: context.turn, ..self.context };
            return body(&context).map(|()| Progress::Finished);
        }
        let before = self.turn.spent();
        self.turn.resume(context.budget());
        if let Some(body) = self.body.take() {
            self.start(body);
        }
        let has_ended = self.turn.wait();
        self.busy_threads = self.turn.take_busy_threads().unwrap_or(self.busy_threads);
        if let Some(outer) = context.turn {
            outer.spend(self.turn.spent() - before)?;
        }
        match self.thread.take_if(|_| has_ended).map(ScopedJoinHandle::join) {
            None => Ok(Progress::Paused),
            Some(Ok(ended)) => ended.map(|()| Progress::Finished),
            Some(Err(panic)) => std::panic::resume_unwind(panic),
        }
    }

    fn facts(&self) -> Facts {
        *self.turn.facts()
    }

    fn busy_threads(&self) -> usize {
        self.busy_threads
    }
}

impl Drop for Coroutine<'_, '_> {
    fn drop(&mut self) {
        self.turn.cancel();
    }
}
