//! Sets of tuples, and indexes that find the tuples which fit a partly known atom.
//!
//! An index serves one *shape*: which functors are expected, and which leaves are known. So
//! `(true (cell 1 ?y ?p))` and `(true (cell ?x ?y ?p))` with `?x` bound share an index, and
//! nested terms need no flattening.

use hashbrown::hash_table::Entry;
use hashbrown::{DefaultHashBuilder, HashTable};

use super::rule::Tuple;
use super::short_hash::ShortHash;
use super::term::{Symbol, Term, Terms};

/// Tuples of one arity, numbered in the order of their insertion.
#[derive(Clone)]
pub(super) struct TupleSet {
    arity: usize,
    data: Vec<Term>,
    numbers: HashTable<(u32, ShortHash)>,
    hasher: DefaultHashBuilder,
}

impl TupleSet {
    pub fn new(arity: usize) -> Self {
        Self { arity, data: Vec::new(), numbers: HashTable::new(), hasher: Default::default() }
    }

    pub fn len(&self) -> usize {
        self.numbers.len()
    }

    pub fn is_empty(&self) -> bool {
        self.numbers.is_empty()
    }

    pub fn get(&self, number: usize) -> &[Term] {
        &self.data[number * self.arity..][..self.arity]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[Term]> {
        (0..self.len()).map(|number| self.get(number))
    }

    fn hash(&self, tuple: &[Term]) -> ShortHash {
        ShortHash::of(&self.hasher, tuple)
    }

    pub fn find(&self, tuple: &[Term]) -> Option<usize> {
        let hash = self.hash(tuple);
        let is_it =
            |&(number, own): &(u32, _)| own == hash && same(self.get(number as usize), tuple);
        self.numbers.find(hash.spread(), is_it).map(|&(number, _)| number as usize)
    }

    /// The tuple's number, and whether it is new.
    pub fn insert(&mut self, tuple: &[Term]) -> (usize, bool) {
        let (count, hash) = (self.len(), self.hash(tuple));
        let get = |number: u32| &self.data[number as usize * self.arity..][..self.arity];
        let is_it = |&(number, own): &(u32, _)| own == hash && same(get(number), tuple);
        match self.numbers.entry(hash.spread(), is_it, |(_, own)| own.spread()) {
            Entry::Occupied(entry) => (entry.get().0 as usize, false),
            Entry::Vacant(entry) => {
                entry.insert((count as u32, hash));
                self.data.extend_from_slice(tuple);
                (count, true)
            }
        }
    }

    /// Adds all of `other`, in its order.
    pub fn absorb(&mut self, other: Self) {
        if self.is_empty() {
            *self = other;
        } else {
            other.iter().for_each(|tuple| _ = self.insert(tuple));
        }
    }

    pub fn clear(&mut self) {
        self.data.clear();
        self.numbers.clear();
    }

    pub fn bytes(&self) -> usize {
        self.data.capacity() * size_of::<Term>() + self.numbers.allocation_size()
    }
}

/// Compares in a plain loop, since tuples are too short for a call to `memcmp` to pay.
fn same(left: &[Term], right: &[Term]) -> bool {
    left.iter().zip(right).all(|(a, b)| a == b)
}

/// One position of a shape, in prefix order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum ShapeItem {
    /// A term that the query knows.
    Known,
    /// A term that the query asks for.
    Free,
    /// A function of this many arguments, which follow.
    Open(Symbol, u32),
}

/// Splits `values` into the leaves of `shape`; false if they do not have that shape.
pub(super) fn split(
    shape: &mut std::slice::Iter<ShapeItem>,
    values: &[Term],
    terms: &Terms,
    leaf: &mut impl FnMut(ShapeItem, Term),
) -> bool {
    values.iter().all(|&value| match shape.next() {
        Some(&ShapeItem::Open(functor, arity)) => {
            let (own, args) = terms.parts(value);
            own == functor && args.len() == arity as usize && split(shape, args, terms, leaf)
        }
        Some(&item) => {
            leaf(item, value);
            true
        }
        None => false,
    })
}

const END: u32 = u32::MAX;

/// A new index with more links than this does not fit in the cache, so its lists are made
/// contiguous.
const MAX_LINKS_UNCOMPACTED: usize = 1 << 13;

