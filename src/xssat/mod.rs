//! XSSAT formulas and their solver.

mod bounds;
#[cfg(test)]
pub mod definition;
mod formula;
mod fraction;
pub mod general;
mod lists;
mod options;
pub mod sdimacs;

pub use bounds::Bounds;
pub use formula::{Block, Formula, Lit, Quantifier, Var};
pub use fraction::Fraction;
pub use lists::Lists;
pub use options::{Options, Outcome, Progress, poll};
