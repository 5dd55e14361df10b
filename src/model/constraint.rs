//! The forms that every FlatZinc constraint is read into.
//!
//! A variable may occur more than once in a constraint, and any array may be empty. Arithmetic is
//! over the integers: nothing wraps.

use std::sync::Arc;

use thin_vec::ThinVec;

use super::{IntSet, Var};

/// A variable in `0..=1`, or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Literal {
    pub var: Var,
    pub positive: bool,
}

impl std::ops::Not for Literal {
    type Output = Self;

    fn not(self) -> Self {
        Self { positive: !self.positive, ..self }
    }
}

impl From<Var> for Literal {
    fn from(var: Var) -> Self {
        Self { var, positive: true }
    }
}

/// When a condition has to hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Guard {
    Always,
    /// Exactly when the literal is true: `_reif`.
    Iff(Literal),
    /// At least when the literal is true: `_imp`.
    If(Literal),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Comparison {
    Eq,
    Ne,
    Le,
}

/// `Div` rounds towards zero and `Mod` has the dividend's sign; neither has a result for a zero
/// divisor. `Pow` with a negative exponent is `1 div pow(left, -right)`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operator {
    Times,
    Div,
    Mod,
    Pow,
}

/// A deterministic automaton with states `1..=states` and symbols `1..=symbols`.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct Automaton {
    pub states: usize,
    pub symbols: usize,
    /// At `(state - 1) * symbols + symbol - 1`: the next state, or 0 to reject.
    pub transitions: Vec<u32>,
    pub start: u32,
    pub accepting: IntSet,
}

/// What the chosen nodes and edges of a graph must form.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum GraphShape {
    /// Directions ignored, they are connected. There is at least one node.
    Connected,
    /// As `Connected`, with no cycle. A self-loop is a cycle, and so are two parallel edges.
    Tree,
    /// Node `root`, counted from 1, is chosen, and chosen arcs lead from it to every chosen node.
    Reachable { root: Var },
    /// There is no directed cycle. Nothing need be chosen.
    Acyclic,
}

/// Arrays that go together (a task's start and duration, say) have the same length.
///
/// A form with several arrays holds each by one pointer, since the largest form sets the size of all.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Constraint {
    /// The sum of coefficient times variable, compared with `rhs`.
    Linear {
        terms: Vec<(i64, Var)>,
        comparison: Comparison,
        rhs: i64,
        guard: Guard,
    },
    /// Some literal is true.
    Clause {
        literals: Vec<Literal>,
        guard: Guard,
    },
    /// An odd number of these Booleans is true.
    Xor {
        vars: Vec<Var>,
        guard: Guard,
    },
    Member {
        var: Var,
        set: IntSet,
        guard: Guard,
    },
    Arithmetic {
        operator: Operator,
        left: Var,
        right: Var,
        result: Var,
    },
    Abs {
        var: Var,
        result: Var,
    },
    /// `result` is the largest or the smallest of `vars`. False if there is none.
    Extremum {
        vars: Vec<Var>,
        largest: bool,
        result: Var,
    },
    /// `result = array[index]`, counted from 1.
    Element {
        index: Var,
        array: Vec<Var>,
        result: Var,
    },
    /// `result = values[index]`, counted from 1.
    Lookup {
        index: Var,
        values: Arc<[i64]>,
        result: Var,
    },
    /// `vars`, of which there is at least one, equal one row. The rows stand end to end.
    Table {
        vars: Vec<Var>,
        rows: Arc<[i64]>,
    },
    AllDifferent {
        vars: Vec<Var>,
        consistency: Option<Consistency>,
    },
    Regular {
        vars: Vec<Var>,
        automaton: Arc<Automaton>,
    },
    /// At no time do the running tasks use more than `capacity`. Durations and usages are at
    /// least 0, and so is `capacity` if there is a task.
    Cumulative {
        starts: ThinVec<Var>,
        durations: ThinVec<Var>,
        usages: ThinVec<Var>,
        capacity: Var,
    },
    /// Durations are at least 0, and of any two tasks one ends by the other's start. Unless
    /// `strict`, a task of duration 0 may be anywhere.
    Disjunctive {
        starts: ThinVec<Var>,
        durations: ThinVec<Var>,
        strict: bool,
    },
    /// `successors` form one cycle through all nodes, which are numbered from `first`.
    Circuit {
        successors: Vec<Var>,
        first: i64,
    },
    /// As `Circuit`, but a node that is its own successor is left out, and all may be.
    Subcircuit {
        successors: Vec<Var>,
        first: i64,
    },
    /// The Booleans `nodes` and `edges` choose a subgraph of this shape, and a chosen edge has both
    /// its ends chosen. Edge `i` leads from node `arcs[i][0]` to node `arcs[i][1]`, counted from 0.
    Subgraph {
        shape: GraphShape,
        arcs: Arc<[[u32; 2]]>,
        nodes: ThinVec<Var>,
        edges: ThinVec<Var>,
    },
    /// `forward[i] = j` exactly when `backward[j] = i`. Each array is indexed from its own `first`,
    /// and takes its values among the other's indices.
    Inverse {
        forward: ThinVec<Var>,
        forward_first: i64,
        backward: ThinVec<Var>,
        backward_first: i64,
    },
    /// `counts[i]` of `vars` equal `cover[i]`. Other values are allowed.
    GlobalCardinality {
        vars: ThinVec<Var>,
        cover: ThinVec<i64>,
        counts: ThinVec<Var>,
    },
    /// `left` is before `right` in dictionary order, or equal unless `strict`. Lengths may differ.
    Lex {
        left: ThinVec<Var>,
        right: ThinVec<Var>,
        strict: bool,
    },
    /// Each item is in a bin, numbered from `first`, and a bin's load is the sum of its items'
    /// weights, which are at least 0.
    BinPackingLoad {
        loads: ThinVec<Var>,
        bins: ThinVec<Var>,
        weights: ThinVec<i64>,
        first: i64,
    },
    /// Of any two rectangles, one ends by the other's start in x or in y.
    Diffn {
        x: ThinVec<Var>,
        y: ThinVec<Var>,
        widths: ThinVec<Var>,
        heights: ThinVec<Var>,
    },
}

