//! A constraint solver that decides, optimises and counts along a cutset and a tree decomposition.
//!
//! Most people run it as `minizinc --solver ccbtd model.mzn`. From Rust, read a [`Model`] from
//! FlatZinc or build one, and then [`solve`](Model::solve), [`count`](Model::count) or
//! [`analyze`](Model::analyze) it.
//!
//! # Reading and solving
//!
//! ```
//! use ccbtd::{Model, Options, Status};
//!
//! let text = "
//!     var 1..9: x :: output_var;
//!     var 1..9: y :: output_var;
//!     constraint int_lin_eq([2, 3], [x, y], 23);
//!     solve maximize x;";
//! let model = Model::from_flatzinc("example.fzn", text.as_bytes())?;
//! let outcome = model.solve(&Options::default(), |_| ())?;
//!
//! assert_eq!((outcome.status, outcome.objective), (Status::Complete, Some(7)));
//! let y = model.output("y").unwrap()[0];
//! assert_eq!(outcome.solution.unwrap().value(y), 3);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Building, counting and analysing
//!
//! A ring of 100 vertices has 2^100 + 2 colourings with three colours.
//!
//! ```
//! use ccbtd::{Model, Options};
//!
//! let mut model = Model::new();
//! let ring: Vec<_> = (0..100).map(|at| model.variable(&format!("v{at}"), 1..=3)).collect();
//! for at in 0..100 {
//!     model.all_different(&[ring[at], ring[(at + 1) % 100]]);
//! }
//!
//! let count = model.count(&Options::default())?;
//! assert!(count.is_exact());
//! assert_eq!(count.to_u128(), Some((1 << 100) + 2));
//!
//! let shape = model.analyze(&Options::default())?.unwrap();
//! assert!(shape.cutset_size + shape.tree_width < 10);
//! # Ok::<(), ccbtd::Error>(())
//! ```
#![warn(missing_docs)]

mod bench;
mod compile;
mod decimal;
mod destination;
mod fzn;
mod generate;
mod install;
mod model;
mod network;
mod report;
mod search;
mod shard;
mod solve;
mod stop;
mod structure;
mod text;

#[doc(hidden)]
pub mod cli;
#[cfg(fuzzing)]
#[doc(hidden)]
pub mod fuzzing;

pub use fzn::ReadError;
pub use model::{Model, Var};
pub use solve::{
    Count, Error, ErrorKind, Marginal, Marginals, Options, Outcome, Shape, Solution, Status,
};
pub use stop::Stop;
