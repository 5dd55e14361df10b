//! Runs a plan's steps in turn, and reads the answer off their tables.

use num_bigint::BigUint;
use rayon::prelude::*;

use super::incidence::Column;
use super::kernel::{self, BATCH, Kernel, Sink, Supports};
use super::layout::{Field, Key, masked};
use super::order::Plan;
use super::program::Step;
use super::prune::{self, Budget, Pruning};
use super::table::{Counts, Groups, Index, Row, Table};
use super::trace::{Merged, Recorder};
use crate::network::{Cost, FORBIDDEN, FactorGraph};
use crate::search::{Context, Counters};
use crate::stop::Stopped;

/// A step is shared among threads if each would get this many rows of its first input.
const ROWS_PER_THREAD: usize = 2048;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Goal {
    Minimise,
    Count,
    /// Write a circuit, without the branches that have more than this slack.
    Trace(Cost),
}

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
}

enum Halt {
    Stopped,
    OutOfMemory,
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

#[derive(Clone, Copy)]
struct Setting<'a> {
    graph: &'a FactorGraph,
    plan: &'a Plan,
    goal: Goal,
    pruning: &'a Pruning<'a>,
    context: &'a Context<'a>,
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
                Err(Halt::Stopped) => return Err(Stopped),
                Err(Halt::OutOfMemory) => {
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

    fn step(&mut self, step: &Step) -> Result<Table<N>, Halt> {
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
            groups: (step.inputs.len() > 1)
                .then(|| Groups::new(&second.0.rows, self.mask(&step.matched))),
            joined: self.mask(&step.joined),
            kept: self.mask(&step.columns[..step.kept]),
            budgets: budgets.collect(),
            room: context.memory.saturating_sub(self.bytes),
        };
        let mut merger = job.fill()?;
        merger.counters.work += (work + 20 * second.0.rows.len()) as u64;
        let merged = std::mem::take(&mut merger.merged);
        let (mut table, is_cut) = merger.finish()?;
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
            recorder.circuit.check_room(context.memory).map_err(|_| Halt::OutOfMemory)?;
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

/// One step, with its inputs and masks.
struct Job<'a, const N: usize> {
    setting: Setting<'a>,
    step: &'a Step,
    kernel: Kernel<'a, N>,
    first: (&'a Table<N>, Key<N>),
    second: &'a Table<N>,
    /// The second input's rows, by the variables that the first has too.
    groups: Option<Groups<N>>,
    joined: Key<N>,
    kept: Key<N>,
    budgets: Vec<Budget>,
    /// The bytes that its table may take.
    room: usize,
}

impl<const N: usize> Job<'_, N> {
    fn fill(&self) -> Result<Merger<'_, N>, Halt> {
        let len = self.first.0.rows.len();
        let pairs = len * if self.step.matched.is_empty() { self.second.rows.len() } else { 1 };
        let threads = self.setting.context.threads.min(pairs / ROWS_PER_THREAD).min(len);
        if threads <= 1 {
            return self.fill_from(0..len, self.room);
        }
        let part = |at: usize| {
            self.fill_from(len * at / threads..len * (at + 1) / threads, self.room / threads / 2)
        };
        let parts: Vec<Merger<N>> =
            (0..threads).into_par_iter().map(part).collect::<Result<_, _>>()?;
        let mut parts = parts.into_iter();
        let mut whole = Merger { room: self.room / 2, ..parts.next().expect("there are threads") };
        parts.try_for_each(|part| whole.absorb(part))?;
        Ok(whole)
    }

    /// Runs the step on some rows of its first input.
    fn fill_from(&self, range: std::ops::Range<usize>, room: usize) -> Result<Merger<'_, N>, Halt> {
        let ((first, mask), ops) = (self.first, &self.step.ops);
        let mut merger = Merger::new(self, range.len(), room);
        let mut batch = Vec::with_capacity(BATCH.min(range.len() * self.second.rows.len()));
        let copied: Key<N> =
            std::array::from_fn(|word| self.kernel.second.1[word] & !self.joined[word]);
        for (row, at) in first.rows[range.clone()].iter().zip(range.start as u32..) {
            let key = masked(&row.key, &mask);
            for &other in self.groups.as_ref().map_or(&[0][..], |groups| groups.matching(&key)) {
                let theirs = &self.second.rows[other as usize];
                let key = std::array::from_fn(|word| key[word] | theirs.key[word] & copied[word]);
                batch.push(Row { key, cost: row.cost + theirs.cost, origins: [at, other] });
                if batch.len() == BATCH {
                    self.kernel.run(ops, &mut batch, &mut merger)?;
                }
            }
        }
        self.kernel.run(ops, &mut batch, &mut merger)?;
        Ok(merger)
    }
}

