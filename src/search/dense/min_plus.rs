//! The kernel for minimising: add the inputs, and keep the least sum over the eliminated variable.
//!
//! Each step subtracts its inputs' least costs. Those add up to the optimum, and to a lower bound on
//! the way there; and what is stored stays small, so that a long strip fits 16-bit lanes.

use std::marker::PhantomData;
use std::ops::{BitOr, Shl, Sub};

use smallvec::SmallVec;

use super::blocks::{Cursor, PAD};
use super::kernel::{Allowed, Extent, Job, Kernel, Scratch, Table};
use super::rows::{Rows, grow};
use crate::network::{Cost, FORBIDDEN};
use crate::stop::Stopped;

pub(super) trait Lane:
    Copy
    + Default
    + Ord
    + Send
    + Sync
    + Into<u64>
    + Sub<Output = Self>
    + BitOr<Output = Self>
    + Shl<u32, Output = Self>
{
    /// Stands for a forbidden tuple, and absorbs whatever is added to it.
    const TOP: Self;

    fn truncate(value: u64) -> Self;

    fn plus(self, other: Self) -> Self;
}

impl Lane for u16 {
    const TOP: Self = Self::MAX;

    fn truncate(value: u64) -> Self {
        value as Self
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        self.saturating_add(other)
    }
}

impl Lane for u32 {
    const TOP: Self = Self::MAX / 2;

    fn truncate(value: u64) -> Self {
        value as Self
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        self.wrapping_add(other).min(Self::TOP)
    }
}

impl Lane for u64 {
    const TOP: Self = FORBIDDEN as Self;

    fn truncate(value: u64) -> Self {
        value
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        self.wrapping_add(other).min(Self::TOP)
    }
}

/// How a block's best values are packed: in layers of `lanes` entries, each shifted above the last,
/// so that packing is a vector operation too.
#[derive(Clone, Copy)]
pub(super) struct Packing {
    bits: u32,
    pub lanes: usize,
    block: usize,
}

impl Packing {
    pub fn new(values: usize, block: usize, lane_bytes: usize) -> Self {
        let bits = values.next_power_of_two().ilog2().max(1);
        if block <= PAD {
            return Self { bits, lanes: block, block };
        }
        let layers = 8 * lane_bytes / bits as usize;
        Self { bits, lanes: block.div_ceil(layers).next_multiple_of(PAD), block }
    }

    #[inline(always)]
    fn pack<T: Lane>(self, values: &[T], notes: &mut [T]) {
        if self.block <= PAD {
            return notes.copy_from_slice(&values[..self.block]);
        }
        let vectors = values[..self.block.next_multiple_of(PAD)].as_chunks::<PAD>().0;
        let notes = notes.as_chunks_mut::<PAD>().0;
        let (mut at, mut shift) = (0, 0);
        for values in vectors {
            // Reading a fresh page before writing it costs a second fault, which interrupts every thread.
            let mut note = if shift == 0 { [T::default(); PAD] } else { notes[at] };
            for lane in 0..PAD {
                note[lane] = note[lane] | values[lane] << shift;
            }
            notes[at] = note;
            at += 1;
            if at == notes.len() {
                (at, shift) = (0, shift + self.bits);
            }
        }
    }

    pub fn value<T: Lane>(self, notes: &[T], entry: usize) -> u32 {
        let (block, at) = (entry / self.block, entry % self.block);
        let note: u64 = notes[block * self.lanes + at % self.lanes].into();
        (note >> ((at / self.lanes) as u32 * self.bits) & ((1 << self.bits) - 1)) as u32
    }
}

pub(super) struct MinPlus<T>(PhantomData<T>);

impl<T: Lane> Kernel for MinPlus<T> {
    type Lane = T;

    fn lane(cost: Cost) -> T {
        T::truncate((cost as u64).min(T::TOP.into()))
    }

