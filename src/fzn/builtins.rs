//! Translates `constraint` items: the table of names, and FlatZinc's own integer and Boolean builtins.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::error::{Fault, Place, quoted};
use super::floats;
use super::globals::GLOBALS;
use super::grammar::{Expr, Kind};
use super::scope::Type::{Bool, Int};
use super::scope::{Scalar, Scope, Type};
use crate::model::Comparison::{Eq, Le, Ne};
use crate::model::{Automaton, Comparison, Constraint, Guard, Literal, Operator, Origin, Var};

pub(super) type Posted = Result<(), Fault>;

/// A name, its number of arguments (a guard aside), and its translation.
pub(super) type Builtin = (&'static str, usize, fn(&mut Call) -> Posted);

/// A condition under its three names: plain, reified and half-reified.
pub(super) type Condition = ([&'static str; 3], usize, fn(&mut Call) -> Posted);

macro_rules! forms {
    ($name:literal) => {
        [$name, concat!($name, "_reif"), concat!($name, "_imp")]
    };
}
pub(super) use forms;

const CONDITIONS: &[Condition] = &[
    (forms!("int_eq"), 2, |c| c.compare([Int, Int], Eq, 0)),
    (forms!("int_ne"), 2, |c| c.compare([Int, Int], Ne, 0)),
    (forms!("int_le"), 2, |c| c.compare([Int, Int], Le, 0)),
    (forms!("int_lt"), 2, |c| c.compare([Int, Int], Le, -1)),
    (forms!("int_lin_eq"), 3, |c| c.weighted_sum(Int, Eq)),
    (forms!("int_lin_ne"), 3, |c| c.weighted_sum(Int, Ne)),
    (forms!("int_lin_le"), 3, |c| c.weighted_sum(Int, Le)),
    (forms!("int_plus"), 3, |c| {
        let terms = vec![(1, c.var(0, Int)?), (1, c.var(1, Int)?), (-1, c.var(2, Int)?)];
        c.linear(terms, Eq, 0)
    }),
    (forms!("set_in"), 2, |c| {
        let (var, set) = (c.var(0, Int)?, c.scope.set(&c.arguments[1])?);
        c.post(Constraint::Member { var, set, guard: c.guard })
    }),
    (forms!("bool2int"), 2, |c| c.compare([Bool, Int], Eq, 0)),
    (forms!("bool_lin_eq"), 3, |c| c.weighted_sum(Bool, Eq)),
    (forms!("bool_lin_ne"), 3, |c| c.weighted_sum(Bool, Ne)),
    (forms!("bool_lin_le"), 3, |c| c.weighted_sum(Bool, Le)),
    (forms!("bool_eq"), 2, |c| match c.guard {
        Guard::Iff(equal) => {
            c.guard = Guard::Iff(!equal);
            c.differ()
        }
        _ => c.compare([Bool, Bool], Eq, 0),
    }),
    (forms!("bool_ne"), 2, |c| c.differ()),
    (forms!("bool_not"), 2, |c| c.differ()),
    (forms!("bool_le"), 2, |c| c.pair(false).and_then(|pair| c.any(pair))),
    (forms!("bool_lt"), 2, |c| c.pair(false).and_then(|pair| c.all(pair))),
    (forms!("bool_clause"), 2, |c| {
        let mut literals = c.literals(0)?;
        literals.extend(c.vars(1, Bool)?.into_iter().map(|var| !Literal::from(var)));
        c.any(literals)
    }),
];

/// Conditions whose plain name is reified too, when it has one more argument.
const CONNECTIVES: &[Condition] = &[
    (forms!("bool_and"), 2, |c| c.pair(true).and_then(|pair| c.all(pair))),
    (forms!("bool_or"), 2, |c| c.pair(true).and_then(|pair| c.any(pair))),
    (forms!("bool_xor"), 2, |c| c.differ()),
    (forms!("array_bool_and"), 1, |c| c.literals(0).and_then(|literals| c.all(literals))),
    (forms!("array_bool_or"), 1, |c| c.literals(0).and_then(|literals| c.any(literals))),
    (forms!("array_bool_xor"), 1, |c| {
        let vars = c.vars(0, Bool)?;
        c.post(Constraint::Xor { vars, guard: c.guard })
    }),
];

const FUNCTIONS: &[Builtin] = &[
    ("int_times", 3, |c| c.arithmetic(Operator::Times)),
    ("int_div", 3, |c| c.arithmetic(Operator::Div)),
    ("int_mod", 3, |c| c.arithmetic(Operator::Mod)),
    ("int_pow", 3, |c| c.arithmetic(Operator::Pow)),
    ("int_pow_fixed", 3, |c| c.arithmetic(Operator::Pow)),
    ("int_abs", 2, |c| {
        let (var, result) = (c.var(0, Int)?, c.var(1, Int)?);
        c.post(Constraint::Abs { var, result })
    }),
    ("int_max", 3, |c| c.extremum_of_two(true)),
    ("int_min", 3, |c| c.extremum_of_two(false)),
    ("array_int_maximum", 2, |c| c.extremum(true)),
    ("array_int_minimum", 2, |c| c.extremum(false)),
    ("array_int_element", 3, |c| c.lookup(Int)),
    ("array_bool_element", 3, |c| c.lookup(Bool)),
    ("array_var_int_element", 3, |c| c.element(Int)),
    ("array_var_bool_element", 3, |c| c.element(Bool)),
    ("array_var_int_element_nonshifted", 3, |c| c.element(Int)),
    ("array_var_bool_element_nonshifted", 3, |c| c.element(Bool)),
];

/// What an argument after a builtin's own means.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    Plain,
    PlainOrReified,
    Reified,
    HalfReified,
}

pub(super) struct Builtins {
    by_name: FxHashMap<&'static [u8], (Builtin, Form)>,
    automata: FxHashSet<Arc<Automaton>>,
}

impl Builtins {
    pub fn new() -> Self {
        let mut by_name = FxHashMap::with_capacity_and_hasher(224, Default::default());
        let mut add =
            |builtin: Builtin, form| by_name.insert(builtin.0.as_bytes(), (builtin, form));
        for (table, plain) in [
            (CONDITIONS, Form::Plain),
            (floats::CONDITIONS, Form::Plain),
            (CONNECTIVES, Form::PlainOrReified),
        ] {
            for &(names, arity, translate) in table {
                for (name, form) in names.into_iter().zip([plain, Form::Reified, Form::HalfReified])
                {
                    add((name, arity, translate), form);
                }
            }
        }
        for &builtin in FUNCTIONS.iter().chain(floats::FUNCTIONS).chain(GLOBALS) {
            add(builtin, Form::Plain);
        }
        Self { by_name, automata: FxHashSet::default() }
    }

    pub fn post(
        &mut self,
        scope: &mut Scope,
        at: Place,
        origin: Origin,
        name: &[u8],
        arguments: &[Expr],
        annotations: &[Expr],
    ) -> Posted {
        let Some(&((builtin, arity, translate), form)) = self.by_name.get(name) else {
            return Err(at.fault(unknown(name)));
        };
        let given = arguments.len();
        let guarded = form != Form::Plain && (form != Form::PlainOrReified || given != arity);
        let wanted = arity + usize::from(guarded);
        if given != wanted {
            return Err(at.fault(format!("`{builtin}` takes {wanted} arguments, not {given}")));
        }
        let guard = match arguments.get(arity).map(|last| scope.scalar(last, Bool)).transpose()? {
            None | Some(Scalar::Fixed(1)) => Guard::Always,
            Some(last) if form == Form::HalfReified => Guard::If(scope.var_of(last).into()),
            Some(last) => Guard::Iff(scope.var_of(last).into()),
        };
        let defines = annotations.iter().find_map(|annotation| {
            let Kind::Call(b"defines_var", defined) = &annotation.kind else { return None };
            match scope.try_scalar(defined.first()?, Type::Either)? {
                Scalar::Var(var) => Some(var),
                Scalar::Fixed(_) => None,
            }
        });
        let origin = Origin { builtin, defines, ..origin };
        let automata = &mut self.automata;
        translate(&mut Call { scope, automata, origin, arguments, annotations, guard })
    }
}

fn unknown(name: &[u8]) -> String {
    let advice = "flatten the model with `minizinc --solver ccbtd`";
    format!("the constraint {} is not supported; {advice}", quoted(name))
}

/// One `constraint` item on its way into the model. It has the right number of arguments.
pub(super) struct Call<'c, 'a> {
    pub scope: &'c mut Scope<'a>,
    /// Those seen so far, so that equal ones are shared.
    pub automata: &'c mut FxHashSet<Arc<Automaton>>,
    pub arguments: &'c [Expr<'c>],
    pub annotations: &'c [Expr<'c>],
    pub origin: Origin,
    pub guard: Guard,
}

