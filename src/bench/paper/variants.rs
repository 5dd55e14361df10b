//! The columns of the paper's tables and the rows of the ablation: a method on a structure.

use crate::generate::Instance;
use crate::network::Network;
use crate::search::Context;
use crate::search::decide::{self, Choice, Feature, Method, Settings};
use crate::stop::Stopped;
use crate::structure::{CutsetRule, Request, Structure, TreeRule};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum StructureRule {
    /// Min-fill on the whole graph.
    NoCutset,
    Planted,
    BalasYu,
    MergedPlanted,
    MergedBalasYu,
    /// The method's own choice.
    Found,
    OneCluster,
}

impl StructureRule {
    pub fn plan(
        self,
        method: Method,
        (instance, network): (&Instance, &Network),
        context: &Context,
    ) -> Result<Structure, Stopped> {
        let planted = || CutsetRule::Given(instance.cutset.clone());
        let (cutset, tree) = match self {
            Self::NoCutset => (CutsetRule::Given(Vec::new()), TreeRule::Auto),
            Self::Planted => (planted(), TreeRule::Auto),
            Self::BalasYu => (CutsetRule::BalasYu, TreeRule::Auto),
            Self::MergedPlanted => (planted(), TreeRule::Merging),
            Self::MergedBalasYu => (CutsetRule::BalasYu, TreeRule::Merging),
            Self::Found => (CutsetRule::Auto, TreeRule::Auto),
            Self::OneCluster => return Ok(Structure::single_cluster(network.free)),
        };
        decide::plan(network, method, &Request { cutset, tree }, context)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Variant {
    pub label: &'static str,
    pub shape: StructureRule,
    pub settings: Settings,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Table {
    /// The classes and their structures
    #[value(name = "1")]
    Structures,
    /// The methods, with the planted cutset
    #[value(name = "2")]
    Planted,
    /// The methods, with Balas and Yu's cutset
    #[value(name = "3")]
    BalasYu,
    /// The default method, less one part at a time
    Ablation,
}

/// Table 1's columns, and the method that each is planned for.
pub(super) const STRUCTURES: [(&str, StructureRule, Method); 5] = [
    ("min-fill", StructureRule::NoCutset, Method::Btd),
    ("Merging, planted", StructureRule::MergedPlanted, Method::Btd),
    ("Merging, BY", StructureRule::MergedBalasYu, Method::Btd),
    ("BY", StructureRule::BalasYu, Method::CcBtdGen),
    ("auto", StructureRule::Found, Method::Auto),
];

impl Table {
    pub(super) fn variants(self) -> Vec<Variant> {
        match self {
            Self::Structures => Vec::new(),
            Self::Planted => {
                let fc = published("FC", StructureRule::NoCutset, Method::Fc);
                let btd = published("BTD min-fill", StructureRule::NoCutset, Method::Btd);
                [fc, btd]
                    .into_iter()
                    .chain(with_cutset(StructureRule::Planted, StructureRule::MergedPlanted))
                    .collect()
            }
            Self::BalasYu => {
                with_cutset(StructureRule::BalasYu, StructureRule::MergedBalasYu).into()
            }
            Self::Ablation => ablation(),
        }
    }

    /// Names a variant's times in the results file.
    pub(super) fn key(self, variant: &Variant) -> String {
        format!("{self:?}: {}", variant.label)
    }
}

fn published(label: &'static str, shape: StructureRule, method: Method) -> Variant {
    Variant { label, shape, settings: Settings { method, ..Settings::default() } }
}

fn with_cutset(shape: StructureRule, merged: StructureRule) -> [Variant; 6] {
    let generalised = |label, choice| {
        let settings = Settings { method: Method::CcBtdGen, choice, ..Settings::default() };
        Variant { label, shape, settings }
    };
    [
        published("BTD Merging", merged, Method::Btd),
        published("CC-BTD1", shape, Method::CcBtd1),
        published("CC-BTD2", shape, Method::CcBtd2),
        generalised("Hk", Choice::Last),
        generalised("H2", Choice::Every(2)),
        generalised("H1", Choice::Every(1)),
    ]
}

fn ablation() -> Vec<Variant> {
    use Feature::*;
    let settings = Settings { without: &[Recutting], ..Settings::default() };
    let on = |label, shape| Variant { label, shape, settings };
    let without = |label, without| Variant {
        label,
        shape: StructureRule::Found,
        settings: Settings { without, ..Settings::default() },
    };
    vec![
        without("auto", &[]),
        on("with the planted cutset", StructureRule::Planted),
        on("with Balas and Yu's cutset", StructureRule::BalasYu),
        on("without a cutset", StructureRule::NoCutset),
        without("without goods", &[Goods]),
        without("without goods of earlier calls", &[OlderGoods]),
        without("without nogoods", &[Nogoods]),
        without("without the preliminary call", &[PreliminaryCall]),
        without("with H1 for its own calls", &[OwnChoice]),
        without("without backjumping", &[Backjumping]),
        without("without weights", &[Weights, Recutting]),
        without("without a new cutset at restarts", &[Recutting]),
        without("without re-rooting", &[Rerooting]),
        without("without any restart", &[Restarts, Recutting]),
        without("without the witness", &[Witness]),
        without("without arc consistency", &[Arcs]),
        without("without sweeps", &[Sweeps]),
        on("without structure (MAC, dom/wdeg, restarts)", StructureRule::OneCluster),
        published("mac (dom/deg)", StructureRule::NoCutset, Method::Mac),
    ]
}
