//! The paper's Algorithm 1: search the cutset, and call the tree when `choice_btd` says so.
//!
//! A call on a partial assignment is a test that can fail early. With the cutset {a, b, c}, if the
//! tree has no solution under `a = 0`, no value of `b` or `c` is tried there. The call after the
//! last variable is never skipped, since its solution completes the cutset's.

use super::order::Branch;
use super::restarts::Restarts;
use super::search::{Search, Unwind};
use super::settings::{Choice, Feature};
use super::store::Store;

impl<'s, S: Store<'s>> Search<'_, S> {
    /// Whether the present node has a solution, which is left in `witness`. The search ends at this
    /// node, which loses the values that were refuted there. After `false` it can only be left.
    pub fn has_solution(&mut self) -> Result<bool, Unwind> {
        let base = self.depth();
        self.call.is_first = true;
        let found = S::compiled(
            #[inline(always)]
            || self.cc_btd_gen(base),
        );
        if found == Ok(true) {
            self.cutset.iter().for_each(|&var| self.witness[var as usize] = self.store.min(var));
        }
        self.ascend_to(base);
        found
    }

    #[inline(always)]
    fn cc_btd_gen(&mut self, base: usize) -> Result<bool, Unwind> {
        let mut restarts = Restarts::new(self);
        let (mut from, mut last_conflict) = (0, None);
        let mut preliminary = self.features.has(Feature::PreliminaryCall);
        loop {
            self.tick()?;
            let next = self.choose_in_cutset(from, last_conflict);
            let mut consistent = match next {
                None if self.btd_gen()? => return Ok(true),
                None => false,
                Some(_) if std::mem::take(&mut preliminary) || self.choice_btd() => {
                    self.btd_gen()?
                }
                Some(branch) => {
                    (from, last_conflict, self.call.is_first) = (branch.from, None, false);
                    self.descend(branch)
                }
            };
            while !consistent {
                if self.depth() == base {
                    return Ok(false);
                }
                let branch = self.ascend().expect("a node below the base has a branch");
                from = branch.from;
                last_conflict = self.conflict_of(branch);
                restarts.progressed |= self.depth() == base;
                consistent = self.narrow(!branch.atom);
                if consistent && self.restart_cutset(&mut restarts, base) {
                    (from, last_conflict) = (0, None);
                }
            }
        }
    }

    /// Whether to call the tree at a node where some of the cutset is unassigned.
    #[inline(always)]
    fn choice_btd(&self) -> bool {
        let node = &self.path[self.depth()];
        if !node.narrowed_since_call {
            return false;
        }
        if !self.features.has(Feature::OwnChoice) {
            let choice = self.problem.settings.effective_choice();
            return matches!(choice, Choice::Every(i) if node.assigned_since_call >= i);
        }
        // After as many successful calls in a row as the cutset has variables, calls seem not to
        // prune. The next then waits until the work below this node, which a call might have saved,
        // is a quarter of a call's usual cost.
        self.call.successes_in_a_row < self.cutset.len()
            || 4 * (self.store.work() - node.since) >= self.call.usual_cost
    }

    /// The tree has a solution at this node, and so at those above it.
    pub fn note_tree_solved(&mut self) {
        let now = self.store.work();
        let nodes = if self.features.has(Feature::OwnChoice) { self.path.len() } else { 1 };
        for node in self.path.iter_mut().rev().take(nodes) {
            (node.assigned_since_call, node.narrowed_since_call, node.since) = (0, false, now);
        }
    }

    /// The tree has no solution at this node, so the variable of its branch gains weight.
    pub fn note_tree_failed(&mut self) {
        if let Some(branch) = self.node().branch {
            self.order.bump(branch.atom.var.0, self.call.failures.max(1) as f64);
        }
    }

    #[inline(always)]
    fn choose_in_cutset(&mut self, from: u32, last_conflict: Option<u32>) -> Option<Branch> {
        let (var, from) =
            self.order.variable(&mut self.store, &self.cutset, from, last_conflict)?;
        let hint = self.hint(var).map(|last| {
            let neighbours = self.order.neighbours_in_tree(var);
            self.store.agreeing_value(var, neighbours, &self.witness).unwrap_or(last)
        });
        Some(Branch { atom: self.order.value(&self.store, var, hint), from })
    }

    /// The variable's value in the last solution, if that is to be tried first.
    #[inline(always)]
    pub fn hint(&self, var: u32) -> Option<i64> {
        (self.has_witness && self.features.has(Feature::Witness))
            .then(|| self.witness[var as usize])
    }

    /// The variable of a refuted branch is chosen again (*last conflict*: Lecoutre, Saïs, Tabary
    /// and Vidal, 2009). Conflicts add no weight to it while it is assigned, so the weights alone
    /// would turn to another and multiply the size of a proof.
    #[inline(always)]
    pub fn conflict_of(&self, refuted: Branch) -> Option<u32> {
        self.features.has(Feature::Weights).then_some(refuted.atom.var.0)
    }
}
