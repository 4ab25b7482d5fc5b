//! XSSAT formulas and their solver. Nothing here knows of games or logic programs.
//!
//! [`sdimacs`] reads and writes a [`Formula`]. [`solve`] gives it to the [`layered`] engine or to
//! the [`general`] one, and either returns [`Bounds`].
//!
//! The formula of one [`step`] can stand for any number of steps. [`repeat`] solves that repetition,
//! with the help of [`depth_first`] where there is no chance.

#[cfg(test)]
pub mod definition;
pub mod depth_first;
mod formula;
mod fraction;
pub mod general;
pub mod layered;
mod network;
mod options;
pub mod repeat;
pub mod sdimacs;
pub mod step;

pub use formula::{Block, Formula, Lit, Quantifier, Var};
pub use fraction::Fraction;

pub use options::{Options, Outcome, Progress};

pub use crate::support::Bounds;
use crate::support::Interrupted;

/// The greatest probability of satisfying the formula, by the engine that suits its structure.
pub fn solve(formula: &Formula, options: &Options) -> Outcome {
    match layered_solver(formula, options) {
        Ok(Some(mut solver)) => solver.ask(&layered::Question::default(), options),
        // Layers that are too wide to compile would not have helped.
        Ok(None) | Err(Interrupted::Memory) => general::solve(formula, options),
        Err(cause) => Outcome { bounds: Bounds::unknown(), interrupted: Some(cause) },
    }
}

fn layered_solver(
    formula: &Formula,
    options: &Options,
) -> Result<Option<layered::Solver>, Interrupted> {
    let structure = layered::Structure::new(formula, &[], &[], &options.limits)?;
    structure.is_layered().then(|| layered::Solver::new(structure, options)).transpose()
}
