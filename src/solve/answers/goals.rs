//! Optimises ranked goals in turn: each as far as it can go without making an earlier one worse.
//!
//! To fix a goal that is a sum would put a constraint on all its terms, and widen the tree. So it goes
//! into the next objective, with a weight that nothing later can outweigh. If `cost` is at best 7 and
//! `delay` is in `0..=9`, the second run minimises `10 * cost + delay`, from the first run's solution.

use std::sync::Mutex;

use num_traits::ToPrimitive;

use super::series::{LEAST_BUDGET, Series, narrow};
use crate::decimal::PRECISION;
use crate::model::float::{Rational, Scale};
use crate::model::{Comparison, Constraint, Guard, IntSet, Model, Objective, Origin, Var};
use crate::solve::monitor::Monitor;
use crate::solve::outcome::{Solution, Status};
use crate::solve::run::Abort;
use crate::solve::trace::Tracing;
use crate::solve::{execute, plan};

/// Goals are weighted only while the objective stays below this.
const MAX_WEIGHTED: i128 = 1 << 50;

/// A model with one objective, whose optimum is proved.
pub(super) struct Optimum {
    pub model: Model,
    pub value: i64,
    pub solution: Solution,
    /// The solutions that are wanted are this close to the optimum.
    pub within: u64,
    /// Of the run that proved it.
    pub work: u64,
    proved_by: Option<&'static str>,
}

impl Optimum {
    pub fn objective(&self) -> Objective {
        self.model.objective.expect("it was optimised")
    }

    pub fn cost(&self) -> i64 {
        self.objective().cost(self.value)
    }

    pub fn ceiling(&self) -> i64 {
        self.cost().saturating_add_unsigned(self.within)
    }

    /// The model without its objective, and with only the solutions that are wanted.
    pub fn bounded(&self) -> Model {
        let (mut model, objective) = (self.model.clone(), self.objective());
        let worst = objective.cost(self.ceiling());
        narrow(&mut model, objective.var, (worst.min(self.value), worst.max(self.value)));
        (model.objective, model.floats.objective, model.floats.scale) = (None, None, None);
        model
    }

    /// For a circuit of the solutions that are wanted.
    pub fn tracing(&self, tracing: Tracing) -> Tracing {
        Tracing { near: Some((self.cost(), self.ceiling())), ..tracing }
    }

    /// Whether the proof came from the tree. Filtering under the bound is then likely to be weak.
    pub fn was_proved_along_a_tree(&self) -> bool {
        matches!(
            self.proved_by,
            Some(plan::DENSE | plan::SPARSE | plan::RELAXATION | plan::MINIMISE)
        )
    }

    /// The work that a circuit is first allowed. Dense tables fill far faster than it does.
    pub fn budget(&self) -> u64 {
        let factor =
            if matches!(self.proved_by, Some(plan::DENSE | plan::SPARSE)) { 300 } else { 1 };
        self.work.saturating_mul(factor).saturating_add(LEAST_BUDGET)
    }
}

