//! The domains and the trail: all that a propagator sees of the engine.

use super::Atom;
use super::large::Large;
use super::log::{Log, Reason};
use super::trail::{Cells, TrailedInt, TrailedWords};
use crate::model::{IntSet, Literal, Var};

/// The `large` of a domain that fits one word.
pub(super) const SMALL: u32 = u32::MAX;

/// One of the constraints that share a propagator.
#[derive(Clone, Copy)]
pub(crate) struct Part(pub(super) u32);

pub(super) struct Domain {
    pub min: i64,
    pub max: i64,
    /// For a small domain, its values less `base` as a bitset; otherwise its size less one.
    pub word: u64,
    pub base: i64,
    pub large: u32,
    /// The trail's length just after the domain was last saved.
    saved_until: u32,
    /// Whether it is among the changes that the propagators have yet to hear of.
    pub pending: bool,
}

impl Domain {
    /// For a domain that is not small.
    #[inline]
    pub fn has_holes(&self) -> bool {
        self.word != self.max.wrapping_sub(self.min) as u64
    }
}

struct Saved {
    var: Var,
    saved_until: u32,
    min: i64,
    max: i64,
    word: u64,
}

/// A variable that changed, with the bounds that it had before.
#[derive(Clone, Copy)]
pub(super) struct Pending {
    pub var: Var,
    pub min: i64,
    pub max: i64,
}

struct Level {
    trail: u32,
    outer_floor: u32,
    outer_cell_floor: u32,
}

/// A point on the trail. It lasts until its level is popped.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Mark(usize);

/// The domains, and the propagators' trailed state.
///
/// A domain that begins with at most 65,536 values, or that is in a relation, is *exact*. Any other
/// moves only its bounds, so removing a value between them does nothing.
#[derive(Default)]
pub(crate) struct Store {
    pub(super) domains: Vec<Domain>,
    pub(super) large: Vec<Large>,
    pub(super) cells: Cells,
    pub(super) pending: Vec<Pending>,
    pub(super) log: Log,
    /// The reason for the next change.
    pub(super) reason: Reason,
    /// The atom that could not be enforced, if that is what the conflict is.
    pub(super) refused: Option<Atom>,
    /// The running propagator, and the constraint that it acts for if it has several.
    pub(super) running: u32,
    pub(super) part: Option<Part>,
    pub(super) entailed: bool,
    pub(super) work: u64,
    trail: Vec<Saved>,
    /// A domain that was last saved below this point must be saved again.
    floor: u32,
    levels: Vec<Level>,
}

impl Store {
    pub(super) fn add_variable(&mut self, set: &IntSet, must_be_exact: bool) {
        let (min, max) = (set.min(), set.max());
        let (word, large) = if max.abs_diff(min) < 64 {
            let bits = |&(from, to): &(i64, i64)| {
                super::large::bit_range(from.abs_diff(min), to.abs_diff(min))
            };
            (set.ranges().iter().map(bits).sum(), SMALL)
        } else {
            self.large.push(Large::new(set, must_be_exact, &mut self.cells));
            let spans: u64 = set.ranges().iter().map(|&(from, to)| to.abs_diff(from)).sum();
            (spans + (set.ranges().len() as u64 - 1), self.large.len() as u32 - 1)
        };
        let domain = Domain { min, max, word, base: min, large, saved_until: 0, pending: false };
        self.domains.push(domain);
        if self.log.is_kept {
            self.log.add_variable(
                (min, max),
                word,
                self.is_exact(Var::new(self.domains.len() - 1)),
            );
        }
    }

    pub fn variables(&self) -> usize {
        self.domains.len()
    }

    #[inline]
    pub fn min(&self, var: Var) -> i64 {
        self.domains[var.index()].min
    }

    #[inline]
    pub fn max(&self, var: Var) -> i64 {
        self.domains[var.index()].max
    }

    #[inline]
    pub fn bounds(&self, var: Var) -> (i64, i64) {
        let domain = &self.domains[var.index()];
        (domain.min, domain.max)
    }

    #[inline]
    pub fn is_fixed(&self, var: Var) -> bool {
        let (min, max) = self.bounds(var);
        min == max
    }

    /// The only value, if there is just one.
    #[inline]
    pub fn fixed(&self, var: Var) -> Option<i64> {
        let (min, max) = self.bounds(var);
        (min == max).then_some(min)
    }

    /// The literal's truth, once it is known.
    #[inline]
    pub fn truth(&self, literal: Literal) -> Option<bool> {
        self.fixed(literal.var).map(|value| (value != 0) == literal.positive)
    }

    /// The number of values, saturating.
    #[inline]
    pub fn size(&self, var: Var) -> u64 {
        let domain = &self.domains[var.index()];
        match domain.large {
            SMALL => domain.word.count_ones().into(),
            _ => domain.word.saturating_add(1),
        }
    }

