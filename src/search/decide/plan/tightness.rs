//! How much the constraints restrict each variable and cluster, in bits.
//!
//! A variable of 16 values has 4 bits. A constraint that allows a quarter of its pairs takes 2 bits
//! away.

use crate::network::Network;
use crate::structure::{Graph, TreeDecomposition};

/// A guess at the bits lost on an edge whose constraint has no matrix of pairs to count.
const UNKNOWN: f32 = 0.05;

pub(super) struct Tightness<'a> {
    graph: &'a Graph,
    /// For each vertex: the logarithm of its domain's size.
    pub bits: Vec<f32>,
    /// Where each vertex's arcs start. They are in the order of its neighbours.
    starts: Vec<usize>,
    /// For each arc: minus the logarithm of the share of pairs that are allowed.
    lost: Vec<f32>,
}

impl<'a> Tightness<'a> {
    pub fn new(network: &Network, graph: &'a Graph, sizes: &[u32]) -> Self {
        let mut starts = vec![0];
        (0..sizes.len()).for_each(|v| starts.push(starts[v] + graph.degree(v as u32)));
        let bits = sizes.iter().map(|&size| libm::log2f(size.max(2) as f32)).collect();
        let mut tightness =
            Self { graph, bits, starts, lost: vec![UNKNOWN; 2 * graph.edge_count()] };
        for relation in &network.relations {
            let lost = libm::log2f(
                (relation.rows * relation.columns) as f32 / relation.pairs().max(1) as f32,
            );
            for (u, v) in [(relation.x.0, relation.y.0), (relation.y.0, relation.x.0)] {
                if let Some(arc) = tightness.arc(u, v) {
                    tightness.lost[arc] = lost;
                }
            }
        }
        tightness
    }

    pub fn arc(&self, from: u32, to: u32) -> Option<usize> {
        Some(self.starts[from as usize] + self.graph.neighbours(from).binary_search(&to).ok()?)
    }

    /// Each neighbour, and the number of the arc to it.
    pub fn arcs(&self, from: u32) -> impl Iterator<Item = (u32, usize)> + '_ {
        self.graph.neighbours(from).iter().copied().zip(self.starts[from as usize]..)
    }

    pub fn lost(&self, arc: usize) -> f32 {
        self.lost[arc]
    }

    /// The cluster whose constraints take away the greatest share of its variables' bits: the
    /// constrainedness of Gent, MacIntyre, Prosser and Walsh (1996).
    pub fn tightest_cluster(&self, tree: &TreeDecomposition) -> usize {
        let mut member_of = vec![usize::MAX; self.bits.len()];
        let (mut tightest, mut most) = (0, 0.0);
        for (at, cluster) in tree.clusters.iter().enumerate() {
            cluster.vertices().for_each(|v| member_of[v as usize] = at);
            let size = cluster.separator.len() + cluster.own.len();
            let lost_at = |v: u32| -> f32 {
                if self.graph.degree(v) > 8 * size {
                    cluster
                        .vertices()
                        .filter_map(|u| self.arc(v, u))
                        .map(|arc| self.lost[arc])
                        .sum()
                } else {
                    let inside = self.arcs(v).filter(|&(u, _)| member_of[u as usize] == at);
                    inside.map(|(_, arc)| self.lost[arc]).sum()
                }
            };
            let bits: f32 = cluster.vertices().map(|v| self.bits[v as usize]).sum();
            let share = cluster.vertices().map(lost_at).sum::<f32>() / bits.max(1.0);
            if share > most {
                (tightest, most) = (at, share);
            }
        }
        tightest
    }
}
