//! Bounds on the nodes that the search has decided, in a lossy table that threads share.
//!
//! Keys are stored whole, so an entry is never taken for another. A bucket has three entries, and
//! the one that took the least work gives way. Each bucket is a sequence lock: a reader ignores
//! what it saw if the bucket was being written, and a writer gives up if another is at work.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU64, fence};

use super::proof::Proof;
use crate::support::sys::prefetch;
use crate::support::{Interrupted, Limits};

const SLOTS: usize = 3;
/// A bucket starts with four halves of words: its version, and an entry for each slot.
const HEADER_WORDS: usize = 2;
const LINE_WORDS: usize = 8;
const FIRST_BUCKETS: usize = 1 << 10;
/// The table grows by this factor, when about half of its slots are in use.
const GROWTH: usize = 4;

/// A proof with more steps than this is not stored.
const MAX_STEPS: u32 = (1 << 12) - 1;
/// An entry's highest bits are its effort: the logarithm of the work that it took.
const EFFORT_SHIFT: u32 = 28;
const MAX_EFFORT: u32 = u32::MAX >> EFFORT_SHIFT;

#[inline(always)]
fn pack(proof: Proof, effort: u32) -> u32 {
    u32::from(proof.lower)
        | u32::from(proof.upper) << 8
        | proof.steps << 16
        | effort << EFFORT_SHIFT
}

#[inline(always)]
fn unpack(entry: u32) -> Proof {
    Proof { lower: entry as u8, upper: (entry >> 8) as u8, steps: entry >> 16 & MAX_STEPS }
}

#[inline(always)]
pub fn hash(key: &[u64]) -> u32 {
    let fold = |hash: u64, &word: &u64| {
        let product = u128::from(hash ^ word) * 0x9e37_79b9_7f4a_7c15;
        product as u64 ^ (product >> 64) as u64
    };
    (key.iter().fold(0x2545_f491_4f6c_dd1d, fold).wrapping_mul(0xd6e8_feb8_6659_fd93) >> 32) as u32
}

pub struct Cache {
    words: Vec<AtomicU64>,
    /// The first word that starts a line of the processor's cache.
    start: usize,
    key_words: usize,
    buckets: usize,
    max_buckets: usize,
}

#[inline(always)]
fn bucket_words(key_words: usize) -> usize {
    HEADER_WORDS + SLOTS * key_words
}

impl Cache {
    pub fn new(key_words: usize, bytes: usize) -> Self {
        // While it grows, the old table is held too.
        let bytes = bytes / (GROWTH + 1) * GROWTH;
        let max_buckets = (bytes / 8 / bucket_words(key_words)).clamp(1, u32::MAX as usize);
        let mut buckets = max_buckets;
        while buckets > FIRST_BUCKETS * GROWTH {
            buckets /= GROWTH;
        }
        let mut cache = Self { words: Vec::new(), start: 0, key_words, buckets: 0, max_buckets };
        cache.allocate(buckets);
        cache.extend_to(buckets);
        cache
    }

    fn allocate(&mut self, buckets: usize) {
        self.words = Vec::with_capacity(buckets * bucket_words(self.key_words) + LINE_WORDS);
        self.start = self.words.as_ptr().align_offset(8 * LINE_WORDS).min(LINE_WORDS);
        self.buckets = buckets;
    }

    fn extend_to(&mut self, buckets: usize) {
        let words = self.start + buckets * bucket_words(self.key_words);
        self.words.resize_with(words.max(self.words.len()), AtomicU64::default);
    }

    #[cfg(test)]
    pub fn bytes(&self) -> usize {
        size_of_val(&self.words[..])
    }

    /// How many entries it should take before it grows, unless it cannot.
    pub fn room(&self) -> u64 {
        let can_grow = self.buckets * GROWTH <= self.max_buckets;
        if can_grow { (self.buckets * SLOTS / 2) as u64 } else { u64::MAX }
    }

