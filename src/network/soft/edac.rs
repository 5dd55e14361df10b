//! Existential directional arc consistency on the binary tables.
//!
//! A value has a *support* in a table when some pair with it costs nothing, and a *full support*
//! when the pair's other value costs nothing either. Every value gets a support in the tables with
//! earlier variables and a full support in those with later ones, and every variable gets one value
//! of no cost with full supports on both sides.
//!
//! To *project* is to move a cost from a table onto a value, and to *extend* is to move one back.
//! Say that a table charges 1 where `x != y`, and that `x = 0` and `y = 1` cost 1 each. Every value
//! has a support, yet the bound is 0. Extending the cost of `y = 1` makes both pairs with `x = 1`
//! cost 1. Projecting that leaves both values of `x` at 1, which moves into the bound.
//!
//! Everything is inlined into [`Lanes::run`].

use std::ops::Range;

use super::lanes::Lanes;
use super::state::{Arc, Conflict, State, Variable, widen};
use crate::stop::Stop;

/// Existential steps may raise a large bound one unit at a time, so one propagation takes at most
/// this many for each variable.
const EXISTENTIAL_STEPS: usize = 16;

impl<L: Lanes> State<L> {
    #[inline(always)]
    pub fn enforce(&mut self, focus: Range<usize>, stop: &Stop) -> Result<(), Conflict> {
        if self.bound >= self.limit {
            return Err(Conflict);
        }
        let mut pruned_at = -1;
        let mut steps = EXISTENTIAL_STEPS * self.variables.len();
        while stop.check().is_ok() {
            if let Some(var) = self.ac_queue.pop() {
                self.support_neighbours(var)?;
            } else if let Some(var) = self.dac_queue.pop() {
                self.fully_support_earlier(var)?;
            } else if pruned_at != self.bound {
                pruned_at = self.bound;
                self.work += 3 * focus.len() as u64;
                for var in focus.clone() {
                    if self.sizes.now[var] > 1 {
                        self.prune(var);
                    }
                }
            } else if let Some(var) = self.eac_queue.pop() {
                if steps > 0 && !self.settled.now[var] && !self.has_existential_support(var) {
                    steps -= 1;
                    self.find_existential_support(var)?;
                }
            } else {
                break;
            }
        }
        Ok(())
    }

    /// Arc consistency, after `var` lost values.
    #[inline(always)]
    fn support_neighbours(&mut self, var: usize) -> Result<(), Conflict> {
        self.node_consistency(var)?;
        let variable = self.variables[var];
        let assigned = self.sizes.now[var] == 1;
        self.list(&variable);
        // Full supports are supports too, so the earlier variables are left to them.
        for at in if assigned { variable.first } else { variable.later }..variable.end {
            let arc = self.arcs[at as usize];
            let other = arc.other as usize;
            if !self.settled.now[other]
                && self.find_gains::<false>(other, arc.reversed(var), assigned)
            {
                self.culprits = [var as u32, arc.other];
                self.project(other, arc.other_delta);
                self.node_consistency(other)?;
            }
        }
        if assigned {
            self.settled.set(var, true);
            for at in variable.later..variable.end {
                self.eac_queue.push(self.arcs[at as usize].other as usize);
            }
        }
        for at in 0..self.wide_of[var].len() {
            self.revise_wide(self.wide_of[var][at] as usize)?;
        }
        Ok(())
    }

    /// Directional arc consistency, after `var` lost a value of no cost.
    #[inline(always)]
    fn fully_support_earlier(&mut self, var: usize) -> Result<(), Conflict> {
        if self.settled.now[var] {
            return Ok(());
        }
        let variable = self.variables[var];
        self.list(&variable);
        for at in variable.first..variable.later {
            let arc = self.arcs[at as usize];
            let other = arc.other as usize;
            if !self.settled.now[other] && self.find_gains::<true>(other, arc.reversed(var), false)
            {
                self.culprits = [var as u32, arc.other];
                self.extend(var, arc);
                self.project(other, arc.other_delta);
                self.node_consistency(other)?;
            }
        }
        self.eac_queue.push(var);
        for at in variable.later..variable.end {
            self.eac_queue.push(self.arcs[at as usize].other as usize);
        }
        Ok(())
    }

