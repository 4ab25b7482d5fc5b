//! What may be said of a value: what was proved, and what that assumes.
//!
//! The oracle always solves one problem: every role sees the whole state, and the other players
//! answer our move so as to minimise our value. [`Trust`] says what that result means in a given
//! game. Logs, records and pages print a [`Claim`], and never the oracle's bounds themselves.

use std::fmt;

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::ToPrimitive;
use serde::{Deserialize, Serialize};

use super::query::{Objective, Opponent};
use crate::game::{Evidence, Kind};
use crate::support::Bounds;

/// Bounds are shown to this many decimal places, rounded outwards.
const PLACES: u32 = 6;
/// A fraction longer than this is shown by its first decimal places.
const LONGEST_FRACTION: usize = 60;

/// Something that a claim rests on, and that was not proved.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Assumption {
    /// Every role sees the whole state, although the rules hide part of it.
    FullInformation,
    /// No two players ever have a choice at once, as in all the play that was sampled.
    TurnTaking,
    /// The players' goals have one sum, as in all the play that was sampled.
    ConstantSum,
    /// The other players move uniformly at random, as the user has said.
    RandomOpponents,
}

/// How far the oracle's results hold in one game.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Trust {
    /// Whether the oracle's value is the game's. If not, it is only what we can guarantee.
    pub is_value: bool,
    pub assumes: Vec<Assumption>,
}

/// Proved bounds on a value, in the objective's units, with all that they assume.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Claim {
    objective: Objective,
    #[serde(with = "fraction")]
    lower: BigRational,
    /// This is the objective's top where nothing is proved from above.
    #[serde(with = "fraction")]
    upper: BigRational,
    assumes: Vec<Assumption>,
}

impl Trust {
    pub fn new(kind: &Kind, opponent: Opponent) -> Self {
        let is_against_random = opponent == Opponent::Random && kind.players > 1;
        let is_minimax = !is_against_random && kind.minimax().holds();
        let is_sampled = |evidence| is_minimax && kind.players > 1 && evidence == Evidence::Sampled;
        let assumptions = [
            (Assumption::FullInformation, kind.may_hide_information),
            (Assumption::TurnTaking, is_sampled(kind.turn_taking)),
            (Assumption::ConstantSum, is_sampled(kind.constant_sum)),
            (Assumption::RandomOpponents, is_against_random),
        ];
        let assumes = assumptions.into_iter().filter_map(|(one, holds)| holds.then_some(one));
        Self { is_value: is_against_random || is_minimax, assumes: assumes.collect() }
    }

    /// The claim that follows from the oracle's bounds, which are on a scale of 0 to 1.
    pub fn claim(&self, objective: Objective, bounds: &Bounds) -> Claim {
        let top = objective.scale();
        let lower = &bounds.lower * &top;
        let upper = if self.is_value { &bounds.upper * &top } else { top.clone() };
        let mut assumes = self.assumes.clone();
        if lower == top {
            // A guarantee of the most that can be had holds whatever the others do or want.
            assumes.retain(|a| !matches!(a, Assumption::TurnTaking | Assumption::ConstantSum));
        }
        Claim { objective, lower, upper, assumes }
    }
}

impl Claim {
    /// What is valued: the chance of scoring 100, or the expected goal.
    pub fn objective(&self) -> Objective {
        self.objective
    }

    /// The value is at least this.
    pub fn lower(&self) -> &BigRational {
        &self.lower
    }

    /// The value is at most this.
    pub fn upper(&self) -> &BigRational {
        &self.upper
    }

    /// What the bounds rest on that was not proved.
    pub fn assumes(&self) -> &[Assumption] {
        &self.assumes
    }

    /// The value, if the bounds meet. A game that hides information has none: its bounds are those
    /// of another game, in which everything is seen.
    pub fn exact(&self) -> Option<&BigRational> {
        let is_open = !self.assumes.contains(&Assumption::FullInformation);
        (is_open && self.lower == self.upper).then_some(&self.lower)
    }

    fn write_amount(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let unit = BigRational::from_integer(BigInt::from(10).pow(PLACES));
        let decimal = |scaled: BigRational| (scaled / &unit).to_f64().unwrap_or(f64::NAN);
        let lower = decimal((&self.lower * &unit).floor());
        let upper = decimal((&self.upper * &unit).ceil());
        let fraction = self.lower.to_string();
        if self.lower == self.upper && fraction.len() <= LONGEST_FRACTION {
            write!(f, "{fraction}{}", if self.exact().is_some() { " exactly" } else { "" })
        } else if self.upper == self.objective.scale() {
            write!(f, "at least {lower}")
        } else {
            write!(f, "between {lower} and {upper}")
        }
    }
}

impl fmt::Display for Claim {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self.objective {
            Objective::Win => "wins with probability ",
            Objective::Goal => "expects a goal of ",
        })?;
        self.write_amount(f)?;
        for (index, assumption) in self.assumes.iter().enumerate() {
            write!(f, "{} {assumption}", if index == 0 { ", if" } else { " and" })?;
        }
        Ok(())
    }
}

/// A clause that can follow "if".
impl fmt::Display for Assumption {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::FullInformation => "nothing were hidden",
            Self::TurnTaking => "the players always take turns",
            Self::ConstantSum => "the goals have a constant sum",
            Self::RandomOpponents => "the others move at random",
        })
    }
}

/// Saves a rational as a string such as `"191/192"`.
mod fraction {
    use num_rational::BigRational;
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serializer};

    pub fn serialize<S: Serializer>(value: &BigRational, to: S) -> Result<S::Ok, S::Error> {
        to.collect_str(value)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<BigRational, D::Error> {
        String::deserialize(from)?.parse().map_err(D::Error::custom)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn claim(is_value: bool, assumes: &[Assumption], lower: &str, upper: &str) -> Claim {
        let bounds = Bounds { lower: lower.parse().unwrap(), upper: upper.parse().unwrap() };
        Trust { is_value, assumes: assumes.to_vec() }.claim(Objective::Win, &bounds)
    }

    #[test]
    fn a_claim_says_no_more_than_was_proved() {
        use Assumption::*;
        for (claim, is_exact, words) in [
            (claim(true, &[], "1/3", "1/3"), true, "1/3 exactly"),
            (claim(true, &[], "1/3", "2/3"), false, "between 0.333333 and 0.666667"),
            (claim(false, &[], "2/3", "2/3"), false, "at least 0.666666"),
            (claim(false, &[], "1", "1"), true, "1 exactly"),
            (claim(true, &[FullInformation], "1", "1"), false, "1, if nothing were hidden"),
            (claim(true, &[TurnTaking, ConstantSum], "1", "1"), true, "1 exactly"),
            (
                claim(true, &[TurnTaking], "0", "0"),
                true,
                "0 exactly, if the players always take turns",
            ),
        ] {
            assert_eq!(claim.to_string(), format!("wins with probability {words}"));
            assert_eq!(claim.exact().is_some(), is_exact, "{words}");
        }
    }
}
