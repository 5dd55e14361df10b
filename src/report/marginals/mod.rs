//! Marginals in the modeller's names: as CSV, as JSON, and as the data of the page's heat maps.

mod declarations;
mod naming;

pub(crate) use naming::Naming;

use serde::Serialize;
use serde_json::{Value, json};

use crate::model::{IntSet, Model, Output};
use crate::solve::{Marginal, Marginals};

/// In a larger domain only the values that are possible have rows.
const MAX_LISTED_DOMAIN: u64 = 1000;

#[derive(Serialize)]
pub(crate) struct MarginalTable {
    /// The number of solutions, if they are counted.
    solutions: Option<String>,
    /// Otherwise the best objective value, if there is a solution.
    optimum: Option<String>,
    outputs: Vec<Array>,
    /// Why some names may be missing.
    #[serde(skip)]
    pub doubt: Option<&'static str>,
}

/// An output; a single variable has no axes.
#[derive(Serialize)]
struct Array {
    name: String,
    /// The indices in each dimension.
    axes: Vec<Vec<String>>,
    /// The last index runs fastest.
    cells: Vec<Vec<Row>>,
}

#[derive(Serialize)]
struct Row {
    #[serde(skip)]
    value: Value,
    /// The value as text, and as the number by which it is sorted.
    label: String,
    rank: f64,
    #[serde(skip)]
    solutions: Option<String>,
    /// `None` for a value that no solution has.
    #[serde(skip_serializing_if = "Option::is_none")]
    share: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    objective: Option<String>,
}

impl MarginalTable {
    pub fn new(model: &Model, marginals: &Marginals, naming: &Naming) -> Self {
        let array = |output: &Output| {
            let (name, axes, members) = naming.of(output);
            let cell = |&var: &crate::model::Var| {
                let possible = marginals.of(var);
                let domain = match &model.variables[var.index()].domain {
                    _ if output.boolean => IntSet::range(0, 1),
                    domain if domain.size() <= MAX_LISTED_DOMAIN => domain.clone(),
                    _ => possible.iter().map(|it| it.value).collect(),
                };
                // The objective's other values are possible, and have no figure of their own.
                let is_objective = marginals.optimum.is_some()
                    && model.ranked_goals().iter().any(|it| it.var == var);
                let row = |value: i64| {
                    let at = possible.binary_search_by_key(&value, |it| it.value).ok();
                    let row = Row::new(value, output.boolean, members, at.map(|at| &possible[at]));
                    (at.is_some() || !is_objective).then_some(row)
                };
                domain.values().filter_map(row).collect()
            };
            Array { axes, cells: output.vars.iter().map(cell).collect(), name }
        };
        Self {
            solutions: marginals.solutions.as_ref().map(ToString::to_string),
            optimum: shown(marginals.optimum, marginals.float_optimum),
            outputs: model.outputs.iter().map(array).collect(),
            doubt: naming.doubt,
        }
    }

    fn rows(&self) -> impl Iterator<Item = (String, &Row)> {
        self.outputs.iter().flat_map(|array| {
            array.cells.iter().enumerate().flat_map(move |(at, rows)| {
                let name = naming::element(&array.name, &array.axes, at);
                rows.iter().map(move |row| (name.clone(), row))
            })
        })
    }

    pub fn csv(&self) -> String {
        let mut text = String::from(match self.solutions {
            Some(_) => "variable,value,solutions,share\n",
            None => "variable,value,objective\n",
        });
        for (name, row) in self.rows() {
            let value = if row.value.is_string() { field(&row.label) } else { row.label.clone() };
            let figures = match (&self.solutions, row.share.unwrap_or(0.0)) {
                (None, _) => row.objective.clone().unwrap_or_default(),
                (_, share) if share > 0.0 && share < 1e-6 => format!("{},{share:e}", row.count()),
                (_, share) => format!("{},{share}", row.count()),
            };
            text += &format!("{},{value},{figures}\n", field(&name));
        }
        text
    }

    /// A count is a string, since most readers would round a number past 2^53.
    pub fn json(&self) -> String {
        let line = |(name, row): (String, &Row)| {
            let figures = match self.solutions {
                Some(_) => {
                    let share = json!(row.share.unwrap_or(0.0));
                    format!(r#""solutions": "{}", "share": {share}"#, row.count())
                }
                None => format!(r#""objective": {}"#, row.objective.as_deref().unwrap_or("null")),
            };
            format!(r#"  {{"variable": {}, "value": {}, {figures}}}"#, json!(name), row.value)
        };
        format!("[\n{}\n]\n", self.rows().map(line).collect::<Vec<_>>().join(",\n"))
    }
}

impl Row {
    /// `members` are those of the variable's enum, if it has one.
    fn new(number: i64, is_boolean: bool, members: &[String], marginal: Option<&Marginal>) -> Self {
        let value = match naming::member(members, number) {
            _ if is_boolean => json!(number != 0),
            Some(member) => json!(member),
            None => json!(number),
        };
        Self {
            label: value.as_str().map_or_else(|| value.to_string(), str::to_owned),
            value,
            rank: number as f64,
            solutions: marginal.and_then(|it| Some(it.solutions.as_ref()?.to_string())),
            share: marginal.and_then(|it| it.share),
            objective: marginal.and_then(|it| shown(it.objective, it.float_objective)),
        }
    }

    fn count(&self) -> &str {
        self.solutions.as_deref().unwrap_or("0")
    }
}

fn shown(whole: Option<i64>, float: Option<f64>) -> Option<String> {
    whole.map(|it| it.to_string()).or(float.map(|it| format!("{it:?}")))
}

/// A name as a CSV field. A spreadsheet would take one that starts with a sign or a digit for a
/// formula or a number, so that is put in single quotes, as MiniZinc has it.
fn field(name: &str) -> String {
    let is_text = name.starts_with(|first: char| first.is_alphabetic() || "_'<".contains(first));
    let name = if is_text { name.to_owned() } else { format!("'{name}'") };
    match name.contains([',', ';', '"', '\t', '\r', '\n']) {
        true => format!("\"{}\"", name.replace('"', "\"\"")),
        false => name,
    }
}
