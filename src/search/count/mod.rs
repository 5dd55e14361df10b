//! Counting along the tree, with any propagator: #BTD (Favier, de Givry and Jégou, 2009).
//!
//! A cluster's count is a sum over its assignments of the product of its children's counts. On the
//! path `a != b != c` with three colours, and `b` at the root, that is 3 × (2 × 2).
//!
//! The cutset is assigned first, as a cluster above the root. A record is the number of solutions
//! of a subtree under its context (soundness rule 5). Hidden variables are eliminated first, so
//! they lie below the counted ones, and one extension to them is enough (rule 9).

mod number;
mod partial;
mod task;
#[cfg(test)]
mod tests;
mod trace;

use std::sync::Mutex;

use num_bigint::BigUint;

pub(crate) use trace::trace;

use super::Context;
use super::cubes::{CUBES_PER_THREAD, CubeQueue};
use crate::model::Var;
use crate::network::Network;
use crate::stop::Stopped;
use crate::structure::{Cluster, Graph, Request, Structure, TreeDecomposition, TreeRule, contexts};
use task::Counter;

/// A structure in which no counted variable lies below a hidden one.
pub(crate) fn plan(
    network: &Network,
    request: &Request,
    effort: u64,
    context: &Context,
) -> Result<Structure, Stopped> {
    let Some(graph) = Graph::unless_huge(network.free, network.scopes()) else {
        return Ok(Structure::single_cluster(network.free));
    };
    let sizes = network.sizes();
    if network.output.iter().all(|&output| output) {
        return Structure::build(&graph, &sizes, request, effort, context.stop);
    }
    // Quantifying hidden variables joins their neighbours, which a given tree does not allow for.
    let joined = match request.tree {
        TreeRule::Given(_) => Vec::new(),
        _ => hidden_neighbourhoods(&graph, &network.output),
    };
    let scopes = network.scopes().chain(joined);
    let Some(filled) = Graph::unless_huge(network.free, scopes) else {
        return Ok(Structure::single_cluster(network.free));
    };
    let Structure { cutset, tree } =
        Structure::build(&filled, &sizes, request, effort, context.stop)?;
    let is_output = |vertex: &u32| network.output[*vertex as usize];
    let (cutset, hidden_cutset): (Vec<u32>, Vec<u32>) = cutset.into_iter().partition(is_output);
    let (counted, hidden): (Vec<u32>, Vec<u32>) =
        tree.elimination_order().into_iter().partition(is_output);
    let tree =
        TreeDecomposition::from_order(&graph, &cutset, &[hidden, hidden_cutset, counted].concat());
    Ok(Structure { cutset, tree })
}

/// For each connected set of hidden variables, the counted ones that it touches.
fn hidden_neighbourhoods(graph: &Graph, is_counted: &[bool]) -> Vec<Vec<u32>> {
    let mut is_seen = is_counted.to_vec();
    let mut neighbourhoods = Vec::new();
    for start in 0..graph.vertex_count() {
        if std::mem::replace(&mut is_seen[start], true) {
            continue;
        }
        let (mut open, mut touched) = (vec![start as u32], Vec::new());
        while let Some(vertex) = open.pop() {
            for &next in graph.neighbours(vertex) {
                if is_counted[next as usize] {
                    touched.push(next);
                } else if !std::mem::replace(&mut is_seen[next as usize], true) {
                    open.push(next);
                }
            }
        }
        touched.sort_unstable();
        touched.dedup();
        neighbourhoods.push(touched);
    }
    neighbourhoods
}

/// The tree that is walked. Cluster 0 is the cutset, and in each the counted variables come first.
struct Layout {
    tree: TreeDecomposition,
    /// For each cluster, the variables whose values key its records.
    contexts: Vec<Vec<u32>>,
    /// The first cluster with variables. No solution is counted before it is entered.
    top: usize,
    degrees: Vec<u32>,
    /// The number of assignments of the counted variables that nothing constrains. They are in no
    /// cluster.
    loose: BigUint,
}

