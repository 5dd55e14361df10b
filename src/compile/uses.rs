//! Says what uses each variable, for the shortcuts that need nothing else to.
//!
//! A shortcut names the users that it takes care of, and [`Uses::is_only`] says whether there is any
//! other. So a user that its author did not think of turns it off. In `minimize root + sum(nodes)`,
//! `root` is in one constraint, and is not free for that constraint to choose.

use super::draft::{Draft, Item};
use super::split::Split;
use crate::model::{Constraint, Guard, Var};

/// What uses a variable; or what a shortcut allows to.
#[derive(Clone, Copy, Debug)]
pub(super) struct Users {
    /// How many constraints read it.
    pub constraints: u32,
    /// Whether the cost depends on it.
    pub objective: bool,
    /// Whether lowering it, and whether raising it, may push a total that was taken out of the
    /// network out of its domain (soundness rule 8).
    pub ranges: [bool; 2],
    /// Whether solutions that differ in it must stay distinct (soundness rule 9).
    pub output: bool,
    /// Whether it is a goal or an assumption, or its marginals are wanted.
    pub question: bool,
    /// Whether a search is to branch on it, as an annotation asks.
    pub search: bool,
}

impl Users {
    pub const NONE: Self = Self {
        constraints: 0,
        objective: false,
        ranges: [false; 2],
        output: false,
        question: false,
        search: false,
    };
    pub const ONE_CONSTRAINT: Self = Self { constraints: 1, ..Self::NONE };
    pub const CONSTRAINTS: Self = Self { constraints: u32::MAX, ..Self::NONE };
}

pub(super) struct Uses(Vec<Users>);

impl Uses {
    /// `split` is what has left the draft already. Outputs are users only with `distinct`.
    pub fn new(draft: &Draft, split: &Split, distinct: bool) -> Self {
        let users = |&counted: &bool| Users { output: distinct && counted, ..Users::NONE };
        let mut uses = Self(draft.counted.iter().map(users).collect());
        uses.recount(draft);
        let costed = split.terms.iter().map(|term| term.1);
        for var in costed.chain(draft.objective.map(|objective| objective.var)) {
            uses.0[var.index()].objective = true;
        }
        for var in draft.observed.iter().chain(&draft.named) {
            uses.0[var.index()].question = true;
        }
        split.ranges.iter().for_each(|range| uses.add_range(draft, range));
        split.totals.iter().for_each(|(total, definition)| uses.pass_on(*total, definition));
        uses
    }

    /// Whether nothing uses `var` but what is `allowed`. That is never so of a variable with one
    /// value, which stands for the constraints that fixed it and were then dropped.
    pub fn is_only(&self, draft: &Draft, var: Var, allowed: Users) -> bool {
        let Users { constraints, objective, ranges, output, question, search } = self.of(var);
        constraints <= allowed.constraints
            && objective <= allowed.objective
            && ranges[0] <= allowed.ranges[0]
            && ranges[1] <= allowed.ranges[1]
            && output <= allowed.output
            && question <= allowed.question
            && search <= allowed.search
            && draft.fixed(var).is_none()
    }

    pub fn of(&self, var: Var) -> Users {
        self.0[var.index()]
    }

    pub fn add_search(&mut self, var: Var) {
        self.0[var.index()].search = true;
    }

    /// Counts the draft's items afresh, as the only constraints.
    pub fn recount(&mut self, draft: &Draft) {
        self.0.iter_mut().for_each(|users| users.constraints = 0);
        self.add_constraints(&draft.items);
    }

    pub fn add_constraints(&mut self, items: &[Item]) {
        let mut last = vec![u32::MAX; self.0.len()];
        for (item, at) in items.iter().zip(0..) {
            item.constraint.for_each_var(|var| {
                let is_new = std::mem::replace(&mut last[var.index()], at) != at;
                self.0[var.index()].constraints += u32::from(is_new);
            });
        }
    }

    /// Notes that one more constraint reads `var`.
    pub fn add_reader(&mut self, var: Var) {
        self.0[var.index()].constraints += 1;
    }

    pub fn remove_reader(&mut self, var: Var) {
        self.0[var.index()].constraints -= 1;
    }

    /// Notes at which ends the domain of a total limits the sum that defines it.
    pub fn add_range(&mut self, draft: &Draft, range: &Item) {
        let (Constraint::Linear { terms, rhs, .. }, Some(total)) =
            (&range.constraint, range.defines)
        else {
            unreachable!("a range is a sum that defines its total")
        };
        let (domain, rhs) = (draft.domain(total), i128::from(*rhs));
        let is_positive = terms.contains(&(1, total));
        let limits = match draft.bounds(terms.iter().copied().filter(|term| term.1 != total)) {
            Some((low, high)) if domain.ranges().len() == 1 => {
                let (low, high) =
                    if is_positive { (rhs - high, rhs - low) } else { (low - rhs, high - rhs) };
                [low < domain.min().into(), high > domain.max().into()]
            }
            _ => [true; 2],
        };
        let ranges = &mut self.0[total.index()].ranges;
        *ranges = [ranges[0] || limits[0], ranges[1] || limits[1]];
    }

    /// Notes that `var` has left the network, so that whatever uses it uses what it is computed from.
    pub fn pass_on(&mut self, var: Var, definition: &Constraint) {
        let users = self.of(var);
        let [lower, higher] = users.ranges;
        let mut inherit = |input: Var, ranges: [bool; 2]| {
            if input != var {
                let heir = &mut self.0[input.index()];
                heir.constraints = heir.constraints.saturating_add(users.constraints);
                heir.objective |= users.objective;
                heir.ranges = [heir.ranges[0] || ranges[0], heir.ranges[1] || ranges[1]];
                heir.output |= users.output;
                heir.question |= users.question;
            }
        };
        match definition {
            Constraint::Linear { terms, .. } if definition.guard() == Guard::Always => {
                let is_positive = terms.iter().any(|term| term.1 == var && term.0 > 0);
                for &(coefficient, input) in terms {
                    let rises_with = (coefficient > 0) != is_positive;
                    inherit(input, if rises_with { [lower, higher] } else { [higher, lower] });
                }
            }
            _ => definition.for_each_var(|input| inherit(input, [lower || higher; 2])),
        }
    }
}
