//! The JSON form gives the model that the text form does.

use super::{model, refusal};
use crate::Options;
use crate::fzn::write_solution;

const JSON: &str = r#"{
  "variables": {
    "x" : { "type" : "int", "domain" : [[1, 2], [4, 4]] },
    "y" : { "type" : "int", "domain" : [[0, infinity]], "introduced": true, "defined" : true },
    "z" : { "type" : "int", "rhs" : "x" },
    "b" : { "type" : "bool", "ann" : [{ "id" : "note", "args" : [{ "string" : "a\"b" }] }] },
    "t" : { "type" : "bool", "domain" : [[true, true]] },
    "\u00e9" : { "type" : "float", "domain" : [[0, 2.5]] }
  },
  "arrays": { "w" : { "a": [2, -1] }, "p" : { "a": [1, 0.5, 7, 2.25] }, "s" : { "a": [false, "b", "t"] } },
  "constraints": [
    { "id" : "int_lin_eq", "args" : ["w", ["x", "y"], 0], "ann" : ["domain"], "defines" : "y"},
    { "id" : "set_in_reif", "args" : ["y", { "set" : [[2, 4]]}, "b"]},
    { "id" : "array_float_element", "args" : ["z", "p", "\u00e9"]}
  ],
  "output": ["x", "s", "\u00e9"],
  "solve": { "method" : "maximize", "objective" : "y",
    "ann" : [{ "id" : "int_search", "args" : [["x"], "input_order", "indomain_max", "complete"]}] },
  "version": "1.0"
}"#;

fn best(text: &str) -> String {
    let (model, mut out) = (model(text), Vec::new());
    let solution = model.solve(&Options::default(), |_| ()).unwrap().solution.unwrap();
    write_solution(&model, &solution.values, &mut out);
    String::from_utf8(out).unwrap()
}

#[test]
fn every_kind_of_value_is_read() {
    let expected = "x = 4;\ns = array1d(1..3, [false, false, true]);\né = 2.25;\n----------\n";
    assert_eq!(best(JSON), expected);
    let model = model(JSON);
    assert_eq!((model.origins[0].line, model.strategy.phases.len()), (12, 1));
    assert_eq!(model.variables[model.origins[0].defines.unwrap().index()].name, "y");
}

#[test]
fn the_order_of_keys_and_the_layout_do_not_matter() {
    let finite =
        JSON.replace("infinity", "99").replace("\"z\"", "\"alias\"").replace("\\u00e9", "e");
    let sorted: serde_json::Value = serde_json::from_str(&finite).unwrap();
    assert_eq!(best(&sorted.to_string()), best(&finite));
    assert_eq!(best(&format!("\u{FEFF}{sorted:#}").replace('\n', "\r\n")), best(&finite));
}

#[test]
fn each_fault_has_its_place_and_cause() {
    let deep = "[".repeat(100_000);
    let faults = [
        (r#""rhs" : "x""#, r#""rhs" : "q""#, "5:37: `q` is not declared"),
        (r#""type" : "int", "rhs""#, r#""rhs""#, "5:5: this object has no `type`"),
        (r#""type" : "float""#, r#""type" : "real""#, "has the type `real`"),
        (r#""z" : {"#, r#""x" : {"#, "5:5: `x` is declared twice"),
        ("[4, 4]", "[4, 4.5]", "3:5: `x` has floats in its domain"),
        ("[4, 4]", "[4]", "3:51: expected `,`, found `]`"),
        ("[2, -1]", "[2, 99999999999999999999]", "past the limit of 64 bits"),
        ("[2, -1]", &deep, "the nesting is past the limit"),
        (r#", "b"]}"#, "]}", "13:5: `set_in_reif` takes 3 arguments, not 2"),
        (r#""ann" : ["domain"]"#, r#""args" : []"#, "12:59: this key is given twice"),
        (r#""output""#, r#""outputs""#, "1:1: this JSON has no `output`"),
        (r#", "objective" : "y""#, "", "this object has no `objective`"),
        (r#""1.0""#, r#""2.0""#, "of version `2.0`"),
        (r#""1.0""#, r#""1.0"}{"#, "nothing may follow"),
    ];
    for (old, new, cause) in faults {
        let message = refusal(JSON.replacen(old, new, 1));
        assert!(message.contains(cause), "{cause}\n{message}");
    }
}

#[test]
fn a_file_cut_anywhere_is_refused() {
    for end in 1..JSON.len() {
        let message = refusal(&JSON[..end]);
        assert!(message.contains("truncated"), "{message}");
    }
}
