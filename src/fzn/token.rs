//! FlatZinc's tokens. Each parser also takes the blanks and comments after its token, so the
//! input always starts at the next token, and that is where an error points.

use nom::branch::alt;
use nom::bytes::complete::{tag, take_while};
use nom::character::complete::{char, digit1, hex_digit1, oct_digit1, one_of};
use nom::combinator::{opt, recognize};
use nom::error::{ErrorKind, ParseError};
use nom::sequence::preceded;
use nom::{IResult, Parser};

use super::error::{Fault, Place, quoted};

pub(super) type Parsed<'a, T> = IResult<&'a [u8], T, SyntaxError<'a>>;

#[derive(Debug)]
pub(super) enum SyntaxError<'a> {
    Expected(&'a [u8], &'static str),
    Missing(&'a [u8], &'static str),
    Invalid(&'a [u8], &'static str),
    TooDeep(&'a [u8]),
}

impl<'a> ParseError<&'a [u8]> for SyntaxError<'a> {
    fn from_error_kind(input: &'a [u8], _: ErrorKind) -> Self {
        Self::Expected(input, "something else")
    }

    fn append(_: &'a [u8], _: ErrorKind, other: Self) -> Self {
        other
    }
}

impl From<nom::Err<SyntaxError<'_>>> for Fault {
    fn from(error: nom::Err<SyntaxError<'_>>) -> Self {
        let (nom::Err::Error(error) | nom::Err::Failure(error)) = error else {
            unreachable!("no parser here is a streaming one")
        };
        let (at, cause) = match error {
            SyntaxError::Expected(at, what) => (at, format!("expected {what}, {}", found(at))),
            SyntaxError::Missing(at, text) => (at, format!("expected `{text}`, {}", found(at))),
            SyntaxError::Invalid(at, cause) => (at, cause.into()),
            SyntaxError::TooDeep(at) => {
                (at, format!("the nesting is past the limit of {}", super::limits::NESTING))
            }
        };
        Place::of(at).fault(cause)
    }
}

fn found(input: &[u8]) -> String {
    let word = input.iter().take_while(|&&byte| is_word(byte)).count();
    let token = || quoted(&input[..word.max(1)]);
    match input {
        [] => "but the file ends here; it may be truncated".into(),
        [b'/', b'*', ..] => "found a comment that is never closed".into(),
        [byte @ (..b' ' | 0x7F), ..] => format!("found the byte {byte:#04x}; is the file binary?"),
        _ if input.contains(&b';') || input.trim_ascii_end().ends_with(b"}") => {
            format!("found {}", token())
        }
        _ => format!("found {}; this item has no end, so the file may be truncated", token()),
    }
}

pub(super) fn expected<'a, T>(input: &'a [u8], what: &'static str) -> Parsed<'a, T> {
    Err(nom::Err::Error(SyntaxError::Expected(input, what)))
}

pub(super) fn invalid<'a, T>(input: &'a [u8], cause: &'static str) -> Parsed<'a, T> {
    Err(nom::Err::Failure(SyntaxError::Invalid(input, cause)))
}

/// What follows the blanks and comments at the start.
#[inline(always)]
pub(super) fn skip(mut input: &[u8]) -> &[u8] {
    loop {
        input = match input {
            [b'0'..=0xFF, ..] => return input,
            [b' ' | b'\t'..=b'\r', rest @ ..] => rest,
            [b'%', rest @ ..] => &rest[memchr::memchr(b'\n', rest).unwrap_or(rest.len())..],
            [b'/', b'*', rest @ ..] => match memchr::memmem::find(rest, b"*/") {
                Some(end) => &rest[end + 2..],
                None => return input,
            },
            _ => return input,
        }
    }
}

/// What follows the punctuation, if the input starts with it.
#[inline]
pub(super) fn after<'a>(input: &'a [u8], text: &str) -> Option<&'a [u8]> {
    input.strip_prefix(text.as_bytes()).map(skip)
}

