//! Gives each float its form, and then posts the objective, the constraints and the outputs.

use std::rc::Rc;
use std::sync::Arc;

use num_traits::{One, Zero};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Refusal;
use super::additions::Additions;
use super::define::Implied;
use super::form::{Entries, Form, Table, is_too_long, rational};
use super::functions::LARGEST_TABLE;
use super::integers::INNER_BITS;
use crate::model::float::{
    Definition, Float, FloatConstraint, Floats, Rational, Relation, constant, literal,
};
use crate::model::{Constraint, Guard, IntSet, Literal, Objective, Origin, Var};
use crate::stop::Stop;

/// Table entries and terms made, in all, beyond one for each byte of the file.
const BUDGET: usize = 1 << 23;
/// A sum with more terms gets a variable of its own if it is read twice.
const SHORT: usize = 4;
/// And one with more than this if it is read at all, so that a chain of totals is not quadratic.
const LONG: usize = 64;

pub(super) const TOO_MANY_DIGITS: &str =
    "its exact value needs over 1200 digits; round the data, or multiply its divisions out";

pub(super) struct Lowering<'a> {
    pub model: Additions<'a>,
    /// The values of each index that are inside its arrays, if it has others.
    pub narrowed: FxHashMap<Var, IntSet>,
    pub stop: &'a Stop,
    /// Of the constraint that is being lowered.
    pub origin: Origin,
    pub tables: Vec<Table>,
    /// For a scope, the variable that numbers its assignments.
    pub indices: FxHashMap<Vec<Var>, Var>,
    /// For an array and the indices that can be chosen.
    lookups: FxHashMap<(*const f64, IntSet), Rc<Entries>>,
    /// For each float.
    forms: Vec<Form>,
    budget: usize,
}

impl<'a> Lowering<'a> {
    pub fn new(model: Additions<'a>, size: usize, stop: &'a Stop) -> Self {
        Self {
            model,
            narrowed: FxHashMap::default(),
            stop,
            origin: Origin::default(),
            tables: Vec::new(),
            indices: FxHashMap::default(),
            lookups: FxHashMap::default(),
            forms: Vec::new(),
            budget: BUDGET + size,
        }
    }

    pub fn refuse(&self, cause: &'static str) -> Refusal {
        Refusal::Inexact(self.origin, cause)
    }

    pub fn charge(&mut self, work: usize) -> Result<(), Refusal> {
        self.stop.check()?;
        let cause = "the tables of the model's floats are past the limit of 8 million entries";
        self.budget = self.budget.checked_sub(work).ok_or(self.refuse(cause))?;
        Ok(())
    }

    pub fn run(
        mut self,
        floats: &mut Floats,
        implied: &Implied,
        goal: Origin,
    ) -> Result<(), Refusal> {
        self.origin = goal;
        if !self.narrow_indices(floats) {
            self.post_truth(false, Guard::Always);
            if let Some((_, maximise)) = floats.objective {
                let var = self.model.constant(0);
                self.model.set_objective(Some(Objective { var, maximise }));
            }
            return Ok(());
        }
        self.define_all(floats, implied)?;
        self.origin = goal;
        if let Some((float, maximise)) = floats.objective {
            let mut form = std::mem::take(&mut self.forms[float.index()]);
            floats.scale = Some(self.objective(&mut form, maximise)?);
            self.forms[float.index()] = form;
        }
        self.goals(floats)?;
        for (at, constraint) in floats.constraints().iter().enumerate() {
            self.origin = floats.origin(at);
            match (constraint, implied.bounds.get(&at)) {
                (_, None) if implied.constraints[at] => {}
                (FloatConstraint::Within { var, .. }, Some(&rest)) => {
                    let form = self.form(*var)?;
                    self.require_range(&form, rest, Guard::Always)?;
                }
                _ => self.require(constraint)?,
            }
        }
        self.origin = goal;
        let printed: FxHashSet<Var> =
            self.model.outputs.iter().flat_map(|it| it.vars.clone()).collect();
        for float in floats.outputs.iter().flat_map(|output| &output.floats) {
            let form = self.form(*float)?;
            let scope = self.scope(std::slice::from_ref(&form));
            if scope.iter().all(|var| printed.contains(var)) {
                continue;
            }
            let digits = self.digits(&form)?;
            floats.overcounts |= digits.is_none();
            floats.witnesses.extend(digits.unwrap_or(scope));
        }
        Ok(())
    }

