//! Playing and measuring: the game manager, endgame evaluation, and their records and reports.
//!
//! Both kinds of work are a `run`: a plan that fixes a list of jobs, each seeded by its number.
//! So any job can be done at any time on any machine, which is all that resuming and shards need.

mod board;
mod entrant;
mod evaluation;
mod matches;
mod record;
mod report;
mod run;
mod statistics;
mod table;

pub use entrant::{Entrant, GameEntry, Kind, make_distinct};
pub use evaluation::{Allowance, EvaluationPlan, Summary, evaluate, save_blunders};
pub use matches::{
    Commentary, Contestant, Match, MatchError, MatchPlan, MatchResult, Pairing, Rules, play_matches,
};
pub use record::Record;
#[cfg(any(test, fuzzing))]
pub use report::page_of;
pub use report::write_report;
pub use run::{Runner, Shard, make_folder};
pub use statistics::Sprt;

/// GDL demands that every match ends, but nothing checks that the rules see to it.
const MAX_STEPS: usize = 100_000;
