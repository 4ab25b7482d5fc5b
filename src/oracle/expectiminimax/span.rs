//! What is proved of a value, which here always lies in 0..=1, and what the caller needs of it.

use crate::xssat::Fraction;

#[derive(Clone, Debug)]
pub struct Span {
    pub low: Fraction,
    pub high: Fraction,
    /// The longest line of play that the proof rests on.
    pub height: u32,
}

impl Span {
    pub const OPEN: Self = Self { low: Fraction::ZERO, high: Fraction::ONE, height: 0 };

    pub fn point(value: Fraction) -> Self {
        Self { low: value.clone(), high: value, height: 0 }
    }

    pub fn is_point(&self) -> bool {
        self.low == self.high
    }

    /// Adds a second proof about the same value.
    pub fn tighten(&mut self, other: &Self) {
        if other.low > self.low {
            self.low = other.low.clone();
        }
        if other.high < self.high {
            self.high = other.high.clone();
        }
        self.height = self.height.max(other.height);
    }
}

/// A value must be found exactly only if it lies strictly between these.
#[derive(Clone, Debug)]
pub struct Need {
    pub alpha: Fraction,
    pub beta: Fraction,
}

impl Need {
    /// A value that is at most 0, or at least 1, is known exactly too.
    pub const EXACT: Self = Self { alpha: Fraction::ZERO, beta: Fraction::ONE };

    pub fn is_met_by(&self, span: &Span) -> bool {
        span.high <= self.alpha || span.low >= self.beta || span.is_point()
    }
}
