//! The steps of an elimination, worked out from scopes alone.
//!
//! Variables go by rank: the cutset's first, then the others as they are eliminated. Every table is
//! laid out with its lowest rank slowest. A bucket's variable is then the slowest of each of its
//! inputs, and a run of one table matches a run of any other.

use std::cmp::Reverse;
use std::ops::Range;

use super::Goal;
use super::originals::Summary;
use crate::network::{Cost, CostNetwork};
use crate::structure::Structure;

pub(super) const NONE: u32 = u32::MAX;

/// The most tables that one step reads. Counts are multiplied in a balanced tree of this degree.
const MAX_INPUTS: usize = 8;

/// A step over no more assignments than this costs about the same whatever it reads.
const TINY: f64 = 2048.0;

/// What is known of a table before it is filled. The network's tables come first, then the steps'.
#[derive(Clone, Debug, Default)]
pub(super) struct Outline {
    scope: Range<u32>,
    pub entries: f64,
    /// How many of the cutset's variables must be assigned before it is known.
    pub level: u32,
    /// Bounds the logarithm of a count.
    pub bits: f32,
    /// Bounds the difference between two allowed costs.
    spread: Cost,
    /// Bounds an allowed cost as it is stored, which is less its inputs' least costs.
    stored: Cost,
    hard: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Step {
    /// The rank that it eliminates, or [`NONE`] if it only combines.
    pub variable: u32,
    inputs: Range<u32>,
    /// When the first input forbids nearly everything: the share that it allows.
    pub sparse: Option<f32>,
    pub cluster: u32,
    /// The step that reads its table; [`NONE`] for the last step, whose table is the answer.
    pub consumer: u32,
}

#[derive(Clone, Debug)]
pub(super) struct Schedule {
    pub goal: Goal,
    pub cutset: usize,
    /// Each variable's rank.
    pub ranks: Vec<u32>,
    /// By rank.
    pub sizes: Vec<u32>,
    pub shapes: Vec<Outline>,
    /// Each comes after those that it reads.
    pub steps: Vec<Step>,
    scopes: Vec<u32>,
    inputs: Vec<u32>,
    /// Bounds every sum of allowed costs that a step makes.
    largest_sum: Cost,
}

impl Schedule {
    /// `None` when a table has too many entries to number.
    pub fn new(
        network: &CostNetwork,
        summaries: &[Summary],
        goal: Goal,
        structure: &Structure,
    ) -> Option<Self> {
        let mut variables = structure.cutset.clone();
        let mut clusters = vec![0; variables.len()];
        for (at, cluster) in structure.tree.clusters.iter().enumerate().rev() {
            let start = variables.len();
            variables.extend(cluster.own.iter().rev());
            // The largest domain first leaves the smallest tables.
            variables[start..].sort_by_key(|&x| Reverse(network.sizes[x as usize]));
            clusters.resize(variables.len(), at as u32);
        }
        Self::along(network, summaries, goal, structure.cutset.len(), &variables, &clusters)
    }

    /// `variables` and their `clusters` are by rank, and the first `cutset` are not eliminated.
    pub fn along(
        network: &CostNetwork,
        summaries: &[Summary],
        goal: Goal,
        cutset: usize,
        variables: &[u32],
        clusters: &[u32],
    ) -> Option<Self> {
        let mut ranks = vec![0; variables.len()];
        variables.iter().zip(0..).for_each(|(&x, rank)| ranks[x as usize] = rank);
        let schedule = Self {
            goal,
            cutset,
            ranks,
            sizes: variables.iter().map(|&x| network.sizes[x as usize]).collect(),
            shapes: Vec::with_capacity(network.tables.len() + variables.len() + 1),
            steps: Vec::with_capacity(variables.len() + 1),
            scopes: Vec::new(),
            inputs: Vec::new(),
            largest_sum: 0,
        };
        let mut builder = Builder {
            summaries,
            incident: vec![0; variables.len()],
            first: vec![NONE; variables.len() + 1],
            next: Vec::new(),
            bag: Vec::new(),
            items: Vec::new(),
            cluster: 0,
            schedule,
        };
        builder.add_originals(network);
        for (rank, &cluster) in clusters.iter().enumerate().skip(cutset) {
            if builder.schedule.sizes[rank] > 1 {
                builder.cluster = cluster;
                let message = builder.add_bucket(rank)?;
                builder.file(message);
            }
        }
        builder.cluster = 0;
        builder.add_bucket(variables.len())?;
        Some(builder.schedule)
    }

    pub fn originals(&self) -> usize {
        self.shapes.len() - self.steps.len()
    }

    /// Increasing ranks, without the cutset's and those that have one value.
    pub fn scope(&self, table: usize) -> &[u32] {
        let scope = &self.shapes[table].scope;
        &self.scopes[scope.start as usize..scope.end as usize]
    }

