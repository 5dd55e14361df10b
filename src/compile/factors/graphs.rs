//! Writes the graph globals as a connection, and sums at each node.

use super::builder::Builder;
use super::folds::NO_LOW;
use super::globals::Statement;
use super::terms::Shifted;
use crate::model::{GraphShape, Var};
use crate::network::{Connection, Fold, GraphProperty, Outcome, Piece, Term};

impl Builder<'_> {
    /// Each node is entered once, and the arcs are connected. In a circuit that is not `whole`, a node
    /// that is its own successor is left out.
    pub(super) fn circuit(&self, successors: &[Var], first: i64, whole: bool) -> Option<Statement> {
        let (draft, nodes) = (&self.compiled.draft, successors.len());
        let node = |value: i64| {
            u32::try_from(value.checked_sub(first)?).ok().filter(|&it| (it as usize) < nodes)
        };
        let mut users = self.users(successors)?;
        let mut folds = Vec::new();
        for at in 0..nodes as i64 {
            let entering = users.remove(&first.checked_add(at)?).unwrap_or_default();
            folds.push(self.sum(entering, (1, 1), Outcome::Within)?);
        }
        // As many nodes are entered as are left, so no variable can take a value that is no node.
        let mut pieces = Vec::new();
        for (&var, from) in successors.iter().zip(0..) {
            pieces.extend(whole.then(|| (Piece::Node(from), Term::constant(1))));
            for (value, to) in draft.domain(var).values().filter_map(|it| Some((it, node(it)?))) {
                if to != from {
                    let is_taken = self.indicator(var, |it| it == value)?;
                    pieces.extend(piece(Piece::Edge([from, to]), is_taken));
                }
            }
        }
        let connection =
            Connection { nodes, pieces, shape: GraphProperty::Connected, may_be_empty: true };
        Some(Statement { folds, connection: Some(connection), any_root: None })
    }

    pub(super) fn subgraph(
        &self,
        shape: GraphShape,
        arcs: &[[u32; 2]],
        nodes: &[Var],
        edges: &[Var],
    ) -> Option<Statement> {
        let is_chosen = |var: Var| self.indicator(var, |value| value != 0);
        let (mut folds, mut pieces) = (Vec::new(), Vec::new());
        for (&ends, &edge) in arcs.iter().zip(edges) {
            for end in ends {
                folds.push(self.implication(is_chosen(edge)?, nodes[end as usize])?);
            }
            pieces.extend(piece(Piece::Edge(ends), is_chosen(edge)?));
        }
        for (&var, node) in nodes.iter().zip(0..).filter(|_| shape != GraphShape::Acyclic) {
            pieces.extend(piece(Piece::Node(node), is_chosen(var)?));
        }
        let any_root = match shape {
            GraphShape::Reachable { root } => self.any_root(root, nodes, edges),
            _ => None,
        };
        let shape = match shape {
            GraphShape::Connected => GraphProperty::Connected,
            GraphShape::Tree => GraphProperty::Tree,
            GraphShape::Acyclic => GraphProperty::Acyclic,
            GraphShape::Reachable { .. } if any_root.is_some() => GraphProperty::Rooted,
            GraphShape::Reachable { root } => {
                let is_node = self.indicator(root, |it| (1..=nodes.len() as i64).contains(&it))?;
                folds.push(self.sum(vec![is_node], (1, 1), Outcome::Within)?);
                for (&var, node) in nodes.iter().zip(0..) {
                    if self.compiled.draft.domain(root).contains(i64::from(node) + 1) {
                        let is_root = self.indicator(root, |it| it == i64::from(node) + 1)?;
                        folds.push(self.implication(is_root.clone(), var)?);
                        pieces.extend(piece(Piece::Root(node), is_root));
                    }
                }
                GraphProperty::Reachable
            }
        };
        folds.retain(|fold| (fold.low, fold.high) != (0, fold.span));
        // A given root is chosen, which the folds say.
        let may_be_empty = matches!(shape, GraphProperty::Acyclic | GraphProperty::Reachable);
        let connection = Connection { nodes: nodes.len(), pieces, shape, may_be_empty };
        Some(Statement { folds, connection: Some(connection), any_root })
    }

    fn implication(&self, condition: Shifted, node: Var) -> Option<Fold> {
        let is_left_out = self.indicator(node, |value| value == 0)?;
        self.sum(vec![condition, is_left_out], (NO_LOW, 1), Outcome::Within)
    }

    /// The root's vertex, if a count asks only that some node can be the root, as `dconnected` does.
    fn any_root(&self, root: Var, nodes: &[Var], edges: &[Var]) -> Option<u32> {
        let (draft, recipe) = (&self.compiled.draft, &self.compiled.recipe);
        let may_be_root = |(&var, node): (&Var, i64)| {
            draft.domain(root).contains(node) || draft.fixed(var) == Some(0)
        };
        self.vertex(root).filter(|_| {
            self.how.is_counted
                && recipe.private_roots.contains(&root)
                && !nodes.iter().chain(edges).any(|&var| var == root)
                && nodes.iter().zip(1..).all(may_be_root)
        })
    }
}

/// A piece with its indicator as a term, unless it is never chosen.
fn piece(piece: Piece, indicator: Shifted) -> Option<(Piece, Term)> {
    match (indicator.least, indicator.term.span) {
        (0, 0) => None,
        (0, _) => Some((piece, indicator.term)),
        _ => Some((piece, Term::constant(1))),
    }
}
