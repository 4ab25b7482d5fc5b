//! What is proved about components, shared by all threads and kept within a budget of memory.
//!
//! The table is in many shards, so that growing or thinning one takes a moment only.

use hashbrown::HashMap;
use parking_lot::Mutex;

use super::exact_bounds::ExactBounds;

const SHARDS: usize = 1024;

/// A table may have over two slots for each entry.
const ENTRY_BYTES: usize = size_of::<(Key, Entry)>() * 5 / 2;

/// A 128-bit hash of a component's clauses, as they are under the assignment.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Key(pub [u64; 2]);

struct Entry {
    proved: ExactBounds,
    /// What it took to prove. The cheapest entries are evicted.
    work: u64,
}

impl Entry {
    fn bytes(&self) -> usize {
        ENTRY_BYTES + self.proved.lower.heap_bytes() + self.proved.upper.heap_bytes()
    }
}

#[derive(Default)]
struct Shard {
    entries: HashMap<Key, Entry>,
    bytes: usize,
}

pub struct Cache {
    shards: Vec<Mutex<Shard>>,
    shard_bytes: usize,
}

impl Cache {
    pub fn new(bytes: usize) -> Self {
        let shards = (0..SHARDS).map(|_| Mutex::default()).collect();
        Self { shards, shard_bytes: bytes / SHARDS }
    }

    fn shard(&self, key: Key) -> &Mutex<Shard> {
        &self.shards[key.0[0] as usize % SHARDS]
    }

    pub fn get(&self, key: Key) -> ExactBounds {
        let shard = self.shard(key).lock();
        shard.entries.get(&key).map_or(ExactBounds::UNKNOWN, |entry| entry.proved.clone())
    }

    /// Adds to what is known, and returns all of it.
    pub fn put(&self, key: Key, proved: ExactBounds, work: u64) -> ExactBounds {
        let mut shard = self.shard(key).lock();
        let mut entry = Entry { proved, work };
        if let Some(old) = shard.entries.remove(&key) {
            shard.bytes -= old.bytes();
            entry = Entry { proved: entry.proved.intersect(&old.proved), work: work + old.work };
        }
        if shard.bytes + entry.bytes() > self.shard_bytes {
            shard.evict_half();
        }
        let proved = entry.proved.clone();
        shard.bytes += entry.bytes();
        shard.entries.insert(key, entry);
        proved
    }
}

impl Shard {
    fn evict_half(&mut self) {
        let mut works: Vec<u64> = self.entries.values().map(|entry| entry.work).collect();
        if let Some(last) = works.len().checked_sub(1) {
            let median = *works.select_nth_unstable(last / 2).1;
            self.entries.retain(|_, entry| entry.work > median);
            // Ageing, or old entries would keep out all new ones.
            self.entries.values_mut().for_each(|entry| entry.work -= entry.work / 4);
            self.bytes = self.entries.values().map(Entry::bytes).sum();
        }
    }
}
