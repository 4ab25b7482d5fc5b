//! The table: each stored node's key, its proved bounds and, once it is expanded, its tree.
//!
//! Every interval in it holds its node's value at all times, and only ever narrows. So any way of
//! filling it can be stopped anywhere, and can use what another has left.

use super::index::{Index, hash};
use super::tree::{self, Id, Item, Measure, Proved, Word, stored_children};
use crate::support::interval::Interval;
use crate::support::sys::prefetch;

/// What the ways of filling the table hold for each node, in their queues and stacks.
const WORKING_BYTES_PER_NODE: usize = 8;

#[derive(Clone, Copy)]
struct Entry {
    value: Interval,
    steps: u32,
    /// See [`Table::mark`].
    mark: u32,
}

const NEW_ENTRY: Entry = Entry { value: Interval::UNKNOWN, steps: 0, mark: 0 };

pub struct Table {
    key_words: usize,
    keys: Vec<u64>,
    index: Index,
    /// Where each node's tree starts in `words`, after its length. 0 until it is expanded.
    starts: Vec<u32>,
    words: Vec<Word>,
    trees: usize,
    measures: Vec<Measure>,
    /// For each measure, in the order of its declaration. Empty for one that is not kept.
    entries: [Vec<Entry>; 2],
    max_bytes: usize,
    /// The part of `max_bytes` that is in other use for now.
    borrowed_bytes: usize,
    /// Whether some node has been found to lead back to itself.
    pub has_cycles: bool,
}

impl Table {
    pub fn new(key_words: usize, measures: &[Measure], max_bytes: usize) -> Self {
        Self {
            key_words,
            keys: Vec::new(),
            index: Index::new(),
            starts: Vec::new(),
            words: vec![Word(0)],
            trees: 0,
            measures: measures.to_vec(),
            entries: Default::default(),
            max_bytes,
            borrowed_bytes: 0,
            has_cycles: false,
        }
    }

    /// An empty table like this one.
    pub fn emptied(&self) -> Self {
        Self::new(self.key_words, &self.measures, self.max_bytes)
    }

    pub fn len(&self) -> usize {
        self.starts.len()
    }

    /// How many nodes have been expanded.
    pub fn trees(&self) -> usize {
        self.trees
    }

    pub fn bytes(&self) -> usize {
        let per_node = size_of::<u64>() * self.key_words
            + size_of::<u32>()
            + size_of::<Entry>() * self.measures.len()
            + WORKING_BYTES_PER_NODE;
        per_node * self.len() + size_of_val(&self.words[..]) + self.index.bytes()
    }

    pub fn set_borrowed_bytes(&mut self, bytes: usize) {
        self.borrowed_bytes = bytes;
    }

    pub fn free_bytes(&self) -> usize {
        // A round adds far less than the half of the numbers that this leaves.
        let has_numbers = self.len() < Id::LIMIT / 2 && self.words.len() < Id::LIMIT;
        let used = self.bytes() + self.borrowed_bytes;
        if has_numbers { self.max_bytes.saturating_sub(used) } else { 0 }
    }

    /// The measures for which it holds bounds.
    pub fn measures(&self) -> &[Measure] {
        &self.measures
    }

    /// Starts to hold bounds for another measure. False if they do not fit.
    pub fn keep(&mut self, measure: Measure) -> bool {
        if !self.measures.contains(&measure) && size_of::<Entry>() * self.len() < self.free_bytes()
        {
            self.measures.push(measure);
            self.entries[measure as usize] = vec![NEW_ENTRY; self.len()];
        }
        self.measures.contains(&measure)
    }

    #[inline]
    pub fn key(&self, id: Id) -> &[u64] {
        &self.keys[id.index() * self.key_words..][..self.key_words]
    }

    #[inline]
    pub fn prefetch_hash(&self, hash: u32) {
        self.index.prefetch(hash);
    }

    #[inline]
    fn find_hashed(&self, hash: u32, key: &[u64]) -> Option<Id> {
        self.index.find(hash, |id| self.key(id).iter().zip(key).all(|(own, other)| own == other))
    }

    pub fn find(&self, key: &[u64]) -> Option<Id> {
        self.find_hashed(hash(key), key)
    }

