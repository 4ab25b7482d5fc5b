//! Playing and measuring: the game manager, endgame evaluation, and their records and reports.

mod board;
mod entrant;
mod evaluation;
mod matches;
mod record;
mod report;
mod run;
mod statistics;
mod table;

pub use entrant::{Entrant, GameEntry, PlayerKind, make_distinct};
pub use evaluation::{EvaluationPlan, Judging, MoveBudget, Summary, evaluate, save_blunders};
pub use matches::{
    Commentary, Contestant, Match, MatchError, MatchPlan, MatchResult, MatchSettings, Pairing,
    play_matches,
};
pub use record::Record;
#[cfg(any(test, fuzzing))]
pub use report::page_of;
pub use report::write_report;
pub use run::{JobRunner, Shard, make_folder};
pub use statistics::Sprt;
