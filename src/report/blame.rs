//! Finds the lines of a model that widen its tree, by decomposing the graph without each.
//!
//! The widths are those of the whole graph, with no cutset and no states, since either would hide
//! the line that made it necessary. Two lines can cover for each other, so that neither's absence
//! helps; then the densest lines are left out together.

use rustc_hash::FxHashMap;
use serde::Serialize;

use super::summary::counted;
use super::{Sources, Subject, advice};
use crate::stop::{Stop, Stopped};
use crate::structure::{Effort, Graph, Heuristic};

const LINES_TRIED: usize = 16;
const LINES_SHOWN: usize = 5;
const MOST_TOGETHER: usize = 4;

/// With no model lines, up to this many long constraints are tried alone, and the rest by builtin.
const TRIED_ALONE: usize = 8;

/// A clique of five.
const LONG_PAIRS: u64 = 10;

const MAX_EDGES: usize = 2_000_000;

/// For one elimination order, in units of roughly a nanosecond.
const ORDER_EFFORT: u64 = 40_000_000;

#[derive(Clone, Debug, Default, Serialize)]
pub(super) struct Blame {
    /// The width with every line.
    width: String,
    /// The most telling first.
    suspects: Vec<Suspect>,
    remarks: Vec<String>,
}

#[derive(Clone, Debug, Serialize)]
struct Suspect {
    place: String,
    text: String,
    /// The width without it.
    width: String,
}

impl Blame {
    pub fn lines(&self) -> Vec<String> {
        let mut lines = Vec::new();
        if !self.suspects.is_empty() {
            lines.push(format!(
                "What widens the tree most (width {} as written, with no cutset):",
                self.width
            ));
        }
        let longest =
            |length: fn(&Suspect) -> usize| self.suspects.iter().map(length).max().unwrap_or(0);
        let (left, right) = (longest(|it| it.place.chars().count()), longest(|it| it.width.len()));
        for Suspect { place, text, width } in &self.suspects {
            lines.push(format!("  {place:left$}  width {width:>right$} without  {text}"));
        }
        lines.extend(self.remarks.clone());
        lines
    }
}

/// A width that some tree has, or a lower bound where the graph is too dense to build.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Width {
    too_dense: bool,
    value: usize,
}

impl Width {
    fn text(self) -> String {
        format!("{}{}", self.value, if self.too_dense { "+" } else { "" })
    }

    fn halves(self, whole: Self) -> bool {
        !self.too_dense && 2 * self.value <= whole.value
    }
}

/// The constraints of one line.
struct Line {
    place: String,
    text: String,
    /// The pairs of variables that it joins, with repeats.
    pairs: u64,
    /// The most variables that one of its constraints joins, and what to change in that.
    advice: (usize, &'static str),
}

struct Trial<'a> {
    lines: Vec<Line>,
    /// Each with its line, if it has one.
    scopes: Vec<(Vec<u32>, Option<usize>)>,
    /// All the same, since the aim is a small width and not small tables.
    sizes: Vec<u32>,
    stop: &'a Stop,
}

pub(super) fn find(subject: &Subject, sources: &Sources, stop: &Stop) -> Blame {
    let mut blame = Blame::default();
    if Trial::new(subject, sources, stop).fill(&mut blame).is_err() {
        blame.remarks.push("Stopped before finding what widens the tree.".to_owned());
    }
    if sources.lacks_paths() && !blame.suspects.is_empty() {
        blame.remarks.push(
            "These are lines of the FlatZinc. For the model's own, give minizinc --keep-paths."
                .to_owned(),
        );
    }
    blame
}

fn pairs(scope: &[u32]) -> u64 {
    (scope.len() as u64).pow(2).saturating_sub(scope.len() as u64) / 2
}

impl<'a> Trial<'a> {
    fn new(subject: &Subject, sources: &Sources, stop: &'a Stop) -> Self {
        let origins = &subject.model.origins;
        let scopes: Vec<_> =
            subject.compiled.scopes().filter(|(scope, _)| scope.len() > 1).collect();
        let mut pairs_of = vec![0; origins.len()];
        for (scope, source) in &scopes {
            source.iter().for_each(|&source| pairs_of[source as usize] += pairs(scope));
        }
        let mut long: Vec<usize> =
            (0..origins.len()).filter(|&at| pairs_of[at] >= LONG_PAIRS).collect();
        long.sort_by_key(|&at| std::cmp::Reverse(pairs_of[at]));
        // One of many equals is no more to blame than the others.
        let common = long.get(TRIED_ALONE).map_or(LONG_PAIRS - 1, |&at| pairs_of[at]);

        let (mut lines, mut members) = (Vec::new(), Vec::new());
        let mut known = FxHashMap::default();
        let mut line_of = vec![None; origins.len()];
        for (at, origin) in origins.iter().enumerate().filter(|&(at, _)| pairs_of[at] > 0) {
            let place = sources.place(origin);
            let key = match place {
                Some(place) => (&*place.label, None),
                None => (origin.builtin, (pairs_of[at] > common).then_some(at)),
            };
            let line = *known.entry(key).or_insert_with(|| {
                let text = place.map_or(origin.builtin, |place| &place.text).to_owned();
                lines.push(Line {
                    place: sources.constraint(origin),
                    text,
                    pairs: 0,
                    advice: (0, ""),
                });
                members.push(0);
                lines.len() - 1
            });
            lines[line].pairs += pairs_of[at];
            let reach = ((2 * pairs_of[at]) as f64).sqrt().ceil() as usize;
            if reach > lines[line].advice.0 {
                lines[line].advice =
                    (reach, advice::for_line(&subject.model.constraints[at], reach));
            }
            members[line] += usize::from(place.is_none());
            line_of[at] = Some(line);
        }
        for (line, members) in lines.iter_mut().zip(members).filter(|&(_, members)| members > 1) {
            line.text += &format!(", and {} of its kind", counted(members - 1, "other"));
        }
        let with_line =
            |(scope, source): (_, Option<u32>)| (scope, source.and_then(|at| line_of[at as usize]));
        let sizes = vec![2; subject.compiled.network().free];
        Self { lines, scopes: scopes.into_iter().map(with_line).collect(), sizes, stop }
    }

