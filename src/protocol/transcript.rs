//! What happened in a match, as its manager or one of its players saw it.

use std::fmt;
use std::sync::Arc;
use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use super::message::Clocks;
use crate::game::{Game, Move, Percept};
use crate::oracle::Objective;
use crate::player::{Decision, Source};
use crate::support::printable;

#[derive(Clone)]
pub struct Transcript {
    pub id: String,
    pub game: Arc<Game>,
    /// For each role; empty where the name is not known.
    pub player_names: Vec<String>,
    pub clocks: Clocks,
    pub started: SystemTime,
    /// For each role, what went wrong with its answer to START.
    pub start_faults: Vec<Option<Fault>>,
    pub turns: Vec<Turn>,
    pub scrambled: bool,
    pub aborted: bool,
}

#[derive(Clone)]
pub struct Turn {
    pub step: Step,
    /// For each role.
    pub views: Vec<Option<View>>,
    /// For each role.
    pub faults: Vec<Option<Fault>>,
    pub ended: SystemTime,
}

/// What is known of one step of play.
#[derive(Clone)]
pub enum Step {
    Joint(Vec<Move>),
    /// GDL-II: a player is told only its own move and what it sees.
    Observed {
        own_move: Option<Move>,
        percepts: Vec<Percept>,
    },
}

/// Why a manager had to do without a player's answer.
#[derive(Clone, Debug, PartialEq)]
pub enum Fault {
    Timeout,
    Connection,
    Illegal(String),
}

/// What a player thought of the move that it chose.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct View {
    #[serde(rename = "move")]
    pub chosen: String,
    pub source: Source,
    /// An estimate, unless `exact` holds it as a fraction.
    pub win_probability: Option<f64>,
    /// An estimate from 0 to 100, unless `exact` holds it as a fraction.
    pub expected_goal: Option<f64>,
    pub exact: Option<ExactValue>,
    pub playouts: u64,
    pub oracle_nodes: u64,
    pub seconds: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ExactValue {
    pub objective: Objective,
    /// A fraction in lowest terms.
    pub value: String,
}

impl Transcript {
    /// A match that starts now.
    pub fn new(id: String, game: Arc<Game>, player_names: Vec<String>, clocks: Clocks) -> Self {
        Self {
            id,
            start_faults: vec![None; game.roles().len()],
            game,
            player_names,
            clocks,
            started: SystemTime::now(),
            turns: Vec::new(),
            scrambled: false,
            aborted: false,
        }
    }
}

impl View {
    pub fn of(decision: &Decision, game: &Game) -> Self {
        Self {
            chosen: game.show(decision.chosen),
            source: decision.source,
            win_probability: decision.win_probability(),
            expected_goal: decision.expected_goal,
            exact: (decision.exact.as_ref()).map(|exact| ExactValue {
                objective: exact.objective,
                value: exact.value.to_string(),
            }),
            playouts: decision.work.playouts,
            oracle_nodes: decision.work.oracle_nodes,
            seconds: decision.work.seconds,
        }
    }

    /// The move's value in words, which say whether it is proved.
    pub fn value(&self) -> String {
        match (&self.exact, self.expected_goal) {
            (Some(ExactValue { objective: Objective::Win, value }), _) => {
                format!("wins with probability {value} exactly")
            }
            (Some(ExactValue { objective: Objective::Goal, value }), _) => {
                format!("expects a goal of {value} exactly")
            }
            (None, Some(goal)) => format!("expects a goal of about {goal:.1}"),
            (None, None) => String::new(),
        }
    }
}

/// The codes of ggp-base's match records.
impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Timeout => write!(f, "TO"),
            Self::Connection => write!(f, "CE"),
            Self::Illegal(answer) => write!(f, "IL {}", printable(answer)),
        }
    }
}