    pub fn inputs(&self, step: usize) -> &[u32] {
        let inputs = &self.steps[step].inputs;
        &self.inputs[inputs.start as usize..inputs.end as usize]
    }

    pub fn output(&self, step: usize) -> &Outline {
        &self.shapes[self.originals() + step]
    }

    /// How many values the step folds into each entry.
    pub fn values(&self, step: usize) -> usize {
        self.sizes.get(self.steps[step].variable as usize).map_or(1, |&size| size as usize)
    }

    /// The narrowest lane that is safe. Sums saturate, which is harmless from the upper bound on.
    pub fn lane_bytes(&self, upper_bound: Cost) -> usize {
        let needed = upper_bound.min(self.largest_sum + 1);
        match self.goal {
            Goal::Minimise if needed <= 0xFFFF && self.sizes.iter().all(|&n| n <= 0xFFFF) => 2,
            Goal::Minimise if needed <= 0x7FFF_FFFF => 4,
            _ => 8,
        }
    }
}

/// A table that waits to be combined, with its scope as a set of positions in the bag.
#[derive(Clone, Copy)]
struct Item {
    table: u32,
    positions: u64,
}

struct Builder<'a> {
    schedule: Schedule,
    summaries: &'a [Summary],
    /// By rank, the largest allowed costs of the tables on it, summed.
    incident: Vec<Cost>,
    /// Each bucket's tables, as a linked list. The last bucket holds the constants.
    first: Vec<u32>,
    next: Vec<u32>,
    bag: Vec<u32>,
    items: Vec<Item>,
    cluster: u32,
}