impl Layout {
    fn new(network: &Network, structure: &Structure) -> Self {
        let mut degrees = vec![0; network.free];
        network.scopes().flatten().for_each(|vertex| degrees[vertex as usize] += 1);
        let is_loose = |vertex: usize| degrees[vertex] == 0;
        let loose = (0..network.free).filter(|&vertex| is_loose(vertex) && network.output[vertex]);
        let loose = loose.map(|vertex| BigUint::from(network.domains[vertex].size())).product();

        let mut contexts = match &structure.cutset[..] {
            [] => vec![Vec::new(); structure.tree.clusters.len()],
            _ => contexts(&Graph::from_scopes(network.free, network.scopes()), structure),
        };
        let mut clusters = vec![Cluster {
            children: vec![1],
            own: structure.cutset.clone(),
            ..Cluster::default()
        }];
        for (cluster, context) in structure.tree.clusters.iter().zip(&mut contexts) {
            context.extend(&cluster.separator);
            clusters.push(Cluster {
                parent: Some(cluster.parent.map_or(0, |parent| parent + 1)),
                children: cluster.children.iter().map(|child| child + 1).collect(),
                ..cluster.clone()
            });
        }
        contexts.insert(0, Vec::new());
        for Cluster { own, .. } in &mut clusters {
            own.retain(|&vertex| !is_loose(vertex as usize));
            own.sort_by_key(|&vertex| !network.output[vertex as usize]);
        }
        let top = clusters.iter().position(|cluster| !cluster.own.is_empty()).unwrap_or(0);
        Self { tree: TreeDecomposition { clusters }, contexts, top, degrees, loose }
    }

    /// Partial assignments of the top cluster that together cover everything once.
    fn cubes(&self, network: &Network, wanted: usize) -> Vec<Vec<(Var, i64, i64)>> {
        let mut cubes = vec![Vec::new()];
        let own = self.tree.clusters[self.top]
            .own
            .iter()
            .filter(|&&vertex| network.output[vertex as usize]);
        for &vertex in own {
            if cubes.len() >= wanted {
                break;
            }
            let domain = &network.domains[vertex as usize];
            let (size, pieces) = (u128::from(domain.size()), domain.size().min(wanted as u64));
            let start = |nth: u64| (size * u128::from(nth) / u128::from(pieces)) as usize;
            let ranges = (0..pieces)
                .map(|nth| (Var(vertex), domain.nth(start(nth)), domain.nth(start(nth + 1) - 1)));
            cubes = ranges
                .flat_map(|range| cubes.iter().map(move |cube| [cube, &[range][..]].concat()))
                .collect();
        }
        cubes
    }
}

/// The number of assignments of the network's output variables that extend to a solution.
///
/// `structure` comes from [`plan`]. Now and then, and if stopped, `on_partial` gets a number of
/// solutions that exist.
pub(crate) fn count(
    network: &Network,
    structure: &Structure,
    context: &Context,
    on_partial: &(dyn Fn(&BigUint) + Sync),
) -> Result<BigUint, Stopped> {
    let layout = Layout::new(network, structure);
    let cubes = layout
        .cubes(network, if context.threads > 1 { CUBES_PER_THREAD * context.threads } else { 1 });
    let (queue, total) = (CubeQueue::new(cubes.len() as u64), Mutex::new(BigUint::ZERO));
    let with_open_cube =
        |found: BigUint| on_partial(&(found * &layout.loose + &*total.lock().unwrap()));
    queue.share(context.threads, || {
        let Some(mut counter) = Counter::new(network, &layout, context, &with_open_cube)? else {
            return Ok(());
        };
        while let Some(cube) = queue.take() {
            let (found, finished) = counter.count(&cubes[cube as usize]);
            let mut total = total.lock().unwrap();
            *total += found * &layout.loose;
            on_partial(&total);
            finished?;
        }
        counter.finish();
        Ok(())
    })?;
    Ok(total.into_inner().unwrap())
}
