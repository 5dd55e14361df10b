//! What is known of each value of each output variable.

use num_bigint::BigUint;
use rustc_hash::FxHashMap;

use super::outcome::Count;
use crate::model::Var;
use crate::model::float::Scale;

/// For some variables: their possible values in order, each with a figure.
pub(super) type Figures<T> = FxHashMap<Var, Vec<(i64, T)>>;

/// The result of [`Model::marginals`](crate::Model::marginals).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Marginals {
    /// The number of solutions, where they are counted.
    pub solutions: Option<Count>,
    /// The best objective value of all, where they are not and there is a solution.
    pub optimum: Option<i64>,
    /// In place of that, for an objective that is a float.
    pub float_optimum: Option<f64>,
    by_variable: FxHashMap<Var, Vec<Marginal>>,
}

/// A value that a variable has in some solution.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Marginal {
    /// A Boolean's is 0 or 1.
    pub value: i64,
    /// How many solutions have it, where they are counted.
    pub solutions: Option<Count>,
    /// That number as a share of all the solutions, rounded.
    pub share: Option<f64>,
    /// The best objective value of a solution that has it, where solutions are not counted.
    pub objective: Option<i64>,
    /// In place of that, for an objective that is a float.
    pub float_objective: Option<f64>,
}

impl Marginals {
    /// The possible values of an output variable, in increasing order.
    ///
    /// Where solutions are not counted, the objective's own variable has only its optimum.
    pub fn of(&self, var: Var) -> &[Marginal] {
        self.by_variable.get(&var).map_or(&[], Vec::as_slice)
    }

    pub(super) fn empty(solutions: Option<Count>) -> Self {
        Self { solutions, optimum: None, float_optimum: None, by_variable: FxHashMap::default() }
    }

    pub(super) fn of_counts(total: Count, counts: Figures<BigUint>) -> Self {
        let by_variable = map(counts, |value, number| {
            let share = Some(ratio(&number, &total.number));
            Marginal {
                value,
                share,
                solutions: Some(Count { number, exact: true }),
                objective: None,
                float_objective: None,
            }
        });
        Self { solutions: Some(total), optimum: None, float_optimum: None, by_variable }
    }

    /// `scale` is that of a float objective.
    pub(super) fn of_objectives(optimum: i64, best: Figures<i64>, scale: Option<&Scale>) -> Self {
        let either = |value| (scale.is_none().then_some(value), scale.map(|it| it.apply(value)));
        let by_variable = map(best, |value, best| {
            let (objective, float_objective) = either(best);
            Marginal { value, solutions: None, share: None, objective, float_objective }
        });
        let (optimum, float_optimum) = either(optimum);
        Self { solutions: None, optimum, float_optimum, by_variable }
    }
}

fn map<T>(figures: Figures<T>, row: impl Fn(i64, T) -> Marginal) -> FxHashMap<Var, Vec<Marginal>> {
    let rows = |rows: Vec<(i64, T)>| rows.into_iter().map(|(value, it)| row(value, it)).collect();
    figures.into_iter().map(|(var, each)| (var, rows(each))).collect()
}

/// Either number may be far past the largest float.
fn ratio(part: &BigUint, whole: &BigUint) -> f64 {
    let leading = |number: &BigUint| {
        let shift = number.bits().saturating_sub(64);
        (u64::try_from(number >> shift).unwrap_or(u64::MAX) as f64, shift as f64)
    };
    let ((part, up), (whole, down)) = (leading(part), leading(whole));
    part / whole * (up - down).exp2()
}
