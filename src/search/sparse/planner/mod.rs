//! Turns an elimination order into steps, and estimates their rows as it goes.
//!
//! To eliminate a column, join the tables that hold it, bring in the other columns of its links, do
//! those links, and drop it. Three things are also done as soon as they can be, whatever the order
//! says, since none adds a row: a link whose columns are all there, closing a slot that has absorbed
//! all its terms, and dropping a variable that nothing else needs.

mod joins;
mod links;

use smallvec::SmallVec;

use super::incidence::{Column, Incidence, Role};
use super::layout::{self, MAX_WORDS};
use super::program::{Op, Step, StepId};
use crate::network::FactorGraph;

/// Nanoseconds: for a step, for a row that an operation reads, and for one that is stored.
const STEP_WORK: f64 = 400.0;
const OP_WORK: f64 = 1.5;
const STORE_WORK: f64 = 10.0;

/// A column of a table.
#[derive(Clone, Copy)]
struct Held {
    column: Column,
    /// How many values it can have here.
    states: f64,
    /// In a sum's slot: the spans of the terms that it has absorbed, added up.
    seen: i64,
}

#[derive(Default)]
struct Table {
    held: Vec<Held>,
    rows: f64,
    /// The links with forbidden rows whose columns it still has.
    filters: Vec<usize>,
}

pub(super) struct Draft {
    pub steps: Vec<Step>,
    /// Estimates: nanoseconds, and the rows of all tables together.
    pub work: f64,
    pub rows: f64,
}

/// `None` if the work would pass `limit`, or a row would be too wide. `effort` counts its own work.
pub(super) fn draft(
    graph: &FactorGraph,
    incidence: &Incidence,
    order: &[Column],
    limit: f64,
    effort: &mut usize,
) -> Option<Draft> {
    let mut planner = Planner::new(graph, incidence);
    let columns = order.iter().copied().chain(incidence.columns());
    let mut ended = Some(());
    for column in columns.filter(|&it| !matches!(incidence.role(it), Role::Complete(_))) {
        planner.eliminate(column);
        if planner.draft.work > limit || planner.is_too_wide {
            ended = None;
            break;
        }
    }
    *effort += planner.effort;
    ended?;
    planner.conclude();
    Some(planner.draft)
}

struct Planner<'a> {
    graph: &'a FactorGraph,
    incidence: &'a Incidence,
    draft: Draft,
    /// By step: its table, until that is read.
    tables: Vec<Option<Table>>,
    /// By column: the steps whose tables held it, and how many of those are still unread.
    holders: Vec<SmallVec<[u32; 2]>>,
    open_holders: Vec<u32>,
    /// By column: the links and closings that it still waits for.
    pending: Vec<u32>,
    is_dropped: Vec<bool>,
    is_done: Vec<bool>,
    /// The step that is being written, its table so far, and by column whether that holds it.
    step: Step,
    table: Table,
    is_held: Vec<bool>,
    is_too_wide: bool,
    effort: usize,
}

impl<'a> Planner<'a> {
    fn new(graph: &'a FactorGraph, incidence: &'a Incidence) -> Self {
        let waits_for = |column: Column| match incidence.role(column) {
            Role::Complete(connection) => graph.connections[connection].nodes,
            Role::Variable => {
                incidence.links_of(column).count() + incidence.read_by.get(column.index()).len()
            }
            _ => incidence.links_of(column).count(),
        };
        let columns = incidence.roles.len();
        Self {
            graph,
            incidence,
            draft: Draft { steps: Vec::new(), work: 0.0, rows: 0.0 },
            tables: Vec::new(),
            holders: vec![SmallVec::new(); columns],
            open_holders: vec![0; columns],
            pending: incidence.columns().map(|column| waits_for(column) as u32).collect(),
            is_dropped: vec![false; columns],
            is_done: vec![false; incidence.links.len()],
            step: Step::default(),
            table: Table { rows: 1.0, ..Table::default() },
            is_held: vec![false; columns],
            is_too_wide: false,
            effort: 0,
        }
    }

