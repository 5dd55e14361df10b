//! A model's solutions as one circuit for each part, and the way back from those to its variables.

use std::collections::BTreeMap;

use fastrand::Rng;
use num_bigint::BigUint;
use rustc_hash::FxHashMap;

use super::goals::Optimum;
use super::series::Series;
use crate::compile::{Image, Parts};
use crate::model::{Model, Var};
use crate::network::{Cost, FORBIDDEN};
use crate::search::circuit::{Counts, Listing, Literal, SLACK, Sampler, Shortfall};
use crate::solve::error::Error;
use crate::solve::marginals::Figures;
use crate::solve::options::Options;
use crate::solve::outcome::Status;
use crate::solve::run::{Abort, Question};
use crate::solve::trace::{Trace, Tracing, output_vars};
use crate::solve::{execute, memory, portfolio};
use crate::stop::Stop;

pub(super) enum Attempt {
    Done(Box<Traced>),
    OutOfWork,
    /// No search could take the model, or none had the memory.
    GaveUp,
}

pub(super) struct Traced {
    parts: Parts,
    traces: Vec<Trace>,
    /// By part; none if the solutions are not distinct.
    counts: Vec<Counts>,
    observed: Vec<Var>,
    /// Whether its root tells the solutions apart by their costs.
    has_slacks: bool,
    /// The most that the objective's domain lets a solution cost.
    ceiling: i128,
    memory: usize,
    stop: Stop,
}

type Deliver<'a> = &'a mut dyn FnMut(Vec<i64>) -> Result<(), Abort>;

impl Traced {
    pub fn attempt(
        series: &Series,
        model: &Model,
        tracing: Tracing,
        budget: u64,
    ) -> Result<Attempt, Abort> {
        let (work_limit, mut found) = (Some(budget), None);
        let options = Options { tracing: Some(tracing), work_limit, ..series.main_options() };
        let run = series.run(|own| {
            execute::with_parts(model, &options, Question::Count, own, &|_| (), |run, parts| {
                // A search that ends the run early does so by stopping it.
                let ended = portfolio::run(run, &parts);
                found = Some((parts, std::mem::take(&mut *run.traces.lock().unwrap())));
                ended
            })
        })?;
        let (parts, traces) = match (run.status(), found) {
            (Status::Unsatisfiable, _) if model.objective.is_some() => {
                return Err(Error::internal("a circuit has lost the optimum").into());
            }
            (Status::Unsatisfiable, _) => return Err(Abort::Unsatisfiable),
            (Status::Complete, Some(found)) => found,
            _ if run.counters().work >= budget => return Ok(Attempt::OutOfWork),
            _ => return Ok(Attempt::GaveUp),
        };
        let mut traced = Self {
            ceiling: parts.parts[0].simplified.cost_range().1,
            parts,
            traces: traces.into_values().collect(),
            counts: Vec::new(),
            has_slacks: tracing.near.is_some(),
            observed: tracing.observed(model).collect(),
            memory: options.memory.unwrap_or_else(memory::default_budget),
            stop: options.stop.clone(),
        };
        let is_distinct = model.objective.is_none() || tracing.near.is_some();
        match if is_distinct { traced.count(tracing) } else { Ok(()) } {
            Ok(()) => Ok(Attempt::Done(Box::new(traced))),
            Err(Shortfall::OutOfMemory) => Ok(Attempt::GaveUp),
            Err(Shortfall::Stopped) => Err(Abort::Stopped),
        }
    }

    fn count(&mut self, tracing: Tracing) -> Result<(), Shortfall> {
        if let Some((optimum, _)) = tracing.near {
            let slack = tracing.slack().min(self.room_above(optimum));
            let circuit = &mut self.traces[0].circuit;
            *circuit = std::mem::take(circuit).within(slack, self.memory, &self.stop)?;
        }
        for at in 0..self.traces.len() {
            let counts = Counts::new(&self.traces[at].circuit, self.memory_for(at), &self.stop)?;
            self.counts.push(counts);
        }
        Ok(())
    }

