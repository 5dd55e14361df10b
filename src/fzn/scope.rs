//! What the declared names stand for, and expressions as values of the type that is asked for.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::error::{Fault, Place, quoted};
use super::floats::whole_sum;
use super::grammar::{Expr, Kind};
use super::limits;
use super::token::INTRODUCED;
use crate::model::float::{Float, Relation, constant};
use crate::model::{Guard, IntSet, Model, Origin, Var};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Type {
    Bool,
    Int,
    /// Where the difference cannot matter, as in a search annotation.
    Either,
}

impl Type {
    fn accepts(self, found: Type) -> bool {
        self == found || self == Self::Either
    }

    fn name(self) -> &'static str {
        if self == Self::Bool { "bool" } else { "int" }
    }
}

/// An integer or a Boolean.
#[derive(Clone, Copy)]
pub(super) enum Scalar {
    Fixed(i64),
    Var(Var),
}

#[derive(Clone)]
pub(super) enum Value {
    Scalar(Type, Scalar),
    Set(IntSet),
    Parameters(Type, Arc<[i64]>),
    Vars(Type, Box<[Var]>),
    Sets(Box<[IntSet]>),
    Float(f64),
    Floats(Arc<[f64]>),
    FloatVar(Float),
    FloatVars(Box<[Float]>),
    /// A set variable, or an array of them. An annotation can keep one in the file after flattening
    /// has replaced it, so it is refused only if a constraint or the output uses it.
    SetVars,
    /// Anything else that only an annotation can use, with what to call it.
    Other(&'static str),
}

pub(super) const SET_ADVICE: &str = "is a set variable; run the model through `minizinc --solver ccbtd`, which turns sets into Booleans";

/// The model so far, with the names that lead into it.
pub(super) struct Scope<'a> {
    pub model: Model,
    values: Vec<Value>,
    /// Places in `values`.
    names: FxHashMap<&'a [u8], u32>,
    /// The same for `X_INTRODUCED_n_`, by `n`. Most names are such, and this needs no hashing.
    introduced: Vec<u32>,
    introduced_limit: usize,
    copied: usize,
    /// For each float, where it is declared or first written.
    pub float_places: Vec<Place>,
    /// By their bits.
    float_constants: FxHashMap<u64, Float>,
}

const UNDECLARED: u32 = u32::MAX;

impl<'a> Scope<'a> {
    pub fn new(file_bytes: usize) -> Self {
        Self {
            model: Model::default(),
            values: Vec::new(),
            names: FxHashMap::default(),
            introduced: Vec::new(),
            introduced_limit: file_bytes / 4,
            copied: 0,
            float_places: Vec::new(),
            float_constants: FxHashMap::default(),
        }
    }

    #[inline]
    fn introduced_number(&self, name: &[u8]) -> Option<usize> {
        let digits = name.strip_prefix(INTRODUCED)?.strip_suffix(b"_")?;
        if !matches!(digits, [b'1'..=b'9', ..]) || digits.len() > 9 {
            return None;
        }
        let append =
            |n, digit: &u8| digit.is_ascii_digit().then(|| n * 10 + usize::from(digit & 15));
        digits.iter().try_fold(0, append).filter(|&n| n < self.introduced_limit)
    }

    pub fn declare(&mut self, at: Place, name: &'a [u8], value: Value) -> Result<(), Fault> {
        let slot = match self.introduced_number(name) {
            Some(n) => {
                if n >= self.introduced.len() {
                    self.introduced.resize(n + 1, UNDECLARED);
                }
                &mut self.introduced[n]
            }
            None => self.names.entry(name).or_insert(UNDECLARED),
        };
        if *slot != UNDECLARED {
            return Err(at.fault(format!("{} is declared twice", quoted(name))));
        }
        *slot = self.values.len() as u32;
        self.values.push(value);
        Ok(())
    }

    #[inline]
    pub fn find(&self, name: &[u8]) -> Option<&Value> {
        let slot = match self.introduced_number(name) {
            Some(n) => self.introduced.get(n),
            None => self.names.get(name),
        };
        self.values.get(*slot? as usize)
    }

    /// Counts elements that are copied without being written out in the file.
    pub fn charge(&mut self, at: Place, elements: usize) -> Result<(), Fault> {
        self.copied += elements;
        if self.copied > limits::COPIED_ELEMENTS {
            let limit = limits::COPIED_ELEMENTS;
            return Err(at.fault(format!("the model is past the limit of {limit} array elements")));
        }
        Ok(())
    }

    #[inline]
    pub fn try_scalar(&self, expr: &Expr, wanted: Type) -> Option<Scalar> {
        let (found, scalar) = match expr.kind {
            Kind::Bool(value) => (Type::Bool, Scalar::Fixed(value.into())),
            Kind::Int(value) => (Type::Int, Scalar::Fixed(value)),
            Kind::Name(name) => match self.find(name)? {
                Value::Scalar(found, scalar) => (*found, *scalar),
                _ => return None,
            },
            Kind::Access(name, index) => match self.find(name)? {
                Value::Parameters(found, values) => (*found, Scalar::Fixed(*nth(values, index)?)),
                Value::Vars(found, vars) => (*found, Scalar::Var(*nth(vars, index)?)),
                _ => return None,
            },
            _ => return None,
        };
        wanted.accepts(found).then_some(scalar)
    }

