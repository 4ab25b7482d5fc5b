//! A player for one role of one match: clocks, the hand-off from MCTS to the oracle, settings.

mod budget;
mod config;

pub use budget::Budget;
pub use config::Config;
