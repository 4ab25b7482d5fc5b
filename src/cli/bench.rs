//! `bench`: the rate of uniform random playouts from the initial state.

mod learning;

use std::fmt;
use std::time::{Duration, Instant};

use anyhow::{Context, anyhow};
use serde::Serialize;

use super::common::{Common, seconds};
use super::engine::{EngineArgs, engine_name};
use crate::game::{PlayoutTotals, Playouts, ReasonError, State};
use crate::support::Limits;

/// Batches are played in runs of about this long, since one of a small game is quicker than the clock.
const RUN_TIME: Duration = Duration::from_millis(5);

/// Measure uniform random playouts from the initial state, on one thread unless --threads is given
#[derive(clap::Args)]
#[command(after_help = "Example:\n  ggp-oracle bench connect-four --seconds 5")]
pub struct Args {
    /// A rule sheet's path, or a sample's name
    game: String,
    /// How long to play; the batch under way at that time is finished and counted
    #[arg(long, default_value = "3", value_name = "S", value_parser = seconds)]
    seconds: Duration,
    /// Measure how fast a value function is learnt and evaluated, in place of playouts
    #[arg(long)]
    learning: bool,
    #[command(flatten)]
    engine: EngineArgs,
}

#[derive(Serialize)]
struct Bench {
    playouts_per_second: f64,
    mean_length: f64,
    roles: Vec<String>,
    mean_goals: Vec<f64>,
    /// From reading the rules until playouts can start.
    setup_seconds: f64,
    engine: String,
    threads: usize,
    playouts: u64,
    seconds: f64,
}

pub fn run(args: Args, common: &Common) -> anyhow::Result<()> {
    let started = Instant::now();
    let game = common.load_game(&args.game)?;
    let engine = args.engine.build(&game, common)?;
    let setup_seconds = started.elapsed().as_secs_f64();

    let threads = common.threads().map_or(1, usize::from);
    let (seed, started) = (common.seed().unwrap_or_else(rand::random), Instant::now());
    if args.learning {
        return learning::run(&game, &engine, threads, seed, args.seconds, common);
    }
    let state = &game.initial_state();
    let totals = std::thread::scope(|scope| {
        let spawn = |thread: usize| {
            let engine = engine.clone();
            let seed = seed.wrapping_add(thread as u64);
            let work = move || play_for(args.seconds, Playouts::new(engine, seed), state);
            std::thread::Builder::new().spawn_scoped(scope, work)
        };
        let others = (1..threads).map(spawn).collect::<Result<Vec<_>, _>>()?;
        let mut totals = play_for(args.seconds, Playouts::new(engine.clone(), seed), state)?;
        for other in others {
            totals += other.join().map_err(|_| anyhow!("a thread failed"))??;
        }
        anyhow::Ok(totals)
    });
    let totals = totals.context(args.game)?;
    let seconds = started.elapsed().as_secs_f64();
    common.print(&Bench {
        playouts_per_second: totals.count() as f64 / seconds,
        mean_length: totals.mean_length(),
        roles: game.role_names(),
        mean_goals: game.roles().iter().map(|&role| totals.mean_goal(role)).collect(),
        setup_seconds,
        engine: engine_name(&engine),
        threads,
        playouts: totals.count(),
        seconds,
    })
}

/// Plays whole batches, at least one, until `time` has passed.
fn play_for(
    time: Duration,
    mut playouts: Playouts,
    state: &State,
) -> Result<PlayoutTotals, ReasonError> {
    let (started, limits) = (Instant::now(), Limits::none());
    let mut totals = playouts.run(state, 1, &limits)?;
    while started.elapsed() < time {
        let count = totals.count() as f64 * RUN_TIME.div_duration_f64(started.elapsed());
        totals += playouts.run(state, count as u64, &limits)?;
    }
    Ok(totals)
}

impl fmt::Display for Bench {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let goals =
            self.roles.iter().zip(&self.mean_goals).map(|(role, goal)| format!("{role} {goal:.2}"));
        let decimals = if self.playouts_per_second < 100.0 { 2 } else { 0 };
        writeln!(f, "playouts a second  {:.decimals$}", self.playouts_per_second)?;
        writeln!(f, "mean length        {:.2}", self.mean_length)?;
        writeln!(f, "mean goals         {}", goals.collect::<Vec<_>>().join(", "))?;
        writeln!(f, "set-up             {:.3} s", self.setup_seconds)?;
        writeln!(f, "engine             {}", self.engine)?;
        writeln!(f, "threads            {}", self.threads)
    }
}
