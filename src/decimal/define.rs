//! Orders the floats so that each follows from the integers and the floats before it.
//!
//! A constraint can define a float once all its other floats are known. Any order gives the same
//! solutions, but the model's own direction gives the simplest forms: in `p = a * b /\ p + q = 1`,
//! the product defines `p`. So an equation is solved backwards only when nothing else is ready, and
//! conditional and simultaneous equations come last.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::Refusal;
use super::bounds::Bounds;
use super::cover::Neighbourhoods;
use super::system::Systems;
use crate::model::float::{Definition, Float, FloatConstraint, Floats, Relation};
use crate::model::{Guard, Literal, Model};
use crate::stop::Stop;

/// What holds by the definitions, and so need not be posted.
pub(super) struct Implied {
    pub constraints: Vec<bool>,
    /// For a range with an end that is implied, the range without that end.
    pub bounds: FxHashMap<usize, (f64, f64)>,
    /// The steps, by their results, whose divisor has yet to be shown never to be 0. With each is the
    /// float that is not determined if it can be.
    pub doubts: FxHashMap<Float, Float>,
}

struct Order<'a> {
    floats: &'a Floats,
    /// For each float, the constraints that have it as an operand.
    readers: Vec<Vec<usize>>,
    /// For each constraint, how many of its operands are not known.
    unknown: Vec<usize>,
    is_known: Vec<bool>,
    functions: VecDeque<(Float, usize)>,
    equations: VecDeque<(Float, usize)>,
    /// For each float, the conditional equations in which it is the last unknown.
    cases: Vec<Vec<(Literal, usize)>>,
    has_new_case: VecDeque<Float>,
    /// Comparisons whose floats have all become known.
    comparisons: Vec<usize>,
}

pub(super) fn definitions(
    floats: &Floats,
    model: &Model,
    stop: &Stop,
) -> Result<(Vec<(Float, Definition)>, Implied), Refusal> {
    let (mut order, mut bounds) = (Order::new(floats), Bounds::new(floats, model));
    let (mut neighbourhoods, mut systems) = (None, None);
    let mut tried = vec![0; floats.names.len()];
    let mut definitions = Vec::with_capacity(floats.names.len());
    let mut is_implied = vec![false; floats.constraints().len()];
    let mut doubts = FxHashMap::default();
    loop {
        stop.check()?;
        let next = order.functions.pop_front().or_else(|| order.equations.pop_front());
        let (float, definition) = if let Some((float, by)) = next {
            if order.is_known[float.index()] {
                continue;
            }
            is_implied[by] = true;
            (float, Definition::By(by))
        } else if let Some(float) = order.has_new_case.pop_front() {
            let cases = &order.cases[float.index()];
            let is_new = std::mem::replace(&mut tried[float.index()], cases.len()) < cases.len();
            if !is_new || order.is_known[float.index()] {
                continue;
            }
            let around = neighbourhoods.get_or_insert_with(|| Neighbourhoods::new(model, floats));
            let decided = order
                .comparisons
                .drain(..)
                .filter_map(|at| bounds.decides(&floats.constraints()[at]));
            decided.for_each(|literal| around.assume(literal));
            if !around.forces_one(cases.iter().map(|case| case.0)) {
                continue;
            }
            (float, Definition::Cases(cases.clone()))
        } else if definitions.len() == bounds.floats() {
            break;
        } else {
            let systems = systems.get_or_insert_with(|| Systems::new(floats));
            let solved = systems.solve(&order.is_known, &mut bounds, stop)?;
            if solved.steps.is_empty() {
                let float = order.culprit().expect("a float is left");
                return Err(Refusal::Continuous(float, floats.names[float.index()].clone()));
            }
            solved.used.iter().for_each(|&at| is_implied[at] = true);
            let own = solved.steps.iter().filter(|step| step.0.index() < floats.names.len());
            own.for_each(|step| order.learn(step.0));
            definitions.extend(solved.steps);
            doubts.extend(solved.doubts);
            continue;
        };
        bounds.define(float, &definition);
        definitions.push((float, definition));
        order.learn(float);
    }
    Ok((definitions, Implied { constraints: is_implied, bounds: bounds.loosened, doubts }))
}

impl<'a> Order<'a> {
    fn new(floats: &'a Floats) -> Self {
        let count = floats.names.len();
        let mut order = Self {
            floats,
            readers: vec![Vec::new(); count],
            unknown: Vec::new(),
            is_known: vec![false; count],
            functions: VecDeque::new(),
            equations: VecDeque::new(),
            cases: vec![Vec::new(); count],
            has_new_case: VecDeque::new(),
            comparisons: Vec::new(),
        };
        for (at, constraint) in floats.constraints().iter().enumerate() {
            let operands = constraint.operands();
            operands.iter().for_each(|float| order.readers[float.index()].push(at));
            order.unknown.push(operands.len());
            order.examine(at);
        }
        order
    }

    fn learn(&mut self, float: Float) {
        self.is_known[float.index()] = true;
        for reader in std::mem::take(&mut self.readers[float.index()]) {
            self.unknown[reader] -= 1;
            self.examine(reader);
        }
    }

    /// Queues the constraint if it has just become able to define a float.
    fn examine(&mut self, at: usize) {
        match (&self.floats.constraints()[at], self.unknown[at]) {
            (FloatConstraint::Linear { terms, relation, guard, .. }, 1) => {
                let mut floats = terms.iter().map(|term| term.1);
                let float = floats.find(|it| !self.is_known[it.index()]).expect("one is unknown");
                let condition = match (*relation, *guard) {
                    (Relation::Eq, Guard::Always) if terms.len() == 1 => {
                        return self.functions.push_back((float, at));
                    }
                    (Relation::Eq, Guard::Always) => return self.equations.push_back((float, at)),
                    (Relation::Eq, Guard::Iff(literal) | Guard::If(literal)) => literal,
                    (Relation::Ne, Guard::Iff(literal)) => !literal,
                    _ => return,
                };
                self.cases[float.index()].push((condition, at));
                self.has_new_case.push_back(float);
            }
            (FloatConstraint::Linear { .. }, 0) => self.comparisons.push(at),
            (constraint, 0) => self.functions.extend(constraint.result().map(|it| (it, at))),
            _ => {}
        }
    }

    /// Of the floats that are left, the likeliest to be the modeller's own free variable: the first
    /// that is neither a function's result nor, as a total is, the last term of an equation.
    fn culprit(&self) -> Option<Float> {
        let mut derived = vec![0; self.is_known.len()];
        for constraint in self.floats.constraints() {
            constraint.result().iter().for_each(|float| derived[float.index()] = 2);
            if let FloatConstraint::Linear { terms, relation, guard, .. } = constraint
                && (*relation, *guard) == (Relation::Eq, Guard::Always)
                && let Some((_, last)) = terms.last()
            {
                derived[last.index()] = derived[last.index()].max(1);
            }
        }
        let left = (0..self.is_known.len()).filter(|&at| !self.is_known[at]);
        left.min_by_key(|&at| derived[at]).map(|at| Float(at as u32))
    }
}
