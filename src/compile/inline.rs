//! Decides which defined variables are replaced by their definitions.
//!
//! A variable is *inlined* while what it depends on stays small enough to tabulate. It is *pinned*,
//! and stays in the network, when a constraint that is too large to tabulate reads it, unless that
//! constraint can be set aside to read it through a *column*: a list of its value under each
//! assignment of what it depends on.
//!
//! MiniZinc flattens `abs(x - y) > 2` to `d = x - y`, `e = abs(d)` and `e > 2`. With `d` and `e`
//! inlined, that is one table on `x` and `y`.

use smallvec::SmallVec;

use super::definitions::Definitions;
use super::draft::Draft;
use super::settings::Settings;
use super::states::has_states;
use crate::model::{Constraint, Guard, Var};
use crate::network::evaluate::{is_evaluable, natural_result};

/// Distinct free variables, sorted.
pub(super) type Scope = SmallVec<[Var; 4]>;

const MAX_ARITY: usize = 4;
/// An index into an array may depend on more, since its table is no longer than the array.
const MAX_INDEX_ARITY: usize = 24;
/// The most entries of a table on three or more variables.
const MAX_NARY_ENTRIES: u64 = 4096;
/// The most definitions behind one table, so that long chains are not evaluated again and again.
const MAX_STEPS: u32 = 48;
/// A chain of this many definitions, each of which reads something new, is too long for one table.
const LONG_CHAIN: u32 = 8;
const MAX_ROUNDS: usize = 8;

/// A constraint or a variable, in terms of the variables that stay.
#[derive(Clone, Debug, Default)]
pub(super) struct Expansion {
    pub scope: Scope,
    /// How many definitions that takes, counting a shared one each time.
    pub steps: u32,
}

pub(super) struct Inlining {
    definitions: Definitions,
    expansions: Vec<Option<Expansion>>,
    /// The most entries of a table on one or two variables.
    max_entries: u64,
    /// For each variable, the length of the longest constant array that it is an index into.
    array_lengths: Vec<u64>,
    sets_aside: bool,
}

impl Inlining {
    /// Where solutions must stay distinct, a counted variable is never replaced by hidden ones.
    pub fn plan(draft: &Draft, pinned: &[Var], settings: &Settings, max_entries: u64) -> Self {
        let Settings { distinct, sets_aside, .. } = *settings;
        let (expansions, mut array_lengths) =
            (vec![None; draft.domains.len()], vec![0; draft.domains.len()]);
        for item in &draft.items {
            if let Constraint::Lookup { index, values, .. } = &item.constraint {
                array_lengths[index.index()] =
                    array_lengths[index.index()].max(values.len() as u64);
            }
        }
        let definitions = Definitions::choose(draft);
        let mut inlining = Self { definitions, expansions, max_entries, array_lengths, sets_aside };
        let mut is_pinned = vec![false; draft.domains.len()];
        pinned.iter().for_each(|var| is_pinned[var.index()] = true);
        inlining.pin_chains(draft, &mut is_pinned);
        // Pinning changes the scopes of what reads the pinned variable, which may pin more.
        for _ in 0..MAX_ROUNDS {
            inlining.expand_variables(draft, &is_pinned, distinct);
            if !inlining.pin(draft, &mut is_pinned) {
                return inlining;
            }
        }
        inlining.expansions.fill(None);
        inlining
    }

    /// Pins the links of long chains, such as the states of an automaton. A link sums up all that came
    /// before it in few values; inlining some would put what they sum up into the separators instead.
    fn pin_chains(&self, draft: &Draft, is_pinned: &mut [bool]) {
        let Definitions { item, order } = &self.definitions;
        let inputs = |var: Var| {
            let item = item[var.index()].expect("the variable is defined");
            let mut inputs = draft.free_scope(&draft.items[item as usize].constraint);
            inputs.retain(|&input| input != var);
            inputs
        };
        let inputs: Vec<Vec<Var>> = order.iter().map(|&var| inputs(var)).collect();
        // The longest paths from below and from above, in definitions that read several variables.
        let (mut below, mut above) = (vec![0; is_pinned.len()], vec![0; is_pinned.len()]);
        for (var, inputs) in order.iter().zip(&inputs) {
            let longest = inputs.iter().map(|input| below[input.index()]).max().unwrap_or(0);
            below[var.index()] = longest + u32::from(inputs.len() > 1);
        }
        for (&var, inputs) in order.iter().zip(&inputs).rev() {
            let (step, up) = (u32::from(inputs.len() > 1), above[var.index()]);
            // An input that is not on the longest path only feeds the chain from the side.
            for input in inputs.iter().filter(|it| below[it.index()] + step == below[var.index()]) {
                above[input.index()] = above[input.index()].max(up + step);
            }
            let below = below[var.index()];
            is_pinned[var.index()] |= below > 0
                && up > 0
                && below + up >= LONG_CHAIN
                && draft.size(var) <= draft.assignments(inputs) / 3 * 2;
        }
    }

    fn expand_variables(&mut self, draft: &Draft, is_pinned: &[bool], distinct: bool) {
        for &var in &self.definitions.order {
            let item = self.definitions.item[var.index()].filter(|_| !is_pinned[var.index()]);
            let hides = |scope: &Scope| {
                draft.counted[var.index()] && scope.iter().any(|v| !draft.counted[v.index()])
            };
            self.expansions[var.index()] = item
                .and_then(|item| {
                    self.expand(draft, &draft.items[item as usize].constraint, Some(var))
                })
                .filter(|expansion| !(distinct && hides(&expansion.scope)))
                .filter(|expansion| expansion.scope.len() <= 1 || !draft.observed.contains(&var));
        }
    }

