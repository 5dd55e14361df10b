//! JSON's syntax, and FlatZinc's values in it, as the expressions of the text form.
//!
//! A general JSON library would lose the place of each value, and would refuse the bare `infinity`
//! that MiniZinc writes at the open end of a domain.

use crate::fzn::error::{Fault, Place, quoted};
use crate::fzn::grammar::{Expr, Kind, bound, set_of};
use crate::fzn::limits;
use crate::fzn::token::{Number, SyntaxError, after, integer_array, keyword, number, skip, symbol};

/// The text that follows, and a value.
pub(super) type Read<'a, T> = Result<(&'a [u8], T), Fault>;
/// The text that follows.
pub(super) type Rest<'a> = Result<&'a [u8], Fault>;

fn expected(input: &[u8], what: &'static str) -> Fault {
    nom::Err::Error(SyntaxError::Expected(input, what)).into()
}

/// What is between the quotes, with its escapes left in.
pub(super) fn string(input: &[u8]) -> Read<'_, &[u8]> {
    let inside = input.strip_prefix(b"\"").ok_or_else(|| expected(input, "a string"))?;
    let mut end = 0;
    loop {
        match inside.get(end) {
            Some(b'"') => return Ok((skip(&inside[end + 1..]), &inside[..end])),
            Some(b'\n') => {
                return Err(Place::of(input).fault("this string is not closed on its line"));
            }
            Some(byte) => end += 1 + usize::from(*byte == b'\\'),
            None => return Err(expected(&[], "the end of a string")),
        }
    }
}

/// Calls `element` at each element between the brackets.
#[inline]
fn sequence<'a>(
    input: &'a [u8],
    [open, close]: [&'static str; 2],
    mut element: impl FnMut(&'a [u8]) -> Rest<'a>,
) -> Rest<'a> {
    let (mut input, ()) = symbol(open)(input)?;
    if let Some(rest) = after(input, close) {
        return Ok(rest);
    }
    loop {
        let rest = element(input)?;
        match after(rest, ",") {
            Some(rest) => input = rest,
            None => return Ok(symbol(close)(rest)?.0),
        }
    }
}

pub(super) fn array<'a>(input: &'a [u8], element: impl FnMut(&'a [u8]) -> Rest<'a>) -> Rest<'a> {
    sequence(input, ["[", "]"], element)
}

/// Calls `member` with each key, its place, and the text from its value on.
pub(super) fn object<'a>(
    input: &'a [u8],
    mut member: impl FnMut(&'a [u8], Place, &'a [u8]) -> Rest<'a>,
) -> Rest<'a> {
    sequence(input, ["{", "}"], |input| {
        let (rest, key) = string(input)?;
        member(key, Place::of(input), symbol(":")(rest)?.0)
    })
}

/// Keeps a member's value, which must be the first under its key.
pub(super) fn store<'a, T>(slot: &mut Option<T>, at: Place, read: Read<'a, T>) -> Rest<'a> {
    let (rest, value) = read?;
    slot.replace(value).map_or(Ok(rest), |_| Err(at.fault("this key is given twice")))
}

pub(super) fn required<T>(slot: Option<T>, key: &str, object: Place) -> Result<T, Fault> {
    slot.ok_or_else(|| object.fault(format!("this object has no {}", quoted(key.as_bytes()))))
}

fn deeper(input: &[u8], depth: usize) -> Result<usize, Fault> {
    match depth <= limits::NESTING {
        true => Ok(depth + 1),
        false => Err(nom::Err::Failure(SyntaxError::TooDeep(input)).into()),
    }
}

/// Passes over any value.
pub(super) fn ignore(input: &[u8], depth: usize) -> Rest<'_> {
    let depth = deeper(input, depth)?;
    match input {
        [b'[', ..] => array(input, |rest| ignore(rest, depth)),
        [b'{', ..] => object(input, |_, _, rest| ignore(rest, depth)),
        [b'n', ..] => Ok(keyword("null")(input)?.0),
        _ => Ok(value(input, depth)?.0),
    }
}

