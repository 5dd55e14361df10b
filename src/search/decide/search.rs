//! The state of one thread's search, and the path of cutset nodes that it stands on.

use std::sync::Arc;

use super::btd::Call;
use super::order::{Branch, Order};
use super::records::{GoodsAndNogoods, NodeId};
use super::rooted::Rooted;
use super::settings::{Feature, Features, Settings};
use super::store::Store;
use super::sweeps::Sweeps;
use crate::network::Network;
use crate::network::engine::{Atom, Test};
use crate::search::cubes::CubeQueue;
use crate::search::{Context, Counters, OnSolution};
use crate::stop::Stopped;
use crate::structure::Structure;

/// The work between two looks at the limits.
const REPORT_EVERY: u64 = 50_000;

/// Why a search gives up what it is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Unwind {
    Stopped,
    /// The call of the tree starts again. Caught by `btd_gen`.
    Restart,
    /// Caught by [`Search::within`].
    OutOfBudget,
    /// Another thread has ended the question. Caught by [`Search::run`].
    Superseded,
}

impl From<Stopped> for Unwind {
    fn from(_: Stopped) -> Self {
        Self::Stopped
    }
}

#[derive(Clone, Copy)]
pub(super) struct Problem<'a> {
    pub network: &'a Network,
    pub structure: &'a Structure,
    pub settings: Settings,
    pub context: Context<'a>,
    pub on_solution: OnSolution<'a, i64>,
}

/// A node of the cutset's search. It is narrowed in place as its branches are refuted.
#[derive(Clone, Copy, Default)]
pub(super) struct Node {
    pub serial: u64,
    /// What led here from the parent.
    pub branch: Option<Branch>,
    /// What has happened on this path since the tree was last found to have a solution.
    pub assigned_since_call: u32,
    pub narrowed_since_call: bool,
    /// The store's work when it was opened, or when the tree was last called here.
    pub since: u64,
    /// How long the list of atoms was when it was opened.
    pub atoms: usize,
}

pub(super) struct Search<'a, S> {
    pub problem: Problem<'a>,
    pub features: Features,
    pub store: S,
    pub order: Order,
    pub records: GoodsAndNogoods,
    pub rooted: Arc<Rooted>,
    pub call: Call,
    pub sweeps: Sweeps,
    pub cutset: Vec<u32>,
    /// From the root to the present node.
    pub path: Vec<Node>,
    pub serials: u64,
    /// All that was applied along the path.
    pub atoms: Vec<Atom>,
    /// The last solution of the tree, and of the cutset, with values as the store names them.
    pub witness: Vec<i64>,
    pub has_witness: bool,
    solution: Vec<i64>,
    pub counters: Counters,
    /// The work at which `tick` next looks at the limits.
    pub next_check: u64,
    deadline: u64,
    /// The queue that its cubes come from, if it is one of several threads.
    pub queue: Option<&'a CubeQueue>,
}

impl<'a, 's, S: Store<'s>> Search<'a, S> {
    pub fn new(problem: Problem<'a>, store: S) -> Self {
        let Problem { network, structure, settings, context, .. } = problem;
        let rooted = Rooted::new(&structure.tree);
        // The first thread's records stay while the workers have theirs.
        let shares = if context.threads > 1 { context.threads + 1 } else { 1 };
        let memory = context.memory / shares;
        let mut search = Self {
            problem,
            features: settings.features(),
            store,
            order: Order::new(network, structure, &settings, context.seed),
            records: GoodsAndNogoods::new(memory - memory / 8),
            sweeps: Sweeps::default(),
            call: Call::new(rooted.top + 1, context.profile),
            rooted: Arc::new(rooted),
            cutset: structure.cutset.clone(),
            path: vec![Node { serial: 1, ..Node::default() }],
            serials: 1,
            atoms: Vec::new(),
            witness: vec![0; network.free],
            has_witness: false,
            solution: network.domains.iter().map(|domain| domain.min()).collect(),
            counters: Counters::default(),
            next_check: 0,
            deadline: u64::MAX,
            queue: None,
        };
        search.sort_long_lists();
        search.prepare_sweeps(memory / 8);
        search
    }

    /// Propagates at the root, does the job unless that fails, and hands in the counters.
    pub fn run(mut self, job: impl FnOnce(&mut Self) -> Result<(), Unwind>) -> Result<(), Stopped> {
        let consistent = self.store.start(self.features.filtering());
        let outcome = if consistent { job(&mut self) } else { Ok(()) };
        // A proof that is finished stands, even if a limit has been reached meanwhile.
        let _ = self.report();
        self.call.credit_clusters(self.problem.context.tally);
        match outcome {
            Ok(()) | Err(Unwind::Superseded) if !self.store.was_stopped() => Ok(()),
            Err(halt @ (Unwind::Restart | Unwind::OutOfBudget)) => {
                unreachable!("{halt:?} is caught")
            }
            _ => Err(Stopped),
        }
    }

