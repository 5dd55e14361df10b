//! Joining clusters where a record would hardly ever be met again (Jégou, Ndiaye and Terrioux, 2007).

use crate::structure::{Cluster, TreeDecomposition};

/// A separator with more assignments than two to this power is large.
const MAX_BITS: f64 = 24.0;
/// Joining stops at clusters with this many own variables for each one of the separator.
const SPREAD: usize = 3;

pub(super) fn has_large_separator(cluster: &Cluster, sizes: &[u32]) -> bool {
    cluster.separator.iter().map(|&v| libm::log2(sizes[v as usize].into())).sum::<f64>() > MAX_BITS
}

/// Larger clusters leave the search free to choose its order. A long band of them is still cut here
/// and there, because tight constraints leave even a large separator few assignments.
pub(super) fn across_large_separators(tree: TreeDecomposition, sizes: &[u32]) -> TreeDecomposition {
    let mut below: Vec<usize> = tree.clusters.iter().map(|cluster| cluster.own.len()).collect();
    for (at, cluster) in tree.clusters.iter().enumerate().rev() {
        cluster.parent.into_iter().for_each(|parent| below[parent as usize] += below[at]);
    }
    let mut clusters: Vec<Cluster> = Vec::new();
    let mut places = Vec::with_capacity(below.len());
    for (cluster, below) in tree.clusters.into_iter().zip(below) {
        let is_wide = has_large_separator(&cluster, sizes);
        let Cluster { parent, separator, own, .. } = cluster;
        let parent = parent.map(|parent| places[parent as usize]);
        let is_small = |size: usize| is_wide && size < SPREAD * separator.len();
        match parent {
            Some(into) if is_small(below.min(clusters[into as usize].own.len())) => {
                clusters[into as usize].own.extend(own);
                places.push(into);
            }
            _ => {
                let at = clusters.len() as u32;
                parent.into_iter().for_each(|parent| clusters[parent as usize].children.push(at));
                clusters.push(Cluster { parent, children: Vec::new(), separator, own });
                places.push(at);
            }
        }
    }
    TreeDecomposition { clusters }
}
