//! `table`, domain consistent, by Compact-Table (Demeulenaere and others, 2016).
//!
//! The rows that are still possible are a bitset. A value that leaves a domain takes its rows
//! away, and a value with no row left leaves its domain.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::support::full_words;
use crate::model::{IntSet, Var};
use crate::network::engine::{
    Builder, Conflict, Event, Explanation, Lists, Priority, Propagator, Store, TrailedInt,
    TrailedWords, Watches,
};

/// The columns of each table seen so far, by the address and the width of its rows.
#[derive(Default)]
pub(super) struct Tables(FxHashMap<(usize, usize), Columns>);

type Columns = (Arc<[i64]>, Vec<Arc<Column>>);

impl Tables {
    pub fn post(
        &mut self,
        vars: &[Var],
        rows: &Arc<[i64]>,
        builder: &mut Builder,
    ) -> Result<(), Conflict> {
        let width = vars.len();
        let (_, columns) = self.0.entry((rows.as_ptr() as usize, width)).or_insert_with(|| {
            (rows.clone(), (0..width).map(|at| Arc::new(Column::new(rows, width, at))).collect())
        });
        let mut words: Vec<u64> = full_words(rows.len() / width).collect();
        let (mut places, mut first_place) = (Vec::new(), FxHashMap::default());
        for (at, (&var, column)) in vars.iter().zip(columns.iter()).enumerate() {
            let first = *first_place.entry(var).or_insert(at);
            if first == at {
                places.push(Place::new(var, at, column.clone(), builder));
                continue;
            }
            for (row, values) in rows.chunks_exact(width).enumerate() {
                words[row / 64] &= !(u64::from(values[first] != values[at]) << (row % 64));
            }
        }
        let nonzero: Vec<u32> =
            (0..words.len() as u32).filter(|&at| words[at as usize] != 0).collect();
        if nonzero.is_empty() {
            return Err(Conflict);
        }
        let (cells, first_rows) = (rows.clone(), words.clone());
        let rows = Rows {
            mask: vec![0; words.len()],
            words: builder.trailed_words(words),
            count: builder.trailed_int(nonzero.len() as i64),
            nonzero,
        };
        builder.add(CompactTable { places, rows, cells, width, first_rows });
        Ok(())
    }
}

/// For each distinct value of a column, the rows that have it.
struct Column {
    values: Vec<i64>,
    supports: Supports,
}

enum Supports {
    /// A whole bitset for each value.
    Dense { words: usize, bits: Vec<u64> },
    /// Only the words that are not zero, for a column with so many values that the rest would
    /// take memory quadratic in the rows.
    Sparse(Lists<(u32, u64)>),
}

impl Column {
    fn new(rows: &[i64], width: usize, at: usize) -> Self {
        let cells = rows.chunks_exact(width).map(|row| row[at]);
        let mut values: Vec<i64> = cells.clone().collect();
        let words = values.len().div_ceil(64);
        values.sort_unstable();
        values.dedup();
        let cells = cells.map(|cell| values.partition_point(|&value| value < cell)).enumerate();
        let supports = if values.len() <= 256 {
            let mut bits = vec![0; values.len() * words];
            cells.for_each(|(row, value)| bits[value * words + row / 64] |= 1 << (row % 64));
            Supports::Dense { words, bits }
        } else {
            let by_value = Lists::group(values.len(), cells.map(|(row, value)| (value, row)));
            let mut lists = Lists::default();
            for value in 0..values.len() {
                let runs = by_value.get(value).chunk_by(|a, b| a / 64 == b / 64);
                let word = |run: &[usize]| run.iter().map(|row| 1 << (row % 64)).sum();
                lists.push(runs.map(|run| ((run[0] / 64) as u32, word(run))));
            }
            Supports::Sparse(lists)
        };
        Self { values, supports }
    }

    /// Adds a value's rows to the mask, at least in the words `live`.
    #[inline]
    fn collect(&self, value: u32, live: &[u32], mask: &mut [u64]) {
        match &self.supports {
            Supports::Dense { words, bits } => {
                let own = &bits[value as usize * words..][..*words];
                live.iter().for_each(|&at| mask[at as usize] |= own[at as usize]);
            }
            Supports::Sparse(lists) => {
                lists.get(value as usize).iter().for_each(|&(at, word)| mask[at as usize] |= word);
            }
        }
    }

