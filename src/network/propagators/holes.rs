//! Which results of element constraints are read only by their bounds.
//!
//! If `cost = price[item]` and `cost` is otherwise only added up, nothing gains from the holes in its
//! domain. An engine that learns would log each of them, and explain each bound through them.

use crate::model::{Comparison, Constraint, Var};
use crate::network::Network;

/// By variable: in how many places its holes may be read or made.
pub(super) fn count_readers(network: &Network) -> Vec<u32> {
    let len = network.domains.len();
    let (mut readers, mut is_index) = (vec![0; len], vec![false; len]);
    let is_open = |var: Var| network.domains.get(var.index()).is_none_or(|it| it.fixed().is_none());
    for constraint in &network.constraints {
        if let Constraint::Element { index, .. } | Constraint::Lookup { index, .. } = constraint {
            is_index[index.index()] = true;
        }
    }
    let mut read = |var: Var| readers.get_mut(var.index()).into_iter().for_each(|it| *it += 1);
    network.relations.iter().flat_map(|it| [it.x, it.y]).for_each(&mut read);
    for constraint in &network.constraints {
        match *constraint {
            Constraint::Linear { comparison: Comparison::Le, .. }
            | Constraint::Arithmetic { .. }
            | Constraint::Abs { .. }
            | Constraint::Extremum { .. }
            | Constraint::Cumulative { .. }
            | Constraint::Disjunctive { .. }
            | Constraint::Diffn { .. } => {}
            Constraint::Linear { ref terms, .. }
                if terms.iter().filter(|it| is_open(it.1)).count() > 2
                    && !terms.iter().any(|it| is_index.get(it.1.index()) == Some(&true)) => {}
            Constraint::Element { index, result, .. } => {
                [index, result].into_iter().for_each(&mut read)
            }
            _ => constraint.for_each_var(&mut read),
        }
    }
    for constraint in &network.constraints {
        if let Constraint::Element { array, result, .. } = constraint
            && readers[result.index()] > 1
        {
            array.iter().for_each(|var| readers[var.index()] += 1);
        }
    }
    readers
}
