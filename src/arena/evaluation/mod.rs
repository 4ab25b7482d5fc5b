//! Measures how well players choose in endgames whose truth is known.
//!
//! One job finds one position, and puts it to every player at every budget. So players are
//! compared on the same positions, and their difference has a paired interval.

mod sample;
mod summary;
mod trial;
mod truth;

#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use super::entrant::{Entrant, GameEntry};
use super::run::{Plan, Runner, derive_seed};
use crate::game::Game;
use crate::oracle::Objective;
use crate::support::{Budget, Limits};
pub use summary::{Accuracy, Summary};
pub use trial::{Trial, save_blunders};

#[derive(Clone, Serialize, Deserialize)]
pub struct EvaluationPlan {
    pub games: Vec<GameEntry>,
    /// Built-in players only.
    pub players: Vec<Entrant>,
    /// For each game.
    pub positions: usize,
    /// Positions are at most this many steps before the end of the match that they come from.
    pub steps: usize,
    pub budgets: Vec<Allowance>,
    pub objective: Objective,
    /// The nodes that expectiminimax may spend on a position. A count, since a time would make
    /// the sample depend on the machine.
    pub truth_nodes: u64,
    pub seed: u64,
}

/// A budget for one move, before its clock has started.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "budget_unit", content = "budget", rename_all = "lowercase")]
pub enum Allowance {
    Seconds(f64),
    Playouts(u64),
}

impl EvaluationPlan {
    /// Jobs take the games in turn, so that a run which is cut short has some of each.
    pub fn groups(&self) -> Vec<usize> {
        (0..self.positions * self.games.len()).map(|job| job / self.games.len()).collect()
    }

    fn game_of(&self, job: usize) -> usize {
        job % self.games.len()
    }
}

impl Allowance {
    fn start(self) -> Budget {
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

impl fmt::Display for Allowance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Seconds(seconds) => write!(f, "{seconds} s"),
            Self::Playouts(playouts) => write!(f, "{playouts} playouts"),
        }
    }
}

/// Does the plan's trials, whose games are `games`, and returns them by job.
pub fn evaluate(
    plan: &EvaluationPlan,
    games: &[Arc<Game>],
    runner: &Runner,
    limits: &Limits,
) -> Result<BTreeMap<usize, Trial>> {
    for game in games {
        crate::mcts::compile_for_search(game, limits)
            .with_context(|| format!("{} has no circuit to solve it on", game.name()))?;
    }
    let work = |job: usize| {
        let game = plan.game_of(job);
        let trial = Trial::run(plan, &games[game], derive_seed(plan.seed, &[job]), limits);
        trial.with_context(|| format!("a position of {}", plan.games[game].name))
    };
    let mut trials = BTreeMap::new();
    runner.run(&Plan::Evaluation(plan.clone()), work, |job, trial| {
        trials.insert(job, trial);
        ControlFlow::Continue(())
    })?;
    Ok(trials)
}
