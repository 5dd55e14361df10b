//! A graph global on a few nodes, alone or under a condition.

use super::Generator;
use crate::syntax::*;

impl Generator {
    pub(super) fn post_graph(&mut self) {
        use Global::*;
        // The globals with a root that the model may hide come oftenest.
        let (global, terminals) = self.pick(&[
            (Connected, 0),
            (Dconnected, 0),
            (Dconnected, 0),
            (Dag, 0),
            (Reachable, 1),
            (Dreachable, 1),
            (Dreachable, 1),
            (Dreachable, 1),
            (Dreachable, 1),
            (Dreachable, 1),
            (Tree, 1),
            (Dtree, 1),
            (Path, 2),
            (Dpath, 2),
        ]);
        let (size, first) = (self.rng.usize(3..=4), self.pick(&[1, 1, 1, 0, 3]));
        let terminals = (0..terminals).map(|_| self.terminal(first, size as i64)).collect();
        let is_shown = self.chance(0.8).then_some(true);
        let nodes = (0..size).map(|_| self.boolean(is_shown)).collect();
        let mut edges = Vec::new();
        for _ in 0..self.rng.usize(3..=5) {
            let from = self.rng.usize(..size);
            let to = (from + self.rng.usize(1..size)) % size;
            edges.push((self.boolean(is_shown), [from, to]));
        }
        let graph = Graph { global, first, nodes, edges, terminals };
        self.plant(&graph);
        let graph = Condition::Graph(graph);
        match self.rng.usize(..12) {
            0 => self.model.constraints.push(Condition::Not(graph.into())),
            1 | 2 => self.post_drawn(|it| it.in_context(graph.clone())),
            _ => self.model.constraints.push(graph),
        }
    }

    fn terminal(&mut self, first: i64, nodes: i64) -> Int {
        if self.chance(0.2) {
            return Int::Constant(first + self.rng.i64(0..nodes));
        }
        let values = (first..first + nodes + self.pick(&[0, 0, 0, 0, -1, 1])).collect();
        let is_shown = self.chance(0.2);
        let terminal = Int::Variable(self.variable(values, false, Some(is_shown)));
        let weight = self.pick(&[1, -1]);
        if self.chance(0.7) {
            self.costs.push((weight, terminal.clone()));
        }
        terminal
    }

    /// Draws the planted assignment again until the graph holds of it, within reason.
    fn plant(&mut self, graph: &Graph) {
        for _ in 0..2000 {
            if graph.holds(&self.planted) {
                return;
            }
            for (value, variable) in self.planted.iter_mut().zip(&self.model.variables) {
                *value = *self.rng.choice(&variable.values).unwrap();
            }
        }
    }
}
