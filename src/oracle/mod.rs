//! Exact values of positions.

mod query;

pub use query::{Objective, Opponent};
