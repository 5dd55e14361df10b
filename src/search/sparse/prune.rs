//! Drops the rows that cannot lead to an optimum, and then, if there are still too many, the worst.
//!
//! Rows that differ only in what they have used of a budget can stand in for each other, which gives
//! two exact rules. *Dominance*: a row goes if another has used no more and costs no more (Nemhauser
//! and Ullmann, 1969). *Reduced cost*: with a price on the budget, a row that costs `d` more than the
//! best such row is in no solution that is less than `d` above the Lagrangian bound.

use super::layout::{Field, Key};
use super::table::{Groups, Row};
use crate::network::{Cost, Fold, Operation, Outcome};

/// A sum with fewer states than this is not worth sorting the rows by.
const WIDE_BUDGET: i64 = 8;

/// Lagrange multipliers for some of the sums, and the bound that they prove, all times `scale`.
#[derive(Clone, Debug)]
pub(crate) struct Prices {
    pub scale: i64,
    pub bound: i128,
    /// By fold: the price of a unit of its result, if it was relaxed for that bound.
    pub each: Vec<Option<i64>>,
}

pub(super) struct Pruning<'a> {
    /// No solution that costs more is wanted.
    pub ceiling: Cost,
    /// The most rows that a table keeps.
    pub rows: usize,
    pub prices: Option<&'a Prices>,
}

impl Pruning<'_> {
    pub fn price(&self, fold: usize) -> Option<i64> {
        self.prices.and_then(|prices| prices.each[fold])
    }
}

/// A fold's slot in a table.
pub(super) struct Budget {
    pub field: Field,
    pub price: Option<i64>,
    /// 1 if a smaller sum is never worse, -1 if a larger one is never worse, and 0 otherwise.
    pub sign: i64,
    pub states: i64,
}

impl Budget {
    /// `None` if neither rule can use the slot.
    pub fn new(fold: &Fold, field: Field, price: Option<i64>) -> Option<Self> {
        let is_hard = fold.operation == Operation::Sum && matches!(fold.outcome, Outcome::Within);
        let (sign, states) = match (fold.low == 0, fold.high == fold.span) {
            (true, _) if is_hard => (1, fold.high),
            (_, true) if is_hard => (-1, fold.low),
            _ => (0, 0),
        };
        (price.is_some() || states >= WIDE_BUDGET).then_some(Self { field, price, sign, states })
    }
}

/// A row's cost with its use of the budgets paid for, times the scale.
fn priced<const N: usize>(row: &Row<N>, budgets: &[Budget], scale: i64) -> i128 {
    let paid = budgets
        .iter()
        .map(|it| i128::from(it.price.unwrap_or(0)) * i128::from(it.field.get(&row.key)));
    i128::from(scale) * i128::from(row.cost) + paid.sum::<i128>()
}

/// Applies the exact rules. `kept` masks the table's columns.
pub(super) fn by_budgets<const N: usize>(
    rows: &mut Vec<Row<N>>,
    kept: Key<N>,
    budgets: &[Budget],
    pruning: &Pruning,
) {
    let without = |fields: Key<N>| std::array::from_fn(|word| kept[word] & !fields[word]);
    let paid = Field::mask_of(budgets.iter().filter(|it| it.price.is_some()).map(|it| it.field));
    if let Some(Prices { scale, bound, .. }) = pruning.prices.filter(|_| paid != [0; N]) {
        let gap = i128::from(*scale) * i128::from(pruning.ceiling) - bound;
        retain_in_groups(rows, without(paid), |rows, group, is_kept| {
            let cost = |&row: &u32| priced(&rows[row as usize], budgets, *scale);
            let least = group.iter().map(cost).min().unwrap_or(0);
            group.iter().for_each(|row| is_kept[*row as usize] = cost(row) - least <= gap);
        });
    }
    if let Some(budget) = budgets.iter().filter(|it| it.sign != 0).max_by_key(|it| it.states) {
        retain_in_groups(rows, without(Field::mask_of([budget.field])), |rows, group, is_kept| {
            group.sort_unstable_by_key(|&row| {
                budget.sign * budget.field.get(&rows[row as usize].key) as i64
            });
            let mut least = Cost::MAX;
            for row in group.iter().map(|&row| row as usize) {
                is_kept[row] = rows[row].cost < least;
                least = least.min(rows[row].cost);
            }
        });
    }
}

fn retain_in_groups<const N: usize>(
    rows: &mut Vec<Row<N>>,
    mask: Key<N>,
    judge: impl Fn(&[Row<N>], &mut [u32], &mut [bool]),
) {
    let mut is_kept = vec![true; rows.len()];
    Groups::new(rows, mask).for_each_mut(|group| judge(rows, group, &mut is_kept));
    let mut is_kept = is_kept.into_iter();
    rows.retain(|_| is_kept.next() == Some(true));
}

/// Keeps the `most` rows that look best. This loses solutions.
pub(super) fn cut<const N: usize>(
    rows: &mut Vec<Row<N>>,
    most: usize,
    budgets: &[Budget],
    pruning: &Pruning,
) {
    match pruning.prices {
        Some(prices) => {
            rows.select_nth_unstable_by_key(most, |row| priced(row, budgets, prices.scale))
        }
        None => rows.select_nth_unstable_by_key(most, |row| row.cost),
    };
    rows.truncate(most);
}
