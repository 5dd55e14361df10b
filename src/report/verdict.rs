//! What a plan means for the modeller, in a word and a sentence.

use serde::Serialize;

use super::summary::{counted, duration};
use crate::solve::{Forecast, PartPlan, Plan};

/// Up to this many nanoseconds, a search is quick enough to promise.
const QUICK: f64 = 5e9;

/// From the best to the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Outlook {
    Settled,
    Small,
    Narrow,
    WithinReach,
    Relaxed,
    PartlyStructured,
    Wide,
}

#[derive(Clone, Debug, Serialize)]
pub(super) struct Verdict {
    pub headline: &'static str,
    pub reason: String,
}

impl Verdict {
    pub fn refuted() -> Self {
        let reason = "Compilation alone shows that there is no solution.".to_owned();
        Self { headline: "Settled.", reason }
    }

    /// A model is as hard as its hardest part.
    pub fn of(plan: &Plan) -> Self {
        let each = plan
            .parts
            .iter()
            .map(outlook)
            .zip(1..)
            .reduce(|a, b| if b.0.0 > a.0.0 { b } else { a });
        let ((outlook, reason), part) = each.expect("a plan has a part");
        let headline = match outlook {
            Outlook::Settled => "Settled.",
            Outlook::Small => "Small.",
            Outlook::Narrow => "Narrow.",
            Outlook::WithinReach => "Within reach.",
            Outlook::Relaxed => "Relaxed.",
            Outlook::PartlyStructured => "Partly structured.",
            Outlook::Wide => "Wide.",
        };
        let reason =
            if plan.parts.len() > 1 { format!("Part {part} decides. {reason}") } else { reason };
        Self { headline, reason }
    }
}

pub(crate) fn promises_a_proof(plan: &Plan) -> bool {
    plan.parts.iter().all(|part| outlook(part).0 <= Outlook::Narrow)
}

fn outlook(part: &PartPlan) -> (Outlook, String) {
    let variables = part.subject().map_or(0, |(compiled, _)| compiled.network().free);
    let Some(lead) = part.lead().filter(|_| variables > 0) else {
        return match variables {
            0 => (Outlook::Settled, "Compilation leaves no variable to search.".to_owned()),
            _ => (
                Outlook::Wide,
                "No tree will be used, so expect the speed of ordinary search.".to_owned(),
            ),
        };
    };
    let (tree, work) = (part.tree().expect("the lead has one"), lead.forecast.work());
    let shape = tree.shape;
    let at_once = shape.cutset_size + shape.tree_width + 1;
    let is_sparse = matches!(lead.forecast, Forecast::Estimate { .. });
    let share = match is_sparse {
        true => format!("{at_once} variables and states at once, for {variables} variables in all"),
        false => format!("{} of the {variables} variables at once", at_once.min(variables)),
    };
    let splits = 2 * at_once <= variables;
    let is_trusted = !matches!(lead.forecast, Forecast::Estimate { is_trusted: false, .. });
    match lead.forecast {
        Forecast::Relaxed(_) => {
            let dropped = counted(tree.dropped.len(), "constraint");
            let bound = "That gives a bound, and a quick proof only if they hardly bind.";
            (Outlook::Relaxed, format!("Without {dropped}, the tree needs {share}. {bound}"))
        }
        _ if work <= QUICK && splits && is_trusted => {
            (Outlook::Narrow, format!("The tree needs only {share}, so a proof should be quick."))
        }
        _ if work <= QUICK && !splits => {
            (Outlook::Small, format!("The tree needs {share}, but they have few assignments."))
        }
        Forecast::Known { .. } if splits => {
            let time = duration(work);
            (
                Outlook::WithinReach,
                format!("The tree needs {share}: a proof in {time}, or sooner by pruning."),
            )
        }
        _ if splits => (
            Outlook::PartlyStructured,
            format!("The tree needs {share}. It saves repeated work, but promises no time."),
        ),
        _ => (
            Outlook::Wide,
            format!("The tree needs {share}, so expect the speed of ordinary search."),
        ),
    }
}
