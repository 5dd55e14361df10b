//! Which atoms were in the most recent conflicts: VSIDS (Moskewicz et al., 2001).
//!
//! Each conflict raises the score of its atoms by an amount that grows, so that old conflicts fade.
//! The atoms with a score are in a binary heap.

/// How much more a conflict counts than the one before.
const GROWTH: f64 = 1.0 / 0.95;
const OUTSIDE: u32 = u32::MAX;

pub(super) struct Activity {
    scores: Vec<f64>,
    heap: Vec<u32>,
    /// Each item's place in the heap.
    places: Vec<u32>,
    increment: f64,
}

impl Default for Activity {
    fn default() -> Self {
        Self { scores: Vec::new(), heap: Vec::new(), places: Vec::new(), increment: 1.0 }
    }
}

impl Activity {
    /// Adds an item with no score.
    pub fn grow(&mut self) {
        self.scores.push(0.0);
        self.places.push(OUTSIDE);
    }

    #[inline]
    pub fn bump(&mut self, item: usize) {
        self.scores[item] += self.increment;
        if self.places[item] != OUTSIDE {
            self.rise(self.places[item] as usize, item as u32);
        }
    }

    /// Ends a conflict.
    pub fn decay(&mut self) {
        self.increment *= GROWTH;
        if self.increment > 1e100 {
            for score in self.scores.iter_mut().filter(|score| **score > 0.0) {
                *score = (*score * 1e-100).max(1e-200);
            }
            self.increment *= 1e-100;
        }
    }

    /// Makes the item a candidate, if it has a score.
    #[inline]
    pub fn offer(&mut self, item: usize) {
        if self.places[item] == OUTSIDE && self.scores[item] > 0.0 {
            self.heap.push(item as u32);
            self.rise(self.heap.len() - 1, item as u32);
        }
    }

    #[inline]
    pub fn best(&self) -> Option<usize> {
        self.heap.first().map(|&item| item as usize)
    }

    pub fn withdraw_best(&mut self) {
        self.places[self.heap.swap_remove(0) as usize] = OUTSIDE;
        let Some(&item) = self.heap.first() else { return };
        let (score, mut at) = (|item: u32| self.scores[item as usize], 0);
        while let Some(&left) = self.heap.get(2 * at + 1) {
            let goes_right = self.heap.get(2 * at + 2).is_some_and(|&it| score(it) > score(left));
            let child = 2 * at + 1 + usize::from(goes_right);
            if score(self.heap[child]) <= score(item) {
                break;
            }
            self.heap[at] = self.heap[child];
            self.places[self.heap[at] as usize] = at as u32;
            at = child;
        }
        (self.heap[at], self.places[item as usize]) = (item, at as u32);
    }

    /// Takes away an item's score. The heap is then wrong until [`reorder`](Self::reorder).
    pub fn clear(&mut self, item: usize) {
        self.scores[item] = 0.0;
    }

    pub fn reorder(&mut self) {
        let items = std::mem::take(&mut self.heap);
        self.places.fill(OUTSIDE);
        items.into_iter().for_each(|item| self.offer(item as usize));
    }

    #[inline]
    fn rise(&mut self, mut at: usize, item: u32) {
        let score = self.scores[item as usize];
        while at > 0 && self.scores[self.heap[(at - 1) / 2] as usize] < score {
            self.heap[at] = self.heap[(at - 1) / 2];
            self.places[self.heap[at] as usize] = at as u32;
            at = (at - 1) / 2;
        }
        (self.heap[at], self.places[item as usize]) = (item, at as u32);
    }
}
