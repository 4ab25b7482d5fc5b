//! `bench`: the rate of uniform random playouts from the initial state.

use std::fmt;
use std::time::{Duration, Instant};

use anyhow::{Context, anyhow};
use serde::Serialize;

use super::common::{Common, seconds};
use super::engine::{EngineArgs, engine_name};
use crate::game::{Game, PlayoutTotals};

/// Measure uniform random playouts from the initial state, on one thread unless --threads is given
#[derive(clap::Args)]
#[command(after_help = "Example:\n  ggp-oracle bench connect-four --seconds 5")]
pub struct Args {
    /// A rule sheet's path, or a sample's name
    game: String,
    /// How long to play; the batch under way at that time is finished and counted
    #[arg(long, default_value = "3", value_name = "S", value_parser = seconds)]
    seconds: Duration,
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
    let totals = crossbeam::scope(|scope| {
        let engine = &engine;
        let play = |thread| {
            scope.builder().spawn(move |_| {
                PlayoutTotals::measure(engine, seed.wrapping_add(thread), args.seconds)
            })
        };
        let workers = (0..threads as u64).map(play).collect::<Result<Vec<_>, _>>()?;
        let finish = |worker: crossbeam::thread::ScopedJoinHandle<_>| {
            worker.join().map_err(|_| anyhow!("a thread failed"))
        };
        workers.into_iter().map(|worker| Ok(finish(worker)??)).collect::<anyhow::Result<Vec<_>>>()
    });
    let totals = totals.map_err(|_| anyhow!("a thread failed"))?.context(args.game)?;
    let seconds = started.elapsed().as_secs_f64();
    let engine = engine_name(&engine);
    common.print(&Bench { setup_seconds, engine, ..Bench::new(&game, &totals, seconds) })
}

impl Bench {
    fn new(game: &Game, totals: &[PlayoutTotals], seconds: f64) -> Self {
        let playouts = totals.iter().map(|own| own.playouts).sum();
        let mean = |of: &dyn Fn(&PlayoutTotals) -> f64| {
            totals.iter().map(of).sum::<f64>() / playouts as f64
        };
        Self {
            playouts_per_second: playouts as f64 / seconds,
            mean_length: mean(&|own| own.steps),
            roles: game.role_names(),
            mean_goals: game
                .roles()
                .iter()
                .map(|role| mean(&|own| own.goals[role.index()]))
                .collect(),
            setup_seconds: 0.0,
            engine: String::new(),
            threads: totals.len(),
            playouts,
            seconds,
        }
    }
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
