//! Random models through the real MiniZinc, with every question asked of each, against brute force.
//!
//! `CCBTD_SEEDS=5000..9000` tries other models than the usual ones, for a longer hunt.

mod ask;
#[path = "../common/mod.rs"]
pub mod common;
mod generate;
mod oracle;
mod syntax;

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Mutex;

use ask::Case;
use common::Sandbox;

const SEEDS: Range<u64> = 0..500;
/// The test ends once it has this many faults to show.
const ENOUGH: usize = 5;
/// MiniZinc may be blamed for one model in this many.
const EXCUSED_ONE_IN: usize = 50;

fn seeds() -> Range<u64> {
    let Ok(text) = std::env::var("CCBTD_SEEDS") else { return SEEDS };
    let range = text.split_once("..").and_then(|(a, b)| Some(a.parse().ok()?..b.parse().ok()?));
    range.expect("CCBTD_SEEDS is a range, such as 0..5000")
}

/// Whether Gecode too answers wrongly, or MiniZinc fails to flatten the model for it too.
///
/// Its floats are intervals, and the standard library has faults with floats that ours must mend, so
/// it excuses no model that has any.
fn gecode_fails_too(case: &Case) -> bool {
    let ask = |is_optimised: bool, flags: &[&str]| {
        case.sandbox.write("second.mzn", case.model.text(is_optimised));
        let run = case.sandbox.minizinc_with("gecode-std", &[flags, &["second.mzn"]].concat());
        (run.code == Some(0)).then(|| case.printed(&run))
    };
    let lists_wrongly = || {
        let listed = ask(false, &["-a"]).map(BTreeSet::from_iter);
        listed.is_some_and(|listed| !listed.iter().eq(case.solutions.keys()))
    };
    let optimises_wrongly = || {
        let best = ask(true, &[]);
        best.is_some_and(|best| best.last().and_then(|it| case.solutions.get(it)) != case.optimum())
    };
    !case.model.has_floats
        && (lists_wrongly() || (case.model.goals.len() == 1 && optimises_wrongly()))
}

#[derive(Default)]
struct Tally {
    satisfiable: usize,
    excused: Vec<u64>,
    faults: Vec<String>,
}

fn try_model(sandbox: &Sandbox, seed: u64, tally: &Mutex<Tally>) {
    let model = generate::model(seed);
    let (text, solutions) = (model.text(true), oracle::solutions(&model));
    let case = Case { sandbox, model: &model, solutions: &solutions };
    sandbox.write("model.mzn", &text);
    let flattened = sandbox.minizinc(&["-c", "model.mzn"]);
    let verdict = match flattened.code {
        // Where MiniZinc itself refutes the model, the flat file has lost the goals.
        Some(0) if solutions.is_empty() && sandbox.read("model.fzn").contains("(false,true)") => {
            Ok(())
        }
        Some(0) => case.ask_all(&mut fastrand::Rng::with_seed(!seed)),
        _ => Err(format!("it cannot be flattened\n{}", flattened.stderr)),
    };
    let is_excused = verdict.is_err() && gecode_fails_too(&case);
    let mut tally = tally.lock().unwrap();
    tally.satisfiable += usize::from(!solutions.is_empty());
    match verdict {
        Ok(()) => {}
        Err(fault) if is_excused => {
            println!("excused, seed {seed}: {fault}\n{text}\n");
            tally.excused.push(seed);
        }
        Err(fault) => tally.faults.push(format!("seed {seed}: {fault}\n{text}\n")),
    }
}

#[test]
fn every_answer_agrees_with_brute_force() {
    let (open, tally) = (Mutex::new(seeds()), Mutex::new(Tally::default()));
    let next =
        || open.lock().unwrap().next().filter(|_| tally.lock().unwrap().faults.len() < ENOUGH);
    std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(|| {
                let sandbox = Sandbox::default();
                std::iter::from_fn(next).for_each(|seed| try_model(&sandbox, seed, &tally));
            });
        }
    });
    let (Tally { satisfiable, excused, faults }, models) =
        (tally.into_inner().unwrap(), seeds().count());
    println!("{models} models, {satisfiable} satisfiable; MiniZinc is to blame for {excused:?}");
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    assert!(excused.len() <= models.div_ceil(EXCUSED_ONE_IN), "too many are excused: {excused:?}");
    assert!(satisfiable >= models / 2, "only {satisfiable} have a solution to ask about");
}