    #[inline(always)]
    fn has_existential_support(&mut self, var: usize) -> bool {
        let variable = self.variables[var];
        let known = self.supports[var] as usize;
        if self.is_free(&variable, known) && self.is_fully_supported(&variable, known) {
            return true;
        }
        for chunk in 0..variable.chunks as usize {
            let mut free = self.free(&variable, chunk);
            while free != 0 {
                let value = chunk * L::WIDTH + free.trailing_zeros() as usize;
                free &= free - 1;
                if value != known && self.is_fully_supported(&variable, value) {
                    self.supports[var] = value as u32;
                    return true;
                }
            }
        }
        false
    }

    /// Looks only at the earlier variables of the same cluster: the later ones give full supports
    /// already, and no cost may move down from a cluster above.
    #[inline(always)]
    fn is_fully_supported(&mut self, variable: &Variable, value: usize) -> bool {
        for arc in &self.arcs[variable.near as usize..variable.later as usize] {
            if self.settled.now[arc.other as usize] {
                continue;
            }
            let other = &self.variables[arc.other as usize];
            let given = L::splat(self.cells.lane(arc.delta, value));
            let mut supports = 0;
            for chunk in 0..other.chunks as usize {
                let row = arc.other_matrix as usize + chunk * variable.values as usize + value;
                let costs = self.matrices[row]
                    .sub(given)
                    .sub(self.cells.now[arc.other_delta as usize + chunk])
                    .add(self.cells.now[other.unary as usize + chunk]);
                supports |= self.mask(other, chunk) & !self.matters(costs);
            }
            self.work += 3 + L::groups_of(other.values);
            if supports == 0 {
                return false;
            }
        }
        true
    }

    /// Draws costs onto a variable that has no existential support, which raises the bound.
    #[inline(always)]
    fn find_existential_support(&mut self, var: usize) -> Result<(), Conflict> {
        let variable = self.variables[var];
        for at in variable.near..variable.later {
            let arc = self.arcs[at as usize];
            let other = arc.other as usize;
            if self.settled.now[other] {
                continue;
            }
            self.list(&{ self.variables[other] });
            if self.find_gains::<true>(var, arc, false) {
                self.culprits = [var as u32, arc.other];
                self.extend(other, arc.reversed(var));
                self.project(var, arc.delta);
            }
        }
        self.node_consistency(var)
    }

    #[inline(always)]
    fn list(&mut self, variable: &Variable) {
        self.listed.clear();
        for word in 0..self.words(variable).len() {
            self.listed.add(word * 64, self.words(variable)[word]);
        }
    }

    /// Fills `gains` with the least that each value of `var` pays in a table, over the listed
    /// values of the other end, with their unary costs if `FULL`. Returns whether any pays.
    #[inline(always)]
    fn find_gains<const FULL: bool>(&mut self, var: usize, arc: Arc, exact: bool) -> bool {
        let (variable, other) = (self.variables[var], self.variables[arc.other as usize]);
        let (cells, rows) = (&self.cells.now[..], other.values as usize);
        let offsets = &mut self.offsets[..other.chunks as usize];
        for (chunk, offset) in offsets.iter_mut().enumerate() {
            let unary = if FULL { cells[other.unary as usize + chunk] } else { L::zero() };
            *offset = unary.sub(cells[arc.other_delta as usize + chunk]);
        }
        let mut any = 0;
        for chunk in 0..variable.chunks as usize {
            let mask = self.mask(&variable, chunk);
            let mut least = L::zero();
            if mask != 0 {
                let rows = &self.matrices[arc.matrix as usize + chunk * rows..][..rows];
                let given = cells[arc.delta as usize + chunk];
                least = self.listed.least(rows, given, &self.offsets).select(mask, least);
                self.work += L::groups_in(mask) * self.listed.len() as u64;
            }
            self.gains[chunk] = least;
            any |= if exact { least.positive() } else { self.matters(least) };
        }
        self.work += 10;
        any != 0
    }

