//! Many short lists in one allocation.

use std::ops::{Index, Range};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Lists<T> {
    items: Vec<T>,
    /// Where each list starts, and where the last ends.
    starts: Vec<u32>,
}

impl<T> Default for Lists<T> {
    fn default() -> Self {
        Self { items: Vec::new(), starts: vec![0] }
    }
}

impl<T> Lists<T> {
    /// Appends a list and returns its index.
    pub fn push(&mut self, list: impl IntoIterator<Item = T>) -> usize {
        self.items.extend(list);
        self.end_list();
        self.len() - 1
    }

    /// Adds an item to the list that [`Self::end_list`] will append.
    #[inline(always)]
    pub fn push_item(&mut self, item: T) {
        self.items.push(item);
    }

    #[inline(always)]
    pub fn end_list(&mut self) {
        self.starts.push(self.items.len().try_into().expect("fewer than 2^32 items"));
    }

    /// Keeps the first `len` lists.
    #[inline]
    pub fn truncate(&mut self, len: usize) {
        self.items.truncate(self.starts[len] as usize);
        self.starts.truncate(len + 1);
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// The items of all lists, one list after another.
    pub fn items(&self) -> &[T] {
        &self.items
    }

    /// The items of these lists, one list after another.
    pub fn items_of(&self, lists: Range<usize>) -> &[T] {
        &self.items[self.starts[lists.start] as usize..self.starts[lists.end] as usize]
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &[T]> + ExactSizeIterator + Clone {
        self.range(0..self.len())
    }

    pub fn range(
        &self,
        lists: Range<usize>,
    ) -> impl DoubleEndedIterator<Item = &[T]> + ExactSizeIterator + Clone {
        let starts = self.starts[lists.start..=lists.end].windows(2);
        starts.map(|ends| &self.items[ends[0] as usize..ends[1] as usize])
    }

    /// The memory held.
    pub fn bytes(&self) -> usize {
        self.items.capacity() * size_of::<T>() + self.starts.capacity() * size_of::<u32>()
    }
}

impl<T: Copy> Lists<T> {
    /// Becomes `count` lists of `length` fillers, and gives their items to be overwritten.
    #[inline(always)]
    pub fn reset(&mut self, count: usize, length: usize, filler: T) -> &mut [T] {
        self.truncate(0);
        self.items.resize(count * length, filler);
        self.starts.extend((1..=count).map(|list| (list * length) as u32));
        &mut self.items
    }

    /// `count` lists, from pairs of a list's index and an item. Each list keeps the pairs' order.
    pub fn grouped(count: usize, pairs: impl Iterator<Item = (usize, T)> + Clone) -> Self {
        let mut starts = vec![0; count + 1];
        pairs.clone().for_each(|(list, _)| starts[list + 1] += 1);
        for list in 0..count {
            starts[list + 1] += starts[list];
        }
        let filler = pairs.clone().next().map(|(_, item)| item);
        let mut items = filler.map_or(Vec::new(), |item| vec![item; starts[count] as usize]);
        let mut next = starts.clone();
        pairs.for_each(|(list, item)| {
            items[next[list] as usize] = item;
            next[list] += 1;
        });
        Self { items, starts }
    }
}

impl<T> Index<usize> for Lists<T> {
    type Output = [T];

    #[inline]
    fn index(&self, list: usize) -> &[T] {
        &self.items[self.starts[list] as usize..self.starts[list + 1] as usize]
    }
}
