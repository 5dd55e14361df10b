//! A connected component of the network, numbered along its tree so that a subtree is a run of variables.
//!
//! The cutset becomes a cluster above the others. Separators are worked out again from the tables,
//! so each holds exactly the variables that its subtree touches, those of the cutset among them.

use std::cmp::Reverse;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::tables::{Incidence, Summary};
use crate::network::{Cost, CostNetwork, CostTable, FORBIDDEN};
use crate::stop::{Stop, Stopped};
use crate::structure::{Cluster, Structure, TreeDecomposition};

pub(super) struct Component {
    pub network: CostNetwork,
    pub incidence: Incidence,
    /// One for each table.
    pub summaries: Vec<Summary>,
    /// Each variable's number in the whole network.
    pub originals: Vec<u32>,
    pub tree: TreeDecomposition,
    /// Each variable's cluster.
    pub homes: Vec<u32>,
    /// Each cluster's number in the given structure; none for the cutset.
    pub labels: Vec<Option<u32>>,
    /// Each cluster's first variable, and then the number of variables.
    starts: Vec<u32>,
    /// The cluster that follows each subtree.
    ends: Vec<u32>,
}

/// The variables of one component that one cluster owns.
#[derive(Default)]
struct Block {
    label: Option<u32>,
    own: Vec<u32>,
    separator: Vec<u32>,
    children: Vec<u32>,
}

impl Component {
    pub fn split(
        network: &CostNetwork,
        structure: &Structure,
        stop: &Stop,
    ) -> Result<Vec<Self>, Stopped> {
        let incidence = Incidence::new(network);
        let mut known = FxHashMap::default();
        let mut summaries = Vec::with_capacity(network.tables.len());
        for CostTable { costs, .. } in &network.tables {
            stop.check()?;
            summaries.push(*known.entry(costs.as_ptr()).or_insert_with(|| Summary::new(costs)));
        }
        let (mut blocks, roots) = blocks(network, &incidence, structure, stop)?;
        // Costs flow to the earlier variables, so those with the heaviest tables go first.
        let weight = |var: u32| -> Cost {
            let tables = incidence.of(var).iter().map(|&table| table as usize);
            let shared = tables.filter(|&table| network.tables[table].scope.len() > 1);
            shared.map(|table| summaries[table].range() + 1).sum()
        };
        for block in &mut blocks {
            block.own.sort_by_cached_key(|&var| (Reverse(weight(var)), var));
        }
        let mut numbers = vec![0; network.sizes.len()];
        let component = |root| {
            stop.check()?;
            let mut component = Self::from_blocks(&blocks, root, &mut numbers);
            for &var in &component.originals {
                component.network.sizes.push(network.sizes[var as usize]);
                for &at in incidence.of(var) {
                    let CostTable { scope, costs } = &network.tables[at as usize];
                    if scope[0] == var {
                        let scope = scope.iter().map(|&var| numbers[var as usize]).collect();
                        component.network.tables.push(CostTable { scope, costs: costs.clone() });
                        component.summaries.push(summaries[at as usize]);
                    }
                }
            }
            component.incidence = Incidence::new(&component.network);
            Ok(component)
        };
        roots.into_iter().map(component).collect()
    }

