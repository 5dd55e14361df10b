//! Lowers a model's floats to constraints on its integers, so that no search meets a float.
//!
//! With `p = 0.1 * a + 0.25 * b`, the constraint `p <= 0.8` becomes `2 * a + 5 * b <= 16`.
//!
//! `define` finds for each float the constraint that computes it, and refuses the model if one has
//! none. It has help from `cover` for conditional equations, `system` for simultaneous ones, and
//! `bounds`. In that order, `lower` gives each float a `form`: a sum of integer variables and small
//! tables, with rational coefficients. `functions` does so for what is not linear. `compare` then
//! states each constraint on forms exactly, and `objective` scales the objective, which is the only
//! thing that is ever rounded. `integers` has what they all add to the model.

mod additions;
mod bounds;
mod compare;
mod cover;
mod define;
mod form;
mod functions;
mod integers;
mod lower;
mod objective;
mod regions;
mod system;
#[cfg(test)]
mod tests;

pub(crate) use objective::{PRECISION, is_close_enough};

use crate::model::float::Float;
use crate::model::{Model, Origin};
use crate::stop::{Stop, Stopped};

/// Why a model's floats cannot be lowered.
#[derive(Debug)]
pub(crate) enum Refusal {
    /// The integers do not determine this float, which has this name.
    Continuous(Float, Box<str>),
    /// A constraint, a declaration or the objective, with the cause.
    Inexact(Origin, &'static str),
    Stopped,
}

impl From<Stopped> for Refusal {
    fn from(_: Stopped) -> Self {
        Self::Stopped
    }
}

/// `goal` is the origin of the solve item. `size` is that of the file in bytes, and a larger file
/// may make more tables.
pub(crate) fn lower(
    model: &mut Model,
    goal: Origin,
    size: usize,
    stop: &Stop,
) -> Result<(), Refusal> {
    if model.floats.names.is_empty() && model.floats.constraints().is_empty() {
        return Ok(());
    }
    let mut floats = std::mem::take(&mut model.floats);
    let (definitions, implied) = define::definitions(&floats, model, stop)?;
    floats.definitions = definitions;
    let additions = additions::Additions::to(model);
    lower::Lowering::new(additions, size, stop).run(&mut floats, &implied, goal)?;
    model.floats = floats;
    Ok(())
}
