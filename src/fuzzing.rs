//! What the targets in `fuzz/` call. Each takes any bytes, and must neither panic nor hang.

pub use crate::bench::fuzzing::suite;

use crate::model::{Model, check, satisfies};
use crate::structure::{Graph, pace};

/// A model that is accepted must also be safe to check and to print.
pub fn flatzinc(bytes: &[u8]) {
    let model = match Model::from_flatzinc("input", bytes) {
        Ok(model) => model,
        Err(error) => return assert!(error.to_string().starts_with("input:")),
    };
    if model.variables.iter().any(|variable| variable.domain.is_empty()) {
        return;
    }
    let values: Vec<i64> = model.variables.iter().map(|variable| variable.domain.max()).collect();
    let broken = model.constraints.iter().filter(|it| !satisfies(it, &values)).count();
    assert_eq!(
        check(&model, &values).is_ok(),
        broken == 0 && model.floats.broken(&values).is_none()
    );
    crate::fzn::write_solution(&model, &values, &mut Vec::new());
}

/// The same for the JSON form, which an input cannot leave by losing its first byte.
pub fn json(bytes: &[u8]) {
    flatzinc(&[b"{", bytes.strip_prefix(b"{").unwrap_or(bytes)].concat());
}

/// A `.td` file, for a graph of five vertices.
pub fn decomposition(bytes: &[u8]) {
    let graph = Graph::from_scopes(5, [[0, 1], [1, 2], [0, 2], [2, 3]]);
    if let Err(refusal) = pace::read_decomposition(bytes, &graph) {
        assert!(!refusal.to_string().is_empty());
    }
}

/// The outputs of several shards, parted by form feeds.
pub fn shards(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let named = text.split('\x0C').enumerate().map(|(i, file)| (i.to_string(), file.to_owned()));
    if let Err(message) = crate::shard::merge(&named.collect::<Vec<_>>()) {
        assert!(!message.is_empty());
    }
}