    /// The node with this key and hash, which is added if it is new.
    #[inline]
    pub fn store(&mut self, hash: u32, key: &[u64]) -> Id {
        self.find_hashed(hash, key).unwrap_or_else(|| {
            let id = Id(self.len() as u32);
            self.index.insert(hash, id);
            key.iter().for_each(|&word| self.keys.push(word));
            self.starts.push(0);
            for &measure in &self.measures {
                self.entries[measure as usize].push(NEW_ENTRY);
            }
            id
        })
    }

    #[inline]
    pub fn is_expanded(&self, id: Id) -> bool {
        self.starts[id.index()] != 0
    }

    /// Empty until the node is expanded.
    #[inline]
    pub fn tree(&self, id: Id) -> &[Word] {
        let start = self.starts[id.index()] as usize;
        &self.words[start + 1..][..self.words[start].0 as usize]
    }

    #[inline]
    pub fn set_tree(&mut self, id: Id, tree: &[Word]) {
        self.starts[id.index()] = self.words.len() as u32;
        self.words.push(Word(tree.len() as u32));
        self.words.extend_from_slice(tree);
        self.trees += 1;
    }

    /// Starts loading what visits to the next nodes of a list will read. Each load gives the
    /// address of the next, so they are asked for at three distances.
    #[inline]
    pub fn prefetch_ahead(&self, measure: Measure, ahead: impl Fn(usize) -> Option<Id>) {
        if let Some(id) = ahead(9) {
            prefetch(self.starts.as_ptr().wrapping_add(id.index()));
            self.prefetch_bounds(id, measure);
        }
        if let Some(id) = ahead(6) {
            let tree = self.words.as_ptr().wrapping_add(self.starts[id.index()] as usize);
            prefetch(tree);
            prefetch(tree.wrapping_add(16));
        }
        if let Some(id) = ahead(3) {
            stored_children(self.tree(id)).for_each(|child| self.prefetch_bounds(child, measure));
        }
    }

    /// Starts loading a node's bounds, and the place of its tree.
    #[inline]
    pub fn prefetch_node(&self, id: Id) {
        prefetch(self.starts.as_ptr().wrapping_add(id.index()));
        self.measures.iter().for_each(|&measure| self.prefetch_bounds(id, measure));
    }

    #[inline]
    fn prefetch_bounds(&self, id: Id, measure: Measure) {
        prefetch(self.entries[measure as usize].as_ptr().wrapping_add(id.index()));
    }

    #[inline]
    pub fn bounds(&self, id: Id, measure: Measure) -> Proved {
        let Entry { value, steps, .. } = self.entries[measure as usize][id.index()];
        Proved { value, steps }
    }

    /// The bounds of a leaf or a stored node.
    pub fn bounds_of(&self, item: Item, measure: Measure) -> Proved {
        tree::evaluate(&[Word::new(item)], measure, |id| self.bounds(id, measure))
    }

    /// Whether some measure's bounds are wider than rounding accounts for.
    #[inline]
    pub fn is_open(&self, id: Id) -> bool {
        self.measures.iter().any(|&measure| self.bounds(id, measure).is_open())
    }

    /// Takes in more bounds, and gives what is then known.
    #[inline]
    pub fn narrow(&mut self, id: Id, measure: Measure, proved: Proved) -> Proved {
        let both = self.bounds(id, measure).and(proved);
        let entry = &mut self.entries[measure as usize][id.index()];
        (entry.value, entry.steps) = (both.value, both.steps);
        both
    }

    /// Narrows a node's bounds by its children's, if it has any, and gives what is then known.
    #[inline]
    pub fn back_up(&mut self, id: Id, measure: Measure) -> Proved {
        let proved = match self.tree(id) {
            [] => Proved::UNKNOWN,
            tree => tree::evaluate(tree, measure, |child| self.bounds(child, measure)),
        };
        self.narrow(id, measure, proved)
    }

    /// A number for a traversal's own use, in the cache line of the bounds. Nothing resets it.
    #[inline]
    pub fn mark(&mut self, id: Id, measure: Measure) -> &mut u32 {
        &mut self.entries[measure as usize][id.index()].mark
    }
}
