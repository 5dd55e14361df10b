//! Chooses the compiled form, the structures and the searches for a part.

use std::sync::Arc;

use super::{Algorithm, DECIDE, DENSE, LeftOut, MINIMISE, PartPlan, Planned};
use crate::compile::{Compiled, Costs, Form, Part, Settings};
use crate::search::decide::{self, Method};
use crate::search::portfolio::Share;
use crate::search::{Context, count, dense, minimise};
use crate::solve::run::{Abort, Run};
use crate::solve::{Annotation, Question, TreeOption};
use crate::structure::{Request, Structure, TreeDecomposition, TreeRule};

/// The share of the time limit that tabulating, and then each search for a structure, may take; and
/// the work that they may do in any case.
const ANALYSIS_SHARE: f64 = 0.02;
const ANALYSIS_WORK: f64 = 2.5e8;
/// For tabulating when the user insists on a compiled form.
const INSISTENT_WORK: u64 = 20_000_000_000;
/// Dense tables are filled if that takes this share of the time limit, or this work without one.
const DENSE_SHARE: f64 = 0.8;
const DENSE_WORK: f64 = 2e12;
/// The least that the cost tables may take. They are the model, more than they are records.
const MIN_TABLE_BYTES: usize = 8 << 20;
const MAX_TABLE_BYTES: usize = 256 << 20;
/// The work of a search node, for comparing a search's worst case with filling tables.
const NODE_WORK: f64 = 50.0;

/// The work that plain search does before the part is planned.
///
/// Many models are easier to solve than to decompose, and an easy one should get the solution that
/// its annotation asks for. One of small tables is quicker to plan than to search.
pub(in crate::solve) fn opening(run: &Run, part: &Part) -> u64 {
    let simplified = &part.simplified;
    let is_quick_to_plan = match simplified.has_objective() {
        true => simplified.is_quick_to_tabulate(),
        false => simplified.is_local() && !run.is_listing(),
    };
    let is_annotated = run.options.annotation != Annotation::Free && simplified.is_annotated();
    match (is_quick_to_plan, is_annotated) {
        _ if run.is_forced() || run.needs_plan() => 0,
        (false, _) => 20_000_000 + 300 * simplified.size(),
        (true, true) => 2_000_000,
        (true, false) => 0,
    }
}

pub(in crate::solve) fn plan(run: &Run, part: &Part) -> Result<PartPlan, Abort> {
    let is_fixed = run.options.annotation == Annotation::Fixed && run.question == Question::Solve;
    if is_fixed && !run.is_forced() && !run.needs_plan() {
        return Ok(PartPlan::plain_only(part));
    }
    let whole = run.context();
    let budget = run.share_of_time(ANALYSIS_SHARE, 0.0).max(ANALYSIS_WORK);
    let planner = Planner {
        run,
        part,
        context: Context { memory: (whole.memory as f64 * part.weight) as usize, ..whole },
        budget: (budget * part.weight.sqrt()) as u64,
    };
    let mut plan = planner.plan(run.options.method == Method::Auto)?;
    if run.is_forced() && plan.searches.is_empty() {
        plan = planner.plan(false)?;
    }
    if is_fixed {
        let lead = plan.searches.drain(..).next();
        plan.unused = lead.map(|it| (it.compiled.clone(), it.structure().clone())).or(plan.unused);
        plan.plain = Share::new(1.0);
    }
    Ok(plan)
}

pub(super) struct Planner<'a> {
    pub run: &'a Run<'a>,
    part: &'a Part,
    context: Context<'a>,
    budget: u64,
}