    fn room_above(&self, cost: i64) -> Cost {
        (self.ceiling - i128::from(cost)).min(FORBIDDEN.into()) as Cost
    }

    /// What the other parts leave to one.
    fn memory_for(&self, part: usize) -> usize {
        let bytes = |at: usize| {
            self.traces[at].circuit.bytes() + self.counts.get(at).map_or(0, Counts::bytes)
        };
        self.memory.saturating_sub((0..self.traces.len()).filter(|&at| at != part).map(bytes).sum())
    }

    /// Tests the circuit's optimum against the one that was proved (soundness rule 15).
    pub fn agreeing_with(self, optimum: &Optimum) -> Result<Self, Abort> {
        let Trace { circuit, costs, .. } = &self.traces[0];
        let own = costs.as_ref().map_or(0, |costs| costs.offset) + i128::from(circuit.optimum);
        if own == optimum.cost().into() {
            return Ok(self);
        }
        let cause = format!("a circuit's least cost is {own}, and not {}", optimum.cost());
        Err(Error::internal(cause).into())
    }

    fn totals(&self) -> impl Iterator<Item = BigUint> {
        self.counts.iter().zip(&self.traces).map(|(counts, trace)| counts.total(&trace.circuit))
    }

    pub fn total(&self) -> BigUint {
        self.totals().product::<BigUint>() * &self.parts.loose
    }

    /// The number of solutions with each value, for the variables that the memory allows.
    pub fn counts(
        &self,
        model: &Model,
        optimum: Option<&Optimum>,
    ) -> Result<Figures<BigUint>, Abort> {
        let (total, mut by_part) = (self.total(), Vec::new());
        for (at, own) in self.totals().enumerate() {
            let (circuit, others) = (&self.traces[at].circuit, &total / own);
            let mut counts =
                match self.counts[at].of_literals(circuit, self.memory_for(at), &self.stop) {
                    Ok(counts) => counts,
                    Err(Shortfall::OutOfMemory) => return Ok(Figures::default()),
                    Err(Shortfall::Stopped) => return Err(Abort::Stopped),
                };
            counts.values_mut().for_each(|count| *count *= &others);
            by_part.push(counts);
        }
        let mut figures = self.by_variable(&by_part, &total, |sum, more| *sum += more);
        if let Some((objective, cost)) = optimum.map(|it| (it.objective(), it.cost()))
            && self.has_slacks
            && output_vars(model).contains(&objective.var)
        {
            let slacks = by_part[0].iter().filter(|((vertex, _), _)| *vertex == SLACK);
            let rows =
                slacks.map(|((_, slack), count)| (objective.cost(cost + slack), count.clone()));
            figures.insert(objective.var, Vec::from_iter(rows.collect::<BTreeMap<_, _>>()));
        }
        Ok(figures)
    }

    /// The best objective value with each value.
    pub fn best_values(self, optimum: &Optimum) -> Result<Figures<i64>, Abort> {
        let (traced, objective, cost) =
            (self.agreeing_with(optimum)?, optimum.objective(), optimum.cost());
        let slacks = traced.traces[0].circuit.least_slacks(traced.room_above(cost));
        let mut figures = traced.by_variable(&[slacks], &0, |least, it| *least = (*least).min(*it));
        figures.values_mut().flatten().for_each(|row| row.1 = objective.cost(cost + row.1));
        Ok(figures)
    }