    fn fill(job: &Job<T>, scratch: &mut Scratch<T>) -> Result<Table<T>, Stopped> {
        let (split, values) = (job.layout.split, job.layout.values);
        let packing = Packing::new(values, split.len, size_of::<T>());
        let entries = split.count * split.len;
        let mut lanes = scratch.allocate(entries + PAD);
        let noted = if job.take_notes && values > 1 { split.count } else { 0 };
        let mut notes = vec![T::default(); noted * packing.lanes];
        let fill = |lanes: &mut [T], notes: &mut [T], scratch: &mut Scratch<T>| {
            job.isa.run(
                #[inline(always)]
                || fill_blocks(job, packing, lanes, notes, scratch),
            )
        };
        let least = job.in_slices(&mut lanes[..entries], &mut notes, scratch, fill, T::min)?;
        let floor = if least == T::TOP { FORBIDDEN } else { least.into() as Cost };
        Ok(Table { lanes, notes, extent: Extent { floor, ..Extent::default() } })
    }
}

/// Returns the least cost that it wrote.
#[inline(always)]
fn fill_blocks<T: Lane>(
    job: &Job<T>,
    packing: Packing,
    lanes: &mut [T],
    notes: &mut [T],
    scratch: &mut Scratch<T>,
) -> Result<T, Stopped> {
    let len = job.layout.split.len;
    let floors = job.operands.iter().map(|operand| MinPlus::lane(operand.extent.floor));
    let floors = floors.fold(T::default(), T::plus);
    scratch.buffers.iter_mut().for_each(|buffer| grow(buffer, len));
    if job.driver.is_some() {
        scratch.find_places(job.layout, 0..job.operands.len());
    }
    let varying = (0..job.operands.len()).filter(|&at| job.layout.views[at].window > 1);
    let varying: SmallVec<[_; 9]> = varying.collect();
    let (mut least, work) = (T::TOP, job.block_work());
    let mut notes = notes.chunks_mut(packing.lanes);
    for block in lanes.chunks_mut(len) {
        match job.driver {
            Some(driver) => try_allowed_values(job, driver, scratch),
            None => try_every_value(job, &varying, scratch),
        }
        let [best, chosen, ..] = &scratch.buffers;
        for (lane, &best) in block.iter_mut().zip(&**best) {
            *lane = if best == T::TOP { best } else { best - floors };
            least = least.min(*lane);
        }
        if let Some(notes) = notes.next() {
            packing.pack(chosen, notes);
        }
        scratch.cursor.advance(job.layout);
        scratch.counters.work += work;
        job.context.tick(&mut scratch.counters)?;
    }
    Ok(least)
}

/// Leaves a block's least sums in the first buffer, and the values that give them in the second.
/// `varying` are the operands that differ within a block; the others add a constant.
#[inline(always)]
fn try_every_value<T: Lane>(job: &Job<T>, varying: &[usize], scratch: &mut Scratch<T>) {
    let layout = job.layout;
    let len = layout.split.len.next_multiple_of(PAD);
    // The last buffer is never written, so it stays zero.
    let Scratch { cursor, rows, buffers: [best, chosen, sum, zeros], .. } = scratch;
    let (best, chosen, sum) = (&mut best[..len], &mut chosen[..len], &mut sum[..len]);
    let in_one_pass = layout.values == 2 && varying.len() <= 2;
    let (mut untouched, mut first_constant) = (true, T::TOP);
    for value in 0..layout.values {
        let mut constant = T::default();
        for (at, operand) in job.operands.iter().enumerate() {
            if layout.views[at].window == 1 {
                constant = constant.plus(operand.lanes[cursor.offset(layout, at, value)]);
            }
        }
        if constant == T::TOP && !in_one_pass {
            continue;
        }
        for &at in varying {
            rows.load(job, cursor, at, value);
        }
        if in_one_pass && value == 0 {
            first_constant = constant;
            continue;
        }
        let mut term = Term::new(job, cursor, rows, varying, value, zeros, constant);
        if in_one_pass {
            let first = Term::new(job, cursor, rows, varying, 0, zeros, first_constant);
            return choose(best, chosen, first, term);
        }
        if let [_, _, third, ref others @ ..] = *varying {
            add(sum, term.b, rows.get(job, cursor, third, value));
            for &at in others {
                add_to(sum, rows.get(job, cursor, at, value));
            }
            term.b = sum;
        }
        if std::mem::take(&mut untouched) {
            start(best, chosen, term, T::truncate(value as u64));
        } else {
            improve(best, chosen, term, T::truncate(value as u64));
        }
    }
    if untouched {
        best.fill(T::TOP);
        chosen.fill(T::default());
    }
}

