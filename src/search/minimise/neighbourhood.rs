//! Large neighbourhood search: fix all but a connected region, and solve that exactly along its own
//! tree. The region grows while it is solved within its budget, and shrinks when it is not.

use fastrand::Rng;
use rustc_hash::FxHashMap;

use super::btd::{Btd, Proof};
use super::dolls::Dolls;
use super::incumbent::Incumbent;
use super::part::Part;
use super::plan;
use super::region::Region;
use super::tables::{add, costs_along};
use crate::network::{Cost, CostNetwork, CostTable};
use crate::search::{Context, Counters, Tally};
use crate::stop::Stopped;
use crate::structure::Request;

/// The range of the work allowed for one region.
const FIRST_BUDGET: f64 = 1e6;
const LAST_BUDGET: f64 = 5e7;

/// The memory for the records of one region.
const MEMORY: usize = 1 << 21;

pub(super) struct Neighbourhoods {
    rng: Rng,
    size: f64,
    /// The work allowed for a region. It grows while regions fail to improve the solution.
    budget: f64,
    region: Region,
}

impl Neighbourhoods {
    pub fn new(part: &Part, rng: Rng) -> Self {
        Self { rng, size: 8.0, budget: FIRST_BUDGET, region: Region::new(part) }
    }

    /// Goes on for about `budget` work, and returns how much it did.
    pub fn run(
        &mut self,
        part: &Part,
        incumbent: &Incumbent,
        context: &Context,
        budget: u64,
    ) -> Result<u64, Stopped> {
        let Some(mut current) = incumbent.best() else { return Ok(budget) };
        // A region's nodes and records say nothing about the tree, so only its work is counted.
        let tally = Tally::default();
        let inner =
            Context { tally: &tally, profile: false, turn: None, work_limit: u64::MAX, ..*context };
        let mut spent = 0;
        let mut outcome = Ok(());
        while spent < budget && outcome.is_ok() {
            self.region.draw(part, self.size as usize, &mut self.rng);
            let solved = self.improve(part, &mut current.values, &inner);
            self.size *= if solved == Ok(true) { 1.02 } else { 0.96 };
            self.size = self.size.clamp(2.0, 2.0 + part.variables() as f64);
            let work = tally.totals().work - spent;
            spent += work;
            outcome = context.flush(&mut Counters { work, ..Counters::default() });
        }
        incumbent.cross(part, &current.values);
        outcome.map(|()| spent)
    }

    /// Returns whether the region's values are now optimal.
    fn improve(
        &mut self,
        part: &Part,
        values: &mut [u32],
        context: &Context,
    ) -> Result<bool, Stopped> {
        let network = self.conditioned(part, values);
        let cells = network.tables.iter().map(|table| 600 + table.costs.len() as u64).sum();
        context.flush(&mut Counters { work: cells, ..Counters::default() })?;
        let structure = plan(&network, &Request::default(), context)?;
        let mut solved = true;
        let mut gained = 0;
        for piece in Part::split(&network, &structure, context.stop)? {
            let variables =
                piece.originals.iter().map(|&place| self.region.variables[place as usize] as usize);
            let cost =
                piece.network.cost(&variables.clone().map(|var| values[var]).collect::<Vec<_>>());
            if cost == 0 {
                continue;
            }
            let incumbent = Incumbent::new(cost);
            let budget = self.budget as u64;
            if let Some(mut dolls) = Dolls::new(&piece, MEMORY) {
                dolls.run(&piece, &incumbent, context, budget)?;
            } else {
                let proof = Proof::new(&piece, MEMORY);
                Btd::new(&piece, cost).dive(&piece, &proof, &incumbent, context, budget)?;
            }
            solved &= incumbent.is_closed();
            if let Some(best) = incumbent.best() {
                gained += cost - best.cost;
                variables.zip(best.values).for_each(|(var, value)| values[var] = value);
            }
        }
        let share = self.region.variables.len() as f64 / part.variables() as f64;
        self.budget *= if gained > 0 { 1.0 } else { 1.0 + 0.02 * share };
        self.budget = self.budget.min(LAST_BUDGET);
        Ok(solved)
    }

    /// The tables that touch the region, with the other variables fixed.
    fn conditioned(&self, part: &Part, values: &mut [u32]) -> CostNetwork {
        let sizes = &part.network.sizes;
        let mut tables = Vec::<CostTable>::new();
        let mut known = FxHashMap::default();
        for (&var, place) in self.region.variables.iter().zip(0..) {
            let mut unary = vec![0; sizes[var as usize] as usize];
            for table in part.incidence.tables(&part.network, var) {
                let mut scope: Vec<u32> =
                    table.scope.iter().filter_map(|&var| self.region.place(var)).collect();
                if scope.len() == 1 {
                    add(&mut unary, costs_along(table, sizes, values, var));
                    continue;
                } else if scope[0] != place {
                    continue;
                }
                let mut key = scope.clone();
                key.sort_unstable();
                let at = *known.entry(key).or_insert(tables.len());
                if let Some(same) = tables.get_mut(at) {
                    let mut costs = same.costs.to_vec();
                    add(&mut costs, self.slice(table, &same.scope, sizes, values));
                    same.costs = costs.into();
                } else if scope.len() == table.scope.len() {
                    tables.push(CostTable { scope, costs: table.costs.clone() });
                } else {
                    scope.sort_unstable();
                    let costs = self.slice(table, &scope, sizes, values).into();
                    tables.push(CostTable { scope, costs });
                }
            }
            tables.push(CostTable { scope: vec![place], costs: unary.into() });
        }
        CostNetwork {
            sizes: self.region.variables.iter().map(|&var| sizes[var as usize]).collect(),
            tables,
        }
    }

    /// A table's costs over these places of the region. `values` is left as it was.
    fn slice(
        &self,
        table: &CostTable,
        scope: &[u32],
        sizes: &[u32],
        values: &mut [u32],
    ) -> Vec<Cost> {
        let variables =
            || scope.iter().rev().map(|&place| self.region.variables[place as usize] as usize);
        let kept: Vec<u32> = variables().map(|var| values[var]).collect();
        let cost = |mut tuple: usize| {
            for var in variables() {
                values[var] = (tuple % sizes[var] as usize) as u32;
                tuple /= sizes[var] as usize;
            }
            table.cost(sizes, values)
        };
        let costs = (0..variables().map(|var| sizes[var] as usize).product()).map(cost).collect();
        variables().zip(kept).for_each(|(var, value)| values[var] = value);
        costs
    }
}
