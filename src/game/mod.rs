//! A playable game: roles, states, legal moves, steps, goals, and batches of playouts.
//!
//! A [`Game`] answers at once through its [`Reasoner`]. Search wants an [`Engine`], which is the
//! game's circuit where one can be built and the prover elsewhere, behind one [`Simulator`].

mod batch;
mod cached;
mod domain;
mod engine;
mod ground;
mod load;
mod moves_file;
mod proving;
mod reasoner;
mod rules;
mod simulator;
mod sliced;
mod survey;
#[cfg(test)]
mod tests;
mod totals;

pub use batch::{GOAL_BITS, SLOTS, Transition};
pub use domain::{Action, FluentId, Move, Percept, Role, State};
pub use engine::Engine;
pub use ground::{AtomKind, GoalInfo, GroundGame};
pub use load::LoadError;
pub use moves_file::MovesError;
pub use reasoner::Reasoner;
pub use rules::CHANCE_ROLE;
pub use rules::Game;
pub use simulator::Simulator;
pub use sliced::lower::Lowering;
pub use sliced::{Choice, Phase, Policy};
pub use survey::{Survey, Verdict};
pub use totals::PlayoutTotals;

pub use crate::logic::ProofError as ReasonError;
pub use crate::logic::ground::GroundError;
