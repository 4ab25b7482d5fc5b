//! The settings of an evaluation.

use std::fmt;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use crate::arena::entrant::{Entrant, GameEntry, PlayerKind};
use crate::arena::run::Plan;
use crate::oracle::Objective;
use crate::support::Budget;

#[derive(Clone, Serialize, Deserialize)]
pub struct EvaluationPlan {
    pub games: Vec<GameEntry>,
    /// These are all built-in players.
    pub players: Vec<Entrant>,
    /// The number of positions of each game.
    pub positions: usize,
    /// Positions are at most this many steps before the end of the match that they come from.
    pub steps: usize,
    pub budgets: Vec<MoveBudget>,
    /// What the oracle maximises.
    pub objective: Objective,
    /// The nodes that expectiminimax may spend on a position. A count, since a time would make
    /// the sample depend on the machine.
    pub truth_nodes: u64,
    /// The nodes that the oracle may spend on solving a whole game, if they are limited.
    #[serde(default)]
    pub game_nodes: Option<u64>,
    pub seed: u64,
    #[serde(default)]
    pub judging: Judging,
}

/// How moves are judged. A saved run keeps its way of judging, so that all of its results are alike.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Judging {
    /// The first release judged every player by the plan's objective, with expectiminimax alone.
    #[default]
    OneObjective,
    /// Each player is judged by the objective that it pursues, from the whole game's solution where
    /// that is in reach.
    OwnObjectives,
}

/// A budget for one move, before its clock has started.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "budget_unit", content = "budget", rename_all = "lowercase")]
pub enum MoveBudget {
    Seconds(f64),
    Playouts(u64),
}

impl Plan for EvaluationPlan {
    const KIND: &str = "evaluation";
    const JOBS: &str = "positions";

    /// Jobs take the games in turn, so that a run which is cut short has some of each.
    fn groups(&self) -> Vec<usize> {
        (0..self.positions * self.games.len()).map(|job| job / self.games.len()).collect()
    }
}

impl EvaluationPlan {
    pub(super) fn game_of(&self, job: usize) -> usize {
        job % self.games.len()
    }

    /// What a player's moves are judged by. Without the oracle, it pursues the expected goal.
    pub(super) fn objective_of(&self, player: &Entrant) -> Objective {
        match (&player.kind, self.judging) {
            (PlayerKind::Search(config), Judging::OwnObjectives) if !config.oracle => {
                Objective::Goal
            }
            _ => self.objective,
        }
    }

    pub fn describe(&self) -> String {
        let Self { positions, steps, seed, .. } = self;
        format!("{positions} positions a game, up to {steps} steps before the end. Seed {seed}.")
    }
}

impl MoveBudget {
    pub(super) fn start(self) -> Budget {
        match self {
            Self::Seconds(seconds) => {
                Budget::until(Instant::now() + Duration::from_secs_f64(seconds))
            }
            Self::Playouts(playouts) => Budget::of_work(playouts),
        }
    }

    pub fn amount(self) -> f64 {
        match self {
            Self::Seconds(seconds) => seconds,
            Self::Playouts(playouts) => playouts as f64,
        }
    }
}

impl fmt::Display for MoveBudget {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Seconds(seconds) => write!(f, "{seconds} s"),
            Self::Playouts(playouts) => write!(f, "{playouts} playouts"),
        }
    }
}
