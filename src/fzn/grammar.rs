//! FlatZinc's grammar: text to items that borrow from it. Names mean nothing here.
//!
//! The next token always decides the rule, so an error is never about an abandoned guess.

use std::sync::Arc;

use nom::Parser;
use nom::branch::alt;
use nom::combinator::{cut, opt};
use nom::sequence::{delimited, preceded, terminated};

use super::error::Place;
use super::limits;
use super::token::*;
use crate::model::IntSet;

pub(super) struct Expr<'a> {
    pub at: Place,
    pub kind: Kind<'a>,
}

pub(super) enum Kind<'a> {
    Bool(bool),
    Int(i64),
    Float(f64),
    Set(IntSet),
    /// Closed ranges, whose ends may be infinite.
    FloatSet(Vec<(f64, f64)>),
    BoolSet,
    String,
    Infinity,
    /// `<>`
    Absent,
    Name(&'a [u8]),
    /// `name[index]`
    Access(&'a [u8], i64),
    /// An array that holds only integer literals.
    Ints(Arc<[i64]>),
    Array(Vec<Expr<'a>>),
    Call(&'a [u8], Vec<Expr<'a>>),
}

pub(super) enum Base {
    /// Only JSON can give it a domain.
    Bool(Option<IntSet>),
    Int(Option<IntSet>),
    Float(Option<Vec<(f64, f64)>>),
    /// With whether it limits the members.
    Set(bool),
    /// A type that only annotations can use, by its name.
    Other(&'static str),
}

pub(super) struct Declaration<'a> {
    pub length: Option<u64>,
    pub variable: bool,
    pub base: Base,
    pub name: &'a [u8],
    pub annotations: Vec<Expr<'a>>,
    pub value: Option<Expr<'a>>,
}

pub(super) enum Item<'a> {
    Predicate,
    Declaration(Declaration<'a>),
    Constraint {
        name: &'a [u8],
        arguments: Vec<Expr<'a>>,
        annotations: Vec<Expr<'a>>,
    },
    /// The objective comes with whether it is maximised.
    Solve {
        annotations: Vec<Expr<'a>>,
        objective: Option<(bool, Expr<'a>)>,
    },
}

pub(super) fn item(input: &[u8]) -> Parsed<'_, Item<'_>> {
    let (rest, item) = if let Ok((rest, ())) = keyword("constraint")(input) {
        constraint(rest)?
    } else if let Ok((rest, ())) = keyword("solve")(input) {
        solve(rest)?
    } else if let Ok((rest, ())) = keyword("predicate")(input) {
        predicate(rest)?
    } else {
        declaration(input)?
    };
    Ok((symbol(";")(rest)?.0, item))
}

fn constraint(input: &[u8]) -> Parsed<'_, Item<'_>> {
    let arguments = preceded(symbol("("), |rest| list(rest, ")", |rest| expr(rest, 0)));
    (identifier, arguments, annotations)
        .map(|(name, arguments, annotations)| Item::Constraint { name, arguments, annotations })
        .parse(input)
}

fn solve(input: &[u8]) -> Parsed<'_, Item<'_>> {
    let goal = alt((
        keyword("satisfy").map(|()| None),
        preceded(keyword("minimize"), cut(|rest| expr(rest, 0))).map(|cost| Some((false, cost))),
        preceded(keyword("maximize"), cut(|rest| expr(rest, 0))).map(|gain| Some((true, gain))),
        |rest| expected(rest, "`satisfy`, `minimize` or `maximize`"),
    ));
    (annotations, goal)
        .map(|(annotations, objective)| Item::Solve { annotations, objective })
        .parse(input)
}

fn predicate(input: &[u8]) -> Parsed<'_, Item<'_>> {
    fn parameter(input: &[u8]) -> Parsed<'_, ()> {
        let index_sets = preceded(symbol("["), |rest| list(rest, "]", base));
        let array = preceded(keyword("array"), cut((index_sets, keyword("of"))));
        (opt(array), opt(keyword("var")), base, symbol(":"), identifier, annotations)
            .map(|_| ())
            .parse(input)
    }
    (identifier, symbol("("), |rest| list(rest, ")", parameter), annotations)
        .map(|_| Item::Predicate)
        .parse(input)
}

fn declaration(input: &[u8]) -> Parsed<'_, Item<'_>> {
    let array = delimited(symbol("["), length, (symbol("]"), keyword("of")));
    let (rest, (length, var)) =
        (opt(preceded(keyword("array"), cut(array))), opt(keyword("var"))).parse(input)?;
    let (rest, base) = match base(rest) {
        Err(nom::Err::Error(_)) if rest.len() == input.len() => {
            return expected(input, "a declaration, `constraint` or `solve`");
        }
        base => base?,
    };
    let value = opt(preceded(symbol("="), cut(|rest| expr(rest, 0))));
    let (rest, (name, annotations, value)) =
        (preceded(symbol(":"), identifier), annotations, value).parse(rest)?;
    let variable = var.is_some();
    Ok((rest, Item::Declaration(Declaration { length, variable, base, name, annotations, value })))
}

fn length(input: &[u8]) -> Parsed<'_, u64> {
    match (terminated(integer, symbol("..")), integer).parse(input)? {
        (rest, (1, last)) => Ok((rest, last.max(0) as u64)),
        _ => invalid(input, "a FlatZinc array's index set must start at 1"),
    }
}

fn base(input: &[u8]) -> Parsed<'_, Base> {
    let Ok((rest, ())) = keyword("set")(input) else { return scalar(input) };
    let set = |members| match members {
        Base::Int(domain) => Base::Set(domain.is_some()),
        Base::Bool(_) => Base::Other("set of bool"),
        _ => Base::Other("set of float"),
    };
    cut(preceded(keyword("of"), scalar)).map(set).parse(rest)
}