    /// Whether a value has one of the rows. `residue` says where it last had one.
    #[inline]
    fn is_supported(&self, value: u32, residue: &mut u32, rows: &[u64], live: &[u32]) -> bool {
        let found = match &self.supports {
            Supports::Dense { words, bits } => {
                let own = &bits[value as usize * words..][..*words];
                let meets = |&at: &u32| own[at as usize] & rows[at as usize] != 0;
                if meets(residue) {
                    return true;
                }
                live.iter().copied().find(meets)
            }
            Supports::Sparse(lists) => {
                let own = lists.get(value as usize);
                let meets = |&(at, word): &(u32, u64)| word & rows[at as usize] != 0;
                if meets(&own[*residue as usize]) {
                    return true;
                }
                own.iter().position(meets).map(|place| place as u32)
            }
        };
        found.map(|found| *residue = found).is_some()
    }
}

/// A variable and its column.
struct Place {
    var: Var,
    /// The column's place in a row.
    at: usize,
    column: Arc<Column>,
    /// The column's values, each with its residue. The first `count` are still possible.
    live: Vec<(u32, u32)>,
    count: TrailedInt,
    /// The domain's size after the last run, or 0 before the first.
    size: TrailedInt,
}

impl Place {
    fn new(var: Var, at: usize, column: Arc<Column>, builder: &mut Builder) -> Self {
        let live: Vec<_> = (0..column.values.len() as u32).map(|value| (value, 0)).collect();
        let (count, size) = (builder.trailed_int(live.len() as i64), builder.trailed_int(0));
        Self { var, at, column, live, count, size }
    }

    /// Takes away the rows of the values that the variable has lost. Returns whether any went.
    fn update(&mut self, rows: &mut Rows, store: &mut Store) -> Result<bool, Conflict> {
        let before = store.int(self.count) as usize;
        let mut count = before;
        for at in (0..before).rev() {
            if !store.contains(self.var, self.column.values[self.live[at].0 as usize]) {
                count -= 1;
                self.live.swap(at, count);
            }
        }
        store.set_int(self.count, count as i64);
        let (kept, lost) = self.live[..before].split_at(count);
        match lost.len() {
            0 => Ok(false),
            fewer if fewer < kept.len() => rows.narrow(&self.column, lost, !0, store),
            _ => rows.narrow(&self.column, kept, 0, store),
        }
    }

    /// Removes the values that have no row.
    fn filter(&mut self, rows: &Rows, store: &mut Store) -> Result<(), Conflict> {
        let before = store.int(self.count) as usize;
        let (words, live) = (store.words(rows.words), rows.live(store));
        let mut count = before;
        for at in (0..before).rev() {
            let (value, residue) = &mut self.live[at];
            if !self.column.is_supported(*value, residue, words, live) {
                count -= 1;
                self.live.swap(at, count);
            }
        }
        store.charge(3 * before + (before - count) * (8 + live.len()));
        if count < before {
            store.set_int(self.count, count as i64);
        }
        let value = |&(value, _): &(u32, u32)| self.column.values[value as usize];
        let (kept, lost) = self.live[..before].split_at(count);
        if let [only] = kept {
            store.assign(self.var, value(only))
        } else if !store.is_exact(self.var) {
            store.set_min(self.var, kept.iter().map(value).min().ok_or(Conflict)?)?;
            store.set_max(self.var, kept.iter().map(value).max().ok_or(Conflict)?)
        } else if store.size(self.var) > before as u64 {
            // Only on the first run: the domain has values that the column lacks.
            store.intersect(self.var, &kept.iter().map(value).collect::<IntSet>())
        } else {
            lost.iter().try_for_each(|lost| store.remove(self.var, value(lost)))
        }
    }
}

/// The rows that are still possible.
struct Rows {
    words: TrailedWords,
    /// The first `count` are the words that are not zero.
    nonzero: Vec<u32>,
    count: TrailedInt,
    mask: Vec<u64>,
}

impl Rows {
    fn live(&self, store: &Store) -> &[u32] {
        &self.nonzero[..store.int(self.count) as usize]
    }

