//! Measures how well players choose in positions whose truth is known.
//!
//! One job finds one position, and puts it to every player at every budget. So players are
//! compared on the same positions, and their difference has a paired interval.

mod plan;
mod sample;
mod summary;
mod tables;
mod trial;
mod truth;

#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::Arc;

use anyhow::{Context, Result};

use super::run::{JobRunner, derive_seed};
use crate::game::Game;
use crate::support::Limits;
pub use plan::{EvaluationPlan, Judging, MoveBudget};
pub use summary::{Accuracy, Summary};
pub use trial::{Trial, save_blunders};
use truth::Judge;

/// Does the plan's trials, whose games are `games`, and returns them by job.
pub fn evaluate(
    plan: &EvaluationPlan,
    games: &[Arc<Game>],
    runner: &JobRunner,
    limits: &Limits,
) -> Result<BTreeMap<usize, Trial>> {
    let judges = games.iter().map(|game| Judge::new(game, plan, limits));
    let judges: Vec<_> = judges.collect::<Result<_>>()?;
    let work = |job: usize| {
        let game = plan.game_of(job);
        let trial = Trial::run(plan, &judges[game], derive_seed(plan.seed, &[job]));
        trial.with_context(|| format!("a position of {}", plan.games[game].name))
    };
    let mut trials = BTreeMap::new();
    runner.run(plan, work, |job, trial| {
        trials.insert(job, trial);
        ControlFlow::Continue(())
    })?;
    Ok(trials)
}