/// Makes one row of those that agree on the kept columns: the cheapest, or their sum.
struct Merger<'a, const N: usize> {
    job: &'a Job<'a, N>,
    table: Table<N>,
    index: Index<N>,
    room: usize,
    is_cut: bool,
    /// When tracing: every row that it was given.
    merged: Vec<Merged<N>>,
    counters: Counters,
}

impl<'a, const N: usize> Merger<'a, N> {
    fn new(job: &'a Job<'a, N>, expected: usize, room: usize) -> Self {
        let (first, second) = (job.first.0, job.second);
        let pairs = (first.rows.len() * second.rows.len()) as f64;
        let bits = first.counts.bits
            + second.counts.bits
            + (pairs.log2() + job.step.growth_bits).ceil() as usize;
        let table =
            Table { rows: Vec::with_capacity(expected), counts: Counts::new(bits), floor: 0 };
        let index = Index::new(job.kept, expected);
        Self {
            job,
            table,
            index,
            room,
            is_cut: false,
            merged: Vec::new(),
            counters: Counters::default(),
        }
    }

    /// Returns the number of the row that it became.
    #[inline(always)]
    fn merge(&mut self, row: &Row<N>) -> usize {
        let at = self.index.number(&row.key);
        match self.table.rows.get_mut(at) {
            Some(known) if row.cost < known.cost => *known = *row,
            Some(_) => {}
            None => self.table.rows.push(*row),
        }
        at
    }

    /// Takes in what another thread made.
    fn absorb(&mut self, other: Self) -> Result<(), Halt> {
        self.counters.add(&other.counters);
        self.is_cut |= other.is_cut;
        for (at, row) in other.table.rows.iter().enumerate() {
            let into = self.merge(row);
            if self.job.setting.goal == Goal::Count {
                self.table.counts.add_product(into, other.table.counts.get(at), &[1]);
            }
        }
        self.take(&[], 10 * other.table.rows.len())
    }

    fn prune(&mut self) {
        let (Job { setting, kept, budgets, .. }, rows) = (self.job, &mut self.table.rows);
        let before = rows.len();
        if !budgets.is_empty() {
            prune::by_budgets(rows, *kept, budgets, setting.pruning);
            self.counters.work += 40 * before as u64;
        }
        self.counters.nogoods += (before - rows.len()) as u64;
        if rows.len() > setting.pruning.rows {
            self.counters.work += 10 * rows.len() as u64;
            prune::cut(rows, setting.pruning.rows, budgets, setting.pruning);
            self.is_cut = true;
        }
    }

    /// The table, and whether it has lost rows that could matter.
    fn finish(mut self) -> Result<(Table<N>, bool), Halt> {
        self.prune();
        self.table.rows.shrink_to_fit();
        self.table.counts.measure();
        self.counters.goods += self.table.rows.len() as u64;
        self.job.setting.context.flush(&mut self.counters).map_err(|Stopped| Halt::Stopped)?;
        Ok((self.table, self.is_cut))
    }
}

impl<const N: usize> Sink<N> for Merger<'_, N> {
    type Halt = Halt;

    fn take(&mut self, rows: &[Row<N>], work: usize) -> Result<(), Halt> {
        let Job { setting, first, second, kernel, .. } = self.job;
        // A table that has left the caches costs a miss for each row.
        let mut each = if self.index.bytes() < 1 << 20 { 6 } else { 30 };
        if setting.goal == Goal::Count {
            each += 3 + first.0.counts.bits.div_ceil(64) * second.counts.bits.div_ceil(64);
            for row in rows {
                let ([a, b], at) = (row.origins.map(|it| it as usize), self.merge(row));
                self.table.counts.add_product(at, first.0.counts.get(a), second.counts.get(b));
            }
        } else if let Goal::Trace(slack) = setting.goal {
            each += 12;
            for row in rows.iter().filter(|row| row.cost <= kernel.most) {
                let at = self.merge(row);
                if row.cost - self.table.rows[at].cost <= slack {
                    self.merged.push((at as u32, *row));
                }
            }
        } else {
            for row in rows.iter().filter(|row| row.cost <= kernel.most) {
                self.merge(row);
            }
        }
        if self.table.rows.len() / 4 > setting.pruning.rows {
            self.prune();
            self.index = Index::new(self.job.kept, self.index.len());
            for row in &self.table.rows {
                self.index.number(&row.key);
            }
        }
        // Each of the two doubles when it grows, and holds its old storage meanwhile.
        let bytes = self.table.bytes() + self.index.bytes() + size_of_val(&self.merged[..]);
        if 3 * bytes > self.room.max(1 << 16) {
            return Err(Halt::OutOfMemory);
        }
        self.counters.work += (work + each * rows.len()) as u64;
        self.counters.nodes += rows.len() as u64;
        setting.context.tick(&mut self.counters).map_err(|Stopped| Halt::Stopped)
    }
}
