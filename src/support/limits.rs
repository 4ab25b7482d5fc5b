//! The time and memory that a piece of work may use, and a way to call it off.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::memory::usable_memory;

/// What a solver may hold where its limits set no cap.
pub const SOLVER_BYTES: usize = 4 << 30;

/// Why work stopped before it was done.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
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

/// A deadline and a cap on memory, which long work checks as it goes. Clones share one flag, by
/// which the work can be cancelled.
#[derive(Clone, Debug, Default)]
pub struct Limits {
    deadline: Option<Instant>,
    memory_bytes: Option<usize>,
    cancellation: Arc<Cancellation>,
}

#[derive(Debug, Default)]
struct Cancellation {
    is_set: AtomicBool,
    /// That of the larger work, if this is a part of one.
    parent: Option<Arc<Cancellation>>,
}

impl Cancellation {
    fn holds(&self) -> bool {
        self.is_set.load(Ordering::Relaxed) || self.parent.as_deref().is_some_and(Self::holds)
    }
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

    /// The same limits for a part of the work, which can be cancelled without the rest.
    pub(crate) fn part(&self) -> Self {
        let parent = Some(Arc::clone(&self.cancellation));
        Self { cancellation: Arc::new(Cancellation { parent, ..Default::default() }), ..*self }
    }

    /// The same limits, ending `time` later. Cancelling either cancels both.
    pub(crate) fn extended(&self, time: Duration) -> Self {
        Self { deadline: self.deadline.and_then(|end| end.checked_add(time)), ..self.clone() }
    }

    /// The time until the deadline, if there is one.
    pub(crate) fn time_left(&self) -> Option<Duration> {
        self.deadline.map(|end| end.saturating_duration_since(Instant::now()))
    }

    /// The same limits, ending after this share of the time that is left.
    pub(crate) fn share(&self, share: f64) -> Self {
        self.time_left().map_or(self.clone(), |time| self.clone().within(time.mul_f64(share)))
    }

    /// The same limits, with this cap on memory.
    pub fn with_memory(mut self, bytes: usize) -> Self {
        self.memory_bytes = Some(bytes);
        self
    }

    /// The same limits, with this cap on memory unless they have one. It is a default, so it is
    /// lowered to what the system allows.
    pub(crate) fn or_memory(mut self, bytes: usize) -> Self {
        self.memory_bytes.get_or_insert_with(|| bytes.min(usable_memory()));
        self
    }

    /// When the work must have stopped.
    pub fn deadline(&self) -> Option<Instant> {
        self.deadline
    }

    /// The cap on memory.
    pub fn memory_bytes(&self) -> Option<usize> {
        self.memory_bytes
    }

    /// Stops the work of every clone at its next check.
    pub fn cancel(&self) {
        self.cancellation.is_set.store(true, Ordering::Relaxed);
    }

    /// Fails once the work must stop. It reads the clock, so a hot loop calls this only every few thousand steps.
    pub fn check(&self) -> Result<(), Interrupted> {
        if self.cancellation.holds() {
            Err(Interrupted::Cancelled)
        } else if self.deadline.is_some_and(|end| Instant::now() >= end) {
            Err(Interrupted::Timeout)
        } else {
            Ok(())
        }
    }

    /// Checks on every 1,024th `turn`, for a loop that is too quick to read the clock in each.
    #[inline]
    pub(crate) fn poll(&self, turn: usize) -> Result<(), Interrupted> {
        if turn.is_multiple_of(1024) { self.check() } else { Ok(()) }
    }

    /// As [`Self::check`], for work that holds about `bytes` of memory.
    pub(crate) fn check_holding(&self, bytes: usize) -> Result<(), Interrupted> {
        if self.memory_bytes.is_some_and(|cap| bytes > cap) {
            return Err(Interrupted::Memory);
        }
        self.check()
    }
}
