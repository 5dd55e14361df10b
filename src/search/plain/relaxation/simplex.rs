//! The dual simplex method (Lemke, 1954), for columns that all have bounds.
//!
//! Every row has a *value*, the sum of its entries times the columns' values. A few rows are *tight*,
//! held at one of their limits, and as many columns are *basic*, free to follow them; the other
//! columns sit at the bound that their reduced cost favours. A pivot brings a value that is out of
//! bounds back to its bound, and frees another. The cost only rises, so it can be left at any time,
//! and after bounds have changed it goes on from where it was.
//!
//! Only the inverse of the tight rows in the basic columns is kept, so a slack row costs almost
//! nothing. The ratio test flips bounds (Fourer, 1994), and pricing is Devex (Harris, 1973).

use super::sparse::Sparse;

const FEASIBLE: f64 = 1e-6;
const LEAST_PIVOT: f64 = 1e-7;
const ZERO: f64 = 1e-11;
/// The most tight rows: the inverse takes 8 bytes times the square of this.
const MOST_TIGHT: usize = 4000;
const NOWHERE: u32 = u32::MAX;

/// A column or, numbered after the columns, a row.
#[derive(Clone, Copy)]
struct Item {
    low: f64,
    high: f64,
    value: f64,
    reduced_cost: f64,
    /// Estimates the squared length of its line of the tableau.
    weight: f64,
    /// Its place among the basic columns or the tight rows.
    place: u32,
    is_listed: bool,
}

impl Item {
    fn new(low: f64, high: f64, value: f64, reduced_cost: f64) -> Self {
        Self { low, high, value, reduced_cost, weight: 1.0, place: NOWHERE, is_listed: false }
    }

