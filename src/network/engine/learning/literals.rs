//! Numbers for the atoms that clauses are made of, and their truth as an array.
//!
//! Clauses are read far more often than domains change, so they do not test the domains. Each atom
//! in a clause has a number, and each event is turned into the truth of the numbered atoms that it
//! decides. Only atoms that are used get one, so a wide domain costs nothing.

use super::super::log::{Entry, Kind};
use super::super::{Atom, Store, Test};
use super::activity::Activity;
use crate::model::Var;

/// A numbered atom: twice the number for `AtMost` or `Equal`, and one more for the opposite.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Lit(pub u32);

impl Lit {
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// The number that it shares with its opposite.
    #[inline]
    pub fn pair(self) -> usize {
        self.index() / 2
    }
}

impl std::ops::Not for Lit {
    type Output = Self;

    #[inline]
    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}

/// A variable's numbered atoms `AtMost` and `Equal`, by increasing value.
#[derive(Default)]
struct Numbered {
    bounds: Vec<(i64, Lit)>,
    values: Vec<(i64, Lit)>,
}

/// A variable keeps this many atoms that no clause has, for their activity's sake.
const KEPT_UNUSED: usize = 64;

#[derive(Default)]
pub(super) struct Literals {
    /// By pair.
    atoms: Vec<Atom>,
    /// By pair: its literal that was true last.
    saved: Vec<Lit>,
    /// By literal.
    is_true: Vec<bool>,
    /// By variable: its one literal `AtMost` if it has two values, or else its place in `numbered`.
    places: Vec<u32>,
    numbered: Vec<Numbered>,
    /// Pairs that can be given out again.
    unused: Vec<Lit>,
    /// By level: the literals that became true in it.
    pub trail: Vec<Vec<Lit>>,
    pub activity: Activity,
}

impl Literals {
    /// Takes in the store's variables that it does not have yet.
    pub fn add_variables(&mut self, store: &Store) {
        self.trail.resize_with(self.trail.len().max(1), Vec::new);
        for at in self.places.len()..store.domains.len() {
            if store.log.tracks[at].kind == Kind::Binary {
                let atom = Atom::at_most(Var::new(at), store.domains[at].base);
                let lit = self.create(atom, store);
                self.places.push(lit.0);
            } else {
                self.places.push(self.numbered.len() as u32);
                self.numbered.push(Numbered::default());
            }
        }
    }

    /// How many literals there are.
    pub fn len(&self) -> usize {
        self.is_true.len()
    }

    #[inline]
    pub fn is_true(&self, lit: Lit) -> bool {
        self.is_true[lit.index()]
    }

    #[inline]
    pub fn is_false(&self, lit: Lit) -> bool {
        self.is_true(!lit)
    }

    #[inline]
    pub fn atom(&self, lit: Lit) -> Atom {
        let atom = self.atoms[lit.pair()];
        if lit.0 & 1 == 0 { atom } else { !atom }
    }

    fn create(&mut self, atom: Atom, store: &Store) -> Lit {
        let lit = self.unused.pop().unwrap_or_else(|| {
            let lit = Lit(self.is_true.len() as u32);
            self.atoms.push(atom);
            self.saved.push(lit);
            self.is_true.extend([false, false]);
            self.activity.grow();
            lit
        });
        (self.atoms[lit.pair()], self.saved[lit.pair()]) = (atom, lit);
        for (lit, atom) in [(lit, atom), (!lit, !atom)] {
            if store.holds(atom) {
                let level = match atom.test {
                    _ if store.level() == 0 => 0,
                    _ => store.log.entry(store.moment_of(atom)).level as usize,
                };
                self.assign(lit, level);
            }
        }
        lit
    }

    /// The atom's literal, or else where in its list it belongs. On a variable with two values, the
    /// atom must hold for just one of them.
    #[inline]
    pub fn find(&self, Atom { var, test, value }: Atom, store: &Store) -> Result<Lit, usize> {
        let place = self.places[var.index()];
        let is_opposite = matches!(test, Test::Above | Test::Different);
        if store.log.tracks[var.index()].kind == Kind::Binary {
            let is_upper = value != self.atoms[Lit(place).pair()].value;
            return Ok(Lit(place ^ u32::from(is_opposite != is_upper)));
        }
        let Numbered { bounds, values } = &self.numbered[place as usize];
        let list = if matches!(test, Test::AtMost | Test::Above) { bounds } else { values };
        let at = list.binary_search_by_key(&value, |it| it.0)?;
        Ok(Lit(list[at].1.0 ^ u32::from(is_opposite)))
    }

