//! Datalog with function symbols and negation: terms, rules, a top-down prover and a grounder.
//!
//! Nothing here knows of games. A [`Program`] has *input* relations, whose facts change from
//! query to query; the prover answers for one set of inputs, the grounder for all that can arise.

mod builder;
mod graph;
pub mod ground;
mod program;
mod prover;
mod rule;
mod short_hash;
mod table;
mod term;

pub use builder::ProgramBuilder;
pub use graph::strong_components;
pub use program::{Program, Tier};
pub use prover::{ProofError, Prover};
pub use rule::{Atom, Comparison, Literal, Pattern, RelationId, Rule, Var};
pub use short_hash::ShortHash;
pub use term::{Symbol, Term, Terms};
