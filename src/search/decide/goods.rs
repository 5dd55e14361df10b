//! The paper's Algorithm 3, which says whether an older good still holds; and reading a solution
//! from the goods.

use super::search::Search;
use super::settings::Feature;
use super::store::Store;
use crate::search::records::RecordId;

impl<'s, S: Store<'s>> Search<'_, S> {
    #[inline(always)]
    pub fn may_use_good(&mut self, good: RecordId) -> bool {
        let record = &self.records[good];
        if !record.has_extension() || !self.features.has(Feature::Goods) {
            false
        } else if record.checked_in == self.call.number {
            record.is_good
        } else {
            self.features.has(Feature::OlderGoods) && self.check_good(good)
        }
    }

    /// Whether the recorded values still hold, in the good's cluster and all the way down. Each
    /// verdict stands for the rest of the call, so a long branch is not checked from every cluster.
    fn check_good(&mut self, good: RecordId) -> bool {
        let mut valid = self.check_values(good);
        self.call.pending.push((good, 0));
        while let Some((record, checked)) = self.call.pending.pop() {
            match self.records.child(record, checked).filter(|_| valid) {
                Some(child) => {
                    self.call.pending.push((record, checked + 1));
                    if self.records[child].checked_in == self.call.number {
                        valid = self.records[child].is_good;
                    } else {
                        valid = self.check_values(child);
                        self.call.pending.push((child, 0));
                    }
                }
                None => {
                    let record = &mut self.records[record];
                    (record.checked_in, record.is_good) = (self.call.number, valid);
                }
            }
        }
        valid
    }

    fn check_values(&mut self, good: RecordId) -> bool {
        let cluster = self.records[good].cluster as usize;
        let (vars, values) = (self.rooted.members.get(cluster), self.records.values(good));
        self.store.charge(15 + 2 * vars.len());
        vars.iter().zip(values).all(|(&var, &value)| self.store.contains(var, value))
            && self.store.accepts(cluster, vars, values)
    }

    /// After a call that succeeded, copies its solution to `witness`. Skipped subtrees are in it.
    pub fn read_witness(&mut self) {
        while let Some(good) = self.call.goods.pop() {
            let vars = self.rooted.members.get(self.records[good].cluster as usize);
            for (&var, &value) in vars.iter().zip(self.records.values(good)) {
                self.witness[var as usize] = value;
            }
            self.call.goods.extend(self.records.children(good));
            self.store.charge(10 + vars.len());
        }
        self.has_witness = true;
    }
}
