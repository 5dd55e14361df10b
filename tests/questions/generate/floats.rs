//! Floats that are functions of the integers.
//!
//! MiniZinc moves constants about in floating point, so the two sides of a comparison are either
//! exact there, or never close: an irrational bound is none that a term can have.

use super::{Generator, RELATIONS};
use crate::syntax::*;

const EXACT: [Literal; 7] = [
    Literal("-1.5", -1.5),
    Literal("0.25", 0.25),
    Literal("0.5", 0.5),
    Literal("1.0", 1.0),
    Literal("1.5", 1.5),
    Literal("2.5", 2.5),
    Literal("4.0", 4.0),
];
/// Such as the penalty that stands for the logarithm of 0.
const HUGE: [Literal; 3] =
    [Literal("-1.0e12", -1e12), Literal("1.0e12", 1e12), Literal("3.0e9", 3e9)];

impl Generator {
    fn irrational_term(&mut self) -> Literal {
        let ln = f64::ln;
        self.pick(&[
            Literal("ln(0.2)", ln(0.2)),
            Literal("ln(7.0)", ln(7.0)),
            Literal("sqrt(3.0)", 3_f64.sqrt()),
        ])
    }

    fn irrational_bound(&mut self) -> Literal {
        self.pick(&[
            Literal("ln(0.3)", 0.3_f64.ln()),
            Literal("sqrt(2.0)", 2_f64.sqrt()),
            Literal("exp(0.75)", 0.75_f64.exp()),
            Literal("sqrt(0.5)", 0.5_f64.sqrt()),
        ])
    }

    fn float(&mut self, depth: u32, literal: fn(&mut Self) -> Literal) -> Float {
        self.model.has_floats = true;
        match self.rng.usize(..if depth > 0 { 7 } else { 4 }) {
            0..3 => {
                let (entries, var, first) = self.entries(literal);
                Float::Lookup(entries, var, first)
            }
            3 => Float::Scaled(literal(self), self.int(depth)),
            kind => {
                let of = vec![self.float(depth - 1, literal), self.float(depth - 1, literal)];
                if kind < 6 {
                    Float::Sum(of)
                } else {
                    Float::Extremum { largest: self.rng.bool(), of }
                }
            }
        }
    }

    /// A bound on a table of logarithms or of costs, in which one entry stands for infinity.
    fn bound_beside_penalty(&mut self) -> Condition {
        self.model.has_floats = true;
        let (mut entries, var, first) = self.entries(|it| match it.rng.bool() {
            true => it.pick(&EXACT),
            false => it.irrational_term(),
        });
        let (at, is_cost) = (self.rng.usize(..entries.len()), self.rng.bool());
        entries[at] = HUGE[usize::from(is_cost)];
        let relation = RELATIONS[2 * usize::from(is_cost) + usize::from(self.chance(0.2))];
        let bound = Float::Constant(self.irrational_bound());
        Condition::Floats(Float::Lookup(entries, var, first), relation, bound)
    }

    pub(super) fn float_comparison(&mut self) -> Condition {
        let depth = self.depth.min(1);
        if self.chance(0.25) {
            return self.bound_beside_penalty();
        }
        if self.chance(0.4) {
            let left = self.float(depth, |it| match it.rng.usize(..3) {
                0 => it.pick(&HUGE),
                1 => it.pick(&EXACT),
                _ => it.irrational_term(),
            });
            let bound = Float::Constant(self.irrational_bound());
            return Condition::Floats(left, self.pick(&RELATIONS[..4]), bound);
        }
        let left = self.float(depth, |it| it.pick(&EXACT));
        let right = match &left {
            Float::Lookup(entries, ..) if self.chance(0.8) => Float::Constant(self.pick(entries)),
            _ if self.rng.bool() => Float::Constant(self.pick(&EXACT)),
            _ => self.float(0, |it| it.pick(&EXACT)),
        };
        let relation = if self.chance(0.6) { Relation::Ne } else { self.pick(&RELATIONS) };
        Condition::Floats(left, relation, right)
    }

    pub(super) fn float_goal(&mut self, sum: Int) -> Float {
        let scaled = Float::Scaled(self.pick(&EXACT[1..]), sum);
        Float::Sum(vec![scaled, self.float(self.depth.min(1), |it| it.pick(&EXACT))])
    }
}