/// The tuples that share their known leaves, as linked lists.
#[derive(Clone)]
pub(super) struct Index {
    shape: Box<[ShapeItem]>,
    keys: TupleSet,
    heads: Vec<u32>,
    links: Vec<Link>,
    free_leaves: Vec<Term>,
    free_count: usize,
    tuples_seen: usize,
}

#[derive(Clone, Copy)]
struct Link {
    next: u32,
    tuple: u32,
}

impl Index {
    fn new(shape: &[ShapeItem]) -> Self {
        let count = |kind| shape.iter().filter(|&&item| item == kind).count();
        Self {
            shape: shape.into(),
            keys: TupleSet::new(count(ShapeItem::Known)),
            heads: Vec::new(),
            links: Vec::new(),
            free_leaves: Vec::new(),
            free_count: count(ShapeItem::Free),
            tuples_seen: 0,
        }
    }

    fn catch_up(&mut self, tuples: &TupleSet, terms: &Terms) {
        let (mut key, mut free) = (Tuple::new(), Tuple::new());
        for number in self.tuples_seen..tuples.len() {
            key.clear();
            free.clear();
            let mut leaf = |item, term| {
                if item == ShapeItem::Known { key.push(term) } else { free.push(term) }
            };
            if split(&mut self.shape.iter(), tuples.get(number), terms, &mut leaf) {
                let (group, _) = self.keys.insert(&key);
                self.heads.resize(self.keys.len(), END);
                let next = std::mem::replace(&mut self.heads[group], self.links.len() as u32);
                self.links.push(Link { next, tuple: number as u32 });
                self.free_leaves.extend_from_slice(&free);
            }
        }
        if std::mem::replace(&mut self.tuples_seen, tuples.len()) == 0
            && self.links.len() > MAX_LINKS_UNCOMPACTED
        {
            self.compact();
        }
    }

    /// Puts the entries of each list next to each other.
    fn compact(&mut self) {
        let (links, free_leaves) =
            (std::mem::take(&mut self.links), std::mem::take(&mut self.free_leaves));
        for head in &mut self.heads {
            let mut at = std::mem::replace(head, self.links.len() as u32) as usize;
            while let Some(link) = links.get(at) {
                let next = if link.next == END { END } else { self.links.len() as u32 + 1 };
                self.links.push(Link { next, ..*link });
                self.free_leaves
                    .extend_from_slice(&free_leaves[at * self.free_count..][..self.free_count]);
                at = link.next as usize;
            }
        }
    }

    /// The number and the free leaves of each tuple whose known leaves are `key`.
    pub fn matches(&self, key: &[Term]) -> impl Iterator<Item = (usize, &[Term])> + use<'_> {
        let mut at = self.keys.find(key).map_or(END, |group| self.heads[group]);
        std::iter::from_fn(move || {
            let link = self.links.get(at as usize)?;
            let free = &self.free_leaves[at as usize * self.free_count..][..self.free_count];
            at = link.next;
            Some((link.tuple as usize, free))
        })
    }

    fn bytes(&self) -> usize {
        let words = self.heads.capacity() + 2 * self.links.capacity() + self.free_leaves.capacity();
        self.keys.bytes() + 4 * words
    }
}

/// The tuples of a relation, with the indexes asked for so far.
#[derive(Clone)]
pub(super) struct IndexedTuples {
    pub tuples: TupleSet,
    indexes: Vec<Index>,
}

/// Names one index of one table.
#[derive(Clone, Copy, Debug)]
pub(super) struct IndexId(usize);

impl IndexedTuples {
    pub fn new(tuples: TupleSet) -> Self {
        Self { tuples, indexes: Vec::new() }
    }

    /// The index for `shape`. It is empty until [`Self::refresh`] is called for it.
    pub fn index_for(&mut self, shape: &[ShapeItem]) -> IndexId {
        IndexId(self.indexes.iter().position(|index| *index.shape == *shape).unwrap_or_else(|| {
            self.indexes.push(Index::new(shape));
            self.indexes.len() - 1
        }))
    }

    /// Adds to one index the tuples that came since it was last refreshed.
    pub fn refresh(&mut self, index: IndexId, terms: &Terms) {
        self.indexes[index.0].catch_up(&self.tuples, terms);
    }

    pub fn index(&self, index: IndexId) -> &Index {
        &self.indexes[index.0]
    }

    pub fn drop_indexes(&mut self) {
        self.indexes.clear();
    }

    pub fn bytes(&self) -> usize {
        self.tuples.bytes() + self.indexes.iter().map(Index::bytes).sum::<usize>()
    }
}
