//! Maximum cardinality search: number next the vertex with the most numbered neighbours.

use crate::stop::Stopped;
use crate::structure::{Effort, Graph};

pub(super) fn order(graph: &Graph, effort: &mut Effort) -> Result<Vec<u32>, Stopped> {
    effort.spend(20 * (graph.vertex_count() + graph.edge_count()))?;
    let mut order = Vec::with_capacity(graph.vertex_count());
    search(graph, |v| {
        order.push(v);
        true
    });
    order.reverse();
    Ok(order)
}

/// The vertices outside a maximal triangulated induced subgraph (Balas and Yu, 1986).
///
/// The search numbers a vertex only if its numbered neighbours are a clique. It would find them so
/// in any triangulated graph, hence no vertex that it refuses could be added later.
pub(crate) fn balas_yu(graph: &Graph) -> Vec<u32> {
    let (mut numbering, mut cutset) = (Numbering::new(graph), Vec::new());
    search(graph, |v| {
        let is_numbered = numbering.add(v);
        cutset.extend((!is_numbered).then_some(v));
        is_numbered
    });
    cutset
}

/// An order that eliminates all but the removed vertices with no fill, if they are triangulated.
pub(crate) fn perfect_order(graph: &Graph, removed: &[bool]) -> Option<Vec<u32>> {
    let (mut numbering, mut is_perfect) = (Numbering::new(graph), true);
    search(graph, |v| {
        is_perfect = is_perfect && (removed[v as usize] || numbering.add(v));
        is_perfect && !removed[v as usize]
    });
    numbering.order.reverse();
    is_perfect.then_some(numbering.order)
}

struct Numbering<'a> {
    graph: &'a Graph,
    /// From 1, and 0 for a vertex that has none.
    numbers: Vec<u32>,
    order: Vec<u32>,
}

impl<'a> Numbering<'a> {
    fn new(graph: &'a Graph) -> Self {
        Self { graph, numbers: vec![0; graph.vertex_count()], order: Vec::new() }
    }

    /// Numbers the vertex if its numbered neighbours are a clique.
    fn add(&mut self, v: u32) -> bool {
        let Self { graph, numbers, order } = self;
        let mut earlier = graph.neighbours(v).iter().filter(|&&u| numbers[u as usize] > 0);
        let latest = earlier.clone().max_by_key(|&&u| numbers[u as usize]);
        let is_clique = latest.is_none_or(|&w| earlier.all(|&u| u == w || graph.adjacent(w, u)));
        if is_clique {
            order.push(v);
            numbers[v as usize] = order.len() as u32;
        }
        is_clique
    }
}

/// Offers each vertex once. One that is not accepted counts for none of its neighbours.
fn search(graph: &Graph, mut accept: impl FnMut(u32) -> bool) {
    const DONE: usize = usize::MAX;
    let mut counts = vec![0; graph.vertex_count()];
    let mut by_count: Vec<Vec<u32>> = vec![(0..graph.vertex_count() as u32).rev().collect()];
    while let Some(highest) = by_count.last_mut() {
        let Some(v) = highest.pop() else {
            by_count.pop();
            continue;
        };
        if std::mem::replace(&mut counts[v as usize], DONE) == DONE || !accept(v) {
            continue;
        }
        for &u in graph.neighbours(v) {
            let count = &mut counts[u as usize];
            if *count != DONE {
                *count += 1;
                if *count == by_count.len() {
                    by_count.push(Vec::new());
                }
                by_count[*count].push(u);
            }
        }
    }
}
