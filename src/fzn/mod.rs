//! Reads FlatZinc into a model, and writes solutions, status and statistics.
//!
//! Reading is one pass. `grammar`, built on `token`, parses one item; `reader` adds it to the model
//! and drops it. `scope` gives names their values and checks types, `builtins`, `floats` and
//! `globals` translate constraints, and `search` the annotations of the solve item. Floats are
//! lowered to integers once the solve item is read. `json` parses the JSON form to the same items.

mod builtins;
mod error;
mod floats;
mod globals;
mod grammar;
mod json;
mod limits;
mod reader;
mod scope;
mod search;
#[cfg(test)]
mod tests;
mod token;
mod write;

pub(crate) use error::Culprit;
pub use error::ReadError;
pub(crate) use write::*;

use crate::model::Model;
use crate::stop::Stop;

/// Reads a whole file. `name` is what messages call it.
pub(crate) fn read(name: &str, bytes: &[u8], stop: &Stop) -> Result<Model, ReadError> {
    let refusal = |cause| ReadError::whole_file(name, cause);
    let text = crate::text::decode(bytes).map_err(refusal)?;
    match text.trim_ascii_start().first() {
        _ if text.len() > limits::FILE_BYTES => Err(refusal("the file is past the limit of 4 GiB")),
        None => Err(refusal("the file is empty")),
        Some(b'{') => json::read(&text, stop).map_err(|fault| fault.locate(name, &text)),
        Some(_) => reader::read_items(&text, stop).map_err(|fault| fault.locate(name, &text)),
    }
}

impl Model {
    /// Reads a FlatZinc file's contents, as text or JSON, in UTF-8 or UTF-16. `name`
    /// is what messages call it.
    ///
    /// ```
    /// let text = b"var 1..3: x; constraint int_lt(x, y); solve satisfy;";
    /// let error = ccbtd::Model::from_flatzinc("small.fzn", text).unwrap_err();
    /// assert!(error.to_string().starts_with("small.fzn:1:35: `y` is not declared"));
    /// ```
    pub fn from_flatzinc(name: &str, bytes: &[u8]) -> Result<Self, ReadError> {
        read(name, bytes, &Stop::default())
    }
}
