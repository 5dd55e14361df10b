//! Runs a plan's steps in turn, and reads the answer off their tables.

use num_bigint::BigUint;

use super::incidence::Column;
use super::job::{Goal, Job, Setting};
use super::kernel::{self, Kernel, Supports};
use super::layout::{Field, Key};
use super::order::Plan;
use super::program::Step;
use super::prune::{Budget, Pruning};
use super::table::{Groups, Table};
use super::trace::Recorder;
use crate::network::{Cost, FORBIDDEN, FactorGraph};
use crate::search::Context;
use crate::search::circuit::Shortfall;
use crate::stop::Stopped;

pub(crate) struct Best {
    pub ranks: Vec<u32>,
    pub cost: Cost,
}

#[derive(Default)]
pub(super) struct Answer {
    pub best: Option<Best>,
    pub count: BigUint,
    pub recorder: Recorder,
    /// If rows were lost: a cost that no solution is below.
    pub cut: Option<Cost>,
    /// Whether more rows would not fit.
    pub is_out_of_memory: bool,
    pub work: u64,
}

pub(super) fn run(
    graph: &FactorGraph,
    plan: &Plan,
    goal: Goal,
    pruning: &Pruning,
    context: &Context,
) -> Result<Answer, Stopped> {
    let run = match plan.words {
        1 => Run::<1>::all,
        2 => Run::<2>::all,
        3 | 4 => Run::<4>::all,
        _ => Run::<8>::all,
    };
    run(Setting { graph, plan, goal, pruning, context })
}

struct Run<'a, const N: usize> {
    setting: Setting<'a>,
    /// By step: its table, until that is read.
    tables: Vec<Table<N>>,
    /// By step, when minimising: for each row, its origins and the variables that were dropped.
    traces: Vec<Vec<u32>>,
    fields: Vec<Field>,
    supports: Supports,
    /// Of the unread tables: their least costs added up, which no solution is below.
    floors: Cost,
    /// Of the unread tables and the traces.
    bytes: usize,
    answer: Answer,
}

