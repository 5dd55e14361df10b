//! Writes what MiniZinc reads back: solutions, the status line and statistics.

use std::fmt::Display;

use crate::model::float::nearest;
use crate::model::{Model, Var};

/// How a search ended, where that takes a line to say.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum StatusLine {
    /// There are solutions and none is left, or none better.
    Complete,
    Unsatisfiable,
    /// Every solution has a better one.
    Unbounded,
    /// Stopped with neither a solution nor a proof.
    Unknown,
}

pub(crate) fn write_status(status: StatusLine, out: &mut Vec<u8>) {
    out.extend_from_slice(match status {
        StatusLine::Complete => b"==========\n",
        StatusLine::Unsatisfiable => b"=====UNSATISFIABLE=====\n",
        StatusLine::Unbounded => b"=====UNBOUNDED=====\n",
        StatusLine::Unknown => b"=====UNKNOWN=====\n",
    });
}

/// Assumptions that have no solution together or, with an `optimum`, none that is better.
pub(crate) fn write_core(model: &Model, core: &[Var], optimum: Option<i64>, out: &mut Vec<u8>) {
    let name = |var: Var| Some(&*model.variables[var.index()].name).filter(|it| !it.is_empty());
    let constant = |var: Var| (model.variables[var.index()].domain.max() == 0).then_some("false");
    let names = core.iter().filter_map(|&var| name(var).or_else(|| constant(var)));
    let better = model.objective.zip(optimum).and_then(|(objective, optimum)| {
        let comparison = if objective.maximise { '>' } else { '<' };
        Some(format!("{} {comparison} {optimum}", name(objective.var)?))
    });
    let entries: Vec<_> = names.chain(better.as_deref()).collect();
    out.extend_from_slice(format!("%%%mzn-core: [{}]\n", entries.join(", ")).as_bytes());
}

/// One line of a block of statistics. A value that is not a number brings its own quotes.
pub(crate) fn write_statistic(name: &str, value: impl Display, out: &mut Vec<u8>) {
    out.extend_from_slice(format!("%%%mzn-stat: {name}={value}\n").as_bytes());
}

pub(crate) fn write_statistics_end(out: &mut Vec<u8>) {
    out.extend_from_slice(b"%%%mzn-stat-end\n");
}

/// The output variables and the line that ends a solution. `values` has one for each variable.
pub(crate) fn write_solution(model: &Model, values: &[i64], out: &mut Vec<u8>) {
    for output in &model.outputs {
        write_output(&output.name, &output.index_sets, &output.vars, out, |var, out| {
            match (output.boolean, values[var.index()]) {
                (true, 0) => out.extend_from_slice(b"false"),
                (true, _) => out.extend_from_slice(b"true"),
                (false, value) => write_integer(value, out),
            }
        });
    }
    if !model.floats.outputs.is_empty() {
        let floats = model.floats.evaluate(values);
        for output in &model.floats.outputs {
            write_output(&output.name, &output.index_sets, &output.floats, out, |float, out| {
                out.extend(format!("{:?}", nearest(&floats[float.index()])).bytes());
            });
        }
    }
    out.extend_from_slice(b"----------\n");
}

#[inline]
fn write_output<T>(
    name: &str,
    index_sets: &[(i64, i64)],
    elements: &[T],
    out: &mut Vec<u8>,
    write: impl Fn(&T, &mut Vec<u8>),
) {
    let array = !index_sets.is_empty();
    out.extend_from_slice(name.as_bytes());
    out.extend_from_slice(b" = ");
    if array {
        out.extend_from_slice(b"array");
        write_integer(index_sets.len() as i64, out);
        out.extend_from_slice(b"d(");
        for &(first, last) in index_sets {
            write_integer(first, out);
            out.extend_from_slice(b"..");
            write_integer(last, out);
            out.extend_from_slice(b", ");
        }
        out.push(b'[');
    }
    for (i, element) in elements.iter().enumerate() {
        if i > 0 {
            out.extend_from_slice(b", ");
        }
        write(element, out);
    }
    out.extend_from_slice(if array { b"]);\n" } else { b";\n" });
}

/// Printing every solution is mostly this, so it does without `fmt`.
#[inline]
fn write_integer(value: i64, out: &mut Vec<u8>) {
    if value < 0 {
        out.push(b'-');
    }
    let (start, mut rest) = (out.len(), value.unsigned_abs());
    while rest >= 10 {
        out.push(b'0' + (rest % 10) as u8);
        rest /= 10;
    }
    out.push(b'0' + rest as u8);
    out[start..].reverse();
}
