//! Russian-doll search (Verfaillie, Lemaître and Schiex, 1996), for unary costs under hard conflicts.
//!
//! The variables are put in a line, where each is a *stage*. A *doll* is the problem on the stages from
//! some place on. The smallest is solved first, and each optimum bounds the searches that follow: if
//! the last 9 stages cost at least 20, a search of 12 that has spent 5 on three is heading for 25.
//!
//! What the earlier stages do to the later ones is their *state*: a set of bits, one for each value
//! that is ruled out. Lower bounds are recorded under the state. Many assignments share one, which
//! is what a separator's values cannot offer.
//!
//! A few costs on two or more variables become [`penalties`]. A bound notes the ones that it relies
//! on, which are mostly none, so that it holds whatever else is pending.

mod build;
mod line;
mod penalties;

use std::ops::Range;

use super::component::Component;
use super::known::{Known, Solution};
use crate::network::{Cost, FORBIDDEN};
use crate::search::records::Records;
use crate::search::{Context, Counters};
use crate::stop::Stopped;
use penalties::{Charge, Penalties, Pending};

/// How many bounds that rely on penalties are kept for one state.
const CONDITIONAL_BOUNDS: usize = 16;

/// A forbidden tuple of three or more values, at one of its inner ones.
struct Trigger {
    /// Set while the tuple's earlier values are all taken.
    armed: usize,
    /// The bit of this value.
    value: usize,
    /// What taking it then sets: the next trigger, or the last value.
    next: usize,
}

/// A variable. Its bits are one for each value, set when that is ruled out, and then its triggers'.
#[derive(Default)]
struct Stage {
    var: usize,
    first_bit: usize,
    /// The values that are allowed, cheapest first, with their costs.
    values: Vec<(u32, Cost)>,
    triggers: Range<usize>,
    /// The words that it and the earlier stages can set, from that of its first bit.
    words: Range<usize>,
    /// Where its state is, and its values' masks. Each covers `words`.
    state: usize,
    masks: usize,
}

#[derive(Clone, Copy, Default)]
struct Frame {
    /// The cost of the earlier stages.
    spent: Cost,
    /// Lower bounds on the rest: that known on arrival, and the least over the values tried.
    floor: Cost,
    least: Cost,
    tried: usize,
    /// What the value being tried costs.
    cost: Cost,
    pending: Pending,
    /// The penalties that `floor` and `least` rely on.
    floor_relies_on: Pending,
    least_relies_on: Pending,
}

/// A lower bound that holds wherever these penalties are pending.
#[derive(Clone, Copy)]
struct Bound {
    cost: Cost,
    relies_on: Pending,
}

pub(super) struct Dolls {
    stages: Vec<Stage>,
    triggers: Vec<Trigger>,
    masks: Vec<u64>,
    /// For each bit: its stage, and its trigger's number or, for a value, the bit itself.
    owners: Vec<(u32, u32)>,
    /// The bits that belong to triggers.
    armed: Vec<u64>,
    states: Vec<u64>,
    /// The optimum from each stage on, for the dolls that are solved.
    optima: Vec<Cost>,
    /// The first stage of the doll under way, and its best cost so far.
    doll: usize,
    limit: Cost,
    frames: Vec<Frame>,
    penalties: Penalties,
    /// From 0 to 1: how much the component is of the kind that dolls are good at.
    pub suitability: f64,
    finished: bool,
    /// Lower bounds by state: those that always hold, and those that rely on penalties.
    records: Records<Cost>,
    conditional: Records<Vec<Bound>>,
    key: Vec<u64>,
    counters: Counters,
}

fn get(words: &[u64], bit: usize) -> bool {
    words.get(bit / 64).is_some_and(|word| word >> (bit % 64) & 1 == 1)
}

fn set(words: &mut [u64], bit: usize) {
    words[bit / 64] |= 1 << (bit % 64);
}

impl Dolls {
    /// Goes on for about `budget` work, and returns how much it did.
    pub fn run(
        &mut self,
        component: &Component,
        known: &Known,
        context: &Context,
        budget: u64,
    ) -> Result<u64, Stopped> {
        let mut spent = 0;
        while spent + self.counters.work < budget && !known.is_closed() && !self.is_finished() {
            if self.doll == 0 {
                self.limit = self.limit.min(known.limit());
            }
            if self.frames.is_empty() {
                self.next_doll(known);
            } else {
                self.step(component, known);
            }
            if self.counters.work > 100_000 {
                spent += self.counters.work;
                context.flush(&mut self.counters)?;
            }
        }
        spent += self.counters.work;
        context.flush(&mut self.counters)?;
        Ok(spent)
    }

    /// Whether the largest doll is solved.
    pub fn is_finished(&self) -> bool {
        self.finished
    }

