//! A playable game: roles, states, legal moves, steps, goals, and batches of playouts.
//!
//! A [`Game`] answers at once through its [`Reasoner`]. Search wants an [`Engine`], which is the
//! game's circuit where one can be built and the prover elsewhere, behind one [`Simulator`].

mod batch;
mod cached;
mod domain;
mod engine;
#[allow(clippy::module_inception)]
mod game;
mod ground;
mod kind;
mod load;
mod moves_file;
mod playouts;
mod prover_batch;
mod reasoner;
mod rules;
mod simulator;
mod sliced;
#[cfg(test)]
mod tests;

pub use batch::{GOAL_BITS, SLOTS, Transition};
pub use domain::{Action, FluentId, Move, Percept, Role, State};
pub use engine::Engine;
pub use game::{CHANCE_ROLE, Game};
pub use ground::{AtomKind, GroundGame};
pub use kind::{Evidence, Kind, Survey};
pub use load::LoadError;
pub use moves_file::MovesError;
pub use playouts::{PlayoutTotals, Playouts};
pub use reasoner::{ReasonError, Reasoner};
pub use simulator::Simulator;
pub use sliced::lower::Lowering;
pub use sliced::{Choice, Phase, Policy, Successors};

pub use crate::logic::ground::GroundError;
