//! Means with 95% intervals, Elo, and Wald's sequential probability ratio test (SPRT).
//!
//! Samples must be independent. Matches that share their chance outcomes are not, so callers
//! pass one sample for each such group.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// The normal quantile of a two-sided 95% interval.
const Z: f64 = 1.959_964;
/// The test's chance of accepting either hypothesis when the other holds.
const SPRT_ERROR: f64 = 0.05;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Estimate {
    pub mean: f64,
    pub low: f64,
    pub high: f64,
}

impl Estimate {
    /// For samples from 0 to 1, such as scores and rates.
    ///
    /// The interval is that of the samples with two 0s and two 1s added, which for samples of 0
    /// and 1 is Agresti and Coull's. So a run of equal results still leaves doubt.
    pub fn of_shares(samples: &[f64]) -> Option<Self> {
        let mean = Moments::of(samples)?.mean;
        let padded = Moments::padded(samples);
        let margin = Z * (padded.variance / padded.count).sqrt();
        let (low, high) = ((padded.mean - margin).max(0.0), (padded.mean + margin).min(1.0));
        Some(Self { mean, low, high }.around(mean))
    }

    /// For samples that cannot be negative, such as regrets and times.
    pub fn of_amounts(samples: &[f64]) -> Option<Self> {
        Self::normal(samples).map(|estimate| estimate.map(|amount| amount.max(0.0)))
    }

    /// The mean, give or take 1.96 standard errors.
    pub fn normal(samples: &[f64]) -> Option<Self> {
        let Moments { count, mean, variance } = Moments::of(samples)?;
        let margin = Z * (variance / (count - 1.0).max(1.0)).sqrt();
        Some(Self { mean, low: mean - margin, high: mean + margin })
    }

    /// Puts an estimate together again from the two keys that hold it in JSON.
    pub fn from_parts(mean: Option<f64>, interval: Option<[f64; 2]>) -> Option<Self> {
        mean.zip(interval).map(|(mean, [low, high])| Self { mean, low, high })
    }

    /// The same interval for another mean, widened to hold it.
    pub fn around(self, mean: f64) -> Self {
        Self { mean, low: self.low.min(mean), high: self.high.max(mean) }
    }

    /// The estimate on another scale. The function must be increasing.
    pub fn map(self, scale: impl Fn(f64) -> f64) -> Self {
        Self { mean: scale(self.mean), low: scale(self.low), high: scale(self.high) }
    }

    pub fn interval(self) -> [f64; 2] {
        [self.low, self.high]
    }
}

/// Shows as many decimals as the format asks for.
impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self { mean, low, high }, digits) = (self, f.precision().unwrap_or(1));
        write!(f, "{mean:.digits$} [{low:.digits$}, {high:.digits$}]")
    }
}

pub fn mean(samples: &[f64]) -> Option<f64> {
    (!samples.is_empty()).then(|| samples.iter().sum::<f64>() / samples.len() as f64)
}

struct Moments {
    count: f64,
    mean: f64,
    variance: f64,
}

impl Moments {
    fn of(samples: &[f64]) -> Option<Self> {
        let (count, mean) = (samples.len() as f64, mean(samples)?);
        let variance = samples.iter().map(|sample| (sample - mean).powi(2)).sum::<f64>() / count;
        Some(Self { count, mean, variance })
    }

    /// The moments of the samples with two 0s and two 1s added.
    fn padded(samples: &[f64]) -> Self {
        Self::of(&[samples, &[0.0, 0.0, 1.0, 1.0]].concat()).expect("there are four at least")
    }
}

/// The lead in Elo that makes this score the expected one. Infinite for a score of 0 or 1.
pub fn elo(score: f64) -> f64 {
    400.0 * (score / (1.0 - score)).log10()
}

fn expected_score(elo: f64) -> f64 {
    1.0 / (1.0 + 10f64.powf(-elo / 400.0))
}

