//! A lower bound by message passing: TRW-S (Kolmogorov, 2006), extended to tables of any arity.
//!
//! Like soft arc consistency it moves costs between tables and values, and changes no solution's
//! total. But it moves fractions, and to and fro, so it approaches the bound of the linear relaxation.
//! In a *sweep*, each variable in turn takes the least costs from its tables with earlier variables,
//! gives its cheapest value's cost to the bound, and divides the rest among its tables with later
//! ones. With costs of 3 and 9 and two such tables, the bound gets 3 and each table 0 and 3.
//!
//! Fractions are whole multiples of a small unit, so the bound is exact (soundness rule 13). A value
//! that would lift it to the limit is dropped.

use super::component::Component;
use super::known::Known;
use crate::network::{Cost, CostTable};
use crate::search::{Context, Counters};
use crate::stop::Stopped;

/// No cost has more bits than this in units, so that what all the sweeps move cannot overflow.
const BITS: u32 = 44;
const MOST_SWEEPS: u32 = 4096;
/// From this sweep on, it ends if twice the sweeps have closed less than this share of the gap.
const LEAST_PROGRESS: (u32, f64) = (4, 0.05);

/// A table, as one of its variables sees it.
#[derive(Clone, Copy)]
struct Link {
    table: usize,
    /// The variable's place in the scope.
    place: usize,
    has_earlier: bool,
    has_later: bool,
}

pub(super) struct Messages {
    /// A cost of 1 is two to this power in units.
    shift: u32,
    /// Stands for any higher cost.
    ceiling: Cost,
    /// By variable.
    links: Vec<Vec<Link>>,
    live: Vec<Vec<u32>>,
    /// In units: by variable and value, its own cost; and by table, place and value, what has left.
    costs: Vec<Vec<i64>>,
    moved: Vec<Vec<Vec<i64>>>,
    bound: i64,
    /// The bound when the number of sweeps was last a power of two.
    earlier_bound: i64,
    sweeps: u32,
    /// How many variables this sweep has passed.
    passed: usize,
    pub is_finished: bool,
    work: u64,
}

impl Messages {
    pub fn new(component: &Component) -> Self {
        let (sizes, ceiling) = (&component.network.sizes, component.ceiling());
        let shift = BITS.checked_sub(ceiling.ilog2() + 1);
        let zeros = |var: u32| vec![0; sizes[var as usize] as usize];
        let mut this = Self {
            shift: shift.unwrap_or(0).min(16),
            ceiling,
            links: vec![Vec::new(); sizes.len()],
            live: sizes.iter().map(|&size| (0..size).collect()).collect(),
            costs: (0..sizes.len() as u32).map(zeros).collect(),
            moved: Vec::new(),
            bound: 0,
            earlier_bound: 0,
            sweeps: 0,
            passed: 0,
            is_finished: shift.is_none(),
            work: 5 * component.pass(),
        };
        for (table, CostTable { scope, costs }) in component.network.tables.iter().enumerate() {
            this.moved.push(scope.iter().map(|&var| zeros(var)).collect());
            if let [var] = scope[..] {
                this.costs[var as usize] = costs.iter().map(|&cost| this.in_units(cost)).collect();
                continue;
            }
            for (place, &var) in scope.iter().enumerate() {
                let has_earlier = scope.iter().any(|&other| other < var);
                let has_later = scope.iter().any(|&other| other > var);
                this.links[var as usize].push(Link { table, place, has_earlier, has_later });
            }
        }
        this
    }

    #[inline]
    fn in_units(&self, cost: Cost) -> i64 {
        cost.min(self.ceiling) << self.shift
    }

    /// Returns the work done.
    pub fn run(
        &mut self,
        component: &Component,
        known: &Known,
        context: &Context,
        budget: u64,
    ) -> Result<u64, Stopped> {
        let (variables, mut spent, mut counters) = (component.variables(), 0, Counters::default());
        while spent < budget && !self.is_finished && !known.is_closed() {
            let is_forward = self.sweeps.is_multiple_of(2);
            let var = if is_forward { self.passed } else { variables - 1 - self.passed };
            self.pass(component, var, is_forward, known.limit());
            known.raise((self.bound + self.in_units(1) - 1) >> self.shift);
            self.passed += 1;
            if self.passed == variables && !known.is_closed() {
                (self.passed, self.sweeps) = (0, self.sweeps + 1);
                self.review(component, known);
            }
            (spent, counters.work) = (spent + self.work, counters.work + self.work);
            self.work = 0;
            context.tick(&mut counters)?;
        }
        context.flush(&mut counters).map(|()| spent)
    }