    /// How far it has to move to be within its bounds.
    #[inline]
    fn shortfall(&self) -> f64 {
        self.value.clamp(self.low, self.high) - self.value
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Status {
    Optimal,
    Infeasible,
    /// It ran out of work, or its cost passed the cutoff.
    Unfinished,
}

#[derive(Default)]
pub(super) struct Simplex {
    pub costs: Vec<f64>,
    by_row: Vec<Vec<(u32, f64)>>,
    /// The rows are numbered as items here.
    by_column: Vec<Vec<(u32, f64)>>,
    items: Vec<Item>,
    basic: Vec<usize>,
    tight: Vec<usize>,
    /// By basic column, then by tight row: how the one's value follows the other's.
    inverse: Vec<Vec<f64>>,
    /// Has every item that is out of bounds.
    suspects: Vec<usize>,
    /// The moves of columns and tight rows that the other values have yet to follow.
    moves: Sparse,
    /// The leaving item in terms of the tight rows and the columns that are not basic.
    line: Sparse,
    /// How the values moved last.
    effects: Sparse,
    /// After [`Status::Infeasible`]: the item that cannot reach its bound.
    stuck: usize,
    pub cost: f64,
    pub work: u64,
}

impl Simplex {
    /// Each column has a cost, and is at first fixed to 0.
    pub fn new(costs: Vec<f64>) -> Self {
        let items = costs.iter().map(|&cost| Item::new(0.0, 0.0, 0.0, cost)).collect();
        let mut simplex =
            Self { by_column: vec![Vec::new(); costs.len()], items, costs, ..Self::default() };
        simplex.make_room();
        simplex
    }

    fn make_room(&mut self) {
        for vector in [&mut self.moves, &mut self.line, &mut self.effects] {
            vector.resize(self.items.len());
        }
    }

    pub fn add_row(&mut self, entries: Vec<(u32, f64)>, low: f64, high: f64) {
        self.follow_moves();
        let (item, mut value) = (self.items.len(), 0.0);
        for &(column, entry) in &entries {
            self.by_column[column as usize].push((item as u32, entry));
            value += entry * self.items[column as usize].value;
        }
        self.by_row.push(entries);
        self.items.push(Item::new(low, high, value, 0.0));
        self.make_room();
        self.suspect(item);
    }

    pub fn value(&self, column: usize) -> f64 {
        self.items[column].value
    }

    pub fn basic_columns(&self) -> &[usize] {
        &self.basic
    }

    #[inline]
    pub fn set_bounds(&mut self, column: usize, low: f64, high: f64) {
        let item = &mut self.items[column];
        if (item.low, item.high) == (low, high) {
            return;
        }
        (item.low, item.high) = (low, high);
        let step = if item.reduced_cost < 0.0 { high } else { low } - item.value;
        if item.place != NOWHERE {
            self.suspect(column);
        } else {
            self.moves.set(column, step);
        }
    }

    /// Each tight row with its multiplier, which is positive if it is the low limit that counts. After
    /// [`Status::Infeasible`], those of rows that add up to a contradiction.
    pub fn multipliers(&self, status: Status) -> Vec<(usize, f64)> {
        let row = |item: usize| item - self.costs.len();
        if status != Status::Infeasible {
            return self.tight.iter().map(|&it| (row(it), self.items[it].reduced_cost)).collect();
        }
        let sign = self.items[self.stuck].shortfall().signum();
        let own = (self.stuck >= self.costs.len()).then(|| (row(self.stuck), sign));
        self.tight.iter().map(|&it| (row(it), -sign * self.line.get(it))).chain(own).collect()
    }

    /// The multipliers of the tight rows in whose sum this is the only basic column, with factor 1.
    pub fn isolating(&self, column: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let line = &self.inverse[self.items[column].place as usize];
        self.tight.iter().map(|item| item - self.costs.len()).zip(line.iter().copied())
    }

    #[inline]
    fn suspect(&mut self, at: usize) {
        let item = &mut self.items[at];
        if !item.is_listed && item.shortfall().abs() > FEASIBLE {
            item.is_listed = true;
            self.suspects.push(at);
        }
    }

    /// Pivots until it is done, the cost passes `cutoff`, or it has done this much more work.
    pub fn solve(&mut self, cutoff: f64, budget: u64) -> Status {
        let limit = self.work + budget;
        loop {
            self.follow_moves();
            let Some(leaving) = self.choose_leaving() else { return Status::Optimal };
            if self.cost > cutoff || self.work > limit || self.tight.len() >= MOST_TIGHT {
                return Status::Unfinished;
            }
            self.express(leaving);
            let Some(entering) = self.choose_entering(leaving) else {
                self.stuck = leaving;
                return Status::Infeasible;
            };
            self.follow_moves();
            self.pivot(leaving, entering);
        }
    }

    /// Leaves in `effects` what the `moves` do to every value, and clears them.
    fn trace_moves(&mut self) {
        let Self { by_column, inverse, moves, effects, .. } = self;
        effects.clear();
        let (columns, mut work) = (by_column.len(), 0);
        let mut spread = |column: usize, step: f64, effects: &mut Sparse| {
            effects.add(column, step);
            by_column[column]
                .iter()
                .for_each(|&(row, entry)| effects.add(row as usize, entry * step));
            work += 10 + 4 * by_column[column].len();
        };
        moves
            .entries()
            .filter(|it| it.0 < columns)
            .for_each(|(at, step)| spread(at, step, effects));
        // The basic columns make up what the tight rows lack of their own moves.
        let lack = |(place, &row): (usize, &usize)| (place, moves.get(row) - effects.get(row));
        let lacks: Vec<_> =
            self.tight.iter().enumerate().map(lack).filter(|it| it.1.abs() > ZERO).collect();
        for (line, &column) in inverse.iter().zip(&self.basic).filter(|_| !lacks.is_empty()) {
            let step: f64 = lacks.iter().map(|&(place, lack)| line[place] * lack).sum();
            if step.abs() > ZERO {
                spread(column, step, effects);
            }
        }
        self.work += (work + self.basic.len() * (6 + 2 * lacks.len())) as u64;
        self.tight.iter().for_each(|&row| effects.set(row, moves.get(row)));
        moves.clear();
    }

    /// Moves the values by a multiple of the `effects`.
    fn apply_effects(&mut self, times: f64) {
        let effects = std::mem::take(&mut self.effects);
        for (at, effect) in effects.entries() {
            self.items[at].value += times * effect;
            self.cost += self.costs.get(at).map_or(0.0, |cost| cost * times * effect);
            self.suspect(at);
            self.work += 8;
        }
        self.effects = effects;
    }

    fn follow_moves(&mut self) {
        if !self.moves.is_empty() {
            self.trace_moves();
            self.apply_effects(1.0);
        }
    }

    fn choose_leaving(&mut self) -> Option<usize> {
        let (mut best, mut most, columns) = (None, 0.0, self.costs.len());
        self.work += 20 + 5 * self.suspects.len() as u64;
        self.suspects.retain(|&at| {
            let item = &mut self.items[at];
            let (shortfall, is_dependent) =
                (item.shortfall(), (at < columns) == (item.place != NOWHERE));
            item.is_listed = is_dependent && shortfall.abs() > FEASIBLE;
            if item.is_listed && shortfall * shortfall > most * item.weight {
                (best, most) = (Some(at), shortfall * shortfall / item.weight);
            }
            item.is_listed
        });
        best
    }

    /// Fills `line` for an item.
    fn express(&mut self, leaving: usize) {
        let Self { by_row, items, inverse, line, .. } = self;
        let (columns, own) = (self.costs.len(), [(leaving as u32, 1.0)]);
        let entries = leaving.checked_sub(columns).map_or(&own[..], |row| &by_row[row]);
        let (mut through, mut work) = (vec![0.0; self.tight.len()], 2 * self.tight.len());
        line.clear();
        for &(column, entry) in entries {
            match inverse.get(items[column as usize].place as usize) {
                None => line.add(column as usize, entry),
                Some(follows) => {
                    through.iter_mut().zip(follows).for_each(|(sum, it)| *sum += entry * it);
                    work += follows.len() / 2;
                }
            }
        }
        for (&row, &factor) in self.tight.iter().zip(&through).filter(|it| it.1.abs() > ZERO) {
            line.add(row, factor);
            let entries = &by_row[row - columns];
            for &(column, entry) in
                entries.iter().filter(|it| items[it.0 as usize].place == NOWHERE)
            {
                line.add(column as usize, -factor * entry);
            }
            work += 5 * entries.len();
        }
        self.work += work as u64;
    }

    /// The item whose reduced cost is first to reach 0, after those that can go to their other bound
    /// and still leave the leaving item short. Those are added to the `moves`.
    fn choose_entering(&mut self, leaving: usize) -> Option<usize> {
        let shortfall = self.items[leaving].shortfall();
        let mut candidates = Vec::new();
        for (at, factor) in self.line.entries().filter(|it| it.1.abs() > LEAST_PIVOT) {
            let (item, rises) = (&self.items[at], (factor > 0.0) == (shortfall > 0.0));
            let step = if rises { item.high } else { item.low } - item.value;
            if step.abs() > FEASIBLE {
                let ratio = (item.reduced_cost * step.signum()).max(0.0) / factor.abs();
                candidates.push((ratio, factor.abs(), at, step));
            }
        }
        self.work += 30 * candidates.len() as u64;
        candidates.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let mut left = shortfall.abs();
        let last = candidates.iter().position(|&(_, factor, _, step)| {
            left -= factor * step.abs();
            left < FEASIBLE
        })?;
        // Of those that are as good but for rounding, the largest pivot is the most stable.
        let reach = candidates[last..].iter().map(|it| it.0 + 1e-9 / it.1).fold(f64::MAX, f64::min);
        let close = candidates[last..].iter().take_while(|it| it.0 <= reach);
        candidates[..last].iter().for_each(|&(_, _, at, step)| self.moves.set(at, step));
        close.max_by(|a, b| a.1.total_cmp(&b.1)).map(|it| it.2)
    }

    fn pivot(&mut self, leaving: usize, entering: usize) {
        let (columns, factor) = (self.costs.len(), self.line.get(entering));
        self.moves.set(entering, 1.0);
        self.trace_moves();
        if (self.effects.get(leaving) - factor).abs() > 1e-6 * factor.abs().max(1e-3) {
            return self.start_over();
        }
        self.apply_effects(self.items[leaving].shortfall() / factor);
        let (dual_step, weight) =
            (self.items[entering].reduced_cost / factor, self.items[leaving].weight);
        self.line.entries().for_each(|(at, it)| self.items[at].reduced_cost -= dual_step * it);
        for (at, effect) in self.effects.entries() {
            let item = &mut self.items[at];
            item.weight = item.weight.max((effect / factor).powi(2) * weight).min(1e6);
        }
        self.items[entering].reduced_cost = 0.0;
        self.items[leaving].reduced_cost = dual_step;
        self.items[entering].weight = (weight / (factor * factor)).clamp(1.0, 1e6);

        // The entering item in terms of the tight rows, of which the leaving row is now one.
        let mut line: Vec<f64> =
            self.tight.iter().map(|&row| -self.line.get(row) / factor).collect();
        if leaving >= columns {
            self.items[leaving].place = self.tight.len() as u32;
            self.tight.push(leaving);
            self.inverse.iter_mut().for_each(|it| it.push(0.0));
            line.push(1.0 / factor);
        }
        let nonzero: Vec<_> = line.iter().copied().enumerate().filter(|it| it.1 != 0.0).collect();
        for (follows, &column) in self.inverse.iter_mut().zip(&self.basic) {
            let effect = self.effects.get(column);
            if effect != 0.0 && 4 * nonzero.len() < line.len() {
                nonzero.iter().for_each(|&(at, it)| follows[at] += effect * it);
                self.work += 2 * nonzero.len() as u64;
            } else if effect != 0.0 {
                follows.iter_mut().zip(&line).for_each(|(sum, it)| *sum += effect * it);
                self.work += line.len() as u64 / 2;
            }
        }
        self.work += 100 + 12 * self.basic.len() as u64;
        if entering < columns {
            self.items[entering].place = self.basic.len() as u32;
            self.basic.push(entering);
            self.inverse.push(line);
        } else {
            let place = take_out(&mut self.tight, entering, &mut self.items);
            self.inverse.iter_mut().for_each(|it| _ = it.swap_remove(place));
        }
        if leaving < columns {
            self.inverse.swap_remove(take_out(&mut self.basic, leaving, &mut self.items));
        }
    }

    /// Goes back to no tight row, when rounding errors have built up.
    fn start_over(&mut self) {
        log::debug!("the simplex starts over with {} tight rows", self.tight.len());
        let columns = self.costs.len();
        (self.basic, self.tight, self.inverse, self.suspects, self.cost) = Default::default();
        for (at, item) in self.items.iter_mut().enumerate() {
            let cost = self.costs.get(at).copied().unwrap_or(0.0);
            *item = Item::new(item.low, item.high, 0.0, cost);
            if at < columns {
                self.moves.set(at, if cost < 0.0 { item.high } else { item.low });
            }
        }
        self.follow_moves();
        (columns..self.items.len()).for_each(|row| self.suspect(row));
        self.work += 20 * self.items.len() as u64;
    }
}

/// Takes an item out of the basic columns or the tight rows, and returns the place that it had.
fn take_out(list: &mut Vec<usize>, item: usize, items: &mut [Item]) -> usize {
    let place = items[item].place;
    items[list[list.len() - 1]].place = place;
    items[item].place = NOWHERE;
    list.swap_remove(place as usize);
    place as usize
}
