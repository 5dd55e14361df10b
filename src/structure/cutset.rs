//! Finding a cutset, as a cover of the clusters that are too large (Bidyuk and Dechter, 2004).
//!
//! If no cluster may have more than two vertices, both {a, b, c} and {a, c, d} must lose one. The
//! greedy cover takes a or c, which serves for both.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{Cluster, Effort, Graph, Heuristic, Structure, TreeDecomposition, best_tree, bits};
use crate::stop::Stopped;

/// Vertices without which no cluster has more than `2^max_bits` assignments, the most useful first.
/// To bound the width instead, give every vertex the size 2.
pub(crate) fn cover(
    graph: &Graph,
    sizes: &[u32],
    tree: &TreeDecomposition,
    max_bits: f64,
) -> Vec<u32> {
    let load = |v: u32| bits::of_size(sizes[v as usize]);
    // The slack absorbs rounding.
    let room = max_bits.max(0.0) + 1e-6;
    let mut excess = Vec::new();
    let mut clusters_of = vec![Vec::new(); sizes.len()];
    for cluster in &tree.clusters {
        let over = cluster.vertices().map(load).sum::<f64>() - room;
        if over > 0.0 {
            cluster.vertices().for_each(|v| clusters_of[v as usize].push(excess.len()));
            excess.push(over);
        }
    }
    // Gains only fall, so a queued one is a bound. Positive floats compare as their bits do.
    let gain = |v: u32, excess: &[f64]| {
        let overs = clusters_of[v as usize].iter().map(|&at| excess[at]).filter(|&over| over > 0.0);
        let relief = overs.fold(0.0, |sum, over| sum + over * over.min(load(v)));
        (relief / bits::of_size(sizes[v as usize].max(2))).to_bits()
    };
    let candidates = (0..sizes.len() as u32).map(|v| (gain(v, &excess), graph.degree(v), v));
    let mut queue: BinaryHeap<_> = candidates.filter(|entry| entry.0 > 0).collect();
    let mut chosen = Vec::new();
    while let Some((queued, degree, v)) = queue.pop() {
        let now = gain(v, &excess);
        // Near enough to the best, which keeps one huge cluster from requeueing all its vertices.
        let stale = f64::from_bits(now) < 0.9 * f64::from_bits(queued);
        if now > 0 && stale {
            queue.push((now, degree, v));
        } else if now > 0 {
            clusters_of[v as usize].iter().for_each(|&at| excess[at] -= load(v));
            chosen.push(v);
        }
    }
    for at in (0..chosen.len()).rev() {
        let (v, clusters) = (chosen[at], &clusters_of[chosen[at] as usize]);
        if clusters.iter().all(|&at| excess[at] + load(v) <= 0.0) {
            clusters.iter().for_each(|&at| excess[at] += load(v));
            chosen.remove(at);
        }
    }
    chosen
}

/// A structure within `max_bits`, however little the effort; more makes its cutset smaller.
///
/// Each round commits the best part of a cover and decomposes the rest again, which often needs
/// fewer vertices than the old tree did. Then each vertex is put back if the bound allows.
pub(crate) fn find_cutset(
    graph: &Graph,
    sizes: &[u32],
    max_bits: f64,
    effort: &mut Effort,
) -> Result<Structure, Stopped> {
    let decompose = |cutset: &[u32], effort: &mut Effort| {
        Heuristic::WeightedMinFill.tree(graph, sizes, cutset, effort)
    };
    let cost = |vertices: &[u32]| -> f64 {
        vertices.iter().map(|&v| bits::of_size(sizes[v as usize].max(2))).sum()
    };
    let mut cutset = Vec::new();
    let mut tree =
        effort.within(effort.left() / 2, |effort| best_tree(graph, sizes, &[], effort))?;
    let mut wanted = cover(graph, sizes, &tree, max_bits);
    while !wanted.is_empty() && effort.left() > 0 {
        cutset.extend(wanted.drain(..wanted.len().div_ceil(4)));
        let fresh = decompose(&cutset, effort)?;
        let fresh_wanted = cover(graph, sizes, &fresh, max_bits);
        if cost(&fresh_wanted) <= cost(&wanted) {
            (tree, wanted) = (fresh, fresh_wanted);
        }
    }
    cutset.append(&mut wanted);
    tree = tree.without(&cutset);
    for at in (0..cutset.len()).rev() {
        if effort.left() == 0 {
            break;
        }
        let v = cutset.remove(at);
        let fresh = decompose(&cutset, effort)?;
        if cover(graph, sizes, &fresh, max_bits).is_empty() {
            tree = fresh;
        } else {
            cutset.insert(at, v);
        }
    }
    Ok(Structure { cutset, tree })
}

/// The vertices that are in a quarter of the clusters, the most widely shared first. Such a vertex
/// multiplies most tables, so enumerating it in a cutset adds little to what it costs already.
///
/// If there is none, it counts only the wider clusters, since a tree may have many small leaves
/// that no hub reaches.
pub(crate) fn hubs(graph: &Graph, tree: &TreeDecomposition) -> Vec<u32> {
    const MANY_CLUSTERS: usize = 64;
    let (mut clusters, width): (Vec<&Cluster>, _) = (tree.clusters.iter().collect(), tree.width());
    let hubs = widely_shared(graph, &clusters);
    clusters.retain(|cluster| 2 * cluster.vertices().count() > width + 1);
    if hubs.is_empty() && clusters.len() >= MANY_CLUSTERS {
        widely_shared(graph, &clusters)
    } else {
        hubs
    }
}

fn widely_shared(graph: &Graph, clusters: &[&Cluster]) -> Vec<u32> {
    let mut holders = vec![0; graph.vertex_count()];
    clusters.iter().flat_map(|c| c.vertices()).for_each(|v| holders[v as usize] += 1);
    let often = 3.max(clusters.len() / 4);
    // A vertex of low degree is no hub: it is in those clusters only to connect a few distant ones.
    let is_hub = |&v: &u32| holders[v as usize] >= often && graph.degree(v) >= often / 4;
    let mut hubs: Vec<u32> = (0..holders.len() as u32).filter(is_hub).collect();
    hubs.sort_by_key(|&v| Reverse((holders[v as usize], graph.degree(v))));
    hubs
}
