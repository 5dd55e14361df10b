//! A frontal order, after Sloan (1986): the *front* is the vertices that are left and have an
//! eliminated neighbour. Start at a corner, and always eliminate the vertex of the front that
//! brings the fewest new ones into it, by weight.
//!
//! Ties decide the front's direction. Distance from the corner gives a diagonal front, the best on a
//! grid. The sum of the distances from two neighbouring corners gives one parallel to the side
//! between them, which on a grid's line graph is half as long. Each component takes the better.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::stop::Stopped;
use crate::structure::{Effort, Graph, bits};

pub(super) fn order(
    graph: &Graph,
    weights: &[u64],
    effort: &mut Effort,
) -> Result<Vec<u32>, Stopped> {
    let n = graph.vertex_count();
    let mut order = Vec::with_capacity(n);
    let (mut near, mut far) = (vec![0; n], vec![0; n]);
    let mut front = Front {
        graph,
        weights,
        states: vec![State::Ahead; n],
        growth: vec![0; n],
        max_width: effort.max_width,
    };
    for component in graph.components() {
        if component.len() <= 2 {
            order.extend(component);
            continue;
        }
        let arcs: usize = component.iter().map(|&v| graph.degree(v)).sum();
        if !effort.spend(100 * component.len() + 50 * arcs)? {
            break;
        }
        let regular = component.iter().all(|&v| graph.degree(v) * component.len() <= 4 * arcs);
        let mut corner = component[0];
        for _ in 0..2 {
            distances(graph, &component, corner, &mut near);
            let remotest = |&&v: &&u32| (near[v as usize], Reverse(graph.degree(v)));
            corner = *component.iter().max_by_key(remotest).unwrap_or(&corner);
        }
        let by_distance = distances(graph, &component, corner, &mut near);
        let mut best = front.cross(&component, corner, |v| (near[v], 0), f64::INFINITY);
        if regular && effort.spend(100 * component.len() + 60 * arcs)? {
            for other in next_corners(graph, &by_distance, &near, &mut far) {
                distances(graph, &component, other, &mut far);
                let tie = |v: usize| (near[v] + far[v], near[v]);
                let parallel = front.cross(&component, corner, tie, best.0);
                if parallel.0 < best.0 {
                    best = parallel;
                }
            }
        }
        order.extend(&best.1);
        if best.1.len() < component.len() {
            break;
        }
    }
    Ok(order)
}

/// Each component breadth first, from a vertex that is far from the others.
pub(super) fn levels(graph: &Graph, effort: &mut Effort) -> Result<Vec<u32>, Stopped> {
    effort.spend(40 * graph.vertex_count() + 30 * graph.edge_count())?;
    let (mut order, mut distance) = (Vec::new(), vec![0; graph.vertex_count()]);
    for component in graph.components() {
        let mut reached = component.clone();
        for _ in 0..2 {
            reached = distances(graph, &component, reached[reached.len() - 1], &mut distance);
        }
        order.extend(reached);
    }
    Ok(order)
}

/// Guesses at the corner next to the one that `near` is measured from. The diagonals stop growing
/// there, so it is an end of the first long one, or a vertex of low degree close to that.
fn next_corners(graph: &Graph, by_distance: &[u32], near: &[u32], far: &mut [u32]) -> Vec<u32> {
    let diagonals = || by_distance.chunk_by(|&u, &v| near[u as usize] == near[v as usize]);
    let longest = diagonals().map(<[u32]>::len).max().unwrap_or(0);
    let first = diagonals().position(|diagonal| 20 * diagonal.len() >= 19 * longest).unwrap_or(0);
    let close = diagonals().skip(first.saturating_sub(1)).take(3).flatten();
    let mut corners: Vec<u32> =
        close.min_by_key(|&&v| graph.degree(v)).into_iter().copied().collect();
    let diagonal = diagonals().nth(first).unwrap_or(by_distance);
    let mut end = diagonal[0];
    for _ in 0..2 {
        distances(graph, by_distance, end, far);
        end = *diagonal.iter().max_by_key(|&&v| far[v as usize]).unwrap_or(&end);
        if !corners.contains(&end) {
            corners.push(end);
        }
    }
    corners
}

/// Fills in a component's distances from `start`, and lists it nearest first.
fn distances(graph: &Graph, component: &[u32], start: u32, distance: &mut [u32]) -> Vec<u32> {
    component.iter().for_each(|&v| distance[v as usize] = u32::MAX);
    distance[start as usize] = 0;
    let mut reached = vec![start];
    for next in 0..component.len() {
        let v = reached[next];
        for &u in graph.neighbours(v) {
            if distance[u as usize] == u32::MAX {
                distance[u as usize] = distance[v as usize] + 1;
                reached.push(u);
            }
        }
    }
    reached
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Ahead,
    InFront,
    Behind,
}

struct Front<'a> {
    graph: &'a Graph,
    weights: &'a [u64],
    states: Vec<State>,
    /// The weight of each vertex's neighbours that are still ahead.
    growth: Vec<u64>,
    max_width: usize,
}

impl Front<'_> {
    /// The total size of the tables, and the order; infinite and cut short if either gets too large.
    fn cross(
        &mut self,
        component: &[u32],
        start: u32,
        tie: impl Fn(usize) -> (u32, u32),
        to_beat: f64,
    ) -> (f64, Vec<u32>) {
        let (graph, weights) = (self.graph, self.weights);
        for &v in component {
            self.states[v as usize] = State::Ahead;
            self.growth[v as usize] =
                graph.neighbours(v).iter().map(|&u| weights[u as usize]).sum();
        }
        let mut order = Vec::with_capacity(component.len());
        let mut queue = BinaryHeap::new();
        let (mut total, mut weight, mut entered) = (0.0, 0, 0);
        let mut entering = std::slice::from_ref(&start);
        loop {
            for &u in entering {
                if self.states[u as usize] != State::Ahead {
                    continue;
                }
                self.states[u as usize] = State::InFront;
                weight += weights[u as usize];
                entered += 1;
                queue.push(Reverse((self.growth[u as usize], tie(u as usize), u)));
                for &w in graph.neighbours(u) {
                    self.growth[w as usize] -= weights[u as usize];
                    if self.states[w as usize] == State::InFront {
                        queue.push(Reverse((self.growth[w as usize], tie(w as usize), w)));
                    }
                }
            }
            if entered - order.len() > self.max_width.max(1) || total > to_beat {
                order.pop();
                return (f64::INFINITY, order);
            }
            if let Some(&v) = order.last() {
                total += bits::exp2(weight as f64 / 4.0);
                weight -= weights[v as usize];
            }
            if order.len() == component.len() {
                return (total, order);
            }
            let v = std::iter::from_fn(|| queue.pop())
                .map(|Reverse((_, _, v))| v)
                .find(|&v| self.states[v as usize] == State::InFront)
                .expect("a component is connected");
            self.states[v as usize] = State::Behind;
            order.push(v);
            entering = graph.neighbours(v);
        }
    }
}
