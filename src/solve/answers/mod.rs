//! Questions about all the solutions at once: samples, marginals, and those near the optimum.
//!
//! Each is read off a circuit that a counting search leaves behind ([`traced`]). Where that does not
//! fit, [`conditioning`] gets the same answer from many ordinary counts or solves. With an objective,
//! or with [`goals`], the optimum is proved first.

mod conditioning;
mod goals;
mod list;
mod series;
mod traced;

use std::sync::Arc;

use num_bigint::BigUint;
use rustc_hash::FxHashMap;

use super::error::Error;
use super::execute;
use super::marginals::Marginals;
use super::monitor::Monitor;
use super::options::Options;
use super::outcome::{Count, Outcome, Solution};
use super::run::{Abort, Listener, Question};
use super::trace::{Tracing, output_vars};
use crate::model::float::Rational;
use crate::model::{Model, Var};
use goals::Optimum;
use series::{FIRST_BUDGET, GROWTH, Series};
use traced::{Attempt, Traced};

pub(super) const NEEDS_WITHIN: &str = "cannot count the solutions of an optimisation model, or sample them: add `--within 0` for the \
     optimal ones or `--within D` for those within D, or change the model to `solve satisfy`";

/// What is wanted. With nothing, that is the solutions themselves.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Inquiry {
    pub count: bool,
    pub marginals: bool,
    /// How many samples.
    pub samples: u64,
}

impl Inquiry {
    /// The first run that it takes, which is the one to describe or to shard.
    pub fn first_run(self, model: &Model, options: &Options) -> (Question, Options) {
        let (mut options, is_near) = (options.clone(), options.within.is_some());
        if model.is_optimised() {
            return (
                if self.count && !is_near { Question::Count } else { Question::Solve },
                options,
            );
        }
        if self.needs_circuit() {
            options.tracing = Some(Tracing { marginals: self.marginals, ..Tracing::default() });
        }
        (if self == Self::default() { Question::Solve } else { Question::Count }, options)
    }

    fn needs_circuit(self) -> bool {
        self.marginals || self.samples > 0
    }
}

impl Model {
    /// Draws independent solutions, each exactly uniform among those that [`count`](Self::count)
    /// counts. The same solution may come again.
    ///
    /// A model with an objective needs [`Options::within`].
    ///
    /// ```
    /// let mut model = ccbtd::Model::new();
    /// let [x, y] = ["x", "y"].map(|name| model.variable(name, 1..=6));
    /// model.linear_eq(&[(1, x), (1, y)], 9);
    ///
    /// let mut drawn = Vec::new();
    /// model.sample(&ccbtd::Options::default().seed(7), 50, |it| drawn.push(it.value(x)))?;
    /// assert!(drawn.len() == 50 && drawn.iter().all(|x| (3..=6).contains(x)));
    /// # Ok::<(), ccbtd::Error>(())
    /// ```
    pub fn sample(
        &self,
        options: &Options,
        samples: u64,
        on_solution: impl FnMut(&Solution) + Send,
    ) -> Result<Outcome, Error> {
        let (monitor, on_solution) = (Monitor::new(), std::sync::Mutex::new(on_solution));
        let inquiry = Inquiry { samples, ..Inquiry::default() };
        if samples > 0 {
            inquire(self, options, inquiry, &monitor, &|it| on_solution.lock().unwrap()(it))?;
        }
        Ok(monitor.outcome())
    }

    /// For each output variable and value, the number of solutions with it. With an objective and
    /// without [`Options::within`], the best objective value that can be had with it.
    ///
    /// `None` if it was stopped.
    ///
    /// ```
    /// let mut model = ccbtd::Model::new();
    /// let [x, y] = ["x", "y"].map(|name| model.variable(name, 1..=3));
    /// model.linear_le(&[(1, x), (-1, y)], -1);
    ///
    /// let marginals = model.marginals(&ccbtd::Options::default())?.unwrap();
    /// let shares: Vec<_> = marginals.of(x).iter().map(|it| (it.value, it.share)).collect();
    /// assert_eq!(shares, [(1, Some(2.0 / 3.0)), (2, Some(1.0 / 3.0))]);
    /// # Ok::<(), ccbtd::Error>(())
    /// ```
    pub fn marginals(&self, options: &Options) -> Result<Option<Marginals>, Error> {
        let monitor = Monitor::new();
        inquire(
            self,
            options,
            Inquiry { marginals: true, ..Inquiry::default() },
            &monitor,
            &|_| (),
        )?;
        Ok(monitor.state().marginals.take().map(Arc::unwrap_or_clone))
    }
}

