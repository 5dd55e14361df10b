//! The same answers from ordinary runs, each on the model with some domains narrowed.
//!
//! The solutions with `x <= 3` are counted by narrowing `x`, and the rest are the total less those.
//! A sample goes to either side in proportion, and so on until one solution is left (Jerrum, Valiant
//! and Vazirani, 1986). This takes many runs, but works wherever one does.

use std::cmp::Reverse;

use fastrand::Rng;
use num_bigint::BigUint;

use super::goals::Optimum;
use super::series::{FIRST_BUDGET, Series, narrow};
use super::traced::{Attempt, Traced};
use crate::model::{IntSet, Model, Var};
use crate::search::chance;
use crate::solve::error::Error;
use crate::solve::execute;
use crate::solve::monitor::Monitor;
use crate::solve::options::Options;
use crate::solve::outcome::Status;
use crate::solve::run::Abort;
use crate::solve::trace::{Tracing, output_vars};

/// A variable with a domain larger than the first figure may have no more possible values than the second.
const WIDE: (u64, usize) = (1 << 20, 100);
/// The samples that are drawn together, and share their first counts, have this many values in all.
const BATCH_VALUES: u64 = 1 << 22;
/// A circuit is tried again once narrowing has made counting this many times quicker.
const RETRY_FACTOR: u64 = 4;

/// The lower and the upper half of a domain that has several values, as ranges.
fn halves(domain: &IntSet) -> [(i64, i64); 2] {
    let middle = domain.nth(((domain.size() - 1) / 2) as usize);
    [(domain.min(), middle), (middle + 1, domain.max())]
}

fn refuse_wide(model: &Model, var: Var, rows: usize) -> Result<(), Error> {
    let variable = &model.variables[var.index()];
    if variable.domain.size() <= WIDE.0 || rows <= WIDE.1 {
        return Ok(());
    }
    Err(Error::new(format!(
        "`{}` has too many values for a row each: give it a smaller domain, or leave it out of the output",
        variable.name
    )))
}

/// The number of solutions with each possible value, out of `total`.
pub(super) fn counts(
    series: &Series,
    model: &Model,
    total: &BigUint,
    var: Var,
) -> Result<Vec<(i64, BigUint)>, Abort> {
    let whole = &model.variables[var.index()].domain;
    let (mut rows, mut open) = (Vec::new(), vec![(whole.clone(), total.clone())]);
    let mut narrowed = None;
    while let Some((domain, count)) = open.pop() {
        if let Some(value) = domain.fixed() {
            rows.push((value, count));
            refuse_wide(model, var, rows.len())?;
            continue;
        }
        let [lower, upper] =
            halves(&domain).map(|it| domain.intersection(&IntSet::range(it.0, it.1)));
        let narrowed = narrowed.get_or_insert_with(|| model.clone());
        narrowed.variables[var.index()].domain = lower.clone();
        let below = series.count(narrowed)?.0;
        let sides = [(upper, remainder(&count, &below)?), (lower, below)];
        open.extend(sides.into_iter().filter(|side| side.1 != BigUint::ZERO));
    }
    Ok(rows)
}

fn remainder(whole: &BigUint, part: &BigUint) -> Result<BigUint, Error> {
    let fault = || Error::internal(format_args!("{part} of {whole} solutions have some values"));
    (part <= whole).then(|| whole - part).ok_or_else(fault)
}

/// The best objective value with each possible value. Each run forbids the values found before it.
pub(super) fn best_values(
    series: &Series,
    optimum: &Optimum,
    var: Var,
) -> Result<Vec<(i64, i64)>, Abort> {
    let (mut model, objective) = (optimum.model.clone(), optimum.objective());
    let (mut rows, mut best) = (Vec::new(), Some(optimum.solution.clone()));
    while let Some(solution) = best {
        let (value, cost) = (solution.value(var), solution.value(objective.var));
        rows.push((value, cost));
        refuse_wide(&optimum.model, var, rows.len())?;
        let domain = &mut model.variables[var.index()].domain;
        *domain = domain.intersection(&IntSet::range(value, value).complement());
        best = if domain.is_empty() { None } else { series.solve(&model)? };
    }
    rows.sort_unstable();
    Ok(rows)
}

/// Fixes each output variable that has the same value in all the solutions near the optimum, which is
/// usually most of them. Each run asks for such a solution with another value, and is the smaller
/// for what was fixed before it.
pub(super) fn fix_backbone(series: &Series, optimum: &mut Optimum) -> Result<(), Abort> {
    let (objective, mut open) = (optimum.objective(), output_vars(&optimum.model));
    let Some(too_dear) = optimum.ceiling().checked_add(1) else { return Ok(()) };
    let options = Options { solution_limit: Some(1), ..series.options.clone() };
    let Optimum { model, solution, .. } = optimum;
    open.retain(|&var| var != objective.var && model.variables[var.index()].domain.size() > 1);
    while let Some(var) = open.pop() {
        let known = IntSet::range(solution.value(var), solution.value(var));
        let whole = model.variables[var.index()].domain.clone();
        model.variables[var.index()].domain = whole.intersection(&known.complement());
        // A bound in the objective's domain would be a constraint on all its terms.
        let run = Monitor::new();
        run.state().objective = Some(objective.cost(too_dear));
        series.run_on(&run, |run| execute::solve(model, &options, run, &|_| ()))?;
        let outcome = run.outcome();
        if let Some(other) = outcome.solution {
            open.retain(|&var| other.value(var) == solution.value(var));
        }
        let is_fixed = outcome.status == Status::Unsatisfiable;
        model.variables[var.index()].domain = if is_fixed { known } else { whole };
    }
    Ok(())
}

