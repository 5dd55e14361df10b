//! A factor graph while it is being written, and the room that is left for it.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::costs::{Costs, Tabulation};
use crate::compile::compiled::Compiled;
use crate::compile::draft::NoNetwork;
use crate::model::{Constraint, IntSet, Var};
use crate::network::{Cost, FORBIDDEN};
use crate::stop::{Stop, Stopped};

/// The most values of a variable in a table.
pub(super) const MAX_DOMAIN: u32 = 1 << 16;

/// Why there is no factor graph.
pub(super) enum Refusal {
    TooLarge,
    NoNetwork(NoNetwork),
}

impl From<Stopped> for Refusal {
    fn from(_: Stopped) -> Self {
        Self::NoNetwork(NoNetwork::Stopped)
    }
}

/// A term's costs, less the least of them.
#[derive(Clone)]
pub(super) struct Weighted {
    pub costs: Arc<[Cost]>,
    pub least: i128,
    pub range: i128,
}

pub(super) struct Builder<'a> {
    pub compiled: &'a Compiled,
    pub how: Tabulation<'a>,
    pub costs: Costs,
    pub max_bytes: usize,
    /// What is left of the work allowed for tabulating folds, and for their terms.
    pub fold_budget: u64,
    pub term_budget: std::cell::Cell<u64>,
    /// The definitions of the variables that are not in the network.
    pub totals: FxHashMap<Var, &'a Constraint>,
    pub by_scope: FxHashMap<Vec<u32>, usize>,
    /// Models repeat one constraint or term many times, and its tables are then one allocation.
    pub tabulated: FxHashMap<(Constraint, Vec<IntSet>), Arc<[Cost]>>,
    pub weighted: FxHashMap<(*const i64, i64), Weighted>,
    /// All 0 between uses.
    pub ranks: Vec<u32>,
    pub stop: &'a Stop,
}

impl Builder<'_> {
    pub fn sizes(&self) -> &[u32] {
        &self.costs.graph.network.sizes
    }

    /// Whether a table on these variables is sure to be as good as a state.
    pub fn is_small(&self, scope: &[u32]) -> bool {
        scope.len() <= 2 && self.entries(scope) <= 4096
    }

    /// Whether there is room for a table of this many entries, which is then taken.
    pub fn allocate(&mut self, entries: u64) -> bool {
        let bytes =
            self.costs.bytes.saturating_add((entries as usize).saturating_mul(size_of::<Cost>()));
        (bytes <= self.max_bytes).then(|| self.costs.bytes = bytes).is_some()
    }

    pub fn entries(&self, scope: &[u32]) -> u64 {
        let size = |&x: &u32| Some(self.sizes()[x as usize]).filter(|&size| size <= MAX_DOMAIN);
        scope
            .iter()
            .fold(1, |product, x| product.saturating_mul(size(x).map_or(u64::MAX, u64::from)))
    }

    /// Takes account of a cost term's least value, and of how much more it can be.
    pub fn charge(&mut self, least: i128, range: i128) -> Result<(), Refusal> {
        let worst = i128::from(self.costs.worst) + range;
        self.costs.worst =
            Cost::try_from(worst).ok().filter(|&it| it < FORBIDDEN).ok_or(Refusal::TooLarge)?;
        self.costs.offset = self.costs.offset.checked_add(least).ok_or(Refusal::TooLarge)?;
        Ok(())
    }
}
