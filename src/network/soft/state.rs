//! Domains, unary costs and deltas, and the trail that restores them.

use std::ops::Range;

use super::lanes::Lanes;
use super::queue::Queue;
use super::values::Values;
use super::wide::WideTable;
use super::{Restriction, SoftNetwork};
use crate::network::{Cost, FORBIDDEN};
use crate::stop::Stop;

pub(super) struct Trailed<T> {
    pub now: Vec<T>,
    trail: Vec<(u32, T)>,
}

impl<T: Copy> Trailed<T> {
    pub fn new(now: Vec<T>) -> Self {
        Self { now, trail: Vec::new() }
    }

    #[inline(always)]
    pub fn set(&mut self, at: usize, value: T) {
        self.trail.push((at as u32, std::mem::replace(&mut self.now[at], value)));
    }

    #[inline(always)]
    fn restore(&mut self, length: usize) {
        self.trail.drain(length..).rev().for_each(|(at, old)| self.now[at as usize] = old);
    }
}

/// Vectors are written many times in a level, so each is saved only the first time.
pub(super) struct Cells<L> {
    pub now: Vec<L>,
    stamps: Vec<u64>,
    stamp: u64,
    saved: Vec<L>,
    places: Vec<u32>,
    length: usize,
}

impl<L: Lanes> Cells<L> {
    pub fn new(now: Vec<L>) -> Self {
        let stamps = vec![0; now.len()];
        Self { now, stamps, stamp: 0, saved: Vec::new(), places: Vec::new(), length: 0 }
    }

    #[inline(always)]
    pub fn add(&mut self, at: usize, more: L) {
        if self.length == self.saved.len() {
            self.grow();
        }
        // Saving always, and keeping the copy only sometimes, avoids a branch that predicts badly.
        let old = self.now[at];
        self.saved[self.length] = old;
        self.places[self.length] = at as u32;
        self.length += usize::from(self.stamps[at] != self.stamp);
        self.stamps[at] = self.stamp;
        self.now[at] = old.add(more);
    }

    #[cold]
    fn grow(&mut self) {
        self.saved.resize(self.length + 256, self.now[0]);
        self.places.resize(self.length + 256, 0);
    }

    /// The cost of a value, in the run of cells that starts at `first`.
    #[inline(always)]
    pub fn lane(&self, first: u32, value: usize) -> L::Lane {
        self.now[first as usize + value / L::WIDTH].lanes()[value % L::WIDTH]
    }

