//! The entries that search a part as it was written, with no tree.

use std::sync::OnceLock;
use std::thread::Scope;

use super::outcome::Shape;
use super::scoreboard::{Author, Board};
use super::view::View;
use crate::compile::Compiled;
use crate::search::portfolio::{Coroutine, Entry, Goal, Share};
use crate::search::{Context, Incumbent, plain};

pub(super) const NAME: &str = "plain search";

/// The entries, with weights that add up to 1. They build nothing until their first turn, since a
/// search along the tree often ends before it. `flat` is an empty place for their network.
pub(super) fn entries<'scope, 'env>(
    scope: &'scope Scope<'scope, 'env>,
    board: Board<'env>,
    flat: &'env OnceLock<Compiled>,
) -> Vec<Entry<'scope>> {
    let run = board.run();
    let context = Context { stop: board.goal().stop(), profile: false, ..run.context() };
    let search = move |context: &Context| {
        let compiled = flat.get_or_init(|| Compiled::flat(&board.part().simplified));
        let network = compiled.network();
        let author = Author { name: NAME, shape: Shape::single_cluster(network.free) };
        let view = View::new(board, author, compiled);
        let cost = |value| network.objective.map_or(0, |objective| objective.cost(value));
        let annotation = run.options.annotation;
        let settings = plain::Settings { annotation, all: run.is_distinct() };
        let mut search = plain::Search::new(network, settings);
        loop {
            if view.ceiling() < i64::MAX {
                search.tighten(cost(view.ceiling() + 1));
            }
            let ended = search.run(
                &context.with_budget(context.budget().max(20_000_000)),
                &|values| {
                    let value = network.objective.map_or(0, |it| values[it.var.index()]);
                    view.offer(values, cost(value))
                },
                &|bound| view.raise_bound(cost(bound)),
            );
            if ended.is_ok() {
                view.exhausted();
                return ended;
            }
            context.flush(&mut Default::default())?;
            if board.has_lost_listing(NAME) {
                return ended;
            }
        }
    };
    let search = Box::new(Coroutine::new(scope, context, search));
    vec![Entry { name: NAME, share: Share::new(1.0), is_parallel: true, search }]
}