    /// Keeps each index inside its array. Returns whether every integer still has a value.
    fn narrow_indices(&mut self, floats: &Floats) -> bool {
        for (at, constraint) in floats.constraints().iter().enumerate() {
            let (index, length) = match constraint {
                FloatConstraint::Lookup { index, values, .. } => (index, values.len()),
                FloatConstraint::Element { index, array, .. } => (index, array.len()),
                _ => continue,
            };
            let inside = self.domain(*index).intersection(&IntSet::range(1, length as i64));
            if inside.is_empty() {
                return false;
            }
            if inside != *self.domain(*index) {
                let (var, set, guard) = (*index, inside.clone(), Guard::Always);
                self.model
                    .add_constraint(Constraint::Member { var, set, guard }, floats.origin(at));
                self.narrowed.insert(var, inside);
            }
        }
        self.model.variables.iter().all(|variable| !variable.domain.is_empty())
    }

    fn define_all(&mut self, floats: &Floats, implied: &Implied) -> Result<(), Refusal> {
        let (constraints, count) = (floats.constraints(), floats.definitions.len());
        self.forms = vec![Form::default(); count];
        let steps = floats.definitions.iter().filter_map(|it| match &it.1 {
            Definition::Step(step, _) => Some(&**step),
            _ => None,
        });
        let mut reads = vec![0; count];
        for constraint in constraints.iter().chain(steps) {
            if !matches!(constraint, FloatConstraint::Within { guard: Guard::Always, .. }) {
                constraint.operands().iter().for_each(|float| reads[float.index()] += 1);
            }
        }
        for (float, definition) in &floats.definitions {
            let mut by = |lowering: &mut Self, constraint: &FloatConstraint, origin| {
                lowering.origin = origin;
                reads[float.index()] -= usize::from(constraint.result().is_none());
                lowering.solve(constraint, *float)
            };
            let mut form = match definition {
                Definition::By(at) => by(self, &constraints[*at], floats.origin(*at))?,
                Definition::Step(step, origin) => {
                    self.origin = *origin;
                    if let Some(&pivot) = implied.doubts.get(float)
                        && self.may_be_zero(step.operands()[1])?
                    {
                        return Err(Refusal::Continuous(
                            pivot,
                            floats.names[pivot.index()].clone(),
                        ));
                    }
                    by(self, step, *origin)?
                }
                Definition::Cases(cases) => {
                    self.origin = floats.origin(cases[0].1);
                    let forms = cases.iter().map(|case| self.solve(&constraints[case.1], *float));
                    let forms = forms.collect::<Result<_, _>>()?;
                    let index = self.first_true(cases.iter().map(|case| case.0).collect());
                    self.element(index, forms)?
                }
            };
            if form.terms.values().chain([&form.constant]).any(is_too_long) {
                return Err(self.refuse(TOO_MANY_DIGITS));
            }
            let most = [usize::MAX, LONG, SHORT][reads[float.index()].min(2)];
            if form.terms.len() > most {
                form = self.condense(&form, INNER_BITS)?.unwrap_or(form);
            }
            self.forms[float.index()] = form;
        }
        Ok(())
    }

    /// `true` also if it has too many assignments to try.
    fn may_be_zero(&mut self, float: Float) -> Result<bool, Refusal> {
        let forms = [self.form(float)?];
        let scope = self.scope(&forms);
        Ok(self.size(&scope) > LARGEST_TABLE
            || self
                .each_assignment(&scope, &forms, |values| Ok(values[0].is_zero()))?
                .contains(&true))
    }

    /// The number, from 1, of the first literal that is true; that of the last if none is.
    fn first_true(&mut self, literals: Vec<Literal>) -> Var {
        let mut passed: Vec<Literal> = Vec::new();
        for &literal in &literals[..literals.len() - 1] {
            let all: Vec<_> = passed.last().copied().into_iter().chain([!literal]).collect();
            let is_passed = self.variable(0, 1).into();
            self.post_all(&all, Guard::Iff(is_passed));
            passed.push(is_passed);
        }
        self.total(passed.iter().map(|literal| (1, literal.var)).collect(), 1)
    }

