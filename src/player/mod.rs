//! Playing one role of one match.
//!
//! A [`Player`] chooses moves. A [`Runner`] gives any player its thread, its clock, a guard against
//! panics and a legal move to fall back on, and follows the match with the [`tracker`].
//!
//! The built-in player is [`hybrid`]. Its [`schedule`] shares each budget between the search and
//! the oracle, and [`choose`] turns what they found into a [`Decision`].

mod background;
mod choose;
mod config;
mod cost_model;
mod decision;
mod endgame;
mod hybrid;
mod interface;
mod meter;
mod pending;
mod random;
mod runner;
mod schedule;
#[cfg(test)]
mod tests;
mod threads;
mod tracker;

pub use config::Config;
pub use decision::{Decision, Fault, Source};
pub use interface::{MoveRequest, Player, PlayerFactory, Seat};
pub use pending::{Answer, Pending};
pub use random::RandomPlayer;
pub use runner::Runner;
pub use tracker::{Position, StateTracker};
