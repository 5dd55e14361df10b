//! A rooted tree decomposition.

use super::bits;

#[derive(Clone, Debug, Default)]
pub(crate) struct Cluster {
    /// `None` for the root.
    pub parent: Option<u32>,
    pub children: Vec<u32>,
    /// The vertices shared with the parent.
    pub separator: Vec<u32>,
    /// The other vertices. Those of all clusters, end to end and reversed, are the elimination order.
    pub own: Vec<u32>,
}

impl Cluster {
    /// The separator, then the cluster's own vertices.
    pub fn vertices(&self) -> impl Iterator<Item = u32> + '_ {
        self.separator.iter().chain(&self.own).copied()
    }

    /// The base-2 logarithm of the number of its assignments.
    pub fn bits(&self, sizes: &[u32]) -> f64 {
        self.vertices().map(|v| bits::of_size(sizes[v as usize])).sum()
    }
}

/// Clusters in preorder, so that a subtree is a run of them. There is always a root, cluster 0; that
/// of a forest is empty.
#[derive(Clone, Debug)]
pub(crate) struct TreeDecomposition {
    pub clusters: Vec<Cluster>,
}

impl Default for TreeDecomposition {
    fn default() -> Self {
        Self { clusters: vec![Cluster::default()] }
    }
}

impl TreeDecomposition {
    /// The size of the largest cluster, less one.
    pub fn width(&self) -> usize {
        let sizes = self.clusters.iter().map(|cluster| cluster.separator.len() + cluster.own.len());
        sizes.max().unwrap_or(0).saturating_sub(1)
    }

    pub fn max_separator(&self) -> usize {
        self.clusters.iter().map(|cluster| cluster.separator.len()).max().unwrap_or(0)
    }

    /// The base-2 logarithm of the number of assignments of all the clusters together.
    pub fn total_bits(&self, sizes: &[u32]) -> f64 {
        let each: Vec<f64> = self.clusters.iter().map(|cluster| cluster.bits(sizes)).collect();
        let most = each.iter().copied().fold(0.0, f64::max);
        most + bits::log2(each.iter().map(|own| bits::exp2(own - most)).sum())
    }

    /// First eliminated first.
    pub fn elimination_order(&self) -> Vec<u32> {
        self.clusters.iter().flat_map(|cluster| &cluster.own).rev().copied().collect()
    }

    /// For each vertex, the cluster that owns it; `u32::MAX` for one that is not in the tree.
    pub fn homes(&self, vertices: usize) -> Vec<u32> {
        let mut homes = vec![u32::MAX; vertices];
        for (at, cluster) in self.clusters.iter().enumerate() {
            cluster.own.iter().for_each(|&v| homes[v as usize] = at as u32);
        }
        homes
    }
}