    /// The atom's literal, which is made if there is none.
    pub fn number(&mut self, atom: Atom, store: &Store) -> Lit {
        self.find(atom, store).unwrap_or_else(|at| {
            let is_opposite = matches!(atom.test, Test::Above | Test::Different);
            let lit = self.create(if is_opposite { !atom } else { atom }, store);
            let Numbered { bounds, values } =
                &mut self.numbered[self.places[atom.var.index()] as usize];
            let list =
                if matches!(atom.test, Test::AtMost | Test::Above) { bounds } else { values };
            list.insert(at, (atom.value, lit));
            Lit(lit.0 ^ u32::from(is_opposite))
        })
    }

    #[inline]
    pub fn assign(&mut self, lit: Lit, level: usize) {
        assign(&mut self.is_true, &mut self.trail[level], lit);
    }

    /// Makes true the literals that an event of the current level makes true.
    #[inline]
    pub fn follow(&mut self, entry: &Entry, store: &Store) {
        let Atom { var, test, value } = entry.atom;
        let (place, trail) = (self.places[var.index()], &mut self.trail[entry.level as usize]);
        let mut assign = |lit| assign(&mut self.is_true, trail, lit);
        if store.log.tracks[var.index()].kind == Kind::Binary {
            return assign(Lit(place ^ u32::from(test == Test::Above)));
        }
        let Numbered { bounds, values } = &self.numbered[place as usize];
        match test {
            Test::Above => {
                between(bounds, entry.old, value).for_each(|lit| assign(!lit));
                between(values, entry.old, value).for_each(|lit| assign(!lit));
            }
            Test::AtMost => {
                between(bounds, value, entry.old - 1).for_each(&mut assign);
                between(values, value + 1, entry.old).for_each(|lit| assign(!lit));
            }
            Test::Different => return between(values, value, value).for_each(|lit| assign(!lit)),
            Test::Equal => return,
        }
        if let Some(only) = store.fixed(var) {
            between(values, only, only).for_each(assign);
        }
    }

    /// Undoes the literals of a level.
    #[inline]
    pub fn undo(&mut self, level: usize) {
        for lit in self.trail[level].drain(..) {
            self.is_true[lit.index()] = false;
            self.saved[lit.pair()] = lit;
            self.activity.offer(lit.pair());
        }
    }

    /// The open atom that was in the most recent conflicts, as it last was.
    pub fn most_active(&mut self) -> Option<Atom> {
        loop {
            let lit = self.saved[self.activity.best()?];
            if !self.is_true(lit) && !self.is_false(lit) {
                return Some(self.atom(lit));
            }
            self.activity.withdraw_best();
        }
    }

    /// At the root: takes back the numbers of atoms that no clause has. `is_used` is by pair.
    pub fn collect(&mut self, is_used: &[bool]) {
        self.trail[0].clear();
        for list in self.numbered.iter_mut().flat_map(|it| [&mut it.bounds, &mut it.values]) {
            let is_short = list.len() <= KEPT_UNUSED;
            list.retain(|&(_, lit)| {
                let truth = &mut self.is_true[lit.index()..][..2];
                let is_kept = is_used[lit.pair()] || is_short && truth == [false, false];
                if !is_kept {
                    truth.fill(false);
                    self.activity.clear(lit.pair());
                    self.unused.push(lit);
                }
                is_kept
            });
        }
        self.activity.reorder();
    }
}

#[inline(always)]
fn assign(is_true: &mut [bool], trail: &mut Vec<Lit>, lit: Lit) {
    if !std::mem::replace(&mut is_true[lit.index()], true) {
        trail.push(lit);
    }
}

/// The literals whose values are in `from..=to`.
#[inline(always)]
fn between(list: &[(i64, Lit)], from: i64, to: i64) -> impl Iterator<Item = Lit> {
    let first = list.partition_point(|it| it.0 < from);
    list[first..].iter().take_while(move |it| it.0 <= to).map(|it| it.1)
}
