//! Reads FlatZinc JSON, by handing the reader the items that the text form would have.
//!
//! `"x": {"type": "int", "domain": [[1, 3]]}` is `var 1..3: x`. JSON's keys may come in any order,
//! so a section that comes before one that it needs is passed over, and read at the end.

mod syntax;

use rustc_hash::FxHashMap;

use self::syntax::{Ranges, Rest, array, ignore, object, ranges, required, store, string};
use self::syntax::{value, values};
use super::error::{Fault, Place, quoted};
use super::grammar::{Base, Declaration, Expr, Kind, float_ranges, set_of};
use super::reader::Reader;
use super::scope::{Scalar, Type, Value};
use super::token::skip;
use crate::model::{IntSet, Model};
use crate::stop::Stop;

/// Each may use the names of those before it.
const SECTIONS: [&str; 5] = ["variables", "arrays", "constraints", "output", "solve"];
const SOLVE: usize = 4;

pub(super) fn read(text: &[u8], stop: &Stop) -> Result<Model, Fault> {
    let (mut json, input) =
        (Json { reader: Reader::new(text), aliases: Vec::new(), stop }, skip(text));
    let (mut starts, mut done) = ([None; SECTIONS.len()], 0);
    let rest = object(input, |key, at, rest| {
        let Some(section) = SECTIONS.iter().position(|name| name.as_bytes() == key) else {
            return if key == b"version" { version(rest) } else { ignore(rest, 0) };
        };
        store(&mut starts[section], at, Ok((rest, rest)))?;
        if section != done || section == SOLVE {
            return ignore(rest, 0);
        }
        done += 1;
        json.section(section, rest)
    })?;
    if !rest.is_empty() {
        return Err(Place::of(rest).fault("nothing may follow the model's object"));
    }
    let start = |section: usize| {
        starts[section].ok_or_else(|| {
            let name = SECTIONS[section];
            Place::of(input).fault(format!("this JSON has no `{name}`, so it is not FlatZinc"))
        })
    };
    for section in done..SOLVE {
        json.section(section, start(section)?)?;
    }
    json.solve(start(SOLVE)?)
}

fn version(input: &[u8]) -> Rest<'_> {
    match string(input)? {
        (rest, b"1" | [b'1', b'.', ..]) => Ok(rest),
        (_, other) => Err(Place::of(input).fault(format!(
            "this is FlatZinc JSON of version {}, and ccbtd reads version 1",
            quoted(other)
        ))),
    }
}

struct Json<'a, 's> {
    reader: Reader<'a>,
    /// The variables whose `rhs` was not yet declared, each with that name.
    aliases: Vec<(Place, Declaration<'a>, &'a [u8])>,
    stop: &'s Stop,
}

