//! What the two kernels share: their inputs, their buffers, and slicing a table among threads.

use rayon::prelude::*;

use super::aligned::Aligned;
use super::blocks::{Cursor, Layout};
use super::rows::Rows;
use crate::network::Cost;
use crate::network::isa::Isa;
use crate::search::{Context, Counters};
use crate::stop::Stopped;

/// A shorter step, in nanoseconds, is done before another thread has woken.
const WORTH_SLICING: f32 = 60_000.0;

/// What filling a table found out about it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Extent {
    /// Its least cost, which its reader subtracts; `FORBIDDEN` if it allows nothing.
    pub floor: Cost,
    /// The lanes of one entry.
    pub limbs: usize,
    /// The length of its largest count; 0 if that is at most 1.
    pub bits: usize,
}

impl Default for Extent {
    fn default() -> Self {
        Self { floor: 0, limbs: 1, bits: 0 }
    }
}

#[derive(Debug, Default)]
pub(super) struct Table<T> {
    pub lanes: Aligned<T>,
    /// The best value of the eliminated variable for each entry, packed.
    pub notes: Vec<T>,
    pub extent: Extent,
}

#[derive(Clone, Copy)]
pub(super) struct Operand<'a, T> {
    pub lanes: &'a [T],
    pub extent: Extent,
}

/// The values that a table allows for its slowest variable, for each assignment of its others.
pub(super) struct Allowed {
    starts: Vec<u32>,
    values: Vec<u32>,
}

impl Allowed {
    /// `lanes` holds a slice of `entries` for each assignment of the table's cutset variables.
    pub fn new<T: PartialEq>(lanes: &[T], entries: usize, values: usize, forbidden: T) -> Self {
        let mut allowed = Self { starts: vec![0], values: Vec::new() };
        let stride = entries / values;
        for slice in lanes.chunks(entries) {
            for others in 0..stride {
                let allows = |&value: &u32| slice[value as usize * stride + others] != forbidden;
                allowed.values.extend((0..values as u32).filter(allows));
                allowed.starts.push(allowed.values.len() as u32);
            }
        }
        allowed
    }

    #[inline(always)]
    pub fn given(&self, others: usize) -> &[u32] {
        &self.values[self.starts[others] as usize..self.starts[others + 1] as usize]
    }
}

/// One run of one step.
pub(super) struct Job<'a, T> {
    pub layout: &'a Layout,
    pub operands: &'a [Operand<'a, T>],
    /// For a sparse step: the first operand's lists, and where those of its slice start.
    pub driver: Option<(&'a Allowed, usize)>,
    pub take_notes: bool,
    pub work: f32,
    pub isa: Isa,
    pub context: &'a Context<'a>,
}

#[derive(Default)]
pub(super) struct Scratch<T> {
    pub cursor: Cursor,
    pub rows: Rows<T>,
    pub buffers: [Aligned<T>; 4],
    /// For multiplying long counts.
    pub products: [Vec<T>; 2],
    /// For each operand, where each entry of a block is in its window.
    pub places: Vec<Aligned<u32>>,
    spare_places: [Aligned<u32>; 2],
    /// The table that was freed last. Along a strip the next is as large, and its pages are mapped.
    spare_table: Aligned<T>,
    pub counters: Counters,
}

impl<T: Copy + Default> Scratch<T> {
    const WORTH_RECYCLING: usize = 512;

    /// A table whose lanes hold anything.
    pub fn allocate(&mut self, lanes: usize) -> Aligned<T> {
        if lanes == self.spare_table.len() {
            return std::mem::take(&mut self.spare_table);
        }
        if lanes >= Self::WORTH_RECYCLING.max(self.spare_table.len() / 16) {
            self.spare_table = Aligned::default();
        }
        Aligned::zeroed(lanes)
    }

    pub fn recycle(&mut self, table: Aligned<T>) {
        if table.len() >= Self::WORTH_RECYCLING.max(self.spare_table.len()) {
            self.spare_table = table;
        }
    }

    pub fn find_places(&mut self, layout: &Layout, operands: impl IntoIterator<Item = usize>) {
        if self.places.len() < layout.views.len() {
            self.places.resize_with(layout.views.len(), Aligned::default);
        }
        for at in operands {
            layout.views[at].places(layout.split.len, &mut self.places[at], &mut self.spare_places);
        }
    }
}

pub(super) trait Kernel {
    type Lane: Copy + Default + PartialEq + Send + Sync;

    fn lane(cost: Cost) -> Self::Lane;

    fn fill(
        job: &Job<Self::Lane>,
        scratch: &mut Scratch<Self::Lane>,
    ) -> Result<Table<Self::Lane>, Stopped>;
}

impl<T: Copy + Default + Send + Sync> Job<'_, T> {
    /// The work of one block.
    pub fn block_work(&self) -> u64 {
        (self.work / self.layout.split.count as f32) as u64
    }

    /// Has `fill` do every block, on several threads if that pays, and merges what it returns.
    /// `lanes` and `notes` are each a whole number of lanes for a block.
    pub fn in_slices<R: Send>(
        &self,
        lanes: &mut [T],
        notes: &mut [T],
        scratch: &mut Scratch<T>,
        fill: impl Fn(&mut [T], &mut [T], &mut Scratch<T>) -> Result<R, Stopped> + Sync,
        merge: fn(R, R) -> R,
    ) -> Result<R, Stopped> {
        let count = self.layout.split.count;
        let fill_from = |block, lanes: &mut [T], notes: &mut [T], scratch: &mut Scratch<T>| {
            scratch.cursor.seek(self.layout, block);
            scratch.rows.reset(self.layout);
            fill(lanes, notes, scratch)
        };
        if self.context.threads == 1 || count == 1 || self.work < WORTH_SLICING {
            return fill_from(0, lanes, notes, scratch);
        }
        let slices = (4 * self.context.threads).min((2.0 * self.work / WORTH_SLICING) as usize);
        let blocks = count.div_ceil(slices);
        let (lanes_each, notes_each) = (lanes.len() / count * blocks, notes.len() / count * blocks);
        let notes =
            notes.chunks_mut(notes_each.max(1)).chain(std::iter::repeat_with(|| &mut [][..]));
        let slices: Vec<_> = lanes.chunks_mut(lanes_each).zip(notes).collect();
        let results = slices.into_par_iter().enumerate().map(|(at, (lanes, notes))| {
            let mut scratch = Scratch::default();
            let result = fill_from(at * blocks, lanes, notes, &mut scratch)?;
            self.context.flush(&mut scratch.counters).map(|()| result)
        });
        results.try_reduce_with(|a, b| Ok(merge(a, b))).expect("a table has a block")
    }
}