    /// Moves from the unary costs of `var` into a table as little as covers the other end's gains.
    #[inline(always)]
    fn extend(&mut self, var: usize, arc: Arc) {
        let (variable, other) = (self.variables[var], self.variables[arc.other as usize]);
        self.gainers.clear();
        for chunk in 0..other.chunks as usize {
            self.gainers.add(chunk * L::WIDTH, self.gains[chunk].positive());
            let taken = self.cells.now[arc.other_delta as usize + chunk];
            self.offsets[chunk] = L::zero().sub(taken).sub(self.gains[chunk]);
        }
        let rows = other.values as usize;
        for chunk in 0..variable.chunks as usize {
            let unary = variable.unary as usize + chunk;
            let mask = self.mask(&variable, chunk) & self.cells.now[unary].positive();
            if mask == 0 {
                continue;
            }
            let given = self.cells.now[arc.delta as usize + chunk];
            let rows = &self.matrices[arc.matrix as usize + chunk * rows..][..rows];
            let change = self.gainers.least(rows, given, &self.offsets).min(L::zero());
            let change = change.select(mask, L::zero());
            self.cells.add(arc.delta as usize + chunk, change);
            self.cells.add(unary, change);
            self.work += L::groups_in(mask) * (10 + self.gainers.len() as u64);
        }
    }

    /// Moves the gains out of a table and onto the values of `var`.
    #[inline(always)]
    pub fn project(&mut self, var: usize, delta: u32) {
        let variable = self.variables[var];
        let mut raised = 0;
        for chunk in 0..variable.chunks as usize {
            let (gain, unary) = (self.gains[chunk], variable.unary as usize + chunk);
            if gain.positive() != 0 {
                let old = self.cells.now[unary];
                raised |= self.matters(old.add(gain)) & !self.matters(old) & gain.positive();
                self.cells.add(delta as usize + chunk, gain);
                self.cells.add(unary, gain);
            }
        }
        self.dac_queue.push_if(var, raised != 0);
        self.work += 25;
    }

    /// Moves what all the values of `var` cost into the bound, and prunes.
    #[inline(always)]
    pub fn node_consistency(&mut self, var: usize) -> Result<(), Conflict> {
        let variable = self.variables[var];
        let mut least = L::splat(L::MAX);
        for chunk in 0..variable.chunks as usize {
            let costs = self.cells.now[variable.unary as usize + chunk];
            least = least.min(costs.select(self.mask(&variable, chunk), least));
        }
        if least.positive() == (1 << L::WIDTH) - 1 {
            let least = least.least();
            self.bound += widen(least);
            if self.bound >= self.limit {
                return Err(Conflict);
            }
            let cluster = variable.cluster as usize;
            self.cluster_bounds.set(cluster, self.cluster_bounds.now[cluster] + widen(least));
            for chunk in 0..variable.chunks as usize {
                self.cells.add(variable.unary as usize + chunk, L::zero().sub(L::splat(least)));
            }
        }
        self.prune(var);
        Ok(())
    }

    #[inline(always)]
    fn prune(&mut self, var: usize) {
        let variable = self.variables[var];
        let room = L::splat(L::narrow((self.limit - self.bound).min(self.top) - 1));
        for chunk in 0..variable.chunks as usize {
            let costs = self.cells.now[variable.unary as usize + chunk];
            let lost = costs.above(room) & self.mask(&variable, chunk);
            if lost != 0 {
                let first = chunk * L::WIDTH;
                self.remove(var, first / 64, lost << (first % 64));
            }
        }
    }
}
