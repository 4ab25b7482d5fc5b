//! The layered engine, for formulas that are a long chain of narrow layers, as an unrolled game is.
//!
//! A stage is a few neighbouring layers that are expanded together.
//! It is right on any formula. It is fast where most variables are computed from a few groups.
//!
//! - Reading: [`patterns`], [`ladders`] and [`recover`] find the circuit; [`layers`], with the proofs of
//!   [`selectors`], finds what chooses each group's member; [`equivalent_outcomes`] merges like branches.
//! - Compiling: [`cuts`] finds the stages and their keys, [`settle`] where the rest is certain,
//!   [`symmetry`] which keys are alike, and [`stages`] the program that a [`frame`] runs.
//! - Solving: [`search`] in intervals over the [`cache`], then [`exact`] for the fraction.
//!
//! [`solver`] is the front, and [`route`] walks to the subtree that it is asked about.
//! [`bdd`] serves the proofs.

mod bdd;
mod cache;
mod cuts;
mod equivalent_outcomes;
mod exact;
mod frame;
mod ladders;
mod layers;
mod patterns;
mod recover;
mod route;
mod search;
mod selectors;
mod settle;
mod solver;
mod stages;
mod symmetry;
#[cfg(test)]
mod tests;

pub use layers::UniformMember;
pub use solver::{Demand, Question, Solver, Structure};
