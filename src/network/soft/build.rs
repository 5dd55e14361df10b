//! Lays a cost network out in vectors.

use rustc_hash::FxHashMap;

use super::SoftNetwork;
use super::lanes::{Lanes, Portable};
use super::queue::Queue;
use super::state::{Arc, Cells, State, Trailed, Variable};
use super::values::Values;
use super::wide::{Column, WideTable};
#[cfg(target_arch = "x86_64")]
use super::x86::{Avx2, Avx512};
#[cfg(target_arch = "x86_64")]
use crate::network::isa;
use crate::network::{Cost, CostNetwork, CostTable};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum LaneType {
    I32,
    I64,
    I128,
}

impl LaneType {
    /// The narrowest that is safe when no tuple costs more than `top`.
    ///
    /// Moved costs are never negative on live values and keep every assignment's total, so none
    /// exceeds the sum of the tables' largest costs.
    pub fn needed(network: &CostNetwork, top: Cost) -> Self {
        let mut known = FxHashMap::default();
        let largest = |table: &CostTable| {
            let largest = || table.costs.iter().fold(0, |most, &cost| most.max(cost)).min(top);
            i128::from(*known.entry(table.costs.as_ptr()).or_insert_with(largest))
        };
        let sum = network.tables.iter().map(largest).sum::<i128>().max(top.into());
        if sum < i32::MAX.into() {
            Self::I32
        } else if sum < i64::MAX.into() {
            Self::I64
        } else {
            Self::I128
        }
    }
}

/// A network for finding solutions below `top`, which is positive; propagate it before anything else.
/// `clusters` gives each variable's cluster, and never falls. Costs flow to the earlier variables.
pub(crate) fn build(
    network: &CostNetwork,
    clusters: &[u32],
    top: Cost,
    lanes: LaneType,
) -> Box<dyn SoftNetwork> {
    match lanes {
        #[cfg(target_arch = "x86_64")]
        LaneType::I32
            if isa::Avx512::detect().is_some() && network.sizes.iter().any(|&size| size > 8) =>
        {
            Box::new(State::<Avx512>::new(network, clusters, top))
        }
        #[cfg(target_arch = "x86_64")]
        LaneType::I32 if isa::Avx2::detect().is_some() => {
            Box::new(State::<Avx2>::new(network, clusters, top))
        }
        LaneType::I32 => Box::new(State::<Portable<i32, 8>>::new(network, clusters, top)),
        LaneType::I64 => Box::new(State::<Portable<i64, 4>>::new(network, clusters, top)),
        LaneType::I128 => Box::new(State::<Portable<i128, 4>>::new(network, clusters, top)),
    }
}

/// Appends cells of no cost for a variable's values, and returns the first.
fn allot<L: Lanes>(cells: &mut Vec<L>, chunks: u32) -> u32 {
    cells.resize(cells.len() + chunks as usize, L::zero());
    cells.len() as u32 - chunks
}

/// Appends a binary table with the first variable's values in the lanes, and then with the second's.
fn add_matrices<L: Lanes>(
    matrices: &mut Vec<L>,
    costs: &[Cost],
    [x, y]: [&Variable; 2],
    top: Cost,
) -> [u32; 2] {
    let starts = [allot(matrices, x.chunks * y.values), allot(matrices, y.chunks * x.values)];
    let (rows, columns) = (x.values as usize, y.values as usize);
    let (by_x, by_y) =
        matrices[starts[0] as usize..].split_at_mut((starts[1] - starts[0]) as usize);
    for (a, row) in costs.chunks(columns).enumerate() {
        for (b, &cost) in row.iter().enumerate() {
            let cost = L::narrow(cost.min(top));
            by_x[a / L::WIDTH * columns + b].lanes_mut()[a % L::WIDTH] = cost;
            by_y[b / L::WIDTH * rows + a].lanes_mut()[b % L::WIDTH] = cost;
        }
    }
    starts
}

