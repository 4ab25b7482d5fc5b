//! What every engine is given beside the formula, and what it returns.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use parking_lot::Mutex;

use super::Bounds;
use crate::support::{Interrupted, Interval, Limits, SOLVER_BYTES};

#[derive(Clone, Debug)]
pub struct Options {
    pub threads: NonZeroUsize,
    pub limits: Limits,
    pub progress: Progress,
}

impl Options {
    /// One thread, within these limits.
    pub fn new(limits: Limits) -> Self {
        let limits = limits.or_memory(SOLVER_BYTES);
        Self { threads: NonZeroUsize::MIN, limits, progress: Progress::default() }
    }

    pub fn memory_bytes(&self) -> usize {
        self.limits.memory_bytes().unwrap_or(SOLVER_BYTES)
    }
}

/// How far a search has come, for another thread to watch. Clones share it.
#[derive(Clone, Debug, Default)]
pub struct Progress(Arc<Watched>);

#[derive(Debug, Default)]
struct Watched {
    nodes: AtomicU64,
    bounds: Mutex<Option<Interval>>,
}

impl Progress {
    pub fn add(&self, nodes: u64) {
        self.0.nodes.fetch_add(nodes, Ordering::Relaxed);
    }

    pub fn nodes(&self) -> u64 {
        self.0.nodes.load(Ordering::Relaxed)
    }

    pub fn show(&self, bounds: Interval) {
        *self.0.bounds.lock() = Some(bounds);
    }

    /// The bounds proved so far, if the engine shows them.
    pub fn bounds(&self) -> Option<Interval> {
        *self.0.bounds.lock()
    }
}

/// The result of a search. The bounds are exact unless it was interrupted, ran out of nodes, or
/// was asked for less.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Outcome {
    pub bounds: Bounds,
    pub interrupted: Option<Interrupted>,
}