    #[inline(always)]
    fn restore(&mut self, length: usize) {
        for at in (length..self.length).rev() {
            self.now[self.places[at] as usize] = self.saved[at];
        }
        self.length = length;
        self.stamp += 1;
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Variable {
    /// How many values it began with, and how many vectors, or *chunks*, they fill.
    pub values: u32,
    pub chunks: u32,
    /// Its first cell of unary costs, and its first word of live values.
    pub unary: u32,
    pub word: u32,
    pub cluster: u32,
    /// Its arcs are sorted by their other end: from `first` those to the clusters above, from
    /// `near` those to earlier variables of its own, and from `later` to `end` the rest.
    pub first: u32,
    pub near: u32,
    pub later: u32,
    pub end: u32,
}

/// A binary table, seen from one of its variables.
#[derive(Clone, Copy)]
pub(super) struct Arc {
    pub other: u32,
    /// The first cells of what the table has given to this variable's values, and to the other's.
    pub delta: u32,
    pub other_delta: u32,
    /// Where the matrix starts that has this variable's values in its lanes: one vector for each
    /// value of the other, and then the same for the next chunk.
    pub matrix: u32,
    pub other_matrix: u32,
}

impl Arc {
    #[inline(always)]
    pub fn reversed(self, this: usize) -> Self {
        Self {
            other: this as u32,
            delta: self.other_delta,
            other_delta: self.delta,
            matrix: self.other_matrix,
            other_matrix: self.matrix,
        }
    }
}

pub(super) struct Level {
    lengths: [usize; 5],
    bound: Cost,
}

/// The bound has reached the limit, or a domain is empty.
pub(super) struct Conflict;

pub(super) struct State<L: Lanes> {
    pub variables: Vec<Variable>,
    pub arcs: Vec<Arc>,
    pub matrices: Vec<L>,
    pub wide: Vec<WideTable>,
    pub wide_of: Vec<Vec<u32>>,
    /// What a forbidden tuple costs. No limit leaves more room than this.
    pub top: Cost,

    pub cells: Cells<L>,
    pub live: Trailed<u64>,
    pub sizes: Trailed<u32>,
    /// Assigned, with nothing left in any of its binary tables.
    pub settled: Trailed<bool>,
    pub cluster_bounds: Trailed<Cost>,
    pub bound: Cost,
    pub limit: Cost,
    /// Costs up to this are too small, beside the room under the limit, to be worth moving.
    pub negligible: L::Lane,
    pub levels: Vec<Level>,

    /// For arc consistency: the variables that lost a value.
    pub ac_queue: Queue,
    /// For directional arc consistency: those that lost a value of no cost, to pruning or to a
    /// cost.
    pub dac_queue: Queue,
    /// For existential arc consistency: those that may have no fully supported value of no cost.
    pub eac_queue: Queue,
    pub supports: Vec<u32>,
    pub culprits: [u32; 2],
    pub work: u64,

    /// Scratch: a variable's live values, and the costs on their way to another's.
    pub listed: Values,
    pub gains: Vec<L>,
    pub gainers: Values,
    pub offsets: Vec<L>,
}

pub(super) fn widen(lane: impl Into<i128>) -> Cost {
    lane.into().min(FORBIDDEN.into()) as Cost
}

impl<L: Lanes> State<L> {
    /// The live values of one chunk.
    #[inline(always)]
    pub fn mask(&self, variable: &Variable, chunk: usize) -> u64 {
        let first = chunk * L::WIDTH;
        self.live.now[variable.word as usize + first / 64] >> (first % 64) & ((1 << L::WIDTH) - 1)
    }

    #[inline(always)]
    pub fn words(&self, variable: &Variable) -> &[u64] {
        &self.live.now[variable.word as usize..][..(variable.values as usize).div_ceil(64)]
    }

    /// The lanes whose costs are not negligible.
    #[inline(always)]
    pub fn matters(&self, costs: L) -> u64 {
        costs.above(L::splat(self.negligible))
    }

    /// The live values of one chunk that cost next to nothing.
    #[inline(always)]
    pub fn free(&self, variable: &Variable, chunk: usize) -> u64 {
        self.mask(variable, chunk) & !self.matters(self.cells.now[variable.unary as usize + chunk])
    }

    #[inline(always)]
    pub fn is_free(&self, variable: &Variable, value: usize) -> bool {
        self.free(variable, value / L::WIDTH) >> (value % L::WIDTH) & 1 == 1
    }

    /// Removes live values, given as bits of one of the variable's words.
    #[inline(always)]
    pub fn remove(&mut self, var: usize, word: usize, values: u64) {
        let at = self.variables[var].word as usize + word;
        self.live.set(at, self.live.now[at] ^ values);
        self.sizes.set(var, self.sizes.now[var] - values.count_ones());
        self.ac_queue.push(var);
    }
}

impl<L: Lanes> SoftNetwork for State<L> {
    fn open_level(&mut self) {
        let lengths = [
            self.cells.length,
            self.live.trail.len(),
            self.sizes.trail.len(),
            self.settled.trail.len(),
            self.cluster_bounds.trail.len(),
        ];
        self.levels.push(Level { lengths, bound: self.bound });
        self.cells.stamp += 1;
    }

    fn close_level(&mut self) {
        let Level { lengths, bound } = self.levels.pop().expect("a level is open");
        L::run(
            #[inline(always)]
            || self.cells.restore(lengths[0]),
        );
        self.live.restore(lengths[1]);
        self.sizes.restore(lengths[2]);
        self.settled.restore(lengths[3]);
        self.cluster_bounds.restore(lengths[4]);
        self.bound = bound;
        self.ac_queue.clear();
        self.dac_queue.clear();
        self.eac_queue.clear();
    }

    fn restrict(&mut self, Restriction { var, low, high, keep }: Restriction) -> bool {
        let var = var as usize;
        let variable = self.variables[var];
        for word in 0..self.words(&variable).len() {
            let below = |value: u32| {
                let bits = (value as usize).saturating_sub(word * 64);
                if bits < 64 { (1 << bits) - 1 } else { u64::MAX }
            };
            let inside = below(high + 1) & !below(low);
            let lost = self.words(&variable)[word] & if keep { !inside } else { inside };
            if lost != 0 {
                self.remove(var, word, lost);
                self.dac_queue.push(var);
            }
        }
        self.sizes.now[var] > 0
    }

    fn propagate(&mut self, limit: Cost, focus: Range<usize>, stop: &Stop) -> bool {
        self.limit = limit;
        let room = if self.levels.is_empty() { 0 } else { (limit - self.bound).clamp(0, self.top) };
        self.negligible = L::narrow(room / (self.arcs.len() as Cost + 64));
        L::run(
            #[inline(always)]
            || self.enforce(focus, stop).is_ok(),
        )
    }

    fn bound(&self) -> Cost {
        self.bound
    }

    fn bound_of(&self, clusters: Range<usize>) -> Cost {
        self.cluster_bounds.now[clusters].iter().sum()
    }

    fn received(&self, var: usize, subtree: Range<usize>) -> Cost {
        let variable = &self.variables[var];
        let value = self.span(var).0 as usize;
        let arcs = &self.arcs[variable.later as usize..variable.end as usize];
        let arcs = &arcs[arcs.partition_point(|arc| (arc.other as usize) < subtree.start)..];
        let inside = arcs.iter().take_while(|arc| (arc.other as usize) < subtree.end);
        inside.map(|arc| widen(self.cells.lane(arc.delta, value))).sum()
    }

    fn sizes(&self) -> &[u32] {
        &self.sizes.now
    }

    fn span(&self, var: usize) -> (u32, u32) {
        let words = self.words(&self.variables[var]);
        let first = words.iter().position(|&word| word != 0).expect("a value is left");
        let last = words.iter().rposition(|&word| word != 0).unwrap_or(first);
        (first as u32 * 64 + words[first].trailing_zeros(), last as u32 * 64 + words[last].ilog2())
    }

    fn cheapest(&self, var: usize) -> u32 {
        let variable = &self.variables[var];
        L::run(
            #[inline(always)]
            || {
                if self.is_free(variable, self.supports[var] as usize) {
                    return self.supports[var];
                }
                for chunk in 0..variable.chunks as usize {
                    let free = self.free(variable, chunk);
                    if free != 0 {
                        return (chunk * L::WIDTH) as u32 + free.trailing_zeros();
                    }
                }
                self.span(var).0
            },
        )
    }

    fn culprits(&self) -> [u32; 2] {
        self.culprits
    }

    fn take_work(&mut self) -> u64 {
        3 * std::mem::take(&mut self.work) / 2
    }
}
