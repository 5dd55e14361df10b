//! Ties together the comparisons of one sum with constants, for `cover`.
//!
//! Nothing among the integer constraints says that one of `b1 <-> x < 0.0` and `b2 <-> 0.0 <= x` is
//! true. The constants cut the line into *regions*: here below 0, 0 itself, and above 0. With a
//! small variable for the region that `x` is in, each comparison is a set of that variable's values.

use std::collections::BTreeMap;

use num_traits::{One, Signed};

use super::form::{Form, common_unit, rational};
use crate::model::float::{Float, FloatConstraint, Floats, Rational, Relation};
use crate::model::{Comparison, Constraint, Guard, IntSet, Model, Var};

/// A longer sum is not looked at.
const MAX_TERMS: usize = 256;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Operand {
    Int(Var),
    Float(Float),
}

/// The sum is in one of these closed ranges, or if negated in none. `None` is an infinite end.
struct Test {
    ranges: Vec<[Option<Rational>; 2]>,
    is_negated: bool,
    guard: Guard,
}

/// For each sum, scaled to whole coefficients with no common factor and a positive first.
#[derive(Default)]
struct Tests(BTreeMap<Vec<(Operand, Rational)>, Vec<Test>>);

/// For each sum that is compared twice: the regions that it can be in, and for each comparison its
/// guard and the regions in which it holds. Integers that are all `is_small` need none of this.
pub(super) fn regions(
    model: &Model,
    floats: &Floats,
    is_small: impl Fn(Var) -> bool,
) -> Vec<(IntSet, Vec<(Guard, IntSet)>)> {
    let mut tests = Tests::default();
    tests.add_floats(floats);
    for constraint in &model.constraints {
        let is_linear = matches!(constraint, Constraint::Linear { .. } | Constraint::Member { .. });
        if is_linear && constraint.guard() != Guard::Always {
            tests.add_integers(model, constraint, constraint.scope().into_iter().all(&is_small));
        }
    }
    let shared = tests.0.iter().filter(|it| it.1.len() > 1);
    shared.map(|(sum, tests)| cut(model, sum, tests)).collect()
}

impl Tests {
    fn add_floats(&mut self, floats: &Floats) {
        let single =
            |operand| Form { terms: [(operand, Rational::one())].into(), ..Form::default() };
        let mut meanings: BTreeMap<Float, Form<Operand>> = BTreeMap::new();
        for constraint in floats.constraints() {
            match constraint {
                FloatConstraint::FromInt { var, result } => {
                    meanings.entry(*result).or_insert(single(Operand::Int(*var)));
                }
                FloatConstraint::Linear {
                    terms,
                    relation: Relation::Eq,
                    rhs,
                    guard: Guard::Always,
                    ..
                } if terms.len() == 1 => {
                    meanings.insert(terms[0].1, (rhs / &terms[0].0).into());
                }
                _ => {}
            }
        }
        for constraint in floats.constraints() {
            if let FloatConstraint::Linear { terms, relation, rhs, guard, .. } = constraint
                && *guard != Guard::Always
                && terms.len() <= MAX_TERMS
            {
                let mut excess = Form::from(-rhs);
                for (coefficient, float) in terms {
                    excess.add(
                        coefficient,
                        meanings.get(float).unwrap_or(&single(Operand::Float(*float))),
                    );
                }
                self.compare(&excess, *relation, *guard, true);
            }
        }
    }

    /// A small constraint only joins a sum that is there already.
    fn add_integers(&mut self, model: &Model, constraint: &Constraint, is_small: bool) {
        match constraint {
            Constraint::Linear { terms, comparison, rhs, guard } if terms.len() <= MAX_TERMS => {
                let mut excess = Form::from(-rational(*rhs));
                for &(weight, var) in terms {
                    let value = match model.variables[var.index()].domain.fixed() {
                        Some(value) => rational(value).into(),
                        None => Form {
                            terms: [(Operand::Int(var), Rational::one())].into(),
                            ..Form::default()
                        },
                    };
                    excess.add(&rational(weight), &value);
                }
                let relation = match comparison {
                    Comparison::Eq => Relation::Eq,
                    Comparison::Ne => Relation::Ne,
                    Comparison::Le => Relation::Le,
                };
                self.compare(&excess, relation, *guard, !is_small);
            }
            Constraint::Member { var, set, guard } => {
                let ranges =
                    set.ranges().iter().map(|it| [it.0, it.1].map(|end| Some(rational(end))));
                let test = Test { ranges: ranges.collect(), is_negated: false, guard: *guard };
                self.add(vec![(Operand::Int(*var), Rational::one())], test, !is_small);
            }
            _ => {}
        }
    }

    /// Adds the test that `excess` has this relation to 0.
    fn compare(
        &mut self,
        excess: &Form<Operand>,
        relation: Relation,
        guard: Guard,
        may_open: bool,
    ) {
        let weights: Vec<_> = excess.terms.values().cloned().collect();
        let Some((first, unit)) = weights.first().zip(common_unit(&weights)) else { return };
        let unit = unit * first.signum();
        let at = Some(-&excess.constant / &unit);
        let is_negated = matches!(relation, Relation::Ne | Relation::Lt);
        let range = match relation {
            Relation::Eq | Relation::Ne => [at.clone(), at],
            _ if is_negated == unit.is_negative() => [None, at],
            _ => [at, None],
        };
        let sum = excess.terms.iter().map(|(&operand, weight)| (operand, weight / &unit));
        self.add(sum.collect(), Test { ranges: vec![range], is_negated, guard }, may_open);
    }

    fn add(&mut self, sum: Vec<(Operand, Rational)>, test: Test, may_open: bool) {
        if may_open || self.0.contains_key(&sum) {
            self.0.entry(sum).or_default().push(test);
        }
    }
}

/// Region `2 * i + 1` is constant `i`, and region `2 * i` is just below it.
fn cut(
    model: &Model,
    sum: &[(Operand, Rational)],
    tests: &[Test],
) -> (IntSet, Vec<(Guard, IntSet)>) {
    let own = match sum {
        [(Operand::Int(var), _)] => {
            Some(&model.variables[var.index()].domain).filter(|it| !it.is_empty())
        }
        _ => None,
    };
    let limits = own.map(|domain| [domain.min(), domain.max()].map(|end| Some(rational(end))));
    let ranges = tests.iter().flat_map(|test| &test.ranges).chain(&limits);
    let mut constants: Vec<&Rational> = ranges.flatten().flatten().collect();
    constants.sort();
    constants.dedup();
    let last = 2 * constants.len() as i64;
    let region = |end: &Option<Rational>| {
        end.as_ref().map(|end| 2 * constants.partition_point(|it| *it < end) as i64 + 1)
    };
    let span = |[low, high]: &[Option<Rational>; 2]| {
        (region(low).unwrap_or(0), region(high).unwrap_or(last))
    };

    let is_whole = sum.iter().all(|term| matches!(term.0, Operand::Int(_)));
    let has_whole_number = |&region: &i64| match (region as usize / 2, region % 2) {
        (at, 1) => constants[at].is_integer(),
        _ if region == 0 || region == last => true,
        (at, _) => constants[at - 1].floor() + Rational::one() < *constants[at],
    };
    let (from, to) = limits.as_ref().map_or((0, last), span);
    let possible = (from..=to).filter(|region| !is_whole || has_whole_number(region)).collect();
    let holds_in = |test: &Test| {
        let set = IntSet::from_ranges(test.ranges.iter().map(span));
        (test.guard, if test.is_negated { set.complement() } else { set })
    };
    (possible, tests.iter().map(holds_in).collect())
}
