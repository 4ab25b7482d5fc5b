//! What every engine is given beside the formula, and what it returns.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::Bounds;
use crate::limits::{Interrupted, Limits};

/// The cache's size where the limits set none.
const DEFAULT_MEMORY_BYTES: usize = 4 << 30;

#[derive(Clone, Debug)]
pub struct Options {
    pub threads: NonZeroUsize,
    pub limits: Limits,
    pub progress: Progress,
}

impl Options {
    /// One thread, within these limits.
    pub fn new(limits: Limits) -> Self {
        Self { threads: NonZeroUsize::MIN, limits, progress: Progress::default() }
    }

    /// The same options, counting the same progress, with this much memory.
    pub fn with_memory(&self, bytes: usize) -> Self {
        Self { limits: self.limits.clone().with_memory(bytes), ..self.clone() }
    }

    pub fn memory_bytes(&self) -> usize {
        self.limits.memory_bytes().unwrap_or(DEFAULT_MEMORY_BYTES)
    }
}

/// A count of search nodes that another thread can watch. Clones share it.
#[derive(Clone, Debug, Default)]
pub struct Progress(Arc<AtomicU64>);

impl Progress {
    pub fn add(&self, nodes: u64) {
        self.0.fetch_add(nodes, Ordering::Relaxed);
    }

    pub fn nodes(&self) -> u64 {
        self.0.load(Ordering::Relaxed)
    }
}

/// The result of a search. The bounds are exact unless it was interrupted.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Outcome {
    pub bounds: Bounds,
    pub interrupted: Option<Interrupted>,
}

/// Checks the limits now and then, in a loop whose `turn`s are too quick to read the clock in each.
pub fn poll(limits: &Limits, turn: usize) -> Result<(), Interrupted> {
    if turn.is_multiple_of(1024) { limits.check() } else { Ok(()) }
}
