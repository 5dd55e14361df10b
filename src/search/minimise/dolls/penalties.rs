//! Costs on two or more variables, as the dolls meet them along the line.
//!
//! Suppose that `x = 0` and `y = 0` together cost 5, and that `x` comes first. Taking `x = 0` leaves
//! a *penalty* pending: "`y = 0` costs 5 more". It falls due at `y`. With three variables, the
//! penalty that falls due at the second leaves another for the third. Each penalty has a bit, which
//! serves another once it has fallen due, so the pending ones are a set of bits.

use std::cmp::Reverse;

use crate::network::{Cost, CostTable, FORBIDDEN};
use crate::search::minimise::tables::add;

/// A set of penalties, at some place of the line.
pub(super) type Pending = u128;

/// What a value costs under a penalty, and the penalty that it leaves, if any.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Effect {
    cost: Cost,
    leaves: Pending,
}

#[derive(Clone)]
struct Penalty {
    /// Empty for the first variable of a table, which always applies.
    bit: Pending,
    /// By value.
    effects: Vec<Effect>,
}

/// What happens to the penalties at one variable.
#[derive(Clone, Default)]
pub(super) struct Crossing {
    due: Vec<Penalty>,
    /// The bits of the penalties that fall due here, and of those that may start here.
    ended: Pending,
    started: Pending,
}

/// The result of taking a value.
#[derive(Clone, Copy, Default)]
pub(super) struct Charge {
    pub cost: Cost,
    /// The penalties that the cost comes from.
    pub causes: Pending,
    /// What is pending at the next variable.
    pub pending: Pending,
}

impl Crossing {
    fn effects(&self, pending: Pending, value: u32) -> impl Iterator<Item = (Pending, Effect)> {
        let applying = self.due.iter().filter(move |penalty| penalty.bit & !pending == 0);
        applying.map(move |penalty| (penalty.bit, penalty.effects[value as usize]))
    }

    #[inline]
    pub fn take(&self, pending: Pending, value: u32) -> Charge {
        let mut charge = Charge { pending: pending & !self.ended, ..Charge::default() };
        for (bit, Effect { cost, leaves }) in self.effects(pending, value) {
            charge.cost += cost;
            charge.causes |= if cost > 0 { bit } else { 0 };
            charge.pending |= leaves;
        }
        charge
    }

    /// The penalties before this variable that led, under `value`, to the `later` ones after it.
    #[inline]
    pub fn trace_back(&self, pending: Pending, value: u32, later: Pending) -> Pending {
        let sources = self.effects(pending, value).filter(|(_, it)| it.leaves & later != 0);
        sources.fold(later & !self.started, |earlier, (bit, _)| earlier | bit)
    }
}

/// The penalties of a whole line.
pub(super) struct Penalties {
    /// By place.
    pub crossings: Vec<Crossing>,
    /// By bit, in order: each place at which it falls due, and the most that it can then cost.
    worst: Vec<Vec<(usize, Cost)>>,
    /// False if some tables were left out for want of bits, which makes the dolls a relaxation.
    pub complete: bool,
}

impl Penalties {
    /// `places` is by variable, and `unary` by place. What the tables charge a value whatever the
    /// other variables take is added to `unary`.
    pub fn new(tables: &[&CostTable], places: &[usize], unary: &mut [Vec<Cost>]) -> Self {
        let mut tables: Vec<_> = tables.iter().map(|it| InLine::new(it, places, unary)).collect();
        tables.sort_by_key(|table| Reverse(table.most));
        let mut crossings = vec![Crossing::default(); places.len()];
        let mut taken = vec![0; places.len()];
        let (mut worst, mut complete) = (vec![Vec::new(); Pending::BITS as usize], true);
        for table in tables {
            let Some(penalties) = table.penalties(&mut taken) else {
                complete = false;
                continue;
            };
            for (place, penalty) in penalties {
                if let Some(bit) = penalty.bit.checked_ilog2() {
                    let most = |it: &Effect| if it.leaves == 0 { it.cost } else { table.most };
                    worst[bit as usize]
                        .push((place, penalty.effects.iter().map(most).fold(0, Cost::max)));
                }
                let crossing = &mut crossings[place];
                crossing.ended |= penalty.bit;
                penalty.effects.iter().for_each(|effect| crossing.started |= effect.leaves);
                crossing.due.push(penalty);
            }
        }
        worst.iter_mut().for_each(|uses| uses.sort_unstable());
        Self { crossings, worst, complete }
    }

