//! `whole = part + strides · outer + offset`, value for value: the place of a cell in an array of
//! several dimensions. Bounds would hide from the coordinates what the array rules out.

use super::Term;
use crate::model::Var;
use crate::network::engine::{
    Atom, Builder, Conflict, Event, Explanation, Priority, Propagator, Store, Watches,
};

/// The most words that one run may read.
const MOST_WORDS: u64 = 1024;

/// Posts the equality if it has this shape and is small enough, and says whether it did.
pub(super) fn post(terms: &[Term], rhs: i64, builder: &mut Builder) -> bool {
    let span = |var| builder.max(var) - builder.min(var);
    let mut terms = terms.to_vec();
    terms.sort_by_key(|term| (term.coefficient.abs(), span(term.var)));
    let [part, whole, ref outer @ ..] = terms[..] else { return false };
    if outer.is_empty() || part.coefficient.abs() != 1 || whole.coefficient != -part.coefficient {
        return false;
    }
    let part_words = span(part.var) as usize / 64 + 1;
    let (mut covered, mut words) = (span(part.var), part_words as u64);
    for term in outer {
        if term.coefficient.abs() <= covered {
            return false;
        }
        covered += term.coefficient.abs() * span(term.var);
        words = words.saturating_mul(builder.size(term.var));
    }
    if words > MOST_WORDS
        || span(whole.var) >= 64 * MOST_WORDS as i64
        || outer.iter().any(|term| span(term.var) >= 4 * MOST_WORDS as i64)
    {
        return false;
    }
    let sign = part.coefficient;
    let supported = |var| Supported::new(var, builder);
    let index = Index {
        strides: outer.iter().map(|term| sign * term.coefficient).collect(),
        outer: outer.iter().map(|term| supported(term.var)).collect(),
        part: supported(part.var),
        whole: supported(whole.var),
        offset: -sign * rhs,
    };
    builder.add(index);
    builder.make_auxiliary(whole.var);
    true
}

/// The values of a variable that a run has found support for.
struct Supported {
    var: Var,
    /// The value of the first bit. It leaves room for a window that starts below the domain.
    start: i64,
    words: Box<[u64]>,
}

impl Supported {
    fn new(var: Var, store: &Store) -> Self {
        let (min, max) = store.bounds(var);
        Self { var, start: min - 64, words: vec![0; (max - min) as usize / 64 + 3].into() }
    }

    #[inline]
    fn add(&mut self, start: i64, window: u64) {
        let at = (start - self.start) as usize;
        let both = u128::from(window) << (at % 64);
        self.words[at / 64] |= both as u64;
        self.words[at / 64 + 1] |= (both >> 64) as u64;
    }

    fn enforce(&self, store: &mut Store) -> Result<(), Conflict> {
        let (min, max) = store.bounds(self.var);
        for at in (min - self.start) / 64..=(max - self.start) / 64 {
            store.keep_window(self.var, self.start + 64 * at, self.words[at as usize])?;
        }
        Ok(())
    }
}

struct Index {
    strides: Box<[i64]>,
    outer: Box<[Supported]>,
    part: Supported,
    whole: Supported,
    offset: i64,
}

impl Index {
    /// Names a lost value in each cell that the coordinates from `depth` on can reach.
    fn rule_out(&self, depth: usize, offset: i64, why: &mut Explanation) -> bool {
        let (part, whole) = (self.part.var, self.whole.var);
        let ((mut low, mut high), (first, last)) = (why.given(part), why.given(whole));
        let Some(&stride) = self.strides.get(depth) else {
            let mut cells = low.max(first - offset)..=high.min(last - offset);
            return cells.all(|at| {
                why.add_first_lost([(part, at), (whole, at + offset)].into_iter()).is_some()
            });
        };
        for (outer, stride) in self.outer.iter().zip(&self.strides).skip(depth + 1) {
            let (min, max) = why.given(outer.var);
            low += (stride * min).min(stride * max);
            high += (stride * min).max(stride * max);
        }
        let var = self.outer[depth].var;
        let (min, max) = why.given(var);
        why.charge(2 * (max - min) as usize);
        (min..=max).all(|value| {
            let offset = offset + stride * value;
            if offset + high < first || offset + low > last {
                true
            } else if why.contains(var, value) {
                self.rule_out(depth + 1, offset, why)
            } else {
                why.add(Atom::different(var, value));
                true
            }
        })
    }

    /// Notes the supports for every value of the coordinates from `depth` on.
    fn visit(&mut self, depth: usize, offset: i64, store: &Store) -> bool {
        let mut found = false;
        if let Some(&stride) = self.strides.get(depth) {
            for value in store.values(self.outer[depth].var) {
                if self.visit(depth + 1, offset + stride * value, store) {
                    self.outer[depth].add(value, 1);
                    found = true;
                }
            }
            return found;
        }
        let (mut start, max) = store.bounds(self.part.var);
        while start <= max {
            let common =
                store.window(self.part.var, start) & store.window(self.whole.var, start + offset);
            if common != 0 {
                self.part.add(start, common);
                self.whole.add(start + offset, common);
                found = true;
            }
            start += 64;
        }
        found
    }
}

impl Propagator for Index {
    fn watch(&self, watches: &mut Watches) {
        for supported in self.outer.iter().chain([&self.part, &self.whole]) {
            watches.on(supported.var, Event::Domain);
        }
    }

    fn propagate(&mut self, store: &mut Store) -> Result<(), Conflict> {
        for supported in self.outer.iter_mut().chain([&mut self.part, &mut self.whole]) {
            supported.words.fill(0);
        }
        let tuples: u64 = self.outer.iter().map(|outer| store.size(outer.var)).product();
        store.charge(40 + 20 * tuples as usize);
        if !self.visit(0, self.offset, store) {
            return Err(Conflict);
        }
        self.outer.iter().chain([&self.part, &self.whole]).try_for_each(|it| it.enforce(store))
    }

    fn explain(&mut self, why: &mut Explanation) -> bool {
        self.rule_out(0, self.offset, why)
    }

    fn priority(&self) -> Priority {
        Priority::Linear
    }

    fn is_idempotent(&self) -> bool {
        true
    }
}