    fn next_doll(&mut self, known: &Known) {
        self.optima[self.doll] = self.limit;
        known.raise(self.limit);
        self.finished = self.doll == 0 || known.is_closed();
        if self.finished {
            return;
        }
        self.doll -= 1;
        self.counters.btd_calls += 1;
        let stage = &self.stages[self.doll];
        // A value that rules nothing out extends the last doll's solution.
        let harmless = stage.values.iter().find(|&&(value, _)| {
            self.mask(stage, value).iter().all(|&w| w == 0)
                && self.penalties.crossings[self.doll].take(0, value).pending == 0
        });
        let extended =
            harmless.filter(|_| self.doll > 0).map_or(FORBIDDEN, |&(_, cost)| self.limit + cost);
        self.limit = extended.min(known.limit());
        self.states[stage.state..][..stage.words.len()].fill(0);
        let floor =
            self.optima[self.doll + 1] + stage.values.first().map_or(FORBIDDEN, |&(_, cost)| cost);
        self.frames.push(Frame { floor, least: FORBIDDEN, ..Frame::default() });
    }

    fn mask(&self, stage: &Stage, value: u32) -> &[u64] {
        &self.masks[stage.masks + value as usize * stage.words.len()..][..stage.words.len()]
    }

    fn state(&self, place: usize) -> &[u64] {
        let stage = &self.stages[place];
        &self.states[stage.state..][..stage.words.len()]
    }

    /// Tries the innermost stage's next value, or leaves the stage.
    fn step(&mut self, component: &Component, known: &Known) {
        let depth = self.frames.len() - 1;
        let (place, frame) = (self.doll + depth, &mut self.frames[depth]);
        let stage = &self.stages[place];
        if frame.tried >= stage.values.len() || frame.spent + frame.floor >= self.limit {
            return self.leave(place);
        }
        let (value, cost) = stage.values[frame.tried];
        frame.tried += 1;
        self.counters.work += 5;
        if get(&self.states[stage.state..], stage.first_bit % 64 + value as usize) {
            return;
        }
        self.counters.nodes += 1;
        frame.cost = cost;
        let mut rest = Bound { cost: self.optima[place + 1], relies_on: 0 };
        if frame.spent + cost + rest.cost < self.limit {
            let Charge { cost, causes, pending } =
                self.penalties.crossings[place].take(frame.pending, value);
            frame.cost += cost;
            frame.least_relies_on |= causes;
            let spent = frame.spent + frame.cost;
            if spent + rest.cost >= self.limit {
                // The penalties rule it out.
            } else if place + 1 == self.stages.len() {
                self.found(spent, component, known);
            } else {
                self.advance(place, value);
                let is_untouched = pending == 0 && self.state(place + 1).iter().all(|&w| w == 0);
                if self.doll > 0 && is_untouched {
                    self.limit = spent + rest.cost;
                } else {
                    rest = self.bound(place + 1, pending, self.limit - spent);
                    if spent + rest.cost < self.limit {
                        return self.frames.push(Frame {
                            spent,
                            floor: rest.cost,
                            floor_relies_on: rest.relies_on,
                            least: FORBIDDEN,
                            pending,
                            ..Frame::default()
                        });
                    }
                }
            }
        }
        self.counters.failures += 1;
        self.close_value(rest);
    }

    /// Notes a bound on the later stages under the value that the innermost stage is trying.
    #[inline]
    fn close_value(&mut self, rest: Bound) {
        let place = self.doll + self.frames.len();
        let Some(frame) = self.frames.last_mut() else { return };
        frame.least = frame.least.min(frame.cost + rest.cost);
        if rest.relies_on != 0 {
            let (value, _) = self.stages[place - 1].values[frame.tried - 1];
            frame.least_relies_on |= self.penalties.crossings[place - 1].trace_back(
                frame.pending,
                value,
                rest.relies_on,
            );
        }
    }

    fn leave(&mut self, place: usize) {
        let Some(frame) = self.frames.pop() else { return };
        if frame.tried < self.stages[place].values.len() || frame.least <= frame.floor {
            return self.close_value(Bound { cost: frame.floor, relies_on: frame.floor_relies_on });
        }
        let bound = Bound { cost: frame.least, relies_on: frame.least_relies_on };
        self.make_key(place);
        self.counters.evictions += if bound.relies_on == 0 {
            self.records.insert(&self.key, bound.cost, 0)
        } else {
            let known = self.conditional.get(&self.key).into_iter().flatten().copied();
            let is_weaker =
                |it: &Bound| it.cost <= bound.cost && bound.relies_on & !it.relies_on == 0;
            let kept = known.filter(|it| !is_weaker(it)).take(CONDITIONAL_BOUNDS - 1);
            let bounds: Vec<_> = [bound].into_iter().chain(kept).collect();
            self.counters.work += 60;
            self.conditional.insert(&self.key, bounds, 2 * size_of::<Bound>())
        };
        self.counters.nogoods += 1;
        self.counters.work += 80;
        self.close_value(bound);
    }

