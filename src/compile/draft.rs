//! The problem while it is being rewritten.
//!
//! A draft keeps the model's variable numbers and adds its own after them. Tables are held by
//! value, so narrowing a domain never invalidates a constraint.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::model::{Constraint, Guard, IntSet, Model, Objective, Var};
use crate::stop::Stopped;

/// Why compilation ended without a network.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum NoNetwork {
    Unsatisfiable,
    Stopped,
}

impl From<Stopped> for NoNetwork {
    fn from(_: Stopped) -> Self {
        Self::Stopped
    }
}

#[derive(Clone, Debug)]
pub(super) struct Item {
    pub constraint: Constraint,
    /// The model constraint that it stands for.
    pub source: u32,
    /// The variable that it is probably meant to compute.
    pub defines: Option<Var>,
    /// Set on a sorted table of ours in which `defines`, the last column, is a function of the rest.
    pub is_map: bool,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Draft {
    pub domains: Vec<IntSet>,
    /// False once a variable is merged into another or computed from others.
    pub live: Vec<bool>,
    /// The output variables, and those that they determine.
    pub counted: Vec<bool>,
    /// The variables whose marginals are wanted: see [`images`](super::images).
    pub observed: FxHashSet<Var>,
    /// The goals and the assumptions, which a later question may name.
    pub named: FxHashSet<Var>,
    pub items: Vec<Item>,
    pub objective: Option<Objective>,
}

impl Draft {
    pub fn new(model: &Model) -> Result<Self, NoNetwork> {
        let domains: Vec<IntSet> = model.variables.iter().map(|var| var.domain.clone()).collect();
        if domains.iter().any(IntSet::is_empty) {
            return Err(NoNetwork::Unsatisfiable);
        }
        let mut counted = vec![false; domains.len()];
        let outputs = model.outputs.iter().flat_map(|output| &output.vars);
        for var in outputs.chain(&model.floats.witnesses).chain(&model.cube) {
            counted[var.index()] = true;
        }
        let items = (model.constraints.iter().zip(&model.origins).zip(0..))
            .map(|((constraint, origin), source)| Item {
                constraint: constraint.clone(),
                source,
                defines: origin.defines,
                is_map: false,
            })
            .collect();
        let live = vec![true; domains.len()];
        let goals = model.goals.iter().map(|goal| goal.var);
        let named = goals.chain(model.assumptions.iter().map(|it| it.var)).collect();
        let (objective, observed) = (model.objective, FxHashSet::default());
        Ok(Self { domains, live, counted, observed, named, items, objective })
    }

    pub fn domain(&self, var: Var) -> &IntSet {
        &self.domains[var.index()]
    }

    pub fn fixed(&self, var: Var) -> Option<i64> {
        self.domain(var).fixed()
    }

    pub fn size(&self, var: Var) -> u64 {
        self.domain(var).size()
    }

    /// The number of assignments of `vars`, saturating.
    pub fn assignments(&self, vars: &[Var]) -> u64 {
        vars.iter().fold(1, |product, &var| product.saturating_mul(self.size(var)))
    }

    /// The constraint's distinct variables that have more than one value, sorted.
    pub fn free_scope(&self, constraint: &Constraint) -> Vec<Var> {
        let mut scope = constraint.scope();
        scope.retain(|&var| self.fixed(var).is_none());
        scope
    }

    /// The least and the greatest value of a sum, if `i128` holds them with room to spare.
    pub fn bounds(&self, terms: impl IntoIterator<Item = (i64, Var)>) -> Option<(i128, i128)> {
        terms.into_iter().try_fold((0, 0), |(low, high): (i128, i128), (coefficient, var)| {
            let domain = self.domain(var);
            let [a, b] = [domain.min(), domain.max()].map(|v| v as i128 * coefficient as i128);
            let (low, high) = (low + a.min(b), high + a.max(b));
            (low.abs().max(high.abs()) < 1 << 120).then_some((low, high))
        })
    }

    pub fn add_variable(&mut self, domain: IntSet) -> Var {
        self.domains.push(domain);
        self.live.push(true);
        self.counted.push(false);
        Var::new(self.domains.len() - 1)
    }

    pub fn add(&mut self, constraint: Constraint, source: u32) {
        self.items.push(Item { constraint, source, defines: None, is_map: false });
    }

    /// Adds a table whose last variable is a function of the others.
    pub fn add_map(&mut self, vars: Vec<Var>, rows: Arc<[i64]>, source: u32) {
        let defines = vars.last().copied();
        let constraint = Constraint::Table { vars, rows };
        self.items.push(Item { constraint, source, defines, is_map: true });
    }

    /// Adds a Boolean that is true exactly when the condition, given its guard, holds.
    pub fn reify(&mut self, source: u32, condition: impl FnOnce(Guard) -> Constraint) -> Var {
        let holds = self.add_variable(IntSet::range(0, 1));
        self.add(condition(Guard::Iff(holds.into())), source);
        holds
    }

    pub fn restrict(&mut self, var: Var, allowed: &IntSet) -> Result<(), NoNetwork> {
        let domain = &mut self.domains[var.index()];
        *domain = domain.intersection(allowed);
        if domain.is_empty() { Err(NoNetwork::Unsatisfiable) } else { Ok(()) }
    }

    /// For each variable, the items in which it occurs, each once.
    pub fn occurrences(&self) -> Occurrences {
        let visit = |each: &mut dyn FnMut(usize, u32)| {
            let mut last = vec![u32::MAX; self.domains.len()];
            for (item, at) in self.items.iter().zip(0..) {
                item.constraint.for_each_var(|var| {
                    if std::mem::replace(&mut last[var.index()], at) != at {
                        each(var.index(), at);
                    }
                });
            }
        };
        let mut starts = vec![0; self.domains.len() + 2];
        visit(&mut |var, _| starts[var + 2] += 1);
        (2..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        let mut items = vec![0; starts[starts.len() - 1]];
        visit(&mut |var, item| {
            items[starts[var + 1]] = item;
            starts[var + 1] += 1;
        });
        Occurrences { starts, items }
    }

    /// Removes the items that `keep` rejects by their number.
    pub fn retain_items(&mut self, mut keep: impl FnMut(usize) -> bool) {
        let mut numbers = 0..;
        self.items.retain(|_| numbers.next().is_some_and(&mut keep));
    }
}

pub(super) struct Occurrences {
    starts: Vec<usize>,
    items: Vec<u32>,
}

impl Occurrences {
    pub fn of(&self, var: Var) -> impl ExactSizeIterator<Item = usize> + '_ {
        let range = self.starts[var.index()]..self.starts[var.index() + 1];
        self.items[range].iter().map(|&item| item as usize)
    }
}

/// The guard of a constraint that can have one.
pub(super) fn guard_mut(constraint: &mut Constraint) -> Option<&mut Guard> {
    use Constraint::*;
    match constraint {
        Linear { guard, .. } | Clause { guard, .. } | Xor { guard, .. } | Member { guard, .. } => {
            Some(guard)
        }
        _ => None,
    }
}
