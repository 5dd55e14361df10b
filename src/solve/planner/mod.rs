//! What the searches share while a part is planned: the limits, and the part's compiled forms.

mod request;

use std::any::Any;
use std::cell::{OnceCell, RefCell};
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::forecast::Stage;
use super::plan::Tree;
use super::policy::{NARROW_WORK, Situation};
use super::run::{Abort, Question, Run};
use crate::compile::{Compiled, Costs, Form, Part, Settings, Tabulation};
use crate::model::Restart;
use crate::search::decide::Method;
use crate::search::plain::Annotation;
use crate::search::{Context, dense};
use crate::structure::Structure;

/// The share of the time limit that tabulating, and then each search for a structure, may take; and
/// the work that they may do in any case.
const ANALYSIS_SHARE: f64 = 0.02;
const ANALYSIS_WORK: f64 = 2.5e8;
/// For tabulating, however little memory there is. Most models repeat their tables, and keep far less.
const LEAST_TABULATING_WORK: u64 = 100_000_000;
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

pub(super) struct Planner<'a> {
    pub run: &'a Run<'a>,
    pub part: &'a Part,
    pub context: Context<'a>,
    pub budget: u64,
    narrow: OnceCell<Arc<Compiled>>,
    whole: OnceCell<Arc<Compiled>>,
    with_states: OnceCell<Arc<Compiled>>,
    tables: OnceCell<Option<Arc<Costs>>>,
    shared: RefCell<Vec<Arc<dyn Any + Send + Sync>>>,
    situation: Situation,
}

/// What a cell holds, made now if this is its first use.
fn cached<T>(cell: &OnceCell<T>, make: impl FnOnce() -> Result<T, Abort>) -> Result<&T, Abort> {
    match cell.get() {
        Some(known) => Ok(known),
        None => make().map(|made| cell.get_or_init(|| made)),
    }
}

impl<'a> Planner<'a> {
    pub fn new(run: &'a Run<'a>, part: &'a Part) -> Self {
        let (whole, budget) =
            (run.context(), run.share_of_time(ANALYSIS_SHARE, 0.0).max(ANALYSIS_WORK));
        Self {
            run,
            part,
            context: Context { memory: (whole.memory as f64 * part.weight) as usize, ..whole },
            budget: (budget * part.weight.sqrt()) as u64,
            narrow: OnceCell::new(),
            whole: OnceCell::new(),
            with_states: OnceCell::new(),
            tables: OnceCell::new(),
            shared: RefCell::default(),
            situation: situation(run, part),
        }
    }

    pub fn situation(&self) -> Situation {
        // Each of the later stages makes the tables again.
        let tables = self.tables.get().and_then(Option::as_ref).filter(|it| !it.omitted.is_empty());
        let entries = tables.map_or(0, |costs| costs.entries.saturating_sub(1 << 21));
        Situation { later_planning: 150.0 * entries as f64, ..self.situation }
    }

    /// Whether the flags and the question leave this stage anything to do.
    pub fn enters(&self, stage: Stage) -> Result<bool, Abort> {
        let run = self.run;
        Ok(match stage {
            Stage::Plain => true,
            Stage::Tree
                if self.follows_annotation_alone() && !run.is_forced() && !run.needs_plan() =>
            {
                false
            }
            Stage::Tree => {
                if run.options.binary_only {
                    self.require_binary(self.narrow()?)?;
                }
                // Of this stage's searches only counting BTD writes a circuit, and that has no costs.
                !run.is_tracing_costs()
            }
            _ => !(self.is_literal() || self.follows_annotation_alone()),
        })
    }

    /// The one value of its type that several searches work on, made now if none has asked for it yet.
    pub fn shared<T: Any + Send + Sync>(
        &self,
        make: impl FnOnce() -> Result<T, Abort>,
    ) -> Result<Arc<T>, Abort> {
        let known = self.shared.borrow().iter().find_map(|it| it.clone().downcast().ok());
        known.map_or_else(
            || make().map(Arc::new).inspect(|made| self.shared.borrow_mut().push(made.clone())),
            Ok,
        )
    }

    /// Whether the question is one that cost tables answer.
    pub fn wants_tables(&self) -> bool {
        let options = self.run.options;
        options.method == Method::Auto
            && options.tracing.is_none()
            && (self.is_counting() || self.situation.has_objective)
    }

