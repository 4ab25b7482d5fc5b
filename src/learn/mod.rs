//! Learns a value function for a game from its rules alone, by self-play on its circuit.
//!
//! It suits any number of roles, with or without chance. It takes every role to see the whole
//! state, and plays simultaneous moves only roughly. A learned value is an estimate with no
//! guarantee at all, so it may order moves and stand in for playouts, but never proves anything.

mod describer;
pub mod endings;
mod evaluator;
mod inputs;
mod network;
mod players;
mod replay;
mod self_play;
mod settings;
#[cfg(test)]
mod tests;
mod threats;
mod training;
mod units;
mod weights;

pub use evaluator::Evaluator;
pub use network::Network;
pub use players::Players;
pub use training::{Trained, Training};
