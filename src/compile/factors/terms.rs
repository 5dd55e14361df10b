//! The terms of folds: functions of the draft's variables, written on the network's vertices.

use std::sync::Arc;

use smallvec::SmallVec;

use super::builder::Builder;
use super::ranks::advance;
use crate::compile::tabulate::UNDEFINED;
use crate::model::Var;
use crate::network::{Term, Values};

/// The entries that all the terms of a graph may have together.
pub(super) const TERM_BUDGET: u64 = 1 << 24;
/// No sum of spans that is below this overflows when it is scaled or priced.
pub(super) const MAX_SPAN: i128 = 1 << 60;

/// A function whose value is `least` plus the term's.
#[derive(Clone, Debug)]
pub(super) struct Shifted {
    pub least: i128,
    pub term: Term,
}

impl Shifted {
    pub fn constant(value: i128) -> Self {
        Self { least: value, term: Term::constant(0) }
    }

    /// The term with each value mapped, to one in `0..=span`. Its table must be small.
    pub fn mapped(term: &Term, sizes: &[u32], span: i64, map: impl Fn(i64) -> i64) -> Term {
        let values = match term.values {
            Values::Linear { base, slope }
                if term.scope.first().is_none_or(|&it| sizes[it as usize] == 2) =>
            {
                Values::Linear { base: map(base), slope: map(base + slope) - map(base) }
            }
            _ => Values::Table(term.to_table(sizes, map).costs),
        };
        Term { scope: term.scope.clone(), values, span }
    }
}

/// A variable's value on each assignment of some vertices.
struct Operand<'a> {
    scope: Vec<u32>,
    values: std::borrow::Cow<'a, [i64]>,
}

impl Builder<'_> {
    /// The vertex that a variable is, if it is one and its values can be numbered.
    pub(super) fn vertex(&self, var: Var) -> Option<u32> {
        let vertex = self.compiled.lowered.numbers[var.index()]?.0;
        (self.sizes()[vertex as usize] < u32::MAX).then_some(vertex)
    }

    fn operand(&self, var: Var) -> Option<Operand<'_>> {
        if let Some(column) = self.compiled.recipe.columns.get(&var) {
            return Some(Operand {
                scope: self.compiled.vertices(&column.scope),
                values: column.values[..].into(),
            });
        }
        let domain = self.compiled.draft.domain(var);
        let scope = if domain.fixed().is_some() { Vec::new() } else { vec![self.vertex(var)?] };
        (self.entries(&scope) < u64::MAX)
            .then(|| Operand { scope, values: domain.values().collect() })
    }

    /// `factor * var`.
    pub(super) fn scaled(&self, factor: i64, var: Var) -> Option<Shifted> {
        let (Some(vertex), &[(min, max)]) =
            (self.vertex(var), self.compiled.draft.domain(var).ranges())
        else {
            return self.mapped(&[var], |values| i128::from(factor) * i128::from(values[0]));
        };
        let [first, last] = [min, max].map(|value| i128::from(factor) * i128::from(value));
        let span = Some((last - first).abs()).filter(|&span| span < MAX_SPAN)? as i64;
        let values = Values::Linear { base: if factor < 0 { span } else { 0 }, slope: factor };
        Some(Shifted {
            least: first.min(last),
            term: Term { scope: [vertex][..].into(), values, span },
        })
    }

    /// 1 where the test holds of the variable's value, and 0 elsewhere.
    pub(super) fn indicator(&self, var: Var, test: impl Fn(i64) -> bool) -> Option<Shifted> {
        self.mapped(&[var], |values| test(values[0]).into())
    }

    /// A function of some variables' values, if it has a small table.
    pub(super) fn mapped(&self, vars: &[Var], map: impl Fn(&[i64]) -> i128) -> Option<Shifted> {
        let operands: Vec<Operand> =
            vars.iter().map(|&var| self.operand(var)).collect::<Option<_>>()?;
        let mut scope: SmallVec<[u32; 2]> =
            operands.iter().flat_map(|it| &it.scope).copied().collect();
        scope.sort_unstable();
        scope.dedup();
        let entries = self.entries(&scope);
        self.term_budget.set(self.term_budget.get().checked_sub(entries)?);

        let sizes: Vec<u32> = scope.iter().map(|&var| self.sizes()[var as usize]).collect();
        let places: Vec<u32> = (0..scope.len() as u32).collect();
        let (mut ranks, mut values) = (vec![0; scope.len()], vec![0; vars.len()]);
        // Where an operand is undefined, another table forbids the assignment.
        let result = |_| {
            for (value, operand) in values.iter_mut().zip(&operands) {
                let place = |var: &u32| scope.partition_point(|other| other < var);
                let at = operand
                    .scope
                    .iter()
                    .map(place)
                    .fold(0, |at, x| at * sizes[x] as usize + ranks[x] as usize);
                *value = operand.values[at];
            }
            advance(&mut ranks, &places, &sizes);
            (!values.contains(&UNDEFINED)).then(|| map(&values))
        };
        let results: Vec<Option<i128>> = match &operands[..] {
            [only] if only.scope[..] == scope[..] => {
                only.values.iter().map(|&it| (it != UNDEFINED).then(|| map(&[it]))).collect()
            }
            _ => (0..entries).map(result).collect(),
        };
        let least = results.iter().flatten().copied().min().unwrap_or(0);
        let most = results.iter().flatten().copied().max().unwrap_or(0);
        let span = most.checked_sub(least).filter(|&span| span < MAX_SPAN)? as i64;
        let table: Arc<[i64]> =
            results.iter().map(|result| result.map_or(0, |it| (it - least) as i64)).collect();
        let values = match table[..] {
            _ if span == 0 => return Some(Shifted::constant(least)),
            [base, next] => Values::Linear { base, slope: next - base },
            _ => Values::Table(table),
        };
        Some(Shifted { least, term: Term { scope, values, span } })
    }
}