    /// Whether the objective has become a sum of local costs.
    pub fn is_split(&self) -> Result<bool, Abort> {
        Ok(self.situation.has_objective && self.narrow()?.is_split())
    }

    pub fn is_counting(&self) -> bool {
        self.run.question == Question::Count
    }

    pub fn follows_annotation_alone(&self) -> bool {
        self.run.options.annotation == Annotation::Fixed && !self.is_counting()
    }

    /// Whether the graph must be the model's own: it goes to a file, or a published method is to run.
    pub fn is_literal(&self) -> bool {
        let options = self.run.options;
        options.method != Method::Auto || options.binary_only || options.stable_graph
    }

    pub fn compile(
        &self,
        form: Form,
        split_sums: bool,
        sets_aside: bool,
    ) -> Result<Arc<Compiled>, Abort> {
        self.compile_within(self.budget, form, split_sums, sets_aside)
    }

    fn compile_within(
        &self,
        budget: u64,
        form: Form,
        split_sums: bool,
        sets_aside: bool,
    ) -> Result<Arc<Compiled>, Abort> {
        let (run, options) = (self.run, self.run.options);
        let is_binary = options.method != Method::Auto || options.binary_only;
        let settings = Settings {
            form: options.form.unwrap_or(if is_binary { Form::Binary } else { form }),
            distinct: run.is_distinct(),
            split_sums,
            sets_aside: sets_aside && !self.is_literal(),
            merges: !self.is_literal(),
            keep: self.annotated_cutset()?.unwrap_or(&[]),
            budget: if options.binary_only || options.stable_graph {
                INSISTENT_WORK
            } else {
                // Tabulating writes about a byte for each unit of work.
                budget.min((self.context.memory as u64 / 2).max(LEAST_TABULATING_WORK))
            },
        };
        let compiled = Compiled::structured(&self.part.simplified, &settings, &run.stop)?;
        log::debug!(
            "compiled {} variables after {:.1?}",
            compiled.network().free,
            run.monitor.elapsed()
        );
        Ok(Arc::new(compiled))
    }

    /// The form for cost tables, with long constraints set aside.
    pub fn narrow(&self) -> Result<&Arc<Compiled>, Abort> {
        cached(&self.narrow, || {
            self.compile(Form::Narrow, self.run.options.method == Method::Auto, true)
        })
    }

    /// The form for propagators, whose network has every constraint.
    pub fn whole(&self) -> Result<&Arc<Compiled>, Abort> {
        cached(&self.whole, || match self.narrow.get().filter(|it| !it.has_constraints_aside()) {
            Some(same) => Ok(same.clone()),
            None => self.compile(Form::Narrow, self.run.options.method == Method::Auto, false),
        })
    }

    /// The same, for propagators that will run only a few times, so that large tables would not pay.
    pub fn whole_in_brief(&self) -> Result<Arc<Compiled>, Abort> {
        let known = self.whole.get().or(self.narrow.get().filter(|it| !it.has_constraints_aside()));
        match known.filter(|it| !it.is_split()) {
            Some(known) => Ok(known.clone()),
            None => self.compile_within(self.budget / 10, Form::Narrow, true, false),
        }
    }

    /// The form for sparse elimination.
    pub fn with_states(&self) -> Result<&Arc<Compiled>, Abort> {
        cached(&self.with_states, || match self.part.simplified.has_globals_with_states() {
            true => self.compile(Form::States, true, true),
            false => self.narrow().cloned(),
        })
    }

    pub fn costs(
        &self,
        compiled: &Compiled,
        has_states: bool,
        dropped: &FxHashSet<u32>,
    ) -> Result<Option<Arc<Costs>>, Abort> {
        let max_bytes = (self.context.memory / 2).clamp(MIN_TABLE_BYTES, MAX_TABLE_BYTES);
        // The best cost with each value does not depend on what is hidden.
        let is_counted = self.run.is_distinct()
            && (!self.run.is_tracing_costs()
                || self.run.options.tracing.is_some_and(|it| it.near.is_some()));
        let how = Tabulation { has_states, is_counted, dropped, max_bytes };
        let costs = compiled.costs(how, &self.run.stop)?;
        log::debug!("tabulated after {:.1?}", self.run.monitor.elapsed());
        Ok(costs.map(Arc::new))
    }

