//! Every example gets its known answer through MiniZinc.

pub mod common;

use common::{Sandbox, project_file};

fn example(name: &str) -> String {
    project_file(&format!("examples/{name}"))
}

fn table() -> String {
    std::fs::read_to_string(example("expected.tsv")).unwrap()
}

#[test]
fn each_example_has_its_known_answer() {
    let sandbox = Sandbox::default();
    for row in table().lines().skip(1) {
        let [files, task, answer, _] = row.split('\t').collect::<Vec<_>>()[..] else {
            panic!("{row}")
        };
        let files: Vec<String> = files.split(' ').map(example).collect();
        let mut args: Vec<&str> = files.iter().map(String::as_str).collect();
        args.extend((task == "count").then_some("--count"));
        let run = sandbox.minizinc(&args).success();
        match task {
            "count" => assert_eq!(run.statistic("solutionCount"), Some(answer), "{row}"),
            "satisfy" => assert_eq!((answer, run.solutions().len()), ("SAT", 1), "{row}"),
            _ => {
                let last = run.solutions().pop().unwrap_or_default();
                assert!(run.complete() && last.ends_with(&format!(" = {answer}")), "{row}\n{last}");
            }
        }
    }
}

#[test]
fn no_example_is_left_out_of_the_table_or_the_list() {
    let list = std::fs::read_to_string(example("README.md")).unwrap();
    for entry in std::fs::read_dir(example("")).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        assert!(
            !name.ends_with(".mzn") || (table().contains(&name) && list.contains(&name)),
            "{name}"
        );
    }
}

#[test]
fn the_flattened_example_is_the_same_problem() {
    let table = table();
    let row = table.lines().find(|row| row.starts_with("frequency_plan")).unwrap();
    let optimum = format!("disturbed = {};", row.split('\t').nth(2).unwrap());
    let run = Sandbox::default().ccbtd(&[&example("frequency_plan.fzn")]).success();
    assert!(run.complete() && run.solutions().pop().unwrap().contains(&optimum), "{run:#?}");
}