/// Leaves the count and the marginals in the monitor, and passes on the solutions or the samples.
pub(crate) fn inquire(
    model: &Model,
    options: &Options,
    inquiry: Inquiry,
    monitor: &Monitor,
    listener: Listener,
) -> Result<(), Error> {
    admit(model, options, inquiry)?;
    let series = Series::new(model, options, monitor, listener);
    let ended =
        execute::timed(options.time_limit, &series.options.stop, || match &options.within {
            None if model.is_optimised() => optimise(&series, inquiry),
            None => {
                let traced = trace_all(&series, model, inquiry)?;
                Solutions { series: &series, model, optimum: None }.answer(inquiry, traced)
            }
            Some(within) => near_optimum(&series, within, inquiry),
        });
    match series.fault.into_inner().map_or(ended, |fault| Err(fault.into())) {
        Ok(()) | Err(Abort::Stopped) => {}
        Err(Abort::Failed(error)) => return Err(error),
        Err(Abort::Unsatisfiable) => {
            let mut state = monitor.state();
            (state.complete, state.count.exact) = (true, true);
            let has_counts = options.within.is_some() || !model.is_optimised();
            let total = has_counts.then(|| state.count.clone());
            state.marginals = inquiry.marginals.then(|| Marginals::empty(total).into());
        }
    }
    Ok(())
}

/// Refuses an inquiry that makes no sense for the model.
fn admit(model: &Model, options: &Options, inquiry: Inquiry) -> Result<(), Error> {
    let is_counted = inquiry.count || inquiry.samples > 0;
    let cause = match options.within {
        Some(_) if !model.is_optimised() => {
            "--within needs an objective, and this model has none: every solution is as good as another"
        }
        _ if options.has_gap() && (options.within.is_some() || inquiry.marginals) => {
            "--absGap and --relGap stop before the optimum is known, and --within, -a-o, -n-o and \
             --marginals need it"
        }
        None if model.is_optimised() && is_counted => NEEDS_WITHIN,
        None if inquiry.marginals && model.ranked_goals().len() > 1 => {
            "--marginals has no single best value to give under a `goal_hierarchy`: add `--within 0` \
             for the marginals of the best solutions"
        }
        None if model.is_optimised() => return Ok(()),
        _ if inquiry == Inquiry::default() => return Ok(()),
        _ => return execute::admit_counting(model),
    };
    Err(Error::new(cause))
}

/// The best solution, and if they are wanted the best objective with each value.
fn optimise(series: &Series, inquiry: Inquiry) -> Result<(), Abort> {
    let optimum = goals::optimise(series, &Rational::default(), true)?;
    series.monitor.state().complete = true;
    if !inquiry.marginals {
        return Ok(());
    }
    let (model, objective) = (&optimum.model, optimum.objective());
    let tracing = Tracing { marginals: true, ..Tracing::default() };
    let by_solving = optimum.work.saturating_mul(output_values(model));
    let traced = trace(series, model, tracing, optimum.budget(), |it| Ok(by_solving <= it))?;
    let mut best = traced.map_or(Ok(FxHashMap::default()), |it| it.best_values(&optimum))?;
    best.insert(objective.var, vec![(optimum.value, optimum.value)]);
    for var in output_vars(model) {
        if let std::collections::hash_map::Entry::Vacant(entry) = best.entry(var) {
            entry.insert(conditioning::best_values(series, &optimum, var)?);
        }
    }
    series.monitor.state().marginals =
        Some(Marginals::of_objectives(optimum.value, best, model.floats.scale.as_ref()).into());
    Ok(())
}

