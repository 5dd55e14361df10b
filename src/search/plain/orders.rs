//! The orders in which a search may take the variables, worked out once from the network.

use std::ops::Range;

use super::selector::Cursor;
use super::{Annotation, Settings};
use crate::model::{Comparison, Constraint, Guard, ValueChoice, Var, VariableChoice};
use crate::network::Network;
use crate::network::engine::Lists;
use crate::search::annotation;

/// Variables that are all decided before those of the next stage.
pub(super) struct Stage {
    pub vars: Vec<Var>,
    pub variable: VariableChoice,
    /// `None` leaves the values to the search.
    pub value: Option<ValueChoice>,
}

/// Stages, by number, that between them hold every variable.
#[derive(Clone, Default)]
pub(super) struct Order {
    pub stages: Vec<usize>,
    /// From this place on, the stages only look for one way to extend the output variables.
    pub witnesses: Option<usize>,
}

impl Order {
    /// Whether a decision at this place only looks for a way to extend the output variables.
    pub fn is_witness(&self, cursor: Cursor) -> bool {
        self.witnesses.is_some_and(|first| cursor.stage >= first)
    }
}

pub(super) struct Orders {
    pub stages: Vec<Stage>,
    /// The annotation, and then whatever it leaves open. `None` if it is absent or ignored.
    pub annotated: Option<Order>,
    /// The decision variables by conflict weight, and then the others.
    pub decisions_first: Order,
    /// For listing every solution.
    pub listing: Order,
    /// Whether `listing` may come to the same output twice.
    pub repeats: bool,
    /// The variables that the modeller thinks in, as far as can be told.
    pub decisions: Vec<Var>,
    /// For each variable: whether to try its larger values first.
    pub prefers_max: Vec<bool>,
}

impl Orders {
    pub fn new(network: &Network, settings: Settings) -> Self {
        let free = || (0..network.free).map(Var::new);
        let is_output = |var: &Var| network.output.get(var.index()) == Some(&true);
        let is_objective = |var: &Var| network.objective.is_some_and(|it| it.var == *var);
        let phases = match settings.annotation {
            Annotation::Free => &[],
            _ => &network.strategy.phases[..],
        };
        let mut prefers_max = towards_objective(network);
        let (mut searched, mut decisions) = (vec![false; network.free], Vec::new());
        for phase in phases {
            for &var in phase.vars.iter().filter(|var| var.index() < network.free) {
                if !std::mem::replace(&mut searched[var.index()], true) && !is_objective(&var) {
                    prefers_max[var.index()] = annotation::prefers_max(phase.value);
                    decisions.push(var);
                }
            }
        }
        if decisions.is_empty() {
            decisions.extend(free().filter(|var| is_output(var) && !is_objective(var)));
        }
        if decisions.is_empty() {
            decisions.extend(free().filter(|var| !is_objective(var)));
        }

        let mut stages = Stages(Vec::new());
        let from_annotation = |stages: &mut Stages, keep: &dyn Fn(&Var) -> bool| {
            let start = stages.0.len();
            for phase in phases {
                let vars = phase.vars.iter().filter(|var| var.index() < network.free && keep(var));
                stages.add(vars.copied().collect(), phase.variable, Some(phase.value));
            }
            start..stages.0.len()
        };
        let annotation = from_annotation(&mut stages, &|_| true);
        let first = stages.weighted(decisions.clone());
        let start = stages.weighted(free().filter(|var| !is_objective(var)).collect()).start;
        let rest = start..stages.weighted(free().filter(is_objective).collect()).end;
        let order = |first: Range<usize>| Order {
            stages: first.chain(rest.clone()).collect(),
            witnesses: None,
        };

        let (mut listing, mut repeats) = (Order::default(), false);
        if settings.all {
            if settings.annotation == Annotation::Fixed {
                listing.stages.extend(annotation.clone());
                repeats = free().any(|var| searched[var.index()] && !is_output(&var));
            } else {
                listing.stages.extend(from_annotation(&mut stages, &is_output));
            }
            listing.stages.extend(stages.weighted(free().filter(is_output).collect()));
            listing.witnesses = Some(listing.stages.len());
            listing.stages.extend(from_annotation(&mut stages, &|var| !is_output(var)));
            listing.stages.extend(stages.weighted(free().filter(|var| !is_output(var)).collect()));
        }
        Self {
            stages: stages.0,
            annotated: (!annotation.is_empty()).then(|| order(annotation)),
            decisions_first: order(first),
            listing,
            repeats,
            decisions,
            prefers_max,
        }
    }
}

struct Stages(Vec<Stage>);

impl Stages {
    fn add(&mut self, vars: Vec<Var>, variable: VariableChoice, value: Option<ValueChoice>) {
        if !vars.is_empty() {
            self.0.push(Stage { vars, variable, value });
        }
    }

    fn weighted(&mut self, vars: Vec<Var>) -> Range<usize> {
        let start = self.0.len();
        self.add(vars, VariableChoice::DomWDeg, None);
        start..self.0.len()
    }
}

/// For each variable: whether raising it helps the objective, judged through the sums that define
/// the objective.
fn towards_objective(network: &Network) -> Vec<bool> {
    let mut raise = vec![None; network.domains.len()];
    if let Some(objective) = network.objective {
        let sums = network.constraints.iter().filter_map(|constraint| match constraint {
            Constraint::Linear {
                terms, comparison: Comparison::Eq, guard: Guard::Always, ..
            } => Some(&terms[..]),
            _ => None,
        });
        let sums: Vec<_> = sums.collect();
        let uses = sums.iter().enumerate().flat_map(|(at, terms)| {
            terms.iter().map(move |&(coefficient, var)| (var.index(), (at, coefficient > 0)))
        });
        let (uses, mut seen) = (Lists::group(raise.len(), uses), vec![false; sums.len()]);
        let mut queue = std::collections::VecDeque::from([(objective.var, objective.maximise)]);
        while let Some((var, up)) = queue.pop_front() {
            if var.index() >= network.free || raise[var.index()].is_some() {
                continue;
            }
            raise[var.index()] = Some(up);
            for &(sum, positive) in uses.get(var.index()) {
                if !std::mem::replace(&mut seen[sum], true) {
                    let terms = sums[sum].iter();
                    queue.extend(terms.map(|&(it, var)| (var, up == ((it > 0) != positive))));
                }
            }
        }
    }
    for constraint in &network.constraints {
        // A half-reified condition is there to be wanted.
        if let Constraint::Linear { guard: Guard::If(literal), .. }
        | Constraint::Clause { guard: Guard::If(literal), .. }
        | Constraint::Member { guard: Guard::If(literal), .. } = constraint
        {
            raise[literal.var.index()].get_or_insert(literal.positive);
        }
    }
    raise.into_iter().map(|up| up == Some(true)).collect()
}
