//! What a random model means, by brute force over its syntax tree.

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};

use crate::syntax::*;

/// Floats are added exactly, in units of 2^-64.
const UNITS: f64 = 18_446_744_073_709_551_616.0;

impl Int {
    pub fn value(&self, values: &[i64]) -> i64 {
        match self {
            Self::Constant(value) => *value,
            Self::Variable(var) => values[*var],
            Self::Sum(terms) => terms.iter().map(|(weight, it)| weight * it.value(values)).sum(),
            Self::Times(both) => both[0].value(values) * both[1].value(values),
            Self::Abs(of) => of.value(values).abs(),
            Self::Mod(of, divisor) => of.value(values) % divisor,
            Self::Extremum { largest, of } => {
                extremum(*largest, of.iter().map(|it| it.value(values)))
            }
            Self::Lookup(entries, var, first) => entries[(values[*var] - first) as usize],
            Self::Indicator(of) => of.holds(values).into(),
            Self::If(test, sides) => sides[usize::from(!test.holds(values))].value(values),
        }
    }
}

impl Float {
    fn units(&self, values: &[i64]) -> i128 {
        let units = |literal: &Literal| (literal.1 * UNITS) as i128;
        match self {
            Self::Constant(literal) => units(literal),
            Self::Scaled(factor, of) => units(factor) * i128::from(of.value(values)),
            Self::Lookup(entries, var, first) => units(&entries[(values[*var] - first) as usize]),
            Self::Sum(terms) => terms.iter().map(|it| it.units(values)).sum(),
            Self::Extremum { largest, of } => {
                extremum(*largest, of.iter().map(|it| it.units(values)))
            }
        }
    }
}

fn extremum<T: Ord>(largest: bool, of: impl Iterator<Item = T>) -> T {
    if largest { of.max() } else { of.min() }.unwrap()
}

impl Relation {
    fn admits(self, order: Ordering) -> bool {
        match self {
            Self::Eq => order.is_eq(),
            Self::Ne => order.is_ne(),
            Self::Le => order.is_le(),
            Self::Lt => order.is_lt(),
            Self::Ge => order.is_ge(),
            Self::Gt => order.is_gt(),
        }
    }
}

impl Condition {
    pub fn holds(&self, values: &[i64]) -> bool {
        let of = |vars: &[Var]| vars.iter().map(|&var| values[var]).collect::<Vec<_>>();
        match self {
            Self::Variable(var) => values[*var] == 1,
            Self::Not(of) => !of.holds(values),
            Self::Binary(connective, both) => {
                let (a, b) = (both[0].holds(values), both[1].holds(values));
                match connective {
                    Connective::And => a && b,
                    Connective::Or => a || b,
                    Connective::Implies => !a || b,
                    Connective::Iff => a == b,
                    Connective::Xor => a != b,
                }
            }
            Self::Ints(a, relation, b) => relation.admits(a.value(values).cmp(&b.value(values))),
            Self::Floats(a, relation, b) => relation.admits(a.units(values).cmp(&b.units(values))),
            Self::Member(of, set) => set.contains(&of.value(values)),
            Self::Table(vars, rows) => rows.contains(&of(vars)),
            Self::AllDifferent(vars) => BTreeSet::from_iter(of(vars)).len() == vars.len(),
            Self::Graph(graph) => graph.holds(values),
        }
    }
}

impl Graph {
    pub fn holds(&self, values: &[i64]) -> bool {
        let is_chosen = |node: &usize| self.nodes.get(*node).is_some_and(|&var| values[var] == 1);
        let arcs: Vec<[usize; 2]> =
            self.edges.iter().filter(|edge| values[edge.0] == 1).map(|edge| edge.1).collect();
        let place = |terminal: &Int| (terminal.value(values) - self.first) as usize;
        let terminals: Vec<usize> = self.terminals.iter().map(place).collect();
        // The standard library's `dag` lets an arc start at a node that is not chosen.
        let first_end = usize::from(matches!(self.global, Global::Dag));
        if !arcs.iter().flat_map(|arc| &arc[first_end..]).chain(&terminals).all(is_chosen) {
            return false;
        }
        let nodes: Vec<usize> = (0..self.nodes.len()).filter(is_chosen).collect();
        let reached = |from: usize, is_directed: bool| {
            let mut reached = 1_u32 << from;
            for &[a, b] in self.nodes.iter().flat_map(|_| &arcs) {
                reached |= (reached >> a & 1) << b | (reached >> b & u32::from(!is_directed)) << a;
            }
            reached
        };
        let spans = |from: usize, is_directed| {
            reached(from, is_directed).count_ones() == nodes.len() as u32
        };
        let is_tree =
            |is_directed| spans(terminals[0], is_directed) && arcs.len() + 1 == nodes.len();
        // A tree is a path between its terminals if no other node is a leaf.
        let has_no_other_leaf = || {
            let degree = |node: &usize| arcs.iter().flatten().filter(|&end| end == node).count();
            let ends = |node: &usize| terminals.iter().filter(|&end| end == node).count();
            nodes.iter().all(|node| degree(node) + ends(node) == 2)
        };
        match self.global {
            Global::Connected => nodes.iter().any(|&node| spans(node, false)),
            Global::Dconnected => nodes.iter().any(|&node| spans(node, true)),
            Global::Dag => arcs.iter().all(|&[a, b]| reached(b, true) >> a & 1 == 0),
            Global::Reachable => spans(terminals[0], false),
            Global::Dreachable => spans(terminals[0], true),
            Global::Tree => is_tree(false),
            Global::Dtree => is_tree(true),
            Global::Path => is_tree(false) && has_no_other_leaf(),
            Global::Dpath => is_tree(true) && has_no_other_leaf(),
        }
    }
}

/// The values of the shown variables.
pub type Solution = Vec<i64>;

/// Each solution, with the goals of its best extension as costs: negated where they are maximised.
/// Goals are small multiples of a quarter, so these are exact.
pub type Solutions = BTreeMap<Solution, Vec<f64>>;

pub fn solutions(model: &Model) -> Solutions {
    let (shown, mut solutions) = (model.shown(), Solutions::new());
    enumerate(model, &mut Vec::new(), &mut |values| {
        let cost = |goal: &Goal| {
            let value = match &goal.measure {
                Measure::Int(int) => int.value(values) as f64,
                Measure::Float(float) => float.units(values) as f64 / UNITS,
            };
            if goal.maximise { -value } else { value }
        };
        let costs: Vec<f64> = model.goals.iter().map(cost).collect();
        let solution = shown.iter().map(|&var| values[var]).collect();
        if solutions.get(&solution).is_none_or(|known| costs < *known) {
            solutions.insert(solution, costs);
        }
    });
    solutions
}

/// Visits each extension of `values` that satisfies the model.
fn enumerate(model: &Model, values: &mut Vec<i64>, visit: &mut dyn FnMut(&[i64])) {
    let Some(variable) = model.variables.get(values.len()) else {
        if model.constraints.iter().all(|constraint| constraint.holds(values)) {
            visit(values);
        }
        return;
    };
    let defined = variable.definition.as_ref().map(|definition| definition.value(values));
    for &value in variable.values.iter().filter(|&&it| defined.is_none_or(|own| own == it)) {
        values.push(value);
        enumerate(model, values, visit);
        values.pop();
    }
}
