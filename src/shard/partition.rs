//! Splits a model's solutions into parts.
//!
//! Every budget here is a constant, no seed is read, and no logarithm is the platform's: the parts
//! depend on the model and their number alone.

use std::hash::{Hash, Hasher};

use siphasher::sip128::{Hasher128, SipHasher13};

use super::{Part, splitters};
use crate::compile::{Compiled, NoNetwork, Simplified};
use crate::model::{Constraint, Guard, IntSet, Model, Operator, Origin, Var};
use crate::network::engine::{self, Engine};
use crate::stop::{Stop, Stopped};

/// The most cubes in a part. A search's cubes differ widely in their work, so more would even the
/// parts out. But the variable that picks one must keep the packed store usable: its sweeps take 16
/// values, and its lanes 64.
const FEW_CUBES: u64 = 16;
const MANY_CUBES: u64 = 64;
const MAX_SPLITTERS: usize = 64;
const ROOT_BUDGET: u64 = 200_000_000;
/// The work of trying to refute one cube, and all of them.
const CUBE_BUDGET: u64 = 1_000_000;
const ALL_CUBES_BUDGET: u64 = 300_000_000;

/// A splitting variable, whose branch is its value divided by `step`.
#[derive(Clone, Copy, Hash)]
struct Splitter {
    var: Var,
    step: i64,
}

impl Splitter {
    /// With its branches: no more than `most`, unless that is two and the ranges fall badly.
    fn new(var: Var, domain: &IntSet, most: u64) -> (Self, Vec<i64>) {
        if domain.size() <= most {
            return (Self { var, step: 1 }, domain.values().collect());
        }
        let (min, max) = (domain.min(), domain.max());
        // The ranges start at multiples of the step, so one more than is even may be needed.
        let step = |count: u64| (max.abs_diff(min) / count).saturating_add(1).min(i64::MAX as u64);
        let fits = |step: &i64| (max / step).abs_diff(min / step) < most;
        let step = Some(step(most) as i64).filter(fits).unwrap_or(step((most - 1).max(2)) as i64);
        (Self { var, step }, (min / step..=max / step).collect())
    }

    /// The values of a branch. Division rounds towards zero.
    fn range(self, branch: i64) -> (i64, i64) {
        let (middle, reach) = (branch * self.step, self.step - 1);
        let low = if branch > 0 { middle } else { middle.saturating_sub(reach) };
        (low, if branch < 0 { middle } else { middle.saturating_add(reach) })
    }
}

/// Cubes, each a branch of every splitter, such that each solution is in exactly one. A part is a
/// run of them.
#[derive(Default, Hash)]
pub(crate) struct Partition {
    parts: usize,
    splitters: Vec<Splitter>,
    cubes: Vec<Vec<i64>>,
    /// Whether the parts are for a search, and not for dense tables.
    pub(super) is_for_search: bool,
}

impl Partition {
    pub fn new(model: &Model, parts: u32, stop: &Stop) -> Result<Self, Stopped> {
        let parts = parts as usize;
        match partition(model, parts, stop) {
            Ok(partition) => Ok(partition),
            Err(NoNetwork::Unsatisfiable) => Ok(Self { parts, ..Self::default() }),
            Err(NoNetwork::Stopped) => Err(Stopped),
        }
    }

    /// Of the whole model, and of how it was split. Parts with one fingerprint have the same cubes.
    pub fn fingerprint(&self, model: &Model, flatzinc: &[u8]) -> String {
        let domains: Vec<&IntSet> = model.variables.iter().map(|it| &it.domain).collect();
        let outputs: Vec<_> = model.outputs.iter().map(|it| (&it.name, &it.vars)).collect();
        let objective = model.objective.map(|objective| (objective.var, objective.maximise));
        let mut hasher = SipHasher13::new();
        (domains, &model.constraints, outputs, objective, self).hash(&mut hasher);
        // Two models whose floats differ can have the same integers. A comment may name the shard.
        if !model.floats.names.is_empty() {
            let lines = flatzinc.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii);
            lines.filter(|line| !line.starts_with(b"%")).for_each(|line| line.hash(&mut hasher));
        }
        format!("{:032x}", hasher.finish128().as_u128())
    }

    /// Leaves the model only the solutions of one part.
    ///
    /// The splitters become functions of one new variable, which picks a cube. Compiling substitutes
    /// them away, so a binary model stays binary and the tables that hold several of them shrink.
    pub fn restrict(&self, model: &mut Model, part: Part) {
        let end = |number: u32| (number as usize * self.cubes.len()).div_ceil(self.parts);
        let mine = &self.cubes[end(part.number - 1)..end(part.number)];
        let origin = Origin { builtin: "--shard", ..Origin::default() };
        if mine.is_empty() {
            let never = Constraint::Clause { literals: Vec::new(), guard: Guard::Always };
            return model.add_constraint(never, origin);
        }
        let index = model.add_variable("", IntSet::range(1, mine.len() as i64));
        model.cube = Some(index);
        for (at, &splitter) in self.splitters.iter().enumerate() {
            let result = branch_variable(model, splitter, origin);
            let values = mine.iter().map(|cube| cube[at]).collect();
            let origin = Origin { defines: Some(result), ..origin };
            model.add_constraint(Constraint::Lookup { index, values, result }, origin);
        }
    }
}