impl Builder<'_> {
    fn add_originals(&mut self, network: &CostNetwork) {
        for (table, summary) in network.tables.iter().zip(self.summaries) {
            let schedule = &mut self.schedule;
            let start = schedule.scopes.len();
            let (mut level, mut entries) = (0, 1.0);
            for rank in table.scope.iter().map(|&x| schedule.ranks[x as usize]) {
                let size = schedule.sizes[rank as usize];
                if (rank as usize) < schedule.cutset {
                    level = level.max(rank + 1);
                } else if size > 1 {
                    schedule.scopes.push(rank);
                    entries *= f64::from(size);
                    self.incident[rank as usize] += summary.largest;
                }
            }
            schedule.scopes[start..].sort_unstable();
            schedule.shapes.push(Outline {
                scope: start as u32..schedule.scopes.len() as u32,
                entries,
                level,
                bits: 0.0,
                spread: summary.largest,
                stored: summary.largest,
                hard: summary.allowed < 1.0,
            });
        }
        for mut table in 0..network.tables.len() as u32 {
            if self.schedule.scope(table as usize).is_empty() {
                // A step of its own lets it prune as soon as its cutset variables are assigned.
                table = self.add_step(&[Item { table, positions: 0 }], 0, false, None).table;
            }
            self.file(table);
        }
    }

    /// Puts a table in the bucket of its first variable.
    fn file(&mut self, table: u32) {
        let constants = self.schedule.sizes.len();
        let bucket = self.schedule.scope(table as usize).first().map_or(constants, |&r| r as usize);
        self.next.resize(self.schedule.shapes.len(), NONE);
        self.next[table as usize] = std::mem::replace(&mut self.first[bucket], table);
    }

    /// Returns the table that the bucket leaves.
    fn add_bucket(&mut self, rank: usize) -> Option<u32> {
        let eliminates = rank < self.schedule.sizes.len();
        let mut items = std::mem::take(&mut self.items);
        items.clear();
        self.bag.clear();
        self.bag.extend(eliminates.then_some(rank as u32));
        let mut table = self.first[rank];
        while table != NONE {
            items.push(Item { table, positions: 0 });
            self.bag.extend(self.schedule.scope(table as usize).iter().skip(1));
            table = self.next[table as usize];
        }
        self.bag.sort_unstable();
        self.bag.dedup();
        if self.bag.len() > 62 {
            return None;
        }
        let all = (1 << self.bag.len()) - 1;
        if self.size(all) > 4e18 {
            return None;
        }
        for item in &mut items {
            let mut scope = self.schedule.scope(item.table as usize).iter().peekable();
            for (position, rank) in self.bag.iter().enumerate() {
                item.positions |= u64::from(scope.next_if_eq(&rank).is_some()) << position;
            }
        }
        let driver =
            self.sparsest(&items, all).map(|(at, allowed)| (items.swap_remove(at), allowed));
        self.thin_out(&mut items, all);
        if let Some((item, _)) = driver {
            items.insert(0, item);
        }
        let message = self.add_step(&items, all, eliminates, driver.map(|driver| driver.1));
        self.items = items;
        Some(message.table)
    }

    /// The network's table, if any, whose allowed values are quicker to list than all are to try.
    fn sparsest(&self, items: &[Item], all: u64) -> Option<(usize, f32)> {
        let worthwhile = if self.schedule.goal == Goal::Count { 0.2 } else { 0.04 };
        let originals = items
            .iter()
            .enumerate()
            .filter_map(|(at, item)| Some((at, self.summaries.get(item.table as usize)?.allowed)));
        let sparsest = originals.min_by(|a, b| a.1.total_cmp(&b.1));
        sparsest.filter(|found| found.1 <= worthwhile && self.size(all) > TINY)
    }

    fn size(&self, positions: u64) -> f64 {
        ranks_at(&self.bag, positions).map(|r| f64::from(self.schedule.sizes[r as usize])).product()
    }

    /// Combines tables among themselves wherever that takes far fewer entries than the step over
    /// `positions` has. Each level of recursion quarters the size, so there are few.
    fn thin_out(&mut self, items: &mut Vec<Item>, positions: u64) {
        let size = self.size(positions);
        if items.len() <= 2 || size <= TINY && items.len() <= MAX_INPUTS {
            return;
        }
        let shapes = &self.schedule.shapes;
        items.sort_by_key(|item| {
            let shape = &shapes[item.table as usize];
            (Reverse(shape.entries as u64), item.positions, shape.level)
        });
        if size > TINY {
            let mut groups: Vec<(u64, f64, Vec<Item>)> = Vec::new();
            let mut large = Vec::new();
            for item in items.drain(..) {
                let alone = self.size(item.positions);
                if 4.0 * alone > size {
                    large.push(item);
                    continue;
                }
                let unions = groups.iter_mut().map(|g| (self.size(g.0 | item.positions), g));
                let fitting = unions.filter(|(union, _)| 4.0 * union <= size);
                match fitting.min_by(|a, b| (a.0 - a.1.1).total_cmp(&(b.0 - b.1.1))) {
                    Some((union, group)) => {
                        (group.0, group.1) = (group.0 | item.positions, union);
                        group.2.push(item);
                    }
                    None => groups.push((item.positions, alone, vec![item])),
                }
            }
            *items = large;
            for (union, _, mut group) in groups {
                if group.len() == 1 {
                    items.append(&mut group);
                } else {
                    self.thin_out(&mut group, union);
                    items.push(self.add_step(&group, union, false, None));
                }
            }
        }
        while items.len() > MAX_INPUTS {
            let combine = |chunk: &[Item]| match chunk {
                [only] => *only,
                _ => {
                    let union = chunk.iter().fold(0, |union, item| union | item.positions);
                    self.add_step(chunk, union, false, None)
                }
            };
            *items = items.chunks(MAX_INPUTS).map(combine).collect();
        }
    }

    fn add_step(
        &mut self,
        items: &[Item],
        positions: u64,
        eliminates: bool,
        sparse: Option<f32>,
    ) -> Item {
        let positions = positions & !u64::from(eliminates);
        let mut shape = Outline { entries: self.size(positions), ..Outline::default() };
        let (schedule, originals) = (&mut self.schedule, self.summaries.len());
        let (step, mut sum) = (schedule.steps.len() as u32, 0);
        let first_input = schedule.inputs.len() as u32;
        for item in items {
            let input = &schedule.shapes[item.table as usize];
            shape.level = shape.level.max(input.level);
            shape.bits += input.bits;
            shape.stored += input.spread;
            shape.hard |= input.hard;
            sum += input.stored;
            schedule.inputs.push(item.table);
            if let Some(producer) = (item.table as usize).checked_sub(originals) {
                schedule.steps[producer].consumer = step;
            }
        }
        schedule.largest_sum = schedule.largest_sum.max(sum);
        let start = schedule.scopes.len();
        schedule.scopes.extend(ranks_at(&self.bag, positions));
        shape.scope = start as u32..schedule.scopes.len() as u32;
        shape.spread = shape.stored;
        if !shape.hard {
            // One entry's best assignment serves any other, but for the tables on the scope.
            let incident = schedule.scopes[start..].iter().map(|&r| self.incident[r as usize]);
            shape.spread = shape.spread.min(incident.fold(0, Cost::saturating_add));
        }
        let variable = if eliminates { self.bag[0] } else { NONE };
        if eliminates && schedule.goal == Goal::Count {
            shape.bits += libm::log2f(schedule.sizes[variable as usize] as f32);
        }
        let inputs = first_input..schedule.inputs.len() as u32;
        schedule.steps.push(Step {
            variable,
            inputs,
            sparse,
            cluster: self.cluster,
            consumer: NONE,
        });
        schedule.shapes.push(shape);
        Item { table: schedule.shapes.len() as u32 - 1, positions }
    }
}

fn ranks_at(bag: &[u32], mut positions: u64) -> impl Iterator<Item = u32> {
    std::iter::from_fn(move || {
        let rank = bag.get(positions.trailing_zeros() as usize)?;
        positions &= positions - 1;
        Some(*rank)
    })
}
