//! Which variables to split on: those whose values take most off the model's work.
//!
//! That is the cutset only if the work lies there. When one cluster holds the difficulty, every part
//! of the cutset would meet all of it again.

use std::cmp::Reverse;

use crate::compile::{Compiled, Form, NoNetwork, Settings, Simplified, Tabulation};
use crate::model::{Model, Var};
use crate::network::{CostNetwork, FORBIDDEN};
use crate::search::decide::{self, Method};
use crate::search::{Context, Tally};
use crate::stop::Stop;
use crate::structure::{Graph, Request, Structure};

/// The work of each of compiling, probing and decomposing.
const BUDGET: u64 = 200_000_000;
const TABLE_BYTES: usize = 256 << 20;
/// A structure with no more assignments than two to this power suits dense tables.
const NARROW_BITS: f64 = 44.0;

pub(super) struct Splitters {
    /// The best first.
    pub vars: Vec<Var>,
    /// Whether the work is that of filling tables, and so much the same for each cube.
    pub is_narrow: bool,
}

pub(super) fn choose(
    model: &Model,
    simplified: &Simplified,
    stop: &Stop,
) -> Result<Splitters, NoNetwork> {
    let keep = model.cutset.as_deref().unwrap_or(&[]);
    let compile = |split_sums| {
        let (form, distinct) = (Form::Narrow, model.objective.is_none());
        let settings = Settings {
            form,
            distinct,
            split_sums,
            sets_aside: false,
            merges: false,
            keep,
            budget: BUDGET,
        };
        Compiled::structured(simplified, &settings, stop)
    };
    let mut compiled = compile(true)?;
    let dropped = &Default::default();
    let how = Tabulation { has_states: false, is_counted: false, dropped, max_bytes: TABLE_BYTES };
    let costs = if compiled.is_split() { compiled.costs(how, stop)? } else { None };
    let costs = costs.filter(|costs| costs.omitted.is_empty());
    if costs.is_none() && compiled.is_split() {
        compiled = compile(false)?;
    }
    let network = compiled.network();
    let mut hardest = None;
    if costs.is_none() {
        let tally = Tally::default();
        let context = Context::new(stop, &tally);
        let structure = decide::plan(network, Method::Auto, &Request::default(), &context)?;
        hardest = decide::probe(network, &structure, &context.with_budget(BUDGET));
        stop.check()?;
    }
    let (widest, bits) =
        in_largest_tables(&compiled, costs.as_ref().map(|it| &it.graph.network), stop)?;
    let is_narrow = hardest.is_none() && bits <= NARROW_BITS;

    let annotated = keep.iter().filter_map(|&var| compiled.vertex(var));
    let mut is_taken = vec![false; network.free];
    network.objective.iter().for_each(|objective| is_taken[objective.var.index()] = true);
    let vertices = (annotated.chain(hardest.into_iter().flatten()).chain(widest))
        .filter(|&vertex| !std::mem::replace(&mut is_taken[vertex as usize], true));
    Ok(Splitters { vars: vertices.filter_map(|it| compiled.model_var(it)).collect(), is_narrow })
}

/// The cutset, and then the vertices by their share of the tree's assignments. Also returns the
/// logarithm of the number of assignments of the whole structure.
fn in_largest_tables(
    compiled: &Compiled,
    costs: Option<&CostNetwork>,
    stop: &Stop,
) -> Result<(Vec<u32>, f64), NoNetwork> {
    let (vertices, sizes) = (compiled.network().free, compiled.network().sizes());
    let structure = match Graph::unless_huge(vertices, compiled.scopes().map(|it| it.0)) {
        Some(graph) => Structure::build(&graph, &sizes, &Request::default(), BUDGET, stop)?,
        None => Structure::single_cluster(vertices),
    };
    let Structure { cutset, tree } = &structure;
    const LARGEST: u64 = 1 << 32;
    // Whole numbers, since floating point may round differently on another machine.
    let bits = |vertex: u32| u64::from(sizes[vertex as usize].ilog2());
    let cluster_bits: Vec<u64> =
        tree.clusters.iter().map(|cluster| cluster.vertices().map(bits).sum()).collect();
    let most = cluster_bits.iter().copied().max().unwrap_or(0);
    let mut shares = vec![0_u64; vertices];
    for (cluster, bits) in tree.clusters.iter().zip(cluster_bits) {
        let share = LARGEST >> (most - bits).min(32);
        cluster.vertices().for_each(|vertex| shares[vertex as usize] += share);
    }
    cutset.iter().for_each(|&vertex| shares[vertex as usize] = u64::MAX);

    let mut weights = vec![0_i128; vertices];
    compiled.scopes().flat_map(|it| it.0).for_each(|vertex| weights[vertex as usize] += 1);
    for table in costs.iter().flat_map(|it| &it.tables).filter(|table| table.scope.len() > 1) {
        stop.check()?;
        let allowed = table.costs.iter().filter(|&&cost| cost < FORBIDDEN);
        let mean = allowed.map(|&cost| i128::from(cost)).sum::<i128>() / table.costs.len() as i128;
        table.scope.iter().for_each(|&vertex| weights[vertex as usize] += mean);
    }
    let total_bits = structure.total_bits(&sizes);
    let mut order: Vec<u32> = (0..vertices as u32).collect();
    // A search lists few of a cluster's assignments, and gains most from the heaviest constraints.
    let enough = if total_bits > NARROW_BITS { LARGEST } else { u64::MAX };
    order.sort_by_key(|&v| Reverse((shares[v as usize].min(enough), weights[v as usize])));
    Ok((order, total_bits))
}
