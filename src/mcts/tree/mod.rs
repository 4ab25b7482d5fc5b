//! The search graph: a pool of nodes, one for each position, that threads add to without locks.
//!
//! Nodes are never freed one by one. When the pool is full the search pauses, and `recycle`
//! copies what is worth keeping to a fresh one.

mod cell;
mod index;
mod node;
mod pages;
mod recycle;

use std::num::NonZeroU32;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

pub use cell::{Arm, Edge, Score};
use index::Index;
pub use index::StateHash;
pub use node::{Layout, Node, Shape, Turn};
use pages::Pages;

use crate::game::Action;

/// A first pool is small, so that a short match touches little memory.
const FIRST_WORDS: usize = 1 << 20;
/// The index has one entry for this many words of the pool. Most nodes are over twice as large,
/// so it stays less than half full.
const WORDS_PER_ENTRY: usize = 20;

/// Where a node starts in the pool. Word 0 is never used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(NonZeroU32);

impl NodeId {
    #[inline]
    fn new(word: u32) -> Option<Self> {
        NonZeroU32::new(word).map(Self)
    }

    #[inline]
    fn word(self) -> u32 {
        self.0.get()
    }
}

pub struct Tree {
    layout: Layout,
    pool: Pages,
    /// The number of words handed out. It passes `capacity` when a node does not fit.
    used: AtomicUsize,
    /// The number of words that may be used before the next recycling.
    capacity: usize,
    index: Index,
}

impl Tree {
    /// An empty tree that stays within `bytes`, even while it is being recycled.
    pub fn new(layout: Layout, bytes: usize) -> Self {
        // The rest is for the index, and for the copy that recycling makes.
        let words = (bytes / size_of::<u32>() / 3 * 2).clamp(1 << 18, u32::MAX as usize);
        let pool = Pages::reserve(words);
        let capacity = FIRST_WORDS.min(pool.words().len());
        let index = Index::new(capacity / WORDS_PER_ENTRY);
        Self { layout, pool, used: AtomicUsize::new(1), capacity, index }
    }

    pub fn is_full(&self) -> bool {
        self.used.load(Relaxed) > self.capacity
    }

    #[inline]
    pub fn node(&self, id: NodeId) -> Node<'_> {
        Node::at(&self.pool.words()[id.word() as usize..], self.layout)
    }

    #[inline]
    pub fn prefetch(&self, id: NodeId) {
        self.pool.prefetch(id.word() as usize, 5);
    }

    #[inline]
    pub fn prefetch_state(&self, hash: StateHash) {
        self.index.prefetch(hash);
    }

    #[inline]
    pub fn find(&self, hash: StateHash, state: &[u64]) -> Option<NodeId> {
        self.index.find(hash, |id| self.node(id).state().eq(state.iter().copied()))
    }

    /// Adds a node, unless the pool is full. `legal` gives the moves of the role with that index,
    /// and `fill` sets the node's first estimates before another thread can find it.
    pub fn add<'a>(
        &self,
        shape: Shape,
        state: &[u64],
        legal: impl Fn(usize) -> &'a [Action],
        fill: impl FnOnce(Node),
    ) -> Option<NodeId> {
        let size = self.layout.size(shape, state);
        let start = self.used.fetch_add(size, Relaxed);
        let words = self.pool.words()[..self.capacity].get(start..start + size)?;
        fill(Node::write(words, self.layout, shape, state, legal));
        let id = NodeId::new(start as u32)?;
        self.index.insert(StateHash::of(state.iter().copied()), id);
        Some(id)
    }
}
