//! Rows that every solution satisfies and the program's optimum does not. All are made at the root.
//!
//! A *rounding cut* (Gomory, 1960; Nemhauser and Wolsey, 1990) divides a sum of rows and rounds it:
//! for Booleans, `2x + 2y <= 3` gives `x + y <= 1`. A *subtour cut* (Dantzig, Fulkerson and Johnson,
//! 1954) says that a circuit leaves a set of nodes.

use super::program::Program;
use super::rows::{Form, LARGEST, Row};
use super::sparse::Sparse;
use crate::network::engine::Store;

/// The most rounding cuts of one round, and the most entries in one.
const MOST_CUTS: usize = 50;
const MOST_ENTRIES: usize = 600;
/// Multipliers are rounded to multiples of one over this, which has every small divisor.
const DENOMINATOR: i128 = 720_720 << 10;
/// A cut is rounded again, to make no factor much larger than this.
const LARGEST_FACTOR: i128 = 1 << 16;

/// How far the optimum is from satisfying the row.
fn depth(row: &Row, program: &Program) -> f64 {
    let value: f64 =
        row.entries.iter().map(|&(at, it)| it as f64 * program.simplex.value(at as usize)).sum();
    (value - row.most as f64)
        / row.entries.iter().map(|it| (it.1 as f64).powi(2)).sum::<f64>().sqrt()
}

/// The deepest cuts from the sums of rows that isolate a fractional column.
pub(super) fn rounding(program: &Program, store: &mut Store) -> Vec<Row> {
    let fraction = |&column: &usize| (program.simplex.value(column).rem_euclid(1.0) - 0.5).abs();
    let mut columns: Vec<_> =
        program.simplex.basic_columns().iter().copied().filter(|it| fraction(it) < 0.48).collect();
    columns.sort_by(|a, b| fraction(a).total_cmp(&fraction(b)));
    let (mut sum, mut cuts) = (Sparse::default(), Vec::new());
    sum.resize(program.columns.len());
    for &column in columns.iter().take(4 * MOST_CUTS) {
        let multipliers = program.simplex.isolating(column).map(|it| program.unscaled(it));
        let scaled = |(row, it): (usize, f64)| {
            (&program.rows[row], (it * DENOMINATOR as f64).round() as i128)
        };
        let rows: Vec<_> = multipliers.map(scaled).filter(|it| it.1 != 0).collect();
        store.charge(
            10 * program.simplex.basic_columns().len()
                + 30 * rows.iter().map(|it| it.0.entries.len()).sum::<usize>(),
        );
        let cut = round(&rows, program, store, &mut sum).map(|row| (depth(&row, program), row));
        cuts.extend(cut.filter(|(depth, row)| *depth > 0.01 && row.entries.len() <= MOST_ENTRIES));
    }
    cuts.sort_by(|a, b| b.0.total_cmp(&a.0));
    cuts.dedup_by(|a, b| a.0 == b.0 && a.1.entries.len() == b.1.entries.len());
    cuts.into_iter().take(MOST_CUTS).map(|cut| cut.1).collect()
}

