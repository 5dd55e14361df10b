//! BTD's walk over a tree decomposition, on an explicit stack.
//!
//! Assign a cluster's own variables. Then, for each child, consult the records or walk the child.
//! What a record holds, and when a cluster has been searched enough, is up to the [`Task`].
//!
//! With a root {a, b} and a child {b, c}, the walk assigns `a = 0, b = 0` and searches for `c`. When it
//! comes to `a = 1, b = 0`, the record of the child under `b = 0` answers, and `c` is not searched.

use crate::structure::TreeDecomposition;

/// What the records say about a child, under the values that its separator has now.
pub(crate) enum Lookup {
    /// The task has taken the child's result into account.
    Solved,
    /// The parent's assignment is of no use.
    Fails,
    Unknown,
}

/// Deciding, counting or minimising. A method that returns `false` makes the walk backtrack.
pub(crate) trait Task {
    type Decision: Copy;
    /// Why a walk may be given up.
    type Exit;

    /// Starts on a cluster whose separator is assigned. Every `enter` is matched by a `leave`.
    fn enter(&mut self, cluster: usize) -> bool;
    /// The next decision on the cluster's own variables, or `None` when all are assigned.
    fn choose(&mut self, cluster: usize) -> Option<Self::Decision>;
    /// Opens a level, applies the decision and filters. Every `decide` is matched by an `undo`.
    fn decide(&mut self, cluster: usize, decision: Self::Decision) -> bool;
    /// Closes the level of the latest decision.
    fn undo(&mut self);
    /// Applies the opposite of a decision that was just undone, and filters.
    fn refute(&mut self, cluster: usize, decision: Self::Decision) -> bool;
    /// The cluster's own variables are assigned, and its children come next.
    fn assigned(&mut self, cluster: usize) -> bool;
    fn look_up(&mut self, child: usize) -> Lookup;
    /// Every child is solved. Returns whether to try the cluster's other assignments too.
    fn extended(&mut self, cluster: usize) -> Result<bool, Self::Exit>;
    /// Ends a cluster's search, undoes what followed its `enter`, and records the result. Returns
    /// whether the parent's assignment is still of use.
    fn leave(&mut self, cluster: usize) -> bool;
    /// Called before each decision and each child.
    fn tick(&mut self) -> Result<(), Self::Exit>;
}

struct Frame {
    cluster: usize,
    /// How many decisions were open on entering it.
    base: usize,
    next_child: usize,
}

enum Step {
    Branch,
    NextChild,
    Backtrack,
    Leave,
}

fn or_backtrack(succeeded: bool, next: Step) -> Step {
    if succeeded { next } else { Step::Backtrack }
}

/// The walk's stacks, kept between calls so that none allocates.
pub(crate) struct Walk<Decision> {
    frames: Vec<Frame>,
    decisions: Vec<Decision>,
}

impl<Decision: Copy> Walk<Decision> {
    pub fn new() -> Self {
        Self { frames: Vec::new(), decisions: Vec::new() }
    }

    /// Walks the subtree of `root`, and returns what leaving it does.
    ///
    /// When halted it leaves no cluster, so nothing is recorded about those that were open, and
    /// the task's levels stay as they are.
    #[inline(always)]
    pub fn run<T: Task<Decision = Decision>>(
        &mut self,
        tree: &TreeDecomposition,
        root: usize,
        task: &mut T,
    ) -> Result<bool, T::Exit> {
        self.frames.clear();
        self.decisions.clear();
        let mut frame = Frame { cluster: root, base: 0, next_child: 0 };
        let mut step = or_backtrack(task.enter(root), Step::Branch);
        loop {
            let cluster = frame.cluster;
            step = match step {
                Step::Branch => match task.choose(cluster) {
                    Some(decision) => {
                        task.tick()?;
                        self.decisions.push(decision);
                        or_backtrack(task.decide(cluster, decision), Step::Branch)
                    }
                    None => {
                        frame.next_child = 0;
                        or_backtrack(task.assigned(cluster), Step::NextChild)
                    }
                },
                Step::NextChild => match tree.clusters[cluster].children.get(frame.next_child) {
                    None if task.extended(cluster)? => Step::Backtrack,
                    None => Step::Leave,
                    Some(&child) => {
                        let child = child as usize;
                        frame.next_child += 1;
                        match task.look_up(child) {
                            Lookup::Solved => Step::NextChild,
                            Lookup::Fails => Step::Backtrack,
                            Lookup::Unknown => {
                                task.tick()?;
                                self.frames.push(frame);
                                let base = self.decisions.len();
                                frame = Frame { cluster: child, base, next_child: 0 };
                                or_backtrack(task.enter(child), Step::Branch)
                            }
                        }
                    }
                },
                Step::Backtrack => match self.decisions[frame.base..].last() {
                    None => Step::Leave,
                    Some(&decision) => {
                        self.decisions.pop();
                        task.undo();
                        or_backtrack(task.refute(cluster, decision), Step::Branch)
                    }
                },
                Step::Leave => {
                    self.decisions.drain(frame.base..).for_each(|_| task.undo());
                    let useful = task.leave(cluster);
                    let Some(parent) = self.frames.pop() else { return Ok(useful) };
                    frame = parent;
                    or_backtrack(useful, Step::NextChild)
                }
            };
        }
    }
}
