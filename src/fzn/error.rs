//! What is wrong with a file, and where.

use std::fmt;

use crate::model::Origin;
use crate::stop::Stopped;

/// A place in the text, as the number of bytes from there to the end: all that a parser knows.
#[derive(Clone, Copy, Debug)]
pub(super) struct Place(usize);

impl Place {
    pub fn of(rest: &[u8]) -> Self {
        Self(rest.len())
    }

    /// The start of a line, counted from 1.
    pub fn of_line(text: &[u8], line: u32) -> Self {
        let feeds = memchr::memchr_iter(b'\n', text).take(line.saturating_sub(1) as usize);
        Self::of(&text[feeds.last().map_or(0, |feed| feed + 1)..])
    }

    pub fn offset(self, text: &[u8]) -> usize {
        text.len() - self.0
    }

    pub fn fault(self, cause: impl Into<String>) -> Fault {
        Fault::At(Box::new((self, cause.into())))
    }
}

/// What a refusal is about, where the modeller wrote that and can change it.
#[derive(Debug)]
pub(crate) enum Culprit {
    /// By its name in the FlatZinc. The cause goes on from the name.
    Variable(Box<str>),
    Constraint(Origin),
}

/// A [`ReadError`] that does not yet know its file and line.
#[derive(Debug)]
pub(super) enum Fault {
    At(Box<(Place, String)>),
    Blaming(Box<(Place, &'static str, Culprit)>),
    Stopped,
}

impl From<Stopped> for Fault {
    fn from(_: Stopped) -> Self {
        Self::Stopped
    }
}

impl Fault {
    pub fn locate(self, file: &str, text: &[u8]) -> ReadError {
        match self {
            Self::At(fault) => {
                let excerpt = Some(Excerpt::new(text, fault.0.offset(text)));
                ReadError { excerpt, ..ReadError::whole_file(file, &fault.1) }
            }
            Self::Blaming(fault) => {
                let (at, cause, culprit) = *fault;
                let fault = at.fault(match &culprit {
                    Culprit::Variable(name) => format!("{} {cause}", quoted(name.as_bytes())),
                    Culprit::Constraint(_) => cause.into(),
                });
                ReadError { culprit: Some(Box::new((culprit, cause))), ..fault.locate(file, text) }
            }
            Self::Stopped => {
                ReadError { stopped: true, ..ReadError::whole_file(file, "reading was stopped") }
            }
        }
    }
}

/// Why a FlatZinc file was refused. It prints the file, line, column and cause, and shows the line.
#[derive(Debug)]
pub struct ReadError {
    file: Box<str>,
    cause: String,
    excerpt: Option<Box<Excerpt>>,
    culprit: Option<Box<(Culprit, &'static str)>>,
    stopped: bool,
}

impl ReadError {
    pub(super) fn whole_file(file: &str, cause: &str) -> Self {
        Self {
            file: file.into(),
            cause: cause.into(),
            excerpt: None,
            culprit: None,
            stopped: false,
        }
    }

    /// With the cause.
    pub(crate) fn culprit(&self) -> Option<&(Culprit, &'static str)> {
        self.culprit.as_deref()
    }

    /// Nothing is known to be wrong with the file: the run was asked to stop.
    pub(crate) fn is_stopped(&self) -> bool {
        self.stopped
    }
}

impl fmt::Display for ReadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { file, cause, .. } = self;
        let Some(Excerpt { line, column, before, after }) = self.excerpt.as_deref() else {
            return write!(f, "{file}: {cause}");
        };
        let indent = before.chars().count();
        write!(f, "{file}:{line}:{column}: {cause}\n  {before}{after}\n  {:indent$}^", "")
    }
}

impl std::error::Error for ReadError {}

/// The part of a line around a fault.
#[derive(Debug)]
struct Excerpt {
    line: usize,
    column: usize,
    before: String,
    after: String,
}

impl Excerpt {
    /// Bytes shown on each side.
    const REACH: usize = 60;

    fn new(text: &[u8], at: usize) -> Box<Self> {
        // At the end of the file, the last line with something on it is the one to show.
        let at = if at == text.len() { text.trim_ascii_end().len() } else { at };
        let start = memchr::memrchr(b'\n', &text[..at]).map_or(0, |feed| feed + 1);
        let end = memchr::memchr(b'\n', &text[at..]).map_or(text.len(), |feed| at + feed);
        let (from, to) = (at.saturating_sub(Self::REACH).max(start), end.min(at + Self::REACH));
        let dots = |clipped| if clipped { "..." } else { "" };
        Box::new(Self {
            line: memchr::memchr_iter(b'\n', &text[..start]).count() + 1,
            column: String::from_utf8_lossy(&text[start..at]).chars().count() + 1,
            before: format!("{}{}", dots(from > start), printable(&text[from..at])),
            after: format!("{}{}", printable(&text[at..to]), dots(to < end)),
        })
    }
}

fn printable(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).replace(char::is_control, " ")
}

/// A name or a token as a message shows it.
pub(super) fn quoted(bytes: &[u8]) -> String {
    const LONGEST: usize = 80;
    let dots = if bytes.len() > LONGEST { "..." } else { "" };
    format!("`{}{dots}`", printable(&bytes[..bytes.len().min(LONGEST)]))
}
