//! Proved values of positions, by way of SQASP and XSSAT.
//!
//! [`encode`] writes one step of a game as a program, and [`crate::xssat::repeat`] solves its
//! repetition. On these stand [`solve`](solve()), for one question, and the [`Oracle`], for a match,
//! which shares its [`Proofs`] with the tree search. A [`Claim`] says what their results mean.
//!
//! [`unrolled`] solves the paper's formula for a given horizon, and [`expectiminimax`] searches the
//! game itself. Both are cross-checks.

mod claim;
#[cfg(test)]
mod definition;
mod encode;
pub mod expectiminimax;
mod library;
mod play;
mod proofs;
mod query;
mod solve;
#[cfg(test)]
mod tests;
mod unrolled;

pub use claim::{Assumption, Claim, Trust};
pub use encode::{Prefix, Problem};
pub use library::{Solution, SolveError, Solved, Solver};
pub use play::{Answer, MoveBounds, Oracle, Progress, Scope};
pub use proofs::Proofs;
pub use query::{Objective, Opponent, Query};
pub use solve::{Findings, Precision, solve, trust};
pub use unrolled::solve_unrolled;
