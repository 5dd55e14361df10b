//! Groups the constraints into *ties*, which are what a relaxation drops.
//!
//! One line of a model may arrive as a thousand small constraints, chained by auxiliary variables: a
//! running maximum, an automaton's states. None is large, and together they reach across the whole
//! graph. A tie is such a chain, or one long constraint.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use super::compiled::Compiled;
use super::simplify::find;
use crate::model::Var;

#[derive(Clone, Debug)]
pub(crate) struct Tie {
    /// The model constraints that it stands for.
    pub sources: Vec<u32>,
    /// How many of the model's decision variables it joins.
    pub reach: usize,
}

impl Compiled {
    /// The ties that join more than two decisions, the longest first.
    pub fn ties(&self) -> Vec<Tie> {
        let (network, recipe) = (self.network(), &self.recipe);
        let mut scopes: Vec<(Vec<u32>, u32)> =
            network.scopes().zip(self.lowered.sources.iter().copied()).collect();
        let aside = recipe.long.iter().chain(&recipe.ranges);
        scopes.extend(aside.map(|item| (self.reach(&item.constraint), item.source)));

        // The forest's nodes are the vertices, and after them the sources.
        let node = |source: u32| Var::new(network.free + source as usize);
        let nodes = scopes.iter().map(|it| node(it.1).index() + 1).max().unwrap_or(0);
        let mut roots: Vec<Var> = (0..nodes).map(Var::new).collect();
        for (scope, source) in &scopes {
            for &vertex in scope.iter().filter(|&&vertex| self.is_auxiliary(vertex)) {
                let root = find(&mut roots, Var(vertex));
                roots[root.index()] = find(&mut roots, node(*source));
            }
        }
        let mut groups: FxHashMap<Var, (Vec<u32>, Vec<u32>)> = FxHashMap::default();
        for (scope, source) in scopes {
            let (sources, decisions) = groups.entry(find(&mut roots, node(source))).or_default();
            sources.push(source);
            decisions.extend(scope.into_iter().filter(|&vertex| !self.is_auxiliary(vertex)));
        }
        let tie = |(mut sources, mut decisions): (Vec<u32>, Vec<u32>)| {
            for list in [&mut sources, &mut decisions] {
                list.sort_unstable();
                list.dedup();
            }
            Tie { sources, reach: decisions.len() }
        };
        let mut ties: Vec<Tie> =
            groups.into_values().map(tie).filter(|tie| tie.reach > 2).collect();
        ties.sort_by_key(|tie| (Reverse(tie.reach), tie.sources[0]));
        ties
    }
}
