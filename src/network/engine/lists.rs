//! Many short lists in one array.

pub(crate) struct Lists<T> {
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T> Default for Lists<T> {
    fn default() -> Self {
        Self { starts: vec![0], items: Vec::new() }
    }
}

impl<T: Copy> Lists<T> {
    /// Puts each item in the list that it names, keeping their order.
    pub fn group(lists: usize, items: impl Iterator<Item = (usize, T)> + Clone) -> Self {
        let mut starts = vec![0; lists + 2];
        items.clone().for_each(|(list, _)| starts[list + 2] += 1);
        (2..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        let mut grouped: Vec<T> = items.clone().map(|(_, item)| item).collect();
        for (list, item) in items {
            grouped[starts[list + 1] as usize] = item;
            starts[list + 1] += 1;
        }
        starts.pop();
        Self { starts, items: grouped }
    }

    /// Adds a list, and returns its number.
    pub fn push(&mut self, list: impl IntoIterator<Item = T>) -> usize {
        self.items.extend(list);
        self.starts.push(self.items.len() as u32);
        self.starts.len() - 2
    }

    /// Each item, with the number of its list.
    pub fn entries(&self) -> impl Iterator<Item = (usize, T)> + '_ {
        (0..self.starts.len() - 1).flat_map(|list| self.get(list).iter().map(move |&it| (list, it)))
    }

    pub fn items(&self) -> &[T] {
        &self.items
    }

    #[inline]
    pub fn get(&self, list: usize) -> &[T] {
        self.span(list, list)
    }

    /// The lists `first..=last`, end to end.
    #[inline]
    pub fn span(&self, first: usize, last: usize) -> &[T] {
        &self.items[self.starts[first] as usize..self.starts[last + 1] as usize]
    }
}
