//! Runs a step's operations on batches of rows.
//!
//! Each operation is one tight loop over a batch, so that choosing it costs nothing for each row
//! (vectorised execution: Boncz, Zukowski and Nes, 2005). One that extends rows fills the next batch,
//! and hands that on whenever it is full.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::incidence::Column;
use super::layout::{Field, Key};
use super::program::{Nodes, Op, Source};
use super::prune::Pruning;
use super::states::partition::Partition;
use super::states::reach::Reach;
use super::states::{Maximum, NodeState, Parity, State, Sum};
use super::table::Row;
use crate::model::Var;
use crate::network::engine::Lists;
use crate::network::evaluate::{compute, holds};
use crate::network::{
    Cost, FORBIDDEN, FactorGraph, Function, GraphProperty, Operation, Outcome, Piece, Term, Values,
};

/// Small enough that a few batches stay in the first-level cache.
pub(super) const BATCH: usize = 256;

/// For a table, known by its address, and one of its variables, known by its stride and size: the
/// allowed values under each assignment of the others.
pub(super) type Supports = FxHashMap<(usize, usize, usize), Lists<u32>>;

/// Where the rows that survive a step go.
pub(super) trait Sink<const N: usize> {
    type Error;

    /// `work` is what the batch took to make.
    fn take(&mut self, rows: &[Row<N>], work: usize) -> Result<(), Self::Error>;
}

pub(super) struct Kernel<'a, const N: usize> {
    pub graph: &'a FactorGraph,
    /// By column, for this step.
    pub fields: &'a [Field],
    pub supports: &'a Supports,
    pub pruning: &'a Pruning<'a>,
    /// The rows of the step's second input, and the mask of its columns.
    pub second: (&'a [Row<N>], Key<N>),
    /// A row that costs more is dropped.
    pub most: Cost,
}

/// Reads the place in a table that a key stands for.
struct Address(SmallVec<[(Field, usize); 4]>);

impl Address {
    #[inline(always)]
    fn of<const N: usize>(&self, key: &Key<N>) -> usize {
        self.0.iter().map(|(field, stride)| field.get(key) as usize * stride).sum()
    }
}

/// Keeps the rows for which `keep` is true, with no branch on the answer.
#[inline(always)]
fn retain<const N: usize>(rows: &mut Vec<Row<N>>, mut keep: impl FnMut(&mut Row<N>) -> bool) {
    let mut kept = 0;
    for at in 0..rows.len() {
        let mut row = rows[at];
        let is_kept = keep(&mut row);
        rows[kept] = row;
        kept += usize::from(is_kept);
    }
    rows.truncate(kept);
}

/// What identifies a table's supports for one variable.
fn support_key(graph: &FactorGraph, table: usize, var: Column) -> (usize, usize, usize) {
    let (table, sizes) = (&graph.network.tables[table], &graph.network.sizes);
    let later = table.scope.iter().rev().take_while(|&&other| other != var.0);
    let stride = later.map(|&other| sizes[other as usize] as usize).product();
    (table.costs.as_ptr().addr(), stride, sizes[var.index()] as usize)
}

/// Adds the supports that these operations need, and returns the work.
pub(super) fn prepare(graph: &FactorGraph, ops: &[Op], supports: &mut Supports) -> usize {
    let mut work = 0;
    for op in ops {
        let &Op::Extend { var, source: Source::Table(table) } = op else { continue };
        let (key, costs) = (support_key(graph, table, var), &graph.network.tables[table].costs);
        supports.entry(key).or_insert_with(|| {
            let (_, stride, size) = key;
            let allowed = (0..costs.len()).filter(|&at| costs[at] < FORBIDDEN);
            let others = |at: usize| at / (stride * size) * stride + at % stride;
            work += 4 * costs.len();
            Lists::group(
                costs.len() / size,
                allowed.map(|at| (others(at), (at / stride % size) as u32)),
            )
        });
    }
    work
}

