//! A hash that is short enough to keep in a table's entries.
//!
//! The large tables here hold only numbers of items that are stored elsewhere. With the hash at
//! hand, growing a table reads none of those items, each of which would be a cache miss.

use std::hash::{BuildHasher, Hash, Hasher};

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct ShortHash(u32);

impl ShortHash {
    #[inline]
    pub fn of(hasher: &impl BuildHasher, item: impl Hash) -> Self {
        Self(hasher.hash_one(item) as u32)
    }

    pub fn of_all(hasher: &impl BuildHasher, items: impl Iterator<Item: Hash>) -> Self {
        let mut state = hasher.build_hasher();
        items.for_each(|item| item.hash(&mut state));
        Self(state.finish() as u32)
    }

    /// Spreads the hash over 64 bits, since hashbrown reads the top ones.
    #[inline]
    pub fn spread(self) -> u64 {
        u64::from(self.0).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    }
}
