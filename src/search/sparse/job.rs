//! One step of a run: pairs its inputs' rows, passes them through the kernel, and merges the results.

use rayon::prelude::*;

use super::kernel::{BATCH, Kernel, Sink};
use super::layout::{Field, Key, masked};
use super::order::Plan;
use super::program::Step;
use super::prune::{self, Budget, Pruning};
use super::table::{Counts, Groups, Index, Row, Table};
use super::trace::Merged;
use crate::network::{Cost, FactorGraph};
use crate::search::circuit::Shortfall;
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

#[derive(Clone, Copy)]
pub(super) struct Setting<'a> {
    pub graph: &'a FactorGraph,
    pub plan: &'a Plan,
    pub goal: Goal,
    pub pruning: &'a Pruning<'a>,
    pub context: &'a Context<'a>,
}

/// One step, with its inputs and masks.
pub(super) struct Job<'a, const N: usize> {
    pub setting: Setting<'a>,
    pub step: &'a Step,
    pub kernel: Kernel<'a, N>,
    pub first: (&'a Table<N>, Key<N>),
    pub second: &'a Table<N>,
    /// The second input's rows, by the variables that the first has too and the complemented slots.
    pub groups: Option<Groups<N>>,
    pub complemented: Vec<(Field, u64)>,
    pub joined: Key<N>,
    pub kept: Key<N>,
    pub budgets: Vec<Budget>,
    /// The bytes that its table may take.
    pub room: usize,
}

impl<const N: usize> Job<'_, N> {
    pub fn fill(&self) -> Result<Merger<'_, N>, Shortfall> {
        let len = self.first.0.rows.len();
        let pairs = len
            * if self.step.matched.is_empty() && self.complemented.is_empty() {
                self.second.rows.len()
            } else {
                1
            };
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

    /// The rows of the second input that can be joined to this one of the first.
    #[inline(always)]
    fn partners(&self, mut key: Key<N>) -> &[u32] {
        for &(slot, total) in &self.complemented {
            let so_far = slot.get(&key);
            slot.set(&mut key, total - so_far);
        }
        self.groups.as_ref().map_or(&[0][..], |groups| groups.matching(&key))
    }

    /// Runs the step on some rows of its first input.
    fn fill_from(
        &self,
        range: std::ops::Range<usize>,
        room: usize,
    ) -> Result<Merger<'_, N>, Shortfall> {
        let ((first, mask), ops) = (self.first, &self.step.ops);
        let mut merger = Merger::new(self, range.len(), room);
        let mut batch = Vec::with_capacity(BATCH.min(range.len() * self.second.rows.len()));
        let copied: Key<N> =
            std::array::from_fn(|word| self.kernel.second.1[word] & !self.joined[word]);
        for (row, at) in first.rows[range.clone()].iter().zip(range.start as u32..) {
            let key = masked(&row.key, &mask);
            for &other in self.partners(key) {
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
pub(super) struct Merger<'a, const N: usize> {
    job: &'a Job<'a, N>,
    table: Table<N>,
    index: Index<N>,
    room: usize,
    is_cut: bool,
    /// When tracing: every row that it was given.
    pub merged: Vec<Merged<N>>,
    /// All of it, where the counters have only what is not yet reported.
    pub work: u64,
    pub counters: Counters,
}

impl<'a, const N: usize> Merger<'a, N> {
    fn new(job: &'a Job<'a, N>, expected: usize, room: usize) -> Self {
        let (first, second) = (job.first.0, job.second);
        let pairs = (first.rows.len() * second.rows.len()) as f64;
        let bits = first.counts.bits
            + second.counts.bits
            + (libm::log2(pairs) + job.step.growth_bits).ceil() as usize;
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
            work: 0,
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
    fn absorb(&mut self, other: Self) -> Result<(), Shortfall> {
        self.counters.add(&other.counters);
        self.is_cut |= other.is_cut;
        self.work += other.work;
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
    pub fn finish(mut self) -> Result<(Table<N>, bool), Shortfall> {
        self.prune();
        self.table.rows.shrink_to_fit();
        self.table.counts.measure();
        self.counters.goods += self.table.rows.len() as u64;
        self.job.setting.context.flush(&mut self.counters).map_err(|Stopped| Shortfall::Stopped)?;
        Ok((self.table, self.is_cut))
    }
}

impl<const N: usize> Sink<N> for Merger<'_, N> {
    type Error = Shortfall;

    fn take(&mut self, rows: &[Row<N>], work: usize) -> Result<(), Shortfall> {
        let Job { setting, first, second, kernel, .. } = self.job;
        // A table that has left the caches costs a miss for each row, and a huge one new pages too.
        let mut each = match self.index.bytes() >> 20 {
            0 => 6,
            1..16 => 30,
            _ => 60,
        };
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
            return Err(Shortfall::OutOfMemory);
        }
        let work = ((work + each * rows.len()) * (N + 1) / 2) as u64;
        self.work += work;
        self.counters.work += work;
        self.counters.nodes += rows.len() as u64;
        setting.context.tick(&mut self.counters).map_err(|Stopped| Shortfall::Stopped)
    }
}