impl<L: Lanes> State<L> {
    fn new(network: &CostNetwork, clusters: &[u32], top: Cost) -> Self {
        let count = network.sizes.len();
        let (mut cells, mut live, mut variables) = (Vec::<L>::new(), Vec::new(), Vec::new());
        for (&values, &cluster) in network.sizes.iter().zip(clusters) {
            let chunks = values.div_ceil(L::WIDTH as u32);
            let (unary, word) = (allot(&mut cells, chunks), live.len() as u32);
            variables.push(Variable {
                values,
                chunks,
                unary,
                word,
                cluster,
                ..Variable::default()
            });
            live.extend((0..values).step_by(64).map(|at| u64::MAX >> (64 - (values - at).min(64))));
        }

        let (mut matrices, mut arcs, mut wide) = (Vec::new(), Vec::new(), Vec::new());
        let mut wide_of = vec![Vec::new(); count];
        let mut shared = FxHashMap::default();
        let groups = |variable: &Variable| L::groups_of(variable.values);
        let mut work = 20 * variables.iter().map(groups).sum::<u64>();
        for CostTable { scope, costs } in &network.tables {
            let variable = |var: u32| &variables[var as usize];
            match scope[..] {
                [var] => {
                    let cells = cells[variable(var).unary as usize..].iter_mut();
                    for (lane, &cost) in cells.flat_map(L::lanes_mut).zip(costs.iter()) {
                        *lane = L::narrow(cost.min(top));
                    }
                }
                [x, y] => {
                    let ends = [variable(x), variable(y)];
                    let lay_out = || {
                        let rows = |at: usize| groups(ends[at]) * u64::from(ends[1 - at].values);
                        work += (rows(0) + rows(1)) * L::GROUP as u64 / 2;
                        add_matrices(&mut matrices, costs, ends, top)
                    };
                    let [matrix, other_matrix] =
                        *shared.entry((costs.as_ptr(), ends[0].values)).or_insert_with(lay_out);
                    work += 20 * (groups(ends[0]) + groups(ends[1]));
                    let [delta, other_delta] = ends.map(|end| allot(&mut cells, end.chunks));
                    let arc = Arc { other: y, delta, other_delta, matrix, other_matrix };
                    arcs.extend([(x, arc), (y, arc.reversed(x as usize))]);
                }
                _ => {
                    let deepest = scope.iter().map(|&var| variable(var).cluster).max();
                    let mut stride = costs.len();
                    let column = |&var: &u32| {
                        wide_of[var as usize].push(wide.len() as u32);
                        stride /= variable(var).values as usize;
                        let own = Some(variable(var).cluster) == deepest;
                        work += 20 * u64::from(own) * groups(variable(var));
                        let delta = own.then(|| allot(&mut cells, variable(var).chunks));
                        Column { var, stride, delta }
                    };
                    let columns = scope.iter().map(column).collect();
                    wide.push(WideTable { columns, costs: costs.clone() });
                }
            }
        }

        arcs.sort_unstable_by_key(|&(var, arc)| (var, arc.other));
        let mut first = 0;
        for (var, variable) in (0..).zip(&mut variables) {
            let own = arcs[first..].iter().take_while(|&&(from, _)| from == var);
            let others = own.map(|(_, arc)| arc.other);
            let above = others.clone().filter(|&other| clusters[other as usize] < variable.cluster);
            variable.first = first as u32;
            variable.near = (first + above.count()) as u32;
            variable.later = (first + others.clone().filter(|&other| other < var).count()) as u32;
            first += others.count();
            variable.end = first as u32;
        }

        let chunks = variables.iter().map(|variable| variable.chunks).max().unwrap_or(0);
        let mut state = Self {
            variables,
            arcs: arcs.into_iter().map(|(_, arc)| arc).collect(),
            work,
            matrices,
            wide,
            wide_of,
            top,
            cells: Cells::new(cells),
            live: Trailed::new(live),
            sizes: Trailed::new(network.sizes.clone()),
            settled: Trailed::new(vec![false; count]),
            cluster_bounds: Trailed::new(vec![0; clusters.last().map_or(0, |&c| c as usize + 1)]),
            bound: 0,
            limit: top,
            negligible: L::Lane::default(),
            levels: Vec::new(),
            ac_queue: Queue::new(count),
            dac_queue: Queue::new(count),
            eac_queue: Queue::new(count),
            supports: vec![0; count],
            culprits: [0; 2],
            listed: Values::default(),
            gains: vec![L::zero(); chunks as usize],
            gainers: Values::default(),
            offsets: vec![L::zero(); chunks as usize],
        };
        for var in 0..count {
            state.ac_queue.push(var);
            state.dac_queue.push(var);
        }
        state
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::network::soft::Restriction;
    use crate::stop::Stop;

    /// The bound after each variable takes its value, and the work of all that.
    fn bounds<L: Lanes>(network: &CostNetwork, values: &[u32]) -> (Vec<Cost>, u64) {
        let (count, top) = (values.len(), 1 << 20);
        let mut state = State::<L>::new(network, &vec![0; count], top);
        let assign = |(var, &value)| {
            assert!(state.restrict(Restriction { var, low: value, high: value, keep: true }));
            assert!(state.propagate(top, 0..count, &Stop::default()));
            state.bound()
        };
        ((0..).zip(values).map(assign).collect(), state.take_work())
    }

    #[test]
    fn every_type_of_lane_gives_the_same_bounds_and_every_vector_the_same_work() {
        for seed in 0..20 {
            let mut rng = Rng::with_seed(seed);
            let sizes: Vec<u32> = (0..6).map(|_| rng.u32(2..80)).collect();
            let table = |(x, y): (u32, u32)| {
                let tuples = sizes[x as usize] * sizes[y as usize];
                CostTable {
                    scope: vec![x, y],
                    costs: (0..tuples).map(|_| rng.i64(0..999)).collect(),
                }
            };
            let tables = (0..6).flat_map(|x| (0..x).map(move |y| (x, y))).map(table).collect();
            let values: Vec<u32> = sizes.iter().map(|&size| rng.u32(..size)).collect();
            let network = CostNetwork { sizes, tables };
            let plain = bounds::<Portable<i32, 8>>(&network, &values);
            assert!(plain.0.is_sorted());
            assert_eq!(plain.0[5], network.cost(&values));
            assert_eq!(plain.0, bounds::<Portable<i64, 4>>(&network, &values).0);
            assert_eq!(plain.0, bounds::<Portable<i128, 4>>(&network, &values).0);
            #[cfg(target_arch = "x86_64")]
            {
                assert!(
                    isa::Avx2::detect().is_none() || plain == bounds::<Avx2>(&network, &values)
                );
                assert!(
                    isa::Avx512::detect().is_none() || plain == bounds::<Avx512>(&network, &values)
                );
            }
        }
    }
}
