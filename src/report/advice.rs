//! What to change in a line that widens the tree.

use crate::model::Constraint;

/// `constraint` is the one of its line that joins the most variables, and it joins `reach`.
pub(super) fn for_line(constraint: &Constraint, reach: usize) -> &'static str {
    use Constraint::*;
    match constraint {
        AllDifferent { .. } | Inverse { .. } | GlobalCardinality { .. } | BinPackingLoad { .. } => {
            "narrow the domains, so that few variables can take any one value"
        }
        Cumulative { .. } | Disjunctive { .. } | Diffn { .. } => {
            "tighten the windows, so that few tasks can meet, or use a coarser unit of time"
        }
        Circuit { .. } | Subcircuit { .. } => {
            "take out of each domain the arcs that no good tour uses"
        }
        Subgraph { .. } => "leave out the edges that no good solution uses, the long ones first",
        Element { .. } => "narrow the index to the entries that are worth choosing",
        Regular { .. } | Lex { .. } => {
            "order its array so that neighbours in it are neighbours in the model"
        }
        _ if reach <= 4 => {
            "constrain only the variables that really interact; these small constraints meet too often"
        }
        Linear { .. } => {
            "each of its partial sums is a state: use coarser weights, and name once any terms that sums share"
        }
        _ => "state it over fewer variables, or drop it if it is redundant",
    }
}