    /// Whether some penalty can be pending anywhere.
    pub fn exist(&self) -> bool {
        !self.worst[0].is_empty()
    }

    /// The most that these penalties, pending at this place, can cost.
    pub fn worst(&self, place: usize, mut penalties: Pending) -> Cost {
        let mut sum = 0;
        while penalties != 0 {
            let uses = &self.worst[penalties.trailing_zeros() as usize];
            sum = (sum + uses[uses.partition_point(|it| it.0 < place)].1).min(FORBIDDEN);
            penalties &= penalties - 1;
        }
        sum
    }
}

/// A table with its variables in the order of the line, and with no cost on a forbidden tuple.
struct InLine {
    /// The place and the size of each variable.
    columns: Vec<(usize, usize)>,
    costs: Vec<Cost>,
    most: Cost,
}

impl InLine {
    fn new(table: &CostTable, places: &[usize], unary: &mut [Vec<Cost>]) -> Self {
        let mut stride = table.costs.len();
        let column = |&var: &u32| {
            let place = places[var as usize];
            stride /= unary[place].len();
            (place, unary[place].len(), stride)
        };
        let mut columns: Vec<_> = table.scope.iter().map(column).collect();
        columns.sort_unstable();
        let mut costs = table.costs.to_vec();
        // The later variables first, since more dolls hold them.
        for &(place, size, stride) in columns.iter().rev() {
            let value = |at: usize| at / stride % size;
            let mut least = vec![FORBIDDEN; size];
            (0..costs.len()).for_each(|at| least[value(at)] = least[value(at)].min(costs[at]));
            for (at, cost) in costs.iter_mut().enumerate().filter(|(_, cost)| **cost < FORBIDDEN) {
                *cost -= least[value(at)];
            }
            add(&mut unary[place], least);
        }
        let mut tuples = vec![0];
        for &(_, size, stride) in &columns {
            tuples = tuples.iter().flat_map(|at| (0..size).map(move |v| at + v * stride)).collect();
        }
        Self {
            most: costs.iter().map(|cost| cost % FORBIDDEN).fold(0, Cost::max),
            columns: columns.into_iter().map(|(place, size, _)| (place, size)).collect(),
            costs: tuples.into_iter().map(|at| costs[at] % FORBIDDEN).collect(),
        }
    }

    /// Its penalties with their places, or `None` if the bits run out. Equal rows share a penalty.
    /// `taken` holds the bits in use at each place.
    fn penalties(&self, taken: &mut [Pending]) -> Option<Vec<(usize, Penalty)>> {
        let mut penalties = Vec::<(usize, Penalty)>::new();
        let mut effects: Vec<_> =
            self.costs.iter().map(|&cost| Effect { cost, leaves: 0 }).collect();
        for pair in self.columns.windows(2).rev() {
            let ((previous, _), (place, size)) = (pair[0], pair[1]);
            let (first, waiting) = (penalties.len(), &mut taken[previous + 1..=place]);
            let mut free = !waiting.iter().fold(0, |any, bits| any | bits);
            let mut earlier = Vec::new();
            for row in effects.chunks(size) {
                let leaves = match penalties[first..].iter().find(|it| it.1.effects == row) {
                    Some((_, same)) => same.bit,
                    None if row.iter().all(|&effect| effect == Effect::default()) => 0,
                    None => {
                        let bit = (1 as Pending).checked_shl(free.trailing_zeros())?;
                        free ^= bit;
                        penalties.push((place, Penalty { bit, effects: row.to_vec() }));
                        bit
                    }
                };
                earlier.push(Effect { cost: 0, leaves });
            }
            let used = earlier.iter().fold(0, |any, effect| any | effect.leaves);
            waiting.iter_mut().for_each(|bits| *bits |= used);
            effects = earlier;
        }
        penalties.push((self.columns[0].0, Penalty { bit: 0, effects }));
        Some(penalties)
    }
}