/// With an integer slack for each inequality, the rows times their multipliers are an equation. Each
/// column is counted from the bound that it is nearer to, so that none is negative, and the equation
/// is divided by the denominator and rounded.
fn round(
    rows: &[(&Row, i128)],
    program: &Program,
    store: &Store,
    sum: &mut Sparse<i128>,
) -> Option<Row> {
    // The direction in which a column is counted, and where from.
    let origin = |at: usize| {
        let (min, max) = program.columns[at].bounds(store);
        let is_high = 2.0 * program.simplex.value(at) > min as f64 + max as f64;
        let (sign, bound) = if is_high { (-1, i128::from(max)) } else { (1, i128::from(min)) };
        (bound.abs() < LARGEST).then_some((sign, bound))
    };
    let add = |row: &Row, times: i128, sum: &mut Sparse<i128>| {
        row.entries.iter().for_each(|&(at, it)| sum.add(at as usize, times * i128::from(it)));
        times * i128::from(row.most)
    };
    if rows.iter().any(|it| it.1.abs() > DENOMINATOR << 8) {
        return None;
    }
    sum.clear();
    let mut rest: i128 = rows.iter().map(|&(row, times)| add(row, times, sum)).sum();
    let mut counted = Vec::new();
    for (at, factor) in sum.entries() {
        let (sign, bound) = origin(at).filter(|_| factor.abs() < DENOMINATOR << 24)?;
        rest -= factor * bound;
        counted.push((at, sign, bound, sign * factor));
    }
    let remainder = rest.rem_euclid(DENOMINATOR);
    let rounded = |factor: i128| {
        factor.div_euclid(DENOMINATOR) * (DENOMINATOR - remainder)
            + (factor.rem_euclid(DENOMINATOR) - remainder).max(0)
    };
    sum.clear();
    let mut most = rounded(rest);
    for (at, sign, bound, factor) in counted {
        sum.add(at, sign * rounded(factor));
        most += sign * rounded(factor) * bound;
    }
    for &(row, times) in rows.iter().filter(|it| !it.0.is_equation) {
        most += add(row, -rounded(times), sum);
    }

    // Dividing and rounding down keeps it true, and makes its numbers small.
    let divisor = (sum.entries().map(|it| it.1.abs()).max()? / LARGEST_FACTOR).max(1);
    let (mut entries, mut shift) = (Vec::new(), 0);
    for (at, factor) in sum.entries() {
        let ((sign, bound), (min, max)) = (origin(at)?, program.columns[at].bounds(store));
        most = most.checked_sub(factor.checked_mul(bound)?)?;
        let mut small = (sign * factor).div_euclid(divisor);
        if small == -1 && 8 * sign * factor > -divisor {
            // It is only rounding noise, and is left out at the price of its whole range.
            most = most.checked_sub(sign * factor * i128::from(max.abs_diff(min)))?;
            small = 0;
        }
        shift += sign * small * bound;
        entries.extend((small != 0).then_some((at as u32, (sign * small) as i64)));
    }
    let most = most.div_euclid(divisor) + shift;
    (most.abs() < LARGEST && !entries.is_empty()).then_some(Row {
        entries,
        most: most as i64,
        is_equation: false,
    })
}

/// The sets that the optimum leaves by less than 1, among those that grow from one node by always
/// taking in the node that they are most joined to.
pub(super) fn subtours(
    arcs: &[(usize, usize, Form)],
    program: &Program,
    store: &mut Store,
) -> Vec<Row> {
    let nodes = arcs.iter().map(|arc| arc.0.max(arc.1) + 1).max().unwrap_or(0);
    let mut joined = vec![Vec::new(); nodes];
    for (from, to, form) in arcs {
        let entries =
            form.entries.iter().map(|&(at, it)| it as f64 * program.simplex.value(at as usize));
        let value = entries.sum::<f64>() + form.constant as f64;
        if value > 1e-6 {
            joined[*from].push((*to, value));
            joined[*to].push((*from, value));
        }
    }
    let (mut cuts, mut is_covered) = (Vec::new(), vec![false; nodes]);
    for start in 0..nodes {
        let (mut is_inside, mut pull) = (vec![false; nodes], vec![0.0; nodes]);
        let (mut next, mut leaving, mut size) = (start, 0.0, 0);
        while !is_covered[start] && 2 * size < nodes && size + 1 < nodes {
            (is_inside[next], leaving, size) = (true, leaving + 1.0 - pull[next], size + 1);
            joined[next].iter().for_each(|&(other, value)| pull[other] += value);
            store.charge(2 * nodes);
            if leaving < 0.98 {
                // Fewer arcs lie within the set than it has nodes.
                let mut within = Form::default();
                for (.., form) in arcs.iter().filter(|arc| is_inside[arc.0] && is_inside[arc.1]) {
                    within.entries.extend(&form.entries);
                    within.constant += form.constant;
                }
                let most = size as i64 - 1 - within.constant as i64;
                let entries = within.merged().into_iter().map(|(at, it)| (at, it as i64)).collect();
                cuts.push(Row { entries, most, is_equation: false });
                is_covered
                    .iter_mut()
                    .zip(&is_inside)
                    .for_each(|(covered, inside)| *covered |= inside);
            }
            let outside = (0..nodes).filter(|&node| !is_inside[node]);
            next = outside
                .max_by(|&a, &b| f64::total_cmp(&pull[a], &pull[b]))
                .expect("a node is outside");
        }
    }
    cuts
}