    /// From the figures of each part's literals. `whole` is that of a variable with one value.
    fn by_variable<T: Clone>(
        &self,
        by_part: &[FxHashMap<Literal, T>],
        whole: &T,
        combine: impl Fn(&mut T, &T),
    ) -> Figures<T> {
        let mut known = Figures::default();
        let wanted: Vec<Var> = self.observed.iter().map(|&var| self.parts.alias(var)).collect();
        known.extend(wanted.iter().map(|&var| (var, Vec::new())));
        for ((figures, trace), part) in by_part.iter().zip(&self.traces).zip(&self.parts.parts) {
            let mut possible = vec![Vec::new(); trace.compiled.network().free];
            for &(vertex, value) in figures.keys().filter(|literal| literal.0 != SLACK) {
                possible[vertex as usize].push(value);
            }
            for (image, var) in trace.compiled.images(&possible).into_iter().zip(&*part.vars) {
                let Some(rows) = var.and_then(|var| known.get_mut(&var)) else { continue };
                let mut merged = BTreeMap::new();
                match image {
                    Image::Constant(value) => _ = merged.insert(value, whole.clone()),
                    Image::Function(vertex, column) => {
                        for (&own, value) in possible[vertex as usize].iter().zip(column) {
                            let figure = &figures[&(vertex, own)];
                            let entry = merged.entry(value).and_modify(|it| combine(it, figure));
                            entry.or_insert_with(|| figure.clone());
                        }
                    }
                    Image::Joint => {}
                }
                *rows = Vec::from_iter(merged);
            }
        }
        let rows = |(&var, alias): (&Var, &Var)| match self.parts.fixed(*alias) {
            Some(value) => Some((var, vec![(value, whole.clone())])),
            None => Some((var, known[alias].clone())).filter(|(_, rows)| !rows.is_empty()),
        };
        self.observed.iter().zip(&wanted).filter_map(rows).collect()
    }

    pub fn sample(&self, samples: u64, rng: &mut Rng, deliver: Deliver) -> Result<(), Abort> {
        let each = self.traces.iter().zip(&self.counts);
        let mut samplers: Vec<Sampler> =
            each.map(|(trace, counts)| Sampler::new(&trace.circuit, counts)).collect();
        for _ in 0..samples {
            let free = self.parts.free.iter();
            let free: Vec<(Var, i64)> = free
                .map(|(var, domain)| (*var, domain.nth(rng.u64(..domain.size()) as usize)))
                .collect();
            deliver(self.solution(&free, |part, visit| samplers[part].draw(rng, visit))?)?;
        }
        Ok(())
    }

    /// For circuits that were made for listing. The parts advance as the digits of an odometer do.
    pub fn list(&self, deliver: Deliver) -> Result<(), Abort> {
        let start = |part: usize| Listing::new(&self.traces[part].circuit);
        let mut listings = Vec::from_iter((0..self.traces.len()).map(start));
        let mut literals = vec![Vec::new(); listings.len()];
        let mut moving = (!listings.iter().any(Listing::is_over)).then_some(listings.len());
        while let Some(parts) = moving {
            for (part, literals) in literals[..parts].iter_mut().enumerate() {
                if listings[part].is_over() {
                    listings[part] = start(part);
                }
                literals.clear();
                listings[part].advance(|literal| literals.push(literal));
            }
            deliver(
                self.solution(&[], |part, visit| literals[part].iter().copied().for_each(visit))?,
            )?;
            moving = listings.iter().position(|it| !it.is_over()).map(|part| part + 1);
        }
        Ok(())
    }

    /// The model's values, where `walk` gives the literals of a solution of each part.
    fn solution(
        &self,
        free: &[(Var, i64)],
        mut walk: impl FnMut(usize, &mut dyn FnMut(Literal)),
    ) -> Result<Vec<i64>, Error> {
        let restore = |(part, trace): (usize, &Trace)| {
            trace.compiled.restore(trace.values(|visit| walk(part, visit)).into_iter())
        };
        let each: Option<Vec<_>> = self.traces.iter().enumerate().map(restore).collect();
        each.and_then(|each| self.parts.assemble_with(each.iter().map(Vec::as_slice), free))
            .ok_or_else(|| Error::internal("a solution of a circuit leaves a variable no value"))
    }
}
