//! Proved bounds on a probability, in fixed point.
//!
//! Every operation rounds outwards, so the true value always lies in the interval. The scale has
//! many small divisors: near the leaves, where most nodes and most ties are, nothing is rounded.

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::ToPrimitive;

use super::Bounds;

/// Probability 1. It is below 2^62, so a sum of weights times a value fits in 128 bits.
pub const ONE: i64 = (1 << 17) * 3_i64.pow(7) * 5_i64.pow(9) * 49 * 11 * 13;
/// A float holds every fraction of 1 with this denominator.
const FLOAT_ONE: u64 = 1 << f64::MANTISSA_DIGITS;

/// A probability is at least `low` and at most `high`, over [`ONE`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interval {
    pub low: i64,
    pub high: i64,
}

impl Interval {
    pub const ZERO: Self = Self { low: 0, high: 0 };
    pub const ONE: Self = Self { low: ONE, high: ONE };
    pub const UNKNOWN: Self = Self { low: 0, high: ONE };

    /// The narrowest interval that holds a probability.
    pub fn around(value: &BigRational) -> Self {
        let (low, rest) = (value.numer() * ONE).div_rem(value.denom());
        let low = low.to_i64().expect("a probability");
        Self { low, high: low + i64::from(rest != BigInt::ZERO) }
    }

    /// From `low` to `high` hundredths, which are exact.
    #[inline]
    pub fn percent(low: u8, high: u8) -> Self {
        Self { low: i64::from(low) * (ONE / 100), high: i64::from(high) * (ONE / 100) }
    }

    /// The narrowest interval that holds `low / denominator` and `high / denominator`.
    pub fn ratio(low: u64, high: u64, denominator: u64) -> Self {
        let (scaled, denominator) = (|end| u128::from(end) * ONE as u128, u128::from(denominator));
        Self {
            low: (scaled(low) / denominator) as i64,
            high: scaled(high).div_ceil(denominator) as i64,
        }
    }

    /// The ends as numerators over `denominator`, rounded outwards.
    pub fn scaled(self, denominator: u64) -> (u64, u64) {
        let scaled = |end: i64| end as u128 * u128::from(denominator);
        ((scaled(self.low) / ONE as u128) as u64, scaled(self.high).div_ceil(ONE as u128) as u64)
    }

    /// The lower end as a float, rounded down.
    pub fn lower(self) -> f64 {
        self.scaled(FLOAT_ONE).0 as f64 / FLOAT_ONE as f64
    }

    /// The upper end as a float, rounded up.
    pub fn upper(self) -> f64 {
        self.scaled(FLOAT_ONE).1 as f64 / FLOAT_ONE as f64
    }

    /// How far apart the ends are, in their own units.
    #[inline]
    pub fn gap(self) -> i64 {
        self.high - self.low
    }

    /// How far apart the ends are, from 0 to 1.
    pub fn width(self) -> f64 {
        self.upper() - self.lower()
    }

    pub fn bounds(self) -> Bounds {
        let value = |end: i64| BigRational::new(end.into(), ONE.into());
        Bounds { lower: value(self.low), upper: value(self.high) }
    }

    #[inline]
    pub fn is_exact(self) -> bool {
        self.low == self.high
    }

    /// What two intervals around one value say together.
    #[inline]
    pub fn intersect(self, other: Self) -> Self {
        Self { low: self.low.max(other.low), high: self.high.min(other.high) }
    }

    #[inline]
    pub fn max(self, other: Self) -> Self {
        Self { low: self.low.max(other.low), high: self.high.max(other.high) }
    }

    #[inline]
    pub fn min(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.min(other.high) }
    }

    pub fn times(self, other: Self) -> Self {
        let product = |a: i64, b: i64| a as u128 * b as u128;
        Self {
            low: (product(self.low, other.low) / ONE as u128) as i64,
            high: product(self.high, other.high).div_ceil(ONE as u128) as i64,
        }
    }
}

/// What a caller wants to know: the value, unless it is at most `alpha` or at least `beta`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Window {
    pub alpha: i64,
    pub beta: i64,
}

impl Window {
    pub const FULL: Self = Self { alpha: 0, beta: ONE };
    /// Asks only whether the value is 1.
    pub const CERTAINTY: Self = Self { alpha: ONE - 1, beta: ONE };

    #[inline]
    pub fn excludes(self, interval: Interval) -> bool {
        interval.high <= self.alpha || interval.low >= self.beta
    }
}

/// A weighted mean whose terms can be narrowed one at a time.
pub struct Mean {
    low: i128,
    high: i128,
    weight: i128,
    /// How far the mean may be from the true one because the weights are rounded.
    slack: i64,
}

impl Mean {
    pub fn new(slack: i64) -> Self {
        Self { low: 0, high: 0, weight: 0, slack }
    }

    /// A negative weight takes a term out again.
    #[inline]
    pub fn add(&mut self, weight: i64, term: Interval) {
        self.low += i128::from(weight) * i128::from(term.low);
        self.high += i128::from(weight) * i128::from(term.high);
        self.weight += i128::from(weight);
    }

    #[inline]
    pub fn interval(&self) -> Interval {
        let weight = self.weight as u128;
        let (low, high) = (self.low as u128 / weight, (self.high as u128).div_ceil(weight));
        // Rounded weights are never 0, so a mean of exactly 0 or 1 is so in every term.
        let low = if low == ONE as u128 { ONE } else { (low as i64 - self.slack).max(0) };
        let high = if high == 0 { 0 } else { (high as i64 + self.slack).min(ONE) };
        Interval { low, high }
    }

    /// Star1: the window outside which one term puts the mean outside `window`, given the others.
    #[inline]
    pub fn window_for(&self, weight: i64, term: Interval, window: Window) -> Window {
        let alpha = i128::from(window.alpha - self.slack) * self.weight - self.high;
        let beta = i128::from(window.beta + self.slack) * self.weight - self.low;
        let (alpha, beta) = match i128::from(weight) {
            1 => (alpha, beta),
            weight => (alpha.div_euclid(weight), -(-beta).div_euclid(weight)),
        };
        Window {
            alpha: (alpha + i128::from(term.high)).clamp(0, ONE.into()) as i64,
            beta: (beta + i128::from(term.low)).clamp(0, ONE.into()) as i64,
        }
    }
}

/// The weights of a mean as integers.
pub struct Weights {
    pub integers: Vec<i64>,
    pub slack: i64,
}

impl Weights {
    /// Weights that need rounding must be probabilities, of which those used together sum to 1.
    pub fn new<'a>(weights: impl ExactSizeIterator<Item = &'a BigRational> + Clone) -> Self {
        let scaled = |scale: &BigInt| -> Vec<BigInt> {
            weights.clone().map(|weight| weight.numer() * scale / weight.denom()).collect()
        };
        let limit = BigInt::from(1_i64 << 62);
        let common = weights.clone().try_fold(BigInt::from(1), |common, weight| {
            Some(common.lcm(weight.denom())).filter(|common| *common <= limit)
        });
        let exact =
            common.map(|common| scaled(&common)).filter(|all| all.iter().sum::<BigInt>() <= limit);
        // Each rounded weight is off by under 2^-62, and so is each part of their sum.
        let slack = if exact.is_some() { 0 } else { 2 * weights.len() as i64 };
        let integers = exact.unwrap_or_else(|| scaled(&limit));
        let integers =
            integers.iter().map(|weight| weight.to_i64().map_or(1 << 62, |w| w.clamp(1, 1 << 62)));
        Self { integers: integers.collect(), slack }
    }
}
