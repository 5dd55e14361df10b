//! A cost network together with the constraints that are too long for tables.
//!
//! A budget over a thousand items has no table. But whether it holds depends only on the sum of a
//! thousand small [`Term`]s, which may be added in any order. A constraint of that kind is a [`Fold`].

use std::sync::Arc;

use smallvec::SmallVec;

use super::{Cost, CostNetwork, CostTable, FORBIDDEN};
use crate::model::{Constraint, IntSet};

/// A function of a few variables' ranks, with values in `0..=span`.
#[derive(Clone, Debug)]
pub(crate) struct Term {
    /// Distinct and sorted.
    pub scope: SmallVec<[u32; 2]>,
    pub values: Values,
    pub span: i64,
}

#[derive(Clone, Debug)]
pub(crate) enum Values {
    /// The last variable runs fastest.
    Table(Arc<[i64]>),
    /// `base + slope * rank`, which costs no memory however wide the one variable is.
    Linear { base: i64, slope: i64 },
}

impl Term {
    pub fn constant(value: i64) -> Self {
        Self {
            scope: SmallVec::new(),
            values: Values::Linear { base: value, slope: 0 },
            span: value,
        }
    }

    /// Its value under an assignment. Both slices are by variable.
    pub fn value(&self, sizes: &[u32], ranks: &[u32]) -> i64 {
        let step = |at, &x: &u32| at * sizes[x as usize] as usize + ranks[x as usize] as usize;
        let at = self.scope.iter().fold(0, step);
        match self.values {
            Values::Table(ref table) => table[at],
            Values::Linear { base, slope } => base + slope * at as i64,
        }
    }

    /// How many values it can take, at most.
    pub fn variety(&self, sizes: &[u32]) -> f64 {
        let assignments = self.scope.iter().map(|&x| f64::from(sizes[x as usize]));
        assignments.product::<f64>().min(self.span as f64 + 1.0)
    }

    /// The term as a table of costs, each value mapped by `cost`.
    pub fn to_table(&self, sizes: &[u32], cost: impl Fn(i64) -> Cost) -> CostTable {
        let costs = match self.values {
            Values::Table(ref table) => table.iter().map(|&value| cost(value)).collect(),
            Values::Linear { base, slope } => (0..sizes[self.scope[0] as usize])
                .map(|at| cost(base + slope * i64::from(at)))
                .collect(),
        };
        CostTable { scope: self.scope.to_vec(), costs }
    }
}

/// How a fold combines two partial results. Each is associative and commutative, with 0 as identity.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operation {
    Sum,
    /// On terms of 0 and 1 this is "or", so a clause is a maximum.
    Maximum,
    Parity,
}

/// What a fold's result means.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Outcome {
    /// It must lie in the fold's range.
    Within,
    /// There is a cost for lying outside the range, and one for lying within it. Each may depend on
    /// a variable of two values, which is how a reified constraint is stated.
    Costs { var: Option<u32>, outside: [Cost; 2], within: [Cost; 2] },
    /// It must lie in the range, and the variable equals `offset + scale * result`.
    Value { var: u32, offset: i64, scale: i64 },
}

#[derive(Clone, Debug)]
pub(crate) struct Fold {
    pub operation: Operation,
    pub terms: Vec<Term>,
    /// The range, with `0 <= low` and `high <= span`. It may be empty.
    pub low: i64,
    pub high: i64,
    /// The greatest result that the terms could give.
    pub span: i64,
    pub outcome: Outcome,
}

impl Fold {
    /// The variable that its outcome reads.
    pub fn reader(&self) -> Option<u32> {
        match self.outcome {
            Outcome::Within => None,
            Outcome::Costs { var, .. } => var,
            Outcome::Value { var, .. } => Some(var),
        }
    }

    /// All its variables, sorted.
    pub fn scope(&self) -> Vec<u32> {
        let terms = self.terms.iter().flat_map(|term| term.scope.iter().copied());
        let mut scope: Vec<u32> = terms.chain(self.reader()).collect();
        scope.sort_unstable();
        scope.dedup();
        scope
    }

    pub fn result(&self, sizes: &[u32], ranks: &[u32]) -> i64 {
        let values = self.terms.iter().map(|term| term.value(sizes, ranks));
        match self.operation {
            Operation::Sum => values.sum(),
            Operation::Maximum => values.max().unwrap_or(0),
            Operation::Parity => values.fold(0, |a, b| a ^ b),
        }
    }

    /// Its cost under an assignment: [`FORBIDDEN`] if it is violated.
    pub fn cost(&self, domains: &[IntSet], sizes: &[u32], ranks: &[u32]) -> Cost {
        let result = self.result(sizes, ranks);
        let is_within = (self.low..=self.high).contains(&result);
        let holds = match self.outcome {
            Outcome::Within => is_within,
            Outcome::Costs { var, outside, within } => {
                let rank = var.map_or(0, |var| ranks[var as usize] as usize);
                return if is_within { within[rank] } else { outside[rank] };
            }
            Outcome::Value { var, offset, scale } => {
                let value = domains[var as usize].nth(ranks[var as usize] as usize);
                is_within && value == offset + scale * result
            }
        };
        if holds { 0 } else { FORBIDDEN }
    }
}

/// A node or an edge of a graph, or the claim that a node is its root.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Piece {
    Node(u32),
    Edge([u32; 2]),
    Root(u32),
}

impl Piece {
    /// The nodes that it touches, each once.
    pub fn ends(&self) -> &[u32] {
        match self {
            Self::Edge(ends) if ends[0] != ends[1] => ends,
            Self::Node(node) | Self::Root(node) | Self::Edge([node, _]) => {
                std::slice::from_ref(node)
            }
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum GraphProperty {
    Connected,
    Tree,
    /// There is no directed cycle.
    Acyclic,
    /// Arcs lead to every node from the given root.
    Reachable,
    /// Arcs lead to every node from some node.
    Rooted,
}

impl GraphProperty {
    pub fn is_directed(self) -> bool {
        !matches!(self, Self::Connected | Self::Tree)
    }
}

/// The pieces whose terms are 1 form a graph of this shape.
#[derive(Clone, Debug)]
pub(crate) struct Connection {
    pub nodes: usize,
    pub pieces: Vec<(Piece, Term)>,
    pub shape: GraphProperty,
    pub may_be_empty: bool,
}

/// A builtin that is too large to tabulate, and is evaluated instead.
#[derive(Clone, Debug)]
pub(crate) struct Function {
    /// On local variables: first the scope, then the constants.
    pub constraint: Constraint,
    pub scope: Vec<u32>,
    pub constants: Vec<i64>,
}

/// Minimise the sum of the tables, the slopes and the folds' costs, under the other constraints.
#[derive(Clone, Debug, Default)]
pub(crate) struct FactorGraph {
    pub network: CostNetwork,
    /// The values that each variable's ranks stand for.
    pub domains: Arc<[IntSet]>,
    /// The costs of variables that are too wide for tables.
    pub slopes: Vec<Term>,
    pub folds: Vec<Fold>,
    pub functions: Vec<Function>,
    pub connections: Vec<Connection>,
}

impl FactorGraph {
    /// Whether `network` says everything.
    pub fn is_tabular(&self) -> bool {
        let Self { slopes, folds, functions, connections, .. } = self;
        slopes.len() + folds.len() + functions.len() + connections.len() == 0
    }
}
