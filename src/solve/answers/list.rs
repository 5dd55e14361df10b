//! Lists the solutions near an optimum.
//!
//! No one way is always quick. A search under the bound may take for ever between two solutions that
//! a circuit has at once, and a circuit may be out of reach where a search has no trouble. So the
//! ways take turns, under budgets that grow, and what one has passed on the next leaves out.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use num_bigint::BigUint;
use rustc_hash::FxHashSet;

use super::conditioning;
use super::goals::Optimum;
use super::series::{GROWTH, Series};
use super::traced::{Attempt, Traced};
use crate::model::{Model, Var};
use crate::solve::error::Error;
use crate::solve::execute;
use crate::solve::monitor::Monitor;
use crate::solve::options::Options;
use crate::solve::outcome::{Solution, Status};
use crate::solve::run::Abort;
use crate::solve::trace::{Tracing, output_vars};

/// A search whose solutions fill half this many words is too well on its way to be replaced.
const MAX_REMEMBERED: usize = 1 << 23;

#[derive(Clone, Copy, PartialEq)]
enum Way {
    /// A circuit whose branches have costs.
    Costs,
    /// A circuit of the model with the bound as a constraint.
    Circuit,
    Search,
    /// Counts that show where the solutions are, for when no circuit fits.
    Conditioning,
}

enum Turn {
    Finished,
    OutOfWork,
    GaveUp,
}

pub(super) fn list(series: &Series, mut optimum: Optimum) -> Result<(), Abort> {
    let lister = Lister::new(series, &optimum);
    let all = [Way::Costs, Way::Circuit, Way::Search, Way::Conditioning];
    let (mut ways, mut budget) = (all.to_vec(), optimum.budget());
    let mut may_fix_backbone = optimum.was_proved_along_a_tree();
    while !ways.is_empty() {
        let model = optimum.bounded();
        for way in all {
            let is_early = way == Way::Conditioning && ways.contains(&Way::Circuit);
            if is_early || !ways.contains(&way) {
                continue;
            }
            match lister.take_turn(way, &optimum, &model, budget)? {
                Turn::Finished => {
                    series.monitor.state().complete = !series.has_turned_away();
                    return Ok(());
                }
                Turn::OutOfWork => {}
                Turn::GaveUp => ways.retain(|&it| it != way),
            }
        }
        if std::mem::take(&mut may_fix_backbone) {
            conditioning::fix_backbone(series, &mut optimum)?;
            ways = all.to_vec();
        }
        budget = budget.saturating_mul(GROWTH);
    }
    Err(Abort::Stopped)
}

struct Lister<'a> {
    series: &'a Series<'a>,
    /// The variables that tell two solutions apart.
    shown: Vec<Var>,
    /// Their values in the solutions that have been passed on.
    seen: Mutex<FxHashSet<Vec<i64>>>,
    /// Whether some are missing from those, so that another way would repeat them.
    has_forgotten: AtomicBool,
}

impl<'a> Lister<'a> {
    /// Passes on the optimum's own solution, so that a run that is stopped has one to show.
    fn new(series: &'a Series<'a>, Optimum { model, solution, .. }: &Optimum) -> Self {
        let shown = [&output_vars(model)[..], &model.floats.witnesses].concat();
        let lister = Self { series, shown, seen: Mutex::default(), has_forgotten: false.into() };
        lister.remember(&solution.values);
        series.deliver(solution);
        lister
    }

    fn key(&self, values: &[i64]) -> Vec<i64> {
        self.shown.iter().map(|var| values[var.index()]).collect()
    }

    fn is_new(&self, values: &[i64]) -> bool {
        !self.seen.lock().unwrap().contains(&self.key(values))
    }

    /// Returns the words of memory in use, and keeps nothing once that is too many.
    fn remember(&self, values: &[i64]) -> usize {
        let mut seen = self.seen.lock().unwrap();
        let words = seen.len() * (self.shown.len() + 4);
        if words < MAX_REMEMBERED {
            seen.insert(self.key(values));
        } else {
            self.has_forgotten.store(true, Relaxed);
        }
        words
    }

