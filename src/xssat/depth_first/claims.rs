//! Which thread is at work on which large node, so that the others take its siblings first, as in
//! Weill's ABDADA. A claim is only a hint: it may be overwritten, and it is never withdrawn.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

const SLOTS: usize = 1 << 12;

/// Each slot holds a node's hash, then its thread's number plus one.
pub struct Claims(Box<[AtomicU64]>);

impl Claims {
    pub fn new() -> Self {
        Self((0..SLOTS).map(|_| AtomicU64::new(0)).collect())
    }

    #[inline]
    pub fn owner(&self, hash: u32) -> Option<usize> {
        let slot = self.0[hash as usize % SLOTS].load(Relaxed);
        (slot as u32 as usize).checked_sub(1).filter(|_| (slot >> 32) as u32 == hash)
    }

    /// Claims the node, unless some thread has.
    #[inline]
    pub fn claim(&self, hash: u32, thread: usize) {
        if self.owner(hash).is_none() {
            let slot = u64::from(hash) << 32 | (thread as u64 + 1);
            self.0[hash as usize % SLOTS].store(slot, Relaxed);
        }
    }
}