    pub fn deliver(&mut self) -> Result<(), Unwind> {
        for (var, &name) in self.witness.iter().enumerate() {
            self.solution[var] = self.store.true_value(var as u32, name);
        }
        self.store.charge(4 * self.witness.len());
        Ok((self.problem.on_solution)(&self.solution)?)
    }

    #[inline(always)]
    pub fn depth(&self) -> usize {
        self.path.len() - 1
    }

    #[inline(always)]
    pub fn node(&mut self) -> &mut Node {
        self.path.last_mut().expect("the root is never left")
    }

    #[inline(always)]
    pub fn is_on_path(&self, node: NodeId) -> bool {
        self.path.get(node.depth as usize).is_some_and(|it| it.serial == node.serial)
    }

    /// Opens a child that is as yet the same as its parent.
    #[inline(always)]
    pub fn open_node(&mut self) {
        self.serials += 1;
        let node = Node {
            serial: self.serials,
            branch: None,
            since: self.store.work(),
            atoms: self.atoms.len(),
            ..*self.node()
        };
        self.path.push(node);
        self.store.push_level();
    }

    /// Opens a child and applies the branch there. Returns whether it is consistent.
    #[inline(always)]
    pub fn descend(&mut self, branch: Branch) -> bool {
        self.open_node();
        self.count_node();
        let node = self.node();
        node.branch = Some(branch);
        node.assigned_since_call += u32::from(branch.atom.test == Test::Equal);
        self.narrow(branch.atom)
    }

    /// Leaves the present node, and with it the nogoods that hold only there. Returns its branch.
    #[inline(always)]
    pub fn ascend(&mut self) -> Option<Branch> {
        let node = self.path.pop()?;
        self.store.pop_level();
        self.atoms.truncate(node.atoms);
        node.branch
    }

    pub fn ascend_to(&mut self, depth: usize) {
        while self.depth() > depth {
            self.ascend();
        }
    }

    /// Applies an atom at the present node, and notes what that takes from the tree.
    #[inline(always)]
    pub fn narrow(&mut self, atom: Atom) -> bool {
        let (mark, depth) = (self.store.mark(), self.depth());
        self.atoms.push(atom);
        if !self.store.apply(atom) {
            self.count_failure();
            return false;
        }
        if !self.rooted.roots().is_empty() {
            let node = &mut self.path[depth];
            // While the last solution holds, a call would only find it again.
            let watches = self.has_witness && S::IS_BINARY && self.features.has(Feature::OwnChoice);
            self.store.narrowed_since(mark, |var| {
                node.narrowed_since_call |=
                    !(watches && self.store.contains(var, self.witness[var as usize]));
            });
        }
        true
    }

    #[inline(always)]
    pub fn count_node(&mut self) {
        self.counters.nodes += 1;
        let depth = self.store.level().saturating_sub(self.call.idle_levels());
        self.counters.peak_depth = self.counters.peak_depth.max(depth as u64);
    }

    #[inline(always)]
    pub fn count_failure(&mut self) {
        self.counters.failures += 1;
        self.order.blame(&self.store);
    }

    /// Gives up, with `None`, on a job that takes more than this much work.
    pub fn within<T>(
        &mut self,
        budget: u64,
        job: impl FnOnce(&mut Self) -> Result<T, Unwind>,
    ) -> Result<Option<T>, Unwind> {
        self.deadline = self.store.work().saturating_add(budget);
        self.next_check = self.next_check.min(self.deadline);
        let outcome = job(self);
        self.deadline = u64::MAX;
        match outcome {
            Err(Unwind::OutOfBudget) => Ok(None),
            outcome => outcome.map(Some),
        }
    }

    /// Called at every node.
    #[inline(always)]
    pub fn tick(&mut self) -> Result<(), Unwind> {
        if self.store.work() < self.next_check { Ok(()) } else { self.look_at_limits() }
    }

    #[cold]
    fn look_at_limits(&mut self) -> Result<(), Unwind> {
        self.report()?;
        if self.store.was_stopped() {
            return Err(Unwind::Stopped);
        }
        if self.queue.is_some_and(CubeQueue::is_closed) {
            return Err(Unwind::Superseded);
        }
        let now = self.store.work();
        if now >= self.deadline {
            return Err(Unwind::OutOfBudget);
        }
        self.review_call()?;
        self.next_check = (now + REPORT_EVERY).min(self.deadline).min(self.call.restarts.next);
        Ok(())
    }

    fn report(&mut self) -> Result<(), Stopped> {
        (self.counters.work, self.counters.propagations) = self.store.take_unreported();
        self.problem.context.flush(&mut self.counters)
    }
}
