//! Finds the node of a state, which is what merges transpositions.
//!
//! The table uses open addressing, without locks. An entry holds half of the state's hash beside the
//! node, so that a probe seldom reads a node that it does not want. Matches are checked in full.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::NodeId;
use super::pages::Pages;

/// An entry further than this from its first place is left out, which only hides a transposition.
const MOST_PROBES: usize = 16;

/// A hash of a packed state that is the same in every run.
#[derive(Clone, Copy)]
pub struct StateHash(u64);

impl StateHash {
    #[inline]
    pub fn of(state: impl IntoIterator<Item = u64>) -> Self {
        let fold = |hash: u64, word: u64| {
            let product = u128::from(hash ^ word) * 0x9E37_79B9_7F4A_7C15;
            product as u64 ^ (product >> 64) as u64
        };
        Self(fold(state.into_iter().fold(0x243F_6A88_85A3_08D3, fold), 0))
    }

    pub fn bits(self) -> u64 {
        self.0
    }
}

pub struct Index {
    pages: Pages,
}

impl Index {
    pub const ENTRY_WORDS: usize = 2;

    pub fn new(entries: usize) -> Self {
        Self { pages: Pages::reserve(entries * Self::ENTRY_WORDS) }
    }

    /// Each entry is a node and the low half of its state's hash.
    #[inline]
    fn entries(&self) -> &[[AtomicU32; Self::ENTRY_WORDS]] {
        self.pages.words().as_chunks().0
    }

    #[inline]
    fn home(&self, hash: StateHash) -> usize {
        (((hash.0 >> 32) * (self.entries().len() - MOST_PROBES) as u64) >> 32) as usize
    }

    #[inline]
    pub fn prefetch(&self, hash: StateHash) {
        self.pages.prefetch(self.home(hash) * Self::ENTRY_WORDS, 1);
    }

    #[inline]
    pub fn find(&self, hash: StateHash, is_wanted: impl Fn(NodeId) -> bool) -> Option<NodeId> {
        for [node, tag] in &self.entries()[self.home(hash)..][..MOST_PROBES] {
            let node = NodeId::new(node.load(Acquire))?;
            if tag.load(Relaxed) == hash.0 as u32 && is_wanted(node) {
                return Some(node);
            }
        }
        None
    }

    pub fn insert(&self, hash: StateHash, id: NodeId) {
        for [node, tag] in &self.entries()[self.home(hash)..][..MOST_PROBES] {
            if node.load(Relaxed) == 0
                && node.compare_exchange(0, id.word(), Release, Relaxed).is_ok()
            {
                return tag.store(hash.0 as u32, Relaxed);
            }
        }
    }
}
