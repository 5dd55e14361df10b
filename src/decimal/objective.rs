//! Scales a float objective to an integer one.
//!
//! Weights with few digits scale exactly. Others are rounded to 55 bits of the objective's range,
//! each towards its best value. The integer optimum is then a true bound, and the gap to the exact
//! value of the solution says how near to optimal that is.

use num_bigint::BigInt;
use num_traits::{One, Signed};

use super::Refusal;
use super::form::{Form, Term, rational};
use super::integers::{BITS, small};
use super::lower::Lowering;
use crate::model::float::{Floats, Rational, Scale};
use crate::model::{Model, Objective, Var};

/// A solution is called optimal if it is within one part in this many of the bound.
pub(crate) const PRECISION: u32 = 1_000_000_000;

/// Whether a solution that is best for the integer objective may be called optimal.
pub(crate) fn is_close_enough(model: &Model, values: &[i64]) -> bool {
    let (Some(scale), Some(objective)) = (&model.floats.scale, model.objective) else {
        return true;
    };
    model.floats.objective_value(values).is_none_or(|exact| {
        (scale.exact(values[objective.var.index()]) - &exact).abs() * rational(PRECISION)
            <= exact.abs()
    })
}

impl Lowering<'_> {
    /// Sets the model's objective. If that is exact, `form` becomes a multiple of its variable.
    pub fn objective(&mut self, form: &mut Form, maximise: bool) -> Result<Scale, Refusal> {
        let (var, scale) = match self.whole(form).filter(|whole| self.fits(&whole.terms, BITS)) {
            Some(whole) => {
                let var = self.sum(&whole.terms, 0)?;
                *form = whole.offset.clone().into();
                form.add(&whole.unit, &self.form_of(var));
                (var, Scale { offset: whole.offset, unit: whole.unit, is_rounded: false })
            }
            None => self.rounded(form, maximise)?,
        };
        self.model.set_objective(Some(Objective { var, maximise }));
        Ok(scale)
    }

    /// Gives each float goal its integer variable. A later goal decides among the exact ties of an
    /// earlier one, which rounding would lose.
    pub fn goals(&mut self, floats: &mut Floats) -> Result<(), Refusal> {
        let (objective, mut is_rounded) =
            (self.model.objective, floats.scale.iter().any(|it| it.is_rounded));
        for (at, float, scale) in &mut floats.goals {
            let mut form = self.form(*float)?;
            is_rounded |=
                scale.insert(self.objective(&mut form, self.model.goals[*at].maximise)?).is_rounded;
            self.model.set_goal(*at, self.model.objective.expect("it has just been set"));
        }
        self.model.set_objective(objective);
        match is_rounded && !self.model.goals.is_empty() {
            true => Err(self.refuse("a goal of a `goal_hierarchy` has too many digits to tell its ties; round its weights")),
            false => Ok(()),
        }
    }

    /// The best conceivable value, less or plus a whole number of units for each term's distance
    /// from its own best.
    fn rounded(&mut self, form: &Form, maximise: bool) -> Result<(Var, Scale), Refusal> {
        let [low, high] = self.range(form);
        let mut unit = (&high - &low) / rational(BigInt::one() << BITS);
        // Rounding a variable's weight loses up to a unit for each value, so the widest is kept whole.
        let vars = form.terms.iter().filter_map(|(term, coefficient)| match *term {
            Term::Var(var) => Some((self.domain(var).size(), coefficient.abs())),
            Term::Table(_) => None,
        });
        if let Some((_, coefficient)) = vars.filter(|it| it.1 >= unit).max() {
            unit = &coefficient / (&coefficient / unit).floor();
        }
        let sign = if maximise { -1 } else { 1 };
        let mut terms = Vec::new();
        for (&term, coefficient) in &form.terms {
            let weight = coefficient.abs() / &unit;
            let is_best_at_top = coefficient.is_positive() == maximise;
            let [min, max] = self.term_range(term);
            let best = if is_best_at_top { max } else { min };
            terms.push(match term {
                Term::Var(var) => {
                    if self.domain(var).size() > 1 << (BITS - 10) {
                        return Err(self.refuse(
                            "the objective's weights have too many digits for such wide \
                             integers; give those bounds",
                        ));
                    }
                    let away = if is_best_at_top { -1 } else { 1 };
                    let distance = self.total(vec![(away, var)], -away * small(best.numer()));
                    (sign * small(&weight.to_integer()), distance)
                }
                Term::Table(table) => {
                    // The fractions are not reduced on the way, which would take most of the time.
                    let units = |value: &Rational| {
                        let gap = value.numer() * best.denom() - best.numer() * value.denom();
                        let denominator = value.denom() * best.denom() * weight.denom();
                        small(&(gap.abs() * weight.numer() / denominator))
                    };
                    let column = self.tables[table].entries.values.iter().map(units).collect();
                    (sign, self.lookup(table, column)?)
                }
            });
        }
        terms.retain(|term| term.0 != 0);
        Ok((
            self.total(terms, 0),
            Scale { offset: if maximise { high } else { low }, unit, is_rounded: true },
        ))
    }
}