impl<'a> Json<'a, '_> {
    fn section(&mut self, section: usize, input: &'a [u8]) -> Rest<'a> {
        match SECTIONS[section] {
            "variables" => {
                let rest = object(input, |name, at, rest| self.variable(name, at, rest))?;
                self.declare_aliases().map(|()| rest)
            }
            "arrays" => object(input, |name, at, rest| self.array(name, at, rest)),
            "constraints" => array(input, |rest| self.constraint(rest)),
            _ => array(input, |rest| self.output(rest)),
        }
    }

    fn variable(&mut self, name: &'a [u8], at: Place, input: &'a [u8]) -> Rest<'a> {
        self.stop.check()?;
        let (mut base, mut domain, mut rhs) = (None, None, None);
        let rest = object(input, |key, at, rest| match key {
            b"type" => store(&mut base, at, string(rest)),
            b"domain" => store(&mut domain, at, ranges(rest)),
            b"rhs" => store(&mut rhs, at, value(rest, 0)),
            _ => ignore(rest, 0),
        })?;
        let integers = |domain: Option<Ranges>| match domain.map(|it| set_of(it.ends)) {
            None => Ok(None),
            Some(Kind::Set(set)) => Ok(Some(set)),
            Some(_) => Err(at.fault(format!("{} has floats in its domain", quoted(name)))),
        };
        let base = match required(base, "type", at)? {
            b"int" => Base::Int(integers(domain)?),
            b"float" => Base::Float(domain.map(|it| float_ranges(&it.ends))),
            b"set of int" => Base::Set(domain.is_some()),
            b"bool" => {
                let both = IntSet::range(0, 1);
                let own = integers(domain)?.map_or(both.clone(), |it| it.intersection(&both));
                Base::Bool(Some(own).filter(|own| *own != both))
            }
            other => {
                let (name, other) = (quoted(name), quoted(other));
                return Err(at.fault(format!(
                    "{name} has the type {other}, and not `int`, `bool`, `float` or `set of int`"
                )));
            }
        };
        let declaration = Declaration {
            length: None,
            variable: true,
            base,
            name,
            annotations: Vec::new(),
            value: rhs,
        };
        match declaration.value {
            Some(Expr { kind: Kind::Name(other), .. })
                if self.reader.scope.find(other).is_none() =>
            {
                self.aliases.push((at, declaration, other));
            }
            _ => self.reader.declare(at, &declaration)?,
        }
        Ok(rest)
    }

    /// Each after the one that it names.
    fn declare_aliases(&mut self) -> Result<(), Fault> {
        let aliases = std::mem::take(&mut self.aliases);
        let numbers: FxHashMap<_, _> = aliases.iter().map(|it| it.1.name).zip(0..).collect();
        let mut is_met = vec![false; aliases.len()];
        for first in 0..aliases.len() {
            let chain =
                std::iter::successors(Some(first), |&at| numbers.get(aliases[at].2).copied());
            let new: Vec<_> =
                chain.take_while(|&at| !std::mem::replace(&mut is_met[at], true)).collect();
            for (at, declaration, _) in new.into_iter().rev().map(|at| &aliases[at]) {
                self.reader.declare(*at, declaration)?;
            }
        }
        Ok(())
    }

    fn array(&mut self, name: &'a [u8], at: Place, input: &'a [u8]) -> Rest<'a> {
        self.stop.check()?;
        let mut elements = None;
        let rest = object(input, |key, at, rest| match key {
            b"a" => store(&mut elements, at, value(rest, 0)),
            _ => ignore(rest, 0),
        })?;
        let elements = required(elements, "a", at)?;
        let (length, (base, variable)) = match &elements.kind {
            Kind::Ints(all) => (all.len(), (Base::Int(None), false)),
            Kind::Array(all) => (all.len(), self.element_type(all)),
            _ => return Err(elements.at.fault("expected an array")),
        };
        let (length, value) = (Some(length as u64), Some(elements));
        let declaration =
            Declaration { length, variable, base, name, annotations: Vec::new(), value };
        self.reader.declare(at, &declaration).map(|()| rest)
    }

    /// With whether any is a variable. An array declares neither, and a whole number may be a float.
    fn element_type(&self, elements: &[Expr]) -> (Base, bool) {
        let named = |element: &Expr| match element.kind {
            Kind::Name(name) => self.reader.scope.find(name),
            _ => None,
        };
        let telling = elements.iter().find_map(|element| match (&element.kind, named(element)) {
            (Kind::Bool(_), _) | (_, Some(Value::Scalar(Type::Bool, _))) => Some(Base::Bool(None)),
            (Kind::Float(_), _) | (_, Some(Value::FloatVar(_))) => Some(Base::Float(None)),
            (Kind::Set(_) | Kind::FloatSet(_), _) | (_, Some(Value::SetVars)) => {
                Some(Base::Set(false))
            }
            (_, Some(Value::Scalar(_, Scalar::Var(_)))) => Some(Base::Int(None)),
            (Kind::BoolSet, _) => Some(Base::Other("set of bool")),
            (Kind::String, _) => Some(Base::Other("string")),
            _ => None,
        });
        let is_variable = elements.iter().any(|element| matches!(element.kind, Kind::Name(_)));
        (telling.unwrap_or(Base::Int(None)), is_variable)
    }

    fn constraint(&mut self, input: &'a [u8]) -> Rest<'a> {
        self.stop.check()?;
        let (mut name, mut arguments, mut annotations, mut defines) = (None, None, None, None);
        let rest = object(input, |key, at, rest| match key {
            b"id" => store(&mut name, at, string(rest)),
            b"args" => store(&mut arguments, at, values(rest, 0)),
            b"ann" => store(&mut annotations, at, values(rest, 0)),
            b"defines" => store(&mut defines, at, value(rest, 0)),
            _ => ignore(rest, 0),
        })?;
        let (at, mut annotations) = (Place::of(input), annotations.unwrap_or_default());
        annotations
            .extend(defines.map(|it| Expr { at, kind: Kind::Call(b"defines_var", vec![it]) }));
        let (name, arguments) = (required(name, "id", at)?, required(arguments, "args", at)?);
        self.reader.constrain(at, name, &arguments, &annotations).map(|()| rest)
    }

    /// An array is printed with one dimension, since the file does not have its index sets.
    fn output(&mut self, input: &'a [u8]) -> Rest<'a> {
        let ((rest, name), at) = (string(input)?, Place::of(input));
        let undeclared = || at.fault(format!("{} is not declared", quoted(name)));
        let value = self.reader.scope.find(name).ok_or_else(undeclared)?.clone();
        self.reader.scope.charge(at, value.length().unwrap_or(1))?;
        let printed: String = serde_json::from_slice(&input[..name.len() + 2])
            .map_err(|_| at.fault("this name is not a valid JSON string"))?;
        let index_sets = value.length().map(|length| (1, length as i64)).into_iter().collect();
        self.reader.add_output(at, printed.as_bytes(), index_sets, &value).map(|()| rest)
    }

    fn solve(self, input: &'a [u8]) -> Result<Model, Fault> {
        let (mut method, mut objective, mut annotations) = (None, None, None);
        object(input, |key, at, rest| match key {
            b"method" => store(&mut method, at, string(rest)),
            b"objective" => store(&mut objective, at, value(rest, 0)),
            b"ann" => store(&mut annotations, at, values(rest, 0)),
            _ => ignore(rest, 0),
        })?;
        let at = Place::of(input);
        let objective = match required(method, "method", at)? {
            b"satisfy" => None,
            b"minimize" => Some((false, required(objective, "objective", at)?)),
            b"maximize" => Some((true, required(objective, "objective", at)?)),
            other => {
                let other = quoted(other);
                let cause = format!("expected `satisfy`, `minimize` or `maximize`, found {other}");
                return Err(at.fault(cause));
            }
        };
        self.reader.solve(at, &annotations.unwrap_or_default(), objective, self.stop)
    }
}
