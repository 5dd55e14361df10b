//! Which variables are of an enum's type, and what its members are called.
//!
//! Neither the FlatZinc nor, in general, the output model says. So MiniZinc is asked twice: for the
//! declared types, and then to print the enums that they name. Neither run flattens anything.

use std::collections::{BTreeMap, BTreeSet};

use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::caller::{Caller, Changes};
use crate::stop::Stop;

/// A larger enum is left as numbers.
const MAX_MEMBERS: u32 = 1 << 20;
const MARKER: &str = "ccbtd members: ";

#[derive(Default)]
pub(crate) struct Enums {
    /// By a variable's name, without quotes.
    pub types: BTreeMap<String, Type>,
    /// By an enum's name.
    pub members: BTreeMap<String, Vec<String>>,
}

/// As `minizinc --model-types-only` gives it.
#[derive(Clone, Default, Deserialize)]
#[serde(default)]
pub(crate) struct Type {
    /// Of the value, or of the elements of an array or a set.
    pub enum_type: Option<String>,
    /// For each index set, its enum or `int`.
    pub dims: Vec<String>,
    /// A list for a tuple, and an object for a record.
    pub field_types: Value,
}

impl Type {
    /// Of the field at this place in a tuple, or with this name in a record.
    pub fn field(&self, at: usize, name: &str) -> Self {
        let field = self.field_types.get(at).or(self.field_types.get(name.trim_matches('\'')));
        field.and_then(|it| Self::deserialize(it).ok()).unwrap_or_default()
    }

    fn add_enums(&self, enums: &mut BTreeSet<String>) {
        enums.extend(self.enum_type.iter().chain(&self.dims).filter(|it| *it != "int").cloned());
        let in_tuple = self.field_types.as_array().into_iter().flatten();
        let in_record = self.field_types.as_object().into_iter().flat_map(|it| it.values());
        for field in in_tuple.chain(in_record).filter_map(|it| Self::deserialize(it).ok()) {
            field.add_enums(enums);
        }
    }
}

impl Enums {
    pub(super) fn ask(minizinc: &Caller, stop: &Stop) -> Option<Self> {
        #[derive(Deserialize)]
        struct Declared {
            vars: BTreeMap<String, Type>,
        }
        let run = |changes| {
            let folder = minizinc.run_again(changes, stop)?;
            let read = |name| std::fs::read_to_string(folder.path().join(name)).unwrap_or_default();
            Some(read("printed") + &read("solutions"))
        };
        let printed = run(Changes { flags: &["--model-types-only"], ..Changes::default() })?;
        let types = after::<Declared>("{\"var_types\":", &printed)?.vars;
        let mut names = BTreeSet::new();
        types.values().for_each(|it| it.add_enums(&mut names));
        if names.is_empty() {
            return Some(Self::default());
        }

        let list = |name: &String| {
            let set = format!("'{}'", name.trim_matches('\''));
            format!(
                "showJSON(if card({set}) > {MAX_MEMBERS} then [] \
                 else [format(ccbtd_member) | ccbtd_member in {set}] endif)"
            )
        };
        let lists = Vec::from_iter(names.iter().map(list)).join(", ");
        let preface =
            format!(r#"bool: ccbtd_members = abort("{MARKER}[" ++ join(",", [{lists}]) ++ "]");"#);
        let printed = run(Changes { preface: Some(&preface), ..Changes::default() })?;
        let lists: Vec<Vec<String>> = printed.lines().find_map(|line| {
            // Under `--json-stream` the error is itself a string in JSON.
            let streamed: Value = serde_json::from_str(line).unwrap_or_default();
            after(MARKER, streamed["message"].as_str().unwrap_or(line))
        })?;
        // The members of an anonymous enum have only numbers.
        let is_named = |list: &[String]| !list.iter().all(|it| it.starts_with("to_enum("));
        let members = names.into_iter().zip(lists).filter(|(_, list)| is_named(list)).collect();
        Some(Self { types, members })
    }
}

/// The JSON value that follows the marker.
fn after<T: DeserializeOwned>(marker: &str, text: &str) -> Option<T> {
    serde_json::Deserializer::from_str(text.split_once(marker)?.1).into_iter().next()?.ok()
}
