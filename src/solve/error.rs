//! Why a run gives no answer.

use std::fmt;

/// Who is at fault for an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The model or the options ask for something that the solver does not do.
    Refused,
    /// The machine lacks something that the run needs.
    System,
    /// The solver caught itself in a wrong solution or a false proof. Please report it.
    Internal,
}

/// A model that is refused under the given options, or a fault in the solver.
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    /// The line of the FlatZinc file that is at fault, if one is.
    line: Option<u32>,
}

impl Error {
    /// Tells a refusal from a fault.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// A refusal.
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self { kind: ErrorKind::Refused, message: message.into(), line: None }
    }

    /// A refusal of one line.
    pub(crate) fn at(line: u32, message: String) -> Self {
        Self { line: (line > 0).then_some(line), ..Self::new(message) }
    }

    pub(crate) fn system(message: String) -> Self {
        Self { kind: ErrorKind::System, ..Self::new(message) }
    }

    pub(crate) fn internal(cause: impl fmt::Display) -> Self {
        Self { kind: ErrorKind::Internal, ..Self::new(format!("internal error: {cause}")) }
    }

    pub(crate) fn in_file(&self, file: &str) -> String {
        match self.line {
            Some(line) => format!("{file}:{line}: {self}"),
            None => format!("{file}: {self}"),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}