    fn found(&mut self, cost: Cost, component: &Component, known: &Known) {
        self.limit = cost;
        if self.doll == 0 {
            let mut values = vec![0; self.stages.len()];
            for (stage, frame) in self.stages.iter().zip(&self.frames) {
                values[stage.var] = stage.values[frame.tried - 1].0;
            }
            let cost = if self.penalties.complete { cost } else { component.network.cost(&values) };
            known.offer(Solution { cost, values });
        }
    }

    /// Writes the next stage's state, after this one takes a value.
    fn advance(&mut self, place: usize, value: u32) {
        let (stage, next) = (&self.stages[place], &self.stages[place + 1]);
        let mask = &self.masks[stage.masks + value as usize * stage.words.len()..];
        let (before, after) = self.states.split_at_mut(next.state);
        let (before, after) = (&before[stage.state..], &mut after[..next.words.len()]);
        let (dropped, base) = (next.words.start - stage.words.start, 64 * next.words.start);
        for (at, word) in after.iter_mut().enumerate() {
            *word = before.get(at + dropped).map_or(0, |old| old | mask[at + dropped]);
        }
        after[0] &= u64::MAX << (next.first_bit % 64);
        for trigger in &self.triggers[stage.triggers.clone()] {
            if trigger.value == stage.first_bit + value as usize
                && get(before, trigger.armed - 64 * stage.words.start)
            {
                set(after, trigger.next - base);
            }
        }
        // A trigger that can do no more is cleared, so that more states are equal.
        for at in 0..after.len() {
            let mut bits = after[at] & self.armed[next.words.start + at];
            while bits != 0 {
                let bit = bits.trailing_zeros() as usize;
                bits &= bits - 1;
                let trigger = &self.triggers[self.owners[base + 64 * at + bit].1 as usize];
                if get(after, trigger.value - base) || get(after, trigger.next - base) {
                    after[at] ^= 1 << bit;
                }
                self.counters.work += 3;
            }
        }
        self.counters.work += (15 + 2 * after.len() + stage.triggers.len()) as u64;
    }

    /// A lower bound on the stages from `place` on, which need be no better than `enough`: the
    /// cheapest values left to the first few, and the doll that follows them.
    fn bound(&mut self, place: usize, pending: Pending, enough: Cost) -> Bound {
        let (state, base) = (self.state(place), 64 * self.stages[place].words.start);
        let top = state.iter().rposition(|&word| word != 0);
        let last = top.map_or(place, |at| {
            self.owners[base + 64 * at + state[at].ilog2() as usize].0 as usize
        });
        let (mut sum, mut best, mut work) = (0, self.optima[place], 10);
        for (stage, &after) in self.stages[place..=last].iter().zip(&self.optima[place + 1..]) {
            let left =
                |&&(value, _): &&(u32, Cost)| !get(state, stage.first_bit - base + value as usize);
            sum += stage.values.iter().find(left).map_or(FORBIDDEN, |&(_, cost)| cost);
            best = best.max(sum + after);
            work += 3;
            if best >= enough {
                self.counters.work += work;
                return Bound { cost: best.min(FORBIDDEN), relies_on: 0 };
            }
        }
        self.counters.work += work + 50;
        self.make_key(place);
        let recorded = self.records.get(&self.key).copied().unwrap_or(0);
        self.counters.nogoods_reused += u64::from(recorded > best);
        let mut best = Bound { cost: best.max(recorded), relies_on: 0 };
        if self.penalties.exist() && best.cost < enough {
            self.counters.work += 30;
            for &bound in self.conditional.get(&self.key).into_iter().flatten() {
                // Without some of its penalties, a bound falls by no more than they can cost.
                let missing = if bound.cost > best.cost { bound.relies_on & !pending } else { 0 };
                let cost = bound.cost - self.penalties.worst(place, missing);
                if cost > best.cost {
                    best = Bound { cost, relies_on: bound.relies_on & pending };
                }
                self.counters.work += 3;
            }
        }
        best
    }

    fn make_key(&mut self, place: usize) {
        let stage = &self.stages[place];
        let state = &self.states[stage.state..][..stage.words.len()];
        let length = state.iter().rposition(|&word| word != 0).map_or(0, |last| last + 1);
        self.key.clear();
        self.key.push(place as u64);
        self.key.extend_from_slice(&state[..length]);
    }
}
