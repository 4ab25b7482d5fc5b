//! Exact non-negative fractions, quick enough for the inside of a search.
//!
//! Reducing after every operation is most of what a big rational costs. These are left unreduced:
//! a sum goes over the least common multiple of the denominators, which in a search are products
//! of the same few factors and mostly divide one another. Two machine words hold most values.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::num::NonZeroU64;
use std::ops::{Add, Mul, Sub};
use std::sync::Arc;

use num_bigint::BigUint;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{ToPrimitive, Zero};

/// Cheap to clone. Equality and order are those of the value.
#[derive(Clone, Debug)]
pub struct Fraction(Form);

#[derive(Clone, Debug)]
enum Form {
    Small(u64, NonZeroU64),
    /// Never 0 or 1.
    Big(Arc<Big>),
}

#[derive(Debug)]
struct Big {
    numerator: BigUint,
    denominator: BigUint,
    approximation: f64,
}

impl Fraction {
    pub const ZERO: Self = Self(Form::Small(0, NonZeroU64::MIN));
    pub const ONE: Self = Self(Form::Small(1, NonZeroU64::MIN));

    /// The denominator must not be 0.
    pub fn new(numerator: u64, denominator: u64) -> Self {
        match numerator {
            0 => Self::ZERO,
            _ if numerator == denominator => Self::ONE,
            _ => Self(Form::Small(numerator, denominator.try_into().expect("a denominator"))),
        }
    }

    /// As [`Self::new`], for numbers that may have a large common factor.
    pub fn in_lowest_terms(numerator: u64, denominator: u64) -> Self {
        let common = numerator.gcd(&denominator);
        Self::new(numerator / common, denominator / common)
    }

    pub fn is_zero(&self) -> bool {
        matches!(self.0, Form::Small(0, _))
    }

    pub fn is_one(&self) -> bool {
        matches!(self.0, Form::Small(1, NonZeroU64::MIN))
    }

    /// Within a few roundings of the value, or of 0 where the value is too small for a float.
    pub fn to_f64(&self) -> f64 {
        match &self.0 {
            Form::Small(numerator, denominator) => *numerator as f64 / denominator.get() as f64,
            Form::Big(big) => big.approximation,
        }
    }

    /// The value in lowest terms.
    pub fn to_rational(&self) -> BigRational {
        let (numerator, denominator) = self.parts();
        BigRational::new(numerator.into_owned().into(), denominator.into_owned().into())
    }

    /// About how much memory the value holds outside itself.
    pub fn heap_bytes(&self) -> usize {
        match &self.0 {
            Form::Small(..) => 0,
            Form::Big(big) => 128 + (big.numerator.bits() + big.denominator.bits()) as usize / 8,
        }
    }

    fn from_wide(mut numerator: u128, mut denominator: u128) -> Self {
        if (numerator | denominator) >> 64 != 0 {
            let common = numerator.gcd(&denominator);
            (numerator, denominator) = (numerator / common, denominator / common);
        }
        match (numerator.try_into(), denominator.try_into()) {
            (Ok(numerator), Ok(denominator)) => Self::new(numerator, denominator),
            _ => Self::from_big(numerator.into(), denominator.into()),
        }
    }

    fn from_big(numerator: BigUint, denominator: BigUint) -> Self {
        match (numerator.to_u64(), denominator.to_u64()) {
            (Some(0), _) => Self::ZERO,
            (Some(numerator), Some(denominator)) => Self::new(numerator, denominator),
            _ if numerator == denominator => Self::ONE,
            _ => {
                let (top, bottom) = (leading_word(&numerator), leading_word(&denominator));
                let exponent = (top.1 - bottom.1).clamp(-2000, 2000) as i32;
                let half = 2f64.powi(exponent / 2);
                let approximation = top.0 / bottom.0 * half * 2f64.powi(exponent - exponent / 2);
                Self(Form::Big(Arc::new(Big { numerator, denominator, approximation })))
            }
        }
    }

    fn parts(&self) -> (Cow<'_, BigUint>, Cow<'_, BigUint>) {
        match &self.0 {
            Form::Small(n, d) => (Cow::Owned((*n).into()), Cow::Owned(d.get().into())),
            Form::Big(big) => (Cow::Borrowed(&big.numerator), Cow::Borrowed(&big.denominator)),
        }
    }

    /// Adds or subtracts, over the least common denominator.
    #[inline]
    fn combine(
        &self,
        other: &Self,
        wide: impl Fn(u128, u128) -> Option<u128>,
        big: fn(BigUint, BigUint) -> BigUint,
    ) -> Self {
        if other.is_zero() {
            return self.clone();
        }
        if let (&Form::Small(a, b), &Form::Small(c, d)) = (&self.0, &other.0) {
            let (b, d) = (b.get(), d.get());
            let common = if b == d { b } else { small_gcd(b, d) };
            let (left, right) = (d / common, b / common);
            if let Some(numerator) = wide(product(a, left), product(c, right)) {
                return Self::from_wide(numerator, product(b, left));
            }
        }
        let ((a, b), (c, d)) = (self.parts(), other.parts());
        if b == d {
            return Self::from_big(big(a.into_owned(), c.into_owned()), b.into_owned());
        }
        let common = big_gcd(&b, &d);
        let (left, right) = (&*d / &common, &*b / &common);
        Self::from_big(big(&*a * &left, &*c * right), &*b * left)
    }
}

