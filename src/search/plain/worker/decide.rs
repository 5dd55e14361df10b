//! The next decision: the selector's variable unless the last step calls for another, and a value.

use super::Worker;
use crate::network::engine::Atom;
use crate::search::annotation;
use crate::search::plain::path::Reason;
use crate::search::plain::plan::Plan;
use crate::search::plain::round::{Course, Values};
use crate::search::plain::value;

impl Worker {
    /// `None` once every variable is fixed.
    #[inline]
    pub(super) fn decide(&mut self, plan: &Plan, course: &Course) -> Option<Atom> {
        let engine = &mut self.engine;
        if let Some((var, value)) = self.aim.take()
            && !engine.is_fixed(var)
            && engine.max(var) == value
        {
            return Some(annotation::towards(var, value, &**engine));
        }
        let failed = self.last_conflict.filter(|&var| !engine.is_fixed(var));
        if self.path.last().is_some_and(|step| step.reason == Reason::Open) {
            self.last_conflict = failed;
        }
        let (var, choice) = match failed {
            Some(var) if course.last_conflict => (var, None),
            _ => {
                let order = (plan, course.order);
                let (var, stage) =
                    self.selector.select(order, &mut self.cursor, engine, &mut self.rng)?;
                (var, stage.value)
            }
        };
        let hint = match course.values {
            Values::Plain => None,
            Values::Hinted => self.hints[var.index()],
            Values::Random => Some(value::random(var, engine, &mut self.rng)),
        };
        let (atom, aim) = match choice {
            Some(choice) if hint.is_none_or(|hint| !engine.contains(var, hint)) => {
                let decision = annotation::decision(choice, var, &**engine, &mut self.rng);
                (decision.atom, decision.target)
            }
            _ => {
                let centre = |var| i128::from(engine.min(var)) + i128::from(engine.max(var));
                let prefers_max = match plan.ends[var.index()] {
                    Some([a, b]) => centre(a) <= centre(b),
                    None => plan.prefers_max[var.index()],
                };
                (value::free(var, hint, prefers_max, failed == Some(var), engine), hint)
            }
        };
        self.aim = aim.map(|value| (var, value));
        Some(atom)
    }
}
