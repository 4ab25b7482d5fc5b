//! How a node's expected payoff and its probability of the top payoff bound one another.

use super::tree::{Measure, Proved, TOP_PAYOFF};
use crate::support::Interval;
use crate::support::interval::ONE;
use crate::xssat::step::{Payoff, Step};

#[derive(Clone, Copy)]
pub struct Payoffs {
    has_chance: bool,
    /// The most that a run can get without getting the top payoff.
    second: Payoff,
}

impl Payoffs {
    pub fn of(step: &Step) -> Self {
        let second = step.payoffs().iter().copied().rfind(|&payoff| payoff < TOP_PAYOFF);
        Self { has_chance: step.has_chance(), second: second.unwrap_or(0) }
    }

    /// Whether nodes that tie on one measure may differ on the other.
    pub fn do_measures_differ(self) -> bool {
        self.second > 0
    }

    /// The measure by whose bounds the table serves `measure`. Without chance, or with no payoff
    /// between 0 and the top, the expected payoff says it all.
    pub fn kept(self, measure: Measure) -> Measure {
        if self.has_chance && self.do_measures_differ() { measure } else { Measure::Payoff }
    }

    /// What bounds on one measure imply of another.
    pub fn convert(self, proved: Proved, from: Measure, to: Measure) -> Proved {
        let Interval { low, high } = proved.value;
        let below_one = |end: i64| (ONE - end) as u128;
        // A run that misses the top payoff loses at least `least_loss` of it, and at most all.
        let (least_loss, top) = (u128::from(TOP_PAYOFF - self.second), u128::from(TOP_PAYOFF));
        let value = match (from, to) {
            (Measure::Payoff, Measure::Top) if !self.has_chance => {
                Interval { low: low / ONE * ONE, high: high / ONE * ONE }
            }
            (Measure::Payoff, Measure::Top) => {
                let miss = (below_one(low) * top).div_ceil(least_loss);
                Interval { low: ONE - miss.min(ONE as u128) as i64, high }
            }
            (Measure::Top, Measure::Payoff) => {
                Interval { low, high: ONE - (below_one(high) * least_loss / top) as i64 }
            }
            _ => proved.value,
        };
        Proved { value, steps: proved.steps }
    }
}