#[inline]
pub(super) fn symbol<'a>(text: &'static str) -> impl Fn(&'a [u8]) -> Parsed<'a, ()> {
    move |input| match after(input, text) {
        Some(rest) => Ok((rest, ())),
        None => Err(nom::Err::Error(SyntaxError::Missing(input, text))),
    }
}

#[inline]
pub(super) fn keyword<'a>(text: &'static str) -> impl Fn(&'a [u8]) -> Parsed<'a, ()> {
    move |input| match input.strip_prefix(text.as_bytes()) {
        Some(rest) if !rest.first().is_some_and(|&byte| is_word(byte)) => Ok((skip(rest), ())),
        _ => Err(nom::Err::Error(SyntaxError::Missing(input, text))),
    }
}

#[inline]
fn is_word(byte: u8) -> bool {
    const WORD: [bool; 256] = {
        let (mut table, mut byte) = ([true; 256], 0u8);
        while byte < 128 {
            table[byte as usize] = byte.is_ascii_alphanumeric() || byte == b'_';
            byte += 1;
        }
        table
    };
    WORD[usize::from(byte)]
}

/// How most names start. A number and an underscore follow.
pub(super) const INTRODUCED: &[u8] = b"X_INTRODUCED_";

/// MiniZinc also passes on the Unicode names and the `'quoted names'` of a model.
#[inline]
pub(super) fn identifier(input: &[u8]) -> Parsed<'_, &[u8]> {
    if let Some(tail) = input.strip_prefix(INTRODUCED) {
        let digits = tail.iter().take_while(|byte| byte.is_ascii_digit()).count();
        if let [b'_', next, ..] = tail[digits..]
            && !is_word(next)
        {
            let (name, rest) = input.split_at(INTRODUCED.len() + digits + 1);
            return Ok((skip(rest), name));
        }
    }
    let (rest, name) = match input {
        [b'\'', ..] => {
            let inside = take_while(|byte| byte != b'\'' && byte != b'\n');
            let whole: Parsed<_> = recognize((char('\''), inside, char('\''))).parse(input);
            whole.or_else(|_| invalid(input, "this quoted name is never closed"))?
        }
        [first, ..] if is_word(*first) && !first.is_ascii_digit() => take_while(is_word)(input)?,
        _ => return expected(input, "a name"),
    };
    if !name.is_ascii() {
        let stray = |c: char| name[0] != b'\'' && (c.is_whitespace() || c == '\u{FEFF}');
        match str::from_utf8(name) {
            Err(_) => return invalid(input, "this is not UTF-8 text; is the file binary?"),
            Ok(name) if name.contains(stray) => {
                return invalid(input, "there is a blank here that is not an ASCII space");
            }
            Ok(_) => {}
        }
    }
    Ok((skip(rest), name))
}