impl Call<'_, '_> {
    pub fn post(&mut self, constraint: Constraint) -> Posted {
        self.scope.model.add_constraint(constraint, self.origin);
        Ok(())
    }

    pub fn var(&mut self, argument: usize, base: Type) -> Result<Var, Fault> {
        self.scope.var(&self.arguments[argument], base)
    }

    pub fn vars(&mut self, argument: usize, base: Type) -> Result<Vec<Var>, Fault> {
        self.scope.vars(&self.arguments[argument], base)
    }

    pub fn parameters(&self, argument: usize, base: Type) -> Result<Arc<[i64]>, Fault> {
        self.scope.parameters(&self.arguments[argument], base)
    }

    /// Variables, one for each element of another argument.
    pub fn matching(&mut self, argument: usize, base: Type, len: usize) -> Result<Vec<Var>, Fault> {
        let vars = self.vars(argument, base)?;
        if vars.len() != len {
            let cause = format!("needs {len} elements here, not {}", vars.len());
            return Err(self.fault(argument, &cause));
        }
        Ok(vars)
    }

    pub fn fault(&self, argument: usize, cause: &str) -> Fault {
        self.arguments[argument].at.fault(format!("`{}` {cause}", self.origin.builtin))
    }

    fn linear(&mut self, terms: Vec<(i64, Var)>, comparison: Comparison, rhs: i64) -> Posted {
        self.post(Constraint::Linear { terms, comparison, rhs, guard: self.guard })
    }

