//! Chooses the compiled form, the structure and the search for a model.

use std::sync::Arc;

use super::Question;
use super::options::{CutsetOption, TreeOption};
use super::outcome::Error;
use super::run::{Abort, Run};
use crate::compile::{Compiled, Costs, Form, Settings, Simplified};
use crate::model::Var;
use crate::search::decide::{self, Method};
use crate::search::{Context, count, dense, minimise};
use crate::structure::{CutsetRule, Graph, Request, Structure, TreeDecomposition, TreeRule, pace};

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

/// The search that a plan is for.
pub(crate) enum Route {
    /// CC-BTD-gen, inside branch and bound if there is an objective.
    Decide,
    /// Valued BTD with soft arc consistency.
    Minimise(Costs),
    /// BTD whose records are counts.
    Count,
    /// Bucket elimination inside the cutset loop, to minimise or to count.
    Dense(Costs, Box<dense::Plan>),
    /// The objective's terms or the constraints are too large for tables: only plain search applies.
    Plain,
}

pub(crate) struct Plan {
    pub compiled: Compiled,
    /// The network before its long constraints became chains, if they did and it is to be described.
    pub unchained: Option<Box<Compiled>>,
    pub structure: Structure,
    pub route: Route,
    /// Roughly in nanoseconds: an estimate for dense tables, and the worst case for any other search.
    pub work: f64,
}

impl Plan {
    /// Whether the structure takes enough off the worst case to be worth searching along.
    pub fn pays(&self) -> bool {
        let all_bits: f64 =
            self.compiled.network().sizes().iter().map(|&size| f64::from(size).log2()).sum();
        match self.route {
            Route::Plain => false,
            Route::Dense(..) | Route::Count => true,
            Route::Minimise(_) | Route::Decide => {
                self.is_local() || (self.work / NODE_WORK).log2() <= all_bits / 2.0
            }
        }
    }

    /// Whether the model is small tables and nothing else, which the searches along the tree filter
    /// better than plain search does, whatever the graph.
    pub fn is_local(&self) -> bool {
        let compiled = &self.compiled;
        let (arity, size) = if let Route::Minimise(_) = self.route { (3, 512) } else { (2, 64) };
        compiled.rewritten_globals() == 0
            && compiled.chained == 0
            && compiled.network().sizes().iter().all(|&values| values <= size)
            && compiled
                .scopes()
                .skip(compiled.network().relations.len())
                .all(|(scope, _)| scope.len() <= arity)
    }

    /// The constraint graph, unless it has too many edges to hold.
    pub fn graph(&self) -> Option<Graph> {
        graph(&self.compiled)
    }
}

fn graph(compiled: &Compiled) -> Option<Graph> {
    Graph::unless_huge(compiled.network().free, compiled.scopes().map(|(scope, _)| scope))
}

/// Plans, and leaves the plan in the monitor. `relax` allows the objective to be split as a relaxation.
pub(super) fn plan(run: &Run, simplified: &Simplified, relax: bool) -> Result<Arc<Plan>, Abort> {
    let planner = Planner {
        run,
        context: run.context(),
        budget: run.share_of_time(ANALYSIS_SHARE, 0.0).max(ANALYSIS_WORK) as u64,
        relax,
    };
    let mut plan = planner.plan(simplified, run.options.method == Method::Auto)?;
    if run.is_forced() && matches!(plan.route, Route::Plain) {
        plan = planner.plan(simplified, false)?;
    }
    let Structure { cutset, tree } = &plan.structure;
    log::info!(
        "{} variables after compiling; cutset {}, width {}, {} clusters; estimated work {:.1e}",
        plan.compiled.network().free,
        cutset.len(),
        tree.width(),
        tree.clusters.len(),
        plan.work,
    );
    let plan = Arc::new(plan);
    run.monitor.state().plan = Some(plan.clone());
    Ok(plan)
}

struct Planner<'a> {
    run: &'a Run<'a>,
    context: Context<'a>,
    budget: u64,
    relax: bool,
}

