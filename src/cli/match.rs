//! `match`.

use std::sync::Arc;

use anyhow::{Result, bail};

use super::common::{Common, WrongUsage};
use super::runs::{ManagerArgs, count};
use crate::arena::{Pairing, Sprt};

/// Be the game manager for one match or many
#[derive(clap::Args)]
#[command(after_help = "Examples:
  ggp-oracle match tictactoe-3x3-p80 oracle mcts
  ggp-oracle match connect-four human oracle
  ggp-oracle match pig oracle mcts --matches 400 --play-clock 0.05 --out pig-run
  ggp-oracle match breakthrough oracle http://127.0.0.1:9147 --start-clock 10 --play-clock 2")]
pub struct Args {
    /// A rule sheet's path, or the name of a built-in sample
    game: String,
    /// One for each role but chance: oracle, mcts, random, human, a configuration file or a URL
    #[arg(required = true, value_name = "PLAYER")]
    players: Vec<String>,
    /// Matches to play, with the seats rotating [default: 1, or at most 10000 with --sprt]
    #[arg(long, value_name = "N", value_parser = count())]
    matches: Option<usize>,
    /// Stop when it is clear whether the first player leads by ELO0 or by ELO1
    #[arg(long, value_name = "ELO0,ELO1", allow_hyphen_values = true, conflicts_with = "shard")]
    sprt: Option<Sprt>,
    #[command(flatten)]
    manager: ManagerArgs,
}

pub fn run(args: Args, common: &Common) -> Result<()> {
    let game = Arc::new(common.load_game(&args.game)?);
    let seats = game.roles().iter().filter(|&&role| Some(role) != game.chance_role());
    let seats: Vec<_> = seats.map(|&role| game.role_name(role)).collect();
    if seats.len() != args.players.len() {
        let (name, seats, given) = (game.name(), seats.join(", "), args.players.len());
        bail!(WrongUsage(format!("{name} needs one player for each of {seats}; got {given}")));
    }
    if args.sprt.is_some() && seats.len() < 2 {
        bail!(WrongUsage("--sprt compares players, and this game has one".into()));
    }
    let matches = args.matches.unwrap_or(if args.sprt.is_some() { 10_000 } else { 1 });
    args.manager.play(&[game], &args.players, Pairing::Match { matches, sprt: args.sprt }, common)
}
