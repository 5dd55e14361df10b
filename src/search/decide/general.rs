//! The propagation engine as a store: any constraint, and any domain.
//!
//! A constraint that joins the cutset to the tree is *crossing*. During a call of the tree it is
//! *silent*, and filters nothing, until its cutset variables are assigned (soundness rule 2). From
//! then on it may forbid tuples whose values all remain in their domains, so it counts as a
//! narrowing, and older goods are tested against it.

use super::store::Store;
use crate::model::{IntSet, Var, satisfies};
use crate::network::Network;
use crate::network::engine::{Atom, Engine, Lists, Mark, NoFixpoint, Test};
use crate::network::packed::{Filtering, Packed};
use crate::search::{Context, Counters};
use crate::structure::Structure;

/// The work between two looks at the context's limits, within one propagation.
const SLICE: u64 = 1_000_000;

struct Crossing {
    /// Its number among the network's scopes.
    index: usize,
    in_cutset: Vec<u32>,
    in_tree: Vec<u32>,
    /// Whether the domains show all that it forbids, once its cutset variable is assigned.
    shown_by_domains: bool,
}

/// The crossing constraints of a network under a structure.
pub(super) struct Crossings {
    all: Vec<Crossing>,
    in_cutset: Vec<bool>,
    /// Those that the domains do not show, by cutset variable and by a cluster that covers the rest.
    by_variable: Lists<u32>,
    by_cluster: Lists<u32>,
}

impl Crossings {
    fn new(network: &Network, structure: &Structure, engine: &Engine) -> Self {
        let homes = structure.tree.homes(network.free);
        let in_cutset: Vec<bool> = homes.iter().map(|&home| home == u32::MAX).collect();
        let mut all = Vec::new();
        if (1..network.free).contains(&structure.cutset.len()) {
            for (index, scope) in network.scopes().enumerate() {
                let (cut, in_tree): (Vec<u32>, Vec<u32>) =
                    scope.iter().partition(|&&var| in_cutset[var as usize]);
                if !cut.is_empty() && !in_tree.is_empty() {
                    let shown_by_domains =
                        index < network.relations.len() && engine.is_exact(Var(in_tree[0]));
                    all.push(Crossing { index, in_cutset: cut, in_tree, shown_by_domains });
                }
            }
        }
        let hidden = all.iter().zip(0..).filter(|(crossing, _)| !crossing.shown_by_domains);
        let by_variable = hidden.clone().flat_map(|(crossing, at)| {
            crossing.in_cutset.iter().map(move |&var| (var as usize, at))
        });
        // Of the clusters that own a clique's variables, the deepest holds them all.
        let by_cluster = hidden.map(|(crossing, at)| {
            (
                crossing.in_tree.iter().fold(0, |home, &var| homes[var as usize].max(home))
                    as usize,
                at,
            )
        });
        let by_variable = Lists::group(network.free, by_variable);
        let by_cluster = Lists::group(structure.tree.clusters.len() + 1, by_cluster);
        Self { all, in_cutset, by_variable, by_cluster }
    }
}

pub(super) struct GeneralStore<'a> {
    engine: Engine,
    network: &'a Network,
    context: Context<'a>,
    crossings: Crossings,
    filtering: Filtering,
    /// Under forward checking: which variables are assigned, in what order, and at which levels.
    assigned: Vec<bool>,
    assignments: Vec<(u32, usize)>,
    /// Room for the tuple that a crossing constraint is tested on.
    tuple: Vec<i64>,
    work: u64,
    unreported: Counters,
    stopped: bool,
}

impl<'a> GeneralStore<'a> {
    /// `None` if posting the constraints shows that there is no solution.
    pub fn new(
        network: &'a Network,
        structure: &Structure,
        filtering: Filtering,
        context: Context<'a>,
    ) -> Option<Self> {
        let splits = (1..network.free).contains(&structure.cutset.len());
        let separable = splits || filtering == Filtering::Forward;
        let engine =
            if separable { Engine::separable(network) } else { Engine::new(network) }.ok()?;
        Some(Self {
            crossings: Crossings::new(network, structure, &engine),
            engine,
            network,
            context,
            filtering: Filtering::Arcs,
            assigned: vec![false; network.free],
            assignments: Vec::new(),
            tuple: network.domains.iter().map(IntSet::min).collect(),
            work: 0,
            unreported: Counters::default(),
            stopped: false,
        })
    }

    fn propagate(&mut self) -> bool {
        while !self.stopped {
            let outcome = self.engine.propagate(self.context.stop, SLICE);
            self.collect_effort();
            if outcome != Err(NoFixpoint::Interrupted) {
                return outcome.is_ok();
            }
            self.stopped = self.context.flush(&mut self.unreported).is_err();
        }
        false
    }

    fn collect_effort(&mut self) {
        let effort = self.engine.take_effort();
        self.charge(effort.work as usize + 20);
        self.unreported.propagations += effort.propagations;
    }

    fn is_silent(&self, crossing: &Crossing) -> bool {
        !crossing.in_cutset.iter().all(|&var| self.is_assigned(var))
    }

