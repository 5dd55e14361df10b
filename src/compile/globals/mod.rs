//! Rewrites global constraints into forms of small width, so that they do not hide structure.

mod automata;
mod inverse;
mod rewriter;

use super::draft::{Draft, NoNetwork};
use super::settings::Form;
use super::states::prefers_states;
use crate::model::{Comparison, Constraint, Guard, IntSet, Literal, Var};
use rewriter::{Rewriter, compare};

/// The small constraints that a model's globals may become, beyond twice what it has already; and the
/// most table rows that one global may become.
const MAX_PARTS: usize = 400_000;
const MAX_ROWS: u64 = 4_000_000;
/// A clique of more variables than this is no narrower than its global, and filters less.
const MAX_CLIQUE: usize = 64;
/// A table on more assignments than this is stated through the number of its row.
const MAX_TABULATED: u64 = 1 << 20;
/// An element constraint on no more variables than this is narrow already.
const SHORT_ARRAY: usize = 4;

/// Returns how many globals were rewritten.
pub(super) fn rewrite(draft: &mut Draft, form: Form) -> Result<usize, NoNetwork> {
    #[cfg(test)]
    if form == Form::Propagators {
        return Ok(0);
    }
    let mut rewritten = 0;
    let max_items = 2 * draft.items.len() + MAX_PARTS;
    for item in std::mem::take(&mut draft.items) {
        let room = max_items.saturating_sub(draft.items.len());
        if (Rewriter { draft, source: item.source, room }).rewrite(&item.constraint, form)? {
            rewritten += 1;
        } else {
            draft.items.push(item);
        }
    }
    Ok(rewritten)
}

/// Makes `b -> x + y + z <= 0`, on Booleans, into one small constraint for each variable. Returns
/// whether there was any such sum.
pub(super) fn part_conjunctions(draft: &mut Draft) -> bool {
    let (mut is_kept, items) = (vec![true; draft.items.len()], draft.items.len());
    for (at, is_kept) in is_kept.iter_mut().enumerate() {
        let item = &draft.items[at];
        let Constraint::Linear { terms, comparison, rhs, guard: guard @ Guard::If(_) } =
            &item.constraint
        else {
            continue;
        };
        let Some((low, high)) = draft.bounds(terms.iter().copied()).filter(|_| terms.len() > 2)
        else {
            continue;
        };
        let sign = match comparison {
            Comparison::Le | Comparison::Eq if low == (*rhs).into() => 1,
            Comparison::Eq if high == (*rhs).into() => -1,
            _ => continue,
        };
        let (terms, guard, source) = (terms.clone(), *guard, item.source);
        for (coefficient, var) in terms {
            let end = if coefficient.signum() == sign { IntSet::min } else { IntSet::max };
            draft.add(
                compare(vec![(1, var)], Comparison::Eq, end(draft.domain(var)), guard),
                source,
            );
        }
        *is_kept = false;
    }
    let is_parted = draft.items.len() > items;
    draft.retain_items(|at| is_kept.get(at) != Some(&false));
    is_parted
}

/// The indices of an array, if they are all integers.
fn indices(first: i64, array: &[Var]) -> Option<IntSet> {
    Some(IntSet::range(first, first.checked_add(array.len() as i64 - 1)?))
}

