//! `regular`, domain consistent, on the automaton unrolled into layers (Pesant, 2004).
//!
//! Only the live states of each layer are kept, as a bitset. A layer is revised when its variable
//! or the states on either side of it have changed: once going forwards, once going back.
//!
//! Take an automaton that rejects two 1s in a row, on `[x, y, z]`. Fixing `y = 1` leaves only the
//! state "just read a 1" after `y`, so `z` loses 1, and only the other state before `y`, so `x`
//! does.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::support::{ValueList, full_words, has_repeats, require_among};
use crate::model::{Automaton, Var};
use crate::network::engine::{
    Builder, Conflict, Event, Explanation, Lists, Priority, Propagator, Store, TrailedWords,
    Watches, ones,
};

/// By state: the symbol and the target of each transition that does not reject. All count from 0.
type Edges = Lists<(u32, u32)>;

/// The edges of each automaton seen so far, by its address.
#[derive(Default)]
pub(super) struct Automata(FxHashMap<usize, (Arc<Automaton>, Arc<Edges>)>);

impl Automata {
    pub fn post(
        &mut self,
        vars: &[Var],
        automaton: &Arc<Automaton>,
        builder: &mut Builder,
    ) -> Result<(), Conflict> {
        let Automaton { states, symbols, start, ref transitions, ref accepting } = **automaton;
        if vars.is_empty() {
            return if accepting.contains(start.into()) { Ok(()) } else { Err(Conflict) };
        }
        let (_, edges) = self.0.entry(Arc::as_ptr(automaton) as usize).or_insert_with(|| {
            let mut edges = Edges::default();
            for row in transitions.chunks_exact(symbols) {
                edges.push(
                    (0..).zip(row).filter_map(|(symbol, to)| Some((symbol, to.checked_sub(1)?))),
                );
            }
            (automaton.clone(), Arc::new(edges))
        });
        require_among(vars, 1, symbols, builder);
        let words = states.div_ceil(64);
        let only = |wanted: &dyn Fn(i64) -> bool| {
            let mut bits = vec![0; words];
            (0..states)
                .for_each(|at| bits[at / 64] |= u64::from(wanted(at as i64 + 1)) << (at % 64));
            bits
        };
        let (first, last) =
            (only(&|state| state == i64::from(start)), only(&|q| accepting.contains(q)));
        let between = (1..vars.len()).flat_map(|_| full_words(states));
        let symbols = ValueList::Range { first: 1, count: symbols };
        let regular = Regular {
            vars: vars.to_vec(),
            automaton: automaton.clone(),
            edges: edges.clone(),
            live: builder.trailed_words(first.into_iter().chain(between).chain(last)),
            sizes: builder.trailed_words(vars.iter().map(|_| 0)),
            sources: vec![0; words],
            targets: vec![0; words],
            domain: vec![0; symbols.words()],
            used: vec![0; symbols.words()],
            symbols,
            stale: Vec::new(),
            distinct: !has_repeats(vars, builder),
        };
        builder.add(regular);
        Ok(())
    }
}

struct Regular {
    vars: Vec<Var>,
    automaton: Arc<Automaton>,
    edges: Arc<Edges>,
    symbols: ValueList,
    /// The states that the automaton can be in before each variable, and after the last.
    live: TrailedWords,
    /// Each variable's size when its layer was last revised.
    sizes: TrailedWords,
    /// For one revision: the ends and the symbols of the edges that are left.
    sources: Vec<u64>,
    targets: Vec<u64>,
    used: Vec<u64>,
    domain: Vec<u64>,
    /// The layers that have lost a target, in increasing order.
    stale: Vec<usize>,
    distinct: bool,
}