    fn tuple_satisfies(&self, index: usize) -> bool {
        let Network { relations, constraints, domains, .. } = self.network;
        let rank = |var: Var| domains[var.index()].rank(self.tuple[var.index()]);
        match relations.get(index) {
            Some(it) => rank(it.x).zip(rank(it.y)).is_some_and(|(a, b)| it.allows(a, b)),
            None => satisfies(&constraints[index - relations.len()], &self.tuple),
        }
    }
}

impl<'a> Store<'a> for GeneralStore<'a> {
    type Mark = (Mark, usize);

    fn packed(&mut self) -> Option<&mut Packed<'a>> {
        None
    }

    fn start(&mut self, filtering: Filtering) -> bool {
        self.filtering = filtering;
        self.propagate()
    }

    fn level(&self) -> usize {
        self.engine.level()
    }

    fn push_level(&mut self) {
        self.engine.push_level();
    }

    fn pop_level(&mut self) {
        self.engine.pop_level();
        let level = self.level();
        while let Some((var, _)) = self.assignments.pop_if(|(_, made_at)| *made_at > level) {
            self.assigned[var as usize] = false;
        }
    }

    fn apply(&mut self, atom: Atom) -> bool {
        if self.stopped || self.engine.enforce(atom).is_err() {
            return false;
        }
        if self.filtering == Filtering::Arcs {
            return self.propagate();
        }
        if atom.test == Test::Equal
            && !std::mem::replace(&mut self.assigned[atom.var.index()], true)
        {
            self.assignments.push((atom.var.0, self.level()));
        }
        let consistent = self.engine.forward_check(atom.var).is_ok();
        self.collect_effort();
        consistent
    }

    fn begin_call(&mut self) {
        self.push_level();
        for crossing in &self.crossings.all {
            if self.is_silent(crossing) {
                self.engine.silence(crossing.index);
            }
        }
        self.charge(8 * self.crossings.all.len());
    }

    fn end_call(&mut self) {
        self.pop_level();
    }

    #[inline]
    fn is_assigned(&self, var: u32) -> bool {
        match self.filtering {
            Filtering::Arcs => self.engine.is_fixed(Var(var)),
            Filtering::Forward => self.assigned[var as usize],
        }
    }

    #[inline]
    fn size(&self, var: u32) -> u64 {
        self.engine.size(Var(var))
    }

    #[inline]
    fn min(&self, var: u32) -> i64 {
        self.engine.min(Var(var))
    }

    #[inline]
    fn max(&self, var: u32) -> i64 {
        self.engine.max(Var(var))
    }

    #[inline]
    fn contains(&self, var: u32, value: i64) -> bool {
        self.engine.contains(Var(var), value)
    }

    fn nth(&self, var: u32, rank: u64) -> i64 {
        self.engine.nth_value(Var(var), rank)
    }

    fn is_exact(&self, var: u32) -> bool {
        self.engine.is_exact(Var(var))
    }

    fn true_value(&self, _: u32, name: i64) -> i64 {
        name
    }

    fn mark(&mut self) -> Self::Mark {
        (self.engine.mark(), self.assignments.len())
    }

    fn narrowed_since(&self, (mark, assignments): Self::Mark, mut visit: impl FnMut(u32)) {
        let assigned = self.assignments[assignments..].iter().map(|&(var, _)| var);
        for var in self.engine.changed_since(mark).map(|var| var.0).chain(assigned) {
            if !self.crossings.in_cutset[var as usize] {
                visit(var);
            } else if self.is_assigned(var) {
                for &at in self.crossings.by_variable.get(var as usize) {
                    let crossing = &self.crossings.all[at as usize];
                    if !self.is_silent(crossing) {
                        crossing.in_tree.iter().copied().for_each(&mut visit);
                    }
                }
            }
        }
    }

    fn accepts(&mut self, cluster: usize, vars: &[u32], values: &[i64]) -> bool {
        let crossings = self.crossings.by_cluster.get(cluster);
        if !crossings.is_empty() {
            vars.iter().zip(values).for_each(|(&var, &value)| self.tuple[var as usize] = value);
        }
        for &var in crossings.iter().flat_map(|&at| &self.crossings.all[at as usize].in_cutset) {
            self.tuple[var as usize] = self.engine.min(Var(var));
        }
        let mut work = 0;
        let mut crossings = crossings.iter().map(|&at| &self.crossings.all[at as usize]);
        let accepted = crossings.all(|crossing| {
            work += 20 + 4 * (crossing.in_cutset.len() + crossing.in_tree.len());
            self.is_silent(crossing) || self.tuple_satisfies(crossing.index)
        });
        self.charge(work);
        accepted
    }

    fn culprits(&self, visit: impl FnMut(u32)) {
        let culprits = self.engine.culprits().iter().map(|var| var.0);
        culprits.filter(|&var| (var as usize) < self.network.free).for_each(visit);
    }

    fn agreeing_value(&self, _: u32, _: &[u32], _: &[i64]) -> Option<i64> {
        None
    }

    #[inline]
    fn work(&self) -> u64 {
        self.work
    }

    #[inline]
    fn charge(&mut self, work: usize) {
        self.work += work as u64;
        self.unreported.work += work as u64;
    }

    fn take_unreported(&mut self) -> (u64, u64) {
        let Counters { work, propagations, .. } = std::mem::take(&mut self.unreported);
        (work, propagations)
    }

    fn was_stopped(&self) -> bool {
        self.stopped
    }
}
