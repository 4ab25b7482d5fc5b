//! A General Game Playing player: Monte Carlo tree search in the midgame, and an exact oracle,
//! by way of SQASP and XSSAT, in the endgame.
//!
//! The crate is mostly the `ggp-oracle` command. As a library it reads games and solves positions:
//!
//! ```
//! use std::time::Duration;
//!
//! use ggp_oracle::Game;
//!
//! let game = Game::load("tictactoe-3x3-p50")?;
//! let x = game.role_named("x").ok_or("no such role")?;
//! let solved = game.solve(&game.initial_state(), x, Duration::from_secs(600))?;
//! assert_eq!(solved.win_probability.to_string(), "243/512");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// In layers: each module uses only those above it.
mod hints;
mod limits;
mod lists;
mod printable;
mod text;

mod logic;

mod circuit;

mod gdl;

mod game;

mod xssat;

mod sqasp;

mod mcts;

mod oracle;

mod player;

mod protocol;

mod arena;

mod cli;

pub use cli::run_command_line;
pub use game::{Game, LoadError, MovesError, Role, State};
pub use gdl::RulesError;
pub use oracle::{SolveError, Solved};

#[cfg(fuzzing)]
pub use cli::fuzzing;
