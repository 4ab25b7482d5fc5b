//! Finds a node's number from its key's hash.
//!
//! Open addressing, with the hash's top bits as the home slot, so that slots are nearly in the
//! order of their hashes. That lets the index double a few slots at a time: a pause to move
//! millions of them would overrun a short clock.

use super::tree::Id;
use crate::support::sys::prefetch;

const FIRST_SLOTS: usize = 1 << 10;
/// While the index is doubling, each insertion moves this many of the old slots.
const SLOTS_MOVED: usize = 64;

pub fn hash(key: &[u64]) -> u32 {
    let mix = |state: u64, &word: &u64| {
        let product = u128::from(state ^ word) * 0x9e37_79b9_7f4a_7c15;
        ((product >> 64) as u64 ^ product as u64).wrapping_mul(0xd6e8_feb8_6659_fd93)
    };
    (key.iter().fold(0x243f_6a88_85a3_08d3, mix) >> 32) as u32
}

/// Each slot holds a hash above a node's number plus one, or 0. Their count is a power of two.
#[derive(Default)]
struct Slots(Vec<u64>);

impl Slots {
    #[inline]
    fn home(&self, hash: u32) -> usize {
        ((u64::from(hash) * self.0.len() as u64) >> 32) as usize
    }

    #[inline]
    fn next(&self, place: usize) -> usize {
        (place + 1) & (self.0.len() - 1)
    }

    #[inline]
    fn insert(&mut self, slot: u64) {
        let mut place = self.home((slot >> 32) as u32);
        while self.0[place] != 0 {
            place = self.next(place);
        }
        self.0[place] = slot;
    }
}

pub struct Index {
    slots: Slots,
    /// The slots from before the last doubling, until all have been moved.
    old: Slots,
    /// The entries whose home in `old` is below this have been moved.
    moved: usize,
    len: usize,
}

impl Index {
    pub fn new() -> Self {
        Self { slots: Slots(vec![0; FIRST_SLOTS]), old: Slots::default(), moved: 0, len: 0 }
    }

    /// Counts the next doubling once it is near.
    pub fn bytes(&self) -> usize {
        let is_near_doubling = 8 * self.len > 5 * self.slots.0.len();
        let slots = self.slots.0.len() * if is_near_doubling { 3 } else { 1 };
        size_of::<u64>() * (slots + self.old.0.len())
    }

    #[inline]
    fn is_in_old(&self, hash: u32) -> bool {
        !self.old.0.is_empty() && self.old.home(hash) >= self.moved
    }

    #[inline]
    fn slots_for(&self, hash: u32) -> &Slots {
        if self.is_in_old(hash) { &self.old } else { &self.slots }
    }

    #[inline]
    pub fn prefetch(&self, hash: u32) {
        let slots = self.slots_for(hash);
        prefetch(slots.0.as_ptr().wrapping_add(slots.home(hash)));
    }

    /// The node with this hash of which `has_key` holds.
    #[inline]
    pub fn find(&self, hash: u32, has_key: impl Fn(Id) -> bool) -> Option<Id> {
        let slots = self.slots_for(hash);
        let mut place = slots.home(hash);
        loop {
            let slot = slots.0[place];
            if slot == 0 {
                return None;
            }
            let id = Id((slot as u32).wrapping_sub(1));
            if (slot >> 32) as u32 == hash && has_key(id) {
                return Some(id);
            }
            place = slots.next(place);
        }
    }

    /// The node must not be in the index yet.
    #[inline]
    pub fn insert(&mut self, hash: u32, id: Id) {
        let slots = if self.is_in_old(hash) { &mut self.old } else { &mut self.slots };
        slots.insert(u64::from(hash) << 32 | u64::from(id.0 + 1));
        self.len += 1;
        if !self.old.0.is_empty() {
            self.move_some();
        } else if 3 * self.len > 2 * self.slots.0.len() {
            let doubled = Slots(vec![0; 2 * self.slots.0.len()]);
            (self.old, self.moved) = (std::mem::replace(&mut self.slots, doubled), 0);
        }
    }

    fn move_some(&mut self) {
        let homes = self.moved..self.moved + SLOTS_MOVED;
        let mut place = homes.start;
        // An entry lies at or after its home, with no empty slot between.
        for scanned in 0.. {
            let slot = self.old.0[place];
            if slot == 0 && scanned >= SLOTS_MOVED {
                break;
            }
            if slot != 0 && homes.contains(&self.old.home((slot >> 32) as u32)) {
                self.slots.insert(slot);
            }
            place = self.old.next(place);
        }
        self.moved = homes.end;
        if self.moved == self.old.0.len() {
            self.old = Slots::default();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_key_is_found_while_the_index_doubles() {
        let mut index = Index::new();
        let find = |index: &Index, key: u32| index.find(hash(&[key.into()]), |id| id.0 == key);
        for key in 0..50_000 {
            assert_eq!(find(&index, key), None);
            index.insert(hash(&[key.into()]), Id(key));
            for earlier in [key, key / 2, key * 7919 % (key + 1)] {
                assert_eq!(find(&index, earlier), Some(Id(earlier)));
            }
        }
        assert!((0..50_000).all(|key| find(&index, key) == Some(Id(key))));
    }
}
