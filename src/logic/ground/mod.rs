//! Turns rules with variables into a propositional program.
//!
//! First the atoms that can ever hold are found, bottom up, with negation relaxed (`reach`). Then
//! only the atoms that are asked for get their rules, top down (`instantiate`). Last, constants
//! are folded and the atoms put in dependency order (`simplify`).

mod demand;
mod estimate;
mod instantiate;
mod join;
mod limit_check;
mod plan;
mod probe;
mod propositional;
mod reach;
mod simplify;

pub use instantiate::Grounder;
pub use propositional::{AtomId, Component, GroundProgram, Lit};
pub use simplify::GroundError;