    /// The narrow form as tables. If some constraint does not fit, no search will read them, so only
    /// what they omit and what they took are kept.
    pub fn tables(&self) -> Result<Option<&Arc<Costs>>, Abort> {
        let tabulate = || {
            let costs = self.costs(self.narrow()?, false, &FxHashSet::default())?;
            Ok(costs.map(|costs| match &*costs {
                Costs { omitted, .. } if omitted.is_empty() => costs,
                &Costs { ref omitted, entries, .. } => {
                    Arc::new(Costs { omitted: omitted.clone(), entries, ..Costs::default() })
                }
            }))
        };
        cached(&self.tables, tabulate).map(Option::as_ref)
    }

    /// The context of a search that shares its memory with these tables.
    pub fn beside(&self, costs: &Costs) -> Context<'a> {
        let memory = self.context.memory;
        Context { memory: memory.saturating_sub(costs.bytes).max(memory / 2), ..self.context }
    }

    /// A plan for dense tables, if they can be filled in the time that there is.
    pub fn dense(
        &self,
        compiled: &Compiled,
        costs: &Costs,
        goal: dense::Goal,
    ) -> Result<Option<dense::Plan>, Abort> {
        let (request, context) = (self.request(compiled)?, self.beside(costs));
        let plan = dense::plan(&costs.graph.network, goal, &request, None, &context)?;
        let limit = self.run.share_of_time(DENSE_SHARE, DENSE_WORK) * context.threads as f64;
        Ok(plan.filter(|plan| plan.work <= limit.max(ANALYSIS_WORK)))
    }

    /// Whether a search along this tree is likely to do better than one that uses none.
    pub fn pays(&self, Tree { compiled, structure, .. }: &Tree, is_local: bool) -> bool {
        let sizes = compiled.network().sizes();
        let all_bits: f64 = sizes.iter().map(|&size| libm::log2(size.into())).sum();
        // Only one search can list, so the tree is in that race only where it is clearly the better.
        is_local
            || structure.total_bits(&sizes) <= all_bits / 2.0
                && (!self.run.is_listing() || worst_case(structure, &sizes) < NARROW_WORK)
    }

    /// No search will use it, so it is found only if someone will look at it.
    pub fn tree_to_show(&self, compiled: &Arc<Compiled>) -> Result<Arc<Tree>, Abort> {
        let (sizes, stop) = (compiled.network().sizes(), &self.run.stop);
        let structure = match self.run.options.describe.then(|| compiled.graph()).flatten() {
            Some(graph) => {
                Structure::build(&graph, &sizes, &self.request(compiled)?, self.budget, stop)?
            }
            None => Structure::single_cluster(compiled.network().free),
        };
        Ok(Tree::new(compiled, structure).into())
    }
}

fn situation(run: &Run, Part { simplified, .. }: &Part) -> Situation {
    let (options, has_objective) = (run.options, simplified.has_objective());
    Situation {
        has_objective,
        is_counting: run.question == Question::Count,
        is_listing: run.is_listing(),
        is_annotated: options.annotation != Annotation::Free && simplified.is_annotated(),
        is_annotation_fixed: options.annotation == Annotation::Fixed,
        has_annotated_restarts: run.model.strategy.restart.is_some_and(|it| it != Restart::Never),
        is_forced: run.is_forced(),
        needs_plan: run.needs_plan(),
        is_quick_to_plan: match has_objective {
            true => simplified.is_quick_to_tabulate(),
            false => simplified.is_local() && !run.is_listing(),
        },
        shows_only_the_best: options.keeps_only_the_best,
        variables: simplified.variables(),
        size: simplified.size() as f64,
        affordable: run.share_of_time(0.5, 1e11),
        later_planning: 0.0,
    }
}

/// The most work that a search along this structure could take.
pub(super) fn worst_case(structure: &Structure, sizes: &[u32]) -> f64 {
    NODE_WORK * libm::exp2(structure.total_bits(sizes).min(1000.0))
}

/// Whether the part is nothing but tables, on no more variables and values than this.
pub(super) fn is_local(compiled: &Compiled, arity: usize, size: u32) -> bool {
    let network = compiled.network();
    compiled.rewritten_globals() == 0
        && network.sizes().iter().all(|&values| values <= size)
        && compiled.scopes().skip(network.relations.len()).all(|(scope, _)| scope.len() <= arity)
}
