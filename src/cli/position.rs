//! The arguments with which `solve` and `encode` name a position and a question about it.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, bail};

use super::common::{Common, seconds};
use crate::game::{Game, GroundGame, State};
use crate::oracle::{Objective, Opponent, Prefix, Problem, Query};
use crate::support::text;

#[derive(clap::Args)]
pub struct PositionArgs {
    /// A rule sheet, or the name of a built-in sample
    game: String,
    /// The role whose value is wanted
    #[arg(long, value_name = "R")]
    role: String,
    /// The moves that lead to the position: one joint move a line
    #[arg(long, value_name = "MOVES")]
    moves: Option<PathBuf>,
    /// How the other players move
    #[arg(long, value_enum, default_value_t)]
    opponent: Opponent,
    /// What the role maximises
    #[arg(long, value_enum, default_value_t)]
    objective: Objective,
    /// Where atoms other than choices are quantified
    #[arg(long, value_enum, default_value_t)]
    prefix: Prefix,
    /// Give up after this many seconds
    #[arg(long, value_name = "S", value_parser = seconds)]
    pub timeout: Option<Duration>,
}

pub struct Position {
    pub game: Game,
    pub state: State,
    pub query: Query,
    prefix: Prefix,
}

impl PositionArgs {
    pub fn load(&self, common: &Common) -> anyhow::Result<Position> {
        let game = common.load_game(&self.game)?;
        let players = game.roles().iter().copied().filter(|&role| Some(role) != game.chance_role());
        let players = players.map(|role| game.role_name(role)).collect::<Vec<_>>().join(", ");
        let role = match game.role_named(&self.role) {
            None => bail!("the game has no role `{}`; its players are: {players}", self.role),
            role if role == game.chance_role() => {
                bail!("`{}` is chance, which has no value; the players are: {players}", self.role)
            }
            Some(role) => role,
        };
        let state = match &self.moves {
            Some(path) => {
                game.play_moves(&text::read(path)?).with_context(|| path.display().to_string())?
            }
            None => game.initial_state(),
        };
        let query = Query { role, objective: self.objective, opponent: self.opponent };
        Ok(Position { game, state, query, prefix: self.prefix })
    }
}

impl Position {
    pub fn problem<'a>(&'a self, ground: &'a GroundGame) -> Problem<'a> {
        let Self { game, state, query, prefix } = self;
        Problem { game, ground, state, query: *query, prefix: *prefix }
    }
}
