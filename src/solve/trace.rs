//! What a count is asked to leave behind, so that samples and marginals can be read off it.

use std::sync::Arc;

use crate::compile::{Compiled, Costs};
use crate::model::{Model, Var};
use crate::network::{Cost, FORBIDDEN};
use crate::search::circuit::{Circuit, Literal, Shortfall};

/// Makes a counting run write circuits.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tracing {
    /// Whether each output variable must be a function of one vertex.
    pub marginals: bool,
    /// Whether every counted variable must be in the circuit, even if nothing constrains it.
    pub listing: bool,
    /// With an objective: the optimal cost and the greatest that is wanted. Without these the circuit
    /// has every solution, and they need not be distinct.
    pub near: Option<(i64, i64)>,
}

impl Tracing {
    /// The most slack that a solution that is wanted can have.
    pub fn slack(self) -> Cost {
        self.near
            .map_or(FORBIDDEN, |(optimum, ceiling)| ceiling.saturating_sub(optimum).min(FORBIDDEN))
    }

    /// The most that those solutions cost in the tables, and that slack. The part allows `ceiling`.
    pub fn limits(self, ceiling: i64, costs: &Costs) -> (Cost, Cost) {
        let ceiling = i128::from(self.near.map_or(ceiling, |near| near.1.min(ceiling)));
        ((ceiling - costs.offset).clamp(-1, (FORBIDDEN - 1).into()) as Cost, self.slack())
    }

    /// The variables whose marginals the circuit is to give. The objective's come from its costs.
    pub fn observed(self, model: &Model) -> impl Iterator<Item = Var> {
        let objective = model.objective.map(|objective| objective.var);
        output_vars(model).into_iter().filter(move |&var| self.marginals && Some(var) != objective)
    }
}

/// What a search leaves of one part.
pub(crate) struct Trace {
    pub circuit: Circuit,
    pub compiled: Arc<Compiled>,
    /// The tables that the circuit is of, if it is not of the network itself.
    pub costs: Option<Arc<Costs>>,
}

impl Trace {
    pub fn new(
        mut circuit: Circuit,
        compiled: Arc<Compiled>,
        costs: Option<Arc<Costs>>,
    ) -> Result<Self, Shortfall> {
        // Tables that are not for counting give one value to a variable that none of them reads.
        let network = compiled.network();
        for (&size, at) in costs.iter().flat_map(|it| &it.graph.network.sizes).zip(0..) {
            if size == 1 && network.output[at] && network.domains[at].size() > 1 {
                circuit.add_free(at as u32, &network.domains[at])?;
            }
        }
        Ok(Self { circuit, compiled, costs })
    }

    /// The values of the compiled form's variables, where `walk` gives the literals of a solution.
    pub fn values(&self, walk: impl FnOnce(&mut dyn FnMut(Literal))) -> Vec<i64> {
        let domains = &self.compiled.network().domains[..self.compiled.network().free];
        let mut values: Vec<i64> = domains.iter().map(|domain| domain.min()).collect();
        walk(&mut |(vertex, value)| {
            values.get_mut(vertex as usize).into_iter().for_each(|it| *it = value)
        });
        self.costs.iter().for_each(|costs| costs.hidden.extend(domains, &mut values));
        values
    }
}

/// Each once, in order.
pub(super) fn output_vars(model: &Model) -> Vec<Var> {
    let mut vars: Vec<Var> = model.outputs.iter().flat_map(|it| &it.vars).copied().collect();
    vars.sort_unstable();
    vars.dedup();
    vars
}
