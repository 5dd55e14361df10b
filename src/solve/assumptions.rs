//! Which of a model's assumptions are to blame: an unsatisfiable *core*.
//!
//! A solve treats assumptions as constraints, so every search applies. After its proof, the model is
//! solved again without some of them, and those stay out if there is still no solution. Of `x < 3`,
//! `y > 0` and `x > 8`, the second goes. A group that cannot go is tried in halves, so a core of `k`
//! among `n` assumptions takes about `2k log(n / k)` solves (compare QuickXplain: Junker, 2004).
//!
//! An optimum is the same question about the model that asks for a better value.

use std::ops::Range;

use super::error::Error;
use super::execute;
use super::monitor::Core;
use super::monitor::Monitor;
use super::options::Options;
use super::outcome::Status;
use crate::model::{Comparison, Constraint, Guard, Model, Origin, Var};

/// One solve may do this many times the work of the proof, and at least the second figure. If it is
/// still undecided then, its assumptions stay.
const TRIAL_WORK: (u64, u64) = (10, 1_000_000_000);
/// All the solves together may do the work of this many that stay undecided.
const MOST_UNDECIDED: u64 = 16;

/// After a solve: leaves a core in the monitor if there is a proof, and then ever smaller ones.
pub(crate) fn blame(model: &Model, options: &Options, monitor: &Monitor) -> Result<(), Error> {
    // A float, or a list of goals, has no form in a core.
    let is_plain = model.goals.is_empty() && monitor.float_objective().0.is_none();
    let optimum = match (monitor.status(), monitor.objective().0) {
        _ if model.assumptions.is_empty() => return Ok(()),
        (Status::Unsatisfiable, _) => None,
        (Status::Complete, optimum @ Some(_)) if is_plain && options.within.is_none() => optimum,
        _ => return Ok(()),
    };
    let publish = |is_kept: &[bool]| {
        let kept = model.assumptions.iter().zip(is_kept).filter(|it| *it.1);
        monitor.state().core =
            Some(Core { assumptions: kept.map(|it| it.0.var).collect(), optimum });
    };
    let mut is_kept = vec![true; model.assumptions.len()];
    publish(&is_kept);

    let mut trial = refuted(model, optimum);
    let allowance = monitor.counters().work.saturating_mul(TRIAL_WORK.0).max(TRIAL_WORK.1);
    let mut left = allowance.saturating_mul(MOST_UNDECIDED);
    let mut groups: Vec<Range<usize>> = std::iter::once(0..is_kept.len()).collect();
    while let Some(group) = groups.pop().filter(|_| left > 0 && options.stop.check().is_ok()) {
        let time_limit = options.time_limit.map(|limit| limit.saturating_sub(monitor.elapsed()));
        if time_limit.is_some_and(|limit| limit.is_zero()) {
            break;
        }
        is_kept[group.clone()].fill(false);
        for (assumption, &is_kept) in model.assumptions.iter().zip(&is_kept) {
            trial.constraints[assumption.constraint] = match is_kept {
                true => model.constraints[assumption.constraint].clone(),
                false => at_most(Vec::new(), 0),
            };
        }
        let (stop, own) = (options.stop.clone(), Monitor::new());
        let (threads, seed, memory) = (options.threads, options.seed, options.memory);
        let work_limit = Some(allowance);
        let options =
            Options { time_limit, work_limit, stop, threads, seed, memory, ..Options::default() };
        execute::solve(&trial, &options, &own, &|_| ())?;
        left = left.saturating_sub(own.counters().work + 1000 * trial.constraints.len() as u64);
        if own.status() == Status::Unsatisfiable {
            publish(&is_kept);
        } else {
            is_kept[group.clone()].fill(true);
            let middle = group.start.midpoint(group.end);
            if group.len() > 1 {
                groups.extend([group.start..middle, middle..group.end]);
            }
        }
    }
    Ok(())
}

/// The question that the proof has answered with no.
fn refuted(model: &Model, optimum: Option<i64>) -> Model {
    let mut refuted = model.clone();
    (refuted.cutset, refuted.goals) = (None, Vec::new());
    (refuted.floats.objective, refuted.floats.scale) = (None, None);
    if let Some((objective, optimum)) = refuted.objective.take().zip(optimum) {
        let better = at_most(vec![(objective.cost(1), objective.var)], objective.cost(optimum) - 1);
        refuted.add_constraint(better, Origin::default());
    }
    refuted
}

fn at_most(terms: Vec<(i64, Var)>, rhs: i64) -> Constraint {
    Constraint::Linear { terms, comparison: Comparison::Le, rhs, guard: Guard::Always }
}

#[test]
fn a_core_has_no_solution_and_each_of_its_assumptions_is_needed() {
    let mut sizes = [0; 3];
    for seed in 0..150 {
        // Switch `i` turns on inequality `i`, over three variables in 0..=3.
        let (mut rng, mut model) = (fastrand::Rng::with_seed(seed), Model::new());
        let vars = ["x", "y", "z"].map(|name| model.variable(name, 0..=3));
        let mut rows = Vec::new();
        for _ in 0..rng.usize(1..10) {
            let (factors, most) = ([(); 3].map(|()| rng.i64(-2..=2)), rng.i64(-2..3));
            let switch = model.variable("switch", 0..=1);
            let terms: Vec<_> = factors.into_iter().zip(vars).chain([(100, switch)]).collect();
            model.linear_le(&terms, most + 100);
            model.assume(switch);
            rows.push((switch, factors, most));
        }
        let sign = seed as i64 % 3 - 1;
        match sign {
            1 => model.minimize(vars[0]),
            -1 => model.maximize(vars[0]),
            _ => {}
        }
        let best = |switches: &[Var]| {
            let points = (0..64).map(|at| [at % 4, at / 4 % 4, at / 16]);
            let allowed = points.filter(|point| {
                rows.iter().filter(|row| switches.contains(&row.0)).all(|(_, factors, most)| {
                    factors.iter().zip(point).map(|(a, b)| a * b).sum::<i64>() <= *most
                })
            });
            allowed.map(|point| sign * point[0]).min()
        };
        let expected = best(&rows.iter().map(|row| row.0).collect::<Vec<_>>());
        let core = model.solve(&Options::default(), |_| ()).unwrap().core;
        assert_eq!(core.is_none(), sign == 0 && expected.is_some(), "seed {seed}");
        let Some(core) = core else { continue };
        assert_eq!(best(&core), expected, "seed {seed}");
        for at in 0..core.len() {
            assert_ne!(best(&[&core[..at], &core[at + 1..]].concat()), expected, "seed {seed}");
        }
        sizes[core.len().min(2)] += 1;
    }
    assert!(sizes.iter().all(|&count| count > 0), "{sizes:?}");
}
