//! The planner's operations: bringing a column into a table, and doing the links that this completes.

use super::{Held, OP_WORK, Planner};
use crate::model::Var;
use crate::network::evaluate::determines;
use crate::network::{Operation, Outcome, Values};
use crate::search::sparse::incidence::{Action, Column, Role};
use crate::search::sparse::program::{Nodes, Op, Source};
use crate::search::sparse::states::{Sum, partition, reach};

/// About how many times more partitions there are with one more node, on a planar graph.
const NODE_STATES: f64 = 2.5;

impl Planner<'_> {
    pub(super) fn allowed(&self, links: &[usize]) -> f64 {
        links.iter().map(|&link| self.incidence.links[link].allowed).product()
    }

    /// The links that the table has all the columns of, and that have one in each of two sets.
    pub(super) fn links_between(&mut self, a: &[Column], b: &[Column]) -> Vec<usize> {
        let shared = |column: &Column| self.incidence.shared.get(column.index());
        let degree = |side: &[Column]| side.iter().map(|it| shared(it).len()).sum::<usize>();
        // A hub has too many links to look through each time that it enters a table.
        let (few, others) = if degree(a) <= degree(b) { (a, b) } else { (b, a) };
        self.effort += degree(few);
        let is_ready = |&link: &usize| {
            let columns = &self.incidence.links[link].columns;
            columns.iter().all(|it| self.is_held[it.index()])
                && columns.iter().any(|it| others.contains(it))
        };
        let near = few.iter().flat_map(shared).filter(|(_, other)| self.is_held[other.index()]);
        let mut links: Vec<usize> = near.map(|it| it.0 as usize).filter(is_ready).collect();
        links.sort_unstable();
        links.dedup();
        links
    }

    /// Adds a column, and returns the links that it completes.
    pub(super) fn hold(&mut self, column: Column, states: f64) -> Vec<usize> {
        let old: Vec<Column> = self.table.held.iter().map(|held| held.column).collect();
        self.is_held[column.index()] = true;
        self.table.held.push(Held { column, states, seen: 0 });
        self.effort += 100 + 10 * old.len();
        let mut links = self.links_between(&[column], &old);
        links.extend(self.incidence.own.get(column.index()).iter().map(|&link| link as usize));
        links
    }

    pub(super) fn introduce(&mut self, column: Column) {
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

    pub(super) fn extend(&mut self, var: Column) {
        // Rows that have become equal are merged before each is multiplied.
        let states = self.table.held.iter().map(|held| held.states).product::<f64>();
        let has_equal_rows = !self.step.columns.is_empty()
            || (!self.step.ops.is_empty() && self.table.rows > 2.0 * states);
        if has_equal_rows && self.size(var) * self.table.rows > 64.0 {
            self.store();
        }
        let size = self.size(var);
        let links = self.hold(var, size);
        let sources = links.iter().filter_map(|&link| self.source(link, var));
        let (share, source) =
            sources.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or((1.0, Source::Domain));
        self.step.ops.push(Op::Extend { var, source });
        self.step.growth_bits += libm::log2(size);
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
    pub(super) fn source(&self, link: usize, var: Column) -> Option<(f64, Source)> {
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
            Action::Absorb { fold: number, term, .. }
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
    pub(super) fn do_links(&mut self, mut links: Vec<usize>) {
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
                Action::Absorb { fold, term, ends } => {
                    let value = &self.graph.folds[fold].terms[term];
                    let states = value.variety(&self.graph.network.sizes);
                    self.absorb(
                        fold,
                        Some((term, ends)),
                        Held { column: last, states, seen: value.span },
                    );
                }
                Action::Connect { connection, piece } => {
                    let ends = self.graph.connections[connection].pieces[piece].0.ends().len();
                    let ends = [link.columns[link.columns.len() - ends], last];
                    let among = self.nodes(connection);
                    self.draft.work += among.nodes.len() as f64 * self.table.rows;
                    self.push(Op::Connect { among, piece, ends });
                }
            }
            if link.allowed < 1.0 {
                self.table.rows = (self.table.rows * link.allowed).max(1.0);
                self.table.filters.push(at);
            }
        }
    }

    /// Joins a term, or the second input's state, to a slot.
    pub(super) fn absorb(&mut self, number: usize, term: Option<(usize, [f32; 2])>, more: Held) {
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
                // With only an upper limit, the rows with small sums survive. Most rows are such,
                // so more survive than the share of the states suggests.
                if Sum::new(fold, seen, true).least == 0 {
                    allowed = allowed.sqrt();
                }
                // An indicator of one value among many is nearly always 0, and so drops few rows.
                let [zeros, tops] = term.map_or([0.0; 2], |(_, ends)| ends.map(f64::from));
                let (old, new) = (Sum::new(fold, before.seen, true), Sum::new(fold, seen, true));
                let survive = |added: i64| {
                    let kept =
                        (old.most + added).min(new.most) - (old.least + added).max(new.least);
                    (kept + 1).max(0) as f64 / old.states()
                };
                allowed = zeros * survive(0)
                    + tops * survive(more.seen)
                    + (1.0 - zeros - tops).max(0.0) * allowed;
            }
        }
        *self.held(slot) =
            Held { column: slot, states: (before.states * more.states).min(most), seen };
        // Two bits of a clause are joined by the "or" that joins the keys.
        if term.is_some() || fold.operation != Operation::Maximum || fold.span > 1 {
            self.step.joined.extend(term.is_none().then_some(slot));
            self.push(Op::Absorb { fold: number, term: term.map(|it| it.0), slot, seen });
        }
        self.table.rows = (self.table.rows * allowed).max(1.0);
    }

    pub(super) fn nodes(&mut self, connection: usize) -> Nodes {
        let columns = self.table.held.iter().map(|held| held.column);
        let mut nodes: Vec<Column> =
            columns.filter(|&it| self.incidence.role(it) == Role::Node(connection)).collect();
        nodes.sort_unstable();
        let is_directed = self.graph.connections[connection].shape.is_directed();
        // A step also has seats for the nodes that it drops.
        let most = if is_directed { reach::SEATS as usize - 2 } else { partition::MAX_NODES };
        self.is_too_wide |= nodes.len() > most;
        Nodes { connection, nodes, complete: self.incidence.completes[connection] }
    }

    pub(super) fn close(&mut self, number: usize, slot: Column) {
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
}
