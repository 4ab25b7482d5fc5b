//! What the search proves of a node, and where it shares that.

use crate::xssat::step::Payoff;

/// Bounds on a node's value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Proof {
    pub lower: Payoff,
    pub upper: Payoff,
    /// The lower bound can be enforced within this many steps.
    pub steps: u32,
}

impl Proof {
    pub const UNKNOWN: Self = Self { lower: 0, upper: Payoff::MAX, steps: 0 };

    /// What two proofs about one node say together.
    #[inline(always)]
    pub fn and(self, other: Self) -> Self {
        let steps = if other.lower > self.lower { other.steps } else { self.steps };
        Self { lower: self.lower.max(other.lower), upper: self.upper.min(other.upper), steps }
    }

    /// Whether the value is at least `threshold`, if this tells.
    #[inline(always)]
    pub fn reaches(self, threshold: Payoff) -> Option<bool> {
        (self.lower >= threshold || self.upper < threshold).then_some(self.lower >= threshold)
    }
}

/// The caller's table of proofs. It is asked only about nodes near the root, and told only of those
/// and of nodes that took much work, so it need not be fast.
pub trait Proofs: Sync {
    fn get(&self, key: &[u64]) -> Proof;

    fn narrow(&mut self, key: &[u64], proof: Proof);
}