/// The same for every width of word and order of bytes, which `Hash` is not.
fn digest(cube: &[i64]) -> u128 {
    let mut hasher = SipHasher13::new();
    [cube.len() as i64].iter().chain(cube).for_each(|it| hasher.write(&it.to_le_bytes()));
    hasher.finish128().as_u128()
}

fn branch_variable(model: &mut Model, Splitter { var, step }: Splitter, origin: Origin) -> Var {
    if step == 1 {
        return var;
    }
    let (right, result) = (model.constant(step), model.add_variable("", IntSet::unbounded()));
    model.add_constraint(
        Constraint::Arithmetic { operator: Operator::Div, left: var, right, result },
        origin,
    );
    result
}

fn partition(model: &Model, parts: usize, stop: &Stop) -> Result<Partition, NoNetwork> {
    let mut partition = Partition { parts, cubes: vec![Vec::new()], ..Partition::default() };
    if parts == 1 {
        return Ok(partition);
    }
    let simplified = Simplified::new(model, stop)?;
    let flat = Compiled::flat(&simplified);
    let mut engine = Engine::new(flat.network()).map_err(|_| NoNetwork::Unsatisfiable)?;
    // An unfinished propagation cannot be followed by a new level, so such a model is not filtered.
    let filters = match engine.propagate(stop, ROOT_BUDGET) {
        Err(engine::NoFixpoint::Conflict) => return Err(NoNetwork::Unsatisfiable),
        outcome => outcome.is_ok(),
    };
    let mut flat_vars = Vec::new();
    let splitters::Splitters { vars, is_narrow } = splitters::choose(model, &simplified, stop)?;
    let (mut room, mut spent) = (None, 0);
    engine.take_effort();
    for var in vars {
        // Splitting on a hidden variable would put one solution in several parts.
        let is_usable =
            |vertex: &u32| model.objective.is_some() || flat.network().output[*vertex as usize];
        let Some(vertex) = flat.vertex(var).filter(is_usable) else { continue };
        let domain = &flat.network().domains[vertex as usize];
        let per_part = if domain.size() <= FEW_CUBES { FEW_CUBES } else { MANY_CUBES };
        let room = *room.get_or_insert(per_part * parts as u64);
        let most = (room / partition.cubes.len().max(1) as u64).min(MANY_CUBES);
        // More cubes than parts would only widen the dense tables that hold few of the splitters.
        let has_enough = most < 2 || (is_narrow && partition.cubes.len() >= parts);
        if has_enough || partition.cubes.is_empty() || flat_vars.len() == MAX_SPLITTERS {
            break;
        }
        let (splitter, branches) = Splitter::new(var, domain, most);
        partition.splitters.push(splitter);
        flat_vars.push(Var(vertex));
        let mut cubes = Vec::new();
        for (cube, &branch) in
            partition.cubes.iter().flat_map(|cube| branches.iter().map(move |b| (cube, b)))
        {
            let cube = [&cube[..], &[branch]].concat();
            spent += engine.take_effort().work;
            let is_tried = filters && spent < ALL_CUBES_BUDGET;
            if !is_tried || !is_refuted(&mut engine, &flat_vars, &partition.splitters, &cube, stop)
            {
                cubes.push(cube);
            }
            stop.check()?;
        }
        partition.cubes = cubes;
    }
    partition.is_for_search = !is_narrow;
    if !is_narrow {
        // Neighbouring cubes are alike in their work, so they are shuffled to even the parts out.
        partition.cubes.sort_by_cached_key(|cube| digest(cube));
    }
    Ok(partition)
}

fn is_refuted(
    engine: &mut Engine,
    vars: &[Var],
    splitters: &[Splitter],
    cube: &[i64],
    stop: &Stop,
) -> bool {
    engine.push_level();
    let narrowed =
        vars.iter().zip(splitters).zip(cube).try_for_each(|((&var, splitter), &branch)| {
            let (min, max) = splitter.range(branch);
            engine.set_min(var, min)?;
            engine.set_max(var, max)
        });
    let refuted = narrowed.is_err()
        || engine.propagate(stop, CUBE_BUDGET) == Err(engine::NoFixpoint::Conflict);
    engine.pop_level();
    refuted
}
