//! The steps of an elimination, as the planner writes them and the kernel reads them.
//!
//! A step takes the rows of one table, or the matching pairs of rows of two, passes each through a
//! list of operations, and keeps some of the columns. Rows that agree on those become one.

use smallvec::SmallVec;

use super::incidence::Column;
use super::layout::Field;

/// A table is known by the step that makes it.
pub(super) type StepId = usize;

/// Where the values of a variable that a row does not have yet come from.
#[derive(Clone, Copy, Debug)]
pub(super) enum Source {
    Domain,
    /// Those that this table allows, given its other variables.
    Table(usize),
    /// The one that this function computes.
    Function(usize),
    /// Those with which this linear term keeps its sum in range, with terms worth `seen` absorbed.
    Sum {
        fold: usize,
        term: usize,
        slot: Column,
        seen: i64,
    },
}

/// The columns of a connection that a table holds.
#[derive(Clone, Debug)]
pub(super) struct Nodes {
    pub connection: usize,
    pub nodes: Vec<Column>,
    pub complete: Column,
}

#[derive(Clone, Debug)]
pub(super) enum Op {
    /// Makes a row for each value of a new variable.
    Extend {
        var: Column,
        source: Source,
    },
    /// Drops the rows that a table forbids, and adds its cost unless another step does.
    Table {
        table: usize,
        is_charged: bool,
    },
    Slope(usize),
    Function(usize),
    /// Joins a term to a slot's state; with no term, the second input's state.
    Absorb {
        fold: usize,
        term: Option<usize>,
        slot: Column,
        seen: i64,
    },
    /// Applies a fold's outcome, which gives its variable a value unless that `is_known`.
    Close {
        fold: usize,
        slot: Column,
        is_known: bool,
    },
    Connect {
        among: Nodes,
        piece: usize,
        ends: [Column; 2],
    },
    CloseNode {
        among: Nodes,
        node: Column,
    },
    JoinNodes(Nodes),
    NormaliseNodes(Nodes),
    /// Drops the rows in which the subgraph is empty.
    RequireComplete(Column),
}

#[derive(Clone, Debug, Default)]
pub(super) struct Step {
    /// With none, it starts from one row that has no columns.
    pub inputs: SmallVec<[StepId; 2]>,
    /// The variables that both inputs have.
    pub matched: Vec<Column>,
    /// The slots of equations that the two inputs complete, each with what its states must add up to.
    pub complemented: Vec<(Column, i64)>,
    /// The second input's columns that an operation joins to the first's. The rest are or-ed in.
    pub joined: Vec<Column>,
    pub ops: Vec<Op>,
    /// Every column that it touches: first those that it keeps.
    pub columns: Vec<Column>,
    pub kept: usize,
    /// By column.
    pub fields: Vec<Field>,
    /// The base-2 logarithm of the most rows that one row or pair can become.
    pub growth_bits: f64,
}
