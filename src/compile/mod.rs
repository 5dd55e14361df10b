//! Turns a model into a network, and a network assignment back into a model assignment.
//!
//! MiniZinc's flattening hides structure behind introduced variables, long sums and globals. A model
//! is first [`Simplified`]. From there [`Compiled::flat`] keeps every constraint for its propagator,
//! and [`Compiled::structured`] recovers what the modeller wrote: it splits the objective, rewrites
//! globals, inlines defined variables and tabulates what depends on few.

mod bijections;
mod compiled;
mod definitions;
mod draft;
mod factors;
mod globals;
mod images;
mod indicators;
mod inequalities;
mod inline;
mod lower;
mod normalise;
mod objective;
mod parts;
mod polarity;
mod removal;
mod settings;
mod simplify;
mod split;
mod states;
mod structured;
mod subsumption;
mod tabulate;
mod ties;
mod unbounded;
mod uses;

pub(crate) use compiled::Compiled;
pub(crate) use draft::NoNetwork;
pub(crate) use factors::{Costs, Tabulation};
pub(crate) use images::Image;
pub(crate) use parts::{Part, Parts, Reduction};
pub(crate) use settings::{Form, Settings};
pub(crate) use simplify::Simplified;
pub(crate) use ties::Tie;
pub(crate) use unbounded::{is_unbounded, may_be_clipped};