    /// After a sweep: now and then offers a solution, and judges whether to go on.
    fn review(&mut self, component: &Component, known: &Known) {
        let is_milestone = self.sweeps.is_power_of_two() && self.sweeps > 1;
        if is_milestone || self.sweeps.is_multiple_of(16) {
            known.cross(component, &self.decode(component));
            self.work += component.pass();
        }
        if is_milestone {
            let gap = (self.in_units(known.limit()) - self.earlier_bound) as f64;
            let gain = self.bound - std::mem::replace(&mut self.earlier_bound, self.bound);
            self.is_finished = self.sweeps >= MOST_SWEEPS
                || self.sweeps >= LEAST_PROGRESS.0 && (gain as f64) < LEAST_PROGRESS.1 * gap;
        }
    }

    fn pass(&mut self, component: &Component, var: usize, is_forward: bool, limit: Cost) {
        let (links, mut costs) = (self.links[var].clone(), std::mem::take(&mut self.costs[var]));
        let is_behind = |link: &&Link| if is_forward { link.has_earlier } else { link.has_later };
        let is_ahead = |link: &&Link| if is_forward { link.has_later } else { link.has_earlier };
        for &link in links.iter().filter(is_behind) {
            for (least, &value) in self.least(component, link).into_iter().zip(&self.live[var]) {
                self.moved[link.table][link.place][value as usize] += least;
                costs[value as usize] = costs[value as usize].saturating_add(least);
            }
        }
        let least = self.live[var].iter().map(|&value| costs[value as usize]).min();
        let (least, most) = (least.expect("a value is left"), self.in_units(limit - 1));
        self.bound = self.bound.saturating_add(least).min(self.in_units(limit));
        self.live[var].retain(|&value| costs[value as usize] - least <= most - self.bound);
        let ahead = links.iter().filter(is_ahead);
        let parts = ahead.clone().count().max(links.iter().filter(is_behind).count()).max(1);
        for value in self.live[var].iter().map(|&value| value as usize) {
            costs[value] -= least;
            let part = costs[value] / parts as i64;
            for link in ahead.clone() {
                self.moved[link.table][link.place][value] -= part;
                costs[value] -= part;
            }
        }
        self.work += (140 + 4 * links.len() * costs.len()) as u64;
        self.costs[var] = costs;
    }

    /// For each live value of the link's variable: the least that is left in the table with it.
    fn least(&mut self, component: &Component, Link { table, place, .. }: Link) -> Vec<i64> {
        let (CostTable { scope, costs }, moved) =
            (&component.network.tables[table], &self.moved[table]);
        let size = |var: &u32| component.network.sizes[*var as usize] as usize;
        // For each tuple of the other variables: where its costs start, and what has left it.
        let (mut rows, mut longer) = (vec![(0, 0)], Vec::new());
        for (at, var) in scope.iter().enumerate() {
            let values = if at == place { &[0] } else { &self.live[*var as usize][..] };
            let left = |value: u32| if at == place { 0 } else { moved[at][value as usize] };
            for (start, gone) in rows.drain(..) {
                let longer_by = |&it: &u32| (start * size(var) + it as usize, gone + left(it));
                longer.extend(values.iter().map(longer_by));
            }
            std::mem::swap(&mut rows, &mut longer);
        }
        let stride: usize = scope[place + 1..].iter().map(size).product();
        let own = &self.live[scope[place] as usize];
        let least = own.iter().map(|&value| {
            let costs = &costs[value as usize * stride..];
            let rows = rows.iter().map(|&(start, gone)| self.in_units(costs[start]) - gone);
            rows.min().expect("a value is left") - moved[place][value as usize]
        });
        let least = least.collect();
        self.work += (200 + (4 + 3 * own.len()) * rows.len()) as u64;
        least
    }

    /// After a backward sweep: gives each variable in turn its cheapest value under those before it.
    fn decode(&mut self, component: &Component) -> Vec<u32> {
        let live = self.live.clone();
        for (var, values) in live.iter().enumerate().filter(|it| it.1.len() > 1) {
            let mut costs: Vec<_> = values.iter().map(|&it| self.costs[var][it as usize]).collect();
            for link in self.links[var].clone().into_iter().filter(|link| link.has_earlier) {
                let least = self.least(component, link);
                costs.iter_mut().zip(least).for_each(|(sum, it)| *sum = sum.saturating_add(it));
            }
            let (_, &best) = costs.into_iter().zip(values).min().expect("a value is left");
            self.live[var] = vec![best];
        }
        std::mem::replace(&mut self.live, live).concat()
    }
}
