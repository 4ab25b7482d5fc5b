//! The transposition table. Keys are whole states, so a hit is never a guess.
//!
//! When it is full, the half that was cheapest to prove goes. What is kept depends on the search
//! alone, so that a run with a budget in positions repeats exactly.

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::span::Span;

/// A packed state and then, under a horizon, the steps that remain.
pub type Key = SmallVec<[u64; 3]>;

struct Entry {
    span: Span,
    /// The logarithm of the positions that the proof took.
    cost: u8,
}

pub struct Table {
    entries: HashMap<Key, Entry>,
    bytes: usize,
    budget: usize,
}

impl Table {
    pub fn new(budget: usize) -> Self {
        Self { entries: HashMap::new(), bytes: 0, budget }
    }

    pub fn get(&self, key: &Key) -> Option<&Span> {
        self.entries.get(key).map(|entry| &entry.span)
    }

    pub fn put(&mut self, key: &Key, span: Span, nodes: u64) {
        if self.bytes > self.budget {
            self.evict();
        }
        let entry = Entry { span, cost: nodes.max(1).ilog2() as u8 };
        self.bytes += bytes_of(key, &entry);
        if let Some(old) = self.entries.insert(key.clone(), entry) {
            self.bytes -= bytes_of(key, &old);
        }
    }

    fn evict(&mut self) {
        let mut bytes_by_cost = [0; 64];
        for (key, entry) in &self.entries {
            bytes_by_cost[usize::from(entry.cost)] += bytes_of(key, entry);
        }
        let mut cheapest_kept = 0;
        while self.bytes > self.budget / 2 {
            self.bytes -= bytes_by_cost[cheapest_kept];
            cheapest_kept += 1;
        }
        self.entries.retain(|_, entry| usize::from(entry.cost) >= cheapest_kept);
    }
}

/// While the table doubles, it has about three and a half slots for each entry.
fn bytes_of(key: &Key, entry: &Entry) -> usize {
    let spilled = if key.spilled() { 16 + size_of_val(&key[..]) } else { 0 };
    let numbers = entry.span.low.heap_bytes() + entry.span.high.heap_bytes();
    size_of::<(Key, Entry)>() * 7 / 2 + spilled + numbers
}
