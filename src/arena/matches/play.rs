//! Plays the matches of a plan, each with its own seeds.

use std::ops::ControlFlow;
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use anyhow::{Context, Result};

use super::commentary::Commentary;
use super::contestant::{Contestant, ContestantKind};
use super::manager::{LineUp, Manager, SeatEntry};
use super::plan::{Fixture, MatchPlan};
use super::remote::Remotes;
use super::standings::{Scoreboard, Standings};
use crate::arena::entrant::PlayerKind;
use crate::arena::record::Record;
use crate::arena::run::{JobRunner, derive_seed};
use crate::game::{Game, Role};
use crate::mcts::compile_for_search;
use crate::player::{Config, PlayerFactory};
use crate::support::Limits;

/// On a clock, a game that takes longer to compile is left to the players, as in a tournament.
const COMPILING_TIME: Duration = Duration::from_secs(10);

/// Plays the plan's matches, whose games are `games`.
pub fn play_matches(
    plan: &MatchPlan,
    games: &[Arc<Game>],
    runner: &JobRunner,
    commentary: Option<Commentary>,
) -> Result<Standings> {
    let remotes = Remotes::connect(&plan.players)?;
    games.iter().for_each(|game| compile_ahead(plan, game));
    let fixtures = plan.fixtures();
    // Match ids stay the same on resuming, so that a remote player can be freed from a match that a
    // kill cut short. The tag needs the run's folder, which exists once the first match is played.
    let tag = LazyLock::new(|| runner.tag());
    let play = |job: usize| {
        let (fixture, game) = (&fixtures[job], &games[fixtures[job].game]);
        let line_up = line_up(plan, fixture, game, *tag, runner.concurrency.get());
        let played =
            Manager::new(game, line_up, &plan.settings, &remotes).play(commentary.as_ref());
        let record = played.and_then(|(transcript, _)| Record::of(&transcript));
        record.with_context(|| format!("match {} of {}", job + 1, plan.games[fixture.game].name))
    };
    let mut results = Scoreboard::new(plan);
    runner.run(plan, play, |job, record: Record| {
        results.add(job, &record);
        if results.is_decided() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    })?;
    Ok(results.standings())
}

/// Each use of a run's seed derives a seed of its own, so that none affects another.
enum SeedUse {
    Chance,
    Player,
    Replacement,
}

fn line_up(plan: &MatchPlan, fixture: &Fixture, game: &Game, tag: u64, at_once: usize) -> LineUp {
    let seats = plan.games[fixture.game].seats();
    let entry = |(role, seat): (&Role, &Option<usize>)| {
        let player = &plan.players[(*seat)?];
        let kind = match &player.kind {
            PlayerKind::Search(config) => {
                let config = Config { seed: None, ..config.clone() }.one_of(seats * at_once);
                ContestantKind::Local(PlayerFactory::built_in(config))
            }
            PlayerKind::Random => ContestantKind::Random,
            PlayerKind::Human => ContestantKind::Human,
            PlayerKind::Remote(address) => ContestantKind::Remote(address.clone()),
        };
        let seed = derive_seed(plan.seed, &[SeedUse::Player as usize, fixture.index, role.index()]);
        Some(SeatEntry { name: player.name.clone(), contestant: Contestant(kind), seed })
    };
    // Lone players share their luck each round, as a group's matches do.
    let luck = if seats == 1 { fixture.round } else { fixture.group };
    LineUp {
        id: format!("oracle.{tag:x}.{}", fixture.index + 1),
        entries: game.roles().iter().zip(&fixture.seats).map(entry).collect(),
        chance_seed: derive_seed(plan.seed, &[SeedUse::Chance as usize, fixture.game, luck]),
        replacement_seed: derive_seed(plan.seed, &[SeedUse::Replacement as usize, fixture.index]),
    }
}

/// Built-in players share a game's circuit. Building it first makes the first match like the rest.
fn compile_ahead(plan: &MatchPlan, game: &Game) {
    let configs = plan.players.iter().filter_map(|player| match &player.kind {
        PlayerKind::Search(config) => Some(config),
        _ => None,
    });
    if let Some(bytes) = configs.map(Config::bytes).max() {
        let limits = Limits::none().with_memory(bytes);
        let is_timed = plan.settings.playouts.is_none();
        // The players fall back on the prover by themselves.
        let _ = compile_for_search(
            game,
            &if is_timed { limits.within(COMPILING_TIME) } else { limits },
        );
    }
}
