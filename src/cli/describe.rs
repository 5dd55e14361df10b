//! What `--analyze`, `--report`, `--write-graph` and `--write-td` say about a plan.

use std::path::Path;

use super::flags::Flags;
use super::outputs::{Outputs, warn_unwritten};
use super::{beside, files};
use crate::fzn::ReadError;
use crate::model::Model;
use crate::report::{Analysis, Course, Event, Sources, Subject, promises_a_proof};
use crate::solve::{self, Milestone, Monitor, Options, Plan, Question, Status};
use crate::stop::Stop;
use crate::structure::pace;

/// MiniZinc takes seconds to give the paths of more constraints than this. `--analyze` then asks for
/// them only if the modeller has something to change.
const MANY_CONSTRAINTS: usize = 20_000;

/// Plans a run, and writes its PACE files. Returns its analysis, if that is wanted and was not stopped.
pub(super) fn structure(
    model: &Model,
    file: (&Path, &[u8]),
    (question, options): (Question, &Options),
    flags: &Flags,
    outputs: &Outputs,
) -> Result<Option<Analysis>, String> {
    let (planning, stop) = (Monitor::new(), &options.stop);
    let find_sources = |may_flatten| Sources::find(file, flags.paths.as_deref(), may_flatten, stop);
    let is_shown = flags.analyze || flags.report.is_some();
    let is_dear = flags.report.is_none() && model.constraints.len() > MANY_CONSTRAINTS;
    let (planned, sources) =
        beside((is_shown && !is_dear).then_some(|| find_sources(true)), || {
            solve::analyze(model, options, question, &planning)
        });
    planned.map_err(|error| error.in_file(&files::name(file.0)))?;
    write_pace_files(planning.plan().as_deref(), outputs)?;
    let has_advice = || planning.plan().is_some_and(|plan| !promises_a_proof(&plan));
    let sources = sources.or_else(|| is_shown.then(|| find_sources(has_advice())));
    Ok(sources.transpose()?.and_then(|sources| analysis(model, &planning, &sources, stop)))
}

/// `None` if planning was stopped.
fn analysis(model: &Model, planning: &Monitor, sources: &Sources, stop: &Stop) -> Option<Analysis> {
    let Some(plan) = planning.plan() else {
        return (planning.status() == Status::Unsatisfiable)
            .then(|| Analysis::unsatisfiable(model, sources));
    };
    let (compiled, structure) =
        plan.parts[0].subject().expect("a plan that is described has a structure");
    let subject = Subject { model, plan: &plan, compiled, structure };
    Some(Analysis::new(&subject, sources, stop))
}

/// Why the file is refused, by the model's own name and line where those can be found.
pub(super) fn refusal(
    error: &ReadError,
    file: (&Path, &[u8]),
    flags: &Flags,
    stop: &Stop,
) -> String {
    let in_model = error.culprit().and_then(|(culprit, cause)| {
        Sources::find(file, flags.paths.as_deref(), true, stop).ok()?.refusal(culprit, cause)
    });
    in_model.unwrap_or_else(|| error.to_string())
}

fn write_pace_files(plan: Option<&Plan>, outputs: &Outputs) -> Result<(), String> {
    let mut files = outputs.graph.iter().chain(&outputs.decomposition);
    let Some((compiled, structure)) = plan.and_then(|plan| plan.parts[0].subject()) else {
        files.for_each(|file| warn_unwritten(file, "the run ended before there was a graph"));
        return Ok(());
    };
    let Some(name) = files.next().map(|file| file.path.display()) else { return Ok(()) };
    let graph =
        compiled.graph().ok_or_else(|| format!("{name}: the graph has too many edges to write"))?;
    if let Some(file) = &outputs.graph {
        file.write(|mut out| pace::write_graph(&graph, &mut out))?;
    }
    if let Some(file) = &outputs.decomposition {
        file.write(|mut out| pace::write_decomposition(&graph, structure, &mut out))?;
    }
    Ok(())
}

/// How the search went.
pub(super) fn course(monitor: &Monitor, flags: &Flags) -> Course {
    let outcome = match (monitor.status(), monitor.objective().0) {
        (Status::Unsatisfiable, _) => "No solution".into(),
        (Status::Unbounded, _) => "Unbounded".into(),
        (Status::Unknown, _) => "Stopped with no solution".into(),
        _ if flags.inquiry().samples > 0 => format!("Samples: {}", monitor.solutions()),
        (Status::Complete, _) if monitor.count().to_u128() != Some(0) => {
            format!("Solutions: {}", monitor.count())
        }
        (Status::Complete, Some(best)) => format!("Optimal: {}", monitor.shown(best)),
        (Status::Satisfied, Some(best)) => format!("Best found: {}", monitor.shown(best)),
        (Status::Satisfied, _) if flags.count => format!("Solutions: at least {}", monitor.count()),
        (Status::Complete, _) => format!("Solutions: {}", monitor.solutions()),
        (Status::Satisfied, _) => "Satisfiable".into(),
    };
    let shown = |value: Option<i64>| value.map(|value| monitor.shown(value));
    let event = |it: Milestone| Event {
        time: it.time,
        objective: shown(it.objective),
        bound: shown(it.bound),
    };
    Course {
        outcome: flags
            .shard
            .map_or(String::new(), |part| format!("Part {} of {}. ", part.number, part.of))
            + &outcome,
        elapsed: monitor.elapsed(),
        totals: monitor.counters(),
        clusters: monitor.tally.clusters(),
        timeline: monitor.milestones().into_iter().map(event).collect(),
    }
}
