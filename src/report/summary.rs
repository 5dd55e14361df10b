//! The figures of an analysis.

use serde::Serialize;

use super::Subject;
use crate::model::Model;
use crate::structure::Graph;

const NAMES_SHOWN: usize = 8;

#[derive(Clone, Debug, Serialize)]
pub(super) struct Fact {
    pub name: &'static str,
    pub value: String,
}

/// As in `1 cluster` and `2 clusters`.
pub(super) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

pub(super) fn as_flattened(model: &Model) -> Fact {
    let variables = model.variables.iter().filter(|variable| !variable.name.is_empty()).count();
    let constraints = model.origins.chunk_by(|a, b| a.item == b.item).count();
    let value =
        format!("{}, {}", counted(variables, "variable"), counted(constraints, "constraint"));
    Fact { name: "flattened", value }
}

pub(super) fn facts(subject: &Subject, names: &[String]) -> Vec<Fact> {
    let Subject { compiled, structure, .. } = subject;
    let (network, part) = (compiled.network(), &subject.plan.parts[0]);
    let mut facts = vec![as_flattened(subject.model)];
    let mut add = |name, value| facts.push(Fact { name, value });

    let constraints = network.relations.len() + network.constraints.len();
    let longer = network.scopes().filter(|scope| scope.len() > 2).count();
    let (variables, constraints) =
        (counted(network.free, "variable"), counted(constraints, "constraint"));
    let longer =
        if longer > 0 { format!(" ({longer} on three or more variables)") } else { String::new() };
    add("compiled", format!("{variables}, {constraints}{longer}"));
    if compiled.rewritten_globals() > 0 {
        add(
            "rewritten",
            format!("{} into small constraints", counted(compiled.rewritten_globals(), "global")),
        );
    }
    add("objective", objective(subject));

    // A path through each scope connects it as well as a clique does.
    let links = compiled
        .scopes()
        .flat_map(|(scope, _)| (1..scope.len()).map(move |at| [scope[at - 1], scope[at]]));
    let components = Graph::from_scopes(network.free, links).components();
    let largest = components.iter().map(Vec::len).max().filter(|_| components.len() > 1);
    let largest = largest.map(|size| format!(", the largest with {}", counted(size, "variable")));
    add("components", format!("{}{}", components.len(), largest.unwrap_or_default()));

    let cutset = &structure.cutset;
    let shown: Vec<&str> = cutset.iter().take(NAMES_SHOWN).map(|&y| &*names[y as usize]).collect();
    let more = if cutset.len() > NAMES_SHOWN { " ..." } else { "" };
    let listed = format!("{}: {}{more}", counted(cutset.len(), "variable"), shown.join(" "));
    add("cutset", if cutset.is_empty() { "none".to_owned() } else { listed });
    let shape = part.shape().unwrap_or_default();
    add("clusters", shape.clusters.to_string());
    add("width", shape.tree_width.to_string());
    add("largest separator", shape.max_separator.to_string());

    let estimate = part.lead().and_then(|it| Some((it.forecast.work(), it.tree.as_ref()?.bytes?)));
    if let Some((work, memory)) = estimate {
        add("estimated work", format!("{} on one thread", duration(work)));
        add("estimated memory", bytes(memory));
    } else {
        let (work, records) = worst_case_bits(subject);
        add("estimated work", format!("at most {} assignments", power(work)));
        add(
            "estimated memory",
            format!("at most {} records, or what --memory allows", power(records)),
        );
    }
    facts
}

fn objective(subject: &Subject) -> String {
    let Some(goal) = subject.model.objective else { return "none".to_owned() };
    let compiled = subject.compiled;
    let how = match (compiled.cost_terms(), compiled.bounded_terms()) {
        (terms @ 2.., _) => format!("a sum, split into {terms} local costs"),
        (_, terms @ 1..) => {
            format!("the worst of {}, each now a bound on it", counted(terms, "term"))
        }
        _ => "one variable, not split".to_owned(),
    };
    format!("{} {how}", if goal.maximise { "maximise" } else { "minimise" })
}

/// The base-2 logarithms of the assignments and of the records, if nothing were pruned.
fn worst_case_bits(subject: &Subject) -> (f64, f64) {
    let (sizes, structure) = (subject.compiled.network().sizes(), subject.structure);
    let bits = |vertices: &[u32]| {
        vertices.iter().map(|&v| f64::from(sizes[v as usize]).log2()).sum::<f64>()
    };
    let separators: Vec<f64> =
        structure.tree.clusters.iter().map(|it| bits(&it.separator)).collect();
    let most = separators.iter().copied().fold(0.0, f64::max);
    let records = most + separators.iter().map(|bits| (bits - most).exp2()).sum::<f64>().log2();
    (bits(&structure.cutset) + structure.tree.total_bits(&sizes), records)
}

fn power(bits: f64) -> String {
    if bits < 20.0 {
        format!("{:.0}", bits.exp2())
    } else {
        format!("10^{:.0}", (bits * 2f64.log10()).ceil())
    }
}

pub(super) fn duration(nanoseconds: f64) -> String {
    let units = [(3.6e12, "h"), (6e10, "min"), (1e9, "s"), (1e6, "ms")];
    match units.iter().find(|(unit, _)| nanoseconds >= *unit) {
        Some((unit, name)) => format!("about {:.0} {name}", nanoseconds / unit),
        None => "under 1 ms".to_owned(),
    }
}

fn bytes(bytes: f64) -> String {
    let megabytes = bytes / f64::from(1 << 20);
    if megabytes < 1.0 { "under 1 MB".to_owned() } else { format!("about {megabytes:.0} MB") }
}