pub(super) fn values(input: &[u8], depth: usize) -> Read<'_, Vec<Expr<'_>>> {
    let mut all = Vec::new();
    let rest = array(input, |rest| {
        let (rest, next) = value(rest, depth)?;
        all.push(next);
        Ok(rest)
    })?;
    Ok((rest, all))
}

/// A literal, a name, an array of values, or a call in an annotation.
pub(super) fn value(input: &[u8], depth: usize) -> Read<'_, Expr<'_>> {
    let depth = deeper(input, depth)?;
    let (rest, kind) = match input {
        [b'"', ..] => string(input).map(|(rest, name)| (rest, Kind::Name(name)))?,
        [b'[', inside @ ..] => {
            let starts_with_number = matches!(skip(inside), [b'-' | b'0'..=b'9', ..]);
            match starts_with_number.then(|| integer_array(skip(inside))).flatten() {
                Some((rest, values)) => (rest, Kind::Ints(values.into())),
                None => values(input, depth).map(|(rest, all)| (rest, Kind::Array(all)))?,
            }
        }
        [b'{', ..] => compound(input, depth)?,
        [b't', ..] => (keyword("true")(input)?.0, Kind::Bool(true)),
        [b'f', ..] => (keyword("false")(input)?.0, Kind::Bool(false)),
        [b'i', ..] | [b'-', b'i', ..] => (bound(input)?.0, Kind::Infinity),
        [b'-' | b'0'..=b'9', ..] => match number(input)? {
            (rest, Number::Int(value)) => (rest, Kind::Int(value)),
            (rest, Number::Float(value)) => (rest, Kind::Float(value)),
        },
        _ => return Err(expected(input, "a value")),
    };
    Ok((rest, Expr { at: Place::of(input), kind }))
}

/// A set, a string or a call.
fn compound(input: &[u8], depth: usize) -> Read<'_, Kind<'_>> {
    let (mut literal, mut name, mut arguments) = (None, None, None);
    let rest = object(input, |key, at, rest| match key {
        b"set" => {
            let set = |(rest, it): (_, Ranges)| {
                (rest, if it.is_boolean { Kind::BoolSet } else { set_of(it.ends) })
            };
            store(&mut literal, at, ranges(rest).map(set))
        }
        b"string" => store(&mut literal, at, string(rest).map(|it| (it.0, Kind::String))),
        b"id" => store(&mut name, at, string(rest)),
        b"args" => store(&mut arguments, at, values(rest, depth)),
        _ => ignore(rest, depth),
    })?;
    match (literal, name, arguments) {
        (Some(kind), None, None) => Ok((rest, kind)),
        (None, Some(name), Some(arguments)) => Ok((rest, Kind::Call(name, arguments))),
        _ => {
            Err(Place::of(input).fault("an object here has `set`, or `string`, or `id` and `args`"))
        }
    }
}

#[derive(Default)]
pub(super) struct Ranges {
    pub ends: Vec<(Number, Number)>,
    /// Whether they were written as `false` and `true`.
    pub is_boolean: bool,
}

/// As in `[[1, 2], [4, 4]]`.
pub(super) fn ranges(input: &[u8]) -> Read<'_, Ranges> {
    let mut ranges = Ranges::default();
    let rest = array(input, |rest| {
        let mut end = |rest| match value_of_truth(rest) {
            Some((rest, truth)) => {
                ranges.is_boolean = true;
                Ok((rest, Number::Int(truth)))
            }
            None => bound(rest),
        };
        let (rest, low) = end(symbol("[")(rest)?.0)?;
        let (rest, high) = end(symbol(",")(rest)?.0)?;
        ranges.ends.push((low, high));
        Ok(symbol("]")(rest)?.0)
    })?;
    Ok((rest, ranges))
}

fn value_of_truth(input: &[u8]) -> Option<(&[u8], i64)> {
    after(input, "false").zip(Some(0)).or_else(|| after(input, "true").zip(Some(1)))
}
