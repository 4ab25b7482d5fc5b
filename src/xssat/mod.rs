//! XSSAT formulas and their solver. Nothing here knows of games or logic programs.

mod bounds;
#[cfg(test)]
pub mod definition;
mod formula;
mod fraction;
pub mod general;
pub mod layered;
mod lists;
mod options;
pub mod sdimacs;

pub use bounds::Bounds;
pub use formula::{Block, Formula, Lit, Quantifier, Var};
pub use fraction::Fraction;
pub use lists::Lists;
pub use options::{Options, Outcome, Progress, poll};

use crate::limits::Interrupted;

/// The greatest probability of satisfying the formula, by the engine that suits its structure.
pub fn solve(formula: &Formula, options: &Options) -> Outcome {
    let choose_and_solve = || -> Result<Outcome, Interrupted> {
        let structure = layered::Structure::new(formula, &[], &[], &options.limits)?;
        if !structure.is_layered() {
            drop(structure);
            return Ok(general::solve(formula, options));
        }
        Ok(layered::Solver::new(structure, options)?.ask(&layered::Question::default(), options))
    };
    choose_and_solve()
        .unwrap_or_else(|cause| Outcome { bounds: Bounds::unknown(), interrupted: Some(cause) })
}
