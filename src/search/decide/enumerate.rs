//! Every solution, once: a search over the output variables that has CC-BTD-gen as its oracle.
//!
//! Having found `x = 1, y = 2`, it asks for a solution with `x = 1, y != 2`, and later for one with
//! `x != 1`. So each solution costs at most one fruitless question for each of its variables, and hidden
//! variables are never enumerated.

use super::order::Branch;
use super::search::{Search, Unwind};
use super::store::{Store, atom};
use crate::network::engine::Test;

impl<'s, S: Store<'s>> Search<'_, S> {
    /// The cutset's, then the tree's from its roots down.
    pub fn output_variables(&self) -> Vec<u32> {
        let structure = self.problem.structure;
        let in_tree = structure.tree.clusters.iter().flat_map(|cluster| &cluster.own);
        let is_output = |var: &&u32| self.problem.network.output[**var as usize];
        structure.cutset.iter().chain(in_tree).filter(is_output).copied().collect()
    }

    /// Delivers the solutions of the present node, which can then only be left. When it is stopped,
    /// those that remain are at the node where it stands and in the other branches of its path.
    pub fn enumerate(&mut self, outputs: &[u32]) -> Result<(), Unwind> {
        let (base, mut from) = (self.depth(), 0);
        loop {
            if self.has_solution()? {
                self.deliver()?;
                self.follow_witness(outputs, from)?;
            }
            loop {
                if self.depth() == base {
                    return Ok(());
                }
                let branch = self.ascend().expect("a node below the base has a branch");
                from = branch.from;
                if self.narrow(!branch.atom) {
                    break;
                }
            }
        }
    }

    fn follow_witness(&mut self, outputs: &[u32], from: u32) -> Result<(), Unwind> {
        self.store.charge(2 * (outputs.len() - from as usize));
        for (&var, from) in outputs[from as usize..].iter().zip(from..) {
            let value = self.witness[var as usize];
            while self.store.size(var) > 1 {
                // The other branch must be able to remove the value.
                let is_inside = !self.store.is_exact(var) && value < self.store.max(var);
                let test = if is_inside { Test::AtMost } else { Test::Equal };
                // Only a propagation that is stopped can fail on the way to a solution.
                if !self.descend(Branch { atom: atom(var, test, value), from }) {
                    return Err(Unwind::Stopped);
                }
            }
        }
        Ok(())
    }
}