/// Proves the optimum, and answers for the solutions within this distance of it.
fn near_optimum(series: &Series, within: &Rational, inquiry: Inquiry) -> Result<(), Abort> {
    let mut optimum = goals::optimise(series, within, false)?;
    if inquiry == Inquiry::default() {
        return list::list(series, optimum);
    }
    let tracing = optimum.tracing(Tracing { marginals: inquiry.marginals, ..Tracing::default() });
    let (mut model, budget) = (optimum.bounded(), optimum.budget());
    let mut traced = trace(series, &optimum.model, tracing, budget, |_| Ok(true))?;
    let is_easy =
        || Ok::<_, Abort>(series.options.only.is_empty() && series.counts_within(&model, budget)?);
    if traced.is_none() && !is_easy()? {
        if optimum.was_proved_along_a_tree() {
            conditioning::fix_backbone(series, &mut optimum)?;
            model = optimum.bounded();
        }
        let other_way_fits = |budget| series.counts_within(&model, budget);
        let budget = budget.saturating_mul(GROWTH);
        traced = trace(series, &optimum.model, tracing, budget, other_way_fits)?;
    }
    let traced = match traced {
        Some(traced) => Some(traced.agreeing_with(&optimum)?),
        None if inquiry.needs_circuit() => trace_all(series, &model, inquiry)?,
        None => None,
    };
    Solutions { series, model: &model, optimum: Some(&optimum) }.answer(inquiry, traced)
}

/// The solutions that an inquiry is about.
struct Solutions<'a> {
    series: &'a Series<'a>,
    /// A model with no objective, which has just those.
    model: &'a Model,
    /// If they are the solutions near an optimum.
    optimum: Option<&'a Optimum>,
}

impl Solutions<'_> {
    fn answer(&self, inquiry: Inquiry, traced: Option<Traced>) -> Result<(), Abort> {
        let Self { series, model, .. } = *self;
        let total = match &traced {
            Some(traced) => traced.total(),
            None => series.count_aloud(model)?,
        };
        if total == BigUint::ZERO {
            return Err(Abort::Unsatisfiable);
        }
        let count = Count { number: total.clone(), exact: true };
        series.monitor.state().count = count.clone();
        if inquiry.marginals {
            let known = traced.as_ref().map(|traced| traced.counts(model, self.optimum));
            let mut counts = known.transpose()?.unwrap_or_default();
            for var in output_vars(model) {
                if let std::collections::hash_map::Entry::Vacant(entry) = counts.entry(var) {
                    entry.insert(conditioning::counts(series, model, &total, var)?);
                }
            }
            series.monitor.state().marginals = Some(Marginals::of_counts(count, counts).into());
        }
        let rng = &mut fastrand::Rng::with_seed(series.options.seed);
        let deliver = &mut |values| series.check_and_deliver(model, values);
        match traced {
            _ if inquiry.samples == 0 => series.monitor.state().complete = true,
            Some(traced) => traced.sample(inquiry.samples, rng, deliver)?,
            None => conditioning::sample(series, model, &total, inquiry.samples, rng, deliver)?,
        }
        Ok(())
    }
}

/// A circuit of a model with no objective, unless it does not fit or conditioning is quicker.
fn trace_all(series: &Series, model: &Model, inquiry: Inquiry) -> Result<Option<Traced>, Abort> {
    let (tracing, counts) =
        (Tracing { marginals: inquiry.marginals, ..Tracing::default() }, output_values(model));
    trace(series, model, tracing, FIRST_BUDGET, |it| series.counts_within(model, it / counts))
}

/// Tries for a circuit under ever larger budgets, until the other way is known to need no more.
fn trace(
    series: &Series,
    model: &Model,
    tracing: Tracing,
    mut budget: u64,
    other_way_fits: impl Fn(u64) -> Result<bool, Abort>,
) -> Result<Option<Traced>, Abort> {
    loop {
        match Traced::attempt(series, model, tracing, budget)? {
            Attempt::Done(traced) => return Ok(Some(*traced)),
            Attempt::OutOfWork if !other_way_fits(budget)? => {
                budget = budget.saturating_mul(GROWTH)
            }
            _ => {
                log::info!("no circuit of the solutions is within reach");
                return Ok(None);
            }
        }
    }
}

/// Roughly how many runs conditioning takes.
fn output_values(model: &Model) -> u64 {
    let size = |var: Var| model.variables[var.index()].domain.size().min(64);
    output_vars(model).into_iter().map(size).sum::<u64>().max(1)
}
