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

// Some of the core serves only the parts that the features add.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

// These are layers: each module uses only those above it.
mod support;

mod logic;

mod circuit;

mod gdl;

mod game;

mod xssat;

mod sqasp;

mod oracle;

mod learn;

mod mcts;

mod hidden;

mod player;

#[cfg(feature = "server")]
mod protocol;

#[cfg(feature = "arena")]
mod arena;

#[cfg(feature = "cli")]
mod cli;

#[cfg(feature = "arena")]
pub use arena::{Contestant, Match, MatchError, MatchResult};
#[cfg(feature = "cli")]
pub use cli::run_command_line;
pub use game::{
    Game, LoadError, Move, MovesError, Percept, PlayoutTotals, Playouts, ReasonError, Reasoner,
    Role, State,
};
pub use gdl::RulesError;
pub use hidden::Observation;
pub use oracle::{
    Assumption, Claim, Objective, Opponent, Precision, Solution, SolveError, Solved, Solver,
};
pub use player::{Config, Decision, Fault, MoveRequest, Player, PlayerFactory, Seat};
#[cfg(feature = "server")]
pub use protocol::{RunningServer, Server};
pub use support::{Bounds, Budget, Interrupted, Limits};

#[cfg(fuzzing)]
pub use cli::fuzzing;
