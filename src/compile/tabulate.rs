//! Evaluates a constraint or a variable, through its inlined definitions, on every assignment of a
//! small scope.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::draft::Draft;
use super::inline::Inlining;
use crate::model::{Constraint, IntSet, Var};
use crate::network::evaluate::{compute, holds};

/// In a column: the constraint fails, or a definition has no value in its variable's domain.
pub(super) const UNDEFINED: i64 = i64::MIN;

/// Smaller columns are quicker to compute than to look up.
const MIN_SHARED_ENTRIES: u64 = 32;

#[derive(Clone, Copy)]
pub(super) enum Root {
    /// The column holds 0 where this item is satisfied.
    Item(usize),
    /// The column holds this variable's value.
    Value(Var),
}

/// A root on local variables: first the scope, then constants and inlined variables. Models repeat
/// one expression many times, and on local variables the repeats are equal.
#[derive(Default, PartialEq, Eq, Hash)]
struct Program {
    arity: usize,
    domains: Vec<IntSet>,
    steps: Vec<Step>,
    result: Option<Var>,
}

#[derive(PartialEq, Eq, Hash)]
struct Step {
    /// How many of the scope's variables must have a value before it can run.
    depth: usize,
    constraint: Constraint,
    /// What it computes, or `None` for a test.
    target: Option<Var>,
}

pub(super) struct Tabulator<'a> {
    inlining: &'a Inlining,
    columns: FxHashMap<Program, Arc<[i64]>>,
    /// The draft's variable and the depth of each local variable.
    locals: Vec<(Var, usize)>,
}

impl<'a> Tabulator<'a> {
    pub fn new(inlining: &'a Inlining) -> Self {
        Self { inlining, columns: FxHashMap::default(), locals: Vec::new() }
    }

    /// One entry for each assignment of `scope`, the last variable running fastest.
    pub fn column(&mut self, draft: &Draft, root: Root, scope: &[Var]) -> Arc<[i64]> {
        self.locals.clear();
        self.locals.extend(scope.iter().copied().zip(1..));
        let mut program = Program { arity: scope.len(), ..Program::default() };
        match root {
            Root::Item(item) => drop(self.add_step(draft, item, None, &mut program)),
            Root::Value(var) => program.result = Some(self.local(draft, var, &mut program)),
        }
        program.domains = self.locals.iter().map(|local| draft.domain(local.0).clone()).collect();
        program.steps.sort_by_key(|step| step.depth);
        if draft.assignments(scope) < MIN_SHARED_ENTRIES {
            return program.run();
        }
        self.columns.entry(program).or_insert_with_key(Program::run).clone()
    }

    fn local(&mut self, draft: &Draft, var: Var, program: &mut Program) -> Var {
        if let Some(at) = self.locals.iter().position(|local| local.0 == var) {
            return Var::new(at);
        }
        let at = self.locals.len();
        self.locals.push((var, 0));
        if let Some(item) = self.inlining.definition(var) {
            self.locals[at].1 = self.add_step(draft, item, Some(Var::new(at)), program);
        }
        Var::new(at)
    }

    /// Returns the step's depth.
    fn add_step(
        &mut self,
        draft: &Draft,
        item: usize,
        target: Option<Var>,
        program: &mut Program,
    ) -> usize {
        let mut constraint = draft.items[item].constraint.clone();
        let mut depth = 0;
        constraint.rename(|var| {
            let local = self.local(draft, var, program);
            depth = depth.max(self.locals[local.index()].1);
            local
        });
        if let Constraint::Table { vars, rows } = &mut constraint
            && !rows.chunks(vars.len()).is_sorted()
        {
            let mut sorted: Vec<&[i64]> = rows.chunks(vars.len()).collect();
            sorted.sort_unstable();
            *rows = sorted.concat().into();
        }
        program.steps.push(Step { depth, constraint, target });
        depth
    }
}

/// The column of a constraint on the variables `0..domains.len()`, whose first `arity` are free.
pub(super) fn test_column(constraint: Constraint, domains: &[IntSet], arity: usize) -> Arc<[i64]> {
    let steps = vec![Step { depth: arity, constraint, target: None }];
    Program { arity, domains: domains.to_vec(), steps, result: None }.run()
}

impl Program {
    fn run(&self) -> Arc<[i64]> {
        let entries =
            self.domains[..self.arity].iter().map(|domain| domain.size() as usize).product();
        let mut column: Arc<[i64]> = std::iter::repeat_n(UNDEFINED, entries).collect();
        let mut values: Vec<i64> = self.domains.iter().map(IntSet::min).collect();
        self.fill(0, &self.steps, &mut values, Arc::make_mut(&mut column));
        column
    }

    /// Fills the entries that extend the values of the scope's first `depth` variables.
    fn fill(&self, depth: usize, mut steps: &[Step], values: &mut [i64], entries: &mut [i64]) {
        while let [step, later @ ..] = steps
            && step.depth == depth
        {
            steps = later;
            match step.target {
                None if holds(&step.constraint, values) => {}
                None => return,
                Some(target) => match compute(&step.constraint, target, values) {
                    Some(value) if self.domains[target.index()].contains(value) => {
                        values[target.index()] = value;
                    }
                    _ => return,
                },
            }
        }
        if depth == self.arity {
            entries[0] = self.result.map_or(0, |result| values[result.index()]);
            return;
        }
        let domain = &self.domains[depth];
        let stride = entries.len() / domain.size() as usize;
        for (value, entries) in domain.values().zip(entries.chunks_exact_mut(stride)) {
            values[depth] = value;
            self.fill(depth + 1, steps, values, entries);
        }
    }
}

/// The assignments of `scope` at which a column is defined, as a sorted table's rows.
pub(super) fn defined_rows(draft: &Draft, scope: &[Var], column: &[i64]) -> Vec<i64> {
    let values: Vec<Vec<i64>> =
        scope.iter().map(|&var| draft.domain(var).values().collect()).collect();
    let mut ranks = vec![0; scope.len()];
    let mut rows = Vec::new();
    for &entry in column {
        if entry != UNDEFINED {
            rows.extend(ranks.iter().zip(&values).map(|(&rank, values)| values[rank]));
        }
        for (rank, values) in ranks.iter_mut().zip(&values).rev() {
            *rank += 1;
            if *rank < values.len() {
                break;
            }
            *rank = 0;
        }
    }
    rows
}
