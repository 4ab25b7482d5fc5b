//! Matches and tournaments: who meets whom, the manager that referees, and the standings.

mod commentary;
mod contestant;
mod human;
mod library;
mod manager;
mod plan;
mod play;
mod remote;
mod scramble;
mod standings;

#[cfg(test)]
mod tests;

pub use commentary::Commentary;
pub use contestant::Contestant;
pub use library::{Match, MatchError, MatchResult};
pub use plan::{MatchPlan, MatchSettings, Pairing};
pub use play::play_matches;
pub use standings::{Scoreboard, Standings};
