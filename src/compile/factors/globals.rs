//! Writes global constraints as folds.
//!
//! Most are a family of sums. `all_different` is one for each value, of the variables that take it,
//! and `cumulative` is one for each time, of the tasks that run then. So two variables meet in the
//! incidence graph only where their values can.

use std::collections::BTreeMap;

use super::builder::Builder;
use super::folds::{NO_HIGH, NO_LOW};
use super::terms::Shifted;
use crate::compile::states::{MAX_TERMS, values_of};
use crate::model::{Constraint, Var};
use crate::network::{Connection, Fold, Outcome};

/// Constraints that together say the same as one of the model's.
#[derive(Default)]
pub(super) struct Statement {
    pub folds: Vec<Fold>,
    pub connection: Option<Connection>,
    /// The vertex of a root that the connection does without.
    pub any_root: Option<u32>,
}

impl From<Fold> for Statement {
    fn from(fold: Fold) -> Self {
        Self { folds: vec![fold], ..Self::default() }
    }
}

impl Builder<'_> {
    /// `None` if the constraint has no states, or too many terms.
    pub(super) fn statement(&self, constraint: &Constraint) -> Option<Statement> {
        let folds = match constraint {
            Constraint::AllDifferent { vars, .. } => {
                let mut users = self.users(vars)?;
                users.retain(|_, users| users.len() > 1);
                users
                    .into_values()
                    .map(|users| self.sum(users, (NO_LOW, 1), Outcome::Within))
                    .collect()
            }
            Constraint::Cumulative { starts, durations, usages, capacity } => {
                self.profile(starts, durations, Some((usages, *capacity)))
            }
            Constraint::Disjunctive { starts, durations, strict } => {
                let least =
                    durations.iter().map(|&var| self.compiled.draft.domain(var).min()).min();
                (least >= Some(i64::from(*strict)))
                    .then(|| self.profile(starts, durations, None))?
            }
            Constraint::Circuit { successors, first } => {
                return self.circuit(successors, *first, true);
            }
            Constraint::Subcircuit { successors, first } => {
                return self.circuit(successors, *first, false);
            }
            Constraint::Subgraph { shape, arcs, nodes, edges } => {
                return self.subgraph(*shape, arcs, nodes, edges);
            }
            _ => return self.fold(constraint).map(Statement::from),
        };
        Some(Statement { folds: folds?, ..Statement::default() })
    }

    /// For each value, an indicator for each variable that can take it.
    pub(super) fn users(&self, vars: &[Var]) -> Option<BTreeMap<i64, Vec<Shifted>>> {
        let (draft, mut users) = (&self.compiled.draft, BTreeMap::<_, Vec<_>>::new());
        (values_of(draft, vars) <= MAX_TERMS).then_some(())?;
        for &var in vars {
            for value in draft.domain(var).values() {
                users.entry(value).or_default().push(self.indicator(var, |it| it == value)?);
            }
        }
        Some(users)
    }

    /// A limit on the load at each time at which some task can start, since only then does it rise.
    /// With no resource, each task uses 1 of 1.
    fn profile(
        &self,
        starts: &[Var],
        durations: &[Var],
        resource: Option<(&[Var], Var)>,
    ) -> Option<Vec<Fold>> {
        let draft = &self.compiled.draft;
        (values_of(draft, starts) <= MAX_TERMS).then_some(())?;
        let mut times: Vec<i64> =
            starts.iter().flat_map(|&var| draft.domain(var).values()).collect();
        times.sort_unstable();
        times.dedup();
        let mut loads = vec![Vec::new(); times.len()];
        let (mut folds, mut terms) = (Vec::new(), 0);
        for (task, (&start, &duration)) in starts.iter().zip(durations).enumerate() {
            let vars: Vec<Var> =
                [start, duration].into_iter().chain(resource.map(|it| it.0[task])).collect();
            let end = draft.domain(start).max().saturating_add(draft.domain(duration).max());
            let first = times.partition_point(|&time| time < draft.domain(start).min());
            for (&time, load) in
                times.iter().zip(&mut loads).skip(first).take_while(|it| *it.0 < end)
            {
                let runs = |it: &[i64]| {
                    it[0] <= time && i128::from(time) < i128::from(it[0]) + i128::from(it[1])
                };
                load.push(self.mapped(&vars, |it| {
                    if runs(it) { it.get(2).map_or(1, |&it| it.into()) } else { 0 }
                })?);
                terms += 1;
                (terms <= MAX_TERMS).then_some(())?;
            }
            folds.extend(self.not_negative(vars[1..].iter().copied())?);
        }
        folds.extend(self.not_negative(resource.map(|it| it.1).filter(|_| !starts.is_empty()))?);
        for mut load in loads {
            load.push(resource.map_or(Some(Shifted::constant(-1)), |it| self.scaled(-1, it.1))?);
            folds.push(self.sum(load, (NO_LOW, 0), Outcome::Within)?);
        }
        folds.retain(|fold| (fold.low, fold.high) != (0, fold.span));
        Some(folds)
    }

    fn not_negative(&self, vars: impl IntoIterator<Item = Var>) -> Option<Vec<Fold>> {
        let vars = vars.into_iter().filter(|&var| self.compiled.draft.domain(var).min() < 0);
        vars.map(|var| self.sum(vec![self.scaled(1, var)?], (0, NO_HIGH), Outcome::Within))
            .collect()
    }
}
