//! XSSAT formulas and their solver.

mod bounds;
mod formula;
mod lists;
mod options;

pub use bounds::Bounds;
pub use formula::{Block, Formula, Lit, Quantifier, Var};
pub use lists::Lists;
pub use options::{Options, Outcome, Progress, poll};
