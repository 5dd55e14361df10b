//! The methods, as settings of the one search.

use std::fmt;
use std::str::FromStr;

use crate::network::packed::Filtering;

/// How to decide a network. All but `Auto` and `Mac` filter by forward checking, and all but `Auto`
/// order variables by dom/deg.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Method {
    /// CC-BTD-gen, tuned
    #[default]
    Auto,
    /// As published: calls the tree as --choice says, and keeps goods and nogoods
    CcBtdGen,
    /// Calls the tree on whole cutset assignments, and keeps nothing between calls
    CcBtd1,
    /// As cc-btd1, after one call whose nogoods are kept
    CcBtd2,
    /// Backtracking on a tree decomposition, with no cutset
    Btd,
    /// Forward checking, with no structure
    Fc,
    /// Maintaining arc consistency, with no structure
    Mac,
}

/// The paper's `ChoiceBTD` heuristics.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Choice {
    /// H*i*: call the tree once it has lost a value and this many cutset variables were assigned.
    Every(u32),
    /// H*k*: call it before the first cutset variable is assigned, and after the last.
    Last,
}

impl Default for Choice {
    fn default() -> Self {
        Self::Every(1)
    }
}

impl FromStr for Choice {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let choice = match text.strip_prefix(['h', 'H']) {
            Some("k") => Some(Self::Last),
            Some(number) => number.parse().ok().filter(|&i| i > 0).map(Self::Every),
            None => None,
        };
        choice.ok_or_else(|| "expected h1, h2, h3 and so on, or hk".into())
    }
}

impl fmt::Display for Choice {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Every(i) => write!(f, "h{i}"),
            Self::Last => write!(f, "hk"),
        }
    }
}

/// Something that a method may have or lack.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Feature {
    /// A good skips its subtree in the call that found it.
    Goods,
    /// It does so in later calls too, if it passes `check_good`.
    OlderGoods,
    Nogoods,
    /// The tree is called before any cutset variable is assigned.
    PreliminaryCall,
    /// Arc consistency in place of forward checking.
    Arcs,
    /// dom/wdeg in place of dom/deg.
    Weights,
    Restarts,
    /// The hardest cluster becomes the root.
    Rerooting,
    /// A search with no cutset gets one at a restart, chosen by conflict weights.
    Recutting,
    /// A failed child undoes the decisions that followed its separator's.
    Backjumping,
    /// `choice_btd` skips a call that the last solution would answer, and rations calls that do not pay.
    OwnChoice,
    /// Values are tried first that keep the last solution of the tree.
    Witness,
    /// A small cluster is searched in a vector register.
    Sweeps,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Features(u32);

impl Features {
    #[inline(always)]
    pub fn has(self, feature: Feature) -> bool {
        self.0 >> feature as u32 & 1 == 1
    }

    pub fn filtering(self) -> Filtering {
        if self.has(Feature::Arcs) { Filtering::Arcs } else { Filtering::Forward }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Settings {
    pub method: Method,
    /// For `Method::CcBtdGen`.
    pub choice: Choice,
    /// Whether to find every solution, when there is no objective.
    pub all: bool,
    /// Whether the network's strategy guides the order, under `Method::Auto`.
    pub guided: bool,
    /// What to leave out of the method, to measure its worth.
    pub without: &'static [Feature],
    /// The work before the first restart. Further threads join in after a hundred times as much.
    pub restart_interval: u64,
}

impl Default for Settings {
    fn default() -> Self {
        let (method, choice) = Default::default();
        Self { method, choice, all: false, guided: false, without: &[], restart_interval: 100_000 }
    }
}

impl Settings {
    pub(super) fn features(&self) -> Features {
        use Feature::*;
        let set = |features: &[Feature]| features.iter().fold(0, |set, &it| set | 1 << it as u32);
        let features = match self.method {
            Method::Auto => u32::MAX,
            Method::CcBtdGen => set(&[Goods, Nogoods, PreliminaryCall, OlderGoods]),
            Method::CcBtd2 => set(&[Goods, Nogoods, PreliminaryCall]),
            Method::CcBtd1 | Method::Btd => set(&[Goods, Nogoods]),
            Method::Fc => 0,
            Method::Mac => set(&[Arcs]),
        };
        Features(features & !set(self.without))
    }

    /// CC-BTD1 and CC-BTD2 wait for the whole cutset.
    pub(super) fn effective_choice(&self) -> Choice {
        if matches!(self.method, Method::Auto | Method::CcBtdGen) {
            self.choice
        } else {
            Choice::Last
        }
    }
}
