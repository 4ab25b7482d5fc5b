//! How long a player may think, and how much of that is used.
//!
//! The player plans in fractions of its budget, so that it behaves alike on a clock and on a
//! count of playouts.

use std::time::{Duration, Instant};

use super::Work;
use crate::mcts::Effort;
use crate::support::Limits;

/// Under a budget of playouts, what one node of the oracle is charged: they take about as long.
pub const PLAYOUTS_PER_ORACLE_NODE: u64 = 8;
/// The most time kept back for the last batch to end and the move to be handed over.
const MOST_SLACK: Duration = Duration::from_millis(20);
/// The time planned for when limits have no deadline.
const OPEN_ENDED: Duration = Duration::from_secs(3600);

/// How long a player may think about one move, or before the first.
#[derive(Clone, Debug)]
pub enum Budget {
    /// Until the deadline of these limits, or until they are cancelled.
    Time(Limits),
    /// For this many playouts. With one thread and a seed, play repeats exactly.
    Playouts(u64),
}

impl Budget {
    /// Time until `deadline`.
    pub fn until(deadline: Instant) -> Self {
        Self::Time(Limits::none().until(deadline))
    }

    pub(super) fn limits(&self) -> Limits {
        match self {
            Self::Time(limits) => limits.clone(),
            Self::Playouts(_) => Limits::none(),
        }
    }
}

/// A budget being spent.
pub struct Meter {
    budget: Budget,
    started: Instant,
    /// The time to think, if the budget is one of time.
    time: Duration,
    pub work: Work,
}

impl Meter {
    pub fn start(budget: Budget) -> Self {
        let started = Instant::now();
        let deadline = budget.limits().deadline();
        let time = deadline.map_or(OPEN_ENDED, |end| end.saturating_duration_since(started));
        Self { budget, started, time: time - MOST_SLACK.min(time / 25), work: Work::default() }
    }

    /// The time to think, unless the budget is in playouts.
    pub fn time(&self) -> Option<Duration> {
        matches!(self.budget, Budget::Time(_)).then_some(self.time)
    }

    fn playouts_charged(&self) -> u64 {
        self.work.playouts + self.work.oracle_nodes * PLAYOUTS_PER_ORACLE_NODE
    }

    /// The fraction spent: 1 or more once it is over.
    pub fn used(&self) -> f64 {
        match &self.budget {
            Budget::Time(limits) if limits.check().is_err() || self.time.is_zero() => 1.0,
            Budget::Time(_) => self.started.elapsed().div_duration_f64(self.time),
            Budget::Playouts(0) => 1.0,
            Budget::Playouts(all) => self.playouts_charged() as f64 / *all as f64,
        }
    }

    /// What may be spent until `fraction` of the whole is.
    pub fn until(&self, fraction: f64) -> crate::support::Budget {
        let fraction = fraction.min(1.0);
        match &self.budget {
            Budget::Time(limits) => crate::support::Budget {
                limits: limits.clone().until(self.started + self.time.mul_f64(fraction)),
                work: None,
            },
            Budget::Playouts(all) => {
                let playouts = (*all as f64 * fraction).ceil() as u64;
                let playouts = playouts.saturating_sub(self.playouts_charged()).max(1);
                crate::support::Budget { limits: Limits::none(), work: Some(playouts) }
            }
        }
    }

    /// A further `share` of the whole, or what is left if that is less.
    pub fn next(&self, share: f64) -> crate::support::Budget {
        self.until(self.used() + share)
    }

    pub fn charge(&mut self, effort: Effort) {
        self.work.playouts += effort.playouts;
        self.work.nodes += effort.nodes;
    }
}