/// The `bounds` or `domain` annotation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Consistency {
    Bounds,
    Domain,
}

/// One body for the shared and the mutable visit: the two differ only in the kind of reference.
macro_rules! visit_vars {
    ($constraint:expr, $visit:ident) => {{
        use Constraint::*;
        macro_rules! arrays {
            ($arrays:expr) => {
                $arrays.into_iter().flatten().for_each(&mut $visit)
            };
        }
        let mut guarded = None;
        match $constraint {
            Linear { terms, guard, .. } => {
                for (_, var) in terms {
                    $visit(var);
                }
                guarded = Some(guard);
            }
            Clause { literals, guard } => {
                for Literal { var, .. } in literals {
                    $visit(var);
                }
                guarded = Some(guard);
            }
            Xor { vars, guard } => {
                arrays!([vars]);
                guarded = Some(guard);
            }
            Member { var, guard, .. } => {
                $visit(var);
                guarded = Some(guard);
            }
            Arithmetic { left, right, result, .. } => arrays!([[left, right, result]]),
            Abs { var, result } | Lookup { index: var, result, .. } => arrays!([[var, result]]),
            Extremum { vars, result, .. } => {
                arrays!([vars]);
                $visit(result);
            }
            Element { index, array, result } => {
                $visit(index);
                arrays!([array]);
                $visit(result);
            }
            Table { vars, .. }
            | AllDifferent { vars, .. }
            | Regular { vars, .. }
            | Circuit { successors: vars, .. }
            | Subcircuit { successors: vars, .. } => arrays!([vars]),
            Subgraph { shape, nodes, edges, .. } => {
                arrays!([nodes, edges]);
                if let GraphShape::Reachable { root } = shape {
                    $visit(root);
                }
            }
            Cumulative { starts, durations, usages, capacity } => {
                arrays!([starts, durations, usages]);
                $visit(capacity);
            }
            Disjunctive { starts: a, durations: b, .. }
            | Inverse { forward: a, backward: b, .. }
            | GlobalCardinality { vars: a, counts: b, .. }
            | Lex { left: a, right: b, .. }
            | BinPackingLoad { loads: a, bins: b, .. } => arrays!([a, b]),
            Diffn { x, y, widths, heights } => arrays!([x, y, widths, heights]),
        }
        if let Some(Guard::Iff(Literal { var, .. }) | Guard::If(Literal { var, .. })) = guarded {
            $visit(var);
        }
    }};
}

impl Constraint {
    /// Visits every occurrence of a variable, the guard's included.
    pub fn for_each_var(&self, mut visit: impl FnMut(Var)) {
        let mut visit = |var: &Var| visit(*var);
        visit_vars!(self, visit);
    }

    pub fn rename(&mut self, mut new_name: impl FnMut(Var) -> Var) {
        let mut visit = |var: &mut Var| *var = new_name(*var);
        visit_vars!(self, visit);
    }

    pub fn guard(&self) -> Guard {
        use Constraint::*;
        match self {
            Linear { guard, .. }
            | Clause { guard, .. }
            | Xor { guard, .. }
            | Member { guard, .. } => *guard,
            _ => Guard::Always,
        }
    }

    /// Its distinct variables, sorted.
    pub fn scope(&self) -> Vec<Var> {
        let mut scope = Vec::new();
        self.for_each_var(|var| scope.push(var));
        scope.sort_unstable();
        scope.dedup();
        scope
    }
}
