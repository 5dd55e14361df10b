//! A part's incumbent, in the values and costs of one compiled form of it.
//!
//! The form may be a relaxation. A solution of it that is none of the part is *rejected*, and a
//! search that covers the form has then proved only that nothing costs less (soundness rule 11).

use std::sync::Mutex;

use super::scoreboard::{Author, Board};
use crate::compile::{Compiled, Costs};
use crate::network::FORBIDDEN;
use crate::search::Incumbent;
use crate::stop::Stopped;

pub(super) struct View<'a> {
    board: Board<'a>,
    author: Author,
    compiled: &'a Compiled,
    /// The least cost of a rejected solution.
    rejected: Mutex<Option<i128>>,
}

impl<'a> View<'a> {
    pub fn new(board: Board<'a>, author: Author, compiled: &'a Compiled) -> Self {
        Self { board, author, compiled, rejected: Mutex::new(None) }
    }

    /// The view for a search that works on these tables.
    pub fn of_tables(self, costs: &'a Costs) -> TableView<'a> {
        TableView { view: self, costs }
    }

    /// `claimed` is the part's cost by the search's own reckoning, if the form has costs.
    fn deliver(
        &self,
        values: impl Iterator<Item = i64>,
        claimed: Option<i128>,
    ) -> Result<(), Stopped> {
        let (run, simplified, name) =
            (self.board.run(), &self.board.part().simplified, self.author.name);
        let Some(values) = self.compiled.restore(values) else {
            if !self.compiled.is_relaxation() {
                return Err(
                    run.fail(format_args!("a solution from {name} leaves a variable no value"))
                );
            }
            let (mut rejected, cost) =
                (self.rejected.lock().unwrap(), claimed.unwrap_or(i128::MIN));
            *rejected = Some(rejected.map_or(cost, |least| least.min(cost)));
            return Ok(());
        };
        let cost = i128::from(simplified.cost(&values));
        // A variable that only bounds a maximum may be looser than the maximum itself.
        let may_be_loose = self.compiled.bounded_terms() > 0;
        match claimed.filter(|&claimed| claimed < cost || (claimed > cost && !may_be_loose)) {
            Some(claimed) => {
                Err(run.fail(format_args!("{name} claimed {claimed} for a cost of {cost}")))
            }
            None => self.board.offer(self.author, values),
        }
    }

    fn bound(&self, cost: i128) {
        self.board.raise_bound(self.author, cost);
    }

    fn conclude(&self) {
        match *self.rejected.lock().unwrap() {
            Some(cost) => self.bound(cost.min(i128::from(self.board.ceiling()) + 1)),
            None => self.board.exhausted(self.author),
        }
    }
}

/// For a search of the network itself, whose cost is that of its objective variable.
impl Incumbent<i64> for View<'_> {
    fn ceiling(&self) -> i64 {
        self.compiled.network_cost(self.board.ceiling().into())
    }

    fn best(&self) -> Option<Vec<i64>> {
        self.compiled.project(&self.board.best()?)
    }

    fn offer(&self, values: &[i64], cost: i64) -> Result<(), Stopped> {
        self.deliver(values.iter().copied(), self.compiled.part_cost(cost))
    }

    fn raise_bound(&self, cost: i64) {
        // The search has pruned by the ceiling, which a cost with a weight may step over.
        if cost > self.ceiling() && self.compiled.is_weighted() {
            return self.conclude();
        }
        self.compiled.part_cost(cost).into_iter().for_each(|cost| self.bound(cost));
    }

    fn exhausted(&self) {
        self.conclude();
    }
}

/// For a search of the cost tables, whose values are ranks in the network's domains.
pub(super) struct TableView<'a> {
    view: View<'a>,
    costs: &'a Costs,
}

impl Incumbent<u32> for TableView<'_> {
    fn ceiling(&self) -> i64 {
        let ceiling = i128::from(self.view.board.ceiling()) - self.costs.offset;
        ceiling.clamp(-1, (FORBIDDEN - 1).into()) as i64
    }

    fn best(&self) -> Option<Vec<u32>> {
        let (values, network) = (self.view.best()?, self.view.compiled.network());
        let domains = network.domains[..network.free].iter();
        domains.zip(values).map(|(domain, value)| Some(domain.rank(value)? as u32)).collect()
    }

    fn offer(&self, ranks: &[u32], cost: i64) -> Result<(), Stopped> {
        let domains = &self.view.compiled.network().domains;
        let values = domains.iter().zip(ranks).map(|(domain, &rank)| domain.nth(rank as usize));
        self.view.deliver(values, Some(self.costs.offset + i128::from(cost)))
    }

    fn raise_bound(&self, cost: i64) {
        // No table's cost is below 0, so that bound says nothing about a part that has less.
        if self.ceiling() >= 0 {
            self.view.bound(self.costs.offset + i128::from(cost));
        }
    }

    fn exhausted(&self) {
        self.view.conclude();
    }
}
