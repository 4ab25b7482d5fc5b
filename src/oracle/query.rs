//! The question that the oracle answers about a position.

use num_rational::BigRational;
use serde::{Deserialize, Serialize};

use crate::game::Role;
use crate::xssat::repeat::Measure;

/// Whose value is wanted, and against what.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Query {
    /// Our role: `x` in the paper.
    pub role: Role,
    /// What it maximises.
    pub objective: Objective,
    /// How the others play.
    pub opponent: Opponent,
}

/// What our role maximises.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
pub enum Objective {
    /// The chance of scoring 100
    #[default]
    Win,
    /// The expected score, from 0 to 100
    Goal,
}

impl Objective {
    /// The value that is shown for a probability of 1.
    pub(crate) fn top(self) -> u8 {
        match self {
            Self::Win => 1,
            Self::Goal => 100,
        }
    }

    /// What the solver maximises for it.
    pub(super) fn measure(self) -> Measure {
        match self {
            Self::Win => Measure::Top,
            Self::Goal => Measure::Payoff,
        }
    }

    /// [`Self::top`], to multiply exact values by.
    pub(crate) fn scale(self) -> BigRational {
        BigRational::from_integer(self.top().into())
    }
}

/// How the roles other than ours and chance choose their moves.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
pub enum Opponent {
    /// They see our move, then together minimise our value
    #[default]
    Adversarial,
    /// Each picks one of its legal moves uniformly
    Random,
}
