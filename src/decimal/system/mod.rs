//! Finds the simultaneous equations among the floats that no one constraint defines.
//!
//! A constraint is a *row* if it is linear in those floats: an equation, a product or quotient with
//! a known factor, or an element of a short array. Rows that share unknowns are one system, which
//! `elimination` solves as far as it can be solved.

mod elimination;

use rustc_hash::{FxHashMap, FxHashSet};

use self::elimination::{Elimination, Solved, as_product};
use super::Refusal;
use super::bounds::Bounds;
use crate::model::Guard;
use crate::model::float::{Float, FloatConstraint, Floats, Relation};
use crate::stop::Stop;

/// An element of a longer array is not a row, since it takes a table for each place.
const SHORT_ARRAY: usize = 16;

pub(super) struct Systems<'a> {
    floats: &'a Floats,
    /// The constraints that have unknowns, each with how many it had when it was last in a system.
    pending: Vec<(usize, usize)>,
}

fn is_row(constraint: &FloatConstraint, is_known: &[bool]) -> bool {
    match constraint {
        FloatConstraint::Linear { relation, guard, .. } => {
            (*relation, *guard) == (Relation::Eq, Guard::Always)
        }
        FloatConstraint::Element { array, .. } => (1..=SHORT_ARRAY).contains(&array.len()),
        _ => as_product(constraint).is_some_and(|it| it[..2].iter().any(|it| is_known[it.index()])),
    }
}

impl<'a> Systems<'a> {
    pub fn new(floats: &'a Floats) -> Self {
        Self { floats, pending: (0..floats.constraints().len()).map(|at| (at, 0)).collect() }
    }

    /// Solves the systems that have changed since the last call.
    pub fn solve(
        &mut self,
        is_known: &[bool],
        bounds: &mut Bounds,
        stop: &Stop,
    ) -> Result<Solved, Refusal> {
        let constraints = self.floats.constraints();
        let unknowns = |at: usize| {
            let mut all = constraints[at].operands();
            all.extend(constraints[at].result());
            all.retain(|float| !is_known[float.index()]);
            all.sort_unstable();
            all.dedup();
            all
        };
        let mut rows = Vec::new();
        self.pending.retain(|&(at, _)| {
            let own = unknowns(at);
            let is_pending = !own.is_empty();
            if is_pending {
                rows.push(if is_row(&constraints[at], is_known) { own } else { Vec::new() });
            }
            is_pending
        });
        let mut solved = Solved::default();
        for system in systems(&rows) {
            let mut has_changed = false;
            for &row in &system {
                has_changed |=
                    std::mem::replace(&mut self.pending[row].1, rows[row].len()) != rows[row].len();
            }
            if has_changed {
                let unknowns: FxHashSet<_> = system.iter().flat_map(|&row| &rows[row]).collect();
                let system: Vec<_> = system.iter().map(|&row| self.pending[row].0).collect();
                let is_square = system.len() >= unknowns.len();
                Elimination::new(self.floats, is_known, bounds, stop).run(
                    &system,
                    is_square,
                    &mut solved,
                )?;
            }
        }
        Ok(solved)
    }
}

/// Groups rows, each given by its unknowns, with neighbours close together. A row with an unknown
/// of its own, such as a total, tells nothing of its others and is left out.
fn systems(rows: &[Vec<Float>]) -> Vec<Vec<usize>> {
    let mut columns: FxHashMap<Float, (usize, Vec<usize>)> = FxHashMap::default();
    for (row, unknowns) in rows.iter().enumerate() {
        for &float in unknowns {
            let column = columns.entry(float).or_default();
            column.0 += 1;
            column.1.push(row);
        }
    }
    let mut is_left: Vec<bool> = rows.iter().map(|unknowns| !unknowns.is_empty()).collect();
    let mut lone: Vec<Float> =
        rows.iter().flatten().copied().filter(|it| columns[it].0 == 1).collect();
    while let Some(float) = lone.pop() {
        let last = columns[&float].1.iter().copied().find(|&row| is_left[row]);
        let Some(row) = last.filter(|&row| rows[row].len() > 1) else { continue };
        is_left[row] = false;
        for other in &rows[row] {
            let count = &mut columns.get_mut(other).expect("it is in a row").0;
            *count -= 1;
            lone.extend((*count == 1).then_some(other));
        }
    }
    let mut systems = Vec::new();
    for first in 0..rows.len() {
        let mut system = Vec::from_iter(std::mem::take(&mut is_left[first]).then_some(first));
        let mut next = 0;
        while let Some(&row) = system.get(next) {
            let neighbours =
                rows[row].iter().filter_map(|it| columns.remove(it)).flat_map(|it| it.1);
            system.extend(neighbours.filter(|&other| std::mem::take(&mut is_left[other])));
            next += 1;
        }
        systems.extend((next > 0).then_some(system));
    }
    systems
}
