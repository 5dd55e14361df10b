//! How a part is to be compiled.

use crate::model::Var;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Settings<'a> {
    pub form: Form,
    /// Whether solutions are listed or counted, so that each must stay distinct.
    pub distinct: bool,
    /// Whether a sum objective may become cost terms.
    pub split_sums: bool,
    /// Whether long constraints may be set aside, so that the variables they read can be inlined.
    pub sets_aside: bool,
    /// Whether the model's own variables may be merged into new ones.
    pub merges: bool,
    /// Model variables that must stay in the network.
    pub keep: &'a [Var],
    /// For tabulating, in units of roughly a nanosecond.
    pub budget: u64,
}

/// Which rewritings are wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    /// Every global keeps its propagator.
    #[cfg(test)]
    Propagators,
    /// Those that give binary constraints.
    Binary,
    /// All that lower the width or can be tabulated.
    Narrow,
    /// The same, but for the globals that sparse elimination carries as states.
    States,
}
