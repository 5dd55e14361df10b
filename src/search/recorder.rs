//! An incumbent for tests, which checks each claimed cost and keeps what it is told.

use std::sync::Mutex;

use super::Incumbent;
use crate::network::{Cost, CostNetwork, FORBIDDEN};
use crate::stop::Stopped;

#[derive(Clone, Default)]
pub(crate) struct Heard {
    pub best: Option<Vec<u32>>,
    pub offers: usize,
    /// Of the solutions that were better than all before them.
    pub costs: Vec<Cost>,
    pub bounds: Vec<Cost>,
    pub is_exhausted: bool,
}

pub(crate) struct Recorder {
    network: CostNetwork,
    upper_bound: Cost,
    heard: Mutex<Heard>,
}

impl Recorder {
    /// It wants solutions below `upper_bound`.
    pub fn new(network: &CostNetwork, upper_bound: Cost) -> Self {
        let (network, upper_bound) = (network.clone(), upper_bound.min(FORBIDDEN));
        Self { network, upper_bound, heard: Mutex::default() }
    }

    pub fn heard(&self) -> Heard {
        self.heard.lock().unwrap().clone()
    }
}

impl Incumbent<u32> for Recorder {
    fn ceiling(&self) -> Cost {
        self.heard.lock().unwrap().costs.last().unwrap_or(&self.upper_bound) - 1
    }

    fn best(&self) -> Option<Vec<u32>> {
        self.heard().best
    }

    fn offer(&self, values: &[u32], cost: Cost) -> Result<(), Stopped> {
        assert!(self.network.cost(values) == cost && cost < self.upper_bound);
        let mut heard = self.heard.lock().unwrap();
        heard.offers += 1;
        if heard.costs.last().is_none_or(|&best| cost < best) {
            heard.costs.push(cost);
            heard.best = Some(values.to_vec());
        }
        Ok(())
    }

    fn raise_bound(&self, cost: Cost) {
        self.heard.lock().unwrap().bounds.push(cost);
    }

    fn exhausted(&self) {
        self.heard.lock().unwrap().is_exhausted = true;
    }
}