    /// The tree below a root, with no tables yet. Writes each variable's new number.
    fn from_blocks(blocks: &[Block], root: u32, numbers: &mut [u32]) -> Self {
        let mut clusters = Vec::<Cluster>::new();
        let (mut originals, mut homes, mut labels) = (Vec::new(), Vec::new(), Vec::new());
        let mut starts = vec![0];
        let mut pending = vec![(root, None::<u32>)];
        while let Some((block, parent)) = pending.pop() {
            let (block, cluster) = (&blocks[block as usize], clusters.len() as u32);
            for &var in &block.own {
                numbers[var as usize] = originals.len() as u32;
                originals.push(var);
                homes.push(cluster);
            }
            let renumber = |vars: &[u32]| vars.iter().map(|&var| numbers[var as usize]).collect();
            let (separator, own) = (renumber(&block.separator), renumber(&block.own));
            clusters.push(Cluster { parent, children: Vec::new(), separator, own });
            if let Some(parent) = parent {
                clusters[parent as usize].children.push(cluster);
            }
            labels.push(block.label);
            starts.push(originals.len() as u32);
            pending.extend(block.children.iter().map(|&child| (child, Some(cluster))));
        }
        let mut ends = vec![0; clusters.len()];
        for (at, cluster) in clusters.iter().enumerate().rev() {
            ends[at] = cluster.children.last().map_or(at as u32 + 1, |&last| ends[last as usize]);
        }
        let (network, tree) = (CostNetwork::default(), TreeDecomposition { clusters });
        let (incidence, summaries) = (Incidence::new(&network), Vec::new());
        Self { network, incidence, summaries, originals, tree, homes, labels, starts, ends }
    }

    pub fn variables(&self) -> usize {
        self.originals.len()
    }

    pub fn own(&self, cluster: usize) -> Range<usize> {
        self.starts[cluster] as usize..self.starts[cluster + 1] as usize
    }

    pub fn clusters_from(&self, cluster: usize) -> Range<usize> {
        cluster..self.ends[cluster] as usize
    }

    pub fn variables_from(&self, cluster: usize) -> Range<usize> {
        self.starts[cluster] as usize..self.starts[self.ends[cluster] as usize] as usize
    }

    /// Its values, out of those of the whole network.
    pub fn restrict(&self, values: &[u32]) -> Vec<u32> {
        self.originals.iter().map(|&var| values[var as usize]).collect()
    }

    /// More than any solution costs.
    pub fn ceiling(&self) -> Cost {
        self.summaries.iter().fold(1, |sum, table| (sum + table.most).min(FORBIDDEN))
    }

    /// About the work of looking at every table once.
    pub fn pass(&self) -> u64 {
        30 * (self.variables() + self.network.tables.len()) as u64
    }
}

/// The blocks, and the root of each component.
fn blocks(
    network: &CostNetwork,
    incidence: &Incidence,
    structure: &Structure,
    stop: &Stop,
) -> Result<(Vec<Block>, Vec<u32>), Stopped> {
    let count = network.sizes.len();
    let mut components = vec![u32::MAX; count];
    let mut pending = Vec::new();
    for start in 0..count as u32 {
        pending.push(start);
        while let Some(var) = pending.pop() {
            if components[var as usize] == u32::MAX {
                components[var as usize] = start;
                pending.extend(incidence.neighbours(network, var));
            }
        }
    }

    let mut blocks = Vec::<Block>::new();
    let (mut homes, mut latest) = (vec![0; count], vec![None::<usize>; count]);
    let clusters = structure.tree.clusters.iter().zip(0..).map(|(c, at)| (&c.own, Some(at)));
    for (own, label) in [(&structure.cutset, None)].into_iter().chain(clusters) {
        let first = blocks.len();
        for &var in own {
            let latest = &mut latest[components[var as usize] as usize];
            let block = latest.filter(|&block| block >= first).unwrap_or_else(|| {
                blocks.push(Block { label, ..Block::default() });
                blocks.len() - 1
            });
            *latest = Some(block);
            blocks[block].own.push(var);
            homes[var as usize] = block;
        }
    }

    let mut roots = Vec::new();
    for at in (0..blocks.len()).rev() {
        stop.check()?;
        let block = &blocks[at];
        let direct = block.own.iter().flat_map(|&var| incidence.neighbours(network, var));
        let below = block.children.iter().flat_map(|&child| &blocks[child as usize].separator);
        let mut separator: Vec<u32> =
            direct.chain(below.copied()).filter(|&var| homes[var as usize] < at).collect();
        separator.sort_unstable();
        separator.dedup();
        match separator.iter().map(|&var| homes[var as usize]).max() {
            Some(parent) => blocks[parent].children.push(at as u32),
            None => roots.push(at as u32),
        }
        blocks[at].separator = separator;
    }
    Ok((blocks, roots))
}
