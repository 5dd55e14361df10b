//! The planner's steps that read and join tables.

use super::{Held, OP_WORK, Planner, STORE_WORK, Table};
use crate::network::{Operation, Outcome};
use crate::search::sparse::incidence::{Column, Role};
use crate::search::sparse::program::{Op, StepId};

/// The order in which tables with no more rows than this are joined hardly matters.
const FEW_ROWS: f64 = 64.0;

impl Planner<'_> {
    /// Joins those of these tables that are unread, the smallest first.
    pub(super) fn gather(&mut self, steps: impl Iterator<Item = StepId>) {
        let mut steps: Vec<StepId> = steps.filter(|&step| self.tables[step].is_some()).collect();
        if steps.len() > 2 {
            self.join_alike(&mut steps);
        }
        self.join_all(&steps);
    }

    /// Joins the tables that have the same columns among themselves. Slots are added and not matched, so
    /// each would otherwise multiply the rows of whatever wider table it met.
    fn join_alike(&mut self, steps: &mut Vec<StepId>) {
        let mut alike = Vec::new();
        steps.retain(|&step| {
            let Some(table) = self.tables[step].as_ref().filter(|it| it.rows > FEW_ROWS) else {
                return true;
            };
            let mut columns: Vec<Column> = table.held.iter().map(|held| held.column).collect();
            columns.sort_unstable();
            alike.push((columns, step));
            false
        });
        alike.sort_unstable();
        for group in alike.chunk_by(|a, b| a.0 == b.0) {
            let members: Vec<StepId> = group.iter().map(|it| it.1).collect();
            if members.len() == 1 || self.is_too_wide {
                steps.extend(members);
            } else {
                self.join_all(&members);
                self.end_table();
                steps.push(self.tables.len() - 1);
            }
        }
    }

    fn join_all(&mut self, steps: &[StepId]) {
        let rows = |&step: &StepId| Some((self.tables[step].as_ref()?.rows.to_bits(), step));
        let mut steps: Vec<(u64, StepId)> = steps.iter().filter_map(rows).collect();
        steps.sort_unstable();
        for (at, (_, step)) in steps.into_iter().enumerate() {
            if at == 0 {
                self.read(step);
            } else if !self.is_too_wide {
                self.join(step);
            }
        }
    }

    pub(super) fn take(&mut self, step: StepId) -> Table {
        let table = self.tables[step].take().expect("a table is read once");
        table.held.iter().for_each(|held| self.open_holders[held.column.index()] -= 1);
        self.step.inputs.push(step);
        table
    }

    pub(super) fn read(&mut self, step: StepId) {
        self.table = self.take(step);
        self.table.held.iter().for_each(|held| self.is_held[held.column.index()] = true);
    }

    /// Whether the fold is an equation whose unseen terms are all in the second input's slot.
    fn is_completed(&mut self, fold: usize, slot: Held) -> bool {
        let fold = &self.graph.folds[fold];
        fold.operation == Operation::Sum
            && matches!(fold.outcome, Outcome::Within)
            && fold.low == fold.high
            && self.held(slot.column).seen + slot.seen == fold.span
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
        self.table.filters.extend(once);
        for held in &new {
            self.is_held[held.column.index()] = true;
            self.table.held.push(*held);
        }
        let fold = |held: &Held| match self.incidence.role(held.column) {
            Role::Fold(fold) => Some((fold, *held)),
            _ => None,
        };
        let folds: Vec<(usize, Held)> = shared.iter().filter_map(fold).collect();
        let (completed, open): (Vec<_>, Vec<_>) =
            folds.into_iter().partition(|&(fold, held)| self.is_completed(fold, held));
        // The pairs that these would drop are never made.
        let work = self.draft.work;
        for (fold, held) in completed {
            self.step.complemented.push((held.column, self.graph.folds[fold].low));
            self.absorb(fold, None, held);
        }
        self.draft.work = work + STORE_WORK * other.rows + OP_WORK * self.table.rows;
        open.into_iter().for_each(|(fold, held)| self.absorb(fold, None, held));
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
        let links = self.links_between(&new, &old);
        self.do_links(links);
        self.tidy();
    }
}
