//! Plain search on the model as written: alone, as a probe, or taking turns with another search.
//!
//! Turns are measured in work, not time, so a run with one thread repeats exactly.

use std::sync::{Mutex, OnceLock};

use super::plan::{Plan, Route};
use super::run::Run;
use crate::compile::{Compiled, Simplified};
use crate::search::{Context, plain};
use crate::stop::Stopped;

/// The root probe's work, and its work for each occurrence of a variable in the model.
const PROBE_WORK: u64 = 20_000_000;
const PROBE_WORK_PER_OCCURRENCE: u64 = 300;
/// The shortest turn: long enough that switching costs nothing.
const TURN: u64 = 20_000_000;

/// How much of a run plain search gets beside the search along the tree.
#[derive(Clone, Copy)]
pub(super) struct Share {
    /// The other search's work before the first turn.
    head_start: u64,
    /// Plain work for each unit of the other's, while the other found the best solution.
    ratio: f64,
}

impl Share {
    /// The ratio is at least this while the best solution is plain search's.
    const LEADING: f64 = 1.5;

    pub fn beside(plan: &Plan) -> Self {
        let (head_start, ratio) = match plan.route {
            Route::Dense(..) if plan.is_local() => (plan.work.clamp(2e9, 1e10), 0.05),
            Route::Dense(..) => (5e8, 0.2),
            _ if plan.is_local() => (3e8, 0.1),
            _ if plan.work < 1e11 => (2e7, 0.5),
            _ => (0.0, 5.0),
        };
        Self { head_start: head_start as u64, ratio }
    }
}

struct Progress<'a> {
    search: Option<plain::Search<'a>>,
    /// The other search's work that has been paid for in turns.
    paid: u64,
    /// The cost of the best solution that plain search found.
    best: Option<i128>,
}

/// It is built when first run, since a search along the tree often ends before that.
pub(super) struct Plain<'a> {
    run: &'a Run<'a>,
    simplified: &'a Simplified,
    compiled: &'a OnceLock<Compiled>,
    progress: Mutex<Progress<'a>>,
}

impl<'a> Plain<'a> {
    /// `compiled` is an empty place for the flat network.
    pub fn new(
        run: &'a Run<'a>,
        simplified: &'a Simplified,
        compiled: &'a OnceLock<Compiled>,
    ) -> Self {
        Self {
            run,
            simplified,
            compiled,
            progress: Mutex::new(Progress { search: None, paid: 0, best: None }),
        }
    }

    fn context(&self) -> Context<'a> {
        Context { tally: &self.run.monitor.plain_tally, profile: false, ..self.run.context() }
    }

    fn compiled(&self) -> &'a Compiled {
        self.compiled.get_or_init(|| {
            let compiled = Compiled::flat(self.simplified);
            self.run.monitor.state().plain_variables = compiled.network().free;
            compiled
        })
    }

    fn search(&self) -> plain::Search<'a> {
        let annotation = self.run.options.annotation;
        let settings = plain::Settings { annotation, all: self.run.is_distinct() };
        plain::Search::new(self.compiled().network(), settings)
    }

    fn advance(&self, progress: &mut Progress<'a>, context: &Context) -> Result<(), Stopped> {
        let (run, compiled) = (self.run, self.compiled());
        let search = progress.search.get_or_insert_with(|| self.search());
        if let (Some(best), _) = run.monitor.objective() {
            search.tighten(best);
        }
        let before = run.best_cost();
        let ended = search.run(
            context,
            &|values| run.accept(compiled.restore(values.iter().copied())),
            &|bound| run.raise_bound(compiled.cost_at(bound)),
        );
        if run.best_cost() != before {
            progress.best = run.best_cost();
        }
        ended
    }

    /// Searches to the end.
    pub fn finish(&self) -> Result<(), Stopped> {
        log::info!("plain search");
        self.advance(&mut self.progress.lock().unwrap(), &self.context())
    }

    fn probe_context(&self) -> Context<'a> {
        let work = PROBE_WORK + PROBE_WORK_PER_OCCURRENCE * self.simplified.size();
        Context { threads: 1, ..self.context() }.with_budget(work)
    }

    /// Searches briefly, since many models are easier to solve than to decompose. Returns whether
    /// that covered everything.
    pub fn probe(&self) -> Result<bool, Stopped> {
        let ended = self.advance(&mut self.progress.lock().unwrap(), &self.probe_context());
        ended.map(|()| true).or_else(|Stopped| self.run.stop.check().map(|()| false))
    }

    /// Follows the annotation briefly, so that an easy model gets the solution that its author asked
    /// for. Returns whether that covered everything.
    pub fn follow_annotation(&self) -> Result<bool, Stopped> {
        let is_guided = self.run.options.annotation == plain::Annotation::Guided;
        if !is_guided || self.run.model.strategy.phases.is_empty() {
            return Ok(false);
        }
        let context = self.probe_context().with_budget(PROBE_WORK / 4);
        let ended = self.advance(&mut self.progress.lock().unwrap(), &context);
        ended.map(|()| true).or_else(|Stopped| self.run.stop.check().map(|()| false))
    }

    /// Lists briefly and in silence, and returns whether listing makes steady progress.
    pub fn lists_well(&self) -> Result<bool, Stopped> {
        const FAILURES_PER_SOLUTION: u64 = 20;
        const ENOUGH: u64 = 1000;
        let (context, found) = (self.probe_context(), Mutex::new(0));
        let ended = self.search().run(
            &context,
            &|_| {
                let mut found = found.lock().unwrap();
                *found += 1;
                if *found < ENOUGH { Ok(()) } else { Err(Stopped) }
            },
            &|_| (),
        );
        self.run.stop.check()?;
        let failures = context.tally.totals().failures;
        Ok(ended.is_ok() || failures < FAILURES_PER_SOLUTION * found.into_inner().unwrap())
    }

    /// Runs another search, giving plain search turns unless the user chose the method or the
    /// structure. If plain search ends first, it ends the run.
    pub fn alongside<T>(&self, share: Share, other: impl FnOnce(&Context) -> T) -> T {
        let interlude = |work: u64| self.take_turn(share, work);
        let mut context = self.run.context();
        if !self.run.is_forced() {
            context.interlude = Some(&interlude);
        }
        other(&context)
    }

    fn take_turn(&self, share: Share, work: u64) {
        let Ok(mut progress) = self.progress.try_lock() else { return };
        let leads = progress.best.is_some() && progress.best == self.run.best_cost();
        let ratio =
            if leads && share.ratio > 0.1 { share.ratio.max(Share::LEADING) } else { share.ratio };
        let earned =
            (work.saturating_sub(progress.paid.max(share.head_start)) as f64 * ratio) as u64;
        if earned < TURN || self.run.stop.check().is_err() {
            return;
        }
        progress.paid = work;
        let context = Context { threads: 1, ..self.context() }.with_budget(earned);
        if self.advance(&mut progress, &context).is_ok() {
            self.run.complete();
        }
    }
}
