//! How much one stretch of thought may spend: time, or a count of work.

use std::time::Instant;

use super::Limits;

/// What one stretch of thought may spend. It ends when its limits do, or its work is done.
///
/// Work is counted in the unit of whoever spends it: playouts for a player or its search, and
/// nodes for a solver. Work that is only counted repeats exactly, given one thread and a seed.
#[derive(Clone, Debug)]
pub struct Budget {
    pub(crate) limits: Limits,
    pub(crate) work: Option<u64>,
}

impl Budget {
    /// Any amount of work, within these limits.
    pub fn within(limits: Limits) -> Self {
        Self { limits, work: None }
    }

    /// Any amount of work, until `deadline`.
    pub fn until(deadline: Instant) -> Self {
        Self::within(Limits::none().until(deadline))
    }

    /// This much work, however long it takes.
    pub fn of_work(work: u64) -> Self {
        Self { limits: Limits::none(), work: Some(work) }
    }

    /// The deadline, and the flag by which the work is cancelled.
    pub fn limits(&self) -> &Limits {
        &self.limits
    }

    /// The work allowed, if it is counted.
    pub fn work(&self) -> Option<u64> {
        self.work
    }

    /// Whether thought must stop, after `spent` work. It reads the clock.
    pub fn is_spent(&self, spent: u64) -> bool {
        self.work.is_some_and(|work| spent >= work) || self.limits.check().is_err()
    }

    /// What is left after `spent` work.
    pub(crate) fn after(&self, spent: u64) -> Self {
        Self { limits: self.limits.clone(), work: self.work.map(|work| work.saturating_sub(spent)) }
    }
}