fn product(a: u64, b: u64) -> u128 {
    u128::from(a) * u128::from(b)
}

/// The number as a float times a power of two.
fn leading_word(number: &BigUint) -> (f64, i64) {
    let mut words = number.iter_u64_digits().rev();
    let high = u128::from(words.next().unwrap_or(0)) << 64;
    ((high | u128::from(words.next().unwrap_or(0))) as f64, 64 * number.bits().div_ceil(64) as i64)
}

// Euclid's method on the odd parts: it ends at once where one divides the other, while the
// libraries' binary method takes a step for each bit.
fn small_gcd(a: u64, b: u64) -> u64 {
    let twos = (a | b).trailing_zeros();
    let (a, b) = (a >> a.trailing_zeros(), b >> b.trailing_zeros());
    let (mut a, mut b) = (a.max(b), a.min(b));
    while b > 1 {
        (a, b) = (b, a % b);
    }
    (if b == 1 { 1 } else { a }) << twos
}

fn big_gcd(a: &BigUint, b: &BigUint) -> BigUint {
    let twos = [a, b].map(|number| number.trailing_zeros().unwrap_or(0));
    let (mut a, mut b) = (a >> twos[0], b >> twos[1]);
    while !b.is_zero() {
        let remainder = a % &b;
        (a, b) = (b, remainder);
    }
    a << twos[0].min(twos[1])
}

/// The rational must not be negative.
impl From<&BigRational> for Fraction {
    fn from(value: &BigRational) -> Self {
        Self::from_big(value.numer().magnitude().clone(), value.denom().magnitude().clone())
    }
}

impl Add for &Fraction {
    type Output = Fraction;

    fn add(self, other: Self) -> Fraction {
        if self.is_zero() {
            other.clone()
        } else {
            self.combine(other, u128::checked_add, Add::add)
        }
    }
}

/// The result must not be negative.
impl Sub for &Fraction {
    type Output = Fraction;

    fn sub(self, other: Self) -> Fraction {
        self.combine(other, u128::checked_sub, Sub::sub)
    }
}

impl Mul for &Fraction {
    type Output = Fraction;

    fn mul(self, other: Self) -> Fraction {
        match (&self.0, &other.0) {
            _ if self.is_one() || other.is_zero() => other.clone(),
            _ if other.is_one() || self.is_zero() => self.clone(),
            (&Form::Small(a, b), &Form::Small(c, d)) => {
                Fraction::from_wide(product(a, c), product(b.get(), d.get()))
            }
            _ => {
                let ((a, b), (c, d)) = (self.parts(), other.parts());
                Fraction::from_big(&*a * &*c, &*b * &*d)
            }
        }
    }
}

impl Ord for Fraction {
    fn cmp(&self, other: &Self) -> Ordering {
        match (&self.0, &other.0) {
            (&Form::Small(a, b), &Form::Small(c, d)) => {
                return product(a, d.get()).cmp(&product(c, b.get()));
            }
            (Form::Big(a), Form::Big(b)) if Arc::ptr_eq(a, b) => return Ordering::Equal,
            _ => {}
        }
        let (x, y) = (self.to_f64(), other.to_f64());
        if (x - y).abs() > 1e-12 * x.max(y) + 1e-280 {
            return x.total_cmp(&y);
        }
        let ((a, b), (c, d)) = (self.parts(), other.parts());
        if b == d { a.cmp(&c) } else { (&*a * &*d).cmp(&(&*c * &*b)) }
    }
}

impl PartialOrd for Fraction {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Fraction {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Fraction {}

#[cfg(test)]
mod tests {
    use num_traits::One;
    use rand::{Rng, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    #[test]
    fn agrees_with_big_rationals() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        for _ in 0..200 {
            let mut known = Vec::new();
            for _ in 0..4 {
                let mut word = || rng.random::<u64>() >> rng.random_range(0..64);
                let (n, d) = (word(), word().max(1));
                known.push((Fraction::new(n, d), BigRational::new(n.into(), d.into())));
            }
            for _ in 0..10 {
                let [(a, x), (b, y)] = [(); 2].map(|()| &known[rng.random_range(0..known.len())]);
                assert_eq!(a.cmp(b), x.cmp(y));
                let (fast, plain) = match rng.random_range(0..3) {
                    0 if a >= b => (a - b, x - y),
                    1 => (a * b, x * y),
                    _ => (a + b, x + y),
                };
                assert_eq!(fast.to_rational(), plain);
                assert_eq!(fast, Fraction::from(&plain));
                assert_eq!((fast.is_zero(), fast.is_one()), (plain.is_zero(), plain.is_one()));
                let float = plain.to_f64().unwrap();
                assert!(float > 1e280 || (fast.to_f64() - float).abs() <= 1e-14 * float + 1e-290);
                known.push((fast, plain));
            }
        }
    }

    #[test]
    fn values_too_small_for_a_float_keep_their_order() {
        let tiny = (0..3000).fold(Fraction::ONE, |power, _| &power * &Fraction::new(1, 3));
        let smaller = &tiny * &Fraction::new(2, 3);
        assert!(Fraction::ZERO < smaller && smaller < tiny);
        assert_eq!(tiny.to_f64(), 0.0);
    }
}
