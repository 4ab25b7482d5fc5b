//! A General Game Playing player: Monte Carlo tree search in the midgame, and an exact oracle,
//! by way of SQASP and XSSAT, in the endgame.

// In layers: each module uses only those above it.
mod limits;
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

#[cfg(fuzzing)]
pub use cli::fuzzing;