pub(super) fn string(input: &[u8]) -> Parsed<'_, ()> {
    let (mut rest, _) = char('"')(input)?;
    loop {
        rest = match rest {
            [b'"', rest @ ..] => return Ok((skip(rest), ())),
            [] => return expected(rest, "the end of a string"),
            [b'\n', ..] => return invalid(input, "this string is not closed on its line"),
            [b'\\', b'"' | b'\\', rest @ ..] | [_, rest @ ..] => rest,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Number {
    Int(i64),
    Float(f64),
}

pub(super) fn number(input: &[u8]) -> Parsed<'_, Number> {
    let (negative, unsigned) = match input {
        [sign @ (b'-' | b'+'), rest @ ..] => (*sign == b'-', skip(rest)),
        _ => (false, input),
    };
    let digits: Parsed<_> = match unsigned {
        [b'0', b'x' | b'X', rest @ ..] => hex_digit1.map(|digits| (digits, 16)).parse(rest),
        [b'0', b'o', rest @ ..] => oct_digit1.map(|digits| (digits, 8)).parse(rest),
        _ => digit1.map(|digits| (digits, 10)).parse(unsigned),
    };
    let (rest, (digits, radix)) = digits.or_else(|_| expected(unsigned, "a number"))?;
    if radix == 10 && matches!(rest, [b'.', b'0'..=b'9', ..] | [b'e' | b'E', ..]) {
        let (rest, value) = float(unsigned)?;
        return Ok((rest, Number::Float(if negative { -value } else { value })));
    }
    let magnitude = digits.iter().try_fold(0i64, |sum, &digit| {
        sum.checked_mul(radix.into())?.checked_add(char::from(digit).to_digit(radix)?.into())
    });
    match magnitude {
        Some(value) => Ok((skip(rest), Number::Int(if negative { -value } else { value }))),
        None => invalid(input, "this integer is past the limit of 64 bits, ±9223372036854775807"),
    }
}

fn float(input: &[u8]) -> Parsed<'_, f64> {
    let exponent = (one_of("eE"), opt(alt((tag("-"), tag("+")))), digit1);
    let (rest, text) =
        recognize((digit1, opt(preceded(char('.'), digit1)), opt(exponent))).parse(input)?;
    match str::from_utf8(text).ok().and_then(|text| text.parse().ok()) {
        Some(value) => Ok((skip(rest), value)),
        None => expected(input, "a number"),
    }
}

pub(super) fn integer(input: &[u8]) -> Parsed<'_, i64> {
    match number(input)? {
        (rest, Number::Int(value)) => Ok((rest, value)),
        (_, Number::Float(_)) => invalid(input, "expected an integer, found a float"),
    }
}

/// The elements and the closing bracket of an array, if it holds only integers.
///
/// Tables are most of a large file, so this is the reader's inner loop.
pub(super) fn integer_array(mut input: &[u8]) -> Option<(&[u8], Vec<i64>)> {
    let mut values = Vec::with_capacity(memchr::memchr(b']', input)? / 2 + 1);
    loop {
        input = short_elements(input, &mut values);
        let (rest, value) = integer(skip(input)).ok()?;
        values.push(value);
        match after(rest, ",") {
            Some(rest) => input = rest,
            None => return Some((after(rest, "]")?, values)),
        }
    }
}

/// Takes elements for as long as each is up to eight digits and a comma, and returns what is left.
///
/// The ends are found for 64 bytes at once, so that no number has to wait for the one before it.
#[inline]
fn short_elements<'a>(mut input: &'a [u8], values: &mut Vec<i64>) -> &'a [u8] {
    const EACH: u64 = 0x0101_0101_0101_0101;
    while let Some(block) = input.first_chunk::<72>() {
        // Eight bytes, in which a digit has become its value.
        let word = |at: usize| {
            u64::from_le_bytes(*block[at..].first_chunk().expect("eight bytes")) ^ (EACH * 0x30)
        };
        let mut ends = 0;
        for at in (0..64).step_by(8) {
            let not_digits = (word(at).wrapping_add(EACH * 0x76) | word(at)) >> 7 & EACH;
            ends |= not_digits.wrapping_mul(0x0102_0408_1020_4080) >> 56 << at;
        }
        let mut start = 0;
        while ends != 0 {
            let end = ends.trailing_zeros() as usize;
            if !(1..=8).contains(&(end - start)) || block[end] != b',' {
                return &input[start..];
            }
            values.push(join_digits(word(start) << (64 - 8 * (end - start))));
            (start, ends) = (end + 1, ends & (ends - 1));
        }
        if start == 0 {
            break;
        }
        input = &input[start..];
    }
    input
}

/// Joins eight digits, the first in the lowest byte, in pairs, fours and eights (Lemire, 2018).
#[inline]
fn join_digits(digits: u64) -> i64 {
    let pairs = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00FF_00FF_00FF_00FF;
    let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_FFFF_0000_FFFF;
    (fours.wrapping_mul(10_000 << 32 | 1) >> 32) as i64
}
