//! Adds integer variables and constraints to the model, for tables and for forms.

use std::rc::Rc;

use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive, Zero};

use super::Refusal;
use super::form::{Entries, Form, Grid, Table, Term, common_unit, rational};
use super::lower::Lowering;
use crate::model::float::Rational;
use crate::model::{Comparison, Constraint, Guard, IntSet, Literal, Origin, Var};

/// The most bits in a coefficient or a new variable. The searches' 64-bit costs have room for these.
pub(super) const BITS: u64 = 55;
/// The most in a variable for an intermediate result, which leaves room to compute with it.
pub(super) const INNER_BITS: u64 = 40;

/// A form over whole numbers: `offset + unit * (the sum of the terms)`, in which a table stands for
/// its number of steps.
pub(super) struct Whole {
    pub offset: Rational,
    /// Positive.
    pub unit: Rational,
    pub terms: Vec<(BigInt, Term)>,
}

impl Lowering<'_> {
    pub fn domain(&self, var: Var) -> &IntSet {
        self.narrowed.get(&var).unwrap_or(&self.model.variables[var.index()].domain)
    }

    pub fn variable(&mut self, min: i64, max: i64) -> Var {
        self.model.add_variable(IntSet::range(min, max))
    }

    pub fn post(&mut self, constraint: Constraint, defines: Option<Var>) {
        self.model.add_constraint(constraint, Origin { defines, ..self.origin });
    }

    /// A new Boolean, defined by the condition that `post` puts under the guard that it is given.
    pub fn reify(
        &mut self,
        post: impl FnOnce(&mut Self, Guard) -> Result<(), Refusal>,
    ) -> Result<Literal, Refusal> {
        let literal = Literal::from(self.variable(0, 1));
        post(self, Guard::Iff(literal)).map(|()| literal)
    }

    pub fn post_condition(&mut self, constraint: Constraint) {
        let defines = match constraint.guard() {
            Guard::Iff(literal) => Some(literal.var),
            _ => None,
        };
        self.post(constraint, defines);
    }

    /// Requires one of the literals.
    pub fn post_any(&mut self, literals: Vec<Literal>, guard: Guard) {
        self.post_condition(Constraint::Clause { literals, guard });
    }

    /// Requires all the literals.
    pub fn post_all(&mut self, literals: &[Literal], guard: Guard) {
        match guard {
            Guard::Iff(all) => {
                self.post_any(literals.iter().map(|&it| !it).collect(), Guard::Iff(!all));
            }
            _ => literals.iter().for_each(|&literal| self.post_any(vec![literal], guard)),
        }
    }

    pub fn form_of(&self, var: Var) -> Form {
        self.domain(var).fixed().map_or(Term::Var(var).into(), |value| rational(value).into())
    }

    pub fn table(&mut self, scope: Vec<Var>, entries: Rc<Entries>) -> Form {
        if entries.min == entries.max {
            return entries.min.clone().into();
        }
        self.tables.push(Table { scope, entries, origin: self.origin, steps: None });
        Term::Table(self.tables.len() - 1).into()
    }

    pub fn grid(&self, table: usize) -> &Grid {
        self.tables[table].entries.grid().expect("a table of a whole form has a grid")
    }

    /// The variables that the forms depend on, sorted.
    pub fn scope(&self, forms: &[Form]) -> Vec<Var> {
        let mut scope = Vec::new();
        for term in forms.iter().flat_map(|form| form.terms.keys()) {
            match *term {
                Term::Var(var) => scope.push(var),
                Term::Table(table) => scope.extend(&self.tables[table].scope),
            }
        }
        scope.sort_unstable();
        scope.dedup();
        scope
    }

    /// How many assignments there are, saturating.
    pub fn size(&self, scope: &[Var]) -> u64 {
        scope.iter().fold(1, |size, &var| size.saturating_mul(self.domain(var).size()))
    }

    pub fn term_range(&self, term: Term) -> [Rational; 2] {
        match term {
            Term::Var(var) => [self.domain(var).min(), self.domain(var).max()].map(rational),
            Term::Table(at) => {
                let Entries { min, max, .. } = &*self.tables[at].entries;
                [min.clone(), max.clone()]
            }
        }
    }

    /// Bounds on a form's values, from those of each term.
    pub fn range(&self, form: &Form) -> [Rational; 2] {
        let mut range = [form.constant.clone(), form.constant.clone()];
        for (&term, coefficient) in &form.terms {
            let flip = usize::from(coefficient.is_negative());
            for (end, value) in self.term_range(term).into_iter().enumerate() {
                range[end ^ flip] += coefficient * value;
            }
        }
        range
    }

    /// `None` if the unit has too many digits.
    pub fn whole(&self, form: &Form) -> Option<Whole> {
        let (mut offset, mut weights) = (form.constant.clone(), Vec::new());
        for (&term, coefficient) in &form.terms {
            weights.push(match term {
                Term::Var(_) => coefficient.clone(),
                Term::Table(table) => {
                    let entries = &self.tables[table].entries;
                    offset += coefficient * &entries.min;
                    coefficient * &entries.grid()?.step
                }
            });
        }
        let unit = common_unit(&weights)?;
        let weights = weights.iter().map(|weight| (weight / &unit).to_integer());
        Some(Whole { offset, terms: weights.zip(form.terms.keys().copied()).collect(), unit })
    }

    /// The variable for a term of a whole form whose numbers fit in [`BITS`].
    pub fn var_of(&mut self, term: Term) -> Result<Var, Refusal> {
        let table = match term {
            Term::Var(var) => return Ok(var),
            Term::Table(table) => table,
        };
        if let Some(steps) = self.tables[table].steps {
            return Ok(steps);
        }
        let steps = self.lookup(table, self.grid(table).counts.iter().map(small).collect())?;
        Ok(*self.tables[table].steps.insert(steps))
    }

    /// A variable that takes from `column` the value at the table's current entry.
    pub fn lookup(&mut self, table: usize, mut column: Vec<i64>) -> Result<Var, Refusal> {
        let Table { scope, origin, .. } = &self.tables[table];
        let (scope, outer) = (scope.clone(), std::mem::replace(&mut self.origin, *origin));
        let result = self.model.add_variable(column.iter().copied().collect());
        let own = self.domain(scope[0]);
        let index = if scope.len() == 1 && own.min() > 0 && own.max() as u64 <= 4096 + own.size() {
            let mut padded = vec![column[0]; own.max() as usize];
            own.values().zip(column).for_each(|(at, value)| padded[at as usize - 1] = value);
            column = padded;
            scope[0]
        } else {
            self.index(&scope)
        };
        self.charge(column.len() / 8)?;
        self.post(Constraint::Lookup { index, values: column.into(), result }, Some(result));
        self.origin = outer;
        Ok(result)
    }

    /// The number of the scope's assignment, from 1, in the order of a table's entries.
    fn index(&mut self, scope: &[Var]) -> Var {
        if let Some(&index) = self.indices.get(scope) {
            return index;
        }
        let size = self.size(scope) as i64;
        let is_range =
            |domain: &IntSet| domain.ranges().len() == 1 && domain.min().unsigned_abs() < 1 << 32;
        let index = self.variable(1, size);
        if let [var] = *scope
            && !is_range(self.domain(var))
        {
            let values = self.domain(var).values().collect();
            self.post(Constraint::Lookup { index, values, result: var }, None);
        } else {
            let (mut terms, mut rhs, mut stride) = (vec![(-1, index)], -1, 1);
            for &var in scope.iter().rev() {
                let rank = if is_range(self.domain(var)) { var } else { self.index(&[var]) };
                terms.push((stride, rank));
                rhs += stride * self.domain(rank).min();
                stride *= self.domain(rank).size() as i64;
            }
            let (comparison, guard) = (Comparison::Eq, Guard::Always);
            self.post(Constraint::Linear { terms, comparison, rhs, guard }, Some(index));
        }
        self.indices.insert(scope.to_vec(), index);
        index
    }

    /// Requires the scope to have one of the assignments that are marked.
    pub fn post_marked(&mut self, scope: &[Var], marks: &[bool], guard: Guard) {
        if marks.iter().all(|&mark| mark == marks[0]) {
            return self.post_truth(marks[0], guard);
        }
        let var = if let [var] = *scope { var } else { self.index(scope) };
        let values = self.domain(var).values().zip(marks).filter(|it| *it.1);
        let set = values.map(|it| it.0).collect();
        self.post_condition(Constraint::Member { var, set, guard });
    }

    /// Posts a condition that is already decided.
    pub fn post_truth(&mut self, holds: bool, guard: Guard) {
        match (holds, guard) {
            (false, _) => self.post_any(Vec::new(), guard),
            (true, Guard::Iff(literal)) => self.post_any(vec![literal], Guard::Always),
            (true, _) => {}
        }
    }

    /// A variable for `constant` plus a sum. A sum of bounded variables must fit in 64 bits.
    pub fn total(&mut self, mut terms: Vec<(i64, Var)>, constant: i64) -> Var {
        if let ([(1, var)], 0) = (&terms[..], constant) {
            return *var;
        }
        let parts = terms.iter().map(|&(weight, var)| (weight.into(), Term::Var(var)));
        let (range, end) = (self.whole_range(&parts.collect::<Vec<_>>()), BigInt::from(i64::MAX));
        let [min, max] = range.map(|it| small(&(it + constant).clamp(-&end, end.clone())));
        let total = self.variable(min, max);
        terms.push((-1, total));
        let (comparison, guard) = (Comparison::Eq, Guard::Always);
        self.post(Constraint::Linear { terms, comparison, rhs: -constant, guard }, Some(total));
        total
    }

    /// Bounds on the sum of a whole form's terms.
    pub fn whole_range(&self, terms: &[(BigInt, Term)]) -> [BigInt; 2] {
        let mut range = [BigInt::zero(), BigInt::zero()];
        for (weight, term) in terms {
            let ends = match *term {
                Term::Var(var) => [self.domain(var).min().into(), self.domain(var).max().into()],
                Term::Table(table) => [BigInt::zero(), self.grid(table).most.clone()],
            };
            for (end, value) in ends.into_iter().enumerate() {
                range[end ^ usize::from(weight.is_negative())] += weight * value;
            }
        }
        range
    }

    /// Whether [`Self::sum`] can take these terms, and keep to so many bits. A sum with an integer
    /// that has no bound has none either, as in a model without floats.
    pub fn fits(&self, terms: &[(BigInt, Term)], bits: u64) -> bool {
        let is_open =
            |term: &Term| matches!(*term, Term::Var(var) if self.domain(var).size() >= 1 << 62);
        let (open, bounded): (Vec<_>, Vec<_>) =
            terms.iter().cloned().partition(|it| is_open(&it.1));
        open.iter().all(|term| term.0.bits() <= bits / 2)
            && bounded.iter().all(|term| term.0.bits() <= bits)
            && self.whole_range(&bounded).iter().all(|end| end.bits() <= bits)
    }

    pub fn sum(&mut self, terms: &[(BigInt, Term)], constant: i64) -> Result<Var, Refusal> {
        let terms = terms.iter().map(|(weight, term)| Ok((small(weight), self.var_of(*term)?)));
        let terms = terms.collect::<Result<_, Refusal>>()?;
        Ok(self.total(terms, constant))
    }

    /// The same function as a positive multiple of one variable plus a constant, if that fits.
    pub fn condense(&mut self, form: &Form, bits: u64) -> Result<Option<Form>, Refusal> {
        let Some(whole) = self.whole(form).filter(|it| self.fits(&it.terms, bits)) else {
            return Ok(None);
        };
        let terms = [(Term::Var(self.sum(&whole.terms, 0)?), whole.unit)].into();
        Ok(Some(Form { constant: whole.offset, terms }))
    }
}

pub(super) fn small(value: &BigInt) -> i64 {
    value.to_i64().expect("its size was checked")
}
