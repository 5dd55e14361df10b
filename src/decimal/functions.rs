//! The forms of functions that are not linear.
//!
//! A function of few assignments becomes a table. Over more, a product, a maximum or an element is
//! that of scaled integers. Where those would not fit, it is multiplied out into smaller tables.

use std::rc::Rc;

use num_bigint::BigInt;
use num_traits::{One, Zero};

use super::Refusal;
use super::form::{Entries, Form, Term, common_unit, is_too_long, rational};
use super::integers::{INNER_BITS, small};
use super::lower::{Lowering, TOO_MANY_DIGITS};
use crate::model::float::{Function, Rational, Relation, TooLarge};
use crate::model::{Comparison, Constraint, Guard, IntSet, Operator, Var};

/// A function of no more assignments is a table, even if it could be done otherwise.
pub(super) const SMALL_TABLE: u64 = 1 << 10;
pub(super) const LARGEST_TABLE: u64 = 1 << 18;

const TOO_WIDE: &str = "this float function depends on more than 262144 assignments of integers; \
    narrow their domains, multiply a division out, or maximise a sum of logarithms for a product";

type Lowered = Result<Form, Refusal>;

impl Lowering<'_> {
    pub fn apply(&mut self, function: Function, mut arguments: Vec<Form>) -> Lowered {
        let is_small = self.size(&self.scope(&arguments)) <= SMALL_TABLE;
        match (function, &arguments[..]) {
            (Function::Times, [a, b]) => self.product(a, b),
            (Function::Div, [a, b]) if !is_small || b.fixed().is_some() => {
                let inverse = self.tabulate(function, vec![Rational::one().into(), b.clone()])?;
                self.product(a, &inverse)
            }
            (Function::Pow, [a, b]) if !is_small && b.fixed() == Some(&rational(2)) => {
                self.product(a, a)
            }
            (Function::Abs, [a]) if !is_small => {
                arguments.push(a.times(&rational(-1)));
                self.extremum(&arguments, true)
            }
            (Function::Min, _) if !is_small => self.extremum(&arguments, false),
            (Function::Max, _) if !is_small => self.extremum(&arguments, true),
            _ => self.tabulate(function, arguments),
        }
    }

    /// `array[index]`, where the index takes no value outside the array.
    pub fn element(&mut self, index: Var, mut array: Vec<Form>) -> Lowered {
        if let Some(at) = self.domain(index).fixed() {
            return Ok(array.swap_remove(at as usize - 1));
        }
        array.push(self.form_of(index));
        let scope = self.scope(&array);
        if self.size(&scope) <= SMALL_TABLE.min((1 << 16) / array.len() as u64) {
            let pick = |values: &[Rational]| {
                Ok(values[small(values[values.len() - 1].numer()) as usize - 1].clone())
            };
            let values = self.each_assignment(&scope, &array, pick)?;
            return Ok(self.table(scope, Rc::new(Entries::new(values))));
        }
        array.pop();
        if let Some((array, unit)) = self.in_one_unit(&array)? {
            let result = self.hull(&array);
            self.post(Constraint::Element { index, array, result }, Some(result));
            return Ok(self.form_of(result).times(&unit));
        }
        let mut sum = Form::default();
        for at in self.domain(index).clone().values() {
            let (chosen, set) = (self.variable(0, 1), IntSet::range(at, at));
            let guard = Guard::Iff(chosen.into());
            self.post_condition(Constraint::Member { var: index, set, guard });
            let term = self.product(&self.form_of(chosen), &array[at as usize - 1])?;
            sum.add(&Rational::one(), &term);
        }
        Ok(sum)
    }

    fn product(&mut self, a: &Form, b: &Form) -> Lowered {
        self.charge(a.terms.len() + b.terms.len())?;
        if let Some((factor, other)) = a.fixed().zip(Some(b)).or(b.fixed().zip(Some(a))) {
            return Ok(other.times(factor));
        }
        let both = vec![a.clone(), b.clone()];
        if self.size(&self.scope(&both)) <= SMALL_TABLE {
            return self.tabulate(Function::Times, both);
        }
        if let Some(product) = self.integer_product(a, b)? {
            return Ok(product);
        }
        let (long, short) = if a.terms.len() < b.terms.len() { (b, a) } else { (a, b) };
        if long.terms.len() == 1 {
            return self.tabulate(Function::Times, both);
        }
        let mut sum = short.times(&long.constant);
        for (&term, coefficient) in &long.terms {
            sum.add(coefficient, &self.product(&term.into(), short)?);
        }
        Ok(sum)
    }

    /// `(p + u * x) * (q + v * y)`, for integer variables `x` and `y`, if `x * y` fits.
    fn integer_product(&mut self, a: &Form, b: &Form) -> Result<Option<Form>, Refusal> {
        let (Some(a), Some(b)) = (self.whole(a), self.whole(b)) else { return Ok(None) };
        let (xs, ys) = (self.whole_range(&a.terms), self.whole_range(&b.terms));
        let mut corners: Vec<BigInt> =
            xs.iter().flat_map(|x| ys.iter().map(move |y| x * y)).collect();
        corners.sort();
        if corners.iter().any(|corner| corner.bits() > INNER_BITS)
            || !(self.fits(&a.terms, INNER_BITS) && self.fits(&b.terms, INNER_BITS))
        {
            return Ok(None);
        }
        let left = self.sum(&a.terms, 0)?;
        let right = if a.terms == b.terms { left } else { self.sum(&b.terms, 0)? };
        let result = self.variable(small(&corners[0]), small(&corners[3]));
        let operator = Operator::Times;
        self.post(Constraint::Arithmetic { operator, left, right, result }, Some(result));
        let mut product = Form::from(&a.offset * &b.offset);
        product.add(&(&a.unit * &b.offset), &self.form_of(left));
        product.add(&(&a.offset * &b.unit), &self.form_of(right));
        product.add(&(a.unit * b.unit), &self.form_of(result));
        Ok(Some(product))
    }

    fn extremum(&mut self, forms: &[Form], largest: bool) -> Lowered {
        if let Some((vars, unit)) = self.in_one_unit(forms)? {
            let result = self.hull(&vars);
            self.post(Constraint::Extremum { vars, largest, result }, Some(result));
            return Ok(self.form_of(result).times(&unit));
        }
        // The first form that none beats is chosen by exact comparisons.
        let index = self.variable(1, forms.len() as i64);
        for (i, chosen) in forms.iter().enumerate() {
            let is_chosen = self.variable(0, 1).into();
            let (terms, comparison, rhs) = (vec![(1, index)], Comparison::Eq, i as i64 + 1);
            let guard = Guard::Iff(is_chosen);
            self.post_condition(Constraint::Linear { terms, comparison, rhs, guard });
            for (j, other) in forms.iter().enumerate().filter(|(j, _)| *j != i) {
                self.charge(1 + other.terms.len() + chosen.terms.len())?;
                let excess = if largest { other.minus(chosen) } else { chosen.minus(other) };
                let relation = if j < i { Relation::Lt } else { Relation::Le };
                self.compare(&excess, relation, Guard::If(is_chosen))?;
            }
        }
        self.element(index, forms.to_vec())
    }

    /// Each form as a variable times one positive unit, if they all fit.
    fn in_one_unit(&mut self, forms: &[Form]) -> Result<Option<(Vec<Var>, Rational)>, Refusal> {
        let Some(mut wholes) = forms.iter().map(|it| self.whole(it)).collect::<Option<Vec<_>>>()
        else {
            return Ok(None);
        };
        let parts = wholes.iter().flat_map(|whole| [whole.unit.clone(), whole.offset.clone()]);
        let Some(unit) = common_unit(&parts.collect::<Vec<_>>()) else { return Ok(None) };
        let mut offsets = Vec::new();
        for whole in &mut wholes {
            let factor = (&whole.unit / &unit).to_integer();
            whole.terms.iter_mut().for_each(|term| term.0 *= &factor);
            let offset = (&whole.offset / &unit).to_integer();
            if offset.bits() >= INNER_BITS || !self.fits(&whole.terms, INNER_BITS) {
                return Ok(None);
            }
            offsets.push(small(&offset));
        }
        let vars = wholes.iter().zip(offsets).map(|(whole, offset)| self.sum(&whole.terms, offset));
        Ok(Some((vars.collect::<Result<_, _>>()?, unit)))
    }

    /// A new variable that can take any value of these.
    fn hull(&mut self, vars: &[Var]) -> Var {
        let min = vars.iter().map(|&var| self.domain(var).min()).min().unwrap_or(0);
        let max = vars.iter().map(|&var| self.domain(var).max()).max().unwrap_or(0);
        self.variable(min, max)
    }

    /// Also forbids the assignments at which the function has no value.
    fn tabulate(&mut self, function: Function, mut arguments: Vec<Form>) -> Lowered {
        // A sum of many Booleans has far fewer values than assignments.
        for argument in &mut arguments {
            let assignments = self.size(&self.scope(std::slice::from_ref(argument)));
            let Some(whole) = self.whole(argument) else { continue };
            let [low, high] = self.whole_range(&whole.terms);
            if assignments > SMALL_TABLE / 16
                && (high - low + 1u8) * 2u8 <= assignments.into()
                && let Some(condensed) = self.condense(argument, INNER_BITS)?
            {
                *argument = condensed;
            }
        }
        let scope = self.scope(&arguments);
        if self.size(&scope) > LARGEST_TABLE {
            return Err(self.refuse(TOO_WIDE));
        }
        let apply = |values: &[Rational]| match function.apply(values) {
            Ok(Some(value)) if is_too_long(&value) => Err(TOO_MANY_DIGITS),
            Ok(value) => Ok(value),
            Err(TooLarge) => Err("this float function can pass 1.8e308; narrow its arguments"),
        };
        let values = self.each_assignment(&scope, &arguments, apply)?;
        let is_defined: Vec<bool> = values.iter().map(Option::is_some).collect();
        self.post_marked(&scope, &is_defined, Guard::Always);
        let any = values.iter().flatten().next().cloned().unwrap_or_default();
        let values = values.into_iter().map(|value| value.unwrap_or_else(|| any.clone()));
        Ok(self.table(scope, Rc::new(Entries::new(values.collect()))))
    }

    /// Calls `visit` with the forms' values at each assignment, in the order of a table's entries.
    pub fn each_assignment<T>(
        &mut self,
        scope: &[Var],
        forms: &[Form],
        visit: impl Fn(&[Rational]) -> Result<T, &'static str>,
    ) -> Result<Vec<T>, Refusal> {
        let size = self.size(scope) as usize;
        self.charge(size * forms.iter().map(|form| form.terms.len().max(1)).sum::<usize>())?;
        let sizes: Vec<usize> = scope.iter().map(|&var| self.domain(var).size() as usize).collect();
        let place = |var: &Var| scope.binary_search(var).expect("the scope has every variable");
        let mut ranks = vec![0; scope.len()];
        let mut results = Vec::with_capacity(size);
        for mut number in 0..size {
            self.stop.check()?;
            for (rank, size) in ranks.iter_mut().zip(&sizes).rev() {
                (*rank, number) = (number % size, number / size);
            }
            let value_of = |term: &Term| match term {
                Term::Var(var) => rational(self.domain(*var).nth(ranks[place(var)])),
                Term::Table(table) => {
                    let places = self.tables[*table].scope.iter().map(place);
                    let entry = places.fold(0, |entry, at| entry * sizes[at] + ranks[at]);
                    self.tables[*table].entries.values[entry].clone()
                }
            };
            let evaluate = |form: &Form| {
                form.terms.iter().fold(form.constant.clone(), |sum, (term, weight)| {
                    let value =
                        if weight.is_one() { value_of(term) } else { weight * value_of(term) };
                    if sum.is_zero() { value } else { sum + value }
                })
            };
            let values: Vec<Rational> = forms.iter().map(evaluate).collect();
            results.push(visit(&values).map_err(|cause| self.refuse(cause))?);
        }
        Ok(results)
    }
}
