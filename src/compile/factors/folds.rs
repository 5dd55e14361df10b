//! Writes sums, clauses, parities and extrema as *folds*: small terms, combined by one operation,
//! whose result must lie in a range. `a \/ b \/ c` is the maximum of three terms, in `1..=1`.

use num_integer::{Integer, gcd};

use super::builder::Builder;
use super::terms::{MAX_SPAN, Shifted};
use crate::model::{Comparison, Constraint, Guard, Literal, Var};
use crate::network::{Cost, CostTable, FORBIDDEN, Fold, Operation, Outcome, Term, Values};

/// A variable is read as a sum's total if it has this many times the values of any other term.
const STANDS_OUT: f64 = 4.0;
/// The most values of a variable whose term is mapped to other values.
const MAX_MAPPED: f64 = 4096.0;

/// The ends of a range that has none.
pub(super) const NO_LOW: i128 = i128::MIN / 4;
pub(super) const NO_HIGH: i128 = i128::MAX / 4;

impl Builder<'_> {
    /// `None` if it is of another kind, or its numbers or its terms' tables are too large.
    pub(super) fn fold(&self, constraint: &Constraint) -> Option<Fold> {
        let literal = |it: &Literal| self.indicator(it.var, |value| (value != 0) == it.positive);
        match constraint {
            Constraint::Linear { terms, comparison, rhs, guard } => {
                if let (Comparison::Eq, Guard::Always, Some(total)) =
                    (comparison, guard, self.total_of(terms))
                {
                    return self.total(terms, *rhs, total);
                }
                let terms = terms
                    .iter()
                    .map(|&(factor, var)| self.scaled(factor, var))
                    .collect::<Option<_>>()?;
                let low = if *comparison == Comparison::Le { NO_LOW } else { (*rhs).into() };
                self.sum(
                    terms,
                    (low, (*rhs).into()),
                    self.outcome(*guard, *comparison != Comparison::Ne)?,
                )
            }
            Constraint::Clause { literals, guard } => {
                let (escape, guard) = match *guard {
                    Guard::If(condition) => (Some(!condition), Guard::Always),
                    other => (None, other),
                };
                let terms = literals.iter().chain(&escape).map(literal).collect::<Option<_>>()?;
                self.sum(terms, (1, NO_HIGH), self.outcome(guard, true)?)
            }
            Constraint::Xor { vars, guard } => {
                let terms: Vec<Shifted> =
                    vars.iter().map(|&var| literal(&var.into())).collect::<Option<_>>()?;
                let wanted = 1 - (terms.iter().map(|it| it.least).sum::<i128>() % 2) as i64;
                let terms = terms.into_iter().map(|it| it.term).filter(|it| it.span > 0).collect();
                let outcome = self.outcome(*guard, true)?;
                Some(Fold {
                    operation: Operation::Parity,
                    terms,
                    low: wanted,
                    high: wanted,
                    span: 1,
                    outcome,
                })
            }
            Constraint::Extremum { vars, largest, result } => {
                self.extremum(vars, *largest, *result)
            }
            _ => None,
        }
    }

    /// What a guard makes of a condition, which is that the result is within its range or is not.
    fn outcome(&self, guard: Guard, is_within: bool) -> Option<Outcome> {
        let cost = |is_allowed: bool| if is_allowed { 0 } else { FORBIDDEN };
        let (var, [failing, holding]): (_, [[Cost; 2]; 2]) = match guard {
            Guard::Always if is_within => return Some(Outcome::Within),
            Guard::Always => (None, [[FORBIDDEN; 2], [0; 2]]),
            Guard::If(literal) | Guard::Iff(literal) => {
                let fixed = self.compiled.draft.fixed(literal.var);
                let is_true = [0, 1].map(|rank| (fixed.unwrap_or(rank) != 0) == literal.positive);
                let is_half = matches!(guard, Guard::If(_));
                let var = if fixed.is_some() { None } else { Some(self.vertex(literal.var)?) };
                (var, [is_true.map(|it| cost(!it)), is_true.map(|it| cost(it || is_half))])
            }
        };
        let (outside, within) = if is_within { (failing, holding) } else { (holding, failing) };
        Some(Outcome::Costs { var, outside, within })
    }

    /// The place of the term that has far more values than any other, and is best computed from them.
    fn total_of(&self, terms: &[(i64, Var)]) -> Option<usize> {
        let size = |at: usize| self.compiled.draft.size(terms[at].1) as f64;
        let total = (0..terms.len()).max_by(|&a, &b| size(a).total_cmp(&size(b)))?;
        let stands_out =
            (0..terms.len()).all(|at| at == total || STANDS_OUT * size(at) < size(total));
        (stands_out && terms[total].0.unsigned_abs() == 1)
            .then_some(total)
            .filter(|_| self.vertex(terms[total].1).is_some())
    }

    fn total(&self, terms: &[(i64, Var)], rhs: i64, total: usize) -> Option<Fold> {
        let (sign, var) = terms[total];
        let mut parts = vec![Shifted::constant(i128::from(sign) * i128::from(rhs))];
        for (_, &(factor, other)) in terms.iter().enumerate().filter(|&(at, _)| at != total) {
            parts.push(self.scaled(factor.checked_mul(-sign)?, other)?);
        }
        let (domain, var) = (self.compiled.draft.domain(var), self.vertex(var)?);
        self.sum(
            parts,
            (domain.min().into(), domain.max().into()),
            Outcome::Value { var, offset: 0, scale: 1 },
        )
    }

    /// That the sum which defines a total, through the totals inside it, is within the total's bounds.
    pub(super) fn range(&self, total: Var) -> Option<Fold> {
        let (mut parts, mut open) = (Vec::new(), vec![(1_i64, total)]);
        while let Some((factor, var)) = open.pop() {
            let Some(definition) =
                self.totals.get(&var).filter(|_| !self.compiled.recipe.columns.contains_key(&var))
            else {
                parts.push(self.scaled(factor, var)?);
                continue;
            };
            let Constraint::Linear { terms, rhs, .. } = definition else { return None };
            let factor = factor.checked_mul(terms.iter().find(|term| term.1 == var)?.0)?;
            parts.push(Shifted::constant(i128::from(factor) * i128::from(*rhs)));
            for &(coefficient, other) in terms.iter().filter(|term| term.1 != var) {
                open.push((coefficient.checked_mul(factor)?.checked_neg()?, other));
            }
        }
        // Holes are left to the check of each solution.
        let domain = self.compiled.draft.domain(total);
        self.sum(parts, (domain.min().into(), domain.max().into()), Outcome::Within)
    }

    /// The sum in its lowest terms, and as a clause if it is one.
    pub(super) fn sum(
        &self,
        parts: Vec<Shifted>,
        (low, high): (i128, i128),
        outcome: Outcome,
    ) -> Option<Fold> {
        let least = parts.iter().try_fold(0_i128, |sum, part| sum.checked_add(part.least))?;
        let mut terms: Vec<Term> =
            parts.into_iter().map(|part| part.term).filter(|it| it.span > 0).collect();
        let span: i128 = terms.iter().map(|term| i128::from(term.span)).sum();
        if span >= MAX_SPAN || least.abs() >= MAX_SPAN {
            return None;
        }
        let divisor = terms.iter().fold(0, |divisor, term| match &term.values {
            _ if divisor == 1 => 1,
            Values::Linear { slope, .. } => gcd(divisor, *slope),
            Values::Table(table) => {
                table.iter().fold(divisor, |divisor, &value| gcd(divisor, value))
            }
        });
        let (divisor, wide) = (divisor.max(1), i128::from(divisor.max(1)));
        for term in terms.iter_mut().filter(|_| divisor > 1) {
            term.span /= divisor;
            match &mut term.values {
                Values::Linear { base, slope } => {
                    (*base, *slope) = (*base / divisor, *slope / divisor)
                }
                Values::Table(table) => {
                    *table = table.iter().map(|value| value / divisor).collect()
                }
            }
        }
        let span = span / wide;
        let low = Integer::div_ceil(&(low - least), &wide).clamp(0, span + 1) as i64;
        let high = Integer::div_floor(&(high - least), &wide).clamp(-1, span) as i64;
        let fold = Fold { operation: Operation::Sum, terms, low, high, span: span as i64, outcome };
        Some(match outcome {
            Outcome::Value { var, .. } => Fold {
                outcome: Outcome::Value { var, offset: least as i64, scale: divisor },
                ..fold
            },
            _ => self.as_clause(&fold).unwrap_or(fold),
        })
    }

    /// The same fold as an "or", if all that matters is whether some term is off one of its ends.
    fn as_clause(&self, fold: &Fold) -> Option<Fold> {
        let sizes = self.sizes();
        if fold.low > fold.high || fold.terms.iter().any(|term| term.variety(sizes) > MAX_MAPPED) {
            return None;
        }
        [false, true].into_iter().find_map(|from_top| {
            let off = |term: &Term, value: i64| if from_top { term.span - value } else { value };
            let least_step = |term: &Term| match &term.values {
                Values::Linear { slope, .. } => slope.abs(),
                Values::Table(table) => {
                    table.iter().map(|&it| off(term, it)).filter(|&it| it > 0).min().unwrap_or(1)
                }
            };
            let step = fold.terms.iter().map(least_step).min()?;
            let (low, high) = if from_top {
                (fold.span - fold.high, fold.span - fold.low)
            } else {
                (fold.low, fold.high)
            };
            let wanted = match (low, high) {
                (0, _) if high < step => 0,
                (1.., _) if low <= step && high == fold.span => 1,
                _ => return None,
            };
            let term = |term: &Term| {
                Shifted::mapped(term, sizes, 1, |value| (off(term, value) > 0).into())
            };
            let terms = fold.terms.iter().map(term).collect();
            Some(Fold {
                operation: Operation::Maximum,
                terms,
                low: wanted,
                high: wanted,
                span: 1,
                outcome: fold.outcome,
            })
        })
    }

    fn extremum(&self, vars: &[Var], largest: bool, result: Var) -> Option<Fold> {
        let sign = if largest { 1 } else { -1 };
        let parts: Vec<Shifted> =
            vars.iter().map(|&var| self.scaled(sign, var)).collect::<Option<_>>()?;
        let floor =
            parts.iter().map(|part| part.least).max().filter(|floor| floor.abs() < MAX_SPAN)?;
        let mut terms = Vec::new();
        for Shifted { least, term } in parts {
            let below = i64::try_from(floor - least).ok()?;
            match below {
                _ if term.span <= below => {}
                0 => terms.push(term),
                _ if term.variety(self.sizes()) > MAX_MAPPED => return None,
                _ => terms.push(Shifted::mapped(&term, self.sizes(), term.span - below, |it| {
                    (it - below).max(0)
                })),
            }
        }
        let span = terms.iter().map(|term| term.span).max().unwrap_or(0);
        let (low, high) = self.compiled.draft.bounds([(sign, result)])?;
        let (low, high) =
            ((low - floor).clamp(0, i128::from(span) + 1), (high - floor).clamp(-1, span.into()));
        let outcome = match self.compiled.draft.fixed(result) {
            Some(_) => Outcome::Within,
            None => Outcome::Value {
                var: self.vertex(result)?,
                offset: sign * floor as i64,
                scale: sign,
            },
        };
        Some(Fold {
            operation: Operation::Maximum,
            terms,
            low: low as i64,
            high: high as i64,
            span,
            outcome,
        })
    }
}

/// If a table on three or more variables has one odd entry: the clause that excludes it, the common
/// cost, and the odd one.
pub(super) fn soft_clause(table: &CostTable, sizes: &[u32]) -> Option<(Fold, Cost, Cost)> {
    let (&[a, b, c, ..], 3..) = (&table.costs[..], table.scope.len()) else { return None };
    let common = if a == b { a } else { c };
    let mut odd = table.costs.iter().enumerate().filter(|entry| *entry.1 != common);
    let (mut at, &cost) = odd.next().filter(|_| odd.next().is_none())?;
    let mut terms = Vec::new();
    for &var in table.scope.iter().rev() {
        let size = sizes[var as usize] as usize;
        let values = Values::Table((0..size).map(|rank| (rank != at % size).into()).collect());
        terms.push(Term { scope: [var][..].into(), values, span: 1 });
        at /= size;
    }
    Some((
        Fold {
            operation: Operation::Maximum,
            terms,
            low: 1,
            high: 1,
            span: 1,
            outcome: Outcome::Within,
        },
        common,
        cost,
    ))
}
