//! Turns an elimination order into steps, and estimates their rows as it goes.
//!
//! To eliminate a column, join the tables that hold it, bring in the other columns of its links, do
//! those links, and drop it. Three things are also done as soon as they can be, whatever the order
//! says, since none adds a row: a link whose columns are all there, closing a slot that has absorbed
//! all its terms, and dropping a variable that nothing else needs.

use smallvec::SmallVec;

use super::incidence::{Action, Column, Incidence, Role};
use super::layout::{self, MAX_WORDS};
use super::program::{Nodes, Op, Source, Step, StepId};
use super::states::{Sum, partition};
use crate::model::Var;
use crate::network::evaluate::determines;
use crate::network::{FactorGraph, Operation, Outcome, Values};

/// Nanoseconds: for a step, for a row that an operation reads, and for one that is stored.
const STEP_WORK: f64 = 400.0;
const OP_WORK: f64 = 1.5;
const STORE_WORK: f64 = 10.0;
/// About how many times more partitions there are with one more node, on a planar graph.
const NODE_STATES: f64 = 2.5;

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

    /// Joins those of these tables that are unread, the smallest first.
    fn gather(&mut self, steps: impl Iterator<Item = StepId>) {
        let rows = |step: StepId| Some((self.tables[step].as_ref()?.rows.to_bits(), step));
        let mut steps: Vec<(u64, StepId)> = steps.filter_map(rows).collect();
        steps.sort_unstable();
        for (at, (_, step)) in steps.into_iter().enumerate() {
            if at == 0 {
                self.read(step);
            } else if !self.is_too_wide {
                self.join(step);
            }
        }
    }

    fn take(&mut self, step: StepId) -> Table {
        let table = self.tables[step].take().expect("a table is read once");
        table.held.iter().for_each(|held| self.open_holders[held.column.index()] -= 1);
        self.step.inputs.push(step);
        table
    }

    fn read(&mut self, step: StepId) {
        self.table = self.take(step);
        self.table.held.iter().for_each(|held| self.is_held[held.column.index()] = true);
    }

    fn join(&mut self, step: StepId) {
        if self.step.inputs.len() > 1 || !self.step.ops.is_empty() || !self.step.columns.is_empty()
        {
            self.store();
        }
        let other = self.take(step);
        let (shared, new): (Vec<Held>, Vec<Held>) =
            other.held.iter().partition(|held| self.is_held[held.column.index()]);
        let is_shared = |column: &Column| shared.iter().any(|held| held.column == *column);
        let old: Vec<Column> =
            self.table.held.iter().map(|it| it.column).filter(|it| !is_shared(it)).collect();
        let is_variable = |held: &&Held| self.incidence.role(held.column) == Role::Variable;
        self.step.matched = shared.iter().filter(is_variable).map(|held| held.column).collect();
        let (twice, once): (Vec<usize>, Vec<usize>) =
            other.filters.iter().partition(|link| self.table.filters.contains(link));
        let matches = self.step.matched.iter().map(|&var| self.size(var)).product::<f64>()
            * self.allowed(&twice);
        self.table.rows *=
            other.rows / matches.clamp(1.0, self.table.rows.max(other.rows).max(1.0));
        self.draft.work += STORE_WORK * other.rows + OP_WORK * self.table.rows;
        self.table.filters.extend(once);
        for held in &new {
            self.is_held[held.column.index()] = true;
            self.table.held.push(*held);
        }
        for held in &shared {
            if let Role::Fold(fold) = self.incidence.role(held.column) {
                self.absorb(fold, None, *held);
            }
        }
        let connection = |held: &Held| match self.incidence.role(held.column) {
            Role::Complete(connection) => Some(connection),
            _ => None,
        };
        for connection in shared.iter().filter_map(connection).collect::<Vec<_>>() {
            let among = self.nodes(connection);
            self.step.joined.extend(among.nodes.iter().chain([&among.complete]));
            self.draft.work += 3.0 * among.nodes.len() as f64 * self.table.rows;
            self.push(Op::JoinNodes(among));
        }
        let new: Vec<Column> = new.iter().map(|held| held.column).collect();
        self.do_links(self.links_between(&new, &old));
        self.tidy();
    }

    fn allowed(&self, links: &[usize]) -> f64 {
        links.iter().map(|&link| self.incidence.links[link].allowed).product()
    }

    /// The links that the table has all the columns of, and that have one in each of two sets.
    fn links_between(&self, a: &[Column], b: &[Column]) -> Vec<usize> {
        let shared = |column: &Column| self.incidence.shared.get(column.index());
        let degree = |side: &[Column]| side.iter().map(|it| shared(it).len()).sum::<usize>();
        // A hub has too many links to look through each time that it enters a table.
        let (few, others) = if degree(a) <= degree(b) { (a, b) } else { (b, a) };
        let is_ready = |&link: &usize| {
            let columns = &self.incidence.links[link].columns;
            columns.iter().all(|it| self.is_held[it.index()])
                && columns.iter().any(|it| others.contains(it))
        };
        let mut links: Vec<usize> =
            few.iter().flat_map(shared).map(|&it| it as usize).filter(is_ready).collect();
        links.sort_unstable();
        links.dedup();
        links
    }

    /// Adds a column, and returns the links that it completes.
    fn hold(&mut self, column: Column, states: f64) -> Vec<usize> {
        let old: Vec<Column> = self.table.held.iter().map(|held| held.column).collect();
        self.is_held[column.index()] = true;
        self.table.held.push(Held { column, states, seen: 0 });
        self.effort += 100 + 10 * old.len();
        let mut links = self.links_between(&[column], &old);
        links.extend(self.incidence.own.get(column.index()).iter().map(|&link| link as usize));
        links
    }

    fn introduce(&mut self, column: Column) {
        match self.incidence.role(column) {
            Role::Variable => self.extend(column),
            Role::Node(connection) => {
                let complete = self.incidence.completes[connection];
                if !self.is_held[complete.index()] {
                    self.hold(complete, 1.0);
                }
                let links = self.hold(column, NODE_STATES);
                self.do_links(links);
            }
            Role::Fold(_) | Role::Complete(_) => {
                let links = self.hold(column, 1.0);
                self.do_links(links);
            }
        }
        self.tidy();
    }

    fn extend(&mut self, var: Column) {
        // Rows that have become equal are merged before each is multiplied.
        if !self.step.columns.is_empty() && self.size(var) * self.table.rows > 64.0 {
            self.store();
        }
        let size = self.size(var);
        let links = self.hold(var, size);
        let sources = links.iter().filter_map(|&link| self.source(link, var));
        let (share, source) =
            sources.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or((1.0, Source::Domain));
        self.step.ops.push(Op::Extend { var, source });
        self.step.growth_bits += size.log2();
        self.draft.work += 2.0 * OP_WORK * self.table.rows * (1.0 + size * share);
        // The link that it came from is still done, and will take its share off the estimate.
        let (work, rows) = (self.draft.work, self.table.rows);
        self.table.rows *= size;
        self.do_links(links);
        self.draft.work = work + (self.draft.work - work) * share;
        // Links are seldom independent: one value, such as "not chosen", tends to pass them all.
        self.table.rows = self.table.rows.max(rows);
    }

    /// A way to list only the values that a link allows, and their share of the domain.
    fn source(&self, link: usize, var: Column) -> Option<(f64, Source)> {
        let (action, allowed) =
            (self.incidence.links[link].action, self.incidence.links[link].allowed);
        match action {
            Action::Table(table) if allowed < 0.5 && self.size(var) > 3.0 => {
                Some((allowed, Source::Table(table)))
            }
            Action::Function(at) => {
                let function = &self.graph.functions[at];
                let local = Var::new(function.scope.iter().position(|&it| it == var.0)?);
                determines(&function.constraint, local)
                    .then_some((1.0 / self.size(var), Source::Function(at)))
            }
            Action::Absorb { fold: number, term }
                if !self.is_done[link] && self.size(var) > 3.0 =>
            {
                let (fold, slot) =
                    (&self.graph.folds[number], *self.incidence.links[link].columns.last()?);
                let Values::Linear { slope, .. } = fold.terms[term].values else { return None };
                let held = self.table.held.iter().find(|held| held.column == slot)?;
                let seen = held.seen + fold.terms[term].span;
                let sum = Sum::new(fold, seen, true);
                let is_bounded = fold.operation == Operation::Sum && slope != 0 && !sum.is_soft();
                let share = (sum.states() / fold.terms[term].span as f64).min(1.0);
                is_bounded.then_some((share, Source::Sum { fold: number, term, slot, seen }))
            }
            _ => None,
        }
    }

    /// The tightest go first, so that the others read fewer rows.
    fn do_links(&mut self, mut links: Vec<usize>) {
        let incidence = self.incidence;
        links.sort_by_key(|&link| incidence.links[link].allowed.to_bits());
        for at in links {
            let link = &incidence.links[at];
            let is_first = !std::mem::replace(&mut self.is_done[at], true);
            if is_first {
                link.columns.iter().for_each(|column| self.pending[column.index()] -= 1);
            } else if !link.is_repeatable {
                continue;
            }
            let last = *link.columns.last().expect("a link has a column");
            match link.action {
                Action::Table(table) => self.push(Op::Table { table, is_charged: is_first }),
                Action::Slope(slope) => self.push(Op::Slope(slope)),
                Action::Function(function) => {
                    self.draft.work += 20.0 * self.table.rows;
                    self.push(Op::Function(function));
                }
                Action::Absorb { fold, term } => {
                    let value = &self.graph.folds[fold].terms[term];
                    let states = value.variety(&self.graph.network.sizes);
                    self.absorb(fold, Some(term), Held { column: last, states, seen: value.span });
                }
                Action::Connect { connection, edge } => {
                    let [from, to] = self.graph.connections[connection].edges[edge].0;
                    let ends =
                        [link.columns[link.columns.len() - 1 - usize::from(from != to)], last];
                    let among = self.nodes(connection);
                    self.draft.work += among.nodes.len() as f64 * self.table.rows;
                    self.push(Op::Connect { among, edge, ends });
                }
            }
            if link.allowed < 1.0 {
                self.table.rows = (self.table.rows * link.allowed).max(1.0);
                self.table.filters.push(at);
            }
        }
    }

    /// Joins a term, or the second input's state, to a slot.
    fn absorb(&mut self, number: usize, term: Option<usize>, more: Held) {
        let (fold, slot) = (&self.graph.folds[number], more.column);
        let before = *self.held(slot);
        let (mut seen, mut most, mut allowed) = (0, fold.span as f64 + 1.0, 1.0);
        if fold.operation == Operation::Sum {
            seen = before.seen + more.seen;
            most = Sum::new(fold, seen, false).states();
            let width = |seen| Sum::new(fold, seen, true).states();
            if !matches!(fold.outcome, Outcome::Costs { .. }) {
                let added = if term.is_some() { more.seen as f64 } else { width(more.seen) - 1.0 };
                allowed = (width(seen) / (width(before.seen) + added)).min(1.0);
                // Under a limit alone, the rows that have used little survive, and they are the most.
                if Sum::new(fold, seen, true).least == 0 {
                    allowed = allowed.sqrt();
                }
            }
        }
        *self.held(slot) =
            Held { column: slot, states: (before.states * more.states).min(most), seen };
        // Two bits of a clause are joined by the "or" that joins the keys.
        if term.is_some() || fold.operation != Operation::Maximum || fold.span > 1 {
            self.step.joined.extend(term.is_none().then_some(slot));
            self.push(Op::Absorb { fold: number, term, slot, seen });
        }
        self.table.rows = (self.table.rows * allowed).max(1.0);
    }

    fn nodes(&mut self, connection: usize) -> Nodes {
        let columns = self.table.held.iter().map(|held| held.column);
        let mut nodes: Vec<Column> =
            columns.filter(|&it| self.incidence.role(it) == Role::Node(connection)).collect();
        nodes.sort_unstable();
        self.is_too_wide |= nodes.len() > partition::MAX_NODES;
        Nodes { connection, nodes, complete: self.incidence.completes[connection] }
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

    fn close(&mut self, number: usize, slot: Column) {
        let fold = &self.graph.folds[number];
        let reader = fold.reader().map(Column);
        let mut is_known = reader.is_none_or(|var| self.is_held[var.index()]);
        if let (Outcome::Costs { .. }, Some(var), false) = (fold.outcome, reader, is_known) {
            self.extend(var);
            is_known = true;
        }
        self.push(Op::Close { fold: number, slot, is_known });
        let (Some(var), states) = (reader, self.held(slot).states) else { return };
        self.pending[var.index()] -= 1;
        if is_known {
            self.table.rows = (self.table.rows / self.size(var).min(states).max(1.5)).max(1.0);
        } else {
            let links = self.hold(var, self.size(var).min(states));
            self.do_links(links);
        }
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
        table.rows = table.rows.min(states * self.allowed(&table.filters)).clamp(1.0, 1e100);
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