/// Fails unless every goal is proved optimal. `distance` is for the last goal. With `is_shown`, each
/// better solution is passed on.
pub(super) fn optimise(
    series: &Series,
    distance: &Rational,
    is_shown: bool,
) -> Result<Optimum, Abort> {
    let goals = series.model.ranked_goals();
    let costs = |it: &Solution| -> Vec<i64> {
        goals.iter().map(|goal| goal.cost(it.value(goal.var))).collect()
    };
    let best: Mutex<Option<Solution>> = Mutex::new(None);
    let listener = |solution: &Solution| {
        let mut best = best.lock().unwrap();
        if best.as_ref().is_none_or(|best| costs(solution) < costs(best)) {
            *best = Some(solution.clone());
            if is_shown {
                series.deliver(solution);
                series.monitor.state().objective =
                    series.model.objective.map(|it| solution.value(it.var));
            }
        }
    };
    let mut base = series.model.clone();
    (base.goals, base.floats.scale) = (Vec::new(), None);
    // The earlier goals that `base` does not hold in place.
    let mut weighted: Vec<(i64, Var)> = Vec::new();
    let (mut is_proved, mut last) = (true, None);
    for (at, &goal) in goals.iter().enumerate() {
        let scale = scale_of(series.model, at);
        let units = scale.map_or_else(|| distance.clone(), |scale| distance / &scale.unit);
        let within = units.to_integer().to_u64().unwrap_or(u64::MAX);
        let mut within = if at + 1 == goals.len() { within } else { 0 };
        let own = (goal.cost(1), goal.var);
        let mut model = None;
        if let Some(best) = &*best.lock().unwrap() {
            let domain = &base.variables[goal.var.index()].domain;
            let span = domain.max().abs_diff(domain.min());
            within = within.min(span);
            // A gap is measured on the goal itself.
            let terms = outweigh(&weighted, i128::from(span) + i128::from(within) + 1, own);
            let terms = terms.filter(|_| !series.options.has_gap());
            model = terms.and_then(|it| Some((with_total(&base, &it)?, it)));
            for goal in goals[..at].iter().filter(|_| model.is_none()) {
                let value = best.value(goal.var);
                let better = if is_proved { value } else { goal.cost(-i64::MAX) };
                narrow(&mut base, goal.var, (value.min(better), value.max(better)));
            }
        }
        let (mut model, terms) = model.unwrap_or_else(|| {
            let mut model = base.clone();
            model.floats.scale = scale.cloned();
            model.objective = Some(goal);
            (model, vec![own])
        });
        weighted = terms;
        model.floats.objective = series.model.floats.objective.filter(|_| at == 0);

        let (run, options) = (Monitor::new(), series.main_options());
        if let Some((best, objective)) = best.lock().unwrap().as_ref().zip(model.objective) {
            let mut values = best.values[..base.variables.len()].to_vec();
            if objective.var.index() == values.len() {
                values.push(weighted.iter().map(|&(factor, var)| factor * best.value(var)).sum());
            }
            let mut state = run.state();
            (state.objective, state.solutions) = (Some(values[objective.var.index()]), 1);
            state.last = Some(Solution { values });
        }
        let ended = series.run_on(&run, |it| execute::solve(&model, &options, it, &listener));
        if at == 0 && series.model.objective.is_some() {
            let mut state = series.monitor.state();
            state.float_objective = run.float_objective().0;
            ((state.objective, state.bound), state.milestones) =
                (run.objective(), run.milestones());
        }
        series.monitor.state().is_unbounded = run.status() == Status::Unbounded;
        ended?;
        match run.status() {
            Status::Complete => {}
            Status::Unsatisfiable => return Err(Abort::Unsatisfiable),
            Status::Satisfied => is_proved = false,
            _ => return Err(Abort::Stopped),
        }
        last = Some((model, run, within));
    }
    let (model, run, mut within) = last.filter(|_| is_proved).ok_or(Abort::Stopped)?;
    let (value, solution) = run.objective().0.zip(run.outcome().solution).ok_or(Abort::Stopped)?;
    // Rounding parts solutions that are tied. What is optimal to the promised precision is a tie.
    if let Some(scale) = model.floats.scale.as_ref().filter(|scale| scale.is_approximate()) {
        within =
            within.saturating_add(scale.units(scale.apply(value).abs() / f64::from(PRECISION)));
    }
    let (work, proved_by) = (run.counters().work, run.proved_by());
    Ok(Optimum { model, value, solution, within, work, proved_by })
}

/// Of the goal at this place among the ranked ones, if it is a float.
fn scale_of(model: &Model, at: usize) -> Option<&Scale> {
    match at.checked_sub(usize::from(model.objective.is_some())) {
        None => model.floats.scale.as_ref(),
        Some(at) => model.floats.goals.iter().find(|goal| goal.0 == at)?.2.as_ref(),
    }
}

/// The earlier terms times `weight`, and then one more.
fn outweigh(earlier: &[(i64, Var)], weight: i128, own: (i64, Var)) -> Option<Vec<(i64, Var)>> {
    let scaled = |&(factor, var): &(i64, Var)| {
        let factor = i128::from(factor).checked_mul(weight)?;
        (factor.abs() < MAX_WEIGHTED).then_some((factor as i64, var))
    };
    earlier.iter().map(scaled).chain([Some(own)]).collect()
}

/// The model that minimises this sum, if that is small enough.
fn with_total(base: &Model, terms: &[(i64, Var)]) -> Option<Model> {
    let (mut least, mut most) = (0, 0);
    for &(factor, var) in terms {
        let domain = &base.variables[var.index()].domain;
        let [a, b] = [domain.min(), domain.max()].map(|it| i128::from(it) * i128::from(factor));
        if a.abs().max(b.abs()) >= MAX_WEIGHTED {
            return None;
        }
        (least, most) = (least + a.min(b), most + a.max(b));
    }
    let (mut model, domain) = (base.clone(), (least.try_into().ok()?, most.try_into().ok()?));
    let var = model.add_variable("", IntSet::range(domain.0, domain.1));
    let (terms, comparison) = ([terms, &[(-1, var)]].concat(), Comparison::Eq);
    model.add_constraint(
        Constraint::Linear { terms, comparison, rhs: 0, guard: Guard::Always },
        Origin { builtin: "goal_hierarchy", defines: Some(var), ..Origin::default() },
    );
    model.objective = Some(Objective { var, maximise: false });
    Some(model)
}
