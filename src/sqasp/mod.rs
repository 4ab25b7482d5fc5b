//! Stochastic answer set programs. Nothing here knows of games.
//!
//! [`read`] gives a ground [`Program`], from clingo's syntax (`text`) or from its output (`aspif`).
//! [`translate`] makes that a formula, once `weights` and `loops` have made it plain and tight.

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
