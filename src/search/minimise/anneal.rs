//! Simulated annealing, started afresh with a schedule that grows each time.
//!
//! A *sweep* offers each variable a move. At temperature t, one that costs d more is taken with chance
//! about exp(-d / t): at t = 10, a third of those that cost 11. The temperature falls with each sweep.
//!
//! Each value's cost under its neighbours' values is kept up to date, in 32 bits. Costs are scaled to
//! fit and a forbidden tuple is only dear, so the result is costed again before it is offered.

use std::sync::LazyLock;

use fastrand::Rng;
use rustc_hash::FxHashMap;

use super::component::Component;
use super::known::Known;
use super::tables::costs_along;
use crate::network::{Cost, CostTable, FORBIDDEN};
use crate::search::{Context, Counters};
use crate::stop::Stopped;

const FIRST_SWEEPS: u64 = 16;

/// The quantiles of the exponential distribution.
static EXPONENTIAL: LazyLock<[f32; 2048]> =
    LazyLock::new(|| std::array::from_fn(|at| -libm::logf((at as f32 + 0.5) / 2048.0)));

/// A binary table: the other variable, and where its costs start, a row for each value of this one.
struct Link {
    other: u32,
    rows: usize,
}

#[derive(Clone, Copy)]
struct Scale {
    shift: u32,
    penalty: i32,
}

impl Scale {
    fn new(component: &Component) -> Self {
        let tables =
            |var| component.incidence.of(var).iter().map(|&at| &component.summaries[at as usize]);
        let variables = 0..component.variables() as u32;
        let degree = variables.clone().map(|var| tables(var).count()).max().unwrap_or(0) as i128;
        // Breaking a constraint costs more than one variable can gain by it.
        let gain = variables.map(|var| tables(var).map(|table| table.range()).sum::<Cost>()).max();
        let penalty = gain.unwrap_or(0) * 2 + 1;
        let shift = (i128::from(penalty) * (degree + 1)).ilog2().saturating_sub(28);
        Self { shift, penalty: (penalty >> shift) as i32 + 1 }
    }

    /// `least` is the table's least cost.
    fn apply(self, cost: Cost, least: Cost) -> i32 {
        let rounded_up = (cost - least + (1 << self.shift) - 1) >> self.shift;
        if cost == FORBIDDEN { self.penalty } else { rounded_up as i32 }
    }
}

pub(super) struct Annealer {
    rng: Rng,
    scale: Scale,
    links: Vec<Vec<Link>>,
    rows: Vec<i32>,
    /// For each variable, its tables of three or more.
    wide: Vec<Vec<u32>>,
    values: Vec<u32>,
    /// What each value would cost, from `starts[var]` on.
    costs: Vec<i32>,
    starts: Vec<usize>,
    hot: f32,
    cold: f32,
    sweep: u64,
    sweeps: u64,
    /// Not yet reported.
    work: u64,
}

impl Annealer {
    pub fn new(component: &Component, mut rng: Rng) -> Self {
        let (sizes, scale) = (&component.network.sizes, Scale::new(component));
        let values: Vec<u32> = sizes.iter().map(|&size| rng.u32(..size)).collect();
        let mut starts = vec![0];
        sizes.iter().for_each(|&size| starts.push(starts[starts.len() - 1] + size as usize));
        let mut costs = vec![0; starts[sizes.len()]];
        let mut links: Vec<Vec<Link>> = sizes.iter().map(|_| Vec::new()).collect();
        let (mut rows, mut wide) = (Vec::new(), vec![Vec::new(); sizes.len()]);
        let mut shared = FxHashMap::default();
        for (at, (table, summary)) in
            component.network.tables.iter().zip(&component.summaries).enumerate()
        {
            let scaled = |cost| scale.apply(cost, summary.least);
            for &var in &table.scope {
                let along = costs_along(table, sizes, &values, var).map(scaled);
                costs[starts[var as usize]..].iter_mut().zip(along).for_each(|(sum, c)| *sum += c);
            }
            match table.scope[..] {
                [_] => {}
                [x, y] => {
                    let (columns, all) = (sizes[y as usize] as usize, table.costs.len());
                    let first =
                        *shared.entry((table.costs.as_ptr(), columns)).or_insert_with(|| {
                            rows.extend(table.costs.iter().copied().map(scaled));
                            let first = rows.len() - all;
                            rows.resize(first + 2 * all, 0);
                            let (straight, turned) = rows[first..].split_at_mut(all);
                            for (b, row) in turned.chunks_mut(all / columns).enumerate() {
                                (0..row.len()).for_each(|a| row[a] = straight[a * columns + b]);
                            }
                            first
                        });
                    links[x as usize].push(Link { other: y, rows: first });
                    links[y as usize].push(Link { other: x, rows: first + all });
                }
                _ => table.scope.iter().for_each(|&var| wide[var as usize].push(at as u32)),
            }
        }

        let unit = libm::exp2f(scale.shift as f32);
        let soft = component.summaries.iter().filter(|table| table.range() > 0);
        let squares: f64 = soft.clone().map(|table| (table.range() as f64).powi(2)).sum();
        let typical =
            ((squares / soft.clone().count().max(1) as f64).sqrt() as f32 / unit).max(1.0);
        let finest = soft.map(|table| table.second - table.least).min().unwrap_or(1) as f32 / unit;
        let (hot, cold) = (typical * 0.7, finest.max(1.0) * 0.3);
        let work = 4 * component.pass() + 2 * rows.len() as u64;
        let (sweep, sweeps) = (0, FIRST_SWEEPS);
        Self {
            rng,
            scale,
            links,
            rows,
            wide,
            values,
            costs,
            starts,
            hot,
            cold,
            sweep,
            sweeps,
            work,
        }
    }

