//! From a request to a structure.

use super::{
    Cluster, CutsetRule, Effort, Graph, Heuristic, Request, Structure, TreeDecomposition, TreeRule,
    balas_yu, bits, hubs, validate,
};
use crate::stop::{Stop, Stopped};

impl Structure {
    /// No cutset and one cluster: valid for any graph, even one too large to build.
    pub fn single_cluster(vertices: usize) -> Self {
        let root = Cluster { own: (0..vertices as u32).collect(), ..Cluster::default() };
        Self { cutset: Vec::new(), tree: TreeDecomposition { clusters: vec![root] } }
    }

    /// The base-2 logarithm of the number of assignments of the clusters, under all of the cutset's.
    pub fn total_bits(&self, sizes: &[u32]) -> f64 {
        let cutset = self.cutset.iter().map(|&v| bits::of_size(sizes[v as usize]));
        cutset.sum::<f64>() + self.tree.total_bits(sizes)
    }

    /// `sizes` are the domains', and `effort` is in units of roughly a nanosecond.
    pub fn build(
        graph: &Graph,
        sizes: &[u32],
        request: &Request,
        effort: u64,
        stop: &Stop,
    ) -> Result<Self, Stopped> {
        let effort = &mut Effort::new(effort, stop);
        let tree_without = |cutset: &[u32], effort: &mut Effort| match &request.tree {
            TreeRule::Auto => best_tree(graph, sizes, cutset, effort),
            TreeRule::MinFill | TreeRule::Merging => {
                Heuristic::MinFill.tree(graph, sizes, cutset, effort)
            }
            TreeRule::Mcs => Heuristic::Mcs.tree(graph, sizes, cutset, effort),
            TreeRule::Given(tree) => Ok(tree.without(cutset)),
        };
        let cutset = match &request.cutset {
            CutsetRule::Auto => Vec::new(),
            CutsetRule::Given(cutset) => cutset.clone(),
            CutsetRule::BalasYu => balas_yu(graph),
        };
        let mut structure = Self { tree: tree_without(&cutset, effort)?, cutset };
        if let CutsetRule::Auto = request.cutset {
            // A cutset must narrow the tree by a third, and by nearly one for each vertex.
            let width = structure.tree.width();
            let mut cutset = hubs(graph, &structure.tree);
            cutset.truncate(width);
            while width >= 4 && 4 * cutset.len() >= width && effort.left() > 0 {
                let tree = tree_without(&cutset, effort)?;
                effort.spend(100 * sizes.len())?;
                let gain = width.saturating_sub(tree.width());
                if 3 * gain < width {
                    break;
                }
                if 4 * gain >= 3 * cutset.len() {
                    structure = Self { cutset, tree };
                    break;
                }
                cutset.truncate(gain);
            }
        }
        if let TreeRule::Merging = request.tree {
            structure.tree = structure.tree.merging(graph, &std::mem::take(&mut structure.cutset));
        }
        debug_assert_eq!(validate(graph, &structure), Ok(()));
        Ok(structure)
    }
}

impl Heuristic {
    /// The decomposition of the graph without the cutset that this order gives.
    pub fn tree(
        self,
        graph: &Graph,
        sizes: &[u32],
        cutset: &[u32],
        effort: &mut Effort,
    ) -> Result<TreeDecomposition, Stopped> {
        let order = self.order(graph, sizes, cutset, 0, effort)?;
        effort.spend(200 * order.len())?;
        Ok(TreeDecomposition::from_order(graph, cutset, &order))
    }
}

/// Of the decompositions that several orders give, the one with the least total table size.
pub(crate) fn best_tree(
    graph: &Graph,
    sizes: &[u32],
    cutset: &[u32],
    effort: &mut Effort,
) -> Result<TreeDecomposition, Stopped> {
    let before = effort.spent;
    let first = |effort: &mut Effort| Heuristic::WeightedMinFill.tree(graph, sizes, cutset, effort);
    let mut best = effort.within(effort.left() / 3 * 2, first)?;
    let mut least = best.total_bits(sizes);
    // An order that costs much more than the first is making much larger bags.
    let share = (effort.spent - before).saturating_mul(2).saturating_add(100_000);
    // A tree that adds no edge cannot be bettered.
    let pairs = |c: &Cluster| c.own.len() * (2 * c.separator.len() + c.own.len().max(1) - 1) / 2;
    let removed = graph.mask(cutset);
    let edges = graph.edges().filter(|&(u, v)| !removed[u as usize] && !removed[v as usize]);
    let perfect = best.clusters.iter().map(pairs).sum::<usize>() == edges.count();
    let uniform = sizes.windows(2).all(|pair| pair[0] == pair[1]);
    for heuristic in [Heuristic::Sweep, Heuristic::MinDegree, Heuristic::MinFill, Heuristic::Mcs] {
        if best.width() <= 2 || perfect || effort.left() == 0 {
            break;
        }
        // Only a sweep can be much better than min-fill, so on a large graph nothing else is tried.
        let costly = heuristic != Heuristic::Sweep && share > 50_000_000;
        if costly || heuristic == Heuristic::MinFill && uniform {
            continue;
        }
        let tree = effort.within(share, |effort| {
            effort.max_width = if uniform { best.width() + 1 } else { 2 * best.width() };
            heuristic.tree(graph, sizes, cutset, effort)
        })?;
        let bits = tree.total_bits(sizes);
        if bits < least {
            (best, least) = (tree, bits);
        }
    }
    Ok(best)
}

/// For each cluster, in increasing order, the cutset vertices with a neighbour that it or a
/// descendant owns. With the separator, these are all that the subtree's sub-problem depends on.
pub(crate) fn contexts(graph: &Graph, structure: &Structure) -> Vec<Vec<u32>> {
    let clusters = &structure.tree.clusters;
    let homes = structure.tree.homes(graph.vertex_count());
    let mut contexts = vec![Vec::new(); clusters.len()];
    let mut cutset = structure.cutset.clone();
    cutset.sort_unstable();
    for y in cutset {
        for &u in graph.neighbours(y) {
            let mut next = Some(homes[u as usize]).filter(|&home| home != u32::MAX);
            while let Some(at) = next.filter(|&at| contexts[at as usize].last() != Some(&y)) {
                contexts[at as usize].push(y);
                next = clusters[at as usize].parent;
            }
        }
    }
    contexts
}