    #[inline]
    pub fn scalar(&self, expr: &Expr, wanted: Type) -> Result<Scalar, Fault> {
        self.try_scalar(expr, wanted).ok_or_else(|| self.mismatch(expr, "var ", wanted.name()))
    }

    #[inline]
    pub fn var_of(&mut self, scalar: Scalar) -> Var {
        match scalar {
            Scalar::Fixed(value) => self.model.constant(value),
            Scalar::Var(var) => var,
        }
    }

    #[inline]
    pub fn var(&mut self, expr: &Expr, wanted: Type) -> Result<Var, Fault> {
        Ok(self.var_of(self.scalar(expr, wanted)?))
    }

    pub fn parameter(&self, expr: &Expr, wanted: Type) -> Result<i64, Fault> {
        match self.try_scalar(expr, wanted) {
            Some(Scalar::Fixed(value)) => Ok(value),
            _ => Err(self.mismatch(expr, "", wanted.name())),
        }
    }

    pub fn float(&self, expr: &Expr) -> Result<f64, Fault> {
        let float = match (&expr.kind, self.named(expr)) {
            (Kind::Float(value), _) | (_, Some(Value::Float(value))) => Some(*value),
            (Kind::Access(name, index), _) => match self.find(name) {
                Some(Value::Floats(values)) => nth(values, *index).copied(),
                _ => None,
            },
            _ => None,
        };
        let whole = || self.parameter(expr, Type::Int).ok().map(|value| value as f64);
        match float.or_else(whole) {
            Some(value) if value.is_finite() => Ok(value),
            Some(_) => Err(expr.at.fault("this float is past the limit of 1.8e308")),
            None => Err(self.mismatch(expr, "", "float")),
        }
    }

    pub fn floats(&self, expr: &Expr) -> Result<Arc<[f64]>, Fault> {
        match (&expr.kind, self.named(expr)) {
            (Kind::Array(elements), _) => elements.iter().map(|it| self.float(it)).collect(),
            (_, Some(Value::Floats(values))) => Ok(values.clone()),
            _ => match self.parameters(expr, Type::Int) {
                Ok(values) => Ok(values.iter().map(|&value| value as f64).collect()),
                Err(_) => Err(self.mismatch(expr, "array of ", "float")),
            },
        }
    }

    pub fn add_float(&mut self, name: &str, at: Place) -> Float {
        self.float_places.push(at);
        self.model.floats.add_variable(name)
    }

    pub fn float_constant(&mut self, value: f64, at: Place) -> Float {
        if let Some(&float) = self.float_constants.get(&value.to_bits()) {
            return float;
        }
        let float = self.add_float("", at);
        let fixed = whole_sum(&[(1, float)], Relation::Eq, constant(value), Guard::Always);
        self.model.floats.add_constraint(fixed, Origin { builtin: "var", ..Origin::default() });
        self.float_constants.insert(value.to_bits(), float);
        float
    }

    pub fn float_var(&mut self, expr: &Expr) -> Result<Float, Fault> {
        let declared = match expr.kind {
            Kind::Name(name) | Kind::Access(name, _) => self.find(name),
            _ => None,
        };
        let float = match (&expr.kind, declared) {
            (Kind::Name(_), Some(Value::FloatVar(float))) => Some(*float),
            (Kind::Access(_, index), Some(Value::FloatVars(all))) => nth(all, *index).copied(),
            _ => None,
        };
        float.map_or_else(|| Ok(self.float_constant(self.float(expr)?, expr.at)), Ok)
    }

    pub fn float_vars(&mut self, expr: &Expr) -> Result<Vec<Float>, Fault> {
        let floats = match (&expr.kind, self.named(expr)) {
            (Kind::Array(elements), _) => {
                return elements.iter().map(|element| self.float_var(element)).collect();
            }
            (_, Some(Value::FloatVars(floats))) => floats.to_vec(),
            (_, Some(value)) if value.length() == Some(0) => Vec::new(),
            _ => {
                let values =
                    self.floats(expr).map_err(|_| self.mismatch(expr, "array of var ", "float"))?;
                values.iter().map(|&value| self.float_constant(value, expr.at)).collect()
            }
        };
        // A rational takes about as much memory as this many integers.
        self.charge(expr.at, 16 * floats.len())?;
        Ok(floats)
    }

    pub fn vars(&mut self, expr: &Expr, wanted: Type) -> Result<Vec<Var>, Fault> {
        let values = match (&expr.kind, self.named(expr)) {
            (Kind::Array(elements), _) => {
                let mut vars = Vec::with_capacity(elements.len());
                for element in elements {
                    vars.push(self.var(element, wanted)?);
                }
                return Ok(vars);
            }
            (_, Some(Value::Vars(found, vars))) if wanted.accepts(*found) || vars.is_empty() => {
                let vars = vars.to_vec();
                self.charge(expr.at, vars.len())?;
                return Ok(vars);
            }
            _ => self
                .parameters(expr, wanted)
                .map_err(|_| self.mismatch(expr, "array of var ", wanted.name()))?,
        };
        self.charge(expr.at, values.len())?;
        Ok(values.iter().map(|&value| self.model.constant(value)).collect())
    }

