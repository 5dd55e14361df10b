//! Renumbers each domain so that neighbouring values cost about the same.
//!
//! Branching halves such a *smooth* domain, which can be a hundred times as quick as trying its
//! values one by one. A model may hide the smoothness behind labels: channel 1 is 700 MHz, channel 2
//! is 100 MHz and channel 3 is 690 MHz. But the rows of channels 1 and 3 are then alike in every
//! table. So the *distance* between two values is how much their rows differ, and the new order is
//! a short path through the values: here 1, 3, 2.

use std::sync::Arc;

use fastrand::Rng;
use rustc_hash::FxHashMap;

use super::branching::FEW_VALUES;
use super::tables::Incidence;
use crate::network::{Cost, CostNetwork, CostTable, FORBIDDEN};
use crate::search::{Context, Counters};
use crate::stop::Stopped;

/// How many costs of each value are compared.
const SAMPLES: usize = 256;

/// Pairs of values are compared only while there are at most this many for each cost in their tables.
const PAIRS_PER_COST: usize = 4;

/// For each new number, the value that it stands for.
type Order = Arc<[u32]>;

pub(super) struct ValueOrders {
    /// By variable; `None` where the given order stays.
    orders: Vec<Option<Order>>,
}

impl ValueOrders {
    /// The orders, and the network as it reads under them.
    pub fn find(network: &CostNetwork, context: &Context) -> Result<(Self, CostNetwork), Stopped> {
        let incidence = Incidence::new(network);
        let mut counters = Counters::default();
        let mut latest_by_size = FxHashMap::<u32, Order>::default();
        let mut orders = vec![None; network.sizes.len()];
        for (var, &size) in (0..).zip(&network.sizes).filter(|&(_, &size)| size > FEW_VALUES) {
            let tables = incidence.tables(network, var).filter(|table| table.scope.len() > 1);
            let rows = Rows::sample(network, var, &tables.collect::<Vec<_>>(), &mut counters);
            let order = rows.smoother_order(latest_by_size.get(&size), &mut counters);
            latest_by_size.extend(order.clone().map(|order| (size, order)));
            orders[var as usize] = order;
            context.tick(&mut counters)?;
        }
        let found = Self { orders };
        let renumbered = found.renumber(network, context, &mut counters)?;
        context.flush(&mut counters)?;
        let unchanged = || (Self { orders: vec![None; network.sizes.len()] }, network.clone());
        Ok(renumbered.map_or_else(unchanged, |network| (found, network)))
    }

    /// The given network's value for a value of the renumbered one.
    pub fn original(&self, var: u32, value: u32) -> u32 {
        self.orders[var as usize].as_ref().map_or(value, |order| order[value as usize])
    }

    /// The inverse of [`original`](Self::original), for a whole assignment.
    pub fn renumber_values(&self, values: &mut [u32]) {
        for (value, order) in values.iter_mut().zip(&self.orders) {
            let new = order.as_ref().and_then(|order| order.iter().position(|old| old == value));
            *value = new.map_or(*value, |new| new as u32);
        }
    }

    /// `None` if the new tables would take over a quarter of the memory.
    fn renumber(
        &self,
        network: &CostNetwork,
        context: &Context,
        counters: &mut Counters,
    ) -> Result<Option<CostNetwork>, Stopped> {
        let mut renumbered = network.clone();
        let mut shared = FxHashMap::<_, Arc<[Cost]>>::default();
        let mut bytes = 0;
        for table in &mut renumbered.tables {
            let order = |&var: &u32| self.orders[var as usize].as_ref();
            if table.scope.iter().all(|var| order(var).is_none()) {
                continue;
            }
            let column = |var| (order(var).map(Arc::as_ptr), network.sizes[*var as usize]);
            let key = (table.costs.as_ptr(), table.scope.iter().map(column).collect::<Vec<_>>());
            let costs = shared.entry(key).or_insert_with(|| {
                bytes += size_of_val(&*table.costs);
                counters.work += 3 * table.costs.len() as u64;
                self.renumbered_costs(table, &network.sizes)
            });
            table.costs = costs.clone();
            if bytes > context.memory / 4 {
                return Ok(None);
            }
            context.tick(counters)?;
        }
        Ok(Some(renumbered))
    }

    fn renumbered_costs(&self, table: &CostTable, sizes: &[u32]) -> Arc<[Cost]> {
        let mut places = vec![0];
        for &var in &table.scope {
            let size = sizes[var as usize];
            let extend = |&place: &usize| {
                (0..size).map(move |new| place * size as usize + self.original(var, new) as usize)
            };
            places = places.iter().flat_map(extend).collect();
        }
        places.into_iter().map(|place| table.costs[place]).collect()
    }
}

