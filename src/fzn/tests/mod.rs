//! The reader, from text to model and back to text.

mod builtins;
mod declarations;
mod json;
mod refusals;
mod second_opinion;

use crate::model::{Model, check};

fn model(text: &str) -> Model {
    Model::from_flatzinc("test.fzn", text.as_bytes()).unwrap_or_else(|error| panic!("{error}"))
}

fn refusal(text: impl AsRef<[u8]>) -> String {
    Model::from_flatzinc("test.fzn", text.as_ref()).expect_err("a refusal").to_string()
}

/// Every assignment within the domains, with whether it is a solution.
fn judged(model: &Model) -> Vec<(Vec<i64>, bool)> {
    let mut all = vec![Vec::new()];
    for variable in &model.variables {
        let extend =
            |start: Vec<i64>| variable.domain.values().map(move |v| [&start[..], &[v]].concat());
        all = all.into_iter().flat_map(extend).collect();
    }
    all.into_iter().map(|values| (values.clone(), check(model, &values).is_ok())).collect()
}