impl<const N: usize> Kernel<'_, N> {
    /// Passes the batch through `ops` to the sink, and leaves it empty.
    pub fn run<S: Sink<N>>(
        &self,
        ops: &[Op],
        rows: &mut Vec<Row<N>>,
        sink: &mut S,
    ) -> Result<(), S::Error> {
        let mut work = 0;
        for (at, op) in ops.iter().enumerate() {
            work += 10 + (2 + N / 2) * rows.len();
            if let &Op::Extend { var, source } = op {
                sink.take(&[], work)?;
                self.extend(var, source, &ops[at + 1..], rows, sink)?;
                rows.clear();
                return Ok(());
            }
            work += rows.len() * self.apply(op, rows);
        }
        sink.take(rows, work)?;
        rows.clear();
        Ok(())
    }

    fn field(&self, var: u32) -> Field {
        self.fields[var as usize]
    }

    fn address(&self, scope: impl DoubleEndedIterator<Item = u32>) -> Address {
        let mut stride = 1;
        let place = |var: u32| {
            let own = stride;
            stride *= self.graph.network.sizes[var as usize] as usize;
            (self.field(var), own)
        };
        Address(scope.rev().map(place).collect())
    }

    fn extend<S: Sink<N>>(
        &self,
        var: Column,
        source: Source,
        rest: &[Op],
        rows: &[Row<N>],
        sink: &mut S,
    ) -> Result<(), S::Error> {
        let (field, size) = (self.field(var.0), self.graph.network.sizes[var.index()]);
        let mut next = Vec::with_capacity(BATCH.min(rows.len().saturating_mul(size as usize)));
        let mut emit = |row: &Row<N>, rank: u32| {
            let mut row = *row;
            field.set(&mut row.key, rank.into());
            next.push(row);
            if next.len() < BATCH { Ok(()) } else { self.run(rest, &mut next, sink) }
        };
        match source {
            Source::Domain => {
                rows.iter().try_for_each(|row| (0..size).try_for_each(|rank| emit(row, rank)))?
            }
            Source::Table(table) => {
                let supports = &self.supports[&support_key(self.graph, table, var)];
                let scope = self.graph.network.tables[table].scope.iter().copied();
                let others = self.address(scope.filter(|&other| other != var.0));
                for row in rows {
                    supports
                        .get(others.of(&row.key))
                        .iter()
                        .try_for_each(|&rank| emit(row, rank))?;
                }
            }
            Source::Function(function) => {
                let (function, mut values) = (&self.graph.functions[function], Vec::new());
                let local = function.scope.iter().position(|&it| it == var.0).map(Var::new);
                for row in rows {
                    self.read_arguments(function, &row.key, &mut values);
                    let value =
                        local.and_then(|local| compute(&function.constraint, local, &values));
                    if let Some(rank) =
                        value.and_then(|it| self.graph.domains[var.index()].rank(it))
                    {
                        emit(row, rank as u32)?;
                    }
                }
            }
            Source::Sum { fold, term, slot, seen } => {
                let (fold, slot) = (&self.graph.folds[fold], self.field(slot.0));
                let Values::Linear { base, slope } = fold.terms[term].values else {
                    unreachable!("only a linear term bounds its variable")
                };
                let Sum { least, most, .. } = Sum::new(fold, seen, true);
                for row in rows {
                    let so_far = slot.get(&row.key) as i64 + base;
                    let (low, high) = (least - so_far, most - so_far);
                    let (low, high) = if slope > 0 { (low, high) } else { (-high, -low) };
                    let (first, last) = match slope.abs() {
                        1 => (low, high),
                        step => (-(-low).div_euclid(step), high.div_euclid(step)),
                    };
                    (first.max(0)..=last.min(i64::from(size) - 1))
                        .try_for_each(|it| emit(row, it as u32))?;
                }
            }
        }
        self.run(rest, &mut next, sink)
    }

    fn read_arguments(&self, function: &Function, key: &Key<N>, values: &mut Vec<i64>) {
        let value =
            |&var: &u32| self.graph.domains[var as usize].nth(self.field(var).get(key) as usize);
        values.clear();
        values.extend(function.scope.iter().map(value).chain(function.constants.iter().copied()));
    }

    /// Calls `keep` with each row and the term's value in it.
    #[inline(always)]
    fn with_term(
        &self,
        term: &Term,
        rows: &mut Vec<Row<N>>,
        mut keep: impl FnMut(&mut Row<N>, i64) -> bool,
    ) {
        match term.values {
            Values::Linear { base, slope } => {
                let field = term.scope.first().map_or(Field::default(), |&var| self.field(var));
                retain(rows, |row| keep(row, base + slope * field.get(&row.key) as i64));
            }
            Values::Table(ref table) => self.with_table(&term.scope, table, rows, keep),
        }
    }

    #[inline(always)]
    fn with_table(
        &self,
        scope: &[u32],
        table: &[i64],
        rows: &mut Vec<Row<N>>,
        mut keep: impl FnMut(&mut Row<N>, i64) -> bool,
    ) {
        let address = self.address(scope.iter().copied());
        match address.0[..] {
            [(x, _)] => retain(rows, |row| keep(row, table[x.get(&row.key) as usize])),
            [(y, _), (x, stride)] => retain(rows, |row| {
                keep(row, table[x.get(&row.key) as usize * stride + y.get(&row.key) as usize])
            }),
            _ => retain(rows, |row| keep(row, table[address.of(&row.key)])),
        }
    }

    #[inline(always)]
    fn charge(&self, row: &mut Row<N>, cost: Cost) -> bool {
        row.cost += cost;
        row.cost <= self.most
    }

    /// Returns the extra work for each row, if it is more than a simple operation's.
    fn apply(&self, op: &Op, rows: &mut Vec<Row<N>>) -> usize {
        let graph = self.graph;
        match *op {
            Op::Extend { .. } => unreachable!("it ends a batch's run of operations"),
            Op::Table { table, is_charged } => {
                let table = &graph.network.tables[table];
                self.with_table(&table.scope, &table.costs, rows, |row, cost| {
                    self.charge(row, if is_charged || cost >= FORBIDDEN { cost } else { 0 })
                });
            }
            Op::Slope(slope) => {
                self.with_term(&graph.slopes[slope], rows, |row, it| self.charge(row, it))
            }
            Op::Function(function) => {
                let (function, mut values) = (&graph.functions[function], Vec::new());
                retain(rows, |row| {
                    self.read_arguments(function, &row.key, &mut values);
                    holds(&function.constraint, &values)
                });
                return 30;
            }
            Op::Absorb { fold: number, term, slot, seen } => {
                let (fold, slot) = (&graph.folds[number], self.field(slot.0));
                let term = term.map(|term| &fold.terms[term]);
                // A priced sum must be the true one, for its row's reduced cost.
                let is_exact = self.pruning.price(number).is_some_and(|price| price != 0);
                match fold.operation {
                    Operation::Sum => self.absorb(Sum::new(fold, seen, is_exact), term, slot, rows),
                    Operation::Maximum => self.absorb(Maximum::new(fold), term, slot, rows),
                    Operation::Parity => self.absorb(Parity, term, slot, rows),
                }
            }
            Op::Close { fold, slot, is_known } => {
                self.close(fold, self.field(slot.0), is_known, rows)
            }
            Op::RequireComplete(flag) => retain(rows, |row| self.field(flag.0).get(&row.key) != 0),
            Op::Connect { ref among, .. }
            | Op::CloseNode { ref among, .. }
            | Op::JoinNodes(ref among)
            | Op::NormaliseNodes(ref among) => {
                self.apply_to_nodes(op, among, rows);
                return among.nodes.len();
            }
        }
        0
    }

    fn absorb(&self, state: impl State, term: Option<&Term>, slot: Field, rows: &mut Vec<Row<N>>) {
        let join = |row: &mut Row<N>, more: i64| {
            let joined = state.join(slot.get(&row.key) as i64, more);
            slot.set(&mut row.key, joined.unwrap_or(0) as u64);
            joined.is_some()
        };
        match term {
            Some(term) => self.with_term(term, rows, join),
            None => retain(rows, |row| {
                join(row, slot.get(&self.second.0[row.origins[1] as usize].key) as i64)
            }),
        }
    }

    fn close(&self, fold: usize, slot: Field, is_known: bool, rows: &mut Vec<Row<N>>) {
        let fold = &self.graph.folds[fold];
        let result = |row: &Row<N>| {
            Some(slot.get(&row.key) as i64).filter(|it| (fold.low..=fold.high).contains(it))
        };
        let reader = fold.reader().map_or(Field::default(), |var| self.field(var));
        match fold.outcome {
            Outcome::Within => retain(rows, |row| result(row).is_some()),
            Outcome::Costs { outside, within, .. } => retain(rows, |row| {
                let costs = if result(row).is_some() { within } else { outside };
                self.charge(row, costs[reader.get(&row.key) as usize % 2])
            }),
            Outcome::Value { var, offset, scale } => retain(rows, |row| {
                let domain = &self.graph.domains[var as usize];
                let rank =
                    result(row).and_then(|it| domain.rank(offset + scale * it)).map(|it| it as u64);
                if !is_known {
                    reader.set(&mut row.key, rank.unwrap_or(0));
                }
                rank == Some(reader.get(&row.key))
            }),
        }
    }

    fn apply_to_nodes(&self, op: &Op, among: &Nodes, rows: &mut Vec<Row<N>>) {
        let connection = &self.graph.connections[among.connection];
        let nodes: SmallVec<[Field; 16]> =
            among.nodes.iter().map(|node| self.field(node.0)).collect();
        let (complete, shape) = (self.field(among.complete.0), connection.shape);
        match shape.is_directed() {
            true => self.update(Reach { nodes: &nodes, has_root: complete, shape }, op, rows),
            false => self.update(
                Partition { nodes: &nodes, complete, is_acyclic: shape == GraphProperty::Tree },
                op,
                rows,
            ),
        }
    }

    fn update(&self, state: impl NodeState, op: &Op, rows: &mut Vec<Row<N>>) {
        match *op {
            Op::Connect { ref among, piece, ends } => {
                let [from, to] = ends.map(|end| self.field(end.0));
                let (piece, term) = &self.graph.connections[among.connection].pieces[piece];
                self.with_term(term, rows, |Row { key, .. }, is_chosen| match piece {
                    _ if is_chosen == 0 => true,
                    Piece::Node(_) => state.add_node(key, from),
                    Piece::Root(_) => state.add_root(key, from),
                    Piece::Edge(_) => state.add_edge(key, from, to),
                });
            }
            Op::CloseNode { node, .. } => {
                retain(rows, |row| state.close(&mut row.key, self.field(node.0)))
            }
            Op::JoinNodes(_) => retain(rows, |row| {
                let (second, mask) = &self.second;
                let other = super::layout::masked(&second[row.origins[1] as usize].key, mask);
                state.join(&mut row.key, &other)
            }),
            _ => rows.iter_mut().for_each(|row| state.normalise(&mut row.key)),
        }
    }
}
