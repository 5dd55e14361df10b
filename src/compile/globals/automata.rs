//! Rewrites `regular` as a chain of tables.

use std::sync::Arc;

use super::rewriter::Rewriter;
use crate::compile::draft::NoNetwork;
use crate::model::{Automaton, Constraint, IntSet, Var};

impl Rewriter<'_> {
    /// A variable for the state after each symbol.
    pub(super) fn chain_of_states(
        &mut self,
        vars: &[Var],
        automaton: &Automaton,
    ) -> Result<(), NoNetwork> {
        let rows: Arc<[i64]> = moves(automaton).flatten().collect();
        let start = i64::from(automaton.start);
        let mut state = self.draft.add_variable(IntSet::range(start, start));
        for &symbol in vars {
            let (states, symbols) = (self.draft.domain(state), self.draft.domain(symbol));
            let reached: IntSet = (rows.chunks(3))
                .filter(|row| states.contains(row[0]) && symbols.contains(row[1]))
                .map(|row| row[2])
                .collect();
            if reached.is_empty() {
                return Err(NoNetwork::Unsatisfiable);
            }
            let next = self.draft.add_variable(reached);
            self.draft.add_map(vec![state, symbol, next], rows.clone(), self.source);
            state = next;
        }
        self.draft.restrict(state, &automaton.accepting)
    }

    /// A variable for the move on each symbol, which makes every link of the chain binary.
    pub(super) fn chain_of_moves(
        &mut self,
        vars: &[Var],
        automaton: &Automaton,
    ) -> Result<(), NoNetwork> {
        let moves: Vec<(i64, [i64; 3])> = (0..).zip(moves(automaton)).collect();
        let column = |at: usize| -> Arc<[i64]> {
            moves.iter().flat_map(|(number, row)| [*number, row[at]]).collect()
        };
        let (from, on, to) = (column(0), column(1), column(2));
        let start = i64::from(automaton.start);
        let mut state = self.draft.add_variable(IntSet::range(start, start));
        for &symbol in vars {
            let taken = self.draft.add_variable(IntSet::range(0, moves.len().max(1) as i64 - 1));
            let next = self.draft.add_variable(IntSet::range(1, automaton.states.max(1) as i64));
            // The symbols alone decide the run of a deterministic automaton.
            let counted = self.draft.counted[symbol.index()]
                && (self.draft.counted[state.index()] || self.draft.fixed(state).is_some());
            (self.draft.counted[taken.index()], self.draft.counted[next.index()]) =
                (counted, counted);
            for (var, rows) in [(state, &from), (symbol, &on), (next, &to)] {
                self.post(Constraint::Table { vars: vec![taken, var], rows: rows.clone() });
            }
            state = next;
        }
        self.draft.restrict(state, &automaton.accepting)
    }
}

/// Each move of an automaton as state, symbol and next state, in sorted order.
fn moves(automaton: &Automaton) -> impl Iterator<Item = [i64; 3]> + '_ {
    automaton.transitions.iter().enumerate().filter(|(_, next)| **next != 0).map(|(at, &next)| {
        [(at / automaton.symbols + 1) as i64, (at % automaton.symbols + 1) as i64, next.into()]
    })
}