/// For each value of one variable, its costs under the same few assignments of its neighbours.
struct Rows {
    /// Each cost is scaled to a byte, so that light tables count as much as heavy ones.
    rows: Vec<[u8; SAMPLES]>,
}

impl Rows {
    fn sample(
        network: &CostNetwork,
        var: u32,
        tables: &[&CostTable],
        counters: &mut Counters,
    ) -> Self {
        let size = network.sizes[var as usize] as usize;
        let table_costs = tables.iter().map(|table| table.costs.len()).sum::<usize>();
        if size * size > 2 * PAIRS_PER_COST * table_costs {
            return Self { rows: Vec::new() };
        }
        let mut rows = vec![[0; SAMPLES]; size];
        let mut rng = Rng::with_seed(0);
        let samples = SAMPLES.min(2 * table_costs / size);
        for sample in 0..samples {
            let table = tables[sample * tables.len() / samples];
            let later = table.scope.iter().rev().take_while(|&&other| other != var);
            let stride: usize = later.map(|&at| network.sizes[at as usize] as usize).product();
            let place = rng.u64(..table.costs.len() as u64) as usize;
            let first = place - place / stride % size * stride;
            let costs = table.costs[first..].iter().step_by(stride).take(size).copied();
            let allowed = costs.clone().filter(|&cost| cost < FORBIDDEN);
            let (least, most) = allowed.fold((FORBIDDEN, 0), |(a, b), c| (c.min(a), c.max(b)));
            let scale = 127.0 / (most - least).max(1) as f32;
            for (row, cost) in rows.iter_mut().zip(costs) {
                let scaled = ((cost - least) as f32 * scale) as u8;
                row[sample] = if cost == FORBIDDEN { u8::MAX } else { scaled };
            }
        }
        counters.work += (samples * (20 + 3 * size)) as u64;
        Self { rows }
    }

    fn distance(&self, a: u32, b: u32) -> u32 {
        let pairs = self.rows[a as usize].iter().zip(&self.rows[b as usize]);
        pairs.map(|(a, b)| u32::from(a.abs_diff(*b))).sum()
    }

    fn length(&self, path: &[u32]) -> u64 {
        path.windows(2).map(|pair| u64::from(self.distance(pair[0], pair[1]))).sum()
    }

    /// An order whose path is much shorter than the given order's, if one is found. `known` is
    /// taken if it is nearly as good, so that variables of one kind go on sharing their tables.
    fn smoother_order(&self, known: Option<&Order>, counters: &mut Counters) -> Option<Order> {
        let size = self.rows.len() as u32;
        let given = self.length(&(0..size).collect::<Vec<_>>());
        let far = (1..size).map(|value| self.distance(value, (value + size / 3) % size));
        if 2 * given <= far.map(u64::from).sum() {
            return None;
        }
        counters.work += 30 * u64::from(size).pow(2);
        let path = self.short_path();
        let length = self.length(&path);
        match known {
            _ if 3 * length > 2 * given => None,
            Some(known) if 4 * self.length(known) <= 5 * length => Some(known.clone()),
            _ => Some(path.into()),
        }
    }

    /// The greedy heuristic for the travelling salesman: join the closest ends of two paths until
    /// one path is left.
    fn short_path(&self) -> Vec<u32> {
        let size = self.rows.len() as u32;
        let pairs = (0..size).flat_map(|b| (0..b).map(move |a| (self.distance(a, b), a, b)));
        let mut pairs: Vec<_> = pairs.collect();
        pairs.sort_unstable();
        // A path is kept at its first value. For each of its ends, `owners` gives that value.
        let mut paths: Vec<Vec<u32>> = (0..size).map(|value| vec![value]).collect();
        let mut owners: Vec<Option<u32>> = (0..size).map(Some).collect();
        for (_, a, b) in pairs {
            let (Some(left), Some(right)) = (owners[a as usize], owners[b as usize]) else {
                continue;
            };
            if left == right {
                continue;
            }
            let [mut joined, mut tail] =
                [left, right].map(|owner| std::mem::take(&mut paths[owner as usize]));
            if left == a {
                joined.reverse();
            }
            if right != b {
                tail.reverse();
            }
            joined.extend(tail);
            (owners[a as usize], owners[b as usize]) = (None, None);
            let (first, last) = (joined[0], joined[joined.len() - 1]);
            (owners[first as usize], owners[last as usize]) = (Some(first), Some(first));
            paths[first as usize] = joined;
        }
        paths.concat()
    }
}
