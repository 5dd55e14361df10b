//! Constraints too large for brute force, each built tightly around a known solution.
//!
//! Narrowing the domains towards that solution must never lose it, and whatever a random dive
//! ends in must be a solution.

use std::sync::Arc;

use fastrand::Rng;

use super::{cases, network, propagated};
use crate::model::{Automaton, Consistency, Constraint, GraphShape, IntSet, Var, satisfies};
use crate::network::engine::{Atom, Engine, Test};
use crate::stop::Stop;

struct Planted {
    rng: Rng,
    domains: Vec<IntSet>,
    solution: Vec<i64>,
}

impl Planted {
    /// Variables that have these values, and others up to `reach` away.
    fn around(&mut self, values: &[i64], reach: i64) -> Vec<Var> {
        let var = |&value: &i64| {
            let (below, above) = (self.rng.i64(0..=reach), self.rng.i64(0..=reach));
            self.domains.push(IntSet::range(value - below, value + above));
            self.solution.push(value);
            Var::new(self.solution.len() - 1)
        };
        values.iter().map(var).collect()
    }

    fn numbers(&mut self, count: usize, min: i64, max: i64) -> Vec<i64> {
        (0..count).map(|_| self.rng.i64(min..=max)).collect()
    }

    fn count(&mut self) -> usize {
        [6, 9, 12, 20, 70, 140][self.rng.usize(..6)]
    }

    fn permutation(&mut self) -> Vec<i64> {
        let mut values: Vec<i64> = (0..self.count() as i64).collect();
        self.rng.shuffle(&mut values);
        values
    }

    /// Places tasks one after another, each on the lowest stretch of a strip: starts and offsets.
    fn stack(
        &mut self,
        durations: &[i64],
        usages: &[i64],
        capacity: usize,
    ) -> (Vec<i64>, Vec<i64>) {
        let mut free_from = vec![0; capacity];
        let place = |(&duration, &usage): (&i64, &i64)| {
            let ready = |stretch: &[i64]| stretch.iter().copied().max().unwrap_or(0);
            let starts = free_from.windows(usage as usize).map(ready).zip(0..);
            let (start, offset) = starts.min().expect("a usage within the capacity");
            free_from[offset..][..usage as usize].fill(start + duration);
            (start, offset as i64)
        };
        durations.iter().zip(usages).map(place).unzip()
    }

    fn narrow(&mut self, engine: &mut Engine, towards_solution: bool) -> bool {
        let vars = || (0..self.solution.len()).map(Var::new);
        while let Some(var) =
            self.rng.choice(vars().filter(|&var| !engine.is_fixed(var)).collect::<Vec<_>>())
        {
            let value = engine.nth_value(var, self.rng.u64(..engine.size(var) - 1));
            let (wanted, equal) = (self.solution[var.index()], self.rng.bool());
            let atom = Atom { var, test: if equal { Test::Equal } else { Test::AtMost }, value };
            let holds = if equal { wanted == value } else { wanted <= value };
            let stray = !towards_solution && self.rng.u8(..8) == 0;
            engine
                .enforce(if holds != stray { atom } else { !atom })
                .expect("a value on each side");
            if engine.propagate(&Stop::default(), u64::MAX).is_err() {
                return false;
            }
        }
        true
    }
}

fn test(build: impl Fn(&mut Planted) -> Constraint) {
    for seed in 0..cases::count() / 10 {
        let mut planted = Planted { rng: Rng::with_seed(seed), domains: vec![], solution: vec![] };
        let constraint = build(&mut planted);
        assert!(satisfies(&constraint, &planted.solution), "seed {seed}: a wrong plant");
        let mut engine = propagated(&network(&planted.domains, &constraint)).expect("a solution");
        for towards_solution in [false, true, false, true] {
            engine.push_level();
            let ended = planted.narrow(&mut engine, towards_solution);
            let values: Vec<_> =
                (0..planted.domains.len()).map(|at| engine.min(Var::new(at))).collect();
            assert!(!ended || satisfies(&constraint, &values), "seed {seed}: not a solution");
            assert!(!towards_solution || ended && values == planted.solution, "seed {seed}: lost");
            engine.pop_level();
        }
    }
}

#[test]
fn all_different() {
    test(|p| {
        let values = p.permutation();
        let consistency =
            Some(if p.rng.bool() { Consistency::Bounds } else { Consistency::Domain });
        Constraint::AllDifferent { vars: p.around(&values, 3), consistency }
    });
}

#[test]
fn table_with_many_values() {
    test(|p| {
        let mut rows = p.numbers(3 * 900, 0, 400);
        rows.iter_mut().step_by(3).for_each(|value| *value %= 5);
        let row = 3 * p.rng.usize(..900);
        Constraint::Table { vars: p.around(&rows[row..row + 3], 300), rows: rows.into() }
    });
}

#[test]
fn regular_with_many_states_and_symbols() {
    test(|p| {
        let (states, symbols, word) = (70, 70, p.numbers(8, 1, 70));
        let transitions: Vec<u32> = (0..states * symbols).map(|_| p.rng.u32(1..=70)).collect();
        let step =
            |state, &symbol: &i64| transitions[(state as usize - 1) * 70 + symbol as usize - 1];
        let accepting = [word.iter().fold(1, step).into()].into_iter().collect();
        let automaton = Arc::new(Automaton { states, symbols, transitions, start: 1, accepting });
        Constraint::Regular { vars: p.around(&word, 3), automaton }
    });
}