impl Planner<'_> {
    fn plan(&self, simplified: &Simplified, split_sums: bool) -> Result<Plan, Abort> {
        let (run, options) = (self.run, self.run.options);
        let is_tuned = options.method == Method::Auto;
        let form = if is_tuned && !options.binary_only { Form::Narrow } else { Form::Binary };
        let settings = Settings {
            form: options.form.unwrap_or(form),
            distinct: run.is_distinct(),
            split_sums,
            relax: self.relax,
            keep: self.annotated_cutset()?.unwrap_or(&[]),
            budget: if options.binary_only || options.stable_graph {
                INSISTENT_WORK
            } else {
                self.budget
            },
        };
        let compiled = Compiled::structured(simplified, &settings, &run.stop)?;
        log::debug!("compiled after {:.1?}", run.monitor.elapsed());
        if options.binary_only && self.relax {
            self.require_binary(&compiled)?;
        }
        let chained = match is_tuned && !options.stable_graph && options.tree == TreeOption::Auto {
            true => compiled.with_partial_sums(self.budget, &run.stop)?,
            false => None,
        };
        let plan = self.route(compiled)?;
        let Some(chained) = chained else { return Ok(plan) };
        let rank = |plan: &Plan| (matches!(plan.route, Route::Plain), plan.work);
        let chained = self.route(chained)?;
        if rank(&plan) <= rank(&chained) {
            return Ok(plan);
        }
        Ok(Plan { unchained: options.describe.then(|| Box::new(plan.compiled)), ..chained })
    }

    fn annotated_cutset(&self) -> Result<Option<&[Var]>, Error> {
        match (self.run.options.cutset, self.run.model.cutset.as_deref()) {
            (CutsetOption::Annotated, None) => Err(Error::new(
                "--cutset annotated needs a cutset on the solve item: include \"ccbtd.mzn\" and write \
                 `solve :: cutset([...])`",
            )),
            (CutsetOption::Annotated | CutsetOption::Auto, vars) => Ok(vars),
            _ => Ok(None),
        }
    }

    fn require_binary(&self, compiled: &Compiled) -> Result<(), Error> {
        let wide = compiled.scopes().filter(|(scope, _)| scope.len() > 2);
        let Some((scope, source)) = wide.min_by_key(|(_, source)| *source) else { return Ok(()) };
        let origin =
            source.map(|source| self.run.model.origins[source as usize]).unwrap_or_default();
        let message = format!(
            "--binary-only: the constraint `{}` does not compile to binary tables: it joins {} variables",
            origin.builtin,
            scope.len()
        );
        Err(Error::at(origin.line, message))
    }

    fn request(&self, compiled: &Compiled) -> Result<Request, Error> {
        let cutset = match (self.run.options.cutset, self.annotated_cutset()?) {
            (_, Some(vars)) => {
                let mut is_taken = vec![false; compiled.network().free];
                let vertices = vars.iter().filter_map(|&var| compiled.vertex(var));
                CutsetRule::Given(
                    vertices
                        .filter(|&v| !std::mem::replace(&mut is_taken[v as usize], true))
                        .collect(),
                )
            }
            (CutsetOption::BalasYu, _) => CutsetRule::BalasYu,
            (CutsetOption::None, _) => CutsetRule::Given(Vec::new()),
            _ => CutsetRule::Auto,
        };
        let tree = match &self.run.options.tree {
            TreeOption::MinFill => TreeRule::MinFill,
            TreeOption::Mcs => TreeRule::Mcs,
            TreeOption::Merging => TreeRule::Merging,
            // The file describes the first compilation, not the one that follows a failed relaxation.
            TreeOption::File { name, bytes } if self.relax => {
                let graph = graph(compiled).ok_or_else(|| {
                    Error::new(format!(
                        "{name}: the model's graph is too large to check it against"
                    ))
                })?;
                let tree = pace::read_decomposition(bytes, &graph);
                TreeRule::Given(tree.map_err(|refusal| Error::new(format!("{name}: {refusal}")))?)
            }
            TreeOption::Auto | TreeOption::File { .. } => TreeRule::Auto,
        };
        Ok(Request { cutset, tree })
    }

    fn route(&self, compiled: Compiled) -> Result<Plan, Abort> {
        let (run, network) = (self.run, compiled.network());
        let mut request = self.request(&compiled)?;
        let counting = run.question == Question::Count;
        let wants_tables = run.options.method == Method::Auto
            && if counting {
                network.output.iter().all(|&output| output)
            } else {
                run.model.objective.is_some()
            };
        let table_bytes = (self.context.memory / 2).clamp(MIN_TABLE_BYTES, MAX_TABLE_BYTES);
        let costs = if wants_tables { compiled.costs(table_bytes, &run.stop)? } else { None };

        if let Some(tables) = &costs
            && let Some(dense) = self.dense(tables, &request, &compiled)?
            && let Some(costs) = costs
        {
            let (structure, work) = (dense.structure.clone(), dense.work);
            return Ok(Plan {
                compiled,
                unchained: None,
                structure,
                route: Route::Dense(costs, Box::new(dense)),
                work,
            });
        }
        if let Some((order, graph)) =
            compiled.order.as_ref().and_then(|order| Some((order, graph(&compiled)?)))
        {
            request.tree = TreeRule::Given(TreeDecomposition::from_order(&graph, &[], order));
        }
        let context = &self.context;
        let (structure, route) = match costs {
            _ if counting => {
                let structure = match run.options.method {
                    Method::Fc | Method::Mac => Structure::single_cluster(network.free),
                    _ => count::plan(network, &request, self.budget, context)?,
                };
                (structure, Route::Count)
            }
            Some(costs) if !compiled.is_whole() => {
                (minimise::plan(&costs.network, &request, context)?, Route::Minimise(costs))
            }
            _ if compiled.is_whole() => {
                (decide::plan(network, run.options.method, &request, context)?, Route::Decide)
            }
            _ => (self.structure_to_show(&compiled, &request)?, Route::Plain),
        };
        let work = NODE_WORK * structure.total_bits(&network.sizes()).min(1000.0).exp2();
        Ok(Plan { compiled, unchained: None, structure, route, work })
    }

    /// A plan for dense tables, if they can be filled in the time that there is.
    fn dense(
        &self,
        costs: &Costs,
        request: &Request,
        compiled: &Compiled,
    ) -> Result<Option<dense::Plan>, Abort> {
        let goal = if self.run.question == Question::Count {
            dense::Goal::Count
        } else {
            dense::Goal::Minimise
        };
        let context = beside(&self.context, costs);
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
        Ok(match self.run.options.describe.then(|| graph(compiled)).flatten() {
            Some(graph) => Structure::build(
                &graph,
                &compiled.network().sizes(),
                request,
                self.budget,
                &self.run.stop,
            )?,
            None => Structure::single_cluster(compiled.network().free),
        })
    }
}

/// The context of a search that shares its memory with these tables.
pub(super) fn beside<'a>(context: &Context<'a>, costs: &Costs) -> Context<'a> {
    Context {
        memory: context.memory.saturating_sub(costs.bytes).max(context.memory / 2),
        ..*context
    }
}
