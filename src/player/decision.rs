//! A move, with what chose it, what it is worth and what that cost.

use std::fmt;

use num_traits::ToPrimitive;
use serde::{Deserialize, Serialize};

use crate::game::Move;
use crate::oracle::Claim;
use crate::support::printable;

/// Bounds this close, on a scale of 0 to 1, say more of a value than the search's estimate does.
const CLOSE_BOUNDS: f64 = 1e-3;

/// What chose a move.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Source {
    /// The search, among the moves that the oracle had not refuted.
    Mcts,
    /// The oracle, which proved that no move is better.
    Oracle,
    /// No other move was legal.
    Forced,
    /// Time ran out before anything was known but the legal moves.
    Fallback,
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(match self {
            Self::Mcts => "mcts",
            Self::Oracle => "oracle",
            Self::Forced => "forced",
            Self::Fallback => "fallback",
        })
    }
}

/// The work done for one move, pondering aside.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Work {
    pub playouts: u64,
    pub oracle_nodes: u64,
    /// The time from the request to the answer.
    pub seconds: f64,
}

/// A player's move. One is made from a [`Move`] by `into`.
#[derive(Clone, Debug, PartialEq)]
pub struct Decision {
    pub(crate) chosen: Move,
    /// None for a player that gives no account of its moves.
    pub(crate) source: Option<Source>,
    /// The search's estimate of our goal after the move, from 0 to 100.
    pub(crate) expected_goal: Option<f64>,
    /// What is proved of the move's value.
    pub(crate) claim: Option<Claim>,
    pub(crate) work: Work,
}

impl From<Move> for Decision {
    fn from(chosen: Move) -> Self {
        Self { chosen, source: None, expected_goal: None, claim: None, work: Work::default() }
    }
}

impl Decision {
    /// The move to make.
    pub fn chosen(&self) -> Move {
        self.chosen
    }

    /// What the built-in player proved of the move's value.
    pub fn claim(&self) -> Option<&Claim> {
        self.claim.as_ref()
    }

    pub(super) fn by(chosen: Move, source: Source) -> Self {
        Self { source: Some(source), ..chosen.into() }
    }

    /// The claim's value over its top, where the bounds are close. Otherwise it is the expected goal
    /// over 100, which counts a draw as half a win.
    pub(crate) fn win_probability(&self) -> Option<f64> {
        let proved = self.claim.as_ref().and_then(|claim| {
            let top = f64::from(claim.objective().top());
            let (lower, upper) = (claim.lower().to_f64()? / top, claim.upper().to_f64()? / top);
            (upper - lower <= CLOSE_BOUNDS).then_some(lower)
        });
        proved.or(self.expected_goal.map(|goal| goal / 100.0))
    }
}

/// The account of a move that the log gives.
impl fmt::Display for Decision {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if let Some(source) = self.source {
            write!(f, "{source}, ")?;
        }
        if let Some(claim) = &self.claim {
            write!(f, "{claim}, ")?;
        } else if let Some(goal) = self.expected_goal {
            write!(f, "expects a goal of about {goal:.1}, ")?;
        }
        let Work { playouts, oracle_nodes, seconds } = self.work;
        if playouts > 0 {
            write!(f, "{playouts} playouts, ")?;
        }
        if oracle_nodes > 0 {
            write!(f, "{oracle_nodes} oracle nodes, ")?;
        }
        write!(f, "{seconds:.2} s")
    }
}

/// Why a player gave no answer that could be used.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Fault {
    /// The answer came too late, or never.
    #[error("no answer in time")]
    Timeout,
    /// A remote player could not be reached.
    #[error("the connection failed")]
    Connection,
    /// The answer, given here, is not a legal move.
    #[error("{} is illegal", printable(.0))]
    Illegal(String),
    /// The player cannot go on, for the reason given. This ends a local match with an error.
    #[error("{0}")]
    Quit(String),
}