    fn eliminate(&mut self, column: Column) {
        let incidence = self.incidence;
        if incidence.role(column) == Role::Variable {
            incidence.read_by.get(column.index()).iter().for_each(|&slot| self.eliminate(slot));
        }
        if self.is_dropped[column.index()] {
            return;
        }
        let holders = std::mem::take(&mut self.holders[column.index()]);
        self.gather(holders.iter().map(|&step| step as usize));
        if !self.is_held[column.index()] && !self.is_dropped[column.index()] {
            self.introduce(column);
        }
        // The widest variable comes last, when the others may leave it few values.
        let mut links: Vec<usize> =
            incidence.links_of(column).filter(|&it| !self.is_done[it]).collect();
        let missing = |link: usize| {
            let columns =
                incidence.links[link].columns.iter().filter(|it| !self.is_held[it.index()]);
            columns.map(|&it| self.size(it)).product::<f64>()
        };
        links.sort_by_cached_key(|&link| missing(link).to_bits());
        for link in links {
            let mut columns = incidence.links[link].columns.clone();
            columns.sort_by_key(|&it| self.size(it).to_bits());
            for column in columns {
                if !self.is_done[link] && !self.is_held[column.index()] && !self.is_too_wide {
                    self.introduce(column);
                }
            }
        }
        self.end_table();
    }

    /// Joins what is left, which is a number for each connected component.
    fn conclude(&mut self) {
        self.gather(0..self.tables.len());
        for &complete in &self.incidence.completes {
            if !self.is_dropped[complete.index()] {
                self.introduce(complete);
            }
        }
        self.end_table();
    }

    /// How many rows each row becomes when the column is brought in.
    fn size(&self, column: Column) -> f64 {
        self.graph.network.sizes.get(column.index()).map_or(1.0, |&size| size.into())
    }

    fn held(&mut self, column: Column) -> &mut Held {
        let held = self.table.held.iter_mut().find(|held| held.column == column);
        held.expect("the table holds the column")
    }

    fn push(&mut self, op: Op) {
        self.draft.work += OP_WORK * self.table.rows;
        self.effort += 100;
        self.step.ops.push(op);
    }

    /// Closes the slots, and drops the variables, that nothing outside the table needs.
    fn tidy(&mut self) {
        let is_over = |planner: &Self, held: &Held| {
            planner.pending[held.column.index()] == 0
                && planner.open_holders[held.column.index()] == 0
        };
        while let Some(at) = self.table.held.iter().position(|held| is_over(self, held)) {
            let column = self.table.held[at].column;
            let role = self.incidence.role(column);
            if let Role::Fold(fold) = role {
                self.close(fold, column);
            }
            self.table.held.retain(|held| held.column != column);
            (self.is_held[column.index()], self.is_dropped[column.index()]) = (false, true);
            self.step.columns.push(column);
            match role {
                Role::Node(connection) => {
                    let among = self.nodes(connection);
                    self.pending[among.complete.index()] -= 1;
                    self.push(Op::CloseNode { among, node: column });
                }
                Role::Complete(connection) if !self.graph.connections[connection].may_be_empty => {
                    self.push(Op::RequireComplete(column));
                }
                _ => {}
            }
        }
        let bits = self
            .table
            .held
            .iter()
            .map(|held| layout::bits(self.graph, self.incidence, held.column));
        self.is_too_wide |= bits.sum::<u32>() > 64 * MAX_WORDS as u32;
        self.effort += 20 + 5 * self.table.held.len();
    }

    /// Ends the step, and starts another on its table.
    fn store(&mut self) {
        let step = self.write_step();
        self.read(step);
    }

    fn end_table(&mut self) {
        self.write_step();
        self.table.rows = 1.0;
    }

    fn write_step(&mut self) -> StepId {
        let complete = |held: &Held| match self.incidence.role(held.column) {
            Role::Complete(connection) => Some(connection),
            _ => None,
        };
        for connection in self.table.held.iter().filter_map(complete).collect::<Vec<_>>() {
            let among = self.nodes(connection);
            self.push(Op::NormaliseNodes(among));
        }
        let (mut step, mut table) =
            (std::mem::take(&mut self.step), std::mem::take(&mut self.table));
        let links = &self.incidence.links;
        table.filters.retain(|&link| links[link].columns.iter().all(|it| self.is_held[it.index()]));
        self.draft.work += STEP_WORK + STORE_WORK * table.rows;
        let states = table.held.iter().map(|held| held.states).product::<f64>();
        let most = states * self.allowed(&table.filters);
        table.rows = table.rows.min(most).clamp(1.0, 1e100);
        self.draft.rows += table.rows;
        let id = self.tables.len();
        for held in &table.held {
            self.is_held[held.column.index()] = false;
            self.holders[held.column.index()].push(id as u32);
            self.open_holders[held.column.index()] += 1;
        }
        step.kept = table.held.len();
        step.columns.splice(..0, table.held.iter().map(|held| held.column));
        self.effort += 300 + 20 * step.columns.len() + 10 * table.filters.len();
        self.draft.steps.push(step);
        self.tables.push(Some(table));
        id
    }
}
