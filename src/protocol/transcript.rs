//! What happened in a match, as its manager or one of its players saw it.

use std::sync::Arc;
use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use super::message::Clocks;
use crate::game::Game;
use crate::hidden::Observation;
use crate::oracle::{Claim, Objective};
use crate::player::{Decision, Fault, Source};

#[derive(Clone)]
pub struct Transcript {
    pub id: String,
    pub game: Arc<Game>,
    /// Each role's player, or the empty string where that is not known.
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
    pub step: Observation,
    /// What each role's player thought, where it said.
    pub views: Vec<Option<View>>,
    /// What went wrong with each role's answer, if anything.
    pub faults: Vec<Option<Fault>>,
    pub ended: SystemTime,
}

/// What a player thought of the move that it chose.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct View {
    #[serde(rename = "move")]
    pub chosen: String,
    pub source: Source,
    /// An estimate, unless the bounds of `claim` are close.
    pub win_probability: Option<f64>,
    /// The search's estimate, from 0 to 100.
    pub expected_goal: Option<f64>,
    /// The value of `claim`, if that is exact.
    pub exact: Option<ExactValue>,
    #[serde(default)]
    pub claim: Option<Claim>,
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
    /// None for a player that gives no account of its moves.
    pub fn of(decision: &Decision, game: &Game) -> Option<Self> {
        let exact = decision.claim.as_ref().and_then(|claim| {
            Some(ExactValue { objective: claim.objective(), value: claim.exact()?.to_string() })
        });
        Some(Self {
            chosen: game.show(decision.chosen),
            source: decision.source?,
            win_probability: decision.win_probability(),
            expected_goal: decision.expected_goal,
            exact,
            claim: decision.claim.clone(),
            playouts: decision.work.playouts,
            oracle_nodes: decision.work.oracle_nodes,
            seconds: decision.work.seconds,
        })
    }

    /// The move's value in words, which say what is proved and what that assumes.
    pub fn value(&self) -> String {
        match (&self.claim, &self.exact, self.expected_goal) {
            (Some(claim), ..) => claim.to_string(),
            // The first release saved values without claims.
            (None, Some(ExactValue { objective: Objective::Win, value }), _) => {
                format!("wins with probability {value} exactly")
            }
            (None, Some(ExactValue { objective: Objective::Goal, value }), _) => {
                format!("expects a goal of {value} exactly")
            }
            (None, None, Some(goal)) => format!("expects a goal of about {goal:.1}"),
            (None, None, None) => String::new(),
        }
    }
}
