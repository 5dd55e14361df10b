//! Where the program says to branch: on a column whose value is fractional.
//!
//! With `x = 2.4` that is `x <= 2`. It takes the column that has raised the cost most on both sides
//! so far (pseudo-costs: Bénichou et al., 1971). The other columns' values become the guide.

use std::sync::{Arc, Mutex};

use super::program::Program;
use crate::network::engine::{Atom, Engine, Test};
use crate::search::plain::solver::Adviser;

/// The mean rise of the cost for each unit that branching has moved a column.
#[derive(Clone, Copy, Default)]
struct Gain {
    total: f64,
    count: f64,
}

pub(super) struct Brancher {
    program: Arc<Mutex<Program>>,
    /// By column: downwards, and upwards.
    gains: Vec<[Gain; 2]>,
    overall: Gain,
    last: Option<Branch>,
    /// The number of the last solve that it has read.
    solves: u64,
}

#[derive(Clone, Copy)]
struct Branch {
    column: usize,
    is_up: bool,
    distance: f64,
    /// The cost, the level and the number of conflicts before it.
    cost: f64,
    level: usize,
    conflicts: u64,
}

impl Brancher {
    pub fn new(program: Arc<Mutex<Program>>) -> Self {
        let gains = vec![[Gain::default(); 2]; program.lock().unwrap().columns.len()];
        Self { program, gains, overall: Gain::default(), last: None, solves: 0 }
    }
}

impl Adviser for Brancher {
    fn decide(
        &mut self,
        engine: &mut Engine,
        conflicts: u64,
        guide: &mut [Option<i64>],
        wants_atom: bool,
    ) -> Option<Atom> {
        let program = self.program.lock().unwrap();
        let (simplex, cost) = (&program.simplex, program.cost());
        let mean = (self.overall.total + 1e-6) / (self.overall.count + 1e-3);
        if let Some(last) =
            self.last.take().filter(|it| engine.level() > 0 || it.conflicts < conflicts)
        {
            let has_failed = last.conflicts < conflicts || engine.level() != last.level + 1;
            let rise =
                if has_failed { 3.0 * mean } else { (cost - last.cost).max(0.0) / last.distance };
            let own = &mut self.gains[last.column][usize::from(last.is_up)];
            for gain in
                [Some(own), (!has_failed).then_some(&mut self.overall)].into_iter().flatten()
            {
                (gain.total, gain.count) = (gain.total + rise, gain.count + 1.0);
            }
        }
        if std::mem::replace(&mut self.solves, program.solves) == program.solves {
            return None;
        }
        engine.charge(12 * program.columns.len());
        for (at, column) in program.columns.iter().enumerate() {
            match (column.value, simplex.value(at)) {
                (None, value) => guide[column.var.index()] = Some(value.round() as i64),
                (Some(value), 0.5..) => guide[column.var.index()] = Some(value),
                _ => {}
            }
        }
        let scored = simplex.basic_columns().take_while(|_| wants_atom).filter_map(|column| {
            let (value, (min, max)) =
                (simplex.value(column), program.columns[column].bounds(engine));
            let (below, fraction) = (value.floor() as i64, value - value.floor());
            let [down, up] =
                self.gains[column].map(|it| (it.total + 0.3 * mean) / (it.count + 0.3));
            // A total follows from its parts, so a narrow column is the better branch.
            let score =
                down * fraction * up * (1.0 - fraction) / max.abs_diff(min).min(1000) as f64;
            ((min..max).contains(&below) && (1e-4..1.0 - 1e-4).contains(&fraction))
                .then_some((score, column, below, fraction))
        });
        let (_, column, below, fraction) = scored.max_by(|a, b| a.0.total_cmp(&b.0))?;
        let (atom, level) = (program.columns[column].at_most(below), engine.level());
        let is_up = fraction > if atom.test == Test::Different { 0.1 } else { 0.4 };
        let distance = if is_up { 1.0 - fraction } else { fraction };
        self.last = Some(Branch { column, is_up, distance, cost, level, conflicts });
        Some(if is_up { !atom } else { atom })
    }
}
