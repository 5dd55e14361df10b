//! Adds a file's items to a model, one at a time.

use super::builtins::Builtins;
use super::error::{Fault, Place, quoted};
use super::grammar::{self, Base, Declaration, Expr, Item, Kind};
use super::scope::{SET_ADVICE, Scalar, Scope, Type, Value};
use super::{limits, search, token};
use crate::model::{Constraint, Guard, IntSet, Model, Objective, Origin, Output, Var};
use crate::stop::Stop;

pub(super) fn read_items(text: &[u8], stop: &Stop) -> Result<Model, Fault> {
    let mut reader =
        Reader { scope: Scope::new(text.len()), text, counted: 0, line: 1, unlisted: 0 };
    let mut builtins = Builtins::new();
    let mut constraints = 0;
    let mut input = token::skip(text);
    loop {
        stop.check()?;
        let at = Place::of(input);
        if input.is_empty() {
            return Err(at.fault("the file ends without a `solve` item; it may be truncated"));
        }
        let (rest, item) = grammar::item(input)?;
        match item {
            Item::Predicate => {}
            Item::Declaration(declaration) => reader.declare(at, &declaration)?,
            Item::Constraint { name, arguments, annotations } => {
                let origin =
                    Origin { line: reader.line(at), item: constraints, ..Origin::default() };
                builtins.post(&mut reader.scope, at, origin, name, &arguments, &annotations)?;
                constraints += 1;
            }
            Item::Solve { .. } if !rest.is_empty() => {
                return Err(Place::of(rest).fault("nothing may follow the `solve` item"));
            }
            Item::Solve { annotations, objective } => {
                let mut scope = reader.scope;
                if let Some((maximise, objective)) = objective {
                    let var = scope.var(&objective, Type::Either)?;
                    scope.model.objective = Some(Objective { var, maximise });
                }
                search::annotate(&mut scope, &annotations)?;
                return Ok(scope.model);
            }
        }
        input = rest;
    }
}

/// Whether the value, or an element of it, is of this kind.
fn holds(value: &Expr, test: fn(&Kind) -> bool) -> bool {
    match &value.kind {
        Kind::Array(elements) => elements.iter().any(|element| test(&element.kind)),
        kind => test(kind),
    }
}

struct Reader<'a> {
    scope: Scope<'a>,
    text: &'a [u8],
    /// The offset up to which lines have been counted, and the line there.
    counted: usize,
    line: u32,
    /// Variables made by arrays that do not list their elements.
    unlisted: u64,
}

impl<'a> Reader<'a> {
    /// The line of a place that is not before the last one asked about.
    fn line(&mut self, at: Place) -> u32 {
        let offset = at.offset(self.text);
        self.line += memchr::memchr_iter(b'\n', &self.text[self.counted..offset]).count() as u32;
        self.counted = offset;
        self.line
    }

    fn declare(&mut self, at: Place, declaration: &Declaration<'a>) -> Result<(), Fault> {
        let value = if declaration.variable {
            self.variable(at, declaration)?
        } else {
            self.parameter(at, declaration)?
        };
        if let (Some(declared), Some(given)) = (declaration.length, value.length())
            && declared != given as u64
        {
            let name = quoted(declaration.name);
            return Err(
                at.fault(format!("{name} is declared 1..{declared} but has {given} elements"))
            );
        }
        if !declaration.annotations.is_empty() {
            self.output(declaration, &value)?;
        }
        self.scope.declare(at, declaration.name, value)
    }

    fn parameter(&mut self, at: Place, declaration: &Declaration) -> Result<Value, Fault> {
        let name = || quoted(declaration.name);
        let Some(value) = &declaration.value else {
            return Err(at.fault(format!("the parameter {} has no value", name())));
        };
        let array = declaration.length.is_some();
        let (base, domain) = match &declaration.base {
            Base::Other(name) => return Ok(Value::Other(name)),
            Base::Float => return Ok(self.floats(value).unwrap_or(Value::Other("float"))),
            Base::Set(_) if holds(value, |kind| matches!(kind, Kind::FloatSet)) => {
                return Ok(Value::Other("set of float"));
            }
            Base::Int(_) if holds(value, |kind| matches!(kind, Kind::Infinity)) => {
                return Ok(Value::Other("int, but infinite"));
            }
            Base::Set(_) if array => return Ok(Value::Sets(self.scope.sets(value)?)),
            Base::Set(_) => return Ok(Value::Set(self.scope.set(value)?)),
            Base::Bool => (Type::Bool, None),
            Base::Int(domain) => (Type::Int, domain.as_ref()),
        };
        let values = match array {
            true => self.scope.parameters(value, base)?,
            false => [self.scope.parameter(value, base)?].into(),
        };
        if let Some(domain) = domain {
            self.scope.charge(at, values.len())?;
            if let Some(stray) = values.iter().find(|&&value| !domain.contains(value)) {
                return Err(value.at.fault(format!("{stray} is outside the type of {}", name())));
            }
        }
        Ok(match array {
            true => Value::Parameters(base, values),
            false => Value::Scalar(base, Scalar::Fixed(values[0])),
        })
    }

    /// `None` unless they are finite numbers.
    fn floats(&self, value: &Expr) -> Option<Value> {
        let Kind::Array(elements) = &value.kind else {
            return self.scope.float(value).ok().map(Value::Float);
        };
        let floats = elements.iter().map(|element| self.scope.float(element).ok());
        floats.collect::<Option<_>>().map(Value::Floats)
    }

