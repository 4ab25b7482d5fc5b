//! What is proved about a value.

use std::fmt;

use num_rational::BigRational;
use num_traits::{One, Zero};

/// A proved lower and upper bound. The value is exact where they meet.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bounds {
    /// The value is at least this.
    pub lower: BigRational,
    /// The value is at most this.
    pub upper: BigRational,
}

impl Bounds {
    /// All that is known of a probability before any work.
    pub fn unknown() -> Self {
        Self { lower: BigRational::zero(), upper: BigRational::one() }
    }

    /// The bounds of a value that is known.
    pub fn exactly(value: BigRational) -> Self {
        Self { lower: value.clone(), upper: value }
    }

    /// Bounds on the greater of two values.
    pub(crate) fn max(self, other: Self) -> Self {
        Self { lower: self.lower.max(other.lower), upper: self.upper.max(other.upper) }
    }

    /// The same bounds in other units.
    pub(crate) fn times(&self, scale: &BigRational) -> Self {
        Self { lower: &self.lower * scale, upper: &self.upper * scale }
    }

    /// The value, if it is known.
    pub fn exact(&self) -> Option<&BigRational> {
        (self.lower == self.upper).then_some(&self.lower)
    }
}

impl fmt::Display for Bounds {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.exact() {
            Some(value) => write!(f, "{value}"),
            None => write!(f, "at least {} and at most {}", self.lower, self.upper),
        }
    }
}
