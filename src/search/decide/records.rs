//! What CC-BTD-gen records about a subtree, under the values of its separator.
//!
//! A *nogood* says that the subtree has no solution. A *good* says that it has one, and holds an
//! *extension*: the values of the subtree's top cluster, and a good for each child.

use std::ops::{Index, IndexMut, Range};

use crate::search::records::{RecordId, Records};

/// A node of the cutset's search tree: its depth, and a number that no other node has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct NodeId {
    pub depth: u32,
    pub serial: u64,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Record {
    /// It is a nogood while the search is at or below this node. No node has the default.
    pub nogood_below: NodeId,
    /// The last call that found or checked its extension, and whether that holds in this call.
    pub checked_in: u64,
    pub is_good: bool,
    pub cluster: u32,
    /// Where its extension starts, or 0 for none; and how many values and children that has.
    extension: usize,
    values: u32,
    children: u32,
}

impl Record {
    pub fn has_extension(&self) -> bool {
        self.extension > 0
    }

    fn values(&self) -> Range<usize> {
        self.extension..self.extension + self.values as usize
    }

    fn children(&self) -> Range<usize> {
        self.values().end..self.values().end + self.children as usize
    }
}

pub(super) struct GoodsAndNogoods {
    table: Records<Record>,
    /// End to end, after one unused word.
    extensions: Vec<i64>,
}

impl GoodsAndNogoods {
    pub fn new(memory: usize) -> Self {
        Self { table: Records::new(memory), extensions: vec![0] }
    }

    #[inline(always)]
    pub fn find(&self, key: &[u64]) -> Option<RecordId> {
        self.table.find(key)
    }

    pub fn find_or_add(&mut self, cluster: usize, key: &[u64]) -> RecordId {
        let blank = Record { cluster: cluster as u32, ..Record::default() };
        self.find(key).unwrap_or_else(|| self.table.add(key, blank))
    }

    /// Stores an extension in place of the last. The goods above that point here stay true, since
    /// they depend on the separator's values alone.
    pub fn extend(
        &mut self,
        id: RecordId,
        values: impl ExactSizeIterator<Item = i64>,
        children: &[RecordId],
    ) {
        if !self[id].has_extension() {
            self.table.charge(size_of::<i64>() * (values.len() + children.len()));
            let record = &mut self.table[id];
            record.extension = self.extensions.len();
            (record.values, record.children) = (values.len() as u32, children.len() as u32);
            self.extensions.resize(record.children().end, 0);
        }
        let words = values.chain(children.iter().map(|child| child.0.into()));
        let extension = &mut self.extensions[self.table[id].extension..];
        extension.iter_mut().zip(words).for_each(|(to, word)| *to = word);
    }

    #[inline]
    pub fn values(&self, id: RecordId) -> &[i64] {
        &self.extensions[self[id].values()]
    }

    #[inline]
    pub fn children(&self, id: RecordId) -> impl Iterator<Item = RecordId> + '_ {
        self.extensions[self[id].children()].iter().map(|&child| RecordId(child as u32))
    }

    #[inline]
    pub fn child(&self, id: RecordId, nth: usize) -> Option<RecordId> {
        self.extensions[self[id].children()].get(nth).map(|&child| RecordId(child as u32))
    }

    #[inline]
    pub fn is_full(&self) -> bool {
        self.table.is_full()
    }

    /// Forgets every record but the goods in use and those below them, from which the solution will
    /// be read. Renumbers `in_use`, and returns how many records went.
    pub fn evict(&mut self, in_use: &mut [RecordId]) -> u64 {
        let (mut kept, mut extensions) = (in_use.to_vec(), vec![0]);
        // A subtree has one record among them, so none comes twice and each gets the next number.
        let mut next = 0;
        while let Some(&id) = kept.get(next) {
            let start = extensions.len();
            extensions.extend(self.values(id));
            extensions.extend((kept.len() as i64..).take(self[id].children as usize));
            kept.extend(self.children(id));
            self[id].extension = start;
            next += 1;
        }
        in_use.iter_mut().zip(0..).for_each(|(id, new)| *id = RecordId(new));
        self.extensions = extensions;
        self.table.evict(&kept, size_of_val(&*self.extensions))
    }
}

impl Index<RecordId> for GoodsAndNogoods {
    type Output = Record;

    #[inline(always)]
    fn index(&self, id: RecordId) -> &Record {
        &self.table[id]
    }
}

impl IndexMut<RecordId> for GoodsAndNogoods {
    #[inline(always)]
    fn index_mut(&mut self, id: RecordId) -> &mut Record {
        &mut self.table[id]
    }
}
