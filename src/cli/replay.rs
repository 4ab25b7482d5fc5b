//! `replay`: steps through a match.

use std::fmt;
use std::path::PathBuf;

use anyhow::Context;
use serde::Serialize;

use super::common::Common;
use super::engine::{EngineArgs, engine_name};
use crate::game::{Game, Move, Transition};
use crate::support::text;

/// Step through a match, showing the legal moves on the way and the state at its end
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  echo '((mark 2 2) noop)' > moves\n  ggp-oracle replay tictactoe-3x3 moves"
)]
pub struct Args {
    /// A rule sheet's path, or a sample's name
    game: String,
    /// A file with one joint move a line, such as ((mark 1 1) noop)
    moves: PathBuf,
    #[command(flatten)]
    engine: EngineArgs,
}

#[derive(Serialize)]
struct Replay {
    roles: Vec<String>,
    /// For each step, each role's legal moves.
    legal: Vec<Vec<Vec<String>>>,
    moves: Vec<Vec<String>>,
    state: Vec<String>,
    terminal: bool,
    goals: Option<Vec<u8>>,
    engine: String,
}

fn show_all(game: &Game, moves: &[Move]) -> Vec<String> {
    moves.iter().map(|&chosen| game.show(chosen)).collect()
}

pub fn run(args: Args, common: &Common) -> anyhow::Result<()> {
    let game = common.load_game(&args.game)?;
    let file = || args.moves.display().to_string();
    let written = game.read_moves(&text::read(&args.moves)?).with_context(file)?;
    let engine = args.engine.build(&game, common)?;
    let (mut simulator, limits) = (engine.simulator(0), common.limits(None));
    let mut state = engine.pack(&game.initial_state());
    simulator
        .expand(&[Transition { state: &state, joint_move: None }], &limits)
        .context(args.game.clone())?;
    let mut legal_shown = Vec::new();
    for joint_move in &written {
        let moves_of =
            |&role| simulator.legal(0, role).iter().map(|&action| engine.move_of(action)).collect();
        let legal: Vec<Vec<Move>> = game.roles().iter().map(moves_of).collect();
        joint_move
            .check(&game, (!simulator.is_terminal(0)).then_some(&legal))
            .with_context(file)?;
        legal_shown.push(legal.iter().map(|moves| show_all(&game, moves)).collect());
        let actions = game
            .roles()
            .iter()
            .zip(&joint_move.moves)
            .filter_map(|(&role, &m)| engine.action(role, m));
        let actions: Vec<_> = actions.collect();
        simulator
            .expand(&[Transition { state: &state, joint_move: Some(&actions) }], &limits)
            .context(args.game.clone())?;
        state = simulator.state(0).to_vec();
    }
    let terminal = simulator.is_terminal(0);
    common.print(&Replay {
        roles: game.role_names(),
        legal: legal_shown,
        moves: written.iter().map(|joint_move| show_all(&game, &joint_move.moves)).collect(),
        state: game.fluent_names(&engine.unpack(&state)),
        terminal,
        goals: terminal.then(|| game.roles().iter().map(|&role| simulator.goal(0, role)).collect()),
        engine: engine_name(&engine),
    })
}

impl fmt::Display for Replay {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for (step, (legal, moves)) in self.legal.iter().zip(&self.moves).enumerate() {
            writeln!(f, "step {}", step + 1)?;
            for ((role, legal), chosen) in self.roles.iter().zip(legal).zip(moves) {
                let others = if legal.len() > 1 {
                    format!(", of {}", legal.join(" "))
                } else {
                    String::new()
                };
                writeln!(f, "  {role} plays {chosen}{others}")?;
            }
        }
        writeln!(f, "state: {}", self.state.join(" "))?;
        let Some(goals) = &self.goals else { return writeln!(f, "the game goes on") };
        let goals: Vec<_> =
            self.roles.iter().zip(goals).map(|(role, goal)| format!("{role} {goal}")).collect();
        writeln!(f, "the game is over: {}", goals.join(", "))
    }
}
