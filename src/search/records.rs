//! The table in which a search remembers what it has found out about its sub-problems.
//!
//! A *record* is a value under a key of words, such as "3 solutions" under "cluster 7, with 0 and 2
//! on its separator". When the memory is spent, every record that is not in use is evicted. That
//! loses no answer (soundness rule 7), and a depth-first search soon makes again those it needs.

use std::hash::Hasher;
use std::ops::{Index, IndexMut};

use hashbrown::HashTable;
use rustc_hash::{FxHashMap, FxHasher};

/// Names a record until the next eviction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct RecordId(pub u32);

#[derive(Clone, Copy)]
struct Slot {
    id: RecordId,
    /// Where its key is among the words.
    start: u32,
    length: u32,
}

impl Slot {
    #[inline(always)]
    fn key(self, words: &[u64]) -> &[u64] {
        &words[self.start as usize..][..self.length as usize]
    }
}

pub(crate) struct Records<Value> {
    slots: HashTable<Slot>,
    words: Vec<u64>,
    values: Vec<Value>,
    bytes: usize,
    budget: usize,
    /// The size at which to evict: the budget, unless the records in use need more.
    ceiling: usize,
}

#[inline(always)]
fn hash(key: &[u64]) -> u64 {
    let mut hasher = FxHasher::default();
    key.iter().for_each(|&word| hasher.write_u64(word));
    hasher.finish()
}

impl<Value: Clone> Records<Value> {
    pub fn new(memory: usize) -> Self {
        // Vectors double as they grow, and words are numbered in 32 bits.
        let budget = (memory / 2).min((u32::MAX as usize).saturating_mul(4));
        let (slots, words, values) = Default::default();
        Self { slots, words, values, bytes: 0, budget, ceiling: budget }
    }

    #[inline(always)]
    pub fn find(&self, key: &[u64]) -> Option<RecordId> {
        Some(self.slots.find(hash(key), |slot| slot.key(&self.words).iter().eq(key))?.id)
    }

    #[inline(always)]
    pub fn get(&self, key: &[u64]) -> Option<&Value> {
        self.find(key).map(|id| &self[id])
    }

    /// Adds a record under a key that has none. Evicts nothing.
    pub fn add(&mut self, key: &[u64], value: Value) -> RecordId {
        let Self { slots, words, values, .. } = self;
        let id = RecordId(values.len() as u32);
        let slot = Slot { id, start: words.len() as u32, length: key.len() as u32 };
        words.extend_from_slice(key);
        values.push(value);
        slots.insert_unique(hash(key), slot, |slot| hash(slot.key(words)));
        // A hash table is partly empty, and is copied when it grows.
        self.bytes += size_of_val(key) + size_of::<Value>() + 2 * size_of::<Slot>();
        id
    }

    /// Counts bytes that a record holds outside the table.
    pub fn charge(&mut self, bytes: usize) {
        self.bytes += bytes;
    }

    #[inline(always)]
    pub fn is_full(&self) -> bool {
        self.bytes > self.ceiling
    }

    /// Forgets all but these distinct records, which are numbered afresh in this order, and which
    /// hold `outside` bytes elsewhere. Returns how many went.
    pub fn evict(&mut self, in_use: &[RecordId], outside: usize) -> u64 {
        let mut slots: FxHashMap<_, _> = in_use.iter().map(|&id| (id, None)).collect();
        for slot in self.slots.iter().filter(|_| !in_use.is_empty()) {
            slots.entry(slot.id).and_modify(|found| *found = Some(*slot));
        }
        let mut kept = Self { budget: self.budget, bytes: outside, ..Self::new(0) };
        for slot in in_use.iter().filter_map(|id| slots[id]) {
            kept.add(slot.key(&self.words), self[slot.id].clone());
        }
        kept.ceiling = kept.budget.max(2 * kept.bytes);
        (std::mem::replace(self, kept).values.len() - in_use.len()) as u64
    }

    /// Adds or replaces a record that holds `outside` bytes elsewhere, for a search that has no
    /// record in use. Returns how many were evicted to make room.
    pub fn insert(&mut self, key: &[u64], value: Value, outside: usize) -> u64 {
        let evicted = if self.is_full() { self.evict(&[], 0) } else { 0 };
        self.charge(outside);
        match self.find(key) {
            Some(id) => self[id] = value,
            None => _ = self.add(key, value),
        }
        evicted
    }
}

impl<Value> Index<RecordId> for Records<Value> {
    type Output = Value;

    #[inline(always)]
    fn index(&self, id: RecordId) -> &Value {
        &self.values[id.0 as usize]
    }
}

impl<Value> IndexMut<RecordId> for Records<Value> {
    #[inline(always)]
    fn index_mut(&mut self, id: RecordId) -> &mut Value {
        &mut self.values[id.0 as usize]
    }
}

/// Writes a key: a cluster's number, and then each value in as many bits as its largest needs.
#[inline]
pub(crate) fn pack_key(
    key: &mut Vec<u64>,
    cluster: usize,
    values_and_largest: impl Iterator<Item = (u64, u64)>,
) {
    key.clear();
    let (mut word, mut used) = (cluster as u64, u32::BITS);
    for (value, largest) in values_and_largest {
        let bits = largest.max(1).ilog2() + 1;
        if used + bits > u64::BITS {
            key.push(word);
            (word, used) = (0, 0);
        }
        word |= value << used;
        used += bits;
    }
    key.push(word);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn eviction_keeps_the_records_in_use_and_renumbers_them() {
        let mut records = Records::new(1000);
        let ids: Vec<_> = (0..100).map(|at| records.add(&[at, 7], at)).collect();
        assert!(records.is_full());
        assert_eq!(records.evict(&[ids[60], ids[3]], 0), 98);
        assert!(!records.is_full());
        let found = [60, 3, 4].map(|at| records.find(&[at, 7]));
        assert_eq!(found, [Some(RecordId(0)), Some(RecordId(1)), None]);
        assert_eq!(records[RecordId(0)], 60);
    }

    #[test]
    fn a_packed_key_never_splits_a_value() {
        let mut key = Vec::new();
        pack_key(&mut key, 5, [(2, 3), (u64::MAX, u64::MAX), (1, 1), (4, 4)].into_iter());
        assert_eq!(key, [5 | 2 << 32, u64::MAX, 1 | 4 << 1]);
    }
}
