//! What a run gives back.

use std::fmt;

use crate::model::float::nearest;
use crate::model::{Model, Var};
use crate::structure::Structure;

/// A value for every variable of a model, which satisfies all its constraints.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Solution {
    pub(crate) values: Vec<i64>,
}

impl Solution {
    /// A Boolean's value is 0 or 1. Panics on a variable of another model.
    pub fn value(&self, var: Var) -> i64 {
        self.values[var.index()]
    }

    /// The values of the float `output_var` or `output_array` with this name, the last index running
    /// fastest. `model` is the one that was solved.
    ///
    /// The likelier of two diagnoses, each with a prior and a chance of the symptom that was seen:
    ///
    /// ```
    /// use ccbtd::{Model, Options};
    ///
    /// let text = "
    ///     var 1..2: illness :: output_var;
    ///     var float: prior; var float: symptom; var float: chance :: output_var; var float: log;
    ///     constraint array_float_element(illness, [0.1, 0.02], prior);
    ///     constraint array_float_element(illness, [0.15, 0.9], symptom);
    ///     constraint float_times(prior, symptom, chance);
    ///     constraint float_ln(chance, log);
    ///     solve maximize log;";
    /// let model = Model::from_flatzinc("diagnosis.fzn", text.as_bytes())?;
    /// let outcome = model.solve(&Options::default(), |_| ())?;
    ///
    /// assert!((outcome.float_objective.unwrap() - 0.018_f64.ln()).abs() < 1e-12);
    /// assert_eq!(outcome.solution.unwrap().floats(&model, "chance"), Some(vec![0.018]));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn floats(&self, model: &Model, name: &str) -> Option<Vec<f64>> {
        let output = model.floats.outputs.iter().find(|output| &*output.name == name)?;
        let values = model.floats.evaluate(&self.values);
        Some(output.floats.iter().map(|float| nearest(&values[float.index()])).collect())
    }
}

/// What is known at the end of a solve.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The last solution is optimal, or every solution was listed.
    Complete,
    /// There is a solution, and there may be others or better ones.
    Satisfied,
    /// There is no solution.
    Unsatisfiable,
    /// The objective can be improved for ever, if variables declared without a bound have none.
    Unbounded,
    /// It was stopped before it found a solution or a proof.
    Unknown,
}

/// The result of [`Model::solve`](crate::Model::solve).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// What is known.
    pub status: Status,
    /// The last solution, which is the best one when optimising.
    pub solution: Option<Solution>,
    /// The best objective value that was found, if that is an integer.
    pub objective: Option<i64>,
    /// An objective value that no solution is better than.
    pub bound: Option<i64>,
    /// As `objective`, for one that is a float.
    pub float_objective: Option<f64>,
    /// As `bound`, for an objective that is a float.
    pub float_bound: Option<f64>,
    /// After a proof, if the model has [assumptions](crate::Model::assume): some of them that are
    /// enough to leave no solution, or no better one.
    pub core: Option<Vec<Var>>,
}

/// The result of [`Model::count`](crate::Model::count). It displays as a decimal number.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Count {
    pub(crate) number: num_bigint::BigUint,
    pub(crate) exact: bool,
}

impl Count {
    /// False if counting was stopped, so that the number is only a lower bound.
    pub fn is_exact(&self) -> bool {
        self.exact
    }

    /// The number, if it fits.
    pub fn to_u128(&self) -> Option<u128> {
        (&self.number).try_into().ok()
    }
}

impl fmt::Display for Count {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.number.fmt(f)
    }
}

/// The size of a cutset and of the tree decomposition of the rest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Shape {
    /// The number of variables in the cutset.
    pub cutset_size: usize,
    /// The number of variables in the largest cluster, less one.
    pub tree_width: usize,
    /// The most variables that a cluster shares with its parent.
    pub max_separator: usize,
    /// The number of clusters.
    pub clusters: usize,
}

impl Shape {
    /// What a search that uses no tree sees.
    pub(crate) fn single_cluster(variables: usize) -> Self {
        Self { tree_width: variables.saturating_sub(1), clusters: 1, ..Self::default() }
    }

    pub(crate) fn of(Structure { cutset, tree }: &Structure) -> Self {
        Self {
            cutset_size: cutset.len(),
            tree_width: tree.width(),
            max_separator: tree.max_separator(),
            clusters: tree.clusters.len(),
        }
    }
}
