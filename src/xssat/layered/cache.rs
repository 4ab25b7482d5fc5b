//! The bounds proved so far for each node, shared by all threads, within a fixed memory.
//!
//! Keys are stored whole, so an entry is never taken for another. The table is in many shards that
//! grow on their own, which keeps every pause short. A full shard keeps the half of its entries
//! that took the most work.

use parking_lot::Mutex;

use crate::support::interval::Interval;
use crate::support::sys::prefetch;
use crate::xssat::network::mix;

const SHARD_BYTES: usize = 2 << 20;
const FIRST_SLOTS: usize = 8;
/// An entry is a tag (0 if the slot is free), the two bounds, then the key.
const HEADER_WORDS: usize = 3;
/// The tag's low bits hold the logarithm of the work. The others hold the stage, plus one.
const WORK_BITS: u32 = 6;
const WORK_MASK: u64 = (1 << WORK_BITS) - 1;

/// A node: the key of the cut after a stage.
#[derive(Clone, Copy)]
pub struct Key<'a> {
    stage: usize,
    words: &'a [u64],
    hash: u64,
}

impl<'a> Key<'a> {
    #[inline]
    pub fn new(stage: usize, words: &'a [u64]) -> Self {
        let hash = words.iter().fold(mix(stage as u64 + 1), |hash, &word| mix(hash ^ word));
        Self { stage, words, hash }
    }

    fn tag(&self) -> u64 {
        (self.stage as u64 + 1) << WORK_BITS
    }
}

pub struct Cache {
    shards: Vec<Mutex<Shard>>,
    /// The length of each stage's keys.
    key_words: Vec<usize>,
    entry_words: usize,
    max_slots: usize,
}

#[derive(Default)]
struct Shard {
    words: Vec<u64>,
    slots: usize,
    len: usize,
}

impl Cache {
    pub fn new(key_words: Vec<usize>, bytes: usize) -> Self {
        let entry_words = HEADER_WORDS + key_words.iter().max().unwrap_or(&0);
        let count = (bytes / SHARD_BYTES).clamp(16, 1 << 13);
        let max_slots = (bytes / count / 8 / entry_words).max(FIRST_SLOTS);
        let shards = (0..count).map(|_| Mutex::default()).collect();
        Self { shards, key_words, entry_words, max_slots }
    }

    pub fn bytes(&self) -> usize {
        self.shards.iter().map(|shard| 8 * shard.lock().words.len()).sum()
    }

    fn shard(&self, key: &Key) -> &Mutex<Shard> {
        &self.shards[scale(key.hash as u32, self.shards.len())]
    }

    /// Starts to fetch the key's entry from memory, so that several misses overlap.
    #[inline]
    pub fn prefetch(&self, key: &Key) {
        let shard = self.shard(key).lock();
        let home = shard.home(key) * self.entry_words;
        if let Some(words) = shard.words.get(home..) {
            words.iter().step_by(8).take(2).for_each(|word| prefetch(word));
        }
    }

    #[inline]
    pub fn get(&self, key: &Key) -> Interval {
        let shard = self.shard(key).lock();
        if shard.slots == 0 {
            return Interval::UNKNOWN;
        }
        match shard.words[shard.find(key, self.entry_words)..] {
            [tag, low, high, ..] if tag != 0 => Interval { low: low as i64, high: high as i64 },
            _ => Interval::UNKNOWN,
        }
    }

    /// Records bounds that took `work` nodes to prove, and returns all that is now known.
    pub fn put(&self, key: &Key, mut value: Interval, work: u64) -> Interval {
        let mut shard = self.shard(key).lock();
        if 3 * shard.len >= 2 * shard.slots {
            self.rebuild(&mut shard);
        }
        let at = shard.find(key, self.entry_words);
        shard.len += usize::from(shard.words[at] == 0);
        let entry = &mut shard.words[at..at + HEADER_WORDS + key.words.len()];
        if entry[0] != 0 {
            value = value.intersect(Interval { low: entry[1] as i64, high: entry[2] as i64 });
        }
        entry[0] = entry[0].max(key.tag() | u64::from(work.max(1).ilog2()));
        (entry[1], entry[2]) = (value.low as u64, value.high as u64);
        entry[HEADER_WORDS..].copy_from_slice(key.words);
        value
    }

    /// Makes room, by growing or else by evicting.
    fn rebuild(&self, shard: &mut Shard) {
        let slots = (2 * shard.slots).clamp(FIRST_SLOTS, self.max_slots);
        let words = vec![0; slots * self.entry_words];
        let old = std::mem::replace(shard, Shard { words, slots, len: 0 });
        let entries = old.words.chunks_exact(self.entry_words).filter(|entry| entry[0] != 0);
        let mut quotas = [0; 1 << WORK_BITS];
        entries.clone().for_each(|entry| quotas[(entry[0] & WORK_MASK) as usize] += 1);
        let counts = quotas;
        let mut room = if slots > old.slots + old.slots / 8 { old.len } else { old.len / 2 };
        for quota in quotas.iter_mut().rev() {
            *quota = room.min(*quota);
            room -= *quota;
        }
        // Survivors are spread evenly over the table, lest they crowd into one long run.
        let mut credits = [0; 1 << WORK_BITS];
        for entry in entries {
            let work = (entry[0] & WORK_MASK) as usize;
            credits[work] += quotas[work];
            if credits[work] >= counts[work] {
                credits[work] -= counts[work];
                let stage = (entry[0] >> WORK_BITS) as usize - 1;
                let key = Key::new(stage, &entry[HEADER_WORDS..][..self.key_words[stage]]);
                let at = shard.find(&key, self.entry_words);
                shard.words[at..at + self.entry_words].copy_from_slice(entry);
                shard.len += 1;
            }
        }
    }
}

impl Shard {
    fn home(&self, key: &Key) -> usize {
        scale((key.hash >> 32) as u32, self.slots)
    }

    /// The first word of the key's entry, or of the free slot where it belongs.
    #[inline]
    fn find(&self, key: &Key, entry_words: usize) -> usize {
        let mut at = self.home(key) * entry_words;
        loop {
            let entry = &self.words[at..at + entry_words];
            let same_key = || entry[HEADER_WORDS..].iter().zip(key.words).all(|(a, b)| a == b);
            if entry[0] == 0 || (entry[0] & !WORK_MASK == key.tag() && same_key()) {
                return at;
            }
            at = if at + entry_words == self.words.len() { 0 } else { at + entry_words };
        }
    }
}

/// Maps a hash evenly to below `count`.
fn scale(hash: u32, count: usize) -> usize {
    ((u64::from(hash) * count as u64) >> 32) as usize
}

impl Drop for Cache {
    /// Handing gigabytes back takes long enough to spoil a cancellation, so another thread does it.
    fn drop(&mut self) {
        if self.bytes() > 8 * SHARD_BYTES {
            let shards = std::mem::take(&mut self.shards);
            // If no thread can start, the closure is dropped here, and the shards with it.
            let _ = std::thread::Builder::new().spawn(move || drop(shards));
        }
    }
}
