//! Which propagators are waiting to run, and which are not to run at all.

use super::Priority;

pub(super) const QUEUED: u8 = 1;
pub(super) const ENTAILED: u8 = 2;
pub(super) const SILENT: u8 = 4;

const PRIORITIES: usize = 4;

#[derive(Clone, Copy)]
struct Entry {
    /// The next in its line, while it is queued.
    next: u32,
    flags: u8,
    priority: u8,
}

/// One first-in first-out line for each priority, linked through the entries. The first entries
/// stand for no propagator: they head the lines.
pub(super) struct Queue {
    entries: Vec<Entry>,
    tails: [u32; PRIORITIES],
    /// The flags that were set, to clear again.
    trail: Vec<(u32, u8)>,
    levels: Vec<u32>,
}

impl Default for Queue {
    fn default() -> Self {
        let head = |priority| Entry { next: 0, flags: 0, priority };
        Self {
            entries: (0..PRIORITIES as u8).map(head).collect(),
            tails: std::array::from_fn(|line| line as u32),
            trail: Vec::new(),
            levels: Vec::new(),
        }
    }
}

impl Queue {
    /// Adds the next propagator, and queues it.
    pub fn add(&mut self, priority: Priority) {
        self.entries.push(Entry { next: 0, flags: 0, priority: priority as u8 });
        self.schedule((self.entries.len() - PRIORITIES - 1) as u32);
    }

    #[inline]
    pub fn flags(&self, propagator: u32) -> u8 {
        self.entries[propagator as usize + PRIORITIES].flags
    }

    /// Does nothing if it is queued, entailed or silent.
    #[inline]
    pub fn schedule(&mut self, propagator: u32) {
        let at = propagator + PRIORITIES as u32;
        let entry = &mut self.entries[at as usize];
        if entry.flags == 0 {
            entry.flags = QUEUED;
            let tail = std::mem::replace(&mut self.tails[entry.priority as usize % PRIORITIES], at);
            self.entries[tail as usize].next = at;
        }
    }

    /// Takes the next to run. It cannot be scheduled again until it is released.
    #[inline]
    pub fn take(&mut self) -> Option<u32> {
        self.take_from(PRIORITIES)
    }

    /// The same, among those that take no more than linear time.
    pub fn take_cheap(&mut self) -> Option<u32> {
        self.take_from(Priority::Linear as usize + 1)
    }

    #[inline(always)]
    fn take_from(&mut self, lines: usize) -> Option<u32> {
        let line = (0..lines).find(|&line| self.tails[line] != line as u32)?;
        let at = self.entries[line].next;
        self.entries[line].next = self.entries[at as usize].next;
        if self.tails[line] == at {
            self.tails[line] = line as u32;
        }
        Some(at - PRIORITIES as u32)
    }

    #[inline]
    pub fn release(&mut self, propagator: u32) {
        self.entries[propagator as usize + PRIORITIES].flags &= !QUEUED;
    }

    #[inline]
    pub fn clear(&mut self) {
        while let Some(propagator) = self.take() {
            self.release(propagator);
        }
    }

    /// Sets `ENTAILED` or `SILENT` until the level is popped.
    #[inline]
    pub fn set(&mut self, propagator: u32, flag: u8) {
        let flags = &mut self.entries[propagator as usize + PRIORITIES].flags;
        if *flags & flag == 0 {
            *flags |= flag;
            self.trail.push((propagator, flag));
        }
    }

    #[inline]
    pub fn push_level(&mut self) {
        self.levels.push(self.trail.len() as u32);
    }

    #[inline]
    pub fn pop_level(&mut self) {
        self.clear();
        let start = self.levels.pop().expect("a level to pop");
        for (propagator, flag) in self.trail.drain(start as usize..) {
            self.entries[propagator as usize + PRIORITIES].flags &= !flag;
        }
    }
}
