//! Stochastic answer set programs.

mod program;
mod translate;

pub use program::{Atom, Block, Head, Literal, Program, Rule, WeightRule, Weighted};
pub use translate::translate;