    #[inline]
    pub fn contains(&self, var: Var, value: i64) -> bool {
        let domain = &self.domains[var.index()];
        if value < domain.min || value > domain.max {
            false
        } else if domain.large == SMALL {
            domain.word >> (value - domain.base) & 1 == 1
        } else {
            !domain.has_holes() || self.large[domain.large as usize].contains(value, &self.cells)
        }
    }

    /// Whether some value between the bounds is missing.
    #[inline]
    pub fn has_holes(&self, var: Var) -> bool {
        let domain = &self.domains[var.index()];
        if domain.large != SMALL {
            return domain.has_holes();
        }
        let run = domain.word >> (domain.min - domain.base);
        run & run.wrapping_add(1) != 0
    }

    /// Whether values between the bounds can be removed.
    #[inline]
    pub fn is_exact(&self, var: Var) -> bool {
        self.large_of(var).is_none_or(|large| large.exact)
    }

    #[inline]
    pub(super) fn large_of(&self, var: Var) -> Option<&Large> {
        self.large.get(self.domains[var.index()].large as usize)
    }

    #[inline]
    pub fn int(&self, int: TrailedInt) -> i64 {
        self.cells.words[int.0 as usize] as i64
    }

    #[inline]
    pub fn set_int(&mut self, int: TrailedInt, value: i64) {
        self.cells.set(int.0 as usize, value as u64);
    }

    #[inline]
    pub fn words(&self, words: TrailedWords) -> &[u64] {
        &self.cells.words[words.start as usize..][..words.len as usize]
    }

    #[inline]
    pub fn set_word(&mut self, words: TrailedWords, at: usize, word: u64) {
        debug_assert!(at < words.len as usize);
        self.cells.set(words.start as usize + at, word);
    }

    /// Says that the running propagator has nothing more to do, or to check, until backtracking.
    #[inline]
    pub fn entail(&mut self) {
        self.entailed = true;
    }

    /// Says which of its constraints the running propagator now acts for.
    #[inline]
    pub fn attribute(&mut self, part: Part) {
        self.part = Some(part);
    }

    /// Whether the running propagator has narrowed a domain.
    #[inline]
    pub fn has_changes(&self) -> bool {
        !self.pending.is_empty()
    }

    /// Counts effort, in rough nanoseconds. The engine itself charges each run of a propagator in
    /// proportion to its variables, so this is for what goes beyond that.
    #[inline]
    pub fn charge(&mut self, work: usize) {
        self.work += work as u64;
    }

    #[inline]
    pub fn level(&self) -> usize {
        self.levels.len()
    }

    /// The present point on the trail.
    #[inline]
    pub fn mark(&mut self) -> Mark {
        self.floor = self.trail.len() as u32;
        Mark(self.trail.len())
    }

    /// The variables that have lost a value since the mark. One may come more than once.
    #[inline]
    pub fn changed_since(&self, mark: Mark) -> impl ExactSizeIterator<Item = Var> + '_ {
        self.trail[mark.0..].iter().map(|saved| saved.var)
    }

    /// The one way to change a domain. `asked` is the atom that the change is made for.
    #[inline(always)]
    pub(super) fn update(&mut self, asked: Atom, min: i64, max: i64, word: u64) {
        let var = asked.var;
        if self.log.is_kept {
            self.log_change(asked, min, max);
        }
        let domain = &mut self.domains[var.index()];
        if domain.saved_until <= self.floor {
            let Domain { saved_until, min, max, word, .. } = *domain;
            self.trail.push(Saved { var, saved_until, min, max, word });
            domain.saved_until = self.trail.len() as u32;
        }
        if !domain.pending {
            domain.pending = true;
            self.pending.push(Pending { var, min: domain.min, max: domain.max });
        }
        (domain.min, domain.max, domain.word) = (min, max, word);
    }

    #[inline]
    pub(super) fn push(&mut self) {
        if self.log.is_kept {
            self.log.push_level();
        }
        let trail = self.trail.len() as u32;
        let outer_floor = std::mem::replace(&mut self.floor, trail);
        self.levels.push(Level { trail, outer_floor, outer_cell_floor: self.cells.push() });
    }

    #[inline]
    pub(super) fn pop(&mut self) {
        if self.log.is_kept {
            self.pop_log();
        }
        let level = self.levels.pop().expect("a level to pop");
        self.pending.clear();
        for saved in self.trail.drain(level.trail as usize..).rev() {
            let domain = &mut self.domains[saved.var.index()];
            (domain.min, domain.max, domain.word) = (saved.min, saved.max, saved.word);
            (domain.saved_until, domain.pending) = (saved.saved_until, false);
        }
        self.floor = level.outer_floor;
        self.cells.pop(level.outer_cell_floor);
    }
}