    fn fill(&self, blame: &mut Blame) -> Result<(), Stopped> {
        let whole = self.width_without(&[])?;
        blame.width = whole.text();
        if whole.value <= 1 {
            return Ok(());
        }
        // Leaving out the only line would narrow the tree, and leave no model.
        if let [Line { place, advice, .. }] = &self.lines[..] {
            blame
                .remarks
                .push(format!("Only {place} joins variables. To narrow the tree, {}.", advice.1));
            return Ok(());
        }
        let mut densest: Vec<usize> = (0..self.lines.len()).collect();
        densest.sort_by_key(|&line| std::cmp::Reverse(self.lines[line].pairs));
        densest.truncate(LINES_TRIED);
        let mut widths = Vec::new();
        for &line in &densest {
            widths.push((self.width_without(&[line])?.min(whole), line));
        }
        widths.sort_by_key(|&(width, _)| width);

        let one_is_enough = widths.first().is_some_and(|(width, _)| width.halves(whole));
        let together = if one_is_enough { None } else { self.together(&densest, whole)? };
        let in_group =
            |line: &usize| together.as_ref().is_some_and(|(group, _)| group.contains(line));
        widths.retain(|(width, line)| (*width < whole && width.value > 0) || in_group(line));
        let first = widths.first().map_or(densest.first(), |(_, line)| Some(line)).copied();
        widths.sort_by_key(|(_, line)| !in_group(line));
        for &(width, line) in widths.iter().take(LINES_SHOWN) {
            let Line { place, text, .. } = &self.lines[line];
            blame.suspects.push(Suspect {
                place: place.clone(),
                text: text.clone(),
                width: width.text(),
            });
        }
        let remark = match together {
            Some((group, width)) => {
                let places: Vec<&str> =
                    group.iter().map(|&line| &*self.lines[line].place).collect();
                Some(format!(
                    "Without {} together, the width is {}.",
                    places.join(" and "),
                    width.text()
                ))
            }
            None => widths
                .is_empty()
                .then(|| "No one line can be left out to narrow the tree.".to_owned()),
        };
        blame.remarks.extend(remark);
        if let Some(Line { place, advice, .. }) = first.map(|line| &self.lines[line]) {
            blame.remarks.push(format!("At {place}: {}.", advice.1));
        }
        Ok(())
    }

    /// A few lines, none of them needless, without which the width is at most half.
    fn together(
        &self,
        densest: &[usize],
        whole: Width,
    ) -> Result<Option<(Vec<usize>, Width)>, Stopped> {
        for count in 2..=densest.len().min(MOST_TOGETHER) {
            let mut group = densest[..count].to_vec();
            let mut width = self.width_without(&group)?;
            if !width.halves(whole) {
                continue;
            }
            for at in (0..count - 1).rev() {
                let fewer = [&group[..at], &group[at + 1..]].concat();
                let with_it = self.width_without(&fewer)?;
                if with_it.halves(whole) {
                    (group, width) = (fewer, with_it);
                }
            }
            return Ok(Some((group, width)));
        }
        Ok(None)
    }

    fn width_without(&self, lines: &[usize]) -> Result<Width, Stopped> {
        let kept = || {
            let is_kept = |line: &Option<usize>| !line.is_some_and(|line| lines.contains(&line));
            self.scopes.iter().filter(move |(_, line)| is_kept(line)).map(|(scope, _)| scope)
        };
        let at_least = kept().map(|scope| scope.len() - 1).max().unwrap_or(0);
        if at_least + 1 >= self.sizes.len() {
            return Ok(Width { too_dense: false, value: at_least });
        }
        let Some(graph) = Graph::bounded(self.sizes.len(), kept(), MAX_EDGES) else {
            return Ok(Width { too_dense: true, value: at_least });
        };
        let effort = ORDER_EFFORT + 2000 * self.sizes.len() as u64;
        let mut value = usize::MAX;
        for heuristic in [Heuristic::Sweep, Heuristic::MinDegree, Heuristic::MinFill] {
            if value > at_least {
                let tree = heuristic.tree(
                    &graph,
                    &self.sizes,
                    &[],
                    &mut Effort::new(effort, self.stop),
                )?;
                value = value.min(tree.width());
            }
        }
        Ok(Width { too_dense: false, value })
    }
}
