//! What a role knows of a match in which it does not see everything.

mod belief;
mod observation;

pub use belief::Belief;
pub use observation::Observation;
