//! Reads rule sheets, in KIF or in infix GDL, and checks that they can be played.

mod expr;
mod infix;
mod keywords;
mod lower;
mod problem;
mod sheet;
mod spelling;
mod validate;

pub use expr::{Expr, read_exprs, read_sentences};
pub use keywords::{Keywords, goal_value};
pub use problem::{Flaw, RulesError};
pub use sheet::Sheet;
