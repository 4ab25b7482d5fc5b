//! `tournament`: a round robin over several games.

use anyhow::{Result, bail};

use super::common::{Common, WrongUsage};
use super::runs::{ManagerArgs, count, load_games};
use crate::arena::Pairing;

/// Play a round robin over several games, and print a cross table
#[derive(clap::Args)]
#[command(after_help = "Example:
  ggp-oracle tournament pig connect-four --players oracle,mcts,random --rounds 5 --play-clock 0.1")]
pub struct Args {
    /// Rule sheets' paths, or names of built-in samples
    #[arg(required = true, value_name = "GAME")]
    games: Vec<String>,
    /// Each is oracle, mcts, random, human, a configuration file or a URL
    #[arg(
        long,
        value_name = "PLAYER,...",
        value_delimiter = ',',
        default_value = "oracle,mcts,random"
    )]
    players: Vec<String>,
    /// In a round, each two players play each game twice, swapping seats
    #[arg(long, value_name = "N", default_value = "1", value_parser = count())]
    rounds: usize,
    #[command(flatten)]
    manager: ManagerArgs,
}

pub fn run(args: Args, common: &Common) -> Result<()> {
    if args.players.len() < 2 {
        bail!(WrongUsage("a tournament needs at least two players".into()));
    }
    let pairing = Pairing::RoundRobin { rounds: args.rounds };
    args.manager.play(&load_games(&args.games, common)?, &args.players, pairing, common)
}