fn scalar(input: &[u8]) -> Parsed<'_, Base> {
    if let [b'{' | b'-' | b'+' | b'0'..=b'9', ..] = input {
        return match cut(numeric).parse(input)? {
            (rest, Kind::Set(domain)) => Ok((rest, Base::Int(Some(domain)))),
            (rest, Kind::FloatSet(domain)) => Ok((rest, Base::Float(Some(domain)))),
            (rest, _) => cut(|rest| expected(rest, "`..`")).parse(rest),
        };
    }
    alt((
        keyword("bool").map(|()| Base::Bool(None)),
        keyword("int").map(|()| Base::Int(None)),
        keyword("float").map(|()| Base::Float(None)),
        keyword("string").map(|()| Base::Other("string")),
        |rest| expected(rest, "a type"),
    ))
    .parse(input)
}

fn annotations(mut input: &[u8]) -> Parsed<'_, Vec<Expr<'_>>> {
    let mut all = Vec::new();
    while let Some(rest) = after(input, "::") {
        let (rest, annotation) = expr(rest, 0)?;
        input = rest;
        // MiniZinc puts these on nearly every variable, and they tell the solver nothing.
        if !matches!(annotation.kind, Kind::Name(b"var_is_introduced" | b"is_defined_var")) {
            all.push(annotation);
        }
    }
    Ok((input, all))
}

/// Elements between commas, up to and including `close`. A last comma is allowed.
#[inline]
fn list<'a, T>(
    mut input: &'a [u8],
    close: &'static str,
    element: impl Fn(&'a [u8]) -> Parsed<'a, T>,
) -> Parsed<'a, Vec<T>> {
    let mut elements = Vec::new();
    loop {
        if let Some(rest) = after(input, close) {
            return Ok((rest, elements));
        }
        let (rest, next) = element(input)?;
        elements.push(next);
        input = match after(rest, ",") {
            Some(rest) => rest,
            None => return Ok((symbol(close)(rest)?.0, elements)),
        };
    }
}

fn expr(input: &[u8], depth: usize) -> Parsed<'_, Expr<'_>> {
    if depth > limits::NESTING {
        return Err(nom::Err::Failure(SyntaxError::TooDeep(input)));
    }
    let (rest, kind) = match input {
        [b'[', rest @ ..] => array(skip(rest), depth)?,
        [b'<', b'>', rest @ ..] => (skip(rest), Kind::Absent),
        [b'{', rest @ ..] if matches!(skip(rest), [b't' | b'f', ..]) => {
            let truth = |rest| alt((keyword("true"), keyword("false"))).parse(rest);
            (list(skip(rest), "}", truth)?.0, Kind::BoolSet)
        }
        [b'{' | b'-' | b'+' | b'0'..=b'9', ..] => numeric(input)?,
        [b'"', ..] => (string(input)?.0, Kind::String),
        _ => named(input, depth)?,
    };
    Ok((rest, Expr { at: Place::of(input), kind }))
}

