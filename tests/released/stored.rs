//! The files that 0.1.0 wrote.

use serde_json::Value;

use crate::with_files_of;

#[test]
fn a_flat_file_with_every_global_is_solved() {
    let sandbox = with_files_of("0.1.0");
    let run = sandbox.ccbtd(&["--count", "every_global.fzn"]).success();
    assert_eq!(run.statistic("solutionCount"), Some("8"));
}

#[test]
fn shards_are_merged() {
    let sandbox = with_files_of("0.1.0");
    let count = sandbox.ccbtd(&["merge", "count1.out", "count2.out", "count3.out"]).success();
    let sum = 1_072_395_875 + 129_016_112 + 153_703_614;
    assert_eq!(count.statistic("solutionCount"), Some(&*sum.to_string()));
    let best = sandbox.ccbtd(&["merge", "best1.out", "best2.out", "best3.out"]).success();
    assert_eq!((best.statistic("objective"), best.complete()), (Some("220"), true));
    assert!(best.solutions()[0].starts_with("disturbed = 220;"));
}

#[test]
fn a_benchmark_adds_to_its_results() {
    let sandbox = with_files_of("0.1.0");
    let rows =
        || serde_json::from_str::<Value>(&sandbox.read("bench.json")).unwrap()["rows"].take();
    let before = rows();
    sandbox.write("suite.tsv", "files\ttask\tanswer\nm.mzn\tmaximise\t7\n");
    sandbox.ccbtd(&["bench", "suite.tsv", "--solver", "ccbtd", "--json", "bench.json"]).success();
    let after = rows();
    assert_eq!(after[0], before[0]);
    assert_eq!(after[1]["answer"], before[0]["answer"]);
}

#[test]
fn the_papers_experiments_resume() {
    let sandbox = with_files_of("0.1.0");
    let row = || {
        let mut results: Value = serde_json::from_str(&sandbox.read("paper.json")).unwrap();
        results["rows"]["a"]["0"]["seconds"].take()
    };
    let before = row();
    let flags =
        "bench --paper --class a --instances 1 --tables 1 --time-limit 0.05 --json paper.json";
    sandbox.ccbtd(&Vec::from_iter(flags.split(' '))).success();
    let after = row();
    for (method, seconds) in before.as_object().unwrap() {
        assert_eq!(after.get(method), Some(seconds), "{method} was measured again");
    }
}