/// The variables in the most constraints go first, since they narrow the tree most.
fn narrowing_order(model: &Model) -> Vec<Var> {
    let mut degrees = vec![0_u32; model.variables.len()];
    model.constraints.iter().for_each(|it| it.for_each_var(|var| degrees[var.index()] += 1));
    let mut order = [&output_vars(model)[..], &model.floats.witnesses].concat();
    order.sort_by_key(|var| Reverse(degrees[var.index()]));
    order
}

fn counted_solution(series: &Series, model: &Model) -> Result<Vec<i64>, Abort> {
    let lost = || Error::internal("a solution that was counted cannot be found");
    Ok(series.solve(model)?.ok_or_else(lost)?.values)
}

/// Each of the `total` solutions once. No time goes on a half that has none.
pub(super) fn list(
    series: &Series,
    model: &Model,
    total: BigUint,
    deliver: &mut dyn FnMut(Vec<i64>) -> Result<(), Abort>,
) -> Result<(), Abort> {
    let (order, mut open) = (narrowing_order(model), vec![(Vec::new(), total)]);
    while let Some((ranges, count)) = open.pop() {
        let mut model = model.clone();
        ranges.iter().for_each(|&(var, range)| narrow(&mut model, var, range));
        let is_open = |var: &&Var| model.variables[var.index()].domain.fixed().is_none();
        let Some(&var) = order.iter().find(is_open).filter(|_| count.bits() > 1) else {
            deliver(counted_solution(series, &model)?)?;
            continue;
        };
        let [lower, upper] = halves(&model.variables[var.index()].domain);
        narrow(&mut model, var, lower);
        let below = series.count(&model)?.0;
        for (range, count) in [(upper, remainder(&count, &below)?), (lower, below)] {
            if count != BigUint::ZERO {
                open.push(([&ranges[..], &[(var, range)]].concat(), count));
            }
        }
    }
    Ok(())
}

/// Some samples, and the solutions that they are known to be among.
struct Group {
    /// The range that each of some variables was narrowed to.
    ranges: Vec<(Var, (i64, i64))>,
    count: BigUint,
    samples: Vec<usize>,
    /// The work of a count when a circuit was last out of reach.
    too_large: Option<u64>,
}

pub(super) fn sample(
    series: &Series,
    model: &Model,
    total: &BigUint,
    mut samples: u64,
    rng: &mut Rng,
    deliver: &mut dyn FnMut(Vec<i64>) -> Result<(), Abort>,
) -> Result<(), Abort> {
    let order = narrowing_order(model);
    while samples > 0 {
        // A batch is passed on whole, since the samples that end first are not uniform.
        let batch = samples.min(1 + BATCH_VALUES / (1 + model.variables.len() as u64)) as usize;
        let mut drawn = vec![Vec::new(); batch];
        let all = (0..batch).collect();
        let mut open =
            vec![Group { ranges: Vec::new(), count: total.clone(), samples: all, too_large: None }];
        while let Some(group) = open.pop() {
            open.extend(group.advance(series, model, &order, rng, &mut drawn)?);
        }
        drawn.into_iter().try_for_each(&mut *deliver)?;
        samples -= batch as u64;
    }
    Ok(())
}

impl Group {
    /// Draws its samples, or parts them by the halves of one domain.
    fn advance(
        mut self,
        series: &Series,
        model: &Model,
        order: &[Var],
        rng: &mut Rng,
        drawn: &mut [Vec<i64>],
    ) -> Result<Vec<Self>, Abort> {
        let mut model = model.clone();
        self.ranges.iter().for_each(|&(var, range)| narrow(&mut model, var, range));
        let is_open = |var: &&Var| model.variables[var.index()].domain.fixed().is_none();
        let Some(&var) = order.iter().find(is_open).filter(|_| self.count.bits() > 1) else {
            let values = counted_solution(series, &model)?;
            self.samples.iter().for_each(|&at| drawn[at].clone_from(&values));
            return Ok(Vec::new());
        };
        let domain = model.variables[var.index()].domain.clone();
        let ranges = halves(&domain);
        narrow(&mut model, var, ranges[0]);
        let (below, work) = series.count(&model)?;
        let too_large = self.too_large.get_or_insert(work);
        if below != BigUint::ZERO && work * RETRY_FACTOR < *too_large {
            *too_large = work;
            model.variables[var.index()].domain = domain;
            let attempt = Traced::attempt(series, &model, Tracing::default(), FIRST_BUDGET)?;
            if let Attempt::Done(traced) = attempt {
                let mut places = self.samples.iter();
                traced.sample(self.samples.len() as u64, rng, &mut |values| {
                    places.next().into_iter().for_each(|&at| drawn[at].clone_from(&values));
                    Ok(())
                })?;
                return Ok(Vec::new());
            }
        }
        let (lower, upper) = self.samples.iter().partition(|_| chance(&below, &self.count, rng));
        let sides =
            [(upper, remainder(&self.count, &below)?, ranges[1]), (lower, below, ranges[0])];
        let group = |(samples, count, range): (Vec<usize>, BigUint, _)| {
            let ranges = [&self.ranges[..], &[(var, range)]].concat();
            (!samples.is_empty()).then_some(Self {
                ranges,
                count,
                samples,
                too_large: self.too_large,
            })
        };
        Ok(sides.into_iter().filter_map(group).collect())
    }
}
