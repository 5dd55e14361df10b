//! Where each variable's lane lies, and the support rows that filter the lanes.

use super::block::{Block, LaneMasks, WORDS};
use crate::model::{Constraint, Var, satisfies};
use crate::network::engine::{Lists, ones};
use crate::network::isa::vectorised;
use crate::network::{Network, Relation};
use crate::stop::Stop;

const BLOCK_BITS: usize = 64 * WORDS;
/// The most pairs of values to test constraints on, beyond a few hundred for each constraint.
const MAX_TESTS: u64 = 10_000_000;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Lane {
    /// A bit for each value, before shifting.
    pub full: u64,
    /// Where its rows start: for each value in turn, a block for each of its links.
    pub rows: usize,
    /// Counted over all blocks.
    pub word: u32,
    pub shift: u8,
    /// With more values than this it supports every value of its neighbours.
    pub harmless_above: u8,
    /// Where its *links* start: the numbers of the blocks that hold it and its neighbours, in
    /// order.
    pub links: u32,
    pub link_count: u32,
    /// How many of its links come before the cutset's blocks.
    pub tree_links: u32,
}

impl Lane {
    #[inline(always)]
    pub fn block(&self) -> usize {
        self.word as usize / WORDS
    }

    #[inline(always)]
    pub fn read(&self, block: &Block) -> u64 {
        block.0[self.word as usize % WORDS] >> self.shift & self.full
    }

    #[inline(always)]
    pub fn remove(&self, block: &mut Block, values: u64) {
        block.0[self.word as usize % WORDS] &= !((values & self.full) << self.shift);
    }

    #[inline(always)]
    pub fn row(&self, value: usize) -> usize {
        self.rows + value * self.link_count as usize
    }
}

/// What never changes in a packed store, so that threads share it.
#[derive(Debug, Default)]
pub(crate) struct Layout {
    pub(super) lanes: Vec<Lane>,
    pub(super) shapes: Vec<LaneMasks>,
    pub(super) links: Vec<u32>,
    /// A row has the bits of the values that go with one value. Other variables' lanes are full.
    pub(super) rows: Vec<Block>,
    /// The first block of the cutset.
    pub(super) tree_blocks: usize,
    /// The variables in the order of their lanes, and where each word's start among them.
    order: Vec<u32>,
    first_in_word: Vec<u32>,
}

impl Layout {
    /// Lays out the tree's variables, in the order given, and then the cutset's. Gives `None` unless
    /// every constraint is binary, no domain exceeds a word, and the rows fit in `memory` bytes;
    /// and when it is stopped.
    pub fn new(
        network: &Network,
        tree: &[u32],
        cutset: &[u32],
        memory: usize,
        stop: &Stop,
    ) -> Option<Self> {
        let domains = &network.domains[..network.free];
        if domains.iter().any(|domain| domain.size() > 64) {
            return None;
        }
        let pair = |constraint| free_pair(network, constraint);
        let pairs: Vec<[Var; 2]> = network.constraints.iter().map(pair).collect::<Option<_>>()?;
        let tests =
            pairs.iter().map(|[x, y]| domains[x.index()].size() * domains[y.index()].size());
        if tests.sum::<u64>() > MAX_TESTS + 256 * pairs.len() as u64 {
            return None;
        }
        let mut layout = Self { lanes: vec![Lane::default(); network.free], ..Self::default() };
        layout.place(network, tree);
        layout.tree_blocks = layout.shapes.len();
        layout.place(network, cutset);
        let related = network.relations.iter().map(|relation| [relation.x, relation.y]);
        layout.link(related.chain(pairs.iter().copied()), memory)?;
        vectorised(
            #[inline(always)]
            || {
                for relation in &network.relations {
                    stop.check().ok()?;
                    layout.post(relation);
                }
                Some(())
            },
        )?;
        let mut values: Vec<i64> = network.domains.iter().map(|domain| domain.min()).collect();
        // Models repeat one constraint along their edges, so the last one's matrix often serves.
        let mut last: Option<(Constraint, Relation)> = None;
        for (constraint, [x, y]) in network.constraints.iter().zip(pairs) {
            stop.check().ok()?;
            let (of_x, of_y) = (&domains[x.index()], &domains[y.index()]);
            let repeated = last.take().and_then(|(mut known, relation)| {
                let (u, v) = (relation.x, relation.y);
                known.rename(|var| {
                    if var == u {
                        x
                    } else if var == v {
                        y
                    } else {
                        var
                    }
                });
                let is_same = known == *constraint
                    && (&domains[u.index()], &domains[v.index()]) == (of_x, of_y);
                is_same.then_some((known, relation))
            });
            let (_, relation) = last.insert(repeated.unwrap_or_else(|| {
                let sides = ((x, of_x.size() as usize), (y, of_y.size() as usize));
                let relation = Relation::from_fn(sides.0, sides.1, |a, b| {
                    (values[x.index()], values[y.index()]) = (of_x.nth(a), of_y.nth(b));
                    satisfies(constraint, &values)
                });
                (constraint.clone(), relation)
            }));
            (relation.x, relation.y) = (x, y);
            layout.post(relation);
        }
        Some(layout)
    }

