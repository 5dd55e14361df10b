//! Each search alone against brute force (soundness rule 18).
//!
//! A search alone may give up, or never get to a proof. Whatever it does say must be true, and it must
//! finish some of the cases.

use super::*;
use crate::solve::searches::names;

/// Enough for any case that a search is going to finish.
const WORK: u64 = 3_000_000;

/// Returns whether the question was answered in full.
type Check = fn(&Case, &Options, &str) -> bool;

fn decides(case: &Case, options: &Options, what: &str) -> bool {
    match case.model.solve(options, |_| ()).expect(what).status {
        Status::Unknown => return false,
        Status::Unsatisfiable => assert!(case.solutions.is_empty(), "{what}"),
        status => assert!(status == Status::Satisfied && !case.solutions.is_empty(), "{what}"),
    }
    true
}

fn lists(case: &Case, options: &Options, what: &str) -> bool {
    let ((listed, status), expected) =
        (list(&case.model, options).expect(what), distinct_solutions(case));
    let is_complete = matches!(status, Status::Complete | Status::Unsatisfiable);
    assert!(listed.is_sorted_by(|a, b| a < b), "{what}");
    assert!(listed.iter().all(|it| expected.contains(it)), "{what}");
    assert!(!is_complete || listed == expected, "{what}");
    is_complete
}

fn counts(case: &Case, options: &Options, what: &str) -> bool {
    let (count, expected) =
        (case.model.count(options).expect(what), distinct_solutions(case).len());
    let found = count.to_u128().unwrap() as usize;
    assert!(found == expected || found < expected && !count.is_exact(), "{found}: {what}");
    count.is_exact()
}

fn optimises(case: &Case, options: &Options, what: &str) -> bool {
    let (monitor, goal, expected) = (Monitor::new(), case.model.objective.unwrap(), optimum(case));
    solve(&case.model, options, &monitor, &|_| ()).expect(what);
    for bound in monitor.milestones().iter().filter_map(|it| it.bound) {
        assert!(expected.is_none_or(|it| goal.cost(bound) <= goal.cost(it)), "{bound}: {what}");
    }
    let is_complete = matches!(monitor.status(), Status::Complete | Status::Unsatisfiable);
    assert!(!is_complete || monitor.objective().0 == expected, "{what}");
    is_complete
}

#[test]
fn each_search_is_right_alone_and_finishes_some_cases() {
    for name in names() {
        let mut finished = 0;
        let is_ladder = [plan::SPARSE, plan::RELAXATION].contains(&name);
        for (seed, mut case) in cases(if is_ladder { 500 } else { 120 }, 9) {
            let vars = (0..case.model.variables.len()).map(Var::new);
            let rng = &mut case.rng;
            case.model.cutset =
                (rng.u8(..4) == 0).then(|| vars.filter(|_| rng.u8(..4) == 0).collect());
            let threads = [1, 1, 1, 3][rng.usize(..4)];
            let options = Options { work_limit: Some(WORK), threads, seed, ..Options::default() };
            let options = options.only([name]);
            for (at, check) in [decides as Check, lists, counts, optimises].into_iter().enumerate()
            {
                if at == 3 {
                    case.choose_objective();
                }
                let what = format!("{name}, seed {seed}, question {at}\n{:?}", case.model);
                // Compiling settles some cases, which says nothing about the search.
                let is_trivial = || check(&case, &options.clone().without([name]), &what);
                finished += usize::from(check(&case, &options, &what) && !is_trivial());
            }
        }
        assert!(finished >= 3, "{name} finished {finished} cases");
    }
}