fn array(input: &[u8], depth: usize) -> Parsed<'_, Kind<'_>> {
    if let [b'-' | b'0'..=b'9', ..] = input
        && let Some((rest, values)) = integer_array(input)
    {
        return Ok((rest, Kind::Ints(values.into())));
    }
    let (rest, elements) = list(input, "]", |rest| expr(rest, depth + 1))?;
    Ok((rest, Kind::Array(elements)))
}

fn named(input: &[u8], depth: usize) -> Parsed<'_, Kind<'_>> {
    let (rest, name) = match identifier(input) {
        Err(nom::Err::Error(_)) => return expected(input, "an expression"),
        name => name?,
    };
    match (name, rest) {
        (b"true", _) => Ok((rest, Kind::Bool(true))),
        (b"false", _) => Ok((rest, Kind::Bool(false))),
        (b"infinity", _) => Ok((rest, Kind::Infinity)),
        (_, [b'(', rest @ ..]) => {
            let (rest, arguments) = list(skip(rest), ")", |rest| expr(rest, depth + 1))?;
            Ok((rest, Kind::Call(name, arguments)))
        }
        (_, [b'[', rest @ ..]) => terminated(integer, symbol("]"))
            .map(|index| Kind::Access(name, index))
            .parse(skip(rest)),
        _ => Ok((rest, Kind::Name(name))),
    }
}

/// A number, or a set of numbers.
fn numeric(input: &[u8]) -> Parsed<'_, Kind<'_>> {
    let (mut rest, mut ranges) = match after(input, "{") {
        Some(rest) => members(rest)?,
        None => {
            let (rest, low) = bound(input)?;
            let Some(rest) = after(rest, "..") else {
                if let [b'-' | b'+', b'i', ..] = input {
                    return Ok((rest, Kind::Infinity));
                }
                return match number(input)? {
                    (rest, Number::Int(value)) => Ok((rest, Kind::Int(value))),
                    (rest, Number::Float(value)) => Ok((rest, Kind::Float(value))),
                };
            };
            let (rest, high) = bound(rest)?;
            match (low, high) {
                (Number::Int(low), Number::Int(high)) if !rest.starts_with(b"union") => {
                    return Ok((rest, Kind::Set(IntSet::range(low, high))));
                }
                _ => (rest, vec![(low, high)]),
            }
        }
    };
    // MiniZinc writes a set that has no end as a union.
    while let Ok((more, ())) = keyword("union")(rest) {
        let range = (terminated(bound, symbol("..")), bound).map(|range| vec![range]);
        let (more, part) = alt((preceded(symbol("{"), cut(members)), range)).parse(more)?;
        ranges.extend(part);
        rest = more;
    }
    Ok((rest, set_of(ranges)))
}

/// A set of integers, unless an end is a float.
pub(super) fn set_of<'a>(ranges: Vec<(Number, Number)>) -> Kind<'a> {
    let whole = ranges.iter().map(|range| match *range {
        (Number::Int(low), Number::Int(high)) => Some((low, high)),
        _ => None,
    });
    match whole.collect::<Option<Vec<_>>>() {
        Some(ranges) => Kind::Set(IntSet::from_ranges(ranges)),
        None => Kind::FloatSet(float_ranges(&ranges)),
    }
}

pub(super) fn float_ranges(ranges: &[(Number, Number)]) -> Vec<(f64, f64)> {
    let float = |end| match end {
        Number::Int(end) if end.abs() == i64::MAX => f64::INFINITY.copysign(end as f64),
        Number::Int(end) => end as f64,
        Number::Float(end) => end,
    };
    ranges.iter().map(|range| (float(range.0), float(range.1))).collect()
}

fn members(input: &[u8]) -> Parsed<'_, Vec<(Number, Number)>> {
    list(input, "}", |rest| number.map(|value| (value, value)).parse(rest))
}

/// One end of a range.
pub(super) fn bound(input: &[u8]) -> Parsed<'_, Number> {
    alt((
        keyword("-infinity").map(|()| Number::Int(-i64::MAX)),
        alt((keyword("infinity"), keyword("+infinity"))).map(|()| Number::Int(i64::MAX)),
        number,
    ))
    .parse(input)
}