    /// `model` has just the solutions that are wanted.
    fn take_turn(
        &self,
        way: Way,
        optimum: &Optimum,
        model: &Model,
        budget: u64,
    ) -> Result<Turn, Abort> {
        let (series, tracing) = (self.series, Tracing { listing: true, ..Tracing::default() });
        let deliver = &mut |values: Vec<i64>| match self.is_new(&values) {
            true => series.check_and_deliver(model, values),
            false => Ok(()),
        };
        let attempt = match way {
            Way::Costs => Traced::attempt(series, &optimum.model, optimum.tracing(tracing), budget),
            Way::Circuit => Traced::attempt(series, model, tracing, budget),
            // Without a tree to help, a search lists about as fast as it found the optimum.
            Way::Search if optimum.was_proved_along_a_tree() => return self.search(model, budget),
            Way::Search => return self.search(model, budget.saturating_mul(GROWTH)),
            Way::Conditioning if execute::admit_counting(model).is_err() => {
                return Ok(Turn::GaveUp);
            }
            Way::Conditioning => {
                let counted = series.try_count(model, budget)?;
                let count = counted.count();
                if !count.exact {
                    return Ok(unfinished(&counted, budget));
                } else if count.number == BigUint::ZERO {
                    return Err(lost_optimum());
                }
                conditioning::list(series, model, count.number, deliver)?;
                return Ok(Turn::Finished);
            }
        };
        match attempt {
            Ok(Attempt::Done(traced)) if way == Way::Costs => {
                traced.agreeing_with(optimum)?.list(deliver)?
            }
            Ok(Attempt::Done(traced)) => traced.list(deliver)?,
            Ok(Attempt::OutOfWork) => return Ok(Turn::OutOfWork),
            Ok(Attempt::GaveUp) => return Ok(Turn::GaveUp),
            Err(Abort::Unsatisfiable) => return Err(lost_optimum()),
            Err(abort) => return Err(abort),
        }
        Ok(Turn::Finished)
    }

    fn search(&self, model: &Model, budget: u64) -> Result<Turn, Abort> {
        let (series, run) = (self.series, Monitor::new());
        let options = Options { all: true, work_limit: Some(budget), ..series.options.clone() };
        // The run may have met its deadline by the time that it is lifted. So it is lifted while there
        // is still room for the solutions that are on their way.
        let listener = |solution: &Solution| {
            if self.is_new(&solution.values) {
                if 2 * self.remember(&solution.values) > MAX_REMEMBERED {
                    run.tally.set_deadline(None);
                }
                series.deliver(solution);
            }
        };
        series.run_on(&run, |run| execute::solve(model, &options, run, &listener))?;
        Ok(match run.status() {
            Status::Complete => Turn::Finished,
            Status::Unsatisfiable => return Err(lost_optimum()),
            _ if self.has_forgotten.load(Relaxed) => return Err(Abort::Stopped),
            _ => unfinished(&run, budget),
        })
    }
}

fn unfinished(run: &Monitor, budget: u64) -> Turn {
    if run.counters().work >= budget { Turn::OutOfWork } else { Turn::GaveUp }
}

fn lost_optimum() -> Abort {
    Error::internal("no solution is within reach of the optimum, not even its own").into()
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::solve::answers::goals;

    /// Two chains that never decrease, which are separate parts once the objective is a bound.
    #[test]
    fn each_way_alone_lists_what_has_not_been_passed_on() {
        let mut model = Model::new();
        let chains = [(); 2].map(|()| Vec::from_iter((0..20).map(|_| model.variable("x", 0..=1))));
        for pair in chains.iter().flat_map(|chain| chain.windows(2)) {
            model.linear_le(&[(1, pair[0]), (-1, pair[1])], 0);
        }
        let total = model.variable("total", 0..=20);
        let terms = chains[0].iter().map(|&var| (1, var)).chain([(-1, total)]);
        model.linear_eq(&Vec::from_iter(terms), 0);
        model.minimize(total);
        for way in [Way::Circuit, Way::Search, Way::Conditioning] {
            let (monitor, listed) = (Monitor::new(), Mutex::new(Vec::new()));
            let listener = |it: &Solution| listed.lock().unwrap().push(it.values.clone());
            let series = Series::new(&model, &Options::default(), &monitor, &listener);
            let distance = num_bigint::BigInt::from(14).into();
            let optimum = goals::optimise(&series, &distance, false).ok().unwrap();
            let lister = Lister::new(&series, &optimum);
            let turn = lister.take_turn(way, &optimum, &optimum.bounded(), 1 << 40);
            assert!(matches!(turn, Ok(Turn::Finished)));
            let listed = listed.lock().unwrap();
            assert_eq!([listed.len(), BTreeSet::from_iter(&*listed).len()], [15 * 21; 2]);
        }
    }
}
