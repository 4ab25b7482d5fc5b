//! Cuts a budget into rounds of work, each short enough to end before the deadline.

use std::time::Instant;

use crate::support::{Budget, Interrupted};
use crate::xssat::Progress;

/// The work of a round is between these, unless less is left of a counted budget.
const LEAST_WORK: u64 = 64;
const MOST_WORK: u64 = 1 << 20;
/// A round is planned to take this share of the time that is left, since the pace varies.
const SHARE_OF_TIME: f64 = 0.4;

/// Why a target was not met.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    Interrupted(Interrupted),
    /// The budget's count of nodes is spent.
    OutOfWork,
    /// No work can do better: nodes repeat, and rounding or the lack of a simple fraction is all
    /// that keeps the bounds apart.
    Converged,
}

impl From<Interrupted> for Stop {
    fn from(cause: Interrupted) -> Self {
        Self::Interrupted(cause)
    }
}

pub struct Pace {
    progress: Progress,
    /// The time and the work of recent rounds. Earlier ones count for less and less.
    seconds: f64,
    work: f64,
}

impl Pace {
    pub fn new(progress: Progress) -> Self {
        Self { progress, seconds: 1e-4, work: 100.0 }
    }

    /// The work that the next round may do. `start` is the count of nodes when the budget began.
    pub fn room(&self, budget: &Budget, start: u64) -> Result<usize, Stop> {
        budget.limits.check()?;
        let counted = budget.after(self.progress.nodes() - start).work.unwrap_or(u64::MAX);
        let timed = budget.limits.time_left().map_or(u64::MAX, |time| {
            (SHARE_OF_TIME * time.as_secs_f64() * self.work / self.seconds) as u64
        });
        let room = counted.min(timed.clamp(LEAST_WORK, MOST_WORK));
        if room == 0 { Err(Stop::OutOfWork) } else { Ok(room as usize) }
    }

    /// Counts a round's work. Every round counts for something, so that a counted budget ends.
    pub fn count(&mut self, work: u64, started: Instant) {
        self.progress.add(work.max(1));
        self.seconds = 0.75 * self.seconds + started.elapsed().as_secs_f64();
        self.work = 0.75 * self.work + work.max(1) as f64;
    }
}
