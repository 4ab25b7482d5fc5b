//! Playing and measuring: the game manager, endgame evaluation, and their records and reports.
//!
//! Both kinds of work are a `run`: a plan that fixes a list of jobs, each seeded by its number.
//! So any job can be done at any time on any machine, which is all that resuming and shards need.

mod board;
mod entrant;
mod matches;
mod record;
mod run;
mod statistics;
mod table;

pub use entrant::{Entrant, Kind, make_distinct};
pub use matches::{Commentary, MatchPlan, Pairing, Rules, play_matches};
pub use record::Record;
pub use run::{Runner, Shard};
pub use statistics::Sprt;
