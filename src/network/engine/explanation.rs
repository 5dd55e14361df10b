//! What a propagator is given to explain itself with.
//!
//! To explain why it made an atom true, a propagator is shown the domains as they were just before,
//! with the opposite of that atom *assumed*. Its constraint then has no solution, so one piece of
//! code explains changes and conflicts alike: it names atoms that leave none.
//!
//! Say `x + y <= 9` gave `y <= 3` when `x >= 6`, and a conflict rests only on `y <= 5`. The
//! propagator sees `x >= 6` and `y >= 6`, and names both. The assumed atom is dropped, and the
//! other is *lifted* to `x >= 4`, which is enough, and holds in more of the search.

use smallvec::SmallVec;

use super::large::bit_range;
use super::log::{Kind, Moment};
use super::store::SMALL;
use super::{Atom, Store, Test, ones};
use crate::model::{Literal, Var};

/// An atom of a reason, and when it came to hold.
#[derive(Clone, Copy, Debug)]
pub(super) struct Premise {
    pub moment: Moment,
    pub atom: Atom,
}

/// The sum of the terms is at most `rhs`.
#[derive(Clone, Debug, Default)]
pub(super) struct Inequality {
    pub terms: Vec<(i64, Var)>,
    pub rhs: i128,
}

/// No variable has this number.
const NOBODY: Var = Var(u32::MAX);

pub(crate) struct Explanation<'a> {
    store: &'a Store,
    /// The events from this one on are not seen.
    moment: Moment,
    /// The variable of the assumed atom, and what that atom and the root leave of it.
    subject: Var,
    low: i64,
    high: i64,
    hole: Option<i64>,
    hint: u64,
    premises: &'a mut Vec<Premise>,
    /// Whether an atom was named that did not hold.
    pub(super) is_flawed: bool,
    /// If this is set, a [`sum`](Self::sum) is kept here, and the premises are what it rests on.
    pub(super) inequality: Option<&'a mut Option<Inequality>>,
    pub(super) work: usize,
}

impl<'a> Explanation<'a> {
    pub(super) fn new(
        store: &'a Store,
        moment: Moment,
        assumed: Option<Atom>,
        hint: u64,
        premises: &'a mut Vec<Premise>,
    ) -> Self {
        let (mut subject, mut low, mut high, mut hole) = (NOBODY, 0, 0, None);
        if let Some(Atom { var, test, value }) = assumed {
            let track = &store.log.tracks[var.index()];
            (subject, low, high) = (var, track.root_min, track.root_max);
            match test {
                Test::Equal => (low, high) = (value, value),
                Test::AtMost => high = high.min(value),
                Test::Above => low = low.max(value.saturating_add(1)),
                Test::Different if value == low => low += 1,
                Test::Different if value == high => high -= 1,
                Test::Different => hole = Some(value),
            }
        }
        let (is_flawed, inequality, work) = (false, None, 0);
        Self {
            store,
            moment,
            subject,
            low,
            high,
            hole,
            hint,
            premises,
            is_flawed,
            inequality,
            work,
        }
    }

    /// The variable whose change is being explained. A conflict may have none.
    #[inline]
    pub fn subject(&self) -> Option<Var> {
        (self.subject != NOBODY).then_some(self.subject)
    }

    /// Whether only a [`sum`](Self::sum) is wanted, and nothing else will do.
    #[inline]
    pub fn is_for_creeping(&self) -> bool {
        self.inequality.is_some()
    }