    pub fn parameters(&self, expr: &Expr, wanted: Type) -> Result<Arc<[i64]>, Fault> {
        match (&expr.kind, self.named(expr)) {
            (Kind::Ints(values), _) if wanted.accepts(Type::Int) => Ok(values.clone()),
            (Kind::Array(elements), _) => {
                elements.iter().map(|element| self.parameter(element, wanted)).collect()
            }
            (_, Some(Value::Parameters(found, values)))
                if wanted.accepts(*found) || values.is_empty() =>
            {
                Ok(values.clone())
            }
            _ => Err(self.mismatch(expr, "array of ", wanted.name())),
        }
    }

    pub fn set(&mut self, expr: &Expr) -> Result<IntSet, Fault> {
        let set = match (&expr.kind, self.named(expr)) {
            (Kind::Set(set), _) | (_, Some(Value::Set(set))) => Some(set),
            (Kind::Access(name, index), _) => match self.find(name) {
                Some(Value::Sets(sets)) => nth(sets, *index),
                _ => None,
            },
            _ => None,
        };
        let set = set.ok_or_else(|| self.mismatch(expr, "set of ", "int"))?.clone();
        self.charge(expr.at, set.ranges().len())?;
        Ok(set)
    }

    pub fn sets(&mut self, expr: &Expr) -> Result<Box<[IntSet]>, Fault> {
        match &expr.kind {
            Kind::Array(elements) => elements.iter().map(|element| self.set(element)).collect(),
            _ => Err(self.mismatch(expr, "array of set of ", "int")),
        }
    }

    #[inline]
    fn named(&self, expr: &Expr) -> Option<&Value> {
        if let Kind::Name(name) = expr.kind { self.find(name) } else { None }
    }

    /// Says why `expr` is not a value of the wanted type.
    #[cold]
    fn mismatch(&self, expr: &Expr, shape: &str, base: &str) -> Fault {
        let found = match expr.kind {
            Kind::Bool(_) => "a Boolean".into(),
            Kind::Int(_) => "an integer".into(),
            Kind::Float(_) => "a float".into(),
            Kind::FloatSet(_) => "a set of floats".into(),
            Kind::Set(_) | Kind::BoolSet => "a set".into(),
            Kind::Infinity => "infinity".into(),
            Kind::Absent => "an absent value".into(),
            Kind::String => "a string".into(),
            Kind::Ints(_) => "an array of integers".into(),
            Kind::Array(_) => "an array".into(),
            Kind::Call(..) => "a call".into(),
            Kind::Name(name) | Kind::Access(name, _) => {
                let Some(value) = self.find(name) else {
                    return expr.at.fault(format!("{} is not declared", quoted(name)));
                };
                let (name, described) = (quoted(name), value.describe());
                match (&expr.kind, value.length()) {
                    _ if matches!(value, Value::SetVars) => {
                        return expr.at.fault(format!("{name} {SET_ADVICE}"));
                    }
                    (Kind::Access(_, index), Some(n)) if !(1..=n as i64).contains(index) => {
                        return expr.at.fault(format!("{name} has indices 1..{n}, not {index}"));
                    }
                    (Kind::Access(..), _) => format!("an element of {name}, of type `{described}`"),
                    _ => format!("{name}, of type `{described}`"),
                }
            }
        };
        expr.at.fault(format!("expected a value of type `{shape}{base}`, found {found}"))
    }
}

impl Value {
    /// Its type.
    fn describe(&self) -> String {
        match self {
            Self::Scalar(base, Scalar::Fixed(_)) => base.name().into(),
            Self::Scalar(base, Scalar::Var(_)) => format!("var {}", base.name()),
            Self::Set(_) => "set of int".into(),
            Self::Parameters(base, _) => format!("array of {}", base.name()),
            Self::Vars(base, _) => format!("array of var {}", base.name()),
            Self::Sets(_) => "array of set of int".into(),
            Self::Float(_) => "float".into(),
            Self::Floats(_) => "array of float".into(),
            Self::FloatVar(_) => "var float".into(),
            Self::FloatVars(_) => "array of var float".into(),
            Self::SetVars => "var set of int".into(),
            Self::Other(name) => (*name).into(),
        }
    }

    pub fn length(&self) -> Option<usize> {
        match self {
            Self::Parameters(_, values) => Some(values.len()),
            Self::Vars(_, vars) => Some(vars.len()),
            Self::Sets(sets) => Some(sets.len()),
            Self::Floats(values) => Some(values.len()),
            Self::FloatVars(floats) => Some(floats.len()),
            _ => None,
        }
    }
}

/// The element at an index counted from 1.
fn nth<T>(elements: &[T], index: i64) -> Option<&T> {
    elements.get(usize::try_from(index).ok()?.checked_sub(1)?)
}