    /// Gives the variables consecutive lanes, from a new block on.
    fn place(&mut self, network: &Network, vars: &[u32]) {
        let mut bit = self.shapes.len() * BLOCK_BITS;
        self.first_in_word.resize(bit / 64, 0);
        for &var in vars {
            let size = network.domains[var as usize].size() as usize;
            if bit % 64 + size > 64 {
                bit = bit.next_multiple_of(64);
            }
            let (word, shift, full) = (bit / 64, bit % 64, u64::MAX >> (64 - size));
            self.first_in_word.resize(word + 1, self.order.len() as u32);
            self.order.push(var);
            self.shapes.resize(word / WORDS + 1, LaneMasks::default());
            let shape = &mut self.shapes[word / WORDS];
            shape.tops.0[word % WORDS] |= 1 << (shift + size - 1);
            shape.rest.0[word % WORDS] |= full >> 1 << shift;
            let (word, shift) = (word as u32, shift as u8);
            self.lanes[var as usize] =
                Lane { full, word, shift, harmless_above: 1, ..Lane::default() };
            bit += size;
        }
    }

    /// Makes the rows, in which a value so far excludes only the others of its own variable.
    fn link(&mut self, pairs: impl Iterator<Item = [Var; 2]> + Clone, memory: usize) -> Option<()> {
        let block = |var: Var| self.lanes[var.index()].block() as u32;
        let arcs = pairs.flat_map(|[x, y]| [(x.index(), block(y)), (y.index(), block(x))]);
        let blocks = Lists::group(self.lanes.len(), arcs);
        let (mut rows, mut links) = (0, Vec::new());
        for &var in &self.order {
            let lane = &mut self.lanes[var as usize];
            links.clear();
            links.extend(blocks.get(var as usize).iter().chain([&(lane.block() as u32)]));
            links.sort_unstable();
            links.dedup();
            lane.links = self.links.len().try_into().ok()?;
            lane.link_count = links.len() as u32;
            lane.tree_links =
                links.partition_point(|&at: &u32| at < self.tree_blocks as u32) as u32;
            lane.rows = rows;
            rows += links.len() * lane.full.count_ones() as usize;
            self.links.extend(&links);
        }
        self.rows = (rows <= memory / size_of::<Block>()).then(|| vec![Block::FULL; rows])?;
        for lane in &self.lanes {
            let own = self.link_to(lane, lane)?;
            for value in ones(lane.full) {
                lane.remove(&mut self.rows[lane.row(value) + own], !(1 << value));
            }
        }
        Some(())
    }

    #[inline(always)]
    fn post(&mut self, relation: &Relation) {
        let (x, y) = (self.lanes[relation.x.index()], self.lanes[relation.y.index()]);
        let (Some(to_y), Some(to_x)) = (self.link_to(&x, &y), self.link_to(&y, &x)) else {
            unreachable!("related variables are linked")
        };
        let mut matrix = [0; 64];
        (0..relation.rows).for_each(|a| matrix[a] = !relation.supports(a)[0] & y.full);
        self.forbid(relation.x, &y, to_y, &matrix[..relation.rows], relation.y);
        transpose(&mut matrix, relation.rows.max(relation.columns).next_power_of_two());
        self.forbid(relation.y, &x, to_x, &matrix[..relation.columns], relation.x);
    }

    /// Takes out of the rows of `var` the values of `other` that each of its values conflicts with.
    #[inline(always)]
    fn forbid(&mut self, var: Var, lane: &Lane, link: usize, conflicts: &[u64], other: Var) {
        let (own, mut most) = (self.lanes[var.index()], 0);
        for (value, &conflicts) in conflicts.iter().enumerate() {
            let row = &mut self.rows[own.row(value) + link];
            most = most.max((lane.full ^ lane.read(row) | conflicts).count_ones() as u8);
            lane.remove(row, conflicts);
        }
        let harmless_above = &mut self.lanes[other.index()].harmless_above;
        *harmless_above = most.max(*harmless_above);
    }

    /// Which of the links of `from` is the block of `to`.
    #[inline]
    pub(super) fn link_to(&self, from: &Lane, to: &Lane) -> Option<usize> {
        let links = &self.links[from.links as usize..][..from.link_count as usize];
        links.binary_search(&(to.block() as u32)).ok()
    }

    /// Visits the variable of each lane of a block whose highest bit is among `tops`.
    #[inline(always)]
    pub(super) fn for_each_lane(&self, block: usize, tops: Block, mut visit: impl FnMut(u32)) {
        for (at, mut marked) in tops.0.into_iter().enumerate() {
            while marked != 0 {
                let below = self.shapes[block].tops.0[at] & (marked - 1) & !marked;
                let first = self.first_in_word[block * WORDS + at];
                visit(self.order[(first + below.count_ones()) as usize]);
                marked &= marked - 1;
            }
        }
    }
}

/// The constraint's free variables, if there are just two.
fn free_pair(network: &Network, constraint: &Constraint) -> Option<[Var; 2]> {
    let mut scope = constraint.scope();
    scope.retain(|var| var.index() < network.free);
    scope.try_into().ok()
}

/// Transposes a square of bits by swapping ever smaller quarters. Its side is a power of two.
#[inline(always)]
fn transpose(matrix: &mut [u64; 64], side: usize) {
    let (mut half, mut low_halves) = (side / 2, (1 << (side / 2)) - 1);
    while half > 0 {
        for rows in matrix[..side].chunks_exact_mut(2 * half) {
            let (upper, lower) = rows.split_at_mut(half);
            for (upper, lower) in upper.iter_mut().zip(lower) {
                let differing = (*upper >> half ^ *lower) & low_halves;
                *upper ^= differing << half;
                *lower ^= differing;
            }
        }
        half /= 2;
        low_halves ^= low_halves << half;
    }
}
