//! The plan in words: what will run, and what was removed, relaxed or left out, with its lines.

use super::summary::{Fact, counted, duration};
use super::{Sources, Subject};
use crate::solve::{Forecast, LeftOut, PartPlan, Planned, Reason};

/// The most parts, and the most lines in one list, that are shown.
const PARTS_SHOWN: usize = 4;
const LINES_SHOWN: usize = 4;
/// Past about a day, an estimate says nothing.
const LONGEST_ESTIMATE: f64 = 1e14;

pub(super) fn facts(subject: &Subject, sources: &Sources) -> Vec<Fact> {
    let (plan, mut facts) = (subject.plan, Vec::new());
    let lines = |constraints: &[u32]| lines(subject, sources, constraints);
    if !plan.removed.is_empty() {
        let value = format!("{}, since they can be satisfied afterwards", lines(&plan.removed));
        facts.push(Fact { name: "removed", value });
    }
    for (part, number) in plan.parts.iter().zip(1..).take(PARTS_SHOWN) {
        if plan.parts.len() > 1 {
            let variables = counted(part.subject().map_or(0, |it| it.0.network().free), "variable");
            facts.push(Fact {
                name: "part",
                value: format!("{number} of {}, with {variables}", plan.parts.len()),
            });
        }
        // The searches along a tree come first, since they say most about the model.
        let (along, plain): (Vec<_>, _) = part.searches.iter().partition(|it| it.tree.is_some());
        for search in along.into_iter().chain(plain) {
            facts.push(Fact { name: "search", value: describe(search, part) });
            if let Some(tree) = search.tree.as_ref().filter(|tree| !tree.dropped.is_empty()) {
                let value = format!("{}: too long for its tree", lines(&tree.dropped));
                facts.push(Fact { name: "relaxed", value });
            }
        }
        for LeftOut { search, reason } in &part.left_out {
            let value = match reason {
                Reason::Unfit(unfit) => format!("{search}: it has no form for {}", lines(unfit)),
                other => format!("{search}: {other}"),
            };
            facts.push(Fact { name: "left out", value });
        }
    }
    facts
}

fn describe(search: &Planned, part: &PartPlan) -> String {
    let (name, work) = (search.profile.name, search.forecast.work());
    let time = match search.forecast {
        _ if work > LONGEST_ESTIMATE => String::new(),
        Forecast::Relaxed(_) => format!(", {} for each solve", duration(work)),
        Forecast::WorstCase { .. } => format!(", at worst {}", duration(work)),
        _ => format!(", {}", duration(work)),
    };
    let width = search.tree.as_ref().map(|tree| format!(": width {}{time}", tree.shape.tree_width));
    format!("{name}, {}{}", share(search, part), width.unwrap_or_default())
}

/// A search's share of the work, until the policy sees which make progress.
fn share(search: &Planned, part: &PartPlan) -> String {
    let weight = |it: &Planned| -> f64 {
        it.shares.iter().filter(|it| it.start.is_finite()).map(|it| it.weight).sum()
    };
    let share = match 100.0 * weight(search) / part.searches.iter().map(weight).sum::<f64>() {
        ..0.95 => "under 1% of the work".to_owned(),
        percent => format!("{percent:.0}% of the work"),
    };
    match search.shares[0].start {
        f64::INFINITY => "only if the others give up".to_owned(),
        ..0.0 => format!("first, and then {share}"),
        _ => share,
    }
}

/// As in `3 constraints (model.mzn:7, model.mzn:9)`.
fn lines(subject: &Subject, sources: &Sources, constraints: &[u32]) -> String {
    let mut places: Vec<String> = Vec::new();
    for &constraint in constraints {
        let place = sources.constraint(&subject.model.origins[constraint as usize]);
        if !places.contains(&place) {
            if places.len() == LINES_SHOWN {
                places.push("...".to_owned());
                break;
            }
            places.push(place);
        }
    }
    format!("{} ({})", counted(constraints.len(), "constraint"), places.join(", "))
}