    /// Goes on for about `budget` work, and returns how much it did.
    pub fn run(
        &mut self,
        component: &Component,
        known: &Known,
        context: &Context,
        budget: u64,
    ) -> Result<u64, Stopped> {
        let (mut counters, mut spent) = (Counters::default(), 0);
        while spent < budget || self.sweeps == FIRST_SWEEPS {
            // The last two sweeps are greedy.
            let progress = self.sweep as f32 / (self.sweeps - 3) as f32;
            let cooling = self.hot * libm::powf(self.cold / self.hot, progress);
            let temperature = if progress <= 1.0 { cooling } else { 0.0 };
            for var in 0..self.values.len() {
                self.step(component, var, temperature);
                spent += self.work;
                counters.work += std::mem::take(&mut self.work);
                context.tick(&mut counters)?;
            }
            self.sweep += 1;
            if self.sweep == self.sweeps {
                known.cross(component, &self.values);
                self.work += component.pass();
                (self.sweep, self.sweeps) =
                    (0, self.sweeps + self.sweeps.min(1024 + self.sweeps / 4));
            }
        }
        context.flush(&mut counters)?;
        Ok(spent)
    }

    /// Draws how much worse the variable may get, and moves it to any other value within that.
    fn step(&mut self, component: &Component, var: usize, temperature: f32) {
        let costs = &self.costs[self.starts[var]..self.starts[var + 1]];
        let old = self.values[var] as usize;
        let slack = temperature * EXPONENTIAL[usize::from(self.rng.u16(..)) % EXPONENTIAL.len()];
        let most = costs[old].saturating_add(slack as i32);
        let others = costs.iter().map(|&cost| u32::from(cost <= most)).sum::<u32>() - 1;
        self.work += 15 + costs.len() as u64 / 3;
        if others == 0 {
            return;
        }
        let mut within = (0..costs.len()).filter(|&value| costs[value] <= most && value != old);
        let new = within.nth(self.rng.usize(..others as usize)).unwrap_or(old);
        self.work += 30 + costs.len() as u64;

        for link in &self.links[var] {
            let other = link.other as usize;
            let costs = &mut self.costs[self.starts[other]..self.starts[other + 1]];
            let row = |value: usize| &self.rows[link.rows + value * costs.len()..][..costs.len()];
            let (gone, come) = (row(old), row(new));
            self.work += 6 + costs.len() as u64 * 2 / 3;
            for ((cost, gone), come) in costs.iter_mut().zip(gone).zip(come) {
                *cost += come - gone;
            }
        }
        self.count_wide(component, var, -1);
        self.values[var] = new as u32;
        self.count_wide(component, var, 1);
    }

    /// Adds or removes what the variable's wide tables charge its neighbours.
    fn count_wide(&mut self, component: &Component, var: usize, sign: i32) {
        for &at in &self.wide[var] {
            let table: &CostTable = &component.network.tables[at as usize];
            let least = component.summaries[at as usize].least;
            for &other in table.scope.iter().filter(|&&other| other as usize != var) {
                let along = costs_along(table, &component.network.sizes, &self.values, other);
                self.work += 10;
                for (sum, cost) in self.costs[self.starts[other as usize]..].iter_mut().zip(along) {
                    *sum += sign * self.scale.apply(cost, least);
                    self.work += 1;
                }
            }
        }
    }
}