    /// For what never changes, such as positions. Its domains are those of now.
    #[inline]
    pub fn store(&self) -> &'a Store {
        self.store
    }

    /// What was left with [`Store::hint`], or 0.
    #[inline]
    pub fn hint(&self) -> usize {
        self.hint as usize
    }

    /// What was left with [`Store::note`], followed by other numbers.
    #[inline]
    pub fn notes(&self) -> &'a [i64] {
        &self.store.log.notes[self.hint as usize..]
    }

    /// Counts effort beyond that of naming atoms, in rough nanoseconds.
    #[inline]
    pub fn charge(&mut self, work: usize) {
        self.work += work;
    }

    #[inline]
    fn bound_before(&self, mut latest: Moment, mut bound: i64) -> i64 {
        while latest >= self.moment {
            let entry = self.store.log.entry(latest);
            (bound, latest) = (entry.old, entry.previous);
        }
        bound
    }

    #[inline]
    pub fn min(&self, var: Var) -> i64 {
        let min = self.bound_before(self.store.log.tracks[var.index()].min, self.store.min(var));
        if var == self.subject { min.max(self.low) } else { min }
    }

    #[inline]
    pub fn max(&self, var: Var) -> i64 {
        let max = self.bound_before(self.store.log.tracks[var.index()].max, self.store.max(var));
        if var == self.subject { max.min(self.high) } else { max }
    }

    #[inline]
    pub fn bounds(&self, var: Var) -> (i64, i64) {
        (self.min(var), self.max(var))
    }

    #[inline]
    pub fn fixed(&self, var: Var) -> Option<i64> {
        let (min, max) = self.bounds(var);
        (min == max).then_some(min)
    }

    /// The bounds that cost nothing to name: those of the root and of the assumed atom.
    #[inline]
    pub fn given(&self, var: Var) -> (i64, i64) {
        let track = &self.store.log.tracks[var.index()];
        if var == self.subject { (self.low, self.high) } else { (track.root_min, track.root_max) }
    }

    /// When the variable lost the value, if it has. [`Moment::ROOT`] if that costs nothing to name.
    #[inline]
    pub fn lost(&self, var: Var, value: i64) -> Option<Moment> {
        let atom = Atom::different(var, value);
        if self.is_assumed(atom) {
            Some(Moment::ROOT)
        } else if self.store.contains(var, value) {
            None
        } else {
            Some(self.store.moment_of(atom)).filter(|&moment| moment < self.moment)
        }
    }

    #[inline]
    pub fn contains(&self, var: Var, value: i64) -> bool {
        self.lost(var, value).is_none()
    }

    /// Visits the values of a variable, which must be exact or have few between its bounds.
    pub fn for_each_value(&self, var: Var, visit: impl FnMut(i64)) {
        self.for_each_wanted(var, |_| true, visit);
    }

    /// The same, for those that pass a test which is cheaper than finding out whether a value is left.
    #[inline]
    pub fn for_each_wanted(
        &self,
        var: Var,
        is_wanted: impl Fn(i64) -> bool,
        mut visit: impl FnMut(i64),
    ) {
        let (min, max) = self.bounds(var);
        self.for_each_first_value(var, min, max, |value| {
            if is_wanted(value) && self.contains(var, value) {
                visit(value);
            }
        });
    }

    /// Visits at least those of the values `from..=to` that the variable had at the root, and few others.
    #[inline]
    fn for_each_first_value(&self, var: Var, from: i64, to: i64, visit: impl FnMut(i64)) {
        let (domain, track) =
            (&self.store.domains[var.index()], &self.store.log.tracks[var.index()]);
        let (from, to) = (from.max(track.root_min), to.min(track.root_max));
        if from > to {
        } else if domain.large == SMALL {
            let range = bit_range(from.abs_diff(domain.base), to.abs_diff(domain.base));
            ones(track.root_word & range).map(|bit| domain.base + bit as i64).for_each(visit);
        } else {
            let large = &self.store.large[domain.large as usize];
            (large.ceil(from)..=large.floor(to)).map(|at| large.value(at)).for_each(visit);
        }
    }

    #[inline]
    fn is_assumed(&self, Atom { var, test, value }: Atom) -> bool {
        var == self.subject
            && match test {
                Test::Above => self.low > value,
                Test::AtMost => self.high <= value,
                Test::Equal => self.low == value && self.high == value,
                Test::Different => {
                    value < self.low || value > self.high || self.hole == Some(value)
                }
            }
    }

    /// Names an atom, which must hold in the domains that are shown.
    #[inline]
    pub fn add(&mut self, mut atom: Atom) {
        let Atom { var, test, value } = atom;
        if self.inequality.is_none() && self.is_assumed(atom) {
            return;
        }
        let kind = self.store.log.tracks[var.index()].kind;
        if test == Test::Equal && (kind != Kind::Exact || var == self.subject) {
            return self.add_range(var, value, value);
        }
        self.work += 8;
        let moment = if self.store.holds(atom) { self.store.moment_of(atom) } else { self.moment };
        if moment >= self.moment {
            self.is_flawed = true;
        } else if moment != Moment::ROOT {
            if kind == Kind::Binary {
                atom = self.store.log.entry(moment).atom;
            }
            self.premises.push(Premise { moment, atom });
        }
    }

    #[inline(never)]
    pub fn add_range(&mut self, var: Var, from: i64, to: i64) {
        self.add(Atom::at_least(var, from));
        self.add(Atom::at_most(var, to));
    }

    #[inline]
    pub fn add_literal(&mut self, Literal { var, positive }: Literal) {
        self.add(if positive { Atom::at_least(var, 1) } else { Atom::at_most(var, 0) });
    }

    /// For a bound that may lie below every `i64`.
    #[inline]
    pub fn add_at_least(&mut self, var: Var, min: i128) {
        self.add(Atom::at_least(var, min.clamp(i64::MIN.into(), i64::MAX.into()) as i64));
    }

    /// For a bound that may lie above every `i64`.
    #[inline]
    pub fn add_at_most(&mut self, var: Var, max: i128) {
        self.add(Atom::at_most(var, max.clamp(i64::MIN.into(), i64::MAX.into()) as i64));
    }

    /// Names the variable's value, if it has just one.
    #[inline]
    pub fn add_fixed(&mut self, var: Var) -> Option<i64> {
        self.fixed(var).inspect(|&value| self.add(Atom::equal(var, value)))
    }

    /// Names all that the variable has lost.
    pub fn add_domain(&mut self, var: Var) {
        let (min, max) = self.bounds(var);
        if min == max {
            return self.add(Atom::equal(var, min));
        }
        self.add_range(var, min, max);
        let mut at = self.store.log.tracks[var.index()].removal;
        while at != Moment::ROOT {
            let entry = self.store.log.entry(at);
            if at < self.moment && (min..=max).contains(&entry.atom.value) {
                self.add(entry.atom);
            }
            at = entry.previous;
        }
    }

    /// Names that the variable has lost each value that passes a test, as it must have. It must be
    /// exact, or have few values between its given bounds.
    pub fn add_lost(&mut self, var: Var, mut is_wanted: impl FnMut(i64) -> bool) {
        let ((from, to), mut values) = (self.given(var), SmallVec::<[i64; 32]>::new());
        let mut visited = 0;
        self.for_each_first_value(var, from, to, |value| {
            visited += 1;
            if is_wanted(value) {
                values.push(value);
            }
        });
        self.work += 3 * visited;
        match self.fixed(var) {
            // One atom makes a shorter clause than the two bounds that these would come to.
            Some(only)
                if values.len() > 2 && values[0] < only && only < values[values.len() - 1] =>
            {
                self.is_flawed |= values.contains(&only);
                self.add(Atom::equal(var, only));
            }
            _ => values.into_iter().for_each(|value| self.add(Atom::different(var, value))),
        }
    }

    /// Names the one of these values that was lost first, and returns its place among them.
    #[inline]
    pub fn add_first_lost(&mut self, tuple: impl Iterator<Item = (Var, i64)>) -> Option<usize> {
        let mut first: Option<(Moment, usize, Atom)> = None;
        for (at, (var, value)) in tuple.enumerate() {
            match self.lost(var, value) {
                Some(Moment::ROOT) => return Some(at),
                Some(moment) if first.is_none_or(|(best, ..)| moment < best) => {
                    first = Some((moment, at, Atom::different(var, value)));
                }
                _ => {}
            }
        }
        first.map(|(_, at, atom)| {
            self.add(atom);
            at
        })
    }

    /// Names the values between `old` and the atom's bound, and the bound that the variable had.
    pub(super) fn add_holes(&mut self, Atom { var, test, value }: Atom, old: i64, is_min: bool) {
        let last = if is_min || test == Test::Different { value } else { value + 1 };
        self.add(if is_min { Atom::at_least(var, old) } else { Atom::at_most(var, old) });
        if self.store.log.tracks[var.index()].kind == Kind::Wide {
            return self.add(Atom::different(var, old));
        }
        let mut values = SmallVec::<[i64; 32]>::new();
        self.for_each_first_value(var, old.min(last), old.max(last), |value| values.push(value));
        values.into_iter().for_each(|value| self.add(Atom::different(var, value)));
    }

    /// For a constraint that, with the atoms named so far, implies that the sum of the terms is at
    /// most `rhs`: does as [`excess`](Self::excess). Cycles of such sums are added up when bounds
    /// creep, so at most one may be given.
    #[inline]
    pub fn sum(&mut self, terms: impl Iterator<Item = (i64, Var)> + Clone, rhs: i128) -> bool {
        if self.inequality.is_none() {
            return self.excess(terms, rhs);
        }
        let is_exceeded = self.least(terms.clone()).is_some_and(|least| least > rhs);
        if is_exceeded && let Some(kept) = &mut self.inequality {
            **kept = Some(Inequality { terms: terms.collect(), rhs });
        }
        is_exceeded
    }

    #[inline]
    fn least(&self, mut terms: impl Iterator<Item = (i64, Var)>) -> Option<i128> {
        terms.try_fold(0i128, |sum, (coefficient, var)| {
            let bound = if coefficient > 0 { self.min(var) } else { self.max(var) };
            sum.checked_add(i128::from(coefficient) * i128::from(bound))
        })
    }

    /// If the sum of coefficient times variable must exceed `rhs`, names bounds that make it so, and
    /// returns true. What the sum has to spare drops terms, the earlier first, and then lifts others.
    #[inline]
    pub fn excess(&mut self, terms: impl Iterator<Item = (i64, Var)> + Clone, rhs: i128) -> bool {
        let spare = self.least(terms.clone()).and_then(|least| least.checked_sub(rhs + 1));
        let Some(mut spare) = spare.filter(|&spare| spare >= 0) else { return false };
        let mut needed = SmallVec::<[(i64, Var, i64); 16]>::new();
        for (coefficient, var) in terms {
            let (bound, given) = match coefficient {
                1.. => (self.min(var), self.given(var).0),
                _ => (self.max(var), self.given(var).1),
            };
            self.work += 8;
            let gain = u128::from(coefficient.unsigned_abs()) * u128::from(bound.abs_diff(given));
            if gain <= spare as u128 {
                spare -= gain as i128;
            } else {
                needed.push((coefficient, var, bound));
            }
        }
        for (coefficient, var, bound) in needed {
            let size = i128::from(coefficient).abs();
            let lift = if spare < size { 0 } else { spare / size };
            spare -= lift * size;
            if coefficient > 0 {
                self.add_at_least(var, i128::from(bound) - lift);
            } else {
                self.add_at_most(var, i128::from(bound) + lift);
            }
        }
        true
    }
}