#[test]
fn cumulative() {
    test(|p| {
        let count = p.count().min(30);
        let (durations, usages) = (p.numbers(count, 1, 6), p.numbers(count, 1, 4));
        let (starts, _) = p.stack(&durations, &usages, 5);
        let (starts, capacity, reach) =
            (p.around(&starts, 6), p.around(&[5], 0)[0], p.rng.i64(0..2));
        let (durations, usages) = (p.around(&durations, reach), p.around(&usages, reach));
        Constraint::Cumulative {
            starts: starts.into(),
            durations: durations.into(),
            usages: usages.into(),
            capacity,
        }
    });
}

#[test]
fn disjunctive() {
    test(|p| {
        let count = p.count().min(40);
        let durations = p.numbers(count, 0, 9);
        let (starts, _) = p.stack(&durations, &vec![1; count], 1);
        let (reach, strict) = (p.rng.i64(0..2), p.rng.bool());
        let (starts, durations) = (p.around(&starts, 15), p.around(&durations, reach));
        Constraint::Disjunctive { starts: starts.into(), durations: durations.into(), strict }
    });
}

#[test]
fn diffn() {
    test(|p| {
        let count = p.count().min(70);
        let (widths, heights) = (p.numbers(count, 1, 4), p.numbers(count, 1, 4));
        let (x, y) = p.stack(&widths, &heights, 6);
        let (widths, heights) = (p.around(&widths, 1), p.around(&heights, 0));
        Constraint::Diffn {
            x: p.around(&x, 3).into(),
            y: p.around(&y, 1).into(),
            widths: widths.into(),
            heights: heights.into(),
        }
    });
}

#[test]
fn circuit() {
    test(|p| {
        let tour = p.permutation();
        let mut next = tour.clone();
        (0..tour.len()).for_each(|at| next[tour[at] as usize] = tour[(at + 1) % tour.len()]);
        let successors = p.around(&next, 0);
        for (at, &next) in next.iter().enumerate() {
            p.domains[at] = p.numbers(2, 0, tour.len() as i64).into_iter().chain([next]).collect();
        }
        Constraint::Circuit { successors, first: 0 }
    });
}

#[test]
fn subcircuit() {
    test(|p| {
        let mut tour = p.permutation();
        let mut next: Vec<i64> = (0..tour.len() as i64).collect();
        tour.truncate(p.rng.usize(..=tour.len()));
        (0..tour.len()).for_each(|at| next[tour[at] as usize] = tour[(at + 1) % tour.len()]);
        let successors = p.around(&next, 0);
        for (at, &planted) in next.iter().enumerate() {
            let others = p.numbers(2, 0, next.len() as i64);
            p.domains[at] = others.into_iter().chain([planted, at as i64]).collect();
        }
        Constraint::Subcircuit { successors, first: 0 }
    });
}

/// A tree whose arcs lead away from its root has every shape.
#[test]
fn subgraph() {
    test(|p| {
        let order = p.permutation();
        let (count, size) = (order.len(), p.rng.usize(1..=order.len()));
        let mut arcs: Vec<_> = (1..size).map(|at| [order[p.rng.usize(..at)], order[at]]).collect();
        arcs.extend((0..count).map(|_| [(); 2].map(|()| p.rng.i64(0..count as i64))));
        let nodes: Vec<_> =
            (0..count as i64).map(|node| order[..size].contains(&node).into()).collect();
        let edges: Vec<_> = (1..=arcs.len()).map(|edge| (edge < size).into()).collect();
        let (nodes, edges) = (p.around(&nodes, 9), p.around(&edges, 9));
        p.domains.iter_mut().for_each(|it| *it = it.intersection(&IntSet::range(0, 1)));
        let shape = match p.rng.u8(..4) {
            0 => GraphShape::Connected,
            1 => GraphShape::Tree,
            2 => GraphShape::Reachable { root: p.around(&[order[0] + 1], 3)[0] },
            _ => GraphShape::Acyclic,
        };
        let arcs = arcs.iter().map(|arc| arc.map(|node| node as u32)).collect();
        Constraint::Subgraph { shape, arcs, nodes: nodes.into(), edges: edges.into() }
    });
}

#[test]
fn inverse() {
    test(|p| {
        let image = p.permutation();
        let mut source = image.clone();
        (0..image.len()).for_each(|at| source[image[at] as usize] = at as i64 + 3);
        let reach = image.len() as i64 / 4;
        let (forward, backward) = (p.around(&image, reach), p.around(&source, reach));
        Constraint::Inverse {
            forward: forward.into(),
            forward_first: 3,
            backward: backward.into(),
            backward_first: 0,
        }
    });
}

#[test]
fn global_cardinality() {
    test(|p| {
        let count = p.count();
        let values = p.numbers(count, 0, count as i64 * 2 / 3);
        let cover: Vec<i64> = (0..count as i64 * 2 / 3).filter(|_| p.rng.u8(..9) > 0).collect();
        let tally = |value| values.iter().filter(|&other| other == value).count() as i64;
        let counts: Vec<i64> = cover.iter().map(tally).collect();
        Constraint::GlobalCardinality {
            vars: p.around(&values, 2).into(),
            counts: p.around(&counts, 1).into(),
            cover: cover.into(),
        }
    });
}

#[test]
fn bin_packing_load() {
    test(|p| {
        let count = p.count().min(25);
        let (bins, weights) = (p.numbers(count, 0, 4), p.numbers(count, 3, 30));
        let mut loads = [0; 5];
        bins.iter().zip(&weights).for_each(|(&bin, weight)| loads[bin as usize] += weight);
        let (loads, bins) = (p.around(&loads, 3), p.around(&bins, 3));
        Constraint::BinPackingLoad {
            loads: loads.into(),
            bins: bins.into(),
            weights: weights.into(),
            first: 0,
        }
    });
}