impl<const N: usize> Run<'_, N> {
    fn all(setting: Setting) -> Result<Answer, Stopped> {
        let mut run = Run::<N> {
            setting,
            tables: Vec::new(),
            traces: Vec::new(),
            fields: vec![Field::default(); setting.plan.columns],
            supports: Supports::default(),
            floors: 0,
            bytes: 0,
            answer: Answer::default(),
        };
        for step in &setting.plan.steps {
            match run.step(step) {
                Ok(table) if table.rows.is_empty() => return Ok(run.answer),
                Ok(table) => run.tables.push(table),
                Err(Shortfall::Stopped) => return Err(Stopped),
                Err(Shortfall::OutOfMemory) => {
                    run.answer.cut.get_or_insert(run.floors);
                    return Ok(Answer { is_out_of_memory: true, ..run.answer });
                }
            }
        }
        let last = run.tables.last().expect("a plan has a step");
        if setting.goal == Goal::Count {
            let halves = last.counts.get(0).iter().flat_map(|&it| [it as u32, (it >> 32) as u32]);
            run.answer.count = BigUint::new(halves.collect());
        } else if let Goal::Trace(_) = setting.goal {
            run.answer.recorder.finish(last.floor);
        } else if last.floor <= setting.pruning.ceiling {
            run.answer.best = Some(Best { ranks: run.trace_back(), cost: last.floor });
        }
        Ok(run.answer)
    }

    fn mask(&self, columns: &[Column]) -> Key<N> {
        Field::mask_of(columns.iter().map(|column| self.fields[column.index()]))
    }

    /// The variables that a step drops.
    fn dropped<'s>(
        &self,
        step: &'s Step,
    ) -> impl Iterator<Item = (usize, Field)> + Clone + use<'s, N> {
        let variables = self.setting.graph.network.sizes.len();
        let columns = step.columns.iter().map(|it| it.index()).zip(step.fields.iter().copied());
        columns.skip(step.kept).filter(move |&(column, _)| column < variables)
    }

    fn step(&mut self, step: &Step) -> Result<Table<N>, Shortfall> {
        let Setting { graph, plan, goal, pruning, context } = self.setting;
        step.columns
            .iter()
            .zip(&step.fields)
            .for_each(|(it, &field)| self.fields[it.index()] = field);
        let work = 300 + kernel::prepare(graph, &step.ops, &mut self.supports);
        let [first, second] = [0, 1].map(|at| match step.inputs.get(at) {
            Some(&input) => {
                let Step { columns, kept, .. } = &plan.steps[input];
                (std::mem::take(&mut self.tables[input]), self.mask(&columns[..*kept]))
            }
            None => (Table::unit(), [0; N]),
        });
        let others = self.floors - first.0.floor - second.0.floor;
        let slots = step.columns[..step.kept].iter().zip(&step.fields);
        let budgets = slots.filter(|_| goal == Goal::Minimise).filter_map(|(column, &field)| {
            let fold = column.index().checked_sub(plan.columns - graph.folds.len())?;
            Budget::new(&graph.folds[fold], field, pruning.price(fold))
        });
        let complemented = step
            .complemented
            .iter()
            .map(|&(slot, total)| (self.fields[slot.index()], total as u64));
        let complemented: Vec<(Field, u64)> = complemented.collect();
        let matched = step.matched.iter().map(|var| self.fields[var.index()]);
        let matched = Field::mask_of(matched.chain(complemented.iter().map(|it| it.0)));
        let job = Job {
            setting: self.setting,
            step,
            kernel: Kernel {
                graph,
                fields: &self.fields,
                supports: &self.supports,
                pruning,
                second: (&second.0.rows, second.1),
                most: pruning.ceiling.min(FORBIDDEN - 1) - others,
            },
            first: (&first.0, first.1),
            second: &second.0,
            groups: (step.inputs.len() > 1).then(|| Groups::new(&second.0.rows, matched)),
            complemented,
            joined: self.mask(&step.joined),
            kept: self.mask(&step.columns[..step.kept]),
            budgets: budgets.collect(),
            room: context.memory.saturating_sub(self.bytes),
        };
        let mut merger = job.fill()?;
        merger.counters.work += (work + 20 * second.0.rows.len()) as u64;
        let merged = std::mem::take(&mut merger.merged);
        let work = merger.work;
        let (mut table, is_cut) = merger.finish()?;
        self.answer.work += work;
        if work > 1_000_000 {
            let (rows, ops) = ([&first.0, &second.0, &table].map(|it| it.rows.len()), &step.ops);
            log::trace!("{work} of work, with rows {rows:?}, for {ops:?}");
        }
        if is_cut {
            self.answer.cut.get_or_insert(self.floors);
        }
        table.floor = table.rows.iter().map(|row| row.cost).min().unwrap_or(0);
        self.floors = others + table.floor;
        let inputs = [first.0, second.0].into_iter().take(step.inputs.len());
        self.bytes = self.bytes + table.bytes() - inputs.map(|input| input.bytes()).sum::<usize>();
        if goal == Goal::Minimise {
            self.trace(step, &table);
        } else if let Goal::Trace(slack) = goal {
            let (dropped, recorder) = (self.dropped(step), &mut self.answer.recorder);
            recorder.add_step((graph, step), dropped, (&table, &merged), slack);
            recorder.circuit.check_room(context.memory)?;
        }
        Ok(table)
    }

    fn trace(&mut self, step: &Step, table: &Table<N>) {
        let dropped: Vec<Field> = self.dropped(step).map(|(_, field)| field).collect();
        let mut trace = Vec::with_capacity(table.rows.len() * (step.inputs.len() + dropped.len()));
        for row in &table.rows {
            trace.extend(&row.origins[..step.inputs.len()]);
            trace.extend(dropped.iter().map(|field| field.get(&row.key) as u32));
        }
        self.bytes += size_of_val(&trace[..]);
        self.traces.push(trace);
    }

    /// Follows the last table's one row down through the rows that it came from.
    fn trace_back(&self) -> Vec<u32> {
        let Setting { graph, plan, .. } = self.setting;
        let mut ranks = vec![0; graph.network.sizes.len()];
        let mut chosen = vec![0; plan.steps.len()];
        for (at, step) in plan.steps.iter().enumerate().rev() {
            let stride = step.inputs.len() + self.dropped(step).count();
            let (origins, values) =
                self.traces[at][chosen[at] * stride..][..stride].split_at(step.inputs.len());
            step.inputs.iter().zip(origins).for_each(|(&input, &row)| chosen[input] = row as usize);
            self.dropped(step).zip(values).for_each(|((var, _), &rank)| ranks[var] = rank);
        }
        ranks
    }
}
