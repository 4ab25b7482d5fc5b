//! Measures how much of a budget is used, and cuts parts from the rest.
//!
//! The player plans in fractions of its budget, so that it behaves alike on a clock and on a
//! count of playouts.

use std::time::{Duration, Instant};

use super::decision::Work;
use crate::support::Budget;

/// The most time that is kept back for the last batch to end and the move to be handed over.
const MOST_SLACK: Duration = Duration::from_millis(20);
/// The time that is planned for when a budget has neither a deadline nor a count.
const OPEN_ENDED: Duration = Duration::from_secs(3600);

/// A budget that is being spent.
pub struct Meter {
    budget: Budget,
    started: Instant,
    /// The time to think, which applies only if the budget does not count playouts.
    time: Duration,
    pub work: Work,
}

impl Meter {
    pub fn start(budget: &Budget) -> Self {
        let time = budget.limits().time_left().unwrap_or(OPEN_ENDED);
        let time = time - MOST_SLACK.min(time / 25);
        Self { budget: budget.clone(), started: Instant::now(), time, work: Work::default() }
    }

    /// The time to think, unless the budget is in playouts.
    pub fn time(&self) -> Option<Duration> {
        self.budget.work().is_none().then_some(self.time)
    }

    /// A node of the oracle takes about as long as a playout, and is charged as one.
    fn playouts_charged(&self) -> u64 {
        self.work.playouts + self.work.oracle_nodes
    }

    /// The fraction that is spent, which is 1 or more once the budget is over.
    pub fn used(&self) -> f64 {
        match self.budget.work() {
            _ if self.budget.is_spent(self.playouts_charged()) || self.time.is_zero() => 1.0,
            Some(all) => self.playouts_charged() as f64 / all as f64,
            None => self.started.elapsed().div_duration_f64(self.time),
        }
    }

    /// What may be spent until `fraction` of the whole is.
    pub fn until(&self, fraction: f64) -> Budget {
        let (fraction, limits) = (fraction.min(1.0), self.budget.limits().clone());
        let Some(all) = self.budget.work() else {
            return Budget::within(limits.until(self.started + self.time.mul_f64(fraction)));
        };
        let playouts = (all as f64 * fraction).ceil() as u64;
        Budget { limits, work: Some(playouts.saturating_sub(self.playouts_charged()).max(1)) }
    }

    /// A further `share` of the whole, or what is left if that is less.
    pub fn next(&self, share: f64) -> Budget {
        self.until(self.used() + share)
    }
}
