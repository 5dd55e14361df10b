//! Products, quotients, remainders, powers and absolute values, by bounds.
//!
//! Bounds are worked out in `i128`, which holds the product of any two values.

mod abs;
mod div;
mod modulo;
mod pow;
mod times;

pub(super) use abs::Abs;

use crate::model::{Operator, Var};
use crate::network::engine::{
    Builder, Conflict, Event, Explanation, Priority, Propagator, Store, Watches,
};

pub(super) fn post(operator: Operator, left: Var, right: Var, result: Var, builder: &mut Builder) {
    let filter = match operator {
        Operator::Times if left == right => times::square,
        Operator::Times => times::filter,
        Operator::Div => div::filter,
        Operator::Mod => modulo::filter,
        Operator::Pow => pow::filter,
    };
    builder.add(Operation { vars: [left, right, result], operator, filter });
}

/// The left operand, the right operand and the result.
type Operands = [Var; 3];

struct Operation {
    vars: Operands,
    operator: Operator,
    filter: fn(Operands, &mut Store) -> Result<(), Conflict>,
}

impl Propagator for Operation {
    fn watch(&self, watches: &mut Watches) {
        watches.on_all(&self.vars, Event::Bounds);
    }

    fn propagate(&mut self, store: &mut Store) -> Result<(), Conflict> {
        store.charge(25);
        (self.filter)(self.vars, store)
    }

    fn explain(&mut self, why: &mut Explanation) -> bool {
        match self.operator {
            Operator::Times => times::explain(self.vars, why),
            Operator::Div => div::explain(self.vars, why),
            Operator::Mod | Operator::Pow => false,
        }
    }

    fn priority(&self) -> Priority {
        Priority::Constant
    }
}

/// Inclusive bounds.
type Range = (i128, i128);

const EMPTY: Range = (i128::MAX, i128::MIN);

#[inline]
fn range(var: Var, store: &Store) -> Range {
    (store.min(var).into(), store.max(var).into())
}

#[inline]
fn negated((min, max): Range) -> Range {
    (-max, -min)
}

#[inline]
fn hull(a: Range, b: Range) -> Range {
    (a.0.min(b.0), a.1.max(b.1))
}

#[inline]
fn confine(var: Var, (min, max): Range, store: &mut Store) -> Result<(), Conflict> {
    store.set_min_wide(var, min)?;
    store.set_max_wide(var, max)
}

/// The bounds of the absolute value.
#[inline]
fn magnitude(var: Var, store: &Store) -> Range {
    let (min, max) = range(var, store);
    (min.max(-max).max(0), max.max(-min))
}

/// Confines the absolute value.
fn confine_magnitude(var: Var, (least, most): Range, store: &mut Store) -> Result<(), Conflict> {
    confine(var, (-most, most), store)?;
    let below = (least - 1).clamp(-1, i64::MAX.into()) as i64;
    store.remove_range(var, -below, below)
}

/// The hull of `part` over the positive values of a divisor, and over its negative values negated.
/// The flag says which.
#[inline(always)]
fn over_signs((min, max): Range, part: impl Fn(Range, bool) -> Range) -> Range {
    let positive = if max >= 1 { part((min.max(1), max), false) } else { EMPTY };
    if min <= -1 { hull(positive, part(((-max).max(1), -min), true)) } else { positive }
}

/// Rounds down. The divisor is positive.
#[inline]
fn floor_div(dividend: i128, divisor: i128) -> i128 {
    match (i64::try_from(dividend), i64::try_from(divisor)) {
        (_, Ok(1)) => dividend,
        (Ok(dividend), Ok(divisor)) => dividend.div_euclid(divisor).into(),
        _ => dividend.div_euclid(divisor),
    }
}

#[inline]
fn ceil_div(dividend: i128, divisor: i128) -> i128 {
    -floor_div(-dividend, divisor)
}
