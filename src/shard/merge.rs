//! Puts the shards' saved outputs together into what one whole run would print.

use num_bigint::BigUint;

use super::record::{Header, Saved, Task};
use crate::fzn::{StatusLine, write_statistic, write_statistics_end, write_status};

/// The most missing parts that are named one by one.
const MAX_NAMED: usize = 20;

pub(crate) struct Merged {
    /// In the FlatZinc output format.
    pub output: Vec<u8>,
    /// What is missing or cut short. With any, the output claims no proof.
    pub gaps: Vec<String>,
}

impl Merged {
    fn status(status: StatusLine, gaps: Vec<String>) -> Self {
        let mut output = Vec::new();
        write_status(status, &mut output);
        Self { output, gaps }
    }
}

/// Each file is its name and its text.
pub(crate) fn merge(files: &[(String, String)]) -> Result<Merged, String> {
    let mut gaps = Vec::new();
    let mut shards: Vec<(&str, Header, Saved)> = Vec::new();
    let mut refuted = None;
    for (name, text) in files {
        let mut saved =
            Saved::parse(text).map_err(|(line, cause)| format!("{name}:{line}: {cause}"))?;
        match saved.header.take() {
            Some(header) => shards.push((name, header, saved)),
            None if saved.is_refuted => refuted = Some(name),
            None => gaps.push(format!("{name} was cut short before it said which part it is")),
        }
    }
    shards.sort_by_key(|shard| shard.1.part);
    let first = match (shards.first(), refuted) {
        (Some((_, first, _)), None) => first,
        (Some((shard, ..)), Some(whole)) => {
            return Err(format!(
                "{whole} says that its whole model has no solution, so it does not belong with the \
                 shard {shard}"
            ));
        }
        (None, Some(_)) => return Ok(Merged::status(StatusLine::Unsatisfiable, Vec::new())),
        (None, None) => return Ok(Merged::status(StatusLine::Unknown, gaps)),
    };
    shards
        .windows(2)
        .try_for_each(|pair| belong_together((pair[0].0, &pair[0].1), (pair[1].0, &pair[1].1)))?;

    if shards.iter().any(|shard| shard.2.footer.as_ref().is_some_and(|footer| footer.unbounded)) {
        return Ok(Merged::status(StatusLine::Unbounded, Vec::new()));
    }
    for (name, header, saved) in &shards {
        let which = format!("part {} of {} ({name})", header.part, header.parts);
        match &saved.footer {
            None => gaps.push(format!("{which} was cut short")),
            Some(footer)
                if footer.complete || (header.task == Task::Satisfy && footer.solutions > 0) => {}
            Some(_) => gaps.push(format!("{which} was stopped before its end")),
        }
    }
    let is_missing = |part: &u32| shards.binary_search_by_key(part, |shard| shard.1.part).is_err();
    let missing: Vec<u32> = (1..=first.parts).filter(is_missing).collect();
    gaps.extend(
        missing
            .iter()
            .take(MAX_NAMED)
            .map(|part| format!("part {part} of {} is missing", first.parts)),
    );
    if missing.len() > MAX_NAMED {
        gaps.push(format!("{} more parts are missing", missing.len() - MAX_NAMED));
    }
    let saved: Vec<&Saved> = shards.iter().map(|shard| &shard.2).collect();
    Ok(Merged { output: answer(first.task, &saved, gaps.is_empty()), gaps })
}

fn belong_together(
    (a, first): (&str, &Header),
    (b, second): (&str, &Header),
) -> Result<(), String> {
    if first.parts != second.parts {
        Err(format!("{a} is one of {} parts, and {b} is one of {}", first.parts, second.parts))
    } else if first.model != second.model {
        Err(format!("{a} and {b} are shards of different models"))
    } else if first.task != second.task {
        Err(format!(
            "{a} and {b} answer different questions: run every shard with the same -a and --count"
        ))
    } else if first.part == second.part {
        Err(format!("{a} and {b} are duplicates: both are part {} of {}", first.part, first.parts))
    } else {
        Ok(())
    }
}

fn answer(task: Task, shards: &[&Saved], is_whole: bool) -> Vec<u8> {
    let all = shards.iter().flat_map(|shard| &shard.solutions);
    let best = shards
        .iter()
        .filter_map(|shard| Some((shard.footer.as_ref()?.objective?, shard.solutions.last()?)));
    let (objective, solutions): (Option<i64>, Vec<&String>) = match task {
        Task::Count => (None, Vec::new()),
        Task::Satisfy => (None, all.take(1).collect()),
        Task::All => (None, all.collect()),
        Task::Minimise | Task::Maximise => {
            let sign = if task == Task::Minimise { 1 } else { -1 };
            let best = best.min_by_key(|(objective, _)| sign * i128::from(*objective));
            (best.map(|best| best.0), best.map(|best| best.1).into_iter().collect())
        }
    };
    let count: BigUint = shards.iter().map(|shard| &shard.count).sum();
    let mut out = Vec::new();
    for solution in &solutions {
        out.extend([solution.as_bytes(), b"----------\n"].concat());
    }
    if task == Task::Count {
        let name = if is_whole { "solutionCount" } else { "solutionCountLowerBound" };
        write_statistic(name, format_args!("\"{count}\""), &mut out);
        write_statistics_end(&mut out);
    } else if let Some(objective) = objective {
        let mut footers = shards.iter().filter_map(|shard| shard.footer.as_ref());
        let float = footers.find(|it| it.objective == Some(objective)).and_then(|it| it.float);
        let shown = float.map_or(objective.to_string(), |float| format!("{float:?}"));
        write_statistic("objective", shown, &mut out);
        write_statistics_end(&mut out);
    }
    match (is_whole, !solutions.is_empty() || count != BigUint::ZERO) {
        (true, true) if task != Task::Satisfy => write_status(StatusLine::Complete, &mut out),
        (true, false) => write_status(StatusLine::Unsatisfiable, &mut out),
        (false, _) if solutions.is_empty() => write_status(StatusLine::Unknown, &mut out),
        _ => {}
    }
    out
}
