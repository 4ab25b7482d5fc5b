//! A move, with who chose it, what it is worth and what that cost.

use std::fmt;

use num_rational::BigRational;
use num_traits::ToPrimitive;
use serde::{Deserialize, Serialize};

use crate::game::Move;
use crate::mcts::MoveEstimate;
use crate::oracle::Objective;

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

/// A value that the oracle has proved.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Exact {
    /// What it is the value of.
    pub objective: Objective,
    /// A probability, or a goal from 0 to 100.
    pub value: BigRational,
}

/// The work done for one move, pondering aside.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Work {
    /// Playouts of the search.
    pub playouts: u64,
    /// Positions that the search reached and evaluated.
    pub nodes: u64,
    /// Nodes of the oracle's solver.
    pub oracle_nodes: u64,
    /// Time on the clock.
    pub seconds: f64,
}

/// A player's move.
#[derive(Clone, Debug, PartialEq)]
pub struct Decision {
    /// The move to send.
    pub chosen: Move,
    /// What chose it.
    pub source: Source,
    /// The search's estimate of our goal after it, from 0 to 100.
    pub expected_goal: Option<f64>,
    /// Its value, where that is proved.
    pub exact: Option<Exact>,
    /// What choosing it took.
    pub work: Work,
}

impl Decision {
    /// A move about which nothing is known but that it is legal.
    pub(super) fn unsearched(chosen: Move, source: Source) -> Self {
        Self { chosen, source, expected_goal: None, exact: None, work: Work::default() }
    }

    pub(super) fn searched(appraisal: MoveEstimate) -> Self {
        let expected_goal = Some(appraisal.expected_goal);
        Self { expected_goal, ..Self::unsearched(appraisal.candidate, Source::Mcts) }
    }

    /// The chance of scoring 100: exact if that is known, else the expected goal as a fraction,
    /// which counts a draw as half a win.
    pub fn win_probability(&self) -> Option<f64> {
        match &self.exact {
            Some(Exact { objective: Objective::Win, value }) => value.to_f64(),
            Some(Exact { objective: Objective::Goal, value }) => Some(value.to_f64()? / 100.0),
            None => Some(self.expected_goal? / 100.0),
        }
    }
}

/// The log line, but for the move.
impl fmt::Display for Decision {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}", self.source)?;
        if let Some(Exact { objective, value }) = &self.exact {
            let name = match objective {
                Objective::Win => "winning probability",
                Objective::Goal => "expected goal",
            };
            write!(f, ", {name} exactly {value}")?;
            if let Some(decimal) = value.to_f64().filter(|_| !value.is_integer()) {
                write!(f, " ({decimal:.4})")?;
            }
        } else if let Some(goal) = self.expected_goal {
            write!(f, ", expected goal about {goal:.1}")?;
        }
        let Work { playouts, oracle_nodes, seconds, .. } = self.work;
        if playouts > 0 {
            write!(f, ", {playouts} playouts")?;
        }
        if oracle_nodes > 0 {
            write!(f, ", {oracle_nodes} oracle nodes")?;
        }
        write!(f, ", {seconds:.2} s")
    }
}

/// A player had no move to give.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum NoMove {
    /// The rules give the role none in this state.
    #[error("the rules give no legal move here")]
    NoneLegal,
    /// The legal moves were not known by the deadline.
    #[error("the legal moves could not be found in time")]
    TooSlow,
}