    pub fn form(&mut self, float: Float) -> Result<Form, Refusal> {
        self.charge(1 + self.forms[float.index()].terms.len())?;
        Ok(self.forms[float.index()].clone())
    }

    fn forms(&mut self, floats: &[Float]) -> Result<Vec<Form>, Refusal> {
        floats.iter().map(|&float| self.form(float)).collect()
    }

    /// The sum less `rhs`. A float that has no form yet counts as 0.
    fn excess(&mut self, terms: &[(Rational, Float)], rhs: &Rational) -> Result<Form, Refusal> {
        let mut sum = Form::from(-rhs);
        for (coefficient, float) in terms {
            self.charge(self.forms[float.index()].terms.len())?;
            sum.add(coefficient, &self.forms[float.index()]);
        }
        Ok(sum)
    }

    /// The form that the constraint gives to `unknown`: its result, or a float with no form yet.
    fn solve(&mut self, constraint: &FloatConstraint, unknown: Float) -> Result<Form, Refusal> {
        match constraint {
            FloatConstraint::Linear { terms, rhs, .. } => {
                let (own, _) = terms.iter().find(|term| term.1 == unknown).expect("its own term");
                Ok(self.excess(terms, rhs)?.times(&-own.recip()))
            }
            FloatConstraint::FromInt { var, .. } => Ok(self.form_of(*var)),
            FloatConstraint::Apply { function, arguments, .. } => {
                let arguments = self.forms(arguments)?;
                self.apply(*function, arguments)
            }
            FloatConstraint::Element { index, array, .. } => {
                let array = self.forms(array)?;
                self.element(*index, array)
            }
            FloatConstraint::Lookup { index, values, .. } => self.look_up(*index, values),
            FloatConstraint::Within { .. } => unreachable!("a domain defines nothing"),
        }
    }

    fn look_up(&mut self, index: Var, values: &Arc<[f64]>) -> Result<Form, Refusal> {
        let key = (values.as_ptr(), self.domain(index).clone());
        if !self.lookups.contains_key(&key) {
            self.charge(key.1.size() as usize)?;
            let chosen = key.1.values().map(|at| literal(values[at as usize - 1]));
            self.lookups.insert(key.clone(), Rc::new(Entries::new(chosen.collect())));
        }
        Ok(self.table(vec![index], self.lookups[&key].clone()))
    }

    fn require(&mut self, constraint: &FloatConstraint) -> Result<(), Refusal> {
        match constraint {
            FloatConstraint::Linear { terms, relation, rhs, guard, .. } => {
                let excess = self.excess(terms, rhs)?;
                self.compare(&excess, *relation, *guard)
            }
            FloatConstraint::Within { var, ranges, guard } => {
                let form = self.form(*var)?;
                if let ([range], Guard::Always) = (&ranges[..], guard) {
                    return self.require_range(&form, *range, Guard::Always);
                }
                let is_in = |&range| self.reify(|it, guard| it.require_range(&form, range, guard));
                let literals = ranges.iter().map(is_in).collect::<Result<_, _>>()?;
                self.post_any(literals, *guard);
                Ok(())
            }
            _ => {
                let result = constraint.result().expect("a function has a result");
                let excess = self.solve(constraint, result)?.minus(&self.form(result)?);
                self.compare(&excess, Relation::Eq, Guard::Always)
            }
        }
    }

    fn require_range(
        &mut self,
        form: &Form,
        range: (f64, f64),
        guard: Guard,
    ) -> Result<(), Refusal> {
        self.charge(form.terms.len())?;
        let mut literals = Vec::new();
        for (bound, sign) in [(range.0, -1), (range.1, 1)] {
            let excess = match bound.is_finite() {
                true => form.minus(&constant(bound).into()).times(&rational(sign)),
                false if (bound > 0.0) == (sign > 0) => continue,
                false => Rational::one().into(),
            };
            match guard {
                Guard::Always => self.compare(&excess, Relation::Le, guard)?,
                _ => {
                    literals.push(self.reify(|it, guard| it.compare(&excess, Relation::Le, guard))?)
                }
            }
        }
        self.post_all(&literals, guard);
        Ok(())
    }
}