    fn variable(&mut self, at: Place, declaration: &Declaration) -> Result<Value, Fault> {
        let refuse = |why| Err(at.fault(format!("{} {why}", quoted(declaration.name))));
        let (base, domain) = match &declaration.base {
            Base::Bool => (Type::Bool, None),
            Base::Int(domain) => (Type::Int, domain.as_ref()),
            // An array with no elements holds nothing to refuse.
            _ if declaration.length == Some(0) => (Type::Int, None),
            Base::Float => {
                return refuse("is a float variable; ccbtd solves integer and Boolean models only");
            }
            // A value outside the declared members would be a constraint.
            Base::Set(true) if declaration.value.is_some() => return refuse(SET_ADVICE),
            Base::Set(_) => return Ok(Value::SetVars),
            Base::Other(name) => return Ok(Value::Other(name)),
        };
        let name = || String::from_utf8_lossy(declaration.name);
        let fresh = || match base {
            Type::Bool => IntSet::range(0, 1),
            _ => domain.cloned().unwrap_or_else(IntSet::unbounded),
        };
        match (declaration.length, &declaration.value) {
            (None, None) => Ok(Value::Scalar(
                base,
                Scalar::Var(self.scope.model.add_variable(&name(), fresh())),
            )),
            (None, Some(value)) => {
                let var = self.scope.var(value, base)?;
                self.narrow(at, &[var], domain)?;
                Ok(Value::Scalar(base, Scalar::Var(var)))
            }
            (Some(_), Some(value)) => {
                let vars = self.scope.vars(value, base)?;
                self.narrow(at, &vars, domain)?;
                Ok(Value::Vars(base, vars.into()))
            }
            (Some(length), None) => {
                self.unlisted = self.unlisted.saturating_add(length);
                let limit = limits::UNLISTED_VARIABLES;
                if self.unlisted > limit as u64 {
                    return refuse(&format!(
                        "is past the limit of {limit} variables in arrays that list no elements"
                    ));
                }
                let (name, domain) = (name(), fresh());
                let each = name.len() + 4 * domain.ranges().len();
                self.scope.charge(at, each.saturating_mul(length as usize))?;
                let model = &mut self.scope.model;
                let element = |i| model.add_variable(&format!("{name}[{i}]"), domain.clone());
                Ok(Value::Vars(base, (1..=length).map(element).collect()))
            }
        }
    }

    /// Gives variables the domain of a second name that they are declared under.
    fn narrow(&mut self, at: Place, vars: &[Var], domain: Option<&IntSet>) -> Result<(), Fault> {
        let Some(domain) = domain else { return Ok(()) };
        for var in vars {
            let own = &mut self.scope.model.variables[var.index()].domain;
            match own.fixed() {
                Some(value) if domain.contains(value) => {}
                // It may be a shared constant, which has to keep its value.
                Some(_) => {
                    let never = Constraint::Clause { literals: Vec::new(), guard: Guard::Always };
                    let origin =
                        Origin { builtin: "var", line: self.line(at), ..Origin::default() };
                    self.scope.model.add_constraint(never, origin);
                    break;
                }
                None => {
                    let ranges = own.ranges().len() + domain.ranges().len();
                    *own = own.intersection(domain);
                    self.scope.charge(at, ranges)?;
                }
            }
        }
        Ok(())
    }

    fn output(&mut self, declaration: &Declaration, value: &Value) -> Result<(), Fault> {
        let marks_output = |annotation: &&Expr| {
            matches!(annotation.kind, Kind::Name(b"output_var") | Kind::Call(b"output_array", _))
        };
        let Some(Expr { at, kind }) = declaration.annotations.iter().find(marks_output) else {
            return Ok(());
        };
        let (base, vars) = match value {
            Value::Scalar(base, scalar) => (base, vec![self.scope.var_of(*scalar)]),
            Value::Vars(base, vars) => (base, vars.to_vec()),
            Value::Parameters(base, values) => {
                self.scope.charge(*at, values.len())?;
                (base, values.iter().map(|&value| self.scope.model.constant(value)).collect())
            }
            Value::SetVars => {
                return Err(at.fault(format!("{} {SET_ADVICE}", quoted(declaration.name))));
            }
            _ if value.length() == Some(0) => (&Type::Int, Vec::new()),
            _ => return Err(at.fault("only integers and Booleans can be output")),
        };
        let index_sets = match (kind, declaration.length) {
            (Kind::Name(_), None) => Vec::new(),
            (Kind::Call(_, arguments), Some(_)) if arguments.len() == 1 => {
                self.index_sets(&arguments[0], vars.len())?
            }
            (_, None) => return Err(at.fault("a single variable takes `output_var`")),
            (_, Some(_)) => return Err(at.fault("an array takes `output_array([index sets])`")),
        };
        let name = String::from_utf8_lossy(declaration.name).into();
        let boolean = *base == Type::Bool;
        self.scope.model.outputs.push(Output { name, index_sets, vars, boolean });
        Ok(())
    }

    fn index_sets(&mut self, expr: &Expr, length: usize) -> Result<Vec<(i64, i64)>, Fault> {
        let sets = self.scope.sets(expr)?;
        let size = sets.iter().fold(1u64, |size, set| size.saturating_mul(set.size()));
        if sets.is_empty() || size != length as u64 {
            return Err(expr.at.fault(format!("these index sets do not fit {length} elements")));
        }
        let range = |set: &IntSet| match *set.ranges() {
            [] => Ok((1, 0)),
            [range] => Ok(range),
            _ => Err(expr.at.fault("an index set must be a range")),
        };
        sets.iter().map(range).collect()
    }
}