impl Planner<'_> {
    fn plan(&self, split_sums: bool) -> Result<PartPlan, Abort> {
        let (run, options) = (self.run, self.run.options);
        let is_tuned = options.method == Method::Auto;
        let form = if is_tuned && !options.binary_only { Form::Narrow } else { Form::Binary };
        let is_insistent = options.binary_only || options.stable_graph;
        let settings = Settings {
            form: options.form.unwrap_or(form),
            distinct: run.is_distinct(),
            split_sums,
            relax: true,
            keep: self.annotated_cutset()?.unwrap_or(&[]),
            budget: if is_insistent { INSISTENT_WORK } else { self.budget },
        };
        let compiled = Compiled::structured(&self.part.simplified, &settings, &run.stop)?;
        log::debug!("compiled after {:.1?}", run.monitor.elapsed());
        if options.binary_only {
            self.require_binary(&compiled)?;
        }
        let chained = match is_tuned && !options.stable_graph && options.tree == TreeOption::Auto {
            true => compiled.with_partial_sums(self.budget, &run.stop)?,
            false => None,
        };
        let plan = self.route(Arc::new(compiled))?;
        let Some(chained) = chained else { return Ok(plan) };
        let work = |plan: &PartPlan| plan.searches.first().map_or(f64::INFINITY, |it| it.work);
        let chained = self.route(Arc::new(chained))?;
        Ok(if work(&plan) <= work(&chained) { plan } else { chained })
    }

    fn route(&self, compiled: Arc<Compiled>) -> Result<PartPlan, Abort> {
        let (run, network, context) = (self.run, compiled.network(), &self.context);
        let mut request = self.request(&compiled)?;
        let mut plan = PartPlan::plain_only(self.part);
        let counting = run.question == Question::Count;
        let wants_tables = run.options.method == Method::Auto
            && if counting {
                network.output.iter().all(|&it| it)
            } else {
                self.part.simplified.has_objective()
            };
        let table_bytes = (context.memory / 2).clamp(MIN_TABLE_BYTES, MAX_TABLE_BYTES);
        let costs = if wants_tables { compiled.costs(table_bytes, &run.stop)? } else { None };
        let costs = costs.map(Arc::new);
        let memory = context.memory;
        let memory =
            costs.as_ref().map_or(memory, |it| memory.saturating_sub(it.bytes).max(memory / 2));
        let planned = |algorithm, share, work| Planned {
            algorithm,
            compiled: compiled.clone(),
            share,
            memory,
            work,
        };
        let worst_case =
            |it: &Structure| NODE_WORK * it.total_bits(&network.sizes()).min(1000.0).exp2();

        if let Some(costs) = &costs
            && let Some(dense) = self.dense(costs, &request, &compiled, memory)?
        {
            let work = dense.work;
            plan.searches.push(planned(
                Algorithm::Dense(costs.clone(), Box::new(dense)),
                Share::new(1.0),
                work,
            ));
            let (free, share) = (Request::default(), Share::new(0.02));
            if counting && work > 2e8 {
                let structure = count::plan(network, &free, (work / 80.0) as u64, context)?;
                let worst = worst_case(&structure);
                plan.searches.push(planned(
                    Algorithm::Count(structure),
                    share.with_head_start(0.05 * work),
                    worst,
                ));
            } else if !counting && work > 2e7 {
                let structure = minimise::plan(&costs.network, &free, context)?;
                let worst = worst_case(&structure);
                plan.searches.push(planned(
                    Algorithm::Minimise(costs.clone(), structure),
                    share.with_head_start(0.15 * work),
                    worst,
                ));
            }
            plan.plain = match is_local(&compiled, 2, 64) {
                _ if run.is_forced() => Share::LAST_RESORT,
                true => Share::new(0.05).after(work.clamp(2e9, 1e10)),
                false => Share::new(0.2).after(5e8),
            };
            return Ok(plan);
        }
        if wants_tables {
            plan.left_out
                .push(LeftOut { search: DENSE, reason: "its tables are too large".into() });
        }
        if let Some((order, graph)) =
            compiled.order.as_ref().and_then(|order| Some((order, compiled.graph()?)))
        {
            request.tree = TreeRule::Given(TreeDecomposition::from_order(&graph, &[], order));
        }
        let (algorithm, name, is_local) = match costs {
            _ if counting => {
                let structure = match run.options.method {
                    Method::Fc | Method::Mac => Structure::single_cluster(network.free),
                    _ => count::plan(network, &request, self.budget, context)?,
                };
                (Algorithm::Count(structure), "", true)
            }
            Some(costs) if !compiled.is_whole() => {
                let structure = minimise::plan(&costs.network, &request, context)?;
                (Algorithm::Minimise(costs, structure), MINIMISE, is_local(&compiled, 3, 512))
            }
            _ if compiled.is_whole() => {
                let structure = decide::plan(network, run.options.method, &request, context)?;
                (Algorithm::Decide(structure), DECIDE, is_local(&compiled, 2, 64))
            }
            _ => {
                plan.unused =
                    Some((compiled.clone(), self.structure_to_show(&compiled, &request)?));
                return Ok(plan);
            }
        };
        let mut lead = planned(algorithm, Share::new(1.0), 0.0);
        lead.work = worst_case(lead.structure());
        let all_bits: f64 = network.sizes().iter().map(|&size| f64::from(size).log2()).sum();
        let is_narrow = is_local || lead.work < 1e11;
        let pays = is_local || (lead.work / NODE_WORK).log2() <= all_bits / 2.0;
        if !run.is_forced() && (!pays || (run.is_listing() && !is_narrow)) {
            plan.left_out.push(LeftOut { search: name, reason: "the tree is too wide".into() });
            plan.unused = Some((compiled.clone(), lead.structure().clone()));
            return Ok(plan);
        }
        plan.plain = match (is_local, is_narrow) {
            _ if run.is_forced() => Share::LAST_RESORT,
            (true, _) => Share::new(0.1).after(3e8),
            (false, true) => Share::new(0.5).after(2e7),
            (false, false) => Share::new(5.0),
        };
        plan.searches.push(lead);
        Ok(plan)
    }

    /// A plan for dense tables, if they can be filled in the time that there is.
    fn dense(
        &self,
        costs: &Costs,
        request: &Request,
        compiled: &Compiled,
        memory: usize,
    ) -> Result<Option<dense::Plan>, Abort> {
        let goal = match self.run.question {
            Question::Count => dense::Goal::Count,
            Question::Solve => dense::Goal::Minimise,
        };
        let context = Context { memory, ..self.context };
        let plan = dense::plan(&costs.network, goal, request, compiled.order.as_deref(), &context)?;
        let limit = self.run.share_of_time(DENSE_SHARE, DENSE_WORK) * context.threads as f64;
        Ok(plan.filter(|plan| plan.work <= limit.max(ANALYSIS_WORK)))
    }

    /// No search will use it, so it is found only if someone will look at it.
    fn structure_to_show(
        &self,
        compiled: &Compiled,
        request: &Request,
    ) -> Result<Structure, Abort> {
        let (sizes, stop) = (compiled.network().sizes(), &self.run.stop);
        Ok(match self.run.options.describe.then(|| compiled.graph()).flatten() {
            Some(graph) => Structure::build(&graph, &sizes, request, self.budget, stop)?,
            None => Structure::single_cluster(compiled.network().free),
        })
    }
}

/// Whether the part is small tables and nothing else, which the searches along the tree filter better
/// than plain search does, whatever the graph.
fn is_local(compiled: &Compiled, arity: usize, size: u32) -> bool {
    let network = compiled.network();
    compiled.rewritten_globals() == 0
        && compiled.chained == 0
        && network.sizes().iter().all(|&values| values <= size)
        && compiled.scopes().skip(network.relations.len()).all(|(scope, _)| scope.len() <= arity)
}