/// A test between two hypotheses: that a player leads by `elo0` (H0), or by `elo1` (H1). It says
/// which fits the results better, and does not bound the true lead, which may lie between them.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Sprt {
    pub elo0: f64,
    pub elo1: f64,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct SprtResult {
    #[serde(flatten)]
    pub test: Sprt,
    /// The log-likelihood ratio. The test ends when it passes `bound` or `-bound`.
    pub llr: f64,
    pub bound: f64,
    pub accepted: Option<Hypothesis>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub enum Hypothesis {
    H0,
    H1,
}

impl Sprt {
    /// The scores are taken to be normally distributed. Their variance is that of the padded
    /// sample, because the plain one is 0 after two equal results and would end the test there.
    pub fn result_of(self, scores: &[f64]) -> SprtResult {
        let (null, alternative) = (expected_score(self.elo0), expected_score(self.elo1));
        let lead: f64 = scores.iter().map(|score| score - (null + alternative) / 2.0).sum();
        let llr = (alternative - null) * lead / Moments::padded(scores).variance;
        let bound = ((1.0 - SPRT_ERROR) / SPRT_ERROR).ln();
        let leader = if llr > 0.0 { Hypothesis::H1 } else { Hypothesis::H0 };
        SprtResult { test: self, llr, bound, accepted: (llr.abs() >= bound).then_some(leader) }
    }
}

impl FromStr for Sprt {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let number = |text: &str| text.trim().parse().ok().filter(|elo: &f64| elo.is_finite());
        let test = text
            .split_once(',')
            .and_then(|(elo0, elo1)| Some(Self { elo0: number(elo0)?, elo1: number(elo1)? }));
        test.filter(|test| test.elo0 < test.elo1)
            .ok_or("expected two rising Elo leads, such as 0,20")
    }
}

impl fmt::Display for SprtResult {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { test: Sprt { elo0, elo1 }, llr, bound, accepted } = self;
        write!(f, "SPRT between a lead of {elo0} Elo (H0) and one of {elo1} (H1): ")?;
        write!(f, "LLR {llr:.2} of \u{b1}{bound:.2}, ")?;
        let (name, favoured, other) = match accepted {
            Some(Hypothesis::H0) => ("H0", elo0, elo1),
            Some(Hypothesis::H1) => ("H1", elo1, elo0),
            None => return write!(f, "undecided."),
        };
        write!(f, "{name} accepted. The results fit {favoured} better than {other}; ")?;
        write!(f, "the true lead may lie between the two.")
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{Rng, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    fn pair_score(rng: &mut impl Rng, lead: f64) -> f64 {
        (0..2).filter(|_| rng.random_bool(expected_score(lead))).count() as f64 / 2.0
    }

    #[test]
    fn known_values() {
        assert_eq!(elo(0.75).round(), 191.0);
        assert_eq!(
            format!("{:.3}", Estimate::of_shares(&[1.0; 16]).unwrap()),
            "1.000 [0.769, 1.000]"
        );
        assert_eq!(
            format!("{:.2}", Estimate::of_amounts(&[4.0, 6.0]).unwrap()),
            "5.00 [3.04, 6.96]"
        );
    }

    #[test]
    fn intervals_hold_the_true_score_19_times_in_20() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        let holds = (0..2000).filter(|_| {
            let scores: Vec<f64> = (0..100).map(|_| pair_score(&mut rng, 100.0)).collect();
            let Estimate { low, high, .. } = Estimate::of_shares(&scores).unwrap();
            (low..=high).contains(&expected_score(100.0))
        });
        assert!((1870..1950).contains(&holds.count()));
    }

    #[test]
    fn the_test_errs_about_once_in_20() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
        let test: Sprt = "0,60".parse().unwrap();
        for (lead, truth) in [(0.0, Hypothesis::H0), (60.0, Hypothesis::H1)] {
            let wrong = (0..400).filter(|_| {
                let mut scores = Vec::new();
                loop {
                    scores.push(pair_score(&mut rng, lead));
                    if let Some(accepted) = test.result_of(&scores).accepted {
                        return accepted != truth;
                    }
                }
            });
            assert!((4..32).contains(&wrong.count()));
        }
    }
}
