//! Matches and tournaments: who meets whom, the manager that referees, and the standings.

mod commentary;
mod contestant;
mod human;
mod library;
mod manager;
mod plan;
mod remote;
mod scramble;
mod standings;

#[cfg(test)]
mod tests;

use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use anyhow::{Context, Result};

use super::entrant::Kind;
use super::record::Record;
use super::run::{Plan, Runner, derive_seed};
use crate::game::{Game, Role};
use crate::mcts::compile_for_search;
use crate::player::{Config, PlayerFactory};
use crate::support::Limits;
pub use commentary::Commentary;
pub use contestant::Contestant;
use contestant::Origin;
pub use library::{Match, MatchError, MatchResult};
use manager::{Entry, LineUp, Manager};
use plan::Fixture;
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
    // A run's folder exists by the time that its first match is played.
    let tag = LazyLock::new(|| runner.out.as_deref().and_then(tag_of).unwrap_or_else(rand::random));
    let play = |job: usize| {
        let (fixture, game) = (&fixtures[job], &games[fixtures[job].game]);
        let line_up = line_up(plan, fixture, game, *tag, runner.concurrency.get());
        let played = Manager::new(game, line_up, &plan.rules, &remotes).play(commentary.as_ref());
        let record = played.and_then(|(transcript, _)| Record::of(&transcript));
        record.with_context(|| format!("match {} of {}", job + 1, plan.games[fixture.game].name))
    };
    let mut results = Results::new(plan);
    runner.run(&Plan::Matches(plan.clone()), play, |job, record: Record| {
        results.add(job, &record);
        if results.is_decided() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    })?;
    Ok(results.standings())
}

/// What sets a saved run's match ids apart from those of every other run. It stays the same when the
/// run is resumed, so that a remote player can be freed from a match that a kill cut short.
fn tag_of(folder: &Path) -> Option<u64> {
    let plan = folder.join("run.json").canonicalize().ok()?;
    let mut hasher = DefaultHasher::new();
    (plan.metadata().ok()?.modified().ok()?, plan).hash(&mut hasher);
    Some(hasher.finish())
}

/// The uses of a run's seed.
enum Stream {
    Chance,
    Player,
    Replacement,
}

fn line_up(plan: &MatchPlan, fixture: &Fixture, game: &Game, tag: u64, at_once: usize) -> LineUp {
    let seats = plan.games[fixture.game].seats();
    let entry = |(role, seat): (&Role, &Option<usize>)| {
        let player = &plan.players[(*seat)?];
        let origin = match &player.kind {
            Kind::Search(config) => {
                let config = Config { seed: None, ..config.clone() }.one_of(seats * at_once);
                Origin::Local(PlayerFactory::built_in(config))
            }
            Kind::Random => Origin::Random,
            Kind::Human => Origin::Human,
            Kind::Remote(address) => Origin::Remote(address.clone()),
        };
        let seed = derive_seed(plan.seed, &[Stream::Player as usize, fixture.index, role.index()]);
        Some(Entry { name: player.name.clone(), contestant: Contestant(origin), seed })
    };
    // Lone players share their luck each round, as a group's matches do.
    let luck = if seats == 1 { fixture.round } else { fixture.group };
    LineUp {
        id: format!("oracle.{tag:x}.{}", fixture.index + 1),
        entries: game.roles().iter().zip(&fixture.seats).map(entry).collect(),
        chance_seed: derive_seed(plan.seed, &[Stream::Chance as usize, fixture.game, luck]),
        replacement_seed: derive_seed(plan.seed, &[Stream::Replacement as usize, fixture.index]),
    }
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
        let _ = compile_for_search(
            game,
            &if is_timed { limits.within(COMPILING_TIME) } else { limits },
        );
    }
}
