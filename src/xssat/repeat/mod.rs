//! Solves the endless repetition of a compiled [`Step`](super::step::Step), with keys that hold no
//! time. A run that never ends is worth 0.
//!
//! - The [`table`] holds proved bounds on nodes, which its [`index`] finds by key. [`expand`] gives
//!   each stored node the [`tree`] that leads to the next ones.
//! - It is filled by a [`sweep`] of all the nodes where they fit, which is [`enumerate`] and then
//!   [`components`], and otherwise [`best_first`]. Without chance it is filled through
//!   [`thresholds`], by the depth-first search.
//! - [`exact`] turns closed intervals into a fraction.
//!
//! The [`solver`] is the front. It chooses among these ways until a [`target`] is met, in rounds
//! that keep to a [`pace`]. [`payoffs`] relates the two measures of a node.

mod best_first;
mod components;
mod enumerate;
mod exact;
mod expand;
mod index;
mod pace;
mod payoffs;
mod solver;
mod sweep;
mod table;
mod target;
mod thresholds;
mod tree;

pub use pace::Stop;
pub use solver::Solver;
pub use target::{Question, Target};
pub use tree::{Measure, Proved};
