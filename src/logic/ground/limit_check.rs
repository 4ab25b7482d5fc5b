//! Checks the limits during the grounder's long loops, without reading the clock at every turn.

use crate::support::{Interrupted, Limits};

const TICKS_BETWEEN_CHECKS: u32 = 1 << 14;

pub(super) struct LimitCheck {
    limits: Limits,
    ticks: u32,
    /// The ticks since `held` was last brought up to date.
    pub ticks_since_count: usize,
    /// The bytes held outside the loop that is running.
    pub held: usize,
}

impl LimitCheck {
    pub fn new(limits: &Limits) -> Self {
        Self { limits: limits.clone(), ticks: 0, ticks_since_count: 0, held: 0 }
    }

    /// Counts one turn of a loop. `bytes` gives what the loop holds, and is called only for a check.
    pub fn tick(&mut self, bytes: impl FnOnce() -> usize) -> Result<(), Interrupted> {
        self.ticks = self.ticks.wrapping_add(1);
        self.ticks_since_count += 1;
        if self.ticks.is_multiple_of(TICKS_BETWEEN_CHECKS) { self.check(bytes()) } else { Ok(()) }
    }

    pub fn check(&self, bytes: usize) -> Result<(), Interrupted> {
        self.limits.check_holding(self.held + bytes)
    }
}
