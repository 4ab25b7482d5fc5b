//! Proved intervals, and the windows that say how narrow they need to be.
//!
//! A search in a window returns an interval that is exact or lies outside it. Its ends are exact
//! fractions, since a product of many components is far below what fixed point can tell from 0.
//! Windows only decide where to stop, so they are floats, widened at each step by more than any
//! rounding: that can cost a cut, but never a proof.

use crate::xssat::{Bounds, Fraction};

const SLACK: f64 = 1e-13;

#[derive(Clone, Debug)]
pub struct ExactBounds {
    pub lower: Fraction,
    pub upper: Fraction,
}

impl ExactBounds {
    pub const UNKNOWN: Self = Self { lower: Fraction::ZERO, upper: Fraction::ONE };

    pub fn exactly(value: Fraction) -> Self {
        Self { lower: value.clone(), upper: value }
    }

    pub fn is_exact(&self) -> bool {
        self.lower == self.upper
    }

    pub fn intersect(&self, other: &Self) -> Self {
        let (lower, upper) = ((&self.lower).max(&other.lower), (&self.upper).min(&other.upper));
        Self { lower: lower.clone(), upper: upper.clone() }
    }

    /// Applies an operation that rises with both its arguments.
    pub fn join(&self, other: &Self, operation: impl Fn(&Fraction, &Fraction) -> Fraction) -> Self {
        let lower = operation(&self.lower, &other.lower);
        if self.is_exact() && other.is_exact() {
            return Self::exactly(lower);
        }
        Self { lower, upper: operation(&self.upper, &other.upper) }
    }

    pub fn to_bounds(&self) -> Bounds {
        Bounds { lower: self.lower.to_rational(), upper: self.upper.to_rational() }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Window {
    alpha: f64,
    beta: f64,
}

impl Window {
    pub const FULL: Self = Self { alpha: f64::NEG_INFINITY, beta: f64::INFINITY };

    /// Whether there is no need to know more than this.
    pub fn is_settled_by(self, interval: &ExactBounds) -> bool {
        interval.upper.to_f64() <= self.alpha
            || interval.lower.to_f64() >= self.beta
            || interval.is_exact()
    }

    /// For the rival of an option that is worth at least `floor`.
    pub fn above(self, floor: &Fraction) -> Self {
        Self { alpha: self.alpha.max(floor.to_f64()) - SLACK, beta: self.beta + SLACK }
    }

    pub fn below(self, ceiling: &Fraction) -> Self {
        Self { alpha: self.alpha - SLACK, beta: self.beta.min(ceiling.to_f64()) + SLACK }
    }

    /// For `x`, where this window is for `weight * x + rest_weight * rest`. This is Ballard's Star1.
    pub fn for_share(self, weight: &Fraction, rest_weight: &Fraction, rest: &ExactBounds) -> Self {
        let alpha = self.alpha - rest_weight.to_f64() * rest.upper.to_f64();
        let beta = self.beta - rest_weight.to_f64() * rest.lower.to_f64();
        Self { alpha, beta }.for_factor(weight, weight)
    }

    /// For `x`, where this window is for `x` times a factor from `least` to `most`.
    pub fn for_factor(self, least: &Fraction, most: &Fraction) -> Self {
        let (alpha, beta) = (self.alpha - SLACK, self.beta + SLACK);
        // Every value is in 0..=1, so a window need reach no further than just outside that.
        let divide =
            |end: f64, factor: &Fraction| (end / factor.to_f64().max(1e-200)).clamp(-1.0, 2.0);
        Self { alpha: divide(alpha, most), beta: divide(beta, least) }
    }
}
