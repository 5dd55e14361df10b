//! Reads the annotations of the solve item. One that is not known here is ignored, with a warning.

use std::collections::BTreeSet;

use super::error::{Fault, quoted};
use super::grammar::{Expr, Kind};
use super::scope::{Scope, Type};
use crate::model::{Objective, Phase, Restart, ValueChoice, VariableChoice};

/// A set, since a model may repeat one annotation thousands of times.
type Warnings = BTreeSet<String>;

pub(super) fn annotate(scope: &mut Scope, annotations: &[Expr]) -> Result<(), Fault> {
    let mut warnings = Warnings::new();
    read_all(scope, annotations, &mut warnings)?;
    warnings.iter().for_each(|warning| log::warn!("{warning}"));
    Ok(())
}

fn read_all(scope: &mut Scope, annotations: &[Expr], warnings: &mut Warnings) -> Result<(), Fault> {
    for annotation in annotations {
        match &annotation.kind {
            Kind::Name(b"restart_none") => scope.model.strategy.restart = Some(Restart::Never),
            Kind::Name(name) => ignore(name, warnings),
            Kind::Call(name, arguments) => call(scope, name, arguments, warnings)?,
            Kind::Array(inner) => read_all(scope, inner, warnings)?,
            _ => {}
        }
    }
    Ok(())
}

fn ignore(name: &[u8], warnings: &mut Warnings) {
    // These are the compiler's own notes, and ask for nothing.
    if !name.starts_with(b"mzn_") && name != b"empty_annotation" {
        warnings
            .insert(format!("the annotation {} is not supported, and is ignored", quoted(name)));
    }
}

fn call(
    scope: &mut Scope,
    name: &[u8],
    arguments: &[Expr],
    warnings: &mut Warnings,
) -> Result<(), Fault> {
    match (name, arguments) {
        (b"seq_search" | b"warm_start_array", inner) => read_all(scope, inner, warnings)?,
        (b"int_search" | b"bool_search", [vars, variable, value, exploration @ ..]) => {
            let vars = scope.vars(vars, Type::Either)?;
            let variable = variable_choice(variable, warnings);
            let value = value_choice(value, warnings);
            scope.model.strategy.phases.push(Phase { vars, variable, value });
            let others = exploration.iter().map(name_of).filter(|&name| name != b"complete");
            others.for_each(|name| ignore(name, warnings));
        }
        (b"goal_hierarchy", [Expr { kind: Kind::Array(goals), .. }]) => {
            for each in goals {
                let goal = goal(scope, each)?;
                scope.model.goals.push(goal);
            }
        }
        (b"cutset", [vars]) => {
            let vars = scope.vars(vars, Type::Either)?;
            scope.model.cutset.get_or_insert_default().extend(vars);
        }
        (b"warm_start", [vars, values]) => {
            // It is only a hint, and may be about sets or floats that flattening has removed.
            match (scope.vars(vars, Type::Either), scope.parameters(values, Type::Either)) {
                (Ok(vars), Ok(values)) => {
                    let hints = vars.into_iter().zip(values.iter().copied());
                    scope.model.strategy.warm_start.extend(hints);
                }
                _ => {
                    warnings.insert(
                        "a `warm_start` that is not on integers or Booleans is ignored".into(),
                    );
                }
            }
        }
        _ => match restart(scope, name, arguments)? {
            Some(restart) => scope.model.strategy.restart = Some(restart),
            None => ignore(name, warnings),
        },
    }
    Ok(())
}

/// To pass over a goal would be to claim an optimum that is none, so an unknown one is refused.
fn goal(scope: &mut Scope, goal: &Expr) -> Result<Objective, Fault> {
    let maximise = match name_of(goal) {
        b"min_goal" | b"int_min_goal" | b"float_min_goal" => Some(false),
        b"max_goal" | b"int_max_goal" | b"float_max_goal" | b"sat_goal" => Some(true),
        _ => None,
    };
    match (&goal.kind, maximise) {
        (Kind::Call(_, arguments), Some(maximise)) if arguments.len() == 1 => {
            let var = scope.var(&arguments[0], Type::Either).or_else(|fault| {
                let float = scope.float_var(&arguments[0]).map_err(|_| fault)?;
                scope.model.floats.goals.push((scope.model.goals.len(), float, None));
                // Lowering the floats replaces it.
                Ok::<_, Fault>(scope.model.constant(0))
            })?;
            Ok(Objective { var, maximise })
        }
        _ => Err(goal.at.fault("a goal is `min_goal(x)`, `max_goal(x)` or `sat_goal(b)`")),
    }
}

fn restart(scope: &Scope, name: &[u8], arguments: &[Expr]) -> Result<Option<Restart>, Fault> {
    let failures = |scale| scope.parameter(scale, Type::Int).map(|scale| scale.max(1) as u64);
    Ok(Some(match (name, arguments) {
        (b"restart_constant", [scale]) => Restart::Constant(failures(scale)?),
        (b"restart_linear", [scale]) => Restart::Linear(failures(scale)?),
        (b"restart_luby", [scale]) => Restart::Luby(failures(scale)?),
        (b"restart_geometric", [base, scale]) => {
            let base = scope.float(base)?;
            Restart::Geometric { base: base.clamp(1.0, f64::MAX), scale: failures(scale)? }
        }
        _ => return Ok(None),
    }))
}

fn name_of<'a>(choice: &Expr<'a>) -> &'a [u8] {
    match choice.kind {
        Kind::Name(name) | Kind::Call(name, _) => name,
        _ => b"",
    }
}

fn variable_choice(choice: &Expr, warnings: &mut Warnings) -> VariableChoice {
    match name_of(choice) {
        b"input_order" => VariableChoice::InputOrder,
        b"first_fail" => VariableChoice::FirstFail,
        b"anti_first_fail" => VariableChoice::AntiFirstFail,
        b"smallest" => VariableChoice::Smallest,
        b"largest" => VariableChoice::Largest,
        b"occurrence" => VariableChoice::Occurrence,
        b"most_constrained" => VariableChoice::MostConstrained,
        b"max_regret" => VariableChoice::MaxRegret,
        b"dom_w_deg" => VariableChoice::DomWDeg,
        b"random" | b"random_order" => VariableChoice::Random,
        other => {
            let other = quoted(other);
            warnings
                .insert(format!("the variable choice {other} is not supported; using dom_w_deg"));
            VariableChoice::DomWDeg
        }
    }
}

fn value_choice(choice: &Expr, warnings: &mut Warnings) -> ValueChoice {
    match name_of(choice) {
        b"indomain" | b"indomain_min" => ValueChoice::Min,
        b"indomain_max" => ValueChoice::Max,
        b"indomain_middle" => ValueChoice::Middle,
        b"indomain_median" => ValueChoice::Median,
        b"indomain_random" => ValueChoice::Random,
        b"indomain_split" => ValueChoice::Split,
        b"indomain_reverse_split" => ValueChoice::ReverseSplit,
        b"indomain_split_random" => ValueChoice::SplitRandom,
        b"indomain_interval" => ValueChoice::Interval,
        b"outdomain_min" => ValueChoice::ExcludeMin,
        b"outdomain_max" => ValueChoice::ExcludeMax,
        b"outdomain_median" => ValueChoice::ExcludeMedian,
        b"outdomain_random" => ValueChoice::ExcludeRandom,
        other => {
            let other = quoted(other);
            warnings
                .insert(format!("the value choice {other} is not supported; using indomain_min"));
            ValueChoice::Min
        }
    }
}
