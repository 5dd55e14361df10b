//! Finding an optimal solution, and better ones on the way to it.

use std::sync::{Mutex, OnceLock};

use super::options::Annotation;
use super::plan::{Plan, Route, beside, plan};
use super::run::{Abort, Run};
use super::satisfying::decide;
use super::turns::{Plain, Share};
use crate::compile::{Costs, Simplified};
use crate::network::{Cost, FORBIDDEN};
use crate::search::{Context, dense, minimise};
use crate::stop::Stopped;
use crate::structure::Request;

/// Dense tables give no solution until they are full. If filling them takes more work than this,
/// branch and bound first gets this share of it: for solutions, and since it may be much quicker.
const PATIENCE: f64 = 2e7;
const SHARE_BEFORE_TABLES: f64 = 0.15;

pub(super) fn optimise(run: &Run, simplified: &Simplified) -> Result<(), Abort> {
    let (least_cost, most_cost) = simplified.cost_range();
    run.raise_bound(least_cost);
    let flat = OnceLock::new();
    let plain = Plain::new(run, simplified, &flat);
    let may_skip_plan = !run.is_forced() && !run.needs_plan();
    let is_fixed = run.options.annotation == Annotation::Fixed;
    if may_skip_plan && is_fixed {
        return Ok(plain.finish()?);
    }
    if may_skip_plan && plain.follow_annotation()? {
        return Ok(());
    }
    if may_skip_plan && !simplified.is_quick_to_tabulate() && plain.probe()? {
        return Ok(());
    }
    for relax in [true, false] {
        let plan = plan(run, simplified, relax)?;
        if is_fixed || !(run.is_forced() || plan.pays()) {
            break;
        }
        let attempt = Attempt { run, plan: &plan, most_cost, relax, rejected: Mutex::new(None) };
        plain.alongside(Share::beside(&plan), |context| attempt.search(context))?;
        match attempt.rejected.into_inner().unwrap() {
            Some(cost) if run.best_cost().is_none_or(|best| cost < best) => run.raise_bound(cost),
            _ => return Ok(()),
        }
        log::info!("the optimum of the split objective is outside a total's domain");
    }
    Ok(plain.finish()?)
}

/// A search of one compiled form, which may be a relaxation of the model.
struct Attempt<'a> {
    run: &'a Run<'a>,
    plan: &'a Plan,
    /// The most that the objective's domain allows.
    most_cost: i128,
    relax: bool,
    /// The least cost of a solution of the relaxation that is none of the model.
    rejected: Mutex<Option<i128>>,
}

impl Attempt<'_> {
    fn search(&self, context: &Context) -> Result<(), Stopped> {
        let compiled = &self.plan.compiled;
        let (costs, tables) = match &self.plan.route {
            Route::Minimise(costs) => (costs, None),
            Route::Dense(costs, tables) => (costs, Some(tables)),
            _ => {
                let objective = compiled.network().objective;
                return decide(self.run, self.plan, context, &|values| {
                    let cost =
                        objective.map(|objective| compiled.cost_at(values[objective.var.index()]));
                    self.offer(compiled.restore(values.iter().copied()), || cost)
                });
            }
        };
        let context = &beside(context, costs);
        let on_solution = |ranks: &[u32]| {
            let domains = &compiled.network().domains;
            let values = domains.iter().zip(ranks).map(|(domain, &rank)| domain.nth(rank as usize));
            self.offer(compiled.restore(values), || {
                Some(costs.offset + i128::from(costs.network.cost(ranks)))
            })
        };
        let on_bound = |bound: Cost| self.run.raise_bound(costs.offset + i128::from(bound));
        let Some(tables) = tables else {
            log::info!("minimising along the tree");
            let structure = &self.plan.structure;
            return minimise::solve(
                &costs.network,
                structure,
                self.upper_bound(costs),
                context,
                &on_solution,
                &on_bound,
            );
        };
        if tables.work > PATIENCE {
            let brief = Context {
                profile: false,
                ..context.with_budget((tables.work * SHARE_BEFORE_TABLES) as u64)
            };
            let ended =
                minimise::plan(&costs.network, &Request::default(), &brief).and_then(|structure| {
                    minimise::solve(
                        &costs.network,
                        &structure,
                        self.upper_bound(costs),
                        &brief,
                        &on_solution,
                        &on_bound,
                    )
                });
            if ended.is_ok() {
                return ended;
            }
            context.stop.check()?;
        }
        log::info!("filling dense tables");
        dense::minimise(
            &costs.network,
            tables,
            self.upper_bound(costs),
            context,
            &on_solution,
            &on_bound,
        )
    }

    /// The least cost in the network that is of no interest.
    fn upper_bound(&self, costs: &Costs) -> Cost {
        let cost = self.run.best_cost().unwrap_or(self.most_cost + 1);
        cost.saturating_sub(costs.offset).clamp(0, FORBIDDEN.into()) as Cost
    }

    /// `cost` is `None` where the compiled objective is a constant.
    fn offer(
        &self,
        values: Option<Vec<i64>>,
        cost: impl FnOnce() -> Option<i128>,
    ) -> Result<(), Stopped> {
        if values.is_some() || !self.relax {
            return self.run.accept(values);
        }
        let cost = cost().unwrap_or(i128::MIN);
        let mut rejected = self.rejected.lock().unwrap();
        *rejected = Some(rejected.map_or(cost, |least| least.min(cost)));
        Ok(())
    }
}
