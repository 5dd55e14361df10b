//! The report as one HTML page that needs no network.
//!
//! Whatever comes from the model is escaped by the template, or travels as JSON that the scripts
//! put into text nodes. Layout is by the d3 modules in `vendor/`, under their own licence.

mod drawing;

pub(super) use drawing::Drawing;

use std::time::Duration;

use minijinja::{AutoEscape, Environment, UndefinedBehavior, context};

use super::summary::Fact;
use super::{Analysis, MarginalTable};
use crate::search::{ClusterCounters, Counters};

/// Each after those that it uses.
const SCRIPTS: [&str; 12] = [
    include_str!("vendor/d3-dispatch.min.js"),
    include_str!("vendor/d3-quadtree.min.js"),
    include_str!("vendor/d3-timer.min.js"),
    include_str!("vendor/d3-force.min.js"),
    include_str!("vendor/d3-hierarchy.min.js"),
    include_str!("elements.js"),
    include_str!("layout.js"),
    include_str!("graph.js"),
    include_str!("tree.js"),
    include_str!("timeline.js"),
    include_str!("heat.js"),
    include_str!("main.js"),
];

/// A plot has fewer pixels across than this.
const MAX_EVENTS: usize = 2000;

/// How a solve went.
#[derive(Clone, Debug, Default)]
pub(crate) struct Course {
    /// As in `Optimal: 37`.
    pub outcome: String,
    pub elapsed: Duration,
    pub totals: Counters,
    /// By cluster; it may stop short, and is empty if the search did not walk the tree.
    pub clusters: Vec<ClusterCounters>,
    pub timeline: Vec<Event>,
}

/// A better solution, a better bound, or both, in the model's own terms.
///
/// They are text, since JavaScript would round an integer past 2^53.
#[derive(Clone, Debug)]
pub(crate) struct Event {
    pub time: Duration,
    pub objective: Option<String>,
    pub bound: Option<String>,
}

impl Analysis {
    pub fn page(&self, course: Option<&Course>, marginals: Option<&MarginalTable>) -> String {
        let mut environment = Environment::new();
        environment.set_auto_escape_callback(|_| AutoEscape::Html);
        environment.set_undefined_behavior(UndefinedBehavior::Strict);
        let values = context! {
            analysis => self,
            outcome => course.map(|course| &course.outcome),
            totals => course.map(Course::facts),
            course => course.map(Course::data),
            marginals,
            style => include_str!("page.css"),
            licence => include_str!("vendor/LICENSE"),
            scripts => SCRIPTS,
        };
        environment.render_str(include_str!("page.html"), values).expect("the template is valid")
    }
}

impl Course {
    fn facts(&self) -> [Fact; 4] {
        let Counters { nodes, goods, goods_reused, nogoods, nogoods_reused, .. } = self.totals;
        [
            ("time", format!("{:.3} s, with this analysis", self.elapsed.as_secs_f64())),
            ("nodes", nodes.to_string()),
            ("goods", format!("{goods}, reused {goods_reused} times")),
            ("nogoods", format!("{nogoods}, reused {nogoods_reused} times")),
        ]
        .map(|(name, value)| Fact { name, value })
    }

    fn data(&self) -> minijinja::Value {
        let series = |value: fn(&Event) -> Option<&String>| {
            let points = self
                .timeline
                .iter()
                .filter_map(|event| Some((event.time.as_secs_f64(), value(event)?)));
            let mut points: Vec<_> = points.collect();
            points.dedup_by_key(|point| point.1);
            let step = points.len().div_ceil(MAX_EVENTS);
            let kept = points
                .iter()
                .enumerate()
                .filter(|(at, _)| at % step == 0 || at + 1 == points.len());
            kept.map(|(_, (time, value))| (*time, value.to_string())).collect::<Vec<_>>()
        };
        let clusters = self.clusters.iter().map(|it| (it.goods, it.nogoods, it.time.as_secs_f64()));
        context! {
            seconds => self.elapsed.as_secs_f64(),
            clusters => clusters.collect::<Vec<_>>(),
            solutions => series(|event| event.objective.as_ref()),
            bounds => series(|event| event.bound.as_ref()),
        }
    }
}
