//! Deciding and listing on several threads, by [`cubes`](crate::search::cubes).
//!
//! One thread starts alone, which settles the easy questions and shows where the difficulty lies.
//! What is left is cut there into many cubes. Each thread has a search of its own, with the first
//! one's weights and roots, and takes one cube after another.

use std::collections::VecDeque;
use std::sync::{Arc, OnceLock};

use super::NewStore;
use super::order::halve;
use super::search::{Problem, Search, Unwind};
use super::store::Store;
use crate::network::engine::Atom;
use crate::search::cubes::{CUBES_PER_THREAD, CubeQueue};

/// The atoms that lead to a cube from the node that is being shared.
type Cube = Vec<Atom>;

impl<'s, S: Store<'s>> Search<'_, S> {
    /// Like [`has_solution`](Self::has_solution), on all threads.
    pub fn find_one(&mut self, new_store: NewStore<S>) -> Result<bool, Unwind> {
        if let Some(found) = self.within(self.sequential_budget(), Self::has_solution)? {
            return Ok(found);
        }
        let cubes = self.divide(vec![Cube::new()], &self.hardest_variables())?;
        let witness = OnceLock::new();
        let outcome = self.share(&cubes, new_store, |worker| {
            let found = worker.has_solution()?;
            if found {
                witness.get_or_init(|| worker.witness.clone());
            }
            Ok(found)
        });
        let Some(witness) = witness.into_inner() else { return outcome.map(|()| false) };
        (self.witness, self.has_witness) = (witness, true);
        Ok(true)
    }

    /// Like [`enumerate`](Self::enumerate) at the root, on all threads.
    pub fn find_all(&mut self, new_store: NewStore<S>) -> Result<(), Unwind> {
        let outputs = self.output_variables();
        if self.within(self.sequential_budget(), |search| search.enumerate(&outputs))?.is_some() {
            return Ok(());
        }
        // What is left: the present node, and the other branch of each node on the way to it.
        let (mut cubes, shared) =
            (Vec::new(), self.path.get(1).map_or(self.atoms.len(), |it| it.atoms));
        cubes.push(self.atoms[shared..].to_vec());
        while self.depth() > 0 {
            let other = self.ascend().map(|branch| !branch.atom);
            cubes.push(self.atoms[shared..].iter().copied().chain(other).collect());
        }
        cubes.reverse();
        let cubes = self.divide(cubes, &outputs)?;
        self.share(&cubes, new_store, |worker| worker.enumerate(&outputs).map(|()| false))
    }

    /// The work that one thread does before the others join. It grows with the problem, as the time
    /// to make their stores does.
    fn sequential_budget(&self) -> u64 {
        let Problem { network, settings, context, .. } = self.problem;
        let size = network.free + network.relations.len() + network.constraints.len();
        if context.threads > 1 {
            settings.restart_interval * (100 + size as u64 / 50)
        } else {
            u64::MAX
        }
    }

    /// The variables to divide the work on: the cutset's, or the most active root's if the cutset
    /// is fixed or the search has not yet branched on it.
    pub fn hardest_variables(&self) -> Vec<u32> {
        let roots = self.rooted.roots().iter().map(|&root| root as usize);
        let most_active =
            roots.max_by(|&a, &b| self.call.activity[a].total_cmp(&self.call.activity[b]));
        let cutset_is_open = self.cutset.iter().any(|&var| self.store.size(var) > 1);
        match most_active {
            Some(root) if !cutset_is_open || self.call.is_first => {
                self.rooted.cluster(root).own.clone()
            }
            _ => self.cutset.clone(),
        }
    }

    /// Halves the cubes on these variables until there are enough, and drops those that fail.
    fn divide(&mut self, cubes: Vec<Cube>, vars: &[u32]) -> Result<Vec<Cube>, Unwind> {
        let wanted = cubes.len() + CUBES_PER_THREAD * self.problem.context.threads;
        let (mut queue, mut whole) = (VecDeque::from(cubes), Vec::new());
        // Where most halves fail, dividing would do the whole search on one thread.
        for _ in 0..4 * wanted {
            self.tick()?;
            let Some(cube) = queue.pop_front() else { break };
            self.open_node();
            if cube.iter().all(|&atom| self.narrow(atom)) {
                let score = |&var: &u32| self.order.score(&self.store, var).to_bits();
                match vars.iter().copied().filter(|&var| self.store.size(var) > 1).max_by_key(score)
                {
                    Some(var) => {
                        let half = halve(&self.store, var, None, None);
                        queue.extend([half, !half].map(|half| [&cube[..], &[half]].concat()));
                    }
                    None => whole.push(cube),
                }
            }
            self.ascend();
            if queue.len() + whole.len() >= wanted {
                break;
            }
        }
        whole.extend(queue);
        Ok(whole)
    }

    /// Does the job on every cube of the present node, or until it returns `true` on one.
    fn share(
        &self,
        cubes: &[Cube],
        new_store: NewStore<S>,
        job: impl Fn(&mut Search<S>) -> Result<bool, Unwind> + Sync,
    ) -> Result<(), Unwind> {
        let Self { problem, order, rooted, atoms, witness, has_witness, .. } = self;
        let queue = CubeQueue::new(cubes.len() as u64);
        let work = |worker: &mut Search<S>| {
            if !atoms.iter().all(|&atom| worker.narrow(atom)) {
                return Ok(());
            }
            while let Some(cube) = queue.take() {
                worker.open_node();
                if cubes[cube as usize].iter().all(|&atom| worker.narrow(atom)) && job(worker)? {
                    queue.close();
                }
                worker.ascend_to(0);
            }
            Ok(())
        };
        let outcome = queue.share(problem.context.threads, || {
            let Some(store) = new_store() else { return Ok(()) };
            let mut worker = Search::new(*problem, store);
            // The weights are learned by now, and early restarts in every cube would add up.
            worker.problem.settings.restart_interval *= 200;
            (worker.order, worker.rooted) = (order.clone(), Arc::clone(rooted));
            (worker.witness, worker.has_witness) = (witness.clone(), *has_witness);
            worker.queue = Some(&queue);
            worker.run(work)
        });
        Ok(outcome?)
    }
}
