//! The results as Markdown tables, laid out like the paper's.

use super::Class;
use super::results::Row;
use super::variants::{STRUCTURES, StructureRule, Table};

/// Each class, and its instances' rows.
pub(super) type Classes<'a> = [(&'a Class, Vec<&'a Row>)];

/// `limit` is in seconds.
pub(super) fn render(table: Table, classes: &Classes, limit: f64) -> String {
    let times = format!(
        "Mean milliseconds. `>i` marks i instances unsolved in {} ms, each charged that much.",
        limit * 1e3
    );
    let (title, note, lines) = match table {
        Table::Structures => (
            "Table 1: the classes and their structures",
            "Mean cutset size k, width w and largest separator s.",
            structures(classes),
        ),
        Table::Planted => {
            ("Table 2: with the planted cutset", &*times, by_class(table, classes, limit))
        }
        Table::BalasYu => {
            ("Table 3: with Balas and Yu's cutset", &*times, by_class(table, classes, limit))
        }
        Table::Ablation => ("Ablation", &*times, by_variant(table, classes, limit)),
    };
    let rule = (0..lines[0].len()).map(|at| if at == 0 { "---" } else { "--:" }.into()).collect();
    let lines = [&lines[0], &rule].into_iter().chain(&lines[1..]);
    let lines: String = lines.map(|cells| format!("| {} |\n", cells.join(" | "))).collect();
    format!("### {title}\n\n{note}\n\n{lines}")
}

fn structures(classes: &Classes) -> Vec<Vec<String>> {
    let first =
        |shape| usize::from(!matches!(shape, StructureRule::BalasYu | StructureRule::Found));
    let mut heading = vec!["class (n, d, r, t1, t2, t3, s, k, e1, e2)".into()];
    heading.extend(STRUCTURES.map(|(label, shape, _)| {
        format!("{label}: {}", ["k", "w", "s"][first(shape)..].join(", "))
    }));
    heading.push("satisfiable, of those decided".into());
    let lines = classes.iter().map(|(class, rows)| {
        let letter =
            if class.name.len() == 1 { format!("({}) ", class.name) } else { String::new() };
        let mut line = vec![format!("{letter}{}", class.parameters)];
        line.extend(STRUCTURES.map(|(label, shape, _)| {
            let total = |at: usize| rows.iter().map(|row| row.structures[label][at]).sum::<usize>();
            let means =
                (first(shape)..3).map(|at| format!("{:.1}", total(at) as f64 / rows.len() as f64));
            means.collect::<Vec<_>>().join(", ")
        }));
        let verdicts = || rows.iter().filter_map(|row| row.satisfiable);
        line.push(format!("{} of {}", verdicts().filter(|&it| it).count(), verdicts().count()));
        line
    });
    [heading].into_iter().chain(lines).collect()
}

fn by_class(table: Table, classes: &Classes, limit: f64) -> Vec<Vec<String>> {
    let variants = table.variants();
    let heading = ["class"].into_iter().chain(variants.iter().map(|it| it.label));
    let lines = with_total(classes).into_iter().map(|(name, rows)| {
        let cells = variants.iter().map(|variant| mean(&rows, &table.key(variant), limit));
        [name].into_iter().chain(cells).collect()
    });
    [heading.map(String::from).collect()].into_iter().chain(lines).collect()
}

fn by_variant(table: Table, classes: &Classes, limit: f64) -> Vec<Vec<String>> {
    let groups = with_total(classes);
    let names = groups.iter().map(|(name, _)| name.clone());
    let heading = ["variant".into()].into_iter().chain(names).chain(["slowest".into()]).collect();
    let lines = table.variants().into_iter().map(|variant| {
        let key = table.key(&variant);
        let mut line = vec![variant.label.into()];
        line.extend(groups.iter().map(|(_, rows)| mean(rows, &key, limit)));
        let mut times = classes.iter().flat_map(|(_, rows)| rows).map(|row| row.seconds[&key]);
        let slowest = times.try_fold(0.0, |most, seconds| Some(seconds?.max(most)));
        line.push(slowest.map_or("unsolved".into(), milliseconds));
        line
    });
    [heading].into_iter().chain(lines).collect()
}

fn with_total<'a>(classes: &Classes<'a>) -> Vec<(String, Vec<&'a Row>)> {
    let all = classes.iter().flat_map(|(_, rows)| rows).copied().collect();
    let each = classes.iter().map(|(class, rows)| (format!("({})", class.name), rows.clone()));
    each.chain([("all".into(), all)]).collect()
}

/// An unsolved instance counts as the limit, as in the paper.
fn mean(rows: &[&Row], key: &str, limit: f64) -> String {
    let times = || rows.iter().map(|row| row.seconds[key]);
    let mean = times().map(|seconds| seconds.unwrap_or(limit)).sum::<f64>() / rows.len() as f64;
    match times().filter(Option::is_none).count() {
        0 => milliseconds(mean),
        unsolved => format!("`>{unsolved}` {}", milliseconds(mean)),
    }
}

fn milliseconds(seconds: f64) -> String {
    let decimals = [0.01, 0.1].iter().filter(|&&bound| seconds < bound).count();
    format!("{:.decimals$}", seconds * 1e3)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_unsolved_instance_is_counted_and_charged_the_limit() {
        let row = |seconds| Row { seconds: [("H1".into(), seconds)].into(), ..Row::default() };
        let (quick, unsolved) = (row(Some(0.002)), row(None));
        assert_eq!(mean(&[&quick, &quick], "H1", 0.1), "2.00");
        assert_eq!(mean(&[&quick, &unsolved], "H1", 0.1), "`>1` 51.0");
    }
}