impl Rewriter<'_> {
    /// Returns whether it posted a replacement.
    fn rewrite(&mut self, constraint: &Constraint, form: Form) -> Result<bool, NoNetwork> {
        use Constraint::*;
        let (narrow, room) = (form != Form::Binary, self.room);
        let few = |a: usize, b: usize| a.saturating_mul(b) <= room / 4;
        let all_fixed = |vars: &[Var]| vars.iter().all(|&var| self.draft.fixed(var).is_some());
        match constraint {
            _ if form == Form::States && prefers_states(self.draft, constraint) => {
                return Ok(false);
            }
            AllDifferent { vars, .. } => {
                let Some(pairs) = self.meeting(vars, |_| 1, narrow) else { return Ok(false) };
                for (i, j) in pairs {
                    self.post(compare(
                        vec![(1, vars[i]), (-1, vars[j])],
                        Comparison::Ne,
                        0,
                        Guard::Always,
                    ));
                }
            }
            Inverse { forward, forward_first, backward, backward_first }
                if few(forward.len(), backward.len()) =>
            {
                let sides =
                    indices(*forward_first, forward).zip(indices(*backward_first, backward));
                let Some((rows, columns)) = sides else { return Ok(false) };
                self.inverse(forward, &rows, backward, &columns, form)?;
            }
            Regular { vars, automaton }
                if (vars.len() * automaton.transitions.len()) as u64 <= MAX_ROWS =>
            {
                if narrow {
                    self.chain_of_states(vars, automaton)?
                } else {
                    self.chain_of_moves(vars, automaton)?
                }
            }
            Disjunctive { starts, durations, strict } if narrow || all_fixed(durations) => {
                let longest = |task: usize| self.draft.domain(durations[task]).max();
                let Some(pairs) = self.meeting(starts, longest, narrow) else { return Ok(false) };
                self.disjunctive(starts, durations, *strict, &pairs)?;
            }
            _ if !narrow => return Ok(false),
            Table { vars, rows }
                if self.draft.assignments(vars) > MAX_TABULATED && vars.len() > 2 =>
            {
                return Ok(self.by_row(vars, rows));
            }
            Diffn { x, y, widths, heights } => {
                let (draft, mut found) = (&*self.draft, None);
                let end = |at: &[Var], size: &[Var], i: usize| {
                    draft.domain(at[i]).max().saturating_add(draft.domain(size[i]).max().max(0))
                };
                // Sweep along an axis that parts the rectangles, and test the other.
                for (at, size, across, length) in [(x, widths, y, heights), (y, heights, x, widths)]
                {
                    let Some(mut pairs) = self.meeting(at, |i| draft.domain(size[i]).max(), true)
                    else {
                        continue;
                    };
                    let is_before =
                        |i, j: usize| end(across, length, i) <= draft.domain(across[j]).min();
                    pairs.retain(|&(i, j)| !is_before(i, j) && !is_before(j, i));
                    found = Some(pairs);
                    break;
                }
                let Some(pairs) = found else { return Ok(false) };
                for (i, j) in pairs {
                    let apart = [
                        (x, widths, i, j),
                        (x, widths, j, i),
                        (y, heights, i, j),
                        (y, heights, j, i),
                    ];
                    let literals =
                        apart.map(|(at, size, a, b)| self.ends_by(at[a], size[a], at[b]));
                    self.post(Clause { literals: literals.into(), guard: Guard::Always });
                }
            }
            Lex { left, right, strict } => self.lex(left, right, *strict),
            GlobalCardinality { vars, cover, counts } if few(vars.len(), cover.len()) => {
                for (&value, &count) in cover.iter().zip(counts) {
                    self.weigh(vars.iter().map(|&var| (1, var)), value, count);
                }
            }
            BinPackingLoad { loads, bins, weights, first } if few(loads.len(), bins.len()) => {
                let Some(numbers) = indices(*first, loads) else { return Ok(false) };
                bins.iter().try_for_each(|&bin| self.draft.restrict(bin, &numbers))?;
                for (number, &load) in numbers.values().zip(loads) {
                    self.weigh(weights.iter().copied().zip(bins.iter().copied()), number, load);
                }
            }
            Element { index, array, result }
                if array.len() > SHORT_ARRAY && few(self.draft.size(*index) as usize, 20) =>
            {
                return self.element(*index, array, *result);
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// The pairs of intervals that can meet, found by a sweep, unless they are too many. With
    /// `is_choosy`, a large clique is too many as well.
    fn meeting(
        &self,
        starts: &[Var],
        length: impl Fn(usize) -> i64,
        is_choosy: bool,
    ) -> Option<Vec<(usize, usize)>> {
        let domain = |at: usize| self.draft.domain(starts[at]);
        let mut order: Vec<usize> = (0..starts.len()).collect();
        order.sort_by_key(|&at| domain(at).min());
        let (mut open, mut pairs) = (Vec::new(), Vec::new());
        for at in order {
            open.retain(|&other| {
                domain(other).max().saturating_add(length(other).max(0)) > domain(at).min()
            });
            pairs.extend(open.iter().map(|&other: &usize| (other.min(at), other.max(at))));
            if pairs.len() > self.room / 8 || (is_choosy && open.len() > MAX_CLIQUE) {
                return None;
            }
            open.push(at);
        }
        pairs.sort_unstable();
        Some(pairs)
    }

    /// A variable for the row, and a binary table between that and each column.
    fn by_row(&mut self, vars: &[Var], rows: &[i64]) -> bool {
        let mut rows: Vec<&[i64]> = rows.chunks(vars.len()).collect();
        rows.sort_unstable();
        rows.dedup();
        let widest = vars.iter().map(|&var| self.draft.size(var)).max().unwrap_or(0);
        if rows.is_empty() || widest.saturating_mul(rows.len() as u64) > MAX_TABULATED {
            return false;
        }
        let row = self.draft.add_variable(IntSet::range(0, rows.len() as i64 - 1));
        self.draft.counted[row.index()] = vars.iter().all(|var| self.draft.counted[var.index()]);
        for (column, &var) in vars.iter().enumerate() {
            let pairs = rows.iter().zip(0..).flat_map(|(values, number)| [number, values[column]]);
            self.post(Constraint::Table { vars: vec![row, var], rows: pairs.collect() });
        }
        true
    }

    fn ends_by(&mut self, start: Var, length: Var, other: Var) -> Literal {
        self.reify(vec![(1, start), (1, length), (-1, other)], Comparison::Le, 0)
    }

    fn disjunctive(
        &mut self,
        starts: &[Var],
        durations: &[Var],
        strict: bool,
        pairs: &[(usize, usize)],
    ) -> Result<(), NoNetwork> {
        durations
            .iter()
            .try_for_each(|&var| self.draft.restrict(var, &IntSet::range(0, i64::MAX)))?;
        for &(i, j) in pairs {
            let mut literals = Vec::new();
            for (a, b) in [(i, j), (j, i)] {
                literals.push(self.ends_by(starts[a], durations[a], starts[b]));
                if !strict && self.draft.domain(durations[a]).contains(0) {
                    literals.push(self.reify(vec![(1, durations[a])], Comparison::Eq, 0));
                }
            }
            self.post(Constraint::Clause { literals, guard: Guard::Always });
        }
        Ok(())
    }

    /// A Boolean at each place says that the arrays are equal before it.
    fn lex(&mut self, left: &[Var], right: &[Var], strict: bool) {
        let mut tied = Literal::from(self.draft.add_variable(IntSet::range(1, 1)));
        for (&a, &b) in left.iter().zip(right) {
            self.post(compare(vec![(1, a), (-1, b)], Comparison::Le, 0, Guard::If(tied)));
            let differ = self.reify(vec![(1, a), (-1, b)], Comparison::Ne, 0);
            let literals = vec![!tied, differ];
            tied = !Literal::from(
                self.draft.reify(self.source, |guard| Constraint::Clause { literals, guard }),
            );
        }
        if left.len() > right.len() || (strict && left.len() == right.len()) {
            self.post(Constraint::Clause { literals: vec![!tied], guard: Guard::Always });
        }
    }

    /// `total` is the weight of the variables that take `value`.
    fn weigh(&mut self, weighted: impl Iterator<Item = (i64, Var)>, value: i64, total: Var) {
        let mut terms = vec![(-1, total)];
        for (weight, var) in weighted {
            if self.draft.domain(var).contains(value) {
                terms.push((weight, self.reify(vec![(1, var)], Comparison::Eq, value).var));
            }
        }
        self.post(compare(terms, Comparison::Eq, 0, Guard::Always));
    }

    /// The index and the result become hubs, and the array's variables no longer touch each other.
    fn element(&mut self, index: Var, array: &[Var], result: Var) -> Result<bool, NoNetwork> {
        self.draft.restrict(index, &IntSet::range(1, array.len() as i64))?;
        for at in self.draft.domain(index).clone().values() {
            let chosen = self.reify(vec![(1, index)], Comparison::Eq, at);
            let terms = vec![(1, array[at as usize - 1]), (-1, result)];
            self.post(compare(terms, Comparison::Eq, 0, Guard::If(chosen)));
        }
        Ok(true)
    }
}