    /// Pins what the constraints that cannot be tabulated read, and returns whether there was any.
    fn pin(&self, draft: &Draft, is_pinned: &mut [bool]) -> bool {
        let mut any = false;
        let mut open: Vec<usize> = self.roots(draft).collect();
        while let Some(item) = open.pop() {
            let item = &draft.items[item];
            if !self.reads_inlined(&item.constraint)
                || self.expand(draft, &item.constraint, None).is_some()
            {
                continue;
            }
            let reads_columns = self.sets_aside && has_states(&item.constraint);
            let result = match item.constraint.guard() {
                Guard::If(literal) if !matches!(item.constraint, Constraint::Clause { .. }) => {
                    Some(literal.var)
                }
                _ => natural_result(&item.constraint),
            };
            item.constraint.for_each_var(|var| {
                if let Some(definition) = self.definition(var)
                    && !(reads_columns && Some(var) != result && self.makes_a_column(draft, var))
                    && !std::mem::replace(&mut is_pinned[var.index()], true)
                {
                    any = true;
                    if !self.fits_with(draft, var) {
                        open.push(definition);
                    }
                }
            });
        }
        any
    }

    /// Whether an inlined variable is better read through its column than kept. One with many values
    /// and a large column, such as a stock level, is the summary that makes a chain narrow.
    fn makes_a_column(&self, draft: &Draft, var: Var) -> bool {
        let scope = self.of(draft, var).scope;
        scope.len() == 1
            || draft.size(var) <= 4
            || draft.assignments(&scope) <= 8 * draft.size(var).max(32)
    }

    pub fn is_defined(&self, var: Var) -> bool {
        self.definitions.item[var.index()].is_some()
    }

    /// Whether an inlined variable and what it depends on fit in one table.
    fn fits_with(&self, draft: &Draft, var: Var) -> bool {
        let mut scope = self.of(draft, var).scope;
        scope.push(var);
        self.fits(draft, &scope)
    }

    fn fits(&self, draft: &Draft, scope: &[Var]) -> bool {
        let limit = if scope.len() <= 2 {
            self.max_entries
        } else {
            self.max_entries.min(MAX_NARY_ENTRIES)
        };
        scope.len() <= MAX_ARITY && draft.assignments(scope) <= limit
    }

    /// The constraint without `result` in terms of the variables that stay, if that is small.
    pub fn expand(
        &self,
        draft: &Draft,
        constraint: &Constraint,
        result: Option<Var>,
    ) -> Option<Expansion> {
        let mut whole = Expansion { scope: Scope::new(), steps: 1 };
        let mut include = |var: Var| {
            if whole.scope.len() <= MAX_INDEX_ARITY
                && let Err(at) = whole.scope.binary_search(&var)
            {
                whole.scope.insert(at, var);
            }
        };
        let (mut steps, mut longest_part) = (1_u32, 0);
        constraint.for_each_var(|var| match &self.expansions[var.index()] {
            _ if Some(var) == result || draft.fixed(var).is_some() => {}
            Some(part) => {
                steps = steps.saturating_add(part.steps);
                longest_part = longest_part.max(part.scope.len());
                part.scope.iter().copied().for_each(&mut include);
            }
            None => include(var),
        });
        whole.steps = steps;
        let array_length = result.map_or(0, |index| self.array_lengths[index.index()]);
        let fits = self.fits(draft, &whole.scope)
            || (longest_part > 0 && whole.scope.len() == longest_part)
            || (whole.scope.len() <= MAX_INDEX_ARITY
                && draft.assignments(&whole.scope) <= (2 * array_length).min(self.max_entries));
        (is_evaluable(constraint) && steps <= MAX_STEPS && fits).then_some(whole)
    }

    /// One variable in terms of those that stay.
    pub fn of(&self, draft: &Draft, var: Var) -> Expansion {
        self.expansions[var.index()].clone().unwrap_or_else(|| Expansion {
            scope: draft.fixed(var).is_none().then_some(var).into_iter().collect(),
            steps: 0,
        })
    }

    /// The item that computes `var`, if it is inlined.
    pub fn definition(&self, var: Var) -> Option<usize> {
        self.expansions[var.index()]
            .as_ref()
            .and(self.definitions.item[var.index()])
            .map(|item| item as usize)
    }

    /// The inlined variables and their items, each after those that it is computed from.
    pub fn inlined(&self) -> impl DoubleEndedIterator<Item = (Var, usize)> + '_ {
        self.definitions.order.iter().filter_map(|&var| Some((var, self.definition(var)?)))
    }

    /// The items that are constraints still, and not definitions of inlined variables.
    pub fn roots(&self, draft: &Draft) -> impl Iterator<Item = usize> + use<> {
        let mut is_root = vec![true; draft.items.len()];
        self.inlined().for_each(|(_, item)| is_root[item] = false);
        (0..is_root.len()).filter(move |&item| is_root[item])
    }

    pub fn reads_inlined(&self, constraint: &Constraint) -> bool {
        let mut reads = false;
        constraint.for_each_var(|var| reads |= self.expansions[var.index()].is_some());
        reads
    }
}
