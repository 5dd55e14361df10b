//! Makes a resumable search of a function that runs to its end.
//!
//! The function gets a thread, for the sake of its stack. Every search reports its work as it goes,
//! and when the turn's budget is used up that report blocks until the next turn. The scheduler waits
//! meanwhile, so the two never run at once.

use std::sync::Arc;
use std::thread::{Builder, Scope, ScopedJoinHandle};

use super::{Progress, Search};
use crate::search::{Context, Turn};
use crate::stop::Stopped;

/// Address space only: pages that are never touched cost nothing.
const STACK_BYTES: usize = 64 << 20;

type Body<'a> = Box<dyn FnOnce(&Context) -> Result<(), Stopped> + Send + 'a>;

pub(crate) struct Coroutine<'scope, 'env> {
    scope: &'scope Scope<'scope, 'env>,
    context: Context<'env>,
    turn: Arc<Turn>,
    /// Until the first turn, which many searches never get.
    body: Option<Body<'env>>,
    thread: Option<ScopedJoinHandle<'scope, Result<(), Stopped>>>,
}

impl<'scope, 'env> Coroutine<'scope, 'env> {
    /// `body` runs under this context, whatever the context of each turn.
    pub fn new(
        scope: &'scope Scope<'scope, 'env>,
        context: Context<'env>,
        body: impl FnOnce(&Context) -> Result<(), Stopped> + Send + 'env,
    ) -> Self {
        let (turn, body) = (Arc::new(Turn::blocking()), Some(Box::new(body) as Body));
        Self { scope, context, turn, body, thread: None }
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
            // A paused search holds on to its threads, so it cannot borrow the scheduler's.
            match rayon::ThreadPoolBuilder::new().num_threads(context.threads).build() {
                Ok(pool) => pool.install(|| body(&context)),
                Err(_) => body(&Context { threads: 1, ..context }),
            }
        };
        let thread = Builder::new().stack_size(STACK_BYTES).spawn_scoped(self.scope, run);
        self.thread = Some(thread.expect("the system has a thread to spare"));
    }
}

impl Search for Coroutine<'_, '_> {
    fn advance(&mut self, context: &Context) -> Result<Progress, Stopped> {
        let before = self.turn.spent();
        self.turn.resume(context.budget());
        if let Some(body) = self.body.take() {
            self.start(body);
        }
        let has_ended = self.turn.wait();
        if let Some(outer) = context.turn {
            outer.spend(self.turn.spent() - before)?;
        }
        match self.thread.take_if(|_| has_ended).map(ScopedJoinHandle::join) {
            None => Ok(Progress::Paused),
            Some(Ok(ended)) => ended.map(|()| Progress::Finished),
            Some(Err(panic)) => std::panic::resume_unwind(panic),
        }
    }
}

impl Drop for Coroutine<'_, '_> {
    fn drop(&mut self) {
        self.turn.cancel();
    }
}
