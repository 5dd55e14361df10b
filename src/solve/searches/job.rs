//! What a search is asked while a part is planned, what it answers, and how it is then started.

use std::sync::Arc;
use std::thread::Scope;

use crate::compile::{Compiled, Costs};
use crate::search::circuit::{Circuit, Listing, Shortfall};
use crate::search::{Context, Coroutine, Counters, Incumbent, Resumable};
use crate::solve::forecast::{Forecast, Stage};
use crate::solve::plan::{PartPlan, Reason, Tree};
use crate::solve::planner::Planner;
use crate::solve::policy::Situation;
use crate::solve::scoreboard::{Author, Board};
use crate::solve::trace::Trace;
use crate::solve::view::View;
use crate::stop::Stopped;

pub(super) struct Ask<'a> {
    pub planner: &'a Planner<'a>,
    pub situation: Situation,
    pub stage: Stage,
    /// What is planned so far.
    pub plan: &'a PartPlan,
    /// Whether `--only` names the search, which then runs wherever it can, even if it would not pay.
    pub is_insisted: bool,
}

impl Ask<'_> {
    /// The work of the tables that are planned already, if there are any.
    pub fn known_work(&self) -> Option<f64> {
        self.plan.searches.iter().find_map(|it| it.forecast.known_work())
    }

    /// The least work of the exact searches that are planned already.
    pub fn least_work(&self) -> f64 {
        let exact = self.plan.searches.iter().map(|it| it.forecast);
        let exact = exact.filter(|it| !matches!(it, Forecast::Relaxed(_)) && !self.is_insisted);
        exact.map(Forecast::work).fold(f64::INFINITY, f64::min)
    }
}

pub(super) enum Proposal {
    /// It does not answer this kind of question, or has nothing to add.
    NotApplicable,
    /// With the tree that it would have used, if that is worth showing.
    LeftOut(Reason, Option<Arc<Tree>>),
    Runs(Forecast, Option<Arc<Tree>>, Job),
}

/// The costs, if they say everything; otherwise why a search of them is left out.
pub(super) fn exact(costs: Option<&Arc<Costs>>) -> Result<&Arc<Costs>, Reason> {
    match costs {
        Some(costs) if costs.omitted.is_empty() => Ok(costs),
        Some(costs) => Err(Reason::Unfit(costs.omitted.clone())),
        None => Err(Reason::Unsuited),
    }
}

/// What a planned search runs. It builds nothing until its first turn, which many never get.
pub(in crate::solve) struct Job {
    /// How many copies run side by side.
    pub copies: usize,
    /// Whether one copy can share its work among all the threads.
    pub is_parallel: bool,
    /// Bytes for the records and tables of each copy.
    pub memory: usize,
    pub(super) body: Box<dyn Body>,
}

/// One copy's place in a run.
#[derive(Clone, Copy)]
pub(in crate::solve) struct Seat<'a> {
    pub board: Board<'a>,
    pub author: Author,
    pub copy: usize,
}

pub(super) trait Body: Send + Sync {
    fn start<'scope, 'env>(
        &'env self,
        scope: &'scope Scope<'scope, 'env>,
        seat: Seat<'env>,
        context: Context<'env>,
    ) -> Box<dyn Resumable + 'scope>;
}

/// A search that runs to its end, and is paused wherever it reports its work.
pub(super) trait Routine:
    Fn(Seat, &Context) -> Result<(), Stopped> + Send + Sync + 'static
{
}

impl<F: Fn(Seat, &Context) -> Result<(), Stopped> + Send + Sync + 'static> Routine for F {}

impl<F: Routine> Body for F {
    fn start<'scope, 'env>(
        &'env self,
        scope: &'scope Scope<'scope, 'env>,
        seat: Seat<'env>,
        context: Context<'env>,
    ) -> Box<dyn Resumable + 'scope> {
        Box::new(Coroutine::new(scope, context, move |context| self(seat, context)))
    }
}

impl Job {
    /// One copy, on all the threads.
    pub(super) fn parallel(memory: usize, routine: impl Routine) -> Self {
        Self { copies: 1, is_parallel: true, memory, body: Box::new(routine) }
    }

    pub fn start<'scope, 'env>(
        &'env self,
        scope: &'scope Scope<'scope, 'env>,
        seat: Seat<'env>,
        context: Context<'env>,
    ) -> Box<dyn Resumable + 'scope> {
        self.body.start(scope, seat, context)
    }
}

impl<'a> Seat<'a> {
    pub(super) fn view(self, compiled: &'a Compiled) -> View<'a> {
        View::new(self.board, self.author, compiled)
    }

    /// Hands in a circuit, or lists its solutions. A search that had no room for it leaves the part to the others.
    pub(super) fn keep(
        self,
        circuit: Result<Circuit, Shortfall>,
        compiled: &Arc<Compiled>,
        costs: Option<&Arc<Costs>>,
        context: &Context,
    ) -> Result<(), Stopped> {
        match circuit.and_then(|circuit| Trace::new(circuit, compiled.clone(), costs.cloned())) {
            Ok(trace) if self.board.run().is_listing() => self.list(&trace, context)?,
            Ok(trace) => self.board.keep_trace(self.author, trace),
            Err(Shortfall::OutOfMemory) => {
                log::info!("{} has no room for its circuit", self.author.name)
            }
            Err(Shortfall::Stopped) => return Err(Stopped),
        }
        Ok(())
    }

    fn list(self, trace: &Trace, context: &Context) -> Result<(), Stopped> {
        let view = View::new(self.board, self.author, &trace.compiled);
        let (mut listing, mut counters) = (Listing::new(&trace.circuit), Counters::default());
        while !listing.is_over() {
            let values = trace.values(|visit| listing.advance(visit));
            view.offer(&values, 0)?;
            counters.work += 200 + 50 * values.len() as u64;
            context.tick(&mut counters)?;
        }
        view.exhausted();
        Ok(())
    }
}