    /// Compares the first argument less the second with `rhs`.
    fn compare(&mut self, types: [Type; 2], comparison: Comparison, rhs: i64) -> Posted {
        let left = self.scope.scalar(&self.arguments[0], types[0])?;
        let right = self.scope.scalar(&self.arguments[1], types[1])?;
        // At the ends of the range, moving a literal across would give a number with no negation.
        match (left, right) {
            (Scalar::Var(var), Scalar::Fixed(value)) if value > -i64::MAX => {
                self.linear(vec![(1, var)], comparison, rhs + value)
            }
            (Scalar::Fixed(value), Scalar::Var(var)) if value < i64::MAX => {
                self.linear(vec![(-1, var)], comparison, rhs - value)
            }
            _ => {
                let terms = vec![(1, self.scope.var_of(left)), (-1, self.scope.var_of(right))];
                self.linear(terms, comparison, rhs)
            }
        }
    }

    fn weighted_sum(&mut self, base: Type, comparison: Comparison) -> Posted {
        let coefficients = self.parameters(0, Int)?;
        let vars = self.matching(1, base, coefficients.len())?;
        let mut terms: Vec<_> = coefficients.iter().copied().zip(vars).collect();
        match self.scope.scalar(&self.arguments[2], Int)? {
            Scalar::Fixed(rhs) => self.linear(terms, comparison, rhs),
            Scalar::Var(total) => {
                terms.push((-1, total));
                self.linear(terms, comparison, 0)
            }
        }
    }

    fn differ(&mut self) -> Posted {
        let (a, b) = (self.var(0, Bool)?, self.var(1, Bool)?);
        match self.guard {
            // As an equation, each is plainly a view of the other.
            Guard::Always => self.linear(vec![(1, a), (1, b)], Eq, 1),
            guard => self.post(Constraint::Xor { vars: vec![a, b], guard }),
        }
    }

    /// The first two arguments, the first with the given sign.
    fn pair(&mut self, positive: bool) -> Result<Vec<Literal>, Fault> {
        Ok(vec![Literal { var: self.var(0, Bool)?, positive }, self.var(1, Bool)?.into()])
    }

    fn literals(&mut self, argument: usize) -> Result<Vec<Literal>, Fault> {
        Ok(self.vars(argument, Bool)?.into_iter().map(Literal::from).collect())
    }

    fn any(&mut self, literals: Vec<Literal>) -> Posted {
        self.post(Constraint::Clause { literals, guard: self.guard })
    }

    fn all(&mut self, literals: Vec<Literal>) -> Posted {
        if let Guard::Iff(all) = self.guard {
            self.guard = Guard::Iff(!all);
            return self.any(literals.into_iter().map(|literal| !literal).collect());
        }
        literals.into_iter().try_for_each(|literal| self.any(vec![literal]))
    }

    fn arithmetic(&mut self, operator: Operator) -> Posted {
        let (left, right, result) = (self.var(0, Int)?, self.var(1, Int)?, self.var(2, Int)?);
        self.post(Constraint::Arithmetic { operator, left, right, result })
    }

    fn extremum_of_two(&mut self, largest: bool) -> Posted {
        let (vars, result) = (vec![self.var(0, Int)?, self.var(1, Int)?], self.var(2, Int)?);
        self.post(Constraint::Extremum { vars, largest, result })
    }

    fn extremum(&mut self, largest: bool) -> Posted {
        let (result, vars) = (self.var(0, Int)?, self.vars(1, Int)?);
        self.post(Constraint::Extremum { vars, largest, result })
    }

    fn lookup(&mut self, base: Type) -> Posted {
        let (index, values) = (self.var(0, Int)?, self.parameters(1, base)?);
        let result = self.var(2, base)?;
        self.post(Constraint::Lookup { index, values, result })
    }

    fn element(&mut self, base: Type) -> Posted {
        let (index, array, result) = (self.var(0, Int)?, self.vars(1, base)?, self.var(2, base)?);
        self.post(Constraint::Element { index, array, result })
    }
}
