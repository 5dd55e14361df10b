//! An order of the variables in which those that share a table are close.

use std::collections::BTreeSet;

use crate::search::minimise::component::Component;
use crate::search::minimise::greedy::breadth_first;

/// Rounds of [`tighten`], and runs of [`narrow`].
const ROUNDS: usize = 24;
const STARTS: usize = 4;

/// How many equally good variables are compared.
const TIES: usize = 16;

/// Any order of this many variables will do.
const SHORT: usize = 16;

/// The model's own order, which often follows time or space, unless another is much tighter.
pub(super) fn line(component: &Component) -> Vec<usize> {
    let mut given: Vec<usize> = (0..component.variables()).collect();
    given.sort_unstable_by_key(|&var| component.originals[var]);
    if given.len() <= SHORT {
        return given;
    }
    let mut found: Vec<usize> = breadth_first(&component.network, &component.incidence)
        .into_iter()
        .map(|var| var as usize)
        .collect();
    for _ in 0..ROUNDS {
        tighten(component, &mut found);
    }
    if 3 * span(component, &found) >= 2 * span(component, &given) {
        return given;
    }
    // Where the greedy order starts matters, and where one ends is a good start for the next.
    let mut lines = Vec::new();
    for _ in 0..STARTS {
        let line = narrow(component, &found);
        found = line.iter().rev().copied().collect();
        lines.push(line);
    }
    lines.into_iter().min_by_key(|line| span(component, line)).unwrap_or(given)
}

/// Goes along a rough order, and always takes the variable that brings the fewest new neighbours
/// within reach, so that the dolls' states stay short. Ties go to the one most like the last.
fn narrow(component: &Component, rough: &[usize]) -> Vec<usize> {
    let places = places(rough);
    // From here on a variable goes by its place in the rough order. It is among its own neighbours.
    let neighbours_of = |&var: &usize| {
        let all = component.incidence.neighbours(&component.network, var as u32);
        let mut all: Vec<usize> = all.map(|other| places[other as usize]).collect();
        all.sort_unstable();
        all.dedup();
        all
    };
    let neighbours: Vec<Vec<usize>> = rough.iter().map(neighbours_of).collect();
    let mut unreached: Vec<usize> = neighbours.iter().map(Vec::len).collect();
    let (mut is_reached, mut beside_last) = (vec![false; rough.len()], vec![false; rough.len()]);
    let (mut candidates, mut order) = (BTreeSet::new(), Vec::new());
    let mut next = Some(0);
    while let Some(taken) = next {
        order.push(rough[taken]);
        for &new in &neighbours[taken] {
            if !std::mem::replace(&mut is_reached[new], true) {
                candidates.insert((unreached[new], new));
                for &other in &neighbours[new] {
                    unreached[other] -= 1;
                    if candidates.remove(&(unreached[other] + 1, other)) {
                        candidates.insert((unreached[other], other));
                    }
                }
            }
        }
        candidates.remove(&(unreached[taken], taken));
        neighbours[taken].iter().for_each(|&other| beside_last[other] = true);
        let unlikeness = |var: usize| -> isize {
            neighbours[var].iter().map(|&other| if beside_last[other] { -1 } else { 1 }).sum()
        };
        let fewest = candidates.first().map_or(0, |first| first.0);
        let ties = candidates.iter().take_while(|it| it.0 == fewest).take(TIES);
        next = ties.map(|it| it.1).min_by_key(|&var| unlikeness(var));
        neighbours[taken].iter().for_each(|&other| beside_last[other] = false);
    }
    order
}

/// Each variable's place in the order.
pub(super) fn places(order: &[usize]) -> Vec<usize> {
    let mut places = vec![0; order.len()];
    order.iter().enumerate().for_each(|(place, &var)| places[var] = place);
    places
}

/// Moves each variable to the mean place of its tables (FORCE: Aloul, Markov and Sakallah, 2003).
fn tighten(component: &Component, order: &mut [usize]) {
    let places = places(order);
    let mut pulls: Vec<(f32, f32)> = places.iter().map(|&place| (place as f32, 1.0)).collect();
    for table in &component.network.tables {
        let sum: usize = table.scope.iter().map(|&var| places[var as usize]).sum();
        let centre = sum as f32 / table.scope.len() as f32;
        for &var in &table.scope {
            let (sum, count) = &mut pulls[var as usize];
            (*sum, *count) = (*sum + centre, *count + 1.0);
        }
    }
    let mean = |var: usize| pulls[var].0 / pulls[var].1;
    order.sort_by(|&a, &b| mean(a).total_cmp(&mean(b)));
}

/// The tables' lengths along the line, added up.
fn span(component: &Component, order: &[usize]) -> usize {
    let places = places(order);
    let length = |scope: &[u32]| {
        let places = scope.iter().map(|&var| places[var as usize]);
        places.clone().max().unwrap_or(0) - places.min().unwrap_or(0)
    };
    component.network.tables.iter().map(|table| length(&table.scope)).sum()
}
