//! An order of the variables in which those that share a table are close.

use crate::search::minimise::component::Component;
use crate::search::minimise::greedy::breadth_first;

const ROUNDS: usize = 24;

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
    if 2 * span(component, &found) < span(component, &given) { found } else { given }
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
