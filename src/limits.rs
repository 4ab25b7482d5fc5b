//! The time and memory that a piece of work may use, and a way to call it off.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// What a solver may hold where its limits set no cap.
pub const SOLVER_BYTES: usize = 4 << 30;

/// Why work stopped before it was done.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Interrupted {
    /// The deadline passed.
    #[error("the time limit was reached")]
    Timeout,
    /// The work does not fit in the memory given.
    #[error("the memory limit was reached")]
    Memory,
    /// Whoever started the work no longer wants it.
    #[error("the work was cancelled")]
    Cancelled,
}

/// Limits that long work polls. Clones share one cancellation flag.
#[derive(Clone, Debug, Default)]
pub struct Limits {
    deadline: Option<Instant>,
    memory_bytes: Option<usize>,
    cancelled: Arc<AtomicBool>,
}

impl Limits {
    /// No deadline and no cap on memory.
    pub fn none() -> Self {
        Self::default()
    }

    /// The same limits, ending no later than `deadline`.
    pub fn until(mut self, deadline: Instant) -> Self {
        self.deadline = Some(self.deadline.map_or(deadline, |own| own.min(deadline)));
        self
    }

    /// The same limits, ending no later than `time` from now.
    pub fn within(self, time: Duration) -> Self {
        match Instant::now().checked_add(time) {
            Some(deadline) => self.until(deadline),
            None => self,
        }
    }

    /// The same limits, with this cap on memory.
    pub fn with_memory(mut self, bytes: usize) -> Self {
        self.memory_bytes = Some(bytes);
        self
    }

    /// The same limits, with this cap on memory unless they have one.
    pub fn or_memory(mut self, bytes: usize) -> Self {
        self.memory_bytes.get_or_insert(bytes);
        self
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.deadline
    }

    pub fn memory_bytes(&self) -> Option<usize> {
        self.memory_bytes
    }

    /// Stops the work of every clone at its next check.
    pub fn cancel(&self) {
        self.cancelled.store(true, Ordering::Relaxed);
    }

    /// Reads the clock, so a hot loop calls this only every few thousand steps.
    pub fn check(&self) -> Result<(), Interrupted> {
        if self.cancelled.load(Ordering::Relaxed) {
            Err(Interrupted::Cancelled)
        } else if self.deadline.is_some_and(|end| Instant::now() >= end) {
            Err(Interrupted::Timeout)
        } else {
            Ok(())
        }
    }

    /// As [`Self::check`], now and then, in a loop whose `turn`s are too quick to read the clock in each.
    #[inline]
    pub fn poll(&self, turn: usize) -> Result<(), Interrupted> {
        if turn.is_multiple_of(1024) { self.check() } else { Ok(()) }
    }

    /// As [`Self::check`], for work that holds about `bytes` of memory.
    pub fn check_holding(&self, bytes: usize) -> Result<(), Interrupted> {
        if self.memory_bytes.is_some_and(|cap| bytes > cap) {
            return Err(Interrupted::Memory);
        }
        self.check()
    }
}