    /// Keeps the rows of these values, or with `flip` all ones, the others. Returns whether any went.
    fn narrow(
        &mut self,
        column: &Column,
        values: &[(u32, u32)],
        flip: u64,
        store: &mut Store,
    ) -> Result<bool, Conflict> {
        let before = store.int(self.count) as usize;
        let live = &self.nonzero[..before];
        live.iter().for_each(|&at| self.mask[at as usize] = 0);
        values.iter().for_each(|&(value, _)| column.collect(value, live, &mut self.mask));
        store.charge(before * (4 + values.len()));
        let (mut count, mut changed) = (before, false);
        for place in (0..before).rev() {
            let at = self.nonzero[place] as usize;
            let old = store.words(self.words)[at];
            let new = old & (self.mask[at] ^ flip);
            if new != old {
                changed = true;
                store.set_word(self.words, at, new);
                if new == 0 {
                    count -= 1;
                    self.nonzero.swap(place, count);
                }
            }
        }
        if count < before {
            store.set_int(self.count, count as i64);
        }
        if count == 0 { Err(Conflict) } else { Ok(changed) }
    }
}

struct CompactTable {
    /// One for each distinct variable.
    places: Vec<Place>,
    rows: Rows,
    /// The rows end to end, and those that give a repeated variable one value.
    cells: Arc<[i64]>,
    width: usize,
    first_rows: Vec<u64>,
}

impl Propagator for CompactTable {
    fn watch(&self, watches: &mut Watches) {
        self.places.iter().for_each(|place| watches.on(place.var, Event::Domain));
    }

    fn propagate(&mut self, store: &mut Store) -> Result<(), Conflict> {
        let first_run = store.int(self.places[0].size) == 0;
        let (mut causes, mut cause) = (0, 0);
        for (at, place) in self.places.iter_mut().enumerate() {
            if store.size(place.var) as i64 != store.int(place.size)
                && place.update(&mut self.rows, store)?
            {
                (causes, cause) = (causes + 1, at);
            }
        }
        let mut open = 0;
        for (at, place) in self.places.iter_mut().enumerate() {
            // A variable's own losses take no row from its other values.
            let affected = first_run || causes > usize::from(at == cause);
            let exact = store.is_exact(place.var);
            if (affected || !exact) && !store.is_fixed(place.var) {
                place.filter(&self.rows, store)?;
            }
            let size = store.size(place.var) as i64;
            if size != store.int(place.size) {
                store.set_int(place.size, size);
            }
            open += usize::from(size != 1) * (2 - usize::from(exact));
        }
        if open <= 1 {
            store.entail();
        }
        Ok(())
    }

    fn explain(&mut self, why: &mut Explanation) -> bool {
        // Each row has lost a value. That which was lost first is named, and all its rows are done with.
        let mut left = self.first_rows.clone();
        let (width, every): (_, Vec<u32>) = (self.width, (0..left.len() as u32).collect());
        let mut mask = vec![0; left.len()];
        let mark = |place: &Place, value: i64, mask: &mut [u64]| {
            if let Ok(at) = place.column.values.binary_search(&value) {
                place.column.collect(at as u32, &every, mask);
            }
        };
        if let Some(place) = self.places.iter().find(|place| why.subject() == Some(place.var))
            && let (min, max) = why.given(place.var)
            && min == max
        {
            mark(place, min, &mut mask);
            left.iter_mut().zip(&mut mask).for_each(|(word, own)| *word &= std::mem::take(own));
        }
        for at in 0..left.len() {
            while left[at] & !mask[at] != 0 {
                let row = 64 * at + (left[at] & !mask[at]).trailing_zeros() as usize;
                let value = |place: &Place| self.cells[row * width + place.at];
                let tuple = self.places.iter().map(|place| (place.var, value(place)));
                let Some(lost) = why.add_first_lost(tuple) else { return false };
                mark(&self.places[lost], value(&self.places[lost]), &mut mask);
                why.charge(20 + 10 * width + left.len());
            }
        }
        true
    }

    fn priority(&self) -> Priority {
        if self.rows.mask.len() <= 4 { Priority::Linear } else { Priority::Slow }
    }

    fn is_idempotent(&self) -> bool {
        true
    }
}
