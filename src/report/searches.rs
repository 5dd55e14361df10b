//! The plan in words: what will run, and what was removed, relaxed or left out, with its lines.

use super::summary::{Fact, counted, duration};
use super::{Sources, Subject};
use crate::solve::{Algorithm, LeftOut, PartPlan, Planned, Reason};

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
        for search in &part.searches {
            facts.push(Fact { name: "search", value: describe(search, part, subject.is_counted) });
            if let Algorithm::Relaxation(relaxed) = &search.algorithm {
                let value = format!("{}: too long for its tree", lines(&relaxed.costs.omitted));
                facts.push(Fact { name: "relaxed", value });
            }
        }
        if !subject.is_counted {
            let share = share(part.plain.weight, part.plain.start, part, false);
            facts.push(Fact { name: "search", value: format!("plain search, {share}") });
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

fn describe(search: &Planned, part: &PartPlan, is_counted: bool) -> String {
    let (name, width) = (search.algorithm.name(), search.shape().tree_width);
    let time = match search.algorithm {
        _ if search.work > LONGEST_ESTIMATE => String::new(),
        Algorithm::Dense(..) | Algorithm::Sparse(..) => format!(", {}", duration(search.work)),
        Algorithm::Relaxation(_) => format!(", {} for each solve", duration(search.work)),
        _ => format!(", at worst {}", duration(search.work)),
    };
    format!(
        "{name}, {}: width {width}{time}",
        share(search.share.weight, search.share.start, part, is_counted)
    )
}

/// A search's share of the work, until the scheduler sees which make progress.
fn share(weight: f64, start: f64, part: &PartPlan, is_counted: bool) -> String {
    let has_plain = !is_counted && part.plain.start.is_finite();
    let weights = part.searches.iter().map(|search| search.share.weight);
    let total: f64 = weights.chain(has_plain.then_some(part.plain.weight)).sum();
    match start {
        f64::INFINITY => "only if the others give up".to_owned(),
        ..0.0 => format!("first, and then {:.0}% of the work", 100.0 * weight / total),
        _ => format!("{:.0}% of the work", 100.0 * weight / total),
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