    /// Moves to a larger table. If that is interrupted, it keeps the old one.
    pub fn grow(&mut self, limits: &Limits) -> Result<(), Interrupted> {
        let mut larger = Self { words: Vec::new(), ..*self };
        larger.allocate(self.buckets * GROWTH);
        let mut key = vec![0; self.key_words];
        let old = self.words[self.start..].chunks_exact(bucket_words(self.key_words));
        for (index, bucket) in old.take(self.buckets).enumerate() {
            limits.poll(index)?;
            // Buckets are in the order of their hashes, so the new table fills from its start.
            larger.extend_to((index + 1) * GROWTH);
            let header = [bucket[0].load(Relaxed), bucket[1].load(Relaxed)];
            for (slot, stored) in bucket[HEADER_WORDS..].chunks_exact(key.len()).enumerate() {
                key.iter_mut().zip(stored).for_each(|(word, own)| *word = own.load(Relaxed));
                if key[0] != 0 {
                    let entry = half(header, slot + 1);
                    larger.put(hash(&key), &key, unpack(entry), 1 << (entry >> EFFORT_SHIFT));
                }
            }
        }
        *self = larger;
        Ok(())
    }

    #[inline(always)]
    fn first_word(&self, hash: u32, key_words: usize) -> usize {
        let index = (u64::from(hash) * self.buckets as u64) >> 32;
        self.start + index as usize * bucket_words(key_words)
    }

    #[inline(always)]
    fn bucket(&self, hash: u32, key_words: usize) -> &[AtomicU64] {
        &self.words[self.first_word(hash, key_words)..][..bucket_words(key_words)]
    }

    #[inline(always)]
    pub fn prefetch(&self, hash: u32, key_words: usize) {
        let first = self.words.as_ptr().wrapping_add(self.first_word(hash, key_words));
        prefetch(first);
        if bucket_words(key_words) != LINE_WORDS {
            prefetch(first.wrapping_add(bucket_words(key_words) - 1));
        }
    }

    #[inline(always)]
    pub fn get(&self, hash: u32, key: &[u64]) -> Option<Proof> {
        let bucket = self.bucket(hash, key.len());
        let first = bucket[0].load(Acquire);
        let slot = find(bucket, key)?;
        let header = [first, bucket[1].load(Relaxed)];
        fence(Acquire);
        let is_whole = first & 1 == 0 && bucket[0].load(Relaxed) == first;
        is_whole.then(|| unpack(half(header, slot + 1)))
    }

    /// Adds to what is known of the key, and says whether that took a free slot.
    #[inline(always)]
    pub fn put(&self, hash: u32, key: &[u64], mut proof: Proof, work: u32) -> bool {
        let bucket = self.bucket(hash, key.len());
        let first = bucket[0].load(Relaxed);
        if proof.steps > MAX_STEPS
            || first & 1 == 1
            || bucket[0].compare_exchange(first, first | 1, Acquire, Relaxed).is_err()
        {
            return false;
        }
        fence(Release);
        let header = [first, bucket[1].load(Relaxed)];
        let mut halves: [u32; SLOTS + 1] = std::array::from_fn(|at| half(header, at));
        let mut effort = work.max(1).ilog2().min(MAX_EFFORT);
        let slot = match find(bucket, key) {
            Some(slot) => {
                proof = unpack(halves[slot + 1]).and(proof);
                effort = effort.max(halves[slot + 1] >> EFFORT_SHIFT);
                slot
            }
            // The least entry is a free slot's, which is 0, or else one of the least effort.
            None => (0..SLOTS).min_by_key(|slot| halves[slot + 1]).unwrap_or(0),
        };
        let stored = &bucket[HEADER_WORDS + slot * key.len()..][..key.len()];
        let was_free = stored[0].load(Relaxed) == 0;
        stored.iter().zip(key).for_each(|(own, &word)| own.store(word, Relaxed));
        (halves[0], halves[slot + 1]) = (halves[0].wrapping_add(2), pack(proof, effort));
        let word = |at: usize| u64::from(halves[2 * at]) | u64::from(halves[2 * at + 1]) << 32;
        bucket[1].store(word(1), Relaxed);
        bucket[0].store(word(0), Release);
        was_free
    }
}

#[inline(always)]
fn half(header: [u64; HEADER_WORDS], at: usize) -> u32 {
    (header[at / 2] >> (at % 2 * 32)) as u32
}

#[inline(always)]
fn find(bucket: &[AtomicU64], key: &[u64]) -> Option<usize> {
    let mut matches = 0_u32;
    for slot in 0..SLOTS {
        let mut difference = 0;
        for (at, word) in key.iter().enumerate() {
            difference |= bucket[HEADER_WORDS + slot * key.len() + at].load(Relaxed) ^ word;
        }
        matches |= u32::from(difference == 0) << slot;
    }
    (matches != 0).then(|| matches.trailing_zeros() as usize)
}
