//! Stochastic answer set programs.

mod aspif;
mod loops;
mod prefix;
mod program;
mod source;
#[cfg(test)]
mod tests;
mod text;
mod translate;
mod weights;

pub use program::{Atom, Block, Head, Literal, Program, Rule, WeightRule, Weighted};
pub use source::{Source, read};
pub use translate::translate;
