//! Turns the searches that a plan names into entries of the portfolio.

use std::sync::Arc;
use std::thread::Scope;

use super::Annotation;
use super::plan::{Algorithm, Planned};
use super::scoreboard::{Author, Board};
use super::view::View;
use crate::compile::{Compiled, Costs};
use crate::search::decide::Feature;
use crate::search::portfolio::{Coroutine, Entry, Goal};
use crate::search::{Context, Incumbent, count, decide, dense, minimise};
use crate::stop::Stopped;
use crate::structure::Structure;

/// `is_lead` marks the search whose structure is reported, and so the one to be profiled.
pub(super) fn entries<'scope, 'env>(
    scope: &'scope Scope<'scope, 'env>,
    board: Board<'env>,
    planned: &'env Planned,
    is_lead: bool,
) -> Vec<Entry<'scope>> {
    let whole = board.run().context();
    let (stop, profile) = (board.goal().stop(), whole.profile && is_lead);
    let context = Context { stop, profile, memory: planned.memory, ..whole };
    let author = Author { name: planned.name(), shape: planned.shape() };
    let searcher = Searcher { board, author, compiled: &planned.compiled };
    if let Algorithm::Minimise(costs, structure) = &planned.algorithm {
        let view = |name| Searcher { author: Author { name, ..author }, ..searcher }.view();
        let incumbent = |name| Arc::new(view(name).of_tables(costs)) as _;
        return minimise::searches(&costs.network, structure, incumbent, planned.share, &context);
    }
    let search = move |context: &Context| match &planned.algorithm {
        Algorithm::Decide(structure) => searcher.decide(structure, context),
        Algorithm::Count(structure) => searcher.count(structure, context),
        Algorithm::Minimise(..) => unreachable!("it has entries of its own"),
        Algorithm::Dense(costs, tables) => searcher.fill(costs, tables, context),
    };
    let search = Box::new(Coroutine::new(scope, context, search));
    vec![Entry { name: author.name, share: planned.share, is_parallel: true, search }]
}

#[derive(Clone, Copy)]
struct Searcher<'a> {
    board: Board<'a>,
    author: Author,
    compiled: &'a Compiled,
}

impl<'a> Searcher<'a> {
    fn view(self) -> View<'a> {
        View::new(self.board, self.author, self.compiled)
    }

    /// CC-BTD-gen, or the method that the user chose.
    fn decide(self, structure: &Structure, context: &Context) -> Result<(), Stopped> {
        let (run, network, view) = (self.board.run(), self.compiled.network(), self.view());
        // A structure that the user chose, or will look at, is the one that is searched.
        let keeps_structure = run.is_forced() || run.options.describe;
        let settings = decide::Settings {
            method: run.options.method,
            choice: run.options.choice,
            all: run.is_distinct(),
            guided: run.options.annotation != Annotation::Free,
            without: if keeps_structure { &[Feature::Recutting] } else { &[] },
            ..decide::Settings::default()
        };
        decide::solve(network, structure, settings, context, &|values| {
            view.offer(values, network.objective.map_or(0, |it| it.cost(values[it.var.index()])))
        })?;
        view.exhausted();
        Ok(())
    }

    fn count(self, structure: &Structure, context: &Context) -> Result<(), Stopped> {
        let at_least = &|count: &_| self.board.count_at_least(count);
        let total = count::count(self.compiled.network(), structure, context, at_least)?;
        self.board.count_exactly(self.author, total);
        Ok(())
    }

    fn fill(self, costs: &'a Costs, plan: &dense::Plan, context: &Context) -> Result<(), Stopped> {
        let network = &costs.network;
        if self.board.run().is_distinct() {
            let total = dense::count(network, plan, context, &|it| self.board.count_at_least(it))?;
            self.board.count_exactly(self.author, total);
            return Ok(());
        }
        dense::minimise(network, plan, &self.view().of_tables(costs), context)
    }
}
