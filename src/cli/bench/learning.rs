//! `bench --learning`: how fast a value function is trained, and how fast it values positions.

use std::fmt;
use std::time::{Duration, Instant};

use anyhow::Context;
use serde::Serialize;

use crate::cli::common::Common;
use crate::cli::engine::engine_name;
use crate::game::{Engine, Game};
use crate::learn::{Players, Training};

#[derive(Serialize)]
struct Rates {
    /// In self-play that does not update the network. The circuit's time is included.
    evaluations_per_second: f64,
    training_evaluations_per_second: f64,
    training_games_per_second: f64,
    engine: String,
    threads: usize,
}

/// Trains for half of the time, and plays on without training for the other half.
pub fn run(
    game: &Game,
    engine: &Engine,
    threads: usize,
    seed: u64,
    time: Duration,
    common: &Common,
) -> anyhow::Result<()> {
    let players = game.roles().iter().copied().filter(|&role| Some(role) != game.chance_role());
    let mut training = Training {
        engine,
        players: Players::selfish(players.collect()),
        start: &engine.pack(&game.initial_state()),
        threads,
        seed,
        limits: common.limits(Some(time / 2)),
        evaluations: u64::MAX,
        fewest_evaluations: 0,
    };
    let started = Instant::now();
    let trained = training.run();
    let seconds = started.elapsed().as_secs_f64();
    let network = trained.network.context(
        "nothing was learnt: that needs a circuit, a player with choices, and enough time and memory",
    )?;

    training.limits = common.limits(Some(time / 2));
    let started = Instant::now();
    let evaluations = training.play_without_learning(&network);
    common.print(&Rates {
        evaluations_per_second: evaluations as f64 / started.elapsed().as_secs_f64(),
        training_evaluations_per_second: trained.evaluations as f64 / seconds,
        training_games_per_second: trained.games as f64 / seconds,
        engine: engine_name(engine),
        threads,
    })
}

impl fmt::Display for Rates {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "evaluations a second     {:.0}", self.evaluations_per_second)?;
        writeln!(f, "the same while training  {:.0}", self.training_evaluations_per_second)?;
        writeln!(f, "training games a second  {:.0}", self.training_games_per_second)?;
        writeln!(f, "engine                   {}", self.engine)?;
        writeln!(f, "threads                  {}", self.threads)
    }
}
