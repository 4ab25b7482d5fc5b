//! Matches and tournaments: who meets whom, the manager that referees, and the standings.

mod commentary;
mod contestant;
mod human;
mod manager;
mod plan;
mod remote;
mod scramble;
mod standings;

#[cfg(test)]
mod tests;

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};

use super::entrant::Kind;
use super::record::Record;
use super::run::{Plan, Runner};
use crate::game::Game;
use crate::player::Config;
use crate::support::Limits;
pub use commentary::Commentary;
use manager::Manager;
pub use plan::{MatchPlan, Pairing, Rules};
pub use standings::{Results, Standings};

/// On a clock, a game that takes longer to compile is left to the players, as in a tournament.
const COMPILING_TIME: Duration = Duration::from_secs(10);

/// Plays the plan's matches, whose games are `games`.
pub fn play_matches(
    plan: &MatchPlan,
    games: &[Arc<Game>],
    runner: &Runner,
    commentary: Option<Commentary>,
) -> Result<Standings> {
    let remotes = remote::Remotes::reach(&plan.players)?;
    games.iter().for_each(|game| compile_ahead(plan, game));
    let fixtures = plan.fixtures();
    let play = |job: usize| {
        let fixture = &fixtures[job];
        let manager = Manager::new(plan, fixture, &games[fixture.game], &remotes);
        let record = manager.play(commentary.as_ref()).and_then(|played| Record::of(&played));
        record.with_context(|| format!("match {} of {}", job + 1, plan.games[fixture.game].name))
    };
    let mut results = Results::new(plan);
    runner.run(&Plan::Matches(plan.clone()), play, |job, record: Record| {
        results.add(job, &record);
        if results.is_decided() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    })?;
    Ok(results.standings())
}

/// Built-in players share a game's circuit. Building it first makes the first match like the rest.
fn compile_ahead(plan: &MatchPlan, game: &Game) {
    let configs = plan.players.iter().filter_map(|player| match &player.kind {
        Kind::Search(config) => Some(config),
        _ => None,
    });
    if let Some(bytes) = configs.map(Config::bytes).max() {
        let limits = Limits::none().with_memory(bytes);
        let is_timed = plan.rules.playouts.is_none();
        // The players fall back on the prover by themselves.
        let _ = crate::mcts::compile_for_search(
            &game,
            &if is_timed { limits.within(COMPILING_TIME) } else { limits },
        );
    }
}
