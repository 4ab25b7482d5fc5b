//! Exact values of positions, by way of SQASP and XSSAT.
//!
//! [`encode`] writes a position's program, and a [`table`] holds its formula and solver. On these
//! stand [`solve`](solve()), for one question, and the [`Oracle`], for a match.

mod claim;
#[cfg(test)]
mod definition;
mod encode;
pub mod expectiminimax;
mod library;
mod play;
mod query;
mod ranking;
mod solve;
mod sprint;
mod table;
#[cfg(test)]
mod tests;
mod verdict;

pub use claim::{Assumption, Claim, Trust};
pub use encode::{GameStep, Prefix, Problem};
pub use library::{SolveError, Solved};
pub use play::{Oracle, Request};
pub use query::{Objective, Opponent, Query};
pub use solve::{Solution, solve};
pub use verdict::Answer;