impl Regular {
    /// Keeps what lies on an edge of this layer. Returns whether states went before it, and after.
    fn revise(&mut self, layer: usize, store: &mut Store) -> Result<(bool, bool), Conflict> {
        let (var, words) = (self.vars[layer], self.sources.len());
        for at in 0..self.domain.len() {
            (self.domain[at], self.used[at]) = (self.symbols.word(store, var, at), 0);
        }
        self.targets.iter_mut().for_each(|word| *word = 0);
        let (before, after) = store.words(self.live)[layer * words..].split_at(words);
        let mut work = 20;
        for (at, &word) in before.iter().enumerate() {
            let mut sources = 0;
            for bit in ones(word) {
                let edges = self.edges.get(64 * at + bit);
                work += 3 + 2 * edges.len();
                for &(symbol, target) in edges {
                    let (symbol, target) = (symbol as usize, target as usize);
                    let allowed = self.domain[symbol / 64] >> (symbol % 64);
                    let alive = allowed & after[target / 64] >> (target % 64) & 1;
                    sources |= alive << bit;
                    self.used[symbol / 64] |= alive << (symbol % 64);
                    self.targets[target / 64] |= alive << (target % 64);
                }
            }
            self.sources[at] = sources;
        }
        store.charge(work);
        if self.used.iter().all(|&word| word == 0) {
            return Err(Conflict);
        }
        for at in 0..self.domain.len() {
            self.symbols.remove(store, var, at, self.domain[at] & !self.used[at])?;
        }
        store.set_word(self.sizes, layer, store.size(var));
        let mut keep = |layer: usize, states: &[u64]| {
            let mut changed = false;
            for (at, &word) in (layer * words..).zip(states) {
                if store.words(self.live)[at] != word {
                    store.set_word(self.live, at, word);
                    changed = true;
                }
            }
            changed
        };
        Ok((keep(layer, &self.sources), keep(layer + 1, &self.targets)))
    }
}

impl Propagator for Regular {
    fn watch(&self, watches: &mut Watches) {
        watches.on_all(&self.vars, Event::Domain);
    }

    fn propagate(&mut self, store: &mut Store) -> Result<(), Conflict> {
        self.stale.clear();
        let mut lost_source = false;
        for layer in 0..self.vars.len() {
            if lost_source || store.size(self.vars[layer]) != store.words(self.sizes)[layer] {
                let (before, after) = self.revise(layer, store)?;
                self.stale.extend(layer.checked_sub(1).filter(|_| before));
                lost_source = after;
            }
        }
        while let Some(layer) = self.stale.pop() {
            let (before, after) = self.revise(layer, store)?;
            // Only a repeated variable does this, and its change brings another run.
            if after && layer + 1 < self.vars.len() {
                store.set_word(self.sizes, layer + 1, 0);
            }
            let previous = layer.checked_sub(1).filter(|_| before);
            if previous != self.stale.last().copied() {
                self.stale.extend(previous);
            }
        }
        Ok(())
    }

    fn explain(&mut self, why: &mut Explanation) -> bool {
        // A walk from the start takes every edge but those into a state from which the domains lead to
        // acceptance. The symbols of those edges are the reason (Gange, Stuckey and Szymanek, 2011).
        let (states, layers) = (self.automaton.states, self.vars.len());
        let mut accepts = vec![false; (layers + 1) * states];
        for (state, accepts) in accepts[layers * states..].iter_mut().enumerate() {
            *accepts = self.automaton.accepting.contains(state as i64 + 1);
        }
        let mut is_open = vec![false; self.symbols.len()];
        for layer in (0..layers).rev() {
            is_open
                .iter_mut()
                .zip(1..)
                .for_each(|(it, symbol)| *it = why.contains(self.vars[layer], symbol));
            let (before, after) = accepts[layer * states..].split_at_mut(states);
            for (state, accepts) in before.iter_mut().enumerate() {
                let mut edges = self.edges.get(state).iter();
                *accepts = edges.any(|&(symbol, to)| is_open[symbol as usize] & after[to as usize]);
            }
        }
        why.charge(layers * (2 * self.edges.items().len() + 3 * states + 15 * is_open.len()));
        let start = self.automaton.start as usize - 1;
        let (mut reached, mut next) = (vec![start], Vec::new());
        let mut is_reached = vec![false; states];
        for (layer, &var) in self.vars.iter().enumerate().filter(|_| !accepts[start]) {
            let after = &accepts[(layer + 1) * states..];
            let edges = || reached.iter().flat_map(|&state| self.edges.get(state));
            let is_given = |symbol| why.lost(var, symbol).is_none_or(|moment| !moment.is_root());
            is_open.iter_mut().zip(1..).for_each(|(it, symbol)| *it = is_given(symbol));
            edges().for_each(|&(symbol, to)| is_open[symbol as usize] &= !after[to as usize]);
            why.add_lost(var, |symbol| !is_open[symbol as usize - 1]);
            for &(_, to) in edges().filter(|edge| is_open[edge.0 as usize]) {
                if !std::mem::replace(&mut is_reached[to as usize], true) {
                    next.push(to as usize);
                }
            }
            next.iter().for_each(|&state| is_reached[state] = false);
            reached.clear();
            std::mem::swap(&mut reached, &mut next);
        }
        !accepts[start]
    }

    fn priority(&self) -> Priority {
        Priority::Slow
    }

    fn is_idempotent(&self) -> bool {
        self.distinct
    }
}
