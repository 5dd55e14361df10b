//! How a step lines its inputs up with its output.
//!
//! The output is filled a block at a time: all the values of its fastest variables. For one block and
//! one value of the eliminated variable, each input offers a contiguous window. Repeating runs of
//! the window, for the block's variables that the input lacks, makes a row as long as the block, so
//! that a kernel only ever runs along plain arrays.

use smallvec::SmallVec;

use super::schedule::{NONE, Schedule};

/// Every table and buffer has this many lanes to spare, so that loops can run to a whole vector.
pub(super) const PAD: usize = 32;

/// A few rows of this size fit in the first-level cache together.
const BLOCK_BYTES: usize = 4096;

/// The output's variables, divided into those that number the blocks and those inside one.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Split {
    outer: usize,
    /// The entries of a block.
    pub len: usize,
    pub count: usize,
}

impl Split {
    pub fn new(schedule: &Schedule, step: usize, lane_bytes: usize) -> Self {
        let scope = schedule.scope(schedule.originals() + step);
        let mut split = Self { outer: scope.len(), len: 1, count: 1 };
        for &rank in scope.iter().rev() {
            let size = schedule.sizes[rank as usize] as usize;
            let room = if split.len < 128 { 4 * BLOCK_BYTES } else { BLOCK_BYTES } / lane_bytes;
            if split.count == 1 && (split.len == 1 || split.len * size <= room) {
                split.len *= size;
                split.outer -= 1;
            } else {
                split.count *= size;
            }
        }
        split
    }
}

/// How one input meets a block.
#[derive(Clone, Debug, Default)]
pub(super) struct View {
    pub window: usize,
    /// The step from one value of the eliminated variable to the next.
    pub value_stride: usize,
    /// Fastest first: the length of the runs to repeat, and how often.
    pub gaps: SmallVec<[(u32, u32); 4]>,
}

#[derive(Debug, Default)]
pub(super) struct Layout {
    pub split: Split,
    pub values: usize,
    pub views: Vec<View>,
    /// The sizes of the variables that number the blocks, fastest first.
    outer_sizes: Vec<usize>,
    /// For each of those, its stride in each input.
    outer_strides: Vec<usize>,
}

impl Layout {
    pub fn set(&mut self, schedule: &Schedule, step: usize, lane_bytes: usize) {
        let inputs = schedule.inputs(step);
        let size = |rank: &u32| schedule.sizes[*rank as usize];
        self.split = Split::new(schedule, step, lane_bytes);
        self.values = schedule.values(step);
        let (outer, inner) = schedule.scope(schedule.originals() + step).split_at(self.split.outer);
        self.outer_sizes.clear();
        self.outer_sizes.extend(outer.iter().rev().map(|rank| size(rank) as usize));
        self.outer_strides.clear();
        self.outer_strides.resize(outer.len() * inputs.len(), 0);
        self.views.resize_with(inputs.len(), View::default);
        for (at, (view, &input)) in self.views.iter_mut().zip(inputs).enumerate() {
            let mut scope = schedule.scope(input as usize).iter().rev().peekable();
            let mut run = 1;
            view.window = 1;
            view.gaps.clear();
            for rank in inner.iter().rev() {
                match (scope.next_if_eq(&rank), view.gaps.last_mut()) {
                    (Some(_), _) => view.window *= size(rank) as usize,
                    (None, Some(gap)) if gap.0 * gap.1 == run => gap.1 *= size(rank),
                    (None, _) => view.gaps.push((run, size(rank))),
                }
                run *= size(rank);
            }
            let mut stride = view.window;
            for (dimension, rank) in outer.iter().rev().enumerate() {
                if scope.next_if_eq(&rank).is_some() {
                    self.outer_strides[dimension * inputs.len() + at] = stride;
                    stride *= size(rank) as usize;
                }
            }
            view.value_stride = if schedule.steps[step].variable == NONE { 0 } else { stride };
        }
    }
}

/// Where each input's window starts for the current block.
#[derive(Debug, Default)]
pub(super) struct Cursor {
    digits: Vec<usize>,
    pub offsets: Vec<usize>,
}

impl Cursor {
    pub fn seek(&mut self, layout: &Layout, mut block: usize) {
        self.digits.clear();
        self.offsets.clear();
        self.offsets.resize(layout.views.len(), 0);
        for (dimension, &size) in layout.outer_sizes.iter().enumerate() {
            self.digits.push(block % size);
            let strides = &layout.outer_strides[dimension * self.offsets.len()..];
            self.offsets.iter_mut().zip(strides).for_each(|(at, s)| *at += block % size * s);
            block /= size;
        }
    }

    /// Where an input's window starts for this value of the eliminated variable.
    #[inline(always)]
    pub fn offset(&self, layout: &Layout, input: usize, value: usize) -> usize {
        self.offsets[input] + value * layout.views[input].value_stride
    }

    #[inline]
    pub fn advance(&mut self, layout: &Layout) {
        for (dimension, digit) in self.digits.iter_mut().enumerate() {
            let strides = &layout.outer_strides[dimension * self.offsets.len()..];
            let moves = self.offsets.iter_mut().zip(strides);
            if *digit + 1 < layout.outer_sizes[dimension] {
                *digit += 1;
                return moves.for_each(|(at, stride)| *at += stride);
            }
            moves.for_each(|(at, stride)| *at -= *digit * stride);
            *digit = 0;
        }
    }
}
