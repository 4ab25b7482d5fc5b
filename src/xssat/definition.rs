//! The value of a prefix, read straight from its definition, for tests to compare with.

use num_rational::BigRational;
use num_traits::{One, Zero};
use rand::Rng;

use super::Quantifier;

/// The value of `prefix` over a formula or program with these models. A model is a set of bits,
/// and each quantifier names one.
pub fn value_by_definition(prefix: &[(Quantifier, usize)], models: &[u64]) -> BigRational {
    let ([(quantifier, bit), rest @ ..], [_, ..]) = (prefix, models) else {
        return if models.is_empty() { BigRational::zero() } else { BigRational::one() };
    };
    let (with, without): (Vec<u64>, Vec<u64>) = models.iter().partition(|&m| m >> bit & 1 == 1);
    let [with, without] = [with, without].map(|models| value_by_definition(rest, &models));
    match quantifier {
        Quantifier::Exists => with.max(without),
        Quantifier::ForAll => with.min(without),
        Quantifier::Chance(p) => p * with + (BigRational::one() - p) * without,
    }
}

/// Seldom universal, since a few universals make most values 0.
pub fn random_quantifier(rng: &mut impl Rng) -> Quantifier {
    match rng.random_range(0..10) {
        0 => Quantifier::ForAll,
        1..=3 => Quantifier::Exists,
        _ => {
            let denominator = [2, 3, 10, 10, u64::MAX][rng.random_range(0..5)];
            let numerator = rng.random_range(0..=denominator);
            Quantifier::Chance(BigRational::new(numerator.into(), denominator.into()))
        }
    }
}