/// The sums for one value: of two rows and a constant.
struct Term<'a, T> {
    a: &'a [T],
    b: &'a [T],
    constant: T,
}

impl<'a, T: Lane> Term<'a, T> {
    #[inline(always)]
    fn new(
        job: &Job<'a, T>,
        cursor: &Cursor,
        rows: &'a Rows<T>,
        varying: &[usize],
        value: usize,
        zeros: &'a [T],
        constant: T,
    ) -> Self {
        let a = if let [a, ..] = *varying { rows.get(job, cursor, a, value) } else { zeros };
        let b = if let [_, b, ..] = *varying { rows.get(job, cursor, b, value) } else { zeros };
        Self { a, b, constant }
    }

    #[inline(always)]
    fn sums(self) -> impl Iterator<Item = T> {
        self.a.iter().zip(self.b).map(move |(a, b)| a.plus(*b).plus(self.constant))
    }
}

#[inline(always)]
fn add<T: Lane>(sum: &mut [T], a: &[T], b: &[T]) {
    for ((sum, a), b) in sum.iter_mut().zip(a).zip(b) {
        *sum = a.plus(*b);
    }
}

#[inline(always)]
fn add_to<T: Lane>(sum: &mut [T], row: &[T]) {
    for (sum, lane) in sum.iter_mut().zip(row) {
        *sum = sum.plus(*lane);
    }
}

#[inline(always)]
fn choose<T: Lane>(best: &mut [T], chosen: &mut [T], first: Term<T>, second: Term<T>) {
    for ((best, chosen), sums) in best.iter_mut().zip(chosen).zip(first.sums().zip(second.sums())) {
        (*best, *chosen) = (sums.0.min(sums.1), T::truncate(u64::from(sums.1 < sums.0)));
    }
}

#[inline(always)]
fn start<T: Lane>(best: &mut [T], chosen: &mut [T], term: Term<T>, value: T) {
    for ((best, chosen), sum) in best.iter_mut().zip(chosen).zip(term.sums()) {
        (*best, *chosen) = (sum, value);
    }
}

#[inline(always)]
fn improve<T: Lane>(best: &mut [T], chosen: &mut [T], term: Term<T>, value: T) {
    for ((best, chosen), sum) in best.iter_mut().zip(chosen).zip(term.sums()) {
        // Values rise, so a maximum selects, and needs no masked store.
        *chosen = (*chosen).max(if sum < *best { value } else { T::default() });
        *best = sum.min(*best);
    }
}

/// The same result, from only the values that the first operand allows.
fn try_allowed_values<T: Lane>(job: &Job<T>, driver: (&Allowed, usize), scratch: &mut Scratch<T>) {
    let Scratch { cursor, places, buffers: [best, chosen, ..], .. } = scratch;
    let len = job.layout.split.len;
    let sources = job.operands.iter().zip(&job.layout.views).zip(&cursor.offsets).zip(&*places);
    let sources: SmallVec<[_; 9]> = sources
        .map(|(((operand, view), &offset), places)| {
            (&operand.lanes[offset..], view.value_stride, &places[..len])
        })
        .collect();
    let (sources, first_list) = (&sources[..], driver.1 + cursor.offsets[0]);
    for (at, (best, chosen)) in best[..len].iter_mut().zip(&mut **chosen).enumerate() {
        let mut found = (T::TOP, 0);
        for &value in driver.0.given(first_list + sources[0].2[at] as usize) {
            let sum = sources.iter().fold(T::default(), |sum, &(lanes, stride, places)| {
                sum.plus(lanes[value as usize * stride + places[at] as usize])
            });
            found = found.min((sum, value));
        }
        (*best, *chosen) = (found.0, T::truncate(found.1.into()));
    }
}
