//! What becomes of a solution.

use super::{Worker, is_witness};
use crate::model::Var;
use crate::search::plain::path::Reason;
use crate::search::plain::round::{Course, Shared, Values};
use crate::stop::Stopped;

impl Worker {
    /// Hands over the solution that the domains now hold, if it is wanted.
    pub(super) fn deliver(&mut self, shared: &Shared, course: &Course) -> Result<(), Stopped> {
        let Shared { network, findings, .. } = shared;
        for (at, value) in self.values.iter_mut().enumerate() {
            *value = self.engine.min(Var::new(at));
        }
        self.engine.charge(30 + 2 * self.values.len());
        self.spent.solutions += 1;
        let wanted = if course.order.witnesses.is_some() {
            // One way to extend the output variables is enough.
            while let Some(step) = self.path.pop_if(|step| is_witness(step, course.order)) {
                if step.reason == Reason::Open {
                    self.selector.pop_level(&mut self.engine);
                }
            }
            self.first_open = self.first_open.min(self.path.len());
            findings.is_unlisted(&self.values, &network.output, shared.plan.repeats)
        } else {
            // What the caller does with a solution is work too.
            self.engine.charge(2000 + 30 * network.constraints.len());
            let cost = network.objective.map(|it| it.cost(self.values[it.var.index()]));
            if course.values != Values::Plain {
                self.hints.iter_mut().zip(&self.values).for_each(|(hint, &it)| *hint = Some(it));
            }
            let wanted = findings.offer(&self.values, cost);
            if cost.is_none() {
                findings.set_settled(true);
            }
            wanted
        };
        if wanted { (shared.on_solution)(&self.values[..shared.delivered]) } else { Ok(()) }
    }
}
